"""Some of a product's policies, year by year, on which any formula can be tried."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask, Vector
from workbench.formulas.expressions import Node, Scope
from workbench.formulas.formula import Formula
from workbench.formulas.policies import Policies
from workbench.model.bases import R, row_for
from workbench.model.model import Settings
from workbench.model.products import Product

SAMPLE = 100
OLDEST = 110
# The amounts that a benefit or an expense can be a share of, with their names in a sentence.
BALANCES = {
    "sum_assured": "sum assured",
    "fund": "fund",
    "funds": "fund",
    "opening_fund": "fund",
    "premiums_paid": "premiums paid",
    "reserve": "reserve",
    "opening_reserve": "reserve",
    "asset_share": "asset share",
    "bonuses": "bonuses",
}
PREMIUMS = ("premium", "initial_premium")
LARGE = 1e10  # beside this, a fixed amount in a formula is nothing


def _sample(policies: Policies, columns: set[str]) -> Integers:
    """All of a few policies. Of many: a spread, and the extremes and the kinds of each column that matters."""
    if len(policies) <= SAMPLE:
        return np.arange(len(policies))
    chosen = [np.linspace(0, len(policies) - 1, SAMPLE // 2).astype(np.int64)]
    for column in (policies.columns[name] for name in columns if policies.columns[name].position):
        if len(column.texts) <= SAMPLE:
            one_of_each = np.zeros(len(column.texts) + 1, dtype=np.int64)
            one_of_each[column.codes] = np.arange(len(policies))
            chosen.append(one_of_each)
        else:
            ends = np.fmin.reduce(column.numbers), np.fmax.reduce(column.numbers)
            chosen.append(np.array([(column.numbers == end).argmax() for end in ends]))
    return np.unique(np.concatenate(chosen))


class Probe:
    """Each figure has an entry for each policy and year from issue; or each month, if a formula depends on the month.

    What only a projection can tell, such as the fund or a solved premium, is given a value of the right size.
    """

    def __init__(self, product: Product, policies: Policies, settings: Settings) -> None:
        self.product, self.settings = product, settings
        self.bases = tuple(dict.fromkeys((product.profit_basis, product.pricing_basis, product.reserving_basis)))
        self.formulas = dict.fromkeys((*product.formulas, *(f for basis in self.bases for f in basis.formulas)))
        columns = {name for formula in self.formulas for name in formula.columns}
        policies = policies.take(_sample(policies, columns | {"entry_age", "term", "duration_in_force"}))
        per_year = settings.steps_per_year if any(f.variables & {"month", "time"} for f in self.formulas) else 1
        for_life = np.maximum(OLDEST - policies["entry_age"], np.floor(policies["duration_in_force"]) + 1)
        steps = np.ceil(np.where(np.isnan(policies["term"]), for_life, policies["term"]) * per_year - 1e-3).astype(int)
        self.owner = np.repeat(np.arange(len(policies)), steps)
        self.policies = policies = policies.take(self.owner)
        self.first: Integers = (np.cumsum(steps) - steps)[self.owner]  # the first entry of the same policy
        step = np.arange(steps.sum()) - self.first
        self.year: Array = step // per_year + 1.0
        self.ahead: Mask = (step + 1) / per_year > policies["duration_in_force"] + 1e-3
        self.last: Mask = step == steps[self.owner] - 1
        self.matures = self.last & ~np.isnan(policies["term"])
        self.is_single = product.premium_frequency == "single"
        self.premium_years = np.ones(step.size) if self.is_single else np.nan_to_num(policies["premium_term"], nan=200)
        self.paying: Mask = step / per_year < self.premium_years - 1e-3
        self.years_paid = np.clip(self.premium_years, 1, self.year)
        self.fixed_expenses = sum(e.amount.constant or 0.0 for e in product.profit_basis.expenses if e.amount)
        size = np.fmax(np.fmax(policies["sum_assured"], policies["premium"]), self.fixed_expenses)
        self.is_real_money: Mask = size >= 100  # so an amount of about 1 is a rate in the wrong place
        guess = np.nan_to_num(policies["sum_assured"] / np.minimum(self.premium_years, 30).clip(1), nan=1000)
        premium = np.where(np.isnan(policies["premium"]), guess, policies["premium"])
        paid = premium * self.years_paid
        self.known: dict[str, Vector] = {
            **dict.fromkeys(("premiums_paid", "reserve", "opening_reserve", "asset_share"), paid),
            **dict.fromkeys(("fund", "opening_fund"), np.fmax(paid, policies["current_fund"]) * product.has_fund),
            **{"premium": premium * self.paying, "initial_premium": premium, "bonuses": paid / 10},
            **{"year": self.year, "duration": self.year - 1, "age": policies["entry_age"] + self.year - 1},
            **{"time": step / per_year, "month": step * 12 // per_year + 1.0, "terminal_bonus": 0.0},
        }
        self.known |= {
            "premium_due": premium * self.paying / product.premiums_per_year,
            "funds": paid * product.has_any_fund,
        }
        # Nothing is known of the user's own lines, so a formula that uses one is not judged.
        self.known = {name: np.nan for formula in self.formulas for name in formula.variables} | self.known

    def use(self, formula: Formula, where: Mask | bool = True) -> "Use":
        """The formula in the years ahead, or in some of them."""
        return Use(formula, self, Scope(self.policies, self.known), self.ahead & where)

    def schedule(self, rows: Sequence[R]) -> Iterator[tuple[R, Mask]]:
        """Each row of Decrements, Charges or the like, with the years in which it holds."""
        for row in rows:
            if row_for(rows, row.from_year) is row:
                end = min((other.from_year for other in rows if other.from_year > row.from_year), default=np.inf)
                yield row, (self.year >= row.from_year) & (self.year < end)


@dataclass(frozen=True)
class Use:
    """A formula, and the entries of a probe at which it is used."""

    formula: Formula
    probe: Probe
    scope: Scope
    used: Mask

    @cached_property
    def values(self) -> Array:
        return self.evaluate()

    def evaluate(self, tree: Node | None = None, **instead: Vector) -> Array:
        """The formula, or another tree, at every entry. It is NaN where it has no value."""
        return np.zeros(self.used.size) + (tree or self.formula.tree).evaluate(self.seeing(**instead).scope)

    def seeing(self, **instead: Vector) -> "Use":
        if not instead:
            return self
        return replace(self, scope=Scope(self.scope.policies, {**self.scope.variables, **instead}))

    def only(self, where: Mask) -> "Use":
        return replace(self, used=self.used & where)

    @property
    def names(self) -> frozenset[str]:
        return self.formula.variables | self.formula.columns

    def mostly(self, holds: Mask) -> Mask:
        """Where something holds, if it does so in most of a policy's years."""
        owner = self.probe.owner
        return holds & (2 * np.bincount(owner, holds & self.used) > np.bincount(owner, self.used))[owner]

    def throughout(self, holds: Mask, values: Array, *, from_issue: bool = False) -> Mask:
        """Where something holds, if it does so in all of a policy's years that have a value other than zero."""
        owner, given = self.probe.owner, np.abs(values) > 0
        exceptions = np.bincount(owner, given & ~holds & (from_issue | self.used))
        everywhere: Mask = (exceptions == 0)[owner]
        return holds & given & everywhere
