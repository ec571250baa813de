"""The thorough search for rates of return, for signatures that may have several close together.

The NPV is a polynomial in v = 1 / (1 + rate). Positive rates are its roots between 0 and 1, and negative rates are
those of the reversed polynomial, so no power ever overflows.
"""

import numpy as np

from workbench.actuarial.vectors import Array, Integers

_GRID = np.concatenate([[0.0], np.exp(-np.geomspace(25, 1e-5, 120)), [1.0]])
_BLOCK = 8


def running_totals(flows: Array) -> Array:
    """Row by row, which is several times as fast as numpy's cumsum down many columns."""
    if flows.shape[1] < 100:
        return flows.cumsum(axis=0)
    running = np.empty(flows.shape)
    running[0] = flows[0]
    for row in range(1, len(running)):
        np.add(running[row - 1], flows[row], out=running[row])
    return running


def every_root(flows: Array) -> tuple[Integers, Array]:
    """Each 1 + rate per step, and the column that it belongs to."""
    flows = flows[: np.flatnonzero(flows.any(axis=1))[-1] + 1]
    total = running_totals(flows)[-1]
    total[np.abs(total) <= 1e-14 * np.abs(flows).max(axis=0)] = 0.0
    losing, growth = _roots(flows[::-1], total)
    gaining, discount = _roots(flows, total)
    level = np.flatnonzero(total == 0)
    return np.concatenate([losing, level, gaining]), np.concatenate([growth, np.ones(level.size), 1 / discount])


def _roots(flows: Array, total: Array) -> tuple[Integers, Array]:
    """The roots strictly between 0 and 1, and the column that each belongs to."""
    # There are no more such roots than the running total has changes of sign, which settles nearly every policy.
    changes = _sign_changes(running_totals(flows))
    candidates = np.flatnonzero(changes > 0)
    flows, total = _without_leading_zeros(flows.take(candidates, axis=1)), total[candidates]
    simple = (changes[candidates] == 1) & (total != 0)
    single, others = np.flatnonzero(simple), np.flatnonzero(~simple)
    which, low, high = _brackets(flows.take(others, axis=1), total[others])
    columns = np.concatenate([single, others[which]])
    low = np.concatenate([np.zeros(single.size), low])
    high = np.concatenate([np.ones(single.size), high])
    return candidates[columns], _refine(flows.take(columns, axis=1), low, high)


def _sign_changes(values: Array) -> Integers:
    """A zero takes the sign of the last value that had one."""
    signs = np.sign(values).astype(np.int8)
    for row in np.flatnonzero(~signs[1:].all(axis=1)).tolist():
        np.copyto(signs[row + 1], signs[row], where=signs[row + 1] == 0)
    changes: Integers = (signs[1:] * signs[:-1] < 0).sum(axis=0)
    return changes


def _without_leading_zeros(flows: Array) -> Array:
    flows = flows[flows.any(axis=1).argmax() :]
    if flows[0].all():
        return flows
    rows = np.arange(len(flows))[:, None] + (flows != 0).argmax(axis=0)
    return np.where(rows < len(flows), np.take_along_axis(flows, rows % len(flows), axis=0), 0.0)


