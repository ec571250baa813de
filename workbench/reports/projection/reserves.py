"""Columns for reserves: the recursion on the reserving basis, or the user's own formula."""

from collections.abc import Callable

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.reserves import WITHIN_YEAR
from workbench.model.formula import Formula
from workbench.reports.projection.account import Account
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.benefits import maturity_cost
from workbench.reports.projection.columns import RESERVING, Content, Plain, Row, bracket, less, plus, times
from workbench.reports.projection.premiums import instalment, premium


def has_two_net_premiums(b: BasisColumns) -> bool:
    return b.product.reserves == "full preliminary term" and b.detail.premium_steps > b.settings.steps_per_year


def at_start(b: BasisColumns, line: str) -> Array:
    """A line of values at the end of each step, as values at the start of the next."""
    return np.append(0.0, b.line(line)[:-1])


def value_columns(b: BasisColumns, account: Account) -> None:
    """The equation solved backwards, on the reserving basis."""
    product = b.product
    b.block = "Policy values"

    def floored(formula: str) -> str:
        return f"MAX({formula},0)" if product.reserves == "zeroised" else formula

    def discounted(r: Row, key: str) -> str:
        """What falls at the end of the step, valued at its start, where `key` is the value that carries on."""
        carried = (
            times(r["stay_probability"], r.below(key)),
            times(account.into_guarantee(r), r.below("guaranteed.value")),
        )
        outgo = less(plus(*account.expected_claims(r), *carried) or "0", r["charges_at_end"])
        return f"{bracket(outgo)}/(1+{r.rate('interest_rate')})"

    def value(key: str, income: Callable[[Row], str]) -> Callable[[Row], str]:
        def content(r: Row) -> str:
            cash = account.cash_at_start(r, income(r))
            return floored(discounted(r, key) + ("" if cash == "0" else f"-{bracket(cash)}"))

        return content

    if product.has_net_premium:
        b.add("valuation_premium", "Net premium due", "money", "Solved on this basis.", net_premium_due(b))
    else:
        b.add("valuation_premium", "Premium", "money", "Received at the start.", premium)
    account.add_start()
    account.add_end()
    if account.has_guarantee:

        def after_death(r: Row) -> str:
            paid, later = account.guaranteed_payment(r), r.below("guaranteed.value") or "0"
            growth = f"(1+{r.rate('interest_rate')})"
            return floored(f"{paid}+{later}/{growth}" if account.in_advance else f"({paid}+{later})/{growth}")

        meaning = "The value of the guaranteed payments still due, at the start."
        values = at_start(b, "guaranteed.policy_value")
        b.add("guaranteed.value", "Value after death", "money", meaning, after_death, values=values)
    if "value_of_benefits" in b.lines and not b.detail.start:
        meaning = f"The expected present value of future benefits, at the start of the {b.period}."
        benefits = value("value_of_benefits", lambda r: "0")
        b.add(
            "value_of_benefits",
            "Value of benefits",
            "money",
            meaning,
            benefits,
            values=at_start(b, "value_of_benefits"),
        )
        _annuity_factor(b, "annuity_factor", lambda r: r.year == 1 or not has_two_net_premiums(b))
        if has_two_net_premiums(b):
            _annuity_factor(b, "later_annuity_factor", lambda r: r.year > 1)
    meaning = f"The reserve at the start of the {b.period} that leaves no profit on this basis."
    content = value("value", lambda r: r["valuation_premium"])
    b.add("value", "Opening policy value", "money", meaning, content, values=at_start(b, "policy_value"))


def net_premium_due(b: BasisColumns) -> Callable[[Row], str]:
    def annual(r: Row) -> str:
        net = r.panel["later_net_premium" if r.year > 1 and has_two_net_premiums(b) else "net_premium"]
        return times(net, r.shared("premium_level")) or net

    return instalment(b, annual)


def _annuity_factor(b: BasisColumns, key: str, counts: Callable[[Row], bool]) -> None:
    due = instalment(b, lambda r: r.shared("premium_level") or "1")

    def content(r: Row) -> str:
        later = times(r["stay_probability"], r.below(key))
        return plus(due(r) if counts(r) else "0", later and f"{later}/(1+{r.rate('interest_rate')})")

    which = ("first-year " if key == "annuity_factor" else "later ") if has_two_net_premiums(b) else ""
    meaning = f"The expected present value of future {which}premiums of 1 a year."
    b.add(key, f"Value of {which}premiums of 1", "factor", meaning, content, values=at_start(b, key))


def held(b: BasisColumns, value: str, given: str = "given_reserve") -> Callable[[Row], Content]:
    """A closing reserve, from the column of the values on the reserving basis, or that of the reserves as given."""

    def content(r: Row) -> Content:
        if r.is_last or (r.number == 0 and not b.has_time_zero):
            return "0"
        cell = r[given] or r.shared(RESERVING + value, r.number + 1) or "0"
        return f"MAX({cell},0)" if b.product.negative_reserves == "zero" else cell

    return content


def reserve_columns(b: BasisColumns, account: Account) -> None:
    """The reserves that the profit test holds."""
    product = b.product
    if product.reserves == "none":
        return
    b.block = "Reserves"
    if isinstance(product.reserves, Formula):
        given_reserves(b, product.reserves)

    meaning = f"Held at the end of the {b.period} for each policy that stays in force."
    b.add("reserve", "Closing reserve", "money", meaning, held(b, "value"), held(b, "value"))
    if account.has_guarantee and product.calculates_reserves:
        meaning = "Held for the guaranteed payments after a death."
        after_death = held(b, "guaranteed.value")
        b.add("guaranteed.reserve", "Reserve after death", "money", meaning, after_death, after_death)


def given_reserves(b: BasisColumns, formula: Formula, of: str = "", label: str = "Reserve as given") -> None:
    key = f"{of}given_reserve"
    interpolates = b.settings.steps_per_year > 1 and not formula.variables & WITHIN_YEAR

    def between_year_ends(r: Row) -> Content:
        if r.is_last:
            return None
        start = r.number - r.in_year - 1
        end = min(start + r.per_year, r.last)
        opening = r.at(key, start)
        closing = (maturity_cost(b, r, of) or "0") if end == r.last else r.at(key, end)
        return f"{opening}+({closing}-{opening})*{r.number - start}/{end - start}"

    def at_issue(r: Row) -> Content:
        return Plain.INPUT if b.has_time_zero or r.first else Plain.FACT

    meaning = "As the product gives it" + (", on a straight line between year ends." if interpolates else ".")
    if not b.assumption(
        key,
        label,
        "money",
        meaning,
        lambda r: formula if not r.is_last and (r.ends_year or not interpolates) else None,
        instead={"bonuses": "bonuses"},
        otherwise=between_year_ends,
        at_issue=at_issue,
    ):
        b.add(key, label, "money", meaning, between_year_ends, at_issue)
