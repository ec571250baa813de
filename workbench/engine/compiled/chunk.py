"""The work on one chunk, with compiled code. Its faults are told by numpy's run of the blocks that are flagged."""

from collections.abc import Callable
from functools import partial

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.calendar import OPENING_STATE
from workbench.contracts.contract import Contract
from workbench.contracts.premiums import PREMIUM
from workbench.engine import chunk as with_numpy
from workbench.engine.chunk import ChunkResult, LinesOf
from workbench.engine.cohort import Cohort
from workbench.engine.compiled.measures import Measurer
from workbench.engine.compiled.program import Wanted
from workbench.engine.compiled.projection import CompiledProjection, Flags, in_pieces
from workbench.engine.measures import Measures, columns_of, first_row, joined, noise_of
from workbench.engine.projection import priced
from workbench.engine.totals import Totalled, Totals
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
    """For figures that are not finite. numpy either names the policy whose figures overflow, or does better."""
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
    npv, reserve = at_step(measures.partial_npv, STEPS - 1), at_step(contract.reserve, START - 1)
    if contract.lines.states > 1:
        reserve = over_states(OPENING_STATE * reserve, contract.lines.states)
    first_profit = at_step(measures.signature, first_row(START, contract.lines.settings.has_time_zero) - 1)
    return Wanted(
        per_policy=(npv, reserve, totalled.at_term, first_profit),
        over_steps=(measures.pv_premium,),
        by_time=totalled.by_time,
        totals=totalled.terms,
        weight=measures.in_force,
        measured=(measures.partial_npv, measures.signature)[: 1 + finds_rates],
        noise=lambda npv, reserve, *others: noise_of(npv, others[-1], reserve),
    )


def _profit_test(unpriced: CompiledProjection, flags: Flags, *, finds_rates: bool) -> tuple[Measures, Totals]:
    cohort = unpriced.cohort
    with np.errstate(over="ignore", invalid="ignore"):
        projection, measurer = priced(unpriced, flags), Measurer(cohort, finds_rates=finds_rates)
        outcome = projection.outcome(_wanted, finds_rates, measurer=measurer)
        projection.report(flags)
        npvs, reserves, at_term, first_profit, pv_premiums = outcome.figures
        amounts = (premiums := projection.per_policy(PREMIUM)), npvs, pv_premiums, reserves
        measures = columns_of(
            amounts, first_profit, measurer.of_policies("repaid") - cohort.starts, measurer.rates(), cohort.settings
        )
        totals = projection.contract.extended(Totalled).totals(
            cohort, outcome.by_time, outcome.totals, at_term, (premiums, pv_premiums)
        )
    return measures, totals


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
