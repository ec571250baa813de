"""A basis, with the rows of Decrements, Expenses, Charges and Bonuses that apply to one product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

from workbench.model.formula import Formula
from workbench.model.problems import Cell
from workbench.model.sheets import START_OF_STEP_EXPENSES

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

    def line_if(self, *, pays: bool) -> str:
        """Where no premium is paid, an expense that goes by the premium has another cost."""
        return self.line if pays or not self.of_premium else f"{self.line}.waived"

    def falls_in(self, year: int) -> bool:
        return self.from_year <= year and (self.to_year is None or year <= self.to_year)

    def goes_with(self, event: str) -> bool:
        return self.when == event or (self.when == "claim" and event in (DEATH, MATURITY))

    def runs_in(self, step: int, steps_per_year: int) -> bool:
        """Whether it is a running expense that is due at the start of a step, counted from 0."""
        if self.when == "yearly":
            return step % steps_per_year == 0
        return self.when == "regular" or (self.when == "renewal" and step > 0)

    @cached_property
    def at_start(self) -> bool:
        return self.when in START_OF_STEP_EXPENSES

    @cached_property
    def every_step(self) -> bool:
        return self.when in ("regular", "renewal")


@dataclass(frozen=True, eq=False)
class Charges(Row):
    allocation: Formula | None = None
    spread: Formula | None = None
    policy_fee: Formula | None = None
    mortality_charge: Formula | None = None
    management_charge: Formula | None = None


@dataclass(frozen=True, eq=False)
class Bonuses(Row):
    guaranteed_rate: Formula | None = None
    bonus_rate: Formula | None = None
    bonus_on_bonus: Formula | None = None
    terminal_bonus: Formula | None = None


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
    charges: tuple[Charges, ...]
    bonuses: tuple[Bonuses, ...]
    mortality_2: tuple[Decrement, ...]
    age_rating_2: Formula | None
    common_shock: Formula | None
    transitions: Mapping[str, tuple[Decrement, ...]]  # between states of the user's own, by `move_name`

    @property
    def rows(self) -> tuple[Row, ...]:
        decrements = (row for rows in (*self.decrements.values(), *self.transitions.values()) for row in rows)
        return (*decrements, *self.mortality_2, *self.expenses, *self.charges, *self.bonuses)

    @cached_property
    def has_claim_expenses(self) -> bool:
        return not all(expense.at_start for expense in self.expenses)

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (*self.own_formulas(), *(formula for row in self.rows for formula in row.own_formulas()))
