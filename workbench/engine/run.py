"""Runs a model: for each cohort, premiums, then reserves, then profit."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from workbench.engine.checks import Check, check_emergence, check_fund
from workbench.engine.cohort import Cohort, cohorts
from workbench.engine.measures import measures
from workbench.engine.premiums import equivalence_premiums
from workbench.engine.profit import profit_test
from workbench.engine.reserves import reserves_held
from workbench.engine.results import Detail, Results, Totals
from workbench.engine.step import Pass, Trace
from workbench.model.model import Inputs
from workbench.model.problems import Cell, InputError, Log


@dataclass
class CohortResult:
    rows: pd.DataFrame  # indexed by position in the model
    totals: Totals
    checks: list[Check]
    details: list[Detail] = field(default_factory=list)


def run_cohort(cohort: Cohort) -> CohortResult:
    product = cohort.product
    premium = equivalence_premiums(cohort) if cohort.solves_premium else cohort.policies["premium"]
    trace, reserving_trace = (Trace(cohort), Trace(cohort)) if cohort.in_detail else (None, None)
    run = Pass(cohort, product.profit_basis, premium, trace=trace)
    emergence = profit_test(run, reserves_held(run, reserving_trace))

    finite = np.isfinite(emergence.present_values).all(axis=0) & np.isfinite(sum(emergence.sources.values()))
    if not finite.all():
        index = int(finite.argmin())
        found = f"The figures of policy {cohort.policies.name(index)} grow too large to hold."
        cohort.log.consequence(cohort.policies.cell(index, "policy"), found, "Check its rates and its term.")
    columns: dict[str, Any] = measures(
        emergence.signature, emergence.present_values, emergence.sources, premium, cohort.settings
    )
    result = CohortResult(
        pd.DataFrame(columns, index=cohort.positions),
        Totals.of(emergence, premium, cohort.policies["count"]),
        check_emergence(emergence),
    )
    if trace is not None and reserving_trace is not None:
        if product.has_fund:
            running = np.arange(cohort.length + 1)[:, None] <= cohort.steps
            result.checks += check_fund(product, trace, running.astype(float))
        for index, steps in enumerate(cohort.steps.tolist()):
            lines, reserving = ({k: v[: steps + 1, index] for k, v in t.items()} for t in (trace, reserving_trace))
            policy, position = cohort.policies.take(slice(index, index + 1)), int(cohort.positions[index])
            paid = (cohort.solves_premium, float(premium[index]), int(cohort.premium_steps[index]))
            result.details.append(Detail(policy, product, position, *paid, lines, reserving))
    return result


def project(inputs: Inputs, log: Log) -> list[tuple[str, CohortResult]]:
    """Each cohort's product and result. Faults that only show in a projection are logged."""
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is reported as a problem of its policy
        return [(cohort.product.name, run_cohort(cohort)) for cohort in cohorts(inputs, log)]


def run(inputs: Inputs) -> Results:
    log = Log()
    results = project(inputs, log)
    if log.problems:
        raise InputError(log.problems, (*inputs.warnings, *log.warnings))

    by_product: dict[str, Totals] = {}
    checks: dict[str, Check] = {}
    for product, result in results:
        by_product[product] = by_product[product] + result.totals if product in by_product else result.totals
        for check in result.checks:
            checks[check.name] = checks[check.name].merged(check) if check.name in checks else check
    for check in (check for check in checks.values() if not check.passed):
        log.warn(Cell(), f"The self-check '{check.name}' FAILED.", "Do not rely on these results.")

    policies = inputs.policies
    names = {name: np.array(policies.columns[name].texts, dtype=object) for name in ("policy", "product")}
    identity = pd.DataFrame({name: texts[policies.columns[name].codes] for name, texts in names.items()})
    rows = pd.concat([result.rows for _, result in results]).sort_index()
    details = sorted((detail for _, result in results for detail in result.details), key=lambda d: d.position)
    return Results(
        inputs,
        pd.concat([identity.assign(count=policies["count"]), rows], axis=1),
        by_product,
        tuple(details),
        tuple(checks.values()),
        (*inputs.warnings, *log.warnings),
        partial(_project_one, inputs),
    )


def _project_one(inputs: Inputs, position: int) -> Detail:
    alone = inputs.policies.take(slice(position, position + 1)).with_numbers("detail", np.ones(1))
    return run(replace(inputs, policies=alone)).details[0]
