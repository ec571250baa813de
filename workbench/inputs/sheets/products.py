"""The Products sheet."""

from collections.abc import Iterable
from dataclasses import replace

from workbench.contracts.states.memory import with_memory
from workbench.formulas.expressions import Number
from workbench.formulas.formula import Formula
from workbench.formulas.names import key, suggest
from workbench.inputs.checks.capital import check_capital
from workbench.inputs.checks.lines import check_lines
from workbench.inputs.checks.states import check_reachable, check_states
from workbench.inputs.sheets.bases import Bases, Shape
from workbench.inputs.sheets.lives import read_lives
from workbench.inputs.sheets.records import Record, keyword
from workbench.inputs.sheets.schedules import Schedules
from workbench.model.bases import DEATH, MATURITY, Basis
from workbench.model.line_sheets import FUND
from workbench.model.model import Settings
from workbench.model.products import Product
from workbench.model.sheets import PAYMENTS_PER_YEAR, PRODUCTS, RESERVE_METHODS, VOLUNTARY_EXITS


def is_benefit(name: str) -> bool:
    return name.endswith("_benefit")


def read_product(record: Record, bases: Bases, schedules: Schedules, settings: Settings) -> Product | None:
    """The product, unless it is too faulty to project."""
    product_type = record.choice("Type")
    has_fund, typed = product_type != "conventional", record.sound
    own_states = tuple(schedules.own_states.of(record.applies_to).values())
    pays_annuity = any(record.given(f"Annuity{whose}") for whose in ("", " to life 1 alone", " to life 2 alone"))
    pays_annuity |= any(state.annuity for state in own_states)

    def matters(name: str) -> bool:
        return not typed or not PRODUCTS[name].types or product_type in PRODUCTS[name].types

    def choice(name: str) -> str:
        """Read and check a choice, but list it among the assumptions only where it has a bearing."""
        listed = len(record.context.readings)
        word = record.choice(name)
        if not matters(name) or (name.startswith("Annuity") and not pays_annuity):
            del record.context.readings[listed:]
            if word != PRODUCTS[name].default:
                found = f"{name} has no effect on '{record.applies_to}'."
                record.warn(name, found, "Clear it, or check the product's other rows.", "idle choice", name)
        return word

    unit_price = record.number("Unit price") if record.given("Unit price") else None
    record.note(PRODUCTS["Unit price"], unit_price)
    claim_delay = record.number("Claim delay in months")
    record.note(PRODUCTS["Claim delay in months"], claim_delay)
    if 0 < (claim_delay or 0) < 0.2:
        found = f"The delay is {claim_delay:g} months, which is less than a week."
        record.warn("Claim delay in months", found, "For two months, type 2.", "short delay")
    terms = {
        "premium_frequency": choice("Premium frequency"),
        "annuity_timing": choice("Annuity timing"),
        "claims_paid": choice("Claims paid"),
        "negative_reserves": choice("Negative reserves"),
        "bonus_method": choice("Bonus method"),
        "bonus_vesting": choice("Bonus vesting"),
        "bonus_added_as": choice("Bonus added as"),
        "policy_fee_timing": choice("Policy fee timing"),
    }
    annuity_frequency = choice("Annuity frequency")
    premium_increase, benefits = record.formula("Premium increase"), _benefits(record, schedules)
    annuity, guarantee = record.formula("Annuity"), record.formula("Annuity guarantee")
    reserves, premium_rule = _reserves(record), record.formula("Premium rule")
    payable, ends_when = record.formula("Premium payable"), record.formula("Ends when")
    is_method = keyword(record.entry("Required capital").value, PRODUCTS["Required capital"].choices)
    capital = record.choice("Required capital") if is_method else record.formula("Required capital")
    coverage_units = record.formula("Coverage units")
    has_own_fund = any(
        row.line.when == FUND and row.product in ("", key(record.applies_to)) for row in schedules.lines.rows
    )
    lives = read_lives(record, benefits, annuity, has_fund=has_fund or has_own_fund)
    if lives.states and own_states:
        found = "This product has States of its own too."
        record.refuse("Lives", found, "Clear this, or describe both lives in States.")
    states = own_states or lives.states
    benefits |= dict(lives.benefits) | schedules.own_states.benefits(record.applies_to)
    if reserves == "none" and (given := next((state.reserve for state in states if state.reserve), None)):
        reserves = replace(given, text="0", tree=Number(0.0))
    names = _basis_names(record, bases)
    if names is None:
        return None
    in_force = [state.key for state in states if not state.ends_policy]
    shape = Shape(record.applies_to, has_fund, bool(lives.states), in_force)
    applied: dict[str, Basis] = {name: bases.for_product(name, shape, schedules) for name in dict.fromkeys(names)}
    if not (has_fund or has_own_fund):
        benefits = _nil_benefits(applied.values()) | benefits
    product = Product(
        record.cell,
        name=record.applies_to,
        type=product_type,
        premium_increase=premium_increase,
        premium_payable=payable,
        ends_when=ends_when,
        premium_rule=premium_rule,
        premiums_per_year=PAYMENTS_PER_YEAR.get(terms["premium_frequency"], 1),
        annuity_payments_per_year=PAYMENTS_PER_YEAR[annuity_frequency],
        benefits=benefits,
        annuity=annuity,
        annuity_guarantee=guarantee,
        reserves=reserves,
        required_capital=capital,
        coverage_units=coverage_units,
        treaties=schedules.treaties.of(record.applies_to),
        unit_price=unit_price,
        claim_delay=(claim_delay or 0.0) / 12,
        pricing_basis=applied[names[0]],
        reserving_basis=applied[names[1]],
        profit_basis=applied[names[2]],
        history=None,
        longest_stay=2,
        is_sold_later=False,
        asset_share_basis=None,
        lives=lives.word,
        states=states,
        reversion=lives.reversion,
        **terms,
    )
    _check(record, product, settings)
    check_capital(record, product)
    if states and record.sound and states[0].key in in_force:
        product = with_memory(product)
        check_states(record, product, settings)
        if own_states and not record.context.log.problems:
            check_reachable(product, record.context.log)
    elif states:
        return None
    return product if record.sound and check_lines(product, settings, record.context.log) else None


