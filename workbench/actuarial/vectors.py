"""The shapes that figures come in."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# One figure for each policy, or a single one that they all share.
Vector: TypeAlias = Array | float


def is_fractional(count: Vector) -> Mask:
    """Whether a count of steps or payments is not whole, allowing for a third or a twelfth typed as a decimal."""
    return np.asarray(np.abs(count - np.rint(count)) > 1e-3)


def ratio(top: Vector, bottom: Vector, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.not_equal(bottom, 0), np.divide(top, bottom), otherwise)


def for_each_distinct(function: Callable[..., int], *columns: Array) -> Integers:
    """The function of each row of these columns, calculated once for rows that are alike. A blank counts as zero."""
    distinct, which = np.unique(np.nan_to_num(columns), axis=1, return_inverse=True)
    return np.array([function(*row) for row in distinct.T.tolist()], dtype=np.int64)[which.ravel()]


def where_blank(values: Array, instead: Vector) -> Array:
    return np.where(np.isnan(values), instead, values)
