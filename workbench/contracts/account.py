"""The one equation. Per policy in a given state at the start of a step:

    profit = (opening reserve + cash flow at the start) x (1 + interest)
             + cash flow at the end - expected closing reserve - tax

The revenue account is this equation forwards. A policy value is the same equation solved backwards for no profit.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP
from workbench.contracts.capital.tax import tax_on
from workbench.contracts.cash_flows import CashFlows, Claim
from workbench.contracts.decrements.rates import title
from workbench.contracts.own_lines import Ledger, Transfer, in_its_states
from workbench.formulas.expressions import BLANK, ONE, Node, is_nil, ratio, total, when
from workbench.formulas.names import line_of
from workbench.formulas.states import ByState, by_state, in_state, over_states
from workbench.formulas.steps import Key, Ref, Shift, previous
from workbench.model.line_sheets import AFTER_PROFIT, INSURER

# The insurer's side of the transfers, by part of the NPV and whether they are at the start of the step.
_TRANSFERS = {
    ("allocation", True): ("cost_of_allocation", "Cost of allocation", "The amount paid into the fund.", -1),
    ("charges", True): (
        "charges_at_start",
        "Charges at start",
        "The charges received from the fund at the start of the step.",
        1,
    ),
    ("charges", False): ("charges_at_end", "Charges at end", "The charges at the end, and any investment margin.", 1),
}


class Flow(NamedTuple):
    """A cash flow of the insurer's. Income is positive."""

    part: str  # of the NPV
    amount: Node
    includes: tuple[tuple[str, Node], ...] = ()  # amounts within it that belong to other parts


def net(flows: Sequence[Flow]) -> Node:
    return total(*(flow.amount for flow in flows))


def transfers(cash: CashFlows, *, at_start: bool) -> dict[str, Node]:
    """What the insurer gains by them, for each part of the NPV."""
    gains: dict[str, Node] = {}
    for transfer in (transfer for transfer in cash.timeline.transfers if transfer.at_start == at_start):
        gains[transfer.part] = gains.get(transfer.part, BLANK) + transfer.to(INSURER)
    return gains


def _transfers(lines: ContractLines, cash: CashFlows, *, at_start: bool) -> list[Flow]:
    flows, gains = [], transfers(cash, at_start=at_start)
    for part in (part for part, is_at_start in _TRANSFERS if is_at_start == at_start and lines.product.has_fund):
        (name, label, meaning, sign), gain = _TRANSFERS[part, at_start], gains.pop(part, BLANK)
        flows.append(Flow(part, sign * lines.money(name, label, meaning, sign * gain)))
    assert all(line_of(part)[0] == 0 for part in gains), "Each of our parts of the NPV needs its column in the account."
    return [*flows, *(Flow(part, gain) for part, gain in gains.items())]


def flows_at_start(lines: ContractLines, cash: CashFlows, *, initial_expenses: bool) -> list[Flow]:
    """All but the premium. Initial expenses fall in the first step, or in a row at time 0."""
    flows, running = _transfers(lines, cash, at_start=True), cash.expenses
    at_issue: Node = BLANK
    if initial_expenses and not is_nil(cash.initial_expenses):
        if lines.settings.has_time_zero:
            at_issue = in_first_state(lines, Shift(cash.initial_expenses, 1))
        else:
            first = when(FIRST_STEP, cash.initial_expenses)
            running = by_state((BLANK if state else first) + _of(running, state) for state in range(lines.states))
    expenses = lines.money(
        "expenses", "Expenses", f"The expenses paid at the start of the {lines.period}.", running, at_issue
    )
    annuity = lines.money("in_advance", "Annuity", "The annuity that is paid in advance.", cash.annuity_in_advance)
    return [*flows, Flow("expenses", -expenses), Flow("claims", -annuity)]


def flows_at_end(lines: ContractLines, cash: CashFlows) -> list[Flow]:
    flows, costs = _transfers(lines, cash, at_start=False), []
    what = "the benefit less the fund" if lines.product.has_any_fund else "the benefit"
    meaning = f"The probability multiplied by ({what} + any expense), valued at the end of the {lines.period}."
    for event in dict.fromkeys(claim.claim.payment.event for claim in cash.claims):
        outgo = expected_claims(cash, lambda claim: claim.outgo, event)
        costs.append(lines.about(event).money("expected_cost", f"Expected {title(event).lower()} cost", meaning, outgo))
    expenses = expected_claims(cash, lambda claim: claim.payment.expense * claim.accumulation)
    includes = [("expenses", -expenses)]
    for part in dict.fromkeys(transfer.part for claim in cash.claims for transfer in claim.claim.payment.transfers):
        includes.append((part, expected_claims(cash, partial(_gain, part))))
    return [*flows, Flow("claims", -lines.working("expected_claims", total(*costs)), tuple(includes))]


def _gain(part: str, claim: Claim) -> Node:
    return total(*(own.to(INSURER) for own in claim.payment.transfers if own.part == part)) * claim.accumulation


def expected_claims(cash: CashFlows, amount: Callable[[Claim], Node], event: str | None = None) -> Node:
    """From each state, the expected total of some amount of each claim."""
    numbers: list[dict[Claim, Node]] = [{} for _ in range(cash.lines.states)]
    for state, number, claim, _ in cash.claims:
        if event in (None, claim.payment.event):
            numbers[state][claim] = numbers[state].get(claim, BLANK) + number
    return by_state(total(*(number * amount(claim) for claim, number in some.items())) for some in numbers)


