"""One value for all the policies of a product, such as a single charge, or a single loading on their premiums."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.choice import repeated
from workbench.engine.run import present_values
from workbench.studies.pricing.unknowns import AMOUNTS, MOST_AT_ONCE, Unknown
from workbench.studies.stress.assumptions import TRIAL


def products_of(unknown: Unknown) -> Integers:
    """For each policy, the index of its product among those that are sold."""
    places: Integers = np.unique(unknown.inputs.policies.columns["product"].codes, return_inverse=True)[1]
    return places


def for_whole_products(unknown: Unknown) -> Unknown:
    """Premiums, sums assured, and a column that differs within a product, are all multiplied by one figure."""
    if unknown.column == TRIAL:
        return unknown
    typed = unknown.inputs.policies[unknown.column]
    if (
        unknown.column not in ("premium", "sum_assured")
        and pd.Series(typed).groupby(products_of(unknown)).nunique().max() < 2
    ):
        return unknown
    label = f"{unknown.label}, as a multiple of what is typed"
    return replace(unknown, label=label, style="factor", grid=AMOUNTS[AMOUNTS <= 1e6], typed=typed)


def totals_on_trial(unknown: Unknown) -> Callable[[Integers, Array], tuple[Array, Array]]:
    """For some products, each at a trial value: the value and the present value of premiums, weighted by Count."""
    places, counts = products_of(unknown), unknown.inputs.policies["count"]
    members = [np.flatnonzero(places == place) for place in range(places.max() + 1)]
    sizes = np.bincount(places)

    def totals(products: Integers, values: Array) -> tuple[Array, Array]:
        sums, batches = np.zeros((2, products.size)), np.cumsum(sizes[products]) // MOST_AT_ONCE
        for batch in (np.flatnonzero(batches == number) for number in np.unique(batches)):
            which = np.concatenate([members[product] for product in products[batch]])
            trials = np.arange(batch.size).repeat(sizes[products[batch]])
            model = repeated(unknown.at(values[batch][trials], which), places.size * unknown.grid.size / which.size)
            sums[:, batch] = [np.bincount(trials, own * counts[which]) for own in present_values(model)]
        return sums[0], sums[1]

    return totals
