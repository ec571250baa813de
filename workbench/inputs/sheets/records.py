"""Reads the fields of one row, or of one column, as they are declared."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from workbench.formulas.expressions import Node, Number
from workbench.formulas.fields import Field, Kind, SheetFormat
from workbench.formulas.formula import Formula
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError
from workbench.inputs.cells import Unreadable, Value, as_name, as_number, as_text
from workbench.inputs.grid import Grid
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.layout.sheet import Sheet, find_field, match_columns
from workbench.inputs.units import Unit, in_units
from workbench.model.model import Reading
from workbench.model.sheets import SYNONYMS
from workbench.problems import Cell, Log

NO_VALUE = ("-", "\u2013", "\u2014", "n/a", "na", "nan")


class Entry(NamedTuple):
    value: Value
    cell: Cell


def entry_at(grid: Grid, row: int, column: int, unit: Unit | None, log: Log) -> Entry:
    entry, typed = Entry(in_units(grid, row, column, unit), grid.cell(row, column)), as_number(grid.value(row, column))
    if unit and unit.divisor == 100 and typed and abs(typed) < 0.2 and entry.value != typed:
        advice = f"If you mean {100 * typed:g}%, type that."
        found = f"Because of the % in its heading, this was read as {typed:g}%."
        log.warn(entry.cell, found, advice, "under a % heading", f"{typed:g}%")
    return entry


@dataclass
class Context:
    """What the readers of all sheets share."""

    log: Log
    compile: Callable[[str, Field], Node] = field(init=False)
    readings: list[Reading] = field(default_factory=list)
    study_readings: list[Reading] = field(default_factory=list)  # which only a study's report lists
    formulas: list[Formula] = field(default_factory=list)  # all but those in the cells of tables


def keyword(value: object, words: tuple[str, ...]) -> str | None:
    """The word that a cell spells, hyphens aside."""
    spelt = key(str(value).replace("-", " "))
    spellings = ((word, spelling) for word in words for spelling in (word, *SYNONYMS.get(word, ())))
    return next((word for word, spelling in spellings if key(spelling.replace("-", " ")) == spelt), None)


def read_formula(entry: Entry, declared: Field, context: Context) -> Formula | None:
    """A cell's number, table or formula. A faulty one is logged and stands as zero, so that checking can go on."""
    value, cell = entry
    if value is None:
        return None
    tree: Node = Number(0.0)
    if isinstance(value, Unreadable):
        context.log.problem(cell, f"{declared.name} is {value.found}.", value.advice)
        return Formula("", tree, declared, cell, faulty=True)
    text = as_text(value)
    try:
        if (number := as_number(value)) is not None:
            if not declared.limits.admit(number):
                advice = f"It must be {declared.limits.wording}." if "%" in text else declared.limits.advice(number)
                raise FormulaError("that is out of range", advice)
            return Formula(text, Number(number), declared, cell)
        if text in ("TRUE", "FALSE") or text.casefold() in NO_VALUE:
            raise FormulaError("that is not a number", "Type a number, a table's name or a formula.")
        return Formula(text, context.compile(text, declared), declared, cell)
    except FormulaError as error:
        shown = text if len(text) <= 80 else f"{text[:77]}..."
        context.log.problem(cell, f"{declared.name} is '{shown}', but {error.found}.", error.advice)
        return Formula(text, tree, declared, cell, faulty=True)


