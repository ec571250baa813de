"""Solvency II for a portfolio: the best-estimate liability, the life SCR through time, and the risk margin."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, ratio
from workbench.contracts.account import per_policy_issued
from workbench.contracts.capital import shocks
from workbench.contracts.capital.best_estimate import warn_of_fixed_growth
from workbench.contracts.capital.solvency import Solvency
from workbench.contracts.contract import Contract
from workbench.engine.run import run, totals_by_time
from workbench.engine.totals import added
from workbench.formulas.expressions import Node
from workbench.model.capital_sheets import REGIMES, Regime
from workbench.model.model import Inputs
from workbench.problems import Log
from workbench.studies.columns import as_priced
from workbench.studies.study import Chart, ResultTable, Study, money, refuse_durations, with_warnings

_LINES = ("bel", *shocks.CHARGES, "own_scr", "discounted_scr")
_LABELS = {name: name.replace("_", " ").capitalize() for name in shocks.CHARGES}


def _lines(contract: Contract) -> list[Node]:
    own = contract.extended(Solvency)
    scr, charges = per_policy_issued(own.lines, own.scr), (own.charges[name] for name in shocks.CHARGES)
    return [*(per_policy_issued(own.lines, line) for line in (own.bel, *charges)), scr, scr * own.discounts[1]]


def solvency(inputs: Inputs) -> Study:
    refuse_durations(inputs, inputs.policies["duration_in_force"] < 0, "is a future sale", "Solvency II")
    results, log = run(inputs), Log()
    for name in results.by_product:
        warn_of_fixed_growth(inputs.products[name], log)
        shocks.warn_of_unshocked(inputs.products[name], log)
    by_product = totals_by_time(as_priced(results), _lines, log, has_shocks=True)
    log.raise_problems(results.warnings)
    per_year, regime = inputs.settings.steps_per_year, inputs.settings.regime
    years = _by_year(added(*by_product.values()), per_year)
    total = _headline_figures(years, regime)
    products = [
        {"product": name} | _headline_figures(_by_year(own, per_year), regime) for name, own in by_product.items()
    ]
    tables = [_summary(years, total), _through_time(years), _regimes(years, regime)]
    tables += [_by_product(products)] if len(products) > 1 else []
    bel, scr, margin = (money(figure, inputs) for figure in total.values())
    headline = f"The best-estimate liability is {bel}, the life SCR is {scr}, and the risk margin is {margin}."
    headline += " The liability is before reinsurance, and the other two are after it." * results.is_reinsured
    return Study(with_warnings(results, log), tables, total, headline=headline)


def _by_year(totals: Array, per_year: int) -> pd.DataFrame:
    """The charges are added up over the policies before the worst lapse shock is chosen and they are combined."""
    frame = pd.DataFrame(dict(zip(_LINES, totals[:, 1::per_year], strict=True)))
    frame["scr"] = [shocks.scr_of(dict(charges)) for _, charges in frame[list(shocks.CHARGES)].iterrows()]
    # Where bases differ, each policy's discount factor counts by its own SCR.
    frame["discount"] = ratio(frame.pop("discounted_scr").to_numpy(), frame.pop("own_scr").to_numpy())
    frame.insert(0, "year", frame.index)
    return frame


def risk_margin(scr: Array, discount: Array, regime: Regime) -> float:
    """Calculate it from the SCR at the start of each year, and the discount factor from the end of that year."""
    weights = np.maximum(regime.taper ** np.arange(len(scr)), regime.floor)
    return float(regime.cost * (scr * weights * discount).sum())


def _margin(years: pd.DataFrame, regime: Regime) -> float:
    return risk_margin(years["scr"].to_numpy(), years["discount"].to_numpy(), regime)


def _headline_figures(years: pd.DataFrame, regime: Regime) -> dict[str, float]:
    return {"bel": float(years["bel"][0]), "life_scr": float(years["scr"][0]), "risk_margin": _margin(years, regime)}


def _summary(years: pd.DataFrame, total: dict[str, float]) -> ResultTable:
    rows = [("Best-estimate liability", total["bel"]), ("Risk margin", total["risk_margin"])]
    rows += [("Technical provisions", total["bel"] + total["risk_margin"])]
    rows += [(f"{label} charge", years[name][0]) for name, label in _LABELS.items()]
    frame = pd.DataFrame([*rows, ("Life SCR", total["life_scr"])], columns=["item", "amount"])
    note = "The liability includes any funds, and is before reinsurance. The capital charges are after reinsurance. "
    return ResultTable(
        "Solvency II",
        note + shocks.LEFT_OUT,
        frame,
        {"item": ("At the valuation date", "text"), "amount": ("Amount", "money")},
    )


def _through_time(years: pd.DataFrame) -> ResultTable:
    headings = {"year": ("Years from now", "whole"), "bel": ("Best-estimate liability", "money")}
    headings |= {name: (label, "money") for name, label in _LABELS.items() if years[name].any()}
    note = (
        "Each row is for the policies that are expected to be in force at that date. Every shock starts at that date."
    )
    return ResultTable(
        "SCR through time",
        note,
        years,
        headings | {"scr": ("Life SCR", "money")},
        Chart("line", "year", ["scr"], "Life SCR"),
    )


def _regimes(years: pd.DataFrame, own: Regime) -> ResultTable:
    regimes = REGIMES | ({} if own in REGIMES.values() else {"As in Settings": own})
    rows = [(name, *regime, _margin(years, regime), "yes" if regime == own else "") for name, regime in regimes.items()]
    frame = pd.DataFrame(rows, columns=["regime", "cost", "lambda", "floor", "risk_margin", "used"])
    labels = ("Regime", "Cost of capital rate", "Lambda", "Floor", "Risk margin", "Used here")
    styles = ("text", "percent", "plain", "plain", "money", "text")
    note = "The SCR of year t is weighted by lambda to the power t, or by the floor if that is more."
    return ResultTable(
        "Risk margin", note, frame, dict(zip(frame.columns, zip(labels, styles, strict=True), strict=True))
    )


def _by_product(rows: Sequence[Mapping[str, object]]) -> ResultTable:
    headings = {"product": ("Product", "text"), "bel": ("Best-estimate liability", "money")}
    headings |= {"life_scr": ("Life SCR", "money"), "risk_margin": ("Risk margin", "money")}
    note = (
        "Each product is calculated on its own. Risks diversify across products, so the SCRs and risk margins add up "
        "to more than those of the portfolio."
    )
    return ResultTable("Solvency II by product", note, pd.DataFrame(rows), headings)
