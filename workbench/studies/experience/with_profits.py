"""Managing with-profits policies: payouts against asset shares, supportable bonuses, and shareholders' transfers."""

from functools import partial

import numpy as np
import pandas as pd

from workbench.actuarial.roots import solve_rising
from workbench.actuarial.vectors import Array, ratio
from workbench.contracts.values.bonus_cost import bonus_cost
from workbench.engine.projection import projections
from workbench.engine.run import run
from workbench.formulas.expressions import NEVER, ZERO, Node
from workbench.formulas.facts import Varies
from workbench.formulas.formula import Formula
from workbench.formulas.states import in_state
from workbench.formulas.steps import Given, previous
from workbench.model.bases import DEATH, MATURITY
from workbench.model.model import Inputs
from workbench.model.products import Product, move_name
from workbench.model.sheets import VOLUNTARY_EXITS
from workbench.problems import Log, refusal
from workbench.studies.capital.left_out import before_capital, before_reinsurance
from workbench.studies.columns import as_priced, only, with_column
from workbench.studies.experience.asset_shares import NONE_LEFT, AssetShares, for_each_in_detail, with_asset_shares
from workbench.studies.pricing.unknowns import Unknown, without_rounding
from workbench.studies.stress.assumptions import TRIAL, find_stress, on_trial, sold
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, Study, leaving_out, money, policies_left_out
from workbench.studies.values.valuation import opening_values

_ASSETS = "(assets beyond the funds)"  # a Policies column that no user can have
_TRIAL_RATE = Given("terminal bonus on trial", Varies.BY_STEP)


def _shares_in_profits(product: Product) -> bool:
    return product.fund_is_credited or (not product.has_fund and product.uses("bonuses", product.profit_basis))


def with_profits(inputs: Inputs) -> Study:
    results, log = run(inputs), Log()
    chosen = np.array([*map(_shares_in_profits, inputs.products.values())])[inputs.policies.columns["product"].codes]
    if not chosen.any():
        advice = "This needs an accumulating with-profits product, or a conventional one whose benefits use bonuses."
        raise refusal(inputs.policies.sheet, "No policy is with-profits.", advice)
    priced = only(as_priced(results), np.flatnonzero(chosen))
    summary = _summary(priced, results.policies[chosen].reset_index(drop=True), log)
    payouts, said = for_each_in_detail(as_priced(results), chosen, "Payouts", partial(_payouts, log=log))
    others = policies_left_out(inputs, ~chosen, "Left out, as they are not with-profits")
    log.raise_problems(results.warnings)
    total = float(summary.frame["shareholder_value"] @ summary.frame["count"])
    headline = f"The transfers to shareholders from the with-profits policies are worth {money(total, inputs)}."
    study = Study(
        results, [*leaving_out([summary], others, *said), *payouts], {"shareholder_value": total}, headline=headline
    )
    study = before_reinsurance(study, "Asset shares, bonuses and shareholders' transfers", warn=True)
    return before_capital(study, "These figures")


def _summary(priced: Inputs, measures: pd.DataFrame, log: Log) -> ResultTable:
    share, costs = priced.study_settings.shareholder_share, np.zeros(len(priced.policies))
    for projection in projections(priced, log, lasting="reserving_basis"):
        costs[projection.cohort.positions] = projection.over_steps(projection.contract.extended(bonus_cost))
    rates, reasons = _supportable(priced)
    frame = measures[["policy", "product", "count", "premium", "npv"]].assign(
        supportable_bonus=rates, cost_of_bonus=costs, shareholder_value=costs * share / (1 - share)
    )
    values, premiums = frame["shareholder_value"].to_numpy(), measures["pv_premiums"].to_numpy()
    frame["shareholder_margin"] = ratio(values, premiums, np.nan)
    headings = POLICY_AND_PRODUCT | {
        "premium": ("First-year premium", "money"),
        "supportable_bonus": ("Bonus rate that it can support", "percent"),
        "cost_of_bonus": ("Value of the cost of bonus", "money"),
        "shareholder_value": ("Value of shareholders' transfers", "money"),
        "shareholder_margin": ("As a margin", "percent"),
        "npv": ("NPV of the total profit", "money"),
    }
    note = (
        f"The figures are for one policy, on the profit basis. Shareholders get {share:.0%} of the distributed "
        "surplus, valued at the"
    )
    note += (
        " risk discount rate. The supportable bonus rate is the level rate that uses up the premiums and any Current "
        "asset share."
    )
    chart = Chart("column", "policy", ["shareholder_value", "npv"], "Present value") if len(frame) <= 50 else None
    return ResultTable("With-profits", note, frame, headings, chart, reasons)


