"""Totals over policies, each weighted by its count. They are added up as a run goes, so that no projection is kept."""

from dataclasses import dataclass, field

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.contracts.measures import SOURCES
from workbench.contracts.premiums import PREMIUM
from workbench.engine.projection import Projection
from workbench.formulas.expressions import ONE, Node, arguments_of, signed
from workbench.formulas.facts import STEPS
from workbench.formulas.steps import at_step

TERM_OVER = "term over"


@dataclass
class Totals:
    count: float
    premium: float
    by_step: Array  # the signature, its present values and the policies in force: for time 0, then for each step
    sources: Array
    accounted_for: float = 0.0  # policies that have left by some cause, or have reached the end of their term
    # If there are states: those in each at the end of a step, those that ended so in it, and the profit of those in
    # it at the start, with its present value.
    by_state: dict[str, Array] = field(default_factory=dict)

    def __add__(self, other: "Totals") -> "Totals":
        rows = max(self.by_step.shape[1], other.by_step.shape[1])

        def added(*parts: Array | None) -> Array:
            padded = [np.pad(part, ((0, 0), (0, rows - part.shape[1]))) for part in parts if part is not None]
            return sum(padded[1:], padded[0])

        return Totals(
            self.count + other.count,
            self.premium + other.premium,
            added(self.by_step, other.by_step),
            self.sources + other.sources,
            self.accounted_for + other.accounted_for,
            {name: added(self.by_state.get(name), other.by_state.get(name)) for name in self.by_state | other.by_state},
        )


def totals_of(projection: Projection, signature: Array, present_values: Array) -> Totals:
    """The two lines are by time and policy."""
    measures, tally = projection.contract.measures, _Tally(projection)
    by_step = np.array([tally.by_time(rows) for rows in (signature, present_values, projection.rows(measures.counted))])
    by_step[2, 0] = count = float(tally.counts.sum())
    sources = dict.fromkeys(SOURCES, 0.0)
    for part, factor, amount in measures.parts:
        sources[part] += tally.total(factor, amount)
    at_term = np.array(projection.value(at_step(measures.closing_in_force, STEPS - 1)), ndmin=4).sum(axis=(0, 1, 2))
    accounted_for = tally.total(ONE, measures.leaving) + float((at_term * tally.counts).sum())
    premium = float(projection.per_policy(PREMIUM) @ tally.counts)
    by_state = _by_state(tally, at_term) if projection.cohort.product.states else {}
    return Totals(count, premium, by_step, np.array(list(sources.values())), accounted_for, by_state)


class _Tally:
    def __init__(self, projection: Projection) -> None:
        self.projection, self.counts = projection, projection.cohort.policies["count"]
        cohort = projection.cohort
        self.rows = int((cohort.steps - cohort.starts).max()) + 1
        self._places = None
        if cohort.starts.any():  # a projection's rows count from issue, and the totals from the valuation date
            self._places = np.clip(np.arange(cohort.length + 1)[:, None] - cohort.starts, 0, self.rows - 1).ravel()
        self._in_force = projection.value(projection.contract.measures.in_force) * self.counts.reshape(1, 1, 1, -1)
        self._all_in_force, self._sums = self._in_force.sum(axis=3, keepdims=True), dict[Node, Array]()

    def by_time(self, rows: Array) -> Array:
        """Of figures by time and policy, which are nil outside each policy's projection."""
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


def _by_state(tally: _Tally, at_term: Array) -> dict[str, Array]:
    projection, cohort = tally.projection, tally.projection.cohort
    contract, stages = projection.contract, projection.contract.lines.stages
    measures, profit = contract.measures, contract.measures.in_force * contract.account.profit
    closing, profits, values = map(projection.by_state, (measures.closing_in_force, profit, profit * measures.discount))
    lines: dict[str, Array] = {}
    for state, stage in enumerate(stages.every):
        own = lines.setdefault(stages.group(stage), np.zeros((4, tally.rows)))
        own[[0, 2, 3]] += [tally.by_time(rows[:, state]) for rows in (closing, profits, values)]
        own[0, 0] += tally.counts[cohort.opening_states == state].sum()
    in_order = sorted(measures.exits.items(), key=lambda way: projection.rows(way[1][1])[1:, 0].argmax())
    for name, (ended, _) in in_order:
        lines.setdefault(name, np.zeros((4, tally.rows)))[1] += tally.by_time(projection.rows(ended))
    lines[TERM_OVER] = np.zeros((4, tally.rows))
    lines[TERM_OVER][1] = np.bincount(cohort.steps - cohort.starts, at_term * tally.counts, tally.rows)
    return lines
