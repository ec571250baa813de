"""Checks of the money in one projection: its fund, expenses, profit and NPV."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.checks.projection import Projection, relative_error
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.names import line_variable
from workbench.model.bases import VALUATION_DATE, Expense
from workbench.model.line_sheets import AFTER_PROFIT, END, FUND, INSURER, START

_NEARBY = ((1.0, 0.0), (1 - 1e-11, -1e-9), (1 + 1e-11, 1e-9))


def rerun_error(one: Projection, npv: float) -> float:
    lines = one.detail.lines
    return relative_error(lines["present_value"].sum(), npv, np.abs(lines["pv_premium"]).sum())


def fund_error(one: Projection) -> float:
    if not one.stage.alive:  # the funds went to the insurer on death
        return 0.0
    added = one.line("cost_of_allocation") + one.line("fund_growth")
    taken = one.line("charges_at_start") + one.line("charges_at_end")
    added += _brought(one, {FUND}, (START, END))
    return relative_error(one.line("fund"), one.opening_fund() + added - taken, added)


def _brought(one: Projection, parties: set[str], times: Sequence[str]) -> Array:
    """The net amount that the user's own lines pay to some parties, taken together."""
    stage, total = one.stage, np.zeros(one.step.size)
    for row in one.basis.lines:
        if row.payer and row.when in times and stage.alive and row.state in ("", stage.state):
            total += one.own(row) * ((row.payee in parties) - (row.payer in parties))
    return total


def own_fund_error(one: Projection) -> float:
    if not one.stage.alive:
        return 0.0
    moved = {fund: _brought(one, {fund.key}, (START, END)) for fund in one.basis.lines_at(FUND)}
    return max(relative_error(one.own(fund), one.opening_fund(fund) + net, net) for fund, net in moved.items())


def own_line_error(one: Projection) -> float:
    """The error in the rows of Lines at the start and at the end of the step."""
    if not one.stage.alive:
        return 0.0
    funds = {fund.key: one.opening_fund(fund) for fund in one.basis.lines_at(FUND)}
    errors = [0.0]
    for time, line in ((START, "invested_fund"), (END, "fund")):
        funds[FUND] = one.line(line) - _brought(one, {FUND}, [time])
        for row in (row for row in one.basis.lines_at(time) if row.state in ("", one.stage.state)):
            seen = {name if name == FUND else line_variable(name): balance for name, balance in funds.items()}
            # A balance that is put together again has other last digits, which a test or a rounding could turn on.
            tries = [{name: balance * scale + dust for name, balance in seen.items()} for scale, dust in _NEARBY]
            values = [one.value(row.formula, own | {"funds": sum(own.values())}) for own in tries]
            expected = np.clip(one.own(row), np.min(values, axis=0), np.max(values, axis=0))
            errors.append(relative_error(one.own(row), expected, *funds.values()))
            funds |= {
                party: funds[party] + sign * one.own(row)
                for party, sign in ((row.payer, -1), (row.payee, 1))
                if party in funds
            }
    return max(errors)


def until_issue(one: Projection, rate: Formula | None) -> float:
    """The growth until a future sale is issued. Each step uses the rate of a policy that is sold in that step."""
    waits = np.arange(max(-round(one.policy[AT_VALUATION][0] * one.per_year), 0))
    first = one.in_stage(0, 0 * waits)
    first.policy = first.policy.with_numbers(AT_VALUATION, -waits / one.per_year)
    return float(first.growth(rate).prod()) if waits.size else 1.0


def after_tax(one: Projection, profits: Array, at_issue: float) -> tuple[Array, float]:
    """The profits after tax for each policy issued: those of the steps, and that at time 0."""
    rates, start = one.value(one.basis.tax_rate), one.detail.start
    if not one.settings.carries_losses:
        return profits * (1 - rates), at_issue and at_issue * (1 - rates[0])
    left, losses, taxable = profits.copy(), 0.0, at_issue
    is_over = sum((own.line("in_force") for own in one.each_stage()), np.zeros(one.step.size)) == 0
    for step in range(start, one.step.size):
        taxable += profits[step]
        if one.in_year[step] == one.per_year - 1 or is_over[step + 1 :].all():
            relief = min(losses, one.settings.loss_limit * max(taxable, 0.0))
            left[step] -= rates[step] * (max(taxable, 0.0) - relief)
            losses, taxable = losses - relief + max(-taxable, 0.0), 0.0
    return left, at_issue


