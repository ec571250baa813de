"""Mortality laws, integrated exactly.

Each gives the yearly rate of death. With a `span` of less than a year, it is the yearly rate whose constant force
gives the same deaths as the law does over that span.
"""

import numpy as np

from workbench.actuarial.vectors import Vector

# The standard survival model of Dickson, Hardy and Waters: the force is A + B c^age.
STANDARD = (0.00022, 2.7e-6, 1.124)
SELECT_PERIOD = 2
SELECT_FACTOR = 0.9


def _mean_growth(factor: Vector, span: float) -> Vector:
    """The average of factor^s over the span."""
    level = np.equal(factor, 1)
    logarithm = span * np.log(np.where(level, np.e, factor))
    return np.where(level, 1.0, np.expm1(logarithm) / logarithm)


def makeham(a: Vector, b: Vector, c: Vector, age: Vector, span: float = 1.0) -> Vector:
    """The force of mortality is a + b c^age."""
    rate: Vector = -np.expm1(-a - b * np.power(c, age) * _mean_growth(c, span))
    return rate


def standard_ultimate(age: Vector, span: float = 1.0) -> Vector:
    """
    >>> round(float(standard_ultimate(65.0)), 6)
    0.005915
    """
    return makeham(*STANDARD, age, span)


def standard_select(age: Vector, duration: Vector, span: float = 1.0) -> Vector:
    """The standard force times 0.9^(2 - s) at duration s, for the first two years."""
    if np.min(duration) >= SELECT_PERIOD:
        return standard_ultimate(age, span)
    a, b, c = STANDARD
    force = a * _mean_growth(1 / SELECT_FACTOR, span) + b * np.power(c, age) * _mean_growth(c / SELECT_FACTOR, span)
    select = -np.expm1(-force * np.power(SELECT_FACTOR, SELECT_PERIOD - np.minimum(duration, SELECT_PERIOD)))
    return np.where(np.less(duration, SELECT_PERIOD), select, standard_ultimate(age, span))
