"""Works lines out with numpy, for all steps at once wherever a line does not depend on its own past or future.

A value is a number, or an array by year, step of the year, state and policy. An axis that it does not vary along has
length 1, so a yearly rate is looked up once a year, and one that all policies share is held once.
"""

import weakref
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.readers.axes import Value, Years, across_states, in_one_state, of_sums, on_four_axes
from workbench.engine.readers.recurrences import run_pass
from workbench.formulas.expressions import Call, Node, Number, Scope
from workbench.formulas.facts import DURATION, STEP, STEP_IN_YEAR, Fact, Varies
from workbench.formulas.functions import EVERY_FUNCTION
from workbench.formulas.lines import Assumption
from workbench.formulas.policies import Policies
from workbench.formulas.scheduler import Pass, Schedule, uses
from workbench.formulas.states import ByState, InState, Weighted
from workbench.formulas.steps import Amount, AtStep, ByYear, Given, Key, Ref, Shift, Unary

Supply: TypeAlias = Callable[[Fact | Given], Value]
ALL_YEARS: Years = (0, None)
_LARGE = Varies.BY_POLICY | Varies.BY_STEP
_TIME = Varies.BY_YEAR | Varies.BY_STEP
_OPERATIONS = {1: np.add, -1: np.subtract, 0: np.multiply}


