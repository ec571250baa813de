"""Checks for inputs that cannot be used with reinsurance or capital, or that may be mistakes."""

from collections.abc import Iterable, Iterator

import numpy as np

from workbench.contracts.capital.best_estimate import warn_of_fixed_growth
from workbench.contracts.capital.shocks import warn_of_unshocked
from workbench.formulas.expressions import Call, Column, Node, Number, Variable
from workbench.formulas.formula import MOST_POLICIES_NAMED, Formula
from workbench.formulas.policies import Policies
from workbench.inputs.sheets.records import Record
from workbench.model.bases import DEATH
from workbench.model.capital_sheets import RISK_PREMIUM, SOLVENCY_II
from workbench.model.products import Product, Treaty
from workbench.problems import Log

# The most of each of these that capital or a risk adjustment is likely to be. More is a % sign left out.
_MOST_TIMES = {"scr": 10} | dict.fromkeys(
    ("reserve", "opening_reserve", "fund", "funds", "opening_fund", "sum_at_risk", "sum_assured", "pv_claims"), 1
)


def check_capital(record: Record, product: Product) -> None:
    log, before = record.context.log, len(record.context.log.problems)
    has_one_claim = product.lives != "second death" and not product.depends_on_who_dies_first
    for treaty in (treaty for treaty in product.treaties if treaty.type == RISK_PREMIUM and not has_one_claim):
        found = (
            f"The benefit of '{product.name}' depends on which of the two lives dies, so the product has no single "
            "sum at risk."
        )
        log.problem(treaty.cell, found, "Reinsure it on original terms, or name another Product.")
    if product.reserves == SOLVENCY_II and any(map(product.sees_reserves, product.bases(pricing=True))):
        found = (
            f"'{product.name}' uses reserve in a formula, and Solvency II reserves would depend on that formula, "
            "which is circular."
        )
        record.refuse("Reserves", found, "Give that benefit or rate a formula that does not use the reserve.")
    for move, rows in product.profit_basis.transitions.items():
        marked = [row for row in rows if row.risk]
        for row in (row for row in marked if row.risk != marked[0].risk):
            found = f"Row {marked[0].cell.row} gives the transition {move.replace('>', ' to ')} a different Risk."
            log.problem(row.cell, found, "A transition must have the same Risk in every year.")
    record.sound &= len(log.problems) == before


def require_sums_to_cede(product: Product, policies: Policies, log: Log) -> None:
    for treaty in (treaty for treaty in product.treaties if treaty.retention or treaty.limit):
        for index in np.flatnonzero(np.isnan(policies["sum_assured"]))[:MOST_POLICIES_NAMED].tolist():
            found = f"Sum assured is blank, and the treaty '{treaty.name}' ({treaty.cell.within_file}) needs it."
            log.problem(policies.cell(index, "sum_assured"), found, "Fill it in, or give only a Share.", "needed")


def review_capital(products: Iterable[Product], settings: Record, log: Log) -> None:
    products = list(products)
    for product in products:
        pays_on_death = product.has_any_fund or any(name.endswith(DEATH) for name in product.benefits)
        pays_on_death |= bool(product.profit_basis.lines_at(DEATH))
        for treaty in (treaty for treaty in product.treaties if treaty.type == RISK_PREMIUM and not pays_on_death):
            found = f"'{product.name}' pays nothing on death, so the treaty '{treaty.name}' has no effect on it."
            log.warn(
                treaty.cell, found, "In Product, name the products that the treaty covers.", "idle treaty", product.name
            )
        if product.uses_solvency_two:
            warn_of_fixed_growth(product, log)
            warn_of_unshocked(product, log)
        if isinstance(product.required_capital, Formula):
            _review_amount(product.required_capital, "4% * reserve", log)
        if product.profit_basis.risk_adjustment:
            _review_amount(product.profit_basis.risk_adjustment, "5% * pv_claims", log)
    for basis in dict.fromkeys(product.profit_basis for product in products):
        users = [product for product in products if product.profit_basis.name == basis.name]
        if basis.interest_on_capital and not any(product.required_capital for product in users):
            found = f"Nothing uses Interest on capital on the basis '{basis.name}'."
            log.warn(basis.interest_on_capital.cell, found, "Give a product a Required capital.", "idle capital rate")
    is_carried = str(settings.entry("Tax losses").value).casefold().startswith("carried")
    if is_carried and not any(product.profit_basis.tax_rate for product in products):
        log.warn(settings.entry("Tax losses").cell, "Tax losses has no effect, as there is no Tax rate.")
    if settings.given("Loss relief limit") and not is_carried:
        found = "Loss relief limit has no effect, as losses are relieved at once."
        log.warn(settings.entry("Loss relief limit").cell, found, "Set Tax losses to carried forward.")


def _review_amount(formula: Formula, example: str, log: Log) -> None:
    """These fields are amounts of money, but they are often thought of as percentages."""
    if 0 < (formula.constant or 0) < 1:
        found = f"{formula.field.name} is {formula.constant:g}, which is read as an amount of money for each policy."
        log.warn(
            formula.cell,
            found,
            f"If you mean a percentage, say what it is a percentage of, with a formula such as {example}.",
        )
    for times, name in _multiples(formula.tree):
        if times > _MOST_TIMES.get(name, np.inf):
            found = f"{formula.field.name} includes {times:g} times {name}."
            log.warn(formula.cell, found, f"If you mean {times:g}%, type the % sign.")


def _multiples(node: Node) -> Iterator[tuple[float, str]]:
    """The terms of a sum that are just a number times a name."""
    if isinstance(node, Call) and node.function in ("+", "MAX"):
        for term in node.arguments:
            yield from _multiples(term)
    elif isinstance(node, Call) and node.function == "*":
        for times, name in (node.arguments, node.arguments[::-1]):
            if isinstance(times, Number) and isinstance(name, Variable | Column):
                yield times.value, name.name


def review_treaties(sold: Iterable[tuple[Product, Policies]], log: Log) -> None:
    """Warn of each treaty that takes no share of any policy."""
    is_used: dict[Treaty, bool] = {}
    for product, policies in sold:
        # With only shares, a treaty needs no sum assured.
        retained = np.where(policies["sum_assured"] > 0, policies["sum_assured"], 1.0) if product.treaties else 0.0
        for treaty in product.treaties:
            terms = ((treaty.share, 1.0), (treaty.retention, 0.0), (treaty.limit, np.inf))
            share, retention, limit = (term.at_issue(policies, None) if term else blank for term, blank in terms)
            ceded = np.minimum(share * np.maximum(retained - retention, 0), limit)
            retained = retained - ceded
            awaits_premium = any(term and "premium" in term.columns for term, _ in terms)
            is_used[treaty] = is_used.get(treaty, False) or awaits_premium or bool(np.any(ceded > 0))
    for treaty in (treaty for treaty in is_used if not is_used[treaty]):
        found = f"The treaty '{treaty.name}' takes no share of any policy, so it has no effect."
        log.warn(
            treaty.cell,
            found,
            "Check its Share, Retention and Limit, and how much is still retained after the treaties above it.",
        )
