"""The shapes that figures come in."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]

# One figure for each policy, or a single one that they all share.
Vector: TypeAlias = Array | float


def is_nil(value: Vector) -> bool:
    """Whether this is a shared zero, so that work on it can be skipped."""
    return isinstance(value, float) and value == 0.0


def shared(value: Vector) -> Vector:
    """A figure that all policies share as a plain number, whatever numpy has made of it."""
    return value if np.ndim(value) else float(value)


def floored(value: Vector) -> Vector:
    """The greater of it and nil. Against a row of noughts, numpy does this three times as fast as against one."""
    return max(value, 0.0) if isinstance(value, float) else np.maximum(value, np.zeros(value.shape))


def least(value: Vector) -> float:
    """As `np.min`, without its overhead, which tells in a small model."""
    return value if isinstance(value, float) else float(value.min())


def is_fractional(count: Vector) -> Mask:
    """Whether a count of steps or payments is not whole, allowing for a third or a twelfth typed as a decimal."""
    return np.asarray(np.abs(count - np.round(count)) > 1e-3)


def ratio(top: Vector, bottom: Vector, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise)
    np.divide(top, bottom, out=result, where=np.not_equal(bottom, 0))
    return result


def net(added: Iterable[Vector], taken: Iterable[Vector] = ()) -> Vector:
    """The sum of `added` less that of `taken`. Shared figures are combined first, so that nil costs nothing."""
    shared: float = 0.0
    each: Array | None = None
    for term in added:
        if isinstance(term, float):
            shared += term
        else:
            each = term if each is None else each + term
    for term in taken:
        if isinstance(term, float):
            shared -= term
        elif each is None:
            each, shared = shared - term, 0.0
        else:
            each = each - term
    return shared if each is None else each + shared if shared else each


def product(*factors: Vector) -> Vector:
    """Likewise: a shared nil or one costs nothing."""
    shared: float = 1.0
    each: Array | None = None
    for factor in factors:
        if not isinstance(factor, float):
            each = factor if each is None else each * factor
        elif not (shared := shared * factor):
            return 0.0
    return shared if each is None else each if shared == 1 else each * shared
