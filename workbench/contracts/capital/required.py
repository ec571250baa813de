"""Required capital, and the earnings that are left to distribute once it is held."""

from collections.abc import Sequence
from typing import NamedTuple

from workbench.contracts.account import Account, per_policy_issued
from workbench.contracts.assumptions import OWN_FUNDS, ContractLines
from workbench.contracts.calendar import HAS_TERM, LAST_STEP, PROJECTED
from workbench.contracts.capital.reinsurance import Cession
from workbench.contracts.capital.tax import tax_on
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.measures import Measures
from workbench.contracts.own_lines import has_ended
from workbench.formulas.expressions import NEVER, ZERO, Node, Number, greater_of, is_nil, total, when
from workbench.formulas.facts import STEPS
from workbench.formulas.formula import Formula
from workbench.formulas.names import line_variable
from workbench.formulas.states import by_state, over_states
from workbench.formulas.steps import Amount, Frozen, Shift, at_step, following, previous
from workbench.model.bases import MATURITY
from workbench.model.line_sheets import FUND, OUTSIDE

_ON_RESERVES, _ON_UNITS = 0.04, 0.01
_ON_SUM_AT_RISK = {3: 0.001, 5: 0.0015}  # by the longest term of a term assurance
_ON_OTHER_SUMS = 0.003
_LEAST_RETAINED_RESERVE, _LEAST_RETAINED_RISK = 0.85, 0.5


class Distributable(NamedTuple):
    """The earnings for each policy issued. They have a row at the valuation date even if the profit has none."""

    closing_capital: Node
    earnings: Node
    present_value: Node
    partial_value: Node


def required_capital(lines: ContractLines, cash: CashFlows, cessions: Sequence[Cession]) -> Node:
    """The required capital for one policy in each state. `lines` describe the policy between steps."""
    lines, method = lines.table_for_each_state("Capital"), lines.product.required_capital
    meaning = "The death benefit of this step, less the opening reserve and any fund."
    lines = lines.seeing(
        sum_at_risk=lines.money("gross_sum_at_risk", "Sum at risk", meaning, lines.names["sum_at_risk"])
    )
    meaning = f"For one policy in force at the start of the {lines.period}."
    if isinstance(method, Formula):
        is_alive = by_state(Number(float(stage.alive)) for stage in lines.stages.every)
        capital = lines.where(needed=PROJECTED & ~has_ended(lines) & is_alive).value(
            "capital", "Required capital", method, is_amount=True
        )
    else:
        capital = _solvency_one(lines, cash, cessions)
    return lines.money("required_capital", "Required capital", meaning, capital)


def _solvency_one(lines: ContractLines, cash: CashFlows, cessions: Sequence[Cession]) -> Node:
    product = lines.product
    of_reserve = greater_of(1 - total(*(one.share_of_reserve for one in cessions)), _LEAST_RETAINED_RESERVE)
    of_risk = greater_of(1 - total(*(one.share for one in cessions)), _LEAST_RETAINED_RISK)
    reserves = _ON_RESERVES * lines.names["reserve"] + _rate_on_funds(lines) * lines.funds
    meaning = "4% of the gross reserve, or 1% of a unit fund with no guarantee. Reinsurance reduces it by at most 15%."
    for_reserves = lines.money("for_reserves", "Margin on reserves", meaning, greater_of(reserves, 0) * of_reserve)
    rate: Node = Number(_ON_OTHER_SUMS)
    if not (
        product.has_any_fund or product.pays_annuity or any(not is_nil(b) for b in cash.maturities.benefits.values())
    ):
        for term, lower in reversed(_ON_SUM_AT_RISK.items()):
            rate = when(HAS_TERM & (Frozen(Amount("term")) <= term), lower, rate)
    meaning = (
        "0.3% of the gross sum at risk, or less for a short term assurance. Reinsurance reduces it by at most half."
    )
    risk = greater_of(lines.names["sum_at_risk"], 0) * rate * of_risk
    return for_reserves + lines.money("for_risk", "Margin on sum at risk", meaning, risk)


def _rate_on_funds(lines: ContractLines) -> Node:
    """A fund has a guarantee if the insurer credits its growth, or if maturity pays something even when it is empty."""
    product, own = lines.product, lines.basis.lines_at(FUND)
    earns_its_own = {row.payee for row in lines.basis.lines if row.payer == OUTSIDE}
    if not product.has_any_fund or product.fund_is_credited or any(fund.key not in earns_its_own for fund in own):
        return Number(_ON_RESERVES)
    if not (formula := product.benefits.get(MATURITY)):
        return Number(_ON_UNITS)
    funds = (FUND, "opening_fund", OWN_FUNDS, *(line_variable(fund.key) for fund in own))
    events = (line_variable(row.key) for row in lines.basis.lines_at(MATURITY))
    when_empty = lines.seeing(**dict.fromkeys((*funds, *events), ZERO)).formula(formula, NEVER)
    has_guarantee = Frozen(at_step(when(LAST_STEP, when_empty, ZERO), STEPS - 1)) > 0
    return when(has_guarantee, _ON_RESERVES, _ON_UNITS)


def distributable(cash: CashFlows, account: Account, measures: Measures, capital: Node) -> Distributable:
    lines = cash.lines.table("Distributable earnings").shown()
    meaning = (
        f"The required capital, multiplied by the probability of being in force at the start of the {lines.period}."
    )
    opening = lines.money(
        "opening_capital", "Opening capital", meaning, over_states(measures.in_force * capital, lines.states)
    )
    meaning = "The opening capital of the next step. Capital is first set up at the valuation date."
    closing = lines.money("closing_capital", "Closing capital", meaning, following(opening), Shift(opening, 1))
    rate, own_rate = cash.interest, lines.basis.interest_on_capital
    rate = lines.rate("capital_rate", "Interest rate on capital", "Per year.", own_rate) if own_rate else rate
    interest = lines.money(
        "capital_interest", "Interest on capital", "The interest earned on the opening capital.", opening * rate
    )
    if lines.settings.carries_losses and not is_nil(account.tax_rate):
        taxable = per_policy_issued(lines, account.before_tax) + interest
        after_tax = taxable - tax_on(lines.about("with capital"), taxable, account.tax_rate)
    else:
        after_tax = measures.signature + interest * (1 - account.tax_rate)
    earnings, meaning = (
        after_tax + opening - closing,
        "Profit and interest on capital after tax, less the increase in capital.",
    )
    earnings = lines.money("distributable_earnings", "Distributable earnings", meaning, earnings, earnings)
    value = earnings * measures.discount
    value = lines.money(
        "distributable_value",
        "Present value of earnings",
        "The distributable earnings, discounted at the risk discount rate.",
        value,
        value,
    )
    so_far, meaning = previous(lines.ref("partial_vnb")) + value, "The value of the distributable earnings so far."
    return Distributable(closing, earnings, value, lines.money("partial_vnb", "Cumulative VNB", meaning, so_far, value))
