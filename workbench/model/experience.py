"""What really happened, by policy and policy year."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
RETURNS = ("interest", "fund_growth")
PER_POLICY, OF_PREMIUM, PER_CLAIM = EXPENSES = ("expenses_per_policy", "expenses_%_of_premium", "claim_expense")


@dataclass(frozen=True)
class Observed:
    """A row of Experience."""

    policy_row: int  # on the Policies sheet; 0 for rates that hold for a product, or for all
    product: str
    year: int
    state: str  # blank for the first
    in_force: float  # NaN where it is whatever the year before leaves
    rates: Mapping[str, float]  # returns and expenses
    exits: Mapping[str, float]  # the share of those in force, by cause or by the state that they end the year in
    cells: Mapping[str, Cell]


@dataclass(frozen=True, eq=False)
class Experience:
    rows: Sequence[Observed] = ()

    @cached_property
    def _by_year(self) -> dict[int, list[Observed]]:
        by_year = defaultdict(list)
        for row in sorted(self.rows, key=lambda row: (bool(row.policy_row), bool(row.product))):
            by_year[row.year].append(row)
        return dict(by_year)

    def _figures(self, policies: Policies, year: int, state: str | None, part: str) -> dict[str, Array]:
        """For policies of one product; NaN where a figure is not given. The more particular row wins."""
        figures: dict[str, Array] = defaultdict(lambda: np.full(len(policies), np.nan))
        rows = self._by_year.get(year, ())
        order = np.argsort(policies.rows) if rows else policies.rows
        in_order = policies.rows[order] if rows else order
        for row in rows:
            if row.policy_row:
                which = order[slice(*np.searchsorted(in_order, [row.policy_row, row.policy_row + 1]))]
                applies = bool(which.size) and state in (None, row.state)
            else:
                which, applies = order, row.product in ("", policies.columns["product"].text(0))
            if applies:
                for name, value in getattr(row, part).items():
                    figures[name][which] = value
        return dict(figures)

    def rates(self, policies: Policies, year: int, state: str | None = None) -> dict[str, Array]:
        return self._figures(policies, year, state, "rates")

    def exits(self, policies: Policies, year: int, state: str) -> dict[str, Array]:
        return self._figures(policies, year, state, "exits")


@dataclass(frozen=True, eq=False)
class Earned(Node):
    """A return as it was, where that is known."""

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
