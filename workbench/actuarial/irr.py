"""Every internal rate of return of many signatures at once.

A signature has no more positive rates than its running total has changes of sign, and no more negative ones than the
running total from its end. For nearly all that leaves at most one of each, which a grid brackets and the secant method
finds. The rest get a thorough search.
"""

import math

import numpy as np

from workbench.actuarial.every_root import every_root, running_totals
from workbench.actuarial.vectors import Array, Integers, Mask, Vector

# Below this a root says only that the last of the cash flows has another sign, and is no rate of return.
LOWEST = -0.99
_FORCES = np.append(0, np.geomspace(0.015, -math.log(1 + LOWEST), 23))  # of interest, per year
LONGEST = 140  # years, beyond which the grid's discount factors overflow
CLEAR_OF_NIL = 1e-7  # of the money involved. A search that starts from a smaller NPV may take that point for its root
_BLOCK = 12


def internal_rates(signatures: Array, steps_per_year: int = 1, negligible: Vector = 0.0) -> tuple[Integers, Array]:
    """The annual rates at which each column (a row for each step) has a zero NPV, lowest first, with their columns.

    Amounts no larger than `negligible` are rounding, and are set to zero in `signatures`.

    >>> columns, rates = internal_rates(np.array([[-15000, 5], [31213, 1], [-16062.885, 1]]))
    >>> columns.tolist(), rates.round(4).tolist()
    ([0, 0], [-0.0675, 0.1483])
    """
    gains, losses = signatures > negligible, signatures < -negligible
    mixed = gains.any(axis=0) & losses.any(axis=0)
    if not mixed.any():
        return np.zeros(0, dtype=np.int64), np.zeros(0)
    counted = gains | losses
    signatures *= counted
    running = running_totals(signatures)
    total = running[-1]
    positive, negative = _most_changes(running, 0.0, None), _most_changes(running, total, total)
    easy = (
        mixed
        & (positive <= 1)
        & (negative <= 1)
        & (np.abs(total) > np.maximum(negligible, CLEAR_OF_NIL * np.maximum(running.max(axis=0), -running.min(axis=0))))
        & (len(running) < LONGEST * steps_per_year)
    )

    solved: list[tuple[Integers, Array]] = []
    rows = np.arange(len(signatures), dtype=np.int16)[:, None]
    for side, wanted in ((-1, negative == 1), (1, positive == 1)):
        if (wanted := easy & wanted).any():
            # Valued at its first flow, or for a negative rate at its last, a signature's NPV is nearly straight.
            anchor = (counted * rows).max(axis=0) if side < 0 else rows[-1] - (counted * rows[::-1]).max(axis=0)
            force = _root(signatures, side * _FORCES / steps_per_year, anchor, wanted)
            beyond_the_grid = (side > 0) & (signatures[anchor, np.arange(anchor.size)] * total < 0)
            easy &= ~(wanted & np.isnan(force) & beyond_the_grid)
            solved.append((np.flatnonzero(~np.isnan(force)), np.exp(force[~np.isnan(force)])))
    solved = [(columns[easy[columns]], growth[easy[columns]]) for columns, growth in solved]
    hard = np.flatnonzero(mixed & ~easy)
    which, growth = every_root(signatures.take(hard, axis=1)) if hard.size else (hard, np.zeros(0))
    order = np.argsort(growth)
    solved.append((hard[which[order]], growth[order]))
    columns, growth = (np.concatenate(parts) for parts in zip(*solved, strict=True))
    rates = growth**steps_per_year - 1
    return columns[rates > LOWEST], rates[rates > LOWEST]


def _most_changes(running: Array, level: Vector, first: Array | None) -> Integers:
    """No fewer than the times that `level - running` changes sign, where it starts out as `first`."""
    most = np.full(running.shape[1], len(running), dtype=np.int64)
    for test in (np.less, np.greater):
        side = test(running, level)
        changes = (side[1:] != side[:-1]).view(np.uint8).sum(axis=0, dtype=np.int16)
        most = np.minimum(most, changes if first is None else changes + (side[0] != test(0, first)))
        if (most <= 1).all():
            break
    return most


def _root(flows: Array, grid: Array, anchor: Integers, wanted: Mask) -> Array:
    """The force of interest per step at which the NPV crosses zero within the grid; NaN where it does not."""
    every = np.arange(flows.shape[1])
    on_grid = np.exp(-np.outer(grid, np.arange(len(flows)))) @ flows
    # Its last digits depend on how the product was split up, and so on the other columns.
    mantissa, exponent = np.frexp(on_grid)
    on_grid = np.ldexp(mantissa.astype(np.float32).astype(float), exponent)
    crossed = (on_grid > 0) != (on_grid[0] > 0)
    going = wanted & crossed[-1]
    has_root, cell = going.copy(), np.clip(len(grid) - crossed.sum(axis=0), 1, len(grid) - 1)
    near, far = grid[cell - 1], grid[cell]
    with np.errstate(all="ignore"):
        previous, force = near, far
        before, value = (on_grid[at, every] * np.exp(grid[at] * anchor) for at in (cell - 1, cell))
        near_side = before > 0
        for _ in range(60):
            secant = force - value * (force - previous) / (value - before)
            inside = (secant - near) * (secant - far) <= 0
            previous, before, force = force, value, np.where(going, np.where(inside, secant, (near + far) / 2), force)
            going &= np.abs(force - previous) > np.where(inside, 1e-7, 1e-13) * np.abs(grid[1:]).min()
            if not going.any():
                break
            value = _npv(flows, force) * np.exp(force * anchor)
            beyond = (value > 0) != near_side
            near, far = np.where(beyond, near, force), np.where(beyond, force, far)
    return np.where(has_root, force, np.nan)


def _npv(flows: Array, force: Array) -> Array:
    """Horner's rule, a block of steps at a time."""
    powers = np.empty((_BLOCK + 1, force.size))
    powers[0], powers[1] = 1.0, np.exp(-force)
    for row in range(2, _BLOCK + 1):
        np.multiply(powers[row - 1], powers[1], out=powers[row])
    whole = len(flows) // _BLOCK * _BLOCK
    value: Array = np.einsum("sn,sn->n", flows[whole:], powers[: len(flows) - whole])
    for block in np.einsum("bsn,sn->bn", flows[:whole].reshape(-1, _BLOCK, force.size), powers[:_BLOCK])[::-1]:
        value = value * powers[_BLOCK] + block
    return value
