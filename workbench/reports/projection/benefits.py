"""Columns for benefits, translated from the user's own formulas."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from workbench.model.bases import ANNUITY, MATURITY, row_for
from workbench.model.formula import Formula
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Plain, Row, less, title
from workbench.reports.projection.fund import terminal_bonus_column
from workbench.reports.projection.premiums import fact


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


class Payment(NamedTuple):
    """One that expenses can go with."""

    line: str
    label: str
    event: str
    amount: str  # the key of its column
    is_made: Callable[[Row], bool]
    state: str = ""
    only_if_paid: bool = True


def payments(b: BasisColumns) -> list[Payment]:
    return [Payment(e, f"{title(e).lower()} payment", e, _amount(e), partial(is_paid, b, e)) for e in events(b)]


def _amount(event: str) -> str:
    return "annuity_payment" if event == ANNUITY else f"{event}.benefit"


def payment(event: str, r: Row) -> str:
    return r[_amount(event)]


def maturity_cost(b: BasisColumns, r: Row, of: str = "") -> str:
    """What maturity costs beyond the fund. `of` starts the keys of a state's columns."""
    key = f"{of}maturity.benefit"
    return less(r.at(key, r.last), r.at("fund", r.last)) if b.has(key) else ""


def benefit_columns(b: BasisColumns) -> None:
    product = b.product
    b.block = "Benefits"
    if not product.has_fund:
        terminal_bonus_column(b)
    if product.pays_asset_share and not b.reserving:
        b.add("asset_share", "Asset share", "money", "At the end, as the run found it.", lambda r: Plain.INPUT)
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
            annuity_columns(b)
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


def annuity_columns(b: BasisColumns) -> None:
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
