"""A sheet as plain cells, whatever it was read from."""

import datetime
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

from workbench.model.problems import Cell


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds nothing a model could use."""

    found: str
    advice: str


Value: TypeAlias = str | float | Unreadable | None

EXCEL_ERRORS = frozenset(
    {"#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA"}
)
NEVER_CALCULATED = Unreadable(
    "an Excel formula that has never been calculated", "Open the workbook in Excel, and save it again."
)
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u200e\u200f\ufeff"))


def tidy(raw: object) -> Value:
    """A cell's content as trimmed text, a finite number, None for a blank, or what is wrong with it."""
    if raw is None or isinstance(raw, Unreadable):
        return raw
    if isinstance(raw, str):
        text = " ".join(raw.translate(_INVISIBLE).split())
        if text in EXCEL_ERRORS:
            return Unreadable(f"the error {text}", "Mend the cell's formula, or type a value.")
        return text or None
    if isinstance(raw, bool):
        return "TRUE" if raw else "FALSE"
    if isinstance(raw, int) and abs(raw) > 2**53:
        return str(raw)  # a long policy number would lose digits
    if isinstance(raw, float | int | numbers.Real | Decimal):
        return float(raw) if math.isfinite(raw) else Unreadable(str(raw), "Type a finite number.")
    if isinstance(raw, datetime.date | datetime.time | datetime.timedelta):
        return Unreadable(
            f"a date or time ({str(raw).removesuffix(' 00:00:00')})",
            "Excel turns entries such as 2-7 into dates: format the cell as Text and type it again.",
        )
    return tidy(str(raw))


@dataclass(frozen=True)
class Grid:
    """Rows of cells from A1. Positions here count from 0."""

    file: str
    name: str
    rows: tuple[tuple[Value, ...], ...]
    edited: frozenset[tuple[int, int]] = frozenset()

    @classmethod
    def of(cls, file: str, name: str, rows: Iterable[Iterable[object]]) -> "Grid":
        return cls(file, name, tuple(tuple(map(tidy, row)) for row in rows))

    @property
    def place(self) -> Cell:
        return Cell(self.file, self.name)

    def value(self, row: int, column: int) -> Value:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def cell(self, row: int, column: int) -> Cell:
        file = f"{self.file} (changed in Python)" if (row, column) in self.edited else self.file
        return Cell(file, self.name, row + 1, column + 1)
