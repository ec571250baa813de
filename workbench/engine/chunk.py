"""The work on one cohort, with numpy: premiums, then the profit test. It needs nothing else, so it can go anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.contract import Contract
from workbench.engine.cohort import Cohort
from workbench.engine.measures import Measures, measures, together
from workbench.engine.projection import Projection, priced
from workbench.engine.totals import Totalled, Totals, added, by_time, totals_of
from workbench.formulas.expressions import BLANK, Node
from workbench.problems import Log

LinesOf: TypeAlias = Callable[[Contract], Sequence[Node]]


@dataclass
class ChunkResult:
    product: str
    positions: Integers
    measures: Measures
    totals: Totals
    log: Log


def profit_test(block: Cohort, log: Log) -> tuple[list[Array], Array, Totals]:
    """Each stream and its present values, by time and policy; the amounts that `measures` needs; and the totals."""
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported as a problem of its policy
        projection = priced(Projection(block), log)
        contract, lines = projection.contract, projection.contract.measures
        streams, gross = [line for stream in contract.streams for line in stream[:2]], lines.gross_value or BLANK
        projection.work_out(*streams, lines.pv_premium, gross, contract.reserve, *contract.extended(Totalled).lines)
        amounts = (
            projection.per_policy(contract.premiums.initial),
            projection.over_steps(lines.pv_premium),
            projection.at_valuation(contract.reserve),
            projection.over_steps(gross) if lines.gross_value else np.zeros(len(block)),
        )
        rows, totals = list(map(projection.rows, streams)), totals_of(projection, amounts[:2])
        projection.report(log)
    return rows, np.array(amounts), totals


def run_chunk(cohort: Cohort, *, finds_rates: bool) -> ChunkResult:
    log, totals, done = Log(), list[Totals](), 0
    streams = np.zeros((2 + 2 * bool(cohort.product.required_capital), cohort.length + 1, len(cohort)))
    premiums, pv_premiums, reserves, gross_npvs = amounts = np.zeros((4, len(cohort)))
    for block in cohort.blocks():
        own = slice(done, done := done + len(block))
        rows, amounts[:, own], own_totals = profit_test(block, log)
        for stream, figures in zip(streams, rows, strict=True):
            stream[: block.length + 1, own] = figures
        totals.append(own_totals)
    measured = []
    with np.errstate(over="ignore", invalid="ignore"):
        for signature, partial_npvs in zip(streams[::2], streams[1::2], strict=True):
            for row in range(cohort.length):  # by rows, this is several times as fast as numpy's own cumulative sum
                partial_npvs[row + 1] += partial_npvs[row]
            if not (finite := np.isfinite(partial_npvs[-1] + pv_premiums)).all():
                index = int(finite.argmin())
                found = f"The figures of policy {cohort.policies.name(index)} grow too large to calculate."
                log.consequence(cohort.policies.cell(index, "policy"), found, "Check its rates and its term.")
            money, span = (premiums, partial_npvs[-1], pv_premiums, reserves), (cohort.starts, cohort.steps)
            measured.append(measures(signature, partial_npvs, *span, money, cohort.settings, finds_rates=finds_rates))
    columns = together(measured, gross_npvs if cohort.product.treaties else None)
    return ChunkResult(cohort.product.name, cohort.positions, columns, sum(totals[1:], totals[0]), log)


def totals_by_time(cohort: Cohort, lines_of: LinesOf, log: Log) -> Array:
    """By line and time from the valuation date, weighted by Count, at the premiums given."""
    totals = np.zeros((0, 0))
    for projection in map(Projection, cohort.blocks()):
        projection.work_out(*(lines := projection.contract.extended(lines_of)))
        totals = added(totals, by_time(projection, lines))
        projection.report(log)
    return totals


def sums_over_steps(cohort: Cohort, lines_of: LinesOf, log: Log | None) -> Array:
    """By line and policy, at the premiums given. A trial has no log."""
    sums = []
    for projection in map(Projection, cohort.blocks()):
        projection.work_out(*(lines := projection.contract.extended(lines_of)))
        sums.append(list(map(projection.over_steps, lines)))
        if log:
            projection.report(log)
    return np.concatenate(sums, axis=1)
