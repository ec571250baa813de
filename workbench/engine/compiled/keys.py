"""What makes a figure differ from one policy to the next, and so whether numpy should look it up beforehand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from workbench.formulas.expressions import Call, Column, Node, Number, Variable
from workbench.formulas.facts import CLOCK, START, STEPS, Fact, Varies
from workbench.formulas.functions import EVERY_FUNCTION, Compiled
from workbench.formulas.lines import Assumption
from workbench.formulas.scheduler import Schedule
from workbench.formulas.steps import Amount, AtStep, Given, Key, Ref, Solved

Keys: TypeAlias = frozenset[Column | Fact | Given]

OF_BLOCK: Keys = frozenset({STEPS, START})  # the policies of a block share these
_AMOUNTS = frozenset(map(Column, ("sum_assured", "premium", "count", "current_fund", "accrued_bonuses")))


@dataclass(frozen=True, eq=False)
class Part(Node):
    """A part of a user's formula, or a bare column of Policies. It is NaN where it has no value."""

    tree: Node
    within: Assumption | None = None

    @property
    def names(self) -> dict[str, Node]:
        used = {node.name for node in self.tree.walk() if isinstance(node, Variable | Column)}
        return {name: line for name, line in self.within.names.items() if name in used} if self.within else {}

    @property
    def children(self) -> tuple[Node, ...]:
        return tuple(self.names.values())


def has_amounts(keys: Keys) -> bool:
    """Whether its keys include an amount of money. Hardly any two policies share an amount."""
    return any(key in _AMOUNTS or isinstance(key, Given) for key in keys)


def _own_keys(node: Node) -> Iterator[Column | Fact | Given]:
    if isinstance(node, Given) or (isinstance(node, Fact) and node not in CLOCK):
        yield node
    elif isinstance(node, Amount):
        yield Column(node.column)
    elif isinstance(node, Assumption | Part):
        tree, within = (node.formula.tree, node) if isinstance(node, Assumption) else (node.tree, node.within)
        endings = ("", "_2", "2") if within and within.of_second_life else ("",)
        yield from (Column(part.name + end) for part in tree.walk() if isinstance(part, Column) for end in endings)


class Dependence:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._of_lines: dict[Key, Keys] = {}
        self._of_nodes: dict[int, tuple[Node, Keys, Varies]] = {}  # the node is kept, and so its id is too

    def keys(self, node: Node) -> Keys:
        return self._about(node)[1]

    def shape(self, node: Node) -> Varies:
        return self._about(node)[2]

    def _about(self, node: Node) -> tuple[Node, Keys, Varies]:
        if id(node) not in self._of_nodes:
            if isinstance(node, Ref):
                keys = self._of_line(node.key)
            else:
                keys = frozenset(_own_keys(node)).union(*map(self.keys, node.children))
            self._of_nodes[id(node)] = node, keys, self.schedule.shape_of(node, self.shape)
        return self._of_nodes[id(node)]

    def _of_line(self, first: Key) -> Keys:
        """Lines may need each other, also at issue, so their keys are passed on until none gains any."""
        needs: dict[Key, list[Key]] = {}
        waiting = [first]
        while waiting:
            if (key := waiting.pop()) not in self._of_lines:
                line = self.schedule.lines[key]
                nodes = [*line.expression.walk(), *line.opening.walk()]
                self._of_lines[key] = frozenset(own for node in nodes for own in _own_keys(node))
                needs[key] = [node.key for node in nodes if isinstance(node, Ref)]
                waiting += needs[key]
        has_changed = bool(needs)
        while has_changed:
            has_changed = False
            for key, some in reversed(needs.items()):
                keys = self._of_lines[key].union(*(self._of_lines[need] for need in some))
                has_changed |= keys != self._of_lines[key]
                self._of_lines[key] = keys
        return self._of_lines[first]

    def is_looked_up(self, node: Node) -> bool:
        """Whether numpy calculates it beforehand, once for each time and each distinct value of its keys."""
        keys = self.keys(node)
        if not keys:
            return Varies.BY_STATE not in self.shape(node) or self._needs_numpy(node)
        if isinstance(node, Assumption):  # one with a table is looked up whole, so a scenario does not change the code
            parts = (part for part in node.formula.tree.walk() if not isinstance(part, Number | Variable | Column))
            return not has_amounts(keys) and not all(isinstance(part, Call) for part in parts)
        is_of_amounts = Varies.BY_STEP in self.shape(node) and has_amounts(keys)
        return self._needs_numpy(node) or (_form(node) is Compiled.FOR_AMOUNTS and not is_of_amounts)

    def _needs_numpy(self, node: Node) -> bool:
        if isinstance(node, Part) and not isinstance(node.tree, Call):
            return not (isinstance(node.tree, Variable | Column) and node.names)
        if isinstance(node, AtStep):
            return not self.keys(node.step) <= OF_BLOCK
        is_supplied = isinstance(node, Given | Fact) and node not in OF_BLOCK
        return is_supplied or isinstance(node, Solved) or _form(node) is Compiled.NEVER


def _form(node: Node) -> Compiled:
    node = node.tree if isinstance(node, Part) else node
    return EVERY_FUNCTION[node.function].compiled if isinstance(node, Call) else Compiled.ALWAYS
