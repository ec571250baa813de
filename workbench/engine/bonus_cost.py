"""The cost of the bonuses that a with-profits policy is given, which is what its shareholders have a share of."""

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.asset_shares import start_pass
from workbench.engine.cash_flows import cash_flows, reserves_seen
from workbench.engine.cohort import Cohort
from workbench.engine.equation import account
from workbench.engine.occupancy import discounted, walk
from workbench.engine.reserves import LARGE, policy_values, seen_by_benefits
from workbench.engine.step import Pass, Step, head
from workbench.engine.timeline import timeline


def _guaranteed_only(step: Step, bonuses: Vector) -> Step:
    step.known.update(bonuses=bonuses, terminal_bonus=0.0, asset_share=0.0)
    step.closing_bonuses = bonuses
    return step


def _value_of_one(cohort: Cohort, premium: Array) -> Array:
    """By time and state: what 1 of vested bonus adds to the policy value on the reserving basis."""
    run = Pass(cohort, cohort.product.reserving_basis, premium, is_trial=True)
    without, with_it = (
        policy_values([_guaranteed_only(step, level) for step in timeline(run)]) for level in (0.0, LARGE)
    )
    value: Array = (with_it - without) / LARGE
    return value


def bonus_costs(cohort: Cohort) -> Array:
    """For each step: the expected cost per policy at the valuation date, and the discount factor back to that date.

    The cost is what the step's bonuses, terminal ones included, add to its claims and to the closing policy values.
    """
    run = start_pass(cohort, cohort.product.profit_basis, cohort.policies["premium"])
    held, found = seen_by_benefits(run), np.zeros((2, cohort.length, len(cohort)))
    worth = (
        np.zeros((cohort.length + 1, cohort.states, 1))
        if cohort.product.has_fund
        else _value_of_one(cohort, run.premium)
    )
    discount = np.ones(len(cohort))
    earlier: Vector = 0.0
    for step, with_bonus, occupancy in walk(run, held):
        size = step.size
        discount = discounted(discount, step, step.rate(step.basis.risk_discount_rate, "discount_rate"))
        earlier, vested = head(earlier, size), step.closing_bonuses
        added = [(vested - earlier) * value for value in worth[step.index + 1, :, :size]]
        without = cash_flows(_guaranteed_only(step, earlier), *reserves_seen(step, held))
        for chance, flows, bare in zip(occupancy, with_bonus, without, strict=True):
            entries = account(0.0, flows, added)
            cost = entries.expected_claims - account(0.0, bare, added).expected_claims + entries.expected_reserve
            found[0, step.index, :size] += chance * (cost + step.bonus_interest)
        found[1, step.index, :size], earlier = discount, vested
    return found
