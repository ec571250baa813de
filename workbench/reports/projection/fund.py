"""Columns for the fund of a unit-linked or accumulating with-profits policy."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter

from workbench.model.bases import DEATH, Charges, row_for
from workbench.model.formula import Formula
from workbench.reports.projection.basis import BasisColumns, FormulaAt
from workbench.reports.projection.columns import Content, Plain, Row, bracket, less, plus, times
from workbench.reports.projection.premiums import fact, from_bonuses, premium


def _from_charges(b: BasisColumns, pick: Callable[[Charges], Formula | None]) -> FormulaAt:
    return lambda r: (pick(row) if (row := row_for(b.basis.charges, r.year)) else None) or Plain.INPUT


def terminal_bonus_column(b: BasisColumns) -> None:
    if b.product.uses("terminal_bonus", b.basis):
        rate = from_bonuses(b, lambda row: row.terminal_bonus)
        b.assumption("terminal_bonus", "Terminal bonus rate", "percent", "Used by the benefits.", rate)


def _rates(b: BasisColumns) -> None:
    b.block = "Charges and growth"
    for key, label, style, meaning, pick in (
        ("allocation_rate", "Allocation rate", "percent", "The share of the premium that buys units.", "allocation"),
        ("spread_rate", "Bid-offer spread rate", "percent", "Taken from what is allocated.", "spread"),
        ("annual_policy_fee", "Yearly policy fee", "money", "An amount per year.", "policy_fee"),
        ("mortality_charge_rate", "Mortality charge rate", "probability", "Per year.", "mortality_charge"),
        ("management_charge_rate", "Management charge rate", "percent", "Per year.", "management_charge"),
    ):
        b.assumption(key, label, style, meaning, _from_charges(b, attrgetter(pick)))
    b.rate("fund_growth_rate", "Fund growth rate", "What the assets earn, per year.", lambda r: b.basis.fund_growth)
    if b.product.fund_is_credited:
        b.rate("guaranteed_rate", "Guaranteed rate", "Per year.", from_bonuses(b, lambda row: row.guaranteed_rate))
        b.rate("bonus_rate", "Bonus rate", "Per year.", from_bonuses(b, lambda row: row.bonus_rate))
    terminal_bonus_column(b)


def fund_columns(b: BasisColumns) -> None:
    product = b.product
    _rates(b)
    b.block = "With-profits fund" if product.fund_is_credited else "Unit fund"
    timing = product.policy_fee_timing if b.has("annual_policy_fee") else ""

    def money(key: str, label: str, meaning: str, content: Callable[[Row], Content]) -> None:
        b.add(key, label, "money", meaning, content)

    def fee(r: Row, when: str) -> str:
        return r["policy_fee"] if timing == when else ""

    def add_fee(when: str, available: Callable[[Row], str]) -> None:
        parts = product.premiums_per_year if when == "from premium" else b.settings.steps_per_year
        share = f"/{parts}" if parts > 1 else ""
        if timing == when:
            meaning = f"Taken: {when}. It cannot be more than there is."
            money("policy_fee", "Policy fee", meaning, lambda r: f"MIN({r['annual_policy_fee']}{share},{available(r)})")

    def allocated(r: Row) -> str:
        net = less(premium(r), fee(r, "from premium"))
        return times(bracket(net), r["allocation_rate"]) or net

    def with_premium(r: Row) -> str:
        return less(plus(r["opening_fund"], r["allocated_premium"]), r["bid_offer_spread"])

    def before_cover(r: Row) -> str:
        return less(with_premium(r), fee(r, "start of step"))

    def grown(r: Row) -> str:
        added = (r["guaranteed_interest"], r["bonus_interest"]) if product.fund_is_credited else (r["fund_growth"],)
        return plus(r["invested_fund"], *added)

    money("opening_fund", "Opening fund", "Brought forward.", lambda r: r.above("fund"))
    add_fee("from premium", premium)
    money("allocated_premium", "Allocated premium", "The premium x the allocation rate.", allocated)
    if b.has("spread_rate"):
        meaning = "Kept by the insurer."
        money(
            "bid_offer_spread", "Bid-offer spread", meaning, lambda r: times(r["allocated_premium"], r["spread_rate"])
        )
    add_fee("start of step", with_premium)
    if b.has("mortality_charge_rate"):
        _mortality_charge(b, before_cover)
    meaning = "After the premium and the charges at the start."
    money("invested_fund", "Fund invested", meaning, lambda r: less(before_cover(r), r["mortality_charge"]))
    if product.fund_is_credited:
        _declared_interest(b)
    else:
        _growth(b, "Growth")
    if b.has("management_charge_rate"):
        money(
            "management_charge",
            "Management charge",
            "Taken from the grown fund.",
            lambda r: f"{bracket(grown(r))}*{r['management_charge_rate']}{r.divided}",
        )
    add_fee("end of step", lambda r: less(grown(r), r["management_charge"]))
    meaning = f"At the end of the {b.period}, before any benefit is paid."
    b.add(
        "fund",
        "Closing fund",
        "money",
        meaning,
        lambda r: less(grown(r), r["management_charge"], fee(r, "end of step")),
        fact,
    )
    if product.fund_is_credited:
        _growth(b, "Return on assets")
        meaning = "The insurer's: what the assets earned, less what was credited."
        money(
            "investment_margin",
            "Investment margin",
            meaning,
            lambda r: less(r["fund_growth"], r["guaranteed_interest"], r["bonus_interest"]),
        )
    if product.is_unitised and not b.reserving:
        _units(b)


def charges_at_start(b: BasisColumns, r: Row) -> str:
    return plus(r["policy_fee"] if b.product.policy_fee_timing == "start of step" else "", r["mortality_charge"])


def taken_at_end(b: BasisColumns, r: Row) -> str:
    return plus(r["management_charge"], r["policy_fee"] if b.product.policy_fee_timing == "end of step" else "")


def cost_of_allocation(r: Row) -> str:
    return less(r["allocated_premium"], r["bid_offer_spread"])


def flows_at_start(b: BasisColumns) -> None:
    """What the non-unit account pays into the fund at the start of the step, and takes from it."""
    if b.product.has_fund:
        b.add("cost_of_allocation", "Cost of allocation", "money", "Paid into the fund.", cost_of_allocation)
        if b.has("mortality_charge") or (b.has("policy_fee") and b.product.policy_fee_timing == "start of step"):
            meaning = "Policy fee and mortality charge, received from the fund."
            b.add("charges_at_start", "Charges at start", "money", meaning, partial(charges_at_start, b))


def flows_at_end(b: BasisColumns) -> None:
    if b.product.has_fund:
        label = "Charges and margin at end" if b.product.fund_is_credited else "Charges at end"
        meaning = "The management charge, any fee taken at the end, and any investment margin."
        b.add(
            "charges_at_end", label, "money", meaning, lambda r: plus(taken_at_end(b, r), r["investment_margin"]) or "0"
        )


def _growth(b: BasisColumns, label: str) -> None:
    meaning = "What the fund's assets earn."
    b.add("fund_growth", label, "money", meaning, lambda r: times(r["invested_fund"], r.rate("fund_growth_rate")))


def _declared_interest(b: BasisColumns) -> None:
    def guaranteed(r: Row) -> str:
        return times(r["invested_fund"], r.rate("guaranteed_rate"))

    def bonus(r: Row) -> str:
        return times(bracket(plus(r["invested_fund"], r["guaranteed_interest"])), r.rate("bonus_rate"))

    if b.has("guaranteed_rate"):
        b.add("guaranteed_interest", "Guaranteed interest", "money", "Credited to the fund.", guaranteed)
    if b.has("bonus_rate"):
        b.add("bonus_interest", "Bonus interest", "money", "Credited on the fund and its guaranteed interest.", bonus)


def _mortality_charge(b: BasisColumns, before_cover: Callable[[Row], str]) -> None:
    benefit = b.product.benefits.get(DEATH)
    b.add("fund_before_cover", "Fund before mortality charge", "money", "The fund at that moment.", before_cover)
    b.assumption(
        "death_benefit_at_start",
        "Death benefit at start",
        "money",
        "The death benefit on the fund at that moment.",
        lambda r: benefit,
        translated=True,
        instead={"fund": "fund_before_cover"},
    )

    def charge(r: Row) -> str:
        fund = r["fund_before_cover"]
        at_risk = f"MAX({r['death_benefit_at_start'] or fund}-{fund},0)"
        return f"MIN({at_risk}*{r['mortality_charge_rate']}{r.divided},{fund})"

    b.add(
        "mortality_charge", "Mortality charge", "money", "Its rate x the death benefit's excess over the fund.", charge
    )


def _units(b: BasisColumns) -> None:
    b.block = "Units"
    as_units = b.product.bonus_added_as == "extra units"

    def price(r: Row) -> str:
        rates = (r.rate("guaranteed_rate"), "" if as_units else r.rate("bonus_rate"))
        return r.above("unit_price") + "".join(f"*(1+{rate})" for rate in rates if rate)

    def bought(r: Row) -> str:
        return f"{bracket(cost_of_allocation(r))}/{r.above('unit_price')}"

    def bonus(r: Row) -> str:
        return f"{r['invested_fund']}/{r.above('unit_price')}*{r.rate('bonus_rate')}"

    def cancelled(r: Row) -> str:
        charges = ((charges_at_start(b, r), r.above("unit_price")), (taken_at_end(b, r), r["unit_price"]))
        return plus(*(f"{bracket(amount)}/{price}" for amount, price in charges if amount)) or "0"

    def held(r: Row) -> str:
        return less(plus(r.above("units"), r["units_bought"], r["bonus_units"]), r["units_cancelled"])

    b.add(
        "unit_price",
        "Unit price",
        "factor",
        f"The bid price at the end of the {b.period}.",
        price,
        lambda r: Plain.INPUT,
    )
    b.add("units_bought", "Units bought", "money", "At the opening price.", bought)
    if as_units and b.has("bonus_rate"):
        b.add("bonus_units", "Bonus units", "money", "The bonus, added as units.", bonus)
    b.add("units_cancelled", "Units cancelled", "money", "To meet the charges.", cancelled)
    b.add("units", "Units held", "money", "Units x price is the closing fund.", held, fact)
