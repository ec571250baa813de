"""Runs a model, chunk by chunk, and gathers the results."""

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.cohort import cohorts
from workbench.engine.measures import COLUMNS
from workbench.engine.projection import projections
from workbench.engine.results import Results
from workbench.engine.totals import Totals
from workbench.engine.workers import Workers
from workbench.model.model import Inputs
from workbench.problems import InputError, Log


def project(inputs: Inputs, log: Log, workers: Workers | None = None) -> Results:
    """Faults that only show in a projection are logged, and then the results mean nothing."""
    columns = np.empty((len(COLUMNS), len(inputs.policies)))
    owners, rates = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    by_product: dict[str, Totals] = {}
    for chunk in (workers or Workers()).run(cohorts(inputs, log)):
        log.absorb(chunk.log)
        columns[:, chunk.positions] = chunk.measures.columns
        owners.append(chunk.positions[chunk.measures.several_rates[0]])
        rates.append(chunk.measures.several_rates[1])
        earlier = by_product.get(chunk.product)
        by_product[chunk.product] = earlier + chunk.totals if earlier else chunk.totals
    order = np.argsort(np.concatenate(owners), kind="stable")
    several_rates = (np.concatenate(owners)[order], np.concatenate(rates)[order])
    return Results(inputs, dict(zip(COLUMNS, columns, strict=True)), several_rates, by_product, log.warnings)


def present_values(inputs: Inputs, log: Log | None = None) -> tuple[Array, Array]:
    """Each policy's NPV and present value of premiums, at the premium given, without the other measures."""
    values = np.zeros((2, len(inputs.policies)))
    for projection in projections(inputs, log):
        lines = projection.contract.measures
        projection.work_out(*(wanted := (lines.present_value, lines.pv_premium)))
        values[:, projection.cohort.positions] = list(map(projection.over_steps, wanted))
    return values[0], values[1]


def run(inputs: Inputs, workers: Workers | None = None) -> Results:
    log = Log()
    results = project(inputs, log, workers)
    if log.problems:
        raise InputError(log.problems, results.warnings)
    return results
