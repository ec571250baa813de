"""IFRS 17's general model: each group of contracts at issue, and how its revenue and profit are expected to emerge."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, ratio
from workbench.contracts.capital.best_estimate import warn_of_fixed_growth
from workbench.contracts.capital.ifrs17 import FIGURES, Measurement
from workbench.contracts.contract import Contract
from workbench.engine.results import Results
from workbench.engine.run import run, totals_by_time
from workbench.formulas.expressions import Node, when
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.columns import as_priced
from workbench.studies.study import Chart, ResultTable, Study, money, refuse_durations, with_warnings

_GROUPS = ("not onerous", "onerous")
_AT_ISSUE = {
    "outgo": "Present value of outgo",
    "income": "Present value of income",
    "risk_adjustment": "Risk adjustment",
    "fulfilment_cash_flows": "Fulfilment cash flows",
    "csm": "Contractual service margin",
    "loss_component": "Loss at issue",
}
_FLOWS = {
    "revenue": "Insurance revenue",
    "service_expenses": "Insurance service expenses",
    "finance_expense": "Finance expense",
    "other_expenses": "Other expenses",
    "profit": "IFRS 17 profit",
    "csm_release": "Release of the CSM",
    "risk_release": "Release of the risk adjustment",
    "to_loss_component": "Allocated to the loss component",
    "cash_flow": "Net cash flow",
}
_BALANCES = {"csm": "Closing CSM", "loss_component": "Closing loss component", "liability": "Closing liability"}


def _lines(contract: Contract) -> list[Node]:
    own = contract.extended(Measurement)
    return [when(is_in, own.by_step[name]) for is_in in (~own.is_onerous, own.is_onerous) for name in FIGURES]


def ifrs17(inputs: Inputs) -> Study:
    refuse_durations(
        inputs, inputs.policies["duration_in_force"] != 0, "is not issued at the valuation date", "IFRS 17"
    )
    results, log, per_year = run(inputs), Log(), inputs.settings.steps_per_year
    at_issue, run_offs = list[dict[str, Any]](), list[pd.DataFrame]()
    by_product = totals_by_time(as_priced(results), _lines, log)
    log.raise_problems(results.warnings)
    for name, totals in by_product.items():
        product = inputs.products[name]
        warn_of_fixed_growth(product, log)
        if not product.profit_basis.risk_adjustment:
            found = f"The basis '{product.profit_basis.name}' has no Risk adjustment, so the risk adjustment is zero."
            log.warn(
                product.profit_basis.cell,
                found,
                "Add a 'Risk adjustment' row to Bases, with a formula such as 5% * pv_claims.",
                "no risk adjustment",
            )
        for group, own in zip(_GROUPS, np.split(totals[:, 1:], 2), strict=True):
            if (steps := dict(zip(FIGURES, own, strict=True)))["in_force"][0]:
                at_issue.append({"product": name, "group": group} | (start := _at_issue(steps, group == "onerous")))
                if start["csm"] and not steps["units"].any():
                    found = (
                        f"'{name}' has no benefit to use as coverage units, so its contractual service margin cannot "
                        "be released."
                    )
                    raise refusal(product.cell, found, "Give it Coverage units in Products.")
                run_offs.append(_run_off(steps, start, per_year).assign(product=name, group=group))
    if not run_offs:
        raise refusal(
            inputs.policies.sheet, "Every policy has a Count of 0.", "In Count, give the number of policies sold."
        )
    groups, by_step = pd.DataFrame(at_issue), pd.concat(run_offs, ignore_index=True)
    total = {
        name: float(groups[name].sum())
        for name in ("fulfilment_cash_flows", "risk_adjustment", "csm", "loss_component")
    }
    headline = f"The contractual service margin at issue is {money(total['csm'], inputs)}"
    headline += (
        f", and onerous policies lose {money(total['loss_component'], inputs)}." if total["loss_component"] else "."
    )
    tables = [
        _groups(groups, results),
        *_run_off_tables(by_step, results),
        ResultTable("IFRS 17 by step", "", by_step, {}),
    ]
    return Study(with_warnings(results, log), tables, total, headline=headline)


def _at_issue(steps: Mapping[str, Array], is_onerous: bool) -> dict[str, float]:
    acquisition, risk = steps["acquisition"].sum(), steps["risk_adjustment"][0]
    outgo, fulfilment = steps["outgo_value"][0] + acquisition, steps["value"][0] + acquisition + risk
    figures = (
        outgo,
        outgo + risk - fulfilment,
        risk,
        fulfilment,
        *((0.0, fulfilment) if is_onerous else (max(-fulfilment, 0.0), 0.0)),
    )
    return {"count": steps["in_force"][0]} | dict(zip(_AT_ISSUE, figures, strict=True))


def _run_off(steps: Mapping[str, Array], start: Mapping[str, float], per_year: int) -> pd.DataFrame:
    """The run-off of one group. The loss at issue falls in its first step."""

    def closing(name: str) -> Array:
        return np.append(steps[name][1:], 0.0)

    rates, units = ratio(steps["rate"], steps["in_force"]), steps["units"]
    released = ratio(units, units[::-1].cumsum()[::-1])
    csm = start["csm"] * np.cumprod((1 + rates) * (1 - released))
    opening_csm = np.append(start["csm"], csm[:-1])
    csm_release, risk_release = (
        opening_csm * (1 + rates) * released,
        steps["risk_adjustment"] - closing("risk_adjustment"),
    )
    # The loss component gains and loses the same share of all that it is measured against, so that share holds still.
    share = float(ratio(start["loss_component"], steps["outgo_value"][0] + start["risk_adjustment"]))
    allocated = share * (steps["outgo"] + risk_release)
    loss = start["loss_component"] * (np.arange(len(units)) == 0)
    frame = pd.DataFrame({"time": (1 + np.arange(len(units))) / per_year})
    frame["revenue"] = steps["outgo"] + csm_release + risk_release + steps["acquisition"] - allocated
    frame["service_expenses"] = steps["outgo"] + steps["acquisition"] + loss - allocated
    frame["finance_expense"], frame["other_expenses"] = steps["interest"] + opening_csm * rates, steps["other_expenses"]
    frame["profit"] = frame["revenue"] - frame["service_expenses"] - frame["finance_expense"] - frame["other_expenses"]
    return frame.assign(
        csm_release=csm_release,
        risk_release=risk_release,
        to_loss_component=allocated,
        cash_flow=steps["cash_flow"],
        csm=csm,
        loss_component=share * (closing("outgo_value") + closing("risk_adjustment")),
        liability=closing("value") + closing("risk_adjustment") + csm,
    )


def _groups(frame: pd.DataFrame, results: Results) -> ResultTable:
    headings = {"product": ("Product", "text"), "group": ("Group", "text"), "count": ("Policies", "plain")}
    products = [results.inputs.products[name] for name in results.by_product]
    note = (
        "This is the general model, at issue and at the risk-free rate. It is not a set of accounts: later changes of "
    )
    note += "estimate are left out."
    if any(product.has_any_fund for product in products):
        note += " The variable fee approach is left out."
        note += " A fund is an investment component, and is in neither outgo nor revenue."
    note += " Reinsurance held is left out." if results.is_reinsured else ""
    return ResultTable(
        "IFRS 17 at issue", note, frame, headings | {n: (label, "money") for n, label in _AT_ISSUE.items()}
    )


def _by_year(by_step: pd.DataFrame, *keys: str) -> pd.DataFrame:
    steps = by_step.groupby([*keys, "time"], sort=False)[[*_FLOWS, *_BALANCES]].sum().reset_index()
    steps["year"] = np.ceil(steps["time"].round(9)).astype(int)
    sums = dict.fromkeys(_FLOWS, "sum") | dict.fromkeys(_BALANCES, "last")
    return steps.sort_values("time").groupby([*keys, "year"]).agg(sums).reset_index()


def _run_off_tables(by_step: pd.DataFrame, results: Results) -> list[ResultTable]:
    frame, profits = _by_year(by_step), results.by_year().set_index("year")["profit_signature"]
    frame["profit_signature"] = frame["year"].map(profits).fillna(0.0) + profits.get(0, 0.0) * (frame["year"] == 1)
    columns = {name: (label, "money") for name, label in (_FLOWS | _BALANCES).items() if frame[name].any()}
    headings = {
        "year": ("Year", "whole"),
        "profit": columns["profit"] if "profit" in columns else (_FLOWS["profit"], "money"),
    }
    headings |= {"profit_signature": ("Profit signature", "money")} | columns
    note = (
        "The figures are those expected at issue. IFRS 17 profit is before investment income and tax, so it adds up "
        "to the net cash flow. "
    )
    note += "Year 1 includes any loss at issue, and any row of the signature at time 0."
    chart = Chart("column", "year", ["profit", "profit_signature"], "Profit")
    tables = [ResultTable("IFRS 17 run-off", note, frame, headings, chart)]
    if len((groups := _by_year(by_step, "product", "group")).groupby(["product", "group"])) > 1:
        headings = {"product": ("Product", "text"), "group": ("Group", "text"), "year": ("Year", "whole")} | columns
        tables.append(
            ResultTable("IFRS 17 by group", "This is the same run-off, shown for each group.", groups, headings)
        )
    return tables
