"""The arithmetic of a projection as a graph of operations. Equal operations are shared, and constants are folded."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from workbench.engine.compiled.symbolic import LOGIC, TESTS, Symbol
from workbench.formulas.functions import if_any


class Level(IntEnum):
    """How often an operation is calculated for a block of policies."""

    ONCE = 0
    YEARLY = 1
    EACH_STEP = 2


class Spread(IntEnum):
    """Which policies share the value of a figure. If a whole block shares it, it is stored once for the block."""

    BY_TERM = 0  # and by duration
    BY_CLASS = 1
    BY_POLICY = 2
    SUMMED = 3  # it has been added up over the block


# These carry a figure from the step before or after. Their second operand is that figure, and is set later.
CARRIES = ("previous", "following")
# These take in a figure in every step, and have a result only after the last.
GATHERERS = ("sum", "any", "doubt", "pick", "keep", "by time")


@dataclass(eq=False, slots=True, repr=False)
class Op:
    kind: str  # one of numpy's functions, or one of our own
    operands: tuple["Op", ...]
    detail: Any
    level: Level
    spread: Spread
    is_test: bool
    may_be_missing: bool  # only a part of a user's formula can be NaN
    number: int

    @property
    def constant(self) -> float | None:
        return self.detail if self.kind == "constant" else None


class Graph:
    def __init__(self) -> None:
        self.ops: dict[Hashable, Op] = {}  # each after its operands
        self.zero, self.one = self.constant(0.0), self.constant(1.0)
        self.step, self.duration = self.make("step", level=Level.EACH_STEP), self.make("duration", level=Level.YEARLY)
        self.steps, self.start = self.make("steps"), self.make("start")

    def make(
        self,
        kind: str,
        *operands: Op,
        detail: Hashable = None,
        level: Level | None = None,
        spread: Spread = Spread.BY_TERM,
        is_test: bool = False,
        may_be_missing: bool = False,
    ) -> Op:
        key = (kind, operands, detail, spread, is_test, may_be_missing)
        if key not in self.ops:
            level = max((op.level for op in operands), default=Level.ONCE) if level is None else level
            spread = max([spread, *(op.spread for op in operands)])
            self.ops[key] = Op(kind, operands, detail, level, spread, is_test, may_be_missing, len(self.ops))
        return self.ops[key]

    def constant(self, value: Any) -> Op:
        if math.isnan(value):
            return self.make("constant", detail=math.nan, may_be_missing=True)
        return self.make("constant", detail=float(value), is_test=np.asarray(value).dtype == bool)

    def op(self, kind: str, *given: Any) -> Op:
        """One of numpy's functions."""
        operands = tuple(operand if isinstance(operand, Op) else self.constant(operand) for operand in given)
        if all(operand.constant is not None for operand in operands):
            with np.errstate(all="ignore"):
                return self.constant(getattr(np, kind)(*(operand.constant for operand in operands)))
        if (simpler := self._simpler(kind, *operands)) is not None:
            return simpler
        is_test = kind in (*TESTS, *LOGIC) or (kind == "where" and all(branch.is_test for branch in operands[1:]))
        may_fail = kind in ("sqrt", "fmod") or any(operand.may_be_missing for operand in operands)
        return self.make(kind, *operands, is_test=is_test, may_be_missing=may_fail and not is_test)

    def _simpler(self, kind: str, first: Op, second: Op | None = None, third: Op | None = None) -> Op | None:
        if second is None:
            return None
        if kind == "where":
            return second if first.constant or second is third else third if first.constant == 0 else None
        if kind in TESTS:
            return self._known_test(kind, first, second)
        if kind in ("maximum", "minimum"):
            return self._passing_on_nan(kind, first, second)
        for one, other in ((first, second), (second, first)):
            if kind in LOGIC and one.constant is not None:
                is_decisive = bool(one.constant) == (kind == "logical_or")
                return self.op("not_equal", one if is_decisive else other, 0)
            if (kind, one.constant) in (("add", 0), ("multiply", 1)) and not other.is_test:
                return other
            if (kind, one.constant) == ("multiply", 0) and not other.may_be_missing:
                return self.zero
        if (kind, second.constant) in (("subtract", 0), ("divide", 1)) and not first.is_test:
            return first
        if kind == "divide" and first.kind == "where" and second.constant and first.operands[2].constant == 0:
            test, amount, nil = first.operands  # a division is slow, and the amount may change less often than the test
            return self.op("where", test, self.op("divide", amount, second), nil)
        return None

    def _known_test(self, kind: str, first: Op, second: Op) -> Op | None:
        if kind == "not_equal" and first is second and not first.may_be_missing:
            return self.constant(False)
        if kind == "not_equal" and first.is_test and second.constant == 0:
            return first
        if first is self.step and kind in ("less", "greater_equal") and (second is self.steps or second.constant == 0):
            return self.constant((kind == "less") == (second is self.steps))
        return None

    def _passing_on_nan(self, kind: str, first: Op, second: Op) -> Op:
        """The processor's own instruction gives its second operand if either is NaN."""
        first, second = sorted((first, second), key=lambda op: (op.may_be_missing, op.constant is None))
        chosen = self.make(kind, first, second, may_be_missing=second.may_be_missing)
        return self.op("where", self.op("not_equal", first, first), first, chosen) if first.may_be_missing else chosen

    def traced(self, function: Callable[..., Any], *operands: Op) -> Op:
        """A function that was written for numpy."""
        with np.errstate(all="ignore"):
            result = function(
                *(_Traced(self, op) if op.constant is None else np.float64(op.constant) for op in operands)
            )
        return result.op if isinstance(result, _Traced) else self.constant(result)


class _Traced(Symbol):
    def __init__(self, graph: Graph, op: Op) -> None:
        self.graph, self.op = graph, op

    def operation(self, name: str, *operands: Any) -> "_Traced":
        return _Traced(self.graph, self.graph.op(name, *(o.op if isinstance(o, _Traced) else o for o in operands)))


@if_any.register
def _rarely(mask: _Traced, function: Callable[[Any], Any], value: Any) -> Any:
    graph = mask.graph
    op = value.op if isinstance(value, _Traced) else graph.constant(value)
    return _Traced(graph, graph.make("if any", mask.op, op, detail=function, may_be_missing=op.may_be_missing))
