"""Policies that are projected together: one product, sorted so that those still running are always the first few."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.lifetime import last_years, years_to_project
from workbench.model.bases import Basis
from workbench.model.experience import Experience
from workbench.model.formula import Formula
from workbench.model.links import Links
from workbench.model.model import Inputs, Settings
from workbench.model.policies import Policies
from workbench.model.problems import Log
from workbench.model.products import Product
from workbench.model.stages import Stages

# A chunk's vectors should fit in the processor's cache, and its per-step arrays in modest memory.
MOST_POLICIES = 10_000
MOST_POLICY_STEPS = 1_500_000

# When a whole-life policy's death is certain, on each basis, for each life or state. Empty if all have a term.
FinalYears = dict[tuple[Basis, str], Array]


@dataclass(eq=False)
class Cohort:
    """Steps count from issue. A policy already in force is projected from then too, but counts only from `starts`."""

    product: Product
    settings: Settings
    policies: Policies
    positions: Integers  # in the model's list of policies
    steps: Integers  # longest first
    final_years: FinalYears
    solves_premium: bool
    experience: Experience
    log: Log = field(default_factory=Log)
    # Values that hold for a policy year whatever the premium, and those that go by the calendar alone.
    yearly: dict[tuple[Basis, int, int], dict[object, Any]] = field(default_factory=dict)
    by_step: dict[Formula, list[float] | None] = field(default_factory=dict)
    observed_bases: dict[tuple[Basis, float], Basis] = field(default_factory=dict)
    _running: dict[int, Policies] = field(default_factory=dict)
    _links: dict[Basis, Links] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.steps)

    @cached_property
    def length(self) -> int:
        return int(self.steps[0])

    @cached_property
    def states(self) -> int:
        return len(self.prefixes)

    @cached_property
    def prefixes(self) -> list[str]:
        """What each state's lines start with. A single life is alive, or dead with guaranteed payments still due."""
        if self.product.states:
            return list(map(self.stages.prefix, range(len(self.stages.every))))
        return ["", "guaranteed."] if self.product.annuity and self.product.annuity_guarantee else [""]

    @cached_property
    def stages(self) -> Stages:
        return Stages(self.product, self.settings.steps_per_year)

    def links(self, basis: Basis) -> Links:
        if basis not in self._links:
            self._links[basis] = Links(self.product, basis)
        return self._links[basis]

    @cached_property
    def opening_states(self) -> Integers:
        """Each policy's at the valuation date."""
        return self.stages.at_valuation(self.policies) if self.product.states else np.zeros(len(self), dtype=np.int64)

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

    @cached_property
    def starts(self) -> Integers:
        """The steps that each policy has behind it at the valuation date."""
        return np.round(self.policies["duration_in_force"] * self.settings.steps_per_year).astype(np.int64)

    @cached_property
    def latest_start(self) -> int:
        return int(self.starts.max())

    def running(self, size: int) -> Policies:
        if size not in self._running:
            self._running[size] = self.policies.take(slice(size))
        return self._running[size]


class Chunk(NamedTuple):
    """A cohort that is put together only when it is its turn."""

    policy_steps: int
    cohort: Callable[[], Cohort]


def cohorts(inputs: Inputs, log: Log, among: Integers | None = None) -> list[Chunk]:
    """The chunks of a model, or of some of its policies."""
    policies, settings = inputs.policies, inputs.settings
    among = np.arange(len(policies)) if among is None else among
    products = list(inputs.products.values())
    groups = policies.columns["product"].codes[among] * 2 + np.isnan(policies["premium"][among])
    chunks: list[Chunk] = []
    for group in np.flatnonzero(np.bincount(groups)).tolist():
        product, solves = products[group // 2], bool(group % 2)
        positions = among[groups == group]
        years, final_years = policies["term"][positions], {}
        if (whole_life := np.isnan(years)).any():
            for basis in product.bases(pricing=solves):
                lives = last_years(policies.take(positions[whole_life]), product, basis, settings, log)
                needed = years_to_project(product, [last for last, _ in lives.values()])
                years[whole_life] = np.fmax(years[whole_life], needed)
                for who, (last, closes) in lives.items():
                    final_years[basis, who] = np.full(len(positions), np.inf)
                    final_years[basis, who][whole_life] = np.where(closes, last, np.inf)
        states = len(Stages(product, settings.steps_per_year).every) if product.states else 1
        steps = np.round(years * settings.steps_per_year).astype(np.int64)
        order = np.argsort(-steps, kind="stable")
        while order.size:
            size = max(1, min(MOST_POLICIES, MOST_POLICY_STEPS // int(steps[order[0]] * states)))
            chunk, order = order[:size], order[size:]
            finals = {who: final[chunk] for who, final in final_years.items()}
            make = partial(_cohort, inputs, product, positions[chunk], steps[chunk], finals, solves)
            chunks.append(Chunk(int(steps[chunk].sum()) * states, make))
    return chunks


def on_basis(inputs: Inputs, role: str) -> Inputs:
    """The model whose profit basis is the one with this role, such as "pricing_basis"."""
    products = {
        name: replace(
            product,
            profit_basis=getattr(product, role),
            asset_share_basis=product.realistic_basis if product.pays_asset_share or inputs.experience.rows else None,
        )
        for name, product in inputs.products.items()
    }
    return replace(inputs, products=products)


def cohorts_on(inputs: Inputs, role: str, log: Log) -> Iterator[Cohort]:
    """Its cohorts. Their faults go to `log`."""
    return (replace(chunk.cohort(), log=log) for chunk in cohorts(on_basis(inputs, role), log))


def _cohort(
    inputs: Inputs, product: Product, positions: Integers, steps: Integers, finals: FinalYears, solves: bool
) -> Cohort:
    return Cohort(
        product, inputs.settings, inputs.policies.take(positions), positions, steps, finals, solves, inputs.experience
    )
