"""Continuous premiums, annuities and claims, by Thiele's equation.

That equation is the limit of ours as the step shrinks. So ours is solved at 12, 24 and 48 steps a year, and
Richardson's extrapolation takes the step to nil.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.states.stages import Stages
from workbench.contracts.states.transitions import Transitions
from workbench.engine.projection import projection_of
from workbench.engine.solvers import as_charged, equivalence_premiums
from workbench.formulas.fields import Field
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.curves import exactly
from workbench.model.model import Inputs
from workbench.problems import Cell, Log, refusal
from workbench.studies.columns import with_column
from workbench.studies.stress.assumptions import find_stress, sold, with_stress
from workbench.studies.values.valuation import Valuation

_PREMIUMS = ("premium", "initial_premium", "premiums_paid")
_MOST_STAGES = 250  # at the finest step
_WEIGHTS = {12: 1 / 3, 24: -2.0, 48: 8 / 3}  # they cancel the errors in the step and in its square


def _finer(inputs: Inputs, per_year: int) -> Inputs:
    def exact_law(formula: Formula | None, declared: Field) -> Formula | None:
        if formula is None or inputs.settings.uniform:
            return formula
        return replace(formula, tree=exactly(formula.tree, 1 / per_year))

    inputs = with_stress(inputs, find_stress("Mortality", inputs, Cell()), exact_law, reserves_move=True)
    products = {
        name: replace(
            product,
            claims_paid="immediately",
            premiums_per_year=1 if product.premium_frequency == "single" else per_year,
            annuity_payments_per_year=per_year,
        )
        for name, product in inputs.products.items()
    }
    return replace(inputs, products=products, settings=replace(inputs.settings, steps_per_year=per_year))


def _continuous_premium(inputs: Inputs, log: Log) -> Array:
    """The yearly rate of premium that would be solved for if it were paid continuously."""
    premium = np.zeros(1)
    unpriced = replace(inputs, policies=inputs.policies.with_numbers("premium", np.full(1, np.nan)))
    for per_year, weight in _WEIGHTS.items():
        projection = projection_of(_finer(unpriced, per_year), log)
        premium += weight * equivalence_premiums(projection, log)
    return as_charged(projection, premium, log)


def continuous_values(inputs: Inputs, steps: int, log: Log, *, premium_was_solved: bool) -> dict[str, Array]:
    """For a model of one policy, at the start of each of its own `steps`. Values by state have its name added."""
    (product,) = sold(inputs)
    cell = inputs.study_settings.cells["Continuous values"]
    if product.states and Transitions(product, product.reserving_basis).by_probability:
        found = f"The moves of '{product.name}' are annual probabilities."
        raise refusal(cell, found, "Continuous values need forces.")
    if product.remembers:
        found = f"The states of '{product.name}' remember how long a policy has been in them."
        raise refusal(cell, found, "Continuous values cannot allow for that. Value it step by step.")
    if product.states and len(Stages(sold(_finer(inputs, 48))[0], 48).every) > _MOST_STAGES:
        found = f"The deferred periods or reversion terms of '{product.name}' are too long for continuous values."
        raise refusal(cell, found, "Value it step by step.")
    models = {"gross": inputs, "net": inputs}
    is_regular = product.premium_frequency != "single"
    if premium_was_solved and is_regular and any(product.uses(name, product.reserving_basis) for name in _PREMIUMS):
        # A refund is of the premiums that are paid, and beside a continuous net premium those are continuous too.
        models["net"] = with_column(inputs, "premium", _continuous_premium(inputs, log))
    lines: dict[str, Array] = defaultdict(lambda: np.zeros(steps))
    for per_year, weight in _WEIGHTS.items():
        for kind, model in models.items():
            valuation = Valuation(_finer(model, per_year), "reserving_basis", log, net=kind == "net")
            at = np.minimum(np.arange(steps) * per_year // inputs.settings.steps_per_year, valuation.length - 1)
            for state, values in valuation.by_state().items():
                lines[f"continuous_{kind}{state}"] += weight * values[at]
        premiums = valuation.line(valuation.values.premium)
        lines["continuous_net_premium"] += weight * premiums[at] * valuation.product.premiums_per_year
    return lines
