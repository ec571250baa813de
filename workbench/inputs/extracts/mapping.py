"""The Columns sheet, and the usual headings of Prophet's model point files."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.formulas.expressions import Column, Node
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError, parse
from workbench.inputs.grid import Grid
from workbench.inputs.layout.asides import Aside
from workbench.inputs.layout.sheet import Sheet, find_field, locate_fields
from workbench.inputs.sheets.records import Context, records_by_row
from workbench.inputs.units import Unit, as_unit, split_unit
from workbench.model.extract_sheets import COLUMNS, LATER_FIELDS
from workbench.model.sheets import POLICIES
from workbench.problems import Cell, Log

ROW_NUMBER = "row_number"
FIRST_TEXT = 9e14  # a formula gives numbers, so each text that it can give stands in it as this number or a later one
PROPHET = {
    "pol_number": "Policy",
    "pol_no": "Policy",
    "prod_name": "Product",
    "age2_atentry": "Entry age 2",
    "pol_term_y": "Term",
    "pol_term_m": "Term (months)",
    "prem_paybl_y": "Premium term",
    "prem_paybl_m": "Premium term (months)",
    "annual_prem": "Premium",
    "prem_freq": "Premium frequency",
    "durationif_m": "Duration in force (months)",
    "init_pols_if": "Count",
    "init_decb_if": "Accrued bonuses",
}
_TEXTS = re.compile(r"""'[^']*'|(=|<>)?\s*"((?:[^"]|"")*)"(\s*(?:=|<>))?""")


class Mapped(NamedTuple):
    """A row of Columns."""

    key: str
    name: str
    unit: Unit | None
    source: str
    cell: Cell

    @classmethod
    def of(cls, column: str, source: str, cell: Cell) -> "Mapped":
        for sheet_format in (POLICIES, LATER_FIELDS):
            declared, unit = find_field(sheet_format, column)
            if declared:
                return cls(declared.key, declared.name, unit, source, cell)
        name, unit = split_unit(column)
        return cls(key(name), name, unit, source, cell)

    def heading(self, headings: Mapping[str, int]) -> int | None:
        """The column that it names outright, if it does."""
        return headings.get(key(self.source), headings.get(key(self.source.removeprefix("=").strip(" '"))))

    def unit_under(self, heading: str) -> Unit | None:
        """Its own unit, or else that of the heading. Such as DUR_M and duration_mth say months too."""
        unit = self.unit or split_unit(heading)[1]
        is_time = self.key in ("term", "premium_term", "duration_in_force", "years_in_state")
        says_months = re.search(r"(^|_)(m|mths?|months?)(_|$)", key(heading))
        return as_unit("months") if unit is None and is_time and says_months else unit


def numbered(formula: str) -> tuple[str, list[str]]:
    """A formula with a number in the place of each text that it can give; and those texts.

    >>> numbered('IF(plan = "T1", "Term", "Life")')
    ('IF(plan = "T1", 900000000000000, 900000000000001)', ['Term', 'Life'])
    """
    texts: list[str] = []

    def number(match: re.Match[str]) -> str:
        if match[2] is None or match[1] or match[3]:
            return match[0]
        texts.append(match[2].replace('""', '"').strip())
        return f" {FIRST_TEXT + len(texts) - 1:.0f}"

    return _TEXTS.sub(number, formula.strip().removeprefix("=")), texts


def names_in(formula: str) -> list[str]:
    """As keys. Any fault is reported when the formula is calculated."""
    names = []

    def note(name: str) -> Node:
        names.append(key(name))
        return Column(key(name))

    with suppress(FormulaError):
        parse(numbered(formula)[0], note)
    return names


def with_every_row(sheet: Sheet) -> Sheet:
    """The rows for Count, or for a column called Source, look like a total and a note."""
    columns = [column for column, text in sheet.headings.items() if COLUMNS.find(text)]
    rows = [
        row
        for row, kind in sheet.asides.items()
        if kind is not Aside.HEADINGS and ":" not in str(sheet.label(row))
        if all(sheet.grid.value(row, c) is not None and (row, c) not in sheet.grid.copies for c in columns)
    ]
    asides = {row: kind for row, kind in sheet.asides.items() if row not in rows}
    return replace(sheet, body=np.union1d(sheet.body, rows).astype(np.int64), asides=asides, reclaimed=tuple(rows))


def read_mapping(grid: Grid | None, context: Context) -> list[Mapped]:
    sheet = locate_fields(grid, COLUMNS, Log()) if grid else None
    rows: dict[str, Mapped] = {}
    for record in records_by_row(with_every_row(sheet), COLUMNS, context) if sheet else ():
        row = Mapped.of(record.text("Column"), record.text("From"), record.entry("From").cell)
        if record.sound and rows.setdefault(row.key, row) is not row:
            record.refuse("Column", f"Row {rows[row.key].cell.row} gives {row.name} already.", "Keep one of them.")
        elif record.sound:
            record.applies_to = row.name
            record.note(COLUMNS["From"], row.source + (f" (in {row.unit.text})" if row.unit else ""))
    return list(rows.values())


def prophet_rows(sheet: Sheet, given: Collection[str]) -> Iterator[Mapped]:
    """For each of Prophet's headings whose field is not among those `given`."""
    found = set(given)
    for column, heading in sheet.headings.items():
        if key(heading) in PROPHET:
            row = Mapped.of(PROPHET[key(heading)], heading, sheet.heading_cell(column))
            if row.key not in found:
                found.add(row.key)
                yield row
