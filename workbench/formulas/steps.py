"""The parts of a line's expression that reach other lines, other steps, and what the engine supplies."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from workbench.formulas.expressions import BLANK, Node, Number, is_nil, total, when
from workbench.formulas.facts import CONTINUES, Varies


class Key(NamedTuple):
    """The name of a line. Only `subject` can hold a user's own word, so such a word cannot collide with one of ours."""

    basis: str  # blank for the profit basis
    subject: str  # such as a cause, a state or an expense
    name: str

    def __str__(self) -> str:
        return ".".join(filter(None, self)).replace(".: ", ": ")


@dataclass(frozen=True)
class Ref(Node):
    """Another line, in the same step."""

    key: Key


@dataclass(frozen=True)
class Given(Node):
    """A figure that is calculated outside the lines, such as a premium that is solved for."""

    name: Hashable
    varies: Varies = Varies.BY_POLICY


@dataclass(frozen=True)
class Amount(Node):
    """A column of Policies, and what it stands for where its cell is blank."""

    column: str
    blank: float = 0.0


@dataclass(frozen=True)
class Unary(Node):
    operand: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.operand,)


@dataclass(frozen=True)
class Shift(Unary):
    """A figure of the step before (-1) or of the step after (1). Before the first step is the moment of issue."""

    steps: int


@dataclass(frozen=True)
class AtStep(Unary):
    """A figure of the step that facts alone pick out, where -1 is the moment of issue."""

    step: Node


@dataclass(frozen=True)
class Frozen(Unary):
    """A figure that is treated as a fact, so that a sheet holds its value and no formula."""


@dataclass(frozen=True)
class Solved(Unary):
    """A figure that its own expression depends on within a step. It is found by running the step again."""


@dataclass(frozen=True)
class Primitive(Unary):
    """A figure that numpy calculates in one way, and that a sheet shows in another or takes as an input."""

    written: Node | None = None


@dataclass(frozen=True)
class ByYear(Node):
    """Each case holds from its policy year until the next one. The first holds from year 1."""

    years: tuple[int, ...]
    cases: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.cases


def by_year(cases: Iterable[tuple[int, Node]]) -> Node:
    """From years and what holds from each, in order. Before the first there is nothing."""
    kept: dict[int, Node] = {}
    for year, case in ({1: BLANK} | dict(cases)).items():
        if not kept or case != kept[max(kept)]:
            kept[year] = case
    if len(kept) == 1 or all(map(is_nil, kept.values())):
        return total(*kept.values())
    return ByYear(tuple(kept), tuple(kept.values()))


def previous(figure: Node) -> Node:
    return figure if isinstance(figure, Number) else Shift(figure, -1)


def following(figure: Node) -> Node:
    """In the next step; zero once the term has ended."""
    return figure if is_nil(figure) else when(CONTINUES, Shift(figure, 1))


def at_step(figure: Node, step: Node) -> Node:
    return figure if is_nil(figure) else AtStep(figure, step)