def discounting_error(one: Projection, npv: float) -> float:
    start = one.detail.start
    by_stage = (own.line("in_force") * own.line("profit_before_tax") for own in one.each_stage())
    before_tax, at_issue = sum(by_stage, np.zeros(one.step.size)), one.at_issue("profit_before_tax") * (start == 0)
    profits, at_issue = after_tax(one, before_tax, at_issue)
    growth = one.growth(one.basis.risk_discount_rate)
    value = size = 0.0
    for profit, factor in zip(profits[start:][::-1].tolist(), growth[start:][::-1].tolist(), strict=True):
        value, size = (value + profit) / factor, (size + abs(profit)) / factor
    value += at_issue
    return relative_error(npv, value / until_issue(one, one.basis.risk_discount_rate), size, one.line("pv_premium"))


def _annuity_in_advance(one: Projection, line: str) -> Array:
    """The payment, or its expense."""
    stage = one.stage
    if one.product.annuity_timing != "advance" or stage.annuity_prefix is None:
        return np.zeros(one.step.size)
    is_guaranteed = not stage.alive and not one.product.states
    return one.line(stage.annuity_prefix + line) * (one.line("within_guarantee") if is_guaranteed else 1.0)


def cash_error(one: Projection) -> float:
    """No charge appears here: whatever leaves the fund must reach the insurer."""
    interest, invested_fund = one.growth(one.basis.interest), one.line("invested_fund")
    into_fund = invested_fund - one.opening_fund()
    out_of_fund = invested_fund * one.growth(one.basis.fund_growth) - one.line("fund") if one.has_fund else 0.0
    inside = {INSURER, FUND, *(fund.key for fund in one.basis.lines_at(FUND))}
    for fund in one.basis.lines_at(FUND):
        into_fund += one.own(fund, "invested") - one.opening_fund(fund)
        out_of_fund += one.own(fund, "invested") - one.own(fund)
    if not one.stage.alive:  # a guaranteed annuity goes on, but the funds do not
        into_fund, out_of_fund = 0 * into_fund, 0.0
    income = one.opening("reserve") + one.line("premium") * one.stage.pays_premiums + _brought(one, inside, [START])
    at_start = one.line("expenses") + _annuity_in_advance(one, "annuity_payment") + into_fund
    at_end = one.line("expected_claims") + one.line("expected_reserve")
    left = (income - at_start) * interest + out_of_fund - at_end + _brought(one, inside, [END, AFTER_PROFIT])
    return relative_error(
        one.line("gross_profit" if one.has("gross_profit") else "profit_before_tax"),
        left,
        income,
        at_start,
        at_end,
        invested_fund,
    )


def _inflation(one: Projection, since: int | None) -> Array:
    if since is None:
        return np.ones(one.step.size)
    if since == VALUATION_DATE:
        has_begun = one.step >= np.rint(one.policy[AT_VALUATION] * one.per_year)
        growth = np.where(has_begun, one.growth(one.basis.expense_inflation), 1.0)
        return np.cumprod(np.append(until_issue(one, one.basis.expense_inflation), growth[:-1]))
    growth = np.where(one.year >= since, one.growth(one.basis.expense_inflation), 1.0)
    index: Array = np.append(1.0, np.cumprod(growth))[one.step - one.in_year]
    return index


def _cost(one: Projection, row: Expense) -> tuple[Array, Array]:
    """In each step: the part of an expense that does not depend on the premium, and the part that does."""
    due = {"initial": one.step == 0, "regular": True, "renewal": one.step > 0, "yearly": one.in_year == 0}
    falls = one.in_years(row.from_year, row.to_year) & due[row.when]
    cost = one.value(row.of_sum_assured) * np.nan_to_num(one.policy["sum_assured"])
    cost += one.value(row.of_fund) * sum(
        (one.own(own, "invested") for own in one.basis.lines_at(FUND)), one.line("invested_fund")
    )
    if row.amount:
        cost += one.value(row.amount) * _inflation(one, row.inflates_from)
    commission = one.value(row.of_premium) * one.line("premium" if row.every_step else "annual_premium")
    return np.where(falls, cost / (one.per_year if row.every_step else 1), 0.0), np.where(falls, commission, 0.0)


def expense_error(one: Projection) -> float:
    if not (stage := one.stage).alive:
        return 0.0
    costs = {row: _cost(one, row) for row in one.basis.expenses if row.at_start}
    expected = _annuity_in_advance(one, "annuity.expense") + 0 * one.line("premium")
    for row, (cost, commission) in costs.items():
        if row.when == "initial":
            expected += (cost + commission) * (one.number == 0)
        elif row.state in ("", stage.state):
            expected += cost + commission * stage.pays_premiums
    charged = one.line("expenses")
    charged[0] += one.at_issue("expenses")
    return relative_error(charged, expected, *(part for parts in costs.values() for part in parts))
