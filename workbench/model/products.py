"""Products, and the states that their policies can be in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from workbench.formulas.formula import Formula
from workbench.formulas.names import key, line_of
from workbench.model.bases import Assumptions, Basis
from workbench.model.capital_sheets import SOLVENCY_II
from workbench.model.line_sheets import AFTER_PROFIT, FUND
from workbench.model.sheets import PAYMENTS_PER_YEAR

# The column of policies' own premium frequencies, in the form that `Product.paid` takes. NaN means the product's.
OWN_FREQUENCY = "(premiums a year)"
ALIVE = "alive"  # the one state of a single life
BOTH, LIFE_1, LIFE_2 = "both_alive", "life_1_alone", "life_2_alone"


def move_name(source: str, to: str) -> str:
    return f"{source}>{to}"


@dataclass(frozen=True, eq=False)
class State(Assumptions):
    """A state that the user defines, or one of the three states of two lives. A blank amount means the product's."""

    name: str
    ends_policy: bool = False
    premiums_paid: str = "yes"
    annuity: Formula | None = None
    deferred_period: float = 0.0
    maturity_benefit: Formula | None = None
    reserve: Formula | None = None
    has_only_annuity: bool = False  # so the policy ends when the annuity ends
    is_final: bool = False  # no move leads from it to another state in force
    remembers: bool = False  # whether the time spent in it matters. If so, it has a stage for each step of a stay
    # For a surviving life: the death benefit is paid only after, or only within, this many years of the first death.
    # Zero means no such condition.
    death_after: float = 0.0
    death_within: float = 0.0

    @cached_property
    def key(self) -> str:
        return key(self.name)

    @property
    def stops_premiums(self) -> bool:
        return self.premiums_paid == "stopped"

    @property
    def times_death(self) -> bool:
        return bool(self.death_after or self.death_within)


class Reversion(NamedTuple):
    """The terms of an annuity to one life alone, in years. Zero where there is no such term."""

    within: float = 0.0
    at_most: float = 0.0
    guarantee: float = 0.0
    continues: float = 0.0


@dataclass(frozen=True, eq=False)
class Treaty(Assumptions):
    name: str
    type: str
    share: Formula | None
    retention: Formula | None
    limit: Formula | None
    rate: Formula | None
    allowance: Formula | None


class History(NamedTuple):
    """What an altered policy brings with it from its old terms."""

    step: int  # the first on the new terms
    initial_premium: float
    premiums_paid: float
    annuity_restarts: bool = False


