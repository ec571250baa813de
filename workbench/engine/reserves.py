"""Reserves and policy values: the equation solved backwards.

They are held by time (issue, then the end of each step), then state, then policy, and are nil after the term.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from workbench.actuarial.roots import solve_rising
from workbench.actuarial.vectors import Array, Vector, floored, ratio
from workbench.engine.benefits import maturity_benefit
from workbench.engine.cash_flows import ALIVE, cash_flows
from workbench.engine.equation import account, policy_value
from workbench.engine.step import Pass, Step, Trace
from workbench.engine.timeline import timeline
from workbench.model.expressions import Scope
from workbench.model.formula import Formula
from workbench.model.names import VARIABLES
from workbench.model.products import State

# A formula that uses none of these gives year-end figures only.
WITHIN_YEAR = frozenset({"month", "time", "fund", "opening_fund", "premiums_paid"})
# A trial premium this large keeps its digits when the value of the benefits is taken from it.
LARGE = 1e6


def policy_values(
    steps: Sequence[Step],
    *,
    net_premium: Callable[[Step], Vector] | None = None,
    zeroise: bool = False,
    held: Array | None = None,
    trials: tuple[int, ...] = (),
    opening_only: bool = False,
) -> Array:
    """The values on the steps' own basis. Benefits see the reserves `held`, or else these values themselves.

    With several premiums at once, `trials` is the extra dimension. With `opening_only`, the first time is all there is.
    """
    cohort = steps[0].run.cohort
    values = np.zeros((1 if opening_only else cohort.length + 1, cohort.states, *trials, len(cohort)))
    product, basis = cohort.product, steps[0].basis
    sees_reserves, is_implicit = product.sees_reserves(basis), held is None and product.uses("opening_reserve", basis)

    def seen(value: Vector) -> Vector:
        return 0.0 if not sees_reserves else floored(value) if product.negative_reserves == "zero" else value

    for step in reversed(steps):
        now, after = (0, 0) if opening_only else (step.index, step.index + 1)
        closing = list(values[after, ..., : step.size])
        at_end = list(map(seen, closing) if held is None else held[step.index + 1, :, : step.size])
        at_start = at_end[ALIVE] if held is None else held[step.index, ALIVE, : step.size]
        # A benefit that is the opening value itself is found by iteration, which gains a digit or more each time.
        for _ in range(500):
            states = cash_flows(step, at_start, at_end, net_premium(step) if net_premium else None)
            opening = [
                floored(policy_value(flows, closing)) if zeroise else policy_value(flows, closing) for flows in states
            ]
            if not is_implicit or np.allclose(at_start, seen(opening[ALIVE]), rtol=1e-14, atol=1e-12):
                break
            at_start = seen(opening[ALIVE])
        else:
            found = (
                f"For '{product.name}' in year {step.year}, no opening reserve agrees with the benefit that uses it."
            )
            cohort.log.consequence(product.cell, found, "Use reserve instead.")
        for state, value in enumerate(opening):
            values[now, state, ..., : step.size] = value
        for prefix, flows in zip(cohort.prefixes, states, strict=True) if step.traced else ():
            entries = account(0.0, flows, closing)
            lines = {"valuation_premium": flows.premium, "expenses": flows.expenses, **entries._asdict()}
            step.note_all(**{prefix + name: value for name, value in lines.items()})
    return values


def seen_by_benefits(run: Pass) -> Array | None:
    """The reserves held, if any benefit depends on them."""
    if not run.cohort.product.sees_reserves(run.basis):
        return None
    held = reserves_held(run)
    return np.zeros((run.cohort.length + 1, run.cohort.states, len(run.cohort))) if held is None else held


def reserves_held(run: Pass, reserving_trace: Trace | None = None) -> Array | None:
    """The product's reserves at the premium of `run`. A formula follows that pass; a method, the reserving basis."""
    product = run.cohort.product
    if isinstance(product.reserves, Formula):
        reserves = _given(run, product.reserves)
    elif product.calculates_reserves:
        reserves = _calculated(replace(run, basis=product.reserving_basis, trace=reserving_trace))
    else:
        return None
    if product.negative_reserves == "zero":
        np.maximum(reserves, 0.0, out=reserves)
    if not run.cohort.settings.has_time_zero:
        reserves[0] = 0.0
    return reserves


def _calculated(run: Pass) -> Array:
    product = run.cohort.product
    net_premium = (
        net_premiums(run, preliminary_term=product.reserves != "net premium") if product.has_net_premium else None
    )
    values = policy_values(list(timeline(run)), net_premium=net_premium, zeroise=product.reserves == "zeroised")
    run.note_by_state("policy_value", values)
    return values


