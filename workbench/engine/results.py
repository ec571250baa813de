"""What a run gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers, ratio
from workbench.contracts.measures import SOURCES
from workbench.engine.after_capital import added_measures, annual_premium_equivalents
from workbench.engine.checks import Check, also_to_check, run_checks
from workbench.engine.detail import Detail, details
from workbench.engine.groups import totals_by, weighted_figures
from workbench.engine.measures import COLUMNS, Measured, measures, times
from workbench.engine.readers.explain import explain
from workbench.engine.readers.explanation import Explanation
from workbench.engine.totals import TERM_OVER, Totals
from workbench.formulas.names import key, suggest
from workbench.model.grouping import Grouping, parse_grouping
from workbench.model.model import Inputs
from workbench.problems import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The profit test of a model: see `policies`, `products`, `total`, `sources` and `projection`.

    A measure that does not exist, such as an IRR, is NaN.
    """

    inputs: Inputs
    columns: Mapping[str, Array]  # each measure, for every policy
    unsorted_rates: tuple[Integers, Array]  # as `several_rates`, but in the order in which they were found
    by_product: Mapping[str, Totals]
    projection_warnings: tuple[Problem, ...]
    has_policy_irrs: bool = True
    after_capital: Measured | None = None  # the same measures of the distributable earnings, if any product has capital
    gross_npvs: Array | None = None  # if any is reinsured

    @property
    def holds_capital(self) -> bool:
        return any(self.inputs.products[name].required_capital for name in self.by_product)

    @property
    def is_reinsured(self) -> bool:
        return any(self.inputs.products[name].treaties for name in self.by_product)

    @cached_property
    def _apes(self) -> Array:
        return annual_premium_equivalents(self.inputs, self.columns["premium"])

    def added_columns(self, which: slice = slice(None)) -> dict[str, Array]:
        """The measures of reinsurance and capital, for some policies."""
        every = (self.columns, self.after_capital.columns if self.after_capital else self.columns)
        profits, earnings = ({name: column[which] for name, column in columns.items()} for columns in every)
        gross = profits["npv"] if self.gross_npvs is None else self.gross_npvs[which]
        return added_measures(profits, earnings, gross, self._apes[which])

    @cached_property
    def several_rates(self) -> tuple[Integers, Array]:
        """Of the policies that have several IRRs: whose each is, in order, and the rates."""
        owners, rates = self.unsorted_rates
        order = np.argsort(owners, kind="stable")
        return owners[order], rates[order]

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return (*self.inputs.warnings, *self.projection_warnings)

    @cached_property
    def policies(self) -> pd.DataFrame:
        """A row for each policy, with its figures for one policy."""
        policies = self.inputs.policies
        names = {name: policies.columns[name].all_texts() for name in ("policy", "product")}
        frame = pd.DataFrame({**names, "count": policies["count"], **self.columns, **self.added_columns()})
        irrs = [() if math.isnan(rate) else (rate,) for rate in self.columns["irr"].tolist()]
        for position, rate in zip(*(part.tolist() for part in self.several_rates), strict=True):
            irrs[position] = (*irrs[position], rate)
        frame.insert(list(frame).index("irr") + 1, "irrs", np.fromiter(irrs, dtype=object, count=len(irrs)))
        return frame

    def of_policy(self, position: int) -> dict[str, Any]:
        """One row of `policies`, without building them all. `irrs` is None if they were left out."""
        policies = self.inputs.policies
        names = {name: policies.columns[name].text(position) for name in ("policy", "product")}
        figures = {name: float(column[position]) for name, column in self.columns.items()}
        rates = _with_rates(figures, self._rates_of(position)) if self.has_policy_irrs else figures | {"irrs": None}
        return names | {"count": float(policies["count"][position])} | rates | self._added_for(position)

    def _added_for(self, position: int) -> dict[str, Any]:
        if not (self.holds_capital or self.is_reinsured):
            return {}
        figures = {name: float(own[0]) for name, own in self.added_columns(slice(position, position + 1)).items()}
        owners, rates = self.after_capital.unsorted_rates if self.after_capital else self.unsorted_rates
        every = _with_rates({"irr": figures["distributable_irr"]}, rates[owners == position])["irrs"]
        return figures | {"distributable_irrs": every if self.has_policy_irrs else None}

    def _rates_of(self, position: int) -> Array:
        owners, rates = self.several_rates
        return rates[slice(*np.searchsorted(owners, [position, position + 1]))]

    @cached_property
    def details(self) -> tuple[Detail, ...]:
        """The projections of the policies that are shown in detail."""
        return self._details_of(np.flatnonzero(self.inputs.policies["detail"]))

    def _details_of(self, positions: Integers) -> tuple[Detail, ...]:
        return tuple(details(self.inputs, positions, self.columns["premium"]))

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        return run_checks(self, [*self.details, *self._details_of(also_to_check(self.inputs.policies))])

    @cached_property
    def _portfolio(self) -> Totals:
        first, *others = self.by_product.values()
        return sum(others, first)

    def _measures(self, totals: Totals, product: str | None) -> dict[str, Any]:
        profits = self._of_stream(totals, totals.by_step)
        earnings = self._of_stream(totals, totals.after_capital) if self.holds_capital else profits
        counts = self.inputs.policies["count"]
        if product is not None and len(self.by_product) > 1:
            counts = counts * (
                self.inputs.policies.columns["product"].codes == list(self.inputs.products).index(product)
            )
        gross = profits["npv"] if self.gross_npvs is None else np.einsum("p,p", self.gross_npvs, counts)
        ape = totals.premium if self._apes is self.columns["premium"] else np.einsum("p,p", self._apes, counts)
        others = {name: float(figure) for name, figure in added_measures(profits, earnings, gross, ape).items()}
        return {"count": totals.count} | profits | others | {"distributable_irrs": earnings["irrs"]}

    def _of_stream(self, totals: Totals, by_step: Array) -> dict[str, Any]:
        signature, present_values, _ = by_step[:, :, None].copy()
        money = (totals.premium, present_values.sum(), totals.pv_premiums, np.abs(totals.parts).sum())
        amounts = [np.array([amount]) for amount in money]
        ends = np.array([len(signature) - 1])
        total = measures(signature, present_values.cumsum(axis=0), 0 * ends, ends, amounts, self.inputs.settings)
        return _with_rates(dict(zip(COLUMNS, np.ravel(total.columns).tolist(), strict=True)), total.several_rates[1])

    @cached_property
    def total(self) -> dict[str, Any]:
        """The measures of the whole portfolio, weighted by Count."""
        return self._measures(self._portfolio, None)

    @cached_property
    def products(self) -> pd.DataFrame:
        """A row for each product, weighted by Count."""
        return pd.DataFrame(
            [{"product": name} | self._measures(totals, name) for name, totals in self.by_product.items()]
        )

    @property
    def sources(self) -> pd.DataFrame:
        """The parts of the NPV, with a column for each product. The user's own lines come last, by their names."""
        own = list(self._portfolio.own_sources)
        parts = {
            name: [*t.sources, *(t.own_sources.get(line, 0.0) for line in own)] for name, t in self.by_product.items()
        }
        return pd.DataFrame(
            parts, index=[*SOURCES, *(f"{name} (line)" if key(name) in SOURCES else name for name in own)]
        )

    def by(self, *columns: str | Grouping) -> pd.DataFrame:
        """Totals by Policies columns, such as `by("Sex", "Entry age by 10")`."""
        policies = self.inputs.policies
        groupings = [parse_grouping(c, policies.columns) if isinstance(c, str) else c for c in columns]
        return totals_by(policies, self._weighted_figures, groupings)

    @cached_property
    def _weighted_figures(self) -> dict[str, Array]:
        return weighted_figures(self.inputs.policies["count"], self.columns)

    def _of(self, product: str) -> Totals:
        by_key = {key(name): totals for name, totals in self.by_product.items()}
        if key(product) not in by_key:
            raise KeyError(f"No policy has the product '{product}'. {suggest(product, self.by_product)}")
        return by_key[key(product)]

    def by_state(self, product: str) -> pd.DataFrame:
        """For a product on two lives or with states: a row for each time and state, weighted by Count.

        `number` is the policies expected in the state then. `profit` is what those in it a step earlier bring then.
        """
        if not (states := self._of(product).by_state):
            raise KeyError(f"'{product}' is on a single life, and has no states.")
        frames = []
        for name, (number, ended, profit, value) in sorted(states.items(), key=lambda state: state[0] == TERM_OVER):
            # A policy is counted in its state at the end of its term, and as over only after that.
            gone = ended.cumsum() - ended * (name == TERM_OVER)
            columns = {"time": times(number.size, self.inputs.settings), "state": name, "number": number + gone}
            if name != TERM_OVER or gone.any():
                frames.append(pd.DataFrame(columns | {"profit": profit, "present_value": value}))
        return pd.concat(frames, ignore_index=True)

    def emergence(self, product: str | None = None) -> pd.DataFrame:
        """Profit step by step, for a product or the portfolio. The vector is per policy in force."""
        signature, present_values, in_force = (self._portfolio if product is None else self._of(product)).by_step
        lines = {"in_force": in_force, "profit_vector": ratio(signature, in_force), "profit_signature": signature}
        return self._by_time(lines | {"partial_npv": present_values.cumsum()})

    def distributable(self, product: str | None = None) -> pd.DataFrame:
        """The same after required capital. It always has a row at time 0, when the capital is set up."""
        totals = self._portfolio if product is None else self._of(product)
        earnings, present_values, capital = totals.after_capital
        lines = {"profit": totals.by_step[0], "capital": capital, "distributable_earnings": earnings}
        return pd.DataFrame(
            {"time": times(len(earnings), self.inputs.settings), **lines, "partial_vnb": present_values.cumsum()}
        )

    def by_year(self, product: str | None = None) -> pd.DataFrame:
        """The same by projection year, whatever the step."""
        steps = self.emergence(product)
        years = steps.groupby(np.ceil(steps["time"].round(9)).astype(int).rename("year"))
        return years.agg({"in_force": "first", "profit_signature": "sum", "partial_npv": "last"}).reset_index()

    def _detail_of(self, policy: object) -> Detail:
        column, wanted = self.inputs.policies.columns["policy"], str(policy).casefold()
        detail = next((d for d in self.details if d.name.casefold() == wanted), None)
        if detail is None:
            codes = [code for code, text in enumerate(column.texts) if text.casefold() == wanted]
            if not codes:
                raise KeyError(f"There is no policy '{policy}'. {suggest(str(policy), column.texts[:1000])}")
            (detail,) = self._details_of(np.flatnonzero(column.codes == codes[0]))
        return detail

    def projection(self, policy: object) -> pd.DataFrame:
        """Every line of any one policy's projection, a row for each step from the valuation date."""
        detail = self._detail_of(policy)
        lines = {**detail.lines, **{f"reserving.{name}": line for name, line in detail.reserving_lines.items()}}
        lines = {name: line[detail.start :].copy() for name, line in lines.items()}
        lead = {"profit_vector": lines.pop("profit"), "profit_signature": lines.pop("signature")}
        lead["profit_vector"][0] = lead["profit_signature"][0]
        lead |= {name: lines.pop(name) for name in ("partial_npv", "reserve", "fund")}
        return self._by_time(lead | lines | lead)

    def explain(self, policy: object, line: str, *, year: int | None = None, month: int | None = None) -> Explanation:
        """A figure of any one policy as a tree: its formula, the figures in it, and the input cells at the leaves.

        `line` is a column's heading on the policy's sheet or its name in `projection`, or a measure such as "NPV".
        The figure is that of the first projected step, unless a `year` or a `month` of the policy is given.
        """
        detail = self._detail_of(policy)
        if key(line) in ("irr", "distributable_irr") and not self.has_policy_irrs:
            raise KeyError("This run left out each policy's IRR. Run it again without irr=False.")
        return explain(detail, self.inputs, self.of_policy(detail.position), line, year, month)

    def _by_time(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        settings = self.inputs.settings
        frame = pd.DataFrame({"time": times(len(columns["profit_vector"]), settings), **columns})
        return frame if settings.has_time_zero else frame.iloc[1:].reset_index(drop=True)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle recalculates its detailed projections."""
        return {name: value for name, value in vars(self).items() if name != "details"}

    def __repr__(self) -> str:
        return f"<Results of {len(self.inputs.policies):,} policies: NPV {self.total['npv']:,.2f}>"


def _with_rates(figures: dict[str, float], several: Array) -> dict[str, Any]:
    return figures | {"irrs": tuple(several.tolist()) or (() if math.isnan(figures["irr"]) else (figures["irr"],))}
