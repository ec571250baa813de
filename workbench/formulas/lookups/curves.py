"""Parts of formulas that look at time in their own way: spot curves, and laws followed exactly within the year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.actuarial import laws
from workbench.actuarial.vectors import Vector
from workbench.formulas.expressions import Call, Column, Failure, Node, Scope, Variable, element
from workbench.formulas.lookups.clock import FROM_ISSUE, PROJECTION_MONTH, PROJECTION_YEAR, SinceValuation
from workbench.formulas.lookups.tables import KeyedTable, Law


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
class ForwardFromValuation(Node):
    """The forward rate of each step, from spot rates for terms that count from the valuation date."""

    spot: Node
    months: int  # in each period that has a forward rate of its own: 12, or 1

    def _period(self, scope: Scope) -> tuple[Vector, Vector]:
        """Its start and its end, in months. NaN before the valuation date."""
        start = np.floor((PROJECTION_MONTH.evaluate(scope) - 1) / self.months) * self.months
        return np.where(start < 0, np.nan, start), start + self.months

    def _at(self, scope: Scope, months: Vector) -> Scope:
        """A term of zero needs no rate, so the first one stands in for it."""
        months = np.fmax(months, self.months)
        years = np.ceil(months / 12)
        terms = {PROJECTION_MONTH.name: months, PROJECTION_YEAR.name: years, "term": years}
        return scope._replace(variables={**scope.variables, **terms})

    def evaluate(self, scope: Scope) -> Vector:
        start, end = (m * np.log1p(self.spot.evaluate(self._at(scope, m))) for m in self._period(scope))
        forward: Vector = np.expm1((end - start) / self.months)
        return forward

    def explain(self, scope: Scope, index: int) -> Failure:
        start, end = self._period(scope)
        if np.isnan(element(start, index)):
            return Failure("is needed before the valuation date, where its curve starts", FROM_ISSUE)
        is_missing_at_end = np.isnan(element(self.spot.evaluate(self._at(scope, end)), index))
        return self.spot.explain(self._at(scope, end if is_missing_at_end else start), index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.spot, PROJECTION_MONTH)


def forward_rates(spot: Node, per_year: int) -> Node:
    """What SPOT means, which depends on the keys of its table."""
    parts = list(spot.walk())
    tables = [part for part in parts if isinstance(part, KeyedTable)]
    by_term = any(axis.source == Column("term") for table in tables for axis in table.keys.axes)
    by_policy_year = any(part in (Variable("year"), Variable("duration")) for part in parts)
    if any(isinstance(part, SinceValuation) for part in parts) or (by_term and not by_policy_year):
        return ForwardFromValuation(spot, 12 // per_year if PROJECTION_MONTH in parts else 12)
    return Forward(spot)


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
