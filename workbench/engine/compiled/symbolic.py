"""Lets a function that was written for numpy run on symbols. So each function has one definition for both readers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

TESTS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
LOGIC = ("logical_and", "logical_or", "logical_not")

# These are written with other operations. The rest of numpy's names are operations themselves.
_COMPOSED: dict[str, Callable[..., Any]] = {
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "invert": np.logical_not,
    "isnan": lambda value: value != value,
    "isfinite": lambda value: np.abs(value) < np.inf,
    "sign": lambda value: np.where(value > 0, 1.0, np.where(value < 0, -1.0, value)),
    "remainder": lambda value, divisor: _with_sign_of(divisor, np.fmod(value, divisor)),
    # A numpy form asks this only to take a short cut, so compiled code takes the general way.
    "any": lambda mask: True,
}


def _with_sign_of(divisor: Any, rest: Any) -> Any:
    return np.where((rest != 0) & ((rest < 0) != (divisor < 0)), rest + divisor, rest)


class Symbol(NDArrayOperatorsMixin):
    """Python's operators and numpy's functions on it end in `operation`."""

    def operation(self, name: str, *operands: Any) -> Any:
        raise NotImplementedError

    def _named(self, name: str, operands: tuple[Any, ...]) -> Any:
        return _COMPOSED[name](*operands) if name in _COMPOSED else self.operation(name, *operands)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return self._named(ufunc.__name__, operands)

    def __array_function__(self, function: Any, types: Any, operands: tuple[Any, ...], options: Any) -> Any:
        return self._named(function.__name__, operands)
