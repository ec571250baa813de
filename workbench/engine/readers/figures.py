"""One policy's lines as figures: for each step and state, the expression that holds there, in terms of other figures.

Facts are put in and the expression is simplified, so a figure shows only what applies to it. Workings are written out
in place. The live formulas and `explain` both read these.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.engine.projection import Projection
from workbench.engine.readers.faults import unsound_steps
from workbench.engine.readers.later_stages import later_stages, with_later_stages_as_one
from workbench.formulas.expressions import BLANK, Blank, Call, Node, Number, apply, is_nil
from workbench.formulas.facts import Fact, Varies
from workbench.formulas.lines import Assumption, Line
from workbench.formulas.states import ByState, InState, Weighted
from workbench.formulas.steps import Amount, AtStep, ByYear, Frozen, Key, Primitive, Ref, Shift


class Column(NamedTuple):
    key: Key
    state: int = 0


@dataclass(frozen=True)
class Figure(Node):
    """The figure of a column that is so many rows away. Row 0 is issue, and row n is the nth step."""

    column: Column
    offset: int = 0


@dataclass(frozen=True, eq=False)
class Assumed(Node):
    """A user's formula, with the figures that its names and its tables stand for."""

    assumption: Assumption
    names: Mapping[str, Node]
    lookups: Mapping[Node, Node]


class Plain(Enum):
    """A figure with no expression."""

    FACT = "It fixes the shape of the projection."
    GIVEN = "It was calculated outside the projection's lines."


_GIVEN = Primitive(BLANK)
Content: TypeAlias = Node | Plain | None  # None where there is no such item


class Figures:
    """`with_all_inputs` also gives those that a sheet must hold still, because its formulas could not follow them."""

    def __init__(self, projection: Projection, *, with_all_inputs: bool = False) -> None:
        self.projection, self.lines = projection, projection.contract.lines.declared
        self.with_all_inputs = with_all_inputs
        self.last, self.states = projection.cohort.length, projection.contract.lines.states
        self.numbers = np.arange(self.last + 1)
        self._contents: dict[Column, list[Content] | None] = {}  # None while a column is being found
        self._blanks: dict[Column, Mask] = {}
        self._values: dict[Node, Array] = {}
        self._unsound: dict[tuple[Assumption, int], Mask] = {}
        self.later_stages = later_stages(projection.contract.lines, self.last)

    def values(self, node: Node, state: int = 0) -> Array:
        if node not in self._values:
            self._values[node] = self.projection.all_rows(node)[:, :, 0]
        rows = self._values[node]
        return rows[:, state if rows.shape[1] > 1 else 0]

    def is_unsound(self, node: Assumption, row: int, state: int) -> bool:
        """Whether a user's formula is missing or out of range in a step."""
        if (node, state) not in self._unsound:
            with np.errstate(all="ignore"):
                self._unsound[node, state] = unsound_steps(self.projection.arrays, node, state=state)[:, 0]
        return bool(self._unsound[node, state][row - 1])

    def _differs_unasked(self, key: Key) -> bool:
        """A line differs by stage if what it uses does, as the fund of a paid-up policy does."""
        shape = self.projection.contract.schedule.shape(key) if self.states > 1 else Varies.NOT
        return Varies.BY_STATE in shape and not self.lines[key].by_state

    def stage(self, column: Column) -> str:
        """Its label, unless the line's own label or table names it."""
        return self.projection.contract.lines.stages.labels[column.state] if self._differs_unasked(column.key) else ""

    def column(self, key: Key, state: int) -> Column:
        return Column(key, state if self.lines[key].by_state or self._differs_unasked(key) else 0)

    def contents(self, column: Column) -> list[Content]:
        """For each row. A line that is one figure has it in the last."""
        if column not in self._contents:
            self._contents[column] = None
            self._contents[column] = self._find(self.lines[column.key], column.state)
        return self._contents[column] or []

    def _find(self, line: Line, state: int) -> list[Content]:
        if state in self.later_stages and not self.with_all_inputs:
            return [Plain.FACT] * (self.last + 1)
        contents: list[Content] = [None] * (self.last + 1)
        waiting = self.numbers == self.last if line.is_one_figure else self.numbers > 0
        if _is_fixed(line.expression) and not is_nil(line.expression):
            contents[1:], waiting = [Plain.FACT] * self.last, np.zeros_like(waiting)
        waiting[0], only_nil = not line.is_one_figure, waiting.any()
        while waiting.any():
            row = int(waiting.argmax())
            reader = _Row(self, line, row, waiting.copy() if row else self.numbers == 0)
            node = reader.read(line.expression if row else line.opening, 0, state)
            only_nil &= is_nil(node)
            content = None if isinstance(node, Blank) else Plain.FACT if isinstance(node, Number) else node
            for number in np.flatnonzero(reader.alike).tolist():
                contents[number] = Plain.GIVEN if node is _GIVEN else content
            waiting &= ~reader.alike
        return [None] * len(contents) if only_nil else contents

    def exists(self, column: Column) -> bool:
        """Whether it has anything after the valuation date."""
        return any(self.contents(column)[self.projection.starts[0] + 1 :])

    def blanks(self, column: Column) -> Mask | None:
        """The rows in which a column has nothing; None while it is itself being found."""
        if column not in self._blanks:
            if not (contents := self.contents(column)):
                return None
            self._blanks[column] = np.array([content is None for content in contents])
        return self._blanks[column]


