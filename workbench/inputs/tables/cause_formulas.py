"""The formulas that give the causes of a multiple-decrement table, calculated for each age."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.formulas.expressions import ONE, Call, Node, Scope
from workbench.formulas.fields import Field, Kind
from workbench.formulas.lookups.tables import KeyedTable, Table
from workbench.formulas.names import YEARLY, key
from workbench.formulas.policies import Policies
from workbench.inputs.grid import Grid
from workbench.inputs.sheets.records import Context, Entry, read_formula
from workbench.inputs.sheets.settings import read_settings
from workbench.inputs.vocabulary import Vocabulary
from workbench.problems import Cell, Log, refusal


class CauseFormulas:
    """They can name the published tables, and those on the Mortality and Tables sheets of `grids`."""

    def __init__(self, grids: Sequence[Grid], log: Log) -> None:
        self.context = Context(log)
        self.context.compile = Vocabulary(grids, {}, self.context, read_settings([], self.context)[0]).compile

    def by_age(self, cause: str, entry: Entry, ages: Array, first_age: float, *, is_force: bool) -> Array:
        """A select table takes the lives as selected at the first age. Raises InputError."""
        formula = read_formula(entry, Field(f"'{cause}'", Kind.FORMULA, "", may_use=YEARLY), self.context)
        self.context.log.raise_problems()
        if formula is None:
            raise refusal(entry.cell, f"'{cause}' has no figure here.", "If it is zero, type 0.")
        start = f"'{cause}' is '{formula.text}'"
        if formula.columns - {"entry_age"}:
            raise refusal(entry.cell, f"{start}, which depends on a policy.", "Use a table or a formula by age.")
        if any(isinstance(node, KeyedTable) and node.dependent for node in formula.tree.walk()):
            advice = "To use its independent rates, give --take CAUSE=FILE."
            raise refusal(entry.cell, f"{start}, which is a dependent rate of another decrement table.", advice)
        tree = _with_forces(formula.tree, entry.cell) if is_force else formula.tree
        known = {"age": ages, "entry_age": first_age + 0 * ages, "duration": ages - first_age}
        known["year"] = known["duration"] + 1
        with np.errstate(all="ignore"):
            values: Array = tree.evaluate(Scope(Policies(Cell(), np.zeros(0, dtype=int), {}), known)) + 0 * ages
        for age in ages[np.isnan(values)][:1]:
            raise refusal(entry.cell, f"{start}, which has no value at age {age:g}.", "Choose other ages.")
        return values


def _with_forces(node: Node, cell: Cell) -> Node:
    """In a force, a mortality table stands for its own force. Inside LN, the formula is working that out itself."""
    if isinstance(node, KeyedTable) and node.cells:
        if key(node.cells[0].sheet).startswith("mortality") or "rates calculated from" in node.remark:
            found = f"The table '{node.name}' may hold rates, but a force is needed."
            raise refusal(cell, found, f"For rates, type -LN(1 - {node.name}). Put forces on a Tables sheet.")
        return node
    if isinstance(node, Table) or (isinstance(node, Call) and node.function == "MAKEHAM"):
        return Call("negate", (Call("LN", (Call("-", (ONE, node)),)),))
    if isinstance(node, Call) and node.function != "LN":
        return Call(node.function, tuple(_with_forces(argument, cell) for argument in node.arguments))
    return node
