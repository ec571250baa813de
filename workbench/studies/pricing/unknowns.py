"""Solves each policy for one unknown: a Policies column, or an assumption."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from workbench.actuarial.roots import Roots, roots_on_grid
from workbench.actuarial.vectors import Array, Integers
from workbench.engine.choice import repeated
from workbench.model.line_sheets import LINES
from workbench.model.model import Inputs
from workbench.problems import Cell, refusal
from workbench.studies.columns import policy_column, refuse_tariff, with_column
from workbench.studies.stress.assumptions import TRIAL, find_named, on_trial, sold
from workbench.studies.study import figure

AMOUNTS = np.append(0.0, np.geomspace(1e-3, 1e11, 57))
MOST_AT_ONCE = 200_000


@dataclass(frozen=True)
class Unknown:
    label: str
    style: str
    inputs: Inputs  # in which the unknown is this column of Policies
    column: str
    grid: Array
    typed: Array | None = None  # the column, if the unknown is a multiple of that
    is_fraction: bool = False  # a line or a column has no unit, so only what was typed suggests that it is a rate

    @property
    def is_premium(self) -> bool:
        return self.column == "premium" and self.typed is None

    @property
    def noun(self) -> str:
        """The name of what is solved for, for use in a sentence."""
        return "premium amount" if self.is_premium else f"value of {self.label}"

    def at(self, values: Array, which: Integers | None = None) -> Inputs:
        """The model at these values; with `which`, a trial of some of its policies."""
        chosen = self.inputs if which is None else replace(self.inputs, policies=self.inputs.policies.take(which))
        if self.typed is not None:
            values = values * (self.typed if which is None else self.typed[which])
        return with_column(chosen, self.column, values, is_trial=which is not None)

    def solve(self, gap: Callable[[Inputs], Array]) -> Roots:
        """`gap` gives how far each policy of a model is from its target."""
        return roots_on_grid(self.on_trial(gap), len(self.inputs.policies), self.grid)

    def on_trial(self, gap: Callable[[Inputs], Array]) -> Callable[[Integers, Array], Array]:
        """The same, for some policies at a trial value each."""
        trials = len(self.inputs.policies) * self.grid.size

        def function(which: Integers, values: Array) -> Array:
            batches = (slice(start, start + MOST_AT_ONCE) for start in range(0, which.size, MOST_AT_ONCE))
            models = (self.at(values[batch], which[batch]) for batch in batches)
            return np.concatenate([gap(repeated(model, trials / len(model.policies))) for model in models])

        return function

    def listed(self, values: Array) -> str:
        form = {"fine percent": ".4%", "money": ",.2f"}.get(self.style)
        shown = [format(value, form) if form else figure(value) for value in values[:3]]
        return "; ".join(shown + (["..."] if values.size > 3 else []))

    def reasons(self, roots: Roots) -> dict[int, str]:
        return {policy: self.reason(roots, policy) for policy in np.flatnonzero(np.isnan(roots.values)).tolist()}

    def reason(self, roots: Roots, policy: int) -> str:
        """Why a policy has no single answer."""
        solutions = roots.of(policy)
        if solutions.size >= self.grid.size - 1:
            return "any value will do"
        if solutions.size:
            return f"several do ({self.listed(solutions)})"
        highest = format(self.grid[-1], ".0%" if self.style == "fine percent" else ",.0f")
        return f"none from 0 to {'100 billion' if self.grid is AMOUNTS else highest}"


def find_unknown(name: str, inputs: Inputs, cell: Cell) -> Unknown:
    """An assumption that is one number is solved for as a number; one that varies, as a multiple of itself."""
    if column := policy_column(name, inputs):
        refuse_tariff(column, sold(inputs), cell)
        style = "money" if column in ("premium", "sum_assured") else "figure"  # a user's column may hold a rate
        is_fraction = style == "figure" and _are_fractions(inputs.policies[column])
        return Unknown(inputs.policies.columns[column].name, style, inputs, column, AMOUNTS, is_fraction=is_fraction)
    stress, move = find_named(name, inputs, cell), inputs.study_settings.reserves_move
    by_product = [stress.formulas([product]) for product in sold(inputs)]
    for product, formulas in zip(sold(inputs), by_product, strict=True):
        if not formulas:
            found = f"'{product.name}' has no {stress.name} to solve for."
            raise refusal(cell, found, "Use --product to choose only the products that have one.")
    levels = [{formula.constant if formula else "blank" for formula in formulas} for formulas in by_product]
    if any(len(level) > 1 or None in level for level in levels):
        trial = on_trial(inputs, stress, "scale", cell, reserves_move=move)
        highest = 1e6 if stress.declared.limits.high > 1e6 else 4.0
        grid = AMOUNTS[highest >= AMOUNTS] if highest > 4 else np.linspace(0, highest, 41)
        return Unknown(f"{stress.name}, as a multiple of what is typed", "factor", trial, TRIAL, grid)
    trial, limits = on_trial(inputs, stress, "replace", cell, reserves_move=move), stress.declared.limits
    if stress.declared is LINES["Formula"]:
        is_fraction = _are_fractions(np.array([level for (level,) in levels]))
        style = "fine percent" if is_fraction else "figure"
        return Unknown(stress.name, style, trial, TRIAL, AMOUNTS, is_fraction=is_fraction)
    if not limits.percentage:
        return Unknown(stress.name, "money", trial, TRIAL, AMOUNTS)
    grid = np.linspace(0, limits.high if limits.high > 1 else 0.5, 41)
    return Unknown(stress.name, "fine percent", trial, TRIAL, grid)


def _are_fractions(typed: Array) -> bool:
    return bool((typed > 0).any() and (np.abs(np.nan_to_num(typed)) < 1).all())


def without_rounding(gap: Array, size: Array) -> Array:
    return np.where(np.abs(gap) <= 1e-13 * np.abs(size), 0.0, gap)
