"""The panel beside a policy's projection: its measures, its inputs and its terms."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

from workbench.actuarial.irr import LOWEST
from workbench.contracts.measures import DUST
from workbench.engine.readers.figures import Column, Figure
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.model.products import OWN_FREQUENCY
from workbench.model.sheets import POLICIES
from workbench.reports.projection.cells import Cell, Live, Typed
from workbench.reports.projection.layout import Layout, profit_column
from workbench.reports.wording import GROSS, NEVER, NONE

_PREMIUM, _NPV, _PV_PREMIUMS = map(profit_column, ("initial_premium", "npv", "pv_premiums"))
_VNB = profit_column("vnb")
_DUST = f"{DUST:.0E}".replace("E-0", "E-")


class Entry(NamedTuple):
    key: Column | str | None  # a line or a column of Policies, if formulas use it
    label: str
    style: str
    value: float | str
    cell: Cell
    meaning: str = ""


def sections(layout: Layout, measures: Mapping[str, Any], unused: Container[str]) -> dict[str, list[Entry]]:
    """`unused` holds the columns of Policies that are not inputs of this policy."""
    detail, entries = layout.detail, {"Measures": _measures(layout, measures)}
    for shown in layout.single_figures:
        line, is_premium = shown.line, shown.column == _PREMIUM
        label = line.label() + (" (solved)" if is_premium and detail.premium_was_solved else "")
        own = entries.setdefault(line.table(), [])
        value = float(shown.values[-1])
        own.append(Entry(shown.column, label, line.style_for([value]), value, shown.cells[-1], line.meaning))
        if is_premium and not math.isnan(sum_assured := detail.policy["sum_assured"][0]):
            own.append(Entry("sum_assured", "Sum assured", "money", sum_assured, Typed.INPUT))
    ordered = {title: entries.pop(title) for title in ("Measures", "Inputs")} | entries
    return ordered | {"Terms": _terms(layout, unused)}


def _terms(layout: Layout, unused: Container[str]) -> list[Entry]:
    detail, product = layout.detail, layout.detail.product
    cells = {id(cell): cell for shown in layout.columns.values() for cell in shown.cells}.values()
    used = {part for cell in cells if isinstance(cell, Live) for part in cell.parts if isinstance(part, str)}
    used |= {
        name
        for basis in product.bases(pricing=False)
        for f in (*product.formulas, *basis.formulas)
        for name in f.columns
    }
    idle = {"detail", "count", *([] if detail.policy["duration_in_force"][0] else ["duration_in_force"])}
    idle |= {"premium_term"} if product.premium_frequency == "single" else set()

    def fact(label: str, value: float | str, key: str | None = None) -> Entry:
        return Entry(key, label, "plain", value, Typed.FACT)

    terms = [fact("Policy", detail.name), fact("Product", product.name), fact("Type", product.type)]
    terms += [fact("Lives", product.lives)] if product.has_two_lives else []
    for name, column in detail.policy.columns.items():
        if name in (AT_VALUATION, OWN_FREQUENCY):
            continue
        if name not in used and (name in unused or name in idle or name in ("policy", "product", "premium")):
            continue
        if not math.isnan(number := column.numbers[0]):
            label = column.name if column.position or POLICIES.find(name) else "Value solved for"
            terms += [fact(label, number, name)] if name != "sum_assured" else []
        elif name == "term":
            terms.append(fact("Term", "whole life"))
        elif column.text(0) and (POLICIES.find(name) is None or name == "current_state"):
            terms.append(fact(column.name, column.text(0)))
    terms.append(fact("Profit basis", product.profit_basis.name))
    terms.append(fact("Reserves", "as given" if isinstance(product.reserves, Formula) else product.reserves))
    if product.calculates_reserves:
        terms.append(fact("Reserving basis", product.reserving_basis.name))
    return terms


def _measures(layout: Layout, measures: Mapping[str, Any]) -> list[Entry]:
    """The measures, as formulas over whole columns. An IRR is a root, so it cannot be a line."""
    start, last, settings = layout.detail.start, layout.detail.steps, layout.detail.projection.cohort.settings
    first = layout.first_profit

    def at(name: str, row: int) -> str:
        return layout.address(profit_column(name), row)

    def whole(name: str, first: int = first) -> str:
        return f"{at(name, first)}:{at(name, last)}"

    def of_panel(text: str, *columns: Column) -> Live:
        return Live(text, tuple(map(Figure, columns)))

    def share(name: str, label: str, of: Column) -> Entry:
        value = NONE if math.isnan(measures[name]) else measures[name]
        return Entry(None, label, "percent", value, of_panel(f'IF({{1}}=0,"{NONE}",{{0}}/{{1}})', _NPV, of))

    def irr(label: str, rate: float | None, amounts: str) -> Entry:
        guess = "" if rate is None else f",{(1 + rate) ** (1 / settings.steps_per_year) - 1:.8g}"
        root = f"IRR({amounts}{guess})"
        root = root if settings.steps_per_year == 1 else f"(1+{root})^12-1"
        one_sign = f"OR(MIN({amounts})>-{_DUST},MAX({amounts})<{_DUST})"
        if rate is None:
            root = f'IF({root}>{LOWEST},{root},"{NONE}")'
        formula = of_panel(f'IF({one_sign},"{NONE}",IFERROR({root},"{NONE}"))')
        return Entry(None, label, "percent", NONE if rate is None else rate, formula)

    def irrs(label: str, rates: Sequence[float] | None, amounts: str) -> list[Entry]:
        if rates is not None and len(rates) < 2:
            return [irr(label, rates[0] if rates else None, amounts)]
        return [irr(f"{label} {n} of {len(rates or ())}", rate, amounts) for n, rate in enumerate(rates or (), 1)]

    at_once = f'IF({{0}}>=-{_DUST},{at("end_time", first)},"{NEVER}")'
    payback = f"IFERROR(INDEX({whole('end_time')},MATCH(1,{whole('paid_back')},0)),{at_once})"
    payback = f'IFERROR({payback}-{at("end_time", start)},"{NEVER}")' if start else payback
    years = NEVER if math.isnan(measures["payback"]) else measures["payback"]
    pv_premiums = of_panel(f"SUM({whole('pv_premium')})")
    entries = [
        Entry(_NPV, "NPV", "money", measures["npv"], of_panel(f"SUM({whole('present_value')})")),
        Entry(_PV_PREMIUMS, "Present value of premiums", "money", measures["pv_premiums"], pv_premiums),
        share("margin", "Profit margin", _PV_PREMIUMS),
        share("npv_per_premium", "NPV / first-year premium", _PREMIUM),
        *irrs("IRR", measures["irrs"], whole("signature")),
        Entry(None, "Discounted payback (years)", "years", years, of_panel(payback, _NPV)),
        Entry(None, "New-business strain", "money", measures["strain"], of_panel(f"MAX(-{at('signature', first)},0)")),
    ]
    if layout.detail.product.treaties:
        gross = of_panel(f"SUM({whole('gross_value')})")
        entries.append(Entry(None, GROSS.label, "money", measures["gross_npv"], gross))
    if layout.detail.product.required_capital:
        entries += [
            Entry(None, "Cost of capital", "money", measures["cost_of_capital"], of_panel("{0}-{1}", _NPV, _VNB)),
            Entry(_VNB, "VNB", "money", measures["vnb"], of_panel(f"SUM({whole('distributable_value', start)})")),
            *irrs("IRR after capital", measures["distributable_irrs"], whole("distributable_earnings", start)),
        ]
    return entries
