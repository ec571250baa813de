"""The work on one chunk, with compiled code. numpy reruns any flagged blocks to report their problems."""

from collections.abc import Callable
from functools import partial

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.calendar import OPENING_STATE
from workbench.contracts.contract import Contract
from workbench.engine import chunk as with_numpy
from workbench.engine.chunk import ChunkResult, LinesOf
from workbench.engine.cohort import Cohort
from workbench.engine.compiled.llvm.measures import Measurer
from workbench.engine.compiled.program import Wanted
from workbench.engine.compiled.projection import CompiledProjection, Flags, in_pieces
from workbench.engine.measures import Measures, columns_of, first_outlay, first_row, joined, noise_of, together
from workbench.engine.projection import priced
from workbench.engine.totals import Totalled, Totals, added
from workbench.formulas.expressions import BLANK
from workbench.formulas.facts import START, STEPS
from workbench.formulas.states import over_states
from workbench.formulas.steps import at_step
from workbench.problems import Log


def run_chunk(cohort: Cohort, *, finds_rates: bool) -> ChunkResult:
    pieces, flags = in_pieces(cohort, partial(_profit_test, finds_rates=finds_rates))
    measures, totals = zip(*pieces, strict=True)
    log = Log()
    if not all(np.isfinite(piece.parts).all() and np.isfinite(piece.by_step).all() for piece in totals):
        return _all_with_numpy(cohort, finds_rates)
    for part in cohort.part_slices():
        if flags.faulty[part].any():
            log.absorb(with_numpy.run_chunk(cohort.take(part), finds_rates=False).log)
        else:
            _again(cohort, part, flags, lambda block: with_numpy.profit_test(block, log))
    return ChunkResult(cohort.product.name, cohort.positions, joined(measures), sum(totals[1:], totals[0]), log)


def _all_with_numpy(cohort: Cohort, finds_rates: bool) -> ChunkResult:
    """Rerun with numpy when a figure is not finite. It either names the policy that overflows, or finds the figure."""
    parts, log = (
        [with_numpy.run_chunk(cohort.take(part), finds_rates=finds_rates) for part in cohort.part_slices()],
        Log(),
    )
    for part in parts:
        log.absorb(part.log)
    totals = sum((part.totals for part in parts[1:]), parts[0].totals)
    return ChunkResult(cohort.product.name, cohort.positions, joined([part.measures for part in parts]), totals, log)


def _again(cohort: Cohort, part: slice, flags: Flags, job: Callable[[Cohort], object]) -> None:
    if flags.among(part):
        for block in filter(flags.among, cohort.block_slices(part)):
            job(cohort.take(block))


def _wanted(contract: Contract, finds_rates: bool) -> Wanted:
    measures, totalled = contract.measures, contract.extended(Totalled)
    reserve, first = at_step(contract.reserve, START - 1), first_row(START, contract.lines.settings.has_time_zero) - 1
    if contract.lines.states > 1:
        reserve = over_states(OPENING_STATE * reserve, contract.lines.states)
    of_streams = (
        at_step(line, step)
        for stream in contract.streams
        for line, step in ((stream.cumulative, STEPS - 1), (stream.amounts, START - 1), (stream.amounts, first))
    )
    return Wanted(
        per_policy=(reserve, totalled.at_term, *of_streams),
        over_steps=(measures.pv_premium, measures.gross_value or BLANK),
        by_time=totalled.by_time,
        totals=totalled.terms,
        weight=measures.in_force,
        measured=[(stream.cumulative, stream.amounts)[: 1 + finds_rates] for stream in contract.streams],
        noise=lambda stream, figures: noise_of(figures[2 + 3 * stream], figures[-2], figures[0]),
    )


def _profit_test(unpriced: CompiledProjection, flags: Flags, *, finds_rates: bool) -> tuple[Measures, Totals]:
    cohort, measured = unpriced.cohort, list[Measures]()
    with np.errstate(over="ignore", invalid="ignore"):
        projection = priced(unpriced, flags)
        measurers = [Measurer(cohort, finds_rates=finds_rates) for _ in projection.contract.streams]
        outcome = projection.outcome(_wanted, finds_rates, measurers=measurers)
        projection.report(flags)
        reserves, at_term, *of_streams, pv_premiums, gross_npvs = outcome.figures
        premiums, starts = projection.per_policy(projection.contract.premiums.initial), cohort.starts
        for number, measurer in enumerate(measurers):
            npvs, at_valuation, first_profit = of_streams[3 * number : 3 * number + 3]
            outlay = first_outlay(at_valuation, first_profit, first_row(starts, cohort.settings.has_time_zero) > starts)
            amounts, repaid = (premiums, npvs, pv_premiums, reserves), measurer.of_policies("repaid") - starts
            measured.append(columns_of(amounts, outlay, repaid, measurer.rates(), cohort.settings))
        totals = projection.contract.extended(Totalled).totals(
            cohort, outcome.by_time, outcome.totals, at_term, (premiums, pv_premiums)
        )
    return together(measured, gross_npvs if cohort.product.treaties else None), totals


def totals_by_time(cohort: Cohort, lines_of: LinesOf, log: Log) -> Array:
    def job(projection: CompiledProjection, flags: Flags) -> Array:
        totals = projection.outcome(_by_time, lines_of).by_time
        projection.report(flags)
        return totals

    pieces, flags = in_pieces(cohort, job)
    if not all(np.isfinite(piece).all() for piece in pieces):
        return with_numpy.totals_by_time(cohort, lines_of, log)
    for part in cohort.part_slices():
        _again(cohort, part, flags, lambda block: with_numpy.totals_by_time(block, lines_of, log))
    return added(*pieces)[:, : (cohort.steps - cohort.offsets).max() + 1]


def _by_time(contract: Contract, lines_of: LinesOf) -> Wanted:
    return Wanted(by_time=contract.extended(lines_of))


def sums_over_steps(cohort: Cohort, lines_of: LinesOf, log: Log | None) -> Array:
    def job(projection: CompiledProjection, flags: Flags) -> Array:
        figures = np.array(projection.outcome(_summed, lines_of).figures)
        if log:
            projection.report(flags)
        return figures

    pieces, flags = in_pieces(cohort, job)
    if not all(np.isfinite(piece).all() for piece in pieces):
        return with_numpy.sums_over_steps(cohort, lines_of, log)
    if log and not log.tells_warnings:
        flags.first_warned.clear()
    for part in cohort.part_slices() if log else ():
        _again(cohort, part, flags, lambda block: with_numpy.sums_over_steps(block, lines_of, log))
    return np.concatenate(pieces, axis=1)


def _summed(contract: Contract, lines_of: LinesOf) -> Wanted:
    return Wanted(over_steps=contract.extended(lines_of))
