"""Changes any assumption of a model, by its name."""

from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from workbench.formulas import fields as limits
from workbench.formulas.expressions import Call, Column, Node, Number, Variable
from workbench.formulas.fields import Field
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.improvement import Improved
from workbench.formulas.names import key, suggest
from workbench.model import capital_sheets as capital
from workbench.model.bases import DEATH, MATURITY, Assumptions, Basis, Decrement, Rates
from workbench.model.extract import basis_rating, with_own_rating
from workbench.model.line_sheets import FUND, LINES, OUTSIDE, PREMIUM_PAYABLE
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.model.sheets import BASES, BONUSES, CHARGES, LAPSED, PRODUCTS, VOLUNTARY_EXITS
from workbench.problems import Cell, InputError, refusal

TRIAL = "(trial)"  # a Policies column that no user can have, holding the value being tried for each policy
_RATES = ("interest", "fund_growth", "expense_inflation", "tax_rate", "risk_discount_rate")
_ON_BASIS = ("age_rating", *_RATES, "common_shock")
_ON_ROWS = {"charges": CHARGES, "bonuses": BONUSES}
_OF_EXPENSE = ("amount", "of_premium", "of_sum_assured", "of_fund", "of_benefit")

A = TypeVar("A", bound=Assumptions)
Edit = Callable[[Formula | None, Field], Formula | None]


@dataclass(frozen=True)
class Stress:
    """An assumption, in every place where it is given. `apply` returns a product with those formulas edited."""

    name: str
    declared: Field
    on_basis: Callable[[Basis, Product, Edit], Basis] | None = None
    on_product: Callable[[Product, Edit], Product] | None = None
    is_contractual: bool = False  # a term of the contract, and so the same on every basis

    def apply(self, product: Product, edit: Edit, *, reserves_move: bool) -> Product:
        if self.on_product:
            return self.on_product(product, edit)
        assert self.on_basis
        roles = ["profit_basis", "reserving_basis"] if reserves_move else ["profit_basis"]
        if self.is_contractual:
            roles = ["profit_basis", "reserving_basis", "pricing_basis"]
        edited = {basis: self.on_basis(basis, product, edit) for basis in {getattr(product, role) for role in roles}}
        changes: dict[str, Any] = {role: edited[getattr(product, role)] for role in roles}
        return replace(product, **changes)

    def formulas(self, products: Iterable[Product]) -> list[Formula | None]:
        """Its current formula in each place where it could be stressed."""
        formulas: list[Formula | None] = []

        def note(formula: Formula | None, declared: Field) -> Formula | None:
            formulas.append(formula)
            return formula

        for product in products:
            self.apply(product, note, reserves_move=False)
        return formulas


def sold(inputs: Inputs) -> list[Product]:
    codes = set(np.unique(inputs.policies.columns["product"].codes).tolist())
    return [product for code, product in enumerate(inputs.products.values()) if code in codes]


def _edited(owner: A, names: Iterable[str], edit: Edit, declared: Field) -> A:
    changes: dict[str, Any] = {name: edit(getattr(owner, name), declared) for name in names}
    return replace(owner, **changes)


def find_named(name: str, inputs: Inputs, cell: Cell) -> Stress:
    """What a user means by a name: one of their own lines, or else an assumption. "Interest line" is always a line."""
    rows = [row for product in sold(inputs) for row in product.profit_basis.lines if row.formula]
    if not (named := [row for row in rows if key(name) in (row.key, f"{row.key}_line")]):
        return find_stress(name, inputs, cell, [row.name for row in rows])
    line, is_ours_too = named[0], False
    with suppress(InputError):
        is_ours_too = key(name) == line.key and any(find_stress(name, inputs, cell).formulas(sold(inputs)))
    if is_ours_too:
        found = f"'{name}' is both a line ({line.cell.within_file}) and another assumption."
        raise refusal(cell, found, f"For the line, type '{name} line'. For the other assumption, rename the line.")

    def on_basis(basis: Basis, product: Product, edit: Edit) -> Basis:
        rows = (
            _edited(row, ["formula"], edit, row.formula.field) if row.key == line.key and row.formula else row
            for row in basis.lines
        )
        return replace(basis, lines=tuple(rows))

    # Money from or to outside, such as growth or commission, is an assumption. Any other row is a term of the contract.
    is_contractual = not any(OUTSIDE in (row.payer, row.payee) for row in named)
    return Stress(line.name, LINES["Formula"], on_basis, is_contractual=is_contractual)


