"""The settings of the studies, and their scenarios, alterations and paths."""

from dataclasses import dataclass, field

from workbench.actuarial.vectors import Array
from workbench.formulas.formula import Formula
from workbench.problems import Cell


@dataclass(frozen=True)
class Change:
    """A row of Scenarios."""

    scenario: str
    assumption: str
    how: str
    value: Formula
    product: str  # blank for all
    cell: Cell


@dataclass(frozen=True)
class Alteration:
    """A row of Alterations. Its new terms count from the alteration."""

    name: str
    position: int  # of the policy
    year: float
    cash_value: Formula | None
    asset_share: float | None
    product: str
    term: float | None
    premium_term: float | None
    premium: float | None
    sum_assured: float | None
    solve_for: str
    state: str  # blank for the one that the policy is in now
    years_in_state: float | None
    cells: dict[str, Cell]  # by column


@dataclass(frozen=True, eq=False)
class Paths:
    """The user's own returns on the fund: a row for each path, a column for each year or month."""

    returns: Array
    per_year: int
    cell: Cell


@dataclass(frozen=True)
class StudySettings:
    targets: dict[str, float]  # by measure: margin, npv, irr or fund
    solve_for: str
    whole_product: bool
    table_ages: tuple[float, ...]
    table_terms: tuple[float, ...]
    chance_of_loss: float | None
    reserves_move: bool
    volatility: float | None
    path_count: int
    seed: int
    reserves_follow: bool
    value_at: tuple[float, ...]
    continuous: bool
    loss_above: float | None
    euler_steps: int  # in a year; zero if none are asked for
    expected_on: str  # the role of a basis
    surplus_order: tuple[str, ...]
    payout: float
    shareholder_share: float
    cells: dict[str, Cell]  # of the settings above, by name
    changes: tuple[Change, ...] = ()
    alterations: tuple[Alteration, ...] = ()
    paths: Paths | None = field(default=None, repr=False)
