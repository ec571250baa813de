"""Turns lines into a graph of operations, with each state written out."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

from workbench.engine.compiled.graph import CARRIES, Graph, Level, Op, Spread
from workbench.engine.compiled.keys import OF_BLOCK, Dependence, Keys, Part, has_amounts
from workbench.engine.readers.arrays import ALL_YEARS
from workbench.engine.readers.axes import Years
from workbench.formulas.expressions import ONE, Call, Column, Node, Number, Variable
from workbench.formulas.facts import CLOCK, DURATION, START, STEP, STEPS, Fact, Varies
from workbench.formulas.functions import EVERY_FUNCTION
from workbench.formulas.lines import Assumption
from workbench.formulas.scheduler import Schedule, uses
from workbench.formulas.states import ByState, InState, Weighted
from workbench.formulas.steps import Amount, AtStep, ByYear, Given, Key, Ref, Shift, Solved, Unary

_LONGEST_CHAIN = 8  # a longer sum is added up in halves, which the processor can work on side by side


class LookUp(NamedTuple):
    """A figure that numpy calculates beforehand."""

    node: Node
    years: Years | None  # None for the moment of issue
    state: int
    keys: Keys
    level: Level


class Doubt(NamedTuple):
    """Where a user's formula is missing or out of range, as calculated by the compiled code."""

    assumption: Assumption
    state: int
    years: Years | None
    is_unsound: Op


