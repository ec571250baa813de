"""Writes to the three sheets that are the buttons' own. No other sheet is ever written to."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from workbench.excel import layout
from workbench.problems import Cell, Problem
from workbench.reports import wording
from workbench.reports.compare.differences import HEADINGS, Comparison
from workbench.reports.page import cut
from workbench.reports.styles import NUMBER_FORMATS
from workbench.studies.study import Study

MOST_ROWS = 500
FAILED = f"A self-check failed, so do not rely on these figures. See the {layout.PROBLEMS} sheet."


def _typed(value: object) -> object:
    """Excel reads what is written as if it were typed, so an apostrophe keeps =1+1 and 007 as text."""
    return f"'{value}" if isinstance(value, str) and value else value


def _write(
    book: Any, name: str, lines: Sequence[str], headings: Sequence[str] = (), rows: Sequence[Sequence[object]] = ()
) -> Any:
    if name not in [sheet.name for sheet in book.sheets]:
        book.sheets.add(name, after=book.sheets[len(book.sheets) - 1])
    sheet = book.sheets[name]
    last = sheet.used_range.last_cell
    sheet.range((layout.FIRST_LINE, 1), (max(last.row, layout.FIRST_LINE), last.column)).clear_contents()
    sheet.range((layout.FIRST_LINE, 1)).value = [[_typed(line)] for line in lines[: layout.LINES]]
    if rows:
        table = [headings, *rows[:MOST_ROWS]]
        sheet.range((layout.HEADINGS_ROW, 1)).value = [[_typed(value) for value in row] for row in table]
    if len(rows) > MOST_ROWS:
        sheet.range((layout.HEADINGS_ROW + MOST_ROWS + 1, 1)).value = f"and {len(rows) - MOST_ROWS:,} more"
    return sheet


def bring_forward(sheet: Any) -> None:
    with suppress(Exception):  # it may be hidden
        sheet.activate()


def _link(cell: Cell, book_name: str) -> str | None:
    """A formula that leads to a cell, if it can be written within Excel's limit on text."""
    if not cell.sheet:
        return None
    file = "" if cell.file == book_name else str(Path(cell.file).resolve())
    sheet = cell.sheet.replace("'", "''")
    texts = (f"{file}#'{sheet}'!{cell.address or 'A1'}", cell.within_file)
    quoted = ",".join('"' + text.replace('"', '""') + '"' for text in texts)
    return f"=HYPERLINK({quoted})" if cut(texts[0], 255) == texts[0] else None


def show_problems(book: Any, when: str, problems: Sequence[Problem], warnings: Sequence[Problem]) -> Any:
    counts = f"{wording.plural(len(problems), 'problem')} and {wording.plural(len(warnings), 'warning')}."
    listed = [*(("Problem", problem) for problem in problems), *(("Warning", warning) for warning in warnings)]
    rows = [[kind, Path(p.cell.file).name, p.cell.within_file, p.found, p.advice] for kind, p in listed]
    lines = [counts if listed else "No problems and no warnings.", f"Checked at {when}."]
    sheet = _write(book, layout.PROBLEMS, lines, ("Kind", "File", "Cell", "What was found", "What to do"), rows)
    for row, (_, problem) in enumerate(listed[:MOST_ROWS], layout.HEADINGS_ROW + 1):
        if link := _link(problem.cell, book.name):
            sheet.range((row, 3)).formula = link
    return sheet


def withdraw(book: Any, name: str, when: str) -> None:
    """Take down figures that are no longer those of the workbook."""
    _write(book, name, [f"Nothing to show: see the {layout.PROBLEMS} sheet.", f"Tried at {when}."])


def show_results(book: Any, when: str, study: Study, report: Path) -> Any:
    results, shown = study.results, wording.measures_of(study.results)

    def row(name: str, product: str, measures: Mapping[Any, Any]) -> list[object]:
        return [name, product, measures["count"], *(wording.shown(measures, m.key) for m in shown)]

    rows = [row("Portfolio", "", results.total)]
    rows += [row("Product total", product["product"], product) for product in results.products.to_dict("records")]
    policies = map(results.of_policy, range(min(len(results.inputs.policies), MOST_ROWS - len(rows))))
    rows += [row(policy["policy"], policy["product"], policy) for policy in policies]
    lines = [
        wording.headline(study) if all(check.passed for check in results.checks) else FAILED,
        wording.after_headline(study),
        f"{wording.assurance(results)} A policy's row is for one policy; totals are weighted by count.",
        f"Run at {when}. Full report: {report}",
    ]
    if (unlisted := len(results.inputs.policies) + 1 + len(results.by_product) - len(rows)) > 0:
        lines[2] += f" The last {unlisted:,} of the policies are in the totals, but only the full report lists them."
    headings = ["Policy", "Product", "Count", *(measure.label for measure in shown)]
    sheet = _write(book, layout.RESULTS, lines, headings, rows)
    for column, measure in enumerate(shown, 4):
        cells = sheet.range((layout.HEADINGS_ROW + 1, column), (layout.HEADINGS_ROW + len(rows), column))
        cells.number_format = NUMBER_FORMATS[measure.style]
    return sheet


def show_changes(book: Any, when: str, comparison: Comparison | None, previous: Path | None) -> Any:
    if comparison is None:
        return _write(book, layout.CHANGES, ["There is no earlier run to compare with. Press Run first."])
    lines = [comparison.headline, f"The workbook as it was at {when}, compared with: {previous}"]
    rows = [difference.as_row() for difference in comparison.differences]
    sheet = _write(book, layout.CHANGES, [*lines, " ".join(comparison.notes)], HEADINGS, rows)
    first = layout.HEADINGS_ROW + 1
    sheet.range((first, 5), (first + min(len(rows), MOST_ROWS), 7)).number_format = NUMBER_FORMATS["figure"]
    return sheet
