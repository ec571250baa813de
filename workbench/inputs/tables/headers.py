"""Finds the rows of headings on a sheet of tables.

A plain row starts with a key. A loose one has its keys anywhere, spelt more freely, or has a blank corner.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from workbench.inputs.cells import as_band, as_number
from workbench.inputs.grid import Grid
from workbench.inputs.layout.asides import NOTE
from workbench.inputs.layout.sheet import labels
from workbench.inputs.tables.keys import AGE, ENTRY_AGE, FIRST_CALENDAR_YEAR, key_band, key_source, loose_source
from workbench.inputs.units import as_unit


class Header(NamedTuple):
    first: int
    last: int  # the same row, unless the headings take two
    headings: dict[int, str]
    groups: dict[int, str]  # what stands over each heading


def is_data(grid: Grid, row: int) -> bool:
    return any(as_number(value) is not None for value in grid.row(row)) and len(set(labels(grid, row).values())) > 1


def top_of_titles(grid: Grid, header: int) -> int:
    row = header
    while row > max(header - 20, 0) and not is_data(grid, row - 1):
        texts = labels(grid, row - 1)
        is_last_row = len(set(texts.values())) > 1 and row < header and not labels(grid, row)
        if is_last_row or any(as_band(text) for text in list(texts.values())[:1]):
            break
        row -= 1
    return row


def plain_headers(grid: Grid, columns: Collection[str]) -> list[Header]:
    rows: list[int] = []
    for row in grid.filled.tolist():
        first = next(value for column in grid.columns if (value := column(row)) is not None)
        if not isinstance(first, str) or not (source := key_source(first, columns)):
            continue
        texts = list(labels(grid, row).values())
        by_age = source in (AGE, ENTRY_AGE)
        # A product called Term is not a heading, so a later header must stand apart and hold no figures.
        apart = not rows or (row > rows[-1] + 1 and not is_data(grid, row - 1))
        if len(set(texts)) > 1 and apart and (by_age or not is_data(grid, row)):
            rows.append(row)
    return [_header(grid, row, columns) for row in rows]


def _header(grid: Grid, row: int, columns: Collection[str], *, has_two_rows: bool = False) -> Header:
    upper, lower = labels(grid, row), labels(grid, row + 1)
    first = min(upper)
    under_key = lower.get(first)
    numbers = [number for text in lower.values() if (number := as_number(text)) is not None]
    is_free = under_key in (None, upper[first]) or as_unit(under_key or "")
    if has_two_rows or (lower and is_free and (_count_up(numbers) or not numbers)):
        headings = {}
        for column in sorted(upper | lower):
            top, bottom = upper.get(column, ""), lower.get(column, "")
            headings[column] = f"{top} ({bottom.strip('()')})" if top and as_unit(bottom) else bottom or top
        groups = {column: text for column, text in upper.items() if not headings[column].startswith(text)}
        return Header(row, row + 1, headings, {c: text for c, text in groups.items() if not key_source(text, columns)})
    return Header(row, row, upper, _above(grid, row))


def _above(grid: Grid, row: int) -> dict[int, str]:
    above = {} if is_data(grid, row - 1) else labels(grid, row - 1)
    return {column: text for column, text in above.items() if not NOTE.fullmatch(text)}


def _count_up(numbers: list[float]) -> bool:
    return len(numbers) > 1 and numbers == [int(numbers[0]) + step for step in range(len(numbers))]


def loose_headers(grid: Grid, columns: Collection[str]) -> list[Header]:
    found: list[Header] = []
    for row in sorted({*_rows_with_keys(grid, columns), *_indented_rows(grid)}):
        is_apart = not found or (row > found[-1].last + 1 and not is_data(grid, row - 1))
        if is_apart and (header := _with_keys(grid, row, columns) or _with_blank_corner(grid, row)):
            found.append(header)
    return found


def _rows_with_keys(grid: Grid, columns: Collection[str]) -> list[int]:
    rows: list[int] = []
    for cells in grid.columns:
        texts = ((code, v) for code, v in enumerate(cells.values) if isinstance(v, str) and not v[0].isdigit())
        if codes := [code for code, text in texts if loose_source(text, columns)]:
            rows += np.flatnonzero(np.isin(cells.codes, codes)).tolist()
    return rows


def _indented_rows(grid: Grid) -> list[int]:
    """Those that start further to the right than the next."""
    if not grid.filled.size:
        return []
    starts = np.argmax([cells.codes[grid.filled] >= 0 for cells in grid.columns], axis=0)
    rows: list[int] = grid.filled[:-1][starts[:-1] > starts[1:]].tolist()
    return rows


def _ages(texts: dict[int, str], columns: Collection[str]) -> set[int]:
    return {column for column, text in texts.items() if loose_source(text, columns) in (AGE, ENTRY_AGE)}


def _with_keys(grid: Grid, row: int, columns: Collection[str]) -> Header | None:
    texts, below = labels(grid, row), labels(grid, row + 1)
    keys = [column for column, text in texts.items() if loose_source(text, columns)]
    if not keys or len(set(texts.values())) < 2 or (NOTE.fullmatch(texts[min(texts)]) and min(texts) not in keys):
        return None
    ages, ages_below = _ages(texts, columns), _ages(below, columns)
    if is_data(grid, row) and not (ages and as_band(texts[min(texts)]) is None):
        return None
    if ages_below and not ages & ages_below:
        return None  # a banner, such as Duration over the numbers of the years
    header = _header(grid, row, columns, has_two_rows=bool(ages_below))
    over = texts if header.last > row else header.groups
    for column in _ages(header.headings, columns):
        # Issue over Age is one heading, and Entry age over x says more than x does.
        options = (f"{over.get(column, '')} {header.headings[column]}", over.get(column, ""), header.headings[column])
        header.headings[column] = next(text.strip() for text in options if _ages({0: text}, columns))
    banners = {c: text for c, text in header.groups.items() if not loose_source(text, columns)}
    groups = {c: text for c, text in banners.items() if not header.headings.get(c, "").startswith(text)}
    return header._replace(groups=groups)


def _with_blank_corner(grid: Grid, row: int) -> Header | None:
    """Calendar years across the page, and ages down the side with no heading."""
    texts = labels(grid, row)
    years = [band.low for text in texts.values() if (band := as_band(text))]
    if len(years) < len(texts) or not _count_up(years) or years[0] < FIRST_CALENDAR_YEAR:
        return None
    side, below = min(texts) - 1, grid.filled[grid.filled > row][:1].tolist()
    age = key_band(grid.value(below[0], side), AGE) if below else None
    return Header(row, row, {side: "Age"} | texts, _above(grid, row)) if age and age.low < 130 else None