def net_premiums(run: Pass, *, preliminary_term: bool) -> Callable[[Step], Vector]:
    """The net annual premium, in year-1 terms, that the reserve is based on in each step.

    Full preliminary term has two: a later one that makes the value nil after a year, and one that pays for that year.
    """
    cohort, per_year = run.cohort, run.cohort.settings.steps_per_year
    is_trial = run.is_trial or cohort.product.sees_reserves(run.basis)
    steps = list(timeline(replace(run, is_trial=is_trial, as_issued=True, trace=None)))
    renews = (cohort.premium_steps > per_year) & preliminary_term
    nil, paying = np.zeros(len(cohort)), cohort.premium_steps > 0

    def schedule(first: Array, later: Array) -> Callable[[Step], Vector]:
        later = np.where(renews, later, first)
        return lambda step: (first if step.year == 1 else later)[..., : step.size]

    def value_at(index: int, first: Array, later: Array) -> Array:
        value: Array = policy_values(steps[index:], net_premium=schedule(first, later), opening_only=True)[0, ALIVE]
        return value

    if cohort.product.sees_reserves(run.basis):
        later = solve_rising(lambda trial: -value_at(per_year, nil, trial), renews) if renews.any() else nil
        first = solve_rising(lambda trial: -value_at(0, trial, np.nan_to_num(later)), paying)
    else:
        # The value is linear in the net premiums: it is that of the benefits, less each premium x its annuity.
        tried = schedule(*(nil + LARGE * np.eye(3)[:, which, None] for which in (1, 2)))
        in_each_state, *with_premium = np.moveaxis(policy_values(steps, net_premium=tried, trials=(3,)), 2, 0)
        lines = [in_each_state, *((in_each_state - values) / LARGE for values in with_premium)]
        for name, line in zip(("value_of_benefits", "annuity_factor", "later_annuity_factor"), lines, strict=True):
            run.note_by_state(name, line)
        benefits, annuity, later_annuity = (line[:, ALIVE] for line in lines)
        renewal = min(per_year, cohort.length)
        later = ratio(benefits[renewal], later_annuity[renewal])
        first = ratio(benefits[0] - later * later_annuity[0], annuity[0])
    unsolved = (renews & np.isnan(later)) | (paying & np.isnan(first))
    if unsolved.any() and not run.is_trial:
        index = int(unsolved.argmax())
        found = f"No net premium meets the benefits of policy {cohort.policies.name(index)}."
        cohort.log.consequence(
            cohort.policies.cell(index, "policy"), found, "Check them, or use gross premium reserves."
        )
    first, later = np.nan_to_num(first), np.nan_to_num(later)
    if run.trace is not None:
        run.trace["net_premium"][:], run.trace["later_net_premium"][:] = first, np.where(renews, later, first)
    return schedule(first, later)


def _given(run: Pass, formula: Formula) -> Array:
    """Reserves that the user gives. None is held once nobody is alive."""
    cohort = run.cohort
    reserves = np.zeros((cohort.length + 1, cohort.states, len(cohort)))
    if not cohort.product.states:
        reserves[:, ALIVE] = _from_formula(run, formula, None)
    for name, state in cohort.product.states_in_force.items():
        stages = [number for number, stage in enumerate(cohort.stages.every) if stage.alive and stage.state == name]
        reserves[:, stages] = _from_formula(run, state.reserve or formula, state)[:, None]
    return reserves


def _from_formula(run: Pass, formula: Formula, state: State | None) -> Array:
    """If only year ends are given, the months between lie on a straight line."""
    cohort, per_year = run.cohort, run.cohort.settings.steps_per_year
    given, line = np.zeros((cohort.length + 1, len(cohort))), f"{state.key}.given_reserve" if state else "given_reserve"
    if cohort.settings.has_time_zero and state in (None, *cohort.product.states[:1]):
        given[0] = _at_issue(run, formula)
    interpolates = per_year > 1 and not formula.variables & WITHIN_YEAR
    for step in timeline(run):
        running, now = ~step.maturing, step.index + 1
        step.looks_back = per_year if interpolates else 1  # for the reserve at the valuation date
        if step.ends_year or not interpolates:
            closing = {"bonuses": step.closing_bonuses}
            value = step.value(formula, line, needed=running.copy, instead=closing)
            given[now, : step.size] = np.where(running, value, 0.0)
        if interpolates and (step.ends_year or step.continuing < step.size):
            start = now - step.in_year - 1
            ending = slice(0 if step.ends_year else step.continuing, step.size)
            final = np.where(running, given[now, : step.size], maturity_benefit(step, state) - step.known["fund"])
            given[start:now, ending] = np.linspace(given[start, ending], final[ending], now - start, endpoint=False)
    if run.trace is not None:
        run.trace[line] = given.copy()
    return given


def _at_issue(run: Pass, formula: Formula) -> Vector:
    policies = run.cohort.policies
    known: dict[str, Vector] = dict.fromkeys(VARIABLES, 0.0)
    known |= {"duration": -1.0, "age": policies["entry_age"], "premium": run.premium, "initial_premium": run.premium}
    return formula.evaluate(Scope(policies, known), None if run.is_trial else run.cohort.log)
