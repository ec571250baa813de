"""A basis, with the rows of Decrements, Expenses, Charges and Bonuses that apply to one product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

from workbench.formulas.formula import Formula
from workbench.model.sheets import START_OF_STEP_EXPENSES
from workbench.problems import Cell

DEATH, MATURITY, ANNUITY = "death", "maturity", "annuity"


@dataclass(frozen=True, eq=False)
class Assumptions:
    cell: Cell

    def own_formulas(self) -> Iterator[Formula]:
        values = (getattr(self, field.name) for field in fields(self))
        return (value for value in values if isinstance(value, Formula))


@dataclass(frozen=True, eq=False)
class Row(Assumptions):
    """A row of Decrements, Expenses, Charges or Bonuses."""

    from_year: int


R = TypeVar("R", bound=Row)


def row_for(schedule: Sequence[R], year: int) -> R | None:
    """The row that holds in a policy year, of rows in order of year."""
    return next((row for row in reversed(schedule) if row.from_year <= year), None)


@dataclass(frozen=True, eq=False)
class Decrement(Row):
    rate: Formula
    kind: str = "independent"
    timing: str = "during"
    state: str = ""  # the only one in which it acts


@dataclass(frozen=True, eq=False)
class Expense(Row):
    item: str
    when: str
    to_year: int | None
    amount: Formula | None
    of_premium: Formula | None
    of_sum_assured: Formula | None
    of_fund: Formula | None
    of_benefit: Formula | None
    inflates_from: int | None
    state: str = ""  # the only one in which it falls
    on_every_exit: bool | None = None  # even where the benefit is nil; None if the user has not said

    @cached_property
    def line(self) -> str:
        """Its name in a projection, the same on every basis."""
        return f"expense_row_{self.cell.row}"

    def goes_with(self, event: str) -> bool:
        return self.when == event or (self.when == "claim" and event in (DEATH, MATURITY))

    @cached_property
    def at_start(self) -> bool:
        return self.when in START_OF_STEP_EXPENSES

    @cached_property
    def every_step(self) -> bool:
        return self.when in ("regular", "renewal")


@dataclass(frozen=True, eq=False)
class Rates(Row):
    """A row of Charges or Bonuses."""

    formulas: Mapping[str, Formula]  # by the name of the column; none for a blank

    def get(self, name: str) -> Formula | None:
        return self.formulas.get(name)

    def own_formulas(self) -> Iterator[Formula]:
        return iter(self.formulas.values())


@dataclass(frozen=True, eq=False)
class Basis(Assumptions):
    """A basis with the rows that apply to one product."""

    name: str
    age_rating: Formula | None
    interest: Formula | None
    fund_growth: Formula | None
    expense_inflation: Formula | None
    tax_rate: Formula | None
    risk_discount_rate: Formula | None
    decrements: Mapping[str, tuple[Decrement, ...]]  # by cause, death first
    expenses: tuple[Expense, ...]
    charges: tuple[Rates, ...]
    bonuses: tuple[Rates, ...]
    mortality_2: tuple[Decrement, ...]
    age_rating_2: Formula | None
    common_shock: Formula | None
    transitions: Mapping[str, tuple[Decrement, ...]]  # between states of the user's own, by `move_name`

    @property
    def rows(self) -> tuple[Row, ...]:
        decrements = (row for rows in (*self.decrements.values(), *self.transitions.values()) for row in rows)
        return (*decrements, *self.mortality_2, *self.expenses, *self.charges, *self.bonuses)

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (*self.own_formulas(), *(formula for row in self.rows for formula in row.own_formulas()))
