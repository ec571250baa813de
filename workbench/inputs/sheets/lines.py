"""The Lines sheet: the user's own variables, cash flows and funds."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from workbench.formulas.names import AT_END, EVERYTHING, LATER_NAMES, STAY, VARIABLES, key, suggest
from workbench.inputs.cells import as_name, as_text
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import SEARCHED_ROWS, Sheet, find_field, format_of, labels
from workbench.inputs.sheets.records import Context, Record, records_of
from workbench.model.bases import DEATH, MATURITY, OwnLine
from workbench.model.line_sheets import AFTER_PROFIT, END, FUND, LINES, PARTIES, START
from workbench.model.sheets import POLICIES
from workbench.problems import Log

_TIMES = (FUND, START, END, AFTER_PROFIT)
_MAY_USE = dict.fromkeys((START, END, MATURITY), AT_END | {"asset_share"}) | {AFTER_PROFIT: EVERYTHING | {"profit"}}


def is_our_sheet(grid: Grid, log: Log) -> bool:
    """A workbook may have a sheet of a newer kind's name for another purpose. Ours has both its required headings."""
    required = {field.key for field in (format_of(grid.name) or LINES).fields if field.required}
    rows = ({key(text) for text in labels(grid, row).values()} for row in grid.filled[:SEARCHED_ROWS].tolist())
    headings = max((required & row for row in rows), key=len, default=set())
    if len(headings) == 1:
        (present,), (absent,) = headings, required - headings
        found = f"'{grid.name}' has the heading {present.title()} but not {absent.title()}, so it was not read."
        log.warn(grid.place, found, "Add that heading if the sheet is part of the model. If it is not, rename it.")
    return headings == required


def line_names(sheet: Sheet | None) -> dict[str, str]:
    """By their keys. Any formula may use them, so they are needed before any is read."""
    if sheet is None:
        return {}
    columns = [column for column, text in sheet.headings.items() if find_field(LINES, text)[0] is LINES["Line"]]
    values = (as_name(sheet.grid.value(row, column)) for row in sheet.body.tolist() for column in columns)
    return {key(name): name for name in (as_text(value) for value in values if isinstance(value, str | float))}


class _Scoped(NamedTuple):
    basis: str
    product: str
    line: OwnLine


class OwnLines:
    """`names` gives those of the bases and the products, and `events` are the keys of all causes and states."""

    def __init__(self, names: Mapping[str, Mapping[str, str]], context: Context) -> None:
        self.names, self.context, self.rows = names, context, list[_Scoped]()

    def read(self, sheets: Mapping[str, Sheet], events: Mapping[str, str], states: Collection[str]) -> None:
        records = list(records_of(sheets, LINES, self.context))
        funds = [key(record.text("Line")) for record in records if key(record.entry("When").value) == FUND]
        for record in records:
            basis, product = (self._named(record, column, self.names[column]) for column in ("Basis", "Product"))
            line = self._line(record, events, states, funds)
            self.rows += [_Scoped(basis, product, line)] if record.sound else []

    @staticmethod
    def _named(record: Record, column: str, known: Collection[str]) -> str:
        """The key of a name that must be among the known ones, unless it is blank."""
        spelt = record.text(column)
        if spelt and key(spelt) not in known:
            what = {"From": "party or fund", "To": "party or fund", "When": "time, cause or state"}.get(column, column)
            advice = suggest(spelt, (name.replace("_", " ") for name in known))
            record.refuse(column, f"{column} is '{spelt}', and there is no such {what.lower()}.", advice)
        return key(spelt)

    def _line(self, record: Record, events: Mapping[str, str], states: Collection[str], funds: list[str]) -> OwnLine:
        name = record.text("Line")
        scope = {"Product": record.text("Product") or "all products", "Basis": record.text("Basis") or "all bases"}
        record.set_scope({"Line": name, **scope})
        _check_name(record, name)
        when = self._named(record, "When", dict.fromkeys((*_TIMES, DEATH, MATURITY, *events)))
        payer, payee = (self._named(record, column, (*PARTIES, *funds)) for column in ("From", "To"))
        state = self._named(record, "State", states)
        for column in ("When", "From", "To", "State"):
            record.note(LINES[column], record.text(column) or None)
        may_use = _MAY_USE.get(when, EVERYTHING | {"asset_share"}) | STAY
        formula = record.formula("Formula", replace(LINES["Formula"], may_use=may_use))
        formula = formula and replace(formula, field=replace(formula.field, name=f"The line {name},"))
        opening = record.formula("Opening")
        if when == FUND:
            for column in (column for column in ("Formula", "From", "To", "State") if record.given(column)):
                advice = "Clear it. Other rows move money into and out of the fund."
                record.refuse(column, f"This row declares the fund '{name}', so it can have no {column}.", advice)
        elif not formula:
            record.refuse(
                "Formula", f"The line '{name}' has no Formula.", "Fill it in. To declare a fund, set When to fund."
            )
        elif bool(payer) != bool(payee):
            blank = "To" if payer else "From"
            advice = "Fill it in. For a variable that moves no money, leave both From and To blank."
            record.refuse(blank, f"{blank} is blank for the line '{name}'.", advice)
        elif payer and payer == payee:
            record.refuse("To", f"The line '{name}' goes from {payer} to {payee}.", "Change one of them.")
        opening_cell = record.entry("Opening").cell
        return OwnLine(record.cell, name, events.get(when, when), formula, payer, payee, opening, state, opening_cell)

    def of(self, basis: str, product: str, states: Collection[str]) -> tuple[OwnLine, ...]:
        """In order. A row that names the basis or the product stands in the place of the more general one."""
        alike: dict[str, list[_Scoped]] = {}
        for row in sorted(self.rows, key=lambda row: (bool(row.basis or row.product), row.line.cell.row)):
            if row.basis in ("", key(basis)) and row.product in ("", key(product)) and row.line.state in ("", *states):
                alike.setdefault(row.line.key, []).append(row)
        in_order = sorted(alike.values(), key=lambda rows: rows[0].line.cell.row)
        return tuple(self._most_specific(rows, basis, product) for rows in in_order)

    def _most_specific(self, rows: list[_Scoped], basis: str, product: str) -> OwnLine:
        most = max(bool(row.basis) + bool(row.product) for row in rows)
        first, *others = (row for row in rows if bool(row.basis) + bool(row.product) == most)
        for other in others:
            found = f"For '{product}' on the basis '{basis}', row {first.line.cell.row} also gives this line."
            is_repeated = (other.basis, other.product) == (first.basis, first.product)
            advice = (
                "Give each row its own name." if is_repeated else "Add a row that names both the product and the basis."
            )
            self.context.log.problem(other.line.cell, found, advice, "repeated line")
        return first.line


def _check_name(record: Record, name: str) -> None:
    reserved = {*VARIABLES, *LATER_NAMES, *PARTIES, *(field.key for field in POLICIES.fields), "true", "false"}
    if key(name) in reserved or re.fullmatch(r"expense_row_\d+", key(name)):
        record.refuse("Line", f"'{name}' is a built-in name.", "Give the line another name.")
    elif name and not any(map(str.isalpha, name)):
        record.refuse("Line", f"The name '{name}' has no letter in it.", "Give the line another name.")
