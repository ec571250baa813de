"""Changes a column of Policies, and with it the cells that are calculated from it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, is_fractional
from workbench.engine.results import Results
from workbench.formulas.formula import Formula
from workbench.formulas.names import key, suggest
from workbench.formulas.policies import Policies, PolicyColumn
from workbench.model.experience import Experience
from workbench.model.model import Inputs, Reading
from workbench.model.products import OWN_FREQUENCY, Product
from workbench.model.sheets import IN_FORCE_COLUMNS, POLICIES
from workbench.problems import Cell, Log, argument, refusal


def policy_column(name: str, inputs: Inputs) -> str | None:
    """The key of the Policies column of amounts that has this name, if there is one."""
    declared = POLICIES.find(name)
    if declared:
        return declared.key if declared.key in ("premium", "sum_assured") else None
    return key(name) if key(name) in inputs.policies.columns.keys() - inputs.extract.spent else None


def refuse_tariff(column: str, products: Iterable[Product], cell: Cell) -> None:
    for product in (product for product in products if product.has_tariff and column == "premium"):
        found = f"The premiums of '{product.name}' come from Premium payable, so Premium has no effect."
        raise refusal(cell, found, "Use Premium payable instead of Premium.")


def as_priced(results: Results) -> Inputs:
    """The model with its premiums fixed."""
    return with_columns(results.inputs, premium=results.columns["premium"])


def only(inputs: Inputs, which: Integers | slice) -> Inputs:
    return replace(inputs, policies=inputs.policies.take(which))


def one_policy(inputs: Inputs, position: int) -> Inputs:
    """A model of one policy. Its own premium frequency, if any, is moved to its product, so a study can change it."""
    one = only(inputs, slice(position, position + 1))
    if OWN_FREQUENCY not in one.policies.columns or np.isnan(times := one.policies[OWN_FREQUENCY][0]):
        return one
    name = one.policies.columns["product"].text(0)
    one = replace(one, products={**one.products, name: one.products[name].paid(int(times))})
    return with_column(one, OWN_FREQUENCY, np.full(1, np.nan))


def of_products(inputs: Inputs, products: Iterable[str]) -> Inputs:
    """With the policies of these products alone, and the scenarios, alterations and experience that are about them."""
    codes = inputs.policies.columns["product"].codes
    sold = {key(name): (code, name) for code, name in enumerate(inputs.products) if (codes == code).any()}
    for name in (name for name in products if key(name) not in sold):
        advice = suggest(name, (name for _, name in sold.values()))
        raise refusal(argument("products", typed_as="--product"), f"No policy has the product '{name}'.", advice)
    chosen = dict(sold[key(name)] for name in products)
    places = np.flatnonzero(np.isin(codes, list(chosen)))
    kept, position = only(inputs, places), {old: new for new, old in enumerate(places.tolist())}
    if not kept.policies["detail"].any():
        kept = with_columns(kept, detail=(np.arange(places.size) < 2).astype(float))
    rows, settings = {0, *kept.policies.rows.tolist()}, inputs.study_settings
    changes = tuple(change for change in settings.changes if change.product in ("", *chosen.values()))
    altered = tuple(replace(a, position=position[a.position]) for a in settings.alterations if a.position in position)
    reading = Reading("Policies", "this run", "Products", ", ".join(chosen.values()), False, None)
    kept_to = f"This run includes only {', '.join(chosen.values())}. It leaves out every policy of the other products."
    return replace(
        kept,
        kept_to=kept_to if places.size < codes.size or inputs.kept_to else "",
        experience=Experience([row for row in inputs.experience.rows if row.policy_row in rows]),
        study_settings=replace(settings, changes=changes, alterations=altered),
        readings=(reading, *inputs.readings),
    )


def has_built_up(inputs: Inputs) -> Mask:
    """Which policies come with a fund or bonuses, that a projection from issue would not match."""
    columns = [inputs.policies[name] for name in ("current_fund", "accrued_bonuses", *_opening_columns(inputs))]
    return np.asarray(np.fmax.reduce(np.abs(columns)) > 0)


def _opening_columns(inputs: Inputs) -> set[str]:
    bases = (basis for product in inputs.products.values() for basis in product.bases(pricing=True))
    return {name for basis in bases for row in basis.lines for name in row.built_up_columns}


def from_issue(inputs: Inputs, which: Mask | bool = True) -> Inputs:
    """The model with these policies, or all policies, as new business. Their accumulated values are ignored."""
    in_force = which & (inputs.policies["duration_in_force"] > 0)
    columns = {name: np.where(in_force, 0.0, inputs.policies[name]) for name in _opening_columns(inputs)}
    return with_columns(
        inputs, **columns | {name: np.where(which, 0.0, inputs.policies[name]) for name in IN_FORCE_COLUMNS}
    )


def with_column(inputs: Inputs, column: str, values: Array, *, is_trial: bool = False) -> Inputs:
    return _changed(inputs, {column: values}, None if is_trial else Log())


def with_columns(inputs: Inputs, **columns: Array) -> Inputs:
    return _changed(inputs, columns, Log())


def _changed(inputs: Inputs, columns: dict[str, Array], log: Log | None) -> Inputs:
    """Raises InputError if a formula that follows these columns no longer makes sense."""
    policies, moved = inputs.policies, set(columns)
    for name, values in columns.items():
        if name in policies.columns:
            policies = policies.with_numbers(name, values)
        else:
            added = PolicyColumn(name, 0, values, np.broadcast_to(np.int32(-1), values.shape), ())
            policies = policies.with_column(name, added)
    formulas = {name: by_code for name, by_code in inputs.policy_formulas.items() if name not in columns}
    for name in (declared.key for declared in POLICIES.fields if declared.key not in columns):
        codes = policies.columns[name].codes
        if name == "premium_term" and "term" in moved:
            policies = policies.with_numbers(name, np.where(codes < 0, policies["term"], policies[name]))
            moved.add(name)
        for code, formula in formulas.get(name, {}).items():
            follows = formula.columns & moved or ("age" in formula.variables and "entry_age" in moved)
            if follows and (which := codes == code).any():
                numbers = policies[name].copy()
                numbers[which] = formula.at_issue(policies.take(which), log)
                policies = policies.with_numbers(name, numbers)
                moved.add(name)
                if log:
                    log.raise_problems()
                if name in ("term", "premium_term"):
                    _check_term(policies.take(which), name, formula, inputs.settings.steps_per_year)
    return replace(inputs, policies=policies, policy_formulas=formulas)


def _check_term(policies: Policies, name: str, formula: Formula, per_year: int) -> None:
    steps = policies[name] * per_year
    limit = policies["term"] + 1e-3
    unfit = (steps < 0.5) | is_fractional(steps) | (policies[name] > limit)
    if unfit.any():
        first = int(unfit.argmax())
        found = (
            f"In this study, {formula.field.name} '{formula.text}' equals {policies[name][first]:g} at entry age "
            f"{policies['entry_age'][first]:g}."
        )
        raise refusal(formula.cell, found, "It must be a whole number of steps, above zero and within the term.")
