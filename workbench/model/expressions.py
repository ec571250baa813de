"""A parsed formula: a tree that evaluates itself for many policies, and can say why it failed for one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Vector
from workbench.model.functions import EVERY_FUNCTION
from workbench.model.policies import Policies, label
from workbench.model.problems import Cell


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
            return Failure("divides by zero", "Guard the division with IF.")
        shown = ", ".join(f"{value:g}" for value in values)
        return Failure(f"cannot work out {self.function} of {shown}", "Check the formula.")

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments
