"""Percentile premiums: the lowest premiums that keep the probability of a loss within a limit, on the pricing basis."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Mask
from workbench.contracts.values.risks import has_known_loss
from workbench.model.model import Inputs
from workbench.problems import refusal
from workbench.studies.columns import from_issue
from workbench.studies.pricing.unknowns import AMOUNTS, Unknown, without_rounding
from workbench.studies.stress.assumptions import sold
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, money
from workbench.studies.values.valuation import future_losses

_POINTS = 32


def percentile_premiums(inputs: Inputs) -> ResultTable:
    chance, policies = inputs.study_settings.chance_of_loss or 0.0, inputs.policies
    for product in (product for product in sold(inputs) if not has_known_loss(product, product.pricing_basis)):
        found = f"'{product.name}' makes a payment on a transition that does not end the policy."
        advice = "Percentile premiums cannot be found for such a product. Choose the other products with --product."
        raise refusal(inputs.study_settings.cells["Chance of loss"], found, advice)
    for product in (product for product in sold(inputs) if product.has_tariff):
        found = f"The premiums of '{product.name}' come from Premium payable, so there is no Premium to find."
        advice = "Use initial_premium in that formula, or keep to the other products with --product."
        raise refusal(inputs.study_settings.cells["Chance of loss"], found, advice)
    inputs = from_issue(inputs)
    unknown = Unknown("Premium", "money", inputs, "premium", AMOUNTS)

    def margin_of_safety(model: Inputs) -> Array:
        """What a portfolio of Count such policies expects to gain, beyond the normal quantile of its loss."""
        loss = future_losses(model, "pricing_basis", with_chance=False)
        spread = NormalDist().inv_cdf(1 - chance) * loss.deviation / np.sqrt(np.maximum(model.policies["count"], 1))
        return without_rounding(-loss.mean - spread, np.abs(loss.mean) + spread)

    roots = unknown.solve(margin_of_safety)
    frame = pd.DataFrame({name: policies.columns[name].all_texts() for name in ("policy", "product")})
    least, is_unknown = _least_premium(unknown, chance)
    frame = frame.assign(one_policy=least, count=policies["count"], portfolio=roots.values)
    reasons = {(row, "portfolio"): reason for row, reason in unknown.reasons(roots).items()}
    reasons |= {
        (row, "one_policy"): "its states have too many histories" for row in np.flatnonzero(is_unknown).tolist()
    }
    headings = POLICY_AND_PRODUCT | {
        "one_policy": ("Premium, for one policy", "money"),
        "count": ("Count", "plain"),
        "portfolio": ("Premium, for Count independent policies", "money"),
    }
    note = (
        f"These are the lowest premiums that give a chance of loss of at most {chance:.2%}, at issue and on the "
        "pricing basis."
    )
    note += " The premium for Count independent policies uses the normal approximation."
    chart = Chart("column", "policy", ["one_policy", "portfolio"], "Annual premium") if len(frame) <= 50 else None
    return ResultTable("Percentile premiums", note, frame, headings, chart, reasons)


def percentile_headline(table: ResultTable, inputs: Inputs) -> str:
    """The headline, for the first policy that has an answer."""
    found = table.frame.dropna(subset=["one_policy", "portfolio"], how="all")
    if found.empty:
        return ""
    row, chance = found.iloc[0], inputs.study_settings.chance_of_loss
    is_single = np.isnan(row["portfolio"]) or (row["count"] <= 1 and not np.isnan(row["one_policy"]))
    premium = money(row["one_policy" if is_single else "portfolio"], inputs)
    whose = f"policy {row['policy']}" if is_single else f"{row['count']:,.10g} policies like {row['policy']}"
    return f"The lowest premium with a chance of loss of at most {chance:.2%} is {premium} for {whose}."


def _least_premium(unknown: Unknown, chance: float) -> tuple[Array, Mask]:
    """The chance of loss falls in jumps, so the range that holds the answer is repeatedly subdivided.

    It also says for which policies that chance cannot be found.
    """
    rows = np.arange(len(unknown.inputs.policies))
    trials = np.tile(AMOUNTS, (rows.size, 1))
    possible = np.ones(rows.size, dtype=bool)
    for _ in range(8):
        model = unknown.at(trials.ravel(), np.repeat(rows, trials.shape[1]))
        chances = future_losses(model, "pricing_basis").chance.reshape(trials.shape)
        enough = chances <= chance + 1e-12
        possible &= enough.any(axis=1)
        least = trials[rows, enough.argmax(axis=1)]
        trials = np.linspace(trials[rows, np.maximum(enough.argmax(axis=1) - 1, 0)], least, _POINTS, axis=1)
    return np.where(possible, least, np.nan), np.isnan(chances[:, 0])
