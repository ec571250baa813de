"""Words a warning about a value: its cell, its name, what was typed, and the first value at fault."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from workbench.actuarial.vectors import Array, Mask
from workbench.formulas.expressions import Call, element
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.tables import KeyedTable
from workbench.inputs.checks.values.probe import Use
from workbench.model.model import Reading
from workbench.model.sheets import POLICIES
from workbench.problems import Cell, Log

# The kinds that several checks share.
TOO_HIGH, TOO_LOW, WRONG_SIGN = "too high", "too low", "wrong sign"
TWICE = "Check that it has not been divided twice by 100 or by 1,000."
LOOKS_LIKE_RATE = "That looks like a rate, but it is used as an amount."
_GENERAL = ("all products", "all bases", "from year 1")


def percent(rate: float) -> str:
    return f"{np.format_float_positional(100 * rate, 4, fractional=False, trim='-')}%"


def if_percent(number: float, formula: Formula | None = None) -> str:
    if formula is None or (formula.constant is None and not isinstance(formula.tree, Call)):
        return f"If you mean {number:.4g}%, type that."  # its own cell may have a % sign already
    typed = {f"{float(n):.4g}{sign}" for n, sign in re.findall(r"([0-9]*\.?[0-9]+) ?(%?)", formula.text)}
    hint = f"If you mean {number:.4g}%, type the % sign." if f"{number:.4g}" in typed else "Look for a missing % sign."
    return "Check that this is intended." if f"{100 * number:.4g}%" in typed else hint


def cell_in(table: KeyedTable, use: Use, entry: int) -> Cell | None:
    """The cell of a table of the user's own that is looked up at an entry."""
    if not table.cells or any(axis.source.name == "calendar_year" for axis in table.keys.axes):
        return None
    row = int(element(table.keys.find(use.scope).astype(float), entry))
    return table.cells[row] if row >= 0 else None


class Judge:
    """Gives each cell one warning at most."""

    def __init__(self, log: Log, readings: Iterable[Reading]) -> None:
        self.log = log
        self.owners = {reading.cell: reading.applies_to for reading in readings if reading.cell}
        self.warned: set[Cell] = set()

    def name(self, field: str, cell: Cell) -> str:
        """Such as: Interest (Pricing)."""
        owner = ", ".join(part for part in self.owners.get(cell, "").split(", ") if part not in _GENERAL)
        return f"{field} ({owner})" if owner else field

    def typed(self, formula: Formula) -> str:
        return f"{self.name(formula.field.name, formula.cell)} is '{formula.text}'"

    def warn(self, cell: Cell, found: str, advice: str, kind: str, label: str) -> None:
        if cell not in self.warned:
            self.warned.add(cell)
            self.log.warn(cell, found, advice, kind, label)

    def of_formula(self, formula: Formula, reason: str, advice: str, kind: str) -> None:
        label = f"{formula.field.name} '{formula.text}'"
        self.warn(formula.cell, f"{self.typed(formula)}. {reason}", advice, kind, label)

    def first(self, use: Use, faulty: Mask) -> int | None:
        """The first entry at fault."""
        faulty = faulty & use.used
        return int(faulty.argmax()) if faulty.any() and use.formula.cell not in self.warned else None

    def of_value(self, use: Use, entry: int, shown: str, reason: str, advice: str, kind: str) -> None:
        """`shown` is the value at that entry. If the formula is just a table, the warning goes to the table's cell."""
        formula, table = use.formula, use.formula.tree
        found, cell = self.typed(formula), formula.cell
        if formula.constant is None:
            occasion = f" for policy {use.scope.policies.name(entry)}" if use.names else ""
            occasion += f" in year {use.probe.year[entry]:g}" if formula.variables else ""
            found += f", which equals {shown}{occasion}"
            if formula.tables[:1] != (table,) and (sources := list(self._sources(use, entry))):
                found += f", with {' and '.join(sources)}"
        elif shown != formula.text:
            found += f", which is {shown}"
        if isinstance(table, KeyedTable) and (in_table := cell_in(table, use, entry)):
            cell, found = in_table, f"In {formula.cell.within_file}, {found}"
        self.warn(cell, f"{found}. {reason}", advice, kind, f"{formula.field.name} '{formula.text}': {shown}")
        self.warned.add(formula.cell)

    def of_rate(self, use: Use, faulty: Mask, rates: Array, reason: str, kind: str, advice: str = "") -> None:
        if (entry := self.first(use, faulty)) is not None:
            usual = {TOO_HIGH: if_percent(rates[entry], use.formula), TOO_LOW: TWICE, WRONG_SIGN: "Check its sign."}
            self.of_value(use, entry, percent(rates[entry]), reason, advice or usual[kind], kind)

    @staticmethod
    def _sources(use: Use, entry: int) -> Iterator[str]:
        """The other cells that went into a value."""
        for table in use.formula.tables[:3]:
            if isinstance(table, KeyedTable) and (cell := cell_in(table, use, entry)):
                yield f"{use.evaluate(table)[entry]:.6g} from the table '{table.name}' ({cell.within_file})"
        policies = use.scope.policies
        for name in sorted(name for name in use.formula.columns if not POLICIES.find(name))[:3]:
            column = policies.columns[name]
            if not np.isnan(column.numbers[entry]):
                yield f"{column.name} {column.text(entry)} ({policies.cell(entry, name).within_file})"
