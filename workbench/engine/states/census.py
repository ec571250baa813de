"""Totals by state: how many policies are in each, and the profit that comes from them."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.equation import Move
from workbench.engine.step import Step
from workbench.engine.totals import Tally
from workbench.model.bases import DEATH
from workbench.model.products import LIFE_1, LIFE_2

# In force at the end of a step; ended during it; and the profit of those in the state at its start.
NUMBER, ENDED, PROFIT, VALUE = range(4)
TERM_OVER = "term over"


class Census:
    def __init__(self, tally: Tally) -> None:
        self.tally, self.cohort = tally, tally.cohort
        self.groups = [self.cohort.stages.group(stage) for stage in self.cohort.stages.every]
        self.names = {state.key: state.name for state in self.cohort.product.states} | {DEATH: "dead"}
        self.names |= {LIFE_1: "ended, life 1 alive", LIFE_2: "ended, life 2 alive"}
        for name in self.groups:
            self._lines(name)

    def _lines(self, name: str) -> Array:
        if name not in self.tally.by_state:
            self.tally.by_state[name] = np.zeros((4, self.tally.by_step.shape[1]))
        return self.tally.by_state[name]

    def count(
        self, step: Step, state: int, occupancy: Array, moves: Sequence[Move], profit: Vector, discount: Vector
    ) -> None:
        def add(name: str, line: int, amounts: Array) -> None:
            self.tally.spread(self._lines(name)[line], step.index + 1, amounts)

        add(self.groups[state], PROFIT, occupancy * profit)
        add(self.groups[state], VALUE, occupancy * profit * discount)
        for move in moves:
            number = occupancy * move.probability
            if move.to_state is None:
                add(self.names.get(move.ends_as, move.ends_as.replace("_", " ")), ENDED, number)
                continue
            add(self.groups[move.to_state], NUMBER, number)
            if step.continuing < step.size:
                self.tally.spread(self._lines(TERM_OVER)[ENDED], step.index + 1, number * step.maturing)

    def count_at_valuation(self, profit_at_issue: Array) -> None:
        counts = self.tally.counts
        for state, number in enumerate(np.bincount(self.cohort.opening_states, counts).tolist()):
            self._lines(self.groups[state])[NUMBER, 0] += number
        self._lines(self.groups[0])[[PROFIT, VALUE], 0] += profit_at_issue @ counts
