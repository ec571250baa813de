"""Policies that are projected together: one product, sorted by term so that few steps are wasted on any."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.states.stages import Stages
from workbench.engine.lifetime import last_years, years_to_project
from workbench.formulas.policies import Policies
from workbench.model.bases import Basis
from workbench.model.experience import Experience
from workbench.model.model import Inputs, Settings
from workbench.model.products import Product
from workbench.problems import Log

# A chunk is what one worker takes at a time. Its profit signatures should fit in modest memory.
MOST_POLICIES = 10_000
MOST_POLICY_STEPS = 1_500_000
# A block is worked out at once. A wider one has less overhead in each step, and a narrower one takes less memory.
BLOCK_POLICY_STEPS = 375_000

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

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def length(self) -> int:
        return int(self.steps[0])

    @cached_property
    def starts(self) -> Integers:
        """The steps that each policy has behind it at the valuation date."""
        return np.round(self.policies["duration_in_force"] * self.settings.steps_per_year).astype(np.int64)

    @cached_property
    def opening_states(self) -> Integers:
        """Each policy's at the valuation date."""
        if not self.product.states:
            return np.zeros(len(self), dtype=np.int64)
        return Stages(self.product, self.settings.steps_per_year).at_valuation(self.policies)

    def take(self, which: slice) -> "Cohort":
        final_years = {who: years[which] for who, years in self.final_years.items()}
        policies, positions = self.policies.take(which), self.positions[which]
        return replace(self, policies=policies, positions=positions, steps=self.steps[which], final_years=final_years)

    def blocks(self) -> Iterator["Cohort"]:
        done, states = 0, len(Stages(self.product, self.settings.steps_per_year).every)
        while done < len(self):
            size = max(1, BLOCK_POLICY_STEPS // int(self.steps[done] * states))
            yield self.take(slice(done, done + size))
            done += size


class Chunk(NamedTuple):
    """A cohort that is put together only when it is its turn."""

    policy_steps: int
    cohort: Callable[[], Cohort]


def cohorts(inputs: Inputs, log: Log, among: Integers | None = None, *, lasting: str = "") -> list[Chunk]:
    """The chunks of a model, or of some of its policies. Whole life also lasts as the role `lasting` needs."""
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
            for basis in dict.fromkeys((*product.bases(pricing=solves), getattr(product, lasting or "profit_basis"))):
                lives = last_years(policies.take(positions[whole_life]), product, basis, settings, log)
                needed = years_to_project(product, [last for last, _ in lives.values()])
                years[whole_life] = np.fmax(years[whole_life], needed)
                for who, (last, closes) in lives.items():
                    final_years[basis, who] = np.full(len(positions), np.inf)
                    final_years[basis, who][whole_life] = np.where(closes, last, np.inf)
        states = len(Stages(product, settings.steps_per_year).every)
        steps = np.round(years * settings.steps_per_year).astype(np.int64)
        order = np.argsort(-steps, kind="stable")
        while order.size:
            size = max(1, min(MOST_POLICIES, MOST_POLICY_STEPS // int(steps[order[0]] * states)))
            chunk, order = order[:size], order[size:]
            finals = {who: final[chunk] for who, final in final_years.items()}
            make = partial(_cohort, inputs, product, positions[chunk], steps[chunk], finals, solves)
            chunks.append(Chunk(int(steps[chunk].sum()) * states, make))
    return chunks


def _cohort(
    inputs: Inputs, product: Product, positions: Integers, steps: Integers, finals: FinalYears, solves: bool
) -> Cohort:
    return Cohort(
        product, inputs.settings, inputs.policies.take(positions), positions, steps, finals, solves, inputs.experience
    )
