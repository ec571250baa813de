"""An accumulating with-profits policy. Its charges are those of a unit-linked one.

The fund is credited the declared rates instead of what its assets earn, and the difference is the insurer's.
"""

from dataclasses import replace

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PAST
from workbench.contracts.own_lines import in_its_states
from workbench.contracts.premiums import Premiums
from workbench.contracts.timeline import Fund, Timeline
from workbench.contracts.unit_linked import RATES, end_of_step, growth_rate, start_of_step
from workbench.formulas.expressions import BLANK, ZERO, Node, Number, when
from workbench.formulas.steps import Primitive
from workbench.model.line_sheets import FUND, INSURER, OUTSIDE


def accumulating_with_profits(lines: ContractLines, premiums: Premiums) -> Timeline:
    fund = Fund(lines.table("With-profits fund"), premiums)
    invested = start_of_step(fund)
    earned_rate, rates = growth_rate(fund), fund.lines.table(RATES)
    guaranteed_rate = rates.rate("guaranteed_rate", "Guaranteed rate", "Per year.", rates.bonus("Guaranteed rate"))
    bonus_rate = rates.rate("bonus_rate", "Bonus rate", "Per year.", rates.bonus("Bonus rate"))

    guaranteed, meaning = invested * guaranteed_rate, "Credited to the fund."
    guaranteed = fund.move("guaranteed_interest", "Guaranteed interest", meaning, guaranteed, OUTSIDE, FUND)
    bonus, meaning = fund.balance * bonus_rate, "Credited on the fund and its guaranteed interest."
    bonus = fund.move("bonus_interest", "Bonus interest", meaning, bonus, OUTSIDE, FUND)
    timeline = end_of_step(fund)

    earned = fund.lines.money("fund_growth", "Return on assets", "What the fund's assets earn.", invested * earned_rate)
    meaning = "The insurer's: what the assets earned, less what was credited."
    fund.move("investment_margin", "Investment margin", meaning, earned - guaranteed - bonus, OUTSIDE, INSURER)
    if lines.product.is_unitised and not lines.scope:
        _units(fund, invested, guaranteed_rate, bonus_rate)
    return replace(
        timeline, transfers=(*timeline.transfers, *in_its_states(lines, fund.transfers[-1:])), bonus_interest=bonus
    )


def _units(fund: Fund, invested: Node, guaranteed_rate: Node, bonus_rate: Node) -> None:
    """The same fund as units and a price. Charges cancel units; bonus raises the price, or adds units."""
    lines = fund.lines.table("Units")
    adds_units = lines.product.bonus_added_as == "extra units"
    opening_price = lines.brought_forward(lines.ref("unit_price"))
    price = opening_price * (1 + guaranteed_rate) * (1 if adds_units else 1 + bonus_rate)
    meaning = f"The bid price at the end of the {lines.period}."
    price = lines.add("unit_price", "Unit price", "factor", meaning, price, Primitive(Number(lines.product.unit_price)))

    bought = -fund.taken("allocation", at_start=True) / opening_price
    bought = lines.money("units_bought", "Units bought", "At the opening price.", bought)
    bonus = invested / opening_price * bonus_rate if adds_units else BLANK
    bonus = lines.money("bonus_units", "Bonus units", "The bonus, added as units.", bonus)
    cancelled = fund.taken("charges", at_start=True) / opening_price + fund.taken("charges", at_start=False) / price
    cancelled = lines.money("units_cancelled", "Units cancelled", "To meet the charges.", cancelled)
    held = when(PAST, fund.balance / price, lines.brought_forward(lines.ref("units")) + bought + bonus - cancelled)
    lines.shown().money("units", "Units held", "Units x price is the closing fund.", held, ZERO)
