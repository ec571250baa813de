"""Turns a step of any contract into the terms of the equation, for each state that a policy can be in."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Array, Vector, net
from workbench.actuarial.vectors import product as times
from workbench.engine.benefits import accumulation, benefit_on_exit, maturity_benefit
from workbench.engine.decrements import Exits, exits
from workbench.engine.equation import CashFlows, Claim, Move
from workbench.engine.expenses import claim_expenses, running_expenses
from workbench.engine.states.flows import state_flows
from workbench.engine.step import Step
from workbench.model.bases import ANNUITY, DEATH, MATURITY

ALIVE, GUARANTEED = 0, 1


def reserves_seen(step: Step, held: Array | None) -> tuple[Vector, list[Vector]]:
    """The first state's opening reserve, and each state's closing one."""
    if held is None:
        return 0.0, [0.0] * step.run.cohort.states
    return held[step.index, ALIVE, : step.size], list(held[step.index + 1, :, : step.size])


def cash_flows(
    step: Step, opening_reserve: Vector, closing_reserves: Sequence[Vector], net_premium: Vector | None = None
) -> list[CashFlows]:
    """The reserves are only for benefits to see. Initial expenses are left out; with a `net_premium`, all are."""
    product, fund, gross = step.product, step.known["fund"], net_premium is None
    if product.states:
        return state_flows(step, closing_reserves, net_premium)
    closing_reserve = closing_reserves[ALIVE]
    matures = step.continuing < step.size and (product.has_fund or MATURITY in product.benefits)
    if matures:
        at_maturity = maturity_benefit(step)
        maturity_cost = np.where(step.maturing, at_maturity - fund, 0.0)
        closing_reserve = closing_reserve + maturity_cost
    step.known["opening_reserve"], step.known["reserve"] = opening_reserve, closing_reserve
    if step.traced:
        step.note("reserve_for_benefits", closing_reserve)
    interest = step.rate(step.basis.interest, "interest_rate")
    leaving = exits(step)

    claims = []
    for causes, early in ((leaving.during, accumulation(step, interest)), (leaving.at_end, 1.0)):
        for cause, probability in causes.items():
            if product.has_fund or cause in product.benefits:
                formula = product.benefits.get(cause)
                benefit = benefit_on_exit(step, formula, f"{cause}.benefit", probability) if formula else fund
                cost = 0.0 if benefit is fund else net([benefit], [fund])
                claims.append(_claim(step, Claim(cause, probability, cost, 0.0, early), benefit, gross))
    if matures:
        claims.append(_claim(step, Claim(MATURITY, leaving.stay, maturity_cost, 0.0), at_maturity, gross))

    alive = CashFlows(
        interest,
        _moves(step, leaving),
        claims,
        step.premium_due if net_premium is None else times(net_premium, step.instalment),
        running_expenses(step) if gross else 0.0,
        0.0,
        step.cost_of_allocation,
        step.charges_at_start,
        step.charges_at_end,
    )
    return _with_annuity(step, alive, leaving, gross=gross) if product.annuity else [alive]


def _claim(step: Step, claim: Claim, benefit: Vector, with_expenses: bool) -> Claim:
    event = claim.event
    if with_expenses and step.basis.has_claim_expenses:
        claim = Claim(event, claim.probability, claim.cost, claim_expenses(step, event, benefit), claim.accumulation)
    if step.traced:
        step.note(f"{event}.benefit", benefit)
        step.note(f"{event}.expense", claim.expense)
        step.note(f"{event}.expected_cost", claim.probability * (claim.cost + claim.expense) * claim.accumulation)
    return claim


def _moves(step: Step, leaving: Exits) -> list[Move]:
    if step.run.cohort.states == 1:
        return [Move(leaving.stay, ALIVE), Move(leaving.leave, None)]
    into_guarantee = (leaving.during | leaving.at_end).get(DEATH, 0.0) * step.within_guarantee
    return [Move(leaving.stay, ALIVE), Move(into_guarantee, GUARANTEED), Move(leaving.leave - into_guarantee, None)]


def _with_annuity(step: Step, alive: CashFlows, leaving: Exits, *, gross: bool) -> list[CashFlows]:
    """Add the annuity. Death within a guarantee moves the policy to a state that only pays out the rest of it."""
    payment, guaranteed = step.annuity_payment, step.within_guarantee
    expense = claim_expenses(step, ANNUITY, payment) if step.annuity_is_due and gross else 0.0
    step.note("annuity.expense", expense)
    after_death = CashFlows(alive.interest, [Move(1.0, GUARANTEED)], [])
    if step.product.annuity_timing == "advance":
        alive.paid_in_advance, alive.expenses = payment, net((alive.expenses, expense))
        after_death.paid_in_advance, after_death.expenses = payment * guaranteed, expense * guaranteed
    else:
        paid = leaving.reach_end + leaving.during.get(DEATH, 0.0) * guaranteed
        alive.claims = [*alive.claims, Claim(ANNUITY, paid, payment, expense)]
        after_death.claims = [Claim(ANNUITY, guaranteed, payment, expense)]
        step.note("annuity.expected_cost", paid * (payment + expense))
    return [alive, after_death][: step.run.cohort.states]
