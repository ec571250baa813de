"""Lines: the named columns of a projection. Declaring one does no arithmetic."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from workbench.formulas.expressions import BLANK, ZERO, Node, is_nil
from workbench.formulas.formula import Formula
from workbench.formulas.steps import Key, Ref
from workbench.problems import Cell


class DeclarationError(Exception):
    """A name of ours that is unknown, repeated or circular. A user's formula raises an InputError instead."""


@dataclass(frozen=True, eq=False)
class Assumption(Node):
    """A user's formula, with the line that each of its names stands for."""

    formula: Formula
    names: Mapping[str, Node]
    needed: Node  # where a value that is missing or out of range is a fault
    lookups: Mapping[Node, Node] = field(default_factory=dict)  # the line that shows each table in it
    of_second_life: bool = False
    is_live: bool = False  # a sheet shows the formula, and not only its value

    @property
    def children(self) -> tuple[Node, ...]:
        return tuple(self.names.values())


@dataclass(frozen=True, eq=False)
class Line:
    key: Key
    labels: Sequence[str]  # one for each state if it differs by state. A working has none, and is written out in place
    tables: Sequence[str]  # likewise: the title of the table that it is a column of
    style: str
    meaning: str
    expression: Node
    opening: Node  # its value at the moment of issue
    by_state: bool = False
    is_one_figure: bool = False
    always_shown: bool = False

    def label(self, state: int = 0) -> str:
        return self.labels[state if len(self.labels) > 1 else 0] if self.labels else ""

    def style_for(self, values: Iterable[float]) -> str:
        """A table's values have no style of their own, so theirs depends on their size."""
        return self.style or ("money" if max(map(abs, values)) >= 10 else "probability")

    def table(self, state: int = 0) -> str:
        return self.tables[state if len(self.tables) > 1 else 0]


class Occasion(NamedTuple):
    """Where a guard has failed."""

    policy: str
    year: int
    figure: float
    is_whole_life: bool
    state: int


Message = Callable[[Occasion], tuple[str, str]]  # gives what was found, and the advice


class Guard(NamedTuple):
    """A condition that is looked for once its line has been calculated."""

    kind: str  # warning, problem or consequence, as in `Log`
    fails: Node
    cell: Cell
    message: Message
    about: str
    figure: Node


@dataclass(frozen=True)
class Lines:
    """A set of lines, seen from one place in it. `within`, `about`, `table` and the like give other views of it."""

    declared: dict[Key, Line] = field(default_factory=dict)
    guards: dict[Key, list[Guard]] = field(default_factory=dict)
    scope: str = ""
    subject: str = ""
    tables: Sequence[str] = ("",)
    state_names: Sequence[str] | None = None  # if its lines differ by state: what each state adds to a label
    is_one_figure: bool = False
    always_shown: bool = False

    def within(self, scope: str) -> Self:
        return replace(self, scope=scope, subject="")

    def about(self, subject: str) -> Self:
        return replace(self, subject=subject)

    def table(self, *titles: str, states: Sequence[str] | None = None) -> Self:
        """One table for all states, or one for each. `states` names them, for lines that differ by state."""
        return replace(self, tables=titles, state_names=states)

    def panel(self, title: str) -> Self:
        """For lines that are one figure for the whole policy."""
        return replace(self.table(title), is_one_figure=True)

    def shown(self) -> Self:
        """For lines that a sheet shows even if the profit does not depend on them."""
        return replace(self, always_shown=True)

    def ref(self, name: str) -> Ref:
        """A line that may not be declared yet."""
        return Ref(Key(self.scope, self.subject, name))

    def add(self, name: str, label: str, style: str, meaning: str, expression: Node, opening: Node = BLANK) -> Node:
        """Declare a line, and give what other lines call it by. One that is always zero vanishes from them."""
        ref, states = self.ref(name), self.state_names
        if ref.key in self.declared:
            raise DeclarationError(f"The line '{ref.key}' is declared twice.")
        labels = [f"{label}: {state}" if state else label for state in states or [""]] if label else []
        flags = (states is not None, self.is_one_figure, self.always_shown)
        self.declared[ref.key] = Line(ref.key, labels, self.tables, style, meaning, expression, opening, *flags)
        return expression if is_nil(expression) and is_nil(opening) else ref

    def money(self, name: str, label: str, meaning: str, expression: Node, opening: Node = BLANK) -> Node:
        return self.add(name, label, "money", meaning, expression, opening)

    def probability(self, name: str, label: str, meaning: str, expression: Node, opening: Node = BLANK) -> Node:
        return self.add(name, label, "probability", meaning, expression, opening)

    def working(self, name: str, expression: Node, opening: Node = BLANK) -> Node:
        """A line with no column of its own."""
        return self.add(name, "", "money", "", expression, opening)

    def guard(
        self, line: Node, kind: str, fails: Node, cell: Cell, message: Message, about: str = "", figure: Node = ZERO
    ) -> None:
        if isinstance(line, Ref) and not is_nil(fails):
            self.guards.setdefault(line.key, []).append(Guard(kind, fails, cell, message, about, figure))
