"""Tells totals, notes and sub-headings from the rows of a table, by their look alone."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from enum import Enum
from itertools import accumulate

from workbench.formulas.names import key
from workbench.inputs.cells import Unreadable, Value, as_band, as_number
from workbench.inputs.grid import Grid

_NOTE_WORD = r"notes?|sources?|prepared|checked|exported|generated"
NOTE = re.compile(rf"({_NOTE_WORD}|n\.?b)\b.*|[*#].*", re.IGNORECASE)
# Unlike "NB commission" or "Source tax", these can hardly be the name of anything.
PLAIN_NOTE = re.compile(rf"({_NOTE_WORD})( by| on| at| [0-9]+)?|n\.b\.?|[*#]+|.*:.*", re.IGNORECASE)
TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b.*|(sum|average|mean|count):?", re.IGNORECASE)
# Unlike "Total disability".
PLAIN_TOTAL = re.compile(
    r"(grand|sub).*|\w+:?|totals? ((of|for|all|per|in|decrements?|exits?|rates?|causes)\b|\W).*|.*:", re.IGNORECASE
)


class Aside(Enum):
    TOTAL = "totals"
    NOTE = "notes and sub-headings"
    HEADINGS = "repeated headings"


def own_cells(grid: Grid, row: int, columns: Collection[int]) -> dict[int, Value]:
    """What a row holds in these columns and to their left. A value merged across columns counts once."""
    return {
        column: value
        for column, value in enumerate(grid.row(row))
        if value is not None and (column in columns or column < min(columns))
        if (row, column) not in grid.copies or grid.value(row, column - 1) != value
    }


def adds_up(grid: Grid, row: int, header: int, fewest: int = 2, among: Sequence[int] = ()) -> bool:
    """Whether a number in a row is the sum of `fewest` or more: of those just above it, or of the first of `among`."""
    for column, value in enumerate(grid.row(row)):
        if (total := as_number(value)) and key(grid.value(header, column)) not in ("from_year", "to_year"):
            above = (as_number(grid.value(r, column)) for r in among or range(row - 1, header, -1))
            sums = list(accumulate(number for number in above if number is not None))
            if any(math.isclose(total, partial, rel_tol=1e-4) for partial in sums[fewest - 1 :]):
                return True
    return False


def aside(
    grid: Grid, row: int, header: int, columns: Collection[int], is_formula: Callable[[int], bool]
) -> Aside | None:
    """What a row is, if it does not look like data. A lone cell is data where `is_formula` is true of its column."""
    cells = own_cells(grid, row, columns)
    if not cells:
        return Aside.NOTE
    (column, first), *others = cells.items()
    if not isinstance(first, str) or as_band(first):
        return None
    numeric = (as_number(v) is not None or isinstance(v, Unreadable) or (row, c) in grid.copies for c, v in others)
    if TOTAL.fullmatch(first) and all(numeric):
        return Aside.TOTAL
    if others and grid.row(row) == grid.row(header):
        return Aside.HEADINGS
    if NOTE.fullmatch(first) and not any(as_number(value) is not None for _, value in others):
        return Aside.NOTE
    if others or is_formula(column):
        return None
    words, stands_apart = first.split(), not grid.filled_columns(row - 1)
    is_prose = len(words) > 2 or (not re.search("[0-9]", first) and (len(words) > 1 or stands_apart))
    return Aside.NOTE if is_prose else None
