"""The chance of being in each state, step by step, for studies that value one kind of payment."""

from collections.abc import Iterator

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.cash_flows import cash_flows, reserves_seen
from workbench.engine.equation import CashFlows
from workbench.engine.step import Pass, Step
from workbench.engine.timeline import timeline


def walk(run: Pass, held: Array | None) -> Iterator[tuple[Step, list[CashFlows], Array]]:
    """Each step, with each state's cash flows and its chance at the start, from the valuation date."""
    cohort = run.cohort
    occupancy = np.zeros((cohort.states, len(cohort)))
    for step in timeline(run):
        joining = np.flatnonzero(cohort.starts == step.index)
        occupancy[cohort.opening_states[joining], joining] = 1.0
        states, opening = cash_flows(step, *reserves_seen(step, held)), occupancy[:, : step.size]
        yield step, states, opening
        occupancy = np.zeros((cohort.states, step.size))
        for chance, flows in zip(opening, states, strict=True):
            for move in (move for move in flows.moves if move.to_state is not None):
                occupancy[move.to_state] += chance * move.probability


def discounted(discount: Array, step: Step, rate: Vector) -> Array:
    """The factor from the valuation date to the end of a step, given that to its start."""
    joining = step.run.cohort.starts[: step.size] == step.index
    return np.where(joining, 1.0, discount[: step.size]) / (1 + rate)