def _supportable(priced: Inputs) -> tuple[Array, dict[tuple[int, str], str]]:
    inputs = with_asset_shares(priced)
    cell = inputs.study_settings.cells["Payout"]
    trial = on_trial(inputs, find_stress("Bonus rate", inputs, cell), "replace", cell, reserves_move=False)
    funds = np.zeros(len(inputs.policies))
    for projection in projections(inputs, None):
        funds[projection.cohort.positions] = projection.at_valuation(projection.contract.timeline.fund)
    in_force = inputs.policies["duration_in_force"] > 0
    beyond_funds = np.nan_to_num(inputs.policies["current_asset_share"] - funds * in_force)
    trial = with_column(trial, _ASSETS, beyond_funds)
    unknown = Unknown("Bonus rate", "fine percent", trial, TRIAL, np.linspace(0, 0.3, 16))

    def gap(model: Inputs) -> Array:
        values = opening_values(model, "profit_basis", None)
        assets = model.policies[_ASSETS]
        return without_rounding(values - assets, np.abs(values) + np.abs(assets) + model.policies["premium"])

    roots = unknown.solve(gap)
    return roots.values, {(row, "supportable_bonus"): reason for row, reason in unknown.reasons(roots).items()}


def _payouts(one: Inputs, log: Log) -> ResultTable | str:
    shares, (product,) = AssetShares(one, log), sold(one)
    expected, steps = shares.expected, np.array(shares.year_ends(), dtype=np.int64)
    if not steps.size:
        return NONE_LEFT
    earned = expected.projection.observed(product.profit_basis, given=expected.projection.held())
    timeline, reserve = earned.contract.timeline, in_state(earned.contract.reserve, 0)
    earned.value(timeline.fund)  # once, for every trial
    at_end = timeline.lines.seeing(bonuses=timeline.closing_bonuses, opening_reserve=previous(reserve), reserve=reserve)

    def paid(formula: Formula | None, rates: Array | None = None, **names: Node) -> Array:
        """A benefit as it would be at the end of each year, at these terminal bonus rates. A blank benefit is
        the fund.
        """
        by_step = np.zeros((expected.length, 1))
        by_step[steps, 0] = 0.0 if rates is None else rates
        benefit = at_end.seeing(**names).formula(formula, NEVER) if formula else timeline.fund
        return earned.with_given({_TRIAL_RATE: earned.by_step(by_step)}).rows(benefit)[:, 0].take(steps + 1)

    first = next(iter(product.states_projected.values()))
    at_maturity = first.maturity_benefit or product.benefits.get(MATURITY)
    on_death = product.benefits.get(move_name(first.key, DEATH)) or product.benefits.get(DEATH)
    matures = not np.isnan(one.policies["term"][0]) and bool(product.has_any_fund or at_maturity)
    formula = at_maturity if matures else on_death

    def payouts(rates: Array) -> Array:
        if formula and "terminal_bonus" in formula.variables:
            return paid(formula, rates, terminal_bonus=_TRIAL_RATE, asset_share=ZERO)
        return paid(formula, asset_share=ZERO) * (1 + rates)

    assets = shares.by_step[steps + 1]
    target, guaranteed = one.study_settings.payout * assets, payouts(0 * assets)
    rates = solve_rising(lambda per_mille: payouts(per_mille / 1000) - target, target > guaranteed) / 1000
    frame = pd.DataFrame({"year": steps // expected.per_year + 1, "asset_share": assets, "guaranteed": guaranteed})
    frame["guarantee_excess"] = np.where(guaranteed > assets, guaranteed - assets, np.nan)
    frame["terminal_bonus"], frame["payout"] = np.where(target > guaranteed, rates, 0.0), np.maximum(target, guaranteed)
    headings = {
        "year": ("End of year", "whole"),
        "asset_share": ("Asset share", "money"),
        "guaranteed": ("Guaranteed benefit", "money"),
        "guarantee_excess": ("Guarantee less asset share", "money"),
        "terminal_bonus": ("Terminal bonus rate", "percent"),
        "payout": ("Payout", "money"),
    }
    surrender = next((product.benefits[cause] for cause in VOLUNTARY_EXITS if cause in product.benefits), None)
    if surrender or product.has_any_fund:
        values = np.where(steps < expected.length - 1, paid(surrender), np.nan)
        reduction = np.clip(values - target, 0.0, np.maximum(values, 0.0))
        frame = frame.assign(surrender_value=values, reduction=reduction, reduction_rate=ratio(reduction, values))
        headings |= {"surrender_value": ("Surrender value", "money"), "reduction": ("Market value reduction", "money")}
        headings["reduction_rate"] = ("Reduction, as a share of the surrender value", "percent")
    note = (
        f"The target payout is {one.study_settings.payout:.0%} of the asset share, which is accumulated from "
        f"{shares.origin}."
    )
    note += f" Guaranteed is the {'maturity' if matures else 'death'} benefit so far, with no terminal bonus."
    blanks = {(row, name): "" for row in range(len(frame)) for name in headings if name != "terminal_bonus"}
    chart = Chart("line", "year", ["asset_share", "guaranteed"], "Per policy in force")
    return ResultTable(f"Payouts of {one.policies.name(0)}", note, frame, headings, chart, blanks)
