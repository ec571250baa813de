"""Checks the numbers in force against the rates of decrement. A single life is a chain with one state."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, Vector
from workbench.contracts.states.stages import STAY
from workbench.engine.checks.projection import Projection, relative_error
from workbench.formulas.expressions import Scope
from workbench.formulas.formula import Formula
from workbench.formulas.names import key
from workbench.formulas.policies import Policies
from workbench.model.bases import DEATH, Decrement
from workbench.model.products import BOTH, LIFE_1, LIFE_2, move_name

# A step in which leaving is all but certain is not checked: a rate of 1 has no finite force.
_LARGEST_FORCE = 12.0

RowRates = tuple[Decrement, Array, Mask]  # a row, its rate in each step, and the steps in which it holds


class Rate(NamedTuple):
    """A row's yearly rate in each step, and zero in the years of other rows."""

    source: str
    to: str
    kind: str
    timing: str
    rate: Array
    holds: Mask | bool = True


def in_force_error(one: Projection) -> float:
    product = one.product
    states = [BOTH, LIFE_1, LIFE_2] if product.has_two_lives else list(product.states_in_force) or [""]
    places = np.array([states.index(stage.state) if stage.alive else -1 for stage in one.stages])
    by_stage = np.column_stack([own.line("in_force") for own in one.each_stage()])
    numbers = np.column_stack([by_stage[:, places == place].sum(axis=1) for place in range(len(states))])
    during_step, chances = _chances(one, states)
    if product.remembers:
        expected = _from_each_stage(one, states, by_stage, places) + 0 * numbers
    else:
        expected = np.einsum("ts,tsn->tn", numbers, chances) * (1 - one.line("ends"))[:, None]
    if product.has_two_lives:
        for place, state in enumerate(map(product.states_in_force.get, states)):
            if state is None or (state.has_only_annuity and (product.reversion.within or product.reversion.at_most)):
                expected[:, place] = np.nan  # the policy can end while this life goes on
    errors, counts = [relative_error(numbers[1:], expected[:-1])], 0 * numbers[:, 0]

    # No number in force follows the last step, so the chance of ending each step in the same state is checked too.
    if not product.states:
        errors.append(relative_error(one.line("stay_probability"), chances[:, 0, 0] + counts))
    for place, name in enumerate(states):
        if one.has(f"{name}: {STAY}"):
            same_state = one.line(f"{name}: {STAY}") + one.line(f"{name}: {name}")
            errors.append(relative_error(same_state, during_step[:, place, place] + counts))
    return float(np.max(errors))


def _from_each_stage(one: Projection, states: list[str], by_stage: Array, places: Integers) -> Array:
    """The numbers in each state a step later, where the rates depend on the time spent in a state."""
    steps, stages = np.nonzero(by_stage > 0)
    held = one.in_stage(stages, steps)
    moving = _chances(held, states)[1][np.arange(steps.size), places[stages]]
    moving *= (by_stage[steps, stages] * (1 - held.line("ends")))[:, None]
    return np.column_stack([np.bincount(steps, column, one.step.size) for column in moving.T])


def _chances(one: Projection, states: list[str]) -> tuple[Array, Array]:
    """The probabilities by step, opening state and closing state, before and after the causes at the step's end."""
    rates = list(_rates(one, states))
    during = [rate for rate in rates if rate.timing == "during"]
    by_probability = any(rate.kind == "probability" for rate in during)
    generator = np.zeros((one.step.size, len(states), len(states)))
    lasts_the_year: Vector = 1.0
    if not one.product.states:
        lasts_the_year = _lasting_the_year(during)
        if any(rate.kind == "dependent" for rate in during):  # these are spread over the year together
            together = np.any(np.array([rate.holds for rate in during if rate.kind == "dependent"]), axis=0)
            during = [rate._replace(rate=np.where(together, 0.0, rate.rate)) for rate in during]
            during.append(Rate("", DEATH, "independent", "during", np.where(together, 1 - lasts_the_year, 0.0)))
    for rate in during:
        source, force = states.index(rate.source), rate.rate if by_probability else _force_in_step(one, rate)
        generator[:, source, source] -= force
        if rate.to in states:
            generator[:, source, states.index(rate.to)] += force
    during_step = np.eye(len(states)) + generator if by_probability else _exponential(generator)
    chances = during_step.copy()
    at_end = [rate for rate in rates if rate.timing != "during"]
    is_move = {move_name(rate.source, rate.to) for rate in at_end} & one.basis.transitions.keys()
    moved = np.zeros_like(chances)
    for rate in sorted(at_end, key=lambda rate: move_name(rate.source, rate.to) in is_move):
        share = -np.expm1(-rate.rate) if rate.kind == "force" else rate.rate
        if not one.product.states:
            share = np.minimum(share / lasts_the_year, 1.0) if rate.kind == "dependent" else share
            lasts_the_year = lasts_the_year * (1 - share)
        if rate.timing == "end of year":
            kept = 1 - share * (one.in_year == one.per_year - 1)
        else:
            kept = np.exp(-_force_in_step(one, rate if rate.kind == "force" else rate._replace(rate=share)))
        if rate.to in states:
            moved[:, :, states.index(rate.to)] += chances[:, :, states.index(rate.source)] * (1 - kept[:, None])
        chances[:, :, states.index(rate.source)] *= kept[:, None]
    return during_step, chances + moved


