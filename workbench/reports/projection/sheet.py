"""Writes a policy's projection: a panel of its terms, measures and charts, then the tables side by side."""

from collections.abc import Callable, Container, Mapping
from typing import Any

from workbench.engine.detail import Detail
from workbench.engine.readers.figures import Column
from workbench.reports.charts import add_profit_charts
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Page, width_for
from workbench.reports.projection.cells import Live, SheetColumn, Typed
from workbench.reports.projection.layout import Block, Layout, profit_column
from workbench.reports.projection.panel import Entry, sections

PANEL_WIDTHS = (30, 22, 2, 68, 2)
PAGE_WIDTH = 136  # characters across a landscape page at full size
PRINTED_WIDTH = 180
NOTE = "Change a shaded cell, and this sheet's formulas and charts follow. Select a heading to see its meaning."
_IN_PART = (
    "This policy has too many stages to show. Only the first of each state has formulas, and the later ones are "
    "values. So to change an assumption, change the model and run it again."
)

Addresses = Mapping[Column | str, str]


def write_projection(page: Page, detail: Detail, measures: Mapping[str, Any], unused: Container[str]) -> None:
    """`unused` holds the columns of Policies that are no input."""
    layout = Layout(detail, FIRST_ROW, len(PANEL_WIDTHS))
    page.heading(f"Policy {detail.name}: {detail.product.name}", _IN_PART if layout.figures.later_stages else NOTE)
    panel, last_row = _write_panel(page, sections(layout, measures, unused), layout)
    widths = {block.title: _write_block(page, block, layout, panel) for block in layout.blocks}

    skipped = int(bool(detail.start) or not detail.projection.cohort.settings.has_time_zero)
    charted = (layout.step, profit_column("signature"), profit_column("partial_npv"))
    add_profit_charts(
        page,
        (FIRST_ROW, 3),
        page,
        FIRST_ROW + skipped,
        detail.lines["signature"][detail.start + skipped :],
        f"Policy {layout.step.key.name}",
        *(layout.places[column] for column in charted),
    )
    page.sheet.set_row(HEADER_ROW, 48)
    page.sheet.freeze_panes(FIRST_ROW, 0)
    page.sheet.repeat_rows(HEADER_ROW - 1, HEADER_ROW)
    printed_width = max(PRINTED_WIDTH, *widths.values())
    page.sheet.set_print_scale(max(int(100 * PAGE_WIDTH / printed_width), 30))
    areas = [(0, 0, max(last_row, FIRST_ROW + 28), len(PANEL_WIDTHS) - 1)]
    room = 0.0
    for block in layout.blocks:
        shares_page = widths[block.title] <= room
        room = (room if shares_page else printed_width) - widths[block.title]
        start = areas.pop()[1] if shares_page else block.first
        areas.append((HEADER_ROW - 1, start, FIRST_ROW + detail.steps - detail.start, block.last))
    page.print_areas(areas)


def _write_panel(page: Page, entries: dict[str, list[Entry]], layout: Layout) -> tuple[Addresses, int]:
    """Returns the address of each entry, and the last row used."""
    for column, width in enumerate(PANEL_WIDTHS):
        page.sheet.set_column(column, column, width)
    panel: dict[Column | str, str] = {}
    starts, row = {}, FIRST_ROW
    for title, own in entries.items():
        starts[title] = row
        panel |= {entry.key: f"$B${row + place + 1}" for place, entry in enumerate(own, 1) if entry.key}
        row += len(own) + 2
    for title, own in entries.items():
        page.text(starts[title], 0, title, "header", "left")
        page.text(starts[title], 1, "", "header")
        for row_of_entry, entry in enumerate(own, starts[title] + 1):
            page.text(row_of_entry, 0, entry.label, "ruled")
            if entry.meaning:
                page.tip(row_of_entry, 0, entry.meaning)
            content = layout.content(entry.cell, layout.detail.steps, panel)
            _write_cell(page, row_of_entry, 1, content, entry.value, entry.style, "ruled", "right", "shrink")
    page.text(HEADER_ROW, 0, "The projection's tables run to the right, in the textbook's order.", "note")
    return panel, row


def _write_cell(
    page: Page, row: int, column: int, content: str | Typed | None, value: float | str, *styles: str
) -> None:
    if isinstance(content, str):
        page.formula(row, column, content, value, *styles)
    elif content is not None:
        page.value(row, column, value, *styles, *(["input"] if content is Typed.INPUT else []))


def _meaning(shown: SheetColumn) -> str:
    cells = ", ".join(dict.fromkeys(one.cell.within_file for one in dict.fromkeys(shown.formulas) if one and one.text))
    return f"{shown.line.meaning} From {cells}." if cells else shown.line.meaning


def _write_block(page: Page, block: Block, layout: Layout, panel: Addresses) -> float:
    """Returns its width."""
    total, start = 2.0, layout.detail.start
    for place, shown in enumerate(block.columns, block.first):
        label, values = shown.line.label(shown.column.state), shown.values[start:].tolist()
        page.text(HEADER_ROW - 1, place, block.title if place == block.first else "", "band")
        page.text(HEADER_ROW, place, label, "header")
        page.tip(HEADER_ROW, place, _meaning(shown))
        style = shown.line.style_for(values)
        styles = (style, "key") if place == block.first else (style,)
        writers: dict[int, Callable[[int], str]] = {}
        formulas = []
        for number, (cell, value) in enumerate(zip(shown.cells[start:], values, strict=True)):
            if not isinstance(cell, Live):
                _write_cell(page, FIRST_ROW + number, place, cell, value, *styles)
                continue
            if id(cell) not in writers:
                writers[id(cell)] = layout.writer(cell, panel)
            formulas.append((FIRST_ROW + number, writers[id(cell)](start + number), value))
        page.formulas(place, formulas, *styles)
        width = width_for(label, style, values)
        if place == block.last:  # a short block must still hold its title
            width = max(width, len(block.title) + 4 - total)
        page.sheet.set_column(place, place, width)
        total += width
    page.sheet.set_column(block.last + 1, block.last + 1, 2)
    return total
