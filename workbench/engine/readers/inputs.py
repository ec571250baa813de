"""The leaves of an explanation: the input cells behind a figure."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workbench.engine.detail import Detail
from workbench.engine.readers.explanation import Explanation
from workbench.engine.readers.figures import Figures
from workbench.formulas.expressions import Column, Node, Scope, element
from workbench.formulas.lines import Assumption
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.lookups.improvement import Improved
from workbench.formulas.lookups.tables import KeyedTable, Table
from workbench.formulas.policies import Policies
from workbench.model.model import Inputs

_AMOUNTS = ("sum_assured", "premium", "current_fund", "accrued_bonuses", "current_asset_share")


class Leaves:
    def __init__(self, figures: Figures, inputs: Inputs) -> None:
        self.figures, self.policy, self.typed = figures, figures.projection.cohort.policies, inputs.policy_formulas

    def column(self, name: str, policy: Policies | None = None) -> Explanation:
        """A cell of Policies."""
        policy = policy or self.policy
        column = policy.columns[name]
        number, style = float(column.numbers[0]), "money" if name in _AMOUNTS else ""
        if column.codes[0] < 0:
            return Explanation(
                column.name, "blank" if math.isnan(number) else number, style, note="No value was given."
            )
        formula = self.typed.get(name, {}).get(int(column.codes[0]))
        value = column.text(0) if math.isnan(number) else number
        return Explanation(column.name, value, style, formula.text if formula else "", policy.cell(0, name))

    def premium(self, figure: Explanation, detail: Detail) -> Explanation:
        if not detail.premium_was_solved:
            return replace(self.column("premium"), label=figure.label, value=figure.value)
        rule, basis = detail.product.premium_rule, detail.product.pricing_basis
        note = f"Premium is blank, so it is solved by equivalence on the basis '{basis.name}'."
        parts = [Explanation("Premium rule", rule.text, cell=rule.cell)] if rule else []
        return replace(figure, cell=self.policy.cell(0, "premium"), note=note, parts=tuple(parts))

    def assumption(self, figure: Explanation, node: Assumption, row: int, state: int) -> Explanation:
        """With its cell, and with the tables and the columns of Policies that its formula uses."""
        formula = node.formula
        if not formula.text:
            return replace(figure, note=f"{formula.field.name} is blank here.")
        if formula.constant is not None:
            return replace(figure, cell=formula.cell)
        arrays, names = self.figures.projection.arrays, node.names.items()
        variables = {name: float(self.figures.values(line, state)[row]) for name, line in names}
        with np.errstate(all="ignore"):
            parts = {part.label: part for part in self._inputs(formula.tree, arrays.scope(node, variables))}
        return replace(figure, formula=formula.text, cell=formula.cell, parts=tuple(parts.values()))

    def _inputs(self, node: Node, scope: Scope) -> Iterator[Explanation]:
        if isinstance(node, Table):
            yield self._table(node, scope)
        elif node == Column(AT_VALUATION):
            yield self.column("duration_in_force")
        elif isinstance(node, Column) and node.name not in scope.variables:
            yield self.column(node.name, scope.policies)
        elif isinstance(node, Improved):
            yield from self._inputs(node.rate, scope)
            for formula in (node.scale, node.base_year, node.issue_year):
                yield Explanation(formula.field.name, formula.text, cell=formula.cell)
        else:
            for child in node.children:
                yield from self._inputs(child, scope)

    def _table(self, table: Table, scope: Scope) -> Explanation:
        value = element(table.evaluate(scope), 0)
        figure = Explanation(table.name, value, "money" if abs(value) >= 10 else "probability")
        if not isinstance(table, KeyedTable):
            return replace(figure, note=table.source)
        row, axes = int(element(table.keys.find(scope).astype(float), 0)), table.keys.axes
        keys = ", ".join(axis.describe(scope, 0) for axis in axes)
        parts = tuple(part for axis in axes for part in self._inputs(axis.source, scope))
        if row < 0 or not table.cells:
            return replace(figure, note=f"{keys}, in {table.source}", parts=parts)
        parts += tuple(self._inputs(table.formulas[row], scope)) if row in table.formulas else ()
        return replace(figure, formula=table.formula_texts.get(row, ""), cell=table.cells[row], note=keys, parts=parts)
