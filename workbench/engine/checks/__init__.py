"""Self-checks: what the results must satisfy, each calculated by a different method from the result.

They use only the inputs, the lines of a projection, and further runs of the engine on changed inputs.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from workbench.actuarial.vectors import Integers
from workbench.engine.checks import accounts, capital, survival, valuations
from workbench.engine.checks.projection import Projection, relative_error
from workbench.engine.detail import Detail
from workbench.formulas.policies import Policies
from workbench.model.line_sheets import FUND

if TYPE_CHECKING:
    from workbench.engine.results import Results

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Check:
    name: str
    method: str
    policies: int
    largest_error: float  # relative to the size of the amounts involved

    @property
    def passed(self) -> bool:
        return self.largest_error <= TOLERANCE


def run_checks(results: "Results", details: Sequence[Detail]) -> tuple[Check, ...]:
    """A check that applies to no policy is left out."""
    with np.errstate(all="ignore"):
        checks = [*_check_totals(results), *_check_policies(results, details)]
    return tuple(check for check in checks if check.policies)


def _check_totals(results: "Results") -> list[Check]:
    policies = results.inputs.policies
    npvs = np.bincount(policies.columns["product"].codes, results.columns["npv"] * policies["count"])
    sold = ((code, results.by_product.get(name)) for code, name in enumerate(results.inputs.products))
    products = [(totals, npvs[code]) for code, totals in sold if totals is not None]
    return [
        Check(
            "Probabilities sum to one",
            "For each product, the policies that leave in each step and that reach their term are added up.",
            len(policies),
            _largest(relative_error(totals.accounted_for, totals.count) for totals, _ in products),
        ),
        Check(
            "The parts add to the NPV",
            "For each product, premiums, claims and the other parts are valued separately. Their total is compared "
            "with the policies' NPVs.",
            len(policies),
            _largest(relative_error(totals.parts.sum(), npv, totals.parts) for totals, npv in products),
        ),
    ]


def _largest(errors: Iterable[float]) -> float:
    return float(np.max([0.0, *errors]))


def also_to_check(policies: Policies) -> Integers:
    """Of each product, the first policy with a given premium and the first with a solved one, if none is in detail."""
    groups = 2 * policies.columns["product"].codes + np.isnan(policies["premium"])
    missing = np.setdiff1d(np.flatnonzero(np.bincount(groups)), groups[policies["detail"] != 0])
    return np.array([np.argmax(groups == group) for group in missing], dtype=np.int64)


def _check_policies(results: "Results", details: Sequence[Detail]) -> list[Check]:
    projections = [Projection(detail, results.inputs.settings) for detail in details]
    with_reserves = [one for one in projections if one.product.calculates_reserves]
    on_reserving_basis = valuations.on_reserving_basis(results, with_reserves)
    on_both = [*projections, *on_reserving_basis.values()]
    funds = [one for one in projections if one.has_fund]

    def check(name: str, method: str, among: Sequence[Projection], error: Callable[[Projection], float]) -> Check:
        return Check(name, method, len({one.detail.name for one in among}), _largest(map(error, among)))

    def by_stage(error: Callable[[Projection], float]) -> Callable[[Projection], float]:
        return lambda one: _largest(map(error, one.some_stages()))

    premium_errors = valuations.premium_errors(results, [one for one in projections if one.detail.premium_was_solved])
    return [
        check(
            "The projections give the NPVs",
            "Each detailed projection is run again on its own, line by line.",
            projections,
            lambda one: accounts.rerun_error(one, results.columns["npv"][one.detail.position]),
        ),
        check(
            "The fund rolls forward",
            "In each detailed projection, all payments into and out of the fund are compared with its balance.",
            funds,
            by_stage(accounts.fund_error),
        ),
        check(
            "Your own funds roll forward",
            "In each detailed projection, the lines into and out of each fund are compared with its balance.",
            [one for one in projections if one.basis.lines_at(FUND)],
            by_stage(accounts.own_fund_error),
        ),
        check(
            "Your own lines follow their formulas",
            "Each row of Lines is recalculated from its formula as typed, with the fund balances at that point.",
            [one for one in on_both if one.basis.lines],
            by_stage(accounts.own_line_error),
        ),
        check(
            "Units x price is the fund",
            "In each detailed projection, the units held are valued at the unit price.",
            [one for one in funds if one.has("units")],
            by_stage(lambda one: relative_error(one.line("units") * one.line("unit_price"), one.line("fund"))),
        ),
        check(
            "Profits are discounted at the risk discount rate",
            "Each state's profit is taxed, weighted and discounted from the last step back, at the rates as typed.",
            projections,
            lambda one: accounts.discounting_error(one, results.columns["npv"][one.detail.position]),
        ),
        check(
            "The numbers in force follow the rates",
            "The probability of each state one step later is recalculated from the rates as typed.",
            on_both,
            survival.in_force_error,
        ),
        check(
            "Expenses are those of the basis",
            "The initial and running expenses of each step are recalculated from the rows as typed.",
            on_both,
            by_stage(accounts.expense_error),
        ),
        check(
            "No money is lost or made up",
            "The profit must equal the reserve, any fund, the premium and the returns on them, less all outgo.",
            on_both,
            by_stage(accounts.cash_error),
        ),
        check(
            "Reserves leave no profit on their own basis",
            "The policy is projected forwards on its reserving basis. The only profit allowed is a premium's loading, "
            "or a profit for which a zeroised reserve takes no credit.",
            [one for one in with_reserves if one in on_reserving_basis],
            lambda one: valuations.reserve_error(one, on_reserving_basis[one]),
        ),
        check(
            "Given reserves are held",
            "The reserves are compared with their formula or table.",
            [one for one in projections if not isinstance(one.product.reserves, str)],
            by_stage(valuations.given_reserve_error),
        ),
        check(
            "Gross is ceded plus net",
            "Each treaty's share is recalculated, and its payments are deducted from the gross profit.",
            [one for one in projections if one.product.treaties],
            by_stage(capital.treaty_error),
        ),
        check(
            "The VNB allows for the cost of capital",
            "The cost of capital is recalculated as the value of the return forgone on the capital, without using the "
            "changes in capital.",
            [one for one in projections if one.product.required_capital],
            lambda one: capital.capital_error(one, results.of_policy(one.detail.position)["vnb"]),
        ),
        Check(
            "Solved premiums break even",
            "The policy is projected forwards from issue on its pricing basis, and its profits are valued at interest.",
            len(premium_errors),
            _largest(premium_errors),
        ),
    ]
