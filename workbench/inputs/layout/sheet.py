"""Finds the headings in a grid, and the rows beneath them that are not totals or notes."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from workbench.actuarial.vectors import Integers
from workbench.formulas.fields import Field, Kind, SheetFormat
from workbench.formulas.names import key
from workbench.inputs.cells import Unreadable, Value, as_name, as_number, as_text
from workbench.inputs.grid import Grid, GridColumn
from workbench.inputs.layout.asides import PLAIN_TOTAL, TOTAL, Aside, adds_up, aside
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.units import Unit, as_unit, in_units, split_unit, suits
from workbench.model.sheets import EXPENSES, REMARKS, SETTINGS, SHEETS, TABLE_SHEETS
from workbench.model.study_sheets import PATHS
from workbench.problems import Cell, Log

SEARCHED_ROWS = 50
_NAMING = ("product", "basis", "cause", "decrement", "state", "from", "parameter")
_FREQUENCY = re.compile(r"^(monthly|quarterly|weekly|half.yearly)_?", re.IGNORECASE)
_IN_A_YEAR = {"month": 12, "quarter": 4, "week": 52, "half": 2}
_THOUSANDS = re.compile(r"[£$€'] ?000|thousands", re.IGNORECASE)


def format_of(name: str) -> SheetFormat | None:
    return next((sheet for sheet in SHEETS if key(sheet.name) == key(name)), None)


def holds_tables(name: str) -> bool:
    return key(name).startswith(TABLE_SHEETS) and not key(name).startswith("mortality_profit")  # that is a result


def is_input(name: str) -> bool:
    return holds_tables(name) or format_of(name) is not None or key(name) == key(PATHS)


def find_field(sheet_format: SheetFormat, heading: object) -> tuple[Field | None, Unit | None]:
    if declared := sheet_format.find(heading):
        return declared, None
    name, unit = split_unit(str(heading))
    declared = sheet_format.find(name)
    return (declared, unit) if declared is None or suits(unit, declared) else (None, None)


def labels(grid: Grid, row: int) -> dict[int, str]:
    values = enumerate(map(as_name, grid.row(row)))
    return {column: as_text(value) for column, value in values if isinstance(value, str | float)}


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    header: int
    headings: dict[int, str]  # by column, leaving out the user's remarks
    body: Integers
    remarks: Mapping[int, str] = field(default_factory=dict)  # the headings that were left out
    asides: Mapping[int, Aside] = field(default_factory=dict)  # the rows that were left out
    end: int | None = None  # the row at which another table starts
    reclaimed: tuple[int, ...] = ()  # rows of the body that look like asides

    def heading_cell(self, column: int) -> Cell:
        return self.grid.cell(self.header, column)

    def label(self, row: int) -> Value:
        """What stands under the first heading."""
        return self.grid.value(row, min(self.headings))

    def has_values(self, row: int, columns: Iterable[int]) -> bool:
        """Whether these columns hold anything but the row's label, which may be merged across them."""
        return any(self.grid.value(row, column) not in (None, self.label(row)) for column in columns)

    def column(self, column: int, unit: Unit | None = None) -> GridColumn:
        grid, cells = self.grid, self.grid.columns[column].take(self.body)
        if unit is None or unit.multiplier == unit.divisor:
            return cells
        if grid.edited or (grid.percentages and unit.divisor in (100, 1000)):  # equal cells may then differ
            return GridColumn.of([in_units(grid, row, column, unit) for row in self.body.tolist()])
        rows = np.zeros(len(cells.values) + 1, dtype=np.int64)
        rows[cells.codes] = self.body
        scaled = GridColumn.of([in_units(grid, row, column, unit) for row in rows[:-1].tolist()])
        return GridColumn(np.append(scaled.codes, np.int32(-1)).take(cells.codes), scaled.values)


