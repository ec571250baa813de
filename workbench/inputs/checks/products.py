"""Warnings about a model that can be run, but may not say what its author meant."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from workbench.contracts.states.transitions import Transitions
from workbench.formulas.formula import MOST_POLICIES_NAMED, Formula
from workbench.formulas.names import key
from workbench.formulas.policies import Policies
from workbench.inputs.checks.funds import review_fund
from workbench.inputs.checks.repeats import review_causes, review_expenses
from workbench.inputs.checks.states import review_states
from workbench.inputs.sheets.bases import Bases
from workbench.inputs.sheets.schedules import Schedules
from workbench.model.bases import ANNUITY, DEATH, MATURITY, Basis, Decrement, Expense
from workbench.model.line_sheets import POLICYHOLDER
from workbench.model.model import Settings
from workbench.model.products import OWN_FREQUENCY, Product
from workbench.model.sheets import ACCUMULATING, PRODUCTS
from workbench.model.state_sheets import ON_BASES
from workbench.problems import Log

_OF_PROFIT_BASIS = ("Tax rate", "Interest on capital", "Risk-free rate", "Risk adjustment")


@dataclass(frozen=True)
class InUse:
    """A product that has policies, and the bases that running them takes."""

    product: Product
    policies: Policies
    annual: bool

    @property
    def solves_premiums(self) -> bool:
        return bool(np.isnan(self.policies["premium"]).any())

    @property
    def bases(self) -> tuple[Basis, ...]:
        return self.product.bases(pricing=self.solves_premiums)


def require_sum_assured(use: InUse, log: Log) -> None:
    """A blank sum assured is a problem where an expense or a bonus is a share of it."""
    shares = [expense.of_sum_assured for basis in use.bases for expense in basis.expenses]
    if not use.product.has_fund:
        with_bonuses = (basis for basis in use.bases if use.product.uses("bonuses", basis))
        rows = [row for basis in with_bonuses for row in basis.bonuses]
        shares += [row.get(name) for row in rows for name in ("Bonus rate", "Interim bonus")]
    if share := next((share for share in shares if share and share.constant != 0), None):
        for index in np.flatnonzero(np.isnan(use.policies["sum_assured"]))[:MOST_POLICIES_NAMED].tolist():
            found = f"Sum assured is blank, and {share.field.name} ({share.cell.within_file}) needs it."
            log.problem(use.policies.cell(index, "sum_assured"), found, "Fill it in; type 0 for zero.", "needed")


def review_product(use: InUse, stated: Collection[str], log: Log) -> None:
    """`stated` holds the keys of the rows of Products that this product fills in."""
    product = use.product
    for role, basis, needed in (
        ("Pricing basis", product.pricing_basis, use.solves_premiums),
        ("Reserving basis", product.reserving_basis, product.calculates_reserves),
    ):
        usual = str(PRODUCTS[role].default)
        if needed and key(role) not in stated and key(basis.name) != key(usual):
            found = f"There is no '{usual}' basis, so {usual.lower()} uses the profit basis, '{basis.name}'."
            log.warn(basis.cell, found, f"To choose another basis, name it in the '{role}' row of Products.", role)
    _review_benefits(use, log)
    _review_bonuses(use, log)
    _review_delay(use, log)
    review_states(product, use.policies, stated, log)
    review_causes(product, use.bases, log)
    for basis in use.bases:
        review_expenses(product, basis, log)
        if product.has_any_fund:
            review_fund(product, basis, log)
        _review_years(basis, use.annual, log)


def _review_delay(use: InUse, log: Log) -> None:
    product, moves = use.product, (Transitions(use.product, basis) for basis in use.bases)
    if product.claim_delay and not any(own.costs(move) for own in moves for move in own.every if move.is_claim):
        found = f"Claim delay in months has no effect on '{product.name}'."
        log.warn(product.cell, found, "It does not delay a surrender, a maturity or an annuity.", "idle delay")


def _review_years(basis: Basis, annual: bool, log: Log) -> None:
    """What a basis leaves out before a row starts, or once the next one has."""
    if basis.charges and (first := basis.charges[0]).from_year > 1:
        found = f"There are no charges before year {first.from_year}, and allocation is 100%."
        log.warn(first.cell, found, about="late charges")
    for expense in basis.expenses:
        first_year = max(expense.from_year, 1 + (expense.when == "renewal" and annual))
        if basis.expense_inflation and expense.amount and (expense.inflates_from or 0) > first_year:
            found = f"Before year {expense.inflates_from} this amount is charged as typed, and is not deflated."
            log.warn(
                expense.cell, found, "To deflate it, give the amount in the prices of its first year.", "not deflated"
            )
    for earlier, row in (*pairwise(basis.charges), *pairwise(basis.bonuses)):
        kept = {formula.field for formula in row.own_formulas()}
        for formula in earlier.own_formulas():
            if formula.field not in kept and formula.constant != (formula.field.default or 0):
                default = "100%" if formula.field.default else "zero"
                found = f"{formula.field.name} is blank, so it is {default} from year {row.from_year}."
                advice = f"The value in row {earlier.cell.row} does not continue. Repeat it here if it still applies."
                log.warn(replace(formula.cell, row=row.cell.row), found, advice, "not carried on", formula.field.name)


def _review_benefits(use: InUse, log: Log) -> None:
    product, policies = use.product, use.policies
    causes = {cause for basis in use.bases for cause in basis.decrements}
    if product.states:
        transitions = (transition for basis in use.bases for transition in Transitions(product, basis).every)
        causes |= {name for transition in transitions for name in (transition.name, transition.event)}
    matures_in_a_state = any(state.maturity_benefit for state in product.states)
    pays_by_line = any(row.payee == POLICYHOLDER for row in product.profit_basis.lines)
    if not (product.has_any_fund or product.benefits or product.pays_annuity or matures_in_a_state or pays_by_line):
        advice = "Set a Death benefit, for example to sum_assured."
        log.warn(product.cell, f"'{product.name}' pays no benefit.", advice, "no benefit", f"'{product.name}'")
    is_limited = policies["premium_term"] < np.nan_to_num(policies["term"], nan=np.inf)
    stops_early = product.premium_frequency == "single" or is_limited.any()
    for cause, formula in (*product.benefits.items(), *([(ANNUITY, product.annuity)] if product.annuity else [])):
        if cause not in (*causes, MATURITY, ANNUITY):
            found = f"{formula.field.name} is never paid: '{product.name}' has no {cause} decrement."
            log.warn(formula.cell, found, "Add one in Decrements, under that name.", "never paid", formula.field.name)
        if cause == MATURITY and not product.ends_when and np.isnan(policies["term"]).any():
            log.warn(formula.cell, "A policy with a blank Term is for whole life, so it never matures.")
        if "premium" in formula.variables and stops_early:
            found = f"{formula.field.name} uses premium, which is zero after premiums have stopped."
            log.warn(
                formula.cell, found, "If that is not intended, use initial_premium or premiums_paid.", "premium stops"
            )
        absent = {
            "reserve": product.reserves == "none",
            "fund": not product.has_fund,
            "funds": not product.has_any_fund,
            "bonuses": product.has_fund
            or not any(
                row.get(name) for row in product.profit_basis.bonuses for name in ("Bonus rate", "Interim bonus")
            ),
        }
        for name in (name for name in sorted(formula.variables) if absent.get(name)):
            found = f"{formula.field.name} uses {name}, which is always zero for '{product.name}'."
            log.warn(formula.cell, found, about=("always nil", name))
    if product.premium_rule and not use.solves_premiums:
        log.warn(product.premium_rule.cell, "Premium rule has no effect: every policy's premium is given.")
    if product.premium_frequency == "single" and product.premium_increase:
        log.warn(product.premium_increase.cell, "Premium increase has no effect on a single premium.")


def _bonus_rates(basis: Basis) -> list[tuple[int, list[str]]]:
    """As they were typed, with the first year of each row."""
    names = ("Bonus rate", "Bonus on bonus")
    return [(row.from_year, [rate.text for rate in map(row.get, names) if rate]) for row in basis.bonuses]


def _review_bonuses(use: InUse, log: Log) -> None:
    product = use.product
    if product.type in ACCUMULATING and not product.profit_basis.bonuses:
        basis = product.profit_basis.name
        found = f"'{product.name}' has no row in Bonuses on the basis '{basis}', so no bonus is added to its fund."
        log.warn(product.cell, found, "Add a row for it. The rate may be 0.", "no bonuses", f"'{product.name}'")
    reserves_bonuses = product.calculates_reserves and product.uses("bonuses", product.profit_basis)
    rates_differ = _bonus_rates(product.profit_basis) != _bonus_rates(product.reserving_basis)
    if reserves_bonuses and rates_differ and not product.has_fund:
        found = f"The reserves of '{product.name}' allow for bonuses at the reserving basis's rates from issue."
        advice = "They do not follow the bonuses declared on the profit basis."
        log.warn(product.cell, found, advice, "reserved bonuses")


def _has_effect(formula: Formula, product: Product, basis: Basis) -> bool:
    declared = formula.field
    if declared.types and product.type not in declared.types:
        return False
    if declared.key == "terminal_bonus":
        return product.uses("terminal_bonus", basis)
    if declared.key == "interim_bonus":
        return product.bonus_vesting == "end of year" and product.uses("bonuses", basis)
    if declared.key in ("bonus_rate", "bonus_on_bonus") and not product.has_fund:
        method_fits = declared.key == "bonus_rate" or product.bonus_method == "super-compound"
        return method_fits and product.uses("bonuses", basis)
    return True


def review_rows(schedules: Schedules, uses: Iterable[InUse], log: Log) -> None:
    """Warn of rows that apply to something that is run, and yet change nothing."""
    pairs = [(use.product, basis) for use in uses for basis in use.bases]
    for scoped in schedules.bonuses:
        applied = [(product, basis) for product, basis in pairs if scoped.row in basis.bonuses]
        for formula in scoped.row.own_formulas():
            if applied and formula.constant != 0 and not any(_has_effect(formula, *pair) for pair in applied):
                advice = "Check the product's Type and Bonus method, and that a benefit uses bonuses or terminal_bonus."
                advice += " Bonus vesting must be end of year." if formula.field.key == "interim_bonus" else ""
                log.warn(formula.cell, f"{formula.field.name} has no effect.", advice, "idle bonus", formula.field.name)
    for charges in schedules.charges:
        products = [product for product, basis in pairs if charges.applies(key(basis.name), key(product.name))]
        if products and not any(product.has_fund for product in products):
            log.warn(charges.row.cell, "These charges have no effect: a conventional product has no fund.")
    in_use = {row for _, basis in pairs for row in basis.rows}
    for other in schedules.every_row:
        row, applies = other.row, any(other.applies(key(basis.name), key(product.name)) for product, basis in pairs)
        if isinstance(row, Expense | Decrement) and row.state and applies and row not in in_use:
            log.warn(row.cell, "This row has no effect: no policy that it applies to can be in its State.")
    for expense in (scoped.row for scoped in schedules.expenses if not scoped.row.at_start):
        applied = [(product, basis) for product, basis in pairs if expense in basis.expenses]
        if applied and not any(_is_charged(expense, *pair) for pair in applied):
            found = f"This expense is never charged: it depends on a {expense.when} payment, and none is made."
            advice = (
                "Check the benefits and decrements, and any State: for a transition, State is the state that the "
                "policy leaves. "
            )
            advice += "To charge it where nothing is paid, add a column Charged on and type every exit."
            log.warn(expense.cell, found, advice, "never charged")


def _is_charged(expense: Expense, product: Product, basis: Basis) -> bool:
    events = [
        event for event in (*basis.decrements, DEATH, MATURITY) if product.has_any_fund or event in product.benefits
    ]
    if product.states:
        transitions, only_on_benefit = Transitions(product, basis), list(expense.own_formulas()) == [expense.of_benefit]
        has_maturity = MATURITY in events or any(state.maturity_benefit for state in product.states)
        events = [MATURITY] if has_maturity else []
        for move in (move for move in transitions.every if expense.state in ("", move.source)):
            pays = transitions.benefit(move) or transitions.takes_fund(move)
            if pays if only_on_benefit else transitions.costs(move):
                events.append(move.event)
    return any(map(expense.goes_with, [*events, ANNUITY] if product.pays_annuity else events))


def review_unused(
    products: Collection[Product], uses: Iterable[InUse], bases: Bases, offered: Collection[str], log: Log
) -> None:
    """Warn of products, bases and assumptions that nothing uses. `offered` names the products of alterations."""
    sold = [use.product.name for use in uses]
    for product in (product for product in products if product.name not in sold and product.name not in offered):
        log.warn(product.cell, f"No policy has the product '{product.name}'.", "", "unsold", f"'{product.name}'")
    named = [(p, basis) for p in products for basis in (p.profit_basis, p.pricing_basis, p.reserving_basis)]
    for name, record in bases.records.items():
        roles = [(product, basis) for product, basis in named if key(basis.name) == name]
        if not roles:
            advice = "Name it in a product's Pricing basis, Reserving basis or Profit basis row."
            shown = f"'{record.applies_to}'"
            log.warn(record.cell, f"No product uses the basis {shown}.", advice, "unused basis", shown)
            continue
        needed = {
            "Fund growth": any(product.earns_fund_growth(product.profit_basis) for product in products),
            "Expense inflation": any(row.amount and row.inflates_from for _, basis in roles for row in basis.expenses),
            **{field.name: any(product.has_two_lives for product, _ in roles) for field in ON_BASES},
            **dict.fromkeys(_OF_PROFIT_BASIS, any(basis is product.profit_basis for product, basis in roles)),
        }
        for field, is_needed in needed.items():
            if not is_needed and record.given(field) and record.entry(field).value != 0:
                found = f"Nothing uses {field} on the basis '{record.applies_to}'."
                log.warn(record.entry(field).cell, found, "", "unused assumption", field)


def in_use(policies: Policies, products: Mapping[str, Product], settings: Settings) -> list[InUse]:
    codes = policies.columns["product"].codes
    sold = ((product, policies.take(codes == code)) for code, product in enumerate(products.values()))
    paid = (group for product, own in sold for group in _by_frequency(product, own))
    return [InUse(product, own, settings.step == "annual") for product, own in paid if len(own)]


def _by_frequency(product: Product, policies: Policies) -> list[tuple[Product, Policies]]:
    """Policies with a premium frequency of their own are checked as if their product had it."""
    if OWN_FREQUENCY not in policies.columns:
        return [(product, policies)]
    usual = 0 if product.premium_frequency == "single" else product.premiums_per_year
    times = np.nan_to_num(policies[OWN_FREQUENCY], nan=usual).astype(np.int64)
    return [(product.paid(n), policies.take(times == n)) for n in np.flatnonzero(np.bincount(times)).tolist()]
