"""Says what a run wants from a contract's lines, and compiles that. Running it is left to `runner.py`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

from workbench.contracts.contract import Contract
from workbench.engine.compiled.graph import Level, Op, Spread
from workbench.engine.compiled.keys import Keys, has_amounts
from workbench.engine.compiled.llvm.kernel import Kernel, Place, Shape
from workbench.engine.compiled.llvm.lane_sums import LaneSums
from workbench.engine.compiled.llvm.machine import Function, compiled
from workbench.engine.compiled.lowering import Doubt, LookUp, Lowering
from workbench.engine.compiled.sweeps import needed_by, sweeps
from workbench.formulas.expressions import ONE, Node
from workbench.formulas.facts import RUNNING
from workbench.formulas.lines import Guard
from workbench.formulas.steps import Amount, Given

_FLAGS_IN_A_FIGURE = 50  # each is one binary digit of it
_Test: TypeAlias = tuple[Guard | Doubt, Op]


@dataclass(frozen=True)
class Wanted:
    """Totals are over the policies, each weighted by its count. Every sum includes the moment of issue."""

    per_policy: Sequence[Node] = ()  # each is the same in every step
    over_steps: Sequence[Node] = ()  # for each policy, its sum over the term
    cases: Sequence[Mapping[Given, float]] = ({},)  # those two are found for each of these in turn
    by_time: Sequence[Node] = ()  # a total for each time from the valuation date
    totals: Sequence[Sequence[tuple[Node, Node]]] = ()  # each of some factors x amounts, over steps and states
    weight: Node = ONE  # that all of those are multiplied by
    measured: Sequence[Sequence[Node]] = ()  # for each stream: the lines that are handed to its measures
    noise: Callable[..., Any] | None = None  # for those: what is only rounding, from a stream's number and the figures


class Table(NamedTuple):
    keys: Keys
    level: Level
    look_ups: list[LookUp]


@dataclass(frozen=True)
class Build:
    """A program, compiled for blocks whose policies share a given set of figures."""

    shape: Shape
    tables: list[Table]
    row_size: int
    function: Function
    shared_tables: dict[int, Any] = field(default_factory=dict)  # those with no keys serve every run of one length


class Program:
    """The figures of each policy come in the order of `Wanted`, and are followed by those that hold its flags.

    Most runs have no fault and no warning. A program that `is_hopeful` has one flag for them all, and does not put zero
    in the place of an invalid value. That saves an eighth of its time. If it flags a policy, its figures are void.
    """

    def __init__(self, contract: Contract, wanted: Wanted, *, is_new_business: bool, is_hopeful: bool) -> None:
        self.wanted, self.states, self.per_year = wanted, contract.lines.states, contract.lines.per_year
        self.is_hopeful, self.has_failed, self._guards = is_hopeful, False, contract.lines.guards
        lowering = self.lowering = Lowering(
            contract.schedule, self.states, is_new_business=is_new_business, is_hopeful=is_hopeful
        )
        graph = self.graph = lowering.graph
        figures, tests, roots = list[Op](), list[_Test](), list[Op]()
        for case in wanted.cases:
            lowering.assume(case)
            figures += [*map(lowering.of, wanted.per_policy), *map(self._over_steps, wanted.over_steps)]
            roots += (self._measure(stream, figures) for stream in range(len(wanted.measured)))
            totals = list(self._totals(Spread.BY_CLASS))
            tests += self._tests()
        self.figures, self.flags = len(figures), [subject for subject, _ in tests if not is_hopeful]
        figures += (self._one_flag if is_hopeful else self._flag_figures)([test for _, test in tests])
        self.all_figures = len(figures)
        self._roots = [*roots, *(graph.make("figure", op, detail=row) for row, op in enumerate(figures))]
        keys = {op: lowering.look_ups[op].keys for op in needed_by([*self._roots, *totals]) if op.kind == "look up"}
        self.keys: Keys = frozenset().union(*keys.values())
        self.class_keys: Keys = frozenset().union(*(own for op, own in keys.items() if op.spread == Spread.BY_CLASS))
        self._builds: dict[Spread, Build] = {}

    def build(self, shared: Spread) -> Build:
        if shared not in self._builds:
            roots = [*self._roots, *self._totals(shared)]
            shape = Shape(self.per_year, len(self.wanted.totals), len(self.wanted.by_time), shared)
            tables, places = self._tables(needed_by(roots), shared)
            kernel = Kernel(sweeps(roots), places, shape)
            self._builds[shared] = Build(shape, tables, kernel.row_size, compiled(kernel.code.text()))
        return self._builds[shared]

    def _measure(self, stream: int, figures: Sequence[Op]) -> Op:
        nodes, noise_of = self.wanted.measured[stream], self.wanted.noise
        assert noise_of
        lines = (op for node in nodes for op in (self._kept(node), self.lowering.of(node, at_issue=True)))
        return self.graph.make(
            "measure", self.graph.traced(lambda *own: noise_of(stream, own), *figures), *lines, detail=stream
        )

    def _kept(self, node: Node) -> Op:
        return self.graph.make("keep", self.lowering.of(node), level=Level.ONCE, spread=Spread.BY_POLICY)

    def _sum(self, op: Op) -> Op:
        factors = op.operands if op.kind == "multiply" else (op, self.graph.one)
        return op if op.constant == 0 else self.graph.make("sum", *factors, level=Level.ONCE)

    def _over_steps(self, node: Node) -> Op:
        return self.graph.op("add", self.lowering.of(node, at_issue=True), self._sum(self.lowering.of(node)))

    def _totals(self, shared: Spread) -> Iterator[Op]:
        graph, of, wanted, sums = self.graph, self.lowering.of, self.wanted, LaneSums(self.graph, shared)
        count = graph.op(
            "where", graph.make("is real", spread=Spread.BY_POLICY, is_test=True), of(Amount("count")), 0.0
        )
        for number, node in enumerate(wanted.by_time):
            yield graph.make("by time", sums.of(of(node), count), detail=number, level=Level.ONCE)
            yield graph.make("total", sums.of(of(node, at_issue=True), count), detail=len(wanted.totals) + number)

        def of_term(factor: Node, amount: Node, *, at_issue: bool) -> Op:
            def in_state(state: int) -> Op:
                weight, own, amounts = (of(node, state, at_issue=at_issue) for node in (wanted.weight, factor, amount))
                return sums.of_product(graph.op("multiply", weight, own), amounts, count)

            return self.lowering.added(list(map(in_state, range(self.states))))

        for number, terms in enumerate(wanted.totals):
            parts = [of_term(*term, at_issue=True) for term in terms]
            parts += [self._sum(of_term(*term, at_issue=False)) for term in terms]
            yield graph.make("total", self.lowering.added(parts), detail=number)

    def _tests(self) -> list[_Test]:
        """A guard is tested wherever numpy would test it. A formula is flagged if it may be invalid."""
        graph, lowering, tests = self.graph, self.lowering, list[_Test]()
        guards = [guard for key, some in self._guards.items() if key in lowering.lines for guard in some]
        for guard, fails in ((guard, guard.fails & RUNNING) for guard in guards):
            in_states = dict.fromkeys(lowering.of(fails, state) for state in range(self.states))
            tests.append((guard, reduce(partial(graph.op, "logical_or"), in_states)))
        while lowering.doubts:
            test = (doubt := lowering.doubts.pop()).is_unsound
            if test.level == Level.EACH_STEP and not self.is_hopeful:
                test = graph.op("logical_and", test, lowering.of(doubt.assumption.needed, doubt.state))
            tests.append((doubt, test))
        return [(subject, test) for subject, test in tests if test.constant != 0]

    def _one_flag(self, tests: Sequence[Op]) -> list[Op]:
        doubts = (self.graph.make("doubt", test, level=Level.ONCE) for test in tests if test.level > Level.ONCE)
        doubted = self.graph.make("doubted", *doubts, spread=Spread.BY_POLICY, is_test=True)
        return [
            reduce(partial(self.graph.op, "logical_or"), (test for test in tests if test.level == Level.ONCE), doubted)
        ]

    def _flag_figures(self, tests: Sequence[Op]) -> list[Op]:
        graph, figures = self.graph, list[Op]()
        for number, test in enumerate(tests):
            row, digit = divmod(number, _FLAGS_IN_A_FIGURE)
            ever = graph.make("any", test, level=Level.ONCE, is_test=True) if test.level > Level.ONCE else test
            figures[row:] = [graph.op("add", figures[row] if digit else 0.0, graph.op("where", ever, 2.0**digit, 0.0))]
        return figures

    def flag_place(self, number: int) -> tuple[int, int]:
        """Its row among the figures, and its binary digit there."""
        row, digit = divmod(number, _FLAGS_IN_A_FIGURE)
        return self.figures + row, digit

    def _tables(self, ops: Iterable[Op], shared: Spread) -> tuple[list[Table], dict[Op, Place]]:
        groups: dict[tuple[Keys, Level], dict[Op, LookUp]] = {}
        for op in (op for op in ops if op.kind == "look up"):
            look_up = self.lowering.look_ups[op]
            keys = self.class_keys if op.spread == shared == Spread.BY_CLASS else look_up.keys
            groups.setdefault((keys, look_up.level), {})[op] = look_up
        places = {
            op: Place(table, column, len(group), bool(keys), not has_amounts(keys))
            for table, ((keys, _), group) in enumerate(groups.items())
            for column, op in enumerate(group)
        }
        return [Table(keys, level, list(group.values())) for (keys, level), group in groups.items()], places
