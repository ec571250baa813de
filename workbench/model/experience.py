"""Actual experience, by policy and policy year."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.formulas.expressions import Column, Failure, Node, Scope, Variable
from workbench.formulas.policies import Policies
from workbench.model.bases import DEATH
from workbench.model.products import LIFE_1, LIFE_2
from workbench.problems import Cell

# The ways of ending a year that are deaths, with the column that counts each.
COLUMN_OF = {DEATH: "Deaths", LIFE_1: "Life 2 dies", LIFE_2: "Life 1 dies"}
Start = tuple[str, float | None]  # of a year: the state, and the years in it
FIRST_STATE: Start = ("", None)
IN_FORCE = "(in force)"
RETURNS = ("interest", "fund_growth")
PER_POLICY, OF_PREMIUM, PER_CLAIM = EXPENSES = ("expenses_per_policy", "expenses_%_of_premium", "claim_expense")


def column_of_state(state: str) -> str:
    return f"To {state.replace('_', ' ')}"


@dataclass(frozen=True)
class Observed:
    """A row of Experience."""

    policy_row: int  # on the Policies sheet; 0 for rates that hold for a product, or for all
    product: str
    year: int
    state: str  # blank for the first
    in_force: float  # NaN means the number left at the end of the previous year
    rates: Mapping[str, float]  # returns and expenses
    exits: Mapping[str, float]  # the share of those in force, by cause or by the state that they end the year in
    cells: Mapping[str, Cell]
    states: frozenset[str] = frozenset()  # those of the exits that are states of the user's own
    years_in_state: float | None = None  # only where something depends on it

    @property
    def start(self) -> Start:
        return self.state, self.years_in_state

    @property
    def is_shared(self) -> bool:
        """Whether it is a policy's share of a row for a whole product."""
        return bool(self.policy_row and self.product)


@dataclass(frozen=True)
class ProductYear:
    """A row of Experience with totals for a whole product. Its In force is NaN if that is blank."""

    row: Observed
    leaving: Mapping[str, float] = field(default_factory=dict)
    by_amount: frozenset[str] = frozenset()  # which of those, and of IN_FORCE, are sums assured and not numbers
    expenses: float | None = None
    from_valuation: bool = False  # its Year counts from the valuation date


@dataclass(frozen=True, eq=False)
class Experience:
    rows: Sequence[Observed] = ()
    wholes: Sequence[ProductYear] = ()  # until they are shared out as rows, which needs a projection

    @cached_property
    def causes(self) -> frozenset[str]:
        """The causes of exit in the experience, other than deaths and transitions."""
        return frozenset(name for row in self.rows for name in row.exits if name not in row.states) - set(COLUMN_OF)

    @cached_property
    def _general(self) -> list[Observed]:
        return sorted((row for row in self.rows if not row.policy_row), key=lambda row: bool(row.product))

    @cached_property
    def _of_policies(self) -> dict[object, dict[str, Array]]:
        """By year, start and part, and then by name: the rows of Policies in order, and their figures."""
        pairs: dict[object, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
        for row in (row for row in self.rows if row.policy_row):
            for start, part in ((None, "rates"), (row.start, "rates"), (row.start, "exits")):
                for name, value in getattr(row, part).items():
                    pairs[row.year, start, part][name][row.policy_row] = value
        return {
            place: {name: np.array(sorted(values.items())).T for name, values in by_name.items()}
            for place, by_name in pairs.items()
        }

    def _figures(self, policies: Policies, year: int, start: Start | None, part: str) -> dict[str, Array]:
        """For policies of one product; NaN where a figure is not given. The most specific row is used."""
        figures: dict[str, Array] = {}
        for row in self._general:
            if row.year == year and row.product in ("", policies.columns["product"].text(0)):
                figures |= {name: np.full(len(policies), value) for name, value in getattr(row, part).items()}
        for name, (rows, values) in self._of_policies.get((year, start, part), {}).items():
            places = np.searchsorted(rows, policies.rows).clip(max=rows.size - 1)
            if (is_given := rows[places] == policies.rows).any():
                figures[name] = np.where(is_given, values[places], figures.get(name, np.nan))
        return figures

    def rates(self, policies: Policies, year: int, start: Start | None = None) -> dict[str, Array]:
        return self._figures(policies, year, start, "rates")

    def exits(self, policies: Policies, year: int, start: Start) -> dict[str, Array]:
        return self._figures(policies, year, start, "exits")


@dataclass(frozen=True, eq=False)
class Earned(Node):
    """The actual return where it is known, and otherwise the expected return."""

    experience: Experience
    name: str
    expected: Node
    before: float  # the first policy year that is left as expected

    def evaluate(self, scope: Scope) -> Vector:
        years, value = scope.variables["year"], self.expected.evaluate(scope)
        for year in np.unique(years).tolist():
            actual = self.experience.rates(scope.policies, int(year)).get(self.name) if year < self.before else None
            if actual is not None:
                value = np.where((years == year) & ~np.isnan(actual), actual, value)
        return value

    def explain(self, scope: Scope, index: int) -> Failure:
        return self.expected.explain(scope, index)

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.expected, Variable("year"), Column("entry_age"))  # it differs by year, and by policy
