"""Cash values, and the new terms that they buy by equivalence on the pricing basis."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array
from workbench.engine.cash_flows import maturity_benefit
from workbench.engine.run import run
from workbench.engine.valuation import Valuation, opening_values
from workbench.model.expressions import Scope, element
from workbench.model.model import Inputs
from workbench.model.problems import InputError, Log, Problem
from workbench.model.questions import Alteration
from workbench.studies.levers import as_priced, with_column
from workbench.studies.study import Chart, Finding, Study, refusal
from workbench.studies.unknowns import find_unknown, without_rounding

_HEADINGS = {
    "alteration": ("Alteration", "text"),
    "policy": ("Policy", "text"),
    "year": ("At year", "plain"),
    "policy_value": ("Policy value, or maturity proceeds", "money"),
    "cash_value": ("Cash value", "money"),
    "product": ("New product", "text"),
    "solved_for": ("Solved for", "text"),
    "solved": ("Answer", "figure"),
}


def alterations(inputs: Inputs) -> Study:
    if not inputs.questions.alterations:
        raise refusal(
            inputs.policies.sheet, "The model has no alterations.", "Add an Alterations sheet, as in pricing.xlsx."
        )
    results = run(inputs)
    rows: list[dict[str, Any]] = []
    problems: list[Problem] = []
    for alteration in inputs.questions.alterations:
        try:
            rows.append(_alter(as_priced(results), alteration))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    note = "Policy values are gross, on the reserving basis, with any fund. New terms are on the pricing basis."
    chart = Chart("column", "alteration", ["policy_value", "cash_value"], "Amount")
    blanks = {(row, "solved"): "" for row in range(len(rows))}
    return Study(results, [Finding("Altered policies", note, pd.DataFrame(rows), _HEADINGS, chart, blanks)])


def _alter(inputs: Inputs, alteration: Alteration) -> dict[str, Any]:
    log, per_year = Log(), inputs.settings.steps_per_year
    inputs = replace(inputs, policies=inputs.policies.take(slice(alteration.position, alteration.position + 1)))
    old = Valuation(inputs, "reserving_basis", log)
    index = round(alteration.year * per_year)
    if abs(index - alteration.year * per_year) > 1e-3 or not max(old.start, 1) <= index <= old.cohort.length:
        advice = "It must end a step, after issue and the valuation date, and within the term."
        raise refusal(alteration.cell, f"At year is {alteration.year:g}.", advice)

    # The fund and bonuses built up by then are those that the profit basis expects.
    expected = Valuation(inputs, "profit_basis", log)
    matures, step = (
        index == old.cohort.length and not np.isnan(inputs.policies["term"][0]),
        expected.steps[min(index, expected.cohort.length) - 1],
    )
    for column, built_up in expected.built_up().items():
        inputs = with_column(inputs, column, built_up[step.index + 1 : step.index + 2])
    inputs = with_column(inputs, "duration_in_force", np.array([index / per_year]))
    fund = element(step.known["fund"], 0)
    value = (
        element(maturity_benefit(step), 0)
        if matures
        else float(opening_values(inputs, "reserving_basis", log)[0]) + fund
    )
    known = step.known | {
        "reserve": value - fund,
        "bonuses": step.closing_bonuses,
        "asset_share": alteration.asset_share or 0.0,
    }
    cash = (
        element(alteration.cash_value.evaluate(Scope(inputs.policies, known), log), 0)
        if alteration.cash_value
        else value
    )

    row = {"alteration": alteration.name, "policy": inputs.policies.name(0), "year": alteration.year}
    row |= {
        "policy_value": value,
        "cash_value": cash,
        "product": alteration.product,
        "solved_for": "",
        "solved": np.nan,
    }
    if alteration.solve_for:
        row |= _solve(_new_policy(inputs, alteration, matures=matures), alteration, cash, log)
    if log.problems:
        raise InputError(log.problems)
    return row


def _new_policy(inputs: Inputs, alteration: Alteration, *, matures: bool) -> Inputs:
    """The same life, still in force on other terms; or at maturity, a new policy with no further premium."""
    policies, since = inputs.policies, 0.0 if matures else alteration.year
    if alteration.product:
        column = replace(policies.columns["product"], codes=np.array([list(inputs.products).index(alteration.product)]))
        inputs = replace(inputs, policies=replace(policies, columns={**policies.columns, "product": column}))
    if list(inputs.products.values())[inputs.policies.columns["product"].codes[0]].has_fund:
        raise refusal(alteration.cell, "The altered policy would have a fund.", "Name a conventional New product.")
    new: dict[str, float | None] = {"premium": alteration.premium, "sum_assured": alteration.sum_assured}
    if matures:
        new |= {"entry_age": policies["entry_age"][0] + alteration.year, "term": np.nan, "premium_term": np.nan}
        new |= {"duration_in_force": 0.0, "accrued_bonuses": 0.0, "premium": alteration.premium or 0.0}
    if alteration.term is not None:
        new["term"] = since + alteration.term if alteration.term else np.nan
        if policies.columns["premium_term"].codes[0] < 0:
            new["premium_term"] = new["term"]
    if alteration.premium_term is not None:
        new["premium_term"] = since + alteration.premium_term
    for name, value in new.items():
        inputs = inputs if value is None else with_column(inputs, name, np.array([value]))
    return inputs


def _solve(inputs: Inputs, alteration: Alteration, cash: float, log: Log) -> dict[str, Any]:
    unknown = find_unknown(alteration.solve_for, inputs, alteration.cell)

    def gap(model: Inputs) -> Array:
        values = opening_values(model, "pricing_basis", Log())
        return without_rounding(values - cash, np.abs(values) + abs(cash))

    roots = unknown.solve(gap)
    opening_values(unknown.at(np.nan_to_num(roots.values, nan=1.0)), "pricing_basis", log)
    if np.isnan(roots.values[0]):
        found = f"No one {unknown.label} is worth the cash value of {cash:,.2f}: {unknown.reason(roots, 0)}."
        log.consequence(alteration.cell, found, "Check the new terms.")
    return {"solved_for": unknown.label, "solved": float(roots.values[0])}
