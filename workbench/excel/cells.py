"""An open workbook's sheets as grids, unsaved edits included."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import product
from typing import Any

from workbench.excel.extent import extent
from workbench.excel.marks import marks_of
from workbench.inputs.cells import error_cell
from workbench.inputs.formats.xlsx import is_percentage
from workbench.inputs.grid import Grid, RawSheet
from workbench.inputs.layout.sheet import SEARCHED_ROWS, is_input
from workbench.inputs.limits import Refused, check_extent
from workbench.inputs.units import as_unit, split_unit
from workbench.problems import Cell, refusal

# Windows hands over an error cell as a whole number in this range, and every true number as a float.
_ERROR_CODES = range(-2146826288, -2146826188)
_Area = tuple[int, int, int, int]


def open_grids(book: Any) -> list[Grid]:
    return [(_read(sheet) if is_input(sheet.name) else RawSheet(sheet.name)).grid(book.name) for sheet in book.sheets]


def _read(sheet: Any) -> RawSheet:
    rows = sheet_values(sheet)
    raw, whole = RawSheet(sheet.name, rows, percentages=None), (0, 0, len(rows) - 1, len(rows[0]) - 1)
    raw.marks = marks_of(sheet, len(rows), len(rows[0]))
    with suppress(AttributeError, NotImplementedError):  # not every engine of xlwings can say
        for top, left, bottom, right in _where(sheet, whole, lambda cells: cells.merge_cells):
            for row, column in product(range(top, bottom + 1), range(left, right + 1)):
                if rows[row][column] is not None:
                    height, width = sheet.range((row + 1, column + 1)).merge_area.shape
                    raw.merged.append((row, column, row + height - 1, column + width - 1))
        # Formats matter only under a heading in percent.
        texts = (text for row in rows[:SEARCHED_ROWS] for text in row if isinstance(text, str))
        units = (as_unit(text) or split_unit(text)[1] for text in texts)
        if any(unit and unit.divisor == 100 for unit in units):
            areas = _where(sheet, whole, lambda cells: (code := cells.number_format) and is_percentage(code))
            raw.percentages = {cell for t, le, b, r in areas for cell in product(range(t, b + 1), range(le, r + 1))}
    return raw


def _where(sheet: Any, area: _Area, ask: Callable[[Any], bool | None]) -> Iterator[_Area]:
    """The parts of an area where something is so. Excel answers None for a mixed range, which is then halved."""
    top, left, bottom, right = area
    answer = ask(sheet.range((top + 1, left + 1), (bottom + 1, right + 1)))
    if answer:
        yield area
    elif answer is None and left < right:
        yield from _where(sheet, (top, left, bottom, (left + right) // 2), ask)
        yield from _where(sheet, (top, (left + right) // 2 + 1, bottom, right), ask)
    elif answer is None and top < bottom:
        yield from _where(sheet, (top, left, (top + bottom) // 2, right), ask)
        yield from _where(sheet, ((top + bottom) // 2 + 1, left, bottom, right), ask)


def sheet_values(sheet: Any) -> list[list[Any]]:
    """Every cell from A1, which is not where the used range need start."""
    read = _on_a_mac if sys.platform == "darwin" else _on_windows
    rows, columns = extent(sheet, read)
    try:
        check_extent(sheet.name, rows, columns)
    except Refused as error:
        raise refusal(Cell(sheet.book.name, *error.place), error.found, error.advice) from None
    return read(sheet.range((1, 1), (rows, columns)))


def _on_windows(cells: Any) -> list[list[Any]]:
    rows: list[list[Any]] = cells.options(ndim=2, err_to_str=True).value
    exact = None
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if isinstance(value, Decimal):  # a cell formatted as currency, cut to four places
                exact = exact or cells.api.Value2
                row[c] = exact[r][c] if isinstance(exact, tuple) else exact
            elif type(value) is int and value in _ERROR_CODES:  # one that xlwings has no name for, such as #SPILL!
                row[c] = error_cell("")
    return rows


def _on_a_mac(cells: Any) -> list[list[Any]]:
    """An error cell reads as a blank, but shows as text. xlwings' own `err_to_str` fails here on a block of cells."""
    rows: list[list[Any]] = cells.options(ndim=2).value
    shown = cells.api.string_value.get()
    shown = shown if isinstance(shown, list) else [shown]
    flat = [text for part in shown for text in (part if isinstance(part, list) else [part])]
    width = len(rows[0])
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            text = str(flat[r * width + c])
            if value is None and text.startswith("#"):
                row[c] = error_cell(text)
    return rows
