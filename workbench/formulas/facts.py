"""The shapes of figures, and the facts that say where a step lies."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Flag, auto

from workbench.formulas.expressions import Node


class Varies(Flag):
    """The shape of a figure. One that varies in none of these ways is a constant."""

    NOT = 0
    BY_POLICY = auto()
    BY_YEAR = auto()
    BY_STEP = auto()
    BY_STATE = auto()


@dataclass(frozen=True)
class Fact(Node):
    """A figure that fixes the shape of a projection, such as the number of the step. A sheet cannot change it."""

    name: Hashable
    varies: Varies = Varies.BY_POLICY


STEP = Fact("step", Varies.BY_STEP)  # counted from 0 at issue
STEP_IN_YEAR = Fact("step in year", Varies.BY_STEP)  # from 0
DURATION = Fact("duration", Varies.BY_YEAR)
CLOCK = (STEP, STEP_IN_YEAR, DURATION)
STEPS = Fact("steps")  # in the term
START = Fact("start")  # the steps before the valuation date
RUNNING, CONTINUES = STEP < STEPS, STEP < STEPS - 1