def find_stress(name: str, inputs: Inputs, cell: Cell, also: Iterable[str] = ()) -> Stress:
    """One of our assumptions. Raises InputError, at `cell`, if none has that name; `also` are more names to suggest."""
    spelt, bases = key(name), [product.profit_basis for product in inputs.products.values()]
    causes = {DEATH, *(cause for basis in bases for cause in basis.decrements)}
    causes |= {move.partition(">")[2] for basis in bases for move in basis.transitions}
    if (declared := BASES.find(name)) and declared.key in _ON_BASIS:
        own = declared
        return Stress(own.name, own, lambda basis, product, edit: _on_basis(basis, product, own, edit))
    moves = {move for basis in bases for move in basis.transitions}
    if chosen := {move for move in moves if spelt in _names_of(move)}:
        return Stress(name, BASES["Mortality"], lambda basis, product, edit: _of_causes(basis, chosen, edit))
    if spelt == "mortality_2":
        return Stress(name, BASES["Mortality"], lambda basis, product, edit: _of_causes(basis, {spelt}, edit))
    if spelt in ("mortality", *causes, *VOLUNTARY_EXITS):
        chosen = {DEATH} if spelt == "mortality" else {spelt} & causes or causes & {*VOLUNTARY_EXITS, *LAPSED}
        return Stress(name, BASES["Mortality"], lambda basis, product, edit: _of_causes(basis, chosen, edit))
    for group, sheet in _ON_ROWS.items():
        if (declared := sheet.find(name)) in sheet.fields[3:] and declared:
            return _on_rows(group, declared)
    if (stress := _of_capital(name, inputs, cell)) is not None:
        return stress
    if spelt == "premium_payable":
        return Stress("Premium payable", PREMIUM_PAYABLE, on_product=_of_premium_payable)
    if spelt == "annuity":
        return Stress("Annuity", PRODUCTS["Annuity"], on_product=_of_annuity)
    if chosen := {move for move in moves if spelt.removesuffix("_benefit") in _names_of(move)}:
        return Stress(name, PRODUCTS["Death benefit"], on_product=lambda p, edit: _of_given(p, chosen, edit))
    if (event := spelt.removesuffix("_benefit")) != spelt and event in (MATURITY, *causes, *VOLUNTARY_EXITS):
        events = {event} & {MATURITY, *causes} or causes & set(VOLUNTARY_EXITS)
        return Stress(name, PRODUCTS["Death benefit"], on_product=lambda p, edit: _of_benefit(p, events, edit))
    # Items come last: one may share its name with a cause or a benefit, and is then told apart by "expenses".
    items = {key(expense.item): expense.item for basis in bases for expense in basis.expenses}
    item = spelt if spelt in items else spelt.removesuffix("_expenses")
    if spelt == "expenses" or item in items:
        amount = Field(name, limits.Kind.FORMULA, "")
        return Stress(name, amount, lambda basis, product, edit: _of_expenses(basis, item, edit))
    known = [BASES[name].name for name in ("Mortality", *_ON_BASIS)]
    known += [*sorted(causes - {DEATH}), *sorted(_names_of(move)[0].replace("_", " ") for move in moves)]
    known += ["Expenses", *items.values(), "Annuity", "Death benefit", "Premium", "Sum assured"]
    known += [declared.name for sheet in (CHARGES, BONUSES) for declared in sheet.fields[3:]]
    raise refusal(cell, f"'{name}' is not an assumption that can be changed.", suggest(name, [*known, *also]))


