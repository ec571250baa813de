"""Accounts for every filled cell of a sheet: it was read, or it is listed as skipped.

A skipped cell that could be data also gets a warning, and so does a cell that was read but is hidden or struck through.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from workbench.actuarial.vectors import Integers
from workbench.formulas.fields import AMOUNT, ANY, Kind, SheetFormat
from workbench.formulas.names import key
from workbench.formulas.policies import PolicyColumn
from workbench.inputs.cells import Unreadable, Value, as_band, as_number, as_text
from workbench.inputs.grid import Grid, Position
from workbench.inputs.layout.asides import NOTE, PLAIN_NOTE, PLAIN_TOTAL, Aside, adds_up, own_cells
from workbench.inputs.layout.sheet import Sheet, find_field, first_table, format_of, labels
from workbench.inputs.sheets.records import keyword
from workbench.inputs.tables.blocks import blocks
from workbench.model.model import SheetRead
from workbench.model.sheets import POLICIES, REMARKS, SETTINGS, SHEETS
from workbench.problems import MOST_CELLS_LISTED, Cell, Log

_MOST_LOOKED_AT = 1000  # of the distinct values in a column that has no heading
_THOUSANDS = re.compile(r"\D*[1-9][0-9]{0,2}\.[0-9]{3}[^0-9%]*")
_CHOICES = tuple(choice for sheet in SHEETS for declared in sheet.fields for choice in declared.choices)
_AS_A_NOTE = "If it is a remark, start it with 'Note:'."
_IF_HIDDEN = "Unhide it, or delete it if it should not be used."


@dataclass(frozen=True)
class Taken:
    """The cells that were read from beneath one row of headings."""

    sheet: Sheet
    rows: Integers
    columns: Collection[int]


def taken_as_fields(sheet: Sheet, sheet_format: SheetFormat, also: Iterable[int] = ()) -> Taken:
    """`also` gives the columns that were read besides the format's own."""
    grid = sheet.grid
    if not sheet_format.corner:
        headings = first_table(sheet, sheet_format, Log())
        known = [column for column, text in headings.items() if find_field(sheet_format, text)[0]]
        return Taken(sheet, sheet.body[grid.holds(known)[sheet.body]], {*known, *also})
    first, *columns = sheet.headings
    if sheet_format is SETTINGS and len(columns) > 1:
        columns = [column for column in columns if key(sheet.headings[column]) in ("value", "values")][:1]
    rows = [r for r in sheet.body.tolist() if sheet.has_values(r, columns)]
    return Taken(sheet, np.array(rows, dtype=np.int64), {first, *columns})


def taken_as_tables(grid: Grid, policy_columns: Mapping[str, PolicyColumn]) -> list[Taken]:
    sheets = {block.sheet.header: block.sheet for block in blocks(grid, policy_columns, None)}
    return [Taken(sheet, sheet.body, sheet.headings) for sheet in sheets.values()]


def shown(value: Value) -> str:
    text = value.found if isinstance(value, Unreadable) else f"'{as_text(value or 0.0)}'"
    return text if len(text) <= 60 else f"{text[:56]}...'"


def _is_remark(value: Value) -> bool:
    """Whether a cell holds a sentence, and so neither a name, a number nor a formula."""
    if not isinstance(value, str):
        return False
    fewest = 3 if value[:1].isalpha() and "%" not in value and not keyword(value, _CHOICES) else 4
    return bool(NOTE.fullmatch(value)) or (len(value.split()) >= fewest and not re.search(r"[*_^]|\w\(", value))


def _is_amount(sheet_format: SheetFormat, name: object) -> bool:
    declared = find_field(sheet_format, name)[0]
    return declared is not None and declared.kind in (Kind.NUMBER, Kind.FORMULA) and declared.limits in (AMOUNT, ANY)


def _area(top: int, left: int, bottom: int, right: int) -> str:
    corners = (Cell(row=top + 1, column=left + 1), Cell(row=bottom + 1, column=right + 1))
    return ":".join(dict.fromkeys(corner.address for corner in corners))


