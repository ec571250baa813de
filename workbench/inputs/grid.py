"""A sheet as plain cells, whatever it was read from. It is held by column, each distinct value once."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, count, islice, zip_longest
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from workbench.actuarial.vectors import Integers, Mask
from workbench.inputs.cells import Value, all_tidy, tidy
from workbench.inputs.numerals import settle_decimal_mark
from workbench.long_files import Texts
from workbench.problems import Cell

Position: TypeAlias = tuple[int, int]
_BATCH, _HEAD = 5000, 100
_OWN_KEYS = {str, float, type(None), datetime.date, datetime.datetime}


class GridColumn(NamedTuple):
    codes: Integers  # places in `values`; -1 for a blank
    values: Sequence[Value]

    @classmethod
    def of(cls, cells: Sequence[object]) -> "GridColumn":
        gatherer = _Gatherer(0)
        gatherer.add(cells)
        return gatherer.column()

    @classmethod
    def of_distinct(cls, codes: Integers, distinct: list[object]) -> "GridColumn":
        """From cells not yet tidied. The first are headings, and may be text even if all the rest are numbers."""
        head, rest = distinct[:_HEAD], cast("list[Value]", distinct[_HEAD:])
        changed = {tidy(cell) for cell in head if tidy(cell) != cell} - {None}
        if not all_tidy(rest) or (changed and not changed.isdisjoint(rest)):
            head, rest = distinct, []
        tidied: dict[Value, int] = {None: -1}
        first = [tidied.setdefault(tidy(cell), len(tidied) - 1) for cell in head]
        places = np.concatenate([first, np.arange(len(rest)) + len(tidied) - 1, [-1]]).astype(np.int32)
        return cls(places[codes], [*list(tidied)[1:], *rest])

    def __call__(self, row: int) -> Value:
        return self.values[code] if (code := self.codes[row]) >= 0 else None

    def take(self, rows: Integers) -> "GridColumn":
        """These rows, with only the values that they hold."""
        codes = self.codes[rows]
        held = np.zeros(len(self.values) + 1, dtype=bool)
        held[codes] = True
        places = held.cumsum(dtype=np.int32) - 1
        places[-1] = -1
        if isinstance(self.values, Texts):
            return GridColumn(places.take(codes), self.values.only(held[:-1]))
        return GridColumn(places.take(codes), list(compress(self.values, held.tolist())))


class _Gatherer:
    def __init__(self, blanks: int) -> None:
        self.places: dict[object, int] = defaultdict(count(2).__next__, {None: 0, "": 1})
        self.batches = [np.zeros(blanks, dtype=np.int32)]

    def add(self, cells: Sequence[object]) -> None:
        if not set(map(type, cells)) <= _OWN_KEYS:  # TRUE must not be taken for 1, as a key would be
            cells = [tidy(cell) for cell in cells]
        self.batches.append(np.fromiter(map(self.places.__getitem__, cells), np.int32, len(cells)))

    def column(self) -> GridColumn:
        return GridColumn.of_distinct(np.concatenate(self.batches), list(self.places))


@dataclass
class Marks:
    """What a sheet holds but does not show, or shows as cancelled."""

    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)  # also those that a filter leaves out
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Position] = field(default_factory=set)


@dataclass(frozen=True, eq=False)
class Grid:
    """Positions here count from 0, at A1."""

    file: str
    name: str
    columns: tuple[GridColumn, ...] = ()
    copies: frozenset[Position] = frozenset()  # cells of a merged area, other than its first
    # Cells formatted as percentages; None if the kind of file does not tell us.
    percentages: frozenset[Position] | None = frozenset()
    edited: frozenset[Position] = frozenset()
    marks: Marks = field(default_factory=Marks)
    arguments: Mapping[Position, Cell] = field(default_factory=dict)  # where values that were not typed here came from

    @classmethod
    def of(cls, file: str, name: str, rows: Iterable[Sequence[object]], *, point_assumed: bool = True) -> "Grid":
        """`point_assumed` says that, with nothing else to go by, 1.234 is a little over one."""
        gatherers: list[_Gatherer] = []
        height, remaining = 0, iter(rows)
        while batch := list(islice(remaining, _BATCH)):
            columns = list(zip_longest(*batch))
            gatherers += [_Gatherer(height) for _ in columns[len(gatherers) :]]
            for gatherer, cells in zip_longest(gatherers, columns, fillvalue=None):
                assert gatherer
                gatherer.add(cells or [None] * len(batch))
            height += len(batch)
        gathered = [gatherers.pop(0).column() for _ in range(len(gatherers))]
        return cls.from_columns(file, name, gathered, point_assumed=point_assumed)

    @classmethod
    def from_columns(cls, file: str, name: str, gathered: list[GridColumn], *, point_assumed: bool = True) -> "Grid":
        settled = settle_decimal_mark([column.values for column in gathered], point_assumed=point_assumed)
        return cls(file, name, tuple(GridColumn(c.codes, values) for c, values in zip(gathered, settled, strict=True)))

    @property
    def place(self) -> Cell:
        return Cell(self.file, self.name)

    @property
    def height(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    @cached_property
    def filled(self) -> Integers:
        """The rows that hold something."""
        return np.flatnonzero(self.holds(range(len(self.columns))))

    def holds(self, columns: Iterable[int]) -> Mask:
        """Whether each row has something in any of these columns."""
        held = np.zeros(self.height, dtype=bool)
        for column in columns:
            held |= self.columns[column].codes >= 0
        return held

    def value(self, row: int, column: int) -> Value:
        return self.columns[column](row) if 0 <= column < len(self.columns) and 0 <= row < self.height else None

    def row(self, row: int) -> list[Value]:
        return [self.value(row, column) for column in range(len(self.columns))]

    def filled_columns(self, row: int) -> list[int]:
        return [column for column, value in enumerate(self.row(row)) if value is not None]

    def cell(self, row: int, column: int) -> Cell:
        if (row, column) in self.arguments:
            return self.arguments[row, column]
        file = f"{self.file} (as changed for this run)" if (row, column) in self.edited else self.file
        return Cell(file, self.name, int(row) + 1, column + 1)

    def with_cells(self, changes: Mapping[Position, object]) -> "Grid":
        sheet = RawSheet(self.name, [list(self.row(row)) for row in range(self.height)], dict(changes))
        return replace(self, columns=sheet.grid(self.file).columns, edited=self.edited | set(changes))


@dataclass
class RawSheet:
    """What a workbook's reader found on one sheet."""

    name: str
    rows: list[list[object]] = field(default_factory=list)
    overrides: dict[Position, object] = field(default_factory=dict)  # such as the errors that a fast reader misses
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right; all included
    percentages: set[Position] | None = field(default_factory=set)
    marks: Marks = field(default_factory=Marks)

    def put(self, row: int, column: int, value: object) -> None:
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [None] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = value

    def grid(self, file: str) -> Grid:
        """A merged value holds for every cell that it covers. Otherwise a merged Product would mean all products."""
        for position, value in self.overrides.items():
            self.put(*position, value)
        copies, width = set(), max(map(len, self.rows), default=0)
        for top, left, bottom, right in self.merged:
            value = self.rows[top][left] if top < len(self.rows) and left < len(self.rows[top]) else None
            if tidy(value) is None:
                continue
            for row in range(top, min(bottom + 1, len(self.rows))):
                for column in range(left + (row == top), min(right + 1, width)):
                    self.put(row, column, value)
                    copies.add((row, column))
                    if self.percentages and (top, left) in self.percentages:
                        self.percentages.add((row, column))
        percentages = None if self.percentages is None else frozenset(self.percentages)
        grid = Grid.of(file, self.name, self.rows)
        return replace(grid, copies=frozenset(copies), percentages=percentages, marks=self.marks)
