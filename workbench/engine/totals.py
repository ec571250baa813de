"""Totals over policies, each weighted by its count. They are added up as a projection goes, so that none is kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.cohort import Cohort
from workbench.engine.equation import Account, CashFlows

# The parts of the NPV. Each is valued at the risk discount rate from when it is paid, and signed as it affects profit.
SOURCES = {
    "premiums": "Premiums",
    "allocation": "Allocated to funds",
    "charges": "Fund charges and margins",
    "expenses": "Expenses",
    "claims": "Claims",
    "interest": "Interest, net of discounting",
    "reserves": "Cost of reserves",
    "tax": "Tax",
}
SIGNATURE, PRESENT_VALUE, IN_FORCE = range(3)


@dataclass
class Totals:
    count: float
    premium: float
    by_step: Array  # the signature, its present values and the policies in force: for time 0, then for each step
    sources: Array
    accounted_for: float = 0.0  # policies that have left by some cause, or have reached the end of their term
    by_state: dict[str, Array] = field(default_factory=dict)  # the lines of `census`, if there are states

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


class Tally:
    """Builds the totals of a cohort."""

    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.counts = cohort, cohort.policies["count"]
        self.unweighted = bool((self.counts == 1).all())
        self.by_step = np.zeros((3, int((cohort.steps - cohort.starts).max()) + 1))
        self.sources = dict.fromkeys(SOURCES, 0.0)
        self.accounted_for = 0.0
        self.by_state: dict[str, Array] = {}

    def totals(self, premium: Array) -> Totals:
        sources = np.array(list(self.sources.values()))
        count, premiums = float(self.counts.sum()), float(premium @ self.counts)
        return Totals(count, premiums, self.by_step, sources, self.accounted_for, self.by_state)

    def weighted(self, occupancy: Array) -> Array:
        return occupancy if self.unweighted else occupancy * self.counts[: occupancy.size]

    def add_at(self, line: int, row: int, amounts: Array) -> None:
        self.spread(self.by_step[line], row, amounts)

    def spread(self, totals: Array, row: int, amounts: Array) -> None:
        """`row` counts from issue, and the totals from the valuation date."""
        if not self.cohort.latest_start:
            totals[row] += amounts @ self.counts[: amounts.size]
            return
        rows = np.maximum(row - self.cohort.starts[: amounts.size], 0)
        totals += np.bincount(rows, self.weighted(amounts), totals.size)

    def attribute(
        self,
        occupancy: Array,
        discount: Vector,
        one_step: Vector,
        opening: Vector,
        flows: CashFlows,
        entries: Account,
        tax: Vector,
    ) -> None:
        """Add one state's step to the parts of the NPV. `discount` runs to the step's start."""
        number = self.weighted(occupancy)
        value = _Valuer(number, discount)
        at_start = (
            flows.premium,
            flows.cost_of_allocation,
            flows.charges_at_start,
            flows.expenses,
            flows.paid_in_advance,
        )
        premiums, allocation, charges, expenses, annuities = map(value, at_start)
        # Cash held through the step earns the interest rate, while shareholders ask for the discount rate.
        gain = (1 + flows.interest) * one_step - 1
        if isinstance(gain, float):
            interest = gain * (premiums - allocation + charges - expenses - annuities)
        else:
            interest = value(gain, entries.invested - opening)
        sources = self.sources
        sources["premiums"] += premiums
        sources["allocation"] -= allocation
        sources["charges"] += charges + value(flows.charges_at_end, one_step)
        sources["expenses"] -= expenses
        sources["claims"] -= annuities
        sources["interest"] += interest
        sources["reserves"] += value(opening, gain + 1) - value(entries.expected_reserve, one_step)
        sources["tax"] -= value(tax, one_step)
        for claim in flows.claims:
            sources["claims"] -= value(claim.cost, claim.probability, claim.accumulation, one_step)
            sources["expenses"] -= value(claim.expense, claim.probability, claim.accumulation, one_step)
        for move in flows.moves:
            if move.to_state is None:
                self.accounted_for += _Valuer(number, 1.0)(move.probability)

    def end_term(self, occupancy: Sequence[Array], first: int) -> None:
        self.accounted_for += sum(float(state[first:] @ self.counts[first : state.size]) for state in occupancy)


class _Valuer:
    """The total of a product of factors over the policies, discounted."""

    def __init__(self, number: Array, discount: Vector) -> None:
        self.number, self.scale = (number, discount) if isinstance(discount, float) else (number * discount, 1.0)
        self._all: float | None = None

    def __call__(self, *factors: Vector) -> float:
        scale, each = self.scale, None
        for factor in factors:
            if not isinstance(factor, float):
                each = factor if each is None else each * factor
            elif not (scale := scale * factor):
                return 0.0
        if each is not None and each.ndim:
            return float(each.dot(self.number)) * scale
        if self._all is None:
            self._all = float(self.number.sum())
        return self._all * scale * (1.0 if each is None else float(each))
