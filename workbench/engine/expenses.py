"""Expenses and commission."""

import numpy as np

from workbench.actuarial.vectors import Vector, least, net, product
from workbench.engine.step import Step
from workbench.model.bases import MATURITY, Expense


def initial_expenses(first_step: Step) -> Vector:
    return net([_cost(first_step, expense) for expense in _of_the_year(first_step) if expense.when == "initial"])


def running_expenses(step: Step, state: str = "", *, pays: bool = True) -> Vector:
    """Where the policy `pays` no premium, there is no expense on it."""
    expenses = step.once_a_year("expenses", _of_the_year)
    due = (e for e in expenses if e.runs_in(step.index, step.per_year) and e.state in ("", state))
    return net([_cost(step, expense, pays=pays) for expense in due])


def claim_expenses(step: Step, event: str, benefit: Vector, state: str = "", *, only_if_paid: bool = True) -> Vector:
    """The expenses that go with a payment."""
    key = ("expenses", event, state)
    if key not in step.yearly:
        step.yearly[key] = [e for e in _of_the_year(step) if e.goes_with(event) and e.state in ("", state)]
    if not (expenses := step.yearly[key]):
        return 0.0
    costs = [_cost(step, expense, benefit) for expense in expenses]
    if only_if_paid and not least(benefit) > 0:
        paid: Vector = np.where(np.greater(benefit, 0), 1.0, 0.0)
        exits: Vector = np.where(np.isnan(step.policies["term"]), 0.0, step.maturing) if event == MATURITY else 1.0
        costs = [product(cost, exits if e.on_every_exit else paid) for e, cost in zip(expenses, costs, strict=True)]
    return net(costs)


def _of_the_year(step: Step) -> list[Expense]:
    return [expense for expense in step.basis.expenses if expense.falls_in(step.year)]


def _cost(step: Step, expense: Expense, benefit: Vector = 0.0, *, pays: bool = True) -> Vector:
    line, share = expense.line, 1 / step.per_year if expense.every_step else 1.0
    parts: list[Vector] = []
    if expense.amount:
        inflation = step.inflation.get(expense.inflates_from or 0, 1.0)
        parts.append(product(step.value(expense.amount, f"{line}.amount"), inflation, share))
    if expense.of_sum_assured:
        sum_assured = step.once_a_year("sum assured", lambda step: np.nan_to_num(step.policies["sum_assured"]))
        parts.append(product(step.value(expense.of_sum_assured, f"{line}.of_sum_assured"), sum_assured, share))
    if expense.of_fund:
        fund = step.invested_fund if expense.at_start else step.known["fund"]
        parts.append(product(step.value(expense.of_fund, f"{line}.of_fund"), fund, share))
    if expense.of_premium:
        premium = step.premium_due if expense.every_step else step.known["premium"]
        parts.append(product(step.value(expense.of_premium, f"{line}.of_premium"), premium, float(pays)))
    if expense.of_benefit:
        parts.append(product(step.value(expense.of_benefit, f"{line}.of_benefit"), benefit))
    cost = parts[0] if len(parts) == 1 else net(parts)
    if step.traced and expense.at_start:
        step.note(expense.line_if(pays=pays), cost)
    return cost
