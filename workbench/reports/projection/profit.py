"""Columns for the profit signature and its value, and the measures that follow from them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.irr import LOWEST
from workbench.engine.measures import times as step_times
from workbench.model.formula import Formula
from workbench.reports.projection.account import Account
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Row, plus, times
from workbench.reports.projection.premiums import fact, premium
from workbench.reports.projection.states.account import StateAccount
from workbench.reports.wording import NEVER, NONE

# On the sheet, an amount smaller than this is rounding.
DUST = "1E-6"


class Figure(NamedTuple):
    """A cell of the panel beside the projection."""

    key: str
    label: str
    style: str
    value: float | str
    content: Content


def level_discount_rate(b: BasisColumns) -> float | None:
    rate = b.basis.risk_discount_rate
    assert isinstance(rate, Formula)
    return None if rate.variables or "sum_assured" in rate.columns else float(b.line("discount_rate")[-1])


def profit_columns(b: BasisColumns, account: Account | StateAccount) -> None:
    b.block = "Profit"
    time_zero, rows = b.has_time_zero, b.detail.steps + 1

    def add(key: str, label: str, style: str, meaning: str, content: Any, values: Any = None) -> None:
        """A column whose formula also serves for a row at time 0."""
        b.add(key, label, style, meaning, content, content if time_zero else None, values)

    def discount_factor(r: Row) -> str:
        return f"{r.above('discount_factor')}/(1+{r.rate('discount_rate')})"

    def paid_back(r: Row) -> str:
        so_far = f"{r.at('partial_npv', r.first + (not time_zero))}:{r['partial_npv']}"
        return f"IF(AND({r['partial_npv']}>=-{DUST},SQRT(SUMSQ({so_far}))>{DUST}),1,0)"

    style = "plain" if b.period == "year" else "factor"
    meaning = f"Years from issue to the end of the {b.period}."
    b.add("end_time", "Time", style, meaning, fact, fact, step_times(rows, b.settings))
    first = b.product.states[0].name if b.product.states else ""
    meaning = f"Profit per policy {f'in the state {first}' if first else 'in force'} at the start of the {b.period}."
    add(
        "profit_vector",
        f"Profit vector: {first}" if first else "Profit vector",
        "money",
        meaning,
        lambda r: r["profit"],
        b.line("profit"),
    )
    account.add_in_force()
    add("signature", "Profit signature", "money", "Profit per policy issued.", account.signature)
    if level_discount_rate(b) is None:
        b.rate("discount_rate", "Risk discount rate", "Per year.", lambda r: b.basis.risk_discount_rate)
    else:
        b.add("discount_rate", "Risk discount rate", "percent", "Per year.", lambda r: r.panel["discount_rate"])
        b.monthly("discount_rate", "Risk discount rate")
    b.add(
        "discount_factor", "Discount factor", "probability", "From the end of the step to issue.", discount_factor, fact
    )
    meaning = "The signature, discounted."
    add("present_value", "Present value", "money", meaning, lambda r: times(r["signature"], r["discount_factor"]))

    def partial_npv(r: Row) -> str:
        return plus(r.above("partial_npv") if r.number > r.first + (not time_zero) else "", r["present_value"])

    add("partial_npv", "Cumulative NPV", "money", "The partial NPV: the value of the profits so far.", partial_npv)
    partial = b.line("partial_npv")
    flags = (partial >= -float(DUST)) & (np.sqrt(np.cumsum(partial**2)) > float(DUST))
    add(
        "paid_back", "Paid back", "whole", "1 where the cumulative NPV is not negative.", paid_back, flags.astype(float)
    )
    meaning = "The premium x the chance that it is paid, discounted from the start of the step."
    b.add(
        "pv_premium",
        "Present value of premium",
        "money",
        meaning,
        lambda r: times(premium(r), account.paying(r), r.above("discount_factor")),
    )


def measure_figures(r: Row, measures: Mapping[str, Any], first: int) -> list[Figure]:
    """The measures as formulas. `first` is the first row that holds a profit."""

    def whole(key: str) -> str:
        return f"{r.at(key, first)}:{r.at(key, r.last)}"

    def share(key: str, label: str, of: str) -> Figure:
        value = NONE if np.isnan(measures[key]) else measures[key]
        return Figure(key, label, "percent", value, f'IF({of}=0,"{NONE}",{r.panel["npv"]}/{of})')

    def irr(label: str, rate: float | None) -> Figure:
        guess = "" if rate is None else f",{(1 + rate) ** (1 / r.per_year) - 1:.8g}"
        found = f"IRR({whole('signature')}{guess})"
        found = found if r.per_year == 1 else f"(1+{found})^12-1"
        one_sign = f"OR(MIN({whole('signature')})>-{DUST},MAX({whole('signature')})<{DUST})"
        if rate is None:
            found = f'IF({found}>{LOWEST},{found},"{NONE}")'
        formula = f'IF({one_sign},"{NONE}",IFERROR({found},"{NONE}"))'
        return Figure(label, label, "percent", NONE if rate is None else rate, formula)

    rates, npv = measures["irrs"], r.panel["npv"]
    several = [irr(f"IRR {number} of {len(rates)}", rate) for number, rate in enumerate(rates, 1)]
    at_once = f'IF({npv}>=-{DUST},{r.at("end_time", first)},"{NEVER}")'
    payback = f"IFERROR(INDEX({whole('end_time')},MATCH(1,{whole('paid_back')},0)),{at_once})"
    payback = f'IFERROR({payback}-{r.at("end_time", r.first)},"{NEVER}")' if r.first else payback
    years = NEVER if np.isnan(measures["payback"]) else measures["payback"]
    return [
        Figure("npv", "NPV", "money", measures["npv"], f"SUM({whole('present_value')})"),
        Figure(
            "pv_premiums", "Present value of premiums", "money", measures["pv_premiums"], f"SUM({whole('pv_premium')})"
        ),
        share("margin", "Profit margin", r.panel["pv_premiums"]),
        share("npv_per_premium", "NPV / first-year premium", r.panel["premium"]),
        *(several if len(rates) > 1 else [irr("IRR", rates[0] if rates else None)]),
        Figure("payback", "Discounted payback (years)", "years", years, payback),
        Figure("strain", "New-business strain", "money", measures["strain"], f"MAX(-{r.at('signature', first)},0)"),
    ]
