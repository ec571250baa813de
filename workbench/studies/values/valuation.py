"""Policy values of every kind, all from the same recursion."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.values import single_life
from workbench.contracts.values.part_step import rest_of_step_by_state
from workbench.contracts.values.risks import future_loss
from workbench.engine.projection import Projection, projection_of, projections
from workbench.formulas.expressions import ZERO, Node, when
from workbench.formulas.facts import START
from workbench.formulas.steps import at_step
from workbench.model.model import Inputs
from workbench.problems import Log
from workbench.studies.values.histories import FutureLoss, TooManyHistoriesError


def opening_values(inputs: Inputs, role: str, log: Log | None) -> Array:
    """Each policy's gross value at its valuation date, on the basis with this role. New business bears its expenses."""
    values = np.zeros(len(inputs.policies))
    for projection in projections(inputs, log, role):
        contract = projection.contract
        initial_expenses = projection.per_policy(when(START.equals(0), at_step(contract.cash.initial_expenses, ZERO)))
        value = projection.at_valuation(contract.values("gross premium").closing)
        values[projection.cohort.positions] = value + initial_expenses
    return values


class Loss(NamedTuple):
    """The present value of future outgo less income, at the valuation date."""

    mean: Array
    deviation: Array
    chance: Array  # that it is above zero


def future_losses(inputs: Inputs, role: str, *, initial_expenses_too: bool = True, with_chance: bool = True) -> Loss:
    """On the basis that has this role. With two lives or states it is for new business, with its initial expenses.

    The probability of a loss is the slowest to find. It is NaN if it is not wanted, or if there are too many histories.
    """
    moments = np.zeros((3, len(inputs.policies)))
    for projection in projections(inputs, None, role):
        if projection.cohort.product.states:
            moments[:, projection.cohort.positions] = _loss_in_states(projection, with_chance=with_chance)
        else:
            lines = projection.contract.extended(future_loss, initial_expenses_too)
            mean, mean_square, chance = map(projection.over_steps, lines)
            moments[:, projection.cohort.positions] = mean, mean_square - mean**2, chance
    return Loss(moments[0], np.sqrt(np.maximum(moments[1], 0)), moments[2])


def _loss_in_states(projection: Projection, *, with_chance: bool) -> tuple[Array, Array, Array]:
    loss = FutureLoss(projection, projection.contract.values("gross premium"))
    (mean, variance), chance = loss.moments, np.full(len(projection.cohort), np.nan)
    with suppress(TooManyHistoriesError):
        chance = loss.chance_at_issue() if with_chance else chance
    return mean[0, 0] + loss.initial_expenses, variance[0, 0], chance


class Valuation:
    """One policy on one basis. Figures run by step from issue, and values are per policy still in force."""

    def __init__(self, inputs: Inputs, role: str, log: Log, *, net: bool = False) -> None:
        self.projection, self.net = projection_of(inputs, log, role), net
        self.contract, cohort = self.projection.contract, self.projection.cohort
        self.product, self.start, self.length = cohort.product, int(cohort.starts[0]), cohort.length
        self.per_year = cohort.settings.steps_per_year
        # A benefit that depends on the reserve sees the one held. If none is, or these values are net, it sees them.
        method, sees_these = "net premium" if net else "gross premium", net or self.product.reserves == "none"
        self.values = self.contract.values(method, see_themselves=sees_these)
        self.before = self.line(self.values.opening)
        self.projection.report(log)

    def line(self, node: Node, state: int = 0) -> Array:
        """A figure for each step."""
        return self.projection.by_state(node)[1:, state, 0]

    @property
    def landmarks(self) -> dict[str, int]:
        """The stages that are shown, keyed by the suffix that a column's name has for each."""
        if not self.product.states:
            return {"": 0}
        return {f": {name}": stage for name, stage in self.contract.lines.stages.landmarks().items()}

    def by_state(self) -> dict[str, Array]:
        """The values before payments."""
        return {name: self.line(self.values.opening, stage) for name, stage in self.landmarks.items()}

    def after(self, stage: int = 0) -> Array:
        """The values just after the payments at the start of each step."""
        return self.line(self.values.opening + self.values.at_start, stage)

    def staying(self) -> Array:
        """The chance of staying in the first state, in each step."""
        return self.line(self.values.cash.outcomes[0].probability)

    def retrospective(self) -> Array:
        """The retrospective values. None is given once so few lives remain that rounding errors would dominate."""
        closing = self.line(self.contract.extended(single_life.retrospective, self.values))
        return np.append(0.0, np.where(np.cumprod(self.staying()) > 1e-7, closing, np.nan)[:-1])

    def premium_split(self) -> dict[str, Array]:
        return {name: self.line(node) for name, node in single_life.premium_split(self.values).items()}

    def between(self, time: float, stage: int) -> dict[str, float]:
        """Exactly, by the equation over what is left of the step; and interpolated, without interest and with it.

        Interpolation runs from just after one step's payments to just before those that end it.
        """
        whole, gone = divmod(time * self.per_year, 1)
        step = int(whole)
        first, last = float(self.after(stage)[step]), self._rest_of_step(step, 1.0, stage)
        growth = 1 + float(self.line(self.values.cash.interest)[step])
        return {
            "": self._rest_of_step(step, gone, stage),
            "_interpolated": (1 - gone) * first + gone * last,
            "_interpolated_with_interest": (1 - gone) * first * growth**gone + gone * last / growth ** (1 - gone),
        }

    def _rest_of_step(self, step: int, gone: float, stage: int) -> float:
        if self.product.states:
            return float(self.line(self.contract.extended(rest_of_step_by_state, self.values, gone), stage)[step])
        return float(self.line(single_life.rest_of_step(self.values, step // self.per_year + 1, gone))[step])
