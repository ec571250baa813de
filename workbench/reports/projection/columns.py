"""What a projection column is, and how its formulas find other cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from workbench.actuarial.vectors import Array

# No name of the user's can take these forms, as the keys of causes, states and columns are in lower case.
RESERVING = "Reserving."


def column_key(name: str) -> str:
    """The key, in the panel, of a column of Policies."""
    return name if name == "sum_assured" else f"Policies.{name}"


class Plain(Enum):
    """A cell that holds no formula."""

    INPUT = "a marked cell that the reader may change"
    FACT = "a figure that fixes the shape of the projection"


Content: TypeAlias = str | Plain | None  # a formula without its =; None for an empty cell


@dataclass(frozen=True)
class Column:
    key: str
    block: str
    label: str
    style: str
    meaning: str
    values: Array  # the engine's: for issue, then for each step
    content: Callable[["Row"], Content]
    at_issue: Callable[["Row"], Content] | None = None
    source: object = None  # inputs on two bases are one input only if they come from the same cells


@dataclass(frozen=True)
class Row:
    """The cells around one row, seen from one basis. Row 0 is issue, and row n is the nth step from then."""

    number: int
    first: int  # the row of the valuation date
    last: int
    per_year: int
    prefix: str
    find: Callable[[str, int], str | None]
    panel: Mapping[str, str]

    @property
    def year(self) -> int:
        return (self.number - 1) // self.per_year + 1

    @property
    def in_year(self) -> int:
        return (self.number - 1) % self.per_year

    @property
    def ends_year(self) -> bool:
        return self.in_year == self.per_year - 1

    @property
    def is_last(self) -> bool:
        return self.number == self.last

    @property
    def divided(self) -> str:
        """What turns a yearly amount into the step's."""
        return "" if self.per_year == 1 else f"/{self.per_year}"

    def at(self, key: str, number: int) -> str:
        """The address of a column's cell, or nothing if the projection has no such column."""
        return self.find(self.prefix + key, number) or ""

    def __getitem__(self, key: str) -> str:
        return self.at(key, self.number)

    def above(self, key: str) -> str:
        return self.at(key, self.number - 1)

    def below(self, key: str) -> str:
        return "" if self.is_last else self.at(key, self.number + 1)

    def shared(self, key: str, number: int | None = None) -> str:
        """A column that no basis has a copy of, or the profit basis's."""
        return self.find(key, self.number if number is None else number) or ""

    def rate(self, key: str) -> str:
        """A rate of interest or growth, for the step."""
        return self[key if self.per_year == 1 else f"{key}.monthly"]


def plus(*terms: str) -> str:
    """The sum of the terms that exist."""
    return "+".join(term for term in terms if term)


def less(start: str, *terms: str) -> str:
    return start + "".join(f"-{term}" for term in terms if term)


def times(*factors: str) -> str:
    """The product, or nothing if a factor does not exist."""
    return "*".join(factors) if all(factors) else ""


def bracket(formula: str) -> str:
    return f"({formula})" if any(sign in formula for sign in "+-") else formula


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()
