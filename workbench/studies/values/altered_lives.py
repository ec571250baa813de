"""The state that a policy is in when it is altered, and the lives that its new product covers."""

from dataclasses import replace

import numpy as np

from workbench.contracts.states.stages import Stages
from workbench.contracts.states.transitions import Transitions
from workbench.formulas.names import YEARS_IN_STATE, key
from workbench.model.bases import DEATH, Basis
from workbench.model.model import Inputs
from workbench.model.products import LIFE_1, LIFE_2, Product
from workbench.model.study_settings import Alteration
from workbench.problems import refusal
from workbench.studies.columns import policy_column
from workbench.studies.stress.assumptions import sold
from workbench.studies.values.solved_terms import solved_term

_ROLES = ("pricing_basis", "reserving_basis", "profit_basis")


def state_of(inputs: Inputs) -> str:
    """The state of a model's one policy, at its valuation date."""
    (product,) = sold(inputs)
    return key(inputs.policies.columns["current_state"].text(0)) or next(iter(product.states_projected))


def _in_state(inputs: Inputs, state: str, years: float) -> Inputs:
    column = replace(inputs.policies.columns["current_state"], codes=np.array([0 if state else -1]), texts=(state,))
    policies = inputs.policies.with_column("current_state", column).with_numbers(YEARS_IN_STATE, np.array([years]))
    return replace(inputs, policies=policies)


def in_state_then(later: Inputs, now: Inputs, alteration: Alteration) -> Inputs:
    """The policy as it is `later`, in the alteration's State. If that is blank, it has stayed as it is `now`."""
    (product,), cells, earlier = sold(now), alteration.cells, state_of(now)
    state, waited = key(alteration.state) or earlier, alteration.year - max(now.policies["duration_in_force"][0], 0)
    bases = (Transitions(product, getattr(product, role)) for role in _ROLES)
    possible = dict.fromkeys(name for moves in bases for name in moves.reachable(earlier))
    if state not in possible:
        found = f"Policy {now.policies.name(0)} cannot be in force in the state '{alteration.state}' at that time."
        raise refusal(cells["State"], found, f"Use one of: {', '.join(name.replace('_', ' ') for name in possible)}.")
    years = now.policies[YEARS_IN_STATE][0] + waited if state == earlier else np.nan
    years = years if alteration.years_in_state is None else alteration.years_in_state
    if years > (alteration.year if state == earlier else waited) + 1e-3:
        found = f"Years in state is {years:g}, which is longer than the policy can have been in that state."
        raise refusal(cells["Years in state"], found, "Correct it.")
    own, first = product.states_projected[state], next(iter(product.states_projected))
    if state != first and (product.own_rules or (own.remembers and (product.has_any_fund or own.stops_premiums))):
        found = (
            f"The accumulated values of a policy of '{product.name}' in '{own.name}' may depend on its history of "
            "transitions."
        )
        raise refusal(cells["State"], found, "Such a policy can be altered only in its first state.")
    later = _in_state(later, state, years)
    _check_stay(later, product, alteration, state)
    return later


def _check_stay(inputs: Inputs, product: Product, alteration: Alteration, state: str) -> None:
    stages, cell = Stages(product, inputs.settings.steps_per_year), alteration.cells["Years in state"]
    if state == stages.every[0].state:
        return
    if stages.depends_on_past(state) and np.isnan(inputs.policies[YEARS_IN_STATE][0]):
        found = f"Years in state is blank, and the payments of '{product.name}' in this state depend on it."
        raise refusal(cell, found, "Fill it in.")
    if stages.at_valuation(inputs.policies)[0] < 0:
        raise refusal(cell, f"A policy of '{product.name}' has ended before that time.", "Check Years in state.")


def _has_ended_premiums(product: Product, state: str) -> bool:
    """Whether premiums have ended. In a user-defined state they are only waived, unless the state stops them."""
    own = product.states_projected.get(state)
    return own is not None and (own.stops_premiums or (product.has_two_lives and own.premiums_paid != "yes"))


def would_restart_premiums(old: Product, new: Product, state: str) -> bool:
    return _has_ended_premiums(old, state) and not _has_ended_premiums(new, state)


def on_new_lives(
    inputs: Inputs, alteration: Alteration, new: Product, *, is_new_policy: bool
) -> tuple[Inputs, Product]:
    """A product on one life covers the survivor of two, or life 1 if both are alive."""
    (old,), state, cell = sold(inputs), state_of(inputs), alteration.cells["New product"]
    if new.has_two_lives and np.isnan(inputs.policies["entry_age_2"][0]):
        found = f"'{new.name}' is on two lives, and policy {inputs.policies.name(0)} has no Entry age 2."
        raise refusal(cell, found, "In Policies, give the age of the second life when the old policy was issued.")
    if state in new.states_projected and not is_new_policy:
        _check_stay(inputs, new, alteration, state)
        solved = policy_column(alteration.solve_for, inputs) or solved_term(alteration, inputs)
        is_paying = alteration.premium or alteration.premium_term or solved in ("premium", "premium_term")
        if is_paying and _has_ended_premiums(new, state):
            found = f"'{new.name}' takes no premium in the state '{new.states_projected[state].name}'."
            raise refusal(
                cell, found, "Name a New product that takes premiums in that state, such as one on a single life."
            )
        return inputs, new
    if state == next(iter(old.states_projected)) or (state == LIFE_1 and not new.has_two_lives):
        return _in_state(inputs, "", np.nan), new
    if state == LIFE_2 and not new.states:
        return _of_second_life(_in_state(inputs, "", np.nan), alteration, old, new)
    found = f"A policy of '{new.name}' cannot {'start' if is_new_policy else 'be in force'} in the state "
    raise refusal(cell, f"{found}'{old.states_projected[state].name}'.", "Name another New product.")


def _of_second_life(inputs: Inputs, alteration: Alteration, old: Product, new: Product) -> tuple[Inputs, Product]:
    """The second life takes the place of the first, with its own age and mortality."""
    bases: dict[Basis, Basis] = {}
    columns = {"entry_age"}
    for role in _ROLES:
        theirs, own = getattr(old, role), getattr(new, role)
        if [row.cell for row in theirs.decrements.get(DEATH, ())] != [r.cell for r in own.decrements.get(DEATH, ())]:
            found = (
                f"'{new.name}' does not have the same mortality as '{old.name}', so the mortality of life 2 is not "
                "known for it."
            )
            raise refusal(alteration.cells["New product"], found, "Give the two products the same bases.")
        decrements = {**own.decrements, DEATH: theirs.mortality_2}
        bases.setdefault(own, replace(own, decrements=decrements, age_rating=theirs.age_rating_2))
        formulas = filter(None, (theirs.age_rating_2, *(row.rate for row in theirs.mortality_2)))
        columns |= {name for formula in formulas for name in formula.columns}
    policies, second = inputs.policies, inputs.policies.of_second_life()
    for name in columns:
        policies = policies.with_column(name, second.columns[name])
    pricing, reserving, profit = (bases[getattr(new, role)] for role in _ROLES)
    new = replace(new, pricing_basis=pricing, reserving_basis=reserving, profit_basis=profit)
    return replace(inputs, policies=policies), new
