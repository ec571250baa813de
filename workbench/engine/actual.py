"""A policy year with actual figures in the place of expected ones."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Vector, ratio
from workbench.engine.cohort import Cohort
from workbench.engine.expenses import initial_expenses
from workbench.engine.outcomes import Ways, outcomes, state_names
from workbench.engine.step import Step, head
from workbench.model.bases import DEATH, Basis, Decrement
from workbench.model.experience import COLUMN_OF, OF_PREMIUM, PER_CLAIM, PER_POLICY, RETURNS, Earned
from workbench.model.expressions import Call, Number
from workbench.model.formula import Formula
from workbench.model.sheets import DECREMENTS

# An exit that a basis does not expect is given this chance: it changes no figure, and lets its cost be worked out.
_UNEXPECTED = Number(1e-60)


def as_observed(cohort: Cohort, basis: Basis, before: float = math.inf) -> Basis:
    """The basis with every way of leaving that Experience has seen, and the returns earned `before` a policy year.

    Its bonuses are those that are really declared: the profit basis's.
    """
    if not cohort.experience.rows:
        return basis
    if (basis, before) not in cohort.observed_bases:
        seen = {cause for row in cohort.experience.rows for cause in row.exits} - set(COLUMN_OF)
        decrements, realistic = dict(basis.decrements), cohort.product.realistic_basis
        for cause in sorted({*decrements, *seen}):
            nil = Formula("0", Number(0.0), DECREMENTS["Rate"], basis.cell)
            usual = realistic.decrements.get(cause)
            rows = decrements.get(cause) or [replace(row, rate=nil) for row in usual or [Decrement(basis.cell, 1, nil)]]
            rows = [replace(rows[0], from_year=1, rate=nil)] * (rows[0].from_year > 1) + list(rows)
            decrements[cause] = tuple(
                replace(row, rate=replace(row.rate, tree=Call("MAX", (row.rate.tree, _UNEXPECTED)))) for row in rows
            )
        observed = replace(basis, decrements=decrements, bonuses=realistic.bonuses)
        for name in RETURNS:
            if formula := getattr(basis, name):
                earned = replace(formula, tree=Earned(cohort.experience, name, formula.tree, before))
                observed = replace(observed, **{name: earned})
        cohort.observed_bases[basis, before] = observed
        cohort.final_years |= {
            (observed, who): years for (own, who), years in cohort.final_years.items() if own is basis
        }
    return cohort.observed_bases[basis, before]


def step_ways(step: Step, held: Array | None) -> list[Ways]:
    """With the initial expenses in the first step."""
    ways = outcomes(step, held)
    if step.index == 0:
        ways[0][0].expenses = ways[0][0].expenses + initial_expenses(step)
    return ways


def with_expenses(ways: Ways, actual: Mapping[str, Array], size: int) -> Ways:
    """Where expenses are known, those on premiums and claims; an amount per policy is left to the caller."""
    flows, found = ways
    per_policy, of_premium, per_claim = (
        head(actual.get(name, np.nan), size) for name in (PER_POLICY, OF_PREMIUM, PER_CLAIM)
    )
    unknown = np.isnan(per_policy) & np.isnan(of_premium)
    flows = replace(flows, expenses=np.where(unknown, flows.expenses, np.nan_to_num(of_premium) * flows.premium))
    return flows, [
        outcome._replace(
            claims=[
                claim._replace(expense=np.where(np.isnan(per_claim), claim.expense, per_claim))
                if claim.event == DEATH
                else claim
                for claim in outcome.claims
            ]
        )
        for outcome in found
    ]


class Ending(NamedTuple):
    """One way for a year to end."""

    chance: Array
    gain: Array  # at the end of the year, given this ending, beyond the reserve then needed


class Year:
    """The steps of a policy year, for policies that start it in one state."""

    def __init__(self, steps: Sequence[Step], held: Array | None, origin: int = 0) -> None:
        self.steps, self.held, self.origin, self.size = steps, held, origin, steps[0].size
        self.names = state_names(steps[0].run.cohort)
        self.ways = [step_ways(step, held) for step in steps]
        self.growth, self.expenses = np.ones(self.size), np.zeros((len(steps), self.size))
        self.expected = self._follow(None)
        for step, ways in zip(steps, self.ways, strict=True):
            self.growth[: step.size] *= 1 + ways[0][0].interest

    @property
    def stay(self) -> str:
        return self.names[self.origin]

    def expense_shares(self) -> Array:
        """How a year's actual expenses fall among its steps: as the expected ones do, or else at its start."""
        shares = ratio(self.expenses, self.expenses.sum(axis=0))
        shares[0] += 1 - shares.sum(axis=0)
        return shares

    def with_expenses(self, actual: Mapping[str, Array]) -> dict[str, Ending]:
        spent = np.zeros(self.size)
        for step, ways, share in zip(self.steps, self.ways, self.expense_shares(), strict=True):
            spent += share * np.nan_to_num(actual.get(PER_POLICY, 0.0))
            spent[: step.size] *= 1 + ways[0][0].interest
        return {name: Ending(chance, gain - spent) for name, (chance, gain) in self._follow(actual).items()}

    def _follow(self, actual_expenses: Mapping[str, Array] | None) -> dict[str, Ending]:
        """Each state, and each exit, has its chance and that chance x the money that is left."""
        first, after = self.steps[0].index, self.steps[-1].index + 1
        in_state = np.zeros((len(self.names), 2, self.size))
        in_state[self.origin, 0] = 1.0
        in_state[self.origin, 1] = (
            self.held[first, self.origin, : self.size] if first and self.held is not None else 0.0
        )
        ended: dict[str, Array] = defaultdict(lambda: np.zeros((2, self.size)))
        for number, (step, ways) in enumerate(zip(self.steps, self.ways, strict=True)):
            size, before = step.size, in_state[..., : step.size].copy()
            in_state[..., :size] = 0.0
            for gone in ended.values():
                gone[1, :size] *= 1 + ways[0][0].interest
            for (chance, money), way in zip(before, ways, strict=True):
                if chance.any():
                    flows, found = way if actual_expenses is None else with_expenses(way, actual_expenses, size)
                    self.expenses[number, :size] += chance * flows.expenses * (actual_expenses is None)
                    for outcome in found:
                        reached = ended[outcome.name] if outcome.to_state is None else in_state[outcome.to_state]
                        reached[0, :size] += chance * outcome.probability
                        reached[1, :size] += chance * outcome.probability * outcome.left(ratio(money, chance), flows)
        for state, (chance, money) in enumerate(in_state):
            reserve: Vector = 0.0 if self.held is None else self.held[after, state, : self.size]
            if chance.any() or state == self.origin:
                ended[self.names[state]] += [chance, money - chance * reserve]
        return {name: Ending(chance, ratio(money, chance)) for name, (chance, money) in ended.items()}

    def chances(self, actual: Mapping[str, Array]) -> dict[str, Array]:
        """The share that ends each way. Exits that are not known are as expected, while there are lives for them."""
        expected = {name: ending.chance for name, ending in self.expected.items() if name != self.stay}
        given = {name: actual.get(name, np.full(self.size, np.nan)) for name in expected}
        room = 1 - np.nansum([np.zeros(self.size), *given.values()], axis=0)
        unknown = sum((np.where(np.isnan(given[name]), expected[name], 0.0) for name in given), np.zeros(self.size))
        scale = np.where(unknown > room + 1e-12, ratio(room, unknown), 1.0)
        found = {name: np.where(np.isnan(given[name]), expected[name] * scale, given[name]) for name in given}
        return found | {self.stay: self.expected[self.stay].chance + sum(expected[n] - found[n] for n in found)}

    def weights(self, actual: Mapping[str, Array]) -> list[list[Array]]:
        """What multiplies the chance of each outcome of the first state, in each step, to match the actual year.

        Within the year, those who end it in one way do so in the pattern that was expected.
        """
        by_ending = {name: ratio(share, self.expected[name].chance) for name, share in self.chances(actual).items()}
        later = np.array([by_ending.get(name, np.zeros(self.size)) for name in self.names])
        found = []
        for step, ways in reversed(list(zip(self.steps, self.ways, strict=True))):
            after = [
                [
                    (by_ending.get(o.name, 0 * later[0]) if o.to_state is None else later[o.to_state])[
                        : step.size
                    ].copy()
                    for o in way
                ]
                for _, way in ways
            ]
            for state, (_, way) in enumerate(ways):
                later[state, : step.size] = sum(
                    o.probability * weight for o, weight in zip(way, after[state], strict=True)
                )
            found.append([ratio(weight, later[0, : step.size], 1.0) for weight in after[0]])
        return found[::-1]