def sheet_under(
    grid: Grid,
    header: int,
    headings: dict[int, str],
    log: Log,
    is_formula: Callable[[int], bool],
    end: int | None = None,
) -> Sheet:
    """The rows below a header, up to `end`. A lone cell is never taken for a note where `is_formula` is true of it."""
    for column, value in enumerate(grid.row(header)):
        if isinstance(as_name(value), Unreadable) and isinstance(value, Unreadable):
            log.problem(grid.cell(header, column), f"The heading is {value.found}.", value.advice)
    rows = slice(header + 1, end)
    remarks = {column: text for column, text in headings.items() if key(text) in REMARKS}
    headings = {column: text for column, text in headings.items() if key(text) not in REMARKS}
    counts = sum((grid.columns[column].codes[rows] >= 0).astype(np.int16) for column in headings) + np.zeros(1, int)
    body = np.flatnonzero(counts) + header + 1
    counts = counts[counts > 0]
    if not body.size:
        return Sheet(grid, header, headings, body, remarks, end=end)
    # In a long sheet, only the last rows and those that are mostly empty are worth a closer look.
    doubtful = (counts <= counts.max() // 2) | (np.arange(body.size) >= body.size - 2000)
    kinds = ((row, aside(grid, row, header, headings, is_formula)) for row in body[doubtful][-5000:].tolist())
    asides = {row: kind for row, kind in kinds if kind}
    body = body[~np.isin(body, list(asides))]
    for row in (row for row, kind in asides.items() if kind is Aside.HEADINGS):
        log.warn(grid.cell(row, min(headings)), "The headings are repeated here.", "The rows below were read too.")
    when = next((column for column, text in headings.items() if EXPENSES.find(text) is EXPENSES["When"]), None)
    for row in body[1:][-2000:].tolist():
        column, first = next((c, value) for c in headings if (value := grid.value(row, c)) is not None)
        if not isinstance(first, str) or not TOTAL.fullmatch(first):
            continue
        if when is not None and EXPENSES.find(headings[column]) is EXPENSES["Item"]:
            alike = [r for r in body[::-1].tolist() if r != row and grid.value(r, when) == grid.value(row, when)]
            is_sum = adds_up(grid, row, header) or (alike and adds_up(grid, row, header, 1, alike))
            if is_sum or not re.match(r"totals? +\w", first, re.IGNORECASE):
                found = f"'{first}' looks like a total of other rows, but it has a When, so it is charged as well."
                advice = "If it is a total, clear its When. If not, give it another name."
                log.warn(grid.cell(row, column), found, advice, "total charged", f"'{first}'")
        elif PLAIN_TOTAL.fullmatch(first) or key(headings[column]) not in _NAMING:  # Total disability is a cause
            found = f"'{first}' looks like a total, but has more than numbers in its row."
            log.problem(grid.cell(row, column), found, "Remove the row, or give it another name.")
    return Sheet(grid, header, headings, body, remarks, asides, end)


def no_headings(grid: Grid, wanted: str, log: Log) -> None:
    row = int(grid.filled[0])
    first = grid.filled_columns(row)[0]
    log.problem(grid.cell(row, first), "No row of headings was found.", f"Give the columns these headings: {wanted}.")


def locate_fields(grid: Grid, sheet_format: SheetFormat, log: Log) -> Sheet | None:
    """An empty sheet has no table, and that is no problem."""
    if not grid.filled.size:
        return None
    located = _down_the_side(grid, sheet_format) if sheet_format.corner else _across_the_top(grid, sheet_format)
    if located is None:
        names = ", ".join(field.name for field in sheet_format.fields[:6])
        wanted = f"'{sheet_format.corner}' and then the names" if sheet_format.corner else f"{names}, ..."
        no_headings(grid, wanted, log)
        return None
    header, headings = located
    # A heading merged across columns heads the first, unless the others hold something else.
    for column in [column for column in headings if (header, column) in grid.copies]:
        rows = np.flatnonzero(grid.holds([column]))
        is_merged_below = all((row, column) in grid.copies for row in rows[rows > header])
        if headings.get(column - 1) == headings[column] and is_merged_below:
            del headings[column]

    def is_formula(column: int) -> bool:
        declared = find_field(sheet_format, headings.get(column, ""))[0]
        return bool(sheet_format.corner) or (declared is not None and declared.kind is Kind.FORMULA)

    for row in grid.filled[grid.filled < header].tolist():
        for column, text in labels(grid, row).items():
            if _THOUSANDS.search(text) and not as_unit(text) and not any(map(_THOUSANDS.search, headings.values())):
                found = "This text mentions thousands, but no amount was scaled."
                log.warn(grid.cell(row, column), found, "To scale a column, put the unit in its heading.")
    return sheet_under(grid, header, headings, log, is_formula)


def _down_the_side(grid: Grid, sheet_format: SheetFormat) -> tuple[int, dict[int, str]] | None:
    """The headings are beside the corner's name or, if there is none, just above the first field."""
    rows = grid.filled[:SEARCHED_ROWS].tolist()

    def is_corner(text: str) -> bool:
        return key(text).removesuffix("s") == key(sheet_format.corner)

    has_corner = any(is_corner(text) for row in rows for text in labels(grid, row).values())
    for place, row in enumerate(rows):
        texts = labels(grid, row)
        for column, text in texts.items():
            to_the_right = {c: heading for c, heading in texts.items() if c >= column}
            named = len(set(to_the_right.values())) > 1
            if is_corner(text) and named and (row + 1, column) not in grid.copies:
                return row, to_the_right
            if sheet_format is SETTINGS and sheet_format.find(text) and named and not (place or has_corner):
                return row - 1, {column: sheet_format.corner, column + 1: "Value"}  # it has no headings, and needs none
            if find_field(sheet_format, text)[0] and named and place:
                above = {c: heading for c, heading in labels(grid, rows[place - 1]).items() if c > column}
                return (rows[place - 1], {column: sheet_format.corner} | above) if above else None
    return None


def _across_the_top(grid: Grid, sheet_format: SheetFormat) -> tuple[int, dict[int, str]] | None:
    def known(headings: Iterable[str]) -> int:
        return len({find_field(sheet_format, heading)[0] for heading in headings} - {None})

    def paired(upper: dict[int, str], lower: dict[int, str]) -> dict[int, str]:
        """Two rows of headings as one: Sum over assured, Term over (years), or a group's name over its members."""
        headings = {}
        for column in sorted(upper | lower):
            top, bottom = upper.get(column, ""), lower.get(column, "").strip("-")
            if as_unit(bottom) and top:
                headings[column] = f"{top} ({bottom.strip('()[]')})"
            elif bottom and (as_unit(top) or _FREQUENCY.fullmatch(top)):
                headings[column] = f"{bottom} ({top.strip('()[]')})"
            else:
                options = [f"{top} {bottom}", bottom] if top and bottom else [top or bottom]
                headings[column] = next((option for option in options if known([option])), options[-1])
        return headings

    rows = grid.filled[:SEARCHED_ROWS].tolist()
    header = max(rows, key=lambda row: (known(labels(grid, row).values()), -row))
    above, headings, below = (labels(grid, header + offset) for offset in (-1, 0, 1))
    if not known(headings.values()):
        return None
    if below and all(as_number(text) is None or as_unit(text) for text in below.values()):
        both = paired(headings, below)
        merged = any((header + 1, column) in grid.copies and below[column] == headings.get(column) for column in below)
        units = any(map(as_unit, below.values())) and all(as_unit(text) or text == "-" for text in below.values())
        if merged or units or known(both.values()) > known(headings.values()):
            return header + 1, both
    both = paired(above, headings)
    qualified = {c: both[c] for c in headings if c in above and (as_unit(above[c]) or _FREQUENCY.fullmatch(above[c]))}
    joined = {c: text for c, text in both.items() if text != headings.get(c) and known([text]) and len(above) > 1}
    return header, headings | joined | qualified


@dataclass(frozen=True)
class Matched:
    known: dict[str, int]  # the columns of the format's fields, by key
    others: dict[str, int]
    units: dict[int, Unit | None]


def match_columns(sheet: Sheet, sheet_format: SheetFormat, log: Log, apart: Container[int] = ()) -> Matched | None:
    """None if a required column is missing, or a heading is in doubt. The columns set `apart` are passed over."""
    matched = Matched({}, {}, {})
    for column, heading in first_table(sheet, sheet_format, log).items():
        if column in apart:
            continue
        declared, unit = find_field(sheet_format, heading)
        columns = matched.known if declared else matched.others
        name = declared.key if declared else key(split_unit(heading)[0] if unit else heading)
        matched.units[column], cell = unit, sheet.heading_cell(column)
        if name in columns:
            found = f"'{heading}' repeats the column at {sheet.heading_cell(columns[name]).address}."
            log.problem(cell, found, "Keep one.")
        columns.setdefault(name, column)
    for name, column in matched.others.items():
        meant = sheet_format.find(name.partition("(")[0]) or sheet_format.find(_FREQUENCY.sub("", split_unit(name)[0]))
        if meant and meant.key not in matched.known:
            found = f"It is not clear how '{sheet.headings[column]}' changes the meaning of {meant.name}."
            times = next((times for word, times in _IN_A_YEAR.items() if word in name), None)
            start = f"Multiply it by {times}. " if times and meant.name in ("Premium", "Amount") else ""
            log.problem(sheet.heading_cell(column), found, f"{start}Change its heading to '{meant.name}': {meant.help}")
            return None
    missing = [field for field in sheet_format.fields if field.required and field.key not in matched.known]
    for declared in missing:
        meaning = {column: likely_field(sheet.headings[column], sheet_format) for column in matched.others.values()}
        close = [column for column, likely in meaning.items() if likely and likely[0] is declared]
        cell, advice = sheet.heading_cell(min(sheet.headings)), "Add it, or give a column that heading."
        if len(close) == 1:
            cell, advice = sheet.heading_cell(close[0]), f"Is '{sheet.headings[close[0]]}' meant?"
            if declared.key == "entry_age" and "duration_in_force" in matched.known:
                advice += " It must be the age at entry: subtract the Duration in force from the current age."
        log.problem(cell, f"There is no '{declared.name}' column.", f"{advice} {declared.help}")
    return None if missing else matched


def first_table(sheet: Sheet, sheet_format: SheetFormat, log: Log) -> dict[int, str]:
    """The headings, less any table of the user's own that stands to the right, past an empty column."""
    grid, seen = sheet.grid, set[Field | None]()
    for column, heading in sheet.headings.items():
        if seen and not grid.holds([column - 1])[sheet.header :].any():
            beyond = {find_field(sheet_format, text)[0] for c, text in sheet.headings.items() if c >= column} - {None}
            required = {field for field in sheet_format.fields if field.required}
            if beyond & seen and required <= seen and not required <= beyond:
                log.warn(sheet.heading_cell(column), "This table was treated as your own working.", "It was not read.")
                return {c: text for c, text in sheet.headings.items() if c < column}
        seen.add(find_field(sheet_format, heading)[0])
    return sheet.headings
