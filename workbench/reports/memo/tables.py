"""The memo's tables of assumptions and of study results, as text."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.model.model import Inputs, Reading
from workbench.model.sheets import POLICIES, SETTINGS, SHEETS
from workbench.reports import wording
from workbench.reports.sheets.audit import source_of
from workbench.reports.sheets.groups import group_table
from workbench.reports.sheets.reconciliation import has_much_to_reconcile, tallies
from workbench.reports.sheets.result_tables import shown_rows
from workbench.studies.study import ResultTable, Study

MOST_ROWS, MOST_COLUMNS, MOST_TABLES = 30, 9, 14
_POLICY_COLUMNS = (
    "policy",
    "product",
    "entry_age",
    "term",
    "premium_term",
    "duration_in_force",
    "sum_assured",
    "premium",
    "count",
)
_MOST_POLICIES, _MOST_POLICY_COLUMNS, _MOST_SIDE_BY_SIDE = 12, 12, 4
_SUBJECT = "Applies to"
_TOTALS = ("NPV", "After reinsurance", "Technical provisions", "Life SCR", "Projected")


class TextTable(NamedTuple):
    title: str
    note: str
    headings: list[str]
    rows: list[list[str]]
    is_figure: list[bool]  # for each column
    totals: tuple[str, ...] = ()  # the rows that start with one of these are in bold


def _rest(count: int, noun: str, place: str) -> str:
    return f"The memo leaves out {wording.plural(count, noun)}: see {place}." if count > 0 else ""


def _typed(title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> TextTable:
    note = _rest(len(rows) - MOST_ROWS, "row", "the report's Assumptions sheet")
    return TextTable(title, note, list(headings), [list(row) for row in rows[:MOST_ROWS]], [False] * len(headings))


def as_typed(reading: Reading) -> str:
    if isinstance(reading.value, str):
        return reading.value
    return f"{100 * reading.value:.6g}%" if reading.percentage else f"{reading.value:,.10g}"


def assumption_tables(study: Study) -> Iterator[TextTable]:
    """The assumptions that were typed, laid out as on their sheets. Default values are only in the report."""
    inputs, sheets = study.results.inputs, dict[str, dict[tuple[str, int], dict[str, str]]]()
    fields_down = {sheet.name for sheet in SHEETS if sheet.corner}
    for reading in inputs.readings + (inputs.study_readings if study.findings else ()):
        if reading.cell and (reading.sheet, reading.name) not in (
            (SETTINGS.name, "Title"),
            (SETTINGS.name, "Currency"),
        ):
            # Two rows of a sheet can apply to the same thing, as two expenses with no name do.
            subject = (reading.applies_to, 0 if reading.sheet in fields_down else reading.cell.row)
            scope = dict(reading.scope) or {_SUBJECT: reading.applies_to or "Value"}
            own = sheets.setdefault(reading.sheet, {}).setdefault(subject, scope)
            own[reading.name] = ", ".join(filter(None, (own.get(reading.name), as_typed(reading))))
    yield _policies(inputs)
    if has_much_to_reconcile(inputs):
        yield _reconciliation(inputs)
    if solved := [reading.name for reading in inputs.readings if reading.sheet == "Pricing"]:
        note = "The results use the solved value, even where a table below shows what was typed."
        yield TextTable("Solved for", note, ["Input", "Value"], [[solved[0], "See Pricing, above"]], [False, False])
    for sheet, subjects in sheets.items():
        names = list(dict.fromkeys(name for own in subjects.values() for name in own))
        rows = [[own.get(name, "") for name in names] for own in subjects.values()]
        if sheet in fields_down:
            for first in range(0, len(rows), _MOST_SIDE_BY_SIDE):
                headings, *turned = zip(["", *names[1:]], *rows[first : first + _MOST_SIDE_BY_SIDE], strict=True)
                yield _typed(sheet, headings, [row for row in turned if any(row[1:])])
        else:
            yield _typed(sheet, names, rows)
    if inputs.tables:
        yield _typed("Tables", ["Table", "Source"], [[table.name, source_of(table)] for table in inputs.tables])


def _policies(inputs: Inputs) -> TextTable:
    policies, shown = inputs.policies, range(min(len(inputs.policies), _MOST_POLICIES))
    columns = [policies.columns[name] for name in _POLICY_COLUMNS]
    texts = {column.name: [column.text(row) for row in shown] for column in columns[:2]}
    for column in columns[2:]:
        figures = [f"{number:,.10g}".replace("nan", "") for number in column.numbers[: len(shown)].round(2).tolist()]
        texts |= {column.name: figures} if set(figures) - {"", "0"} else {}
    hidden = {*inputs.unused_columns, *inputs.extract.spent}  # a memo is passed around, so it has no dates of birth
    for name, column in policies.columns.items():
        if column.position and POLICIES.find(name) is None and name not in hidden:
            texts |= {column.name: [column.text(row) for row in shown]} if len(texts) < _MOST_POLICY_COLUMNS else {}
    note = _rest(len(policies) - len(shown), "model point", "the report's By policy sheet")
    rows = [list(row) for row in zip(*texts.values(), strict=True)]
    return TextTable("Policies", note, list(texts), rows, [place > 1 for place in range(len(texts))])


def _reconciliation(inputs: Inputs) -> TextTable:
    rows = [[label, *(f"{figure:,.0f}" for figure in tally)] for label, tally in tallies(inputs).items()]
    headings = ["Policies", "Rows", "Count", "Premium", "Sum assured"]
    return TextTable("Reconciliation of the policies", "", headings, rows, [False, *[True] * 4], _TOTALS)


def study_tables(study: Study) -> tuple[list[TextTable], list[str]]:
    """The first tables of the study, and the names of any others."""
    tables = [table for table in study.findings if table.headings]
    shown = [part for table in tables[:MOST_TABLES] for part in _of_study(table)]
    return shown, [table.name for table in tables[MOST_TABLES:]]


def further_tables(study: Study) -> list[TextTable]:
    """Those of the profit test itself: its totals by group, its reinsurance and its capital."""
    groups = [group_table(study.results, grouping) for grouping in study.results.inputs.group_by]
    standing = sorted(study.every_table[len(study.findings) :], key=lambda table: len(table.frame))
    return [part for table in (*groups, *standing) for part in _of_study(table)]


def _style(table: ResultTable, column: str) -> str:
    """Amounts of 100,000 or more are shown with no decimal places, as they are in the measures."""
    style = table.headings[column][1]
    amounts = table.frame[[name for name, (_, own) in table.headings.items() if own == "money"]]
    is_of_portfolio = "policy" not in table.frame and "time" not in table.frame
    is_large = style == "money" and is_of_portfolio and (amounts.select_dtypes("number").abs() >= 1e5).any(axis=None)
    return "large money" if is_large else style


def _of_study(table: ResultTable) -> Iterator[TextTable]:
    """A table that is too wide for the page comes in parts. Each starts with the columns that name its rows."""
    labels, styles = [label for label, _ in table.headings.values()], [_style(table, name) for name in table.headings]
    rows = [list(map(wording.as_text, row, styles)) for row in shown_rows(table, MOST_ROWS)]
    rest = _rest(len(table.frame) - MOST_ROWS, "row", "this table's sheet in the report")
    title, note = table.name, f"{table.notes} {rest}".strip()
    names = 2 if styles[:2] == ["text", "text"] else 1
    parts = max(math.ceil((len(labels) - names) / (MOST_COLUMNS - names)), 1)
    for others in np.array_split(np.arange(names, len(labels)), parts):
        columns = [*range(names), *others.tolist()]
        cells = [[row[column] for column in columns] for row in rows]
        is_figure = [styles[column] != "text" for column in columns]
        yield TextTable(title, note, [labels[column] for column in columns], cells, is_figure, _TOTALS)
        title, note = f"{table.name}, continued", ""
