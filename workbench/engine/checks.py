"""Self-checks: identities that the results must satisfy, each worked out by another route than the result itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.detail import Detail
from workbench.engine.totals import Totals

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


def _largest(errors: Iterable[tuple[float, float]]) -> float:
    return float(np.max([abs(error) / max(size, 1.0) for error, size in errors]))


def check_totals(products: Sequence[tuple[Totals, float]], policies: int) -> list[Check]:
    """`products` pairs each product's totals with the sum of its policies' own NPVs."""
    return [
        Check(
            "Probabilities sum to one",
            "For each product, the policies that leave in each step and that reach their term are added up.",
            policies,
            _largest((totals.accounted_for - totals.count, totals.count) for totals, _ in products),
        ),
        Check(
            "The parts add to the NPV",
            "For each product, premiums, claims and the rest are valued apart, and compared with the policies' NPVs.",
            policies,
            _largest((totals.sources.sum() - npv, np.abs(totals.sources).sum()) for totals, npv in products),
        ),
    ]


def _fund_error(detail: Detail) -> tuple[float, float]:
    def total(*lines: str) -> Array:
        return sum((detail.lines[line] for line in lines if line in detail.lines), np.zeros(detail.steps + 1))

    product, fund = detail.product, detail.lines["fund"][detail.start :]
    added = total("guaranteed_interest", "bonus_interest") if product.fund_is_credited else total("fund_growth")
    fee = () if product.policy_fee_timing == "from premium" else ("policy_fee",)
    taken = total("bid_offer_spread", "mortality_charge", "management_charge", *fee)
    moved = np.cumsum((total("allocated_premium") + added - taken)[detail.start + 1 :])
    return np.abs(fund[0] + moved - fund[1:]).max(), np.abs(fund).max()


def check_details(details: Sequence[Detail], npvs: Array) -> list[Check]:
    """`npvs` holds those of all the model's policies."""
    funds = [detail for detail in details if detail.product.has_fund]
    unitised = [detail.lines for detail in funds if detail.product.is_unitised]
    errors = {
        ("The projections give the NPVs", "Each detailed projection is run again on its own, line by line."): [
            (
                d.lines["present_value"].sum() - npvs[d.position],
                np.abs(d.lines["pv_premium"]).sum() + abs(npvs[d.position]),
            )
            for d in details
        ],
        (
            "The fund rolls forward",
            "In each detailed projection, all that goes in and out is compared with the fund.",
        ): [_fund_error(detail) for detail in funds],
        ("Units x price is the fund", "In each detailed projection, the units held are valued at the unit price."): [
            (np.abs(lines["units"] * lines["unit_price"] - lines["fund"]).max(), lines["fund"].max())
            for lines in unitised
        ],
    }
    return [Check(*about, len(found), _largest(found)) for about, found in errors.items() if found]
