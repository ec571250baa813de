"""Sheets to and from Python: DataFrames, lists of rows, and dictionaries."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from workbench.inputs.grid import Grid, Unreadable, Value, tidy
from workbench.inputs.sheet import Sheet, format_of, holds_tables, is_input, locate, locate_fields
from workbench.model.fields import SheetFormat
from workbench.model.names import key, suggest
from workbench.model.problems import Log
from workbench.model.sheets import SETTINGS, SHEETS

SheetData: TypeAlias = pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]
SOURCE = "Python"


def grid_of(name: str, data: SheetData) -> Grid:
    """A sheet from a DataFrame laid out as in a workbook, or from anything that makes one.

    Products and Bases also take `{column: {row: value}}`, and Settings takes `{setting: value}`.
    """
    if not is_input(name):
        names = [*(sheet.name for sheet in SHEETS), "Mortality", "Tables"]
        raise ValueError(f"There is no kind of sheet called '{name}'. {suggest(name, names)}")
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
    if any(frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None)
    return Grid.of(SOURCE, sheet_format.name if sheet_format else name, [frame.columns, *cells.to_numpy().tolist()])


def _located(grid: Grid) -> Sheet | None:
    if sheet_format := format_of(grid.name):
        return locate_fields(grid, sheet_format, Log())
    return locate(grid, lambda row: len(row) if holds_tables(grid.name) else 0, "", Log())


def _plain(value: Value) -> object:
    return f"<{value.found}>" if isinstance(value, Unreadable) else value


def frame_of(grid: Grid) -> pd.DataFrame:
    """A sheet's cells under their headings. Sheets whose fields run down the side are indexed by them."""
    sheet, sheet_format = _located(grid), format_of(grid.name)
    if sheet is None:
        return pd.DataFrame()
    columns = [
        pd.Series(list(map(_plain, sheet.column(at))), name=name, dtype=object) for at, name in sheet.headings.items()
    ]
    frame = pd.concat(columns, axis=1)
    return frame.set_index(frame.columns[0]) if sheet_format and sheet_format.corner else frame


def with_values(grid: Grid, sheet_format: SheetFormat, heading: str, changes: Mapping[str, object]) -> Grid:
    """A copy with cells changed in one column of a sheet whose fields run down the side."""
    sheet = _located(grid)
    if sheet is None:
        return grid_of(grid.name, {heading: changes} if sheet_format is not SETTINGS else changes)
    first, *columns = sheet.headings
    column = next((column for column in columns if key(sheet.headings[column]) == key(heading)), None)
    if column is None:
        advice = suggest(heading, [sheet.headings[column] for column in columns])
        raise ValueError(f"{sheet_format.name} has no column '{heading}'. {advice}")
    rows, edited = [list(row) for row in grid.rows], set(grid.edited)
    for name, value in changes.items():
        wanted = sheet_format.find(name) or key(name)
        labels = ((row, grid.value(row, first)) for row in sheet.body)
        row = next((row for row, label in labels if (sheet_format.find(label) or key(label)) == wanted), len(rows))
        if row == len(rows):
            rows.append([*[None] * first, name])
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = tidy(value)
        edited.add((row, column))
    return replace(grid, rows=tuple(map(tuple, rows)), edited=frozenset(edited))
