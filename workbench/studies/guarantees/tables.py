"""The results over the paths: for the portfolio, by product and by policy."""

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array
from workbench.model.model import Inputs
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable

PERCENTILES = (0.5, 1, 5, 25, 50, 75, 95)
FIGURES = ("npv", "maturity_guarantee", "death_guarantee")
_LABELS = ("Mean NPV", "Cost of maturity guarantee", "Cost of death guarantee")
_NO_FUND = "A policy that does not follow Fund growth has the same NPV on every path, and no cost."
_HEADINGS = {
    "count": ("Count", "plain"),
    "mean_npv": ("Mean NPV", "money"),
    "mean_npv_error": ("Standard error of the mean NPV", "money"),
    "maturity_guarantee": ("Cost of maturity guarantee", "money"),
    "maturity_guarantee_error": ("Standard error, at maturity", "money"),
    "death_guarantee": ("Cost of death guarantee", "money"),
    "death_guarantee_error": ("Standard error, on death", "money"),
    "one_rate_npv": ("NPV at the one growth rate", "money"),
}


def _means(frame: pd.DataFrame, means: Array, errors: Array) -> pd.DataFrame:
    """`frame` has the measures at the one growth rate."""
    figures = {"count": frame["count"].to_numpy()}
    for name, mean, error in zip(("mean_npv", *FIGURES[1:]), means, errors, strict=True):
        figures |= {name: mean, f"{name}_error": error}
    return frame[[name for name in POLICY_AND_PRODUCT if name in frame]].assign(**figures, one_rate_npv=frame["npv"])


def by_product(products: pd.DataFrame, by_path: Array, reserves: str) -> ResultTable:
    """`by_path` is by figure, product and path."""
    frame = _means(products, by_path.mean(axis=2), by_path.std(axis=2, ddof=1) / np.sqrt(by_path.shape[2]))
    note = f"The figures are means over the paths, weighted by Count. {_NO_FUND} {reserves}"
    return ResultTable("Guarantees by product", note, frame, {"product": ("Product", "text")} | _HEADINGS)


def by_policy(policies: pd.DataFrame, means: Array, errors: Array, reserves: str) -> ResultTable:
    note = f"The figures are means over the paths, for one policy. {_NO_FUND} {reserves}"
    return ResultTable("Guarantees by policy", note, _means(policies, means, errors), POLICY_AND_PRODUCT | _HEADINGS)


def summary(inputs: Inputs, frame: pd.DataFrame, on_one_path: list[float], reserves: str) -> ResultTable:
    npvs, settings, root = np.sort(frame["npv"].to_numpy()), inputs.study_settings, np.sqrt(len(frame))
    rows = [
        (label, frame[name].mean(), frame[name].std() / root, one)
        for label, name, one in zip(_LABELS, frame, on_one_path, strict=True)
    ]
    losing = float((npvs < 0).mean())
    rows.append(("Chance of loss, %", 100 * losing, 100 * np.sqrt(losing * (1 - losing)) / root, np.nan))
    others = {"Standard deviation of NPV": npvs.std(ddof=1)}
    others |= {f"NPV at percentile {level:g}": np.percentile(npvs, level) for level in PERCENTILES}
    others |= {f"Mean NPV in the worst {level}%": npvs[: max(len(npvs) * level // 100, 1)].mean() for level in (1, 5)}
    rows += [(label, value, np.nan, np.nan) for label, value in others.items()]
    table = pd.DataFrame(rows, columns=["measure", "value", "standard_error", "one_rate"])
    headings = {
        "measure": ("Measure", "text"),
        "value": ("Over the paths", "money"),
        "standard_error": ("Standard error", "money"),
        "one_rate": ("At the one growth rate", "money"),
    }
    if settings.paths:
        drawn = "of your own"
    else:
        drawn = f"lognormal, volatility {settings.volatility:.1%}, seed {settings.seed}"
    note = (
        f"{len(frame):,} paths, {drawn}. The cost of a guarantee is the amount paid in excess of the fund, discounted "
        "at Interest."
    )
    return ResultTable("Guarantees", f"{note} {reserves}", table, headings, has_blanks=True)


def distribution(npvs: Array) -> ResultTable:
    rough = max(np.ptp(npvs) / 30, 1e-6 * np.abs(npvs).max(), 0.01)
    width = next(w for w in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if w >= rough)
    edges = width * np.arange(np.floor(npvs.min() / width), np.floor(npvs.max() / width) + 2)
    counts = np.bincount((np.floor(npvs / width) - np.floor(npvs.min() / width)).astype(np.int64))
    frame = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "share": counts / npvs.size})
    style = "large money" if width >= 1 else "money"
    headings = {"from": ("NPV from", style), "to": ("To", style), "share": ("Share of paths", "percent")}
    chart = Chart("column", "from", ["share"], "Share of paths")
    note = "This is the NPV of the whole portfolio, with every fund following the same path."
    return ResultTable("Distribution of NPV", note, frame, headings, chart)
