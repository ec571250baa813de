"""The cost of the bonuses that are added to a with-profits policy. Shareholders' transfers are based on it."""

from dataclasses import replace

from workbench.contracts.account import expected_claims
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.contract import Contract
from workbench.contracts.reserves import seeing_themselves
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import BLANK, ZERO, Node, Number
from workbench.formulas.states import over_states
from workbench.formulas.steps import previous

_LARGE = 1e6  # a trial bonus this large keeps its digits when the value of the other benefits is taken away


def _guaranteed_only(timeline: Timeline, scope: str, bonuses: Node) -> Timeline:
    guaranteed = timeline.within(scope, bonuses=bonuses, terminal_bonus=ZERO, asset_share=ZERO)
    return replace(guaranteed, closing_bonuses=bonuses, interim_bonus=BLANK)


def _value_of_one(contract: Contract) -> Node:
    """What 1 of vested bonus adds to the policy value on the reserving basis."""
    reserving = contract.timeline_on(contract.product.reserving_basis, "bonus valuation")
    CashFlows(reserving, BLANK, BLANK)  # it declares the rates that the user's own lines may use
    timelines = (_guaranteed_only(reserving, f"bonus of {level:g}", Number(level)) for level in (0.0, _LARGE))
    without, with_it = (seeing_themselves(timeline, "gross premium").closing for timeline in timelines)
    return (with_it - without) / _LARGE


def bonus_cost(contract: Contract) -> Node:
    """Each step's part of its present value, at the risk discount rate.

    The cost is what the step's bonuses, terminal ones included, add to its claims and to the closing policy values.
    """
    cash, vested = contract.cash, contract.timeline.closing_bonuses
    earlier = _guaranteed_only(contract.timeline, "without bonus", previous(vested))
    with_bonus, without = (expected_claims(c, lambda claim: claim.outgo) for c in (cash, contract.cash_flows(earlier)))
    added = BLANK if vested == BLANK else (vested - previous(vested)) * _value_of_one(contract)
    cost = with_bonus - without + cash.expected(added) + contract.timeline.bonus_interest
    return over_states(contract.measures.in_force * cost, cash.lines.states) * contract.measures.discount
