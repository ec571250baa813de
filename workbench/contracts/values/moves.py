"""The lump sums on transitions between the user's own states, sorted by how the step turns out.

A policy can move more than once in a step, so each way of ending it has an expected number of each transition.
"""

from workbench.contracts.cash_flows import CashFlows, Claim, Outcome
from workbench.contracts.states.transitions import Transition
from workbench.formulas.expressions import BLANK, ONE, Node, ratio


def lump_sums(cash: CashFlows, outcome: Outcome) -> list[tuple[Node, Claim]]:
    """The lump sums on transitions that leave a policy in force, each with its expected number given this outcome."""
    product, origin = cash.lines.product, cash.lines.stages.every[outcome.state].state
    if not product.has_own_states:  # the outcome's own claims are then all that there are
        return []
    during = cash.chances.during.get(origin, {})
    moves = [move for move in during if isinstance(move, Transition) and not move.ends_policy]
    paying = [move for move in moves if move in cash.benefits.on_moving and outcome.move in during]

    def number(move: Transition) -> Node:
        if cash.chances.moves_by_outcome is None:  # annual probabilities allow one move
            return ONE if move.to == outcome.move else BLANK
        return ratio(cash.chances.moves_by_outcome(move, origin, outcome.move), during[outcome.move])

    return [(number(move), cash.claim(move, is_during=True)) for move in paying]