def _of_capital(name: str, inputs: Inputs, cell: Cell) -> Stress | None:
    """A blank rate means Interest, so its stress starts from Interest. A treaty's name means its Rate."""
    if (declared := BASES.find(name)) in capital.ON_BASES and declared:
        field, is_rate = declared.key.replace("-", "_"), declared.limits is limits.RATE

        def on_basis(basis: Basis, product: Product, edit: Edit) -> Basis:
            changes: dict[str, Any] = {
                field: edit(getattr(basis, field) or (basis.interest if is_rate else None), declared)
            }
            return replace(basis, **changes)

        return Stress(declared.name, declared, on_basis)

    def of_capital(product: Product, edit: Edit) -> Product:
        if isinstance(product.required_capital, str):
            raise refusal(
                cell,
                f"The capital of '{product.name}' is calculated by the Solvency I rules.",
                "Only a formula can be changed.",
            )
        return _edited(product, ["required_capital"] * bool(product.required_capital), edit, PRODUCTS[name])

    def of_treaty(product: Product, edit: Edit) -> Product:
        treaties = (
            _edited(treaty, [column.key], edit, column)
            if key(treaty.name) == own and (treaty.rate or column.key != "rate")
            else treaty
            for treaty in product.treaties
        )
        return replace(product, treaties=tuple(treaties))

    for own in {key(treaty.name) for product in inputs.products.values() for treaty in product.treaties}:
        for column in capital.REINSURANCE.fields[3:]:
            if key(name) == f"{own}_{column.key}" or (key(name), column.key) == (own, "rate"):
                return Stress(name, column, on_product=of_treaty)
    return (
        Stress("Required capital", PRODUCTS[name], on_product=of_capital) if key(name) == "required_capital" else None
    )


def _of_causes(basis: Basis, causes: set[str], edit: Edit) -> Basis:
    """A stress of death applies to both lives, and in every state."""

    def edited(rows: tuple[Decrement, ...], *names: str) -> tuple[Decrement, ...]:
        return tuple(_edited(row, ["rate"], edit, row.rate.field) for row in rows) if causes & set(names) else rows

    return replace(
        basis,
        decrements={cause: edited(rows, cause) for cause, rows in basis.decrements.items()},
        mortality_2=edited(basis.mortality_2, DEATH, "mortality_2"),
        transitions={move: edited(rows, move, move.partition(">")[2]) for move, rows in basis.transitions.items()},
    )


def _names_of(move: str) -> list[str]:
    """The names of a transition, such as healthy to sick."""
    source, _, to = move.partition(">")
    return [f"{source}_to_{name}" for name in (("dead", DEATH) if to == DEATH else (to,))]


def _on_basis(basis: Basis, product: Product, declared: Field, edit: Edit) -> Basis:
    for_two = {"age_rating": ["age_rating", "age_rating_2"]}.get(declared.key, [declared.key])
    for_one = [] if declared.key == "common_shock" else [declared.key]
    edited: Basis = _edited(basis, for_two if product.has_two_lives else for_one, edit, declared)
    return edited


def _of_states(product: Product, name: str, edit: Edit) -> Product:
    """Where a state has an amount of its own, other than zero."""
    owns = [(state, getattr(state, name)) for state in product.states]
    states = tuple(_edited(s, [name], edit, own.field) if own and own.constant != 0 else s for s, own in owns)
    return replace(product, states=states)


def _of_premium_payable(product: Product, edit: Edit) -> Product:
    return _edited(product, ["premium_payable"], edit, PREMIUM_PAYABLE) if product.premium_payable else product


def _of_annuity(product: Product, edit: Edit) -> Product:
    product = _edited(product, ["annuity"], edit, PRODUCTS["Annuity"]) if product.annuity else product
    return _of_states(product, "annuity", edit)


def _of_given(product: Product, names: Container[str], edit: Edit) -> Product:
    """Lump sums on moves between states, other than zero."""
    benefits = {
        name: (edit(formula, formula.field) or formula) if name in names and formula.constant != 0 else formula
        for name, formula in product.benefits.items()
    }
    return replace(product, benefits=benefits)


