"""Finds which lines a figure needs, the order and the direction to calculate them in, and the shape of each."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from threading import RLock

from workbench.formulas.expressions import Call, Node, signed
from workbench.formulas.facts import Fact, Varies
from workbench.formulas.lines import Assumption, DeclarationError, Line
from workbench.formulas.names import suggest
from workbench.formulas.states import ByState, InState, Weighted
from workbench.formulas.steps import Amount, AtStep, ByYear, Given, Key, Ref, Shift, Solved
from workbench.problems import refusal

FORWARDS, BACKWARDS, AT_ONCE = 1, -1, 0
_ANY_STEP = 2  # in place of a shift: a step that could lie further away, or on either side
_TIME = Varies.BY_YEAR | Varies.BY_STEP


@dataclass(frozen=True, eq=False)
class Pass:
    """Lines that depend on each other from step to step, in their order within a step; or one that does not."""

    lines: tuple[Line, ...]
    direction: int
    needs: tuple[Key, ...]  # the lines outside it that it uses
    givens: frozenset[Given]  # all that it depends on, also through other lines

    @property
    def keys(self) -> list[Key]:
        return [line.key for line in self.lines]


def uses(node: Node) -> Iterator[tuple[Ref | Given, int]]:
    """The lines and givens in an expression, each with how many steps away it is taken."""
    waiting = [(node, 0)]
    while waiting:
        node, shift = waiting.pop()
        if isinstance(node, Ref | Given):
            yield node, shift
            continue
        if isinstance(node, Shift):
            shift = _ANY_STEP if shift else node.steps
        elif isinstance(node, AtStep):
            shift = _ANY_STEP
        waiting.extend((child, shift) for child in reversed(node.children))


class Schedule:
    """Lines are scheduled when they are first asked for, so more can be declared at any time."""

    def __init__(self, lines: Mapping[Key, Line]) -> None:
        self.lines, self._lock = lines, RLock()  # a user's threads may share one set of results
        self._passes: dict[Key, Pass] = {}
        self._shapes: dict[Key, Varies] = {}
        self._uses: dict[Key, list[tuple[Ref | Given, int]]] = {}
        self._orders: dict[int, tuple[Call, list[tuple[int, Node]]]] = {}  # the node is kept, and so its id is too

    def pass_of(self, key: Key) -> Pass:
        with self._lock:
            if key not in self._passes:
                self._schedule(key)
            return self._passes[key]

    def passes(self, keys: Iterable[Key], done: Mapping[Key, object]) -> list[Pass]:
        """Those of these lines and of all that they need, in order, apart from what is `done`."""
        ordered: dict[Pass, None] = {}
        waiting = [(self.pass_of(key), False) for key in reversed(list(keys)) if key not in done]
        while waiting:
            current, is_ready = waiting.pop()
            if is_ready:
                ordered[current] = None
            elif current not in ordered:
                waiting.append((current, True))
                waiting += [(self._passes[need], False) for need in reversed(current.needs) if need not in done]
        return list(ordered)

    def shape(self, key: Key) -> Varies:
        with self._lock:
            if key not in self._shapes:
                for current in self.passes([key], self._shapes):
                    self._find_shapes(current)
            return self._shapes[key]

    def smallest_first(self, node: Call) -> list[tuple[int, Node]]:
        """The terms of a sum with their signs, or the factors of a product with 0.

        The order depends on their shapes alone, so that a policy's figures do not depend on which others it is run
        with.
        """
        if id(node) not in self._orders:
            parts = [signed(part) if node.function == "sum" else (0, part) for part in node.arguments]
            self._orders[id(node)] = node, sorted(parts, key=lambda part: (_size(self.shape_of(part[1])), -part[0]))
        return self._orders[id(node)][1]

    def check_every_line(self) -> None:
        """Raises DeclarationError for the first name that is unknown or circular."""
        for key, line in self.lines.items():
            self.shape(key)
            for used, _ in uses(line.opening):
                if isinstance(used, Ref):
                    self._require(used.key, key)

    def _require(self, key: Key, user: Key | None) -> None:
        if key not in self.lines:
            where = f" in the line '{user}'" if user else ""
            raise DeclarationError(f"There is no line '{key}'{where}. {suggest(str(key), map(str, self.lines))}")

    def _needs(self, key: Key) -> list[Key]:
        if key not in self._uses:
            self._uses[key] = list(dict.fromkeys(uses(self.lines[key].expression)))
        return [used.key for used, _ in self._uses[key] if isinstance(used, Ref)]

    def _schedule(self, first: Key) -> None:
        """Tarjan's search for the sets of lines that depend on each other. It keeps its own stack, for long chains."""
        self._require(first, None)
        visited_at, lowest, open_lines = {first: 0}, {first: 0}, [first]
        path = [(first, iter(self._needs(first)))]
        while path:
            key, needs = path[-1]
            need = next(needs, None)
            if need is None:
                path.pop()
                if path:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[key])
                if lowest[key] == visited_at[key]:
                    start = open_lines.index(key)
                    self._add_pass(open_lines[start:])
                    del open_lines[start:]
            elif need in self._passes:
                continue
            elif need in visited_at:
                lowest[key] = min(lowest[key], visited_at[need])
            else:
                self._require(need, key)
                visited_at[need] = lowest[need] = len(visited_at)
                open_lines.append(need)
                path.append((need, iter(self._needs(need))))

    def _add_pass(self, keys: list[Key]) -> None:
        refs = [(key, used.key, shift) for key in keys for used, shift in self._uses[key] if isinstance(used, Ref)]
        inside = [(key, need, shift) for key, need, shift in refs if need in keys]
        shifts = {shift for _, _, shift in inside} - {0}
        if _ANY_STEP in shifts or len(shifts) > 1:
            found = "These lines depend on each other's values in both earlier and later steps"
            raise self._circle(found, keys, "Remove the reserve from one of their formulas.")
        order = TopologicalSorter[Key](dict.fromkeys(keys, ()))
        for key, need, shift in inside:
            if shift == 0 and not isinstance(self.lines[key].expression, Solved):
                order.add(key, need)
        try:
            lines = tuple(self.lines[key] for key in order.static_order())
        except CycleError as error:
            advice = "Remove the circular reference, for example with PREV."
            raise self._circle("These lines depend on each other within a step", error.args[1], advice) from None
        needs = tuple(dict.fromkeys(need for _, need, _ in refs if need not in keys))
        parts = (node for line in lines for node in (line.expression, line.opening))
        givens = {used for node in parts for used, _ in uses(node) if isinstance(used, Given)}
        direction = BACKWARDS if 1 in shifts else FORWARDS if inside else AT_ONCE
        new = Pass(lines, direction, needs, frozenset(givens.union(*(self._passes[need].givens for need in needs))))
        self._passes |= dict.fromkeys(keys, new)

    def _circle(self, found: str, keys: Iterable[Key], advice: str) -> Exception:
        """At the cell of a user's formula in the circle, if there is one."""
        lines = [self.lines[key] for key in dict.fromkeys(keys)]
        nodes = (node for line in lines for node in line.expression.walk() if isinstance(node, Assumption))
        inside = {line.key for line in lines}
        cells = [
            node.formula.cell for node in nodes if any(getattr(used, "key", 0) in inside for used, _ in uses(node))
        ]
        names = [line.label() for line in lines if line.labels] if cells else [str(line.key) for line in lines]
        found = f"{found}: {', '.join(map(repr, names))}."
        return refusal(cells[0], found, advice) if cells else DeclarationError(found)

    def _find_shapes(self, current: Pass) -> None:
        self._shapes |= {line.key: Varies.BY_STEP if current.direction else Varies.NOT for line in current.lines}
        changed = True
        while changed:
            changed = False
            for line in current.lines:
                before = self._shapes[line.key]
                self._shapes[line.key] |= self.shape_of(line.expression)
                changed |= bool(current.direction) and self._shapes[line.key] != before

    def shape_of(self, node: Node, of_part: Callable[[Node], Varies] | None = None) -> Varies:
        """`of_part` may give the shapes of its parts from memory."""
        if isinstance(node, Ref):
            return self.shape(node.key)
        of_part = of_part or self.shape_of
        shape = node.varies if isinstance(node, Fact | Given) else Varies.NOT
        for child in node.children:
            shape |= of_part(child)
        if isinstance(node, Amount) or (isinstance(node, Assumption) and node.formula.columns):
            return shape | Varies.BY_POLICY
        if isinstance(node, InState) or (isinstance(node, Weighted) and len(node.firsts) == 1):
            return shape & ~Varies.BY_STATE
        if isinstance(node, AtStep):
            return shape & ~_TIME | of_part(node.step)
        if isinstance(node, ByState | Weighted):
            return shape | Varies.BY_STATE
        return shape | {ByYear: Varies.BY_YEAR, Shift: Varies.BY_STEP}.get(type(node), Varies.NOT)


def _size(shape: Varies) -> tuple[bool, ...]:
    return Varies.BY_POLICY in shape, Varies.BY_STEP in shape, Varies.BY_STATE in shape, Varies.BY_YEAR in shape
