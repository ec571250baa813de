"""The first sheet: is it profitable, and why."""

import textwrap
from collections.abc import Mapping
from typing import Any

from workbench.reports import wording
from workbench.reports.charts import add_profit_charts
from workbench.reports.page import FIRST_ROW, Page
from workbench.studies.study import Study

MOST_PRODUCTS = 4
LABEL_WIDTH, WIDTH, CHART_WIDTH = 29, 15, 68
TABLE_ROW = 6


def write_summary(page: Page, study: Study, by_step: Page, warnings: Page) -> None:
    results, (outcome, verdict, further) = study.results, wording.overall(study)
    settings, money = results.inputs.settings, wording.money_style(results)
    products = results.products.to_dict("records") if 1 < len(results.by_product) <= MOST_PRODUCTS else []
    sources = results.sources
    parts = [sources.sum(axis="columns"), *(sources[row["product"]] for row in products)]
    columns: list[tuple[str, Mapping[Any, Any]]] = [("Portfolio", results.total)]
    columns += [(row["product"], row) for row in products]
    widest = max(len(wording.as_text(value, money)) for value in parts[0])
    width = max(WIDTH, widest + 3, 40 // len(columns))
    chart_column = len(columns) + 2
    page.sheet.set_column(0, 0, LABEL_WIDTH)
    page.sheet.set_column(1, len(columns), width)
    page.sheet.set_column(chart_column - 1, chart_column - 1, 2)
    page.sheet.set_column(chart_column, chart_column, CHART_WIDTH)
    text_width = 1.1 * (LABEL_WIDTH + width * len(columns))

    amounts = f"amounts in {settings.currency}, " if settings.currency else ""
    note = f"{settings.step.capitalize()} steps; {amounts}weighted by the count of each model point."
    page.heading(settings.title, note)
    tone = {1: "good", 0: "key", -1: "bad"}[outcome]
    page.paragraph(2, len(columns), verdict, text_width, "bold", "large", tone)
    page.paragraph(3, len(columns), f"{further} {wording.explanation(results)}".strip(), text_width)
    if not all(check.passed for check in results.checks):
        page.text(4, 0, wording.assurance(results), "bad", "bold")
    elif results.warnings:
        page.link(4, 0, warnings, f"{wording.assurance(results)} Read the Warnings sheet before relying on this.")
    else:
        page.text(4, 0, wording.assurance(results), "note")
    page.sheet.set_row(5, 6)

    def header(row: int, label: str) -> None:
        page.text(row, 0, label, "header", "left")
        for place, (name, _) in enumerate(columns, 1):
            page.text(row, place, name, "header")
        page.sheet.set_row(row, 3 + 15 * max(-(-len(name) // (width - 2)) for name, _ in columns))

    def line(row: int, label: str, values: list[float | str], style: str, *look: str) -> None:
        page.text(row, 0, label, "top", *look)
        lines = max(len(textwrap.wrap(value, width - 2)) if isinstance(value, str) else 1 for value in values)
        if lines > 1:
            page.sheet.set_row(row, 15 * lines)
        for place, value in enumerate(values, 1):
            is_loss = label in ("NPV", "Profit margin", "VNB") and not isinstance(value, str) and value < -1e-9
            loss = ("bad",) if is_loss else ()
            page.value(row, place, value, money if style == "money" else style, "right", "wrap", "top", *look, *loss)

    row = TABLE_ROW
    header(row, "Measure")
    counts = [group["count"] for _, group in columns]
    line(row := row + 1, "Policies", counts, "large money" if all(c == int(c) for c in counts) else "years", "ruled")
    for measure in wording.measures_of(results):
        look = ("ruled", "bold") if measure.key in ("npv", "margin", "vnb") else ("ruled",)
        figures = [wording.shown(group, measure.key) for _, group in columns]
        line(row := row + 1, measure.label, figures, measure.style, *look)
        page.tip(row, 0, measure.meaning)
    page.sheet.set_row(row + 1, 8)
    header(row := row + 2, "Where the NPV comes from")
    for name, label in wording.source_labels(results).items():
        if name in ("premiums", "expenses", "claims", "interest", "reserves") or sources.loc[name].any():
            line(row := row + 1, label, [part[name] for part in parts], "money", "ruled")
    line(row := row + 1, "NPV", [group["npv"] for _, group in columns], "money", "total")
    notes = "Each part is valued at the risk discount rate."
    if sources.loc["allocation"].any():
        notes += " Where there is a fund, claims are what is paid beyond it, less surrender penalties."
    if len(results.by_product) > MOST_PRODUCTS:
        notes += " Each product is on the By product sheet."
    page.paragraph(row + 1, len(columns), notes, text_width, "note")

    signature = results.emergence()["profit_signature"].to_numpy()
    period = "Projection month" if settings.steps_per_year > 1 else "Projection year"
    add_profit_charts(page, (2, chart_column), by_step, FIRST_ROW, signature, period, 0, 3, 4)
    page.sheet.print_area(0, 0, max(row + 2, 28), chart_column)
    page.sheet.fit_to_pages(1, 1)
