"""The Settings sheet. Each file of a model may have one."""

from collections.abc import Iterable, Iterator

from workbench.formulas.names import key
from workbench.formulas.policies import Policies
from workbench.inputs.cells import Unreadable, as_name, as_text
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import format_of, locate_fields
from workbench.inputs.sheets.records import Context, Entry, Record, keyword, labelled_rows
from workbench.model.capital_sheets import REGIMES, Regime
from workbench.model.grouping import Grouping, parse_grouping
from workbench.model.model import Settings
from workbench.model.sheets import SETTINGS
from workbench.problems import Cell, Log


def _entries(grid: Grid, log: Log) -> Iterator[tuple[str, Entry]]:
    sheet = locate_fields(grid, SETTINGS, log)
    if sheet is None:
        return
    _, *columns = sheet.headings
    column = next((c for c in columns if key(sheet.headings[c]) in ("value", "values") or len(columns) == 1), None)
    if column is None:
        log.problem(sheet.heading_cell(min(sheet.headings)), "There is no 'Value' column.", "Add it beside this one.")
        return
    for name, row, _ in labelled_rows(sheet, SETTINGS, log):
        if (value := as_name(grid.value(row, column))) is not None:
            yield name, Entry(value, grid.cell(row, column))


def included_files(grid: Grid) -> Iterator[tuple[str, Cell]]:
    if format_of(grid.name) is SETTINGS:
        # Any problem with the sheet is logged when the settings themselves are read.
        for name, (value, cell) in _entries(grid, Log()):
            if name == "include" and isinstance(value, str | float):
                yield as_text(value), cell


def every_entry(grids: Iterable[Grid], name: str) -> list[Entry]:
    """Of a setting whose row may repeat."""
    entries = (entry for grid in grids for setting, entry in _entries(grid, Log()) if setting == name)
    return [entry for entry in entries if not isinstance(entry.value, Unreadable)]


def read_grouping(grids: Iterable[Grid], policies: Policies, log: Log) -> tuple[Grouping, ...]:
    groupings = []
    for value, cell in every_entry(grids, "group_by"):
        for text in str(value).split(","):
            try:
                groupings.append(parse_grouping(text, policies.columns))
            except ValueError as error:
                log.problem(cell, f"Group by is '{value}'.", str(error))
    return tuple(dict.fromkeys(groupings))


def _months_shown(record: Record) -> int:
    months = int(record.number("Months shown") or 0)
    if months % 12:
        record.refuse(
            "Months shown",
            f"Months shown is {months}.",
            "Whole years are shown after the months, so type a multiple of 12.",
        )
    elif months and not keyword(record.entry("Step").value or "", ("monthly",)):
        record.refuse("Months shown", "Months shown is given, but the step is annual.", "Set Step to monthly.")
    return months


def _number(record: Record, name: str, otherwise: float) -> float:
    """A setting that few models have is listed among the assumptions only where it is given."""
    number = record.number(name) if record.given(name) else None
    record.note(SETTINGS[name], number)
    return otherwise if number is None else number


def _regime(record: Record) -> Regime:
    usual = REGIMES[record.choice("Solvency regime") if record.given("Solvency regime") else next(iter(REGIMES))]
    names = ("Cost of capital rate", "Risk margin lambda", "Risk margin floor")
    return Regime(*(_number(record, name, figure) for name, figure in zip(names, usual, strict=True)))


def read_settings(grids: Iterable[Grid], context: Context) -> tuple[Settings, Record]:
    """The settings of every run; and the record, which also holds those of the studies."""
    entries: dict[str, Entry] = {}
    for grid in grids:
        for name, entry in _entries(grid, context.log):
            first = entries.setdefault(name, entry)
            if isinstance(entry.value, Unreadable) and not (name == "valuation_date" and entry.value.date):
                context.log.problem(entry.cell, f"{SETTINGS[name].name} is {entry.value.found}.", entry.value.advice)
            elif name not in ("include", "group_by", "ignore_columns") and key(first.value) != key(entry.value):
                found = f"{SETTINGS[name].name} is '{entry.value}' here but '{first.value}' in {first.cell}."
                context.log.problem(entry.cell, found, "Keep one of them.")
    record = Record(SETTINGS, Cell(), entries, context)
    settings = Settings(
        title=record.text("Title"),
        currency=record.text("Currency"),
        steps_per_year=12 if record.choice("Step") == "monthly" else 1,
        initial_strain=record.choice("Initial strain"),
        within_the_year=record.choice("Within the year"),
        limiting_age=int(record.number("Limiting age") or 0),
        end_of_table=record.choice("End of table"),
        months_shown=_months_shown(record),
        carries_losses=record.given("Tax losses") and record.choice("Tax losses") == "carried forward",
        loss_limit=_number(record, "Loss relief limit", 1.0),
        regime=_regime(record),
    )
    for name in ("title", "currency", "limiting_age", "months_shown"):
        record.note(SETTINGS[name], getattr(settings, name) or None)
    return settings, record
