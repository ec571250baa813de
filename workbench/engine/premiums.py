"""Premiums by equivalence: the root that leaves the policy worth nothing at issue, on the pricing basis."""

import numpy as np

from workbench.actuarial.roots import solve_rising
from workbench.actuarial.vectors import Array, ratio
from workbench.engine.asset_shares import start_pass
from workbench.engine.cash_flows import ALIVE
from workbench.engine.cohort import Cohort
from workbench.engine.expenses import initial_expenses
from workbench.engine.lifetime import calendar
from workbench.engine.reserves import LARGE, policy_values, seen_by_benefits
from workbench.engine.step import Pass
from workbench.engine.timeline import timeline
from workbench.model.expressions import Scope
from workbench.model.formula import MOST_POLICIES_NAMED


def value_at_issue(run: Pass) -> Array:
    """The expected present value of income less outgo, initial expenses included."""
    held = seen_by_benefits(run)
    steps = list(timeline(run))
    values = policy_values(steps, held=held, trials=run.premium.shape[:-1], opening_only=True)
    value: Array = -values[0, ALIVE] - initial_expenses(steps[0])
    return value


def equivalence_premiums(cohort: Cohort) -> Array:
    """The premiums, as the product's Premium rule makes them of those that break even."""
    product, basis = cohort.product, cohort.product.pricing_basis
    is_linear = product.is_linear_in_premium(basis)
    if is_linear:
        at_nil, at_large = value_at_issue(
            start_pass(cohort, basis, np.outer([0, LARGE], np.ones(len(cohort))), as_issued=True)
        )
        premiums = np.where(at_nil == 0, 0.0, ratio(LARGE * at_nil, at_nil - at_large, np.nan))
    else:
        every = np.ones(len(cohort), dtype=bool)
        premiums = solve_rising(
            lambda trial: value_at_issue(start_pass(cohort, basis, trial, is_trial=True, as_issued=True)), every
        )
    unsolved = ~(premiums >= 0)
    premiums[unsolved] = 0.0
    if not is_linear:
        value_at_issue(start_pass(cohort, basis, premiums, as_issued=True))  # reports what the trials passed over
    if product.pays_asset_share:  # such a benefit can hand back all of any further premium
        more = 2 * premiums + 1
        flat = np.abs(value_at_issue(start_pass(cohort, basis, more, is_trial=True, as_issued=True))) < 1e-7 * more
        for index in np.flatnonzero(flat)[:MOST_POLICIES_NAMED].tolist():
            found = f"Policy {cohort.policies.name(index)} pays its asset share, so many premiums break even."
            cohort.log.problem(cohort.policies.cell(index, "premium"), found, "Type a premium.")
    for index in np.flatnonzero(unsolved)[:MOST_POLICIES_NAMED].tolist():
        found = f"No premium makes policy {cohort.policies.name(index)} break even on the basis '{basis.name}'."
        advice = "Type a premium, or check the expenses, charges and benefits that grow with it."
        cohort.log.consequence(cohort.policies.cell(index, "premium"), found, advice)
    return as_charged(cohort, premiums)


def as_charged(cohort: Cohort, premiums: Array) -> Array:
    product = cohort.product
    if product.premium_rule is None:
        return premiums
    known = calendar(cohort.policies, 0, 1) | {"premium": premiums, "initial_premium": premiums}
    return np.zeros(len(cohort)) + product.premium_rule.evaluate(Scope(cohort.policies, known), cohort.log)
