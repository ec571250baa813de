"""Imports a file that was laid out for people, such as the CMI's workbooks, and says what was left out of it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from workbench.formulas.lookups.tables import Axis, Band, KeyedTable
from workbench.formulas.names import key
from workbench.inputs.cells import as_number
from workbench.inputs.formats.detect import TEXT, read_grids
from workbench.inputs.grid import Grid
from workbench.inputs.layout.account import Taken, account_for
from workbench.inputs.layout.sheet import holds_tables, labels
from workbench.inputs.tables.blocks import Block, blocks
from workbench.inputs.tables.drafts import Draft, numbers_only
from workbench.inputs.tables.importing import curves, life_tables
from workbench.inputs.tables.importing.choices import CONTINUOUS, Choices, listed
from workbench.inputs.tables.keys import is_maturity
from workbench.inputs.tables.own import tables_of, unknown_keys
from workbench.inputs.tables.published import Publication, PublishedTable
from workbench.inputs.tables.xtbml import is_export, read_export
from workbench.problems import Cell, Log, refusal

_KEY_NAMES = {"initial_premium": "Premium"}
_CURVE_KEYS = ("Maturity", "Projection year", "Projection month", "Term", "Year")
_EVERY_DURATION = re.compile(r"durations? ?0 ?(\+|and over)", re.IGNORECASE)


def read_file(path: Path, content: bytes, layout: str, choices: Choices) -> Publication:
    log, notes = Log(), list[str]()
    grids = _chosen_sheets(path, content, choices, log, notes)
    log.raise_problems()
    if export := next(filter(is_export, grids), None):
        return read_export(export)
    with_curves = [grid for grid in grids if curves.holds_curves(grid)]
    if not with_curves and choices.given.get("country") and len(grids) == 1 and curves.could_go_by_maturity(grids[0]):
        with_curves = grids  # the countries may have been copied out of EIOPA's workbook
    if with_curves:
        spot = [grid for grid in with_curves if not curves.NOT_SPOT.search(grid.name)] or with_curves[:1]
        grid = spot[choices.one_of("sheet", [one.name for one in spot], "sheet of curves", Cell(str(path)))]
        tables, taken = [curves.read_curve(grid, choices, notes)], [grid]
    else:
        ours = [grid for grid in grids if holds_tables(grid.name)] or grids
        by_sheet = {grid: list(_Sheet(grid, choices, log, notes).tables(layout)) for grid in ours}
        tables, taken = _named_apart(by_sheet), list(filter(by_sheet.get, by_sheet))
    log.raise_problems()
    if not tables:
        advice = (
            "Give the ages the heading Age, or a curve's terms the heading Maturity. Give each column of rates a "
            "heading too."
        )
        found = " ".join(["No table was found in this file.", *notes])
        raise refusal(Cell(str(path)), found, advice)
    if others := [f"'{grid.name}'" for grid in grids if grid not in taken and grid.filled.size]:
        notes.append(f"Left out: the sheet{'s' if len(others) > 1 else ''} {listed(others, 12)}.")
    notes += (f"{warning.cell.within_file}: {warning.found} {warning.advice}".strip(": ") for warning in log.warnings)
    return Publication(tables[0].name, path.name, tuple(tables), notes=tuple(dict.fromkeys(notes)))


def _named_apart(by_sheet: dict[Grid, list[PublishedTable]]) -> list[PublishedTable]:
    """Where several sheets have a table of the same name, such as Males qx, each also gets the name of its sheet."""
    counts = Counter(name for tables in by_sheet.values() for name in {key(table.name) for table in tables})
    return [
        replace(table, name=f"{table.name} {grid.name}", part=table.part and f"{table.part} {grid.name}")
        if counts[key(table.name)] > 1
        else table
        for grid, tables in by_sheet.items()
        for table in tables
    ]


def _chosen_sheets(path: Path, content: bytes, choices: Choices, log: Log, notes: list[str]) -> list[Grid]:
    """A publisher's workbook is large, so only the sheets that are wanted are read."""
    if path.suffix.lower() in TEXT and (grid := life_tables.fixed_width(path, content)):
        return [grid]
    names = [grid.name for grid in read_grids(path, content, lambda name: False, log)]
    log.raise_problems()
    cell, chosen = Cell(str(path)), curves.spot_sheets(names) or names
    if choices["sheet"]:
        chosen = [names[choices.one_of("sheet", names, "sheet", cell)]]
    elif periods := life_tables.period_sheets(names, is_asked_for=bool(choices.given.get("year"))):
        chosen = [periods[choices.one_of("year", periods, "period", cell)]]
    if others := [f"'{name}'" for name in names if name not in chosen]:
        notes.append(f"Read: the sheet '{chosen[0]}'. Left out: {listed(others, 12)}. To choose another, give --sheet.")
    return [grid for grid in read_grids(path, content, chosen.__contains__, log) if grid.name in chosen]


