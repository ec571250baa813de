"""The axes of a line's values. The last two are always the state and the policy."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.formulas.states import ByState, Weighted

Value: TypeAlias = Vector
Years: TypeAlias = tuple[int, int | None]  # the first, counted from 0, and the one after the last


def on_four_axes(value: Any) -> Value:
    if not isinstance(value, np.ndarray) or not value.ndim:
        return float(value)
    return value if value.ndim == 4 else value.reshape((1,) * (4 - value.ndim) + value.shape)


def across_states(node: ByState, values: Sequence[Any]) -> Array:
    """`values` are those of its distinct cases."""
    *time, _, policies = np.broadcast_shapes((1, 1), *(_with_one_state(np.shape(value)) for value in values))
    stacked = np.empty((*time, len(node.cases), policies))
    for value, (places, owners) in zip(values, node.distinct.values(), strict=True):
        differs = np.ndim(value) > 1 and value.shape[-2] > 1
        stacked[..., _as_slice(places), :] = value[..., _as_slice(owners), :] if differs else value
    return stacked


def _with_one_state(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*shape[:-2], 1, shape[-1]) if len(shape) > 1 else shape


def _as_slice(places: list[int]) -> slice | list[int]:
    """numpy copies a slice several times as fast."""
    run = range(places[0], places[0] + len(places))
    return slice(run.start, run.stop) if len(run) == 1 or places == list(run) else places


def in_one_state(value: Value, state: int) -> Value:
    by_state = isinstance(value, np.ndarray) and value.ndim > 1 and value.shape[-2] > 1
    return np.asarray(value)[..., state : state + 1, :] if by_state else value


def of_sums(node: Weighted, figure: Any, weights: Any) -> Array:
    if np.ndim(figure) > 1 and figure.shape[-2] > 1:
        figure = figure.take(node.sources, axis=-2)
    terms = figure * weights
    sums: Array = terms if len(node.firsts) == len(node.sources) else np.add.reduceat(terms, node.firsts, axis=-2)
    return sums