def _force_in_step(one: Projection, rate: Rate) -> Array:
    if rate.kind == "force":
        return rate.rate / one.per_year
    force: Array = -np.log1p(-np.where(rate.rate < -np.expm1(-_LARGEST_FORCE), rate.rate, np.nan)) / one.per_year
    if one.settings.uniform:
        before, after = (1 - rate.rate * steps / one.per_year for steps in (one.in_year, one.in_year + 1))
        force = np.log(before / after) + 0 * force
    return force


def _lasting_the_year(during: Sequence[Rate]) -> Array:
    """Dependent rates are met by bisection: they take the exits that the other causes' share of the force leaves."""
    nil = np.zeros_like(during[0].rate) if during else np.zeros(1)
    given = sum((rate.rate for rate in during if rate.kind == "dependent"), nil)
    forces = [r.rate if r.kind == "force" else -np.log1p(-r.rate) for r in during if r.kind != "dependent"]
    others = sum(forces, nil)
    low, high = others, others + _LARGEST_FORCE
    for _ in range(60 if given.any() else 0):
        total = (low + high) / 2
        too_few = (1 - others / total) * -np.expm1(-total) < given
        low, high = np.where(too_few, total, low), np.where(too_few, high, total)
    return np.where(low < _LARGEST_FORCE - 1, np.exp(-low), np.nan) + 0 * given


def _exponential(generator: Array) -> Array:
    """By the power series over a 256th of the step, squared eight times. NaN where a force is too large for that."""
    is_small = np.abs(generator).max(axis=(1, 2), keepdims=True) < _LARGEST_FORCE
    small = np.where(is_small, generator, 0.0) / 256
    total = term = np.broadcast_to(np.eye(generator.shape[1]), generator.shape)
    for power in range(1, 10):
        term = term @ small / power
        total = total + term
    return np.where(is_small, np.linalg.matrix_power(total, 256), np.nan)


def _rates(one: Projection, states: list[str]) -> Iterator[Rate]:
    basis = one.basis
    if one.product.has_two_lives:
        lives = (
            (LIFE_1, LIFE_2, basis.decrements[DEATH], basis.age_rating, one.policy),
            (LIFE_2, LIFE_1, basis.mortality_2, basis.age_rating_2, one.policy.of_second_life()),
        )
        for alone, survivor, rows, rating, life in lives:
            for row, rate, holds in _mortality(one, rows, rating, life):
                yield Rate(BOTH, survivor, row.kind, "during", rate, holds)
                yield Rate(alone, DEATH, row.kind, "during", rate, holds)
        yield from (Rate(state, DEATH, "force", "during", one.value(basis.common_shock)) for state in states)
    moves = dict(basis.transitions) if one.product.states else {}
    for cause, rows in basis.decrements.items():
        if cause != DEATH or not one.product.states:
            moves |= {move_name(state, cause): rows for state in states}
    for move, rows in moves.items():
        source, _, to = move.partition(">")
        own = copy(one)
        own.variables = one.variables | one.for_state(source)
        rates = _mortality(own, rows, basis.age_rating, one.policy) if to == DEATH else _by_row(own, rows)
        for row, rate, holds in rates:
            if row.state in ("", source):
                yield Rate(source, to, row.kind, row.timing, rate, holds)


def _by_row(
    one: Projection, rows: Sequence[Decrement], life: Policies | None = None, age: Array | None = None
) -> Iterator[RowRates]:
    for row, following in zip(rows, [*rows[1:], None], strict=False):
        holds = one.in_years(row.from_year) & ~(one.in_years(following.from_year) if following else np.False_)
        yield row, np.where(holds, one.value(row.rate, None if age is None else {"age": age}, life), 0.0), holds


def _mortality(
    one: Projection, rows: Sequence[Decrement], age_rating: Formula | None, life: Policies
) -> Iterator[RowRates]:
    """For whole life it is NaN from the year in which the table may end, since death is then made certain."""
    age = life["entry_age"] + (one.year - 1)
    rating = one.value(age_rating, {"age": age}, life)
    entry_age = life["entry_age"] + rating
    for column in {"entry_age", key(life.columns["entry_age"].name)} & life.columns.keys():
        life = life.with_numbers(column, entry_age)
    for row, rate, holds in _by_row(one, rows, life, age + rating):
        if one.detail.has_term or np.isnan(rate).all():
            yield row, rate, holds
        else:
            scope = Scope(life, one.variables | {"age": age + rating}, finding_end_of_life=True)
            ends = np.greater_equal(row.rate.tree.evaluate(scope), 1) | (age >= one.settings.limiting_age)
            yield row, np.where(np.logical_or.accumulate(ends & one.in_years(row.from_year)), np.nan, rate), holds
