"""Writes assumption workbooks that are easy to edit. The shading, drop-down lists and help come from the fields."""

import datetime
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from workbench.formulas.fields import ANY, Field, Kind, SheetFormat
from workbench.formulas.names import key
from workbench.model.sheets import BASES, PRODUCTS, SHEETS
from workbench.reports.page import FIRST_ROW, HEADER_ROW, Book, Page
from workbench.reports.starter.topics import by_topic
from workbench.reports.styles import GREY, NAVY, style_of_table

SPARE_ROWS = 5
HELP_WIDTH = 78
TABLE_HELP = (
    "Put the key columns first (Age, Entry age, Year, Month, Duration or a Policies column). Then add a column for "
    "each table."
)


def starter_workbook(title: str, introduction: Sequence[str], sheets: Mapping[str, Any]) -> bytes:
    """`sheets` holds {column: {field: value}} for Settings, Products and Bases, and a list of rows for the others."""
    book = Book(title)
    # A fixed date keeps the file the same from one build to the next.
    book.book.set_properties({"title": title, "created": datetime.datetime(2026, 1, 1)})
    page = book.page("Read me", GREY)
    page.text(0, 0, title, "title")
    page.sheet.set_column(0, 0, 120)
    for row, paragraph in enumerate(introduction, 2):
        page.text(row, 0, paragraph, "wrap", "top")
        page.sheet.set_row(row, 8 + 15 * len(textwrap.wrap(paragraph, 130)))
    page.sheet.fit_to_pages(1, 1)
    for name, data in sheets.items():
        page = book.page(name, NAVY)
        sheet_format = next((sheet for sheet in SHEETS if sheet.name == name), None)
        page.heading(name, sheet_format.help if sheet_format else TABLE_HELP)
        if sheet_format and sheet_format.corner:
            _fields_down(page, sheet_format, data, sheets)
        else:
            _fields_across(page, sheet_format, data, sheets)
        page.sheet.fit_to_pages(1, 0)
        page.sheet.repeat_rows(HEADER_ROW)
    return book.finish()


def _style(declared: Field | None, value: object) -> str:
    if declared is None and isinstance(value, float) and round(value, 2) != value:
        return "probability"
    if declared and declared.kind is Kind.TEXT and declared.limits is not ANY:
        return "typed"  # a list such as 30,400 must not become one number
    if declared is None or not isinstance(value, int | float):
        return "percent" if declared and declared.limits.percentage else "plain"
    if declared.limits.percentage:
        return "percent" if round(value, 4) == value else "fine percent"
    return "large money" if value >= 1000 and value == int(value) else "plain"


def _help(declared: Field) -> str:
    default = f"{declared.default:.0%}" if declared.limits.percentage and declared.default else declared.default
    return declared.help + (f" Default: {default}." if default and declared.name != "Title" else "")


def _drop_down(page: Page, declared: Field, area: tuple[int, int, int, int], sheets: Mapping[str, Any]) -> None:
    source: str | list[str] = list(declared.choices)
    named = {"product": PRODUCTS, "basis": BASES}.get(declared.key.split("_")[-1])
    if named and named.name in sheets:
        source = f"={named.name}!$B${HEADER_ROW + 1}:${xl_col_to_name(len(sheets[named.name]))}${HEADER_ROW + 1}"
    if source:
        rule = {"validate": "list", "source": source, "show_error": declared.kind is Kind.CHOICE}
        page.sheet.data_validation(*area, rule)