def _of_expenses(basis: Basis, item: str, edit: Edit) -> Basis:
    def edited(expense: Any) -> Any:
        parts = {name: formula for name in _OF_EXPENSE if (formula := getattr(expense, name))}
        return replace(expense, **{name: edit(formula, formula.field) for name, formula in parts.items()})

    return replace(basis, expenses=tuple(edited(e) if item in ("expenses", key(e.item)) else e for e in basis.expenses))


def _of_benefit(product: Product, events: set[str], edit: Edit) -> Product:
    of_death = {name for name in product.benefits if ">" in name and (product.has_two_lives or name.endswith(">death"))}
    product = _of_given(product, of_death if DEATH in events else (), edit)
    product = _of_states(product, "maturity_benefit", edit) if MATURITY in events else product
    benefits = dict(product.benefits)
    for event in events & {MATURITY, DEATH, *product.profit_basis.decrements}:
        if event not in benefits and product.states and not product.has_any_fund:
            continue
        declared = PRODUCTS[f"{event if event in (DEATH, MATURITY) else 'Surrender'} benefit"]
        funds = "funds" if product.profit_basis.lines_at(FUND) else "fund"
        blank = Formula(funds, Variable(funds), declared, product.cell) if product.has_any_fund else None
        if edited := edit(benefits.get(event, blank), declared):
            benefits[event] = edited
    return replace(product, benefits=benefits)


def _on_rows(group: str, declared: Field) -> Stress:
    def edited(row: Rates, edit: Edit) -> Rates:
        formula = edit(row.get(declared.name), declared)
        return replace(row, formulas={**row.formulas, declared.name: formula}) if formula else row

    def on_basis(basis: Basis, product: Product, edit: Edit) -> Basis:
        if not (product.has_fund if group == "charges" else not declared.types or product.type in declared.types):
            return basis
        rows = getattr(basis, group)
        rows = rows if rows and rows[0].from_year == 1 else (Rates(basis.cell, 1, {}), *rows)
        changes: dict[str, Any] = {group: tuple(edited(row, edit) for row in rows)}
        return replace(basis, **changes)

    is_contractual = group == "charges" or declared.key == "guaranteed_rate"
    return Stress(declared.name, declared, on_basis, is_contractual=is_contractual)


def editor(how: str, value: Node, text: str, cell: Cell) -> Edit:
    """Scales, shifts or replaces a formula. A probability that is scaled or shifted stops at 0 and at 1."""

    def edit(formula: Formula | None, declared: Field) -> Formula | None:
        old: Node = formula.tree if formula else Number(float(declared.default or 0))
        old, improved = (old.rate, old) if isinstance(old, Improved) else (old, None)
        old, is_rated = basis_rating(old), basis_rating(old) is not old
        tree = value if how == "replace" else Call("*" if how == "scale" else "+", (old, value))
        if declared.limits is limits.PROBABILITY and how != "replace":
            tree = Call("MAX", (Number(0.0), Call("MIN", (Number(1.0), tree))))
        tree = replace(improved, rate=tree) if improved else tree
        tree = with_own_rating(tree) if is_rated else tree
        wording = text if how == "replace" else f"({formula.text if formula else 'blank'}), {how} {text}"
        return Formula(wording, tree, declared, cell)

    return edit


def with_stress(inputs: Inputs, stress: Stress, edit: Edit, *, reserves_move: bool, product: str = "") -> Inputs:
    products = {
        name: stress.apply(one, edit, reserves_move=reserves_move) if product in ("", name) else one
        for name, one in inputs.products.items()
    }
    return replace(inputs, products=products)


def on_trial(inputs: Inputs, stress: Stress, how: str, cell: Cell, *, reserves_move: bool) -> Inputs:
    """The model with this assumption taken from each policy's TRIAL column."""
    edit = editor(how, Column(TRIAL), "the value solved for", cell)
    return with_stress(inputs, stress, edit, reserves_move=reserves_move)


def how_reserved(inputs: Inputs) -> str:
    reserves = "moves too" if inputs.study_settings.reserves_move else "does not move"
    note = f"Premiums stay as priced, and the reserving basis {reserves}."
    if any(product.uses_solvency_two for product in sold(inputs)):
        note += " Solvency II reserves and the SCR are on the profit basis, so they move with it."
    return note
