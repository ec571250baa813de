"""Parts of formulas that look at time in their own way: spot curves, and laws followed exactly within the year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.actuarial import laws
from workbench.actuarial.vectors import Vector
from workbench.formulas.expressions import Call, Failure, Node, Scope, Variable, element
from workbench.formulas.lookups.tables import Law


@dataclass(frozen=True)
class Forward(Node):
    """The forward rate of each policy year, from spot rates for terms of 1, 2, 3 years and so on."""

    spot: Node

    @staticmethod
    def _year_before(scope: Scope) -> Scope:
        year = np.maximum(scope.variables["year"] - 1, 1)
        return scope._replace(variables={**scope.variables, "year": year, "duration": year - 1})

    def evaluate(self, scope: Scope) -> Vector:
        year, longer, shorter = (
            scope.variables["year"],
            self.spot.evaluate(scope),
            self.spot.evaluate(self._year_before(scope)),
        )
        forward: Vector = np.power(1 + longer, year) / np.power(1 + shorter, year - 1) - 1
        return forward

    def explain(self, scope: Scope, index: int) -> Failure:
        missing_now = np.isnan(element(self.spot.evaluate(scope), index))
        return self.spot.explain(scope if missing_now else self._year_before(scope), index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.spot, Variable("year"))


@dataclass(frozen=True)
class Exactly(Node):
    """A law over the `span` of a year that starts at `time`, as a yearly rate."""

    law: Law | Call
    span: float

    def evaluate(self, scope: Scope) -> Vector:
        known = scope.variables
        later = scope._replace(
            variables={**known, "age": known["age"] + known["time"] - known["duration"], "duration": known["time"]}
        )
        rate: Callable[..., Vector] = self.law.rate if isinstance(self.law, Law) else laws.makeham
        return rate(*[part.evaluate(later) for part in self.law.children], span=self.span)

    def explain(self, scope: Scope, index: int) -> Failure:
        return self.law.explain(scope, index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.law, Variable("time"), Variable("duration"))


def exactly(tree: Node, span: float) -> Node:
    """The same mortality over a shorter span, if it is a law and nothing more."""
    law = tree.law if isinstance(tree, Exactly) else tree
    is_law = isinstance(law, Law) or (isinstance(law, Call) and law.function == "MAKEHAM")
    return Exactly(law, span) if is_law and isinstance(law, Law | Call) else tree
