"""Reads a report back as figures, each known by its sheet, row and column names."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from workbench.inputs.formats.locked import read_shared
from workbench.inputs.limits import Refused
from workbench.reports.compare.labels import SHEET_NAMES, current_label
from workbench.reports.page import FIRST_ROW, HEADER_ROW
from workbench.reports.projection.by_year import BY_YEAR
from workbench.reports.saving import refuse
from workbench.reports.sheets.audit import REPORT_FORMAT
from workbench.reports.sheets.summary import CONTENTS, TABLE_ROW

# For each sheet that is one table: how many columns name a row, and which others count if not all do.
_TABLES: dict[str, tuple[int, tuple[str, ...] | None]] = {
    "Assumptions": (3, ("Value",)),
    "Rate tables": (2, ("Value",)),
    "Warnings": (1, ("What to do",)),
    "Self-checks": (1, ("Result",)),
}
STEP_NAMES = ("Year", "Month")


def is_step(row: str) -> bool:
    return row.partition(" ")[0] in STEP_NAMES


@dataclass(frozen=True)
class Uncalculated:
    """A formula whose stored value was dropped, as some libraries do on saving."""

    formula: str

    def __str__(self) -> str:
        return "not calculated"


class Figure(NamedTuple):
    value: float | str | Uncalculated | None
    row: int
    column: int
    formula: str = ""


Rows = dict[str, dict[str, Figure]]


@dataclass
class ReportSheet:
    title: str
    cells: list[list[Figure]]
    formats: dict[tuple[int, int], str]
    rows: Rows = field(default_factory=dict)
    policy: str | None = None

    def is_default(self, name: str) -> bool:
        """Whether this row of the Assumptions sheet is a default value, which came from no input cell."""
        figure = self.rows[name]["Value"]
        return self.text(figure.row, figure.column + 2) == "default"

    def text(self, row: int, column: int) -> str:
        inside = row < len(self.cells) and column < len(self.cells[row])
        value = self.cells[row][column].value if inside else None
        return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass
class Report:
    sheets: dict[str, ReportSheet]  # a projection is listed under its policy's whole name
    version: str
    layout: int
    hashes: list[str]  # of its input files, if they were the whole input

    @property
    def edition(self) -> tuple[int, list[int], str]:
        """A key that sorts earlier versions first."""
        return self.layout, [int(number) for number in re.findall(r"\d+", self.version)], self.version


def read_report(path: Path) -> Report:
    try:
        sheets = list(_sheets(path))
    except FileNotFoundError:
        raise refuse(path, "There is no such file.", "Check the name and the folder.") from None
    except Refused as refusal:
        raise refuse(path, refusal.found, refusal.advice) from None
    except Exception as error:  # a damaged file can make the library raise anything
        raise refuse(
            path, f"This is not a readable workbook ({error}).", "Give a report that was written by workbench run."
        ) from None
    record = next((sheet for sheet in sheets if sheet.title == "Run record"), None)
    items = {record.text(row, 0): record.text(row, 1) for row in range(len(record.cells))} if record else {}
    if record is None or not items.get("Report format", "").isdigit():
        raise refuse(
            path,
            "This is not a report: it has no Run record sheet.",
            "Give a report that was written by workbench run.",
        )
    if int(items["Report format"]) > REPORT_FORMAT:
        raise refuse(path, "This report was written by a later version.", "Upgrade profit-workbench.")
    layout = int(items["Report layout"]) if items.get("Report layout", "").isdigit() else 1
    hashes = sorted(record.text(row, 2) for row in range(len(record.cells)) if record.text(row, 0) == "Input file")
    from_files = "Input not from a saved file" not in items
    report = Report({}, items.get("profit-workbench version", ""), layout, hashes if from_files else [])
    for sheet in (sheet for sheet in sheets if sheet is not record):
        _relabel(sheet, layout)
        labels = (sheet.text(row, 0) for row in range(FIRST_ROW, len(sheet.cells)))
        if sheet.title == "Summary":
            _read_summary(sheet)
        elif sheet.title.startswith("Policy ") and "Policy" in labels:
            _read_projection(sheet)
        else:
            _read_table(sheet)
        name = sheet.title if sheet.policy is None else f"Policy {sheet.policy}"
        report.sheets[name if name not in report.sheets else sheet.title] = sheet
    return report


def _relabel(sheet: ReportSheet, layout: int) -> None:
    """Gives a sheet of an earlier layout today's labels."""
    sheet.title = current_label(sheet.title, SHEET_NAMES, layout)
    for row in sheet.cells:
        for column, figure in enumerate(row):
            if isinstance(figure.value, str):
                row[column] = figure._replace(value=current_label(figure.value, sheet.title, layout))


def _sheets(path: Path) -> Iterator[ReportSheet]:
    content = read_shared(path)
    with warnings.catch_warnings(), io.BytesIO(content) as first, io.BytesIO(content) as second:
        warnings.simplefilter("ignore")
        stored = openpyxl.load_workbook(first, read_only=True, data_only=True)
        written = openpyxl.load_workbook(second, read_only=True)
        for sheet in stored.worksheets:
            rows = _rows(sheet)
            with_formulas = _rows(written[sheet.title]) if sheet.title.startswith("Policy ") else rows
            cells = [
                [_figure(cell, other, r, c) for c, (cell, other) in enumerate(zip(row, others, strict=True))]
                for r, (row, others) in enumerate(zip(rows, with_formulas, strict=True))
            ]
            placed = (((r, c), cell) for r, row in enumerate(rows) for c, cell in enumerate(row))
            formats = {place: cell.number_format for place, cell in placed if cell.value is not None}
            yield ReportSheet(sheet.title, cells, formats)


def _rows(sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()
    return list(sheet.iter_rows())


def _figure(stored: Any, written: Any, row: int, column: int) -> Figure:
    value, formula = stored.value, str(written.value) if written.data_type == "f" else ""
    if value is None:
        return Figure(Uncalculated(formula) if formula else None, row, column, formula)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return Figure(float(value) if is_number else str(value) or None, row, column, formula)


class _Names:
    """Numbers repeated names in the order in which they come."""

    def __init__(self) -> None:
        self.seen: Counter[str] = Counter()

    def __call__(self, name: str) -> str:
        self.seen[name] += 1
        return name if self.seen[name] == 1 else f"{name} ({self.seen[name]})"


def _headings(sheet: ReportSheet, first: int) -> dict[int, str]:
    headings, group, unique = {}, "", _Names()
    for column in range(first, len(sheet.cells[HEADER_ROW]) if len(sheet.cells) > HEADER_ROW else 0):
        group = sheet.text(HEADER_ROW - 1, column) or group
        if label := sheet.text(HEADER_ROW, column):
            headings[column] = unique(f"{group}: {label}" if group else label)
    return headings


def _fill(sheet: ReportSheet, name: str, row: int, headings: dict[int, str]) -> None:
    cells = sheet.cells[row]
    sheet.rows[name] = {
        heading: cells[column] if column < len(cells) else Figure(None, row, column)
        for column, heading in headings.items()
    }


def _read_table(sheet: ReportSheet) -> None:
    keys, counted = _TABLES.get(sheet.title, (1, None))
    headings = {column: name for column, name in _headings(sheet, keys).items() if not counted or name in counted}
    lead, unique = sheet.text(HEADER_ROW, 0), _Names()
    for row in range(FIRST_ROW, len(sheet.cells)):
        if name := " / ".join(filter(None, (sheet.text(row, column) for column in range(keys)))):
            _fill(sheet, unique(f"{lead} {name}" if lead in STEP_NAMES else name), row, headings)


def _read_summary(sheet: ReportSheet) -> None:
    """Read the figures of the Summary. Its sentences are skipped, because they only repeat those figures."""
    unique = _Names()
    width = len(sheet.cells[TABLE_ROW]) if len(sheet.cells) > TABLE_ROW else 0
    headings = {column: unique(text) for column in range(1, width) if (text := sheet.text(TABLE_ROW, column))}
    unique = _Names()
    for row in range(TABLE_ROW + 1, len(sheet.cells)):
        if sheet.text(row, 0) == CONTENTS:
            break
        if sheet.text(row, 1) not in ("", sheet.text(TABLE_ROW, 1)):
            label = sheet.text(row, 0)
            _fill(sheet, unique(f"{label}, as the sum of its parts" if label in sheet.rows else label), row, headings)


def _read_projection(sheet: ReportSheet) -> None:
    unique = _Names()
    for row in range(FIRST_ROW, len(sheet.cells)):
        if (label := sheet.text(row, 0)) and sheet.text(row, 1):
            _fill(sheet, unique(label), row, {1: ""})
            if label == "Policy" and sheet.policy is None:
                sheet.policy = sheet.text(row, 1)
    headings = _headings(sheet, 2)
    step = min((column for column in headings if sheet.text(HEADER_ROW, column) in STEP_NAMES), default=0)
    lead = sheet.text(HEADER_ROW, step)
    headings = {column: name for column, name in headings.items() if sheet.text(HEADER_ROW, column) != lead}
    by_year = {column: headings.pop(column) for column, name in list(headings.items()) if name.startswith(BY_YEAR)}
    _read_steps(sheet, step, headings)
    if by_year:
        _read_steps(sheet, min(by_year), dict(list(by_year.items())[1:]))


def _read_steps(sheet: ReportSheet, step: int, headings: dict[int, str]) -> None:
    for row in range(FIRST_ROW, len(sheet.cells)):
        if sheet.text(row, step):
            _fill(sheet, f"{sheet.text(HEADER_ROW, step)} {sheet.text(row, step)}", row, headings)
