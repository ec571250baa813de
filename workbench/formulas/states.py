"""The parts of a line's expression that differ by state. States are an axis of a line, not a line each.

With one state, every function here gives a plain expression.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from workbench.formulas.expressions import BLANK, Node, Number, is_nil, total
from workbench.formulas.steps import Unary


@dataclass(frozen=True, eq=False)
class ByState(Node):
    """An expression for each state. None of them differs by state itself."""

    cases: tuple[Node, ...]

    @cached_property
    def distinct(self) -> tuple[tuple[Node, ...], list[int]]:
        """The different expressions, and the place of each state's among them."""
        places: dict[Node, int] = {}
        chosen = [places.setdefault(case, len(places)) for case in self.cases]
        return tuple(places), chosen

    @property
    def children(self) -> tuple[Node, ...]:
        return self.distinct[0]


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

    def in_state(self, state: int) -> Node:
        """The sum for one state, written out."""
        state = state if len(self.firsts) > 1 else 0
        terms = range(*(*self.firsts, len(self.sources))[state : state + 2])
        return total(*(self.weights.cases[term] * in_state(self.figure, self.sources[term]) for term in terms))


def by_state(cases: Iterable[Node]) -> Node:
    node = ByState(tuple(cases))
    if all(map(is_nil, node.children)):
        return total(*node.children)
    return node if len(node.children) > 1 else node.children[0]


def in_state(figure: Node, state: int) -> Node:
    if isinstance(figure, ByState):
        return figure.cases[state]
    return figure if isinstance(figure, Number) else InState(figure, state)


def weighted(figure: Node, sums: Sequence[Sequence[tuple[Node, int]]], states: int) -> Node:
    """`sums` holds the weights and states of each sum's terms: one sum for each state, or one in all."""
    if states == 1 or is_nil(figure):
        return total(*(weight for weight, _ in sums[0])) * figure
    terms, firsts = list[tuple[Node, int]](), []
    for some in sums:
        firsts.append(len(terms))
        terms += [term for term in some if not is_nil(term[0])] or [(BLANK, 0)]
    weights, sources = zip(*terms, strict=True)
    return Weighted(figure, ByState(weights), sources, tuple(firsts))


def over_states(figure: Node, states: int) -> Node:
    """The total of a figure over all the states."""
    return weighted(figure, [[(Number(1.0), state) for state in range(states)]], states)
