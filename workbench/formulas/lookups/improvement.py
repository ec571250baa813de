"""Mortality that improves with the calendar year."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Vector
from workbench.formulas.expressions import Failure, Node, Scope, Variable, element
from workbench.formulas.formula import Formula


@dataclass(frozen=True, eq=False)
class Improved(Node):
    """The rate x (1 - improvement) for each calendar year after the base year, up to the one being projected."""

    rate: Node
    scale: Formula
    base_year: Formula
    issue_year: Formula

    def _years(self, scope: Scope) -> tuple[Vector, Vector]:
        base, issue = (_sound(formula, scope) for formula in (self.base_year, self.issue_year))
        return base, issue + scope.variables["duration"]

    @staticmethod
    def _in(scope: Scope, year: float) -> Scope:
        return Scope(scope.policies, {**scope.variables, "calendar_year": year})

    def evaluate(self, scope: Scope) -> Vector:
        base, now = self._years(scope)
        factor: Vector = np.where(np.isnan(base + now), np.nan, 1.0)
        if "calendar_year" not in self.scale.variables:
            factor = factor * (1 - _sound(self.scale, scope)) ** (now - base)
        elif not np.isnan(factor).all():
            for year in range(int(np.nanmin(np.minimum(base, now))) + 1, int(np.nanmax(np.maximum(base, now))) + 1):
                direction = 1.0 * (np.less(base, year) & np.greater_equal(now, year))
                direction -= np.less(now, year) & np.greater_equal(base, year)
                factor = factor * np.where(direction, (1 - _sound(self.scale, self._in(scope, year))) ** direction, 1.0)
        return self.rate.evaluate(scope) * factor

    def explain(self, scope: Scope, index: int) -> Failure:
        if np.isnan(element(self.rate.evaluate(scope), index)):
            return self.rate.explain(scope, index)
        base, now = (element(year, index) for year in self._years(scope))
        years = [0] if np.isnan(base + now) else [*range(int(min(base, now)) + 1, int(max(base, now)) + 1), int(now)]
        for formula in (self.base_year, self.issue_year, self.scale):
            for then in (self._in(scope, year) for year in years):
                value = element(formula.tree.evaluate(then), index)
                if np.isnan(value):
                    return formula.tree.explain(then, index)
                if not formula.field.limits.admit(value):
                    return Failure(
                        f"has {formula.field.name} of {value:g}", formula.field.limits.advice(value), formula.cell
                    )
        return super().explain(scope, index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.rate, Variable("duration"), self.scale.tree, self.base_year.tree, self.issue_year.tree)


def _sound(formula: Formula, scope: Scope) -> Vector:
    value = formula.tree.evaluate(scope)
    return np.where(formula.field.limits.admit(value), value, np.nan)
