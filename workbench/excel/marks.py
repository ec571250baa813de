"""What an open sheet hides, or shows as struck through."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from workbench.inputs.grid import Marks

MOST_QUESTIONS = 500  # in one search. Each is a call to Excel, and a filter can leave out every other row of thousands
_EACH_MEASURED = 50  # since a row of double height can make up for a hidden one


def _search(size: int, ask: Callable[[int, int], bool | None]) -> Iterator[int]:
    """The places, from 0, where something is so. `ask` answers None for a stretch that is mixed, which is halved."""
    waiting = [(0, size - 1)]
    for _ in range(MOST_QUESTIONS):
        if not waiting:
            return
        first, last = waiting.pop()
        answer = ask(first, last)
        if answer or (answer is None and first == last):
            yield from range(first, last + 1)
        elif answer is None:
            waiting += [((first + last) // 2 + 1, last), (first, (first + last) // 2)]


def _hidden(size: int, measure: Callable[[int, int], float]) -> set[int]:
    """What is hidden has no height, or no width. A stretch that measures just so many of its first has none hidden."""

    def ask(first: int, last: int) -> bool | None:
        if (whole := measure(first, last)) == 0:
            return True
        return False if math.isclose(whole, measure(first, first) * (last - first + 1), abs_tol=0.5) else None

    if size <= _EACH_MEASURED:
        return {place for place in range(size) if measure(place, place) == 0}
    return set(_search(size, ask))


def marks_of(sheet: Any, rows: int, columns: int) -> Marks:
    def area(top: int, bottom: int, left: int = 0, right: int = 0) -> Any:
        return sheet.range((top + 1, left + 1), (bottom + 1, right + 1))

    def struck(column: int) -> Iterator[int]:
        return _search(rows, lambda top, bottom: area(top, bottom, column, column).api.Font.Strikethrough)

    marks = Marks()
    with suppress(Exception):  # not every engine of xlwings can say, and that must not stop a run
        marks.is_hidden = sheet.visible not in (True, -1)  # Windows gives -1, 0, or 2 for very hidden
        marks.hidden_rows = _hidden(rows, lambda top, bottom: area(top, bottom).height)
        marks.hidden_columns = _hidden(columns, lambda left, right: area(0, 0, left, right).width)
        if sys.platform != "darwin" and area(0, rows - 1, 0, columns - 1).api.Font.Strikethrough is not False:
            for column in range(columns):
                marks.struck.update((row, column) for row in struck(column))
    return marks
