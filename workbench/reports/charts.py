"""Native Excel charts of the profit signature and the cumulative NPV."""

from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.reports.page import Page
from workbench.reports.styles import GREY, NAVY, RED, RULE, TEAL

WIDTH, HEIGHT = 480, 270


def steps_worth_showing(signature: Array) -> int:
    """Whole-life policies trail on for decades with next to nothing in force."""
    remaining = np.cumsum(np.abs(signature)[::-1])[::-1]
    return int((remaining > 1e-4 * remaining[0]).sum()) if len(signature) > 40 and remaining[0] else len(signature)


def add_profit_charts(
    page: Page,
    corner: tuple[int, int],
    source: Page,
    first_row: int,
    signature: Array,
    period: str,
    step_column: int,
    signature_column: int,
    npv_column: int,
) -> None:
    """Both charts, one above the other, drawn from columns of the `source` sheet."""
    count = steps_worth_showing(signature)

    def cells(column: int) -> list[Any]:
        return [source.name, first_row, column, first_row + count - 1, column]

    bars = {"fill": {"color": TEAL}, "gap": 40, "invert_if_negative": True, "invert_if_negative_color": RED}
    line: dict[str, Any] = {"line": {"color": NAVY, "width": 2.25}}
    charts = (
        ("column", "Profit signature", "Expected profit", signature_column, bars),
        ("line", "Cumulative NPV", "Present value to date", npv_column, line),
    )
    x_axis = {"name": period, "interval_unit": label_interval(count, monthly="month" in period.lower())}
    for place, (kind, title, axis, column, look) in enumerate(charts):
        chart = page.book.book.add_chart({"type": kind})
        chart.add_series({"name": title, "categories": cells(step_column), "values": cells(column), **look})
        y_axis = {"name": axis, "num_format": "#,##0" if np.abs(signature).max() >= 10 else "0.00"}
        finish_chart(chart, title, x_axis, y_axis, legend=False, size=(WIDTH, HEIGHT))
        page.sheet.insert_chart(*corner, chart, {"y_offset": place * (HEIGHT + 10), "description": title})


def label_interval(count: int, *, monthly: bool = False) -> int:
    intervals = (1, 3, 6, 12, 24, 60, 120) if monthly else (1, 2, 5, 10, 20, 60, 120)
    return next((interval for interval in intervals if count <= 12 * interval), count)


def finish_chart(
    chart: Any, title: str, x_axis: dict[str, Any], y_axis: dict[str, Any], *, legend: bool, size: tuple[int, int]
) -> None:
    """The look that all charts share. Of the two axes, the one with a number format holds the values."""
    small = {"size": 9, "color": GREY, "bold": False}
    of_values = {"line": {"none": True}, "major_gridlines": {"visible": True, "line": {"color": RULE}}}
    of_categories = {"label_position": "low", "major_tick_mark": "none", "line": {"color": GREY}}
    for set_axis, axis in ((chart.set_x_axis, x_axis), (chart.set_y_axis, y_axis)):
        look = of_values if "num_format" in axis else of_categories
        set_axis({"name_font": small, "num_font": small} | look | axis)
    chart.set_title({"name": title.replace("!", "").lstrip("="), "name_font": {"size": 12, "color": NAVY}})
    chart.set_legend({"position": "bottom", "font": small} if legend else {"none": True})
    chart.set_chartarea({"border": {"color": RULE}})
    chart.set_size({"width": size[0], "height": size[1]})
