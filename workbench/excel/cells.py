"""An open workbook's sheets as grids, unsaved edits included."""

import sys
from decimal import Decimal
from typing import Any

from workbench.inputs.grid import Grid, Unreadable
from workbench.inputs.sheet import is_input

# Windows hands over an error cell as a whole number in this range, and every true number as a float.
_ERROR_CODES = range(-2146826288, -2146826188)
_OTHER_ERROR = Unreadable("an Excel error", "Mend the cell's formula, or type a value.")


def open_grids(book: Any) -> list[Grid]:
    return [
        Grid.of(book.name, sheet.name, sheet_values(sheet) if is_input(sheet.name) else ()) for sheet in book.sheets
    ]


def sheet_values(sheet: Any) -> list[list[Any]]:
    """Every cell from A1, which is not where the used range need start."""
    last = sheet.used_range.last_cell
    cells = sheet.range((1, 1), (last.row, last.column))
    return _on_a_mac(cells) if sys.platform == "darwin" else _on_windows(cells)


def _on_windows(cells: Any) -> list[list[Any]]:
    rows: list[list[Any]] = cells.options(ndim=2, err_to_str=True).value
    exact = None
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if isinstance(value, Decimal):  # a cell formatted as currency, cut to four places
                exact = exact or cells.api.Value2
                row[c] = exact[r][c] if isinstance(exact, tuple) else exact
            elif type(value) is int and value in _ERROR_CODES:  # one that xlwings has no name for, such as #SPILL!
                row[c] = _OTHER_ERROR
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
                row[c] = Unreadable(f"the error {text}", _OTHER_ERROR.advice)
    return rows
