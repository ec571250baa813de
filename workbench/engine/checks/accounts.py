"""Checks of the money in one projection: its fund, expenses, profit and NPV."""

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.checks.projection import Projection, Stage, relative_error
from workbench.model.bases import Expense


def rerun_error(one: Projection, npv: float) -> float:
    lines = one.detail.lines
    return relative_error(lines["present_value"].sum(), npv, np.abs(lines["pv_premium"]).sum())


def fund_error(one: Projection) -> float:
    added = one.line("cost_of_allocation") + one.line("fund_growth")
    taken = one.line("charges_at_start") + one.line("charges_at_end")
    return relative_error(one.line("fund"), one.opening("fund") + added - taken, added)


def discounting_error(one: Projection, npv: float) -> float:
    after_tax, start = 1 - one.value(one.basis.tax_rate), one.detail.start
    by_stage = (one.line(f"{s.prefix}in_force") * one.line(f"{s.prefix}profit_before_tax") for s in one.stages)
    profits = after_tax * sum(by_stage)
    growth = one.growth(one.basis.risk_discount_rate)
    value = size = 0.0
    for profit, factor in zip(profits[start:][::-1].tolist(), growth[start:][::-1].tolist(), strict=True):
        value, size = (value + profit) / factor, (size + abs(profit)) / factor
    if start == 0:
        value += after_tax[0] * one.detail.lines["profit_before_tax"][0]
    return relative_error(npv, value, size, one.line("pv_premium"))


def _annuity_in_advance(one: Projection, stage: Stage, line: str) -> Array:
    """The payment, or its expense."""
    if one.product.annuity_timing != "advance" or stage.annuity_prefix is None:
        return np.zeros(one.step.size)
    is_guaranteed = not stage.alive and not one.product.states
    return one.line(stage.annuity_prefix + line) * (one.line("within_guarantee") if is_guaranteed else 1.0)


def cash_error(one: Projection) -> float:
    """No charge appears here: whatever leaves the fund must reach the insurer."""
    interest, invested_fund = one.growth(one.basis.interest), one.line("invested_fund")
    into_fund = invested_fund - one.opening("fund")
    out_of_fund = invested_fund * one.growth(one.basis.fund_growth) - one.line("fund") if one.has_fund else 0.0
    errors = []
    for stage in one.stages:
        income = one.opening(f"{stage.prefix}reserve") + one.line("premium") * stage.pays_premiums
        at_start = one.line(f"{stage.prefix}expenses") + _annuity_in_advance(one, stage, "annuity_payment") + into_fund
        at_end = one.line(f"{stage.prefix}expected_claims") + one.line(f"{stage.prefix}expected_reserve")
        left = (income - at_start) * interest + out_of_fund - at_end
        profit = one.line(f"{stage.prefix}profit_before_tax")
        errors.append(relative_error(profit, left, income, at_start, at_end, invested_fund))
    return float(np.max(errors))


def _inflation(one: Projection, since: int | None) -> Array:
    if since is None:
        return np.ones(one.step.size)
    growth = np.where(one.year >= since, one.growth(one.basis.expense_inflation), 1.0)
    index: Array = np.append(1.0, np.cumprod(growth))[one.step - one.in_year]
    return index


def _cost(one: Projection, row: Expense) -> tuple[Array, Array]:
    """In each step: the part of an expense that does not go by the premium, and the part that does."""
    due = {"initial": one.step == 0, "regular": True, "renewal": one.step > 0, "yearly": one.in_year == 0}
    falls = one.in_years(row.from_year, row.to_year) & due[row.when]
    cost = one.value(row.of_sum_assured) * np.nan_to_num(one.policy["sum_assured"])
    cost += one.value(row.of_fund) * one.line("invested_fund")
    if row.amount:
        cost += one.value(row.amount) * _inflation(one, row.inflates_from)
    commission = one.value(row.of_premium) * one.line("premium" if row.every_step else "annual_premium")
    return np.where(falls, cost / (one.per_year if row.every_step else 1), 0.0), np.where(falls, commission, 0.0)


def expense_error(one: Projection) -> float:
    costs = {row: _cost(one, row) for row in one.basis.expenses if row.at_start}
    errors = []
    for stage in (stage for stage in one.stages if stage.alive):
        expected = _annuity_in_advance(one, stage, "annuity.expense") + 0 * one.line("premium")
        for row, (cost, commission) in costs.items():
            if row.when == "initial":
                expected += (cost + commission) * (stage is one.stages[0])
            elif row.state in ("", stage.state):
                expected += cost + commission * stage.pays_premiums
        charged = one.line(f"{stage.prefix}expenses")
        charged[0] += one.detail.lines[f"{stage.prefix}expenses"][0]  # a row at time 0
        errors.append(relative_error(charged, expected, *(part for parts in costs.values() for part in parts)))
    return float(np.max(errors))
