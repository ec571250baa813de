"""Expenses and commission."""

from collections.abc import Callable

import numpy as np

from workbench.actuarial.vectors import Vector, is_nil
from workbench.engine.step import Step
from workbench.model.products import Expense


def initial_expenses(first_step: Step) -> Vector:
    return _total(first_step, lambda expense: expense.when == "initial")


def running_expenses(step: Step) -> Vector:
    return _total(step, lambda expense: expense.runs_in(step.index, step.per_year))


def claim_expenses(step: Step, event: str, benefit: Vector) -> Vector:
    """The expenses that go with a payment. Where nothing is paid there are none."""
    total = _total(step, lambda expense: expense.goes_with(event), benefit)
    return total if is_nil(total) else total * np.greater(benefit, 0)


def _total(step: Step, falls: Callable[[Expense], bool], benefit: Vector = 0.0) -> Vector:
    total: Vector = 0.0
    for expense in step.basis.expenses:
        if falls(expense) and expense.falls_in(step.year):
            total = total + _cost(step, expense, benefit)
    return total


def _cost(step: Step, expense: Expense, benefit: Vector) -> Vector:
    line = expense.line
    cost: Vector = 0.0
    if expense.amount:
        cost = step.value(expense.amount, f"{line}.amount") * step.inflation.get(expense.inflates_from or 0, 1.0)
    if expense.of_sum_assured:
        sum_assured = np.nan_to_num(step.policies["sum_assured"])
        cost = cost + step.value(expense.of_sum_assured, f"{line}.of_sum_assured") * sum_assured
    if expense.of_fund:
        fund = step.invested_fund if expense.at_start else step.known["fund"]
        cost = cost + step.value(expense.of_fund, f"{line}.of_fund") * fund
    if expense.every_step:
        cost = cost / step.per_year
    if expense.of_premium:
        premium = step.premium_due if expense.every_step else step.known["premium"]
        cost = cost + step.value(expense.of_premium, f"{line}.of_premium") * premium
    if expense.of_benefit:
        cost = cost + step.value(expense.of_benefit, f"{line}.of_benefit") * benefit
    if expense.at_start:
        step.note(line, cost)
    return cost
