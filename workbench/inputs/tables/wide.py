"""Tables that run across the page: select rates by duration, and improvement scales by calendar year."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from workbench.formulas.lookups.tables import Band
from workbench.inputs.cells import as_band
from workbench.inputs.sheets.records import Entry
from workbench.inputs.tables.blocks import Block
from workbench.inputs.tables.drafts import Draft, Key
from workbench.inputs.tables.keys import AGE, CALENDAR_YEAR, DURATION, ENTRY_AGE, FIRST_CALENDAR_YEAR, is_attained
from workbench.inputs.tables.lives import rates_from_survivors
from workbench.inputs.units import in_units, split_unit
from workbench.model.sheets import TABLE_SHEETS
from workbench.problems import Cell, Problem

BY_ATTAINED, BY_ENTRY = "attained age", "entry age"
_ONWARDS = r"(?P<open>\+|andover|ormore|andabove)?"
_HEADINGS = (
    (rf"(?:durations?|dur|q?select)(?P<n>[0-9]+){_ONWARDS}", ""),
    (rf"(?:policy)?(?:years?|yr)(?P<year>[0-9]+){_ONWARDS}", ""),
    (rf"(?P<n>[0-9]+){_ONWARDS}", ""),
    (r"(?P<kind>[ql])\[x\]|select", ""),
    (r"(?P<kind>[ql])\[x\]\+(?P<n>[0-9]+)", BY_ENTRY),
    (r"(?P<kind>[ql])\[x-[0-9]+\]\+(?P<n>[0-9]+)", BY_ATTAINED),
    (r"(?P<kind>[ql])x(?P<open>\+)(?P<n>[0-9]+)", BY_ENTRY),
    (r"(?P<kind>[ql])(?P<same_age>x)", ""),
    (r"q?(?P<ultimate>ult(?:imate)?\.?)", ""),
)


class _Heading(NamedTuple):
    number: int | None  # None for an ultimate column that does not give it
    onwards: bool
    layout: str
    survivors: bool
    same_age: bool  # an ultimate rate at the row's own age, whatever the layout


def _parse(heading: str) -> _Heading | None:
    bare = re.sub(r"[\s_{}()]", "", heading.lower()).replace("\u2212", "-").replace("\u2013", "-")
    for pattern, layout in _HEADINGS:
        if match := re.fullmatch(pattern, bare):
            parts = match.groupdict()
            ultimate = bool(parts.get("same_age") or parts.get("ultimate"))
            number = None if ultimate else int(parts["year"]) - 1 if parts.get("year") else int(parts.get("n") or 0)
            onwards = ultimate or bool(parts.get("open"))
            return _Heading(number, onwards, layout, parts.get("kind") == "l", bool(parts.get("same_age")))
    return None


def _runs(block: Block) -> Iterator[dict[int, _Heading]]:
    """Neighbouring columns that count up by one."""
    run: dict[int, _Heading] = {}
    for column in (*block.tables, None):
        heading = None if column is None else _parse(block.name_and_unit(column)[0])
        last = run[max(run)] if run else None
        if not (heading and last and not last.onwards and heading.number in (None, (last.number or 0) + 1)):
            if len(run) > 1:
                yield run
            run = {}
        if column is not None and heading and (run or not heading.onwards):
            run[column] = heading


def sheet_names(block: Block) -> list[str]:
    """Names for a table that has no heading of its own: what its sheet is called, and the titles above it."""
    sheet = block.sheet.grid.name.strip()
    short = re.sub(rf"^({'|'.join(TABLE_SHEETS)})[\s_:-]*", "", sheet, flags=re.IGNORECASE)
    return [name for name in (short, *(split_unit(title)[0] for title in block.titles), sheet) if name]


def wide_drafts(block: Block, columns: dict[int, Draft], layout: str = "") -> Iterator[tuple[list[int], Draft]]:
    """Each table that spans several columns, with those columns. `layout` settles what the headings leave open."""
    ages = [(place, column) for place, (column, source) in enumerate(block.keys.items()) if source in (AGE, ENTRY_AGE)]
    if len(ages) != 1 or DURATION in block.keys.values():
        return
    ((axis, age_column),) = ages
    for run in _runs(block):
        first = columns[min(run)]
        group = split_unit(block.groups.get(min(run), ""))[0]
        names = [*([group] if group else []), *sheet_names(block)]
        names = [*names, *(f"{name} select" for name in names[:1])]
        draft = replace(first, names=tuple(dict.fromkeys(names)))
        start = run[min(run)].number or 0
        if start >= FIRST_CALENDAR_YEAR:
            yield list(run), _by_calendar_year(draft, run, columns)
        elif start <= 1:
            said = _layouts(block, age_column, run) or {layout} - {""}
            yield list(run), _select(block, draft, run, columns, axis, said)


def _by_calendar_year(draft: Draft, run: dict[int, _Heading], columns: dict[int, Draft]) -> Draft:
    years = [Band(year := float(one.number or 0), math.inf if one.onwards else year) for one in run.values()]
    return replace(
        draft,
        axes=(*draft.axes, ("Calendar year", CALENDAR_YEAR)),
        keys=None if draft.keys is None else [(*entry, year) for year in years for entry in draft.keys],
        key_cells=list(draft.key_cells) * len(run),
        entries=[entry for column in run for entry in columns[column].entries],
    )


def _layouts(block: Block, age_column: int, run: dict[int, _Heading]) -> set[str]:
    """What the headings say that a row stands for."""
    said = {heading.layout for heading in run.values()} - {""}
    if block.keys[age_column] == ENTRY_AGE or block.ultimate_ages is not None:
        said.add(BY_ENTRY)
    above = "".join([*block.titles, block.groups.get(min(run), "")]).replace(" ", "")
    if is_attained(block.sheet.headings[age_column]) or "q[x-t]+t" in above:
        said.add(BY_ATTAINED)
    elif "q[x]+t" in above:
        said.add(BY_ENTRY)
    return said


def _select(
    block: Block, draft: Draft, run: dict[int, _Heading], columns: dict[int, Draft], axis: int, said: set[str]
) -> Draft:
    """The same rates by attained age and duration."""
    matters = any(place and not heading.same_age for place, heading in enumerate(run.values()))
    if len(said) > 1 or (matters and not said):
        found = (
            f"The headings of '{draft.name}' {'disagree on' if said else 'do not say'} whether a row is one attained "
            "age or one age at entry."
        )
        advice = "Change the heading of the ages to 'Attained age' or 'Entry age'."
        cell = block.sheet.heading_cell(list(block.keys)[axis])
        return replace(draft, keys=None, entries=(), doubt=Problem(cell, found, advice))
    if draft.keys is None:
        return draft
    keys: list[Key] = []
    entries: list[Entry] = []
    key_cells: list[Cell] = []
    for duration, (column, heading) in enumerate(run.items()):
        band = Band(float(duration), math.inf if heading.onwards else float(duration))
        shift = duration if said == {BY_ENTRY} and not heading.same_age else 0
        column_keys, cells, column_entries = _shifted(draft.keys, axis, shift), draft.key_cells, columns[column].entries
        if heading.onwards and block.ultimate_ages is not None and len(block.keys) == 1:
            column_keys, column_entries = _beside_ages(block, column, block.ultimate_ages)
            cells = [entry.cell for entry in column_entries]
        keys += [(*entry, band) for entry in column_keys]
        entries += column_entries
        key_cells += cells
    axes = (*draft.axes[:axis], ("Age", AGE), *draft.axes[axis + 1 :], ("Duration", DURATION))
    remark = f"{draft.remark}, read as a select table by {next(iter(said), BY_ATTAINED)}"
    derive = rates_from_survivors if any(heading.survivors for heading in run.values()) else None
    return replace(draft, axes=axes, keys=keys, key_cells=key_cells, entries=entries, remark=remark, derive=derive)


def _shifted(keys: Sequence[Key], axis: int, years: int) -> list[Key]:

    def later(part: Band | str) -> Band | str:
        return Band(part.low + years, part.high + years) if isinstance(part, Band) else part

    return [(*entry[:axis], later(entry[axis]), *entry[axis + 1 :]) for entry in keys]


def _beside_ages(block: Block, column: int, ages: int) -> tuple[list[Key], list[Entry]]:
    """The ultimate rates, at the ages written beside them."""
    grid, unit = block.sheet.grid, block.name_and_unit(column)[1]
    aged = [(row, band) for row in block.rows if (band := as_band(grid.value(row, ages)))]
    entries = [Entry(in_units(grid, row, column, unit), grid.cell(row, column)) for row, _ in aged]
    return [(band,) for _, band in aged], entries
