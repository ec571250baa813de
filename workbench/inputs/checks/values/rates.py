"""Rates of interest, growth, charges, bonuses and expenses that are outside their usual range."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Mask
from workbench.formulas.formula import Formula
from workbench.inputs.checks.values.probe import LARGE, PREMIUMS, Probe, Use
from workbench.inputs.checks.values.syntax import compounds, judge_period
from workbench.inputs.checks.values.verdicts import TOO_HIGH, TOO_LOW, WRONG_SIGN, Judge, if_percent, percent
from workbench.model.bases import MATURITY, Basis, Expense


class Usual(NamedTuple):
    """The range of a rate, with both ends left out. Zero is always usual."""

    least: float  # in size, in at least one year
    high: float
    low: float = -math.inf
    lasting: bool = False  # one year may be outside the range, but not most of them


# A rate of 1 or more is refused elsewhere. So `high` catches 0.5 typed for 0.5%, and `least` 0.04% typed for 4%.
USUAL = {
    "Interest": Usual(0.001, 0.25, -0.02),
    "Fund growth": Usual(0.001, 0.25, -0.2, lasting=True),
    "Expense inflation": Usual(0.001, 0.2, -0.02),
    "Risk discount rate": Usual(0.0016, 0.3, -0.02),
    "Tax rate": Usual(0.01, 0.6),
    "Improvement": Usual(0.0005, 0.1, -0.1),
    "Common shock": Usual(0, 0.2),
    "Premium increase": Usual(0.0011, 0.25, -0.25, lasting=True),
    "Allocation": Usual(0.015, 1.5),
    "Bid-offer spread": Usual(0.001, 0.2),
    "Management charge": Usual(0.00025, 0.1),
    "Guaranteed rate": Usual(0.0005, 0.2, -0.01),
    "Bonus rate": Usual(0.0006, 0.2, -1e-9),
    "Interim bonus": Usual(0.0006, 0.2, -1e-9),
    "Bonus on bonus": Usual(0.001, 0.2, -1e-9),
    "Terminal bonus": Usual(0.002, 1, -0.5, lasting=True),
    "% of premium": Usual(0.0006, 2),
    "% of sum assured": Usual(0.00002, 0.1),
    "% of fund": Usual(0.00006, 0.1),
    "% of benefit": Usual(0.00011, 0.2),
}
HIGHEST_RETURN = 0.5  # in any one year
HIGHEST_RENEWAL_SHARE = 0.5
_INCOME = ("rebate", "refund", "claw", "income", "allowance", "reinsur", "recover", "fee", "credit", "relief", "less")


def judge_rate(use: Use, usual: Usual, judge: Judge) -> None:
    rates = use.values
    high, low = rates >= usual.high, rates <= usual.low
    if usual.lasting:
        high, low = use.mostly(high), use.mostly(low)
    judge.of_rate(use, high, rates, "That is very high.", TOO_HIGH)
    judge.of_rate(use, low, rates, "That is unusually far below zero.", WRONG_SIGN)
    judge.of_rate(use, use.throughout(np.abs(rates) < usual.least, rates), rates, "That is very low.", TOO_LOW)


def judge_rates(probe: Probe, judge: Judge) -> None:
    product = probe.product

    def check(formula: Formula | None, where: Mask | bool = True, *, from_issue: bool = False) -> None:
        if formula and formula.field.name in USUAL and formula.constant != 0:
            use = probe.use(formula, where)
            use = replace(use, used=np.ones_like(use.used) & where) if from_issue else use
            judge_rate(use, USUAL[formula.field.name], judge)

    check(product.premium_increase, probe.paying & (probe.year > 1), from_issue=True)
    check(product.profit_basis.risk_discount_rate)
    check(product.profit_basis.tax_rate)
    for basis in probe.bases:
        check(basis.interest)
        check(basis.common_shock)
        check(basis.expense_inflation, from_issue=True)
        if product.earns_fund_growth(basis) and basis.fund_growth:
            check(basis.fund_growth)
            growth = probe.use(basis.fund_growth)
            judge.of_rate(growth, growth.values >= HIGHEST_RETURN, growth.values, "That is very high.", TOO_HIGH)
        for charges, years in probe.schedule(basis.charges):
            if allocation := charges.get("Allocation"):
                _judge_allocation(probe.use(allocation, years & probe.paying), judge)
            if fee := charges.get("Policy fee"):
                _judge_shares_in(probe.use(fee, years), judge)
            check(charges.get("Allocation"), years & probe.paying)
            check(charges.get("Bid-offer spread"), years & probe.paying)
            check(charges.get("Management charge"), years)
        for bonuses, years in probe.schedule(basis.bonuses):
            for formula in bonuses.own_formulas():
                check(formula, years)
        for expense in basis.expenses:
            _judge_expense(probe, expense, basis, judge)


def _judge_allocation(use: Use, judge: Judge) -> None:
    """Little may be allocated in the first year, if other premiums follow."""
    rates, probe = use.values, use.probe
    little = (rates > 0) & (rates < 0.2) & ((probe.year > 1) | (probe.premium_years <= 1))
    advice = "Allocation is the share that buys units, such as 97.5%, and not the charge."
    judge.of_rate(use, little, rates, "So only a small part of the premium buys units.", "allocation", advice)


def years_of(probe: Probe, expense: Expense) -> Mask:
    """The entries at which an expense can fall."""
    first = max(expense.from_year, 1 + (expense.when == "renewal" and probe.settings.steps_per_year == 1))
    last = 1 if expense.when == "initial" else expense.to_year or math.inf
    years = (probe.year >= first) & (probe.year <= last)
    return years & probe.matures if expense.when == MATURITY else years


def _highest_share_of_premium(probe: Probe) -> Array:
    """Commission can pass the first year's premium, and be high in the second; but not a single premium."""
    early = np.where(probe.year > 1, 0.9, USUAL["% of premium"].high)
    return np.where(probe.is_single | (probe.year > 2), HIGHEST_RENEWAL_SHARE, early)


