"""A policy between two steps: after the exits of one, and before the premium of the next."""

from workbench.contracts.assumptions import OWN_FUNDS, ContractLines
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.payments.benefits import Payment
from workbench.formulas.expressions import BLANK, Node, total
from workbench.formulas.names import line_variable
from workbench.formulas.states import by_state
from workbench.model.bases import DEATH
from workbench.model.line_sheets import FUND, POLICYHOLDER


def whole_benefit(payment: Payment) -> Node:
    """The benefit, plus what the user's own lines pay the policyholder on the same event."""
    return payment.benefit + total(*(transfer.to(POLICYHOLDER) for transfer in payment.transfers))


def death_benefit(cash: CashFlows) -> Node:
    """What a death in this step pays, for each state."""
    paid: dict[str, Node] = {}
    for move, payment in cash.benefits.on_moving.items():
        if move.event == DEATH and move.ends_policy:
            paid.setdefault(move.source, whole_benefit(payment))
    return by_state(paid.get(stage.state, BLANK) if stage.alive else BLANK for stage in cash.lines.stages.every)


def between_steps(cash: CashFlows, opening_reserve: Node) -> ContractLines:
    """Here each fund, and `reserve`, means its balance at the start of the step."""
    lines = cash.lines
    own = {line_variable(row.key): lines.about(row.key).ref("opening") for row in lines.basis.lines_at(FUND)}
    balances = {**own, OWN_FUNDS: total(*own.values()), FUND: lines.names["opening_fund"]}
    lines = lines.seeing(**balances, reserve=opening_reserve, opening_reserve=opening_reserve)
    return lines.seeing(sum_at_risk=death_benefit(cash) - opening_reserve - lines.funds)
