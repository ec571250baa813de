"""A unit-linked policy: the unit fund, in the order of the textbook's table. No charge takes more than there is."""

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED, in_years, periods
from workbench.contracts.conventional import fund_growth, terminal_bonus, with_annuity
from workbench.contracts.own_lines import Ledger, has_ended, warn_if_negative
from workbench.contracts.payments.premiums import Premiums
from workbench.contracts.timeline import Fund, Timeline, closed
from workbench.contracts.units import show_units
from workbench.formulas.expressions import BLANK, Node, Number, greater_of, is_nil, lesser_of
from workbench.formulas.lines import Occasion
from workbench.model.bases import DEATH
from workbench.model.line_sheets import FUND, INSURER, OUTSIDE
from workbench.model.sheets import CHARGES

RATES = "Charges and growth"


def unit_linked(lines: ContractLines, premiums: Premiums) -> Timeline:
    fund = Fund(lines.table("Unit fund"), premiums)
    invested, growth = start_of_step(fund), growth_rate(fund)
    fund.move("fund_growth", "Growth", "The return earned on the fund's assets.", invested * growth, OUTSIDE, FUND)
    timeline = end_of_step(fund)
    if lines.product.is_unitised and not lines.scope:
        show_units(fund, (growth,))
    return timeline


def start_of_step(fund: Fund) -> Node:
    """The premium buys units, and the first charges cancel some. Gives the fund that is invested."""
    allocation = charge_rate(
        fund, "allocation_rate", "Allocation", "percent", "The share of the premium that buys units."
    )
    spread = charge_rate(fund, "spread_rate", "Bid-offer spread", "percent", "Deducted from the allocated premium.")
    fee = charge_rate(fund, "annual_policy_fee", "Policy fee", "money", "An amount per year.")
    lines = fund.lines = fund.lines.seeing(terminal_bonus=terminal_bonus(fund.lines.table(RATES)))

    premium = fund.premiums.credited
    if lines.product.policy_fee_timing == "from premium":
        taken = lesser_of(fee / lines.product.premiums_per_year, premium) if lines.charge("Policy fee") else BLANK
        premium -= lines.money("policy_fee", "Policy fee", "Deducted from the premium.", taken)
    allocated, meaning = premium * allocation, "The premium x the allocation rate."
    allocated = fund.move("allocated_premium", "Allocated premium", meaning, allocated, INSURER, FUND, "allocation")
    fund.move("bid_offer_spread", "Bid-offer spread", "The insurer's.", allocated * spread, FUND, INSURER, "allocation")
    _policy_fee(fund, "start of step")
    _mortality_charge(fund)
    return fund.invest()


def growth_rate(fund: Fund) -> Node:
    return fund_growth(fund.lines.table(RATES))


def end_of_step(fund: Fund) -> Timeline:
    """The last charges come out of the grown fund."""
    rate = charge_rate(fund, "management_charge_rate", "Management charge", "percent", "Per year.")
    charge = fund.balance * (rate / fund.lines.per_year)
    fund.charge("management_charge", "Management charge", "Deducted from the fund after growth.", charge)
    _policy_fee(fund, "end of step")
    closing = fund.close()
    _warn_if_used_up(fund.lines, closing)
    ledger = Ledger(fund.lines.seeing(fund=closing).table("Benefits"), fund.transfers)
    return with_annuity(closed(ledger, fund.premiums, fund.all_invested))


def charge_rate(fund: Fund, name: str, field: str, style: str, meaning: str) -> Node:
    """The line for a column of the Charges sheet."""
    if (default := CHARGES[field].default) and not fund.lines.charge(field):
        return fund.lines.working(name, Number(float(default)))
    label = f"Yearly {field.lower()}" if style == "money" else f"{field} rate"
    return fund.lines.table(RATES).assumption(name, label, style, meaning, fund.lines.charge(field))


def _policy_fee(fund: Fund, timing: str) -> None:
    lines = fund.lines
    if lines.product.policy_fee_timing == timing:
        due = lines.ref("annual_policy_fee") / lines.per_year
        fee = lesser_of(due, fund.balance) if lines.charge("Policy fee") else BLANK
        fund.charge("policy_fee", "Policy fee", f"Deducted at the {timing}. It cannot be more than the fund.", fee)


def _mortality_charge(fund: Fund) -> None:
    if is_nil(rate := charge_rate(fund, "mortality_charge_rate", "Mortality charge", "probability", "Per year.")):
        return
    held = fund.subtotal(
        "fund_before_cover", "Fund before mortality charge", "The fund just before the mortality charge is deducted."
    )
    lines, cover = fund.lines.seeing(fund=held), fund.lines.product.benefits.get(DEATH)
    benefit = lines.amount(
        "death_benefit_at_start",
        "Death benefit at start",
        "The death benefit, based on the fund just before the mortality charge.",
        cover,
    )
    at_risk = lines.working("sum_at_risk", greater_of(benefit - held, 0) if cover else BLANK)
    charge = lesser_of(at_risk * (rate / lines.per_year), held)
    fund.charge(
        "mortality_charge",
        "Mortality charge",
        "The rate of the charge x the excess of the death benefit over the fund.",
        charge,
    )


def _warn_if_used_up(lines: ContractLines, fund: Node) -> None:
    """The first two years may allocate nothing by design."""

    def message(at: Occasion) -> tuple[str, str]:
        found = f"The fund of policy {at.policy} is used up by year {at.year}{lines.in_stage(at.state)}."
        return found, "The policy stays in force, and the charges are not paid."

    if drawing := [row for row in lines.basis.lines if row.payer == FUND]:
        warn_if_negative(lines, fund, FUND, drawing[0].cell)
    rows = lines.basis.charges if lines.basis is lines.product.realistic_basis else ()
    for row, years in zip(rows, periods([row.from_year for row in rows]), strict=True):
        if row.get("Policy fee") or lines.charge("Mortality charge"):
            is_used_up = (fund <= 0) & years & in_years(3, None) & lines.starts_year & PROJECTED & ~has_ended(lines)
            lines.guard(fund, "warning", is_used_up, row.cell, message, "exhausted")
