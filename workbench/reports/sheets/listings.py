"""The sheets of results: by product, by policy, and step by step."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from workbench.engine.results import Results
from workbench.formulas.policies import PolicyColumn
from workbench.model.products import OWN_FREQUENCY
from workbench.model.sheets import IN_FORCE_COLUMNS, POLICIES
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Heading, Page
from workbench.reports.policy_file import LISTED_BESIDE_FILE
from workbench.reports.styles import RED
from workbench.reports.wording import measures_of, money_style, shown, source_labels


def _measure_headings(results: Results, money: str) -> list[Heading]:
    headings = {
        one.key: Heading(one.label, money if one.style == "money" else one.style) for one in measures_of(results)
    }
    return [heading._replace(style="irr") if key.endswith("irr") else heading for key, heading in headings.items()]


def _measures(results: Results, row: Mapping[Any, Any]) -> list[float | str]:
    return [shown(row, measure.key) for measure in measures_of(results)]


def mark_losses(page: Page, headings: list[Heading], rows: int) -> None:
    red = page.book.book.add_format({"font_color": RED})
    loss = {"type": "cell", "criteria": "<", "value": -0.00005, "format": red}
    for column, heading in enumerate(headings):
        if heading.label in ("NPV", "Profit margin", "VNB"):
            page.sheet.conditional_format(FIRST_ROW, column, FIRST_ROW + rows - 1, column, loss)


def write_products(page: Page, results: Results) -> None:
    page.heading("Results by product", "The totals are weighted by Count. The last columns are the parts of the NPV.")
    money, sources = money_style(results), results.sources
    headings = [Heading("Product"), Heading("Policies", "plain"), *_measure_headings(results, money)]
    headings += [Heading(label, money) for label in source_labels(results).values()]
    products = results.products.to_dict("records")
    rows = [[row["product"], row["count"], *_measures(results, row), *sources[row["product"]]] for row in products]
    page.table(headings, rows)
    mark_losses(page, headings, len(rows))


def _policy_column(column: PolicyColumn, name: str, *, is_own: bool) -> tuple[Heading, list[float | str]]:
    texts = [column.text(index) for index in range(len(column.codes))]
    numbers = [math.nan] * len(texts) if name in ("policy", "product") else column.numbers.tolist()
    if is_own:  # 007 and 5% are shown as they were typed
        pairs = zip(numbers, texts, strict=True)
        numbers = [n if text in (repr(n), repr(n).removesuffix(".0")) else math.nan for n, text in pairs]
    blank = "life" if name in ("term", "premium_term") else ""
    style = "money" if name in ("sum_assured", "current_fund", "accrued_bonuses") else "plain"
    is_text = all(map(math.isnan, numbers)) and not blank and style == "plain"
    values = [(blank or text) if math.isnan(n) else n for n, text in zip(numbers, texts, strict=True)]
    return Heading(column.name, "text" if is_text else style), values


def write_policies(page: Page, results: Results, projections: Mapping[int, Page], beside: Path | None) -> None:
    everyone = results.inputs.policies
    positions = sorted({*range(LISTED_BESIDE_FILE if beside else len(everyone)), *projections})
    note = "Figures are for one policy. Click a name in blue to see its projection."
    if len(projections) < len(everyone):
        note += " To see the projection of another policy, type yes under Detail in Policies."
    if beside:
        note += (
            f" Only the first {LISTED_BESIDE_FILE:,} of {len(everyone):,} policies are shown here. All of them are in "
            f"{beside.name}."
        )
    page.heading("Results by policy", f"{note} {results.inputs.kept_to}".strip())
    policies = everyone.take(np.array(positions))
    own = [name for name, column in policies.columns.items() if POLICIES.find(name) is None and column.position]
    own = [name for name in own if name not in results.inputs.unused_columns]
    in_force = [name for name in IN_FORCE_COLUMNS if (policies.columns[name].codes >= 0).any()]
    names = ["policy", "product", "entry_age", "term", "premium_term", "sum_assured", *in_force, *own, "count"]
    listed = [_policy_column(policies.columns[name], name, is_own=name in own) for name in names]
    headings, columns = [heading for heading, _ in listed], [values for _, values in listed]
    singles = {name for name, product in results.inputs.products.items() if product.premium_frequency == "single"}
    is_single = np.isin(columns[1], list(singles))
    if OWN_FREQUENCY in policies.columns:
        is_single = np.where(np.isnan(policies[OWN_FREQUENCY]), is_single, policies[OWN_FREQUENCY] == 0)
    columns[4] = ["single" if single else years for single, years in zip(is_single, columns[4], strict=True)]
    solved = ["solved" if math.isnan(premium) else "given" for premium in policies["premium"].tolist()]
    headings += [Heading("Premium was"), *_measure_headings(results, "money")]
    rows = [
        [*terms, *_measures(results, results.of_policy(at))]
        for *terms, at in zip(*columns, solved, positions, strict=True)
    ]
    page.table(headings, rows)
    page.sheet.autofilter(HEADER_ROW, 0, FIRST_ROW + len(rows) - 1, len(headings) - 1)
    mark_losses(page, headings, len(rows))
    for position, target in projections.items():
        page.link(FIRST_ROW + positions.index(position), 0, target, everyone.name(position), "ruled", "top")


def _groups(results: Results) -> list[tuple[str, str | None]]:
    return [("Portfolio", None), *((name, name) for name in results.by_product if len(results.by_product) > 1)]


def write_years(page: Page, results: Results) -> None:
    page.heading("Profit by projection year", "Each year's profit is the sum of its months, without interest.")
    years, money = results.by_year(), money_style(results)
    headings, columns = [Heading("Year", "whole")], [years["year"].tolist()]
    for name, product in _groups(results):
        frame = results.by_year(product).reindex(years.index)
        for key, label, style in (
            ("in_force", "Policies in force at start", "money"),
            ("profit_signature", "Profit", money),
            ("partial_npv", "Cumulative NPV", money),
        ):
            headings.append(Heading(label, style, group=name))
            columns.append(frame[key].tolist())
    page.table(headings, list(zip(*columns, strict=True)))


def write_emergence(page: Page, results: Results) -> None:
    settings, money = results.inputs.settings, money_style(results)
    period = "month" if settings.steps_per_year > 1 else "year"
    note = f"The profit vector is the profit per policy in force at the start of the {period}"
    page.heading(f"Profit by {period}", f"{note}. The profit signature is the total expected profit.")
    portfolio = results.emergence()
    headings = [Heading(period.capitalize(), "whole")]
    columns = [(portfolio["time"] * settings.steps_per_year).round().tolist()]
    for name, product in _groups(results):
        frame = results.emergence(product)
        for key, label, style in (
            ("in_force", "Policies in force", "money" if results.total["count"] >= 100 else "probability"),
            ("profit_vector", "Profit vector", "money"),
            ("profit_signature", "Profit signature", money),
            ("partial_npv", "Cumulative NPV", money),
        ):
            headings.append(Heading(label, style, group=name))
            columns.append(frame[key].reindex(portfolio.index).tolist())
    page.table(headings, list(zip(*columns, strict=True)))
