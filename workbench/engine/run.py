"""Runs a model, chunk by chunk, and gathers the results."""

from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.contract import Contract
from workbench.engine.chunk import LinesOf
from workbench.engine.cohort import cohorts
from workbench.engine.measures import COLUMNS
from workbench.engine.results import Results
from workbench.engine.totals import Totals
from workbench.engine.workers import Workers, cores, reader_of
from workbench.formulas.expressions import Node
from workbench.model.model import Inputs
from workbench.problems import InputError, Log


def project(inputs: Inputs, log: Log, workers: Workers | None = None, *, irr: bool = True) -> Results:
    """Faults that only show in a projection are logged, and then the results mean nothing."""
    columns = np.empty((len(COLUMNS), len(inputs.policies)))
    owners, rates = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    by_product: dict[str, Totals] = {}
    for chunk in (workers or Workers()).run(cohorts(inputs, log, may_compile=True), finds_rates=irr):
        log.absorb(chunk.log)
        for column, own in zip(columns, chunk.measures.columns, strict=True):
            column[chunk.positions] = own
        owners.append(chunk.positions[chunk.measures.several_rates[0]])
        rates.append(chunk.measures.several_rates[1])
        earlier = by_product.get(chunk.product)
        by_product[chunk.product] = earlier + chunk.totals if earlier else chunk.totals
    several_rates = (np.concatenate(owners), np.concatenate(rates))
    return Results(inputs, dict(zip(COLUMNS, columns, strict=True)), several_rates, by_product, log.warnings, irr)


def sums_over_steps(inputs: Inputs, lines_of: LinesOf, log: Log | None = None) -> Array:
    """By line and policy: the sum over the term, at the premium given. A trial has no log."""
    sums = None
    for chunk in cohorts(inputs, log or Log(), may_compile=True):
        own = reader_of(chunk.is_compiled).sums_over_steps(
            cohort := replace(chunk.cohort(), threads=cores()), lines_of, log
        )
        sums = np.zeros((len(own), len(inputs.policies))) if sums is None else sums
        for line, figures in zip(sums, own, strict=True):
            line[cohort.positions] = figures
    assert sums is not None
    return sums


def _present_values(contract: Contract) -> list[Node]:
    return [contract.measures.present_value, contract.measures.pv_premium]


def present_values(inputs: Inputs, log: Log | None = None) -> tuple[Array, Array]:
    """Each policy's NPV and present value of premiums, without the other measures."""
    npvs, pv_premiums = sums_over_steps(inputs, _present_values, log)
    return npvs, pv_premiums


def run(inputs: Inputs, workers: Workers | None = None, *, irr: bool = True) -> Results:
    log = Log()
    results = project(inputs, log, workers, irr=irr)
    if log.problems:
        raise InputError(log.problems, results.warnings)
    return results
