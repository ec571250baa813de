"""Profit measures of signatures, held with a row for each time and a column for each policy."""

import numpy as np

from workbench.actuarial.vectors import Array, Vector


def payback(partial_npvs: Array, times: Array, negligible: Vector = 0.0) -> Array:
    """The first time at which the NPV so far is not negative; NaN if it never is.

    Rows before any money has moved do not count, or an empty row at time 0 would pay back at once.

    >>> payback(np.array([[0.0, -5.0], [-5.0, -3.0], [2.0, -1.0]]), np.array([0.0, 1.0, 2.0])).tolist()
    [2.0, nan]
    """
    moved = np.abs(partial_npvs) > negligible
    started = np.arange(len(times))[:, None] >= moved.argmax(axis=0)
    repaid = started & (partial_npvs >= -negligible)
    return np.where(repaid.any(axis=0), times[repaid.argmax(axis=0)], np.nan)


def new_business_strain(signatures: Array) -> Array:
    """The loss in the first row: the capital needed to write the business."""
    strain: Array = np.maximum(-signatures[0], 0.0) + 0.0
    return strain
