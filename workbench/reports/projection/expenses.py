"""Columns for the expenses."""

from collections.abc import Callable, Collection
from functools import partial

from workbench.model.bases import Expense
from workbench.model.formula import Formula
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.benefits import Payment
from workbench.reports.projection.columns import Content, Plain, Row, bracket, plus, times
from workbench.reports.projection.premiums import premium

_PARTS = (
    ("amount", "amount", "money"),
    ("of_premium", "% of premium", "percent"),
    ("of_sum_assured", "% of sum assured", "fine percent"),
    ("of_fund", "% of fund", "fine percent"),
    ("of_benefit", "% of benefit", "fine percent"),
)


def _goes_with(expense: Expense, paid: Payment) -> bool:
    return expense.goes_with(paid.event) and expense.state in ("", paid.state)


class ExpenseColumns:
    """`standings` holds each state that a policy can be in, with whether it then pays premiums."""

    def __init__(
        self, b: BasisColumns, payments: list[Payment], standings: Collection[tuple[str, bool]] = (("", True),)
    ) -> None:
        self.b, self.payments, self.standings = b, payments, standings
        falling = (e for e in b.basis.expenses if b.with_expenses and any(self.falls(e, r) for r in b.rows))
        self.expenses = {expense.line: expense for expense in falling}

    def falls(self, expense: Expense, r: Row) -> bool:
        if not expense.falls_in(r.year):
            return False
        if expense.when == "initial":
            return r.number == 1 and not self.b.reserving
        if expense.at_start:
            return expense.runs_in(r.number - 1, r.per_year)
        return any(_goes_with(expense, paid) and paid.is_made(r) for paid in self.payments)

    def add(self) -> None:
        b = self.b
        b.block = "Expense assumptions"
        self.add_inflation()
        for line, expense in self.expenses.items():
            for part, wording, style in _PARTS:
                meaning = f"Falls: {expense.when}."
                b.assumption(
                    f"{line}.{part}", f"{expense.item}: {wording}", style, meaning, partial(self.part, expense, part)
                )
        b.block = "Expenses"
        for line, expense in self.expenses.items():
            paying = {pays for state, pays in self.standings if expense.state in ("", state)}
            keys = {
                expense.line_if(pays=pays): pays for pays in ([True] if expense.when == "initial" else sorted(paying))
            }
            for key, pays in reversed(keys.items()) if expense.at_start else ():
                label = expense.item + ", with no premium" * (key != line)
                b.add(key, label, "money", f"Falls: {expense.when}.", partial(self.at_start, line, pays))
        for paid in self.payments:
            if any(_goes_with(expense, paid) for expense in self.expenses.values()):
                label, meaning = f"Expense of {paid.label}", "For each such payment."
                b.add(f"{paid.line}.expense", label, "money", meaning, partial(self.with_payment, paid))

    def add_inflation(self) -> None:
        b = self.b
        years = sorted({e.inflates_from for e in self.expenses.values() if e.amount and e.inflates_from})
        if not years or not b.basis.expense_inflation:
            return
        b.rate("expense_inflation", "Expense inflation", "Per year.", lambda r: b.basis.expense_inflation)
        for year in years:
            meaning = "Expense amounts are multiplied by this. It moves at each anniversary."
            b.add(
                f"inflation_since_year_{year}",
                f"Inflation since year {year}",
                "factor",
                meaning,
                partial(self.index, year),
            )

    @staticmethod
    def index(year: int, r: Row) -> Content:
        above = r.above(f"inflation_since_year_{year}")
        if r.year <= year:
            return "1"
        if r.in_year:
            return above
        if r.per_year == 1:
            return f"{above}*(1+{r.above('expense_inflation')})"
        if r.number - 12 <= r.first:  # part of the year that has just ended is before the valuation date
            return Plain.INPUT
        months = ":".join(r.at("expense_inflation.monthly", r.number - back) for back in (12, 1))
        return f"FVSCHEDULE({above},{months})"

    def part(self, expense: Expense, part: str, r: Row) -> Formula | None:
        return getattr(expense, part) if self.falls(expense, r) else None

    def cost(self, line: str, r: Row, benefit: str = "", *, pays: bool = True) -> str:
        expense = self.expenses[line]
        amount = r[f"{line}.amount"]
        yearly = plus(
            times(amount, r[f"inflation_since_year_{expense.inflates_from}"]) or amount,
            times(r[f"{line}.of_sum_assured"], r.panel.get("sum_assured", "")),
            times(r[f"{line}.of_fund"], r["invested_fund" if expense.at_start else "fund"]),
        )
        if yearly and expense.every_step and r.per_year > 1:
            yearly = bracket(yearly) + r.divided
        base = "" if not pays else premium(r) if expense.every_step else r.shared("annual_premium")
        return plus(yearly, times(r[f"{line}.of_premium"], base), times(r[f"{line}.of_benefit"], benefit)) or "0"

    def at_start(self, line: str, pays: bool, r: Row) -> Content:
        return self.cost(line, r, pays=pays) if self.falls(self.expenses[line], r) else None

    def with_payment(self, paid: Payment, r: Row) -> Content:
        if not paid.is_made(r):
            return None
        lines = [line for line, e in self.expenses.items() if _goes_with(e, paid) and e.falls_in(r.year)]
        costs = {line: self.cost(line, r, r[paid.amount]) for line in lines}
        always = [costs.pop(line) for line in lines if self.expenses[line].on_every_exit or not paid.only_if_paid]
        if costs and r[paid.amount]:
            always.append(f"IF({r[paid.amount]}>0,{plus(*costs.values())},0)")
        return plus(*always) or "0"

    def total(self, r: Row, wanted: Callable[[Expense], bool], state: str = "", *, pays: bool = True) -> str:
        """The sum of the wanted expenses that fall at the start of this row's step."""
        due = (e for e in self.expenses.values() if e.at_start and e.state in ("", state) and self.falls(e, r))
        return plus(*(r[expense.line_if(pays=pays or expense.when == "initial")] for expense in due if wanted(expense)))