def _benefits(record: Record, schedules: Schedules) -> dict[str, Formula]:
    benefits = {}
    known = (DEATH, MATURITY, *VOLUNTARY_EXITS[::2], *schedules.decrements)
    for name in filter(is_benefit, record.entries):
        spelt = name.removesuffix("_benefit")
        cause = spelt if record.given(f"{schedules.cause(spelt)}_benefit") else schedules.cause(spelt)
        label = name.replace("_", " ").capitalize()
        declared = PRODUCTS.find(name) or replace(PRODUCTS["Surrender benefit"], name=label)
        if formula := record.formula(name, declared):
            benefits[cause] = formula
            if cause not in known:
                advice = suggest(label, [f"{other.replace('_', ' ').capitalize()} benefit" for other in known])
                record.refuse(name, f"{label} is given, but Decrements has no cause '{cause}'.", advice)
    return benefits


def _nil_benefits(bases: Iterable[Basis]) -> dict[str, Formula]:
    """An exit that bears an expense must be projected as a claim, even if it has no benefit."""
    return {
        cause: Formula("0", Number(0.0), replace(PRODUCTS["Death benefit"], name=f"{cause} benefit"), expense.cell)
        for basis in bases
        for expense in basis.expenses
        for cause in (*basis.decrements, MATURITY)
        if expense.on_every_exit and expense.goes_with(cause) and (cause, expense.when) != (MATURITY, "claim")
    }


def _reserves(record: Record) -> str | Formula:
    if not record.given("Reserves") or keyword(record.entry("Reserves").value, RESERVE_METHODS):
        return record.choice("Reserves")
    return record.formula("Reserves") or "none"


