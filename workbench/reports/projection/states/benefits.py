"""Columns for what a contract with states pays: on each move, at maturity, and as an annuity in each state."""

from collections.abc import Callable, Iterator
from functools import partial

from workbench.model.bases import ANNUITY, MATURITY
from workbench.model.formula import Formula
from workbench.model.links import Link, Links
from workbench.model.products import State
from workbench.model.stages import GUARANTEED, Stage, Stages
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.benefits import Payment, annuity_columns, maturity_cost
from workbench.reports.projection.columns import Content, Row, times, title
from workbench.reports.projection.fund import terminal_bonus_column
from workbench.reports.projection.states.moves import move_label


def state_benefit_columns(b: BasisColumns, links: Links, stages: Stages) -> list[Payment]:
    b.block = "Benefits"
    if not b.product.has_fund:
        terminal_bonus_column(b)
    found = list(_on_moves(b, links, stages))
    found += [paid for state in links.states.values() for paid in _at_maturity(b, state)]
    return found + list(_annuities(b, links, stages))


def _amount(
    b: BasisColumns, key: str, label: str, formula: Formula | None, is_made: Callable[[Row], bool], **instead: str
) -> None:
    if formula:
        meaning = "The whole amount paid."
        b.assumption(
            key, label, "money", meaning, lambda r: formula if is_made(r) else None, translated=True, instead=instead
        )
    else:
        b.add(key, label, "money", "The fund.", lambda r: r["fund"] if is_made(r) else None)


def _on_moves(b: BasisColumns, links: Links, stages: Stages) -> Iterator[Payment]:
    def acts(link: Link, r: Row) -> bool:
        return bool(links.timing(link, r.year))

    def reserve(link: Link, r: Row) -> Content:
        if not any(acts(other, r) for other in paid if other.source == link.source):
            return None
        closing = r.shared(f"{stages.prefix(stages.numbers[Stage(link.source)])}reserve")
        return (maturity_cost(b, r, f"{link.source}.") if r.is_last else closing) or "0"

    paid = [link for link in links.every if links.costs(link) and any(acts(link, r) for r in b.rows)]
    for link in paid:
        formula, key, label = links.benefit(link), links.benefit_line(link), move_label(links, link)
        seen = f"{link.source}.reserve_for_benefits"
        if formula and "reserve" in formula.variables and not b.has(seen):
            meaning = "What `reserve` means in your formulas: the closing reserve, or at the end the cost of maturity."
            b.add(
                seen,
                f"Reserve, for formulas: {links.states[link.source].name}",
                "money",
                meaning,
                partial(reserve, link),
            )
        if not b.has(key) and (formula or links.takes_fund(link)):
            heading = f"Benefit: {label}" if key.startswith(link.name) else f"{title(link.event)} benefit"
            _amount(b, key, heading, formula, partial(acts, link), reserve=seen)
        yield Payment(
            link.name, label, link.event, key, partial(acts, link), link.source, not links.starts_a_stay(link)
        )


def _at_maturity(b: BasisColumns, state: State) -> Iterator[Payment]:
    formula, line = state.maturity_benefit or b.product.benefits.get(MATURITY), f"{state.key}.{MATURITY}"
    if b.detail.has_term and (formula or b.product.has_fund):
        _amount(
            b, f"{line}.benefit", f"Maturity benefit: {state.name}", formula, lambda r: r.is_last, bonuses="bonuses"
        )
        yield Payment(line, f"maturity when {state.name}", MATURITY, f"{line}.benefit", lambda r: r.is_last, state.key)


def _annuities(b: BasisColumns, links: Links, stages: Stages) -> Iterator[Payment]:
    product = b.product
    share = f"/{product.annuity_payments_per_year}" if product.annuity_payments_per_year > 1 else ""

    def is_due(r: Row) -> bool:
        return stages.is_due(r.number - 1)

    def guaranteed(r: Row) -> str:
        return times(r["annuity_payment"], r["within_guarantee"])

    def own(name: str, r: Row) -> str:
        amount = r[f"{name}.annuity"] + share
        return "0" if not is_due(r) else f"MAX({amount},{guaranteed(r)})" if guaranteed(r) else amount

    if product.annuity:
        annuity_columns(b)
    for name, state in links.states.items():
        key = f"{name}.annuity_payment" if state.annuity else "annuity_payment"
        if state.annuity:
            _amount(b, f"{name}.annuity", f"Annuity a year: {state.name}", state.annuity, lambda r: True)
            b.add(
                key, f"Annuity payment: {state.name}", "money", f"Paid in {product.annuity_timing}.", partial(own, name)
            )
        if state.annuity or product.annuity:
            yield Payment(f"{name}.{ANNUITY}", f"annuity when {state.name}", ANNUITY, key, is_due, name)
    if product.annuity_guarantee:
        key = f"{GUARANTEED}.annuity_payment"
        b.add(key, "Annuity payment: guaranteed", "money", "Paid even if nobody is alive.", guaranteed)
        yield Payment(f"{GUARANTEED}.{ANNUITY}", "guaranteed annuity", ANNUITY, key, is_due, GUARANTEED)
