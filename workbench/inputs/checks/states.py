"""What cannot go with two lives or with states, and what may not be meant."""

from collections.abc import Iterable

import numpy as np

from workbench.actuarial.vectors import is_fractional
from workbench.contracts.states.transitions import Transitions
from workbench.formulas.formula import Formula
from workbench.formulas.policies import Policies, second_life_column
from workbench.inputs.sheets.records import Record
from workbench.model.bases import DEATH, Basis, Decrement
from workbench.model.model import Settings
from workbench.model.products import Product, Reversion
from workbench.model.state_sheets import SECOND_DEATH
from workbench.problems import Log

_IF_PAID_UP = "If the policy is paid up instead, make Premiums paid stopped."


def check_states(record: Record, product: Product, settings: Settings) -> None:
    log, per_year, before = record.context.log, settings.steps_per_year, len(record.context.log.problems)
    for term, years in zip(Reversion._fields, product.reversion, strict=True):
        unit, count = ("steps", per_year) if term == "within" else ("payments", product.annuity_payments_per_year)
        if is_fractional(years * count):
            record.refuse(f"Reversion {term}", f"{years:g} years is not a whole number of {unit}.", "Round it.")
    for name in SECOND_DEATH:
        if is_fractional((years := record.number(name) or 0.0) * per_year):
            record.refuse(name, f"{years:g} years is not a whole number of steps.", "Round it, or use monthly steps.")
    if 0 < product.reversion.at_most < product.reversion.guarantee:
        record.refuse("Reversion guarantee", "The guarantee is longer than Reversion at most.", "Correct one of them.")
    if product.annuity_guarantee and (any(product.reversion) or not product.has_two_lives):
        advice = "Clear it. For a survivor's annuity, use Reversion guarantee."
        record.refuse(
            "Annuity guarantee", "An Annuity guarantee cannot be used with States or a Reversion row.", advice
        )
    for state in product.states:
        if is_fractional(state.deferred_period * per_year):
            years = state.deferred_period
            found = f"The Deferred period, {years:g} years, is not a whole number of {settings.step} steps."
            log.problem(state.cell, found, "Use whole months and the monthly step: 13 weeks is 0.25.")
        elif state.deferred_period and state is product.states[0]:
            log.problem(state.cell, "A policy starts in this state, so it can have no Deferred period.", "Clear it.")
        elif state.deferred_period and not (state.annuity or product.annuity or state.premiums_paid.startswith("in")):
            found = f"'{state.name}' has a Deferred period, but no payment to defer."
            log.problem(state.cell, found, "Give it an Annuity.")
        if state.reserve and product.calculates_reserves:
            found = f"A Reserve is given, but the reserves of '{product.name}' are calculated."
            log.problem(state.reserve.cell, found, "Clear this, or the product's Reserves.")
    _check_memory(product, log)
    for basis in product.bases(pricing=True):
        _check_rates(product, basis, settings, log)
        claims = (move for move in Transitions(product, basis).every if move.event == DEATH and move.ends_policy)
        covers = [product.benefits[transition.name] for transition in claims if transition.name in product.benefits]
        if covers and any(row.get("Mortality charge") for row in basis.charges):
            found = (
                "The Mortality charge is based on the product's Death benefit, but a different benefit is paid on "
                "this death."
            )
            log.problem(covers[0].cell, found, "Use the Death benefit, or take the charge as a Policy fee.")
        for formula in (*product.of_cash_flows(basis), *filter(None, (r.formula for r in basis.lines))):
            allowed = formula in product.benefits.values() and not any(product.reversion)
            refused = {"opening_reserve"} if allowed else {"reserve", "opening_reserve"}
            for name in sorted(formula.variables & refused):
                advice = (
                    "With two lives or states, only a benefit can use reserve, and only if the product has no "
                    "Reversion row."
                )
                log.problem(formula.cell, f"This uses {name}, and '{product.name}' has two lives or states.", advice)
    record.sound &= len(log.problems) == before


def _check_memory(product: Product, log: Log) -> None:
    if product.states[0].stops_premiums:
        found = "A policy starts in this state, so its premiums cannot have stopped."
        log.problem(product.states[0].cell, found, "Put the state in which premiums are paid first.")
    for state in (state for state in product.states if state.remembers):
        if state.stops_premiums and not state.is_final:
            found = f"A policy can move on from '{state.name}' to another state in force, so its accumulated values "
            found += "would depend on its whole history of transitions."
            log.problem(
                state.cell, found, "A paid-up policy can only stay in its state or end. Remove the other transitions."
            )
        elif any(product.reversion) or product.annuity_guarantee:
            found = (
                f"'{product.name}' uses the time spent in '{state.name}', which cannot be combined with a guarantee "
                "or a Reversion row."
            )
            advice = "Clear that row, and put its condition in the formula, as in IF(years_in_state < 5, 1000, 0)."
            log.problem(state.cell, found, advice, "memory and reversion")


