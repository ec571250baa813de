"""The operators and functions of formulas, with Excel's meanings.

Compiled code is traced from each numpy form, so such a form may use only numpy's element-by-element functions. A value
that cannot be calculated is NaN, and everything here passes NaN on, so that it cannot turn into a number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import reduce, singledispatch
from typing import Any

import numpy as np

from workbench.actuarial import decrements, interest, laws, states
from workbench.actuarial.vectors import Vector, ratio

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")
# Beyond this many decimal places, what is left by a subtraction or a division is taken for rounding error.
DECIMALS = 12


def _finite(value: Vector) -> Vector:
    return np.where(np.isfinite(value), value, np.nan)


def _truth(outcome: Any, *arguments: Vector) -> Vector:
    return np.where(np.isnan(sum(arguments)), np.nan, outcome)


def _to_15_digits(value: Vector) -> Vector:
    """A number as Excel sees it when it compares or rounds: 0.1 + 0.2 is 0.3, and 4.35 * 100 is 435."""
    scale = np.power(10.0, np.maximum(14 - np.floor(np.log10(np.abs(value) + 1e-200)), 0))
    rounded: Vector = np.rint(value * scale) / scale
    return rounded


@singledispatch
def if_any(mask: Any, function: Callable[[Vector], Vector], value: Vector) -> Vector:
    """A slow function that matters only where `mask` holds, which is seldom."""
    return function(value) if np.any(mask) else value


def _comparison(test: np.ufunc) -> Callable[[Vector, Vector], Vector]:
    def compare(left: Vector, right: Vector) -> Vector:
        gap = np.abs(left - right)
        is_near = (gap > 0) & (gap <= 1e-14 * np.abs(left))
        left, right = (if_any(is_near, _to_15_digits, side) for side in (left, right))
        return _truth(test(left, right), left, right)

    return compare


def _rounding(to_whole: Callable[[Vector], Vector]) -> Callable[..., Vector]:
    def rounded(value: Vector, digits: Vector = 0.0) -> Vector:
        places = np.trunc(digits)
        up, down = np.power(10.0, np.maximum(places, 0)), np.power(10.0, np.maximum(-places, 0))
        result: Vector = np.sign(value) * to_whole(_to_15_digits(np.abs(value) * up / down)) * down / up
        return result

    return rounded


def _mod(value: Vector, divisor: Vector) -> Vector:
    """Zero where the divisor goes a whole number of times, as 0.1 does into 1."""
    times = _to_15_digits(np.divide(value, divisor))
    return np.where(np.abs(times - np.rint(times)) < 0.5 * 10.0**-DECIMALS, 0.0, np.mod(value, divisor))


def _power(base: Vector, exponent: Vector) -> Vector:
    return _truth(_finite(np.power(base, exponent)), base, exponent)


def _normal(value: Vector, is_cumulative: Vector = 1.0) -> Vector:
    below = np.vectorize(math.erfc, otypes=[float])(-np.asarray(value) / math.sqrt(2)) / 2
    return _if(is_cumulative, below, np.exp(-np.square(value) / 2) / math.sqrt(2 * math.pi))


def _if(test: Vector, when_true: Vector, when_false: Vector = 0.0) -> Vector:
    return _truth(np.where(np.not_equal(test, 0), when_true, when_false), test)


class Compiled(Enum):
    """Whether compiled code works a function out. If not, numpy does so beforehand."""

    ALWAYS = auto()
    FOR_AMOUNTS = auto()  # it is slow, so numpy takes it unless it differs for every policy and every step
    NEVER = auto()  # its numpy form cannot be traced


@dataclass(frozen=True)
class Function:
    """A function in each of its forms: for numpy, for Excel and in words. Excel's own need only the first."""

    apply: Callable[..., Vector]
    fewest: int = 2
    most: int = 2
    excel: str = ""  # with {0} for the first argument, and so on
    words: str = ""
    like: str = ""  # the operator that those forms bind as tightly as, if they do not stand in brackets
    keeps_nil: bool = False  # it is zero if its first argument is
    compiled: Compiled = Compiled.ALWAYS


def _slow(function: Function) -> Function:
    return replace(function, compiled=Compiled.FOR_AMOUNTS)


OPERATORS = {
    "+": Function(np.add),
    "-": Function(np.subtract),
    "*": Function(np.multiply),
    "/": Function(lambda top, bottom: _finite(np.divide(top, bottom))),
    "^": _slow(Function(_power)),
    "=": Function(_comparison(np.equal)),
    "<>": Function(_comparison(np.not_equal)),
    "<": Function(_comparison(np.less)),
    "<=": Function(_comparison(np.less_equal)),
    ">": Function(_comparison(np.greater)),
    ">=": Function(_comparison(np.greater_equal)),
    "negate": Function(np.negative, 1, 1),
    "%": Function(lambda value: value / 100, 1, 1),
}

