"""Expressions. A user's formula is a tree that evaluates itself for many policies, and can say why it failed for one.

The lines of a projection are trees of the same nodes, written with Python's operators. Those do no arithmetic: they
build the tree, and leave out terms that are zero and factors that are 1.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from workbench.actuarial.vectors import Vector
from workbench.formulas.functions import EVERY_FUNCTION
from workbench.formulas.policies import Policies, label
from workbench.problems import Cell


class Scope(NamedTuple):
    """What a formula can see."""

    policies: Policies
    variables: Mapping[str, Vector]
    # While looking for the end of life, a table's final rate of 1 must show through any scaling of the table.
    finding_end_of_life: bool = False


class Failure(NamedTuple):
    found: str
    advice: str
    cell: Cell | None = None  # if the fault lies elsewhere than in the formula


def element(value: Vector, index: int) -> float:
    return float(np.ravel(value)[index if np.size(value) > 1 else 0])


Operand: TypeAlias = "Node | float"


class Node:
    def evaluate(self, scope: Scope) -> Vector:
        """The value for each policy; NaN where there is none."""
        raise NotImplementedError

    def explain(self, scope: Scope, index: int) -> Failure:
        """Why the policy at `index` has no value."""
        return Failure("gives no number", "Check the formula.")

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    def walk(self) -> Iterator["Node"]:
        """This node and all that it depends on, each once."""
        seen: dict[int, Node] = {}  # holds each node, or a later one could be given its id
        waiting: list[Node] = [self]
        while waiting:
            node = waiting.pop()
            if id(node) not in seen:
                seen[id(node)] = node
                yield node
                waiting.extend(node.children)

    def __add__(self, other: Operand) -> "Node":
        return total(self, other)

    def __radd__(self, other: float) -> "Node":
        return total(other, self)

    def __sub__(self, other: Operand) -> "Node":
        return total(self, -other)

    def __rsub__(self, other: float) -> "Node":
        return total(other, -self)

    def __neg__(self) -> "Node":
        return negative(self)

    def __mul__(self, other: Operand) -> "Node":
        return product(self, other)

    def __rmul__(self, other: float) -> "Node":
        return product(other, self)

    def __truediv__(self, other: Operand) -> "Node":
        return apply("quotient", self, other)

    def __pow__(self, other: Operand) -> "Node":
        return apply("power", self, other)

    def __lt__(self, other: Operand) -> "Node":
        return apply("below", self, other)

    def __le__(self, other: Operand) -> "Node":
        return apply("at most", self, other)

    def __gt__(self, other: Operand) -> "Node":
        return apply("above", self, other)

    def __ge__(self, other: Operand) -> "Node":
        return apply("at least", self, other)

    def __and__(self, other: "Node") -> "Node":
        return all_of(self, other)

    def __or__(self, other: "Node") -> "Node":
        return any_of(self, other)

    def __invert__(self) -> "Node":
        return apply("not", self)

    def equals(self, other: Operand) -> "Node":
        return apply("equals", self, other)


@dataclass(frozen=True)
class Number(Node):
    value: float

    def evaluate(self, scope: Scope) -> Vector:
        return self.value


@dataclass(frozen=True)
class Variable(Node):
    """A figure of the projection, such as `year` or `fund`."""

    name: str

    def evaluate(self, scope: Scope) -> Vector:
        return scope.variables[self.name]


@dataclass(frozen=True)
class Column(Node):
    """A Policies column, used as a number."""

    name: str

    def evaluate(self, scope: Scope) -> Vector:
        # A rated entry age stands in for the one that was typed.
        return scope.variables.get(self.name, scope.policies[self.name])

    def explain(self, scope: Scope, index: int) -> Failure:
        column = scope.policies.columns[self.name]
        cell = scope.policies.cell(index, self.name)
        if text := column.text(index):
            return Failure(f"needs a number for {column.name}, but found '{text}'", "Type a number.", cell)
        action = "Fill it in." if column.position else f"Add a '{column.name}' column to Policies."
        return Failure(f"needs {column.name}, which is blank", action, cell)


@dataclass(frozen=True)
class Matches(Node):
    """Whether a Policies column holds a given text."""

    column: Column
    text: str

    def evaluate(self, scope: Scope) -> Vector:
        column = scope.policies.columns[self.column.name]
        if not self.text:
            return (column.codes < 0).astype(float)
        return column.by_text({label(self.text, self.column.name): 1.0}, otherwise=0.0)

    def explain(self, scope: Scope, index: int) -> Failure:
        return self.column.explain(scope, index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.column,)


@dataclass(frozen=True)
class Call(Node):
    """An operator or a function."""

    function: str
    arguments: tuple[Node, ...]

    def evaluate(self, scope: Scope) -> Vector:
        return EVERY_FUNCTION[self.function].apply(*[argument.evaluate(scope) for argument in self.arguments])

    def explain(self, scope: Scope, index: int) -> Failure:
        values = [element(argument.evaluate(scope), index) for argument in self.arguments]
        used = range(len(values))
        if self.function == "IF" and not np.isnan(values[0]):
            used = range(1, 2) if values[0] else range(2, 3)
        for position in used:
            if np.isnan(values[position]):
                return self.arguments[position].explain(scope, index)
        if self.function in ("/", "MOD") and values[1] == 0:
            return Failure("divides by zero", "Use IF to avoid the division by zero.")
        shown = ", ".join(f"{value:g}" for value in values)
        return Failure(f"cannot calculate {self.function} of {shown}", "Check the formula.")

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments


@dataclass(frozen=True)
class Blank(Number):
    """Zero because there is no such item. On a sheet its cell is empty."""

    value: float = 0.0


BLANK, ZERO, ONE = Blank(), Number(0.0), Number(1.0)
NEVER, ALWAYS = ZERO, ONE


def as_node(operand: Operand) -> Node:
    return operand if isinstance(operand, Node) else Number(float(operand))


def is_nil(node: Node) -> bool:
    return isinstance(node, Number) and node.value == 0


def arguments_of(node: Node, function: str) -> tuple[Node, ...]:
    """The terms of a sum, or the factors of a product. Anything else is its own one term or factor."""
    return node.arguments if isinstance(node, Call) and node.function == function else (node,)


def signed(term: Node) -> tuple[int, Node]:
    """A term of a sum, as its sign and its size."""
    return (-1, term.arguments[0]) if isinstance(term, Call) and term.function == "negate" else (1, term)


def negative(node: Node) -> Node:
    if isinstance(node, Number):
        return Number(-node.value) if node.value else node
    if len(terms := arguments_of(node, "sum")) > 1:
        return total(*map(negative, terms))
    sign, size = signed(node)
    return size if sign < 0 else Call("negate", (node,))


def total(*operands: Operand) -> Node:
    """
    >>> total(Variable("premium"), 0, BLANK)
    Variable(name='premium')
    """
    given = [term for operand in operands for term in arguments_of(as_node(operand), "sum")]
    terms = [term for term in given if not isinstance(term, Number)]
    if constant := sum(term.value for term in given if isinstance(term, Number)):
        terms.insert(0 if isinstance(given[0], Number) and given[0].value else len(terms), Number(constant))
    if not terms:
        return BLANK if all(isinstance(term, Blank) for term in given) else ZERO
    return terms[0] if len(terms) == 1 else Call("sum", tuple(terms))


def product(*operands: Operand) -> Node:
    constant, factors = 1.0, list[Node]()
    for sign, operand in (signed(as_node(operand)) for operand in operands):
        constant *= sign
        for factor in arguments_of(operand, "product"):
            if isinstance(factor, Blank):
                return BLANK
            if isinstance(factor, Number):
                constant *= factor.value
            else:
                factors.append(factor)
    if not factors or not constant:
        return Number(constant + 0.0)
    factors += [] if abs(constant) == 1 else [Number(abs(constant))]
    size = factors[0] if len(factors) == 1 else Call("product", tuple(factors))
    return negative(size) if constant < 0 else size


def when(condition: Node, then: Operand, otherwise: Operand = BLANK) -> Node:
    then, otherwise = as_node(then), as_node(otherwise)
    if isinstance(condition, Number):
        return then if condition.value else otherwise
    if then == otherwise or (is_nil(then) and is_nil(otherwise)):
        return total(then, otherwise) if is_nil(then) else then
    return Call("when", (condition, then, otherwise))


def all_of(*conditions: Node) -> Node:
    left = tuple(dict.fromkeys(part for one in conditions for part in arguments_of(one, "all") if part != ALWAYS))
    if any(map(is_nil, left)):
        return NEVER
    return Call("all", left) if len(left) > 1 else left[0] if left else ALWAYS


def any_of(*conditions: Node) -> Node:
    left = tuple(dict.fromkeys(part for one in conditions for part in arguments_of(one, "any") if not is_nil(part)))
    if ALWAYS in left:
        return ALWAYS
    return Call("any", left) if len(left) > 1 else left[0] if left else NEVER


def apply(function: str, *operands: Operand) -> Node:
    """A function of the lines, simplified where that is possible."""
    arguments = tuple(map(as_node, operands))
    simplifiers = {"sum": total, "product": product, "negate": negative, "when": when, "all": all_of, "any": any_of}
    if function in simplifiers:
        return cast(Callable[..., Node], simplifiers[function])(*arguments)
    first, definition = arguments[0], EVERY_FUNCTION[function]
    if definition.keeps_nil and is_nil(first):
        return first
    if all(isinstance(argument, Number) for argument in arguments):
        return Number(float(definition.apply(*(a.value for a in arguments if isinstance(a, Number)))))
    if function in ("quotient", "ratio", "power") and arguments[1] == ONE:
        return first
    return ONE if function == "power" and is_nil(arguments[1]) else Call(function, arguments)


def greater_of(first: Operand, second: Operand) -> Node:
    return apply("MAX", first, second)


def lesser_of(first: Operand, second: Operand) -> Node:
    return apply("MIN", first, second)


def ratio(top: Operand, bottom: Operand) -> Node:
    """`top / bottom`, or zero where `bottom` is zero."""
    return apply("ratio", top, bottom)
