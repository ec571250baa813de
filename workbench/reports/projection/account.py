"""Columns for the equation itself: forwards for profit, and backwards for policy values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.engine.decrements import rows_in_force
from workbench.model.bases import ANNUITY, DEATH, MATURITY
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.benefits import is_paid, payment
from workbench.reports.projection.columns import Content, Row, bracket, less, plus, times, title
from workbench.reports.projection.expenses import ExpenseColumns
from workbench.reports.projection.fund import flows_at_end, flows_at_start
from workbench.reports.projection.premiums import premium

_EARLY = {"end of step": "", "immediately": "^0.5", "start of step": "^1"}


def interest_lost(b: BasisColumns, r: Row) -> str:
    """What a claim during the step is multiplied by, for being paid before its end."""
    early = _EARLY[b.product.claims_paid]
    return f"*(1+{r.rate('interest_rate')}){early.removesuffix('^1')}" if early else ""


def add_profit(
    b: BasisColumns,
    of: str,
    meaning: str,
    before_tax: Callable[[Row], Content],
    at_issue: Callable[[Row], Content] | None,
) -> None:
    """The last columns of an account. `of` starts their keys."""
    if b.basis.tax_rate is None:
        b.add(f"{of}profit", "Profit", "money", meaning, before_tax, at_issue)
        return
    b.add(f"{of}profit_before_tax", "Profit before tax", "money", "Income less outgo.", before_tax, at_issue)
    if not b.has("tax_rate"):
        b.assumption("tax_rate", "Tax rate", "percent", "A loss gets relief at once.", lambda r: b.basis.tax_rate)

    def tax(r: Row) -> Content:
        return f"{r[f'{of}profit_before_tax']}*{r.at('tax_rate', max(r.number, 1))}"

    def after_tax(r: Row) -> Content:
        return less(r[f"{of}profit_before_tax"], r[f"{of}tax"])

    b.add(f"{of}tax", "Tax", "money", "The rate x profit before tax.", tax, tax if at_issue else None)
    b.add(f"{of}profit", "Profit", "money", meaning, after_tax, after_tax if at_issue else None)


class Account:
    """The cash flows of a step, as one basis sees them."""

    def __init__(self, b: BasisColumns, expenses: ExpenseColumns) -> None:
        self.b, self.expenses, self.product = b, expenses, b.product
        events = [paid.event for paid in expenses.payments]
        self.in_advance = ANNUITY in events and b.product.annuity_timing == "advance"
        self.claims = [event for event in events if event != ANNUITY or not self.in_advance]
        self.has_guarantee = b.has("within_guarantee")

    def add_start(self) -> None:
        """What is paid and received at the start of the step, after the premium."""
        b = self.b
        flows_at_start(b)
        if self.expenses.expenses:
            at_issue = self.initial_expenses if b.has_time_zero and not b.reserving else None
            b.add(
                "expenses", "Expenses", "money", f"Those at the start of the {b.period}.", self.step_expenses, at_issue
            )
        if self.in_advance:
            b.repeat("annuity_payment", "Annuity", "Paid in advance.")
        b.rate("interest_rate", "Interest rate", "Per year.", lambda r: b.basis.interest)

    def add_end(self) -> None:
        b = self.b
        flows_at_end(b)
        for event in self.claims:
            what = "the benefit less the fund" if self.product.has_fund else "the benefit"
            meaning = f"Probability x ({what} + any expense), as at the end of the {b.period}."
            label = f"Expected {title(event).lower()} cost"
            b.add(f"{event}.expected_cost", label, "money", meaning, partial(self.expected_cost, event))

    def initial_expenses(self, r: Row) -> str:
        return self.expenses.total(replace(r, number=1), lambda expense: expense.when == "initial") or "0"

    def step_expenses(self, r: Row) -> str:
        elsewhere = "initial" if self.b.has_time_zero else ""
        running = self.expenses.total(r, lambda expense: expense.when != elsewhere)
        return plus(running, r["annuity.expense"] if self.in_advance else "") or "0"

    def expected_cost(self, event: str, r: Row) -> Content:
        if not is_paid(self.b, event, r):
            return None
        cost = bracket(plus(less(payment(event, r), r["fund"]), r[f"{event}.expense"]))
        during = [cause for cause, row in rows_in_force(self.b.basis, r.year).items() if row.timing == "during"]
        if event == MATURITY:
            return f"{r['stay_probability']}*{cost}"
        if event == ANNUITY:
            alive = less("1", *(r[f"{cause}.probability"] for cause in during))
            return f"{bracket(plus(alive, self.into_guarantee(r) if DEATH in during else ''))}*{cost}"
        interest = interest_lost(self.b, r) if event in during else ""
        return f"{r[f'{event}.probability']}*{cost}{interest}"

    def into_guarantee(self, r: Row) -> str:
        return times(r["death.probability"], r["within_guarantee"])

    def guaranteed_payment(self, r: Row) -> str:
        return times(r["within_guarantee"], bracket(plus(r["annuity_payment"], r["annuity.expense"])))

    def cash_at_start(self, r: Row, income: str) -> str:
        start = plus(less(income, r["cost_of_allocation"]), r["charges_at_start"])
        return less(start, r["expenses"], r["annuity_payment"] if self.in_advance else "")

    def expected_claims(self, r: Row) -> list[str]:
        return [r[f"{event}.expected_cost"] for event in self.claims]

    def add_revenue_account(self) -> None:
        b = self.b
        b.block = "Non-unit account" if self.product.has_fund else "Revenue account"
        reserved = self.product.reserves != "none"
        if reserved:
            opening = np.append(0.0, b.line("reserve")[:-1])
            b.add(
                "opening_reserve",
                "Opening reserve",
                "money",
                "Brought forward.",
                lambda r: r.above("reserve"),
                values=opening,
            )
        b.add("account_premium", "Premium", "money", "Received at the start.", premium, values=b.line("premium"))
        self.add_start()

        def invested(r: Row) -> str:
            return self.cash_at_start(r, plus(r["opening_reserve"], r["account_premium"]))

        def before_tax(r: Row) -> str:
            income = plus(invested(r), r["interest"], r["charges_at_end"])
            return less(income, *self.expected_claims(r), r["expected_reserve"])

        def at_issue(r: Row) -> Content:
            return less("", r["expenses"], r["expected_reserve"]) or "0"

        meaning = "On the opening reserve and the cash flow at the start."
        b.add("interest", "Interest", "money", meaning, lambda r: f"{bracket(invested(r))}*{r.rate('interest_rate')}")
        self.add_end()
        if reserved:
            b.add(
                "expected_reserve",
                "Expected closing reserve",
                "money",
                "The closing reserve x the chance that it is needed.",
                lambda r: plus(
                    times(r["stay_probability"], r["reserve"]), times(self.into_guarantee(r), r["guaranteed.reserve"])
                ),
                lambda r: r["reserve"] if b.has_time_zero else None,
            )
        meaning = f"The profit vector: at the end of the {b.period}, per policy in force at its start."
        add_profit(b, "", meaning, before_tax, at_issue if b.has_time_zero else None)

    def add_in_force(self) -> None:
        def in_force(r: Row) -> str:
            return "1" if r.number <= r.first + 1 else times(r.above("in_force"), r.above("stay_probability"))

        meaning, at_issue = "The chance that a policy issued is still in force.", self.b.has_time_zero
        self.b.add("in_force", "In force at start", "probability", meaning, in_force, in_force if at_issue else None)
        if self.has_guarantee:
            self.add_guaranteed_profit()

    @staticmethod
    def signature(r: Row) -> str:
        after_death = times(r["guaranteed.in_force"], r["guaranteed.profit"]) if r.number else ""
        return plus(times(r["in_force"], r["profit_vector"]), after_death)

    @staticmethod
    def paying(r: Row) -> str:
        return r["in_force"]

    def add_guaranteed_profit(self) -> None:
        """The same equation for a policy whose annuitant has died within the guarantee."""
        b = self.b

        def in_state(r: Row) -> str:
            if r.number == r.first + 1:
                return "0"
            before = replace(r, number=r.number - 1)
            return plus(before["guaranteed.in_force"], times(before["in_force"], self.into_guarantee(before)))

        def profit(r: Row) -> str:
            paid, opening = self.guaranteed_payment(r), r.above("guaranteed.reserve") or "0"
            grown = f"{bracket(less(opening, paid if self.in_advance else ''))}*(1+{r.rate('interest_rate')})"
            before_tax = less(grown, "" if self.in_advance else paid, r["guaranteed.reserve"])
            return f"({before_tax})*(1-{r['tax_rate']})" if r["tax_rate"] else before_tax

        meaning = "For a policy whose annuitant has died, with guaranteed payments still due."
        b.add("guaranteed.profit", "Profit after death", "money", meaning, profit)
        meaning = f"The chance of having died within the guarantee, by the start of the {b.period}."
        b.add("guaranteed.in_force", "Died within guarantee", "probability", meaning, in_state)
