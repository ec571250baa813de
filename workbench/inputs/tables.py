"""Mortality and Tables sheets: key columns, then a column for each table. Several such blocks may sit side by side."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from workbench.inputs.cells import as_band, as_number
from workbench.inputs.grid import Grid, Unreadable
from workbench.inputs.records import Context, Entry, read_formula
from workbench.inputs.sheet import Sheet, locate
from workbench.model.expressions import Column, Node, Variable
from workbench.model.fields import Field, Kind
from workbench.model.names import key
from workbench.model.policies import PolicyColumn, label
from workbench.model.problems import Cell, Log
from workbench.model.sheets import POLICIES, TABLE_KEYS
from workbench.model.tables import LARGEST_INDEX, Axis, Band, KeyedTable, Keys


@dataclass(frozen=True)
class TableColumn:
    """A table whose cells have yet to be read, since they may name other tables."""

    name: str
    heading: Cell
    keys: Keys | None  # None if they are faulty
    entries: tuple[Entry, ...]

    def read(self, context: Context) -> Node | None:
        declared = Field(f"Table '{self.name}'", Kind.FORMULA, "")
        values = np.full(len(self.entries), np.nan)
        formulas, texts = {}, {}
        for row, entry in enumerate(self.entries):
            if (number := as_number(entry.value)) is not None:
                values[row] = number
            elif formula := read_formula(entry, declared, context):
                formulas[row], texts[row] = formula.tree, formula.text
        if self.keys is None:
            return None
        cells = tuple(entry.cell for entry in self.entries)
        return KeyedTable(self.name, str(self.heading), self.keys, values, formulas, texts, cells)


def key_source(heading: str, columns: Mapping[str, PolicyColumn]) -> Variable | Column | None:
    """What a table is looked up by, if this heading is a key."""
    declared = POLICIES.find(heading)
    name = declared.key if declared else key(heading)
    if name == "premium":
        return Variable("initial_premium")
    if name != "entry_age" and name in map(key, TABLE_KEYS):
        return Variable(name)
    return Column(name) if name in columns else None


def table_columns(grid: Grid, columns: Mapping[str, PolicyColumn], log: Log) -> Iterator[TableColumn]:
    def likeness(row: list[str]) -> int:
        return int(len(row) > 1 and key_source(row[0], columns) is not None)

    sheet = locate(grid, likeness, f"keys ({', '.join(TABLE_KEYS)} or a Policies column), then the tables' names", log)
    if sheet is None:
        return
    blocks: list[tuple[dict[int, Variable | Column], list[int]]] = []
    for column, heading in sheet.headings.items():
        source = key_source(heading, columns)
        if source and (not blocks or blocks[-1][1]):
            blocks.append(({}, []))
        if source:
            blocks[-1][0][column] = source
        else:
            blocks[-1][1].append(column)
    for sources, tables in blocks:
        if not tables:
            last = max(sources)
            found = f"'{sheet.headings[last]}' is read as a key, and no table follows it."
            log.problem(sheet.heading_cell(last), found, "If it is a table, give it a name that no key or column has.")
        rows = [row for row in sheet.body if any(grid.value(row, column) is not None for column in (*sources, *tables))]
        keys = _keys(sheet, sources, rows, log) if tables else None
        for column in tables:
            entries = tuple(Entry(grid.value(row, column), grid.cell(row, column)) for row in rows)
            yield TableColumn(sheet.headings[column], sheet.heading_cell(column), keys, entries)


def _key(sheet: Sheet, row: int, column: int, source: Variable | Column, log: Log) -> Band | str | None:
    value, cell, name = sheet.grid.value(row, column), sheet.grid.cell(row, column), sheet.headings[column]
    band = as_band(value)
    if band and band.low <= band.high:
        return band
    if value is None:
        log.problem(cell, f"{name} is blank in a row that has values.", "Give every row its keys.")
    elif isinstance(value, Unreadable):
        log.problem(cell, f"{name} is {value.found}.", value.advice)
    elif band or isinstance(source, Variable) or source.name in ("entry_age", "term", "premium_term", "sum_assured"):
        log.problem(cell, f"{name} is '{value}'.", "Type a number, or a band such as 2-7 or 8+.")
    else:
        return label(str(value), source.name)
    return None


def _keys(sheet: Sheet, sources: Mapping[int, Variable | Column], rows: list[int], log: Log) -> Keys | None:
    first = min(sources)
    axes = []
    for column, source in sources.items():
        read = [_key(sheet, row, column, source, log) for row in rows]
        if len(sound := [entry for entry in read if entry is not None]) == len(rows):
            axes.append(Axis(sheet.headings[column], source, sound))
    if len(axes) < len(sources):
        return None
    if math.prod(axis.size for axis in axes) > LARGEST_INDEX:
        log.problem(sheet.heading_cell(first), "These keys have too many combinations.", "Use fewer keys, or bands.")
        return None
    keys = Keys(axes)
    for row, earlier in keys.overlaps:
        found = (
            f"{keys.describe_row(row)} is already covered by row {rows[earlier] + 1} ({keys.describe_row(earlier)})."
        )
        log.problem(sheet.grid.cell(rows[row], first), found, "Give each key one row.")
    return None if keys.overlaps else keys
