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
    rounding = np.where(pv_premiums > 0, 1e-9 * pv_premiums, 1e-4)
    return np.where(np.abs(npv) > rounding, np.sign(npv), 0.0)


def loses_money(measures: Mapping[str, Vector] | pd.DataFrame) -> Array:
    return (sign_of_npv(np.asarray(measures["npv"]), np.asarray(measures["pv_premiums"])) < 0).astype(float)


def _groups(policies: Policies, grouping: Grouping) -> "pd.Categorical[str]":
    """Each policy's group: numbers in order, or text as it was first spelt."""
    column = policies.columns[grouping.column]
    if grouping.column == "product" or np.isnan(column.numbers[column.codes >= 0]).any():
        first: dict[str, str] = {}
        names = [first.setdefault(label(text, key(column.name)), text) for text in column.texts]
        order = {name: place for place, name in enumerate(dict.fromkeys([*sorted(set(names)), BLANK]))}
        return pd.Categorical.from_codes(
            np.array([order[name] for name in (*names, BLANK)])[column.codes], pd.Index(order)
        )
    width = grouping.width
    lows, codes = np.unique(np.floor(column.numbers / width) * width if width else column.numbers, return_inverse=True)
    whole = width is not None and width.is_integer() and not np.nansum(column.numbers % 1)

    def name(low: float) -> str:
        if np.isnan(low) or not width:
            return BLANK if np.isnan(low) else f"{low:.10g}"
        return f"{low:.10g} to {low + width - 1:.10g}" if whole else f"{low:.10g} to under {low + width:.10g}"

    return pd.Categorical.from_codes(codes, pd.Index([name(low) for low in lows.tolist()]))


def totals_by(policies: Policies, columns: Mapping[str, Array], groupings: Sequence[Grouping]) -> pd.DataFrame:
    counts = policies["count"]
    amounts = {name: columns[name] * counts for name in ("premium", "npv", "pv_premiums", "strain")}
    frame = pd.DataFrame({"count": counts, **amounts, "loss_making": loses_money(columns) * counts})
    keys = [pd.Series(_groups(policies, g), name=policies.columns[g.column].name) for g in groupings]
    totals = frame.groupby(keys, observed=True).sum()
    totals.insert(4, "margin", ratio(totals["npv"].to_numpy(), totals["pv_premiums"].to_numpy(), np.nan))
    return totals
