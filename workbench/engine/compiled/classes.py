"""Sorts policies into classes. A class shares its keys, so a look-up is calculated once for the whole class."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Integers
from workbench.engine.compiled.keys import Keys, has_amounts
from workbench.engine.projection import Projection
from workbench.formulas.expressions import Column


@dataclass(frozen=True, eq=False)
class Classes:
    of_policies: Integers
    examples: Integers | slice  # a policy of each
    size: int


@lru_cache(maxsize=2)
def each_alone(size: int) -> Classes:
    return Classes(np.arange(size, dtype=np.int32), slice(None), size)


@lru_cache(maxsize=2)
def _all_together(size: int) -> Classes:
    return Classes(np.zeros(size, dtype=np.int32), slice(1), 1)


def classes_of(projection: Projection, keys: Keys, *, is_worth_sorting: bool = True) -> Classes:
    size = len(projection.cohort)
    if any(np.ndim(projection.supplied(key)) > 2 for key in keys if not isinstance(key, Column)):
        return each_alone(size)
    columns = [column for column in _columns(projection, keys) if not _is_shared(column)]
    if not columns:
        return _all_together(size)
    if has_amounts(keys) or not is_worth_sorting:
        return each_alone(size)
    # The columns are kept with their classes, and so their addresses are too.
    known, name = projection.cohort.memory, frozenset(column.ctypes.data for column in columns)
    if name not in known:
        known[name] = _classes(columns), columns
    classes: Classes = known[name][0]
    return classes


def _columns(projection: Projection, keys: Keys) -> Iterator[Any]:
    columns = projection.cohort.policies.columns
    for key in keys:
        if not isinstance(key, Column):
            yield from np.atleast_2d(projection.supplied(key))
        elif key.name in columns:
            yield from (columns[key.name].numbers, columns[key.name].codes)


def _is_shared(values: Any) -> bool:
    return bool(values.size == 1 or not values.strides[0])


def _classes(columns: list[Any]) -> Classes:
    numbers, above = _numbered(columns[0])
    examples = _examples(numbers, above)
    for column in columns[1:]:
        if not np.array_equal(column[examples].take(numbers), column):  # as a rule, the text goes with the number
            own, own_above = _numbered(column)
            numbers, above = _numbered(numbers * own_above + own)
            examples = _examples(numbers, above)
    is_held = examples >= 0
    return Classes((is_held.cumsum(dtype=np.int32) - 1).take(numbers), examples[is_held], int(is_held.sum()))


def _examples(numbers: Integers, above: int) -> Integers:
    examples = np.full(above, -1)
    examples[numbers] = each_alone(len(numbers)).of_policies
    return examples


def _numbered(values: Any) -> tuple[Integers, int]:
    """Whole numbers from 0 that are equal where the values are, and a number above them all."""
    if (
        0 <= values.min() <= (highest := values.max()) < len(values)
        and ((whole := values.astype(np.int64)) == values).all()
    ):
        return whole, int(highest) + 1
    numbers, distinct = pd.factorize(values, use_na_sentinel=False)
    return numbers, len(distinct)
