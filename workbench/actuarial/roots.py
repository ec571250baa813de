"""Root finding for many policies at once, where each evaluation is a whole projection.

SciPy's vectorised solver needs a bracket first, and takes longer to import than a small model takes to run.
"""

from collections.abc import Callable

import numpy as np

from workbench.actuarial.vectors import Array, Mask, ratio

FIRST_TRIAL = 1000.0
LARGEST = 1e15


def solve_rising(function: Callable[[Array], Array], wanted: Mask) -> Array:
    """For each `wanted` element, the amount at which `function`, which tends to rise, is zero; NaN if there is none.

    A linear function takes three evaluations. No element's trials depend on any other's.
    """
    at_zero = function(np.zeros(wanted.size))
    direction = np.where(at_zero > 0, -1.0, 1.0)
    previous, f_previous = np.zeros(wanted.size), direction * at_zero
    searching = wanted & (at_zero != 0)
    trial = np.where(searching, FIRST_TRIAL, 0.0)
    low, high = np.zeros(wanted.size), np.full(wanted.size, np.inf)
    scale = np.abs(at_zero)

    for attempt in range(200):
        if not searching.any():
            break
        value = direction * function(direction * trial)
        if attempt == 0:
            scale = np.maximum(scale, np.abs(value))
        low = np.where(searching & (value < 0), trial, low)
        high = np.where(searching & (value > 0), trial, high)
        collapsed = high - low <= 1e-13 * low
        # Rounding inside a formula leaves a small jump at the root. A large one means there is no root.
        found = np.abs(value) <= np.where(collapsed, 1e-4, 1e-13) * scale
        failed = searching & ~found & (collapsed | (trial > LARGEST) | ~np.isfinite(value))
        searching &= ~found & ~failed

        secant = trial - ratio(value * (trial - previous), value - f_previous, np.nan)
        stalled = np.abs(secant - trial) <= 1e-14 * trial
        searching &= ~(stalled & (np.abs(value) <= 1e-9 * scale))
        trusted = (secant >= low) & (secant < high) & ~stalled & (attempt < 10 or attempt % 2 == 0)
        fallback = np.where(np.isinf(high), 10 * trial, (low + high) / 2)
        previous, f_previous = trial, value
        trial = np.where(searching, np.where(trusted, secant, fallback), trial)
        wanted = wanted & ~failed
        trial[failed] = 0.0
    return np.where(wanted & ~searching, direction * trial, np.nan)
