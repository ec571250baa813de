"""Time counted from the valuation date, which is the same for every policy whatever its duration."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Vector
from workbench.formulas.expressions import Column, Failure, Node, Scope, Variable, element

# A copy of Duration in force that no study changes. A policy that is projected from issue then keeps its dates.
AT_VALUATION = "(duration at valuation)"
FROM_ISSUE = (
    "A solved premium, a net premium and an asset share are calculated from issue. For these, use a basis that has "
    "rates from issue."
)
_MONTH, _DURATION = Variable("month"), Column(AT_VALUATION)


def months_at_valuation(scope: Scope) -> Vector:
    """Negative for a future sale."""
    months: Vector = np.rint(12 * _DURATION.evaluate(scope))
    return months


@dataclass(frozen=True)
class SinceValuation(Node):
    """The year or the month of the projection, from 1. It is zero or less before the valuation date."""

    name: str

    def evaluate(self, scope: Scope) -> Vector:
        if self.name in scope.variables:  # as for each term of a spot curve
            return scope.variables[self.name]
        gone = _MONTH.evaluate(scope) - 1 - months_at_valuation(scope)
        return 1 + (np.floor(gone / 12) if self == PROJECTION_YEAR else gone)

    @property
    def children(self) -> tuple[Node, ...]:
        return (_MONTH, _DURATION)


PROJECTION_YEAR, PROJECTION_MONTH = SinceValuation("projection_year"), SinceValuation("projection_month")


@dataclass(frozen=True)
class UntilIssue(Node):
    """What 1 grows to at a yearly rate, from the valuation date to a future sale. It is 1 for any other policy.

    The policy is taken to be in its first step all that time, so only the projection's own clock moves.
    """

    rate: Node
    per_year: int

    def _waiting(self, scope: Scope) -> list[tuple[Vector, Scope]]:
        """For each step: whether each policy is still to be sold, and what a formula sees then."""
        months = -months_at_valuation(scope)
        steps = list[tuple[Vector, Scope]]()
        for gone in range(0, int(np.max(months)), 12 // self.per_year):
            clock = {PROJECTION_MONTH.name: gone + 1.0, PROJECTION_YEAR.name: gone // 12 + 1.0}
            steps.append((np.where(gone < months, 1.0, 0.0), scope._replace(variables={**scope.variables, **clock})))
        return steps

    def evaluate(self, scope: Scope) -> Vector:
        growth: Vector = 1.0
        for waits, then in self._waiting(scope):
            growth = growth * np.where(waits, np.power(1 + self.rate.evaluate(then), 1 / self.per_year), 1.0)
        return growth

    def explain(self, scope: Scope, index: int) -> Failure:
        for waits, then in self._waiting(scope):
            if element(waits, index) and np.isnan(element(self.rate.evaluate(then), index)):
                return self.rate.explain(then, index)
        return super().explain(scope, index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.rate, _DURATION)
