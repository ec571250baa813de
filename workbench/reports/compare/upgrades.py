"""Removes from two reports of different versions the differences that the upgrade alone causes.

The rest is compared with the usual tolerances.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial

from workbench.reports.compare.contents import Figure, Report, ReportSheet, Uncalculated, is_step
from workbench.reports.compare.labels import SHEET_NAMES, is_comparable
from workbench.reports.projection.by_year import BY_YEAR
from workbench.reports.wording import MEASURES, THEN_LOST, as_text

# If only one report has such a sheet, then another model was run, or another study.
_MAIN_SHEET = re.compile(
    "Summary|By policy|By product|Profit by (step|year)|Assumptions|Rate tables|Totals by .+|Margin by cell|Pricing"
    "|Scenario results|Sensitivities|Analysis of (change|surplus)|Guarantees|Values of .+|Altered policies"
    "|Mortality profit|With-profits|Pricing by product"
)
# A later version must still show these, so one that is missing is a difference.
_MAIN_LABELS = {"Portfolio", "Profit vector", "Profit signature", "Closing reserve", "Closing fund"}
_MAIN_LABELS |= {measure.label for measure in MEASURES}
_RESERVING = "Reserving basis"
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)*")


def align(earlier: Report, later: Report) -> None:
    comparable = partial(is_comparable, earlier=earlier.layout, later=later.layout)
    _pair_sheets_by_heading(earlier, later)
    same_inputs = bool(earlier.hashes) and earlier.hashes == later.hashes
    for name, sheet in (earlier.sheets | later.sheets).items():
        in_both = name in earlier.sheets and name in later.sheets
        is_main = sheet.policy is not None or _MAIN_SHEET.fullmatch(name)
        if name == "Warnings" or not comparable(name, SHEET_NAMES) or not (in_both or is_main):
            earlier.sheets.pop(name, None)
            later.sheets.pop(name, None)
        elif in_both:
            old, new = earlier.sheets[name], later.sheets[name]
            if sheet.policy is not None:
                _follow_moved_columns(old, new)
            _align_rows(old, new, partial(comparable, sheet=name), same_inputs=same_inputs)
            _align_cells(old, new, partial(comparable, sheet=name))


def _pairs(old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, str]:
    """Pair the names that only one side has, if they have the same key and no other such name has that key."""
    unique = []
    for keys, others in ((old, new), (new, old)):
        lone = {name: key for name, key in keys.items() if name not in others}
        counts = Counter(lone.values())
        unique.append({key: name for name, key in lone.items() if counts[key] == 1})
    return {name: unique[1][key] for key, name in unique[0].items() if key in unique[1]}


def _pair_sheets_by_heading(earlier: Report, later: Report) -> None:
    """A long name is cut to fit its tab, but is whole in the sheet's heading."""
    moved = _pairs(*({name: sheet.text(0, 0) for name, sheet in one.sheets.items()} for one in (earlier, later)))
    earlier.sheets = {moved.get(name, name): sheet for name, sheet in earlier.sheets.items()}


def _follow_moved_columns(old: ReportSheet, new: ReportSheet) -> None:
    """A column that moved to another table of a policy's sheet keeps its label, its state and its basis."""

    def meaning(column: str) -> tuple[bool, str]:
        return column.startswith(_RESERVING), column.split(": ", 1 + column.startswith(_RESERVING))[-1]

    moved = _pairs(*({column: meaning(column) for column in _columns(sheet)} for sheet in (old, new)))
    old.rows = {row: {moved.get(c, c): figure for c, figure in cells.items()} for row, cells in old.rows.items()}


def _columns(sheet: ReportSheet) -> set[str]:
    return {column for cells in sheet.rows.values() for column in cells}


def _is_main(name: str) -> bool:
    """Whether a later version must still show this row or column. A column's name starts with its table's name."""
    parts = name.split(": ")
    return not name.startswith(_RESERVING) and not _MAIN_LABELS.isdisjoint(parts[1:] or parts)


def _align_rows(old: ReportSheet, new: ReportSheet, comparable: Callable[[str], bool], *, same_inputs: bool) -> None:
    def counts_alone(row: str, sheet: ReportSheet) -> bool:
        if sheet.title == "Assumptions":
            return not same_inputs
        if sheet.title == "Self-checks":
            return any(figure.value != "passed" for figure in sheet.rows[row].values())
        if sheet is new and any(column.startswith(BY_YEAR) for column in sheet.rows[row]):
            return False  # its months count
        if sheet.title == "Summary" or (sheet.policy is not None and not is_step(row)):
            return sheet is old and _is_main(row)
        return True  # a policy, a product, a step, a rate or a scenario

    for row in old.rows | new.rows:
        holders = [sheet for sheet in (old, new) if row in sheet.rows]
        is_default = old.title == "Assumptions" and all(sheet.is_default(row) for sheet in holders)
        if is_default or not comparable(row) or (len(holders) == 1 and not counts_alone(row, holders[0])):
            for sheet in holders:
                del sheet.rows[row]


def _align_cells(old: ReportSheet, new: ReportSheet, comparable: Callable[[str], bool]) -> None:
    columns = {column: _is_main(column) for column in _columns(old) | _columns(new) if comparable(column)}
    for row in old.rows.keys() & new.rows.keys():
        before, after = old.rows[row], new.rows[row]
        is_typed = old.title in ("Assumptions", "Rate tables", "By policy") and not row.startswith("Tables / ")
        for column in before | after:
            first, second = before.get(column), after.get(column)
            if column not in columns:
                counts = False
            elif first is None or second is None:
                counts = columns[column] and first is not None and bool(first.value)
            elif isinstance(first.value, Uncalculated) or isinstance(second.value, Uncalculated):
                counts = False  # the text of a formula changes with the layout
            elif old.policy is not None and None in (first.value, second.value):
                counts = columns[column] and bool(first.value or second.value)
            else:
                counts = not _is_same_payback(first, second) and (is_typed or not _is_reworded(first, second))
            if not counts:
                before.pop(column, None)
                after.pop(column, None)


def _is_same_payback(old: Figure, new: Figure) -> bool:
    """Release 1.0.0 called a payback lost if the NPV was negative by rounding. A real loss shows in the NPV itself."""
    return isinstance(new.value, float) and old.value == as_text(new.value, "years") + THEN_LOST


def _is_reworded(old: Figure, new: Figure) -> bool:
    """Whether these are two sentences with the same figures, such as two wordings of why there is no answer."""
    sentences = [text for text in (old.value, new.value) if isinstance(text, str) and len(text.split()) > 3]
    return len(sentences) == 2 and _NUMBER.findall(sentences[0]) == _NUMBER.findall(sentences[1])