class Lowering:
    def __init__(self, schedule: Schedule, states: int, *, is_new_business: bool, is_hopeful: bool) -> None:
        self.schedule, self.states, self.graph, self.dependence = schedule, states, Graph(), Dependence(schedule)
        self.is_hopeful = is_hopeful
        self.look_ups: dict[Op, LookUp] = {}
        self.doubts: list[Doubt] = []
        self.lines: dict[Key, None] = {}  # all that have been needed
        self._lowered_lines: dict[Key, None] = {}
        graph = self.graph
        start = graph.zero if is_new_business else graph.start
        self._facts = {STEP: graph.step, DURATION: graph.duration, STEPS: graph.steps, START: start}
        self._ops: dict[tuple[object, int, Years | None], Op] = {}
        self._case: tuple[tuple[Given, float], ...] = ()
        self._carries: list[tuple[Op, Node, int]] = []  # whose figure is not yet set

    def assume(self, case: Mapping[Given, float]) -> None:
        """From here on, these figures are constants."""
        self._case, self._ops, self._lowered_lines = tuple(case.items()), {}, {}

    def of(self, node: Node, state: int = 0, *, at_issue: bool = False) -> Op:
        """The lines that it needs are lowered in order first, so that a long chain of them needs no deep recursion."""
        for current in self.schedule.passes(
            (used.key for used, _ in uses(node) if isinstance(used, Ref)), self._lowered_lines
        ):
            self._lowered_lines |= dict.fromkeys(current.keys)
            for key in current.keys:
                for own in range(self.states if Varies.BY_STATE in self.schedule.shape(key) else 1):
                    self._value(Ref(key), own, ALL_YEARS)
        op = self._value(node, state, None if at_issue else ALL_YEARS)
        while self._carries:
            carry, figure, own = self._carries.pop()
            carry.operands += (self._value(figure, own, ALL_YEARS),)
        return op

    def _value(self, node: Node, state: int, years: Years | None) -> Op:
        if isinstance(node, Number):
            return self.graph.constant(node.value)
        state = state if Varies.BY_STATE in self.dependence.shape(node) else 0
        years = years and ALL_YEARS if isinstance(node, Ref | Shift) else years
        known = (node if isinstance(node, Ref | Shift) else id(node), state, years)
        if known not in self._ops:
            self._ops[known] = self._lowered(node, state, years)
        return self._ops[known]

    def _lowered(self, node: Node, state: int, years: Years | None) -> Op:
        graph, value = self.graph, partial(self._value, state=state, years=years)
        if isinstance(node, Ref):
            return self._line(node, state, years)
        if isinstance(node, Fact) and node in self._facts:
            return graph.constant(-1) if years is None and node in CLOCK else self._facts[node]
        if isinstance(node, Given) and node in dict(self._case):
            return graph.constant(dict(self._case)[node])
        if self.dependence.is_looked_up(node):
            return self._look_up(node, state, years)
        if isinstance(node, Amount):
            column = self._look_up(Part(Column(node.column)), 0, None)
            return self._sound(graph.op("equal", column, column), column, node.blank)
        if isinstance(node, Call):
            return self._call(node, state, years)
        if isinstance(node, Assumption):
            return self._assumption(node, state, years)
        if isinstance(node, Part):
            return self._part(node, state, years)
        if isinstance(node, ByYear):
            return self._by_year(node, state, years)
        if isinstance(node, ByState):
            return self._value(node.cases[state], node.owner(state), years)
        if isinstance(node, InState):
            return self._value(node.operand, node.state, years)
        if isinstance(node, Weighted):
            pairs = (
                (self._value(term.weight, term.owner, years), self._value(node.figure, term.source, years))
                for term in node.terms(state)
            )
            return self.added([graph.op("multiply", *pair) for pair in pairs])
        if isinstance(node, Shift):
            return self._shift(node, state, years)
        if isinstance(node, AtStep):
            return self._at_step(node.operand, state, value(node.step))
        assert isinstance(node, Unary)
        return value(node.operand)

    def _line(self, ref: Ref, state: int, years: Years | None) -> Op:
        line = self.schedule.lines[ref.key]
        if years is None:
            return self._value(line.opening, state, None)
        self.lines[ref.key] = None
        is_supplied = isinstance(line.expression, Solved) or self.dependence.is_looked_up(line.expression)
        if is_supplied and not isinstance(line.expression, Number | Given):
            return self._look_up(ref, state, years)
        return self._value(line.expression, state, years)

    def _look_up(self, node: Node, state: int, years: Years | None) -> Op:
        shape, keys = self.dependence.shape(node), self.dependence.keys(node)
        level = Level.EACH_STEP if Varies.BY_STEP in shape else Level.YEARLY if Varies.BY_YEAR in shape else Level.ONCE
        is_column = isinstance(node, Part) and isinstance(node.tree, Column) and not node.names
        # Every use of a column shares one look-up, so that look-up belongs to no span of years.
        years = None if is_column else years
        same = (node.tree, keys) if isinstance(node, Part) and is_column else (node, years, state)
        op = self.graph.make(
            "look up",
            detail=same,
            level=level if years else Level.ONCE,
            spread=_spread(keys),
            may_be_missing=isinstance(node, Part) and not isinstance(node.tree, Number),
        )
        self.look_ups[op] = LookUp(node, years, state, keys, op.level)
        return op

    def _sound(self, is_sound: Op, value: Op, otherwise: float = 0.0) -> Op:
        return self.graph.make("where", is_sound, value, self.graph.constant(otherwise))

    def added(self, terms: Sequence[Op]) -> Op:
        if len(terms) > _LONGEST_CHAIN:
            return self.graph.op("add", self.added(terms[: len(terms) // 2]), self.added(terms[len(terms) // 2 :]))
        return reduce(partial(self.graph.op, "add"), terms, self.graph.zero)

    def _call(self, node: Call, state: int, years: Years | None) -> Op:
        """Combine the operands that change least often first, so that their result is calculated less often."""
        graph, value = self.graph, partial(self._value, state=state, years=years)
        if node.function == "sum":
            terms = [(sign, value(term)) for sign, term in self.schedule.smallest_first(node)]
            result = graph.zero
            for sign, term in sorted(terms, key=lambda term: _cost(term[1])):
                result = graph.op("add" if sign > 0 else "subtract", result, term)
            return result
        operands = list(map(value, node.arguments))
        if node.function in ("product", "all", "any"):
            function = partial(graph.traced, EVERY_FUNCTION[node.function].apply)
            costs = sorted(set(map(_cost, operands)))
            return function(*(function(*(op for op in operands if _cost(op) == cost)) for cost in costs))
        if node.function == "quotient" and operands[1].constant is None and node.arguments[0] != ONE:
            top, bottom = operands
            if (
                bottom.level < top.level or bottom.spread < Spread.BY_POLICY
            ):  # a multiplication is several times as fast
                return graph.op("multiply", top, value(Call("quotient", (ONE, node.arguments[1]))))
        return graph.traced(EVERY_FUNCTION[node.function].apply, *operands)

    def _assumption(self, node: Assumption, state: int, years: Years | None) -> Op:
        value = self._value(Part(node.formula.tree, node), state, years)
        is_sound = self.graph.traced(node.formula.field.limits.admit, value)
        self.doubts.append(Doubt(node, state, years, self.graph.op("logical_not", is_sound)))
        return self.graph.make("sound", value) if self.is_hopeful else self._sound(is_sound, value)

    def _part(self, node: Part, state: int, years: Years | None) -> Op:
        if isinstance(node.tree, Variable | Column):
            return self._value(node.names[node.tree.name], state, years)
        assert isinstance(node.tree, Call)
        operands = (self._value(Part(part, node.within), state, years) for part in node.tree.arguments)
        return self.graph.traced(EVERY_FUNCTION[node.tree.function].apply, *operands)

    def _by_year(self, node: ByYear, state: int, years: Years | None) -> Op:
        if years is None:
            return self._value(node.cases[0], state, None)
        result = None
        for year, after, case in zip(node.years, (*node.years[1:], None), node.cases, strict=True):
            first = max(year - 1, years[0])
            last = min((end for end in (after and after - 1, years[1]) if end is not None), default=None)
            if last is None or first < last:
                own, has_begun = (
                    self._value(case, state, (first, last)),
                    self.graph.op("less_equal", first, self.graph.duration),
                )
                result = own if result is None else self.graph.op("where", has_begun, own, result)
        assert result is not None
        return result

    def _shift(self, node: Shift, state: int, years: Years | None) -> Op:
        is_back = node.steps < 0
        if years is None:
            return (
                self._value(node.operand, state, None)
                if is_back
                else self._at_step(node.operand, state, self.graph.zero)
            )
        first = self._value(node.operand, state, None) if is_back else self.graph.zero
        spread = _spread(self.dependence.keys(node))
        carry = self.graph.make(
            CARRIES[not is_back], first, detail=(node, state, self._case), level=Level.EACH_STEP, spread=spread
        )
        self._carries.append((carry, node.operand, state))
        return carry

    def _at_step(self, figure: Node, state: int, step: Op) -> Op:
        graph, opening = self.graph, self._value(figure, state, None)
        if (is_at_issue := graph.op("less", step, 0)).constant:
            return opening
        value = self._value(figure, state, ALL_YEARS)
        if value.level > step.level == Level.ONCE:
            value = graph.make("pick", value, step, level=Level.ONCE)
        elif value.level > Level.ONCE:
            value = graph.make("at step", graph.make("keep", value, level=Level.ONCE), step)
        return graph.op("where", is_at_issue, opening, value)


def _cost(op: Op) -> tuple[Level, Spread]:
    return op.level, op.spread


def _spread(keys: Keys) -> Spread:
    return Spread.BY_POLICY if has_amounts(keys) else Spread.BY_TERM if keys <= OF_BLOCK else Spread.BY_CLASS
