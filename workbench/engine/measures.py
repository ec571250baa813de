"""The profit measures of policies, or of groups of them, as columns."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.irr import internal_rates
from workbench.actuarial.measures import first_payback
from workbench.actuarial.vectors import Array, Integers, ratio
from workbench.model.model import Settings

# Profits smaller than this share of the money involved are rounding, and must not count as changes of sign.
NEGLIGIBLE = 1e-11
COLUMNS = ("premium", "npv", "pv_premiums", "margin", "npv_per_premium", "irr", "payback", "strain")


@dataclass
class Measures:
    """What does not exist is NaN."""

    columns: Array  # a row for each of COLUMNS
    several_rates: tuple[Integers, Array]  # whose each rate is, and the rates, lowest first


def times(rows: int, settings: Settings) -> Array:
    """Time 0, then the end of each step, in years."""
    return np.arange(rows) / settings.steps_per_year


def measures(
    signature: Array, partial_npvs: Array, starts: Integers, ends: Integers, amounts: Array, settings: Settings
) -> Measures:
    """The first two have a row for time 0 and one for each step; a policy has those after `starts`, up to `ends`.

    `amounts` holds the premium, the NPV, the present value of premiums, and any other measure of the money involved.
    """
    premium, npv, pv_premiums, _ = amounts
    noise = NEGLIGIBLE * np.abs(amounts[1:]).sum(axis=0)
    first = starts + ((starts > 0) | (not settings.has_time_zero))
    strain = -signature[first, np.arange(len(first))]
    repaid = first_payback(partial_npvs, first, ends, noise)
    columns, rates = internal_rates(signature, settings.steps_per_year, noise)
    rate_counts = np.bincount(columns, minlength=len(first))[columns]
    irr = np.full(len(first), np.nan)
    irr[columns[rate_counts == 1]] = rates[rate_counts == 1]
    several = (columns[rate_counts > 1], rates[rate_counts > 1])
    margins = (ratio(npv, pv_premiums, np.nan), ratio(npv, premium, np.nan))
    payback = (repaid - starts) / settings.steps_per_year
    return Measures(
        np.array([premium, npv, pv_premiums, *margins, irr, payback, np.where(strain > noise, strain, 0.0)]), several
    )
