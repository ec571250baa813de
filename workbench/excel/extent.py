"""How far an open sheet's values reach. Excel's used range also counts cells that are only formatted."""

import sys
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from workbench.inputs.limits import MOST_COLUMNS

# So many cells are read in a moment, whatever they hold.
FEW_CELLS = 50_000


def extent(sheet: Any, read: Callable[[Any], list[list[Any]]]) -> tuple[int, int]:
    """A last row and a last column that take in every value. Hidden and filtered cells count."""
    last = sheet.used_range.last_cell
    rows, columns = last.row, last.column
    if rows * columns <= FEW_CELLS and columns <= MOST_COLUMNS:
        return rows, columns
    try:
        rows = _last(rows, lambda row: _count(sheet, (row, 1), (last.row, last.column)))
        return rows, _last(columns, lambda column: _count(sheet, (1, column), (rows, columns)))
    except Exception:  # this Excel cannot count for us
        return _by_reading(sheet, rows, columns, read)


def _last(end: int, count_from: Callable[[int], float]) -> int:
    """The last row or column from which on something is filled, or else the first."""
    return 1 + bisect_left(range(2, end + 1), True, key=lambda place: not count_from(place))


def _count(sheet: Any, first: tuple[int, int], last: tuple[int, int]) -> float:
    """COUNTA, calculated inside Excel. Find and Ctrl+arrow would pass over the rows that a filter hides."""
    cells, excel = sheet.range(first, last), sheet.book.app.api
    if sys.platform == "darwin":
        count = excel.evaluate(name=f"COUNTA({cells.get_address(external=True)})")
    else:
        count = excel.WorksheetFunction.CountA(cells.api)
    if not isinstance(count, int | float) or count < 0:
        raise ValueError(f"Excel counted {count!r} cells.")
    return count


def _by_reading(sheet: Any, rows: int, columns: int, read: Callable[[Any], list[list[Any]]]) -> tuple[int, int]:
    """Slow, but only a few cells are in memory at a time."""
    bottom, right, height = 1, 1, max(FEW_CELLS // columns, 1)
    for top in range(1, rows + 1, height):
        block = read(sheet.range((top, 1), (min(top + height - 1, rows), columns)))
        for row, values in enumerate(block, top):
            if filled := [column for column, value in enumerate(values, 1) if value is not None]:
                bottom, right = row, max(right, filled[-1])
    return bottom, right
