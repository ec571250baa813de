"""Collects the columns of one policy on one basis, and turns the model's assumptions into columns."""

from collections.abc import Callable, Mapping

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.detail import Detail
from workbench.model import expressions
from workbench.model.expressions import Matches, Node, Scope, Variable, element
from workbench.model.formula import Formula
from workbench.model.model import Settings
from workbench.model.names import CALENDAR
from workbench.reports.projection.columns import RESERVING, Column, Content, Plain, Row, column_key
from workbench.reports.projection.translate import to_excel

FormulaAt = Callable[[Row], Formula | Plain | None]


class BasisColumns:
    def __init__(self, detail: Detail, settings: Settings, *, reserving: bool) -> None:
        self.detail, self.settings, self.product, self.reserving = detail, settings, detail.product, reserving
        self.basis = self.product.reserving_basis if reserving else self.product.profit_basis
        self.lines = detail.reserving_lines if reserving else detail.lines
        self.prefix = RESERVING if reserving else ""
        self.has_time_zero = settings.has_time_zero and not detail.start
        self.with_expenses = not (reserving and self.product.has_net_premium)
        self.period = "month" if settings.steps_per_year > 1 else "year"
        self.columns: list[Column] = []
        self._keys: set[str] = set()
        self.block = ""
        self.rows = [
            Row(number, detail.start, detail.steps, settings.steps_per_year, self.prefix, lambda key, number: None, {})
            for number in range(detail.start + 1, detail.steps + 1)
        ]

    def line(self, key: str) -> Array:
        return self.lines.get(key, np.zeros(self.detail.steps + 1))

    def has(self, key: str) -> bool:
        return key in self._keys

    def add(
        self,
        key: str,
        label: str,
        style: str,
        meaning: str,
        content: Callable[[Row], Content],
        at_issue: Callable[[Row], Content] | None = None,
        values: Array | None = None,
        source: object = None,
    ) -> None:
        values = self.line(key) if values is None else values
        column = Column(self.prefix + key, self.block, label, style, meaning, values, content, at_issue, source)
        self.columns.append(column)
        self._keys.add(key)

    def repeat(self, key: str, label: str, meaning: str) -> None:
        """Show again, in this block, a column of money from another."""
        if self.has(key):
            self.add(f"{self.block}.{key}", label, "money", meaning, lambda r: r[key], values=self.line(key))

    def assumption(
        self,
        key: str,
        label: str,
        style: str,
        meaning: str,
        formula_at: FormulaAt,
        *,
        translated: bool | None = None,
        instead: Mapping[str, str] | None = None,
        otherwise: Callable[[Row], Content] = lambda r: None,
        at_issue: Callable[[Row], Content] | None = None,
        fixed: Callable[[Row], bool] = lambda r: False,
    ) -> bool:
        """A column of an assumption, if any row has one. Returns whether it was added.

        Its cells are inputs, unless the user's formula depends on the sheet's own figures or is to be `translated`.
        Then it becomes an Excel formula, and each table in it an input column. `instead` gives names other columns.
        Where nothing on the sheet would follow a change, the cell is `fixed`.
        """
        formulas = tuple(map(formula_at, self.rows))
        distinct = [formula for formula in dict.fromkeys(formulas) if isinstance(formula, Formula)]
        if not distinct:
            return False
        live = {formula for formula in distinct if _is_translated(formula, translated)}
        for name in dict.fromkeys(name for formula in distinct if formula in live for name in formula.lookups):
            uses = [f in live and isinstance(f, Formula) and name in f.lookups for f in formulas]
            self._lookup(f"{key}: {name}", f"{name} ({label.lower()})", uses, formulas)
        unused = self.line(f"{key} (unused)")

        def content(r: Row) -> Content:
            formula = formulas[r.number - r.first - 1]
            if not isinstance(formula, Formula):
                return formula or otherwise(r)
            if fixed(r):
                return Plain.FACT
            if unused[r.number]:
                return Plain.INPUT
            if formula in live:
                return to_excel(formula.tree, lambda node: self._cell_of(node, r, key, formula, instead or {}))
            # One input serves for the months of a year.
            carries_on = r.in_year and r.number > r.first + 1 and formulas[r.number - r.first - 2] is formula
            return r.above(key) if carries_on and formula.yearly else Plain.INPUT

        cells = ", ".join(dict.fromkeys(formula.cell.within_file for formula in distinct))
        self.add(key, label, style, f"{meaning} From {cells}.", content, at_issue, source=formulas)
        return True

    def rate(self, key: str, label: str, meaning: str, formula_at: FormulaAt) -> None:
        """An assumption that compounds, followed in a monthly projection by its rate for the month."""
        if self.assumption(key, label, "percent", meaning, formula_at):
            self.monthly(key, label)

    def monthly(self, key: str, label: str) -> None:
        if self.settings.steps_per_year > 1:
            meaning = "The same rate, compounded monthly."
            self.add(f"{key}.monthly", f"{label}, monthly", "fine percent", meaning, lambda r: f"(1+{r[key]})^(1/12)-1")

    def _lookup(self, key: str, label: str, uses: list[bool], source: object) -> None:
        style = "money" if np.abs(self.line(key)).max() >= 10 else "probability"
        meaning = "The value looked up in this table."
        self.add(
            key, label, style, meaning, lambda r: Plain.INPUT if uses[r.number - r.first - 1] else None, source=source
        )

    def _cell_of(self, node: Node, r: Row, key: str, formula: Formula, instead: Mapping[str, str]) -> str | None:
        for name, lookup in formula.lookups.items():
            if node == lookup:
                return r[f"{key}: {name}"]
        if isinstance(node, Matches):
            return f"{element(node.evaluate(Scope(self.detail.policy, {})), 0):g}"
        if isinstance(node, expressions.Column):
            # A blank can only be in a branch that this policy does not take.
            return r.panel.get(column_key(node.name), "NA()")
        if not isinstance(node, Variable):
            return None
        if node.name in instead:
            return r[instead[node.name]] or "0"
        vested = r["bonuses"] if self.product.bonus_vesting == "start of year" else r.above("bonuses")
        cells = {
            "year": r.shared("year"),
            "duration": f"({r.shared('year')}-1)",
            "month": r.shared("month") or f"(12*{r.shared('year')}-11)",
            "time": r.shared("end_time", r.number - 1),
            "age": r.shared("age"),
            "premium": r.shared("annual_premium"),
            "initial_premium": r.panel["premium"],
            "premiums_paid": r.shared("premiums_paid"),
            "opening_fund": r.above("fund"),
            "bonuses": vested,
            "terminal_bonus": r["terminal_bonus"],
            "fund": r["fund"],
            "asset_share": r.shared("asset_share"),
            "reserve": r["reserve_for_benefits"],
        }
        return cells[node.name] or "0"


def _is_translated(formula: Formula, wanted: bool | None) -> bool:
    if formula.constant is not None or formula.tree in formula.lookups.values() or wanted is False:
        return False
    if "opening_reserve" in formula.variables:  # on the sheet that would be a circular reference
        return False
    return bool(wanted or formula.variables - CALENDAR or "sum_assured" in formula.columns)
