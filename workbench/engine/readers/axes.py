"""The axes of a line's values. The last two are always the state and the policy."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.formulas.states import Weighted

Value: TypeAlias = Vector
Years: TypeAlias = tuple[int, int | None]  # the first, counted from 0, and the one after the last


def on_four_axes(value: Any) -> Value:
    if not isinstance(value, np.ndarray) or not value.ndim:
        return float(value)
    return value if value.ndim == 4 else value.reshape((1,) * (4 - value.ndim) + value.shape)


def across_states(values: Sequence[Any], chosen: Sequence[int]) -> Array:
    """`chosen` gives the place of each state's value."""
    *time, _, policies = np.broadcast_shapes((1, 1), *map(np.shape, values))
    stacked = np.empty((*time, len(values), policies))
    for place, value in enumerate(values):
        stacked[..., place : place + 1, :] = value
    return stacked if len(values) == len(chosen) else stacked.take(chosen, axis=-2)


def in_one_state(value: Value, state: int) -> Value:
    by_state = isinstance(value, np.ndarray) and value.ndim > 1 and value.shape[-2] > 1
    return np.asarray(value)[..., state : state + 1, :] if by_state else value


def of_sums(node: Weighted, figure: Any, weights: Any) -> Array:
    if np.ndim(figure) > 1 and figure.shape[-2] > 1:
        figure = figure.take(node.sources, axis=-2)
    sums: Array = np.add.reduceat(figure * weights, node.firsts, axis=-2)
    return sums
