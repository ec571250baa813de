"""The measures that reinsurance and capital add. Where a model has neither, they follow from the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array, ratio
from workbench.model.model import Inputs
from workbench.model.products import OWN_FREQUENCY

_OF_A_SINGLE_PREMIUM = 0.1


def annual_premium_equivalents(inputs: Inputs, premiums: Array) -> Array:
    policies = inputs.policies
    is_single = np.array([product.premium_frequency == "single" for product in inputs.products.values()])
    is_single = is_single[policies.columns["product"].codes]
    if OWN_FREQUENCY in policies.columns:
        is_single = np.where(np.isnan(policies[OWN_FREQUENCY]), is_single, policies[OWN_FREQUENCY] == 0)
    return np.where(is_single, _OF_A_SINGLE_PREMIUM * premiums, premiums) if is_single.any() else premiums


def added_measures(profits: Mapping[str, Any], earnings: Mapping[str, Any], gross_npv: Any, ape: Any) -> dict[str, Any]:
    """From the measures of the profits, and the same measures of the distributable earnings."""
    return {
        "gross_npv": gross_npv,
        "vnb": earnings["npv"],
        "cost_of_capital": profits["npv"] - earnings["npv"],
        "ape": ape,
        "vnb_on_ape": ratio(earnings["npv"], ape, np.nan),
        "vnb_on_pvnbp": earnings["margin"],
        **{f"distributable_{name}": earnings[name] for name in ("irr", "payback", "strain")},
    }
