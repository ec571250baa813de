"""What a run gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, ratio
from workbench.engine.checks import Check
from workbench.engine.measures import measures, times
from workbench.engine.profit import SOURCES, Emergence
from workbench.model.model import Inputs, Settings
from workbench.model.names import key, suggest
from workbench.model.policies import Policies
from workbench.model.problems import Problem
from workbench.model.products import Product


@dataclass(frozen=True, eq=False)
class Detail:
    """One policy's projection. Each line has an entry for issue, then one for each step."""

    policy: Policies
    product: Product
    position: int
    premium_was_solved: bool
    premium: float
    premium_steps: int
    lines: Mapping[str, Array]
    reserving_lines: Mapping[str, Array]

    @property
    def name(self) -> str:
        return self.policy.name(0)

    @property
    def has_term(self) -> bool:
        return not np.isnan(self.policy["term"][0])

    @property
    def steps(self) -> int:
        return len(self.lines["profit"]) - 1


@dataclass(frozen=True)
class Totals:
    """A group of policies, each weighted by its count."""

    count: float
    premium: float
    by_step: Array  # rows: signature, its present values, policies in force
    sources: Array

    @classmethod
    def of(cls, emergence: Emergence, premium: Array, counts: Array) -> "Totals":
        by_step = np.array(
            [emergence.signature @ counts, emergence.present_values @ counts, emergence.in_force @ counts]
        )
        sources = np.array([emergence.sources[name] @ counts for name in SOURCES])
        return cls(float(counts.sum()), float(premium @ counts), by_step, sources)

    def __add__(self, other: "Totals") -> "Totals":
        short, long = sorted((self.by_step, other.by_step), key=lambda rows: rows.shape[1])
        by_step = long + np.pad(short, ((0, 0), (0, long.shape[1] - short.shape[1])))
        return Totals(self.count + other.count, self.premium + other.premium, by_step, self.sources + other.sources)

    def measures(self, settings: Settings) -> dict[str, Any]:
        signature, present_values, _ = self.by_step[:, :, None]
        sources = dict(zip(SOURCES, self.sources[:, None], strict=True))
        columns = measures(signature, present_values, sources, np.array([self.premium]), settings)
        return {"count": self.count} | {name: c[0] if name == "irrs" else float(c[0]) for name, c in columns.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The profit test of a model. A measure that does not exist, such as an IRR, is NaN."""

    inputs: Inputs
    policies: pd.DataFrame
    """A row for each policy, with its figures for one policy."""
    by_product: Mapping[str, Totals]
    details: tuple[Detail, ...]
    checks: tuple[Check, ...]
    warnings: tuple[Problem, ...]
    _project: Callable[[int], Detail]

    @property
    def _portfolio(self) -> Totals:
        first, *others = self.by_product.values()
        return sum(others, first)

    @property
    def total(self) -> dict[str, Any]:
        """The measures of the whole portfolio, weighted by Count."""
        return self._portfolio.measures(self.inputs.settings)

    @property
    def products(self) -> pd.DataFrame:
        """A row for each product, weighted by Count."""
        settings = self.inputs.settings
        return pd.DataFrame([{"product": name} | totals.measures(settings) for name, totals in self.by_product.items()])

    @property
    def sources(self) -> pd.DataFrame:
        """The parts of the NPV, with a column for each product."""
        return pd.DataFrame({name: totals.sources for name, totals in self.by_product.items()}, index=list(SOURCES))

    def emergence(self, product: str | None = None) -> pd.DataFrame:
        """Profit step by step, for a product or the portfolio. The vector is per policy in force."""
        totals = self._portfolio
        if product is not None:
            by_key = {key(name): totals for name, totals in self.by_product.items()}
            if key(product) not in by_key:
                raise KeyError(f"No policy has the product '{product}'. {suggest(product, self.by_product)}")
            totals = by_key[key(product)]
        signature, present_values, in_force = totals.by_step
        return self._by_time(
            {
                "in_force": in_force,
                "profit_vector": ratio(signature, in_force),
                "profit_signature": signature,
                "partial_npv": present_values.cumsum(),
            }
        )

    def projection(self, policy: object) -> pd.DataFrame:
        """Every line of any one policy's projection, a row for each step."""
        names = self.policies["policy"]
        matches = np.flatnonzero(names.str.casefold() == str(policy).casefold())
        if not matches.size:
            raise KeyError(f"There is no policy '{policy}'. {suggest(str(policy), names[:1000])}")
        position = int(matches[0])
        detail = next((d for d in self.details if d.position == position), None) or self._project(position)
        lines = {name: line for name, line in detail.lines.items() if name != "time" and not name.endswith(": unused")}
        lead = {"profit_vector": lines.pop("profit"), "profit_signature": lines.pop("signature")}
        lead |= {name: lines.pop(name) for name in ("partial_npv", "reserve")}
        lead["fund"] = lines.pop("fund", np.zeros(detail.steps + 1))
        return self._by_time(lead | lines | {f"reserving.{name}": v for name, v in detail.reserving_lines.items()})

    def _by_time(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        settings = self.inputs.settings
        frame = pd.DataFrame({"time": times(len(columns["profit_vector"]), settings), **columns})
        return frame if settings.has_time_zero else frame.iloc[1:].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Results of {len(self.policies):,} policies: NPV {self.total['npv']:,.2f}>"
