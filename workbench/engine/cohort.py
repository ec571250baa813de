"""Policies that are projected together: one product, sorted so that those still running are always the first few."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.lifetime import last_year_of_life
from workbench.model.model import Inputs, Settings
from workbench.model.policies import Policies
from workbench.model.problems import Log
from workbench.model.products import Basis, Product

# A chunk's vectors should fit in the processor's cache, and its per-step arrays in modest memory.
MOST_POLICIES = 16_000
MOST_POLICY_STEPS = 2_000_000


@dataclass(eq=False)
class Cohort:
    product: Product
    settings: Settings
    log: Log
    policies: Policies
    positions: Integers  # in the model's list of policies
    steps: Integers  # longest first
    final_years: dict[Basis, Array]  # when a whole-life policy's death is certain; empty if all have a term
    solves_premium: bool
    in_detail: bool
    # Values that hold for a policy year whatever the premium, kept between passes.
    yearly: dict[tuple[Basis, int, int], dict[object, Any]] = field(default_factory=dict)
    _running: dict[int, Policies] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def length(self) -> int:
        return int(self.steps[0])

    @property
    def states(self) -> int:
        """Alive; and, for a guaranteed annuity, dead with payments still due."""
        return 2 if self.product.annuity and self.product.annuity_guarantee else 1

    @cached_property
    def sizes(self) -> list[int]:
        """How many policies are within their term in each step, and after the last."""
        sizes: list[int] = np.searchsorted(-self.steps, -np.arange(self.length + 1)).tolist()
        return sizes

    @cached_property
    def premium_steps(self) -> Array:
        if self.product.premium_frequency == "single":
            return np.full(len(self), float(self.settings.steps_per_year))
        steps: Array = np.fmin(np.round(self.policies["premium_term"] * self.settings.steps_per_year), self.steps)
        return steps

    def running(self, size: int) -> Policies:
        if size not in self._running:
            self._running[size] = self.policies.take(slice(size))
        return self._running[size]


def cohorts(inputs: Inputs, log: Log) -> Iterator[Cohort]:
    policies, settings = inputs.policies, inputs.settings
    products = list(inputs.products.values())
    groups = policies.columns["product"].codes * 4 + np.isnan(policies["premium"]) * 2 + (policies["detail"] == 1)
    for group in np.unique(groups).tolist():
        product, solves, in_detail = products[group // 4], bool(group & 2), bool(group & 1)
        positions = np.flatnonzero(groups == group)
        members = policies.take(positions)
        years, final_years = members["term"].copy(), {}
        if (whole_life := np.isnan(years)).any():
            for basis in product.bases(pricing=solves):
                last, closes = last_year_of_life(members.take(whole_life), basis, settings, log)
                years[whole_life] = np.fmax(years[whole_life], last)
                final_years[basis] = np.full(len(members), np.inf)
                final_years[basis][whole_life] = np.where(closes, last, np.inf)
        steps = np.round(years * settings.steps_per_year).astype(np.int64)
        order = np.argsort(-steps, kind="stable")
        while order.size:
            size = max(1, min(MOST_POLICIES, MOST_POLICY_STEPS // int(steps[order[0]])))
            chunk, order = order[:size], order[size:]
            finals = {basis: final[chunk] for basis, final in final_years.items()}
            yield Cohort(
                product, settings, log, members.take(chunk), positions[chunk], steps[chunk], finals, solves, in_detail
            )
