"""A fund shown as units and a price. Nothing else depends on them."""

from workbench.contracts.calendar import PAST
from workbench.contracts.timeline import Fund
from workbench.formulas.expressions import BLANK, ZERO, Node, Number, is_nil, ratio, when
from workbench.formulas.steps import Primitive


def show_units(fund: Fund, rises: tuple[Node, ...], bonus_as_units: Node = BLANK) -> None:
    """Charges cancel units. The price rises by each of some rates in turn, and a bonus rate may add units instead."""
    lines, price_at_issue = fund.lines.table("Units"), Number(fund.lines.product.unit_price or 1.0)
    price = opening_price = lines.brought_forward(lines.ref("unit_price"))
    for rate in rises:
        price *= 1 + rate
    meaning = f"The bid price at the end of the {lines.period}."
    price = lines.add("unit_price", "Unit price", "factor", meaning, price, Primitive(price_at_issue))
    if lines.charge("Bid-offer spread"):
        meaning = (
            f"The offer price at the start of the {lines.period}. The bid price at that time is this price less the "
            "spread."
        )
        offer = ratio(opening_price, 1 - lines.ref("spread_rate"))
        lines.shown().add("offer_price", "Offer price", "factor", meaning, offer)

    bought = -fund.taken("allocation", at_start=True) / opening_price
    bought = lines.money("units_bought", "Units bought", "The allocated premium divided by the offer price.", bought)
    bonus = BLANK if fund.invested is None or is_nil(bonus_as_units) else fund.invested / opening_price * bonus_as_units
    bonus = lines.money("bonus_units", "Bonus units", "The bonus, added as units.", bonus)
    cancelled = fund.taken("charges", at_start=True) / opening_price + fund.taken("charges", at_start=False) / price
    cancelled = lines.money("units_cancelled", "Units cancelled", "The units cancelled to pay the charges.", cancelled)
    held = when(PAST, fund.balance / price, lines.brought_forward(lines.ref("units")) + bought + bonus - cancelled)
    lines.shown().money("units", "Units held", "Units x price is the closing fund.", held, ZERO)
