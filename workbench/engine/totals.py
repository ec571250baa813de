"""Totals over policies, each weighted by its count. They are added up as a run goes, so that no projection is kept."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.contracts.contract import Contract
from workbench.contracts.measures import SOURCES
from workbench.engine.cohort import Cohort
from workbench.engine.projection import Projection
from workbench.formulas.expressions import ONE, Node, arguments_of, signed
from workbench.formulas.facts import STEPS
from workbench.formulas.names import line_of
from workbench.formulas.states import over_states
from workbench.formulas.steps import at_step

TERM_OVER = "term over"


@dataclass
class Totals:
    count: float
    premium: float
    by_step: Array  # the signature, its present values and the policies in force: for time 0, then for each step
    after_capital: Array  # likewise: the distributable earnings, their present values, and the closing capital
    sources: Array
    pv_premiums: float
    own_sources: dict[str, float]  # the parts of the NPV that are the user's own lines, by their names
    accounted_for: float = 0.0  # policies that have left by some cause, or have reached the end of their term
    # If there are states: those in each at the end of a step, those that ended so in it, and the profit of those in
    # it at the start, with its present value.
    by_state: dict[str, Array] = field(default_factory=dict)

    @property
    def parts(self) -> Array:
        return np.append(self.sources, list(self.own_sources.values()))

    def __add__(self, other: "Totals") -> "Totals":
        rows = max(self.by_step.shape[1], other.by_step.shape[1])
        return Totals(
            self.count + other.count,
            self.premium + other.premium,
            added(self.by_step, other.by_step),
            added(self.after_capital, other.after_capital),
            self.sources + other.sources,
            self.pv_premiums + other.pv_premiums,
            {
                name: self.own_sources.get(name, 0.0) + other.own_sources.get(name, 0.0)
                for name in self.own_sources | other.own_sources
            },
            self.accounted_for + other.accounted_for,
            {
                name: added(self.by_state.get(name), other.by_state.get(name), np.zeros((4, rows)))
                for name in self.by_state | other.by_state
            },
        )


def added(*parts: Array | None) -> Array:
    """Figures by line and time, which may end at different times."""
    given = [part for part in parts if part is not None and part.size]
    rows = max(part.shape[1] for part in given)
    padded = [np.pad(part, ((0, 0), (0, rows - part.shape[1]))) for part in given]
    return sum(padded[1:], padded[0])


class Totalled:
    """The lines that a contract's totals are made from. Each reader adds them up in its own way."""

    def __init__(self, contract: Contract) -> None:
        measures, lines = contract.measures, contract.lines
        self.measures, self.stages = measures, lines.stages
        self.at_term = over_states(at_step(measures.closing_in_force, STEPS - 1), lines.states)
        # Each is a factor and an amount, to be multiplied by the number in force.
        self.parts = dict.fromkeys((*SOURCES, *(term.part for term in measures.parts)))
        self.terms = [
            [(term.factor, term.amount) for term in measures.parts if term.part == part] for part in self.parts
        ]
        self.terms.append([(ONE, measures.leaving)])
        self.by_time = [measures.signature, measures.present_value, measures.counted]
        if after := contract.distributable:
            self.by_time += [after.earnings, after.present_value, after.closing_capital]
        self._before_states = len(self.by_time)
        self.groups: dict[str, list[int]] = {}
        if lines.product.states:
            for state, stage in enumerate(lines.stages.every):
                self.groups.setdefault(lines.stages.group(stage), []).append(state)
            profit = measures.in_force * contract.account.profit
            for states in self.groups.values():
                closing, profits = (
                    over_states(line, lines.states, states) for line in (measures.closing_in_force, profit)
                )
                self.by_time += [closing, profits, profits * measures.discount]
            self.by_time += [ended for ended, _ in measures.exits.values()]

    @property
    def lines(self) -> list[Node]:
        return [*self.measures.totalled, *self.by_time[3 : self._before_states]]

    def totals(self, cohort: Cohort, by_time: Array, sums: Array, at_term: Array, premiums: Sequence[Array]) -> Totals:
        """From the totals of `by_time` and of `terms`, and each policy's chance of reaching its term.

        `premiums` holds each policy's first-year premium, and the present value of its premiums.
        """
        counts, left = cohort.policies["count"], cohort.steps - cohort.offsets
        by_time, count = by_time[:, : left.max() + 1], float(counts.sum())
        by_step = by_time[:3].copy()
        by_step[2, 0] = counts[cohort.offsets >= 0].sum() if cohort.product.is_sold_later else count
        after_capital = by_time[3:6] if self._before_states > 3 else by_step * [[1], [1], [0]]
        premium, pv_premiums, reaching = (float(np.einsum("p,p", figure, counts)) for figure in (*premiums, at_term))
        by_state = (
            self._by_state(cohort, by_time[self._before_states :], np.bincount(left, at_term * counts))
            if self.groups
            else {}
        )
        own = {
            line_of(part)[1]: float(value) for part, value in zip(self.parts, sums, strict=False) if part not in SOURCES
        }
        return Totals(
            count,
            premium,
            by_step,
            after_capital,
            sums[: len(SOURCES)],
            pv_premiums,
            own,
            float(sums[-1]) + reaching,
            by_state,
        )

    def _by_state(self, cohort: Cohort, by_time: Array, at_term: Any) -> dict[str, Array]:
        lines: dict[str, Array] = defaultdict(lambda: np.zeros((4, at_term.size)))
        is_sold = cohort.offsets >= 0
        for number, (name, states) in enumerate(self.groups.items()):
            lines[name][[0, 2, 3]] = by_time[3 * number : 3 * number + 3]
            lines[name][0, 0] += cohort.policies["count"][np.isin(cohort.opening_states, states) & is_sold].sum()
        ended, first = (
            dict(zip(self.measures.exits, by_time[3 * len(self.groups) :], strict=True)),
            Projection(cohort.take(slice(1))),
        )
        for name in sorted(ended, key=lambda name: first.rows(self.measures.exits[name][1])[1:, 0].argmax()):
            lines[name][1] += ended[name]
        lines[TERM_OVER][1] = at_term
        return dict(lines)


