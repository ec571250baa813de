"""Runs a model, chunk by chunk, and gathers the results."""

from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.contract import Contract
from workbench.engine.chunk import LinesOf as LinesOf
from workbench.engine.cohort import cohorts
from workbench.engine.measures import COLUMNS, Measured, Measures
from workbench.engine.results import Results
from workbench.engine.totals import Totals, added
from workbench.engine.workers import Workers, cores, reader_of
from workbench.formulas.expressions import Node
from workbench.model.model import Inputs
from workbench.problems import InputError, Log


def project(inputs: Inputs, log: Log, workers: Workers | None = None, *, irr: bool = True) -> Results:
    """Faults that only show in a projection are logged, and then the results mean nothing."""
    products, size = inputs.products.values(), len(inputs.policies)
    profits = _Gathered(size)
    earnings = _Gathered(size) if any(product.required_capital for product in products) else None
    gross_npvs = np.empty(size) if any(product.treaties for product in products) else None
    by_product: dict[str, Totals] = {}
    for chunk in (workers or Workers()).run(cohorts(inputs, log, may_compile=True), finds_rates=irr):
        log.absorb(chunk.log)
        profits.take(chunk.positions, own := chunk.measures)
        if earnings:
            earnings.take(chunk.positions, own.after_capital or own)
        if gross_npvs is not None:
            gross_npvs[chunk.positions] = (
                own.columns[COLUMNS.index("npv")] if own.gross_npvs is None else own.gross_npvs
            )
        earlier = by_product.get(chunk.product)
        by_product[chunk.product] = earlier + chunk.totals if earlier else chunk.totals
    after_capital = earnings.measured() if earnings else None
    return Results(inputs, *profits.measured(), by_product, log.warnings, irr, after_capital, gross_npvs)


class _Gathered:
    """The measures of all the policies, from those of each chunk."""

    def __init__(self, size: int) -> None:
        self.columns = np.empty((len(COLUMNS), size))
        self.owners, self.rates = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]

    def take(self, positions: Integers, measures: Measures) -> None:
        for column, own in zip(self.columns, measures.columns, strict=True):
            column[positions] = own
        self.owners.append(positions[measures.several_rates[0]])
        self.rates.append(measures.several_rates[1])

    def measured(self) -> Measured:
        columns = dict(zip(COLUMNS, self.columns, strict=True))
        return Measured(columns, (np.concatenate(self.owners), np.concatenate(self.rates)))


def totals_by_time(inputs: Inputs, lines_of: LinesOf, log: Log, *, has_shocks: bool = False) -> dict[str, Array]:
    """For each product: by line and time from the valuation date, weighted by Count, at the premiums given."""
    totals: dict[str, Array] = {}
    for chunk in cohorts(inputs, log, may_compile=True, has_shocks=has_shocks):
        cohort = replace(chunk.cohort(), threads=cores())
        own = reader_of(chunk.is_compiled).totals_by_time(cohort, lines_of, log)
        totals[cohort.product.name] = added(totals.get(cohort.product.name), own)
    return totals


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
    return [contract.streams[-1].present_values, contract.measures.pv_premium]


def present_values(inputs: Inputs, log: Log | None = None) -> tuple[Array, Array]:
    """Each policy's value and present value of premiums. The value is after any required capital, and else the NPV."""
    values, pv_premiums = sums_over_steps(inputs, _present_values, log)
    return values, pv_premiums


def run(inputs: Inputs, workers: Workers | None = None, *, irr: bool = True) -> Results:
    log = Log()
    results = project(inputs, log, workers, irr=irr)
    if log.problems:
        raise InputError(log.problems, results.warnings)
    return results
