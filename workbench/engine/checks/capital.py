"""Checks of reinsurance and of the earnings after capital, in one projection."""

import numpy as np

from workbench.engine.checks.accounts import after_tax, until_issue
from workbench.engine.checks.projection import Projection, relative_error


def treaty_error(one: Projection) -> float:
    """Each treaty's share is recalculated, and its result is added up from what it pays and receives."""
    sum_assured, retained, errors = np.nan_to_num(one.policy["sum_assured"]), 1.0, [0.0]
    net = one.line("gross_profit")
    for treaty in one.product.treaties:
        share = retained * (one.value(treaty.share) if treaty.share else np.ones(one.step.size))
        if treaty.retention or treaty.limit:
            above = np.maximum(retained * sum_assured - one.value(treaty.retention), 0) * (
                one.value(treaty.share) if treaty.share else 1
            )
            ceded = np.minimum(above, one.value(treaty.limit)) if treaty.limit else above
            share = np.where(sum_assured > 0, ceded / sum_assured, 0.0)
        retained -= share[0]
        names = ("ceded_share", "premium", "recovered_at_start", "recovered", "opening_reserve", "closing_reserve")
        own, premium, at_start, at_end, opening, closing = (one.line(f"treaty {treaty.name}.{name}") for name in names)
        errors.append(relative_error(own, share + 0 * own))
        paid = premium * (1 - one.value(treaty.allowance)) - at_start + opening
        net = net - paid * one.growth(one.basis.interest) + at_end + closing
    return max(
        *errors, relative_error(one.line("profit_before_tax"), net, one.line("gross_profit"), one.line("premium"))
    )


def capital_error(one: Projection, vnb: float) -> float:
    """The VNB is the value of the profits and of the interest on capital, less the return forgone on the capital."""
    stages, start, zeros = one.each_stage(), one.detail.start, np.zeros(one.step.size)
    capital, profits = (
        sum((own.line("in_force") * own.line(name) for own in stages), zeros)
        for name in ("required_capital", "profit_before_tax")
    )
    interest = capital * (one.growth(one.basis.interest_on_capital or one.basis.interest) - 1)
    earned, at_issue = after_tax(one, profits + interest, one.at_issue("profit_before_tax") * (start == 0))
    growth = one.growth(one.basis.risk_discount_rate)[start:]
    values = (earned[start:] - capital[start:] * (growth - 1)) / np.cumprod(growth)
    expected = (at_issue + values.sum()) / until_issue(one, one.basis.risk_discount_rate)
    return relative_error(vnb, expected, np.abs(values).sum(), capital[start:])