def _key_name(axis: Axis) -> str:
    if axis.source.name == "projection_year" and is_maturity(axis.name):
        return "Maturity"
    return _KEY_NAMES.get(axis.source.name, axis.source.name.replace("_", " ").capitalize())


class _Sheet:
    def __init__(self, grid: Grid, choices: Choices, log: Log, notes: list[str]) -> None:
        self.title = next((text for row in grid.filled[:1].tolist() for text in labels(grid, row).values()), "")
        by_age = life_tables.with_single_ages(grid, notes)
        self.grid, self.year = life_tables.of_one_year(by_age, choices, notes)
        self.had_age_spans = by_age is not grid
        self.choices, self.log, self.notes, self.titles = choices, log, notes, [self.title]

    def _blocks(self) -> list[Block]:
        """With no Policies sheet to go by, a column of text is a key if it is needed to tell the rows apart."""
        found = blocks(self.grid, (), None)
        if keys := {key(block.sheet.headings[column]) for block in found for column in unknown_keys(block)}:
            found = blocks(self.grid, keys, None)
            self.notes.append(f"Policies needs a column for each of these keys: {', '.join(sorted(keys))}.")
        return [block for block in found if not block.tables or any(self._has_figures(block, c) for c in block.tables)]

    def _has_figures(self, block: Block, column: int) -> bool:
        return any(as_number(self.grid.value(row, column)) is not None for row in block.rows)

    def _leave_out(self, block: Block, columns: list[int], what: str) -> None:
        if columns:
            headings = listed([f"'{block.sheet.headings[column]}'" for column in columns], 12)
            self.notes.append(f"Left out, as {what}: {', '.join(dict.fromkeys(headings.split(', ')))}.")
            block.tables = [column for column in block.tables if column not in columns]
            block.left_out += tuple(columns)

    def _trim(self, block: Block, *, is_national: bool) -> bool:
        """Takes out the columns that are not rates. Returns whether the block is a life table."""
        self._leave_out(block, [c for c in block.tables if block.is_text(c)], "text")
        names = {column: block.name_and_unit(column)[0] for column in block.tables}
        if any(is_maturity(block.sheet.headings[column]) for column in block.keys):
            other = [c for c, name in names.items() if curves.NOT_SPOT.search(name)]
            titles = [*block.own_titles[:1], self.grid.name]
            if any(curves.NOT_SPOT.search(text) and "spot" not in text.casefold() for text in titles):
                other = [c for c, name in names.items() if "spot" not in name.casefold()]
            self._leave_out(block, other, "they are not spot rates")
        functions = [column for column, name in names.items() if life_tables.is_other_function(name)]
        is_life_table = bool(functions) and any(map(life_tables.is_rate_of_death, names.values()))
        if is_life_table and is_national:
            self._leave_out(block, functions, "qx is the rate of death")
        return is_life_table

    def tables(self, layout: str) -> Iterator[PublishedTable]:
        found = self._blocks()
        for_account = {block.sheet.header: block.sheet for block in found}.values()
        parts = [Taken(sheet, sheet.body, sheet.headings) for sheet in for_account]
        if found:
            account_for(self.grid, parts, defaultdict(set), self.log)
        headings = [block.sheet.headings[column] for block in found for column in block.tables]
        is_new = bool(self.year) or any(block.is_loose for block in found)
        is_national = is_new or self.had_age_spans or len(set(map(key, headings))) < len(headings)
        has_tables = [block for block in found if block.tables]
        of_lives = [self._trim(block, is_national=is_national) for block in has_tables]
        found = [block for block in found if block.tables or not any(block is one for one in has_tables)]
        drafts = [draft for draft in tables_of(found, self.log, layout) if not draft.is_part]
        self.titles = [self.title, *(title for block in found for title in block.titles)]
        for draft in drafts:
            if draft.doubt:
                advice = "Say which, with --by attained-age or --by entry-age."
                self.log.problem(draft.doubt.cell, draft.doubt.found, advice)
            elif isinstance(keyed := draft.read(numbers_only(self.log)), KeyedTable):
                table = self._table(draft, keyed, drafts, is_new=is_new)
                if layout and "select table by" in keyed.remark and layout not in keyed.remark:
                    self.notes.append(f"--by was not used for '{table.name}', because its headings say the opposite.")
                if not table.values and draft.derive:
                    self.notes.append(f"'{draft.name}' gives no rates, because its ages do not increase by one.")
                if not table.values and not draft.derive:
                    self.notes.append(f"Left out, as it has no rates: '{draft.name}'.")
                elif any(of_lives) and life_tables.is_rate_of_death(draft.name):
                    yield life_tables.yearly(table, draft.heading)
                else:
                    yield table

    def _warn_of_per_cent(self, draft: Draft, values: Iterable[float], *, is_rate: bool) -> None:
        """A title is not a unit, so nothing is scaled on its word."""
        highest, likely = max(map(abs, values), default=0.0), curves.highest_likely(self.titles)
        is_typed = any("%" in str(entry.value) for entry in draft.entries)
        if (is_rate or not likely) and highest > likely and not is_typed:
            found = f"'{draft.name}' has values of up to {highest:g}, which were not scaled."
            self.log.warn(draft.heading, found, "If they are in per cent, import them with --per 100.")

    def _table(self, draft: Draft, keyed: KeyedTable, drafts: list[Draft], *, is_new: bool) -> PublishedTable:
        axes, sheet = keyed.keys.axes, self.grid.name
        keys = tuple(map(_key_name, axes))
        rows = zip(zip(*(axis.keys for axis in axes), strict=True), keyed.values.tolist(), strict=True)
        rates = {entry: rate for entry, rate in rows if not math.isnan(rate)}
        about = f"{draft.heading.within_file}, {self.title}{f', {self.year}' if self.year else ''}{keyed.remark}"
        is_scaled = "scaled from" in keyed.remark
        if is_scaled and self.choices["per"]:
            raise refusal(draft.heading, f"The sheet gives the unit of '{draft.name}' already.", "Leave out --per.")
        words = [*self.titles, draft.name, sheet]
        if (
            len(axes) == 1
            and is_maturity(axes[0].name)
            and all(isinstance(term, Band) and term.low == term.high for (term,) in rates)
        ):
            per_year = 1 if keys == ("Maturity",) else 12
            terms = {float(term[0]) / per_year: rate for (term,), rate in rates.items()}
            usual, highest = curves.usual_compounding(words), curves.highest_likely(self.titles)
            name, cell = draft.in_group or draft.name, draft.heading
            return curves.spot_curve(
                terms, name, about, cell, self.choices, self.notes, usual, is_scaled=is_scaled, highest=highest
            )
        is_curve = len(keys) == 1 and keys[0] in _CURVE_KEYS and any(map(curves.OF_INTEREST.search, words))
        if not draft.derive and (per := self.choices["per"]):
            rates = {entry: float(f"{rate / float(per):.15g}") for entry, rate in rates.items()}
            about += f", divided by {per}"
        elif "Duration" in keys and (highest := max(rates.values(), default=0.0)) > 1:
            found = f"'{draft.name}' has values of up to {highest:g}, and the sheet gives no unit."
            tell = self.log.problem if is_new else self.log.warn
            tell(draft.heading, found, "If they are rates per 1,000, give --per 1000. If not, give --per 1.")
        elif not (is_scaled or draft.derive):
            self._warn_of_per_cent(draft, rates.values(), is_rate=is_curve or "Calendar year" in keys)
        if is_curve and self.choices["compounding"] == CONTINUOUS:
            rates = curves.as_yearly(rates, self.notes)
        elif is_curve and not (self.choices["compounding"] or curves.usual_compounding(words)):
            found = f"'{draft.name}' was imported unchanged, but SPOT needs yearly rates."
            self.log.warn(draft.heading, found, f"If its rates are continuous, give --compounding {CONTINUOUS}.")
        is_alone = sum(len(other.axes) == len(axes) for other in drafts) == 1
        name = f"{sheet} {draft.name}"
        if draft.in_group:
            name = draft.in_group
        elif self.year and is_alone:
            name = f"{life_tables.name_in_title(self.title) or sheet} {self.year}"
        elif is_alone and (len(axes) > 1 or _EVERY_DURATION.fullmatch(draft.name)):
            name = sheet
        part = draft.in_group or ((sheet if is_alone else draft.name) if is_new else "")
        return PublishedTable(about, keys, rates, name=name, part=part)
