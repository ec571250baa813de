"""The audit sheets: the assumptions that were read, the warnings, the self-checks and the run record."""

import datetime
import math
import platform
from collections.abc import Iterator
from pathlib import PurePath

from workbench.engine.checks import TOLERANCE
from workbench.engine.results import Results
from workbench.formulas.lookups.tables import KeyedTable, Table
from workbench.model.model import Reading
from workbench.problems import Cell
from workbench.reports.page import FIRST_ROW, Heading, Page
from workbench.reports.sheets import reconciliation
from workbench.reports.styles import style_of_table
from workbench.version import __version__

REPORT_FORMAT = 1
REPORT_LAYOUT = 2  # docs/compatibility.md says when to raise it
MOST_RATES_LISTED = 20_000


def _place(cell: Cell | None) -> tuple[str, str]:
    return ("", "default") if cell is None else (PurePath(cell.file).name, cell.within_file)


def _value_style(reading: Reading) -> str:
    if isinstance(reading.value, str) or not reading.percentage:
        return "plain"
    return "percent" if math.isclose(round(reading.value, 4), reading.value) else "fine percent"


def write_assumptions(page: Page, results: Results, *, with_study_settings: bool) -> None:
    page.heading(
        "Assumptions, as they were understood",
        "A blank cell that is not listed here counts as zero, or does not apply.",
    )
    readings = results.inputs.readings + (results.inputs.study_readings if with_study_settings else ())
    rows = [[r.sheet, r.applies_to, r.name, r.value, *_place(r.cell)] for r in readings]
    rows += [["Tables", table.name, "Source", source_of(table), "", ""] for table in results.inputs.tables]
    headings = [Heading("Sheet"), Heading("Applies to"), Heading("Assumption"), Heading("Value", width=52)]
    page.table([*headings, Heading("File"), Heading("Cell")], rows, frozen=0)
    for row, reading in enumerate(readings, FIRST_ROW):
        page.value(row, 3, reading.value, _value_style(reading), "ruled", "top", "wrap", "left")


def source_of(table: Table) -> str:
    return f"your own{table.remark}: see Rate tables" if isinstance(table, KeyedTable) and table.cells else table.source


def own_tables(results: Results) -> list[KeyedTable]:
    return [table for table in results.inputs.tables if isinstance(table, KeyedTable) and table.cells]


def _rates(table: KeyedTable) -> Iterator[list[object]]:
    for row, value in enumerate(table.values.tolist()):
        if row in table.formula_texts or not math.isnan(value):
            shown = table.formula_texts.get(row, value)
            yield [table.name, table.keys.describe_row(row), shown, *_place(table.cells[row])]


def write_tables(page: Page, results: Results) -> None:
    rows = [row for table in own_tables(results) for row in _rates(table)]
    cut = f" Only the first {MOST_RATES_LISTED:,} values are listed." if len(rows) > MOST_RATES_LISTED else ""
    page.heading("Rate tables, as they were understood", f"These are your own tables that are used in a formula.{cut}")
    headings = [Heading("Table"), Heading("Keys"), Heading("Value", "plain", 22), Heading("File"), Heading("Cell")]
    page.table(headings, rows[:MOST_RATES_LISTED], frozen=0)
    styles = {table.name: style_of_table(table.values.tolist()) for table in own_tables(results)}
    for row, (name, _, value, *_) in enumerate(rows[:MOST_RATES_LISTED], FIRST_ROW):
        page.value(row, 2, value, styles[str(name)], "ruled", "top", "right")


def write_warnings(page: Page, results: Results) -> None:
    note = (
        "The model ran, but these inputs may not mean what you intended."
        if results.warnings
        else "There are no warnings."
    )
    page.heading("Warnings", note)
    rows = [[warning.found, warning.advice, *_place(warning.cell)] for warning in results.warnings]
    headings = [Heading("What was found", width=70), Heading("What to do", width=50), Heading("File"), Heading("Cell")]
    page.table(headings, rows, frozen=0)
    if not rows:  # the Summary says that there are none, so this sheet needs no page
        page.print_areas([(FIRST_ROW, 0, FIRST_ROW, 1)])
        page.sheet.repeat_row_range = ""


def write_checks(page: Page, results: Results) -> None:
    page.heading(
        "Self-checks",
        f"Each error is relative to the amounts involved. A check passes if its error is {TOLERANCE:.0E} or less.",
    )
    errors = [Heading("Policies", "large money"), Heading("Largest error", "error")]
    rows = [[c.name, "passed" if c.passed else "FAILED", c.policies, c.largest_error, c.method] for c in results.checks]
    page.table([Heading("Check"), Heading("Result"), *errors, Heading("Method", width=75)], rows, frozen=0)
    for row, check in enumerate(results.checks, FIRST_ROW):
        page.value(row, 1, rows[row - FIRST_ROW][1], "ruled", "top", "bold", "good" if check.passed else "bad")


def write_record(page: Page, results: Results) -> None:
    page.heading("Run record", "A file's SHA-256 hash changes if anything in the file does.")
    inputs = results.inputs
    rows = [
        ["Run at", datetime.datetime.now().astimezone().isoformat(sep=" ", timespec="seconds"), ""],
        ["profit-workbench version", __version__, ""],
        ["Report format", str(REPORT_FORMAT), ""],
        ["Report layout", str(REPORT_LAYOUT), ""],
        ["Python version", platform.python_version(), ""],
        ["Model points", f"{len(inputs.policies):,}", ""],
        *(["Input file", file.path, file.sha256] for file in inputs.files),
    ]
    for read in inputs.sheets_read:
        rows.append([f"Sheet {read.place.sheet}", f"{PurePath(read.place.file).name}: {read}", ""])
    rows += (["Policies", line, ""] for line in reconciliation.in_words(inputs))
    if inputs.changed_in_memory:
        rows.append(["Input not from a saved file", "Some cells came from Python or an open workbook.", ""])
    page.table([Heading("Item"), Heading("Value", width=60), Heading("SHA-256", width=70)], rows, frozen=0)
