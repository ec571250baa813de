"""Cells of Policies that are unlikely to be meant. These checks see every policy."""

import re

import numpy as np

from workbench.actuarial.vectors import Mask
from workbench.formulas.expressions import Column
from workbench.formulas.formula import Formula
from workbench.formulas.policies import Policies
from workbench.inputs.checks.products import InUse
from workbench.inputs.checks.values.decrements import expected_mortality
from workbench.inputs.checks.values.probe import Probe
from workbench.inputs.checks.values.verdicts import Judge
from workbench.model.bases import DEATH, MATURITY
from workbench.model.model import Inputs

_JOINED = re.compile(r"[0-9][0-9.]*(?: ?[-/] ?[0-9][0-9.]*)+")
_WHERE_IT_GOES = {
    "sum_assured": "Put cover that changes in the benefit formula, on the Products sheet.",
    "premium": "A premium that changes needs a Premium increase, on the Products sheet.",
}
LOWEST_PREMIUM_RATE = 5e-5


def _warn(policies: Policies, faulty: Mask, column: str, reason: str, advice: str, judge: Judge, kind: str) -> None:
    """`reason` follows the first such cell's text."""
    places, cells = np.flatnonzero(faulty), policies.columns[column]
    if places.size:
        found = f"{cells.name} is '{cells.text(places[0])}' for policy {policies.name(places[0])}{reason}"
        listed = ((policies.cell(at, column), cells.text(at)) for at in map(int, places))
        judge.log.warn_of_many(listed, places.size, found, advice, kind)


def judge_policy_formulas(inputs: Inputs, judge: Judge) -> None:
    policies = inputs.policies
    for column, by_code in inputs.policy_formulas.items():
        kinds: dict[str, dict[int, Formula]] = {"joined": {}, "once": {}}
        for code, formula in by_code.items():
            if _JOINED.fullmatch(formula.text):
                kinds["joined"][code] = formula
            elif formula.variables - ({"age"} if column.endswith("term") else set()):  # 65 - age has one meaning
                kinds["once"][code] = formula
        for kind, formulas in kinds.items():
            faulty = np.isin(policies.columns[column].codes, list(formulas)) if formulas else np.zeros(0, dtype=bool)
            if not faulty.any():
                continue
            first = int(faulty.argmax())
            formula, value = formulas[int(policies.columns[column].codes[first])], policies[column][first]
            if kind == "joined":
                reason = f", which is read as arithmetic and equals {value:.6g}."
                advice = "Type one number" + ("; a premium term has a column of its own" if column == "term" else "")
                advice += f". If the arithmetic is intended, put it in brackets: ({formula.text})"
            else:
                name = min(formula.variables)
                reason = f". That depends on {name}, but is calculated only once, at issue, as {value:.10g}."
                advice = _WHERE_IT_GOES.get(column, "For the years that have passed, use duration_in_force.")
                if name == "age":
                    advice += " For a level amount, use entry_age, or change the table's key heading to Entry age."
            _warn(policies, faulty, column, reason, advice, judge, f"policy formula {kind}")
            judge.warned |= {formula.cell for formula in formulas.values()}


def judge_policies(use: InUse, probe: Probe, judge: Judge) -> None:
    policies, product = use.policies, use.product
    term, premium, sum_assured = (policies[name] for name in ("term", "premium", "sum_assured"))
    if np.fmax.reduce(term) >= 72:
        in_months = (policies["entry_age"] + term > probe.settings.limiting_age + 1) & (term % 12 == 0)
        advice = "Term is in years. For months, change the heading to Term (months). For whole life, leave it blank."
        _warn(policies, in_months, "term", ", which runs past the Limiting age.", advice, judge, "term in months")

    for column, least in (("premium", probe.fixed_expenses / 50), ("sum_assured", probe.fixed_expenses)):
        is_paid = column == "premium" or any(column in benefit.columns for benefit in product.benefits.values())
        reason = f", which is small compared with its expenses of {probe.fixed_expenses:,.6g}."
        advice = "Check both. If the column is in thousands, say so in its heading, as in Sum assured (000s)."
        small = (policies[column] > 0) & (policies[column] < least * is_paid)
        _warn(policies, small, column, reason, advice, judge, f"small {column}")

    benefits = [product.benefits.get(event) for event in (DEATH, MATURITY)]
    if (
        product.has_any_fund
        or product.own_rules
        or product.pays_annuity
        or not any(b and b.tree == Column("sum_assured") for b in benefits)
    ):
        return
    pays_once = probe.is_single | (policies["premium_term"] <= 1)
    dear = (premium > np.where(pays_once, 3, 1.2) * sum_assured) & (sum_assured > 0)
    cheap = (premium > 0) & (premium < LOWEST_PREMIUM_RATE * sum_assured)
    advice = "Check that the two columns are not swapped, and that both are amounts in the same unit."
    for faulty, size in ((dear, "more than"), (cheap, "very small compared with")):
        if faulty.any():
            reason = f", which is {size} its Sum assured of {sum_assured[faulty.argmax()]:,.10g}."
            _warn(policies, faulty, "premium", reason, advice, judge, f"premium {size}")
    if (nil := sum_assured == 0).any() and (nil := nil & (premium != 0) & (policies["count"] > 0)).any():
        _warn(policies, nil, "sum_assured", ", so its benefit is zero.", "Check that it is not missing.", judge, "nil")
    if list(product.benefits) == [DEATH] and not product.states and not dear.any():
        _judge_price_of_cover(probe, judge)


def _judge_price_of_cover(probe: Probe, judge: Judge) -> None:
    """For a policy that saves nothing, and so only among the probe's policies."""
    policies = probe.policies
    premium, cover = policies["premium"], policies["sum_assured"]
    rates = np.bincount(probe.owner, expected_mortality(probe, probe.product.profit_basis)) / np.bincount(probe.owner)
    claims = rates[probe.owner] * cover
    dear = (claims > 0) & (premium > 30 * claims + 2 * probe.fixed_expenses)
    dear &= (probe.year == 1) & (premium * probe.premium_years > 1.2 * cover)
    reason = ", so its premiums add up to more than its cover, and are many times the cost of that cover."
    _warn(policies, dear, "premium", reason, "Check its unit.", judge, "dear cover")