@dataclass(frozen=True, eq=False)
class Product(Assumptions):
    name: str
    type: str
    premium_frequency: str
    premiums_per_year: int
    premium_increase: Formula | None
    premium_payable: Formula | None
    premium_rule: Formula | None
    benefits: Mapping[str, Formula]  # by cause, for maturity, and by `move_name`
    annuity: Formula | None
    annuity_timing: str
    annuity_payments_per_year: int
    annuity_guarantee: Formula | None
    ends_when: Formula | None
    claims_paid: str
    claim_delay: float  # in years
    reserves: str | Formula
    negative_reserves: str
    bonus_method: str
    bonus_vesting: str
    bonus_added_as: str
    unit_price: float | None
    policy_fee_timing: str
    required_capital: str | Formula | None
    coverage_units: Formula | None
    treaties: tuple[Treaty, ...]
    pricing_basis: Basis
    reserving_basis: Basis
    profit_basis: Basis
    history: History | None
    lives: str
    states: tuple[State, ...]  # none for a single life that is only alive or dead
    reversion: Reversion
    asset_share_basis: Basis | None  # set if a study has replaced the profit basis
    longest_stay: int  # in steps, if a state remembers. It is set for the policies that are projected
    is_sold_later: bool  # whether any projected policy is a future sale

    @cached_property
    def remembers(self) -> bool:
        return any(state.remembers for state in self.states)

    @property
    def realistic_basis(self) -> Basis:
        """The workbook's profit basis, on which asset shares build up and bonuses are declared."""
        return self.asset_share_basis or self.profit_basis

    @property
    def has_two_lives(self) -> bool:
        return self.lives != "single"

    @property
    def depends_on_who_dies_first(self) -> bool:
        return any(move_name(BOTH, alone) in self.benefits for alone in (LIFE_1, LIFE_2))

    @cached_property
    def states_in_force(self) -> dict[str, State]:
        return {state.key: state for state in self.states if not state.ends_policy}

    @cached_property
    def states_projected(self) -> dict[str, State]:
        """A single life is the case with one state."""
        return self.states_in_force if self.states else {ALIVE: State(self.cell, ALIVE)}

    @property
    def has_own_states(self) -> bool:
        return bool(self.states) and not self.has_two_lives

    @property
    def returns_to_first_state(self) -> bool:
        moves = (move for basis in (self.profit_basis, self.reserving_basis) for move in basis.transitions)
        return self.has_own_states and any(move.partition(">")[2] == self.states[0].key for move in moves)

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
        """Whether its fund is also shown as units and a price."""
        return self.bonus_added_as != "interest" if self.fund_is_credited else self.has_fund and bool(self.unit_price)

    def paid(self, times_a_year: int) -> "Product":
        """A copy with another premium frequency. 0 is a single premium."""
        names = {count: name for name, count in PAYMENTS_PER_YEAR.items()} | {0: "single"}
        return replace(self, premium_frequency=names[times_a_year], premiums_per_year=max(times_a_year, 1))

    def annuity_is_due(self, step: int, steps_per_year: int) -> bool:
        return (step + (self.annuity_timing == "arrears")) % (steps_per_year // self.annuity_payments_per_year) == 0

    @property
    def calculates_reserves(self) -> bool:
        """Whether its reserves are calculated on the reserving basis."""
        return isinstance(self.reserves, str) and self.reserves not in ("none", SOLVENCY_II)

    @property
    def has_net_premium(self) -> bool:
        return self.reserves in ("net premium", "full preliminary term")

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        of_rows = (formula for row in (*self.states, *self.treaties) for formula in row.own_formulas())
        return (*self.own_formulas(), *self.benefits.values(), *of_rows)

    @property
    def formulas_with_bases(self) -> tuple[Formula, ...]:
        """The product's own formulas, and the formulas of every basis that a run could use."""
        return (*self.formulas, *(formula for basis in self.bases(pricing=True) for formula in basis.formulas))

    @property
    def formulas_on_every_basis(self) -> tuple[Formula, ...]:
        """The formulas, including those of a reserving basis that only a study would use."""
        return (*self.formulas_with_bases, *self.reserving_basis.formulas)

    def bases(self, *, pricing: bool) -> tuple[Basis, ...]:
        """The bases that a run uses, given whether any premium has to be solved."""
        used = [self.profit_basis]
        used += [self.reserving_basis] if self.calculates_reserves else []
        used += [self.pricing_basis] if pricing else []
        used += [self.asset_share_basis] if self.asset_share_basis else []
        return tuple(dict.fromkeys(used))

    def variables(self, basis: Basis) -> set[str]:
        """All the names that its formulas use."""
        return {name for f in (*self.formulas, *basis.formulas) if f is not self.premium_rule for name in f.variables}

    def uses(self, variable: str, basis: Basis) -> bool:
        return variable in self.variables(basis)

    def lines_read_later(self, basis: Basis) -> set[str]:
        """The keys of the lines that PREV reads."""
        return {name for steps, name in map(line_of, self.variables(basis)) if steps}

    @cached_property
    def has_any_fund(self) -> bool:
        """Whether it has the built-in fund, or a fund that the user declares."""
        return self.has_fund or bool(self.profit_basis.lines_at(FUND))

    def earns_fund_growth(self, basis: Basis) -> bool:
        return self.has_fund or self.uses("fund_return", basis)

    @property
    def has_tariff(self) -> bool:
        """Whether Premium payable gives the premiums outright, so that the Premium of a policy plays no part."""
        return bool(self.premium_payable and "initial_premium" not in self.premium_payable.variables)

    @cached_property
    def own_rules(self) -> str:
        """Which of these the product has, in words: rows in Lines, a Premium payable, an Ends when."""
        has_lines = any(basis.lines for basis in (self.profit_basis, self.reserving_basis, self.pricing_basis))
        rules = {"rows in Lines": has_lines, "a Premium payable": self.premium_payable, "an Ends when": self.ends_when}
        return " and ".join(name for name, rule in rules.items() if rule)

    def is_linear_in_premium(self, basis: Basis) -> bool:
        """Whether the premium reaches the cash flows only as income, and through expenses that are a share of it."""
        names = ("premium", "initial_premium", "premiums_paid", "premium_due", "asset_share")
        uses_premium = any(formula.variables.intersection(names) for formula in self.of_cash_flows(basis))
        return not (self.has_fund or self.sees_reserves(basis) or uses_premium)

    @cached_property
    def pays_asset_share(self) -> bool:
        return self.uses("asset_share", self.profit_basis) or self.uses("asset_share", self.reserving_basis)

    def of_cash_flows(self, basis: Basis) -> list[Formula]:
        """The formulas that a policy value can depend on."""
        later = [row.formula for row in basis.lines_at(AFTER_PROFIT)]
        later += [formula for treaty in self.treaties for formula in treaty.own_formulas()]
        apart = {self.premium_rule, self.required_capital, self.coverage_units, *later}
        apart |= {basis.interest_on_capital, basis.risk_adjustment}
        return [formula for formula in (*self.formulas, *basis.formulas) if formula not in apart]

    def sees_reserves(self, basis: Basis) -> bool:
        return any(formula.variables & {"reserve", "opening_reserve"} for formula in self.of_cash_flows(basis))

    @property
    def uses_solvency_two(self) -> bool:
        return self.reserves == SOLVENCY_II or self.uses("scr", self.profit_basis)
