"""The roots that the lines cannot hold: premiums by equivalence, and some net premiums. Each runs the lines again."""

from typing import TYPE_CHECKING

import numpy as np

from workbench.actuarial.roots import solve_rising
from workbench.actuarial.vectors import Array, ratio
from workbench.contracts.contract import ASSET_SHARE
from workbench.contracts.payments.premiums import PREMIUM
from workbench.contracts.reserves import NetPremium
from workbench.engine.readers.axes import Value
from workbench.formulas.formula import MOST_POLICIES_NAMED
from workbench.formulas.steps import Given
from workbench.problems import Log

if TYPE_CHECKING:
    from workbench.engine.projection import Projection

# A trial premium this large keeps its digits when the value of the benefits is taken from it.
_LARGE = 1e6


def equivalence_premiums(projection: "Projection", log: Log) -> Array:
    """The premiums that leave each policy worth nothing at issue, on the pricing basis."""
    cohort, basis = projection.cohort, projection.cohort.product.pricing_basis
    policies, latest = cohort.policies, projection.from_issue().on(basis)

    def gain(premium: Value) -> Array:
        nonlocal latest
        latest = latest.with_given({PREMIUM: premium})
        return -latest.per_policy(latest.contract.value_at_issue)

    if is_linear := cohort.product.is_linear_in_premium(basis):
        at_nil, at_large = latest.at_premiums(latest.contract.value_at_issue, (0.0, _LARGE))
        premiums = np.where(at_nil == 0, 0.0, ratio(_LARGE * at_nil, at_nil - at_large, np.nan))
    else:
        premiums = solve_rising(gain, np.ones(len(cohort), dtype=bool))
    unsolved = ~(premiums >= 0)
    premiums[unsolved] = 0.0
    if not is_linear:
        gain(premiums)  # only the final premium must make sense
    latest.report(log)
    if cohort.product.pays_asset_share:  # such a benefit can hand back all of any further premium
        more = 2 * premiums + 1
        for index in np.flatnonzero(np.abs(gain(more)) < 1e-7 * more)[:MOST_POLICIES_NAMED].tolist():
            found = f"Policy {policies.name(index)} pays its asset share, so more than one premium would break even."
            log.problem(policies.cell(index, "premium"), found, "Type a premium.")
    for index in np.flatnonzero(unsolved)[:MOST_POLICIES_NAMED].tolist():
        found = f"No premium makes policy {policies.name(index)} break even on the basis '{basis.name}'."
        advice = "Type a premium, or check the expenses, charges and benefits that increase with the premium."
        log.consequence(policies.cell(index, "premium"), found, advice)
    return premiums


def as_charged(projection: "Projection", solved: Array, log: Log) -> Array:
    """What the product's Premium rule makes of the premiums that break even."""
    trial = projection.with_given({PREMIUM: solved})
    charged = trial.per_policy(trial.contract.premiums.as_charged)
    trial.report(log)
    return charged


def net_premiums(projection: "Projection", wanted: Given) -> dict[Given, Value]:
    """One net premium, and any that goes with it. They are fixed at issue, whatever has been built up since."""
    contract, policies = projection.contract, projection.cohort.policies
    values = next(v for v in contract.policy_values.values() if any(n.given == wanted for n in v.net_premiums))
    latest, solved = projection.from_issue(), dict[Given, Value]()
    if contract.product.pays_asset_share:
        latest = latest.with_given({ASSET_SHARE: projection.value(ASSET_SHARE)})
    if values.is_linear:
        solved = {premium.given: latest.per_policy(premium.line) for premium in values.net_premiums}
        projection.inner.append((latest, False))
        return solved

    latest = latest.with_given({premium.given: 0.0 for premium in values.net_premiums})
    for premium in values.net_premiums:

        def gain(trial: Array, premium: NetPremium = premium) -> Array:
            nonlocal latest
            latest = latest.with_given({premium.given: trial})
            return -latest.per_policy(premium.value)

        exists = latest.per_policy(premium.exists) > 0
        amounts = solve_rising(gain, exists)
        if (unsolved := exists & np.isnan(amounts)).any():
            index = int(unsolved.argmax())
            found = f"No net premium covers the benefits of policy {policies.name(index)}."
            projection.log.consequence(
                policies.cell(index, "policy"), found, "Check the benefits, or use gross premium reserves."
            )
        solved[premium.given] = np.nan_to_num(amounts)
        gain(np.nan_to_num(amounts))
    projection.inner.append((latest, True))
    return solved