class Arrays:
    """The lines of some policies. Each is calculated when it is first needed, and kept."""

    def __init__(self, schedule: Schedule, policies: Policies, steps: int, per_year: int, supply: Supply) -> None:
        self.schedule, self.policies, self.steps, self.per_year = schedule, policies, steps, per_year
        # The supplier holds these arrays. If they held it in turn, neither would be freed until a garbage collection.
        self._supply: Callable[[], Any] = weakref.WeakMethod(supply)
        self.years = -(-steps // per_year)
        self.known: dict[Key, Any] = {}  # a list holds the rows of a line that are not yet put together
        # Assumptions that had a value missing or out of range. Zero took its place, so each must be looked into.
        self.doubtful: dict[tuple[Assumption, Years | None], None] = {}
        self._openings: dict[Key, Value] = {}
        self._conditions: dict[Node, Any] = {}
        self._clock = {
            STEP: np.arange(float(self.years * per_year)).reshape(self.years, per_year, 1, 1),
            STEP_IN_YEAR: np.arange(float(per_year)).reshape(1, per_year, 1, 1),
            DURATION: np.arange(float(self.years)).reshape(self.years, 1, 1, 1),
        }

    def work_out(self, wanted: Collection[Key]) -> None:
        """These lines. Any other that is large is let go after its last use, so that its memory serves again."""
        passes = self.schedule.passes(wanted, self.known)
        last_uses = {key: current for current in passes for key in (*current.needs, *current.keys)}
        openings = (used for current in passes for line in current.lines for used in uses(line.opening))
        kept = {*wanted, *self.known, *(used.key for used, shift in openings if shift and isinstance(used, Ref))}
        for current in passes:
            done = {key for key in (*current.needs, *current.keys) if last_uses[key] is current} - kept
            self._run(current, unwanted := {key for key in done if _LARGE in self.schedule.shape(key)})
            for key in unwanted:
                del self.known[key]

    def _run(self, current: Pass, unwanted: Collection[Key] = ()) -> None:
        if current.direction:
            self.known |= run_pass(self, current, unwanted)
        else:
            self.known[current.keys[0]] = self.evaluate(current.lines[0].expression)

    def line(self, key: Key) -> Value:
        if key not in self.known:
            for current in self.schedule.passes([key], self.known):
                self._run(current)
        if isinstance(rows := self.known[key], list):
            self.known[key] = self._put_together(rows)
        value: Value = self.known[key]
        return value

    def _put_together(self, rows: list[Any]) -> Array:
        states, policies = np.broadcast_shapes((1, 1), *{getattr(row, "shape", ()) for row in rows})
        whole = np.empty((self.years * self.per_year, states, policies))
        whole[len(rows) :] = 0.0
        if all(isinstance(row, float) for row in rows):
            whole[: len(rows), 0, 0] = rows
        else:
            for step, row in enumerate(rows):
                whole[step] = row
        return whole.reshape(self.years, self.per_year, states, policies)

    def evaluate(self, node: Node, years: Years | None = ALL_YEARS) -> Value:
        """In some of the years, or with None at the moment of issue."""
        if isinstance(node, Ref):
            return self._opening(node.key) if years is None else _cut(self.line(node.key), years)
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Call):
            return self._call(node, years)
        if isinstance(node, Assumption):
            return self._assumption(node, years)
        if isinstance(node, Fact) and node in self._clock:
            return -1.0 if years is None else _cut(self._clock[node], years)
        if isinstance(node, Fact | Given):
            is_of_steps = years is None and node.varies & _TIME
            return 0.0 if is_of_steps else _cut(on_four_axes(self._supply()(node)), years or ALL_YEARS)
        if isinstance(node, Amount):
            return on_four_axes(np.nan_to_num(self.policies[node.column], nan=node.blank))
        if isinstance(node, ByYear):
            return self._by_year(node, years)
        if isinstance(node, ByState):
            return on_four_axes(across_states(node, [self.evaluate(case, years) for case in node.children]))
        if isinstance(node, InState):
            return in_one_state(self.evaluate(node.operand, years), node.state)
        if isinstance(node, Weighted):
            return of_sums(node, self.evaluate(node.figure, years), self.evaluate(node.weights, years))
        if isinstance(node, Shift | AtStep):
            return self._at_another_step(node, years)
        assert isinstance(node, Unary)
        return self.evaluate(node.operand, years)

    def _opening(self, key: Key) -> Value:
        if key not in self._openings:
            self._openings[key] = self.evaluate(self.schedule.lines[key].opening, None)
        return self._openings[key]

    def rows(self, node: Node) -> Array:
        """By time, state and policy: at issue, and then for each step of whole years."""
        return self._with_opening(self.evaluate(node, None), self.evaluate(node))

    def _with_opening(self, opening: Value, value: Value) -> Array:
        _, _, states, policies = np.broadcast_shapes((1, 1, 1, 1), np.shape(opening), np.shape(value))
        rows = np.empty((1 + self.years * self.per_year, states, policies))
        rows[:1].reshape(1, 1, states, policies)[:] = opening
        rows[1:].reshape(self.years, self.per_year, states, policies)[:] = value
        return rows

    def _at_another_step(self, node: Shift | AtStep, years: Years | None) -> Value:
        if isinstance(node, Shift) and years is None:
            value = self.evaluate(node.operand, None if node.steps < 0 else (0, 1))
            return value[:, :1] if isinstance(value, np.ndarray) else value
        is_level = isinstance(node, AtStep) and not self.schedule.shape_of(node.operand) & _TIME
        if isinstance(node, AtStep) and is_level and self.condition(node.step < 0, years) is False:
            return self.evaluate(node.operand)
        if isinstance(node, Shift) and node.steps > 0:
            rows = np.roll(self._with_opening(0.0, self.evaluate(node.operand)), -1, axis=0)[1:]
        else:
            rows = self.rows(node.operand)
        if isinstance(node, Shift):
            shape = (self.years, self.per_year, *rows.shape[1:])
            return _cut(rows[: self.years * self.per_year].reshape(shape), years or ALL_YEARS)
        steps = np.array(self.evaluate(node.step, years), ndmin=4)
        places = np.clip(steps + 1, 0, len(rows) - 1).astype(np.intp).reshape(-1, 1, steps.shape[-1])
        taken = np.take_along_axis(rows, places, axis=0)
        return taken.reshape(*steps.shape[:2], *taken.shape[1:])

    def _by_year(self, node: ByYear, years: Years | None) -> Value:
        if years is None:
            return self.evaluate(node.cases[0], None)
        spans = list(self.spans(node, years))
        parts = [self.evaluate(case, span) for case, span in spans]
        if len(parts) == 1:
            return parts[0]
        first, last = spans[0][1][0], spans[-1][1][1]
        whole = np.empty((last - first, *np.broadcast_shapes((1, 1, 1), *(np.shape(part)[1:] for part in parts))))
        for (_, (start, end)), part in zip(spans, parts, strict=True):
            whole[start - first : end - first] = part
        return whole

    def spans(self, node: ByYear, years: Years) -> list[tuple[Node, tuple[int, int]]]:
        """Each case that holds in some of these years, with those years."""
        first, last = years[0], self.years if years[1] is None else years[1]
        ends = (*(year - 1 for year in node.years[1:]), last)
        spans = ((max(year - 1, first), min(end, last)) for year, end in zip(node.years, ends, strict=True))
        return [(case, span) for case, span in zip(node.cases, spans, strict=True) if span[0] < span[1]]

    def condition(self, node: Node, years: Years | None = ALL_YEARS) -> Any:
        """True or False if it is so everywhere. Otherwise an array, without the axes that it does not vary along."""
        if years is None:
            return _least(self.evaluate(node, None))
        if node not in self._conditions:
            self._conditions[node] = _least(self.evaluate(node))
        return _cut(self._conditions[node], years)

    def _call(self, node: Call, years: Years | None) -> Value:
        function, arguments = node.function, node.arguments
        if function in ("sum", "product"):
            parts = self.schedule.smallest_first(node)
            return _combined([(sign, self.evaluate(part, years)) for sign, part in parts], float(function == "product"))
        if function == "when":
            test, (then, otherwise) = self.condition(arguments[0], years), arguments[1:]
            if isinstance(test, bool):
                return self.evaluate(then if test else otherwise, years)
            return np.where(test, self.evaluate(then, years), self.evaluate(otherwise, years))
        if function in ("all", "any"):
            decisive, tests = function == "any", []
            for argument in arguments:
                if (test := self.condition(argument, years)) is decisive:
                    return float(decisive)
                tests.append(test)
            return on_four_axes(EVERY_FUNCTION[function].apply(*tests))
        return on_four_axes(EVERY_FUNCTION[function].apply(*(self.evaluate(a, years) for a in arguments)))

    def scope(self, node: Assumption, variables: dict[str, Any]) -> Scope:
        return Scope(self.policies.of_second_life() if node.of_second_life else self.policies, variables)

    def _assumption(self, node: Assumption, years: Years | None) -> Value:
        if (constant := node.formula.constant) is not None:
            return constant
        variables = {name: self.evaluate(line, years) for name, line in node.names.items()}
        return on_four_axes(self.sound(node, node.formula.tree.evaluate(self.scope(node, variables)), years))

    def sound(self, node: Assumption, value: Any, years: Years | None) -> Any:
        limits = node.formula.field.limits
        lowest, highest = (value.min(), value.max()) if isinstance(value, np.ndarray) else (value, value)
        if limits.low <= lowest and highest <= limits.high:
            return value
        self.doubtful[node, years] = None
        return np.where(limits.admit(value), value, 0.0)


