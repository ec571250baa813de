"""A workbook being written, and its sheets. All text goes through here, so it never becomes a formula."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range, xl_range_abs

from workbench.reports.styles import STYLES
from workbench.reports.worksheet import Sheet

# Every sheet has a title, a note, a band of group names, and then its headings.
HEADER_ROW, FIRST_ROW = 3, 4
A4 = 9
Area = tuple[int, int, int, int]  # the first row and column, and the last
# A long, narrow table is printed upright, and smaller if that saves a page.
_ROWS_ON_A_PAGE, _MOST_ROWS_UPRIGHT, _WIDEST_UPRIGHT = 32, 80, 200
_NUMBERS = (int, float)
_DECIMALS = {
    "money": 2,
    "large money": 0,
    "factor": 4,
    "probability": 6,
    "years": 2,
    "figure": 6,
    "percent": 5,
    "irr": 5,
    "fine percent": 7,
}


class Heading(NamedTuple):
    label: str
    style: str = "text"
    width: float | None = None  # text with a width wraps
    group: str = ""


def width_for(label: str, style: str, values: Iterable[object]) -> float:
    """A column width that fits the values, and fits the label on three lines."""
    values = list(values)
    written_out = 1000 if style == "irr" else 1e50
    numbers = [abs(value) for value in values if isinstance(value, _NUMBERS) and abs(value) < written_out]
    widest = max((len(value) for value in values if isinstance(value, str)), default=0)
    if numbers:
        widest = max(widest, len(f"{-max(numbers):,.{_DECIMALS.get(style, 1)}f}") + (style == "error") * 3)
    width = max(widest, *map(len, label.split() or [""]), 4)
    while len(textwrap.wrap(label, width, break_on_hyphens=False)) > 3:
        width += 1
    return min(width + 2, 60)


def cut(text: str, length: int) -> str:
    """Cut text to fit one of Excel's limits. Excel counts UTF-16 units, of which an emoji takes two.

    >>> cut("ab\\U0001f600", 3)
    'ab'
    """
    return text.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")


class Book:
    def __init__(self, title: str) -> None:
        self._content = io.BytesIO()
        self.book = xlsxwriter.Workbook(self._content, {"in_memory": True})
        self.title = title
        self._formats: dict[tuple[str, ...], Any] = {}
        self._names: set[str] = set()
        self.pages: list[Page] = []

    def format(self, styles: tuple[str, ...]) -> Any:
        if styles not in self._formats:
            merged = {name: value for style in styles if style != "text" for name, value in STYLES[style].items()}
            self._formats[styles] = self.book.add_format(merged)
        return self._formats[styles]

    def page(self, name: str, tab: str | None = None) -> "Page":
        """A new sheet, with as much of the name as Excel allows."""
        stem = re.sub(r"[\[\]:*?/\\'\"!\x00-\x1f]", "-", name)
        name, number = cut(stem, 31).rstrip(), 1
        while name.casefold() in self._names:
            number += 1
            name = f"{cut(stem, 28 - len(str(number)))} ({number})"
        self._names.add(name.casefold())
        page = Page(self, self.book.add_worksheet(name, Sheet), name)
        self.pages.append(page)
        if tab:
            page.sheet.set_tab_color(tab)
        return page

    def finish(self) -> bytes:
        self.book.close()
        return self._content.getvalue()


class Page:
    def __init__(self, book: Book, sheet: Any, name: str) -> None:
        self.book, self.sheet, self.name = book, sheet, name
        self.title = name
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(A4)
        sheet.set_margins(0.4, 0.4, 0.5, 0.65)
        sheet.set_footer(f"&L&9 {cut(book.title, 90).replace('&', '&&')}&C&9&A&R&9Page &P of &N")

    def text(self, row: int, column: int, text: str, *styles: str) -> None:
        if not text:
            self.sheet.write_blank(row, column, None, self.book.format(styles))
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
            self.sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], self.book.format(styles))
        else:
            self.sheet.write_string(row, column, text, self.book.format(styles))

    def value(self, row: int, column: int, value: object, *styles: str) -> None:
        if isinstance(value, str) or value is None or (isinstance(value, float) and math.isnan(value)):
            self.text(row, column, value if isinstance(value, str) else "", *styles)
        else:
            self.sheet.write_plain_number(row, column, _unsigned(value), self.book.format(styles))

    def formula(self, row: int, column: int, formula: str, value: float | str, *styles: str) -> None:
        """A formula with the engine's value stored beside it, for viewers that do not calculate."""
        self.sheet.write_formula(row, column, f"={formula}", self.book.format(styles), _unsigned(value))

    def formulas(self, column: int, cells: Iterable[tuple[int, str, float]], *styles: str) -> None:
        """As `formula`, for many rows of a column."""
        unsigned = [(row, formula, value or 0.0) for row, formula, value in cells]
        self.sheet.write_formulas(column, unsigned, self.book.format(styles))

    def merged(self, area: Area, text: str, *styles: str) -> None:
        self.sheet.merge_range(*area, "", self.book.format(styles))
        self.text(area[0], area[1], text, *styles)

    def paragraph(self, row: int, last_column: int, text: str, width: float, *styles: str) -> None:
        """Text across several columns, `width` characters wide, in a row tall enough to hold it."""
        self.merged((row, 0, row, last_column), text, *styles, "wrap", "top")
        scale = 1.25 if "large" in styles else 1.0
        self.sheet.set_row(row, 2 + 15 * scale * math.ceil(len(text) * scale / width))

    def link(self, row: int, column: int, target: "Page", text: str, *styles: str, area: Area = (0, 0, 0, 0)) -> None:
        self.sheet.write_url(row, column, f"internal:{quote_sheetname(target.name)}!{xl_range(*area)}")
        self.text(row, column, text, *styles, "link")

    def tip(self, row: int, column: int, text: str) -> None:
        """A line of help that shows when the cell is selected."""
        self.sheet.data_validation(row, column, row, column, {"validate": "any", "input_message": cut(text, 255)})

    def heading(self, title: str, note: str) -> None:
        self.title = title
        self.text(0, 0, title, "title")
        self.text(1, 0, note, "note", "top")
        self.sheet.set_row(1, 21)

    def print_areas(self, areas: Iterable[Area]) -> None:
        """Print each area on pages of its own."""
        name = quote_sheetname(self.name)
        ranges = ",".join(f"{name}!{xl_range_abs(*area)}" for area in areas)
        self.book.book.define_name(f"{name}!_xlnm.Print_Area", f"={ranges}")

    def table(self, headings: Sequence[Heading], rows: Sequence[Sequence[object]], frozen: int = 1) -> list[float]:
        """The sheet's one table, with headings that stay in view and repeat in print. Returns the columns' widths."""
        widths: list[float] = []
        styles: list[tuple[str, ...]] = []
        for column, heading in enumerate(headings):
            is_text = heading.style == "text"
            styles.append((heading.style, "ruled", "top", *(("wrap", "left") if is_text else ("right",))))
            after_number = is_text and column > 0 and headings[column - 1].style != "text"
            styles[-1] += ("indent",) if after_number else ()
            self.text(HEADER_ROW, column, heading.label, "header", *(styles[-1][-1:] if is_text else ()))
            if any(other.group for other in headings):
                starts = column == 0 or heading.group != headings[column - 1].group
                self.text(HEADER_ROW - 1, column, heading.group if starts else "", "band")
            width = heading.width or width_for(heading.label, heading.style, (row[column] for row in rows))
            self.sheet.set_column(column, column, width + after_number)
            widths.append(width)
        self._fit(HEADER_ROW, [heading.label for heading in headings], [width - 1 for width in widths], 5)
        for number, row in enumerate(rows, FIRST_ROW):
            self._fit(number, row, widths)
            for column, value in enumerate(row):
                self.value(number, column, value, *styles[column])
        self.sheet.freeze_panes(FIRST_ROW, frozen)
        self.sheet.repeat_rows(HEADER_ROW - 1, HEADER_ROW)
        self.sheet.fit_to_pages(math.ceil(len(headings) / 24), 0)
        if len(rows) > _ROWS_ON_A_PAGE and sum(widths) <= _WIDEST_UPRIGHT:
            self.sheet.set_portrait()
            self.sheet.fit_to_pages(1, math.ceil(len(rows) / _MOST_ROWS_UPRIGHT))
        elif len(headings) > 24:
            self.sheet.repeat_columns(0, frozen - 1)
        return widths

    def _fit(self, row: int, values: Sequence[object], widths: Sequence[float], padding: int = 0) -> None:
        """Make a row tall enough for its text. Not every viewer does that by itself."""
        cells = zip(values, widths, strict=True)
        long = ((text, width) for text, width in cells if isinstance(text, str) and len(text) > width)
        lines = max((len(textwrap.wrap(text, int(width))) for text, width in long), default=1)
        if lines > 1 or padding:
            self.sheet.set_row(row, min(15 * lines + padding, 409))


def _unsigned(value: object) -> object:
    """Removes the minus sign from a zero."""
    return 0.0 if value == 0 else value
