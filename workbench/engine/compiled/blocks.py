"""Puts policies into blocks. A block has one term and one duration, and where possible one class."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Integers
from workbench.engine.compiled.classes import Classes

_SHORT = 2**16  # numpy sorts numbers below this several times as fast


class Blocks(NamedTuple):
    policies: Integers  # by block and lane. A lane with no policy of its own repeats the block's last
    lanes: Integers  # each policy's, counted through all the blocks
    rows: Integers  # for each block: how many policies it has, their steps, and their steps in the past (or to wait)


def blocks_of(steps: Integers, starts: Integers, classes: Sequence[Classes], size: int, *, is_strict: bool) -> Blocks:
    """The steps come longest first. If it `is_strict`, no block has policies of two classes."""
    terms = np.flatnonzero(changes := steps[1:] != steps[:-1])
    keys = [(np.arange(terms.size + 1, dtype=np.uint16).repeat(np.diff([-1, *terms, len(steps) - 1])), terms.size + 1)]
    apart = [
        (starts - starts.min(), int(np.ptp(starts)) + 1),
        *((one.of_policies, one.size) for one in classes if one.size <= _SHORT),
    ]
    apart = [key for key in apart if key[1] > 1]
    order = _sorted_by(keys + apart) if apart else np.arange(len(steps), dtype=np.int64)
    for numbers in [starts] * bool(starts.any()) + [one.of_policies for one in classes if is_strict]:
        in_order = numbers.take(order)
        changes |= in_order[1:] != in_order[:-1]
    edges = np.append(0, 1 + np.flatnonzero(changes))
    ends = np.append(edges[1:], len(steps))
    counts = -((edges - ends) // size)
    firsts = np.repeat(edges - size * (counts.cumsum() - counts), counts) + size * np.arange(counts.sum())
    sizes = np.minimum(np.repeat(ends, counts) - firsts, size)
    policies = order.take(np.minimum(firsts[:, None] + np.arange(size), (firsts + sizes - 1)[:, None]))
    lanes = np.empty(len(steps), dtype=np.int64)
    lanes[order] = np.arange(len(steps)) + (size * np.arange(len(firsts)) - firsts).repeat(sizes)
    return Blocks(policies, lanes, np.column_stack([sizes, steps[firsts], starts[order[firsts]]]).astype(np.int64))


def _sorted_by(keys: Sequence[tuple[Any, int]]) -> Integers:
    """Each key has a number above all of its own. As many as will fit are sorted as one."""
    joined, room = list[Any](), 0
    for numbers, above in keys:
        if above < room:
            joined[-1], room = joined[-1] * np.uint16(above) + numbers.astype(np.uint16), room // above
        else:
            joined, room = [*joined, numbers.astype(np.uint16)], _SHORT // above
    return np.lexsort(joined[::-1]).astype(np.int64, copy=False)
