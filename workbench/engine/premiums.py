"""Premiums by equivalence: the root that leaves the policy worth nothing at issue, on the pricing basis."""

import numpy as np

from workbench.actuarial.roots import solve_rising
from workbench.actuarial.vectors import Array
from workbench.engine.cash_flows import ALIVE
from workbench.engine.cohort import Cohort
from workbench.engine.expenses import initial_expenses
from workbench.engine.reserves import policy_values, reserves_held
from workbench.engine.step import Pass
from workbench.engine.timeline import timeline
from workbench.model.formula import MOST_POLICIES_NAMED


def value_at_issue(run: Pass) -> Array:
    """The expected present value of income less outgo, initial expenses included."""
    held = reserves_held(run) if run.cohort.product.uses("reserve", run.basis) else None
    steps = list(timeline(run))
    value: Array = -policy_values(steps, held=held)[0, ALIVE] - initial_expenses(steps[0])
    return value


def equivalence_premiums(cohort: Cohort) -> Array:
    basis = cohort.product.pricing_basis
    premiums = solve_rising(
        lambda trial: value_at_issue(Pass(cohort, basis, trial, is_trial=True)), np.ones(len(cohort), dtype=bool)
    )
    unsolved = ~(premiums >= 0)
    premiums[unsolved] = 0.0
    if not all(formula.yearly for formula in (*cohort.product.formulas, *basis.formulas)) or unsolved.any():
        value_at_issue(Pass(cohort, basis, premiums))  # reports what the trials passed over
    for index in np.flatnonzero(unsolved)[:MOST_POLICIES_NAMED].tolist():
        found = f"No premium makes policy {cohort.policies.name(index)} break even on the basis '{basis.name}'."
        advice = "Type a premium, or check the expenses, charges and benefits that grow with it."
        cohort.log.consequence(cohort.policies.cell(index, "premium"), found, advice)
    return premiums
