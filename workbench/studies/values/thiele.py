"""Continuous premiums, annuities and claims, by Thiele's equation.

That equation is the limit of ours as the step shrinks. So ours is solved at 12, 24 and 48 steps a year, and
Richardson's extrapolation takes the step to zero.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.states.stages import Stages
from workbench.contracts.states.transitions import Transitions
from workbench.contracts.values.risks import has_known_loss
from workbench.engine.projection import projection_of
from workbench.engine.solvers import as_charged, equivalence_premiums
from workbench.formulas.fields import Field
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.curves import exactly
from workbench.model.bases import ANNUITY, Basis, Expense
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Cell, Log, refusal
from workbench.studies.columns import with_column
from workbench.studies.stress.assumptions import Edit, find_stress, sold, with_stress
from workbench.studies.study import refuse_own_rules
from workbench.studies.values import loss_columns
from workbench.studies.values.histories import FutureLoss
from workbench.studies.values.valuation import Valuation

_PREMIUMS = ("premium", "initial_premium", "premiums_paid")
_MOST_STAGES = 250  # at the finest step
WEIGHTS = {12: 1 / 3, 24: -2.0, 48: 8 / 3}  # they cancel the errors in the step and in its square


def finer(inputs: Inputs, per_year: int, *, in_advance: bool = False) -> Inputs:
    """With every payment made in each of so many steps a year. In the limit, an annuity's timing does not matter."""

    def exact_law(formula: Formula | None, declared: Field) -> Formula | None:
        if formula is None or inputs.settings.uniform:
            return formula
        return replace(formula, tree=exactly(formula.tree, 1 / per_year))

    def annuity_expenses(basis: Basis, product: Product, edit: Edit) -> Basis:
        share = product.annuity_payments_per_year / per_year
        return replace(basis, expenses=tuple(_shared(e, share) if e.when == ANNUITY else e for e in basis.expenses))

    mortality = replace(find_stress("Mortality", inputs, Cell()), is_contractual=True)  # on the pricing basis too
    for stress in (mortality, replace(mortality, on_basis=annuity_expenses)):
        inputs = with_stress(inputs, stress, exact_law, reserves_move=True)
    products = {
        name: replace(
            product,
            claims_paid="immediately",
            premiums_per_year=1 if product.premium_frequency == "single" else per_year,
            annuity_payments_per_year=per_year,
            annuity_timing="advance" if in_advance else product.annuity_timing,
        )
        for name, product in inputs.products.items()
    }
    return replace(inputs, products=products, settings=replace(inputs.settings, steps_per_year=per_year))


def _shared(expense: Expense, share: float) -> Expense:
    """The expense of one annuity payment is shared among the smaller payments that take its place."""
    parts = {name: getattr(expense, name) for name in ("amount", "of_premium", "of_sum_assured", "of_fund")}
    scaled: dict[str, Any] = {name: replace(one, tree=one.tree * share) for name, one in parts.items() if one}
    return replace(expense, **scaled)


def priced_continuously(inputs: Inputs, log: Log) -> Inputs:
    """At the yearly rate of premium that would be solved for if it were paid continuously."""
    premium = np.zeros(1)
    unpriced = replace(inputs, policies=inputs.policies.with_numbers("premium", np.full(1, np.nan)))
    for per_year, weight in WEIGHTS.items():
        projection = projection_of(finer(unpriced, per_year), log)
        premium += weight * equivalence_premiums(projection, log)
    return with_column(inputs, "premium", as_charged(projection, premium, log))


def refuse_if_not_continuous(inputs: Inputs, cell: Cell) -> None:
    (product,) = sold(inputs)
    refuse_own_rules(product, "Continuous values are available", cell)
    if product.states and Transitions(product, product.reserving_basis).by_probability:
        found = f"The transitions of '{product.name}' are annual probabilities."
        raise refusal(cell, found, "Continuous values need forces.")
    if product.remembers:
        found = f"The states of '{product.name}' depend on how long a policy has been in them."
        raise refusal(cell, found, "Continuous values cannot allow for that. Value the product step by step.")
    if product.states and len(Stages(sold(finer(inputs, 48))[0], 48).every) > _MOST_STAGES:
        found = f"The deferred periods or reversion terms of '{product.name}' are too long for continuous values."
        raise refusal(cell, found, "Value the product step by step.")


def continuous_values(inputs: Inputs, priced: Inputs | None, steps: int, log: Log) -> dict[str, Array]:
    """For a model of one policy, at the start of each of its own `steps`. Values by state have its name added.

    `priced` is the same model at its continuous premium, if its premium was solved for.
    """
    (product,) = sold(inputs)
    models = {"gross": inputs, "net": inputs}
    is_regular = product.premium_frequency != "single"
    if priced and is_regular and any(product.uses(name, product.reserving_basis) for name in _PREMIUMS):
        # A refund is of the premiums that are paid, and beside a continuous net premium those are continuous too.
        models["net"] = priced
    lines: dict[str, Array] = defaultdict(lambda: np.zeros(steps))
    for per_year, weight in WEIGHTS.items():
        for kind, model in models.items():
            valuation = Valuation(finer(model, per_year), "reserving_basis", log, net=kind == "net")
            at = np.minimum(np.arange(steps) * per_year // inputs.settings.steps_per_year, valuation.length - 1)
            for state, values in valuation.by_state().items():
                lines[f"continuous_{kind}{state}"] += weight * values[at]
        premiums = valuation.line(valuation.values.premium)
        lines["continuous_net_premium"] += weight * premiums[at] * valuation.product.premiums_per_year
    return lines


def continuous_losses(inputs: Inputs, steps: Integers, log: Log, *, is_priced: bool) -> dict[str, Array]:
    """The future loss at some of the model's own steps. If it `is_priced` continuously, its premium and values too."""
    lines: dict[str, Array] = defaultdict(lambda: np.zeros(steps.size))
    spread: dict[str, Array] = defaultdict(lambda: np.zeros(steps.size))
    (product,), found = sold(inputs), []
    # Two lives have a history for each pair of steps, so they are spared the shortest step.
    for_chances = (12, 24) if product.states else (24, 48)
    for per_year, weight in WEIGHTS.items():
        valuation = Valuation(finer(inputs, per_year, in_advance=True), "reserving_basis", log)
        at = np.minimum(steps * per_year // inputs.settings.steps_per_year, valuation.length - 1)
        if is_priced:
            premiums = valuation.line(valuation.values.premium) * valuation.product.premiums_per_year
            lines["continuous_gross_premium"] += weight * premiums[at]
            for state, values in valuation.by_state().items():
                lines[f"continuous_priced{state}"] += weight * values[at]
        if has_known_loss(product, product.reserving_basis):
            loss = FutureLoss(valuation.projection, valuation.values, is_continuous=True)
            for state, variance in loss_columns.variances(valuation, loss, at).items():
                spread[f"continuous_loss_deviation{state}"] += weight * variance
            if per_year in for_chances:
                found.append(loss_columns.chances(valuation, loss, at, inputs.study_settings.loss_above))
    coarse, fine = found or ({}, {})
    for name in (name for name in fine if name in coarse):
        # A large gap is a likely outcome that lies just at the level, and is no error to be extrapolated.
        gap = fine[name] - coarse[name]
        lines[f"continuous_{name}"] = (fine[name] + np.where(np.abs(gap) < 0.05, gap, 0.0)).clip(0, 1)
    return lines | {name: np.sqrt(np.maximum(variance, 0)) for name, variance in spread.items()}
