"""Calculates, step by step, the lines that depend on their own past or future.

Each expression becomes a function of the step. Whatever does not depend on those lines is calculated beforehand, for
all steps at once.
"""

import operator
from collections.abc import Callable, Collection, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from workbench.engine.readers.axes import Value, Years, across_states, in_one_state, of_sums, on_four_axes
from workbench.formulas.expressions import Call, Node, Scope, Variable, product, total
from workbench.formulas.functions import EVERY_FUNCTION
from workbench.formulas.lines import Assumption
from workbench.formulas.scheduler import BACKWARDS, Pass
from workbench.formulas.states import ByState, InState, Weighted
from workbench.formulas.steps import ByYear, Key, Ref, Shift, Solved, Unary

if TYPE_CHECKING:
    from workbench.engine.readers.arrays import Arrays

InStep: TypeAlias = Callable[[int], Any]  # gives a number, or an array by state and policy
_MOST_TRIALS = 100


def run_pass(arrays: "Arrays", current: Pass, unwanted: Collection[Key] = ()) -> dict[Key, list[Any]]:
    """Each line's value in each step. Those of `unwanted` lines are let go, so that their memory serves again."""
    reader = _Reader(arrays, current)
    lines, unknowns = list[tuple[list[Any], InStep]](), list[tuple[list[Any], InStep]]()
    for line in current.lines:
        kind = unknowns if isinstance(line.expression, Solved) else lines
        kind.append((reader.rows[line.key], reader.function(line.expression, (0, None))))
    steps, passing = range(arrays.steps), [rows for key, rows in reader.rows.items() if key in unwanted]
    for step in reversed(steps) if current.direction == BACKWARDS else steps:
        if unknowns:
            _solve(step, step - current.direction, lines, unknowns)
        else:
            for rows, function in lines:
                rows[step] = function(step)
        if (before := step - current.direction) in steps:
            for rows in passing:
                rows[before] = None
    return reader.rows


def _solve(
    step: int, before: int, lines: Sequence[tuple[list[Any], InStep]], unknowns: Sequence[tuple[list[Any], InStep]]
) -> None:
    """Runs a step again until each unknown equals its own expression, by secants from its value in the step before."""

    def gaps() -> list[Any]:
        for rows, function in lines:
            rows[step] = function(step)
        return [function(step) - rows[step] for rows, function in unknowns]

    for rows, _ in unknowns:
        rows[step] = rows[before] if 0 <= before < len(rows) else 0.0
    latest, slopes = gaps(), [np.array(-1.0)] * len(unknowns)
    for _ in range(_MOST_TRIALS):
        changes = []
        for (rows, _), gap, slope in zip(unknowns, latest, slopes, strict=True):
            change = -gap / slope
            changes.append(np.where(np.abs(change) > 1e-14 * (np.abs(rows[step]) + 1), change, 0.0))
            rows[step] = rows[step] + changes[-1]
        if not any(change.any() for change in changes):
            return
        earlier, latest = latest, gaps()
        # A figure that gains as much as it is raised by has no steady value, so no slope near to zero is followed.
        slopes = [
            np.where(change != 0, np.minimum((gap - old) / change, -0.01), slope)
            for gap, old, change, slope in zip(latest, earlier, changes, slopes, strict=True)
        ]


