"""A unit-linked policy: the unit fund, in the order of the textbook's table. No charge takes more than there is."""

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED, in_years
from workbench.contracts.conventional import terminal_bonus
from workbench.contracts.premiums import Premiums
from workbench.contracts.timeline import FUND, INSURER, OUTSIDE, Fund, Timeline
from workbench.formulas.expressions import BLANK, ONE, Node, greater_of, is_nil, lesser_of
from workbench.formulas.lines import Guard
from workbench.model.bases import DEATH

RATES = "Charges and growth"


def unit_linked(lines: ContractLines, premiums: Premiums) -> Timeline:
    fund = Fund(lines.table("Unit fund"))
    invested = start_of_step(fund, premiums)
    fund.move("fund_growth", "Growth", "What the fund's assets earn.", invested * growth_rate(fund), OUTSIDE, FUND)
    return end_of_step(fund)


def start_of_step(fund: Fund, premiums: Premiums) -> Node:
    """The premium buys units, and the first charges cancel some. Gives the fund that is invested."""
    product, per_year = fund.lines.product, fund.lines.per_year
    allocation = charge_rate(
        fund, "allocation_rate", "Allocation", "percent", "The share of the premium that buys units."
    )
    spread = charge_rate(fund, "spread_rate", "Bid-offer spread", "percent", "Taken from what is allocated.")
    fee = charge_rate(fund, "annual_policy_fee", "Policy fee", "money", "An amount per year.")
    fund.lines = fund.lines.seeing(terminal_bonus=terminal_bonus(fund.lines.table(RATES)))

    premium = premiums.due
    if product.policy_fee_timing == "from premium" and not is_nil(fee):
        meaning = "Taken from the premium. It cannot be more than the premium."
        premium -= fund.lines.money(
            "policy_fee", "Policy fee", meaning, lesser_of(fee / product.premiums_per_year, premium)
        )
    allocated, meaning = premium * (ONE if is_nil(allocation) else allocation), "The premium x the allocation rate."
    allocated = fund.move("allocated_premium", "Allocated premium", meaning, allocated, INSURER, FUND, "allocation")
    meaning = "Kept by the insurer."
    fund.move("bid_offer_spread", "Bid-offer spread", meaning, allocated * spread, FUND, INSURER, "allocation")
    _policy_fee(fund, "start of step")

    rate = charge_rate(fund, "mortality_charge_rate", "Mortality charge", "probability", "Per year.")
    if not is_nil(rate):
        held = fund.subtotal("fund_before_cover", "Fund before mortality charge", "The fund at that moment.")
        cover, meaning = product.benefits.get(DEATH), "The death benefit on the fund at that moment."
        benefit = fund.lines.seeing(fund=held).amount(
            "death_benefit_at_start", "Death benefit at start", meaning, cover
        )
        at_risk = fund.lines.working("sum_at_risk", greater_of(benefit - held, 0) if cover else BLANK)
        meaning = "Its rate x the death benefit's excess over the fund."
        fund.charge("mortality_charge", "Mortality charge", meaning, lesser_of(at_risk * (rate / per_year), held))
    return fund.invest()


def growth_rate(fund: Fund) -> Node:
    rates, meaning = fund.lines.table(RATES), "What the assets earn, per year."
    return rates.rate("fund_growth_rate", "Fund growth rate", meaning, rates.basis.fund_growth)


def end_of_step(fund: Fund) -> Timeline:
    """The last charges come out of the grown fund."""
    rate = charge_rate(fund, "management_charge_rate", "Management charge", "percent", "Per year.")
    charge = fund.balance * (rate / fund.lines.per_year)
    fund.charge("management_charge", "Management charge", "Taken from the grown fund.", charge)
    _policy_fee(fund, "end of step")
    closing = fund.close()
    _warn_if_used_up(fund.lines, closing)
    return Timeline(fund.lines.seeing(fund=closing), tuple(fund.transfers), fund.invested or BLANK)


def charge_rate(fund: Fund, name: str, field: str, style: str, meaning: str) -> Node:
    """The line for a column of the Charges sheet."""
    label = f"Yearly {field.lower()}" if style == "money" else f"{field} rate"
    return fund.lines.table(RATES).assumption(name, label, style, meaning, fund.lines.charge(field))


def _policy_fee(fund: Fund, timing: str) -> None:
    lines = fund.lines
    if lines.product.policy_fee_timing == timing and lines.charge("Policy fee"):
        fee = lesser_of(lines.ref("annual_policy_fee") / lines.per_year, fund.balance)
        fund.charge("policy_fee", "Policy fee", f"Taken at the {timing}. It cannot be more than the fund.", fee)


def _warn_if_used_up(lines: ContractLines, fund: Node) -> None:
    """The first two years may allocate nothing by design."""
    rows = lines.basis.charges if lines.basis is lines.product.realistic_basis else ()
    for row, after in zip(rows, (*rows[1:], None), strict=False):
        if row.get("Policy fee") or lines.charge("Mortality charge"):
            years = in_years(max(row.from_year, 3), after.from_year - 1 if after else None)
            guard = Guard(
                (fund <= 0) & years & lines.starts_year & PROJECTED,
                row.cell,
                lambda at: (
                    f"The fund of policy {at.policy} is used up by year {at.year}.",
                    "It stays in force, and the charges go unpaid.",
                ),
                "warning",
                "exhausted",
            )
            lines.guard(fund, guard)
