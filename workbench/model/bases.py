"""A basis, with the rows of Decrements, Expenses, Charges and Bonuses that apply to one product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TypeVar

from workbench.formulas.formula import Formula
from workbench.formulas.names import key, line_variable
from workbench.model.line_sheets import INSURER, OUTSIDE, POLICYHOLDER
from workbench.model.sheets import POLICIES, START_OF_STEP_EXPENSES
from workbench.problems import Cell

DEATH, MATURITY, ANNUITY = "death", "maturity", "annuity"
VALUATION_DATE = -1  # in place of the policy year that an expense inflates from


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
    """The row that applies in a policy year. The rows must be in order of year."""
    return next((row for row in reversed(schedule) if row.from_year <= year), None)


@dataclass(frozen=True, eq=False)
class Decrement(Row):
    rate: Formula
    kind: str = "independent"
    timing: str = "during"
    state: str = ""  # the only state in which it applies
    risk: str = ""  # of a move: the Solvency II disability shock that acts on it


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
    state: str = ""  # the only state in which it is charged
    on_every_exit: bool | None = None  # even where the benefit is zero; None if the user has not said
    is_attributable: bool = True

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
class OwnLine(Assumptions):
    """A row of Lines. Its time, its parties and its state are held as keys."""

    name: str
    when: str
    formula: Formula | None  # a fund has none
    payer: str  # blank for a variable
    payee: str
    opening: Formula | None
    state: str
    opening_cell: Cell

    @cached_property
    def key(self) -> str:
        return key(self.name)

    @property
    def part(self) -> str:
        """The part of the NPV that the line belongs to."""
        return line_variable(self.name)

    @property
    def moves_a_fund(self) -> bool:
        return not {self.payer, self.payee} <= {"", INSURER, POLICYHOLDER, OUTSIDE}

    @property
    def is_return(self) -> bool:
        """Whether it is an investment return."""
        names = self.formula.variables if self.formula else frozenset()
        is_by_rate = OUTSIDE in (self.payer, self.payee) and bool(names & {"fund_return", "interest_rate"})
        return is_by_rate or (self.payer == OUTSIDE and self.moves_a_fund)

    @property
    def is_insurers_own(self) -> bool:
        """Whether the line is the insurer's alone, such as commission and its clawback. A reinsurer has no
        share of it.
        """
        return {self.payer, self.payee} == {INSURER, OUTSIDE} and not self.is_return

    @property
    def is_expense(self) -> bool:
        return self.is_insurers_own and self.payer == INSURER

    @property
    def is_premium(self) -> bool:
        return self.payer == POLICYHOLDER and self.payee != OUTSIDE

    @cached_property
    def built_up_columns(self) -> frozenset[str]:
        """The Policies columns in its Opening that hold figures at the valuation date, not terms of the contract."""
        terms = {field.key for field in POLICIES.fields} - {"current_fund", "accrued_bonuses", "current_asset_share"}
        return self.opening.columns - terms if self.opening else frozenset()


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
    lines: tuple[OwnLine, ...]
    interest_on_capital: Formula | None
    risk_free_rate: Formula | None
    risk_adjustment: Formula | None
    stands_for: "Basis | None"  # the workbook's basis that it was made from, whose whole life it shares

    def lines_at(self, when: str) -> list[OwnLine]:
        return [row for row in self.lines if row.when == when]

    @property
    def rows(self) -> tuple[Row, ...]:
        decrements = (row for rows in (*self.decrements.values(), *self.transitions.values()) for row in rows)
        return (*decrements, *self.mortality_2, *self.expenses, *self.charges, *self.bonuses)

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        return (*self.own_formulas(), *(formula for row in (*self.rows, *self.lines) for formula in row.own_formulas()))
