"""The work on one cohort: premiums, then the profit test. It needs nothing else, so it can go anywhere."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Integers
from workbench.contracts.premiums import PREMIUM
from workbench.engine.cohort import Cohort
from workbench.engine.measures import Measures, measures
from workbench.engine.projection import priced
from workbench.engine.totals import Totals, totals_of
from workbench.formulas.states import in_state
from workbench.problems import Log


@dataclass
class ChunkResult:
    product: str
    positions: Integers
    measures: Measures
    totals: Totals
    log: Log


def run_chunk(cohort: Cohort) -> ChunkResult:
    log, totals, done = Log(), list[Totals](), 0
    signature, partial_npvs = np.zeros((2, cohort.length + 1, len(cohort)))
    premiums, npvs, pv_premiums, reserves = amounts = np.zeros((4, len(cohort)))
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported as a problem of its policy
        for block in cohort.blocks():
            projection, rows, own = priced(block, log), slice(block.length + 1), slice(done, done := done + len(block))
            lines, reserve = projection.contract.measures, in_state(projection.contract.reserve, 0)
            projection.work_out(lines.present_value, lines.pv_premium, reserve, *lines.totalled)
            signature[rows, own], partial_npvs[rows, own] = map(projection.rows, (lines.signature, lines.present_value))
            premiums[own], reserves[own] = projection.per_policy(PREMIUM), projection.at_valuation(reserve)
            pv_premiums[own] = projection.over_steps(lines.pv_premium)
            totals.append(totals_of(projection, signature[rows, own], partial_npvs[rows, own]))
            projection.report(log)
            del projection  # the search for rates of return can then use its memory
        for row in range(cohort.length):  # by rows, this is several times as fast as numpy's own cumulative sum
            partial_npvs[row + 1] += partial_npvs[row]
        npvs[:] = partial_npvs[-1]
        if not (finite := np.isfinite(npvs + pv_premiums)).all():
            index = int(finite.argmin())
            found = f"The figures of policy {cohort.policies.name(index)} grow too large to hold."
            log.consequence(cohort.policies.cell(index, "policy"), found, "Check its rates and its term.")
        columns = measures(signature, partial_npvs, cohort.starts, cohort.steps, amounts, cohort.settings)
    return ChunkResult(cohort.product.name, cohort.positions, columns, sum(totals[1:], totals[0]), log)
