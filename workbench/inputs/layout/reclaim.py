"""Takes back rows that look like notes or totals but are data, such as "NB commission" or "Total disability".

That takes the names that the rest of the model defines, so it comes after every sheet's rows have been found.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from workbench.formulas.fields import Field, Kind, SheetFormat
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError
from workbench.inputs.cells import as_number
from workbench.inputs.layout.asides import PLAIN_NOTE, PLAIN_TOTAL, Aside, adds_up, own_cells
from workbench.inputs.layout.sheet import Sheet, find_field
from workbench.inputs.sheets.records import keyword
from workbench.model.line_sheets import LINES
from workbench.model.sheets import BASES, DECREMENTS, PRODUCTS, VOLUNTARY_EXITS
from workbench.model.state_sheets import STATES


def defined_names(sheets: Mapping[str, Sheet]) -> dict[str, set[str]]:
    """The keys of the model's names, by the key of each column that can hold them."""

    def across(sheet_format: SheetFormat) -> set[str]:
        sheet = sheets.get(sheet_format.name)
        return set(map(key, list(sheet.headings.values())[1:])) if sheet else set()

    def down(sheet_format: SheetFormat, name: str) -> set[str]:
        if not (sheet := sheets.get(sheet_format.name)):
            return set()
        headed = [c for c, text in sheet.headings.items() if sheet_format.find(text) is sheet_format[name]]
        return {key(sheet.grid.value(row, c)) for c in headed for row in sheet.body.tolist()}

    states = down(STATES, "State")
    events = down(DECREMENTS, "Cause") | states | set(VOLUNTARY_EXITS)
    return {"product": across(PRODUCTS), "basis": across(BASES), "when": events, "from": states, "to": states}


def reclaim(
    sheet: Sheet,
    sheet_format: SheetFormat,
    names: Mapping[str, set[str]],
    compile: Callable[[str, Field], object] | None = None,
) -> Sheet:
    """The sheet, with those of its asides that are data back among its rows."""
    fields = {c: declared for c, text in sheet.headings.items() if (declared := find_field(sheet_format, text)[0])}

    def is_formula(value: object, declared: Field) -> bool:
        if declared.kind is not Kind.FORMULA or compile is None:
            return False
        try:
            return as_number(value) is not None or compile(str(value), declared) is not None
        except FormulaError:
            return False

    def is_data(row: int, kind: Aside) -> bool:
        cells = own_cells(sheet.grid, row, sheet.headings)
        if kind is Aside.HEADINGS or len(cells) < 2:
            return False
        column, first = min(cells), str(cells[min(cells)])
        if sheet_format.corner:
            label = sheet.label(row)
            is_benefit = key(label).endswith("_benefit") and key(label).removesuffix("_benefit") in names["when"]
            return is_benefit or find_field(sheet_format, label)[0] is not None
        given = {fields[c]: value for c, value in cells.items() if c in fields}
        is_whole = all(declared in given for declared in sheet_format.fields if declared.required)
        named = {declared for declared, value in given.items() if key(value) in names.get(declared.key, ())}
        if sheet_format is LINES:  # a line may well be called Total charges
            return is_whole and bool(LINES["When"] in named or keyword(given[LINES["When"]], LINES["When"].choices))
        if kind is Aside.TOTAL:
            is_cause = fields.get(column) is DECREMENTS["Cause"] and not PLAIN_TOTAL.fullmatch(first)
            is_cause = is_cause and not adds_up(sheet.grid, row, sheet.header)
            return is_whole and (fields.get(column) in named or is_cause)
        if fields.get(column) in named or any(
            keyword(value, declared.choices) or (declared in named and declared.required)
            for declared, value in given.items()
            if declared.choices
        ):
            return True
        is_name = not PLAIN_NOTE.fullmatch(first) and not (column in fields and fields[column].key in names)
        return is_whole and is_name and any(is_formula(value, declared) for declared, value in given.items())

    rows = [row for row, kind in sheet.asides.items() if is_data(row, kind)]
    if not rows:
        return sheet
    asides = {row: kind for row, kind in sheet.asides.items() if row not in rows}
    return replace(sheet, body=np.union1d(sheet.body, rows), asides=asides, reclaimed=(*sheet.reclaimed, *rows))
