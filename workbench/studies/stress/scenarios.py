"""The Scenarios sheet, with premiums as priced."""

from typing import Any

import numpy as np
import pandas as pd

from workbench.engine.results import Results
from workbench.engine.run import run
from workbench.formulas.fields import ANY, RATE
from workbench.formulas.names import key
from workbench.model.model import Inputs
from workbench.model.study_settings import Change
from workbench.problems import InputError, Problem, refusal
from workbench.studies.columns import as_priced, policy_column, refuse_tariff, with_column
from workbench.studies.stress import sensitivities as standard
from workbench.studies.stress.assumptions import (
    editor,
    find_named,
    how_reserved,
    sold,
    with_stress,
)
from workbench.studies.study import Chart, ResultTable, Study, money


def stressed(base: Results, *, sensitivities: bool = False) -> Study:
    """The Scenarios sheet; and the standard set, if it is asked for or there is no sheet."""
    tables = [_scenarios(base)] if base.inputs.study_settings.changes else []
    sentences = [_worst_scenario(table.frame, base) for table in tables]
    if sensitivities or not tables:
        tables += standard.sensitivities(base)
        sentences.append(_worst_sensitivity(tables[-1].frame, base))
    return Study(base, tables, headline=" ".join(sentences))


def _worst_scenario(frame: pd.DataFrame, base: Results) -> str:
    measure = "vnb" if base.holds_capital else "npv"
    worst = frame.iloc[1 + int(frame[measure].iloc[1:].argmin())]
    before, after = (money(value, base.inputs) for value in (base.total[measure], worst[measure]))
    return f"The worst scenario is '{worst['scenario']}', which changes the {measure.upper()} from {before} to {after}."


def _worst_sensitivity(frame: pd.DataFrame, base: Results) -> str:
    worst = frame.iloc[int(frame[["down", "up"]].min(axis="columns").argmin())]
    way, change = ("lower", worst["down"]) if worst["down"] < worst["up"] else ("higher", worst["up"])
    start = f"Of the standard sensitivities, the worst is {worst['assumption']} {way} by {worst['moved']}"
    start = start.removesuffix(" of itself")
    return f"{start}, which changes the {'VNB' if base.holds_capital else 'NPV'} by {money(change, base.inputs)}."


def changed(inputs: Inputs, change: Change) -> Inputs:
    if column := policy_column(change.assumption, inputs):
        refuse_tariff(
            column, (product for product in sold(inputs) if change.product in ("", product.name)), change.cell
        )
        if (value := change.value.constant) is None:
            found = f"The value is '{change.value.text}'."
            raise refusal(change.value.cell, found, "For a Policies column, type a number.")
        old, products = inputs.policies[column], inputs.policies.columns["product"].all_texts()
        new = {"scale": old * value, "shift": old + value, "replace": np.full(old.size, value)}[change.how]
        new = np.where((products == change.product) | (not change.product), new, old)
        if column in ("premium", "sum_assured") and (new < 0).any():
            raise refusal(change.value.cell, f"This makes a {change.assumption} negative.", "Use a smaller change.")
        return with_column(inputs, column, new)
    stress = find_named(change.assumption, inputs, change.cell)
    formulas = stress.formulas(product for product in sold(inputs) if change.product in ("", product.name))
    if not formulas or (change.how == "scale" and not any(formulas) and not stress.declared.default):
        raise refusal(change.cell, f"No policy has any {change.assumption} to change.", "Remove the row.")
    if change.how != "scale" and len({formula.field.limits.percentage for formula in formulas if formula}) > 1:
        found = f"{change.assumption} is given in more than one unit."
        raise refusal(change.cell, found, "Scale it, or name one item or transition.")
    if change.how == "scale" and change.value.constant is not None and not 0 <= change.value.constant <= 20:
        found = f"It is scaled by {change.value.text}."
        raise refusal(change.value.cell, found, "For 10% more or less, type 110% or 90%.")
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
        if base.holds_capital:
            figures |= {"vnb": total["vnb"], "vnb_change": total["vnb"] - base.total["vnb"]}
        by_product = zip(results.products["product"], results.products["npv"], strict=True)
        return figures | {f"npv: {product}": npv for product, npv in by_product if len(base.by_product) > 1}

    models = scenario_models(as_priced(base))
    rows = [row(name, run(model, irr=False)) for name, model in models.items()]
    frame = pd.DataFrame([row("As priced", base), *sorted(rows, key=lambda row: -abs(row["change"]))])
    headings = {"scenario": ("Scenario", "text"), "npv": ("NPV", "money"), "change": ("Change in NPV", "money")}
    headings |= {"margin": ("Profit margin", "percent")}
    headings |= {"vnb": ("VNB", "money"), "vnb_change": ("Change in VNB", "money")} if base.holds_capital else {}
    headings |= {column: (f"NPV: {column[5:]}", "money") for column in frame.columns if column not in headings}
    chart = Chart("tornado", "scenario", ["change"], "Change in NPV")
    return ResultTable("Scenario results", how_reserved(base.inputs), frame, headings, chart)
