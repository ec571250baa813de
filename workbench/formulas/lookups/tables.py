"""Tables that formulas look values up in. A key that is not there gives no value, never a neighbour's."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, Vector
from workbench.formulas.expressions import Column, Failure, Node, Scope, Variable, element
from workbench.formulas.lookups.clock import FROM_ISSUE, SinceValuation
from workbench.formulas.names import YEARS_IN_STATE
from workbench.problems import Cell

LARGEST_INDEX = 20_000_000
# From this age, a rate that reaches 1 is the end of a life table rather than a mistake.
OLD_AGE = 90
# Outweighs any scaling of a table, so that 80% of its final rate still ends life.
END_OF_LIFE = 1e12


class Band(NamedTuple):
    """Keys from `low` to `high`, both included."""

    low: float
    high: float

    def __str__(self) -> str:
        if self.low == self.high:
            return f"{self.low:.10g}"
        return f"{self.low:.10g}+" if math.isinf(self.high) else f"{self.low:.10g}-{self.high:.10g}"


class Axis:
    """One key column. Its numbers are cut into slots: each edge of a band, and each stretch between two edges."""

    def __init__(self, name: str, source: Variable | Column | SinceValuation, keys: Sequence[Band | str]) -> None:
        self.name, self.source, self.keys = name, source, tuple(keys)
        self.edges = np.unique([edge for entry in keys if isinstance(entry, Band) for edge in entry])
        labels = dict.fromkeys(entry for entry in keys if isinstance(entry, str))
        self.labels = {text: 2 * self.edges.size + 1 + place for place, text in enumerate(labels)}
        self.size = 2 * self.edges.size + 1 + len(labels)

    def span(self, row: int) -> slice:
        entry = self.keys[row]
        if isinstance(entry, str):
            return slice(self.labels[entry], self.labels[entry] + 1)
        low, high = np.searchsorted(self.edges, entry)
        return slice(2 * int(low) + 1, 2 * int(high) + 2)

    def _searched(self, value: Vector) -> Integers:
        slots: Integers = np.searchsorted(self.edges, value, "left") + np.searchsorted(self.edges, value, "right")
        return slots

    def _of_whole_numbers(self, value: Array) -> Integers | None:
        """Many policies share a few ages, so it is quicker to search for each of those once."""
        if not 0 <= value.min() <= value.max() < 1000 or ((whole := value.astype(np.int64)) != value).any():
            return None
        return self._searched(np.arange(whole.max() + 1.0))[whole]

    def slots(self, scope: Scope) -> Integers:
        value = self.source.evaluate(scope)
        if self.source.name == YEARS_IN_STATE and (np.floor(self.edges) == self.edges).all():
            value = np.floor(value + 1e-9)  # a table in whole years serves for each month of them
        slots = self._of_whole_numbers(value) if isinstance(value, np.ndarray) and value.size > 200 else None
        slots = self._searched(value) if slots is None else slots
        if self.labels:
            by_text = scope.policies.columns[self.source.name].by_text(self.labels, otherwise=np.nan)
            slots = np.where(np.isnan(by_text), slots, by_text).astype(np.int64)
        return slots

    def describe(self, scope: Scope, index: int) -> str:
        value = element(self.source.evaluate(scope), index)
        if math.isnan(value):
            return f"{self.name} '{scope.policies.columns[self.source.name].text(index)}'"
        return f"{self.name} {value:.10g}"


class Keys:
    """The key columns that a group of tables share."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.axes = tuple(axes)
        self.rows = np.full([axis.size for axis in axes], -1, dtype=np.int32)
        self.overlaps: list[tuple[int, int]] = []
        for row in range(len(axes[0].keys)):
            region = tuple(axis.span(row) for axis in axes)
            if (earlier := int(self.rows[region].max())) >= 0:
                self.overlaps.append((row, earlier))
            self.rows[region] = row

    def find(self, scope: Scope) -> Integers:
        """Each policy's row; -1 if it has none."""
        place: Integers | int = 0
        for axis, stride in zip(self.axes, self.rows.strides, strict=True):
            place = place + axis.slots(scope) * (stride // self.rows.itemsize)
        return np.asarray(self.rows.take(place), dtype=np.int64)

    def describe_row(self, row: int) -> str:
        return ", ".join(f"{axis.name} {axis.keys[row]}" for axis in self.axes)


@dataclass(frozen=True, eq=False)
class Table(Node):
    name: str
    source: str


@dataclass(frozen=True, eq=False)
class Law(Table):
    """A table given by a formula of its keys."""

    rate: Callable[..., Vector]
    keys: tuple[Variable, ...]

    def evaluate(self, scope: Scope) -> Vector:
        return self.rate(*[variable.evaluate(scope) for variable in self.keys])

    @property
    def children(self) -> tuple[Node, ...]:
        return self.keys


@dataclass(frozen=True, eq=False)
class KeyedTable(Table):
    """A column of values beside its keys."""

    keys: Keys
    values: Array  # NaN where the cell is blank or holds a formula
    formulas: Mapping[int, Node] = field(default_factory=dict)
    formula_texts: Mapping[int, str] = field(default_factory=dict)
    cells: tuple[Cell, ...] = ()  # none for a published table
    remark: str = ""  # how it was read, if not as it stands
    per_mille: bool = False
    dependent: bool = False  # its rates came from a multiple-decrement table
    is_improvement: bool = False

    @cached_property
    def _padded(self) -> Array:
        return np.append(self.values, np.nan)

    def evaluate(self, scope: Scope) -> Vector:
        rows = self.keys.find(scope)
        value = self._padded[rows]
        if scope.finding_end_of_life:
            value = np.where(self._ends_life[rows], END_OF_LIFE, value)
        for row, formula in self.formulas.items():
            if np.any(rows == row):
                value = np.where(rows == row, formula.evaluate(scope), value)
        return value

    @cached_property
    def _ends_life(self) -> Mask:
        """The last age of a life table, where its rates have climbed to 1. A table of factors has no such row."""
        ends = np.zeros(self._padded.size, dtype=bool)
        for axis in self.keys.axes:
            if axis.source.name == "age" and (self.values < 0.3).any():
                ages = np.array([entry.high if isinstance(entry, Band) else 0 for entry in axis.keys])
                ends[:-1] = (self.values == 1) & (ages == ages[~np.isnan(self.values)].max()) & np.isfinite(ages)
        return ends

    def explain(self, scope: Scope, index: int) -> Failure:
        row = int(element(self.keys.find(scope).astype(float), index))
        if row in self.formulas:
            return self.formulas[row].explain(scope, index)
        for axis in self.keys.axes:
            blank = isinstance(axis.source, Column) and math.isnan(element(axis.source.evaluate(scope), index))
            if blank and not scope.policies.columns[axis.source.name].text(index):
                return axis.source.explain(scope, index)
        wanted = ", ".join(axis.describe(scope, index) for axis in self.keys.axes)
        found = f"finds no value for {wanted} in table '{self.name}' ({self.source})"
        if row >= 0 and self.cells:
            return Failure(found, "Fill in this cell.", self.cells[row])
        clocks = (axis.source for axis in self.keys.axes if isinstance(axis.source, SinceValuation))
        if any(element(clock.evaluate(scope), index) < 1 for clock in clocks):
            return Failure(f"{found}, which is before the valuation date", FROM_ISSUE)
        if math.isnan(scope.policies["term"][index]) and any(axis.source.name == "age" for axis in self.keys.axes):
            return Failure(
                found,
                "For whole life, a table must run from the entry age to a rate of 1: see 'End of table' in Settings.",
            )
        return Failure(found, "Extend the table or change the policy." if self.cells else "Check the age and term.")

    @property
    def children(self) -> tuple[Node, ...]:
        return (*(axis.source for axis in self.keys.axes), *self.formulas.values())
