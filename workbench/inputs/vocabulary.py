"""The names that a model's formulas may use, and what each stands for."""

from collections.abc import Iterable, Mapping

from workbench.inputs.grid import Grid
from workbench.inputs.records import Context
from workbench.inputs.standard_tables import STANDARD_NAMES, standard_table
from workbench.inputs.tables import TableColumn, table_columns
from workbench.model.expressions import Column, Node, Number, Variable
from workbench.model.fields import Field
from workbench.model.names import VARIABLES, key, nearest, suggest
from workbench.model.parser import FormulaError, parse
from workbench.model.policies import PolicyColumn

DEEPEST_TABLES = 4


class Vocabulary:
    def __init__(self, grids: Iterable[Grid], columns: Mapping[str, PolicyColumn], context: Context) -> None:
        self.columns, self.context = columns, context
        self.table_columns: dict[str, TableColumn] = {}
        self._tables: dict[str, Node] = {}
        self._being_read: list[str] = []
        for grid in grids:
            for table in table_columns(grid, columns, context.log):
                first = self.table_columns.setdefault(key(table.name), table)
                if first is not table:
                    found = f"There is already a table '{table.name}', at {first.heading}."
                    context.log.problem(table.heading, found, "Rename one of them.")

    def read_every_table(self) -> None:
        for name in self.table_columns:
            self._table(name)

    def compile(self, text: str, declared: Field) -> Node:
        # A cell that is just a table's name may spell it with any characters, as in A1967-70.
        if key(text) in self.table_columns:
            tree = self._resolve(text, declared)
        else:
            tree = parse(text, lambda name: self._resolve(name, declared))
        too_early = sorted({node.name for node in tree.walk() if isinstance(node, Variable)} - declared.may_use)
        if too_early:
            allowed = ", ".join(
                ["tables", "Policies columns", *(name for name in VARIABLES if name in declared.may_use)]
            )
            raise FormulaError(
                f"'{too_early[0]}' is not known until afterwards, so that would be circular", f"It may use: {allowed}."
            )
        return tree

    def _resolve(self, spelt: str, declared: Field) -> Node:
        name = key(spelt)
        if name in self.table_columns:
            if name in declared.may_use:
                heading = self.table_columns[name].heading
                raise FormulaError(f"'{spelt}' is both a built-in name and a table ({heading})", "Rename the table.")
            return self._table(name)
        if name in VARIABLES:
            return Variable(name)
        for column_key, column in self.columns.items():
            if name in (column_key, key(column.name)):
                return Variable("initial_premium") if column_key == "premium" else Column(column_key)
        if table := standard_table(name):
            return table
        tables = [table.name for table in self.table_columns.values()]
        known = [*declared.choices, *tables, *STANDARD_NAMES, *VARIABLES, *self.columns]
        advice = "Use a number, a table, a Policies column or a built-in name such as year."
        if nearest(spelt, known) or declared.choices:
            advice = suggest(spelt, known if nearest(spelt, known) else declared.choices)
        raise FormulaError(f"'{spelt}' is not a known name", advice)

    def _table(self, name: str) -> Node:
        if name in self._being_read:
            circle = [
                self.table_columns[step].name for step in (*self._being_read[self._being_read.index(name) :], name)
            ]
            raise FormulaError(f"that is circular ({' needs '.join(circle)})", "Break the circle.")
        if name not in self._tables:
            if len(self._being_read) >= DEEPEST_TABLES:
                raise FormulaError(f"tables are nested more than {DEEPEST_TABLES} deep", "Combine some of them.")
            self._being_read.append(name)
            self._tables[name] = self.table_columns[name].read(self.context) or Number(0.0)
            self._being_read.pop()
        return self._tables[name]
