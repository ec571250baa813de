"""Finds the blocks of a Mortality or Tables sheet: keys, and their tables. They stand side by side or stacked.

A sheet is read plainly if that makes sense of it: each block has its keys first. Only otherwise is it read loosely, so
that a looser rule never changes what a sound sheet means.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from workbench.formulas.lookups.clock import SinceValuation
from workbench.formulas.names import key
from workbench.inputs.cells import as_number
from workbench.inputs.grid import Grid
from workbench.inputs.layout.asides import NOTE
from workbench.inputs.layout.sheet import Sheet, labels, no_headings, sheet_under
from workbench.inputs.tables.headers import Header, loose_headers, plain_headers, top_of_titles
from workbench.inputs.tables.keys import ATTAINED, Source, is_attained, is_numeric, key_band, key_source, loose_source
from workbench.inputs.units import PER_MILLE, Unit, as_unit, split_unit
from workbench.model.sheets import TABLE_KEYS
from workbench.problems import Log

_PER_MILLE = re.compile(rf"{PER_MILLE}|1,?000 ?q", re.IGNORECASE)
IsNamed = Callable[[str], bool]  # whether some formula has this name in it


def never_named(name: str) -> bool:
    return False


@dataclass
class Block:
    sheet: Sheet
    titles: list[str]  # the lines of text above it, nearest first
    own_titles: list[str]  # those of them that start over its own keys
    groups: dict[int, str]  # what stands over each heading
    keys: dict[int, Source] = field(default_factory=dict)
    tables: list[int] = field(default_factory=list)
    ultimate_ages: int | None = None  # the column of attained ages that ends a select table
    is_loose: bool = False
    left_out: tuple[int, ...] = ()  # columns that an import does not take

    @property
    def rows(self) -> list[int]:
        held = self.sheet.grid.holds((*self.keys, *self.tables))
        rows: list[int] = self.sheet.body[held[self.sheet.body]].tolist()
        return rows

    @property
    def keyed_rows(self) -> list[int]:
        """Ultimate rates may run on below the last age at entry."""
        grid, first = self.sheet.grid, min(self.keys)
        return [row for row in self.rows if self.ultimate_ages is None or grid.value(row, first) is not None]

    def name_and_unit(self, column: int) -> tuple[str, Unit | None]:
        name, unit = split_unit(self.sheet.headings[column])
        if unit and unit.multiplier == unit.divisor:
            return self.sheet.headings[column], None
        return name, unit or (as_unit("per mille") if self.per_mille_above(column) else None)

    def per_mille_above(self, column: int) -> str | None:
        is_spread = self.is_loose and any(map(_PER_MILLE.search, self.groups.values()))
        above = (self.banner(column) if is_spread else self.groups.get(column, ""), *self.own_titles)
        return next(filter(_PER_MILLE.search, above), None)

    def banner(self, column: int) -> str:
        """What stands over a column's group. It may be at the group's left, or centred over it."""
        groups: list[list[int]] = []
        for one in sorted((*self.tables, *self.left_out)):
            repeats = groups and self.sheet.headings[one] in (self.sheet.headings[other] for other in groups[-1])
            if not groups or repeats or one - 1 not in (*self.sheet.headings, *self.sheet.remarks):
                groups.append([])
            groups[-1].append(one)
        group = next((group for group in groups if column in group), [column])
        left = (
            min(*self.keys, group[0]) if group in groups[:1] else group[0] - (group[0] - 1 not in self.sheet.headings)
        )
        over = [start for start in self.groups if left <= start <= group[-1]]
        nearest = max((start for start in over if start <= column), default=over[0] if len(over) == 1 else -1)
        return self.groups.get(nearest, "")

    def tells_rows_apart(self, columns: Collection[int]) -> bool:
        grid, rows = self.sheet.grid, self.keyed_rows
        return len({tuple(grid.value(row, column) for column in columns) for row in rows}) == len(rows)

    def is_text(self, column: int) -> bool:
        values = [value for row in self.rows if (value := self.sheet.grid.value(row, column)) is not None]
        return bool(values) and all(isinstance(value, str) and as_number(value) is None for value in values)

    def is_sound(self) -> bool:
        """Whether it has tables, and each row has keys of its own."""
        if not (self.keys and self.tables):
            return False
        grid, rows = self.sheet.grid, self.keyed_rows
        for column, source in self.keys.items():
            values = {grid.value(row, column) for row in rows}
            if None in values or (is_numeric(source) and not all(key_band(value, source) for value in values)):
                return False
        return self.tells_rows_apart(self.keys)


def blocks(grid: Grid, columns: Collection[str], log: Log | None, is_named: IsNamed = never_named) -> list[Block]:
    """Without a `log`, a sheet that holds no table is passed over."""
    plain, loose = _Reading(grid, columns, is_named, is_loose=False), _Reading(grid, columns, is_named, is_loose=True)
    plain_blocks, loose_rows = plain.blocks(), {header.first for header in loose.headers}
    starts_block = (row for row in loose_rows if loose_source(str(labels(grid, row)[_start(grid, row)]), columns))
    swallowed = set(starts_block).intersection(row for block in plain_blocks for row in block.rows)
    is_sound = bool(plain_blocks) and all(block.is_sound() for block in plain_blocks)
    chosen, found = plain, plain_blocks
    if is_sound and not swallowed:
        # A curve above the first plain block would otherwise be taken for its titles.
        if curves := [h for h in loose.headers if h.last + 1 < plain.headers[0].first and _is_curve(h, columns)]:
            loose.headers = [*curves, plain.headers[0]]
            above = [block for block in loose.blocks() if block.sheet.header < plain.headers[0].first]
            found = [*above, *found] if all(block.is_sound() for block in above) else found
    elif grid.filled.size:
        from workbench.inputs.tables.importing.kinds import publisher_of

        if publisher := publisher_of(grid):
            advice = "Convert its file to a sheet with: workbench tables import FILE"
            (log or Log()).problem(grid.place, f"This sheet is {publisher}, which a model cannot read.", advice)
            return []
        loose_blocks = loose.blocks()
        is_better = all(block.rows and block.is_sound() for block in loose_blocks)
        if loose_blocks and (is_better or not plain_blocks or (swallowed and not is_sound)):
            chosen, found = loose, loose_blocks
    if log is not None:
        log.absorb(chosen.log)
        if grid.filled.size and not found:
            keys = ", ".join((*TABLE_KEYS, "Maturity"))
            no_headings(grid, f"keys ({keys} or a Policies column), then the tables' names", log)
    return found


def _start(grid: Grid, row: int) -> int:
    return min(labels(grid, row))


def _is_curve(header: Header, columns: Collection[str]) -> bool:
    return isinstance(loose_source(header.headings[min(header.headings)], columns), SinceValuation)


class _Reading:
    def __init__(self, grid: Grid, columns: Collection[str], is_named: IsNamed, *, is_loose: bool) -> None:
        self.grid, self.columns, self.is_named, self.is_loose, self.log = grid, columns, is_named, is_loose, Log()
        self.headers = (loose_headers if is_loose else plain_headers)(grid, columns)

    def blocks(self) -> list[Block]:
        grid, found = self.grid, list[Block]()
        for header, following in pairwise([*self.headers, None]):
            assert header
            end = top_of_titles(grid, following.first) if following else None
            sheet = sheet_under(grid, header.last, header.headings, self.log, lambda column: False, end)
            lines = (labels(grid, row) for row in range(header.first - 1, top_of_titles(grid, header.first) - 1, -1))
            starts = [min(line.items()) for line in lines if len(set(line.values())) == 1]
            starts = [(start, text) for start, text in starts if not NOTE.fullmatch(text)]
            starts = [(at, text) for at, text in starts if not (self.is_loose and loose_source(text, self.columns))]
            empty = Block(sheet, [text for _, text in starts], [], header.groups, is_loose=self.is_loose)
            in_row = self._in_order(empty)
            in_row = [block for block in (_joined(in_row) if self.is_loose else in_row) if block.keys]
            for before, block in pairwise([None, *in_row]):
                assert block
                left = max(before.tables, default=-1) if before else -1
                is_alone = self.is_loose and len(in_row) == 1  # so a title may be centred over it
                block.own_titles = [text for start, text in starts if left < start <= min(block.keys) or is_alone]
            found += in_row
        return found

    def _in_order(self, empty: Block) -> list[Block]:
        """A key that follows a table starts another block."""
        headings, in_row = empty.sheet.headings, [replace(empty, keys={}, tables=[])]
        for column, heading in headings.items():
            block, following = in_row[-1], headings.get(column + 1)
            ends_block = following is None or key_source(following, self.columns) is not None
            names_ages = key(heading) in ATTAINED or re.fullmatch(r"(age_)?x_?\+_?[0-9]+", key(heading))
            if block.keys and block.tables and ends_block and (names_ages or (self.is_loose and is_attained(heading))):
                block.ultimate_ages = column
            elif source := key_source(heading, self.columns) or self._loose_key(block, column):
                if block.tables:
                    in_row.append(replace(empty, keys={}, tables=[]))
                in_row[-1].keys[column] = source
            else:
                block.tables.append(column)
        return in_row

    def _loose_key(self, block: Block, column: int) -> Source | None:
        """For a heading such as Maturity, which is a table of the block so far unless it is clearly a key."""
        sheet, heading = block.sheet, block.sheet.headings[column]
        source = loose_source(heading, self.columns)
        if source is None or not (self.is_loose or isinstance(source, SinceValuation)):
            return None
        if self.is_loose and not (block.keys and replace(block, tables=[column]).is_sound()):
            return source
        following = sheet.headings.get(column + 1)
        if not (block.keys and block.tables) or following is None or key_source(following, self.columns):
            return None
        if not isinstance(source, SinceValuation):
            return None if self.is_named(heading) else source
        cells = {row: value for row in sheet.body.tolist() if (value := self.grid.value(row, column)) is not None}
        terms = [band.low for value in cells.values() if (band := key_band(value, source))]
        if len(terms) < len(cells) or not {1, 2} <= set(terms) or terms != sorted(set(terms)):
            return None
        touches = column - 1 in sheet.headings or column - 1 in sheet.remarks
        if (touches and not self.is_loose) or self.is_named(heading):
            found = (
                f"'{heading}' was read as a table, so '{following}' is looked up by {sheet.headings[min(block.keys)]}."
            )
            advice = f"If '{heading}' is a key, put it and its tables on a sheet of their own."
            self.log.warn(sheet.heading_cell(column), found, advice)
            return None
        return source


def _joined(in_row: Iterable[Block]) -> Iterator[Block]:
    """Keys that stand after their tables join them."""
    block = None
    for following in in_row:
        if block is not None and _belongs(block, following):
            block.keys, block.tables = block.keys | following.keys, [*block.tables, *following.tables]
            block.ultimate_ages = following.ultimate_ages
            continue
        if block is not None:
            yield block
        block = following
    if block is not None:
        yield block


def _belongs(block: Block, following: Block) -> bool:
    first = min(following.keys)
    if not block.keys:
        return True
    is_apart = first - 1 not in block.sheet.headings and first - 1 not in block.sheet.remarks
    if is_apart or set(block.keys.values()) & set(following.keys.values()):
        return False
    return not block.tells_rows_apart(block.keys) or (not following.tables and following.is_text(first))
