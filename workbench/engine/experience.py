"""A policy year with actual figures in the place of expected ones, and the asset shares that follow from those."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, ratio
from workbench.contracts.cash_flows import Outcome
from workbench.contracts.contract import ASSET_SHARE, Contract
from workbench.contracts.values import asset_share as declared
from workbench.contracts.values import outcomes as money
from workbench.engine.readers.axes import Value
from workbench.formulas.expressions import Call, Node, Number
from workbench.formulas.facts import RUNNING
from workbench.formulas.formula import Formula
from workbench.formulas.steps import Given
from workbench.model.bases import DEATH, Basis, Decrement
from workbench.model.experience import EXPENSES, FIRST_STATE, PER_POLICY, RETURNS, Earned, Experience
from workbench.model.products import Product
from workbench.model.sheets import DECREMENTS

if TYPE_CHECKING:
    from workbench.engine.projection import Projection

# An exit that a basis does not expect is given this chance: it changes no figure, and lets its cost be calculated.
_UNEXPECTED = Number(1e-60)


@lru_cache(maxsize=16)
def as_observed(experience: Experience, product: Product, basis: Basis, before: float) -> Basis:
    """The basis with every way of leaving that Experience has seen, and the returns earned `before` a policy year.

    Its bonuses are those that are really declared: the profit basis's.
    """
    if not experience.rows:
        return basis
    seen = experience.causes - {state.key for state in product.states}
    decrements, realistic = dict(basis.decrements), product.realistic_basis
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
            earned = replace(formula, tree=Earned(experience, name, formula.tree, before))
            observed = replace(observed, **{name: earned})
    return observed


def _outcomes(contract: Contract, expenses: str) -> money.OutcomeCash:
    return money.OutcomeCash(contract.timeline.lines.within(f"{expenses} expenses"), contract.cash, expenses=expenses)


def _known_expenses(rates: Mapping[str, Array]) -> dict[Given, Value]:
    per_policy, of_premium, per_claim = (rates.get(name, np.array(np.nan)) for name in EXPENSES)
    return {
        money.EXPENSES_ARE_KNOWN: np.where(np.isnan(per_policy) & np.isnan(of_premium), 0.0, 1.0),
        money.SHARE_OF_PREMIUM: np.nan_to_num(of_premium),
        money.CLAIM_EXPENSE_IS_KNOWN: np.where(np.isnan(per_claim), 0.0, 1.0),
        money.CLAIM_EXPENSE: np.nan_to_num(per_claim),
    }


def _in_its_state(projection: "Projection", outcome: Outcome, node: Node) -> Array:
    return projection.by_state(node)[:, outcome.state].copy()  # or every state would be kept, for every outcome


class Steps:
    """What `Year` needs of a projection, by time and policy. Row 1 is the first step."""

    def __init__(self, projection: "Projection") -> None:
        self.projection, contract = projection, projection.contract
        self.outcomes, self.expected = contract.cash.outcomes, contract.extended(_outcomes, "all")
        self.names = [stage.state if stage.alive else DEATH for stage in contract.lines.stages.every]
        self.running = projection.rows(RUNNING) > 0
        self.growth = np.where(self.running, projection.rows(self.expected.growth), 1.0)
        self.expenses = projection.by_state(self.expected.expenses)
        self.exists = [projection.rows(outcome.steps)[:, 0] > 0 for outcome in self.outcomes]
        self.chances = [_in_its_state(projection, outcome, outcome.probability) for outcome in self.outcomes]

    @cached_property
    def left(self) -> list[Array]:
        return [_in_its_state(self.projection, outcome, self.expected.left(outcome)) for outcome in self.outcomes]

    def left_with(self, rates: Mapping[str, Array]) -> list[Array]:
        """With the actual expenses on premiums and claims."""
        actual = self.projection.contract.extended(_outcomes, "actual")
        projection = self.projection.with_given(_known_expenses(rates))
        return [_in_its_state(projection, outcome, actual.left(outcome)) for outcome in self.outcomes]


class YearOutcome(NamedTuple):
    """One way for a year to end."""

    chance: Array
    gain: Array  # at the end of the year, given this ending, beyond the reserve then needed


class Year:
    """The steps of a policy year, for policies that start it in one state. `held` are reserves by time and state."""

    def __init__(self, steps: Steps, year: int, held: Array | None, origin: int = 0) -> None:
        cohort = steps.projection.cohort
        per_year = cohort.settings.steps_per_year
        self.steps, self.held, self.origin, self.size = steps, held, origin, len(cohort)
        self.rows = range((year - 1) * per_year + 1, min(year * per_year, cohort.length) + 1)
        self.stay, self.growth = steps.names[origin], steps.growth[self.rows].prod(axis=0)
        self.expenses = np.zeros((len(self.rows), self.size))
        self.expected = self._follow(steps.left, self.expenses)

    @cached_property
    def last_stage(self) -> int:
        """Where a policy ends the year if it makes no move."""
        stage = self.origin
        for row in self.rows:
            ways = zip(self.steps.outcomes, self.steps.exists, strict=True)
            stage = next((way.to for way, exists in ways if way.state == stage and exists[row]), None) or stage
        return stage

    def expense_shares(self) -> Array:
        """How a year's actual expenses fall among its steps: as the expected ones do, or else at its start."""
        shares = ratio(self.expenses, self.expenses.sum(axis=0))
        shares[0] += 1 - shares.sum(axis=0)
        return shares

    def with_expenses(self, actual: Mapping[str, Array]) -> dict[str, YearOutcome]:
        spent = np.zeros(self.size)
        for row, share in zip(self.rows, self.expense_shares(), strict=True):
            spent = (spent + share * np.nan_to_num(actual.get(PER_POLICY, 0.0))) * self.steps.growth[row]
        endings = self._follow(self.steps.left_with(actual), np.zeros_like(self.expenses))
        return {name: YearOutcome(chance, gain - spent) for name, (chance, gain) in endings.items()}

    def _follow(self, left: list[Array], expenses: Array) -> dict[str, YearOutcome]:
        """Each state, and each exit, has its chance and that chance x the money that is left."""
        steps, first, last = self.steps, self.rows[0], self.rows[-1]
        in_state = np.zeros((len(steps.names), 2, self.size))
        in_state[self.origin, 0] = steps.running[first]
        if first > 1 and self.held is not None:
            in_state[self.origin, 1] = self.held[first - 1, self.origin] * steps.running[first]
        ended: dict[str, Array] = defaultdict(lambda: np.zeros((2, self.size)))
        for row in self.rows:
            before, in_state = in_state * steps.running[row], in_state * ~steps.running[row]
            expenses[row - first] = (before[:, 0] * steps.expenses[row]).sum(axis=0)
            for gone in ended.values():
                gone[1] *= steps.growth[row]
            for number, outcome in enumerate(steps.outcomes):
                chance, money_held = before[outcome.state]
                if chance.any() and steps.exists[number][row]:
                    reached = ended[outcome.name] if outcome.to is None else in_state[outcome.to]
                    amounts = [chance, money_held * steps.growth[row] + chance * left[number][row]]
                    reached += steps.chances[number][row] * np.array(amounts)
        for state, (chance, money_held) in enumerate(in_state):
            if chance.any() or state == self.origin:
                reserve = 0.0 if self.held is None else self.held[last, state]
                ended[steps.names[state]] += [chance, money_held - chance * reserve]
        return {name: YearOutcome(chance, ratio(amount, chance)) for name, (chance, amount) in ended.items()}

    def chances(self, actual: Mapping[str, Array]) -> dict[str, Array]:
        """The share that ends each way. Exits that are not known are as expected, while there are lives for them."""
        expected = {name: ending.chance for name, ending in self.expected.items() if name != self.stay}
        given = {name: actual.get(name, np.full(self.size, np.nan)) for name in expected}
        room = 1 - np.nansum([np.zeros(self.size), *given.values()], axis=0)
        unknown = sum((np.where(np.isnan(given[name]), expected[name], 0.0) for name in given), np.zeros(self.size))
        scale = np.where(unknown > room + 1e-12, ratio(room, unknown), 1.0)
        exits = {name: np.where(np.isnan(given[name]), expected[name] * scale, given[name]) for name in given}
        return exits | {self.stay: self.expected[self.stay].chance + sum(expected[n] - exits[n] for n in exits)}

    def weights(self, actual: Mapping[str, Array]) -> Array:
        """By outcome of the first state, and by step: what multiplies its chance, to match the actual year.

        Within the year, those who end it in one way do so in the pattern that was expected.
        """
        steps, nil = self.steps, np.zeros(self.size)
        by_ending = {name: ratio(share, self.expected[name].chance) for name, share in self.chances(actual).items()}
        later, weights = np.array([by_ending.get(name, nil) for name in steps.names]), []
        for row in reversed(self.rows):
            after = [by_ending.get(o.name, nil) if o.to is None else later[o.to] for o in steps.outcomes]
            earlier = np.zeros_like(later)
            for outcome, chances, weight in zip(steps.outcomes, steps.chances, after, strict=True):
                earlier[outcome.state] += chances[row] * weight
            later = np.where(steps.running[row], earlier, later)
            weights.append([ratio(w, later[0], 1.0) for o, w in zip(steps.outcomes, after, strict=True) if not o.state])
        return np.swapaxes(weights[::-1], 0, 1)


