"""Thiele's and Kolmogorov's equations by Euler's method, as a course solves them, beside the exact answers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, is_fractional
from workbench.contracts.states.stages import Stages
from workbench.contracts.values.part_step import instant
from workbench.formulas.expressions import Node
from workbench.model.bases import Decrement
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.stress.assumptions import sold
from workbench.studies.study import Chart, ResultTable
from workbench.studies.values.thiele import WEIGHTS, finer, refuse_if_not_continuous
from workbench.studies.values.valuation import Valuation

_MOST_STEPS = 30_000
_HEADINGS = {
    "chance": ("Chance, exact", "probability"),
    "euler_chance": ("Chance, Euler", "probability"),
    "value": ("Value, exact", "money"),
    "euler_from_end": ("Value, Euler with end rates", "money"),
    "euler_from_start": ("Value, Euler with start rates", "money"),
}


class _Terms(NamedTuple):
    """The terms of the equation by step and state, each multiplied by the length of the step."""

    interest: Array
    moves: Array  # the forces to each state, along a last axis
    leaving: Array  # the total of all the forces
    claims: Array
    income: Array
    maturity: Array

    def capped(self) -> "_Terms":
        """At the oldest ages, force x step can exceed 1. It is capped, so that no more lives leave than there are."""
        share = 1 / np.maximum(self.leaving, 1)
        return self._replace(
            moves=self.moves * share[:, :, None], leaving=self.leaving * share, claims=self.claims * share
        )


def euler_table(inputs: Inputs, log: Log) -> ResultTable:
    """For a model of one policy, at the premium that is to be paid continuously."""
    per_year = inputs.study_settings.euler_steps
    valuation = Valuation(finer(inputs, per_year, in_advance=True), "reserving_basis", log)
    steps = np.arange(valuation.start, valuation.length + 1)
    at_start, at_end = (_terms(valuation, at_end=at_end) for at_end in (False, True))
    valuation.projection.report(log)
    single = np.zeros(at_start.income.shape)
    if valuation.product.premium_frequency == "single":  # it is no rate, so it stays out of the equation
        single[0] = valuation.projection.by_state(valuation.values.premium)[1, :, 0]
    at_start, at_end = (terms._replace(income=terms.income - single) for terms in (at_start, at_end))
    figures = _exact(inputs, steps / per_year, log) | {
        "euler_chance": _kolmogorov(at_start.capped(), valuation)[steps],
        "euler_from_end": _thiele(at_end.capped(), single, is_explicit=True)[steps],
        "euler_from_start": _thiele(at_start, single, is_explicit=False)[steps],
    }
    columns, headings = {"time": steps / per_year}, {"time": ("Years from issue", "factor")}
    for name, (label, style) in _HEADINGS.items():
        for state, stage in valuation.landmarks.items():
            columns[name + state], headings[name + state] = figures[name][:, stage], (label + state, style)
    note = f"{valuation.product.name}, on the basis '{valuation.product.reserving_basis.name}'"
    note += f", in steps of 1/{per_year} of a year. " if per_year > 1 else ", in steps of a year. "
    note += (
        "Values are gross, with continuous payments. Probabilities are measured from the valuation date, and use the "
        "rates at "
    )
    note += "the start of each step. The exact figures are given at whole months."
    chart = Chart("line", "time", [f"euler_from_end{state}" for state in valuation.landmarks], "Policy value")
    name = f"Euler steps of {inputs.policies.name(0)}"
    return ResultTable(name, note, pd.DataFrame(columns), headings, chart, has_blanks=True)


def refuse_if_not_stepped(inputs: Inputs) -> None:
    per_year = inputs.study_settings.euler_steps
    (product,), cell, policies = sold(inputs), inputs.study_settings.cells["Euler step"], inputs.policies
    basis, stages = product.reserving_basis, Stages(product, inputs.settings.steps_per_year)
    waiting = any(isinstance(row, Decrement) and row.timing != "during" for row in basis.rows)
    obstacles = {
        "a fund": product.has_any_fund,
        "a deferred period or a Reversion row": any(product.reversion)
        or any(state.deferred_period for state in stages.states.values()),
        "a formula that uses the reserve": product.sees_reserves(basis),
        "an exit or a transition at the end of a step or a year": waiting,
    }
    for obstacle in (obstacle for obstacle, is_there in obstacles.items() if is_there):
        advice = (
            "Euler steps are available only for a product without this. Choose the policies to value under Detail in "
            "Policies."
        )
        raise refusal(cell, f"'{product.name}' has {obstacle}.", advice)
    refuse_if_not_continuous(inputs, cell)
    for column in ("term", "premium_term", "duration_in_force"):
        if not np.isnan(years := policies[column][0]) and is_fractional(years * per_year):
            found = f"The {policies.columns[column].name} of policy {policies.name(0)} is {years:g} years."
            raise refusal(cell, found, "Choose an Euler step that divides this period exactly.")
    years = np.nan_to_num(policies["term"][0], nan=inputs.settings.limiting_age - policies["entry_age"][0])
    if years * per_year > _MOST_STEPS:
        found = f"Policy {policies.name(0)} would take more than {_MOST_STEPS:,} Euler steps."
        raise refusal(cell, found, "Choose a longer step.")


def _terms(valuation: Valuation, *, at_end: bool) -> _Terms:
    def rows(node: Node) -> Array:
        return valuation.projection.by_state(node)[1:, :, 0]

    rates = valuation.contract.extended(instant, at_end)
    *moves, exits = map(rows, rates.forces.values())
    paid = map(rows, (rates.claims, rates.income, rates.maturity))
    return _Terms(rows(rates.interest), np.stack(moves, axis=-1), sum(moves, exits), *paid)


def _kolmogorov(terms: _Terms, valuation: Valuation) -> Array:
    chances = np.zeros((valuation.length + 1, terms.leaving.shape[1]))
    chances[valuation.start, valuation.projection.cohort.opening_states[0]] = 1
    for step in range(valuation.start, valuation.length):
        chances[step + 1] = chances[step] * (1 - terms.leaving[step]) + chances[step] @ terms.moves[step]
    return chances


def _thiele(terms: _Terms, single_premium: Array, *, is_explicit: bool) -> Array:
    """The slope is taken at the end of each step, where the value is known; or else at its start, and solved for."""
    values = np.append(np.zeros(terms.income.shape), terms.maturity[-1:], axis=0)
    for step in reversed(range(len(terms.income))):
        rise = np.diag(terms.interest[step] + terms.leaving[step]) - terms.moves[step]
        known = values[step + 1] + terms.claims[step] - terms.income[step]
        earlier = known - rise @ values[step + 1] if is_explicit else np.linalg.solve(np.eye(len(rise)) + rise, known)
        values[step] = earlier - single_premium[step]
    return values


def _exact(inputs: Inputs, times: Array, log: Log) -> dict[str, Array]:
    """The exact values by time and stage. Like other continuous values, they are found at whole months."""
    months, figures = np.round(times * 12).astype(np.int64), []
    for per_year, weight in WEIGHTS.items():
        valuation = Valuation(finer(inputs, per_year, in_advance=True), "reserving_basis", log)
        projection, contract = valuation.projection, valuation.contract
        chances = projection.by_state(contract.measures.closing_in_force)[:, :, 0].copy()
        chances[valuation.start] = projection.by_state(contract.measures.in_force)[valuation.start + 1, :, 0]
        at_term = projection.by_state(contract.extended(instant, False).maturity)[-1:, :, 0]
        values = np.append(projection.by_state(valuation.values.opening)[1:, :, 0], at_term, axis=0)
        figures.append(weight * np.array([chances, values])[:, months * per_year // 12])
    exact = np.where((np.abs(times * 12 - months) < 1e-6)[:, None], np.sum(figures, axis=0), np.nan)
    return {"chance": exact[0].clip(0, 1), "value": exact[1]}
