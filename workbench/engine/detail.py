"""Every line of a policy's projection. It is calculated only for the policies that are asked about."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.contract import RESERVING
from workbench.contracts.payments.premiums import PREMIUM
from workbench.engine.cohort import cohorts
from workbench.engine.projection import Projection
from workbench.formulas.facts import Varies
from workbench.formulas.policies import Policies
from workbench.formulas.steps import Key, Ref
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Log


class NamedLines(Mapping[str, Array]):
    """The lines of one basis by name. Each has an entry for issue, then one for each step."""

    def __init__(self, projection: Projection, basis: str) -> None:
        self.projection, contract = projection, projection.contract
        self.places: dict[str, tuple[Key, int]] = {}
        lines = [line for key, line in contract.lines.declared.items() if key.basis == basis]
        # Ours are named first, so that a state which is called like one of them cannot take its place.
        lines.sort(key=lambda line: bool(line.key.subject))
        differ = {line for line in lines if line.by_state or Varies.BY_STATE in contract.schedule.shape(line.key)}
        lines = [line for line in lines if line.by_state or line.labels or line not in differ]
        names = {line.key: str(line.key._replace(basis="")) for line in lines}
        of_later_states = [line for line in lines if line in differ]
        for state in range(contract.lines.states):
            prefix = contract.lines.stages.prefix(state)
            for line in of_later_states if state else lines:
                name = prefix + names[line.key]
                self.places[f"{name} (2)" if name in self.places else name] = (line.key, state)
        self._by_state: dict[Key, Array] = {}

    def __getitem__(self, name: str) -> Array:
        key, state = self.places[name]
        if key not in self._by_state:
            rows = self._by_state[key] = self.projection.by_state(Ref(key))[:, :, 0].copy()
            if self.projection.contract.lines.declared[key].is_one_figure:
                rows[0] = rows[1]
            if key.name == "in_force":
                rows[self.projection.starts[0], 0] = 1.0  # the policy is in force at its valuation date
        return self._by_state[key][:, state]

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True, eq=False)
class Detail:
    """The projection of one policy. Its steps before `start` are in the past."""

    projection: Projection

    @cached_property
    def lines(self) -> NamedLines:
        return NamedLines(self.projection, "")

    @cached_property
    def reserving_lines(self) -> NamedLines:
        return NamedLines(self.projection, RESERVING)

    @property
    def policy(self) -> Policies:
        return self.projection.cohort.policies

    @property
    def product(self) -> Product:
        return self.projection.cohort.product

    @property
    def name(self) -> str:
        return self.policy.name(0)

    @property
    def position(self) -> int:
        return int(self.projection.cohort.positions[0])

    @property
    def premium(self) -> float:
        return float(self.projection.per_policy(self.projection.contract.premiums.initial)[0])

    @property
    def premium_was_solved(self) -> bool:
        return self.projection.cohort.solves_premium

    @property
    def premium_steps(self) -> int:
        return int(self.projection.per_policy(self.projection.contract.premiums.steps)[0])

    @property
    def has_term(self) -> bool:
        return not np.isnan(self.policy["term"][0])

    @property
    def start(self) -> int:
        return int(self.projection.starts[0])

    @property
    def steps(self) -> int:
        return self.projection.cohort.length


def details(inputs: Inputs, positions: Integers, premiums: Array) -> list[Detail]:
    """`premiums` holds those of all the model's policies."""
    chosen = (chunk.cohort() for chunk in cohorts(inputs, Log(), positions))
    singles = (cohort.take(slice(index, index + 1)) for cohort in chosen for index in range(len(cohort)))
    projections = (Projection(one, {PREMIUM: np.array(premiums[one.positions])}) for one in singles)
    return sorted(map(Detail, projections), key=lambda detail: detail.position)
