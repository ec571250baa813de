"""The operators and functions of formulas, with Excel's meanings.

A value that cannot be worked out is NaN, and everything here passes NaN on, so that it cannot turn into a number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from workbench.actuarial import laws
from workbench.actuarial.vectors import Vector


def _finite(value: Vector) -> Vector:
    return np.where(np.isfinite(value), value, np.nan)


def _truth(outcome: Any, *arguments: Vector) -> Vector:
    return np.where(np.isnan(sum(arguments)), np.nan, outcome)


def _comparison(test: np.ufunc) -> Callable[[Vector, Vector], Vector]:
    def compare(left: Vector, right: Vector) -> Vector:
        # Excel compares to 15 digits, so 0.1 + 0.2 = 0.3.
        gap = left - right
        return _truth(test(np.where(np.abs(gap) <= 1e-15 * np.abs(left), 0.0, gap), 0.0), left, right)

    return compare


def _rounding(to_whole: Callable[[Vector], Vector]) -> Callable[..., Vector]:
    def rounded(value: Vector, digits: Vector = 0.0) -> Vector:
        scale = np.power(10.0, np.trunc(digits))
        result: Vector = np.sign(value) * to_whole(np.abs(value) * scale) / scale
        return result

    return rounded


def _power(base: Vector, exponent: Vector) -> Vector:
    return _truth(_finite(np.power(base, exponent)), base, exponent)


def _if(test: Vector, when_true: Vector, when_false: Vector = 0.0) -> Vector:
    return _truth(np.where(np.not_equal(test, 0), when_true, when_false), test)


@dataclass(frozen=True)
class Function:
    apply: Callable[..., Vector]
    fewest: int = 2
    most: int = 2


OPERATORS = {
    "+": Function(np.add),
    "-": Function(np.subtract),
    "*": Function(np.multiply),
    "/": Function(lambda top, bottom: _finite(np.divide(top, bottom))),
    "^": Function(_power),
    "=": Function(_comparison(np.equal)),
    "<>": Function(_comparison(np.not_equal)),
    "<": Function(_comparison(np.less)),
    "<=": Function(_comparison(np.less_equal)),
    ">": Function(_comparison(np.greater)),
    ">=": Function(_comparison(np.greater_equal)),
    "negate": Function(np.negative, 1, 1),
    "%": Function(lambda value: value / 100, 1, 1),
}

# 1.005 is held as 1.00499..., and Excel still rounds it up.
_NUDGE = 1 + 1e-15

FUNCTIONS = {
    "MAX": Function(lambda *values: reduce(np.maximum, values), 1, 255),
    "MIN": Function(lambda *values: reduce(np.minimum, values), 1, 255),
    "IF": Function(_if, 2, 3),
    "AND": Function(lambda *tests: _truth(reduce(np.logical_and, tests, True), *tests), 1, 255),
    "OR": Function(lambda *tests: _truth(reduce(np.logical_or, tests, False), *tests), 1, 255),
    "NOT": Function(lambda test: _truth(np.equal(test, 0), test), 1, 1),
    "ROUND": Function(_rounding(lambda size: np.floor(size * _NUDGE + 0.5))),
    "ROUNDUP": Function(_rounding(lambda size: np.ceil(size / _NUDGE))),
    "ROUNDDOWN": Function(_rounding(lambda size: np.floor(size * _NUDGE))),
    "INT": Function(np.floor, 1, 1),
    "MOD": Function(np.mod),
    "ABS": Function(np.abs, 1, 1),
    "EXP": Function(lambda value: _finite(np.exp(value)), 1, 1),
    "LN": Function(lambda value: _finite(np.log(value)), 1, 1),
    "SQRT": Function(np.sqrt, 1, 1),
    "POWER": Function(_power),
    "SPOT": Function(lambda spot: spot, 1, 1),  # the parser makes forward rates of it
    "MAKEHAM": Function(laws.makeham, 3, 3),  # the parser adds the age
}

EVERY_FUNCTION = OPERATORS | FUNCTIONS
