"""The one equation. Per policy in a given state at the start of a step:

    profit = (opening reserve + premium - expenses - payments in advance) x (1 + interest)
             - expected claims - expected closing reserve - tax

A contract with a fund also pays for the units it allocates, and receives the fund's charges. A reserve is this
equation solved backwards for no profit, and a premium is the root that makes the opening value nil.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from workbench.actuarial.vectors import Vector, net, product


class Move(NamedTuple):
    """A way for a step to end. Staying put is one; an exit leads to no state, and so has no reserve."""

    probability: Vector
    to_state: int | None
    ends_as: str = ""  # for a contract with states: what a policy that leaves is counted as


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

    invested: Vector  # what earns interest through the step
    expected_claims: Vector
    expected_reserve: Vector
    profit_before_tax: Vector


def account(opening_reserve: Vector, flows: CashFlows, closing_reserves: Sequence[Vector]) -> Account:
    """`closing_reserves` has an entry for each state."""
    invested = net(
        (opening_reserve, flows.premium, flows.charges_at_start),
        (flows.cost_of_allocation, flows.expenses, flows.paid_in_advance),
    )
    claims = net([product(c.accumulation, net((c.cost, c.expense)), c.probability) for c in flows.claims])
    reserve = net([product(closing_reserves[m.to_state], m.probability) for m in flows.moves if m.to_state is not None])
    profit = net((product(invested, 1 + flows.interest), flows.charges_at_end), (claims, reserve))
    return Account(invested, claims, reserve, profit)


def policy_value(flows: CashFlows, closing_values: Sequence[Vector]) -> Vector:
    """The opening reserve that leaves no profit, and so no tax."""
    return account(0.0, flows, closing_values).profit_before_tax * (-1 / (1 + flows.interest))
