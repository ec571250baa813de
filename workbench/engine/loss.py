"""What is uncertain about a policy: the distribution of its future loss, and the cost of its guarantees."""

from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, floored
from workbench.engine.actual import step_ways
from workbench.engine.asset_shares import start_pass
from workbench.engine.cash_flows import ALIVE, GUARANTEED
from workbench.engine.cohort import cohorts_on
from workbench.engine.occupancy import discounted, walk
from workbench.engine.outcomes import outcomes
from workbench.engine.reserves import policy_values, seen_by_benefits
from workbench.engine.timeline import timeline
from workbench.model.bases import DEATH, MATURITY
from workbench.model.model import Inputs
from workbench.model.problems import Log


class Loss(NamedTuple):
    """The present value of future outgo less income, at the valuation date."""

    mean: Array
    deviation: Array
    chance: Array  # that it is above nil


def future_losses(inputs: Inputs, role: str, *, initial_expenses_too: bool = True) -> Loss:
    """For a single life, on the basis that has this role. Each way and time of leaving is one outcome."""
    found = np.zeros((3, len(inputs.policies)))
    for cohort in cohorts_on(inputs, role, Log()):
        run = start_pass(cohort, cohort.product.profit_basis, cohort.policies["premium"], is_trial=True)
        held, values = seen_by_benefits(run), policy_values(list(timeline(run))) if cohort.states > 1 else None
        sums = np.zeros((3, len(cohort)))
        in_force, discount, so_far = np.zeros((3, len(cohort)))
        for step in timeline(run):
            size, joining = step.size, cohort.starts[: step.size] == step.index
            flows, (stay, *exits) = (step_ways if initial_expenses_too else outcomes)(step, held)[ALIVE]
            in_force, so_far = in_force[:size] + joining, np.where(joining, 0.0, so_far[:size])
            discount = discounted(discount, step, flows.interest)
            for outcome in (
                stay._replace(probability=np.where(step.maturing, stay.probability, 0.0), to_state=None),
                *exits,
            ):
                owed = 0.0 if values is None or outcome.to_state is None else values[step.index + 1, GUARANTEED, :size]
                loss = so_far + discount * (owed - outcome.left(0.0, flows))
                sums[:, :size] += in_force * outcome.probability * np.array([loss, loss**2, loss > 1e-9])
            in_force, so_far = in_force * stay.probability, so_far - discount * stay.left(0.0, flows)
        found[:, cohort.positions] = sums
    return Loss(found[0], np.sqrt(np.maximum(found[1] - found[0] ** 2, 0)), found[2])


def guarantee_costs(inputs: Inputs) -> Array:
    """The present value of what maturities, and then deaths, are paid beyond the fund; on the profit basis."""
    found = np.zeros((2, len(inputs.policies)))
    for cohort in cohorts_on(inputs, "profit_basis", Log()):
        run = start_pass(cohort, cohort.product.profit_basis, cohort.policies["premium"])
        costs, discount = np.zeros((2, len(cohort))), np.ones(len(cohort))
        for step, states, occupancy in walk(run, seen_by_benefits(run)):
            discount = discounted(discount, step, states[ALIVE].interest)
            for chance, flows in zip(occupancy, states, strict=True):
                for claim in (claim for claim in flows.claims if claim.event in (MATURITY, DEATH)):
                    paid = claim.probability * claim.accumulation * floored(claim.cost)
                    costs[int(claim.event == DEATH), : step.size] += chance * discount * paid
        found[:, cohort.positions] = costs
    return found