def _judge_expense(probe: Probe, expense: Expense, basis: Basis, judge: Judge) -> None:
    years = years_of(probe, expense)
    if expense.amount and expense.every_step:
        judge_period(expense.amount, judge)
    inflates = expense.inflates_from and basis.expense_inflation and basis.expense_inflation.constant != 0
    if expense.amount and inflates and compounds(expense.amount):
        reason = "Expense inflation also increases it, so inflation may be applied twice."
        judge.of_formula(expense.amount, reason, "To prevent that, type never under Inflates from.", "inflated twice")
    for formula in (formula for formula in expense.own_formulas() if formula.constant != 0):
        use = probe.use(formula, years & probe.paying if formula is expense.of_premium else years)
        if formula is expense.amount and expense.at_start:
            _judge_shares_in(use, judge)
        if formula is not expense.amount and (formula is not expense.of_fund or probe.product.has_any_fund):
            judge_rate(use, USUAL[formula.field.name], judge)
        if formula is expense.of_premium and expense.at_start:
            high = use.values >= _highest_share_of_premium(probe)
            judge.of_rate(use, high, use.values, "That is very high for this kind of premium.", TOO_HIGH)
        # A negative row may be income, or take something off another row of its kind.
        others = (e for e in basis.expenses if e is not expense and e.when == expense.when)
        alike = (f for e in others for f in e.own_formulas() if f.field is formula.field)
        if expense.at_start and (use.values < 0).any() and not any(word in expense.item.lower() for word in _INCOME):
            total = sum((probe.use(other).values for other in alike), use.values)
            if (entry := judge.first(use, use.throughout((use.values < 0) & (total < 0), use.values))) is not None:
                advice = "Type a cost as a positive number. If it is income, put that word in its Item."
                reason = "A negative expense is paid to the insurer."
                judge.of_value(use, entry, f"{use.values[entry]:.6g}", reason, advice, "negative expense")


def _judge_shares_in(use: Use, judge: Judge) -> None:
    """An amount such as 2.5 * premium is held to the same range as a % of premium."""
    shares = (
        ("premium", PREMIUMS, _highest_share_of_premium(use.probe)),
        ("sum assured", ("sum_assured",), USUAL["% of sum assured"].high),
        ("fund", ("fund", "opening_fund"), USUAL["% of fund"].high),
    )
    for name, variables, high in shares:
        if use.names.intersection(variables):
            share = (use.evaluate(None, **dict.fromkeys(variables, LARGE)) / LARGE).round(6)
            if (entry := judge.first(use, share >= high)) is not None:
                shown = f"{percent(share[entry])} of the {name}"
                judge.of_value(use, entry, shown, "That is very high.", if_percent(share[entry], use.formula), TOO_HIGH)
