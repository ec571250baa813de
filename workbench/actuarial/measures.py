"""Profit measures of signatures, held with a row for each time and a column for each policy."""

import numpy as np

from workbench.actuarial.vectors import Array, Integers


def first_payback(partial_npvs: Array, first: Integers, last: Integers, negligible: Array) -> Array:
    """The first row, from `first` to `last`, at which the NPV so far is not negative; NaN if there is none.

    Rows before any money has moved do not count, or an empty row at time 0 would pay back at once.

    >>> partial_npvs = np.array([[0.0, -5.0], [-5.0, -3.0], [2.0, -1.0]])
    >>> first_payback(partial_npvs, np.array([0, 0]), np.array([2, 2]), np.zeros(2)).tolist()
    [2.0, nan]
    """
    size = len(first)
    rows = np.zeros(size, dtype=np.int32)
    unmoved, waiting, floor = np.ones(size, dtype=bool), np.ones(size, dtype=bool), -negligible
    any_unmoved = True
    for row in partial_npvs:
        if any_unmoved:
            unmoved &= np.abs(row) <= negligible
            any_unmoved = bool(unmoved.any())
            waiting &= unmoved | (row < floor)
        else:
            waiting &= row < floor
        if not waiting.any():
            break
        rows += waiting
    return np.where(unmoved, first, np.where(rows <= last, rows, np.nan))
