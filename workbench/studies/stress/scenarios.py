"""Scenarios and sensitivities, with premiums as priced; and the level of each assumption at which the NPV is nil."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.roots import roots_on_grid
from workbench.actuarial.vectors import Array, Integers
from workbench.engine.results import Results
from workbench.engine.run import present_values, run
from workbench.formulas.expressions import Number
from workbench.formulas.fields import ANY, RATE
from workbench.formulas.names import key
from workbench.model.bases import DEATH
from workbench.model.model import Inputs
from workbench.model.study_settings import Change
from workbench.problems import Cell, InputError, Log, Problem, refusal
from workbench.studies.columns import as_priced, only, policy_column, with_column
from workbench.studies.pricing.unknowns import MOST_AT_ONCE, without_rounding
from workbench.studies.stress.assumptions import LAPSED, TRIAL, Stress, editor, find_stress, on_trial, sold, with_stress
from workbench.studies.study import Chart, ResultTable, Study

# Each is moved this far each way: by a share of itself, or by points of a rate.
STANDARD = {
    "Mortality": ("scale", 0.1),
    "Lapses": ("scale", 0.25),
    "Expenses": ("scale", 0.1),
    "Expense inflation": ("shift", 0.01),
    "Interest": ("shift", 0.01),
    "Fund growth": ("shift", 0.01),
    "Risk discount rate": ("shift", 0.01),
}
_SEARCHED = {
    "scale": np.array([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 6, 10]),
    "shift": np.array([-0.2, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5]),
}


def stressed(base: Results, *, sensitivities: bool = False) -> Study:
    """The Scenarios sheet; and the standard set, if it is asked for or there is no sheet."""
    tables = [_scenarios(base)] if base.inputs.study_settings.changes else []
    return Study(base, tables + ([_sensitivities(base)] if sensitivities or not tables else []))


def _how_reserved(inputs: Inputs) -> str:
    reserves = "moves too" if inputs.study_settings.reserves_move else "does not move"
    return f"Premiums stay as priced, and the reserving basis {reserves}."


def changed(inputs: Inputs, change: Change) -> Inputs:
    if column := policy_column(change.assumption, inputs):
        if (value := change.value.constant) is None:
            found = f"The value is '{change.value.text}'."
            raise refusal(change.value.cell, found, "For a Policies column, type a number.")
        old, products = inputs.policies[column], inputs.policies.columns["product"].all_texts()
        new = {"scale": old * value, "shift": old + value, "replace": np.full(old.size, value)}[change.how]
        new = np.where((products == change.product) | (not change.product), new, old)
        if column in ("premium", "sum_assured") and (new < 0).any():
            raise refusal(change.value.cell, f"This makes a {change.assumption} negative.", "Use a smaller change.")
        return with_column(inputs, column, new)
    stress = find_stress(change.assumption, inputs, change.cell)
    formulas = stress.formulas(product for product in sold(inputs) if change.product in ("", product.name))
    if not formulas or (change.how == "scale" and not any(formulas) and not stress.declared.default):
        raise refusal(change.cell, f"No policy has any {change.assumption} to change.", "Take the row out.")
    if change.how != "scale" and len({formula.field.limits.percentage for formula in formulas if formula}) > 1:
        found = f"{change.assumption} is given in more than one unit."
        raise refusal(change.cell, found, "Scale it, or name one item or move.")
    if change.how == "scale" and change.value.constant is not None and not 0 <= change.value.constant <= 20:
        found = f"It is scaled by {change.value.text}."
        raise refusal(change.value.cell, found, "For a tenth more or less, type 110% or 90%.")
    if change.how != "scale" and (value := change.value.constant) is not None:
        for declared in (formula.field if formula else stress.declared for formula in formulas):
            # A shift of 1 is a point meant, not a hundred of them.
            limits = declared.limits if change.how == "replace" else RATE if declared.limits.percentage else ANY
            if not limits.admit(value):
                raise refusal(change.value.cell, f"The value for {stress.name} is {value:g}.", limits.advice(value))
    edit = editor(change.how, change.value.tree, change.value.text, change.value.cell)
    return with_stress(inputs, stress, edit, reserves_move=inputs.study_settings.reserves_move, product=change.product)


def scenario_models(inputs: Inputs) -> dict[str, Inputs]:
    """Raises InputError with every row that cannot be applied."""
    models: dict[str, Inputs] = {}
    spelling: dict[str, str] = {}
    problems: list[Problem] = []
    for change in inputs.study_settings.changes:
        name = spelling.setdefault(key(change.scenario), change.scenario)
        try:
            models[name] = changed(models.get(name, inputs), change)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return models


def _scenarios(base: Results) -> ResultTable:
    def row(name: str, results: Results) -> dict[str, Any]:
        total = results.total
        change = total["npv"] - base.total["npv"]
        figures = {"scenario": name, "npv": total["npv"], "change": change, "margin": total["margin"]}
        by_product = zip(results.products["product"], results.products["npv"], strict=True)
        return figures | {f"npv: {product}": npv for product, npv in by_product if len(base.by_product) > 1}

    rows = [row(name, run(model)) for name, model in scenario_models(as_priced(base)).items()]
    frame = pd.DataFrame([row("As priced", base), *sorted(rows, key=lambda row: -abs(row["change"]))])
    headings = {"scenario": ("Scenario", "text"), "npv": ("NPV", "money"), "change": ("Change in NPV", "money")}
    headings |= {"margin": ("Profit margin", "percent")} | {c: (f"NPV: {c[5:]}", "money") for c in frame.columns[4:]}
    chart = Chart("tornado", "scenario", ["change"], "Change in NPV")
    return ResultTable("Scenario results", _how_reserved(base.inputs), frame, headings, chart)


def _standard_stresses(inputs: Inputs) -> Iterator[tuple[Stress, str, float]]:
    moves = (move.replace("_", " ").split(">") for product in sold(inputs) for move in product.profit_basis.transitions)
    of_states = {f"{source} to {to}".capitalize(): ("scale", 0.1) for source, to in moves if to not in (DEATH, *LAPSED)}
    for name, (how, size) in (STANDARD | of_states).items():
        stress = find_stress(name, inputs, Cell())
        if stress.formulas(product for product in sold(inputs) if name != "Fund growth" or product.has_fund):
            yield stress, how, size


def _sensitivities(base: Results) -> ResultTable:
    inputs, rows = as_priced(base), list[dict[str, Any]]()
    move = inputs.study_settings.reserves_move
    for stress, how, size in _standard_stresses(inputs):
        centre = 1.0 if how == "scale" else 0.0
        edits = (editor(how, Number(level), f"{level:.0%}", Cell()) for level in (centre - size, centre + size))
        models = (with_stress(inputs, stress, edit, reserves_move=move) for edit in edits)
        down, up = (run(model).total["npv"] - base.total["npv"] for model in models)
        level, count = _break_even(on_trial(inputs, stress, how, Cell(), reserves_move=move), _SEARCHED[how])
        moved = f"{size:.0%} of itself" if how == "scale" else f"{100 * size:g} point"
        meaning = "of the assumption" if how == "scale" else "added to the rate"
        changes = {"assumption": stress.name, "moved": moved, "down": down, "up": up}
        rows.append(changes | {"break_even": level, "meaning": meaning, "solutions": count})
    frame = pd.DataFrame(sorted(rows, key=lambda row: -max(abs(row["down"]), abs(row["up"]))))
    headings = {
        "assumption": ("Assumption", "text"),
        "moved": ("Moved by", "text"),
        "down": ("Change in NPV, if lower", "money"),
        "up": ("Change in NPV, if higher", "money"),
        "break_even": ("Break-even level", "percent"),
        "meaning": ("Which is", "text"),
    }
    counts = enumerate(frame["solutions"])
    reasons = {(row, "break_even"): "several" if count else "none in range" for row, count in counts if count != 1}
    note = f"{_how_reserved(inputs)} Break-even is sought from 0% to 1000% of an assumption, or -20 to +50 points."
    chart = Chart("tornado", "assumption", ["down", "up"], "Change in NPV")
    return ResultTable("Sensitivities", note, frame, headings, chart, reasons)


def _break_even(inputs: Inputs, grid: Array) -> tuple[float, int]:
    """The one level at which the portfolio's NPV is nil, and how many there are."""
    policies = inputs.policies

    def totals(levels: Array) -> Iterable[float]:
        copies = only(inputs, np.tile(np.arange(len(policies)), levels.size))
        log = Log()
        npv, pv_premiums = present_values(with_column(copies, TRIAL, np.repeat(levels, len(policies))), log)
        if log.problems:  # such a level makes no sense, as when dependent rates pass 1
            return [np.nan] if levels.size == 1 else [total for level in levels for total in totals(np.array([level]))]
        return without_rounding(*(values.reshape(levels.size, -1) @ policies["count"] for values in (npv, pv_premiums)))

    def function(_: Integers, levels: Array) -> Array:
        batches = np.array_split(levels, min(levels.size, 1 + levels.size * len(policies) // MOST_AT_ONCE))
        return np.array([total for batch in batches for total in totals(batch)])

    roots = roots_on_grid(function, 1, grid)
    return float(roots.values[0]), roots.every.size
