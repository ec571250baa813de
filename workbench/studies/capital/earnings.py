"""The distributable earnings of a portfolio, and what its treaties do to it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.contracts.capital.reinsurance import treaty_values
from workbench.contracts.contract import Contract
from workbench.engine.results import Results
from workbench.engine.run import run, sums_over_steps
from workbench.formulas.expressions import Node
from workbench.model.model import Inputs
from workbench.problems import refusal
from workbench.studies.columns import as_priced
from workbench.studies.study import Chart, ResultTable, Study, money


def capital(inputs: Inputs) -> Study:
    if not (results := run(inputs)).holds_capital:
        found, advice = (
            "No product has a Required capital.",
            "Add a 'Required capital' row to Products, with a value such as solvency I.",
        )
        raise refusal(next(iter(inputs.products.values())).cell, found, advice)
    return Study(results, ())


def reinsurance(inputs: Inputs) -> Study:
    if not (results := run(inputs)).is_reinsured:
        found, advice = "No policy is reinsured.", "Add a Reinsurance sheet, with the columns Treaty and Type."
        raise refusal(inputs.policies.sheet, found, advice)
    gross, net = results.total["gross_npv"], results.total["npv"]
    return Study(
        results, (), headline=f"Reinsurance changes the NPV from {money(gross, inputs)} to {money(net, inputs)}."
    )


def standing_tables(results: Results) -> Iterator[ResultTable]:
    """The tables that are in every report of a model with capital or reinsurance."""
    if results.holds_capital:
        yield _earnings(results)
    if results.is_reinsured:
        yield from _treaties(results)


def _earnings(results: Results) -> ResultTable:
    steps = results.distributable()
    sums = {"profit": "sum", "capital": "last", "distributable_earnings": "sum", "partial_vnb": "last"}
    frame = steps.groupby(np.ceil(steps["time"].round(9)).astype(int).rename("year")).agg(sums).reset_index()
    headings = {
        "year": ("Year", "whole"),
        "profit": ("Profit after tax", "money"),
        "capital": ("Required capital at year end", "money"),
        "distributable_earnings": ("Distributable earnings", "money"),
        "partial_vnb": ("Cumulative VNB", "money"),
    }
    note = (
        "Distributable earnings are the profit and the interest on capital, after tax, less the increase in capital. "
    )
    note += "Year 0 is the valuation date, when the capital is first set up."
    if any(results.inputs.products[name].uses_solvency_two for name in results.by_product):
        note += " Any scr in Required capital is found for each policy alone, so its total can exceed the life SCR."
    chart = Chart("column", "year", ["profit", "distributable_earnings"], "Amount")
    return ResultTable("Distributable earnings", note, frame, headings, chart)


def _treaties(net: Results) -> Iterator[ResultTable]:
    priced = as_priced(net)
    rows = sorted({t.cell.row: t.name for name in net.by_product for t in priced.products[name].treaties}.items())
    names = list(dict.fromkeys(name for _, name in rows))
    runs = [*(run(_with_treaties(priced, names[:count]), irr=False) for count in range(len(names))), net]
    yield _gross_and_net(runs[0], net)
    figures = [(r.total["npv"], r.distributable()["capital"].iloc[0], r.total["vnb"]) for r in runs]
    steps = np.vstack([figures[0], np.diff(figures, axis=0), figures[-1]])
    frame = pd.DataFrame(steps, columns=["npv", "capital", "vnb"])
    frame.insert(0, "treaty", ["Before reinsurance", *names, "After reinsurance"])
    headings = {"treaty": ("Treaty", "text"), "npv": ("NPV", "money")}
    if net.holds_capital:
        headings |= {"capital": ("Capital at the valuation date", "money"), "vnb": ("VNB", "money")}
    note = "Each row shows the change that one treaty makes, net of tax, after the treaties above it are applied."
    yield ResultTable("Effect of each treaty", note, frame, headings)


def _with_treaties(inputs: Inputs, names: list[str]) -> Inputs:
    products = {
        name: replace(product, treaties=tuple(treaty for treaty in product.treaties if treaty.name in names))
        for name, product in inputs.products.items()
    }
    return replace(inputs, products=products)


def _ceded(contract: Contract) -> list[Node]:
    return treaty_values(contract.cash, contract.treaty_flows, contract.measures.discount)


def _gross_and_net(gross: Results, net: Results) -> ResultTable:
    premiums, allowances, recovered = sums_over_steps(as_priced(net), _ceded) @ net.inputs.policies["count"]
    parts, net_tax = gross.sources.sum(axis="columns"), net.sources.loc["tax"].sum()
    rows = {
        "Premiums": (gross.total["pv_premiums"], premiums),
        "Claims, and any funds and charges": (parts[["claims", "allocation", "charges"]].sum(), -recovered),
        "Expenses and allowances": (parts["expenses"], -allowances),
    }
    totals = np.array([gross.total["npv"], gross.total["npv"] - net.total["npv"]])
    tax = np.array([parts["tax"], parts["tax"] - net_tax])
    rows |= {"Reserves, interest and other items": tuple(totals - tax - np.sum(list(rows.values()), axis=0))}
    rows |= {"Tax": tuple(tax), "NPV": tuple(totals)}
    frame = pd.DataFrame([(name, *pair) for name, pair in rows.items()], columns=["item", "gross", "ceded"])
    frame["net"] = frame["gross"] - frame["ceded"]
    headings = {"item": ("Present value of", "text")} | {
        name: (name.capitalize(), "money") for name in frame.columns[1:]
    }
    note = "Present values are at the risk discount rate. Income is positive. Gross equals ceded plus net."
    return ResultTable("Gross, ceded and net", note, frame, headings)
