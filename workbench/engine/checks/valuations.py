"""Checks reserves and solved premiums, which are found backwards, by projecting forwards on their own bases."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.checks.projection import Projection, relative_error
from workbench.formulas.formula import Formula
from workbench.formulas.names import VARIABLES
from workbench.model.bases import Basis
from workbench.model.line_sheets import AFTER_PROFIT
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Log

if TYPE_CHECKING:
    from workbench.engine.results import Results

# A given reserve that uses one of these is calculated each month. Any other lies on a line between year ends.
_WITHIN_YEAR = frozenset({"month", "time", "fund", "opening_fund", "premiums_paid"})
# Where a rate or a charge jumps with the premium, the value may pass zero without ever being zero.
_EITHER_SIDE = np.array([1 - 1e-9, 1.0, 1 + 1e-9])


def _project(
    inputs: Inputs, positions: Sequence[int], change: Callable[[Product], Product], **columns: Vector
) -> "Results | None":
    """Some policies, with their products and columns changed. None if the basis cannot serve for a profit test."""
    from workbench.engine.run import project  # which gives the results that are checked here

    policies, log = inputs.policies.take(np.array(positions)), Log()
    for name, values in columns.items():
        policies = policies.with_numbers(name, np.zeros(len(policies)) + values)
    products = {name: change(product) for name, product in inputs.products.items()}
    results = project(replace(inputs, policies=policies, products=products), log)
    return None if log.problems else results


def _tested_on(product: Product, basis: Basis) -> Product:
    """Gross, with no tax or lines after profit. Asset shares, and the end of a whole life, are unchanged."""
    basis = replace(basis, tax_rate=None, risk_discount_rate=basis.interest)
    basis = replace(basis, lines=tuple(row for row in basis.lines if row.when != AFTER_PROFIT))
    return replace(
        product, profit_basis=basis, asset_share_basis=product.realistic_basis, treaties=(), required_capital=None
    )


def on_reserving_basis(results: "Results", projections: Sequence[Projection]) -> dict[Projection, Projection]:
    """Each policy again on that basis, with its reserves not floored, and the first one set up at time 0."""

    def change(product: Product) -> Product:
        basis = replace(product.reserving_basis, expenses=()) if product.has_net_premium else product.reserving_basis
        return replace(_tested_on(product, basis), negative_reserves="allow")

    if not projections:
        return {}
    settings = replace(results.inputs.settings, initial_strain="time 0")
    positions = [one.detail.position for one in projections]
    inputs = replace(results.inputs, settings=settings)
    trial = _project(inputs, positions, change, premium=results.columns["premium"][positions], detail=1.0)
    details = trial.details if trial else ()
    return {one: Projection(detail, settings) for one, detail in zip(projections, details, strict=False)}


def _net_premiums(trial: Projection) -> tuple[float, float]:
    lines = trial.detail.reserving_lines
    renews = "later_net_premium" in lines and trial.detail.premium_steps > trial.per_year
    return float(lines["net_premium"][-1]), float(lines["later_net_premium" if renews else "net_premium"][-1])


def _loading(trial: Projection) -> Array:
    """The excess of each step's premium over the net premium, with interest."""
    product = trial.product
    is_due = (trial.step < trial.detail.premium_steps) & (trial.step * product.premiums_per_year % trial.per_year == 0)
    instalment = trial.line("premium_level") * is_due / product.premiums_per_year
    net_premium = np.where(trial.year == 1, *_net_premiums(trial)) * instalment
    loading: Array = (trial.line("premium") - net_premium) * trial.growth(trial.basis.interest)
    return loading


def reserve_error(held: Projection, trial: Projection) -> float:
    product = held.product
    reserves = np.array([own.opening("reserve") for own in trial.each_stage()])
    profits = np.array([own.line("profit_before_tax") for own in trial.each_stage()])
    amounts = [reserves, *map(trial.line, ("premium", "fund", "expenses", "expected_claims"))]
    expected = 0 * reserves
    if product.has_net_premium:
        expected += np.outer([stage.pays_premiums for stage in trial.stages], _loading(trial))
    emerging = np.minimum(profits, reserves) if product.reserves == "zeroised" else profits
    errors = [relative_error(emerging, expected, *amounts)]
    if product.has_net_premium and not held.detail.start:
        # The net premiums make the value zero at issue and, if there are two, after a year.
        first, later = _net_premiums(trial)
        times = ([0] if first != 0 else []) + ([trial.per_year] if later not in (0, first) else [])
        errors.append(relative_error(reserves[0, times], 0 * reserves[0, times], *amounts))

    # A floor that benefits can see, or another end to a whole life, gives other reserves than those of the trial.
    is_floored = product.negative_reserves == "zero"
    if (held.step.size, len(held.stages)) == (trial.step.size, len(trial.stages)) and not (
        is_floored and product.sees_reserves(product.reserving_basis)
    ):
        expected = np.maximum(reserves, 0.0) if is_floored else reserves.copy()
        expected[:, 0] *= held.settings.has_time_zero
        actual = np.array([own.opening("reserve") for own in held.each_stage()])
        errors.append(relative_error(actual, expected, *amounts))
    return float(np.max(errors))


