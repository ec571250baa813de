"""A policy's projection as the checks see it: its lines, and its assumptions recalculated for every step."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, Vector
from workbench.engine.detail import Detail
from workbench.formulas.expressions import ZERO, Node, Scope
from workbench.formulas.formula import Formula
from workbench.formulas.names import YEARS_IN_STATE
from workbench.formulas.policies import Policies
from workbench.formulas.steps import Key, Ref
from workbench.model.bases import OwnLine
from workbench.model.model import Settings


def relative_error(actual: Vector, expected: Vector, *amounts: Vector) -> float:
    """The largest difference divided by the largest amount involved. An expected value of NaN is not compared."""
    gaps = np.where(np.isnan(expected), 0.0, np.abs(actual - expected))
    size = max(np.nan_to_num(np.abs(amount)).max(initial=1.0) for amount in (expected, *amounts))
    return float(gaps.max(initial=0.0) / size)


class Stage(NamedTuple):
    """A state, or a part of one, that has its own account."""

    state: str = ""
    alive: bool = True
    pays_premiums: bool = True
    annuity_prefix: str | None = ""  # of the lines of the annuity that is paid in it, if one is


class Projection:
    """The projection in one stage.

    Each array has an entry for each step from issue. A line is NaN before the valuation date.
    """

    def __init__(self, detail: Detail, settings: Settings) -> None:
        self.detail, self.settings, self.product = detail, settings, detail.product
        self.basis, self.per_year = detail.product.profit_basis, settings.steps_per_year
        self.layout = detail.projection.contract.lines.stages
        self.stages, self.has_fund = self._stages(), self.has("invested_fund")
        self._rows: dict[Node, Array] = {}
        self._place(np.arange(detail.steps), 0)

    def _place(self, step: Integers, number: Integers | int) -> Self:
        self.step, self.number = step, number
        self.year, self.in_year = step // self.per_year + 1, step % self.per_year
        for name in ("variables", "policy"):
            vars(self).pop(name, None)
        return self

    def in_stage(self, number: Integers | int, step: Integers | None = None) -> Self:
        """With arrays, it has an entry for each pair of a stage and a step."""
        return copy(self)._place(self.step if step is None else step, number)

    @property
    def stage(self) -> Stage:
        return self.stages[int(self.number)]

    def each_stage(self) -> list[Self]:
        return list(map(self.in_stage, range(len(self.stages))))

    def some_stages(self) -> list[Self]:
        """Where a state has a stage for each step, the later ones are alike in form, and only a few are taken."""
        steps = (self.layout.steps_gone(stage) or 0 for stage in self.layout.every)
        return [self.in_stage(number) for number, gone in enumerate(steps) if not gone & (gone - 1)]

    def _stages(self) -> list[Stage]:
        stages = self.layout
        if not self.product.states:
            return [Stage(alive=stage.alive, pays_premiums=stage.alive) for stage in stages.every]
        annuities = [f"{state}." if (state := stages.annuity_of(stage)) else None for stage in stages.every]
        return [
            Stage(stage.state, stage.alive, stages.pays_premiums(stage), annuity)
            for stage, annuity in zip(stages.every, annuities, strict=True)
        ]

    @cached_property
    def policy(self) -> Policies:
        return self.detail.policy.take(np.zeros_like(self.step))

    @cached_property
    def variables(self) -> dict[str, Vector]:
        lines = self.detail.projection.contract.timeline.lines
        variables: dict[str, Vector] = {
            "year": self.year.astype(float),
            "duration": self.year.astype(float) - 1,
            "month": self.step * 12 / self.per_year + 1,
            "time": self.step / self.per_year,
            "age": self.policy["entry_age"] + (self.year - 1),
            "initial_premium": np.full(self.step.size, self.detail.premium),
            "opening_reserve": self.opening("reserve"),
        }
        for name in self.product.variables(self.basis) - variables.keys() - {"calendar_year", "reserve", "asset_share"}:
            if (line := lines.funds if name == "funds" else lines.names.get(name)) is not None:
                variables[name] = self._figures(line)
        return variables

    def for_state(self, state: str) -> dict[str, Vector]:
        """What the names mean instead in a formula of one state, which a policy may have entered within the step."""
        own = self.product.states_in_force.get(state)
        names: dict[str, Vector] = dict.fromkeys(("premium", "premium_due") if own and own.stops_premiums else (), 0.0)
        if own and YEARS_IN_STATE in self.variables:
            is_there = np.array([stage.state == state for stage in self.stages])[self.number]
            names[YEARS_IN_STATE] = self.variables[YEARS_IN_STATE] * is_there
        return names

    def _figures(self, node: Node, *, back: int = 0, number: Integers | int | None = None) -> Array:
        if node not in self._rows:
            self._rows[node] = self.detail.projection.by_state(node)[:, :, 0]
        figures = self._rows[node][self.step + 1 - back, self.number if number is None else number]
        return np.where(self.step < self.detail.start, np.nan, figures)

    def _ours(self, name: str) -> Node:
        """A line that the contract does not have is zero, even if one of the user's has its name."""
        key, _ = self.detail.lines.places.get(name, (None, 0))
        return Ref(key) if key and key.name else ZERO

    def has(self, name: str) -> bool:
        return self._ours(name) != ZERO

    def line(self, name: str) -> Array:
        return self._figures(self._ours(name))

    def at_issue(self, name: str) -> float:
        return float(self.detail.projection.by_state(self._ours(name))[0, self.number, 0])

    def opening(self, name: str) -> Array:
        """A reserve at the start of each step."""
        return self._figures(self._ours(name), back=1)

    def own(self, row: OwnLine, name: str = "") -> Array:
        """One of the user's own lines."""
        return self._figures(Ref(Key("", row.key, name)))

    def opening_fund(self, row: OwnLine | None = None) -> Array:
        """One of the user's own funds, or the product's, as it closed in the stage that led to this one."""
        fund = Ref(Key("", row.key, "")) if row else self._ours("fund")
        return self._figures(fund, back=1, number=np.array(self.layout.before)[self.number])

    def value(
        self, formula: Formula | None, instead: Mapping[str, Vector] | None = None, policy: Policies | None = None
    ) -> Array:
        """An assumption as it was typed. It is NaN where it has no valid value, or uses a name not known here."""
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
