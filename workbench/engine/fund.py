"""The fund of a unit-linked or accumulating with-profits policy, rolled forward as in the textbook table."""

import operator

import numpy as np

from workbench.actuarial.vectors import Vector, floored, least, net
from workbench.actuarial.vectors import product as times
from workbench.engine.step import Pass, Step, head
from workbench.model.bases import DEATH, Bonuses, Charges, row_for
from workbench.model.problems import Cell

NO_CHARGES, NO_BONUSES = Charges(Cell(), 1), Bonuses(Cell(), 1)


def _warn_if_exhausted(step: Step, charges: Charges, fund: Vector) -> None:
    if step.year > 2 and not step.run.is_trial and least(fund) <= 0:  # early years may allocate nothing by design
        exhausted = np.broadcast_to(np.less_equal(fund, 0) & step.counts, step.size)
        if exhausted.any():
            found = f"The fund of policy {step.policies.name(int(exhausted.argmax()))} is used up by year {step.year}."
            step.run.cohort.log.warn(charges.cell, found, "It stays in force, and the charges go unpaid.", "exhausted")


class Fund:
    def __init__(self, run: Pass) -> None:
        self.charges_for_cover = any(row.mortality_charge for row in run.basis.charges)
        self.keeps_invested = run.trace is not None or any(expense.of_fund for expense in run.basis.expenses)
        self.last_purchase: tuple[Vector, ...] = (np.nan,) * 5
        self.fund: Vector = 0.0
        self.units: Vector = 0.0
        self.price: Vector = run.cohort.product.unit_price
        if run.cohort.product.is_unitised:
            run.note_at_issue("unit_price", self.price)

    def advance(self, step: Step) -> None:
        product, premium = step.product, step.premium_due
        opening_fund = step.known["opening_fund"] = head(self.fund, step.size)
        charges = row_for(step.basis.charges, step.year) or NO_CHARGES
        bonuses = row_for(step.basis.bonuses, step.year) or NO_BONUSES
        step.known.update(bonuses=0.0, terminal_bonus=step.value(bonuses.terminal_bonus, "terminal_bonus"))
        annual_fee = step.value(charges.policy_fee, "annual_policy_fee")
        fee_timing = product.policy_fee_timing if charges.policy_fee else None
        policy_fee: Vector = 0.0

        # The premium buys units.
        if fee_timing == "from premium":
            policy_fee = np.minimum(annual_fee / product.premiums_per_year, premium)
            premium = premium - policy_fee
        rates = (
            step.value(charges.allocation, "allocation_rate", blank=1.0),
            step.value(charges.spread, "spread_rate"),
        )
        if any(map(operator.is_not, (premium, *rates), self.last_purchase)):  # most months are like the last
            allocated = times(premium, rates[0])
            self.last_purchase = (premium, *rates, allocated, times(allocated, 1 - rates[1]))
        allocated_premium, cost_of_allocation = self.last_purchase[3:]
        fund = net((opening_fund, cost_of_allocation))

        # Charges at the start of the step. No charge can take more than the fund holds.
        if fee_timing == "start of step":
            policy_fee = step.charges_at_start = np.minimum(annual_fee / step.per_year, fund)
            fund = fund - policy_fee
        if self.charges_for_cover:
            mortality_charge = np.minimum(self._cost_of_cover(step, charges, fund), fund)
            step.charges_at_start = net((step.charges_at_start, mortality_charge))
            fund = fund - mortality_charge
            step.note("mortality_charge", mortality_charge)
        invested_fund = fund

        # The assets grow. A with-profits fund is credited its declared rates instead, and the insurer keeps the rest.
        growth_rate = step.rate(step.basis.fund_growth, "fund_growth_rate")
        investment_margin: Vector = 0.0
        if product.fund_is_credited:
            guaranteed_rate = step.rate(bonuses.guaranteed_rate, "guaranteed_rate")
            bonus_rate = step.rate(bonuses.bonus_rate, "bonus_rate")
            guaranteed_interest = invested_fund * guaranteed_rate
            bonus_interest = step.bonus_interest = (invested_fund + guaranteed_interest) * bonus_rate
            investment_margin = invested_fund * growth_rate - guaranteed_interest - bonus_interest
            fund = invested_fund + guaranteed_interest + bonus_interest
            step.note_all(guaranteed_interest=guaranteed_interest, bonus_interest=bonus_interest)
            step.note("investment_margin", investment_margin)
        else:
            fund = invested_fund * (1 + growth_rate)

        # Charges at the end of the step.
        management_charge = fund * step.share(charges.management_charge, "management_charge_rate")
        fund = fund - management_charge
        taken_at_end = management_charge
        if fee_timing == "end of step":
            policy_fee = np.minimum(annual_fee / step.per_year, fund)
            fund, taken_at_end = fund - policy_fee, taken_at_end + policy_fee

        self.fund = step.known["fund"] = fund = step.built_up("current_fund", fund)
        if step.in_year == 0 and (fee_timing or self.charges_for_cover) and step.basis is product.profit_basis:
            _warn_if_exhausted(step, charges, fund)
        step.cost_of_allocation = cost_of_allocation
        step.invested_fund = invested_fund if self.keeps_invested else 0.0
        step.charges_at_end = net((taken_at_end, investment_margin))
        if not step.traced:
            return
        step.note_all(
            opening_fund=opening_fund,
            allocated_premium=allocated_premium,
            bid_offer_spread=allocated_premium - cost_of_allocation,
            cost_of_allocation=cost_of_allocation,
            policy_fee=policy_fee,
            invested_fund=invested_fund,
            fund_growth=invested_fund * growth_rate,
            management_charge=management_charge,
            fund=fund,
            charges_at_start=step.charges_at_start,
            charges_at_end=step.charges_at_end,
        )
        if product.is_unitised:
            self._count_units(step, guaranteed_rate, bonus_rate, taken_at_end)

    @staticmethod
    def _cost_of_cover(step: Step, charges: Charges, fund: Vector) -> Vector:
        """The mortality charge on the excess of the death benefit over the fund as it now stands."""
        formula = step.product.benefits.get(DEATH)
        death_benefit = step.value(formula, "death_benefit_at_start", instead={"fund": fund}) if formula else fund
        sum_at_risk = floored(death_benefit - fund)
        step.note_all(fund_before_cover=fund, death_benefit_at_start=death_benefit, sum_at_risk=sum_at_risk)
        return sum_at_risk * step.share(charges.mortality_charge, "mortality_charge_rate")

    def _count_units(self, step: Step, guaranteed_rate: Vector, bonus_rate: Vector, taken_at_end: Vector) -> None:
        """The same fund as units and a price. Charges cancel units; bonus raises the price, or adds units."""
        as_units = step.product.bonus_added_as == "extra units"
        opening_price = head(self.price, step.size)
        self.price = opening_price * (1 + guaranteed_rate) * (1 if as_units else 1 + bonus_rate)
        bought = step.cost_of_allocation / opening_price
        bonus_units = step.invested_fund / opening_price * bonus_rate if as_units else 0.0
        cancelled = step.charges_at_start / opening_price + taken_at_end / self.price
        self.units = head(self.units, step.size) + bought + bonus_units - cancelled
        self.units = np.where(step.counts, self.units, self.fund / self.price)
        step.note_all(
            unit_price=self.price,
            units_bought=bought,
            bonus_units=bonus_units,
            units_cancelled=cancelled,
            units=self.units,
        )
