"""What is uncertain about a policy: the distribution of its future loss, and the cost of its guarantees."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Vector, floored
from workbench.engine.cash_flows import ALIVE, GUARANTEED, cash_flows
from workbench.engine.cohort import cohorts_on
from workbench.engine.decrements import exits
from workbench.engine.equation import CashFlows, account
from workbench.engine.expenses import initial_expenses
from workbench.engine.reserves import policy_values, seen_by_benefits
from workbench.engine.step import Pass, Step
from workbench.engine.timeline import timeline
from workbench.model.model import Inputs
from workbench.model.problems import Log
from workbench.model.products import ANNUITY, DEATH, MATURITY


class Loss(NamedTuple):
    """The present value of future outgo less income, at the valuation date."""

    mean: Array
    deviation: Array
    chance: Array  # that it is above nil


def _flows(step: Step, held: Array | None) -> list[CashFlows]:
    if held is None:
        return cash_flows(step, 0.0, [0.0] * step.run.cohort.states)
    return cash_flows(step, held[step.index, ALIVE, : step.size], list(held[step.index + 1, :, : step.size]))


def _stay_in_force(run: Pass) -> Iterator[tuple[Step, CashFlows, Array, Array]]:
    """Each step's cash flows, the chance of reaching it from the valuation date, and the discount to its start."""
    cohort, held = run.cohort, seen_by_benefits(run)
    in_force, discount = np.zeros(len(cohort)), np.ones(len(cohort))
    for step in timeline(run):
        joining = cohort.starts[: step.size] == step.index
        in_force, discount = in_force[: step.size] + joining, np.where(joining, 1.0, discount[: step.size])
        flows = _flows(step, held)[ALIVE]
        yield step, flows, in_force, discount
        in_force, discount = in_force * exits(step).stay, discount / (1 + flows.interest)


def future_losses(inputs: Inputs, role: str, *, initial_expenses_too: bool = True) -> Loss:
    """On the basis that has this role. Each way and time of leaving is one outcome."""
    found = np.zeros((3, len(inputs.policies)))
    for run in (
        Pass(c, c.product.profit_basis, c.policies["premium"], is_trial=True) for c in cohorts_on(inputs, role, Log())
    ):
        after_death = policy_values(list(timeline(run)))[:, GUARANTEED] if run.cohort.states > 1 else None
        sums, so_far = np.zeros((3, len(run.cohort))), np.zeros(len(run.cohort))
        for step, flows, in_force, discount in _stay_in_force(run):
            if step.index == 0 and initial_expenses_too:
                flows.expenses = flows.expenses + initial_expenses(step)
            discount = discount / (1 + flows.interest)
            costs = {claim.event: (claim.cost + claim.expense) * claim.accumulation for claim in flows.claims}
            flows.claims, flows.moves = [], []
            so_far = so_far[: step.size] - step.counts * discount * account(0.0, flows, ()).profit_before_tax
            annuity, leaving = costs.get(ANNUITY, 0.0), exits(step)
            matures: Vector = leaving.stay * np.asarray(step.maturing, dtype=float)
            outcomes: list[tuple[Vector, Vector]] = [(matures, costs.get(MATURITY, 0.0) + annuity)]
            for cause, chance in (leaving.during | leaving.at_end).items():
                cost = costs.get(cause, 0.0) + (annuity if cause in leaving.at_end else 0.0)
                if cause == DEATH and after_death is not None:
                    still_due = after_death[step.index + 1, : step.size] + (annuity if cause in leaving.during else 0.0)
                    cost = cost + step.within_guarantee * still_due
                outcomes.append((chance, cost))
            for chance, cost in outcomes:
                loss = so_far + discount * cost
                sums[:, : step.size] += in_force * chance * np.array([loss, loss**2, loss > 1e-9])
            so_far = so_far + step.counts * discount * annuity
        found[:, run.cohort.positions] = sums
    return Loss(found[0], np.sqrt(np.maximum(found[1] - found[0] ** 2, 0)), found[2])


def guarantee_costs(inputs: Inputs) -> Array:
    """The present value of what maturities, and then deaths, are paid beyond the fund; on the profit basis."""
    found = np.zeros((2, len(inputs.policies)))
    for cohort in cohorts_on(inputs, "profit_basis", Log()):
        run, costs = Pass(cohort, cohort.product.profit_basis, cohort.policies["premium"]), np.zeros((2, len(cohort)))
        held, weights = seen_by_benefits(run), np.zeros((cohort.states, len(cohort)))  # chance x discount, by state
        for step in timeline(run):
            joining = np.flatnonzero(cohort.starts == step.index)
            weights[cohort.opening_states[joining], joining] = 1.0
            opening, weights = weights[:, : step.size], np.zeros((cohort.states, step.size))
            for at_start, flows in zip(opening, _flows(step, held), strict=True):
                at_end = at_start / (1 + flows.interest)
                for claim in (claim for claim in flows.claims if claim.event in (MATURITY, DEATH)):
                    paid = claim.probability * claim.accumulation * floored(claim.cost)
                    costs[int(claim.event == DEATH), : step.size] += at_end * paid
                for move in (move for move in flows.moves if move.to_state is not None):
                    weights[move.to_state] += at_end * move.probability
        found[:, cohort.positions] = costs
    return found
