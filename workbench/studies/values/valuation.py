"""Policy values of every kind, each from the one equation."""

from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.values import single_life
from workbench.contracts.values.risks import future_loss
from workbench.engine.projection import projection_of, projections
from workbench.formulas.expressions import ZERO, Node, when
from workbench.formulas.facts import START
from workbench.formulas.steps import at_step
from workbench.model.model import Inputs
from workbench.problems import Log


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
    chance: Array  # that it is above nil


def future_losses(inputs: Inputs, role: str, *, initial_expenses_too: bool = True) -> Loss:
    """For a single life, on the basis that has this role."""
    moments = np.zeros((3, len(inputs.policies)))
    for projection in projections(inputs, None, role):
        lines = projection.contract.extended(future_loss, initial_expenses_too)
        moments[:, projection.cohort.positions] = list(map(projection.over_steps, lines))
    mean, mean_square, chance = moments
    return Loss(mean, np.sqrt(np.maximum(mean_square - mean**2, 0)), chance)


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

    def by_state(self) -> dict[str, Array]:
        """The values before payments, each under what is added to a column's name for its state."""
        if not self.product.states:
            return {"": self.before}
        landmarks = self.contract.lines.stages.landmarks()
        return {f": {name}": self.line(self.values.opening, state) for name, state in landmarks.items()}

    def after(self) -> Array:
        """Just after the payments at the start of each step."""
        return self.line(self.values.opening + self.values.at_start)

    def staying(self) -> Array:
        """The chance of staying in the first state, in each step."""
        return self.line(self.values.cash.outcomes[0].probability)

    def retrospective(self) -> Array:
        """Once next to nobody is left, rounding shared among them swamps the figure, and none is given."""
        closing = self.line(self.contract.extended(single_life.retrospective, self.values))
        return np.append(0.0, np.where(np.cumprod(self.staying()) > 1e-7, closing, np.nan)[:-1])

    def premium_split(self) -> dict[str, Array]:
        return {name: self.line(node) for name, node in single_life.premium_split(self.values).items()}

    def interpolated(self, time: float) -> float:
        """On a straight line from just after one step's payments to just before those that end it."""
        step, gone = divmod(time * self.per_year, 1)
        return (1 - gone) * float(self.after()[int(step)]) + gone * self._rest_of_step(int(step), 1.0)

    def between(self, time: float) -> float:
        """Exactly: the equation over what is left of the step."""
        step, gone = divmod(time * self.per_year, 1)
        return self._rest_of_step(int(step), gone)

    def _rest_of_step(self, step: int, gone: float) -> float:
        return float(self.line(single_life.rest_of_step(self.values, step // self.per_year + 1, gone))[step])
