"""Cash values, and the new terms that they buy by equivalence on the pricing basis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, is_fractional
from workbench.engine.projection import with_role
from workbench.engine.results import Results
from workbench.engine.run import run
from workbench.formulas.expressions import Node, Number
from workbench.formulas.facts import STEP
from workbench.model.model import Inputs
from workbench.model.products import LIFE_2, History
from workbench.model.study_settings import Alteration
from workbench.problems import InputError, Log, Problem, refusal
from workbench.studies.capital.left_out import before_reinsurance
from workbench.studies.columns import as_priced, one_policy
from workbench.studies.experience.asset_shares import AssetShares
from workbench.studies.pricing.unknowns import find_unknown, without_rounding
from workbench.studies.study import Chart, ResultTable, Study, figure, money
from workbench.studies.values.altered_lives import in_state_then, state_of, would_restart_premiums
from workbench.studies.values.built_up import in_force_after
from workbench.studies.values.new_terms import bought, continued
from workbench.studies.values.solved_terms import at_its_longest, solve_term, solved_term
from workbench.studies.values.valuation import Valuation, opening_values

_MOST_IN_HEADLINE = 2
_HEADINGS = {
    "alteration": ("Alteration", "text"),
    "policy": ("Policy", "text"),
    "year": ("At year", "plain"),
    "state": ("State", "text"),
    "policy_value": ("Policy value, or maturity proceeds", "money"),
    "cash_value": ("Cash value", "money"),
    "product": ("New product", "text"),
    "life": ("Which covers", "text"),
    "solved_for": ("Solved for", "text"),
    "solved": ("Answer", "figure"),
    "whole_term": ("Term in whole steps that the cash value pays for", "years"),
    "left_over": ("Cash left over then", "money"),
}


def alterations(inputs: Inputs) -> Study:
    if not inputs.study_settings.alterations:
        found = "The model has no alterations."
        raise refusal(inputs.policies.sheet, found, "Add an Alterations sheet, as in pricing.xlsx.")
    results = run(inputs)
    rows = altered(results)
    note = (
        "Policy values are gross premium values on the reserving basis, and include any fund. New terms use the "
        "pricing basis."
    )
    chart = Chart("column", "alteration", ["policy_value", "cash_value"], "Amount")
    headings = {name: heading for name, heading in _HEADINGS.items() if any(name in row for row in rows)}
    note += " A term is interpolated between whole steps." if "whole_term" in headings else ""
    table = ResultTable("Altered policies", note, pd.DataFrame(rows), headings, chart, has_blanks=True)
    study = Study(results, [table], headline=" ".join(_in_words(row, inputs) for row in rows[:_MOST_IN_HEADLINE]))
    return before_reinsurance(study, "Policy values and new terms")


def _in_words(row: Mapping[str, Any], inputs: Inputs) -> str:
    start = f"{row['alteration']}: policy {row['policy']} has a cash value of {money(row['cash_value'], inputs)}"
    is_solved = row.get("solved_for") and not np.isnan(row["solved"])
    return start + (f", and the new {row['solved_for']} is {figure(row['solved'])}." if is_solved else ".")


def altered(results: Results) -> list[dict[str, Any]]:
    """A row for each alteration. Raises InputError with every one that cannot be made."""
    rows: list[dict[str, Any]] = []
    problems: list[Problem] = []
    for alteration in results.inputs.study_settings.alterations:
        try:
            rows.append(_alter(as_priced(results), alteration))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return rows


def _alter(inputs: Inputs, alteration: Alteration) -> dict[str, Any]:
    log, per_year = Log(), inputs.settings.steps_per_year
    inputs = one_policy(inputs, alteration.position)
    expected = Valuation(inputs, "profit_basis", log)  # it says what fund and bonuses have built up by then
    index, contract = round(alteration.year * per_year), expected.contract
    matures = index == expected.length and not np.isnan(inputs.policies["term"][0])
    if is_fractional(alteration.year * per_year) or not max(expected.start, 1) <= index < expected.length + matures:
        advice = "It must be at the end of a step, after issue and the valuation date, and within the term."
        raise refusal(alteration.cells["At year"], f"At year is {alteration.year:g}.", advice)

    later = in_state_then(in_force_after(inputs, expected, np.array([index])), inputs, alteration)
    product, state, stages = expected.product, state_of(later), contract.lines.stages
    stage = int(stages.at_valuation(later.policies)[0]) if product.states else 0

    def by_then(line: Node) -> float:
        return float(expected.line(line, stages.before[stage])[index - 1])

    share = alteration.asset_share
    if share is None and alteration.cash_value and "asset_share" in alteration.cash_value.variables:
        if stage or (product.states and not product.has_two_lives):
            found = "An asset share is calculated only for one life, or for two lives who are both alive."
            raise refusal(alteration.cells["Asset share"], found, "Give the Asset share.")
        share = AssetShares(inputs, log).by_step[index]
    if not expected.line(contract.measures.in_force)[index - 1] and expected.product.ends_when:
        raise refusal(
            alteration.cells["At year"], "The policy has ended before that time.", "See Ends when in Products."
        )
    inputs, timeline = later, contract.timeline
    paid, fund = by_then(timeline.lines.names["premiums_paid"]), by_then(timeline.fund)
    if matures:
        value = by_then(contract.cash.maturities.benefits[state])
    else:
        value = float(opening_values(inputs, "reserving_basis", log)[0]) + fund
    cash = value
    if alteration.cash_value:
        reserve, asset_share = Number(value - fund), Number(float(share or 0))
        lines = timeline.lines.seeing(reserve=reserve, bonuses=timeline.closing_bonuses, asset_share=asset_share)
        cash = by_then(lines.formula(alteration.cash_value, STEP.equals(index - 1)))
        expected.projection.report(log)

    row = {"alteration": alteration.name, "policy": inputs.policies.name(0), "year": alteration.year}
    row |= {"policy_value": value, "cash_value": cash, "product": alteration.product}
    row |= {"solved_for": "", "solved": np.nan}
    new = inputs.products.get(alteration.product, product)
    row |= {"state": product.states_projected[state].name} if product.states else {}
    if product.has_two_lives and not new.has_two_lives:
        row["life"] = "life 2" if state == LIFE_2 else "life 1"
    solve, terms = solve_term if solved_term(alteration, inputs) else _solve, at_its_longest(alteration, inputs)
    if alteration.solve_for and matures:
        row |= solve(bought(inputs, terms, cash), alteration, cash, log, is_premium=True)
    elif alteration.solve_for:
        history = History(index, float(inputs.policies["premium"][0]), paid)
        is_over = product.premium_frequency == "single" or would_restart_premiums(product, new, state)
        premium_now = 0.0 if is_over else float(expected.line(contract.premiums.annual)[index])
        row |= solve(continued(inputs, terms, history, premium_now), alteration, cash, log, is_premium=False)
    log.raise_problems()
    return row


def _solve(inputs: Inputs, alteration: Alteration, cash: float, log: Log, *, is_premium: bool) -> dict[str, Any]:
    """`is_premium` says that the cash is already counted, as the policy's premium."""
    cell = alteration.cells["Solve for"]
    unknown = find_unknown(alteration.solve_for, with_role(inputs, "pricing_basis"), cell)

    def gap(model: Inputs) -> Array:
        values = opening_values(model, "profit_basis", None)
        return without_rounding(values - (0.0 if is_premium else cash), np.abs(values) + abs(cash))

    roots = unknown.solve(gap)
    opening_values(unknown.at(np.nan_to_num(roots.values, nan=unknown.grid[1])), "profit_basis", log)
    if np.isnan(solved := float(roots.values[0])):
        found = f"No single {unknown.noun} matches the cash value of {cash:,.2f}: {unknown.reason(roots, 0)}."
        log.consequence(cell, found, "Check the new terms.")
    if is_premium and unknown.column == "premium":
        return {"solved_for": "Premium, beyond the proceeds", "solved": solved - cash}
    return {"solved_for": unknown.label, "solved": solved}