FUNCTIONS = {
    "MAX": Function(lambda *values: reduce(np.maximum, values), 1, 255),
    "MIN": Function(lambda *values: reduce(np.minimum, values), 1, 255),
    "IF": Function(_if, 2, 3),
    "AND": Function(lambda *tests: _truth(reduce(np.logical_and, tests, True), *tests), 1, 255),
    "OR": Function(lambda *tests: _truth(reduce(np.logical_or, tests, False), *tests), 1, 255),
    "NOT": Function(lambda test: _truth(np.equal(test, 0), test), 1, 1),
    "ROUND": _slow(Function(_rounding(lambda size: np.floor(size + 0.5)))),
    "ROUNDUP": _slow(Function(_rounding(np.ceil))),
    "ROUNDDOWN": _slow(Function(_rounding(np.floor))),
    "INT": _slow(Function(lambda value: np.floor(_to_15_digits(value)), 1, 1)),
    "MOD": _slow(Function(_mod)),
    "ABS": Function(np.abs, 1, 1),
    "EXP": _slow(Function(lambda value: _finite(np.exp(value)), 1, 1)),
    "LN": _slow(Function(lambda value: _finite(np.log(value)), 1, 1)),
    "SQRT": Function(np.sqrt, 1, 1),
    "POWER": _slow(Function(_power)),
    "NORM.S.DIST": Function(_normal, 1, 2, compiled=Compiled.NEVER),
    "SPOT": Function(lambda spot: spot, 1, 1),  # the parser makes forward rates of it
    "MAKEHAM": Function(laws.makeham, 3, 3, compiled=Compiled.NEVER),  # the parser adds the age
}


def _infix(apply: Callable[..., Any], operator: str, *, keeps_nil: bool = False) -> Function:
    return Function(apply, like=operator, keeps_nil=keeps_nil)


def _of_one(apply: Callable[..., Any], excel: str, words: str, like: str = "", *, keeps_nil: bool = False) -> Function:
    return Function(apply, 1, 1, excel, words, like, keeps_nil)


# Only the lines of a contract use these. Their arguments are always sound, so they need not look for NaN.
LINE_FUNCTIONS = {
    "sum": Function(lambda *terms: reduce(np.add, terms), like="+"),
    "product": Function(lambda *factors: reduce(np.multiply, factors), like="*"),
    "quotient": _infix(np.divide, "/", keeps_nil=True),
    "power": _slow(_infix(np.power, "^")),
    "below": _infix(np.less, "<"),
    "at most": _infix(np.less_equal, "<="),
    "above": _infix(np.greater, ">"),
    "at least": _infix(np.greater_equal, ">="),
    "equals": _infix(np.equal, "="),
    "when": Function(np.where, excel="IF", words="IF"),
    "all": Function(lambda *tests: reduce(np.logical_and, tests), excel="AND", words="AND"),
    "any": Function(lambda *tests: reduce(np.logical_or, tests), excel="OR", words="OR"),
    "not": Function(np.logical_not, excel="NOT", words="NOT"),
    "ratio": Function(ratio, excel="IF({1}=0,0,{0}/{1})", words="({0} / {1})", keeps_nil=True),
    "force of": _slow(_of_one(decrements.force_of, "IF({0}>=1,1E+99,-LN(1-{0}))", "(-LN(1 - {0}))", keeps_nil=True)),
    "rate of": _slow(_of_one(decrements.rate_of, "1-EXP(-{0})", "1 - EXP(-{0})", "+", keeps_nil=True)),
    "exposure": _slow(_of_one(states.exposure, "IF({0}=0,1,(1-EXP(-{0}))/{0})", "((1 - EXP(-{0})) / {0})")),
    "rate in a step": _slow(
        Function(
            decrements.rate_in_step,
            excel="1-(1-{0})^(1/{1})",
            words="1 - (1 - {0}) ^ (1/{1})",
            like="+",
            keeps_nil=True,
        )
    ),
    "interest in a step": _slow(
        Function(
            interest.rate_per_step, excel="(1+{0})^(1/{1})-1", words="(1 + {0}) ^ (1/{1}) - 1", like="+", keeps_nil=True
        )
    ),
    # These have no short formula, so a line gives the sheet its own way to them.
    "implied force": Function(decrements.implied_force, compiled=Compiled.NEVER),
    "forward equations": Function(states.forward_along_one_axis, compiled=Compiled.NEVER),
    "forward equations by stage": Function(states.forward_by_stage, compiled=Compiled.NEVER),
}

EVERY_FUNCTION = OPERATORS | FUNCTIONS | LINE_FUNCTIONS
