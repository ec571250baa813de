"""Paths of fund growth: lognormal ones, or the user's own."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.formulas.expressions import Column, Node, Scope, Variable
from workbench.model.model import Inputs
from workbench.problems import refusal
from workbench.studies.stress.assumptions import TRIAL


@dataclass(frozen=True, eq=False)
class OnPath(Node):
    """Fund growth as a yearly rate: the `mean`, if there is one, x the factor of each policy's path."""

    factors: Array  # a row for each step from the valuation date, a column for each path
    per_year: int
    mean: Node | None

    def evaluate(self, scope: Scope) -> Vector:
        since = np.round((scope.variables["time"] - scope.policies["duration_in_force"]) * self.per_year)
        step = np.clip(since, 0, len(self.factors) - 1).astype(np.int64)
        factor = self.factors[step, scope.policies[TRIAL].astype(np.int64)]
        growth: Vector = factor * (1 + self.mean.evaluate(scope) if self.mean else 1.0) - 1
        return growth

    @property
    def children(self) -> tuple[Node, ...]:
        return (Variable("time"), Column(TRIAL), Column("duration_in_force"), *([self.mean] if self.mean else []))


def growth_factors(inputs: Inputs, steps: int) -> Array:
    """Each step's growth factor on each path, converted to an annual factor."""
    settings, per_year = inputs.study_settings, inputs.settings.steps_per_year
    if own := settings.paths:
        yearly = (1 + own.returns.T) ** own.per_year
        if own.per_year > per_year:
            yearly = (1 + own.returns.T[: len(yearly) // 12 * 12]).reshape(-1, 12, yearly.shape[1]).prod(axis=1)
        factors = np.repeat(yearly, max(per_year // own.per_year, 1), axis=0)
        if len(factors) < steps:
            years, needed = len(factors) / per_year, steps / per_year
            found = f"The paths end after {years:g} years, but a policy runs for {needed:g} years."
            raise refusal(own.cell, found, "Add columns.")
        return factors
    if settings.volatility is None:
        advice = "Give Fund volatility in Settings, or --volatility, or a Paths sheet."
        raise refusal(settings.cells["Fund volatility"], "There are no paths of fund growth.", advice)
    shocks = np.random.default_rng(settings.seed).standard_normal((steps, settings.path_count))
    lognormal: Array = np.exp(settings.volatility * np.sqrt(per_year) * shocks - settings.volatility**2 / 2)
    return lognormal