class _Reader:
    def __init__(self, arrays: "Arrays", current: Pass) -> None:
        self.arrays = arrays
        self.rows: dict[Key, list[Any]] = {line.key: [0.0] * arrays.steps for line in current.lines}

    def _depends(self, node: Node) -> bool:
        return node.key in self.rows if isinstance(node, Ref) else any(map(self._depends, node.children))

    def _by_step(self, value: Value, years: Years) -> list[Any]:
        """A plain number stands for a row that all states and policies share."""
        arrays = self.arrays
        if not isinstance(value, np.ndarray):
            return [value] * arrays.steps
        count = (arrays.years if years[1] is None else years[1]) - years[0]
        spread = np.broadcast_to(value, (count, arrays.per_year, *value.shape[2:]))
        rows = spread.ravel().tolist() if value.shape[2:] == (1, 1) else [row for year in spread for row in year]
        return [0.0] * (years[0] * arrays.per_year) + rows

    def function(self, node: Node, years: Years) -> InStep:
        if not self._depends(node):
            return self._by_step(self.arrays.evaluate(node, years), years).__getitem__
        if isinstance(node, Ref):
            return self.rows[node.key].__getitem__
        if isinstance(node, Call):
            return self._call(node, years)
        if isinstance(node, Assumption):
            return self._assumption(node, years)
        if isinstance(node, ByYear):
            per_year, cases = self.arrays.per_year, dict[int, InStep]()
            for case, span in self.arrays.spans(node, years):
                cases |= dict.fromkeys(range(*span), self.function(case, span))
            return lambda step: cases[step // per_year](step)
        if isinstance(node, ByState):
            distinct = [self.function(case, years) for case in node.children]
            return lambda step: across_states(node, [case(step) for case in distinct])
        if isinstance(node, Weighted):
            figure, weights = (self.function(child, years) for child in node.children)
            return lambda step: of_sums(node, figure(step), weights(step))
        if isinstance(node, Shift):
            return self._shift(node)
        assert isinstance(node, Unary)
        operand = self.function(node.operand, years)
        return (lambda step: in_one_state(operand(step), node.state)) if isinstance(node, InState) else operand

    def _shift(self, node: Shift) -> InStep:
        operand, last = self.function(node.operand, (0, None)), self.arrays.steps - 1
        if node.steps > 0:
            return lambda step: operand(step + 1) if step < last else 0.0
        opening = self._by_step(self.arrays.evaluate(node.operand, None), (0, 1))[0]
        return lambda step: operand(step - 1) if step else opening

    def _call(self, node: Call, years: Years) -> InStep:
        if node.function == "when":
            return self._when(node, years)
        if node.function in ("sum", "product"):
            return self._chain(node, years)
        return _applied(node, [self.function(argument, years) for argument in node.arguments])

    def _chain(self, node: Call, years: Years) -> InStep:
        """A sum or a product. The parts that are known beforehand are put together first."""
        is_sum = node.function == "sum"
        known = [part for part in node.arguments if not self._depends(part)]
        parts = [(sign, part) for sign, part in self.arrays.schedule.smallest_first(node) if self._depends(part)]
        operations = {1: operator.add, -1: operator.sub, 0: operator.mul}
        rest = [(operations[sign], self.function(part, years)) for sign, part in parts]
        if known or parts[0][0] < 0:
            first = self.function(total(*known) if is_sum else product(*known), years)
        else:
            _, first = rest.pop(0)

        def chain(step: int) -> Any:
            value = first(step)
            for operation, part in rest:
                value = operation(value, part(step))
            return value

        return chain

    def _when(self, node: Call, years: Years) -> InStep:
        condition, *branches = node.arguments
        if self._depends(condition):
            test = self.function(condition, years)
        else:
            mask = self.arrays.condition(condition, years)
            if isinstance(mask, bool):
                return self.function(branches[0] if mask else branches[1], years)
            # In most steps it holds for all the policies or for none, and only one branch is then calculated.
            every, some = (self._by_step(of(mask, axis=(2, 3), keepdims=True), years) for of in (np.all, np.any))
            steps = zip(self._by_step(mask, years), every, some, strict=True)
            test = [own if one != other else bool(one) for own, one, other in steps].__getitem__
        then, otherwise = (self.function(branch, years) for branch in branches)

        def choose(step: int) -> Any:
            holds = test(step)
            if isinstance(holds, np.ndarray):
                return np.where(holds, then(step), otherwise(step))
            return then(step) if holds else otherwise(step)

        return choose

    def _assumption(self, node: Assumption, years: Years) -> InStep:
        """The tables in a user's formula, and its other parts that are known beforehand, are looked up once."""
        arrays = self.arrays
        names = {name: self.function(line, years) for name, line in node.names.items()}
        changing = {name for name, line in node.names.items() if self._depends(line)}
        fixed = {name: arrays.evaluate(line, years) for name, line in node.names.items() if not self._depends(line)}
        beforehand = arrays.scope(node, fixed)

        formula = self._part(node.formula.tree, years, beforehand, names, changing)
        return lambda step: arrays.sound(node, formula(step), years)

    def _part(self, tree: Node, years: Years, scope: Scope, names: dict[str, InStep], changing: set[str]) -> InStep:
        if not any(isinstance(used, Variable) and used.name in changing for used in tree.walk()):
            return self._by_step(on_four_axes(tree.evaluate(scope)), years).__getitem__
        if isinstance(tree, Variable):
            return names[tree.name]
        if isinstance(tree, Call):
            return _applied(tree, [self._part(part, years, scope, names, changing) for part in tree.arguments])
        return lambda step: tree.evaluate(scope._replace(variables={name: of(step) for name, of in names.items()}))


def _applied(call: Call, arguments: list[InStep]) -> InStep:
    function = EVERY_FUNCTION[call.function].apply
    if len(arguments) == 2:
        first, second = arguments
        return lambda step: function(first(step), second(step))
    return lambda step: function(*[argument(step) for argument in arguments])
