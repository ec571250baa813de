"""A policy's asset share, year by year, beside its policy value."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Mask
from workbench.contracts.contract import ASSET_SHARE
from workbench.contracts.states.stages import Stages
from workbench.formulas.formula import MOST_POLICIES_NAMED
from workbench.model.experience import FIRST_STATE
from workbench.model.model import Inputs
from workbench.problems import Cell, InputError, Log, Problem
from workbench.studies.columns import from_issue, has_built_up, one_policy
from workbench.studies.stress.assumptions import sold
from workbench.studies.study import Chart, ResultTable, leaving_out, not_in_detail, policies_left_out
from workbench.studies.values.valuation import Valuation

NONE_LEFT = "have nobody left at the end of a year"
_UNKNOWN = ("Current asset share is blank, for a policy that already has a fund or bonuses.", "Fill it in.")


def _unknown(inputs: Inputs) -> list[Cell]:
    blank = has_built_up(inputs) & np.isnan(inputs.policies["current_asset_share"])
    places = np.flatnonzero(blank)[:MOST_POLICIES_NAMED].tolist()
    return [inputs.policies.cell(at, "current_asset_share") for at in places]


def with_asset_shares(inputs: Inputs) -> Inputs:
    """Each policy from its Current asset share, or from issue if it has none."""
    if cells := _unknown(inputs):
        raise InputError(Problem(cell, *_UNKNOWN) for cell in cells)
    return from_issue(inputs, np.isnan(inputs.policies["current_asset_share"]))


class AssetShares:
    """The asset shares of a model's one policy."""

    def __init__(self, inputs: Inputs, log: Log) -> None:
        self.inputs = inputs = with_asset_shares(inputs)
        self.expected = Valuation(inputs, "profit_basis", log)
        self.by_step: Array = np.append(0.0, self.expected.line(ASSET_SHARE))
        self.expected.projection.report(log)
        self.origin = "its Current asset share" if self.expected.start else "issue"

    def year_ends(self) -> list[int]:
        """The steps that end a year or the term, counted from 0, while enough policies remain to share the assets."""
        expected, policies = self.expected, self.inputs.policies
        steps, least = range(expected.start, expected.length), 0.01 if np.isnan(policies["term"][0]) else 1e-7
        exits = (self.inputs.experience.exits(policies, step // expected.per_year + 1, FIRST_STATE) for step in steps)
        all_gone = np.logical_or.accumulate([bool(sum(shares.values(), 0.0) > 1 - 1e-9) for shares in exits])
        staying = np.cumprod(expected.staying()[expected.start :]) * ~all_gone
        ends = ((step + 1) % expected.per_year == 0 or step == steps[-1] for step in steps)
        return [step for step, is_end, left in zip(steps, ends, staying, strict=True) if is_end and left > least]


def _why_none(one: Inputs) -> str:
    """Why a policy has no asset share. It is blank if it has one."""
    (product,), state = sold(one), one.policies.columns["current_state"]
    if product.states and state.by_text({product.states[0].key: 0.0}, 1.0)[0] == 1:
        return "are no longer in their first state"
    if product.states and Stages(product, one.settings.steps_per_year).depends_on_past(product.states[0].key):
        return "have a first state in which the length of the stay matters"
    return ""


def for_each_in_detail(
    inputs: Inputs, among: Mask, what: str, table_of: Callable[[Inputs], ResultTable | str]
) -> tuple[list[ResultTable], list[str]]:
    """The tables that use asset shares, and sentences about the policies that have none.

    `table_of` is given the model of one policy. It gives that policy's table, or why there is none.
    """
    tables, reasons = [], defaultdict[str, Mask](lambda: np.zeros(len(among), dtype=bool))
    for at in np.flatnonzero(among & (inputs.policies["detail"] > 0)).tolist():
        if isinstance(table := _why_none(one := one_policy(inputs, at)) or table_of(one), str):
            reasons[table][at] = True
        else:
            tables.append(table)
    said = [
        policies_left_out(inputs, own, f"{what} are not shown for those that {why}") for why, own in reasons.items()
    ]
    said.append(not_in_detail(inputs, what, among))
    return leaving_out(tables, *said), said


def _with_fund(valuation: Valuation) -> Array:
    """The policy value at the end of each step, with any fund. At the end of the term it is the maturity cost."""
    values, first_state = valuation.values, valuation.contract.lines.stages.every[0].state
    maturity = values.cash.benefits.at_maturity.get(first_state)
    at_term = valuation.line(maturity.benefit + maturity.expense)[-1] if maturity else 0.0
    return np.append(valuation.line(values.closing + valuation.contract.timeline.fund)[:-1], at_term)


def asset_share_table(one: Inputs, log: Log) -> ResultTable | str:
    if cells := _unknown(one):
        log.warn(cells[0], _UNKNOWN[0], "Its asset share is not shown.")
        return "have no Current asset share"
    shares = AssetShares(one, log)
    values = Valuation(shares.inputs, "reserving_basis", log, net=sold(one)[0].has_net_premium)
    closing, rows = _with_fund(values), []
    for step in shares.year_ends():
        year = step // values.per_year + 1
        share, value = shares.by_step[step + 1], closing[min(step, values.length - 1)]
        given = one.experience.rates(one.policies, year, FIRST_STATE) | one.experience.exits(
            one.policies, year, FIRST_STATE
        )
        rows.append((year, "experience" if given else "assumptions", share, value, share - value))
    frame = pd.DataFrame(rows, columns=["year", "on", "asset_share", "policy_value", "excess"])
    headings = {"year": ("End of year", "whole"), "on": ("On", "text"), "asset_share": ("Asset share", "money")}
    headings |= {"policy_value": ("Policy value", "money"), "excess": ("Asset share less value", "money")}
    note = (
        f"The asset share is accumulated from {shares.origin}, before tax and any maturity benefit. Where no "
        "experience is given, the profit basis is used."
    )
    note += " The policy value is on the reserving basis. Both include any fund."
    chart = Chart("line", "year", ["asset_share", "policy_value"], "Per policy in force")
    return ResultTable(f"Asset share of {one.policies.name(0)}", note, frame, headings, chart) if rows else NONE_LEFT
