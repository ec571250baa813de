"""Writes a policy's sheet: a panel of its measures and terms, the profit test beside it, and then the workings."""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

from workbench.engine.detail import Detail
from workbench.engine.readers.figures import Column
from workbench.reports import charts
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Page, width_for
from workbench.reports.projection.by_year import BY_YEAR, year_columns
from workbench.reports.projection.cells import Live, SheetColumn, Typed
from workbench.reports.projection.layout import Block, Layout
from workbench.reports.projection.panel import Entry, sections

PANEL_WIDTHS = (28, 20, 2)
NOTE = "Change a shaded cell, and this sheet's formulas and charts are updated. Select a heading to see its meaning."
_IN_PART = (
    "This policy has too many stages to show. Only the first stage of each state has formulas, and the later ones are "
    "values. To change an assumption, change the model and run it again."
)
_CHART_ROWS, _TAB_ROWS = 15, 20
_GROUPED = {"level": 1}

Addresses = Mapping[Column | str, str]


def write_projection(
    page: Page, detail: Detail, measures: Mapping[str, Any], unused: Container[str], summary: Page
) -> None:
    """`unused` holds the columns of Policies that are not inputs of this policy."""
    layout = Layout(detail, FIRST_ROW, len(PANEL_WIDTHS))
    page.heading(f"Policy {detail.name}: {detail.product.name}", _IN_PART if layout.figures.later_stages else NOTE)
    panel, last_of_panel = _write_panel(page, sections(layout, measures, unused), layout)
    for block in layout.blocks:
        _write_block(page, block, layout, panel)
    tables = [(block.title, block.first, block.last) for block in layout.blocks]
    printed = [(block.first, block.last, layout.rows) for block in layout.blocks if not block.is_working]
    if layout.year_place:
        printed.append(by_year := _write_years(page, layout))
        tables.append((BY_YEAR, *by_year[:2]))
    _write_links(page, last_of_panel, sorted(tables, key=lambda table: table[1]), summary)
    last_row = _add_charts(page, layout)

    page.sheet.set_row(HEADER_ROW, 48)
    page.sheet.freeze_panes(FIRST_ROW, 0)
    page.sheet.outline_settings(symbols_right=False)
    page.sheet.repeat_rows(HEADER_ROW - 1, HEADER_ROW)
    page.sheet.fit_to_pages(1, 0 if layout.chart_place else len(printed))
    first_page = (0, 0, max(last_of_panel - 2, last_row), printed[0][1])
    page.print_areas([first_page, *((HEADER_ROW - 1, a, FIRST_ROW + rows - 1, b) for a, b, rows in printed[1:])])


def _add_charts(page: Page, layout: Layout) -> int:
    """Put the charts under a short profit test, or else after the main tables. Returns the last row used."""
    detail, table, skipped = layout.detail, layout.profit_table, layout.first_profit - layout.detail.start
    below = FIRST_ROW + layout.rows + 1
    if layout.chart_place:
        page.sheet.set_column(layout.chart_place, layout.chart_place, charts.COLUMN_WIDTH)
    places = (layout.places[column] for column in (layout.step, Column(table.signature), Column(table.partial_npv)))
    source = charts.ProfitSource(page, FIRST_ROW + skipped, f"Policy {layout.step.key.name}", *places)
    corner = (FIRST_ROW, layout.chart_place) if layout.chart_place else (below, layout.blocks[0].first)
    signature = detail.lines["signature"][layout.first_profit :]
    charts.add_profit_charts(page, corner, source, signature, side_by_side=not layout.chart_place)
    return below - 2 if layout.chart_place else below + _CHART_ROWS - 2


