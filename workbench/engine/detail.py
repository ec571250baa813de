"""Every line of a policy's projection. It is worked out only for the policies that are asked about."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.asset_shares import start_pass
from workbench.engine.cohort import cohorts
from workbench.engine.profit import profit_test
from workbench.engine.reserves import reserves_held
from workbench.engine.step import Trace
from workbench.model.model import Inputs
from workbench.model.policies import Policies
from workbench.model.problems import Log
from workbench.model.products import Product


@dataclass(frozen=True, eq=False)
class Detail:
    """Each line has an entry for issue, then one for each step. Those before `start` are in the past."""

    policy: Policies
    product: Product
    position: int
    premium_was_solved: bool
    premium: float
    premium_steps: int
    start: int
    opening_state: int
    lines: Mapping[str, Array]
    reserving_lines: Mapping[str, Array]

    @property
    def name(self) -> str:
        return self.policy.name(0)

    @property
    def has_term(self) -> bool:
        return not np.isnan(self.policy["term"][0])

    @property
    def steps(self) -> int:
        return len(self.lines["profit"]) - 1


def details(inputs: Inputs, positions: Integers, premiums: Array) -> list[Detail]:
    """`premiums` holds those of all the model's policies."""
    found = []
    for cohort in (chunk.cohort() for chunk in cohorts(inputs, Log(), positions)):
        trace, reserving_trace = Trace(cohort), Trace(cohort)
        run = start_pass(cohort, cohort.product.profit_basis, premiums[cohort.positions], trace=trace)
        profit_test(run, reserves_held(run, reserving_trace))
        for index, steps in enumerate(cohort.steps.tolist()):
            lines, reserving = ({k: v[: steps + 1, index] for k, v in t.items()} for t in (trace, reserving_trace))
            policy, position = cohort.policies.take(slice(index, index + 1)), int(cohort.positions[index])
            paid = (cohort.solves_premium, float(run.premium[index]), int(cohort.premium_steps[index]))
            opening = (int(cohort.starts[index]), int(cohort.opening_states[index]))
            found.append(Detail(policy, cohort.product, position, *paid, *opening, lines, reserving))
    return sorted(found, key=lambda detail: detail.position)
