"""A workbook of the differences: their list, then each sheet that changed, with its changed cells marked."""

from pathlib import Path

from workbench.reports.compare.contents import Uncalculated
from workbench.reports.compare.differences import HEADINGS, Comparison, Marked
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Book, Heading, Page, width_for
from workbench.reports.saving import check_target, save
from workbench.reports.sheets.summary import TABLE_ROW
from workbench.reports.styles import NAVY, NUMBER_FORMATS, TEAL

MOST_NOTES = 2000
_STYLE_OF = {code: style for style, code in NUMBER_FORMATS.items()}


def write_differences(comparison: Comparison, path: Path) -> Path:
    check_target(path, ".xlsx", comparison.files)
    book = Book("Differences")
    page = book.page("Differences", NAVY)
    page.heading("Differences", " ".join([comparison.headline, *comparison.notes]))
    widths = (12, 20, 40, 36, 20, 20, 16, 24)
    styles = ["figure" if label in ("Old", "New", "Change") else "text" for label in HEADINGS]
    headings = list(map(Heading, HEADINGS, styles, widths))
    page.table(headings, [difference.as_row() for difference in comparison.differences], frozen=0)
    page.sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(comparison.differences), len(headings) - 1)
    for marked in comparison.marked:
        _write_marked(book.page(marked.sheet.title, TEAL), marked)
    return save(path, book.finish())


def _write_marked(page: Page, marked: Marked) -> None:
    sheet = marked.sheet
    header = TABLE_ROW if sheet.title == "Summary" else HEADER_ROW
    title = ", ".join(filter(None, (marked.file, sheet.text(0, 0))))
    page.heading(title, "These are the new figures. A shaded one has changed, and its comment gives the old value.")
    columns: dict[int, list[tuple[object, str]]] = {}
    body = {(figure.row, figure.column) for figures in sheet.rows.values() for figure in figures.values()}
    rows = {row for row, _ in body} | {header, *([HEADER_ROW - 1] if header == HEADER_ROW else [])}
    for figure in (figure for row in sorted(rows) for figure in sheet.cells[row]):
        row, column = place = (figure.row, figure.column)
        value = str(figure.value) if isinstance(figure.value, Uncalculated) else figure.value
        if row == header and value is not None and (column or sheet.policy is None):
            page.value(row, column, value, "header", *([] if column else ["left"]))
        elif row < header:
            page.value(row, column, value, "key")
        elif row > header and (value is not None or place in marked.cells):
            style = _STYLE_OF.get(sheet.formats.get(place, ""), "plain")
            page.value(row, column, value, style, *(["changed"] if place in marked.cells else []))
            columns.setdefault(column, []).append((value, style))
    for (row, column), note in list(marked.cells.items())[:MOST_NOTES]:
        page.sheet.write_comment(row, column, note)
    for column, cells in columns.items():
        width = width_for(sheet.text(header, column), cells[-1][1], (value for value, _ in cells))
        page.sheet.set_column(column, column, max(width, 14))
    page.sheet.set_row(header, 48)
    page.sheet.freeze_panes(max(header + 1, FIRST_ROW), 0)
    page.sheet.fit_to_pages(1 + max(columns, default=0) // 16, 0)
