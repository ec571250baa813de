"""Actual experience: mortality profit, the analysis of surplus, and asset shares."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import ratio
from workbench.engine.run import run
from workbench.model.bases import DEATH
from workbench.model.experience import COLUMN_OF, FIRST_STATE
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.capital.left_out import before_reinsurance
from workbench.studies.columns import as_priced
from workbench.studies.experience.asset_shares import asset_share_table, for_each_in_detail
from workbench.studies.experience.sharing import rates_for_every_policy, shared_out
from workbench.studies.experience.surplus import Analysed, analyse, sources_in_order
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, Study, leaving_out, money, policies_left_out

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
        inputs = shared_out(inputs, rates_for_every_policy(inputs))
    if not any(row.policy_row for row in inputs.experience.rows):
        advice = "On an Experience sheet, give a row its Policy or Product, Year, In force and Deaths."
        raise refusal(inputs.policies.sheet, "No policy has any experience.", advice)
    results, log = run(inputs), Log()
    rows = analyse(as_priced(results), log)
    everyone = np.ones(len(inputs.policies), dtype=bool)
    shares, said = for_each_in_detail(as_priced(results), everyone, "Asset shares", partial(asset_share_table, log=log))
    log.raise_problems(results.warnings)
    for product in (inputs.products[name] for name in dict.fromkeys(row.product for row in rows)):
        if product.reserves == "none" and not product.has_any_fund:
            found = f"'{product.name}' holds no reserves, so no reserve is released on death."
            log.warn(product.cell, found, "See Reserves.", "no reserves")
    against = f"The expected figures are on the {inputs.study_settings.expected_on.replace('_', ' ')}."
    if any(one.row.is_shared for one in rows):
        against += " A product's totals are shared among its policies in proportion to what was expected."
    order = sources_in_order(inputs)
    by_row, by_product = _mortality(rows, against)
    surplus, walk = _surplus(rows, order, against)
    total = {"mortality_profit": by_row.frame["mortality_profit"].sum(), "surplus": surplus.frame["surplus"].sum()}
    results = replace(results, projection_warnings=tuple(dict.fromkeys((*results.projection_warnings, *log.warnings))))
    tables = [by_product, by_row, *_transitions(rows, against), walk, surplus, *_accumulated(inputs, rows, order)]
    unseen = ~np.isin(inputs.policies.rows, [one.row.policy_row for one in rows])
    first, *tables = leaving_out(tables, policies_left_out(inputs, unseen, "Left out, as they have no experience"))
    tables = [*leaving_out([first], *said), *tables, *shares]
    profit, whole = (money(figure, inputs) for figure in total.values())
    headline = f"The surplus is {whole}, and the mortality profit is {profit}."
    study = Study(results, tables, {name: float(figure) for name, figure in total.items()}, headline=headline)
    return before_reinsurance(study, "Mortality profit, surplus and asset shares", warn=True)


def _whose(one: Analysed) -> dict[str, Any]:
    stay = "" if one.row.years_in_state is None else f"{one.row.years_in_state:g} years in state"
    start = ", ".join(filter(None, (one.row.state.replace("_", " "), stay)))
    state = f" ({start})" if start else ""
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
    numbers = ["in_force", "reserve", "strain_at_risk", "expected_deaths", "actual_deaths"]
    none = pd.DataFrame(columns=["policy", "product", "year", "event", "of", "deaths_given", *numbers])
    frame = pd.DataFrame(lines) if lines else none.astype(dict.fromkeys(numbers, float))  # states may have no deaths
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
    note = (
        "The death strain at risk is the extra cost of a death over a survival, at the end of the year. It includes "
        "claim expenses."
    )
    blank = (
        ""
        if frame["deaths_given"].all()
        else " Where deaths are not given, they are assumed to equal the expected deaths."
    )
    chart = Chart("column", "product", ["mortality_profit"], "Mortality profit")
    by_row = ResultTable("Mortality profit by policy", f"{against} {note}{blank}", frame, headings | _STRAINS)
    note, headings = f"Expected less actual death strain. {against}{blank}", {"product": ("Product", "text")}
    return by_row, ResultTable("Mortality profit", note, totals, headings | _STRAINS, chart)


def _transitions(rows: Sequence[Analysed], against: str) -> Iterator[ResultTable]:
    lines = [
        _whose(one)
        | {"to": name.replace("_", " "), "strain_at_risk": at_risk}
        | {"expected_moves": one.row.in_force * expected, "actual_moves": one.row.in_force * actual}
        for one in rows
        for name, (at_risk, expected, actual) in one.moves.items()
    ]
    if not lines:
        return
    frame = pd.DataFrame(lines)
    expected, actual = frame["expected_moves"].to_numpy(), frame["actual_moves"].to_numpy()
    frame["actual_to_expected"] = ratio(actual, expected, np.nan)
    frame["transition_profit"] = (expected - actual) * frame["strain_at_risk"]
    headings = POLICY_AND_PRODUCT | {
        "year": ("Year", "whole"),
        "to": ("Ends the year in", "text"),
        "in_force": ("In force", "years"),
        "strain_at_risk": ("Strain at risk, each", "money"),
        "expected_moves": ("Expected", "years"),
        "actual_moves": ("Actual", "years"),
        "actual_to_expected": ("Actual / expected", "percent"),
        "transition_profit": ("Profit", "money"),
    }
    note = (
        "The strain at risk is the extra cost of a policy that ends the year in that state, compared with one that "
        "stays in its opening state."
    )
    note += " Where a number is not given, it is assumed to equal the expected number."
    yield ResultTable("Transition profit", f"{against} {note}", frame, headings)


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
    note = (
        f"Before tax, at the end of each year. {against} Each source is measured with the sources before it already "
        "changed to actual."
    )
    parts = frame[list(_sources(order))].sum()
    walk = pd.DataFrame({"source": [label for label, _ in _sources(order).values()], "amount": parts.to_numpy()})
    walk["running_total"] = [*parts.iloc[:-1].cumsum(), parts.iloc[-1]]
    missing = [source for source in order if any(source in one.as_expected for one in rows)]
    said = f" Assumed to be as expected where not given: {', '.join(missing)}." if missing else ""
    columns = {"source": ("Source", "text"), "amount": ("Surplus", "money")}
    columns["running_total"] = ("Running total", "money")
    chart = Chart("waterfall", "source", ["running_total"], "Surplus")
    by_row = ResultTable("Surplus by policy", note, frame, headings)
    return by_row, ResultTable("Analysis of surplus", note + said, walk, columns, chart)


def _accumulated(inputs: Inputs, rows: Sequence[Analysed], order: Sequence[str]) -> Iterator[ResultTable]:
    """The accumulated surplus of each run of consecutive years, for each policy still in force."""
    lines = []
    numbered = enumerate(one for one in rows if one.row.start == FIRST_STATE)
    for _, pairs in groupby(numbered, lambda pair: (pair[1].row.policy_row, pair[1].row.year - pair[0])):
        years, each = [one for _, one in pairs], np.zeros(len(order) + 1)
        for surplus, staying, growth in (one.stages.T for one in years):
            each = ratio(each * growth + surplus, staying * (staying > 1e-12), np.nan)
        span = {"from_year": years[0].row.year, "to_year": years[-1].row.year, "reserve": years[-1].closing_reserve}
        lines.append({"policy": years[0].policy, "product": years[0].product} | span | _split(each.tolist(), order))
    headings = POLICY_AND_PRODUCT | {"from_year": ("From year", "whole"), "to_year": ("To year", "whole")}
    headings["reserve"] = ("Closing reserve", "money")
    note = (
        "The surplus of all the years is accumulated with interest, from the opening reserve. It is shown for each "
        "policy still in force at the end."
    )
    later = np.isin(inputs.policies.rows, [one.row.policy_row for one in rows if one.row.start != FIRST_STATE])
    said = policies_left_out(inputs, later, "Surplus per policy leaves out the rows with a later State, or a stay")
    if lines:
        table = ResultTable("Surplus per policy", note, pd.DataFrame(lines), headings | _sources(order))
        yield from leaving_out([table], said)
