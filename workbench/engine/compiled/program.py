"""Says what a run wants from a contract's lines, and compiles that. Running it is left to `runner.py`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from workbench.contracts.contract import Contract
from workbench.engine.compiled.graph import Level, Op
from workbench.engine.compiled.kernel import Kernel, Place, Shape
from workbench.engine.compiled.keys import Keys
from workbench.engine.compiled.lowering import Doubt, LookUp, Lowering
from workbench.engine.compiled.machine import compiled
from workbench.engine.compiled.sweeps import needed_by, sweeps
from workbench.formulas.expressions import ONE, Node
from workbench.formulas.facts import RUNNING
from workbench.formulas.lines import Guard
from workbench.formulas.steps import Amount

_FLAGS_IN_A_FIGURE = 50  # each is one binary digit of it


@dataclass(frozen=True)
class Wanted:
    """Totals are over the policies, each weighted by its count. Every sum includes the moment of issue."""

    per_policy: Sequence[Node] = ()  # each is the same in every step
    over_steps: Sequence[Node] = ()  # for each policy, its sum over the term
    by_time: Sequence[Node] = ()  # a total for each time from the valuation date
    totals: Sequence[Sequence[tuple[Node, Node]]] = ()  # each of some factors x amounts, over steps and states
    weight: Node = ONE  # that all of those are multiplied by
    measured: Sequence[Node] = ()  # lines that are handed to the measures, for each block
    noise: Callable[..., Any] | None = None  # for those: what is only rounding, from the figures of a policy


@dataclass
class Table:
    keys: Keys
    look_ups: list[LookUp] = field(default_factory=list)


class Program:
    """The figures of each policy come in the order of `Wanted`, and are followed by those that hold its flags."""

    def __init__(self, contract: Contract, wanted: Wanted, *, is_new_business: bool) -> None:
        self.states = contract.lines.states
        lowering = self.lowering = Lowering(contract.schedule, self.states, is_new_business=is_new_business)
        graph = self.graph = lowering.graph
        self.shape = Shape(contract.lines.per_year, len(wanted.totals), len(wanted.by_time))
        figures = [*map(lowering.of, wanted.per_policy), *map(self._over_steps, wanted.over_steps)]
        roots = list(self._totals(wanted))
        if wanted.noise:
            lines = (op for node in wanted.measured for op in (self._kept(node), lowering.of(node, at_issue=True)))
            roots.append(graph.make("measure", graph.traced(wanted.noise, *figures), *lines))
        self.figures, self.flags = len(figures), list[Guard | Doubt]()
        figures += self._flag_figures(contract)
        self.all_figures = len(figures)
        roots += [graph.make("figure", op, detail=row) for row, op in enumerate(figures)]

        self.tables, places = self._tables(needed_by(roots))
        kernel = Kernel(sweeps(roots), places, self.shape)
        self.row_size, self.function = kernel.row_size, compiled(kernel.code.text())
        self.shared_tables: dict[tuple[int, int], Any] = {}  # those with no keys, by number and by length

    def _kept(self, node: Node) -> Op:
        return self.graph.make("keep", self.lowering.of(node), level=Level.ONCE, by_policy=True)

    def _over_steps(self, node: Node) -> Op:
        op = self.lowering.of(node)
        factors = op.operands if op.kind == "multiply" else (op, self.graph.one)
        return self.graph.op(
            "add", self.lowering.of(node, at_issue=True), self.graph.make("sum", *factors, level=Level.ONCE)
        )

    def _totals(self, wanted: Wanted) -> Iterable[Op]:
        graph, of = self.graph, self.lowering.of
        count = graph.op("where", graph.make("is real", by_policy=True, is_test=True), of(Amount("count")), 0.0)
        for number, node in enumerate(wanted.by_time):
            yield graph.make("by time", of(node), count, detail=number, level=Level.ONCE)
            if (opening := of(node, at_issue=True)).constant != 0:
                yield graph.make("total at issue", opening, count, detail=self.shape.totals + number)
        for number, terms in enumerate(wanted.totals):
            for kind, at_issue in (("total", False), ("total at issue", True)):
                products = []
                for state in range(self.states):
                    own = partial(of, state=state, at_issue=at_issue)
                    weight = graph.op("multiply", own(wanted.weight), count)
                    products += [(graph.op("multiply", weight, own(factor)), own(amount)) for factor, amount in terms]
                if factors := [op for pair in products if all(op.constant != 0 for op in pair) for op in pair]:
                    yield graph.make(kind, *factors, detail=number, level=Level.ONCE)

    def _flag_figures(self, contract: Contract) -> list[Op]:
        """A guard is looked at wherever numpy would look at it. A formula is flagged if it may be at fault."""
        graph, lowering = self.graph, self.lowering
        guards = [guard for key, some in contract.lines.guards.items() if key in lowering.lines for guard in some]
        tests: list[tuple[Guard | Doubt, Op]] = []
        for doubt in list(lowering.doubts):
            is_stepwise = doubt.is_unsound.level == Level.EACH_STEP
            needed = lowering.of(doubt.assumption.needed) if is_stepwise else graph.constant(True)
            tests.append((doubt, graph.op("logical_and", doubt.is_unsound, needed)))
        tests += [(guard, lowering.of(guard.fails & RUNNING)) for guard in guards]
        figures: list[Op] = []
        for subject, test in (pair for pair in tests if pair[1].constant != 0):
            row, digit = divmod(len(self.flags), _FLAGS_IN_A_FIGURE)
            ever = graph.make("any", test, level=Level.ONCE, is_test=True) if test.level > Level.ONCE else test
            figures[row:] = [graph.op("add", figures[row] if digit else 0.0, graph.op("where", ever, 2.0**digit, 0.0))]
            self.flags.append(subject)
        return figures

    def flag_place(self, number: int) -> tuple[int, int]:
        """Its row among the figures, and its binary digit there."""
        row, digit = divmod(number, _FLAGS_IN_A_FIGURE)
        return self.figures + row, digit

    def _tables(self, ops: Iterable[Op]) -> tuple[list[Table], dict[Op, Place]]:
        groups: dict[tuple[Keys, Level], dict[Op, LookUp]] = {}
        for op in (op for op in ops if op.kind == "look up"):
            look_up = self.lowering.look_ups[op]
            groups.setdefault((look_up.keys, look_up.level), {})[op] = look_up
        places = {
            op: Place(table, column, len(group), bool(keys))
            for table, ((keys, _), group) in enumerate(groups.items())
            for column, op in enumerate(group)
        }
        return [Table(keys, list(group.values())) for (keys, _), group in groups.items()], places