class _Account:
    def __init__(self, grid: Grid, names: Mapping[str, set[str]], log: Log) -> None:
        self.grid, self.format, self.names, self.log = grid, format_of(grid.name), names, log
        self.skipped: dict[str, list[str]] = defaultdict(list)

    def _cells(self, positions: Iterable[Position]) -> Iterator[tuple[Cell, str]]:
        return ((self.grid.cell(row, column), shown(self.grid.value(row, column))) for row, column in positions)

    def _start(self, row: int) -> Position:
        return row, self.grid.filled_columns(row)[0]

    def _warn(self, position: Position, found: str, advice: str, kind: str) -> None:
        """`{}` in `found` stands for what the cell holds."""
        ((cell, text),) = self._cells([position])
        self.log.warn(cell, found.replace("{}", text), advice, kind, text)

    def _skip_row(self, what: str, row: int) -> None:
        filled = self.grid.filled_columns(row)
        self.skipped[what].append(_area(row, filled[0], row, filled[-1]))

    def titles(self, sheet: Sheet, start: int) -> None:
        """The rows above the headings."""
        grid, header, under_headings = self.grid, sheet.header, False
        for row in grid.filled[(grid.filled >= start) & (grid.filled < header)].tolist():
            texts = labels(grid, row)
            if row == header - 1 and all(key(text) in key(sheet.headings.get(c, "")) for c, text in texts.items()):
                continue  # the upper of two rows of headings
            self._skip_row("titles", row)
            if len(set(texts.values())) > 1 and self._could_be_data(sheet, row, under_headings=under_headings):
                found = "The row that starts with {} is above the headings, so it was not read."
                self._warn(self._start(row), found, f"Move it below row {header + 1}, or remove it.", "above")
            fields = {find_field(self.format, text)[0] for text in texts.values()} if self.format else set()
            under_headings |= len(fields - {None}) > 1
        corner = (header, min(sheet.headings))
        if self.format and self.format.corner and find_field(self.format, grid.value(*corner))[0]:
            found = "The row of {} was treated as the headings, so it was not read as data."
            self._warn(corner, found, f"Add a row above it: '{self.format.corner}', and then the names.", "no headings")

    def _could_be_data(self, sheet: Sheet, row: int, *, under_headings: bool) -> bool:
        cells = {c: value for c in sheet.headings if (value := self.grid.value(row, c)) is not None}
        numbers = [number for value in cells.values() if (number := as_number(value)) is not None]
        if not cells or (len(numbers) == len(cells) > 1 and numbers == list(range(1, len(numbers) + 1))):
            return False  # the columns are numbered
        if self.format is None:
            return len(numbers) > 0 and as_band(cells.get(min(sheet.headings))) is not None
        if self.format.corner:
            return find_field(self.format, cells[min(cells)])[0] is not None
        given = {f: value for c, value in cells.items() if (f := find_field(self.format, sheet.headings[c])[0])}
        if any(keyword(v, f.choices) and f.required for f, v in given.items()) or (under_headings and numbers):
            return True
        is_whole = all(declared in given for declared in self.format.fields if declared.required)
        fits = all(key(value) in self.names[f.key] for f, value in given.items() if f.key in self.names)
        has_value = any(as_number(value) is not None for f, value in given.items() if f.kind is Kind.FORMULA)
        return is_whole and fits and has_value

    def asides(self, taken: Taken) -> None:
        sheet, grid = taken.sheet, self.grid
        asides = dict(sheet.asides)
        if self.format and self.format.corner:
            lone = np.setdiff1d(sheet.body, taken.rows).tolist()
            asides |= {r: Aside.NOTE for r in lone if not find_field(self.format, sheet.label(r))[0]}
        for row, kind in sorted(asides.items()):
            self._skip_row(kind.value, row)
            cells = own_cells(grid, row, sheet.headings)
            if not cells or not isinstance(text := cells[min(cells)], str):
                continue
            position = (row, min(cells))
            if kind is Aside.TOTAL and len(cells) > 1 and not PLAIN_TOTAL.fullmatch(text):
                if self.format is not POLICIES and not adds_up(grid, row, sheet.header, min(taken.rows.size, 2)):
                    found = (
                        "The row that starts with {} was treated as a total and not read, but it is not the sum of "
                        "the other rows."
                    )
                    self._warn(position, found, "If it is data, fill in its other cells or rename it.", "no total")
            elif kind is not Aside.NOTE:
                continue
            elif len(cells) > 1 and not PLAIN_NOTE.fullmatch(text):
                found = "The row that starts with {} was treated as a note, so it was not read."
                self._warn(position, found, f"If it is data, check its other cells. {_AS_A_NOTE}", "taken for a note")
            elif len(cells) == 1 and not NOTE.fullmatch(text):
                self._lone_cell(taken, position, text)

    def _lone_cell(self, taken: Taken, position: Position, text: str) -> None:
        parts = re.split(r"[,;|] ?| ", text)
        is_row = sum(as_number(part) is not None for part in parts) >= max(2, len(parts) / 3)
        if self.format and self.format.corner:
            name, *value = re.split(r" ?[:=] ?| (?=[-0-9])", text, maxsplit=1)
            is_row = any(value) and find_field(self.format, name)[0] is not None
        if is_row:
            found = "{} is all in one cell, so it was treated as a note and not read."
            self._warn(position, found, f"Put each value in a cell of its own. {_AS_A_NOTE}", "in one cell")
        elif self.format and not self.format.corner and not (taken.rows > position[0]).any():
            # With no row below it, it is no sub-heading; and a footnote is longer, or stands apart at the left.
            is_in_table = position[0] - 1 in taken.rows[-1:] or position[1] > min(taken.sheet.headings)
            if is_in_table and (len(parts) <= 3 or any(map(as_number, parts))) and key(parts[0]) != "end":
                found = "{} is alone in its row, so it was treated as a note and not read."
                self._warn(position, found, f"Fill in the rest of the row. {_AS_A_NOTE}", "alone")
        elif self.format and not self.format.corner and self.format is not POLICIES:
            spelt = {key(text), re.sub("^for_|_(basis|product|only)$", "", key(text))}
            for name in (name for name in ("product", "basis") if spelt & self.names[name]):
                columns = [c for c, heading in taken.sheet.headings.items() if key(heading) == name]
                below = taken.rows[taken.rows > position[0]][:1]
                if below.size and not self.grid.holds(columns)[below[0]]:
                    found = f"{{}} was treated as a sub-heading, so the rows below it apply to every {name}."
                    advice = f"To limit a row to one {name}, name it in the row's {name.capitalize()} column."
                    self._warn(position, found, advice, "sub-heading")

    def columns(self, taken: Taken, end: int) -> None:
        """What stands beside the cells that were read."""
        sheet, grid = taken.sheet, self.grid
        beneath = np.zeros(grid.height, dtype=bool)
        beneath[sheet.header + 1 : end] = True
        beneath[list(sheet.asides)] = False
        unread = beneath.copy()
        unread[taken.rows] = False
        for column, cells in enumerate(grid.columns):
            is_read = column in taken.columns
            if is_read and self.format is not POLICIES:
                continue
            rows = np.flatnonzero((cells.codes >= 0) & (unread if is_read else beneath))
            if grid.copies:
                rows = rows[np.array([(row, column) not in grid.copies for row in rows.tolist()], dtype=bool)]
            if not rows.size:
                continue
            heading = sheet.headings.get(column) or sheet.remarks.get(column)
            if is_read:
                found = f"{{}} under '{heading}' is in a row with no policy, so it was not read."
                what = self._strays(rows, column, found, "Move it to its policy's row, or clear it.")
            elif heading:
                what = "remarks" if key(heading) in REMARKS else "columns that nothing uses"
                self._misplaced(taken, rows, column, heading)
            else:
                found = "{} is in a column with no heading, so it was not read."
                what = self._strays(
                    rows, column, found, "Give the column a heading. For remarks, use the heading Notes."
                )
            self.skipped[what].append(_area(int(rows[0]), column, int(rows[-1]), column))

    def _strays(self, rows: Integers, column: int, found: str, advice: str) -> str:
        """Warn of those that are not remarks, and say what they all are."""
        cells = self.grid.columns[column]
        numbers = [as_number(cells(row)) for row in rows[:_MOST_LOOKED_AT].tolist()]
        is_margin = not self.grid.holds(range(column))[rows].any() and len(numbers) > 1
        if is_margin and numbers[0] in (0, 1) and numbers == [(numbers[0] or 0) + n for n in range(len(numbers))]:
            return "row numbers"
        codes = np.unique(cells.codes[rows])[:_MOST_LOOKED_AT].tolist()
        names = set().union(*self.names.values())
        remarks = [code for code in codes if _is_remark(cells.values[code]) and key(cells.values[code]) not in names]
        rows = rows[~np.isin(cells.codes[rows], remarks)]
        if not rows.size or len(remarks) == _MOST_LOOKED_AT:
            return "remarks"
        found = found.replace("{}", shown(cells(rows[0])))
        self.log.warn_of_many(self._cells((row, column) for row in rows), rows.size, found, advice, ("stray", advice))
        return "stray cells"

    def _misplaced(self, taken: Taken, rows: Integers, column: int, heading: str) -> None:
        """A setting or an assumption that was typed beside its place."""
        if not (self.format and self.format.corner):
            return
        for row in np.setdiff1d(rows, taken.rows if key(heading) in REMARKS else []).astype(int).tolist():
            declared = find_field(self.format, taken.sheet.label(row))[0]
            value = self.grid.value(row, column)
            is_formula = isinstance(value, str) and "*" in value[1:] and not value.endswith(".")
            if declared and (as_number(value) is not None or is_formula or keyword(value, declared.choices)):
                found = f"{declared.name} has {{}} under '{heading}', where it was not read."
                self._warn((row, column), found, "Move it to the column of values, or clear it.", "misplaced")

    def thousands(self, taken: Taken) -> None:
        """Amounts typed as text, such as 250.000, where no other number shows the point to be a decimal one."""
        grid, sheet = self.grid, taken.sheet
        if self.format is None:
            return

        def texts(column: int) -> Iterator[tuple[int, str]]:
            values = enumerate(grid.columns[column].values[:_MOST_LOOKED_AT])
            return ((code, v) for code, v in values if type(v) is str and as_number(v) is not None and "." in v)

        marked = {column: dict(texts(column)) for column in taken.columns}
        if not all(_THOUSANDS.fullmatch(text) for values in marked.values() for text in values.values()):
            return
        for column in sorted(column for column, values in marked.items() if values):
            rows = taken.rows[np.isin(grid.columns[column].codes[taken.rows], list(marked[column]))]
            if self.format.corner:
                rows = rows[np.array([_is_amount(self.format, sheet.label(row)) for row in rows], dtype=bool)]
            elif not _is_amount(self.format, sheet.headings[column]):
                continue
            if rows.size:
                value = grid.value(rows[0], column)
                name = sheet.label(rows[0]) if self.format.corner else sheet.headings[column]
                found = f"{name} is the text {shown(value)}, which was read as {as_number(value):g}."
                advice = (
                    "If the point separates thousands, remove it. If it is a decimal point, add or remove a final 0."
                )
                self.log.warn_of_many(self._cells((row, column) for row in rows), rows.size, found, advice, "thousands")

    def unseen(self, taken: Taken) -> None:
        """What was read, although someone who looks at the sheet would leave it out."""
        grid, marks, headings = self.grid, self.grid.marks, taken.sheet.headings
        if marks.hidden_rows and (rows := taken.rows[np.isin(taken.rows, list(marks.hidden_rows))]).size:
            starts = map(self._start, rows)
            first = shown(grid.value(*self._start(rows[0])))
            found = f"The row that starts with {first} is hidden or filtered out, but was read."
            self.log.warn_of_many(self._cells(starts), rows.size, found, _IF_HIDDEN, "hidden row")
        for column in sorted(marks.hidden_columns.intersection(taken.columns)):
            if grid.holds([column])[taken.rows].any():
                heading, cell = f"'{headings[column]}'", taken.sheet.heading_cell(column)
                found = f"The column {heading} is hidden, but was read."
                self.log.warn(cell, found, _IF_HIDDEN, "hidden column", heading)
        first_struck: dict[int, int] = {}
        read = {taken.sheet.header, *taken.rows.tolist()} if marks.struck else set()
        for row, column in sorted(marks.struck):
            if row in read and column in taken.columns and grid.value(row, column) is not None:
                first_struck.setdefault(row, column)
        for row, column in islice(first_struck.items(), 1):
            name = f"under '{headings[column]}'" if row != taken.sheet.header else "among the headings"
            if self.format and self.format.corner and column != min(headings) and row != taken.sheet.header:
                name = f"for {taken.sheet.label(row)} {name}"
            found = f"{shown(grid.value(row, column))} {name} is struck through, but was read."
            advice = "Delete anything that should not be used, or remove the strikethrough."
            self.log.warn_of_many(self._cells(first_struck.items()), len(first_struck), found, advice, "struck")


def _listed(areas: Sequence[str]) -> str:
    more = len(areas) - MOST_CELLS_LISTED
    return ", ".join(areas[:MOST_CELLS_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def account_for(grid: Grid, parts: Sequence[Taken], names: Mapping[str, set[str]], log: Log) -> SheetRead:
    """`parts` run down the sheet, and `names` holds the model's own, by the kind of thing that they name."""
    account, start = _Account(grid, names, log), 0
    for taken in parts:
        end = grid.height if taken.sheet.end is None else taken.sheet.end
        account.titles(taken.sheet, start)
        account.asides(taken)
        account.columns(taken, end)
        account.unseen(taken)
        account.thousands(taken)
        start = end
    rows = sum(taken.rows.size for taken in parts)
    if grid.marks.is_hidden and rows:
        log.warn(grid.place, f"The sheet '{grid.name}' is hidden, but was read.", _IF_HIDDEN, "hidden sheet")
    skipped = {what: _listed(areas) for what, areas in account.skipped.items()}
    return SheetRead(grid.place, rows, skipped, tuple(row for taken in parts for row in taken.sheet.reclaimed))
