"""Prices to a target margin, NPV or IRR, and makes tables of rates."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.actuarial.roots import Roots
from workbench.actuarial.vectors import Array
from workbench.engine.results import Results
from workbench.engine.run import present_values, run
from workbench.formulas.expressions import Number
from workbench.formulas.formula import MOST_POLICIES_NAMED
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.names import key
from workbench.model.model import Inputs, Reading
from workbench.model.sheets import MOST_IN_REPORT
from workbench.problems import InputError, Problem, refusal
from workbench.studies.columns import as_priced, from_issue, only, policy_column, with_columns
from workbench.studies.pricing.percentile import percentile_premiums
from workbench.studies.pricing.target_fund import final_funds, refuse_if_no_final_fund
from workbench.studies.pricing.unknowns import Unknown, find_unknown, without_rounding
from workbench.studies.stress.assumptions import editor, find_stress, with_stress
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, Study


def price(inputs: Inputs) -> Study:
    settings = inputs.study_settings
    if len(settings.targets) > 1 or not (settings.targets or settings.chance_of_loss):
        found = "There is more than one target." if settings.targets else "There is no target to price to."
        advice = "Give one of Target margin, Target NPV, Target IRR and Target fund in Settings, "
        advice += "or --margin, --npv, --irr or --fund."
        cells = {key(name): cell for name, cell in settings.cells.items()}
        raise refusal(cells[f"target_{next(reversed(settings.targets), 'margin')}"], found, advice)
    if not settings.targets:
        return Study(run(inputs), [percentile_premiums(inputs)])

    unknown, roots = _solve(inputs)
    _refuse_unsolved(unknown, roots, inputs)
    solved = Reading("Pricing", "every policy", unknown.label, "solved: see Pricing, not what was typed", False, None)
    results = run(replace(unknown.at(roots.values), readings=(solved, *inputs.readings)))
    if (
        "irr" in settings.targets
        and (several := np.flatnonzero(np.isnan(results.added_columns()["distributable_irr"]))).size
    ):
        found = f"Policy {inputs.policies.name(several[0])} has an NPV of nil at that rate, but has no single IRR."
        raise refusal(inputs.policies.cell(several[0], "policy"), found, "Price it to a margin or an NPV instead.")
    results = replace(results, projection_warnings=(*results.projection_warnings, *_far_off(inputs, results)))
    tables = [_solutions(unknown, roots.values, results), *_rate_tables(inputs)]
    return Study(results, tables + ([percentile_premiums(inputs)] if settings.chance_of_loss else []))


def _far_off(inputs: Inputs, results: Results) -> Iterator[Problem]:
    typed, solved = inputs.policies["premium"], results.columns["premium"]
    for at in np.flatnonzero((solved > 10 * typed) & (typed > 0))[:MOST_POLICIES_NAMED].tolist():
        times = solved[at] / typed[at]
        found = f"Policy {inputs.policies.name(at)} needs {times:,.0f} times its premium for {_target(inputs)}."
        advice = "With a fund, a charge is usually the thing to solve for."
        yield Problem(inputs.policies.cell(at, "premium"), found, advice)


def _target(inputs: Inputs) -> str:
    ((measure, target),) = inputs.study_settings.targets.items()
    if measure == "fund":
        return f"a fund of {target:,.2f} at the end of its term"
    if measure == "npv":
        return f"an NPV of {target:,.2f}"
    return f"{'an IRR' if measure == 'irr' else 'a margin'} of {target:.2%}"


def _solve(inputs: Inputs) -> tuple[Unknown, Roots]:
    settings, cell = inputs.study_settings, inputs.study_settings.cells["Solve for"]
    ((measure, target),) = settings.targets.items()
    solves = policy_column(settings.solve_for, inputs)
    if solves not in (None, "premium") and np.isnan(inputs.policies["premium"]).any():
        policy = int(np.isnan(inputs.policies["premium"]).argmax())
        found = f"Premium is blank, so {settings.solve_for} cannot be solved for as well."
        raise refusal(inputs.policies.cell(policy, "premium"), found, "Fill it in.")
    unknown = find_unknown(settings.solve_for, inputs if solves else as_priced(run(inputs)), cell)
    trial = unknown
    if measure == "irr":
        at_target = editor("replace", Number(target), f"{target:.2%}", cell)
        stress = find_stress("Risk discount rate", inputs, cell)
        trial = replace(unknown, inputs=with_stress(unknown.inputs, stress, at_target, reserves_move=False))

    if measure == "fund":
        refuse_if_no_final_fund(inputs)
        return unknown, unknown.solve(lambda model: without_rounding(final_funds(model) - target, np.array(target)))

    def gap(model: Inputs) -> Array:
        npv, pv_premiums = present_values(model)
        wanted = target * (pv_premiums if measure == "margin" else float(measure == "npv"))
        return without_rounding(npv - wanted, pv_premiums + np.abs(npv))

    roots = trial.solve(gap)
    if unknown.column == "premium" and measure != "npv":  # with no premium there is no margin and no return
        roots = roots.keeping(roots.every != 0)
    return unknown, roots


def _refuse_unsolved(unknown: Unknown, roots: Roots, inputs: Inputs) -> None:
    unsolved, policies = np.flatnonzero(np.isnan(roots.values)), inputs.policies
    if unsolved.size:
        run(unknown.at(np.nan_to_num(roots.values, nan=unknown.grid[1])))  # any real fault first
        raise InputError(
            Problem(
                policies.cell(index, "policy"),
                f"For policy {policies.name(index)}, no single {unknown.noun} gives {_target(inputs)}: "
                f"{unknown.reason(roots, index)}.",
                "Try another target, or solve for something else: with a fund, a charge.",
            )
            for index in unsolved[:MOST_POLICIES_NAMED].tolist()
        )


def _solutions(unknown: Unknown, values: Array, results: Results) -> ResultTable:
    frame = results.policies[["policy", "product", "premium", "npv", "margin", "irr"]].copy()
    frame.insert(2, "solved", values)
    frame.insert(2, "solved_for", unknown.label)
    headings = POLICY_AND_PRODUCT | {"solved": (f"Solved: {unknown.label}", unknown.style)}
    headings |= {} if unknown.column == "premium" else {"premium": ("First-year premium", "money")}
    headings |= {"npv": ("NPV", "money"), "margin": ("Profit margin", "percent"), "irr": ("IRR", "percent")}
    note = f"Each policy is solved for {_target(results.inputs)}, with its reserves worked out afresh."
    if results.holds_capital:
        after = {"vnb": ("VNB", "money"), "vnb_on_pvnbp": ("VNB margin", "percent")}
        after["distributable_irr"] = ("IRR after capital", "percent")
        frame = frame.join(results.policies[list(after)])
        headings = {name: heading for name, heading in headings.items() if name not in ("margin", "irr")} | after
        note += " Where a product has Required capital, the target is for its distributable earnings."
    chart = Chart("column", "policy", ["solved"], unknown.label) if len(frame) <= MOST_IN_REPORT / 100 else None
    return ResultTable("Pricing", note, frame, headings, chart)


def _rate_tables(inputs: Inputs) -> Iterator[ResultTable]:
    """For each product: its first policy, as new business, at each age and term."""
    settings, policies = inputs.study_settings, inputs.policies
    if not settings.table_ages and not settings.table_terms:
        return
    for first in np.unique(policies.columns["product"].codes, return_index=True)[1].tolist():
        ages = np.array(settings.table_ages or [policies["entry_age"][first]])
        terms = np.array(settings.table_terms or [policies["term"][first]])
        table = from_issue(only(inputs, np.full(ages.size * terms.size, first)))
        columns = {"entry_age": np.repeat(ages, terms.size), AT_VALUATION: np.zeros(len(table.policies))}
        columns["entry_age_2"] = columns["entry_age"] + policies["entry_age_2"][first] - policies["entry_age"][first]
        columns |= {"term": np.tile(terms, ages.size)} if settings.table_terms else {}
        table = with_columns(table, **columns)
        limited = np.fmin(table.policies["premium_term"], table.policies["term"])
        table = with_columns(table, premium_term=limited)
        follows = not settings.table_terms and np.ptp(table.policies["term"]) > 0
        unknown, roots = _solve(table)
        run(unknown.at(np.nan_to_num(roots.values, nan=unknown.grid[1])))  # such as an age beyond a table
        first_terms = table.policies["term"][: terms.size]
        names = ["whole_life" if np.isnan(years) else f"term_{years:g}" for years in first_terms]
        names = ["term_as_typed"] if follows else names
        frame = pd.DataFrame(roots.values.reshape(ages.size, -1), columns=names)
        frame.insert(0, "entry_age", ages)
        reasons = {(at // terms.size, names[at % terms.size]): why for at, why in unknown.reasons(roots).items()}
        headings = {"entry_age": ("Entry age", "plain")}
        headings |= {name: (name.replace("_", " ").capitalize(), unknown.style) for name in names}
        amount = f"{policies['sum_assured'][first]:,.0f}"
        amount = policies.columns["sum_assured"].text(first) if np.ptp(table.policies["sum_assured"]) > 0 else amount
        cover = "" if np.isnan(policies["sum_assured"][first]) else f" (sum assured {amount})"
        note = f"{unknown.label} for {_target(inputs)}. Otherwise as policy {policies.name(first)}{cover}."
        name = f"Rates for {policies.columns['product'].text(first)}"
        yield ResultTable(name, note, frame, headings, Chart("line", "entry_age", names, unknown.label), reasons)
