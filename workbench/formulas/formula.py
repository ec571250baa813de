"""An assumption: a number, a table or a formula, with the cell it came from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.actuarial.vectors import Mask, Vector
from workbench.formulas.expressions import Call, Column, Failure, Node, Number, Scope, Variable, element
from workbench.formulas.fields import Field
from workbench.formulas.lookups.clock import SinceValuation
from workbench.formulas.lookups.curves import Forward, ForwardFromValuation
from workbench.formulas.lookups.tables import KeyedTable, Table
from workbench.formulas.names import IMPROVING, YEARS_IN_STATE
from workbench.formulas.policies import Policies
from workbench.problems import Cell, Log

MOST_POLICIES_NAMED = 20


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    tree: Node
    field: Field
    cell: Cell
    faulty: bool = False  # already reported, and standing as zero

    @cached_property
    def variables(self) -> frozenset[str]:
        """The projection's figures that it depends on, also through tables."""
        return frozenset(node.name for node in self.tree.walk() if isinstance(node, Variable))

    @cached_property
    def columns(self) -> frozenset[str]:
        return frozenset(node.name for node in self.tree.walk() if isinstance(node, Column))

    @cached_property
    def tables(self) -> tuple[Table, ...]:
        return tuple(node for node in self.tree.walk() if isinstance(node, Table))

    @cached_property
    def yearly(self) -> bool:
        """Whether one evaluation serves for a whole policy year, at any premium."""
        return self.variables <= IMPROVING

    @property
    def is_dependent(self) -> bool:
        return any(isinstance(table, KeyedTable) and table.dependent for table in self.tables)

    @property
    def constant(self) -> float | None:
        return self.tree.value if isinstance(self.tree, Number) else None

    @cached_property
    def lookups(self) -> dict[str, Node]:
        """The tables and laws that it names itself, by name."""
        lookups: dict[str, Node] = {}
        waiting = [self.tree]
        while waiting:
            node = waiting.pop(0)
            if isinstance(node, Table):
                lookups[node.name] = node
            elif isinstance(node, Call) and node.function == "MAKEHAM":
                lookups[f"MAKEHAM {len(lookups) + 1}"] = node
            elif isinstance(node, SinceValuation):
                lookups[node.name.replace("_", " ").capitalize()] = node
            elif isinstance(node, Forward | ForwardFromValuation):
                lookups[f"SPOT {len(lookups) + 1}"] = node
            elif isinstance(node, Call):
                waiting.extend(node.arguments)
        return lookups

    def evaluate(self, scope: Scope, log: Log | None, needed: Mask | bool = True) -> Vector:
        """The value for each policy. One that is missing or out of range becomes zero, and is logged if it is needed.

        That lets the search for problems go on. A trial has no log, as only the final figure must make sense.
        """
        with np.errstate(all="ignore"):
            value = self.tree.evaluate(scope)
        sound = self.field.limits.admit(value)
        if log is not None and not np.all(sound):
            self.report(scope, log, needed)
        return np.where(sound, value, 0.0)

    def report(self, scope: Scope, log: Log, needed: Mask | bool) -> int:
        """Logs the first few values that are needed, and are missing or out of range. Gives how many."""
        with np.errstate(all="ignore"):
            value = self.tree.evaluate(scope)
            sound = np.asarray(self.field.limits.admit(value))
            faulty = np.flatnonzero(np.broadcast_to(~sound & needed, len(scope.policies)))
            named = faulty[: MOST_POLICIES_NAMED if sound.ndim else 1].tolist()
            for index in named:
                self._report(scope, log, index, element(value, index))
        return len(named)

    def at_issue(self, policies: Policies, log: Log | None) -> Vector:
        """The value of a formula in a cell of Policies."""
        own = {"age": policies["entry_age"], YEARS_IN_STATE: policies[YEARS_IN_STATE]}
        return self.evaluate(Scope(policies, {"year": 1.0, "duration": 0.0, **own}), log)

    def _culprit(self, scope: Scope, index: int) -> Cell | None:
        """The cell of its one table, if the value there is itself out of range."""
        table = self.tables[0] if len(self.tables) == 1 and "calendar_year" not in self.variables else None
        if (
            isinstance(table, KeyedTable)
            and table.cells
            and not self.field.limits.admit(element(table.evaluate(scope), index))
        ):
            row = int(element(table.keys.find(scope).astype(float), index))
            return table.cells[row] if row >= 0 else None
        return None

    def _report(self, scope: Scope, log: Log, index: int, value: float) -> None:
        if np.isnan(value):
            failure = self.tree.explain(scope, index)
        else:
            culprit = self._culprit(scope, index)
            is_typed = culprit is not None or f"{value:g}" in self.text
            advice = self.field.limits.advice(value, self.text, is_typed=is_typed)
            failure = Failure(f"equals {value:.6g}", advice, culprit)
        policy = scope.policies.name(index)
        occasion = f"policy {policy} ({scope.policies.cell(index, 'entry_age').within_file})"
        year = element(scope.variables.get("year", 0.0), index)
        occasion += f" in year {year:g}" if "year" in scope.variables else ""
        subject = f"{self.field.name} '{self.text}'"
        if failure.cell:
            found = f"For policy {policy}, {subject} ({self.cell.within_file}) {failure.found}."
            log.problem(failure.cell, found, failure.advice, about="needed", year=year)
        else:
            about = policy if self.columns or "age" in self.variables else "every policy"
            log.problem(
                self.cell, f"For {occasion}, {subject} {failure.found}.", failure.advice, about=about, year=year
            )
