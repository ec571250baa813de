"""Finds roots that lie so close together that a grid steps over them.

Wherever a function bends or jumps by enough to reach zero between two points of the grid, that cell is subdivided. A
function that is straight near zero needs no extra work.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from workbench.actuarial.roots import Roots, roots_on_grid
from workbench.actuarial.vectors import Array, Integers, Mask

_CUTS = np.array([0.25, 0.5, 0.75])
_MOST_CELLS, _MOST_ROUNDS = 4, 12  # for each function. The last cells are a ten-millionth as wide as the first
_SLIGHT = 1e-6  # of the function's size in a cell of the first grid
_SAME, _NEAR = 1e-7, 0.02


class Answers(NamedTuple):
    """Rounding in a formula can put a few more roots next to an answer. They are `others`, and it is still accepted."""

    roots: Roots
    others: Roots

    def preferring_below(self, limit: float) -> "Answers":
        """Where a function has exactly one root below the limit, its higher roots become `others`."""
        roots, others = self
        is_low = roots.every < limit
        is_spare = ~is_low & (np.bincount(roots.owners[is_low], minlength=roots.size) == 1)[roots.owners]
        spare = roots.keeping(is_spare)
        others = Roots(roots.size, np.append(others.owners, spare.owners), np.append(others.every, spare.every))
        return Answers(roots.keeping(~is_spare), others)


def every_root(function: Callable[[Integers, Array], Array], size: int, grid: Array) -> Answers:
    """The arguments are those of `roots_on_grid`."""
    points = np.broadcast_to(grid, (size, grid.size))
    values = function(np.arange(size).repeat(grid.size), points.ravel()).reshape(size, -1)
    plain, owners, found = roots_on_grid(function, size, points, values), [], []
    for own, finer, figures in _with_more_crossings(function, points, values):
        more = roots_on_grid(_of_some(function, own), own.size, finer, figures)
        for place, owner in enumerate(own.tolist()):
            known = plain.of(owner).tolist()
            for root in more.of(place).tolist():
                if all(abs(root - other) > _SAME * abs(other) for other in known):
                    known.append(root)
                    owners.append(owner)
                    found.append(root)
    extra = Roots(size, np.array(owners, dtype=np.int64), np.array(found))
    single = plain.values[extra.owners]
    is_near = np.abs(extra.every - single) <= _NEAR * np.abs(single)
    is_near &= ~np.isin(extra.owners, extra.owners[~is_near])
    far = extra.keeping(~is_near)
    return Answers(
        Roots(size, np.append(plain.owners, far.owners), np.append(plain.every, far.every)), extra.keeping(is_near)
    )


def _of_some(function: Callable[[Integers, Array], Array], own: Integers) -> Callable[[Integers, Array], Array]:
    return lambda which, trials: function(own[which], trials)


def _crossings(values: Array) -> Integers:
    signs = np.sign(values)
    counts: Integers = (signs[:, :-1] * signs[:, 1:] < 0).sum(axis=1) + (signs == 0).sum(axis=1)
    return counts


def _doubts(points: Array, values: Array, sizes: Array) -> Array:
    """For each cell, its curvature divided by its distance from zero. Above 1, the cell may hide a root."""
    widths, ends = np.diff(points), (np.abs(values[:, :-1]), np.abs(values[:, 1:]))
    with np.errstate(all="ignore"):
        turns = np.pad(np.abs(np.diff(np.diff(values) / widths)), ((0, 0), (1, 1)))
        bends = widths * np.fmax(turns[:, :-1], turns[:, 1:])
        distances = np.minimum(*ends) * (values[:, :-1] * values[:, 1:] > 0)
        is_open: Mask = (np.maximum(*ends) > 0) & ((distances > 0) | (bends > _SLIGHT * sizes))
        return np.nan_to_num(np.where(is_open, bends / np.maximum(distances, 1e-9 * bends), 0.0))


def _with_more_crossings(
    function: Callable[[Integers, Array], Array], points: Array, values: Array
) -> Iterator[tuple[Integers, Array, Array]]:
    """The functions that a finer grid shows to have more roots, with that grid and their values. NaN pads a row."""
    own, before = np.arange(len(points)), _crossings(values)
    sizes = np.abs(values[:, :-1]) + np.abs(values[:, 1:])  # by the point at which a cell starts
    for round_ in range(_MOST_ROUNDS + 1):
        doubts = _doubts(points, values, sizes)
        is_done = (doubts.max(axis=1) <= 1) | (round_ == _MOST_ROUNDS)
        if (has_more := is_done & (_crossings(values) > before[own])).any():
            yield own[has_more], points[has_more], values[has_more]
        if is_done.all():
            return
        own, points, values, sizes, doubts = (rows[~is_done] for rows in (own, points, values, sizes, doubts))
        cells = np.argsort(-doubts, axis=1, kind="stable")[:, :_MOST_CELLS]
        low, width, doubt, size = (np.take_along_axis(a, cells, 1) for a in (points, np.diff(points), doubts, sizes))
        new = np.where((doubt > 1)[..., None], low[..., None] + width[..., None] * _CUTS, np.nan).reshape(own.size, -1)
        figures, wanted = np.full(new.shape, np.nan), np.nonzero(~np.isnan(new))
        figures[wanted] = function(own[wanted[0]], new[wanted])
        sizes = np.hstack([sizes, sizes[:, -1:], size.repeat(_CUTS.size, axis=1)])
        points, values = np.hstack([points, new]), np.hstack([values, figures])
        order = np.argsort(points, axis=1)[:, : (~np.isnan(points)).sum(axis=1).max()]
        points, values, sizes = (np.take_along_axis(rows, order, 1) for rows in (points, values, sizes))
        sizes = sizes[:, :-1]
