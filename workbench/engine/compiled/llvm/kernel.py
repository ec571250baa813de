"""Writes the code that takes blocks of policies through every sweep. A block is done before the next is begun, so what
one sweep leaves for another stays in the processor's cache.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from workbench.engine.compiled.graph import CARRIES, GATHERERS, Level, Op, Spread
from workbench.engine.compiled.llvm.code import FLOAT, INDEX, LANES, POINTER, TEST, WHOLE, Code, Variable
from workbench.engine.compiled.sweeps import Sweep

# The code is given a list of whole numbers: these, and then the address, width and classes of each table.
SHARED = ("blocks", "policies", "figures", "lanes", "measure")


class Place(NamedTuple):
    """The place of a look-up. Its table is an array by time, look-up and class of policy."""

    table: int
    column: int
    columns: int
    has_keys: bool
    has_classes: bool  # or else it has a figure for each policy, or one for them all


class Shape(NamedTuple):
    """The totals come first in their array, and then a row of totals by time for each time."""

    per_year: int
    totals: int
    totals_by_time: int
    shared: Spread  # what the policies of a block have in common


def block_size(shared: Spread) -> int:
    """A block is several vectors, so that the processor can work on one while another waits for a result."""
    return LANES * (4 if shared == Spread.BY_CLASS else 2)


class Kernel:
    """Its function takes the list above, the first block and the one after the last, and arrays of its thread's own."""

    def __init__(self, sweeps: Sequence[Sweep], places: Mapping[Op, Place], shape: Shape) -> None:
        code = self.code = Code(POINTER, WHOLE, WHOLE, POINTER, POINTER, POINTER)
        self.numbers, first, last, self.scratch, self.totals, self.measuring = code.arguments
        self.places, self.shape, self.vectors = places, shape, block_size(shape.shared) // LANES
        stored = (op for sweep in sweeps for op in sweep.ops if op in sweep.stored or op.kind == "keep")
        self.slots, self.row_size = dict[Op, int](), 0
        for op in stored:
            self.slots[op], self.row_size = self.row_size, self.row_size + LANES * self._count(op)
        self.values: dict[Op, list[Any]] = {}  # a single figure, or each of the block's vectors
        with code.loop(first, last) as block:
            self._enter(block)
            for sweep in sweeps:
                for op in sweep.before:
                    self.values[op] = self._work_out(op)
                if sweep.ops:
                    self._sweep(sweep)

    def _number(self, place: int | str, kind: str = POINTER) -> Any:
        place = SHARED.index(place) if isinstance(place, str) else len(SHARED) + place
        return self.code.cast(self.code.load(self.numbers, place, WHOLE), kind)

    def _enter(self, block: Any) -> None:
        code, blocks, order = self.code, self._number("blocks"), self._number("policies")
        count, self.steps, self.offset = (code.load(blocks, 3 * block + place, WHOLE) for place in range(3))
        self.start = np.maximum(self.offset, 0)
        self.lanes = [block * (LANES * self.vectors) + LANES * vector for vector in range(self.vectors)]
        self.is_real = [code.lane_numbers() + LANES * vector < count for vector in range(self.vectors)]
        policies = [code.load(order, self.lanes[0], WHOLE)]
        policies += [code.load(order, lane, WHOLE, is_vector=True) for lane in self.lanes]
        self.is_sure = [Variable(code.constant(True, TEST, True)) for _ in self.lanes]
        self.tables = {table: self._number(3 * table) for table in sorted({p.table for p in self.places.values()})}
        self.classes = {}  # for each table: the first policy's, those of all, and whether they differ
        for table, has_classes in {p.table: p.has_classes for p in self.places.values() if p.has_keys}.items():
            if has_classes:
                one, *each = (code.load(self._number(3 * table + 2), whose, INDEX) for whose in policies)
            else:
                one, *each = (np.minimum(whose, self._number(3 * table + 1, WHOLE) - 1) for whose in policies)
            self.classes[table] = one, each, code.any(reduce(np.logical_or, (own != one for own in each)))

    def _sweep(self, sweep: Sweep) -> None:
        code, values = self.code, self.values
        variables = {
            op: self._variables(op) for op in sweep.ops if op.kind in (*CARRIES, *GATHERERS) and op not in sweep.loaded
        }

        def take(level: Level) -> None:
            for op in (op for op in sweep.ops if _level(op) == level):
                if op in sweep.loaded:
                    values[op] = self._load(op, self.step + 1, is_test=op.is_test)
                elif op.kind in CARRIES:
                    values[op] = [variable.get() for variable in variables[op]]
                elif op.kind in GATHERERS:
                    self._gather(op, variables[op])
                else:
                    values[op] = self._work_out(op)
                if op in sweep.stored:
                    self._store(op, op, self.step + 1)

        years = (self.steps + (self.shape.per_year - 1)) / self.shape.per_year
        with code.loop(0, years, backwards=sweep.is_backwards) as self.year:
            take(Level.YEARLY)
            with self._steps_of_year(backwards=sweep.is_backwards) as self.step:
                take(Level.EACH_STEP)
                for op in (op for op in variables if op.kind in CARRIES):
                    for variable, value in zip(variables[op], self._vectors(op.operands[1]), strict=False):
                        variable.set(value)
        for op in (op for op in variables if op.kind in GATHERERS):
            values[op] = [variable.get() for variable in variables[op]]

    @contextmanager
    def _steps_of_year(self, *, backwards: bool) -> Iterator[Any]:
        if self.shape.per_year == 1:
            yield self.year
            return
        first = self.year * self.shape.per_year
        with self.code.loop(first, np.minimum(first + self.shape.per_year, self.steps), backwards=backwards) as step:
            yield step

    def _is_vector(self, op: Op) -> bool:
        return op.spread > self.shape.shared

    def _count(self, op: Op) -> int:
        return self.vectors if self.shape.shared < op.spread < Spread.SUMMED else 1

    def _vectors(self, op: Op) -> list[Any]:
        return self.values[op] * (self.vectors // len(self.values[op]))

    def _variables(self, op: Op) -> list[Variable]:
        firsts = self._vectors(op.operands[0]) if op.kind in CARRIES else [0] * self.vectors
        count, kind = 0 if op.kind in ("keep", "by time", "doubt") else self._count(op), TEST if op.is_test else FLOAT
        return [Variable(self.code.cast(first, kind, self._is_vector(op))) for first in firsts[:count]]

    def _gather(self, op: Op, variables: list[Variable]) -> None:
        code, operands = self.code, list(map(self._vectors, op.operands))
        if op.kind == "keep":
            self._store(op, op.operands[0], self.step + 1)
        elif op.kind == "doubt":
            for variable, test in zip(self.is_sure, operands[0], strict=True):
                variable.set(variable.get() & ~test)
        elif op.kind == "pick":
            with code.only_if(self.step == code.cast(operands[1][0], WHOLE)):
                for variable, value in zip(variables, operands[0], strict=False):
                    variable.set(value)
        elif op.kind == "by time":
            row = np.maximum(self.step + 1 - self.offset, 0)
            self._add_to_total(row * self.shape.totals_by_time + (self.shape.totals + op.detail), operands[0][0])
        else:
            for variable, *own in zip(variables, *operands, strict=False):
                variable.set(code.operation("logical_or" if op.kind == "any" else "multiply_add", *own, variable.get()))

    def _add_to_total(self, number: Any, amount: Any) -> None:
        """Each lane has a total of its own. numpy adds those up afterwards."""
        place = number * LANES
        self.code.store(self.code.load(self.totals, place, is_vector=True) + amount, self.totals, place)

    def _store(self, slot: Op, op: Op, row: Any) -> None:
        for vector, value in enumerate(self._vectors(op)[: self._count(slot)]):
            place = row * self.row_size + (self.slots[slot] + LANES * vector)
            self.code.store(self.code.cast(value, FLOAT, self._is_vector(slot)), self.scratch, place)

    def _load(self, slot: Op, row: Any, *, is_test: bool = False) -> list[Any]:
        places = (row * self.row_size + (self.slots[slot] + LANES * vector) for vector in range(self._count(slot)))
        values = (self.code.load(self.scratch, place, is_vector=self._is_vector(slot)) for place in places)
        return [self.code.cast(value, TEST if is_test else FLOAT) for value in values]

    def _work_out(self, op: Op) -> list[Any]:
        code, kind = self.code, op.kind
        if kind == "constant":
            return [code.constant(op.detail, TEST if op.is_test else FLOAT)]
        if kind in ("step", "duration", "steps", "start"):
            return [code.cast(getattr(self, "year" if kind == "duration" else kind), FLOAT)]
        if kind == "sound":
            return self.values[op.operands[0]]
        if kind == "doubted":
            return [~variable.get() for variable in self.is_sure]
        if kind == "is real":
            return self.is_real
        if kind == "look up":
            return self._look_up(op)
        if kind == "at step":
            step = code.cast(self.values[op.operands[1]][0], WHOLE)
            return self._load(op.operands[0], np.minimum(np.maximum(step, 0) + 1, self.steps))
        if kind in ("figure", "total", "measure"):
            self._hand_back(op)
            return []
        operands = list(zip(*map(self._vectors, op.operands), strict=True))
        if kind == "lane sum":
            first, *others = operands
            return [reduce(lambda total, own: code.operation("multiply_add", *own, total), others, first[0] * first[1])]
        operands = operands[: self._count(op)]
        if kind == "if any":
            return [self._if_any(op.detail, *own) for own in operands]
        return [code.operation(kind, *own) for own in operands]

    def _look_up(self, op: Op) -> list[Any]:
        code, place = self.code, self.places[op]
        time = self.step if op.level == Level.EACH_STEP else self.year if op.level == Level.YEARLY else 0
        table, column = self.tables[place.table], time * place.columns + place.column
        if not place.has_keys:
            return [code.load(table, column)]
        row = code.address(table, column * self._number(3 * place.table + 1, WHOLE))
        first, classes, is_mixed = self.classes[place.table]
        if not self._is_vector(op):
            return [code.load(row, first)]
        values = [Variable(code.cast(code.load(row, first), FLOAT, True)) for _ in classes]
        with code.only_if(is_mixed):  # reading a figure for each lane is many times slower
            for value, own in zip(values, classes, strict=True):
                value.set(code.load(row, own))
        return [value.get() for value in values]

    def _if_any(self, function: Any, mask: Any, value: Any) -> Any:
        result = Variable(self.code.cast(value, FLOAT, mask.is_vector))
        with self.code.only_if(self.code.any(mask) if mask.is_vector else mask):
            result.set(self.code.subroutine(function, result.get()))
        return result.get()

    def _hand_back(self, op: Op) -> None:
        code = self.code
        if op.kind == "figure":
            row = code.address(self._number("figures"), self._number("lanes", WHOLE) * op.detail)
            for value, lane in zip(self._vectors(op.operands[0]), self.lanes, strict=True):
                code.store(code.cast(value, FLOAT, True), row, lane)
        elif op.kind == "total":
            at_issue = (self.start - self.offset) * self.shape.totals_by_time if op.detail >= self.shape.totals else 0
            self._add_to_total(at_issue + op.detail, self.values[op.operands[0]][0])
        else:
            noise, *lines = op.operands  # each kept line is followed by its figure at issue
            for kept, opening in zip(lines[::2], lines[1::2], strict=True):
                self._store(kept, opening, 0)
            measuring = code.cast(code.load(self.measuring, op.detail, WHOLE), POINTER)
            sizes = (code.constant(self.row_size, WHOLE), self.start, self.steps)
            for vector, (lane, own) in enumerate(zip(self.lanes, self._vectors(noise), strict=True)):
                rows = (code.address(self.scratch, self.slots[kept] + LANES * vector) for kept in lines[::2])
                own = code.cast(own, FLOAT, True)
                code.call_address(self._number("measure"), measuring, *sizes, lane, own, *rows)


def _level(op: Op) -> Level:
    """The level of the loop that contains it."""
    if op.kind in ("any", "doubt"):
        return op.operands[0].level
    return Level.EACH_STEP if op.kind in GATHERERS else op.level
