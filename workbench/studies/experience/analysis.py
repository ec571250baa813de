"""What really happened: mortality profit, the analysis of surplus, and asset shares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import ratio
from workbench.engine.run import run
from workbench.model.bases import DEATH
from workbench.model.experience import COLUMN_OF
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.columns import as_priced
from workbench.studies.experience.asset_shares import asset_share_tables
from workbench.studies.experience.surplus import Analysed, analyse
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, Study

_STRAINS = {
    "expected_deaths": ("Expected deaths", "years"),
    "actual_deaths": ("Actual deaths", "years"),
    "actual_to_expected": ("Actual / expected", "percent"),
    "expected_strain": ("Expected death strain", "money"),
    "actual_strain": ("Actual death strain", "money"),
    "mortality_profit": ("Mortality profit", "money"),
}


def experience(inputs: Inputs) -> Study:
    if not any(row.policy_row for row in inputs.experience.rows):
        advice = "On an Experience sheet, give a row its Policy, Year, In force and Deaths, as in experience.xlsx."
        raise refusal(inputs.policies.sheet, "No policy has any experience.", advice)
    results, log = run(inputs), Log()
    rows = analyse(as_priced(results), log)
    shares = list(asset_share_tables(as_priced(results), log))
    log.raise_problems(results.warnings)
    for product in (inputs.products[name] for name in dict.fromkeys(row.product for row in rows)):
        if product.reserves == "none" and not product.has_any_fund:
            found = f"'{product.name}' holds no reserves, so none is released by a death."
            log.warn(product.cell, found, "See Reserves.", "no reserves")
    against = f"Expected is on the {inputs.study_settings.expected_on.replace('_', ' ')}."
    order = inputs.study_settings.surplus_order
    by_row, by_product = _mortality(rows, against)
    surplus, walk = _surplus(rows, order, against)
    total = {"mortality_profit": by_row.frame["mortality_profit"].sum(), "surplus": surplus.frame["surplus"].sum()}
    results = replace(results, projection_warnings=tuple(dict.fromkeys((*results.projection_warnings, *log.warnings))))
    tables = [by_product, by_row, walk, surplus, *_accumulated(rows, order), *shares]
    return Study(results, tables, {name: float(figure) for name, figure in total.items()})


def _whose(one: Analysed) -> dict[str, Any]:
    state = f" ({one.row.state.replace('_', ' ')})" if one.row.state else ""
    return {"policy": one.policy, "product": one.product + state, "year": one.row.year, "in_force": one.row.in_force}


def _mortality(rows: Sequence[Analysed], against: str) -> tuple[ResultTable, ResultTable]:
    lines = [
        _whose(one)
        | {"event": "both die" if name == DEATH and len(one.deaths) > 1 else COLUMN_OF[name].lower(), "of": one.product}
        | {"reserve": one.closing_reserve, "strain_at_risk": at_risk}
        | {"deaths_given": "mortality" not in one.as_expected}
        | {"expected_deaths": one.row.in_force * expected, "actual_deaths": one.row.in_force * actual}
        for one in rows
        for name, (at_risk, expected, actual) in one.deaths.items()
    ]
    frame = pd.DataFrame(lines)
    for which in ("expected", "actual"):
        frame[f"{which}_strain"] = frame[f"{which}_deaths"] * frame["strain_at_risk"]
    frame["mortality_profit"] = frame["expected_strain"] - frame["actual_strain"]
    totals = frame.groupby(frame.pop("of").rename("product"), sort=False)[[c for c in _STRAINS if c in frame]].sum()
    totals = pd.concat([totals, totals.sum().to_frame("Total").T]).rename_axis("product").reset_index()
    for table in (frame, totals):
        expected = table["expected_deaths"].to_numpy()
        table["actual_to_expected"] = ratio(table["actual_deaths"].to_numpy(), expected * (expected > 1e-30), np.nan)
    headings = POLICY_AND_PRODUCT | {
        "year": ("Year", "whole"),
        "event": ("Event", "text"),
        "in_force": ("In force", "years"),
    }
    headings |= {"reserve": ("Closing reserve", "money"), "strain_at_risk": ("Death strain at risk, each", "money")}
    note = "The strain at risk is what a death costs at the year's end, with its expenses, beyond a survivor."
    blank = "" if frame["deaths_given"].all() else " Where deaths are not given, they are taken as expected."
    chart = Chart("column", "product", ["expected_strain", "actual_strain"], "Death strain")
    by_row = ResultTable("Mortality profit by policy", f"{against} {note}{blank}", frame, headings | _STRAINS)
    note, headings = f"Expected less actual death strain. {against}{blank}", {"product": ("Product", "text")}
    return by_row, ResultTable("Mortality profit", note, totals, headings | _STRAINS, chart)


def _sources(order: Sequence[str]) -> dict[str, tuple[str, str]]:
    sources = {source: (source.capitalize(), "money") for source in (*order, "surplus")}
    return {"expected": ("Expected on the basis", "money")} | sources


def _split(levels: Sequence[float], order: Sequence[str]) -> dict[str, float]:
    return dict(zip(_sources(order), [*np.diff(levels, prepend=0.0), levels[-1]], strict=True))


def _surplus(rows: Sequence[Analysed], order: Sequence[str], against: str) -> tuple[ResultTable, ResultTable]:
    frame = pd.DataFrame(
        _whose(one)
        | _split((one.stages[:, 0] * one.row.in_force).tolist(), order)
        | {"as_expected": ", ".join(one.as_expected)}
        for one in rows
    )
    headings = POLICY_AND_PRODUCT | {"year": ("Year", "whole"), "in_force": ("In force", "years")} | _sources(order)
    headings["as_expected"] = ("Not given, so taken as expected", "text")
    note = f"Before tax, at the end of each year. {against} Each source keeps those before it as actual."
    parts = frame[list(_sources(order))].sum()
    walk = pd.DataFrame({"source": [label for label, _ in _sources(order).values()], "amount": parts.to_numpy()})
    walk["running_total"] = [*parts.iloc[:-1].cumsum(), parts.iloc[-1]]
    missing = [source for source in order if any(source in one.as_expected for one in rows)]
    said = f" Taken as expected where not given: {', '.join(missing)}." if missing else ""
    columns = {"source": ("Source", "text"), "amount": ("Surplus", "money")}
    columns["running_total"] = ("Running total", "money")
    chart = Chart("waterfall", "source", ["running_total"], "Surplus")
    by_row = ResultTable("Surplus by policy", note, frame, headings)
    return by_row, ResultTable("Analysis of surplus", note + said, walk, columns, chart)


def _accumulated(rows: Sequence[Analysed], order: Sequence[str]) -> Iterator[ResultTable]:
    """Each run of years, as the surplus that it leaves for each policy still in force."""
    lines = []
    numbered = enumerate(one for one in rows if not one.row.state)
    for _, pairs in groupby(numbered, lambda pair: (pair[1].row.policy_row, pair[1].row.year - pair[0])):
        years, each = [one for _, one in pairs], np.zeros(len(order) + 1)
        for surplus, staying, growth in (one.stages.T for one in years):
            each = ratio(each * growth + surplus, staying * (staying > 1e-12), np.nan)
        span = {"from_year": years[0].row.year, "to_year": years[-1].row.year, "reserve": years[-1].closing_reserve}
        lines.append({"policy": years[0].policy, "product": years[0].product} | span | _split(each.tolist(), order))
    headings = POLICY_AND_PRODUCT | {"from_year": ("From year", "whole"), "to_year": ("To year", "whole")}
    headings["reserve"] = ("Closing reserve", "money")
    note = "The years together, from the opening reserve, with interest: for each policy that is left at the end."
    if lines:
        yield ResultTable("Surplus per policy", note, pd.DataFrame(lines), headings | _sources(order))
