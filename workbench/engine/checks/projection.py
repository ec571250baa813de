"""A policy's projection as the checks see it: its lines, and its assumptions worked out afresh for every step."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.contracts.states.stages import Stages
from workbench.engine.detail import Detail
from workbench.formulas.expressions import Scope
from workbench.formulas.formula import Formula
from workbench.formulas.policies import Policies
from workbench.model.model import Settings


def relative_error(actual: Vector, expected: Vector, *amounts: Vector) -> float:
    """The largest gap, over the largest amount involved. Where nothing is expected (NaN), nothing is compared."""
    gaps = np.where(np.isnan(expected), 0.0, np.abs(actual - expected))
    size = max(np.nan_to_num(np.abs(amount)).max(initial=1.0) for amount in (expected, *amounts))
    return float(gaps.max(initial=0.0) / size)


class Stage(NamedTuple):
    """A state, or a part of one, that has its own account."""

    prefix: str  # of its lines
    state: str = ""
    alive: bool = True
    pays_premiums: bool = True
    annuity_prefix: str | None = ""  # of the lines of the annuity that is paid in it, if one is


class Projection:
    """Each array has an entry for each step from issue. A line is NaN before the valuation date."""

    def __init__(self, detail: Detail, settings: Settings) -> None:
        self.detail, self.settings, self.product = detail, settings, detail.product
        self.basis, self.per_year = detail.product.profit_basis, settings.steps_per_year
        self.step = np.arange(detail.steps)
        self.year, self.in_year = self.step // self.per_year + 1, self.step % self.per_year
        self.policy = detail.policy.take(np.zeros_like(self.step))
        self.stages, self.has_fund = self._stages(), "invested_fund" in detail.lines
        self.variables = self._variables()

    def _stages(self) -> list[Stage]:
        if not self.product.states:
            after_death = Stage("guaranteed.", alive=False, pays_premiums=False)
            return [Stage(""), after_death] if "guaranteed.profit" in self.detail.lines else [Stage("")]
        stages = Stages(self.product, self.per_year)
        annuities = [f"{state}." if (state := stages.annuity_of(stage)) else None for stage in stages.every]
        return [
            Stage(stages.prefix(number), stage.state, stage.alive, stages.pays_premiums(stage), annuities[number])
            for number, stage in enumerate(stages.every)
        ]

    def _variables(self) -> dict[str, Vector]:
        projection = self.detail.projection
        vested = projection.rows(projection.contract.timeline.lines.names["bonuses"])[1:, 0]
        variables: dict[str, Vector] = {
            "year": self.year.astype(float),
            "duration": self.year.astype(float) - 1,
            "month": self.step * 12 / self.per_year + 1,
            "time": self.step / self.per_year,
            "age": self.policy["entry_age"] + (self.year - 1),
            "premium": self.line("annual_premium"),
            "initial_premium": np.full(self.step.size, self.detail.premium),
            "bonuses": np.where(self.step < self.detail.start, np.nan, vested),
            "opening_reserve": self.opening("reserve"),
        }
        as_named = ("premiums_paid", "opening_fund", "fund", "terminal_bonus")
        return variables | {name: self.line(name) for name in as_named}

    def _from_valuation(self, name: str, rows: slice) -> Array:
        line = self.detail.lines.get(name)
        return np.where(self.step < self.detail.start, np.nan, 0.0 if line is None else line[rows])

    def line(self, name: str) -> Array:
        """A line that the contract does not have is nil."""
        return self._from_valuation(name, slice(1, None))

    def opening(self, name: str) -> Array:
        """A balance at the start of each step."""
        return self._from_valuation(name, slice(-1))

    def value(
        self, formula: Formula | None, instead: Mapping[str, Vector] | None = None, policy: Policies | None = None
    ) -> Array:
        """An assumption as it was typed. It is NaN where it has no sound value, or uses a name not known here."""
        if formula is None:
            return np.zeros(self.step.size)
        variables = {**self.variables, **(instead or {})}
        if not formula.variables <= {*variables, "calendar_year"}:
            return np.full(self.step.size, np.nan)
        value = formula.tree.evaluate(Scope(policy or self.policy, variables))
        known = sum((0 * variables[name] for name in formula.variables & variables.keys()), np.zeros(self.step.size))
        return np.where(formula.field.limits.admit(value), value + known, np.nan)

    def growth(self, rate: Formula | None) -> Array:
        """What 1 grows to in each step, at a yearly rate."""
        return np.exp(np.log1p(self.value(rate)) / self.per_year)

    def in_years(self, first: int, last: int | None = None) -> Mask:
        return (self.year >= first) & (self.year <= (last or np.inf))
