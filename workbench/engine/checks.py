"""Self-checks: identities that the results must satisfy, each worked out by another route than the result itself."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.profit import Emergence
from workbench.engine.step import Trace
from workbench.model.products import Product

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

    def merged(self, other: "Check") -> "Check":
        error = float(np.max([self.largest_error, other.largest_error]))
        return Check(self.name, self.method, self.policies + other.policies, error)


def _check(name: str, method: str, error: Array, size: Array | float) -> Check:
    return Check(name, method, error.shape[-1], float(np.max(np.abs(error) / np.maximum(size, 1.0))))


def check_emergence(emergence: Emergence) -> list[Check]:
    parts = np.array(list(emergence.sources.values()))
    return [
        _check(
            "Probabilities sum to one",
            "The chances of leaving by each cause in each step, and of reaching the end of the term, are added up.",
            emergence.accounted_for - 1,
            1.0,
        ),
        _check(
            "The parts add to the NPV",
            "Premiums, expenses, claims and the rest are valued apart, and compared with the discounted signature.",
            parts.sum(axis=0) - emergence.present_values.sum(axis=0),
            np.abs(parts).sum(axis=0),
        ),
    ]


def check_fund(product: Product, trace: Trace, running: Array) -> list[Check]:
    """`running` is 1 in each row that lies within a policy's term."""

    def total(*lines: str) -> Array:
        return sum((trace[line] for line in lines if line in trace), np.zeros(trace.shape))

    fund, size = trace["fund"], np.abs(trace["fund"]).max(axis=0)
    added = total("guaranteed_interest", "bonus_interest") if product.fund_is_credited else total("fund_growth")
    fee = () if product.policy_fee_timing == "from premium" else ("policy_fee",)
    taken = total("bid_offer_spread", "mortality_charge", "management_charge", *fee)
    error = (np.cumsum(total("allocated_premium") + added - taken, axis=0) - fund) * running
    method = "In each detailed projection, all that has gone in less all that has come out is compared with the fund."
    checks = [_check("The fund rolls forward", method, error, size)]
    if product.is_unitised:
        method = "In each detailed projection, the units held are valued at the unit price."
        checks.append(_check("Units x price is the fund", method, trace["units"] * trace["unit_price"] - fund, size))
    return checks