def _basis_names(record: Record, bases: Bases) -> tuple[str, str, str] | None:
    """The keys of the pricing, reserving and profit bases."""
    chosen: dict[str, str] = {}
    for role in ("Profit basis", "Pricing basis", "Reserving basis"):
        spelt, how = record.text(role), ""
        name = key(spelt)
        if name in bases.names or not bases.names:
            pass
        elif record.given(role):
            record.refuse(role, f"There is no basis '{spelt}'.", suggest(spelt, bases.names.values()))
        elif len(bases.names) == 1:
            name, how = next(iter(bases.names)), " (the only basis)"
        elif role == "Profit basis":
            advice = f"Give a basis that name, or name one of {', '.join(bases.names.values())} in a '{role}' row."
            record.refuse(role, f"There is no basis '{spelt}' for the profit test of '{record.applies_to}'.", advice)
        else:
            name, how = chosen["Profit basis"], f" (falls back to the profit basis: there is no '{spelt}')"
        chosen[role] = name
        record.note(PRODUCTS[role], bases.names.get(name, spelt) + how)
    if not all(name in bases.names for name in chosen.values()):
        return None
    return chosen["Pricing basis"], chosen["Reserving basis"], chosen["Profit basis"]


def _check(record: Record, product: Product, settings: Settings) -> None:
    """Refuse terms that cannot go together."""
    frequencies = {"Premium frequency": product.premiums_per_year}
    frequencies |= {"Annuity frequency": product.annuity_payments_per_year} if product.pays_annuity else {}
    for name in (name for name, per_year in frequencies.items() if per_year > settings.steps_per_year):
        found = f"{name} is {record.entry(name).value}, but the step is annual."
        record.refuse(name, found, "Set Step to monthly in Settings.")
    if product.annuity_guarantee and product.annuity_guarantee.constant != 0 and not product.annuity:
        record.refuse("Annuity guarantee", "There is a guarantee but no Annuity.", "Give the annuity, or clear this.")
    if product.premium_payable and (product.premium_increase or (product.has_tariff and product.premium_rule)):
        other = "Premium increase" if product.premium_increase else "Premium rule"
        record.refuse(
            other, f"{other} is given, but Premium payable already gives every year's premium.", "Clear one of them."
        )
    if product.has_any_fund and product.annuity:
        found = f"The insurer pays the Annuity of '{product.name}', and it does not come out of the fund."
        record.warn("Annuity", found, "For an income drawn from the fund, use a row in Lines.", "annuity and fund")
    if product.has_fund and product.has_net_premium:
        found = f"A {product.type} product cannot have net premium reserves."
        record.refuse("Reserves", found, "For a non-unit reserve use zeroised, gross premium, or a formula.")
    death = product.benefits.get(DEATH)
    for formula in (formula for formula in product.formulas_with_bases if "asset_share" in formula.variables):
        if product.states or any(map(product.sees_reserves, product.bases(pricing=True))):
            other = "has two lives or states" if product.states else "uses reserve too"
            found = f"This uses asset_share, and '{product.name}' {other}."
            record.context.log.problem(formula.cell, found, "They cannot be used together.")
            record.sound = False
    for basis in product.bases(pricing=True):
        is_charged = any(row.get("Mortality charge") for row in basis.charges)
        if is_charged and death and death.variables & {"reserve", "opening_reserve", "asset_share"}:
            found = "The death benefit uses reserve or asset_share, and so would the mortality charge: "
            found += "that is circular."
            record.refuse("Death benefit", found, "Base the benefit on the fund instead.")
        if product.bonus_method == "super-compound" and not product.has_fund:
            for row in (row for row in basis.bonuses if row.get("Bonus rate") and not row.get("Bonus on bonus")):
                found = f"'{product.name}' has super-compound bonuses, but this row has no Bonus on bonus."
                record.context.log.problem(row.cell, found, "Fill it in; type 0 for zero.")
