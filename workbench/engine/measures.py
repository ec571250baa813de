"""The profit measures of policies, or of groups of them, as columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from workbench.actuarial.irr import internal_rates
from workbench.actuarial.measures import new_business_strain, payback
from workbench.actuarial.vectors import Array, ratio
from workbench.model.model import Settings

# Profits smaller than this share of the money involved are rounding, and must not count as changes of sign.
NEGLIGIBLE = 1e-11


def times(rows: int, settings: Settings) -> Array:
    """Time 0, then the end of each step, in years."""
    return np.arange(rows) / settings.steps_per_year


def negligible(sources: Mapping[str, Array]) -> Array:
    size: Array = NEGLIGIBLE * np.abs(list(sources.values())).sum(axis=0)
    return size


def measures(
    signature: Array, present_values: Array, sources: Mapping[str, Array], premium: Array, settings: Settings
) -> dict[str, Any]:
    """`signature` and `present_values` have a row for time 0 and one for each step. What does not exist is NaN."""
    first = 0 if settings.has_time_zero else 1
    noise = negligible(sources)
    partial_npvs = present_values[first:].cumsum(axis=0)
    signature = np.where(np.abs(signature[first:]) > noise, signature[first:], 0.0)
    npv, rates = partial_npvs[-1], internal_rates(signature, settings.steps_per_year)
    return {
        "premium": premium,
        "npv": npv,
        "pv_premiums": sources["premiums"],
        "margin": ratio(npv, sources["premiums"], np.nan),
        "npv_per_premium": ratio(npv, premium, np.nan),
        "irr": np.array([found[0] if len(found) == 1 else np.nan for found in rates]),
        "irrs": rates,
        "payback": payback(partial_npvs, times(len(present_values), settings)[first:], noise),
        "strain": new_business_strain(signature),
    }