def given_reserve_error(one: Projection) -> float:
    if not one.stage.alive:
        return 0.0
    expected = _given_reserves(one.in_stage(one.layout.before[int(one.number)]), one.stage.state)
    expected = np.maximum(expected, 0.0) if one.product.negative_reserves == "zero" else expected
    actual = one.opening("reserve")
    return relative_error(actual, expected + 0 * actual)


def _given_reserves(one: Projection, name: str) -> Array:
    """At the start of each step, for a policy that is then in this state."""
    state = one.product.states_in_force.get(name)
    formula = (state and state.reserve) or one.product.reserves
    assert isinstance(formula, Formula)
    at_issue = 0.0
    if one.settings.has_time_zero and name == one.stages[0].state:
        premiums = dict.fromkeys(("premium", "initial_premium"), one.detail.premium)
        year_0: dict[str, Vector] = {**dict.fromkeys(VARIABLES, 0.0), **premiums, "duration": -1.0}
        year_0["age"] = one.policy["entry_age"]
        at_issue = np.nan if formula.variables - VARIABLES.keys() else one.value(formula, year_0)[0]
    given = np.append(at_issue, one.value(formula, {"bonuses": one.line("bonuses")} | one.for_state(name)))
    if formula.variables & _WITHIN_YEAR or formula.variables - VARIABLES.keys():
        return given[:-1]
    at_maturity = f"{name}.maturity.benefit" if state else "maturity.benefit"
    funds = np.nan if one.product.own_rules else one.line("fund")[-1]
    given[-1] = one.line(at_maturity)[-1] - funds if one.detail.has_term else np.nan
    year_start = one.step - one.in_year
    year_end = np.minimum(year_start + one.per_year, one.step.size)
    rise = (given[year_end] - given[year_start]) * one.in_year / (year_end - year_start)
    reserves: Array = given[year_start] + np.where(one.in_year > 0, rise, 0.0)
    return reserves


def premium_errors(results: "Results", projections: Sequence[Projection]) -> list[float]:
    """An error for each policy that can be projected as new business."""
    projections = [one for one in projections if not (one.detail.start and _uses_duration(one.product))]
    if not projections:
        return []
    positions = np.array([one.detail.position for one in projections])
    premiums, errors = results.columns["premium"][positions], np.zeros(positions.size)
    whole_life = {one.product.name for one in projections if not one.detail.has_term}

    def change(product: Product) -> Product:
        # Reserves that earn the discount rate do not change the NPV, so they are left out where nothing needs them.
        sees_reserves = product.sees_reserves(product.pricing_basis)
        is_needed = sees_reserves or product.pays_asset_share or product.name in whole_life
        return replace(_tested_on(product, product.pricing_basis), reserves=product.reserves if is_needed else "none")

    ruled = np.flatnonzero([one.product.premium_rule is not None for one in projections])
    if ruled.size:
        unruled = _project(results.inputs, positions[ruled].tolist(), lambda old: replace(old, premium_rule=None))
        if unruled is None:
            return []
        premiums[ruled] = unruled.columns["premium"]
        errors[ruled] = [_rule_error(projections[place], premiums[place]) for place in ruled]
    tried = np.outer(premiums, _EITHER_SIDE).ravel()
    trial = _project(results.inputs, positions.repeat(3).tolist(), change, premium=tried, duration_in_force=0.0)
    if trial is None:
        return []
    npvs, sizes = trial.columns["npv"].reshape(-1, 3), trial.columns["pv_premiums"][1::3]
    return [
        max(error, relative_error(np.clip(0.0, npv.min(), npv.max()), 0.0, size))
        for error, npv, size in zip(errors.tolist(), npvs, sizes, strict=True)
    ]


def _uses_duration(product: Product) -> bool:
    has_built_up = any(row.built_up_columns for row in product.pricing_basis.lines)
    return has_built_up or any("duration_in_force" in formula.columns for formula in product.formulas_with_bases)


def _rule_error(one: Projection, break_even: float) -> float:
    """The premium charged must equal the Premium rule applied to the break-even premium."""
    rule, charged = one.product.premium_rule, one.detail.premium
    allowed = [one.value(rule, dict.fromkeys(("premium", "initial_premium"), p))[0] for p in break_even * _EITHER_SIDE]
    return relative_error(charged, np.clip(charged, min(allowed), max(allowed)))
