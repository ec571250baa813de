"""The work on one cohort, with numpy: premiums, then the profit test. It needs nothing else, so it can go anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.contract import Contract
from workbench.contracts.premiums import PREMIUM
from workbench.engine.cohort import Cohort
from workbench.engine.measures import Measures, measures
from workbench.engine.projection import Projection, priced
from workbench.engine.totals import Totals, totals_of
from workbench.formulas.expressions import Node
from workbench.problems import Log

LinesOf: TypeAlias = Callable[[Contract], Sequence[Node]]


@dataclass
class ChunkResult:
    product: str
    positions: Integers
    measures: Measures
    totals: Totals
    log: Log


def profit_test(block: Cohort, log: Log) -> tuple[Array, Array, Array, Totals]:
    """The signature and its present values, by time and policy; the amounts that `measures` needs; and the totals."""
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported as a problem of its policy
        projection = priced(Projection(block), log)
        lines, reserve = projection.contract.measures, projection.contract.reserve
        projection.work_out(lines.present_value, lines.pv_premium, reserve, *lines.totalled)
        signature, present_values = map(projection.rows, (lines.signature, lines.present_value))
        amounts = (
            projection.per_policy(PREMIUM),
            projection.over_steps(lines.pv_premium),
            projection.at_valuation(reserve),
        )
        totals = totals_of(projection, amounts[:2])
        projection.report(log)
    return signature, present_values, np.array(amounts), totals


def run_chunk(cohort: Cohort, *, finds_rates: bool) -> ChunkResult:
    log, totals, done = Log(), list[Totals](), 0
    signature, partial_npvs = np.zeros((2, cohort.length + 1, len(cohort)))
    premiums, pv_premiums, reserves = amounts = np.zeros((3, len(cohort)))
    for block in cohort.blocks():
        rows, own = slice(block.length + 1), slice(done, done := done + len(block))
        signature[rows, own], partial_npvs[rows, own], amounts[:, own], own_totals = profit_test(block, log)
        totals.append(own_totals)
    with np.errstate(over="ignore", invalid="ignore"):
        for row in range(cohort.length):  # by rows, this is several times as fast as numpy's own cumulative sum
            partial_npvs[row + 1] += partial_npvs[row]
        if not (finite := np.isfinite(partial_npvs[-1] + pv_premiums)).all():
            index = int(finite.argmin())
            found = f"The figures of policy {cohort.policies.name(index)} grow too large to hold."
            log.consequence(cohort.policies.cell(index, "policy"), found, "Check its rates and its term.")
        money = (premiums, partial_npvs[-1], pv_premiums, reserves)
        columns = measures(
            signature, partial_npvs, cohort.starts, cohort.steps, money, cohort.settings, finds_rates=finds_rates
        )
    return ChunkResult(cohort.product.name, cohort.positions, columns, sum(totals[1:], totals[0]), log)


def sums_over_steps(cohort: Cohort, lines_of: LinesOf, log: Log | None) -> Array:
    """By line and policy, at the premiums given. A trial has no log."""
    sums = []
    for projection in map(Projection, cohort.blocks()):
        projection.work_out(*(lines := projection.contract.extended(lines_of)))
        sums.append(list(map(projection.over_steps, lines)))
        if log:
            projection.report(log)
    return np.concatenate(sums, axis=1)
