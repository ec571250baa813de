"""How long a whole-life policy has to be projected for."""

import math
from collections.abc import Sequence

import numpy as np

from workbench.actuarial.decrements import rate_of
from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.formulas.expressions import Scope
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.tables import OLD_AGE
from workbench.formulas.names import YEARS_IN_STATE, key
from workbench.formulas.policies import Policies
from workbench.model.bases import DEATH, Basis, Decrement, row_for
from workbench.model.model import Settings
from workbench.model.products import LIFE_1, LIFE_2, Product, move_name
from workbench.problems import Log

# Ending life early for fewer lives than this changes no figure that anyone reads.
NEGLIGIBLE_SURVIVAL = 1e-6


def calendar(policies: Policies, step: int, steps_per_year: int) -> dict[str, Vector]:
    duration = step // steps_per_year
    return {
        "year": duration + 1.0,
        "duration": float(duration),
        "month": step * 12 // steps_per_year + 1.0,
        "time": step / steps_per_year,
        "age": policies["entry_age"] + duration,
        YEARS_IN_STATE: max(duration - 1.0, 0.0),  # the longest stay, whose rates are the ultimate ones
    }


def rated(policies: Policies, age: Vector, rating: Vector) -> dict[str, Vector]:
    """The ages at which mortality is looked up."""
    # For a second life, the column of its entry age has two names.
    return {"age": age + rating} | dict.fromkeys(
        ("entry_age", key(policies.columns["entry_age"].name)), policies["entry_age"] + rating
    )


def last_years(
    policies: Policies, product: Product, basis: Basis, settings: Settings, log: Log
) -> dict[str, tuple[Array, Mask]]:
    """For each life, or each state of the user's own."""
    lives = {DEATH: (policies, basis.decrements.get(DEATH, ()), basis.age_rating)}
    if product.has_two_lives:
        lives = {LIFE_1: lives[DEATH], LIFE_2: (policies.of_second_life(), basis.mortality_2, basis.age_rating_2)}
    elif product.states:
        deaths = {state: basis.transitions.get(move_name(state, DEATH), ()) for state in product.states_in_force}
        lives = {state: (policies, rows, basis.age_rating) for state, rows in deaths.items()}
    return {who: _last_year(*life, settings, log) for who, life in lives.items()}


def years_to_project(product: Product, last: Sequence[Array]) -> Array:
    """`last` holds the last year of each life, or in each state."""
    years: Array = np.min(last, axis=0) if product.lives == "first death" else np.max(last, axis=0)
    return years + math.ceil(max(product.reversion.guarantee, product.reversion.continues))


def _last_year(
    policies: Policies, deaths: Sequence[Decrement], age_rating: Formula | None, settings: Settings, log: Log
) -> tuple[Array, Mask]:
    """Each policy's last year, and whether death is to be certain in it.

    It is not where mortality has no sound value; the projection then reaches that year, and says what is wrong.
    """
    last, closes = np.ones(len(policies)), np.zeros(len(policies), dtype=bool)
    alive, survival = np.ones(len(policies), dtype=bool), np.ones(len(policies))
    year, first_years = 1, np.floor(policies["duration_in_force"] + 1e-6) + 1
    while alive.any() and (row := row_for(deaths, year)):
        variables = calendar(policies, year - 1, 1)
        counts = alive & (year >= first_years)
        age = variables["age"]
        rating = age_rating.evaluate(Scope(policies, variables), log, counts) if age_rating else 0.0
        variables |= rated(policies, age, rating)
        with np.errstate(all="ignore"):
            rate, marked = (row.rate.tree.evaluate(Scope(policies, variables, mark)) for mark in (False, True))
            table_ends = np.greater(marked, rate) & np.greater_equal(marked, 1)
            rate = rate_of(rate) if row.kind == "force" else rate
        passes_one = np.greater(rate, 1) & np.greater_equal(variables["age"], OLD_AGE)
        ends = (
            np.equal(rate, 1) | table_ends | passes_one | (np.greater_equal(age, settings.limiting_age) & (rate >= 0))
        )
        ends = ends & counts
        faulty = counts & ~ends & ~(np.greater_equal(rate, 0) & np.less(rate, 1))
        cut_short = alive & ends & np.not_equal(rate, 1) & (survival > NEGLIGIBLE_SURVIVAL)
        if cut_short.any():
            index = int(cut_short.argmax())
            found = (
                f"Policy {policies.name(index)} is for whole life, and the {survival[index]:.4%} of lives who reach "
                f"age {policies['entry_age'][index] + year - 1:g} are all assumed to die in that year."
            )
            log.warn(
                row.rate.cell,
                found,
                "At that age the table ends, the rate exceeds 1, or the Limiting age is reached.",
                "end",
            )
        last[alive] = year
        closes |= alive & ends
        alive &= ~ends & ~faulty
        survival = np.where(counts & alive, survival * (1 - rate), survival)
        year += 1
    return last, closes