def _brackets(flows: Array, total: Array) -> tuple[Integers, Array, Array]:
    """Intervals that hold one root each, found on a grid."""
    powers = _GRID[:, None] ** np.arange(len(flows))
    slopes = _derivative(flows)
    value, slope = powers @ flows, powers[:, :-1] @ slopes
    value[-1] = total
    side = value > 0
    side[-1] = np.where(total == 0, side[-2], side[-1])
    crossing = side[:-1] != side[1:]

    # Three roots can share a cell of the grid. It then has two turning points, and each side of them is looked at.
    wavy_cell, wavy_column, turns = _two_turns(slopes, slope, powers)
    points = np.array([_GRID[wavy_cell], *turns, _GRID[wavy_cell + 1]])
    at_turns = (_horner(flows.take(wavy_column, axis=1), turn)[0] > 0 for turn in turns)
    sides = np.array([side[wavy_cell, wavy_column], *at_turns, side[wavy_cell + 1, wavy_column]])
    part, wave = np.nonzero(sides[:-1] != sides[1:])
    crossing[wavy_cell, wavy_column] = False
    cell, column = np.nonzero(crossing)

    # Two roots can share a cell of the grid; then the turning point between them lies across the axis.
    towards_axis = (slope > 0) != side
    turn_cell, turn_column = np.nonzero((side[:-1] == side[1:]) & towards_axis[:-1] & ~towards_axis[1:])
    turn = _refine(slopes.take(turn_column, axis=1), _GRID[turn_cell], _GRID[turn_cell + 1])
    across = (_horner(flows.take(turn_column, axis=1), turn)[0] > 0) != side[turn_cell, turn_column]
    across &= (total[turn_column] != 0) | (turn_cell < len(_GRID) - 2)
    turn_cell, turn_column, turn = turn_cell[across], turn_column[across], turn[across]
    return (
        np.concatenate([column, turn_column, turn_column, wavy_column[wave]]),
        np.concatenate([_GRID[cell], _GRID[turn_cell], turn, points[part, wave]]),
        np.concatenate([_GRID[cell + 1], turn, _GRID[turn_cell + 1], points[part + 1, wave]]),
    )


def _derivative(flows: Array) -> Array:
    return flows[1:] * np.arange(1, len(flows))[:, None]


def _two_turns(slopes: Array, slope: Array, powers: Array) -> tuple[Integers, Integers, list[Array]]:
    """The cells and columns in which the slope changes sign twice, and the two points. `slope` is that on the grid."""
    bends = _derivative(slopes)
    bend, rises = powers[:, : len(bends)] @ bends, slope > 0
    flattens = (bend > 0) != rises
    is_near = np.abs(slope[:-1]) < 4 * np.abs(bend[:-1]) * np.diff(_GRID)[:, None]
    cell, column = np.nonzero((rises[:-1] == rises[1:]) & flattens[:-1] & ~flattens[1:] & is_near)
    flattest = _refine(bends.take(column, axis=1), _GRID[cell], _GRID[cell + 1])
    turns = (_horner(slopes.take(column, axis=1), flattest)[0] > 0) != rises[cell, column]
    cell, column, flattest, own = cell[turns], column[turns], flattest[turns], slopes.take(column[turns], axis=1)
    return cell, column, [_refine(own, _GRID[cell], flattest), _refine(own, flattest, _GRID[cell + 1])]


def _horner(flows: Array, x: Array) -> tuple[Array, Array]:
    """The value and the gradient. Blocks of rows are taken side by side, which saves most of numpy's calls."""
    if not x.size:
        return x, x
    blocks = np.zeros((-(-len(flows) // _BLOCK), _BLOCK, x.size))
    blocks.reshape(-1, x.size)[: len(flows)] = flows
    values, gradients = _row_by_row(blocks.swapaxes(0, 1), x)
    leap = (square := x * x) * square * square * x  # x to the power _BLOCK - 1
    value, by_leap = _row_by_row(values, leap * x)
    return value, _row_by_row(gradients, leap * x)[0] + _BLOCK * leap * by_leap


def _row_by_row(rows: Array, x: Array) -> tuple[Array, Array]:
    value, gradient = np.zeros((2, *rows.shape[1:]))
    for row in rows[::-1]:
        gradient *= x
        gradient += value
        value *= x
        value += row
    return value, gradient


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
        going = ~((np.abs(newton - x) <= 1e-14 * x) | (high - low <= 1e-15 * high) | (value == 0))
        trusted = (newton > low) & (newton < high) & (attempt < 12 or attempt % 2 == 0)
        x = np.where(trusted, newton, (low + high) / 2)
        if not going.all():
            open_, flows, low_side = open_[going], flows.compress(going, axis=1), low_side[going]
            x, low, high = x[going], low[going], high[going]
    return roots
