"""Sheets to and from Python: DataFrames, lists of rows, and dictionaries."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from workbench.formulas.fields import SheetFormat
from workbench.formulas.names import key, suggest
from workbench.inputs.cells import Numeral, Unreadable, Value, tidy
from workbench.inputs.grid import Grid, GridColumn, Position
from workbench.inputs.layout.sheet import (
    SEARCHED_ROWS,
    Sheet,
    find_field,
    format_of,
    is_input,
    labels,
    locate_fields,
    sheet_under,
)
from workbench.model.sheets import SETTINGS, SHEETS
from workbench.problems import Cell, Log, refusal

SheetData: TypeAlias = pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SOURCE = "Python"


def grid_of(name: str, data: SheetData) -> Grid:
    """A sheet from a DataFrame laid out as in a workbook, or from anything that makes one.

    Products and Bases also take `{column: {row: value}}`, and Settings takes `{setting: value}`.
    """
    if not is_input(name):
        names = [*(sheet.name for sheet in SHEETS), "Mortality", "Tables"]
        raise refusal(Cell(), f"There is no kind of sheet called '{name}'.", suggest(name, names))
    sheet_format = format_of(name)
    corner = sheet_format.corner if sheet_format else ""
    if sheet_format is SETTINGS and isinstance(data, Mapping):
        data = {"Value": data}
    if corner and isinstance(data, Mapping) and all(isinstance(column, Mapping) for column in data.values()):
        # The same row may be spelt differently in each column.
        spelt = {key(row): row for column in data.values() for row in column}
        data = {title: {spelt[key(row)]: value for row, value in column.items()} for title, column in data.items()}
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data, dtype=object)
    if corner and key(corner) not in map(key, frame.columns):
        frame = frame.rename_axis(corner)
    return frame_grid(SOURCE, sheet_format.name if sheet_format else name, frame)


def frame_grid(file: str, name: str, frame: pd.DataFrame) -> Grid:
    frame = frame.reset_index() if any(frame.index.names) else frame
    columns = []
    for heading, series in frame.items():
        if series.dtype == object:  # TRUE would be taken for 1
            cells = series.to_numpy(copy=True)
            cells[pd.isna(cells)] = None
            column = GridColumn.of(cells.tolist())
        else:
            codes, distinct = pd.factorize(series)
            column = GridColumn.of_distinct(codes, distinct.tolist())
        columns.append(GridColumn(np.append(len(column.values), column.codes), [*column.values, tidy(heading)]))
    return Grid.from_columns(file, name, columns)


def _located(grid: Grid) -> Sheet | None:
    if sheet_format := format_of(grid.name):
        return locate_fields(grid, sheet_format, Log())
    header = max(grid.filled[:SEARCHED_ROWS].tolist(), key=lambda row: (len(set(labels(grid, row).values())), -row))
    return sheet_under(grid, header, labels(grid, header), Log(), lambda column: False)


def _plain(value: Value) -> object:
    if isinstance(value, Unreadable):
        return value.date or value.text or f"<{value.found}>"
    return value.number if isinstance(value, Numeral) else value


def frame_of(grid: Grid, reclaimed: Sequence[int] = ()) -> pd.DataFrame:
    """A sheet's cells under their headings. Sheets whose fields run down the side are indexed by them.

    `reclaimed` gives the rows that the model read although they look like notes or totals.
    """
    sheet, sheet_format = _located(grid), format_of(grid.name)
    if sheet is None:
        return pd.DataFrame()
    sheet = replace(sheet, body=np.union1d(sheet.body, reclaimed)) if reclaimed else sheet
    columns = []
    for place, heading in sheet.headings.items():
        cells = sheet.column(place)
        values = np.array([*map(_plain, cells.values), None], dtype=object)
        columns.append(pd.Series(values[cells.codes], name=heading, dtype=object))
    frame = pd.concat(columns, axis=1)
    return frame.set_index(frame.columns[0]) if sheet_format and sheet_format.corner else frame


def with_values(grid: Grid, sheet_format: SheetFormat, heading: str, changes: Mapping[str, object]) -> Grid:
    """A copy with cells changed in one column of a sheet whose fields run down the side."""
    sheet = locate_fields(grid, sheet_format, Log())
    if sheet is None:
        return grid_of(grid.name, {heading: changes} if sheet_format is not SETTINGS else changes)
    first, *columns = sheet.headings
    column = next((c for c in columns if key(sheet.headings[c]) == key(heading) or sheet_format is SETTINGS), None)
    if column is None:
        advice = suggest(heading, [sheet.headings[column] for column in columns])
        raise refusal(Cell(), f"{sheet_format.name} has no column '{heading}'.", advice)

    def field(label: object) -> object:
        return find_field(sheet_format, label)[0] or key(label)

    rows = {field(grid.value(row, first)): row for row in sheet.body.tolist()}
    cells: dict[Position, object] = {}
    for number, (name, value) in enumerate(changes.items()):
        row = rows.get(field(name), grid.height + number)
        cells |= {(row, column): value} | ({(row, first): name} if row >= grid.height else {})
    # A value that is given in Python or as an option is not hidden, even if its row on the sheet is.
    still_hidden = grid.marks.hidden_rows - {row for row, _ in cells}
    return replace(grid.with_cells(cells), marks=replace(grid.marks, hidden_rows=still_hidden))


def from_arguments(grid: Grid, sheet_format: SheetFormat, places: Mapping[str, Cell]) -> Grid:
    """A copy in which some fields, down the side of a sheet, are known by the arguments that gave their values."""
    if (sheet := locate_fields(grid, sheet_format, Log())) is None:
        return grid
    (first, *columns), by_field = sheet.headings, {sheet_format[name]: cell for name, cell in places.items()}
    fields = {row: find_field(sheet_format, grid.value(row, first))[0] for row in sheet.body.tolist()}
    cells = {(row, column): by_field[field] for row, field in fields.items() if field in by_field for column in columns}
    return replace(grid, arguments={**grid.arguments, **cells})
