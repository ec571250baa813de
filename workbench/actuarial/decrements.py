"""Conversions between independent rates, dependent rates and forces of decrement."""

import numpy as np

from workbench.actuarial.vectors import Vector, ratio

# Stands for the infinite force of a rate of 1; unlike infinity it can be divided, here and in Excel.
CERTAIN = 1e99


def force_of(rate: Vector) -> Vector:
    """The constant force that gives this independent rate over the period."""
    certain = np.greater_equal(rate, 1)
    if not np.any(certain):
        return -np.log1p(-rate)
    return np.where(certain, CERTAIN, -np.log1p(-np.where(certain, 0.0, rate)))


def rate_of(force: Vector) -> Vector:
    """The independent rate of a force that is constant over the period."""
    rate: Vector = -np.expm1(-force)
    return rate


def rate_in_step(annual_rate: Vector, steps_per_year: float) -> Vector:
    """The rate over one step, at a constant force.

    >>> round(float(rate_in_step(0.19, 2)), 6)
    0.1
    """
    return rate_of(force_of(annual_rate) / steps_per_year)


def implied_force(dependent_rate: Vector, other_forces: Vector) -> Vector:
    """The force that takes `dependent_rate` of the lives while `other_forces` act too.

    It has no closed form. Newton's estimates rise to it from below.
    """
    force = force_of(dependent_rate)
    for _ in range(100):
        total = force + other_forces
        exposure = ratio(rate_of(total), total, 1.0)
        slope = exposure + ratio(force * (np.exp(-total) - exposure), total)
        correction = ratio(dependent_rate - force * exposure, slope)
        moving = (np.abs(correction) > 1e-14 * force) & np.less(total, CERTAIN)
        if not moving.any():
            break
        force = force + np.where(moving, correction, 0.0)
    return force
