"""The work on one cohort: premiums, then reserves, then profit. It needs nothing else, so it can go anywhere."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.asset_shares import start_pass
from workbench.engine.cohort import Cohort
from workbench.engine.measures import Measures, measures
from workbench.engine.premiums import equivalence_premiums
from workbench.engine.profit import profit_test
from workbench.engine.reserves import reserves_held
from workbench.engine.totals import Totals
from workbench.model.problems import Log


@dataclass
class ChunkResult:
    product: str
    positions: Integers
    measures: Measures
    totals: Totals
    log: Log


def premiums_of(cohort: Cohort) -> Array:
    return equivalence_premiums(cohort) if cohort.solves_premium else cohort.policies["premium"]


def run_chunk(cohort: Cohort) -> ChunkResult:
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported as a problem of its policy
        premium = premiums_of(cohort)
        run = start_pass(cohort, cohort.product.profit_basis, premium)
        reserves = reserves_held(run)
        emergence = profit_test(run, reserves)
        if not (finite := np.isfinite(emergence.npv + emergence.pv_premiums)).all():
            index = int(finite.argmin())
            found = f"The figures of policy {cohort.policies.name(index)} grow too large to hold."
            cohort.log.consequence(cohort.policies.cell(index, "policy"), found, "Check its rates and its term.")
        held = 0 * premium if reserves is None else reserves[cohort.starts, 0, np.arange(len(cohort))]
        amounts = np.array([premium, emergence.npv, emergence.pv_premiums, held])
        found_measures = measures(
            emergence.signature, emergence.partial_npvs, cohort.starts, cohort.steps, amounts, cohort.settings
        )
    return ChunkResult(
        cohort.product.name, cohort.positions, found_measures, emergence.tally.totals(premium), cohort.log
    )
