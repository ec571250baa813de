"""Policies that are projected together: one product, sorted by term so that few steps are wasted on any."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.states.stages import Stages
from workbench.engine.choice import compiles
from workbench.engine.lifetime import last_years, years_to_project
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.policies import Policies
from workbench.model.bases import Basis
from workbench.model.experience import Experience
from workbench.model.model import Inputs, Settings
from workbench.model.products import OWN_FREQUENCY, Product
from workbench.model.sheets import PAYMENTS_PER_YEAR
from workbench.problems import Log, refusal

# A chunk is what one worker takes at a time. Its profit signatures should fit in modest memory.
MOST_POLICIES = 10_000
MOST_POLICY_STEPS = 1_500_000
# A block is calculated at once. A wider one has less overhead in each step, and a narrower one takes less memory.
BLOCK_POLICY_STEPS = 375_000
# Compiled code keeps no signatures, so its chunk is this many of numpy's. Each of those is then a part of it.
PARTS_WHEN_COMPILED = 24
MOST_STAGE_STEPS = 4_000_000  # of one policy, whose lines must all fit in memory
_FREQUENCIES = (0, *PAYMENTS_PER_YEAR.values())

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
    threads: int = 1  # for compiled code

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def length(self) -> int:
        return int(self.steps[0])

    @cached_property
    def starts(self) -> Integers:
        """The steps that each policy has behind it at the valuation date."""
        return np.maximum(self.offsets, 0)

    @cached_property
    def offsets(self) -> Integers:
        """The same, but negative for a future sale. The totals of a run count from the valuation date."""
        if not (durations := self.policies["duration_in_force"]).any():
            return np.zeros(len(self), dtype=np.int64)
        return np.round(durations * self.settings.steps_per_year).astype(np.int64)

    @cached_property
    def memory(self) -> dict[Hashable, Any]:
        """For what its projections have in common, whatever their basis."""
        return {}

    @cached_property
    def opening_states(self) -> Integers:
        """Each policy's at the valuation date."""
        if not self.product.states:
            return np.zeros(len(self), dtype=np.int64)
        return Stages(self.product, self.settings.steps_per_year).at_valuation(self.policies)

    def on(self, product: Product) -> "Cohort":
        other = replace(self, product=product)
        vars(other).update(starts=self.starts, offsets=self.offsets, memory=self.memory)
        return other

    def take(self, which: slice) -> "Cohort":
        final_years = {who: years[which] for who, years in self.final_years.items()}
        policies, positions = self.policies.take(which), self.positions[which]
        return replace(self, policies=policies, positions=positions, steps=self.steps[which], final_years=final_years)

    def part_slices(self) -> list[slice]:
        return _parts(self.steps, _states(self.product, self.settings))

    def block_slices(self, part: slice) -> list[slice]:
        return _slices(self.steps, part, BLOCK_POLICY_STEPS // _states(self.product, self.settings), len(self))

    def blocks(self) -> Iterator["Cohort"]:
        return map(self.take, self.block_slices(slice(0, len(self))))


@lru_cache(maxsize=16)
def _as_projected(product: Product, longest_stay: int, is_sold_later: bool) -> Product:
    is_same = (longest_stay, is_sold_later) == (product.longest_stay, product.is_sold_later)
    return product if is_same else replace(product, longest_stay=longest_stay, is_sold_later=is_sold_later)


_paid = lru_cache(maxsize=256)(Product.paid)


@lru_cache(maxsize=16)
def _states(product: Product, settings: Settings) -> int:
    return len(Stages(product, settings.steps_per_year).every)


def _parts(steps: Integers, states: int) -> list[slice]:
    return _slices(steps, slice(0, len(steps)), MOST_POLICY_STEPS // states, MOST_POLICIES)


def _slices(steps: Integers, whole: slice, most_policy_steps: int, most_policies: int) -> list[slice]:
    slices, done = [], whole.start
    while done < whole.stop:
        size = max(1, min(most_policies, most_policy_steps // int(steps[done])))
        slices.append(slice(done, done := min(done + size, whole.stop)))
    return slices


class Chunk(NamedTuple):
    """A cohort that is put together only when it is its turn."""

    policy_steps: int
    is_compiled: bool
    cohort: Callable[[], Cohort]


def cohorts(
    inputs: Inputs,
    log: Log,
    among: Integers | None = None,
    *,
    lasting: str = "",
    may_compile: bool = False,
    has_shocks: bool = False,
) -> list[Chunk]:
    """The chunks of a model, or of some of its policies. Whole life also lasts as the role `lasting` needs."""
    policies, settings = inputs.policies, inputs.settings
    kinds = [(product, solves) for product in inputs.products.values() for solves in (False, True)]
    groups = policies.columns["product"].codes * 2 + np.isnan(policies["premium"])
    if OWN_FREQUENCY in policies.columns:
        kind = np.where(
            np.isnan(policies[OWN_FREQUENCY]), 0, np.searchsorted(_FREQUENCIES, policies[OWN_FREQUENCY]) + 1
        )
        groups = groups + kind * len(kinds)
        kinds += [(_paid(product, times), solves) for times in _FREQUENCIES for product, solves in kinds]
    groups = groups if among is None else np.where(np.isin(np.arange(len(groups)), among), groups, -1)
    has_future_sales, chunks = policies[AT_VALUATION].min(initial=0) < 0, list[Chunk]()
    for group in range(groups.max(initial=-1) + 1):
        product, solves = kinds[group]
        if not (positions := np.flatnonzero(groups == group)).size:
            continue
        years, final_years = policies["term"][positions], {}
        if (whole_life := np.isnan(years)).any():
            for basis in dict.fromkeys((*product.bases(pricing=solves), getattr(product, lasting or "profit_basis"))):
                lives = last_years(policies.take(positions[whole_life]), product, basis, settings, log)
                needed = years_to_project(product, [last for last, _ in lives.values()])
                years[whole_life] = np.fmax(years[whole_life], needed)
                for who, (last, closes) in lives.items():
                    final_years[basis, who] = np.full(len(positions), np.inf)
                    final_years[basis, who][whole_life] = np.where(closes, last, np.inf)
        steps = np.round(years * settings.steps_per_year).astype(np.int64)
        is_sold_later = has_future_sales and bool((policies[AT_VALUATION][positions] < 0).any())
        product = _as_projected(product, max(int(steps.max()), 2) if product.remembers else 2, is_sold_later)
        if (states := _states(product, settings)) * steps.max() > MOST_STAGE_STEPS:
            found = (
                f"'{product.name}' needs {states:,} stages for {steps.max():,} steps, which is too many to calculate."
            )
            raise refusal(product.cell, found, "Use the annual step, or use years_in_state for fewer states.")
        order = np.argsort(-steps.astype(np.int16), kind="stable")  # numpy sorts short numbers fastest
        is_compiled = may_compile and compiles(inputs, product, steps.sum(), states, has_shocks=has_shocks)
        parts, together = _parts(steps := steps[order], states), PARTS_WHEN_COMPILED if is_compiled else 1
        for first in range(0, len(parts), together):
            own = slice(parts[first].start, parts[first : first + together][-1].stop)
            finals = {who: final[order[own]] for who, final in final_years.items()}
            make = partial(_cohort, inputs, product, positions[order[own]], steps[own], finals, solves)
            chunks.append(Chunk(int(steps[own].sum()) * states, is_compiled, make))
    return chunks


def _cohort(
    inputs: Inputs, product: Product, positions: Integers, steps: Integers, finals: FinalYears, solves: bool
) -> Cohort:
    return Cohort(
        product, inputs.settings, inputs.policies.take(positions), positions, steps, finals, solves, inputs.experience
    )
