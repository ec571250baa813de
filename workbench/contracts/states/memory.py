"""Which states must remember how long a policy has been in them."""

from collections.abc import Iterator
from dataclasses import replace

from workbench.contracts.states.transitions import Transitions
from workbench.formulas.formula import Formula
from workbench.formulas.names import YEARS_IN_STATE, line_of
from workbench.model.bases import MATURITY, Basis
from workbench.model.line_sheets import AFTER_PROFIT
from workbench.model.products import Product, State


def with_memory(product: Product) -> Product:
    """It is settled for all bases at once, since a reserve on one basis is held in the stages of another."""
    bases = (product.profit_basis, product.pricing_basis, product.reserving_basis)
    moves = [move for basis in bases for move in Transitions(product, basis).every if not move.ends_policy]
    left, entered = {move.source for move in moves}, {move.to for move in moves}
    timed = {state for basis in bases for state, f in _owners(product, basis) if YEARS_IN_STATE in f.variables}
    timed |= {row.state for b in bases for row in b.lines if row.state and row.key in product.lines_read_later(b)}
    timed |= {"" for basis in bases if _carries_across_states(product, basis)}
    own_funds = {row.state for basis in bases for row in basis.lines if row.state and row.moves_a_fund}
    has_history = any(_has_history(product, basis) for basis in bases)

    def settled(state: State) -> State:
        is_final = state.key not in left
        has_own_funds = is_final and bool(own_funds & {state.key, *left})
        remembers = bool(timed & {"", state.key}) or has_own_funds or (state.stops_premiums and has_history)
        remembers = remembers or state.times_death
        return replace(state, is_final=is_final, remembers=remembers and state.key in entered)

    return replace(product, states=tuple(map(settled, product.states)))


def carries_forward(product: Product, basis: Basis) -> bool:
    """Whether a line's value in one step can reach a later step."""
    builds_up = product.has_any_fund or basis.bonuses or product.annuity_guarantee
    return bool(builds_up or product.lines_read_later(basis) or product.ends_when)


def _carries_across_states(product: Product, basis: Basis) -> bool:
    """Whether a policy can take a figure that differs by state with it into another state."""
    read_later = product.lines_read_later(basis)
    if any(row.key in read_later for row in basis.lines_at(AFTER_PROFIT)):
        return True
    return carries_forward(product, basis) and any(
        line_of(name)[0] is not None and line_of(name)[1] == used.key
        for used in basis.lines
        for user in basis.lines
        if used.state not in ("", user.state) and user.formula
        for name in user.formula.variables
    )


def _has_history(product: Product, basis: Basis) -> bool:
    """Whether anything in a step depends on the premiums of earlier steps."""
    bonuses = (formula for row in basis.bonuses for formula in row.own_formulas())
    by_premium = any(formula.variables & {"premium", "premium_due"} for formula in bonuses)
    carried = product.uses("premiums_paid", basis) or product.lines_read_later(basis) or product.ends_when
    return bool(product.has_any_fund or carried or by_premium)


def _owners(product: Product, basis: Basis) -> Iterator[tuple[str, Formula]]:
    """Each formula, with the state that it is for. That is blank if it is for them all."""
    for state in product.states:
        yield from ((state.key, formula) for formula in state.own_formulas())
    yield from (("", formula) for formula in (product.annuity, product.benefits.get(MATURITY)) if formula)
    transitions = Transitions(product, basis)
    for move in transitions.every:
        rates = (row.rate for row in transitions.rows(move))
        yield from ((move.source, formula) for formula in (*rates, transitions.benefit(move)) if formula)
    yield from (("", row.rate) for row in basis.mortality_2)
    for row in basis.expenses:
        yield from ((row.state, formula) for formula in row.own_formulas())
    yield from ((row.state, row.formula) for row in basis.lines if row.formula)
