"""A table as it was found on a sheet, before its cells are read: they may name other tables."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from workbench.formulas.expressions import Node
from workbench.formulas.fields import Field, Kind
from workbench.formulas.lookups.tables import LARGEST_INDEX, Axis, Band, KeyedTable, Keys
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError
from workbench.formulas.policies import label
from workbench.inputs.cells import TURNED_INTO_DATE, Unreadable, as_name, as_number
from workbench.inputs.sheets.records import NO_VALUE, Context, Entry, read_formula
from workbench.inputs.tables.blocks import Block
from workbench.inputs.tables.keys import AGE, Source, is_numeric, key_band
from workbench.inputs.units import as_unit, in_units
from workbench.problems import Cell, Log, Problem

Key = tuple[Band | str, ...]
_MOST_NAMED = 2  # of the columns that one title scales


@dataclass(frozen=True)
class Draft:
    names: tuple[str, ...]  # its own first, then others that it answers to
    heading: Cell
    axes: tuple[tuple[str, Source], ...]
    keys: Sequence[Key] | None  # None if any is faulty
    key_cells: Sequence[Cell]
    entries: Sequence[Entry]
    remark: str = ""
    per_mille: bool = False
    dependent: bool = False
    is_part: bool = False  # a column of a select table, which also stands on its own
    doubt: Problem | None = None  # what must be settled before it can be used
    derive: Callable[["Draft", Log], "Draft"] | None = field(default=None, repr=False)
    lives: Cell | None = None  # for a column of exits, the heading of the lives that it is divided by
    in_group: str = ""  # its name with that of its group, if another table has the same heading

    @property
    def name(self) -> str:
        return self.names[0]

    def is_named_as(self, other: "Draft") -> bool:
        return set(map(key, self.names)) == set(map(key, other.names))

    def read(self, context: Context, closing: bool = False) -> Node | None:
        draft = self.derive(self, context.log) if self.derive and self.keys is not None else self
        draft = _closed(draft) if closing and draft.keys else draft
        declared = Field(f"Table '{self.name}'", Kind.FORMULA, "")
        values = np.full(len(draft.entries), np.nan)
        formulas, texts = {}, {}
        for row, entry in enumerate(draft.entries):
            if (number := as_number(entry.value)) is not None:
                values[row] = number
            elif str(entry.value).casefold() not in NO_VALUE and (formula := read_formula(entry, declared, context)):
                formulas[row], texts[row] = formula.tree, formula.text
        keys = _index(draft, context.log)
        if keys is None:
            return None
        source, cells = f"{self.heading}{draft.remark}", tuple(entry.cell for entry in draft.entries)
        return KeyedTable(
            self.name, source, keys, values, formulas, texts, cells, draft.remark, self.per_mille, self.dependent
        )


def _no_formulas(text: str, declared: Field) -> Node:
    raise FormulaError("that is not a number", "Correct it, or clear it.")


def numbers_only(log: Log) -> Context:
    context = Context(log)
    context.compile = _no_formulas
    return context


def read_key(block: Block, row: int, column: int, source: Source, log: Log) -> Band | str | None:
    sheet = block.sheet
    value, cell, name = sheet.grid.value(row, column), sheet.grid.cell(row, column), sheet.headings[column]
    value = value if is_numeric(source) else as_name(value)
    band = key_band(value, source)
    if value is None:
        log.problem(cell, f"{name} is blank in a row that has values.", "Give every row its keys.")
    elif isinstance(value, Unreadable):
        log.problem(cell, f"{name} is {value.found}.", value.advice)
    elif band and source.name in ("year", "month", "duration", "age") and band.low > 30_000:
        log.problem(cell, f"{name} is {band.low:g}, which looks like a date.", TURNED_INTO_DATE)
    elif band and band.low <= band.high:
        return band
    elif band or is_numeric(source):
        log.problem(cell, f"{name} is '{value}'.", "Type a number, or a band such as 2-7 or 8+.")
    else:
        return label(str(value), source.name)
    return None


def plain_drafts(block: Block, log: Log) -> list[Draft]:
    """A table for each column."""
    sheet, grid = block.sheet, block.sheet.grid
    rows = block.keyed_rows
    read = [tuple(read_key(block, row, column, source, log) for column, source in block.keys.items()) for row in rows]
    keys = [sound for entry in read if len(sound := tuple(part for part in entry if part is not None)) == len(entry)]
    sound_keys = keys if len(keys) == len(rows) else None
    axes = tuple((sheet.headings[column], source) for column, source in block.keys.items())
    key_cells = [grid.cell(row, min(block.keys)) for row in rows]
    drafts = []
    for column in block.tables:
        name, unit = block.name_and_unit(column)
        group, title = block.groups.get(column), block.per_mille_above(column)
        if title and not as_unit(title) and name == sheet.headings[column]:
            found = f"'{name}' was divided by 1,000, because of the title '{title}'."
            advice = "If that is not intended, start the title with Note."
            if not (block.is_loose and len(block.tables) > _MOST_NAMED):
                log.warn(sheet.heading_cell(column), found, advice, "per mille title", f"'{name}'")
            elif column == block.tables[0]:
                log.warn(sheet.heading_cell(column), f"The rates were divided by 1,000, because of '{title}'.", advice)
        names = tuple(dict.fromkeys((name, sheet.headings[column], *([f"{group} {name}"] if group else []))))
        entries = [Entry(in_units(grid, row, column, unit), grid.cell(row, column)) for row in rows]
        remark, per_mille = (f", scaled from {unit.text}", unit.divisor == 1000) if unit else ("", False)
        drafts.append(Draft(names, sheet.heading_cell(column), axes, sound_keys, key_cells, entries, remark, per_mille))
    return drafts


def _closed(draft: Draft) -> Draft:
    """A table of rates by age that stops short of 1 gets a rate of 1 at the next age."""
    sources = [source for _, source in draft.axes]
    if AGE not in sources or draft.keys is None:
        return draft
    axis, numbers = sources.index(AGE), [as_number(entry.value) for entry in draft.entries]
    last: dict[Key, tuple[float, int]] = {}
    for row, entry in enumerate(draft.keys):
        if numbers[row] is not None and isinstance(band := entry[axis], Band):
            others = (*entry[:axis], *entry[axis + 1 :])
            last[others] = max(last.get(others, (-1.0, 0)), (band.high, row))
    keys, entries, key_cells = list(draft.keys), list(draft.entries), list(draft.key_cells)
    oldest = max(last.values(), default=(0, 0))[0]
    for others, (age, row) in last.items():
        is_select = any(isinstance(part, Band) and part.high < math.inf for part in others) and age < oldest
        if age < math.inf and (numbers[row] or 0) < 1 and not is_select:
            closing = (*others[:axis], Band(age + 1, age + 1), *others[axis:])
            if closing not in keys:
                keys, entries, key_cells = [*keys, closing], [*entries, entries[row]], [*key_cells, key_cells[row]]
            entries[keys.index(closing)] = Entry(1.0, entries[row].cell)
    remark = draft.remark + (", closed with a rate of 1 at the next age" if entries != list(draft.entries) else "")
    return replace(draft, keys=keys, entries=entries, key_cells=key_cells, remark=remark)


def _index(draft: Draft, log: Log) -> Keys | None:
    if draft.keys is None:
        return None
    axes = [Axis(name, source, [entry[n] for entry in draft.keys]) for n, (name, source) in enumerate(draft.axes)]
    if math.prod(axis.size for axis in axes) > LARGEST_INDEX:
        log.problem(draft.heading, "This table's keys have too many combinations.", "Use fewer keys, or bands.")
        return None
    keys = Keys(axes)
    for row, earlier in keys.overlaps:
        covered = f"row {draft.key_cells[earlier].row} ({keys.describe_row(earlier)})"
        found = f"{keys.describe_row(row)} is already covered by {covered}."
        log.problem(draft.key_cells[row], found, "Give each key one row.")
    gaps = [gap for place in range(len(axes)) for gap in _gaps(draft.keys, place)] if not keys.overlaps else []
    for place, row, missing in gaps:
        log.problem(
            draft.key_cells[row],
            f"No row covers {axes[place].name} {missing}.",
            "Change the bands so that there is no gap.",
        )
    return None if keys.overlaps or gaps else keys


def _gaps(keys: Sequence[Key], place: int) -> list[tuple[int, int, Band]]:
    """Whole numbers missed out next to a band. Single keys may skip: 10, 15 and 20 are a list of terms."""
    lines: dict[Key, list[tuple[Band, int]]] = defaultdict(list)
    for row, entry in enumerate(keys):
        if isinstance(band := entry[place], Band):
            lines[(*entry[:place], *entry[place + 1 :])].append((band, row))
    bands = {band for line in lines.values() for band, _ in line}
    return [
        (place, row, Band(before.high + 1, after.low - 1))
        for line in lines.values()
        for (before, _), (after, row) in pairwise(sorted(line))
        if after.low - before.high >= 2 and (before.low < before.high or after.low < after.high)
        # With several keys, rows that are cut up differently may fill the gap.
        if not any(band.low <= before.high + 1 <= band.high for band in bands)
    ]
