"""Root finding for many policies at once, where each evaluation is a whole projection.

SciPy's vectorised solver needs a bracket first, and takes longer to import than a small model takes to run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, ratio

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
        solved = np.abs(value) <= np.where(collapsed, 1e-4, 1e-13) * scale
        failed = searching & ~solved & (collapsed | (trial > LARGEST) | ~np.isfinite(value))
        searching &= ~solved & ~failed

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


class Roots(NamedTuple):
    """Every root that was found, and which of `size` functions has it."""

    size: int
    owners: Integers
    every: Array

    @property
    def values(self) -> Array:
        """For each function, its root; NaN unless there is exactly one."""
        roots = np.full(self.size, np.nan)
        roots[self.owners] = self.every
        return np.where(np.bincount(self.owners, minlength=self.size) == 1, roots, np.nan)

    def of(self, owner: int) -> Array:
        return np.sort(self.every[self.owners == owner])

    def keeping(self, kept: Mask) -> "Roots":
        return Roots(self.size, self.owners[kept], self.every[kept])


def roots_on_grid(
    function: Callable[[Integers, Array], Array], size: int, grid: Array, values: Array | None = None
) -> Roots:
    """Where each of `size` functions crosses zero between the ends of a grid. `function(which, x)` evaluates some.

    It must give exactly zero for what is only rounding. Two roots within one cell of the grid are not seen. The grid
    may have a row for each function, with NaN after the end of a short one. Its `values` may be known already.
    """
    grid = np.broadcast_to(grid, (size, grid.shape[-1]))
    if values is None:
        values, points = np.full(grid.shape, np.nan), np.nonzero(~np.isnan(grid))
        values[points] = function(points[0], grid[points])
    signs = np.sign(values)
    owners, cell = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    far, near, f_far, f_near = (
        grid[owners, cell],
        grid[owners, cell + 1],
        values[owners, cell],
        values[owners, cell + 1],
    )
    which, roots = np.arange(owners.size), np.full(owners.size, np.nan)
    rise, at_far = np.abs(f_near - f_far), f_far
    size_near = np.sqrt(np.abs(f_near * f_far))  # not the larger end, which may be vast beside a jump
    for attempt in range(300):  # the Illinois form of false position; halving closes in on a jump
        if not which.size:
            break
        halve = attempt > 10 and attempt % 2
        trial = (near + far) / 2 if halve else near - f_near * (near - far) / (f_near - f_far)
        value = function(owners[which], trial)
        crossed = value * f_near < 0
        far, f_far = np.where(crossed, near, far), np.where(crossed, f_near, f_far / 2)
        at_far = np.where(crossed, f_near, at_far)
        near, f_near = trial, value
        collapsed = np.abs(near - far) <= 1e-13 * np.abs(near)
        # Rounding inside a formula leaves a small jump at the root. A large one means there is no root.
        is_small_jump = collapsed & (np.abs(value - at_far) <= 1e-4 * rise)
        settled = is_small_jump | (np.abs(value) <= 1e-13 * size_near)
        roots[which[settled]] = trial[settled]
        going = ~settled & ~collapsed & np.isfinite(value)
        which, rise, at_far, size_near = which[going], rise[going], at_far[going], size_near[going]
        far, near, f_far, f_near = (line[going] for line in (far, near, f_far, f_near))
    on_grid, point = np.nonzero(signs == 0)
    every = np.append(roots, grid[on_grid, point])
    return Roots(size, np.append(owners, on_grid), every).keeping(~np.isnan(every))
