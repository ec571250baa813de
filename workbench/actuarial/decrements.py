"""Conversions between independent rates, dependent rates and forces of decrement."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Vector, ratio

# Stands for the infinite force of a rate of 1; unlike infinity it can be divided, here and in Excel.
CERTAIN = 1e99


def force_of(rate: Vector) -> Vector:
    """The constant force that gives this independent rate over the period."""
    certain = np.greater_equal(rate, 1)
    if not certain.any():
        return -np.log1p(-rate)
    return np.where(certain, CERTAIN, -np.log1p(-np.where(certain, 0.0, rate)))


def rate_of(force: Vector) -> Vector:
    """The independent rate of a force that is constant over the period."""
    rate: Vector = -np.expm1(-force)
    return rate


def dependent_rates(forces: Sequence[Vector]) -> list[Vector]:
    """The chance of leaving by each cause when constant forces compete.

    >>> [round(100_000 * float(rate), 2) for rate in dependent_rates([0.011, 0.075])]
    [1054.03, 7186.55]
    """
    total: Vector = sum(forces, 0.0)
    per_unit_of_force = ratio(rate_of(total), total)
    return [force * per_unit_of_force for force in forces]


def rate_in_step(annual_rate: Vector, steps_per_year: int, step_in_year: int, *, uniform: bool) -> Vector:
    """The rate over one step (counted from 0) for those present at its start.

    Exits are spread evenly over the year if `uniform`; otherwise the force is constant.
    """
    if steps_per_year == 1:
        return annual_rate
    if uniform:
        return annual_rate / (steps_per_year - step_in_year * annual_rate)
    return rate_of(force_of(annual_rate) / steps_per_year)


def implied_force(dependent_rate: Vector, other_forces: Vector) -> list[Vector]:
    """The force that takes `dependent_rate` of the lives while `other_forces` act too.

    It has no closed form, so these are Newton's estimates, the last being the answer. They rise to it from below.
    """
    estimates = [force_of(dependent_rate)]
    for _ in range(100):
        force = estimates[-1]
        total = force + other_forces
        exposure = ratio(rate_of(total), total, 1.0)
        slope = exposure + ratio(force * (np.exp(-total) - exposure), total)
        correction = ratio(dependent_rate - force * exposure, slope)
        moving = (np.abs(correction) > 1e-14 * force) & np.less(total, CERTAIN)
        if not moving.any():
            break
        estimates.append(force + np.where(moving, correction, 0.0))
    return estimates
