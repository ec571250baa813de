"""What can be said about an input field. The fields themselves are in `sheets`."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

from workbench.formulas.names import EVERYTHING, key


class Kind(Enum):
    TEXT = "text"
    CHOICE = "choice"
    NUMBER = "number"
    WHOLE = "whole number"
    FORMULA = "number, table or formula"


@dataclass(frozen=True)
class Limits:
    """The values that a field may take, both ends included."""

    low: float = -1e15
    high: float = 1e15
    wording: str = "within 1E+15 of zero"
    percentage: bool = False

    def admit(self, value: Any) -> Any:
        return (value >= self.low) & (value <= self.high)

    def advice(self, value: float, text: str = "", *, is_typed: bool = True) -> str:
        hint = ""
        if self.percentage and value >= 1 and self.admit(value / 100) and f"{100 * value:g}%" not in text:
            hint = f" If you mean {value:.6g}%, type the % sign." if is_typed else " Look for a missing % sign."
            if is_typed and self is RATE and 1 < value < 1.2:
                hint += f" For growth by that factor, type {100 * (value - 1):.6g}%."
        return f"It must be {self.wording}.{hint}"


_UNDER_ONE = math.nextafter(1, 0)
ANY = Limits()
AMOUNT = Limits(0, wording="zero or more, and at most 1E+15")
PROBABILITY = Limits(0, 1, "between 0 and 1", percentage=True)
FORCE = Limits(0, 1000, "between 0 and 1,000")
RATE = Limits(-_UNDER_ONE, _UNDER_ONE, "above -100% and below 100%", percentage=True)
SHARE = Limits(0, _UNDER_ONE, "at least 0% and below 100%", percentage=True)
MULTIPLE = Limits(0, 2.4, "between 0% and 240%", percentage=True)
SIGNED_MULTIPLE = Limits(-2.4, 2.4, "between -240% and 240%", percentage=True)
AGE = Limits(0, 130, "between 0 and 130")
YEARS = Limits(0, 200, "between 0 and 200 years")
POLICY_YEAR = Limits(1, 1000, "between 1 and 1,000")


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    help: str
    default: str | float | None = None
    required: bool = False
    limits: Limits = ANY
    # For a field that is not a CHOICE, the words that it takes besides its usual values.
    choices: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()
    may_use: frozenset[str] = EVERYTHING
    # The types of product that it means something for; empty for all.
    types: tuple[str, ...] = ()
    # Only some models need it, so a starter workbook that does not use it has no column for it.
    specialist: bool = False

    @cached_property
    def key(self) -> str:
        return key(self.name)


def _loose(name: object) -> str:
    """Among our own headings, spaces, hyphens and full stops make no difference either."""
    return key(name).replace("_", "").replace("-", "").replace(".", "").replace("/", "")


@dataclass(frozen=True)
class SheetFormat:
    """A sheet of the workbook. With a `corner`, its fields run down the first column; otherwise across the top."""

    name: str
    help: str
    fields: tuple[Field, ...]
    corner: str = ""
    required: bool = False

    @cached_property
    def _by_key(self) -> dict[str, Field]:
        return {_loose(name): field for field in self.fields for name in (field.name, *field.spellings)}

    def find(self, name: object) -> Field | None:
        return self._by_key.get(_loose(name))

    def __getitem__(self, name: str) -> Field:
        return self._by_key[_loose(name)]
