"""A study's table as a sheet, with its chart."""

import math
from typing import Any

import numpy as np

from workbench.reports.charts import add_waterfall, finish_chart, label_interval
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Heading, Page
from workbench.reports.styles import AMBER, GREEN, GREY, NAVY, RED, TEAL
from workbench.reports.wording import NONE
from workbench.studies.study import Chart, ResultTable

MOST_ROWS = 5000
_COLOURS = (TEAL, NAVY, AMBER, GREEN, RED, GREY)
_CHART_ROWS = 16


def shown_rows(table: ResultTable, most: int = MOST_ROWS) -> list[list[Any]]:
    """Where a figure is missing, the reason is shown instead."""
    names, missing = list(table.headings), "" if table.has_blanks else NONE
    return [
        [
            table.reasons.get((row, name), missing) if isinstance(value, float) and math.isnan(value) else value
            for name, value in zip(names, values, strict=True)
        ]
        for row, values in enumerate(table.frame[names].head(most).itertuples(index=False, name=None))
    ]


def write_result_table(page: Page, table: ResultTable) -> None:
    rows, chart = shown_rows(table), table.chart
    cut = f" Only the first {MOST_ROWS:,} of {len(table.frame):,} rows are shown. Use --json to get them all."
    cut = cut if len(table.frame) > MOST_ROWS else ""
    page.heading(table.name, "")
    headings = [Heading(label, style) for label, style in table.headings.values()]
    widths = page.table(headings, rows)
    # Beside a long table, and under a short one.
    beside = len(rows) > 20 or chart is None
    spare = max(math.ceil((90 - sum(widths)) / 9), 0)  # columns beyond a narrow table, for its note
    page.paragraph(1, len(headings) - 1 + spare, table.notes + cut, 1.1 * (sum(widths) + 9 * spare), "note")
    if chart:
        drawing = _draw(page, table, chart, len(rows))
        corner = (FIRST_ROW, len(headings) + 1) if beside else (FIRST_ROW + len(rows) + 1, 0)
        page.sheet.fit_to_pages(1, 0 if beside else 1)
        page.sheet.insert_chart(*corner, drawing, {"description": table.name})


def _draw(page: Page, table: ResultTable, chart: Chart, count: int) -> Any:
    names = list(table.headings)
    kind = {"tornado": {"type": "bar"}, "waterfall": {"type": "column", "subtype": "stacked"}}
    kind["line"] = {"type": "scatter", "subtype": "straight"}  # ages and times need not be evenly spaced
    drawing = page.book.book.add_chart(kind.get(chart.kind, {"type": chart.kind}))

    def cells(column: int) -> list[Any]:
        return [page.name, FIRST_ROW, column, FIRST_ROW + count - 1, column]

    across = {"categories": cells(names.index(chart.x))}
    if chart.kind == "waterfall":
        add_waterfall(page, drawing, table.frame[chart.series[0]].to_numpy(), FIRST_ROW, across["categories"])
        page.sheet.print_area(0, 0, FIRST_ROW + count + _CHART_ROWS + 2, 8)
    else:
        for number, name in enumerate(chart.series):
            colour = {"color": _COLOURS[number % len(_COLOURS)]}
            look = {"line": colour | {"width": 2}} if chart.kind == "line" else {"fill": colour, "gap": 50}
            overlap = {"overlap": 100} if chart.kind == "tornado" else {}
            heading, values = [page.name, HEADER_ROW, names.index(name)], cells(names.index(name))
            drawing.add_series({"name": heading, "values": values, **across, **look, **overlap})
    (x_label, x_style), style = table.headings[chart.x], table.headings[chart.series[0]][1]
    interval = 1 if x_style == "text" else label_interval(count)
    x_axis = {"name": x_label, "reverse": chart.kind == "tornado", "interval_unit": interval}
    if chart.kind == "line":
        span = table.frame[chart.x]
        x_axis = {"name": x_label} | ({"min": span.min(), "max": span.max()} if count > 1 else {})
    largest = np.nanmax(np.abs(table.frame[list(chart.series)].fillna(0).to_numpy()))
    y_format = "0.0%" if "percent" in style else "#,##0" if largest >= 10 else "0.00"
    y_axis = {"name": chart.axis, "num_format": y_format}
    x_axis |= {"crossing": "max"} if chart.kind == "tornado" else {}  # so the amounts are along the bottom
    # XlsxWriter calls the horizontal axis x, whichever it holds.
    axes = (y_axis, x_axis) if chart.kind == "tornado" else (x_axis, y_axis)
    finish_chart(drawing, table.name, *axes, legend=len(chart.series) > 1, size=(640, 20 * _CHART_ROWS))
    return drawing
