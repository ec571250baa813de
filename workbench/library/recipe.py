"""A product of the library: its own rows, and the basis that most of them share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Row: TypeAlias = Mapping[str, Any]


def rows(headings: str, *values: Sequence[Any]) -> list[Row]:
    """A row may stop short, and its last cells are then blank."""
    return [dict(zip(headings.split(" | "), row, strict=False)) for row in values]


def lines(*values: Sequence[Any]) -> list[Row]:
    return rows("Line | When | Formula | From | To | Opening", *values)


BASIS = {"Mortality": "0.002 + 0.0002 * duration", "Interest": 0.04, "Risk discount rate": 0.08}
WITH_GROWTH = BASIS | {"Fund growth": 0.06}
SURRENDERS = rows("Cause | Rate | Timing", ("surrender", 0.05, "end of year"))
EXPENSES = rows("Item | When | Amount", ("Acquisition", "initial", 300), ("Maintenance", "regular", 40))


@dataclass(frozen=True)
class Recipe:
    name: str  # as it is typed after --product
    title: str
    about: str
    product: Row
    policy: Row
    own_sheets: Mapping[str, Sequence[Row]] = field(default_factory=dict)  # the recipes page shows these
    basis: Row = field(default_factory=lambda: BASIS)
    decrements: Sequence[Row] = tuple(SURRENDERS)
    expenses: Sequence[Row] = tuple(EXPENSES)
    settings: Row = field(default_factory=dict)

    @property
    def sheets(self) -> dict[str, Any]:
        """As `workbench.build` takes them."""
        policy = {"Policy": "P1", "Product": self.title, "Entry age": 40, "Term": 10, **self.policy}
        sheets = {
            "Settings": {"Title": self.title, **self.settings},
            "Policies": [policy],
            "Products": {self.title: {"Type": "conventional", **self.product}},
            "Bases": {"Profit test": self.basis},
            "Decrements": list(self.decrements),
            "Expenses": list(self.expenses),
            **self.own_sheets,
        }
        sheets["States"] = [{"Product": self.title, **row} for row in self.own_sheets.get("States", ())]
        return {name: content for name, content in sheets.items() if content}
