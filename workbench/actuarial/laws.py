"""Mortality laws, integrated exactly over a year of age."""

import numpy as np

from workbench.actuarial.vectors import Vector

# The standard survival model of Dickson, Hardy and Waters: the force is A + B c^age.
STANDARD = (0.00022, 2.7e-6, 1.124)
SELECT_PERIOD = 2
SELECT_FACTOR = 0.9


def _mean_growth(factor: Vector) -> Vector:
    """The integral of factor^s over one year."""
    level = np.equal(factor, 1)
    return np.where(level, 1.0, (factor - 1) / np.log(np.where(level, np.e, factor)))


def makeham(a: Vector, b: Vector, c: Vector, age: Vector) -> Vector:
    """The chance of dying within a year when the force of mortality is a + b c^age."""
    rate: Vector = -np.expm1(-a - b * np.power(c, age) * _mean_growth(c))
    return rate


def standard_ultimate(age: Vector) -> Vector:
    """
    >>> round(float(standard_ultimate(65.0)), 6)
    0.005915
    """
    return makeham(*STANDARD, age)


def standard_select(age: Vector, duration: Vector) -> Vector:
    """The standard force times 0.9^(2 - s) at duration s, for the first two years."""
    a, b, c = STANDARD
    force = a * _mean_growth(1 / SELECT_FACTOR) + b * np.power(c, age) * _mean_growth(c / SELECT_FACTOR)
    select = -np.expm1(-force * np.power(SELECT_FACTOR, SELECT_PERIOD - duration))
    return np.where(np.less(duration, SELECT_PERIOD), select, standard_ultimate(age))
