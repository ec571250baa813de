"""Totals by the columns of Policies."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Vector, ratio
from workbench.formulas.names import key
from workbench.formulas.policies import Policies, label
from workbench.model.grouping import Grouping

BLANK = "(blank)"


def sign_of_npv(npv: Vector, pv_premiums: Vector) -> Array:
    """0 where the NPV is only rounding. Business in force may have no premiums to measure that by."""
    rounding = _rounding(pv_premiums)
    return np.where(np.abs(npv) > rounding, np.sign(npv), 0.0)


def _rounding(pv_premiums: Vector) -> Array:
    return np.where(pv_premiums > 0, 1e-9 * pv_premiums, 1e-4)


def loses_money(measures: Mapping[str, Vector] | pd.DataFrame) -> Array:
    return (np.asarray(measures["npv"]) < -_rounding(np.asarray(measures["pv_premiums"]))).astype(float)


def _groups(policies: Policies, grouping: Grouping) -> "pd.Categorical[str]":
    """Each policy's group: numbers in order, or text as it was first spelt."""
    column = policies.columns[grouping.column]
    if grouping.column == "product" or (np.isnan(column.numbers) & (column.codes >= 0)).any():
        first: dict[str, str] = {}
        names = [first.setdefault(label(text, key(column.name)), text) for text in column.texts]
        order = {name: place for place, name in enumerate(dict.fromkeys([*sorted(set(names)), BLANK]))}
        return pd.Categorical.from_codes(
            np.array([order[name] for name in (*names, BLANK)])[column.codes], pd.Index(order)
        )
    width = grouping.width
    places, numbers = pd.factorize(column.numbers, use_na_sentinel=False)
    lows, codes = np.unique(np.floor(numbers / width) * width if width else numbers, return_inverse=True)
    whole = width is not None and width.is_integer() and not np.nansum(numbers % 1)

    def name(low: float) -> str:
        if np.isnan(low) or not width:
            return BLANK if np.isnan(low) else f"{low:.10g}"
        return f"{low:.10g} to {low + width - 1:.10g}" if whole else f"{low:.10g} to under {low + width:.10g}"

    return pd.Categorical.from_codes(codes[places], pd.Index([name(low) for low in lows.tolist()]))


def weighted_figures(counts: Array, columns: Mapping[str, Array]) -> dict[str, Array]:
    amounts = {name: columns[name] * counts for name in ("premium", "npv", "pv_premiums", "strain")}
    return {"count": np.ascontiguousarray(counts), **amounts, "loss_making": loses_money(columns) * counts}


def totals_by(policies: Policies, figures: Mapping[str, Array], groupings: Sequence[Grouping]) -> pd.DataFrame:
    groups = [_groups(policies, grouping) for grouping in groupings]
    cells = np.zeros(len(policies), dtype=np.int64)
    for group in groups:
        cells = cells * len(group.categories) + group.codes
        cells = pd.factorize(cells)[0] if cells.max() > cells.size else cells
    # pandas' own sums take several times as long, so it is given one row for each cell.
    examples = np.full(cells.max() + 1, -1)
    examples[cells] = np.arange(cells.size)
    frame = pd.DataFrame({name: np.bincount(cells, column)[examples >= 0] for name, column in figures.items()})
    names = (policies.columns[grouping.column].name for grouping in groupings)
    keys = [pd.Series(group[examples[examples >= 0]], name=name) for group, name in zip(groups, names, strict=True)]
    totals = frame.groupby(keys, observed=True).sum()
    totals.insert(4, "margin", ratio(totals["npv"].to_numpy(), totals["pv_premiums"].to_numpy(), np.nan))
    return totals
