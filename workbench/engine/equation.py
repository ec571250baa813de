"""The one equation. Per policy in a given state at the start of a step:

    profit = (opening reserve + premium - expenses - payments in advance) x (1 + interest)
             - expected claims - expected closing reserve - tax

A contract with a fund also pays for the units it allocates, and receives the fund's charges. A reserve is this
equation solved backwards for no profit, and a premium is the root that makes the opening value nil.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from workbench.actuarial.vectors import Array, Vector


class Move(NamedTuple):
    """A way for a step to end. Staying put is one; an exit leads to no state, and so has no reserve."""

    probability: Vector
    to_state: int | None


class Claim(NamedTuple):
    """A payment that depends on how the step turns out."""

    event: str
    probability: Vector
    cost: Vector  # the benefit, less any fund that goes towards it
    expense: Vector
    accumulation: Vector = 1.0  # interest from payment to the end of the step


@dataclass(slots=True)
class CashFlows:
    interest: Vector  # for the step
    moves: Sequence[Move]
    claims: Sequence[Claim]
    premium: Vector = 0.0
    expenses: Vector = 0.0
    paid_in_advance: Vector = 0.0
    cost_of_allocation: Vector = 0.0
    charges_at_start: Vector = 0.0
    charges_at_end: Vector = 0.0


class Account(NamedTuple):
    """The revenue account of one step."""

    interest: Vector
    expected_claims: Vector
    expected_reserve: Vector
    profit_before_tax: Vector


def account(opening_reserve: Vector, flows: CashFlows, closing_reserves: Array) -> Account:
    """`closing_reserves` has a row for each state."""
    invested = (
        opening_reserve
        + flows.premium
        - flows.cost_of_allocation
        + flows.charges_at_start
        - (flows.expenses + flows.paid_in_advance)
    )
    interest = invested * flows.interest
    claims: Vector = 0.0
    for claim in flows.claims:
        claims = claims + claim.probability * (claim.cost + claim.expense) * claim.accumulation
    reserve: Vector = 0.0
    for move in flows.moves:
        if move.to_state is not None:
            reserve = reserve + move.probability * closing_reserves[move.to_state]
    return Account(interest, claims, reserve, invested + interest + flows.charges_at_end - claims - reserve)


def policy_value(flows: CashFlows, closing_values: Array) -> Vector:
    """The opening reserve that leaves no profit, and so no tax."""
    return -account(0.0, flows, closing_values).profit_before_tax / (1 + flows.interest)
