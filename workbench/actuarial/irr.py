"""Every internal rate of return of many signatures at once.

The NPV is a polynomial in v = 1 / (1 + rate). Positive rates are its roots between 0 and 1, and negative rates are
those of the reversed polynomial, so no power ever overflows.
"""

import numpy as np

from workbench.actuarial.vectors import Array, Integers

# Below this a root says only that the last of the cash flows has another sign, and is no rate of return.
LOWEST = -0.99
_GRID = np.concatenate([[0.0], np.exp(-np.geomspace(25, 1e-6, 300)), [1.0]])


def internal_rates(signatures: Array, steps_per_year: int = 1) -> list[tuple[float, ...]]:
    """The annual rates at which each column (a row for each step) is worth nothing, lowest first.

    >>> [round(rate, 4) for rate in internal_rates(np.array([[-15000], [31213], [-16062.885]]))[0]]
    [-0.0675, 0.1483]
    >>> internal_rates(np.array([[5.0], [1.0]]))
    [()]
    """
    rates: list[tuple[float, ...]] = [()] * signatures.shape[1]
    mixed = np.flatnonzero((signatures > 0).any(axis=0) & (signatures < 0).any(axis=0))
    if not mixed.size:
        return rates
    flows = signatures[:, mixed]
    total = np.cumsum(flows, axis=0)[-1]
    total[np.abs(total) <= 1e-14 * np.abs(flows).max(axis=0)] = 0.0
    losing, growth = _roots(flows[::-1], total)
    gaining, discount = _roots(flows, total)
    level = np.flatnonzero(total == 0)
    columns = mixed[np.concatenate([losing, level, gaining])]
    found = np.concatenate([growth, np.ones(level.size), 1 / discount]) ** steps_per_year - 1
    order = np.argsort(found, kind="stable")[(found <= LOWEST).sum() :]
    for column, rate in zip(columns[order].tolist(), found[order].tolist(), strict=True):
        rates[column] += (rate,)
    return rates


def _roots(flows: Array, total: Array) -> tuple[Integers, Array]:
    """The roots strictly between 0 and 1, and the column that each belongs to."""
    # There are no more such roots than the running total has changes of sign, which settles nearly every policy.
    changes = _sign_changes(np.cumsum(flows, axis=0))
    candidates = np.flatnonzero(changes > 0)
    flows, total = _without_leading_zeros(flows[:, candidates]), total[candidates]
    simple = (changes[candidates] == 1) & (total != 0)
    single, others = np.flatnonzero(simple), np.flatnonzero(~simple)
    which, low, high = _brackets(flows[:, others], total[others])
    columns = np.concatenate([single, others[which]])
    low = np.concatenate([np.zeros(single.size), low])
    high = np.concatenate([np.ones(single.size), high])
    return candidates[columns], _refine(flows[:, columns], low, high)


def _sign_changes(values: Array) -> Integers:
    changes = np.zeros(values.shape[1], dtype=np.int64)
    last = np.zeros(values.shape[1])
    for row in np.sign(values):
        changes += row * last < 0
        np.copyto(last, row, where=row != 0)
    return changes


def _without_leading_zeros(flows: Array) -> Array:
    rows = np.arange(len(flows))[:, None] + (flows != 0).argmax(axis=0)
    return np.where(rows < len(flows), np.take_along_axis(flows, rows % len(flows), axis=0), 0.0)


def _brackets(flows: Array, total: Array) -> tuple[Integers, Array, Array]:
    """Intervals that hold one root each, found on a grid."""
    powers = _GRID[:, None] ** np.arange(len(flows))
    slopes = flows[1:] * np.arange(1, len(flows))[:, None]
    value, slope = powers @ flows, powers[:, :-1] @ slopes
    value[-1] = total
    side = value > 0
    side[-1] = np.where(total == 0, side[-2], side[-1])
    crossing = side[:-1] != side[1:]
    cell, column = np.nonzero(crossing)

    # Two roots can share a cell of the grid; then the turning point between them lies across the axis.
    towards_axis = (slope > 0) != side
    turn_cell, turn_column = np.nonzero(~crossing & towards_axis[:-1] & ~towards_axis[1:])
    turn = _refine(slopes[:, turn_column], _GRID[turn_cell], _GRID[turn_cell + 1])
    across = (_horner(flows[:, turn_column], turn)[0] > 0) != side[turn_cell, turn_column]
    across &= (total[turn_column] != 0) | (turn_cell < len(_GRID) - 2)
    turn_cell, turn_column, turn = turn_cell[across], turn_column[across], turn[across]
    return (
        np.concatenate([column, turn_column, turn_column]),
        np.concatenate([_GRID[cell], _GRID[turn_cell], turn]),
        np.concatenate([_GRID[cell + 1], turn, _GRID[turn_cell + 1]]),
    )


def _horner(flows: Array, x: Array) -> tuple[Array, Array]:
    value, slope = np.zeros(x.size), np.zeros(x.size)
    for row in flows[::-1] if x.size else ():
        slope *= x
        slope += value
        value *= x
        value += row
    return value, slope


def _refine(flows: Array, low: Array, high: Array) -> Array:
    """Newton's method, bisecting whenever it would leave the bracket or is slow."""
    roots = np.empty(low.size)
    open_ = np.arange(low.size)
    low_side = _horner(flows, low)[0] > 0
    x = np.maximum((low + high) / 2, high - 0.01)
    for attempt in range(200):
        if not open_.size:
            break
        value, slope = _horner(flows, x)
        below = (value > 0) == low_side
        low, high = np.where(below, x, low), np.where(below, high, x)
        with np.errstate(all="ignore"):
            newton = x - value / slope
        roots[open_] = x
        going = ~((np.abs(newton - x) <= 1e-15 * x) | (high - low <= 1e-15 * high) | (value == 0))
        trusted = (newton > low) & (newton < high) & (attempt < 12 or attempt % 2 == 0)
        x = np.where(trusted, newton, (low + high) / 2)
        if not going.all():
            open_, flows, low_side = open_[going], flows[:, going], low_side[going]
            x, low, high = x[going], low[going], high[going]
    return roots