def _fields_down(
    page: Page, sheet_format: SheetFormat, columns: Mapping[str, Mapping[str, Any]], sheets: Mapping[str, Any]
) -> None:
    last = len(columns)
    for place, name in enumerate((sheet_format.corner, *columns, "Help")):
        page.text(HEADER_ROW, place, name, "header", "left")
    longest = max(len(str(value)) for column in columns.values() for value in column.values())
    width = min(max(longest, *map(len, columns), 16) + 3, 34)
    page.sheet.set_column(0, 0, 27)
    page.sheet.set_column(1, last, width)
    page.sheet.set_column(last + 1, last + 1, HELP_WIDTH)
    row = FIRST_ROW

    def write(declared: Field, values: Sequence[Any], outline: Mapping[str, int]) -> None:
        page.text(row, 0, declared.name, "bold", "ruled", "middle", "indent")
        for place, value in enumerate(values, 1):
            page.value(row, place, value, _style(declared, value), "input", "boxed", "left", "wrap", "middle")
        page.text(row, last + 1, _help(declared), "help", "ruled", "indent")
        lines = max(len(textwrap.wrap(str(value), width)) for value in values)
        page.sheet.set_row(row, max(3 + 15 * lines, _height_of_help(_help(declared))), None, outline)
        _drop_down(page, declared, (row, 1, row, last), sheets)

    for topic, fields in by_topic(sheet_format).items():
        entries = {field: [column.get(field.name) for column in columns.values()] for field in fields}
        blank = [field for field in fields if all(entry is None for entry in entries[field])]
        used = [(field, values) for field in fields if field not in blank for values in _rows(entries[field])]
        _write_topic(page, row, last, topic, blank)
        for field, values in used:
            row += 1
            write(field, values, {"level": 1})
        # No row is marked as "collapsed", because LibreOffice would then hide the group above that row.
        for field in blank:
            row += 1
            write(field, entries[field], {"level": 2 if used else 1, "hidden": True})
        row += 1
    page.sheet.outline_settings(symbols_below=False)
    page.sheet.freeze_panes(FIRST_ROW, 1)


def _rows(entries: list[Any]) -> list[list[Any]]:
    """A setting that may repeat, such as Include, has a list of entries and takes a row for each."""
    return [[entry] for entry in entries[0]] if isinstance(entries[0], list) else [entries]


def _height_of_help(text: str) -> int:
    return 13 * len(textwrap.wrap(text, HELP_WIDTH + 22))


def _write_topic(page: Page, row: int, last: int, topic: str, blank: Sequence[Field]) -> None:
    more = f"Press + in the margin for: {', '.join(field.name for field in blank)}." if blank else ""
    for place in range(last + 1):
        page.text(row, place, "" if place else topic, "band", "middle")
    page.text(row, last + 1, more, "band", "help", "light", "indent")
    page.sheet.set_row(row, max(18, _height_of_help(more)))


def _fields_across(
    page: Page, sheet_format: SheetFormat | None, rows: Sequence[Mapping[str, Any]], sheets: Mapping[str, Any]
) -> None:
    fields = sheet_format.fields if sheet_format else ()
    declared_names = [f.name for f in fields if not f.specialist or any(f.name in row for row in rows)]
    names = list(dict.fromkeys([*declared_names, *(name for row in rows for name in row)]))
    help_lines = 0
    for place, name in enumerate(names):
        declared = sheet_format.find(name) if sheet_format else None
        values = [row.get(name) for row in rows]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        width = max(longest, len(name), 12) + 3
        page.sheet.set_column(place, place, width)
        align = "indent" if (declared.kind in (Kind.TEXT, Kind.CHOICE) if declared else longest) else "right"
        page.text(HEADER_ROW, place, name, "header", align)
        if sheet_format:
            text = _help(declared) if declared else f"This is your own column. Its name in formulas is {key(name)}."
            page.text(HEADER_ROW - 1, place, text, "help", "bottom", "indent")
            help_lines = max(help_lines, len(textwrap.wrap(text, int(width * 1.1))))
        of_table = style_of_table(values)
        for row, value in enumerate([*values, *[None] * SPARE_ROWS], FIRST_ROW):
            # A band such as 2-7 becomes a date unless its cell is formatted as text.
            style = _style(declared, value) if sheet_format else "typed" if longest and not place else of_table
            page.value(row, place, value, style, "input", "boxed", align)
        if declared:
            _drop_down(page, declared, (FIRST_ROW, place, FIRST_ROW + 999, place), sheets)
    page.sheet.set_row(HEADER_ROW - 1, 6 + 12.5 * help_lines)
    page.sheet.freeze_panes(FIRST_ROW, 0)
