"""Native Excel charts of the profit signature and the cumulative NPV."""

from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.reports.page import Page
from workbench.reports.styles import GREY, NAVY, RED, RULE, TEAL

WIDTH, HEIGHT = 480, 270
COLUMN_WIDTH = 68  # of a column that holds one
_WIDTH_SIDE_BY_SIDE = 360
HIDDEN_COLUMN = 30  # the first of those that hold the workings of a waterfall


class ProfitSource(NamedTuple):
    """Where a sheet holds the figures that are drawn."""

    page: Page
    first_row: int
    period: str
    step_column: int
    signature_column: int
    npv_column: int


def steps_worth_showing(signature: Array) -> int:
    """The number of steps to draw. A whole life policy goes on for decades with almost nothing in force."""
    remaining = np.cumsum(np.abs(signature)[::-1])[::-1]
    return int((remaining > 1e-4 * remaining[0]).sum()) if len(signature) > 40 and remaining[0] else len(signature)


def add_profit_charts(
    page: Page,
    corner: tuple[int, int],
    source: ProfitSource,
    signature: Array,
    *,
    side_by_side: bool = False,
    below: int = 0,
) -> None:
    """Draw the signature, with the cumulative NPV under it or beside it. `below` counts the charts above them."""
    count, width = steps_worth_showing(signature), _WIDTH_SIDE_BY_SIDE if side_by_side else WIDTH

    def cells(column: int) -> list[Any]:
        return [source.page.name, source.first_row, column, source.first_row + count - 1, column]

    bars = {"fill": {"color": TEAL}, "gap": 40, "invert_if_negative": True, "invert_if_negative_color": RED}
    line: dict[str, Any] = {"line": {"color": NAVY, "width": 2.25}}
    charts = (
        ("column", "Profit signature", "Expected profit", source.signature_column, bars),
        ("line", "Cumulative NPV", "Present value to date", source.npv_column, line),
    )
    x_axis = {
        "name": source.period,
        "interval_unit": label_interval(count * WIDTH // width, monthly="month" in source.period.lower()),
    }
    for place, (kind, title, axis, column, look) in enumerate(charts):
        chart = page.book.book.add_chart({"type": kind})
        chart.add_series({"name": title, "categories": cells(source.step_column), "values": cells(column), **look})
        y_axis = {"name": axis, "num_format": "#,##0" if np.abs(signature).max() >= 10 else "0.00"}
        finish_chart(chart, title, x_axis, y_axis, legend=False, size=(width, HEIGHT))
        offset: dict[str, Any] = (
            {"x_offset": place * (width + 10)} if side_by_side else {"y_offset": (below + place) * (HEIGHT + 10)}
        )
        page.sheet.insert_chart(*corner, chart, offset | {"description": title})


def label_interval(count: int, *, monthly: bool = False) -> int:
    intervals = (1, 3, 6, 12, 24, 60, 120) if monthly else (1, 2, 5, 10, 20, 60, 120)
    most = 12 if count < 100 else 8  # labels of three digits need more room
    return next((interval for interval in intervals if count <= most * interval), count)


def finish_chart(
    chart: Any, title: str, x_axis: dict[str, Any], y_axis: dict[str, Any], *, legend: bool, size: tuple[int, int]
) -> None:
    """Apply the style that all charts share. The axis that has a number format is the axis of values."""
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


def waterfall_bars(levels: Array) -> tuple[Array, Array, list[str]]:
    """The bottom, top and colour of each bar. The first and the last start at zero, and the others are changes."""
    starts = np.concatenate([[0.0], levels[:-2], [0.0]])
    colours = [NAVY, *(TEAL if rises else RED for rises in (levels > starts)[1:-1]), NAVY]
    return np.minimum(starts, levels), np.maximum(starts, levels), colours


def add_waterfall(page: Page, drawing: Any, levels: Array, first_row: int, categories: list[Any]) -> None:
    """Each bar stands on an invisible bar. The chart's data is in hidden columns."""
    low, high, colours = waterfall_bars(levels)
    unseen = np.clip(0, low, high)
    page.sheet.set_column(HIDDEN_COLUMN, HIDDEN_COLUMN + 3, None, None, {"hidden": True})
    drawing.show_hidden_data()
    for column, values in enumerate((unseen, high - unseen, low - unseen), HIDDEN_COLUMN):
        page.sheet.write_column(first_row, column, values.tolist())
        is_seen = column > HIDDEN_COLUMN
        look = {"points": [{"fill": {"color": c}} for c in colours]} if is_seen else {"fill": {"none": True}}
        cells = [page.name, first_row, column, first_row + levels.size - 1, column]
        drawing.add_series({"values": cells, "gap": 50, "categories": categories, **look})
