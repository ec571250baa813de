"""The profit test as the textbook lays it out. Its columns only gather lines that are declared elsewhere."""

from typing import NamedTuple

from workbench.contracts.account import Account, Flow, net, per_policy_issued
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.measures import Measures
from workbench.formulas.expressions import BLANK, ONE, Node, is_nil, ratio, total
from workbench.formulas.states import in_state
from workbench.formulas.steps import Key, Ref
from workbench.model.line_sheets import FUND, INSURER

TITLE = "Profit test"
_OF_THE_FUND = ("allocation", "charges")
_ALWAYS = ("premiums", "expenses", "interest", "claims", "reserves")


class ProfitTable(NamedTuple):
    cash_flows: list[Key]  # for each policy in force at the start of the step
    vector: Key
    in_force: Key
    signature: Key
    partial_npv: Key
    funds: list[Key]  # the closing balances

    @property
    def columns(self) -> list[Key]:
        return [*self.cash_flows, self.vector, self.in_force, self.signature, self.partial_npv]


def profit_table(own: ContractLines, account: Account, measures: Measures) -> ProfitTable:
    """With several states, each amount is the average over the policies that are in force."""
    lines, has_states = own.about("(profit test)").table(TITLE).shown(), bool(own.product.states) or own.states > 1
    in_force, vector = own.ref("in_force"), own.ref("profit_vector")

    def for_each_policy(amount: Node) -> Node:
        return ratio(per_policy_issued(own, amount), in_force) if has_states and not is_nil(amount) else amount

    if has_states:
        in_force, vector = lines.ref("in_force"), lines.ref("vector")
        meaning = f"At the start of the {own.period}, in any state in which something may still be paid."
        lines.probability(
            "in_force", "Probability in force", meaning, per_policy_issued(own, ONE), own.at_time_zero(ONE)
        )
        meaning = "The average over the policies in force. The Profit table shows the profit vector of the first state."
        lines.money(
            "vector",
            "Profit vector",
            meaning,
            ratio(measures.signature, in_force),
            own.at_time_zero(measures.signature),
        )
    cash_flows = []
    for name, label, meaning, amount, at_issue in _cash_flows(own, account):
        if name in _ALWAYS or not is_nil(amount):
            at_issue = own.at_time_zero(at_issue if is_nil(at_issue) else in_state(at_issue, 0))
            lines.money(name, label, meaning, for_each_policy(amount), at_issue)
            cash_flows.append(lines.ref(name).key)
    funds: list[Ref] = [own.ref(FUND)] if own.product.has_fund else []
    funds += (own.about(fund.key).ref("") for fund in own.basis.lines_at(FUND))
    signature, partial_npv = own.ref("signature").key, own.ref("partial_npv").key
    return ProfitTable(cash_flows, vector.key, in_force.key, signature, partial_npv, [ref.key for ref in funds])


def _cash_flows(lines: ContractLines, account: Account) -> list[tuple[str, str, str, Node, Node]]:
    """The name, label and meaning of each column, its amount, and its amount in a row at time 0."""
    flows: list[Flow] = [*account.at_start, *account.at_end]

    def of(*parts: str) -> Node:
        return net([flow for flow in flows if flow.part in parts])

    of_lines = net([flow for flow in flows if flow.part not in (*_ALWAYS, *_OF_THE_FUND)])
    of_lines += total(*(transfer.to(INSURER) for transfer in account.after_profit))
    ceded, expenses = total(*(treaty.result for treaty in account.ceded)), -of("expenses")
    others = "Your lines" if is_nil(ceded) else "Reinsurance" if is_nil(of_lines) else "Your lines and reinsurance"
    claims = "Expected benefits and annuities, with their expenses and any of your lines that go with them."
    claims += " This is the cost beyond the fund." if lines.product.has_any_fund else ""
    reserves = "The expected closing reserve, less the opening reserve."
    return [
        ("premiums", "Premium", "The premium received at the start of the step.", of("premiums"), BLANK),
        (
            "funds",
            "Charges less allocation",
            "The charges taken from the fund, less the amounts paid into it.",
            of(*_OF_THE_FUND),
            BLANK,
        ),
        (
            "expenses",
            "Expenses",
            "The expenses paid at the start of the step, including commission.",
            expenses,
            expenses,
        ),
        (
            "interest",
            "Interest",
            "Interest on the opening reserve and on the cash flow at the start of the step.",
            account.interest,
            BLANK,
        ),
        ("claims", "Claims", claims, -of("claims"), BLANK),
        ("others", others, "The amount that these add to the profit.", of_lines + ceded, ceded),
        (
            "reserves",
            "Change in reserves",
            reserves,
            account.expected_reserve - account.opening_reserve,
            account.expected_reserve,
        ),
        ("tax", "Tax", "Tax relief on a loss is shown as negative tax.", account.tax, account.tax),
    ]
