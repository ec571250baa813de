"""The parts of a line's expression that differ by state. States are an axis of a line, not a line each.

With one state, every function here gives a plain expression.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from workbench.formulas.expressions import BLANK, ONE, Node, Number, is_nil, total
from workbench.formulas.steps import Unary


@dataclass(frozen=True, eq=False)
class ByState(Node):
    """An expression for each state. One that differs by state itself is read in its own state, or in its owner."""

    cases: tuple[Node, ...]
    owners: tuple[int, ...] = ()

    def owner(self, place: int) -> int:
        return self.owners[place] if self.owners else place

    @cached_property
    def distinct(self) -> dict[Node, tuple[list[int], list[int]]]:
        """The different expressions, each with its places among the cases and the owners of those."""
        groups: dict[Node, tuple[list[int], list[int]]] = {}
        for place, case in enumerate(self.cases):
            places, owners = groups.setdefault(case, ([], []))
            places.append(place)
            owners.append(self.owner(place))
        return groups

    @cached_property
    def children(self) -> tuple[Node, ...]:
        return tuple(self.distinct)


class Term(NamedTuple):
    """A weight x the figure in some state."""

    weight: Node
    source: int  # the state of the figure
    owner: int = 0  # the state that the weight is read in, if it differs by state


@dataclass(frozen=True)
class InState(Unary):
    state: int


@dataclass(frozen=True, eq=False)
class Weighted(Node):
    """For each state, a sum of terms. A term is a weight x the figure in some state."""

    figure: Node
    weights: ByState  # one for each term
    sources: tuple[int, ...]  # each term's state
    firsts: tuple[int, ...]  # where each sum's terms start

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.figure, self.weights)

    def terms(self, state: int) -> list[Term]:
        """Those of the sum for one state."""
        state = state if len(self.firsts) > 1 else 0
        places = range(*(*self.firsts, len(self.sources))[state : state + 2])
        return [Term(self.weights.cases[place], self.sources[place], self.weights.owner(place)) for place in places]

    def written_out(self, terms: Iterable[Term]) -> Node:
        return total(*(in_state(term.weight, term.owner) * in_state(self.figure, term.source) for term in terms))


def by_state(cases: Iterable[Node]) -> Node:
    node = ByState(tuple(cases))
    if all(map(is_nil, node.children)):
        return total(*node.children)
    return node if len(node.children) > 1 else node.children[0]


def in_state(figure: Node, state: int) -> Node:
    figure = figure.cases[state] if isinstance(figure, ByState) else figure
    return figure if isinstance(figure, Number) else InState(figure, state)


def weighted(figure: Node, sums: Sequence[Sequence[Term]], states: int) -> Node:
    """`sums` holds the terms of each sum: one sum for each state, or one in all."""
    if states == 1 or is_nil(figure):
        return total(*(term.weight for term in sums[0])) * figure
    terms, firsts = list[Term](), []
    for some in sums:
        firsts.append(len(terms))
        terms += [term for term in some if not is_nil(term.weight)] or [Term(BLANK, 0)]
    weights, sources, owners = zip(*terms, strict=True)
    return Weighted(figure, ByState(weights, owners), sources, tuple(firsts))


def over_states(figure: Node, states: int, among: Iterable[int] | None = None) -> Node:
    """The total of a figure over all the states, or over some."""
    return weighted(figure, [[Term(ONE, state) for state in among or range(states)]], states)


def taken_from(figure: Node, sources: Sequence[int]) -> Node:
    """For each state, the figure of another."""
    if isinstance(figure, Number) or list(sources) == list(range(len(sources))):
        return figure
    if len(set(sources)) == 1:
        return in_state(figure, sources[0])
    return weighted(figure, [[Term(ONE, source)] for source in sources], len(sources))
