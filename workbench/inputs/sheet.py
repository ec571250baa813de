"""Finds the headings in a grid, and the rows beneath them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from workbench.inputs.cells import as_text
from workbench.inputs.grid import Grid, Unreadable, Value
from workbench.model.fields import SheetFormat
from workbench.model.names import key, nearest
from workbench.model.problems import Cell, Log
from workbench.model.sheets import REMARKS, SHEETS, TABLE_SHEETS

SEARCHED_ROWS = 50


def format_of(name: str) -> SheetFormat | None:
    return next((sheet for sheet in SHEETS if key(sheet.name) == key(name)), None)


def holds_tables(name: str) -> bool:
    return key(name).startswith(TABLE_SHEETS)


def is_input(name: str) -> bool:
    return holds_tables(name) or format_of(name) is not None


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    header: int
    headings: dict[int, str]  # by column, leaving out the user's remarks
    body: tuple[int, ...]  # the rows that hold something

    def heading_cell(self, column: int) -> Cell:
        return self.grid.cell(self.header, column)

    def column(self, column: int) -> list[Value]:
        return [self.grid.value(row, column) for row in self.body]


def _labels(row: tuple[Value, ...]) -> Iterator[tuple[int, str]]:
    return ((column, as_text(value)) for column, value in enumerate(row) if isinstance(value, str | float))


def locate(grid: Grid, likeness: Callable[[list[str]], int], wanted: str, log: Log) -> Sheet | None:
    """The table under the row that is most like a header. An empty sheet has none, and that is no problem."""
    filled = [index for index, row in enumerate(grid.rows) if any(value is not None for value in row)]
    if not filled:
        return None
    scores = [likeness([text for _, text in _labels(grid.rows[row])]) for row in filled[:SEARCHED_ROWS]]
    if not max(scores):
        first = next(column for column, value in enumerate(grid.rows[filled[0]]) if value is not None)
        log.problem(grid.cell(filled[0], first), "No row of headings was found.", f"Head the columns with {wanted}.")
        return None
    header = filled[scores.index(max(scores))]
    for column, value in enumerate(grid.rows[header]):
        if isinstance(value, Unreadable):
            log.problem(grid.cell(header, column), f"The heading is {value.found}.", value.advice)
    labels = dict(_labels(grid.rows[header]))
    headings = {column: text for column, text in labels.items() if key(text) not in REMARKS}
    below = [row for row in filled if row > header]
    for column in range(min(labels), max((len(grid.rows[row]) for row in below), default=0)):
        if column not in labels and any(isinstance(grid.value(row, column), float) for row in below):
            log.warn(grid.cell(header, column), "This column has numbers but no heading.", "It was not read.")
    body = tuple(row for row in below if any(grid.value(row, column) is not None for column in headings))
    return Sheet(grid, header, headings, body)


def locate_fields(grid: Grid, sheet_format: SheetFormat, log: Log) -> Sheet | None:
    if sheet_format.corner:
        corner = key(sheet_format.corner)

        def likeness(row: list[str]) -> int:
            return int(len(row) > 1 and key(row[0]).removesuffix("s") == corner)

        return locate(grid, likeness, f"'{sheet_format.corner}' and then the names", log)
    names = ", ".join(field.name for field in sheet_format.fields[:6])
    return locate(grid, lambda row: len({sheet_format.find(text) for text in row} - {None}), f"{names}, ...", log)


def match_columns(sheet: Sheet, sheet_format: SheetFormat, log: Log) -> tuple[dict[str, int], dict[str, int]] | None:
    """The columns of the format's fields, and the other columns, by key. None if a required one is missing."""
    known: dict[str, int] = {}
    others: dict[str, int] = {}
    for column, heading in sheet.headings.items():
        field = sheet_format.find(heading)
        found, name = (known, field.key) if field else (others, key(heading))
        if name in found:
            first = sheet.heading_cell(found[name]).address
            log.problem(sheet.heading_cell(column), f"'{heading}' repeats the column at {first}.", "Keep one of them.")
        found.setdefault(name, column)
    missing = [field for field in sheet_format.fields if field.required and field.key not in known]
    for field in missing:
        close = nearest(field.name, [sheet.headings[column] for column in others.values()], cutoff=0.5)
        cell = sheet.heading_cell(others[key(close)] if close else min(sheet.headings))
        log.problem(cell, f"There is no '{field.name}' column.", f"Is '{close}' meant?" if close else "Add it.")
    return None if missing else (known, others)
