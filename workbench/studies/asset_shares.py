"""A policy's asset share, year by year, beside its policy value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array
from workbench.engine.asset_shares import asset_shares
from workbench.engine.benefits import maturity_benefit
from workbench.engine.cash_flows import ALIVE
from workbench.engine.expenses import claim_expenses
from workbench.engine.step import Step
from workbench.engine.valuation import Valuation
from workbench.model.bases import MATURITY
from workbench.model.expressions import element
from workbench.model.formula import MOST_POLICIES_NAMED
from workbench.model.model import Inputs
from workbench.model.problems import Cell, InputError, Log, Problem
from workbench.model.products import BOTH
from workbench.studies.columns import from_issue, has_built_up, only
from workbench.studies.levers import sold
from workbench.studies.study import Chart, Finding

_UNKNOWN = ("Current asset share is blank, for a policy with a fund or bonuses built up.", "Fill it in.")


def _unknown(inputs: Inputs) -> list[Cell]:
    blank = has_built_up(inputs) & np.isnan(inputs.policies["current_asset_share"])
    return [
        inputs.policies.cell(at, "current_asset_share") for at in np.flatnonzero(blank)[:MOST_POLICIES_NAMED].tolist()
    ]


def with_asset_shares(inputs: Inputs) -> Inputs:
    """Each policy from its Current asset share, or from issue if it has none."""
    if cells := _unknown(inputs):
        raise InputError(Problem(cell, *_UNKNOWN) for cell in cells)
    return from_issue(inputs, np.isnan(inputs.policies["current_asset_share"]))


class AssetShares:
    """Of a model's one policy."""

    def __init__(self, inputs: Inputs, log: Log) -> None:
        self.inputs = inputs = with_asset_shares(inputs)
        self.expected = Valuation(inputs, "profit_basis", log)
        self.by_step: Array = asset_shares(self.expected.steps[0].run)[:, 0]
        self.origin = "its Current asset share" if self.expected.start else "issue"

    def year_ends(self) -> list[Step]:
        """The steps that end a year or the term, while enough are left to share among."""
        steps, flows = self.expected.steps[self.expected.start :], self.expected.flows[self.expected.start :]
        staying = np.cumprod(
            [sum(element(m.probability, 0) for m in one.moves if m.to_state == ALIVE) for one in flows]
        )
        policies, least = self.inputs.policies, 0.01 if np.isnan(self.inputs.policies["term"][0]) else 1e-7
        gone = [sum(self.inputs.experience.exits(policies, step.year, "").values(), 0.0) > 1 - 1e-9 for step in steps]
        staying = staying * ~np.logical_or.accumulate([bool(is_gone) for is_gone in gone])
        ends = (step.ends_year or not step.continuing for step in steps)
        return [step for step, is_end, left in zip(steps, ends, staying, strict=True) if is_end and left > least]


def in_detail(inputs: Inputs) -> Iterator[Inputs]:
    """A model for each policy in detail that is in its first state, and has no states of the user's own."""
    for at in np.flatnonzero(inputs.policies["detail"]).tolist():
        one = only(inputs, slice(at, at + 1))
        (product,), state = sold(one), one.policies.columns["current_state"]
        if not product.states or (product.has_two_lives and state.by_text({product.states[0].key: 0.0}, 1.0)[0] != 1):
            yield one


def asset_share_findings(priced: Inputs, log: Log) -> Iterator[Finding]:
    for one in in_detail(priced):
        if cells := _unknown(one):
            log.warn(cells[0], _UNKNOWN[0], "Its asset share is not shown.")
            continue
        shares = AssetShares(one, log)
        values = Valuation(shares.inputs, "reserving_basis", log, net=sold(one)[0].has_net_premium)
        rows = []
        for step in shares.year_ends():
            later = values.steps[min(step.index, len(values.steps) - 1)]
            value = values.values[later.index + 1, ALIVE, 0] + element(later.known["fund"], 0)
            if not later.continuing:
                benefit = maturity_benefit(later, *later.product.states[:1])
                expense = 0.0 if values.net else claim_expenses(later, MATURITY, benefit, BOTH)
                value = element(benefit + expense, 0)
            given = one.experience.rates(one.policies, step.year, "") | one.experience.exits(
                one.policies, step.year, ""
            )
            share = shares.by_step[step.index + 1]
            rows.append((step.year, "experience" if given else "assumptions", share, value, share - value))
        frame = pd.DataFrame(rows, columns=["year", "on", "asset_share", "policy_value", "excess"])
        headings = {"year": ("End of year", "whole"), "on": ("On", "text"), "asset_share": ("Asset share", "money")}
        headings |= {"policy_value": ("Policy value", "money"), "excess": ("Asset share less value", "money")}
        note = f"From {shares.origin}, before tax and maturity. What is not given is as on the profit basis."
        note += " The policy value is on the reserving basis. Both include any fund."
        if rows:
            chart = Chart("line", "year", ["asset_share", "policy_value"], "Per policy in force")
            yield Finding(f"Asset share of {one.policies.name(0)}", note, frame, headings, chart)
