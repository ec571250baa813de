"""Products, and the bases as they apply to each product."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, TypeVar

from workbench.model.formula import Formula
from workbench.model.names import key
from workbench.model.problems import Cell
from workbench.model.sheets import START_OF_STEP_EXPENSES

DEATH, MATURITY, ANNUITY = "death", "maturity", "annuity"
BOTH, LIFE_1, LIFE_2 = "both_alive", "life_1_alone", "life_2_alone"


@dataclass(frozen=True, eq=False)
class _Assumptions:
    cell: Cell

    def own_formulas(self) -> Iterator[Formula]:
        values = (getattr(self, field.name) for field in fields(self))
        return (value for value in values if isinstance(value, Formula))


@dataclass(frozen=True, eq=False)
class Row(_Assumptions):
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
class Basis(_Assumptions):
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


def move_name(source: str, to: str) -> str:
    return f"{source}>{to}"


@dataclass(frozen=True, eq=False)
class State(_Assumptions):
    """One of the user's own, or of the three that two lives have. A blank amount is the product's."""

    name: str
    ends_policy: bool = False
    premiums_paid: str = "yes"
    annuity: Formula | None = None
    deferred_period: float = 0.0
    maturity_benefit: Formula | None = None
    reserve: Formula | None = None
    has_only_annuity: bool = False  # so the policy ends when that does

    @cached_property
    def key(self) -> str:
        return key(self.name)


class Reversion(NamedTuple):
    """The terms of an annuity to one life alone, in years. Nil where there is no such term."""

    within: float = 0.0
    at_most: float = 0.0
    guarantee: float = 0.0
    continues: float = 0.0


class History(NamedTuple):
    """What an altered policy brings with it from its old terms."""

    step: int  # the first on the new terms
    initial_premium: float
    premiums_paid: float
    annuity_restarts: bool = False


@dataclass(frozen=True, eq=False)
class Product(_Assumptions):
    name: str
    type: str
    premium_frequency: str
    premiums_per_year: int
    premium_increase: Formula | None
    premium_rule: Formula | None
    benefits: Mapping[str, Formula]  # by cause, for maturity, and by `move_name`
    annuity: Formula | None
    annuity_timing: str
    annuity_payments_per_year: int
    annuity_guarantee: Formula | None
    claims_paid: str
    reserves: str | Formula
    negative_reserves: str
    bonus_method: str
    bonus_vesting: str
    bonus_added_as: str
    unit_price: float
    policy_fee_timing: str
    pricing_basis: Basis
    reserving_basis: Basis
    profit_basis: Basis
    history: History | None
    lives: str
    states: tuple[State, ...]  # none for a single life that is only alive or dead
    reversion: Reversion
    asset_share_basis: Basis | None  # if a study has put another in the place of the profit basis

    @property
    def has_two_lives(self) -> bool:
        return self.lives != "single"

    @cached_property
    def states_in_force(self) -> dict[str, State]:
        return {state.key: state for state in self.states if not state.ends_policy}

    @cached_property
    def pays_annuity(self) -> bool:
        return bool(self.annuity) or any(state.annuity for state in self.states)

    @cached_property
    def has_fund(self) -> bool:
        return self.type != "conventional"

    @property
    def fund_is_credited(self) -> bool:
        """Whether the fund grows by declared bonuses rather than by what its assets earn."""
        return self.type == "accumulating with-profits"

    @property
    def is_unitised(self) -> bool:
        return self.fund_is_credited and self.bonus_added_as != "interest"

    def premium_is_due(self, step: int, steps_per_year: int) -> bool:
        """Whether a step, counted from 0, starts on a premium date."""
        return step % (steps_per_year // self.premiums_per_year) == 0

    def annuity_is_due(self, step: int, steps_per_year: int) -> bool:
        return (step + (self.annuity_timing == "arrears")) % (steps_per_year // self.annuity_payments_per_year) == 0

    @property
    def calculates_reserves(self) -> bool:
        """Whether its reserves are worked out on the reserving basis."""
        return isinstance(self.reserves, str) and self.reserves != "none"

    @property
    def has_net_premium(self) -> bool:
        return self.reserves in ("net premium", "full preliminary term")

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        of_states = (formula for state in self.states for formula in state.own_formulas())
        return (*self.own_formulas(), *self.benefits.values(), *of_states)

    def bases(self, *, pricing: bool) -> tuple[Basis, ...]:
        """The bases that a run uses, given whether any premium has to be solved."""
        used = [self.profit_basis]
        used += [self.reserving_basis] if self.calculates_reserves else []
        used += [self.pricing_basis] if pricing else []
        used += [self.asset_share_basis] if self.asset_share_basis else []
        return tuple(dict.fromkeys(used))

    def uses(self, variable: str, basis: Basis) -> bool:
        return any(variable in f.variables for f in (*self.formulas, *basis.formulas) if f is not self.premium_rule)

    def is_linear_in_premium(self, basis: Basis) -> bool:
        """Whether the premium reaches the cash flows only as income, and through expenses that are a share of it."""
        names = ("premium", "initial_premium", "premiums_paid", "asset_share")
        return not (self.has_fund or self.sees_reserves(basis) or any(self.uses(name, basis) for name in names))

    @cached_property
    def pays_asset_share(self) -> bool:
        return any("asset_share" in formula.variables for formula in self.benefits.values())

    def sees_reserves(self, basis: Basis) -> bool:
        return self.uses("reserve", basis) or self.uses("opening_reserve", basis)
