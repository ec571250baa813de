"""Asset shares: the equation run forwards, on actual experience where there is any, and shared among those who stay."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from workbench.actuarial.vectors import Array, Vector, ratio
from workbench.engine.actual import Year, as_observed, step_ways, with_expenses
from workbench.engine.cohort import Cohort
from workbench.engine.reserves import policy_values, seen_by_benefits
from workbench.engine.step import Pass, Step, Trace
from workbench.engine.timeline import timeline
from workbench.model.bases import MATURITY, Basis
from workbench.model.experience import PER_POLICY

_LARGEST = 1e13  # for the last ages of a whole life, when there is next to nobody to share among


def start_pass(
    cohort: Cohort,
    basis: Basis,
    premium: Array,
    *,
    is_trial: bool = False,
    as_issued: bool = False,
    trace: Trace | None = None,
) -> Pass:
    """A pass, with the asset shares if its benefits use them."""
    run = Pass(cohort, basis, premium, is_trial, as_issued, trace)
    return replace(run, asset_shares=asset_shares(run)) if cohort.product.pays_asset_share else run


def policy_years(run: Pass) -> Iterator[list[Step]]:
    return (list(steps) for _, steps in groupby(timeline(run), lambda step: step.year))


def asset_shares(run: Pass) -> Array:
    """With any fund, at issue and at the end of each step, before maturity. Other states take their policy values."""
    cohort, product = run.cohort, run.cohort.product
    basis = as_observed(cohort, product.realistic_basis)
    found = np.zeros((cohort.length + 1, len(cohort)))
    run = replace(run, basis=basis, trace=None, is_trial=True, asset_shares=found.copy())
    held = seen_by_benefits(run)
    others = policy_values(list(timeline(run)), held=held) if cohort.states > 1 else None
    starts = 0 * cohort.starts if run.as_issued else cohort.starts
    current, fund = (np.nan_to_num(cohort.policies[name]) for name in ("current_asset_share", "current_fund"))
    share, in_force = np.zeros(len(cohort)), np.ones(len(cohort))  # the share is that beyond the fund
    for steps in policy_years(run):
        actual = _Actual(steps, held)
        for number, step in enumerate(steps):
            size, joining = step.size, (starts[: step.size] == step.index) & (step.index > 0)
            share = np.where(joining, (current - fund)[:size], share[:size])
            found[step.index, :size][joining] = current[:size][joining]
            closing = [0.0] if others is None else list(others[step.index + 1, :, :size])
            share = actual.roll_forward(number, share, closing) * (starts[:size] <= step.index)
            share = np.where(in_force[:size] * actual.staying[:size] < 1e-6, np.clip(share, -_LARGEST, _LARGEST), share)
            found[step.index + 1, :size] = share + step.known["fund"]
        in_force[: actual.staying.size] *= actual.staying
    return found


class _Actual:
    def __init__(self, steps: Sequence[Step], held: Array | None) -> None:
        first, experience = steps[0], steps[0].run.cohort.experience
        self.steps, self.held, self.staying = steps, held, np.ones(first.size)
        # A year that began before the valuation date is already in the current asset share.
        self.rates, exits = (
            {
                name: np.where(first.counts, figures, np.nan)
                for name, figures in given(first.policies, first.year, "").items()
            }
            for given in (experience.rates, experience.exits)
        )
        year = Year(steps, held) if exits or PER_POLICY in self.rates else None
        self.weights = year.weights(exits) if year else None
        self.spent = year.expense_shares() * np.nan_to_num(self.rates.get(PER_POLICY, 0.0)) if year else None

    def roll_forward(self, number: int, opening: Array, closing: Sequence[Vector]) -> Array:
        step = self.steps[number]
        if self.spent is not None:
            opening = opening - ratio(self.spent[number, : step.size], self.staying[: step.size])

        def shared_out(share: Array) -> tuple[Array, Array, Array]:
            """At this closing share: what is left for those who stay, their chance, and what each has before claims."""
            step.known["asset_share"] = share + step.known["fund"]
            way = step_ways(step, self.held)[0]
            flows, (stay, *others) = with_expenses(way, self.rates, step.size) if self.rates else way
            weights = self.weights[number] if self.weights else [np.ones(step.size)] * (1 + len(others))
            own = stay._replace(claims=[claim for claim in stay.claims if claim.event != MATURITY]).left(opening, flows)
            left = (chance := stay.probability * weights[0]) * own
            for outcome, weight in zip(others, weights[1:], strict=True):
                taken = 0.0 if outcome.to_state is None else closing[outcome.to_state]
                left = left + outcome.probability * weight * (outcome.left(opening, flows) - taken)
            return left, chance, own + 0 * chance

        left, chance, own = shared_out(opening)
        share = ratio(left, chance)
        if step.product.pays_asset_share:
            share = _settled(
                lambda trial: shared_out(trial)[0] - chance * trial, opening, left - chance * opening, chance
            )
        self.staying[: step.size] *= chance
        return np.where(chance > 1e-9, share, own)


def _settled(excess: Callable[[Array], Array], share: Array, gap: Array, chance: Array) -> Array:
    """The share at which, with benefits that depend on it, nothing is left over. Found by secants."""
    slope = np.full(share.size, -1.0)
    for _ in range(60):
        change = np.where(chance > 1e-9, -gap / slope, 0.0)
        moving = np.abs(change) > 1e-13 * (np.abs(share) + 1)
        if not moving.any():
            break
        share = share + change * moving
        before, gap = gap, excess(share)
        slope = np.where(moving, np.minimum(ratio(gap - before, change), -np.maximum(chance, 1e-9)), slope)
    return share