def in_first_state(lines: ContractLines, figure: Node) -> Node:
    return by_state(BLANK if state else figure for state in range(lines.states))


def _of(figure: Node, state: int) -> Node:
    """A state's own expression, from `by_state`."""
    return figure.cases[state] if isinstance(figure, ByState) else figure


class Ceded(NamedTuple):
    part: str  # of the NPV
    result: Node  # what a treaty adds to the profit before tax


class Account(NamedTuple):
    opening_reserve: Node
    at_start: list[Flow]
    interest: Node
    at_end: list[Flow]
    expected_reserve: Node
    after_profit: list[Transfer]
    ceded: Sequence[Ceded]
    before_reinsurance: Node
    before_tax: Node
    tax_rate: Node
    tax: Node
    profit: Node


def per_policy_issued(lines: ContractLines, figure: Node) -> Node:
    """From a figure for one policy in each state."""
    return over_states(Ref(Key("", "", "in_force")) * figure, lines.states)


def revenue_account(cash: CashFlows, reserve: Node, ceded: Sequence[Ceded] = ()) -> Account:
    of_one_life = "Non-unit account" if cash.lines.product.has_any_fund else "Revenue account"
    lines = cash.lines.table_for_each_state("Account", of_one_life)
    opening = lines.money("opening_reserve", "Opening reserve", "Brought forward.", previous(reserve))
    premium = lines.money(
        "account_premium",
        "Premium",
        "The premium received at the start of the step.",
        cash.if_paying(cash.premiums.due),
    )
    at_start = [Flow("premiums", premium), *flows_at_start(lines, cash, initial_expenses=True)]
    invested = lines.working("invested", opening + net(at_start))
    meaning = "Interest on the opening reserve and on the cash flow at the start of the step."
    interest = lines.money("interest", "Interest", meaning, invested * cash.interest)
    at_end = flows_at_end(lines, cash)
    meaning = "The closing reserve x the probability that it is needed."
    at_issue = lines.at_time_zero(in_first_state(lines, in_state(reserve, 0)))
    closing = lines.money("expected_reserve", "Expected closing reserve", meaning, cash.expected(reserve), at_issue)

    before_tax = invested + interest + net(at_end) - closing
    after_profit: list[Transfer] = []
    if lines.basis.lines_at(AFTER_PROFIT):
        before_tax = lines.money("profit_before_lines", "Profit before your lines", "Income less outgo.", before_tax)
        after_profit = _after_profit(lines, before_tax)
        before_tax += total(*(transfer.to(INSURER) for transfer in after_profit))
    at_issue = lines.at_time_zero(net(at_start) - closing)
    if ceded:
        meaning = "Income less outgo."
        before_tax = at_issue = lines.money("gross_profit", "Profit before reinsurance", meaning, before_tax, at_issue)
    gross, results = before_tax, total(*(treaty.result for treaty in ceded))
    label, at_issue = "Profit before tax" if lines.basis.tax_rate else "", lines.at_time_zero(at_issue + results)
    before_tax = lines.money("profit_before_tax", label, "Income less outgo.", before_tax + results, at_issue)
    rate, tax = _tax(lines, cash, before_tax)
    meaning = f"The profit at the end of the {lines.period}, per policy in force at its start."
    profit = lines.money("profit", "Profit", meaning, before_tax - tax, lines.at_time_zero(before_tax - tax))
    return Account(
        opening, at_start, interest, at_end, closing, after_profit, ceded, gross, before_tax, rate, tax, profit
    )


def _tax(lines: ContractLines, cash: CashFlows, before_tax: Node) -> tuple[Node, Node]:
    """The rate, and the tax."""
    is_carried, rates = lines.settings.carries_losses, cash.lines.table("Interest")
    meaning = "A loss is carried forward." if is_carried else "A loss gets tax relief at once."
    rate = rates.assumption("tax_rate", "Tax rate", "percent", meaning, lines.basis.tax_rate)
    rate = rates.working("tax_rate_from_issue", rate, BLANK if is_nil(rate) else Shift(rate, 1))
    if is_carried and not is_nil(rate):
        tax = ratio(tax_on(cash.lines, per_policy_issued(lines, before_tax), rate), per_policy_issued(lines, ONE))
        return rate, lines.money("tax", "Tax", "The tax paid, divided among the policies in force.", tax)
    tax = before_tax * rate
    return rate, lines.money("tax", "Tax", "The tax rate x profit before tax.", tax, lines.at_time_zero(tax))


def _after_profit(lines: ContractLines, profit: Node) -> list[Transfer]:
    """Each of the user's rows sees the profit that those above it leave. They play no part in a policy value."""
    ledger = Ledger(lines)
    for row in lines.basis.lines_at(AFTER_PROFIT):
        gains = (transfer.to(INSURER) for transfer in in_its_states(lines, ledger.transfers))
        ledger.see({"profit": profit + total(*gains)})
        ledger.work_out(row)
    return list(in_its_states(lines, ledger.transfers))


def solved_backwards(cash: CashFlows, at_start: Node, at_end: Node, closing_reserve: Node) -> Node:
    """The opening reserve that leaves no profit on these cash flows."""
    return (-at_end + cash.expected(closing_reserve)) / (1 + cash.interest) - at_start
