"""Calculates the formulas of the Columns sheet, and the condition Only where."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.formulas.expressions import Call, Column, Matches, Node, Scope, Variable
from workbench.formulas.fields import Field, Kind
from workbench.formulas.formula import Formula
from workbench.formulas.names import key, nearest, suggest
from workbench.formulas.parser import FormulaError, parse
from workbench.formulas.policies import Policies
from workbench.inputs.cells import Unreadable, as_text
from workbench.inputs.checks.texts import review_texts
from workbench.inputs.extracts.draft import Draft, column_of
from workbench.inputs.extracts.mapping import FIRST_TEXT, ROW_NUMBER, Mapped, numbered
from workbench.inputs.grid import GridColumn
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.policies import policy_column
from workbench.inputs.sheets.records import Context, Record
from workbench.model.sheets import POLICIES, SETTINGS
from workbench.problems import Cell

_OF_WORDS = ("product", "premium_frequency", "current_state")


@dataclass(frozen=True)
class _Holds(Matches):
    """In a condition, a blank cell just does not match."""

    def evaluate(self, scope: Scope) -> Vector:
        return np.nan_to_num(super().evaluate(scope))


def _allowing_blanks(node: Node) -> Node:
    if isinstance(node, Call):
        return replace(node, arguments=tuple(map(_allowing_blanks, node.arguments)))
    return _Holds(node.column, node.text) if isinstance(node, Matches) else node


class Workings:
    """In these formulas a heading of the extract means its column as it stands in the file, before any other name."""

    def __init__(self, draft: Draft, sheet: Sheet, headings: Mapping[str, int], context: Context) -> None:
        self.draft, self.sheet, self.headings, self.context = draft, sheet, headings, context
        self.places: dict[str, int] = {}  # of the headings that were named
        self.formulas: list[Formula] = []
        self.waiting: set[str] = set()  # columns that a later row gives
        self._reports: list[Callable[[Mask], object]] = []

    def _resolve(self, spelt: str, declared: Field) -> Node:
        name, standard = key(spelt), POLICIES.find(spelt)
        if name in self.headings:
            self.places[f"{name} "] = self.headings[name]  # no other key ends in a space
            return Column(f"{name} ")
        if name == ROW_NUMBER:
            return Variable(name)
        if (name := standard.key if standard else name) in self.waiting:
            raise FormulaError(f"'{spelt}' is not calculated until this row or a later one", "Move its row up.")
        if standard and not self.draft[name].position:
            advice = "Name a heading of the extract, or put this below the rows of Columns that give it."
            raise FormulaError(f"Policies has no {standard.name} for it to use", advice)
        if name in self.draft.reader.policies.columns:
            return Column(name)
        try:
            return self.context.compile(f"'{spelt}'", declared)
        except FormulaError as error:
            if "not a known name" not in error.found and "not known until" not in error.found:
                raise
            texts = [*self.sheet.headings.values()]
            advice = error.advice if "Did you" in error.advice and not nearest(spelt, texts) else suggest(spelt, texts)
            raise FormulaError(f"Policies has no heading '{spelt}'", advice) from None

    def _compile(self, text: str, shown: str, declared: Field, cell: Cell) -> Formula | None:
        try:
            tree = parse(text, lambda name: self._resolve(name, declared))
        except FormulaError as error:
            advice = error.advice
            if key(declared.name) in _OF_WORDS and re.fullmatch(r"[\w -]+", shown):
                advice += f' To give every policy this text, put it in quotation marks: "{shown}"'
            self.draft.log.problem(cell, f"{declared.name} is '{shown}', but {error.found}.", advice)
            self.draft.reader.sound[:] = False
            return None
        self.formulas.append(Formula(shown, tree, declared, cell))
        return self.formulas[-1]

    def _policies(self, formula: Formula) -> Policies:
        policies, headings = self.draft.reader.policies, {**self.sheet.remarks, **self.sheet.headings}
        for name in formula.columns & self.places.keys():
            place = self.places[name]
            column = self.draft.reader.as_in_file.get(place)
            column = column or policy_column(headings[place], place + 1, self.sheet.column(place), None)
            policies = policies.with_column(name, column)
        return policies

    def _evaluate(self, formula: Formula) -> tuple[Array, Scope]:
        policies = self._policies(formula)
        scope = Scope(policies, {ROW_NUMBER: policies.rows.astype(float)})
        with np.errstate(all="ignore"):
            values = np.zeros(len(policies)) + formula.tree.evaluate(scope)
        values[np.isinf(values)] = np.nan
        return values, scope

    def work_out(self, row: Mapped) -> None:
        draft, (text, texts) = self.draft, numbered(row.source)
        formula = self._compile(text, row.source, Field(row.name, Kind.FORMULA, "", may_use=frozenset()), row.cell)
        self.waiting.discard(row.key)
        if formula is None:
            return
        values, scope = self._evaluate(formula)
        inputs = sorted((scope.policies.columns[name] for name in formula.columns), key=lambda column: column.position)
        if (missing := np.isnan(values)).any():
            # A blank stays a blank, with its usual meaning, if all that the formula reads is blank.
            is_blank = np.logical_and.reduce([column.codes < 0 for column in inputs]) if inputs else np.False_
            self._reports.append(lambda counts: self._refuse(formula, scope, missing & ~is_blank & counts))
        if row.unit:
            values = np.where(values < FIRST_TEXT, values * row.unit.multiplier / row.unit.divisor, values)
        position = next((column.position for column in inputs if column.position), min(self.sheet.headings) + 1)
        column = column_of(row.name, position, values)
        if texts:
            words = {FIRST_TEXT + place: text for place, text in enumerate(texts)}
            cells = GridColumn.of_distinct(column.codes, [words.get(float(t), float(t)) for t in column.texts])
            column = policy_column(row.name, position, cells, POLICIES.find(row.key))
            draft.reader.cells[row.key] = cells
        draft.put(row.key, column)

    def _refuse(self, formula: Formula, scope: Scope, rows: Mask) -> None:
        if rows.any():
            formula.report(scope, self.draft.log, rows)
            self.draft.reader.sound &= ~rows

    def chosen(self, settings: Record) -> Mask:
        """The rows that meet Only where."""
        draft, (value, cell), declared = self.draft, settings.entry("Only where"), SETTINGS["Only where"]
        everyone = np.ones(len(draft.reader.policies), dtype=bool)
        if value is None or isinstance(value, Unreadable):
            return everyone
        settings.note(declared, as_text(value))
        if not (typed := self._compile(as_text(value), as_text(value), declared, cell)):
            return everyone
        formula = replace(typed, tree=_allowing_blanks(typed.tree))
        values, scope = self._evaluate(formula)
        self._refuse(formula, scope, np.isnan(values) & draft.reader.sound)
        if ((values != 0) & (values != 1) & ~np.isnan(values)).any():
            settings.refuse(
                "Only where",
                f"Only where is '{value}', which is not a condition.",
                "Type a condition such as: count > 0",
            )
        review_texts([typed], scope.policies, {}, draft.log)
        tests = [node for node in typed.tree.walk() if isinstance(node, Matches)]
        for name in {test.column.name for test in tests} - {test.column.name for test in tests if not test.text}:
            column = scope.policies.columns[name]
            if (blank := np.flatnonzero((column.codes < 0) & (values == 0))).size:
                cells = ((scope.policies.cell(at, name), "") for at in map(int, blank))
                found = f"{column.name} is blank in a row that Only where leaves out."
                draft.log.warn_of_many(
                    cells, blank.size, found, 'If that is intended, test for "" in the condition too.'
                )
        return np.asarray(values != 0)

    def tell(self, counts: Mask) -> None:
        for report in self._reports:
            report(counts)