def asset_shares(projection: "Projection") -> Value:
    """At the end of each step, on the realistic basis and whatever Experience gives."""
    cohort, experience = projection.cohort, projection.cohort.experience
    # The reserves that its benefits and other states are given cannot wait for the asset share.
    own = projection.observed(cohort.product.realistic_basis, given={ASSET_SHARE: 0.0})
    per_year, outcomes = cohort.settings.steps_per_year, sum(not o.state for o in own.contract.cash.outcomes)
    given: dict[Given, Value] = {declared.SPENT: 0.0, **_known_expenses({})}
    given |= dict.fromkeys(map(declared.weight, range(outcomes)), 1.0)
    if experience.rows:
        steps, shape = Steps(own), (cohort.length, len(cohort))
        weights, spent = np.ones((outcomes, *shape)), np.zeros(shape)
        rates = {name: np.full((own.arrays.years, 1, 1, len(cohort)), np.nan) for name in EXPENSES}
        for number in range(own.arrays.years):
            # A year that began before the valuation date is already in the current asset share.
            actual, exits = (
                {name: np.where(own.starts <= number * per_year, figures, np.nan) for name, figures in known.items()}
                for known in (
                    find(cohort.policies, number + 1, FIRST_STATE) for find in (experience.rates, experience.exits)
                )
            )
            for name in set(actual) & set(EXPENSES):
                rates[name][number] = actual[name]
            if exits or PER_POLICY in actual:
                year, rows = Year(steps, number + 1, None), slice(number * per_year, (number + 1) * per_year)
                weights[:, rows] = year.weights(exits)
                spent[rows] = year.expense_shares() * np.nan_to_num(actual.get(PER_POLICY, 0.0))
        given = {declared.SPENT: own.by_step(spent), **_known_expenses(rates)}
        given |= {declared.weight(number): own.by_step(rows) for number, rows in enumerate(weights)}
    own = own.with_given(given)
    projection.inner.append((own, True))
    return own.value(own.contract.extended(declared.asset_share))
