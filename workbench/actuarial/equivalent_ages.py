"""The ages that can stand for two lives under the laws of Gompertz and Makeham."""

import math
from typing import NamedTuple

import numpy as np

from workbench.actuarial.factors import LifeTable
from workbench.actuarial.vectors import Array

_YOUNG = 40.0  # an age from which any table runs long enough to show its law


class Makeham(NamedTuple):
    """The force over the year of age from x adds up to a + b c^x."""

    a: float
    b: float
    c: float

    @property
    def is_gompertz(self) -> bool:
        return abs(self.a) < 1e-10

    def equal_age(self, age: float, age_2: float) -> float:
        return age + math.log((1 + self.c ** (age_2 - age)) / 2, self.c)

    def single_age(self, age: float, age_2: float) -> float:
        return age + math.log(1 + self.c ** (age_2 - age), self.c)


def _forces(table: LifeTable, age: float) -> Array:
    """For each year but the last, while the chances are large enough to be exact."""
    alive = table.survival_curve(age, 1)
    forces: Array = -np.diff(np.log(alive[alive > 1e-12]))
    return forces[forces < 5]


def common_law(first: LifeTable, second: LifeTable, age: float, age_2: float) -> Makeham:
    """The law that both lives follow. It is found from their rates, so it does not matter how they were typed."""
    start = min(age, age_2, _YOUNG)
    forces = _forces(first, start)
    gap = (forces.size - 1) // 2
    if gap > 1 and 1e-9 < (rise := forces[gap] - forces[0]) < forces[2 * gap] - forces[gap]:
        growth = (forces[2 * gap] - forces[gap]) / rise
        c, b = float(growth ** (1 / gap)), float(rise / (growth - 1))
        law = Makeham(float(forces[0]) - b, b / c**start, c)
        lives = ((start, forces), (age, _forces(first, age)), (age_2, _forces(second, age_2)))
        if all(np.allclose(own, law.a + law.b * c ** (x + np.arange(own.size)), 1e-8, 1e-13) for x, own in lives):
            return law
    raise ValueError("Equivalent ages need both lives to follow the same law, of Gompertz or Makeham.")
