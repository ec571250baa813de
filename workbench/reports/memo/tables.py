"""The memo's tables of assumptions and of study results, as text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from workbench.model.model import Inputs, Reading
from workbench.model.sheets import SETTINGS, SHEETS
from workbench.reports import wording
from workbench.reports.sheets.audit import source_of
from workbench.reports.sheets.result_tables import shown_rows
from workbench.studies.study import ResultTable, Study

MOST_ROWS, MOST_COLUMNS, MOST_TABLES = 30, 8, 14
_POLICY_COLUMNS = ("policy", "product", "entry_age", "term", "premium_term", "sum_assured", "premium", "count")
_MOST_POLICIES = 12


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
    """What was typed, laid out as on its sheet. Defaults are left to the report."""
    inputs, sheets = study.results.inputs, dict[str, dict[tuple[str, int], dict[str, str]]]()
    fields_down = {sheet.name for sheet in SHEETS if sheet.corner}
    for reading in inputs.readings + (inputs.study_readings if study.findings else ()):
        if reading.cell and (reading.sheet, reading.name) not in (
            (SETTINGS.name, "Title"),
            (SETTINGS.name, "Currency"),
        ):
            # Two rows of a sheet can apply to the same thing, as two expenses with no name do.
            subject = (reading.applies_to, 0 if reading.sheet in fields_down else reading.cell.row)
            own = sheets.setdefault(reading.sheet, {}).setdefault(subject, {})
            own[reading.name] = ", ".join(filter(None, (own.get(reading.name), as_typed(reading))))
    yield _policies(inputs)
    for sheet, subjects in sheets.items():
        names = list(dict.fromkeys(name for own in subjects.values() for name in own))
        rows = [[subject or "Value", *(own.get(name, "") for name in names)] for (subject, _), own in subjects.items()]
        if sheet in fields_down and len(rows) < MOST_COLUMNS:
            headings, *turned = zip(["", *names], *rows, strict=True)
            yield _typed(sheet, headings, turned)
        else:
            yield _typed(sheet, ["Applies to", *names], rows)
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
    return list(map(_of_study, tables[:MOST_TABLES])), [table.name for table in tables[MOST_TABLES:]]


def _of_study(table: ResultTable) -> TextTable:
    labels, styles = zip(*list(table.headings.values())[:MOST_COLUMNS], strict=True)
    rows = [list(map(wording.as_text, row, styles)) for row in shown_rows(table, MOST_ROWS)]
    place = "this table's sheet in the report"
    notes = (
        _rest(len(table.frame) - MOST_ROWS, "row", place),
        _rest(len(table.headings) - MOST_COLUMNS, "column", place),
    )
    note = " ".join(filter(None, (table.note, *notes)))
    return TextTable(table.name, note, list(labels), rows, [style != "text" for style in styles])
