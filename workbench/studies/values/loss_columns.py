"""The future loss of one policy, as columns of its table of values."""

from contextlib import suppress

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.studies.values.histories import FutureLoss, TooManyHistoriesError
from workbench.studies.values.valuation import Valuation


def variances(valuation: Valuation, loss: FutureLoss, steps: Integers) -> dict[str, Array]:
    """The variances, keyed by the suffix that a column's name has for its state."""
    return {state: loss.moments[1][steps, stage, 0] for state, stage in valuation.landmarks.items()}


def chances(valuation: Valuation, loss: FutureLoss, steps: Integers, level: float | None) -> dict[str, Array]:
    """The probabilities of a loss, and of a loss above any `level`. A state with too many histories has none."""
    levels = {"chance_of_loss": 0.0} | ({} if level is None else {"chance_above": level})
    stages, columns = valuation.contract.lines.stages, dict[str, Array]()
    for state, stage in valuation.landmarks.items():
        if stages.depends_on_past(stages.every[stage].state):
            continue
        own = {name + state: amount for name, amount in levels.items()}
        if not stage and (spent := float(loss.initial_expenses[0])):
            own |= {f"{name}_at_issue": amount - spent for name, amount in levels.items()}
        with suppress(TooManyHistoriesError):
            columns |= dict(zip(own, loss.chances_above(list(own.values()), stage, steps), strict=True))
    at_issue = {f"{name}_at_issue" for name in levels}
    return {name: np.where(steps == 0, line, np.nan) if name in at_issue else line for name, line in columns.items()}
