"""Expenses of an exit that are left out where its benefit is zero."""

from collections.abc import Iterator, Sequence

import numpy as np

from workbench.actuarial.vectors import Mask, Vector
from workbench.contracts.states.transitions import Transitions
from workbench.formulas.formula import Formula
from workbench.inputs.checks.values.probe import Probe
from workbench.inputs.checks.values.rates import years_of
from workbench.inputs.checks.values.verdicts import Judge
from workbench.model.bases import DEATH, MATURITY, Basis, Decrement, Expense


def judge_exit_expenses(probes: Sequence[Probe], judge: Judge) -> None:
    """One that goes with a claim is left alone: where nothing is paid, there is no claim."""
    exits = [
        (probe, basis, expense, benefit, happens)
        for probe in probes
        for basis in probe.bases
        for expense in basis.expenses
        if not expense.at_start and expense.on_every_exit is None
        for benefit, happens in _exits(probe, basis, expense)
    ]
    # An expense that is never charged has its own warning.
    charged = {expense for probe, _, expense, benefit, _ in exits if benefit or probe.product.has_any_fund}
    for probe, basis, expense, benefit, happens in exits:
        parts = [part for part in expense.own_formulas() if expense in charged and part is not expense.of_benefit]
        for part in parts:
            use = probe.use(part, happens & years_of(probe, expense))
            if (entry := judge.first(use, (np.abs(use.values) > 0) & _may_be_nil(probe, basis, benefit))) is not None:
                source = f" ({benefit.cell.within_file})" if benefit else ""
                reason = (
                    f"The expense is not charged when the benefit{source} is zero, which can happen for policy "
                    f"{probe.policies.name(entry)} in year {probe.year[entry]:g}."
                )
                advice = (
                    "To charge it in that case too, add a column Charged on and type every exit. Otherwise, type "
                    "payment."
                )
                judge.of_formula(part, reason, advice, "nil benefit")


def _exits(probe: Probe, basis: Basis, expense: Expense) -> Iterator[tuple[Formula | None, Mask]]:
    """The benefit of each exit that this expense names, and the entries at which that exit can happen."""
    product, cause = probe.product, expense.when

    def acts(rows: Sequence[Decrement]) -> Mask:
        happens = np.zeros_like(probe.ahead)
        for row, years in probe.schedule(rows):
            happens |= years & (probe.use(row.rate).values != 0)
        return happens

    if cause == DEATH and product.pays_annuity:  # once an annuity has started, a death is no claim
        return
    if cause == MATURITY:
        states = [state for state in product.states_in_force.values() if expense.state in ("", state.key)]
        for own in [state.maturity_benefit for state in states] or [None]:
            if benefit := own or product.benefits.get(MATURITY):
                yield benefit, probe.matures
    elif product.states:
        transitions = Transitions(product, basis)
        for move in transitions.every:
            if move.ends_policy and move.event == cause and expense.state in ("", move.source):
                if move.is_cause or product.has_two_lives:
                    rows = basis.decrements.get(cause if move.is_cause else DEATH, ())
                else:
                    rows = basis.transitions[move.name]
                yield transitions.benefit(move), acts(rows)
    elif cause in basis.decrements:
        yield product.benefits.get(cause), acts(basis.decrements[cause])


def _may_be_nil(probe: Probe, basis: Basis, benefit: Formula | None) -> Mask:
    """A new policy's reserve may start from nothing, or below; so does its fund, until something is allocated."""
    is_new, product = probe.policies["duration_in_force"] <= 0, probe.product
    allocated = np.ones(probe.year.size)
    for charges, years in probe.schedule(basis.charges):
        if allocation := charges.get("Allocation"):
            allocated[years] = np.nan_to_num(probe.use(allocation).values[years])
    so_far = np.cumsum(allocated > 0)
    is_empty = is_new & (so_far == (so_far - (allocated > 0))[probe.first])
    fund = np.where(is_empty, 0.0, probe.known["fund"])
    if benefit is None:
        return np.equal(fund, 0)
    least = -1e-6 if product.reserves in ("gross premium", "zeroised") else 1e-6
    starting = is_new & (probe.year == 1) & (not probe.is_single)
    balances = ("reserve", "opening_reserve", "asset_share")
    early: dict[str, Vector] = {name: np.where(starting, least, probe.known[name]) for name in balances}
    return np.equal(probe.use(benefit).evaluate(None, fund=fund, **early), 0)
