"""What each cell of a policy's sheet holds: a formula, an input, or a figure that is only shown."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.readers.figures import Assumed, Column, Content, Figure, Figures, Plain
from workbench.formulas import expressions
from workbench.formulas.expressions import Matches, Node, Scope, Variable, element
from workbench.formulas.formula import Formula
from workbench.formulas.steps import Amount, Ref
from workbench.formulas.text import to_excel


class Typed(Enum):
    """A cell that holds a number."""

    INPUT = "a marked cell that the reader may change"
    FACT = "a figure that fixes the shape of the projection"


@dataclass(frozen=True)
class Live:
    """An Excel formula, with {0} for the cell of its first part, and so on. A part is a figure or a Policies column."""

    text: str
    parts: tuple[Figure | str, ...]


Cell: TypeAlias = Live | Typed | None


class SheetColumn:
    """The cells of a column, by row. Those before the valuation date are not on the sheet."""

    def __init__(self, figures: Figures, column: Column) -> None:
        self.figures, self.column, self.line = figures, column, figures.lines[column.key]
        self.start = int(figures.projection.starts[0])
        self.contents = figures.contents(column)
        self.cells: list[Cell] = [None] * len(self.contents)
        self._written: dict[int, Cell] = {}
        self._as_above = Live("{0}", (Figure(column, -1),))
        for row in (
            [figures.last] if self.line.is_one_figure else range(self.start + bool(self.start), figures.last + 1)
        ):
            self.cells[row] = self._cell(row)

    @cached_property
    def values(self) -> Array:
        return self.figures.values(Ref(self.column.key), self.column.state)

    @property
    def formulas(self) -> list[Formula | None]:
        """The user's formula behind each cell."""
        return list(map(_formula_of, self.contents[self.start :]))

    def _cell(self, row: int) -> Cell:
        content = self.contents[row]
        if not isinstance(content, Node):
            return {Plain.GIVEN: Typed.INPUT, Plain.FACT: Typed.FACT, None: None}[content]
        if isinstance(content, Assumed):
            if not content.assumption.is_live:
                return self._as_above if self._carries_on(row) else Typed.INPUT
            if self.figures.is_unsound(content.assumption, row, self.column.state):
                return Typed.INPUT  # it is not needed there, and Excel would show an error
        if id(content) not in self._written:
            self._written[id(content)] = _live(content, self.figures)
        return self._written[id(content)]

    def _carries_on(self, row: int) -> bool:
        """Whether a month uses the same input cell as the month before."""
        formula, per_year = _formula_of(self.contents[row]), self.figures.projection.cohort.settings.steps_per_year
        within_year = row > self.start + 1 and (row - 1) % per_year > 0 and not self.line.is_one_figure
        return within_year and formula is not None and formula.yearly and _formula_of(self.contents[row - 1]) is formula

    def show_at_valuation(self) -> Cell:
        """For a policy in force, show the amounts that it has already accumulated as inputs."""
        cell = self._cell(self.start)
        parts = [part for part in cell.parts if isinstance(part, Figure)] if isinstance(cell, Live) else []
        rests_on_past = any(part.offset <= 0 and not self._is_input(part) for part in parts)
        self.cells[self.start] = Typed.INPUT if rests_on_past else cell or Typed.FACT
        return self.cells[self.start]

    def _is_input(self, part: Figure) -> bool:
        return part.offset == 0 and isinstance(self.figures.contents(part.column)[self.start], Assumed)


def _formula_of(content: Content) -> Formula | None:
    return content.assumption.formula if isinstance(content, Assumed) else None


def _live(content: Node, figures: Figures) -> Live:
    policy, parts = figures.projection.cohort.policies, dict[Figure | str, str]()
    assumed = content if isinstance(content, Assumed) else None

    def cell_of(node: Node) -> str | Node | None:
        if assumed and (stands_for := assumed.lookups.get(node)):
            return stands_for
        if assumed and isinstance(node, Variable):
            return assumed.names[node.name]
        if isinstance(node, Matches):
            return f"{element(node.evaluate(Scope(policy, {})), 0):g}"
        if isinstance(node, expressions.Column) and np.isnan(policy[node.name][0]):
            return "NA()"  # a blank can only be in a branch that this policy does not take
        if isinstance(node, Figure | Amount | expressions.Column):
            part = node if isinstance(node, Figure) else node.column if isinstance(node, Amount) else node.name
            return parts.setdefault(part, f"{{{len(parts)}}}")
        return None

    text = to_excel(assumed.assumption.formula.tree if assumed else content, cell_of)
    return Live(text, tuple(parts))
