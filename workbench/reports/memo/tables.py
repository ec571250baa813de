"""The memo's tables of assumptions and of study results, as text."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from workbench.model.model import Inputs, Reading
from workbench.model.sheets import SETTINGS, SHEETS
from workbench.reports import wording
from workbench.reports.sheets.audit import source_of
from workbench.reports.sheets.result_tables import shown_rows
from workbench.studies.study import ResultTable, Study

MOST_ROWS, MOST_COLUMNS, MOST_TABLES = 30, 9, 14
_POLICY_COLUMNS = ("policy", "product", "entry_age", "term", "premium_term", "sum_assured", "premium", "count")
_MOST_POLICIES, _MOST_SIDE_BY_SIDE = 12, 4
_SUBJECT = "Applies to"


class TextTable(NamedTuple):
    title: str
    note: str
    headings: list[str]
    rows: list[list[str]]
    is_figure: list[bool]  # for each column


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
        texts |= {column.name: figures} if any(figures) else {}
    note = _rest(len(policies) - len(shown), "model point", "the report's By policy sheet")
    rows = [list(row) for row in zip(*texts.values(), strict=True)]
    return TextTable("Policies", note, list(texts), rows, [place > 1 for place in range(len(texts))])


def study_tables(study: Study) -> tuple[list[TextTable], list[str]]:
    """The first tables of the study, and the names of any others."""
    tables = [table for table in study.every_table if table.headings]
    shown = [part for table in tables[:MOST_TABLES] for part in _of_study(table)]
    return shown, [table.name for table in tables[MOST_TABLES:]]


def _of_study(table: ResultTable) -> Iterator[TextTable]:
    """A table that is too wide for the page comes in parts. Each starts with the columns that name its rows."""
    labels, styles = zip(*table.headings.values(), strict=True)
    rows = [list(map(wording.as_text, row, styles)) for row in shown_rows(table, MOST_ROWS)]
    rest = _rest(len(table.frame) - MOST_ROWS, "row", "this table's sheet in the report")
    title, note = table.name, f"{table.notes} {rest}".strip()
    names = 2 if styles[:2] == ("text", "text") else 1
    parts = max(math.ceil((len(labels) - names) / (MOST_COLUMNS - names)), 1)
    for others in np.array_split(np.arange(names, len(labels)), parts):
        columns = [*range(names), *others.tolist()]
        cells = [[row[column] for column in columns] for row in rows]
        yield TextTable(title, note, [labels[c] for c in columns], cells, [styles[c] != "text" for c in columns])
        title, note = f"{table.name}, continued", ""
