"""The sheets of results: by product, by policy, and step by step."""

import math
from collections.abc import Mapping
from typing import Any

from workbench.engine.profit import SOURCES
from workbench.engine.results import Results
from workbench.model.sheets import POLICIES
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Heading, Page
from workbench.reports.styles import RED
from workbench.reports.wording import MEASURES, money_style, shown


def _measure_headings(money: str) -> list[Heading]:
    return [Heading(measure.label, money if measure.style == "money" else measure.style) for measure in MEASURES]


def _measures(row: Mapping[Any, Any]) -> list[float | str]:
    return [shown(row, measure.key) for measure in MEASURES]


def _mark_losses(page: Page, headings: list[Heading], rows: int) -> None:
    loss = {
        "type": "cell",
        "criteria": "<",
        "value": -0.00005,
        "format": page.book.book.add_format({"font_color": RED}),
    }
    for column, heading in enumerate(headings):
        if heading.label in ("NPV", "Profit margin"):
            page.sheet.conditional_format(FIRST_ROW, column, FIRST_ROW + rows - 1, column, loss)


def write_products(page: Page, results: Results) -> None:
    page.heading("Results by product", "Weighted by count. The columns after the strain are the parts of the NPV.")
    money, sources = money_style(results), results.sources
    headings = [Heading("Product"), Heading("Policies", "plain"), *_measure_headings(money)]
    headings += [Heading(label, money) for label in SOURCES.values()]
    rows = [
        [row["product"], row["count"], *_measures(row), *sources[row["product"]]]
        for row in results.products.to_dict("records")
    ]
    page.table(headings, rows)
    _mark_losses(page, headings, len(rows))


def write_policies(page: Page, results: Results, projections: Mapping[int, Page]) -> None:
    page.heading("Results by policy", "Figures are for one policy. A name in blue leads to its projection.")
    policies = results.inputs.policies
    own = [name for name in policies.columns if POLICIES.find(name) is None]
    names = ["policy", "product", "entry_age", "term", "premium_term", "sum_assured", *own, "count"]
    headings, columns = [], []
    for name in names:
        column = policies.columns[name]
        texts = [column.text(index) for index in range(len(policies))]
        numbers = [math.nan] * len(texts) if name in ("policy", "product") else column.numbers.tolist()
        if name in own:  # 007 and 5% are shown as they were typed
            numbers = [
                n if text in (repr(n), repr(n).removesuffix(".0")) else math.nan
                for n, text in zip(numbers, texts, strict=True)
            ]
        blank = "life" if name in ("term", "premium_term") else ""
        columns.append([(text or blank) if math.isnan(n) else n for n, text in zip(numbers, texts, strict=True)])
        is_text = all(map(math.isnan, numbers)) and not blank and name != "sum_assured"
        headings.append(Heading(column.name, "text" if is_text else "money" if name == "sum_assured" else "plain"))
    singles = {name for name, product in results.inputs.products.items() if product.premium_frequency == "single"}
    columns[4] = [
        "single" if product in singles else years for product, years in zip(columns[1], columns[4], strict=True)
    ]
    solved = ["solved" if math.isnan(premium) else "given" for premium in policies["premium"].tolist()]
    headings += [Heading("Premium was"), *_measure_headings("money")]
    records = results.policies.to_dict("records")
    rows = [[*terms, *_measures(record)] for *terms, record in zip(*columns, solved, records, strict=True)]
    page.table(headings, rows)
    page.sheet.autofilter(HEADER_ROW, 0, FIRST_ROW + len(rows) - 1, len(headings) - 1)
    _mark_losses(page, headings, len(rows))
    for position, target in projections.items():
        page.link(FIRST_ROW + position, 0, target, policies.name(position), "ruled", "top")


def write_emergence(page: Page, results: Results) -> None:
    settings, money = results.inputs.settings, money_style(results)
    period = "month" if settings.steps_per_year > 1 else "year"
    note = (
        f"The vector is per policy in force at the start of the {period}; the signature is the total expected profit."
    )
    page.heading(f"Profit by {period}", note)
    portfolio = results.emergence()
    headings = [Heading(period.capitalize(), "whole")]
    columns = [(portfolio["time"] * settings.steps_per_year).round().tolist()]
    groups = [("Portfolio", portfolio)]
    groups += [(name, results.emergence(name)) for name in results.by_product] if len(results.by_product) > 1 else []
    for name, frame in groups:
        for key, label, style in (
            ("in_force", "Policies in force", "money" if results.total["count"] >= 100 else "probability"),
            ("profit_vector", "Profit vector", "money"),
            ("profit_signature", "Profit signature", money),
            ("partial_npv", "Cumulative NPV", money),
        ):
            headings.append(Heading(label, style, group=name))
            columns.append(frame[key].reindex(portfolio.index).tolist())
    page.table(headings, list(zip(*columns, strict=True)))