class Record:
    """A product, a basis, the settings, or a row of a schedule. A faulty field is logged, and reads as its default."""

    def __init__(self, sheet_format: SheetFormat, cell: Cell, entries: dict[str, Entry], context: Context) -> None:
        self.format, self.cell, self.entries, self.context = sheet_format, cell, entries, context
        self.applies_to = ""
        self.scope: tuple[tuple[str, str], ...] = ()
        self.sound = True

    def given(self, name: str) -> bool:
        return self.entry(name).value is not None

    def entry(self, name: str) -> Entry:
        return self.entries.get(key(name), Entry(None, self.cell))

    def refuse(self, name: str, found: str, advice: str) -> None:
        self.sound = False
        self.context.log.problem(self.entry(name).cell, found, advice)

    def warn(self, name: str, found: str, advice: str, about: object, label: str = "") -> None:
        self.context.log.warn(self.entry(name).cell, found, advice, about, label)

    def note(self, declared: Field, value: str | float | None) -> None:
        """Put a value among the assumptions that the report shows."""
        if value is not None:
            cell = self.entry(declared.name).cell if self.given(declared.name) else None
            percentage = declared.limits.percentage
            reading = Reading(self.format.name, self.applies_to, declared.name, value, percentage, cell, self.scope)
            self.context.readings.append(reading)

    def set_scope(self, parts: Mapping[str, str]) -> None:
        """Says what the row applies to, by the headings of the columns that say so."""
        self.scope = tuple((heading, text) for heading, text in parts.items() if text)
        self.applies_to = ", ".join(f"from year {t}" if heading == "From year" else t for heading, t in self.scope)

    def note_all(self, fields: Iterable[Field], applies_to: str) -> None:
        """Put whichever of these are filled in among the assumptions that a study's report shows."""
        for declared in fields:
            value, cell = self.entry(declared.name)
            if isinstance(value, str | float):
                number = None if declared.kind is Kind.TEXT else as_number(value)
                shown, percentage = as_text(value) if number is None else number, declared.limits.percentage
                reading = Reading(self.format.name, applies_to.strip(), declared.name, shown, percentage, cell)
                self.context.study_readings.append(reading)

    def _value(self, declared: Field) -> str | float | None:
        value = self.entry(declared.name).value
        value = as_name(value) if declared.kind is Kind.TEXT else value
        if isinstance(value, Unreadable):
            self.refuse(declared.name, f"{declared.name} is {value.found}.", value.advice)
            return None
        if value is None and declared.required:
            options = f" Use one of: {', '.join(declared.choices)}." if declared.choices else ""
            self.refuse(declared.name, f"{declared.name} is blank.", f"Fill it in.{options}")
        return value

    def text(self, name: str) -> str:
        declared = self.format[name]
        value = self._value(declared)
        return as_text(value if value is not None else declared.default or "")

    def choice(self, name: str) -> str:
        declared = self.format[name]
        value = self._value(declared)
        word = keyword(value, declared.choices) if value is not None else None
        if value is not None and word is None:
            advice = f"Use one of: {', '.join(declared.choices)}."
            self.refuse(name, f"{declared.name} is '{as_text(value)}', which is not one of the choices.", advice)
        word = word or str(declared.default or declared.choices[0])
        self.note(declared, word)
        return word

    def number(self, name: str) -> float | None:
        declared = self.format[name]
        value = self._value(declared)
        number = as_number(value)
        if value is None:
            pass
        elif number is None or (declared.kind is Kind.WHOLE and not number.is_integer()):
            words = "".join(f", or '{word}'" for word in declared.choices)
            self.refuse(name, f"{declared.name} is '{as_text(value)}'.", f"Type a {declared.kind.value}{words}.")
        elif not declared.limits.admit(number):
            self.refuse(name, f"{declared.name} is {as_text(value)}.", declared.limits.advice(number, str(value)))
        else:
            return number
        return None if declared.default is None else float(declared.default)

    def formula(self, name: str, declared: Field | None = None) -> Formula | None:
        declared = declared or self.format[name]
        if declared.required and not self.given(name):
            self._value(declared)
        formula = read_formula(self.entry(name), declared, self.context)
        if formula:
            self.context.formulas.append(formula)
            self.note(declared, formula.text if formula.constant is None else formula.constant)
        return formula