def _cut(value: Value, years: Years) -> Value:
    return value[years[0] : years[1]] if isinstance(value, np.ndarray) and len(value) > 1 else value


def _least(condition: Value) -> Any:
    if not isinstance(condition, np.ndarray):
        return bool(condition)
    mask = condition.astype(bool, copy=False)
    if mask.all() or not mask.any():
        return bool(mask.flat[0])
    for axis in (3, 1):
        first = mask.take([0], axis)
        mask = first if mask.shape[axis] > 1 and (mask == first).all() else mask
    return mask


def _combined(parts: Sequence[tuple[int, Value]], neutral: float) -> Value:
    """A sum or a product. A factor of 0 or 1 costs nothing, and a large result is then changed in place."""
    result: Any = neutral
    is_own = False
    for sign, part in parts:
        if not isinstance(part, np.ndarray) and part == neutral:
            continue
        if not isinstance(part, np.ndarray) and neutral and not part:
            return 0.0
        if sign >= 0 and not isinstance(result, np.ndarray) and result == neutral:
            result = part
        else:
            result = _OPERATIONS[sign](result, part, out=result if is_own and _holds(result, part) else None)
            is_own = isinstance(result, np.ndarray)
    value: Value = result
    return value


def _holds(array: Array, other: Value) -> bool:
    return all(own >= theirs for own, theirs in zip(array.shape, np.shape(other), strict=False))
