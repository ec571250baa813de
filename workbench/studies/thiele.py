"""Continuous premiums, annuities and claims, by Thiele's equation.

That equation is the limit of ours as the step shrinks. So ours is solved at 12, 24 and 48 steps a year, and
Richardson's extrapolation takes the step to nil.
"""

from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.valuation import Valuation
from workbench.model.curves import exactly
from workbench.model.fields import Field
from workbench.model.formula import Formula
from workbench.model.model import Inputs
from workbench.model.problems import Cell, Log
from workbench.studies.levers import find_lever, pulled

_WEIGHTS = {12: 1 / 3, 24: -2.0, 48: 8 / 3}  # they cancel the errors in the step and in its square


def _finer(inputs: Inputs, per_year: int) -> Inputs:
    def exact_law(formula: Formula | None, declared: Field) -> Formula | None:
        return (
            replace(formula, tree=exactly(formula.tree, 1 / per_year))
            if formula and not inputs.settings.uniform
            else formula
        )

    inputs = pulled(inputs, find_lever("Mortality", inputs, Cell()), exact_law, reserves_move=True)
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


def continuous_values(inputs: Inputs, steps: int, log: Log) -> dict[str, Array]:
    """For a model of one policy, at the start of each of its own `steps`."""
    lines = np.zeros((3, steps))
    for per_year, weight in _WEIGHTS.items():
        gross, net = (
            Valuation(_finer(inputs, per_year), "reserving_basis", log, net=is_net) for is_net in (False, True)
        )
        at = np.minimum(np.arange(steps) * per_year // inputs.settings.steps_per_year, gross.cohort.length - 1)
        premiums = net.premium_split()["net_premium"] * net.cohort.product.premiums_per_year
        lines += weight * np.array([gross.before[at], net.before[at], premiums[at]])
    return dict(zip(("continuous_gross", "continuous_net", "continuous_net_premium"), lines, strict=True))
