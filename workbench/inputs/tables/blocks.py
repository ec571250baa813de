"""Finds the blocks of a Mortality or Tables sheet: key columns, then the tables. They stand side by side or stacked."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from workbench.formulas.expressions import Column, Variable
from workbench.formulas.lookups.clock import PROJECTION_MONTH, PROJECTION_YEAR, SinceValuation
from workbench.formulas.names import YEARS_IN_STATE, key
from workbench.formulas.policies import PolicyColumn
from workbench.inputs.cells import as_band, as_number
from workbench.inputs.grid import Grid
from workbench.inputs.layout.asides import NOTE
from workbench.inputs.layout.sheet import Sheet, labels, no_headings, sheet_under
from workbench.inputs.units import PER_MILLE, Unit, as_unit, split_unit
from workbench.model.sheets import IN_FORCE_COLUMNS, POLICIES, TABLE_KEYS
from workbench.problems import Log

Source = Variable | Column | SinceValuation
AGE, ENTRY_AGE, DURATION = Variable("age"), Column("entry_age"), Variable("duration")
CALENDAR_YEAR = Variable("calendar_year")
ATTAINED = ("attained_age", "age_attained")
_BY_AGE = ("age", "x", "age_x", "age_(x)", "age_last_birthday", "age_nearest_birthday", *ATTAINED)
_CORNERS = ("x/y", "x\\y", "age/duration", "age/year")  # of a table with ages down its side
_SPELLINGS: dict[str, Source] = {
    **dict.fromkeys((*_BY_AGE, *_CORNERS), AGE),
    **dict.fromkeys(("[x]", "age_[x]", "select_age", "age_at_selection"), ENTRY_AGE),
    **dict.fromkeys(("year", "policy_year"), Variable("year")),
    **dict.fromkeys(("month", "policy_month"), Variable("month")),
    "duration": DURATION,
    YEARS_IN_STATE: Variable(YEARS_IN_STATE),
    "calendar_year": CALENDAR_YEAR,
}
_FROM_VALUATION = {
    "projection_year": PROJECTION_YEAR,
    "projection_month": PROJECTION_MONTH,
    "maturity": PROJECTION_YEAR,
}


def key_source(heading: str, columns: Mapping[str, PolicyColumn]) -> Source | None:
    """What a table is looked up by, if this heading is a key."""
    name, unit = split_unit(heading)
    for spelt in (heading, *([name] if unit and unit.multiplier == unit.divisor else [])):
        declared = POLICIES.find(spelt)
        if source := _SPELLINGS.get(key(spelt)):
            return source
        if declared and (declared.key not in IN_FORCE_COLUMNS or key(spelt) == declared.key):
            return Variable("initial_premium") if declared.key == "premium" else Column(declared.key)
        if key(spelt) in columns:
            return Column(key(spelt))
        if source := _FROM_VALUATION.get(key(spelt)):
            return source
    return None


@dataclass
class Block:
    sheet: Sheet
    titles: list[str]  # the lines of text above it, nearest first
    own_titles: list[str]  # those of them that start over its own keys
    groups: dict[int, str]  # what stands over each heading
    keys: dict[int, Source] = field(default_factory=dict)
    tables: list[int] = field(default_factory=list)
    ultimate_ages: int | None = None  # the column of attained ages that ends a select table

    @property
    def rows(self) -> list[int]:
        held = self.sheet.grid.holds((*self.keys, *self.tables))
        rows: list[int] = self.sheet.body[held[self.sheet.body]].tolist()
        return rows

    def name_and_unit(self, column: int) -> tuple[str, Unit | None]:
        name, unit = split_unit(self.sheet.headings[column])
        if unit and unit.multiplier == unit.divisor:
            return self.sheet.headings[column], None
        return name, unit or (as_unit("per mille") if self.per_mille_above(column) else None)

    def per_mille_above(self, column: int) -> str | None:
        above = (self.groups.get(column, ""), *self.own_titles)
        return next((text for text in above if re.search(rf"{PER_MILLE}|1,?000 ?q", text, re.IGNORECASE)), None)


def blocks(grid: Grid, columns: Mapping[str, PolicyColumn], log: Log | None) -> Iterator[Block]:
    """Without a `log`, a sheet that holds no table is passed over."""
    headers = _header_rows(grid, columns)
    if log is not None and grid.filled.size and not headers:
        no_headings(grid, f"keys ({', '.join(TABLE_KEYS)} or a Policies column), then the tables' names", log)
    for place, first in enumerate(headers):
        header, headings, groups = _headings(grid, first, columns)
        end = _top(grid, headers[place + 1]) if place + 1 < len(headers) else None
        sheet = sheet_under(grid, header, headings, log or Log(), lambda column: False, end)
        lines = (labels(grid, row) for row in range(first - 1, _top(grid, first) - 1, -1))
        starts = [min(line.items()) for line in lines if len(set(line.values())) == 1]
        starts = [(start, text) for start, text in starts if not NOTE.fullmatch(text)]
        in_row: list[Block] = []
        for column, heading in sheet.headings.items():
            source = key_source(heading, columns)
            following = sheet.headings.get(column + 1)
            ends_block = following is None or key_source(following, columns) is not None
            names_ages = key(heading) in ATTAINED or re.fullmatch(r"(age_)?x_?\+_?[0-9]+", key(heading))
            if in_row and in_row[-1].tables and names_ages and ends_block:
                in_row[-1].ultimate_ages = column
            elif source:
                if not in_row or in_row[-1].tables:
                    left = max(in_row[-1].tables) if in_row else -1
                    own = [text for start, text in starts if left < start <= column]
                    in_row.append(Block(sheet, [text for _, text in starts], own, groups))
                in_row[-1].keys[column] = source
            elif in_row:
                in_row[-1].tables.append(column)
        yield from in_row


def _is_data(grid: Grid, row: int) -> bool:
    return any(as_number(value) is not None for value in grid.row(row)) and len(set(labels(grid, row).values())) > 1


def _top(grid: Grid, header: int) -> int:
    """The first row of the titles above a header."""
    row = header
    while row > max(header - 20, 0) and not _is_data(grid, row - 1):
        texts = labels(grid, row - 1)
        is_last_row = len(set(texts.values())) > 1 and row < header and not labels(grid, row)
        if is_last_row or any(as_band(text) for text in list(texts.values())[:1]):
            break
        row -= 1
    return row


def _header_rows(grid: Grid, columns: Mapping[str, PolicyColumn]) -> list[int]:
    headers: list[int] = []
    for row in grid.filled.tolist():
        first = next(value for column in grid.columns if (value := column(row)) is not None)
        if not isinstance(first, str) or not (source := key_source(first, columns)):
            continue
        texts = list(labels(grid, row).values())
        by_age = source in (AGE, ENTRY_AGE)
        # A product called Term is not a heading, so a later header must stand apart and hold no figures.
        apart = not headers or (row > headers[-1] + 1 and not _is_data(grid, row - 1))
        if len(set(texts)) > 1 and apart and (by_age or not _is_data(grid, row)):
            headers.append(row)
    return headers


def _headings(grid: Grid, row: int, columns: Mapping[str, PolicyColumn]) -> tuple[int, dict[int, str], dict[int, str]]:
    """The last row of headings, the headings, and the names of the groups above them."""
    upper, lower = labels(grid, row), labels(grid, row + 1)
    first = min(upper)
    under_key = lower.get(first)
    numbers = [number for column, text in lower.items() if (number := as_number(text)) is not None]
    counts_up = len(numbers) > 1 and numbers == [int(numbers[0]) + step for step in range(len(numbers))]
    if lower and (under_key in (None, upper[first]) or as_unit(under_key or "")) and (counts_up or not numbers):
        headings = {}
        for column in sorted(upper | lower):
            top, bottom = upper.get(column, ""), lower.get(column, "")
            headings[column] = f"{top} ({bottom.strip('()')})" if top and as_unit(bottom) else bottom or top
        groups = {column: text for column, text in upper.items() if not headings[column].startswith(text)}
        return row + 1, headings, {c: text for c, text in groups.items() if not key_source(text, columns)}
    above = {} if _is_data(grid, row - 1) else labels(grid, row - 1)
    return row, upper, {column: text for column, text in above.items() if not NOTE.fullmatch(text)}