def totals_of(projection: Projection, premiums: Sequence[Array]) -> Totals:
    totalled, tally = projection.contract.extended(Totalled), _Tally(projection)
    totals = np.array([tally.by_time(projection.rows(line)) for line in totalled.by_time])
    sums = np.array([sum(tally.total(*term) for term in terms) for terms in totalled.terms], dtype=float)
    return totalled.totals(projection.cohort, totals, sums, projection.per_policy(totalled.at_term), premiums)


def by_time(projection: Projection, lines: Sequence[Node]) -> Array:
    tally = _Tally(projection)
    return np.array([tally.by_time(projection.rows(line)) for line in lines])


class _Tally:
    def __init__(self, projection: Projection) -> None:
        self.projection, self.counts = projection, projection.cohort.policies["count"]
        cohort = projection.cohort
        self.rows = int((cohort.steps - cohort.offsets).max()) + 1
        self._places = None
        if cohort.offsets.any():  # a projection's rows count from issue, and the totals from the valuation date
            self._places = np.clip(np.arange(cohort.length + 1)[:, None] - cohort.offsets, 0, self.rows - 1).ravel()
        self._in_force = projection.value(projection.contract.measures.in_force) * self.counts.reshape(1, 1, 1, -1)
        self._all_in_force, self._sums = self._in_force.sum(axis=3, keepdims=True), dict[Node, Array]()

    def by_time(self, rows: Array) -> Array:
        """Of figures by time and policy, which are zero outside each policy's projection."""
        if self._places is None:
            return np.asarray(np.einsum("tp,p", rows, self.counts))  # @ would start threads, which spin
        return np.asarray(np.bincount(self._places, (rows * self.counts).ravel(), self.rows), dtype=float)

    def _expected(self, amount: Node, by_policy: bool) -> Array:
        """The number in force x an amount. It is added up over the policies, unless it is wanted `by_policy`."""
        amounts = self.projection.value(amount)
        if by_policy:
            return np.asarray(self._in_force * amounts)
        if amount not in self._sums:
            numbers = self._in_force if _is_by_policy(amounts) else self._all_in_force
            self._sums[amount] = np.einsum("abcd,abcd->ab", *np.broadcast_arrays(numbers, amounts))[:, :, None, None]
        return self._sums[amount]

    def total(self, factor: Node, amount: Node) -> float:
        """Of the number in force x factor x amount, over time, states and policies."""
        projection, factors = self.projection, self.projection.value(factor)
        at_issue = projection.value(projection.contract.measures.in_force * factor * amount, at_issue=True)
        terms, by_policy = map(signed, arguments_of(amount, "sum")), _is_by_policy(factors)
        in_steps = sum(sign * (self._expected(term, by_policy) * factors).sum() for sign, term in terms)
        return float(in_steps + (at_issue * self.counts).sum())


def _is_by_policy(value: Vector) -> bool:
    return isinstance(value, np.ndarray) and value.shape[3] > 1
