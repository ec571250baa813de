"""Columns for the calendar, premiums, and a conventional policy's bonuses."""

from collections.abc import Callable

from workbench.model.bases import Bonuses, row_for
from workbench.model.formula import Formula
from workbench.reports.projection.basis import BasisColumns, FormulaAt
from workbench.reports.projection.columns import Content, Plain, Row, bracket, plus, times


def fact(r: Row) -> Plain:
    return Plain.FACT


def premium_columns(b: BasisColumns) -> None:
    product, detail = b.product, b.detail
    b.block = "Premiums"
    if b.period == "month":
        b.add("month", "Month", "whole", "The month of the policy.", fact, fact)
    b.add("year", "Year", "whole", "The policy year. Row 0 is the moment of issue.", fact, fact)
    b.add("age", "Age", "plain", "Age at the last anniversary.", fact)

    def rises(r: Row) -> bool:
        return r.in_year == 0 and 1 < r.number <= detail.premium_steps

    meaning = "The rise in the premium at this anniversary."
    if b.assumption(
        "premium_increase",
        "Premium increase",
        "percent",
        meaning,
        lambda r: product.premium_increase if rises(r) else None,
    ):

        def level(r: Row) -> Content:
            if r.number > detail.premium_steps:
                return None
            return r.above("premium_level") + (f"*(1+{r['premium_increase']})" if rises(r) else "")

        b.add("premium_level", "Premium index", "factor", "The premium against that of year 1.", level, fact)

    def annual(r: Row) -> Content:
        return times(r.panel["premium"], r["premium_level"] or "1").removesuffix("*1") if paying(b, r) else "0"

    b.add("annual_premium", "Annual premium", "money", "This year's annual premium.", annual)
    if b.period == "month":
        due = instalment(b, lambda r: r["annual_premium"])
        b.add("premium", "Premium due", "money", "Paid at the start of the month.", due)
    if any(product.uses("premiums_paid", basis) for basis in product.bases(pricing=False)):
        meaning = "All premiums so far, including this one."
        b.add(
            "premiums_paid",
            "Premiums paid",
            "money",
            meaning,
            lambda r: plus(r.above("premiums_paid"), premium(r)),
            fact,
        )


def paying(b: BasisColumns, r: Row) -> bool:
    return r.number <= b.detail.premium_steps


def premium(r: Row) -> str:
    """The premium due in this step."""
    return r.shared("premium") or r.shared("annual_premium")


def instalment(b: BasisColumns, annual: Callable[[Row], str]) -> Callable[[Row], str]:
    """The part of an annual premium that is due in each step."""
    per_year = b.product.premiums_per_year

    def due(r: Row) -> str:
        if not paying(b, r) or not b.product.premium_is_due(r.number - 1, r.per_year):
            return "0"
        return annual(r) + (f"/{per_year}" if per_year > 1 else "")

    return due


def from_bonuses(b: BasisColumns, pick: Callable[[Bonuses], Formula | None]) -> FormulaAt:
    return lambda r: (pick(row) if (row := row_for(b.basis.bonuses, r.year)) else None) or Plain.INPUT


def bonus_columns(b: BasisColumns) -> None:
    product = b.product
    if product.has_fund or not product.uses("bonuses", b.basis):
        return
    b.block = "Bonuses"

    def vests(r: Row) -> bool:
        return r.in_year == 0 if product.bonus_vesting == "start of year" else r.ends_year

    def on_vesting(pick: Callable[[Bonuses], Formula | None]) -> FormulaAt:
        return lambda r: from_bonuses(b, pick)(r) if vests(r) else None

    b.assumption("bonus_rate", "Bonus rate", "percent", "Reversionary bonus.", on_vesting(lambda row: row.bonus_rate))
    if product.bonus_method == "super-compound":
        on_bonus = on_vesting(lambda row: row.bonus_on_bonus)
        b.assumption("bonus_on_bonus", "Bonus on bonus", "percent", "The rate on earlier bonuses.", on_bonus)

    def new_bonus(r: Row) -> Content:
        sum_assured, earlier = r.panel.get("sum_assured", "0"), r.above("bonuses")
        base = bracket(plus(sum_assured, earlier)) if product.bonus_method == "compound" else sum_assured
        return (plus(times(r["bonus_rate"], base), times(r["bonus_on_bonus"], earlier)) or "0") if vests(r) else None

    meaning = f"The {product.bonus_method} bonus that vests at the {product.bonus_vesting}."
    b.add("new_bonus", "New bonus", "money", meaning, new_bonus)
    meaning = f"Bonuses vested by the end of the {b.period}."
    b.add("bonuses", "Bonuses", "money", meaning, lambda r: plus(r.above("bonuses"), r["new_bonus"]), fact)
