"""The first sheet: the answer, where the NPV comes from, and a link to every other sheet."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from workbench.engine.results import Results
from workbench.reports import charts, wording
from workbench.reports.page import FIRST_ROW, Page
from workbench.reports.styles import GREY
from workbench.studies.study import Study

MOST_PRODUCTS = 4
LABEL_WIDTH, WIDTH = 29, 15
TABLE_ROW = 6
SOURCES_TITLE, CONTENTS = "Where the NPV comes from", "Sheets of this report"
_CHARTS_ROW, _ROWS_OF_CHARTS, _MOST_ROWS_PRINTED = 2, 41, 60


def write_summary(page: Page, study: Study, by_step: Page, warnings: Page) -> None:
    table = _Table(page, results := study.results)
    _write_answer(table, study, warnings)
    row = _write_sources(table, _write_measures(table) + 2)
    row = _write_contents(table, row + 2)

    corner, settings = (_CHARTS_ROW, table.last + 2), results.inputs.settings
    page.sheet.set_column(table.last + 1, table.last + 1, 2)
    page.sheet.set_column(corner[1], corner[1], charts.COLUMN_WIDTH)
    _add_waterfall(page, corner, results)
    period = "Projection month" if settings.steps_per_year > 1 else "Projection year"
    signature = results.emergence()["profit_signature"].to_numpy()
    charts.add_profit_charts(page, corner, charts.ProfitSource(by_step, FIRST_ROW, period, 0, 3, 4), signature, below=1)
    page.sheet.print_area(0, 0, min(max(row, _ROWS_OF_CHARTS), _MOST_ROWS_PRINTED), corner[1])
    page.sheet.fit_to_pages(1, 1)


class _Table:
    """A column for the portfolio, and one for each product if there are a few."""

    def __init__(self, page: Page, results: Results) -> None:
        self.page, self.results, self.money = page, results, wording.money_style(results)
        products = results.products.to_dict("records") if 1 < len(results.by_product) <= MOST_PRODUCTS else []
        self.names = ["Portfolio", *(row["product"] for row in products)]
        self.measures: list[Mapping[Any, Any]] = [results.total, *products]
        self.parts = [results.sources.sum(axis="columns"), *(results.sources[name] for name in self.names[1:])]
        widest = max(len(wording.as_text(value, self.money)) for value in self.parts[0])
        self.last, self.width = len(self.names), max(WIDTH, widest + 3, 48 // len(self.names))
        page.sheet.set_column(0, 0, LABEL_WIDTH)
        page.sheet.set_column(1, self.last, self.width)

    def paragraph(self, row: int, text: str, *look: str) -> None:
        self.page.paragraph(row, self.last, text, 1.1 * (LABEL_WIDTH + self.width * self.last), *look)

    def header(self, row: int, label: str) -> None:
        self.page.text(row, 0, label, "header", "left")
        for place, name in enumerate(self.names, 1):
            self.page.text(row, place, name, "header")
        self.page.sheet.set_row(row, 3 + 15 * max(-(-len(name) // (self.width - 2)) for name in self.names))

    def line(self, row: int, label: str, values: list[float | str], style: str, *look: str) -> None:
        self.page.text(row, 0, label, "top", *look)
        lines = max(len(textwrap.wrap(value, self.width - 2)) if isinstance(value, str) else 1 for value in values)
        if lines > 1:
            self.page.sheet.set_row(row, 15 * lines)
        for place, value in enumerate(values, 1):
            is_loss = label in ("NPV", "Profit margin", "VNB") and not isinstance(value, str) and value < -1e-9
            styles = (self.money if style == "money" else style, "right", "wrap", "top", *look, *["bad"] * is_loss)
            self.page.value(row, place, value, *styles)


def _write_answer(table: _Table, study: Study, warnings: Page) -> None:
    page, results, settings = table.page, study.results, study.results.inputs.settings
    amounts = f"Amounts are in {settings.currency}, and are" if settings.currency else "Amounts are"
    note = f"The step is {settings.step}. {amounts} weighted by the count of each model point."
    page.heading(settings.title, f"{wording.valuation_date(results)} {note}".strip())
    tone = {1: "good", 0: "key", -1: "bad"}[wording.outcome_of_headline(study)]
    table.paragraph(2, wording.headline(study), "bold", "large", tone)
    table.paragraph(3, wording.after_headline(study))
    if not all(check.passed for check in results.checks):
        page.text(4, 0, wording.assurance(results), "bad", "bold")
    elif results.warnings:
        page.link(4, 0, warnings, f"{wording.assurance(results)} Read the Warnings sheet before relying on this.")
    else:
        page.text(4, 0, wording.assurance(results), "note")
    page.sheet.set_row(5, 6)


def _write_measures(table: _Table) -> int:
    """Returns the last row that it uses, as the next two functions do."""
    table.header(row := TABLE_ROW, "Measure")
    counts = [group["count"] for group in table.measures]
    style = "large money" if all(count == int(count) for count in counts) else "years"
    table.line(row := row + 1, "Policies", counts, style, "ruled")
    for measure in wording.measures_of(table.results):
        look = ("ruled", "bold") if measure.key in ("npv", "margin", "vnb") else ("ruled",)
        figures = [wording.shown(group, measure.key) for group in table.measures]
        table.line(row := row + 1, measure.label, figures, measure.style, *look)
        table.page.tip(row, 0, measure.meaning)
    return row


def _write_sources(table: _Table, row: int) -> int:
    results, sources = table.results, table.results.sources
    table.page.sheet.set_row(row - 1, 8)
    table.header(row, SOURCES_TITLE)
    for name, label in wording.source_labels(results).items():
        if name in ("premiums", "expenses", "claims", "interest", "reserves") or sources.loc[name].any():
            table.line(row := row + 1, label, [part[name] for part in table.parts], "money", "ruled")
    table.line(row := row + 1, "NPV", [group["npv"] for group in table.measures], "money", "total")
    notes = "Each part is valued at the risk discount rate" + (", before tax." if sources.loc["tax"].any() else ".")
    if sources.loc["allocation"].any():
        notes += " Where there is a fund, claims are the amounts paid beyond the fund, less surrender penalties."
    if len(results.by_product) > MOST_PRODUCTS:
        notes += " Each product is on the By product sheet."
    table.paragraph(row + 1, notes, "note")
    return row + 1


def _write_contents(table: _Table, row: int) -> int:
    page = table.page
    page.sheet.set_row(row - 1, 8)
    for place in range(table.last + 1):
        page.text(row, place, "" if place else CONTENTS, "header", "left")
    for other in (other for other in page.book.pages if other is not page):
        page.link(row := row + 1, 0, other, other.name)
        if other.title != other.name:
            page.text(row, 1, other.title, "note")
    return row


def _add_waterfall(page: Page, corner: tuple[int, int], results: Results) -> None:
    labels, levels = wording.npv_walk(results)
    first, column = TABLE_ROW + 1, charts.HIDDEN_COLUMN + 3
    for row, label in enumerate(labels, first):
        page.text(row, column, label)
    drawing = page.book.book.add_chart({"type": "column", "subtype": "stacked"})
    charts.add_waterfall(page, drawing, levels, first, [page.name, first, column, first + len(labels) - 1, column])
    x_axis = {"interval_unit": 1, "num_font": {"size": 8, "color": GREY}}
    y_axis = {"num_format": "#,##0" if np.abs(levels).max() >= 10 else "0.00"}
    size = (charts.WIDTH, charts.HEIGHT)
    charts.finish_chart(drawing, SOURCES_TITLE, x_axis, y_axis, legend=False, size=size)
    page.sheet.insert_chart(*corner, drawing, {"description": SOURCES_TITLE})
