"""Reserves that follow each path: at the end of every step, they are recalculated from that path's fund."""

from functools import cache

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.contract import RESERVE, RESERVE_AT_ISSUE, Contract
from workbench.contracts.values.revalued import METHODS, REVALUED_AT, revalued
from workbench.engine.choice import repeated
from workbench.engine.projection import projections
from workbench.engine.run import LinesOf, sums_over_steps
from workbench.formulas.expressions import ZERO, Node
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Log, refusal
from workbench.studies.columns import only, with_column
from workbench.studies.pricing.unknowns import MOST_AT_ONCE


def follows(product: Product, inputs: Inputs) -> bool:
    """Whether its reserves must be recalculated. Reserves given by a formula already follow the fund."""
    if not (inputs.study_settings.reserves_follow and _has_method(product)):
        return False
    if product.reserves not in METHODS:
        found = (
            f"The reserves of '{product.name}' are {product.reserves}, and that method cannot be recalculated on each "
            "path."
        )
        advice = f"Use {' or '.join(METHODS)} reserves."
        raise refusal(inputs.study_settings.cells["Reserves follow paths"], found, advice)
    return True


def _has_method(product: Product) -> bool:
    return isinstance(product.reserves, str) and product.reserves != "none"


def about_reserves(products: list[Product], inputs: Inputs) -> str:
    """A sentence about the reserves of the products whose funds follow the paths."""
    if all(product.reserves == "none" for product in products):
        return (
            "These products hold no reserves beyond their funds, so there are no reserves to recalculate on each path."
        )
    if not any(map(_has_method, products)):
        return "On each path, the reserves are given by their formula."
    if inputs.study_settings.reserves_follow:
        return "The reserves are recalculated from each path's fund."
    return (
        "The reserves are not recalculated on each path. To recalculate them, set 'Reserves follow paths' to yes in "
        "Settings."
    )


@cache
def _by_stage(count: int) -> LinesOf:
    """Products that run together must give the same number of lines."""

    def lines(contract: Contract) -> list[Node]:
        return (contract.extended(revalued) + [ZERO] * count)[:count]

    return lines


def _reserves(copies: Inputs, first: int, last: int, stages: int, log: Log) -> Array:
    """By step from the first, stage and copy. Every batch has all the copies, so that its stages are numbered alike."""
    size, steps = len(copies.policies), np.arange(first, last)
    reserves = np.zeros((steps.size, stages, size))
    for some in np.array_split(steps, min(steps.size, 1 + steps.size * size // MOST_AT_ONCE)) if steps.size else ():
        trials = with_column(
            only(copies, np.tile(np.arange(size), some.size)), REVALUED_AT, some.repeat(size).astype(float)
        )
        sums = sums_over_steps(repeated(trials, copies.runs * steps.size / some.size), _by_stage(stages), log)
        reserves[some - first] = sums.reshape(stages, some.size, size).swapaxes(0, 1)
    return reserves


def sums_with_following_reserves(copies: Inputs, lines_of: LinesOf, log: Log) -> Array:
    """As `sums_over_steps`, for policies that are each on a path."""
    shapes = [(int(p.starts.min()), p.cohort.length - 1, p.contract.lines.states) for p in projections(copies, None)]
    first, (_, last, stages) = min(shapes)[0], map(max, zip(*shapes, strict=True))
    reserves, places, sums = _reserves(copies, first, last, stages, log), [], []
    for usual in projections(copies, log):
        cohort, reserve = usual.cohort, usual.contract.reserve
        rows = usual.by_state(reserve)[1:].copy()  # up to the valuation date, every path has the same fund
        own = reserves[: max(len(rows) - first, 0), : rows.shape[1], cohort.positions]
        steps = np.arange(first, first + len(own))
        rows[steps] = np.where(steps[:, None, None] >= usual.starts, own, rows[steps])
        by_stage = np.concatenate([usual.by_step(rows[:, stage]) for stage in range(rows.shape[1])], axis=2)
        given = {RESERVE: by_stage, RESERVE_AT_ISSUE: usual.value(reserve, at_issue=True)}
        usual.inner.append((projection := usual.on(cohort.product.profit_basis, given), False))
        sums.append(list(map(projection.over_steps, projection.contract.extended(lines_of))))
        places.append(cohort.positions)
    return np.concatenate(sums, axis=1)[:, np.argsort(np.concatenate(places))]