def _advice(name: str, sheet_format: SheetFormat, present: Container[str] = ()) -> str:
    """For a name that is not one of a sheet's fields. A field that the sheet has already is not offered."""
    likely = likely_field(name, sheet_format)
    if likely and likely[0].key not in present:
        return f"Did you mean '{likely[1]}'?"
    names = ", ".join(declared.name for declared in sheet_format.fields)
    return f"{sheet_format.name} can have: {names}. Put your own remarks under the heading Notes."


def records_by_row(sheet: Sheet, sheet_format: SheetFormat, context: Context) -> Iterator[Record]:
    """A record for each row of a sheet whose fields run across the top."""
    matched = match_columns(sheet, sheet_format, context.log)
    if matched is None:
        return
    known = matched.known
    for column in matched.others.values():
        heading, cell = sheet.headings[column], sheet.heading_cell(column)
        found = f"'{heading}' is not a column of {sheet_format.name}, so it was not read."
        if key(heading) == "to_year":
            context.log.problem(cell, "Rows here have no To year.", "To end a rate, add a later row with 0.")
        else:
            context.log.warn(cell, found, _advice(heading, sheet_format, known), "unknown column", f"'{heading}'")
    grid = sheet.grid
    for row in sheet.body.tolist():
        entries = {name: entry_at(grid, row, at, matched.units[at], context.log) for name, at in known.items()}
        if any(entry.value is not None for entry in entries.values()):
            yield Record(sheet_format, grid.cell(row, min(known.values())), entries, context)


def records_of(sheets: Mapping[str, Sheet], sheet_format: SheetFormat, context: Context) -> Iterator[Record]:
    """The same, for a sheet that the model may not have."""
    if sheet := sheets.get(sheet_format.name):
        yield from records_by_row(sheet, sheet_format, context)


def labelled_rows(
    sheet: Sheet, sheet_format: SheetFormat, log: Log, also: Callable[[str], bool] = lambda name: False
) -> Iterator[tuple[str, int, Unit | None]]:
    """The key, row and unit of each field of a sheet whose fields run down the first column."""
    first, *columns = sheet.headings
    for row in sheet.body.tolist():
        label, cell = sheet.grid.value(row, first), sheet.grid.cell(row, first)
        declared, unit = find_field(sheet_format, label)
        if declared:
            yield declared.key, row, unit
        elif not sheet.has_values(row, columns):
            continue  # a sub-heading or a note
        elif label is None or isinstance(label, Unreadable):
            log.problem(cell, "This row has values but no name.", f"Name the {sheet_format.corner.lower()}.")
        elif also(key(label)):
            yield key(label), row, None
        else:
            advice = _advice(as_text(label), sheet_format)
            log.problem(cell, f"'{as_text(label)}' is not a known {sheet_format.corner.lower()}.", advice)


def records_by_column(
    sheet: Sheet, sheet_format: SheetFormat, context: Context, also: Callable[[str], bool] = lambda name: False
) -> dict[str, Record]:
    """A record for each named column, by its key."""
    grid, log = sheet.grid, context.log
    first, *columns = sheet.headings
    rows: dict[str, int] = {}
    units: dict[str, Unit | None] = {}
    for name, row, unit in labelled_rows(sheet, sheet_format, log, also):
        units[name] = unit
        if rows.setdefault(name, row) != row:
            found = f"'{grid.value(row, first)}' repeats row {rows[name] + 1}."
            log.problem(grid.cell(row, first), found, "Keep one of them.")
    records: dict[str, Record] = {}
    for column in columns:
        heading, cell = sheet.headings[column], sheet.heading_cell(column)
        if key(heading) in records:
            log.problem(cell, f"'{heading}' repeats {records[key(heading)].cell.address}.", "Rename one of them.")
            continue
        entries = {name: entry_at(grid, row, column, units[name], log) for name, row in rows.items()}
        records[key(heading)] = Record(sheet_format, cell, entries, context)
        records[key(heading)].applies_to = heading
    return records