def holds_input(node: Node) -> bool:
    return any(isinstance(part, Assumption) for part in node.walk())


def _is_fixed(node: Node) -> bool:
    if isinstance(node, Number | Fact | Frozen):
        return True
    return isinstance(node, Call | ByYear) and all(map(_is_fixed, node.children))


class _Row:
    """Reads a line's expression in one row, and finds the other rows in which it reads `alike`."""

    def __init__(self, figures: Figures, line: Line, row: int, alike: Mask) -> None:
        self.figures, self.line, self.row, self.alike = figures, line, row, alike

    def _take(self, by_row: Array | Integers | Mask, offset: int) -> float:
        """What decides how the expression reads, so many rows away."""
        shifted = by_row[np.clip(self.figures.numbers + offset, 0, self.figures.last)] if offset else by_row
        self.alike &= (shifted == shifted[self.row]) | (self.figures.numbers == self.row)
        return float(shifted[self.row])

    def _is_issue(self, offset: int) -> bool:
        return bool(self._take(self.figures.numbers == 0, offset))

    def read(self, node: Node, offset: int, state: int) -> Node:
        figures = self.figures
        if isinstance(node, Number):
            return node
        if isinstance(node, Ref):
            return self._line(node.key, offset, state)
        if isinstance(node, Call) and node.function == "when":
            test = self.read(node.arguments[0], offset, state)
            if isinstance(test, Number):
                return self.read(node.arguments[1 if test.value else 2], offset, state)
            return apply("when", test, *(self.read(branch, offset, state) for branch in node.arguments[1:]))
        if isinstance(node, ByYear):
            years = (figures.numbers - 1) // figures.projection.cohort.settings.steps_per_year + 1
            case = self._take(np.searchsorted(node.years, np.maximum(years, 1), "right") - 1, offset)
            return self.read(node.cases[int(case)], offset, state)
        if _is_fixed(node):
            return Number(self._take(figures.values(node, state), offset))
        if isinstance(node, Call):
            return apply(node.function, *(self.read(argument, offset, state) for argument in node.arguments))
        if isinstance(node, Assumption):
            names = {name: self.read(line, offset, state) for name, line in node.names.items()}
            return Assumed(node, names, {table: self.read(line, offset, state) for table, line in node.lookups.items()})
        if isinstance(node, Amount):
            is_blank = np.isnan(figures.projection.cohort.policies[node.column][0])
            return (Number(node.blank) if node.blank else BLANK) if is_blank else node
        if isinstance(node, ByState):
            return self.read(node.cases[state], offset, node.owner(state))
        if isinstance(node, InState):
            return self.read(node.operand, offset, node.state)
        if isinstance(node, Weighted):
            return self.read(
                with_later_stages_as_one(figures.projection.contract, node, state, self.line, figures.later_stages),
                offset,
                state,
            )
        if isinstance(node, Shift):
            stays_at_issue = node.steps < 0 and self._is_issue(offset)
            return self.read(node.operand, offset if stays_at_issue else offset + node.steps, state)
        if isinstance(node, AtStep):
            away = self._take(figures.values(node.step) + 1 - figures.numbers, offset)
            return self.read(node.operand, offset + int(away), state)
        if isinstance(node, Primitive) and node.written is not None:
            is_input = figures.with_all_inputs and holds_input(node.operand)
            return self.read(node.operand if is_input else node.written, offset, state)
        return _GIVEN

    def _line(self, key: Key, offset: int, state: int) -> Node:
        figures, line = self.figures, self.figures.lines[key]
        if not line.labels:
            return self.read(line.opening if self._is_issue(offset) else line.expression, offset, state)
        column, schedule = figures.column(key, state), figures.projection.contract.schedule
        if line.is_one_figure:
            return BLANK if (blanks := figures.blanks(column)) is not None and blanks[-1] else Figure(column)
        # A line's own past or future is not looked into, or there would be no end to it.
        is_own_pass = offset != 0 and schedule.pass_of(key) is schedule.pass_of(self.line.key)
        if is_own_pass or (blanks := figures.blanks(column)) is None:
            is_blank = self._is_issue(offset) and isinstance(line.opening, Blank)
        else:
            is_blank = bool(self._take(blanks, offset))
        return BLANK if is_blank else Figure(column, offset)
