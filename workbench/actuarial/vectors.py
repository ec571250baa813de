"""The shapes that figures come in."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

# One figure for each policy, or a single one that they all share.
Vector: TypeAlias = Array | float


def is_nil(value: Vector) -> bool:
    """Whether this is a shared zero, so that work on it can be skipped."""
    return isinstance(value, float) and value == 0.0


def ratio(top: Vector, bottom: Vector, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
    return result
