"""Compound interest."""

from workbench.actuarial.vectors import Vector


def rate_per_step(annual_rate: Vector, steps_per_year: int) -> Vector:
    """The effective rate over one step.

    >>> round(rate_per_step(0.123, 12), 6)
    0.009714
    """
    if steps_per_year == 1:
        return annual_rate
    growth: Vector = (1 + annual_rate) ** (1 / steps_per_year)
    return growth - 1