def _write_panel(page: Page, entries: dict[str, list[Entry]], layout: Layout) -> tuple[Addresses, int]:
    """Returns the address of each entry, and the next row that is free."""
    for column, width in enumerate(PANEL_WIDTHS):
        page.sheet.set_column(column, column, width)
    panel: dict[Column | str, str] = {}
    starts, row = {}, FIRST_ROW
    for title, own in entries.items():
        starts[title] = row
        panel |= {entry.key: f"$B${row + place + 1}" for place, entry in enumerate(own, 1) if entry.key}
        row += len(own) + 2
    for title, own in entries.items():
        _section(page, starts[title], title)
        for row_of_entry, entry in enumerate(own, starts[title] + 1):
            page.text(row_of_entry, 0, entry.label, "ruled", "shrink")
            if entry.meaning:
                page.tip(row_of_entry, 0, entry.meaning)
            content = layout.content(entry.cell, layout.detail.steps, panel)
            _write_cell(page, row_of_entry, 1, content, entry.value, entry.style, "ruled", "right", "shrink")
    return panel, row


def _section(page: Page, row: int, title: str) -> None:
    page.text(row, 0, title, "header", "left", "unwrapped")
    page.text(row, 1, "", "header")


def _write_links(page: Page, first: int, tables: Sequence[tuple[str, int, int]], summary: Page) -> None:
    page.link(HEADER_ROW - 1, 0, summary, "Back to the Summary")
    page.link(HEADER_ROW, 0, page, "List of tables and workings", "top", area=(first, 0, first + len(tables), 0))
    _section(page, first, "Tables and workings")
    for row, (title, left, right) in enumerate(tables, first + 1):
        page.link(row, 0, page, title, area=(FIRST_ROW, left, FIRST_ROW, right))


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


def _write_heading(page: Page, place: int, title: str, label: str, meaning: str) -> None:
    page.text(HEADER_ROW - 1, place, title, "band")
    page.text(HEADER_ROW, place, label, "header")
    page.tip(HEADER_ROW, place, meaning)


def _write_block(page: Page, block: Block, layout: Layout, panel: Addresses) -> None:
    total, start, is_profit_test = 0.0, layout.detail.start, block is layout.blocks[0]
    for place, shown in enumerate(block.columns, block.first):
        label, values = shown.line.label(shown.column.state), shown.values[start:].tolist()
        _write_heading(page, place, block.title if place == block.first else "", label, _meaning(shown))
        style = shown.line.style_for(values)
        styles = (style, "key") if place == block.first else (style,)
        writers: dict[int, Callable[[int], str]] = {}
        formulas = []
        for number, (cell, value) in enumerate(zip(shown.cells[start:], values, strict=True)):
            if not isinstance(cell, Live):
                is_zero = cell is None and is_profit_test and start + number >= layout.first_profit
                _write_cell(page, FIRST_ROW + number, place, Typed.FACT if is_zero else cell, value, *styles)
                continue
            if id(cell) not in writers:
                writers[id(cell)] = layout.writer(cell, panel)
            formulas.append((FIRST_ROW + number, writers[id(cell)](start + number), value))
        page.formulas(place, formulas, *styles)
        width = width_for(label, style, values)
        if place == block.last:  # a short block must still hold its title
            width = max(width, len(block.title) + 2 - total)
        page.sheet.set_column(place, place, width, None, _GROUPED if block.is_working else {})
        total += width
    page.sheet.set_column(block.first - 1, block.first - 1, 3 if block.is_working else 2)
    if block.is_working:  # this stays in view when the group is collapsed
        page.merged((FIRST_ROW, block.first - 1, FIRST_ROW + _TAB_ROWS, block.first - 1), block.title, "tab")


def _write_years(page: Page, layout: Layout) -> tuple[int, int, int]:
    """Returns its first and last columns, and the number of its rows."""
    first, columns = layout.year_place, year_columns(layout)
    page.sheet.set_column(first - 1, first - 1, 2)
    for place, column in enumerate(columns, first):
        _write_heading(page, place, BY_YEAR if place == first else "", column.label, column.meaning)
        page.sheet.set_column(place, place, width_for(column.label, column.style, column.values))
        for row, value in enumerate(column.values):
            content = column.formulas[row] if column.formulas else Typed.FACT
            _write_cell(page, FIRST_ROW + row, place, content, value, column.style, *["key"] * (place == first))
    return first, first + len(columns) - 1, len(columns[0].values)
