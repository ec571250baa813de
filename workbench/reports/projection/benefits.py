"""Columns for benefits, translated from the user's own formulas, and for the expenses."""

from collections.abc import Callable
from functools import partial

from workbench.model.formula import Formula
from workbench.model.products import ANNUITY, MATURITY, Expense, row_for
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Plain, Row, bracket, less, plus, times, title
from workbench.reports.projection.fund import terminal_bonus_column
from workbench.reports.projection.premiums import fact, premium


def is_paid(b: BasisColumns, event: str, r: Row) -> bool:
    """Whether a payment of this kind can be made in a step."""
    product = b.product
    if event == ANNUITY:
        return product.annuity is not None and product.annuity_is_due(r.number - 1, r.per_year)
    if not product.has_fund and event not in product.benefits:
        return False
    if event == MATURITY:
        return r.is_last and b.detail.has_term
    return row_for(b.basis.decrements[event], r.year) is not None


def events(b: BasisColumns) -> list[str]:
    """The kinds of payment that this policy can make."""
    return [event for event in (*b.basis.decrements, MATURITY, ANNUITY) if any(is_paid(b, event, r) for r in b.rows)]


def payment(event: str, r: Row) -> str:
    return r["annuity_payment" if event == ANNUITY else f"{event}.benefit"]


def maturity_cost(b: BasisColumns, r: Row) -> str:
    """What maturity costs beyond the fund."""
    return less(r.at("maturity.benefit", r.last), r.at("fund", r.last)) if b.has("maturity.benefit") else ""


def benefit_columns(b: BasisColumns) -> None:
    product = b.product
    b.block = "Benefits"
    if not product.has_fund:
        terminal_bonus_column(b)
    if product.uses("reserve", b.basis):
        meaning = "What `reserve` means in your formulas: the closing reserve, or at the end the cost of maturity."
        b.add(
            "reserve_for_benefits",
            "Reserve, for formulas",
            "money",
            meaning,
            lambda r: (maturity_cost(b, r) or "0") if r.is_last else r.shared("reserve") or "0",
        )
    for event in events(b):
        if event == ANNUITY:
            _annuity(b)
            continue
        key, label, meaning = f"{event}.benefit", f"{title(event)} benefit", "The whole amount paid."
        if formula := product.benefits.get(event):
            closing = {"bonuses": "bonuses"} if event == MATURITY else {}
            b.assumption(
                key, label, "money", meaning, partial(_when_paid, b, event, formula), translated=True, instead=closing
            )
        else:
            b.add(key, label, "money", "The fund.", partial(_the_fund, b, event))


def _when_paid(b: BasisColumns, event: str, formula: Formula, r: Row) -> Formula | None:
    return formula if is_paid(b, event, r) else None


def _the_fund(b: BasisColumns, event: str, r: Row) -> Content:
    return r["fund"] if is_paid(b, event, r) else None


def _annuity(b: BasisColumns) -> None:
    product = b.product
    share = f"/{product.annuity_payments_per_year}" if product.annuity_payments_per_year > 1 else ""
    b.assumption("annuity", "Annuity a year", "money", "The annual amount.", lambda r: product.annuity, translated=True)
    meaning = f"Paid in {product.annuity_timing}."
    b.add(
        "annuity_payment",
        "Annuity payment",
        "money",
        meaning,
        lambda r: r["annuity"] + share if is_paid(b, ANNUITY, r) else "0",
    )
    if product.annuity_guarantee:
        b.add("within_guarantee", "Within guarantee", "whole", "1 while the annuity is paid even after death.", fact)


_PARTS = (
    ("amount", "amount", "money"),
    ("of_premium", "% of premium", "percent"),
    ("of_sum_assured", "% of sum assured", "fine percent"),
    ("of_fund", "% of fund", "fine percent"),
    ("of_benefit", "% of benefit", "fine percent"),
)


class ExpenseColumns:
    def __init__(self, b: BasisColumns) -> None:
        self.b = b
        self.events = events(b)
        falling = (e for e in b.basis.expenses if b.with_expenses and any(self.falls(e, r) for r in b.rows))
        self.expenses = {expense.line: expense for expense in falling}

    def falls(self, expense: Expense, r: Row) -> bool:
        if not expense.falls_in(r.year):
            return False
        if expense.when == "initial":
            return r.number == 1 and not self.b.reserving
        if expense.at_start:
            return expense.runs_in(r.number - 1, r.per_year)
        return any(expense.goes_with(event) and is_paid(self.b, event, r) for event in self.events)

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
            if expense.at_start:
                b.add(line, expense.item, "money", f"Falls: {expense.when}.", partial(self.at_start, line))
        for event in self.events:
            if any(expense.goes_with(event) for expense in self.expenses.values()):
                meaning = "For each such payment."
                b.add(
                    f"{event}.expense",
                    f"Expense of {event.replace('_', ' ')} payment",
                    "money",
                    meaning,
                    partial(self.with_payment, event),
                )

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

    def cost(self, line: str, r: Row, benefit: str = "") -> str:
        expense = self.expenses[line]
        amount = r[f"{line}.amount"]
        yearly = plus(
            times(amount, r[f"inflation_since_year_{expense.inflates_from}"]) or amount,
            times(r[f"{line}.of_sum_assured"], r.panel.get("sum_assured", "")),
            times(r[f"{line}.of_fund"], r["invested_fund" if expense.at_start else "fund"]),
        )
        if yearly and expense.every_step and r.per_year > 1:
            yearly = bracket(yearly) + r.divided
        base = premium(r) if expense.every_step else r.shared("annual_premium")
        return plus(yearly, times(r[f"{line}.of_premium"], base), times(r[f"{line}.of_benefit"], benefit)) or "0"

    def at_start(self, line: str, r: Row) -> Content:
        return self.cost(line, r) if self.falls(self.expenses[line], r) else None

    def with_payment(self, event: str, r: Row) -> Content:
        if not is_paid(self.b, event, r):
            return None
        lines = [line for line, e in self.expenses.items() if e.goes_with(event) and e.falls_in(r.year)]
        total = plus(*(self.cost(line, r, payment(event, r)) for line in lines))
        return f"IF({payment(event, r)}>0,{total},0)" if total else "0"

    def total(self, r: Row, wanted: Callable[[Expense], bool]) -> str:
        """The sum of the wanted expenses that fall at the start of this row's step."""
        chosen = (line for line, e in self.expenses.items() if e.at_start and wanted(e) and self.falls(e, r))
        return plus(*(r[line] for line in chosen))