def _check_rates(product: Product, basis: Basis, settings: Settings, log: Log) -> None:
    transitions = Transitions(product, basis)
    moves = [row for rows in basis.transitions.values() for row in rows if row.timing == "during"]
    deaths = [*basis.decrements.get(DEATH, ()), *basis.mortality_2]
    causes = {cause: rows for cause, rows in basis.decrements.items() if cause != DEATH}
    from_basis = {row.cell for row in deaths}

    def refuse(rows: Iterable[Decrement], found: str, advice: str) -> None:
        for row in rows:
            log.problem(row.cell, f"For '{product.name}', {found}", advice)

    waiting = (row for row in deaths if row.timing != "during")
    refuse(waiting, "deaths must happen during the step, and not at its end.", "Clear the Timing.")
    others = [row for rows in causes.values() for row in rows]
    if transitions.by_probability:
        given = [row for row in moves if row.kind == "probability"]
        if settings.steps_per_year > 1:
            advice = "Give forces, or use the annual step."
            refuse(given[:1], "annual probabilities cannot be split into months.", advice)
        mixed = [r for r in moves if r.kind == "force" or (r.kind == "independent" and r.cell not in from_basis)]
        refuse(
            mixed,
            f"row {given[0].cell.row} is a probability, but this row is not.",
            "Make every transition a probability, or none of them.",
        )
        competing = (row for row in others if (row.timing == "during") != (row.kind == "dependent"))
        advice = "Make it dependent and during, or independent and at the end of the year."
        refuse(competing, "the transitions are probabilities, and this rate cannot be combined with them.", advice)
    else:
        dependent = (row for row in (*others, *(moves or deaths)) if row.kind == "dependent")
        refuse(
            dependent,
            "a dependent rate cannot be combined with other transitions.",
            "Give an independent rate or a force.",
        )
    for cause, (first, *later) in causes.items():
        mismatched = (row for row in later if row.state != first.state)
        refuse(
            mismatched, f"row {first.cell.row} gives this cause another State.", "Use a separate cause for each state."
        )
        if cause in (state.key for state in product.states):
            refuse([first], "this cause is also a state.", "Give it in Transitions or here, not both.")


def check_reachable(product: Product, log: Log) -> None:
    """A state that some basis leaves out, such as lapsed on a reserving basis, is reachable if another has it."""
    reached: dict[Basis, set[str]] = {}
    for basis in product.bases(pricing=True):
        transitions = Transitions(product, basis)
        inside = transitions.reachable(product.states[0].key)
        reached[basis] = {*inside, *(transition.to for transition in transitions.every if transition.source in inside)}
    moves = {name: rows[0] for basis in reached for name, rows in basis.transitions.items()}
    for name, row in moves.items():
        matters = name.partition(">")[2] in product.states_in_force or name in product.benefits
        for basis in (basis for basis in reached if matters and name not in basis.transitions):
            found = f"For '{product.name}', this transition does not happen on the basis '{basis.name}'."
            advice = "If it should, clear Basis or add a row. If not, add a row with a Rate of 0."
            log.warn(row.cell, found, advice, "no move")
    for state in product.states:
        if not any(state.key in states for states in reached.values()):
            found = f"No transitions lead from '{product.states[0].name}' to '{state.name}'."
            log.problem(state.cell, found, "Add a row to Transitions, or remove this state.")


def review_states(product: Product, policies: Policies, stated: Iterable[str], log: Log) -> None:
    regular = product.premium_frequency != "single" and bool((policies["premium"] != 0).any())
    unpaid = [state for state in product.states_in_force.values() if state.premiums_paid != "yes"]
    for state in product.states_in_force.values():
        is_default = "premiums_stop" not in stated if product.has_two_lives else state is not product.states[0]
        if regular and is_default and state.annuity and state.annuity.constant != 0 and state not in unpaid:
            row = "Premiums stop" if product.has_two_lives else "Premiums paid"
            log.warn(state.annuity.cell, "Premiums continue while this annuity is paid.", f"To stop them, see {row}.")
    waived = [state for state in unpaid if not state.stops_premiums]
    if waived and regular and (product.has_any_fund or product.uses("premiums_paid", product.profit_basis)):
        found = f"In '{waived[0].name}' premiums are waived: the fund and premiums_paid grow as if premiums were paid."
        log.warn(waived[0].cell, found, "" if product.has_two_lives else _IF_PAID_UP, "waived")
    for state in (state for state in product.states if state.deferred_period >= np.fmin(policies["term"].max(), 4)):
        found = f"The Deferred period is {state.deferred_period:g} years."
        log.warn(state.cell, found, "For 26 weeks, type 0.5.", "weeks")
    names = {state.key: 1.0 for state in product.states[1:]}
    lacks_column = bool(names) and not policies.columns["current_state"].position
    for name, column in policies.columns.items():
        may_be_state = lacks_column and name not in ("policy", "product") and len(column.texts) < 50
        if may_be_state and (column.by_text(names, 0.0) == 1).any():
            found = f"'{column.name}' names a state, but every policy is assumed to be '{product.states[0].name}'."
            log.warn(
                policies.cell(0, name), found, "If it gives each policy's state, change its heading to Current state."
            )
    for cause, rows in product.profit_basis.decrements.items():
        if waived and cause != DEATH and not rows[0].state:
            found = (
                f"For '{product.name}', this decrement also applies in '{waived[0].name}', where no premium is paid."
            )
            log.warn(rows[0].cell, found, "To limit it to one state, fill in State.", "every state")
    basis = product.profit_basis
    rules: list[Formula | None] = [*(row.rate for row in basis.mortality_2), basis.age_rating_2]
    firsts = {row.rate.cell for row in basis.decrements.get(DEATH, ())} | {basis.age_rating and basis.age_rating.cell}
    for formula in (formula for formula in rules if formula and formula.cell in firsts):
        for name in sorted(formula.columns):
            if not second_life_column(name, policies.columns) and np.any(policies.columns[name].codes >= 0):
                heading = policies.columns[name].name
                found = f"The second life of '{product.name}' is assumed to have the same {heading} as the first life."
                advice = f"If the lives differ, add a '{heading} 2' column to Policies."
                log.warn(formula.cell, found, advice, ("second life", name))
