"""A policy on the new terms of an alteration, ready to be valued."""

from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import is_fractional
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.model.model import Inputs
from workbench.model.products import History, Product
from workbench.model.study_settings import Alteration
from workbench.problems import refusal
from workbench.studies.columns import policy_column
from workbench.studies.stress.assumptions import sold
from workbench.studies.values.altered_lives import on_new_lives


def continued(inputs: Inputs, alteration: Alteration, history: History, premium_now: float) -> Inputs:
    """The same lives, still in force. Its Premium is the annual amount from the alteration on."""
    per_year, (old,) = inputs.settings.steps_per_year, sold(inputs)
    inputs, product = on_new_lives(inputs, alteration, _new_product(inputs, alteration), is_new_policy=False)
    policies, since = inputs.policies, history.step / per_year
    term = policies["term"][0] if alteration.term is None else since + (alteration.term or np.nan)
    paying_until = policies["premium_term"][0] if policies.columns["premium_term"].codes[0] >= 0 else term
    if alteration.premium_term is not None:
        paying_until = since + alteration.premium_term
        if paying_until > term + 1e-6:
            found = "New premium term goes beyond the end of the policy."
            raise refusal(alteration.cells["New premium term"], found, "Shorten it.")
    wants_premium = bool(alteration.premium) or policy_column(alteration.solve_for, inputs) == "premium"
    next_due = history.step + -history.step % (per_year // product.premiums_per_year)
    if product.premium_frequency == "single":
        if (alteration.premium_term or 0) > 1 or (wants_premium and next_due > history.step):
            found = f"'{product.name}' takes a single premium."
            advice = "Pay it on an anniversary, or name a New product that takes regular premiums."
            raise refusal(alteration.cells["New product"], found, advice)
        product, premium_now = replace(product, premium_frequency="annual"), 0.0
        paying_until = since + (alteration.premium_term != 0) / per_year
    if wants_premium and next_due >= np.round(np.fmin(paying_until, term) * per_year):
        raise refusal(alteration.cells["New premium term"], "No more premiums are due.", "Give a New premium term.")
    if alteration.premium_term and alteration.premium is None and not wants_premium and not premium_now:
        raise refusal(
            alteration.cells["New premium"], "The policy no longer pays premiums at that time.", "Give a New premium."
        )
    product = replace(product, history=history._replace(annuity_restarts=product.name != old.name))
    premium = premium_now if alteration.premium is None else alteration.premium
    return _on_terms(inputs, alteration, product, term=term, premium_term=paying_until, premium=premium)


def bought(inputs: Inputs, alteration: Alteration, proceeds: float) -> Inputs:
    """A new policy, whose single premium is the proceeds of the old one and any New premium."""
    inputs, product = on_new_lives(inputs, alteration, _new_product(inputs, alteration), is_new_policy=True)
    tops_up = bool(alteration.premium) or policy_column(alteration.solve_for, inputs) == "premium"
    if (alteration.premium_term or 0) > 1 or (tops_up and product.premium_frequency != "single"):
        found = "At maturity the proceeds are a single premium, and New premium can only add to it."
        advice = "Name a single-premium New product, and leave New premium term blank."
        raise refusal(alteration.cells["New premium term"], found, advice)
    term = alteration.term or np.nan
    return _on_terms(
        inputs,
        alteration,
        replace(product, premium_frequency="single", premiums_per_year=1),
        entry_age=inputs.policies["entry_age"][0] + alteration.year,
        entry_age_2=inputs.policies["entry_age_2"][0] + alteration.year,
        term=term,
        premium_term=term,
        premium=proceeds + (alteration.premium or 0.0),
        duration_in_force=0.0,
        accrued_bonuses=0.0,
        **{AT_VALUATION: inputs.policies[AT_VALUATION][0] - alteration.year},
    )


def _new_product(inputs: Inputs, alteration: Alteration) -> Product:
    product = inputs.products[alteration.product] if alteration.product else sold(inputs)[0]
    if product.has_any_fund:
        found = "The altered policy would have a fund."
        raise refusal(alteration.cells["New product"], found, "Name a conventional New product.")
    if product.premium_payable:
        found = f"The premiums of '{product.name}' come from Premium payable, so they cannot be altered."
        raise refusal(alteration.cells["New product"], found, "Name a New product that has no Premium payable.")
    if product.pays_asset_share:
        found = f"The benefits of '{product.name}' use asset_share."
        raise refusal(alteration.cells["New product"], found, "Name a New product whose benefits are fixed.")
    for name, years in (("New term", alteration.term), ("New premium term", alteration.premium_term)):
        steps = (years or 0) * inputs.settings.steps_per_year
        if is_fractional(steps):
            raise refusal(alteration.cells[name], f"{name} is {years:g}.", "It must be a whole number of steps.")
    solved = policy_column(alteration.solve_for, inputs)
    if {"premium": alteration.premium, "sum_assured": alteration.sum_assured}.get(solved or "") is not None:
        found = f"{alteration.solve_for} is both given and solved for."
        raise refusal(alteration.cells["Solve for"], found, "Leave it blank.")
    return product


def _on_terms(inputs: Inputs, alteration: Alteration, product: Product, **columns: float) -> Inputs:
    chosen = replace(inputs.policies.columns["product"], codes=np.array([list(inputs.products).index(product.name)]))
    policies = replace(inputs.policies, columns={**inputs.policies.columns, "product": chosen})
    inputs = replace(inputs, policies=policies, products={**inputs.products, product.name: product})
    columns |= {} if alteration.sum_assured is None else {"sum_assured": alteration.sum_assured}
    for name, value in columns.items():
        policies = policies.with_numbers(name, np.array([value]))
    # The sum assured stays as it was, unless what is solved for is a column that it is calculated from.
    solved = policy_column(alteration.solve_for, inputs)
    formulas = inputs.policy_formulas.get("sum_assured", {}) if "sum_assured" not in columns else {}
    following = {"sum_assured": {code: formula for code, formula in formulas.items() if solved in formula.columns}}
    return replace(inputs, policies=policies, policy_formulas=following)
