"""An accumulating with-profits policy. Its charges are those of a unit-linked one.

The fund is credited the declared rates instead of what its assets earn, and the difference is the insurer's.
"""

from dataclasses import replace

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.own_lines import in_its_states
from workbench.contracts.payments.premiums import Premiums
from workbench.contracts.timeline import Fund, Timeline
from workbench.contracts.unit_linked import RATES, end_of_step, growth_rate, start_of_step
from workbench.contracts.units import show_units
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

    earned = fund.lines.money(
        "fund_growth", "Return on assets", "The return earned on the fund's assets.", invested * earned_rate
    )
    meaning = "The insurer's margin: the return on the assets, less the amount credited to the fund."
    fund.move("investment_margin", "Investment margin", meaning, earned - guaranteed - bonus, OUTSIDE, INSURER)
    if lines.product.is_unitised and not lines.scope:
        if lines.product.bonus_added_as == "extra units":
            show_units(fund, (guaranteed_rate,), bonus_rate)
        else:
            show_units(fund, (guaranteed_rate, bonus_rate))
    return replace(
        timeline, transfers=(*timeline.transfers, *in_its_states(lines, fund.transfers[-1:])), bonus_interest=bonus
    )
