"""The values on Scenarios, Alterations, Paths and Experience, and the settings of the studies."""

from collections.abc import Sequence

import numpy as np

from workbench.formulas.names import key
from workbench.inputs.checks.values.amounts import judge_multiple
from workbench.inputs.checks.values.decrements import (
    HIGHEST_EXIT_RATE,
    HIGHEST_MORTALITY,
    LAPSES,
    expected_mortality,
    judge_mortality,
)
from workbench.inputs.checks.values.probe import Probe, Use
from workbench.inputs.checks.values.rates import HIGHEST_RENEWAL_SHARE, HIGHEST_RETURN, USUAL, Usual, judge_rate
from workbench.inputs.checks.values.verdicts import (
    LOOKS_LIKE_RATE,
    TOO_HIGH,
    TOO_LOW,
    TWICE,
    Judge,
    if_percent,
    percent,
)
from workbench.model.bases import DEATH
from workbench.model.experience import OF_PREMIUM, PER_POLICY, Experience
from workbench.model.model import Inputs
from workbench.model.sheets import BASES, BONUSES, CHARGES
from workbench.model.study_settings import Change
from workbench.problems import Cell

HIGHEST_SCALE = 5
_RETURN = Usual(0.0011, HIGHEST_RETURN)
_MONEY = ("premium", "sum_assured", "annuity", "policy_fee")


def _judge_number(name: str, value: float | None, usual: Usual, cell: Cell, judge: Judge) -> None:
    if value and not usual.least <= abs(value) < usual.high:
        high = abs(value) >= usual.high
        found = f"{judge.name(name, cell)} is {value:.6g}, which is {percent(value)}. That is very "
        ending, advice, kind = ("high.", if_percent(value), TOO_HIGH) if high else ("low.", TWICE, TOO_LOW)
        judge.warn(cell, found + ending, advice, kind, f"{name}: {percent(value)}")


def judge_study_settings(inputs: Inputs, probes: Sequence[Probe], judge: Judge) -> None:
    settings = inputs.study_settings
    for name, value, usual in (
        ("Target margin", settings.targets.get("margin"), Usual(0.0011, 0.5)),
        ("Target IRR", settings.targets.get("irr"), Usual(0.003, 0.5)),
        ("Chance of loss", settings.chance_of_loss, Usual(0.0006, 0.5)),
        ("Fund volatility", settings.volatility, Usual(0.005, 0.6)),
        ("Payout", settings.payout, Usual(0.2, 1.5)),
        ("Shareholder share", settings.shareholder_share, Usual(0.005, 0.5)),
    ):
        _judge_number(name, value, usual, settings.cells[name], judge)
    if 0 < (npv := settings.targets.get("npv", 0)) < 1 and any(probe.is_real_money.any() for probe in probes):
        found = f"Target NPV is {npv:g}. {LOOKS_LIKE_RATE}"
        judge.warn(settings.cells["Target NPV"], found, "For a share of the premiums, use Target margin.", "target", "")
    if paths := settings.paths:
        typical = float(np.median(np.abs(paths.returns)))
        usual = Usual(0.002, 0.35) if paths.per_year == 1 else Usual(0.0002, 0.15)
        _judge_number("The typical size of a return", typical, usual, paths.cell, judge)
    for probe in probes:
        for change in (change for change in settings.changes if change.product in ("", probe.product.name)):
            _judge_change(probe.use(change.value), change, judge)
        for alteration in settings.alterations:
            is_its_own = inputs.policies.columns["product"].text(alteration.position) == probe.product.name
            if alteration.cash_value and is_its_own:
                judge_multiple(probe.use(alteration.cash_value, probe.year == np.ceil(alteration.year)), judge)


def _judge_change(use: Use, change: Change, judge: Judge) -> None:
    values, name = use.values, key(change.assumption)
    if change.how == "scale":
        judge.of_rate(use, values >= HIGHEST_SCALE, values, "That multiplies the assumption many times.", TOO_HIGH)
        if change.value.constant is None:  # the reader warns of a number
            cuts = use.throughout((values > 0) & (values <= 0.25), values)
            advice = "To increase it by 10%, type 110%."
            judge.of_rate(
                use, cuts, values, f"This reduces {change.assumption} to that share of its value.", "cut", advice
            )
        return
    declared = BASES.find(name) or CHARGES.find(name) or BONUSES.find(name)
    name = declared.key if declared else name
    items = [e for e in use.probe.product.profit_basis.expenses if name in ("expenses", key(e.item))]
    shares = {formula.field.name for expense in items for formula in expense.own_formulas()}
    usual = USUAL.get(declared.name if declared else min(shares) if len(shares) == 1 else "")
    if name in ("mortality", "mortality_2", "mortality_charge", DEATH):
        if change.how == "replace":
            judge_mortality(use, judge)
        else:
            advice = "To increase it by 10%, scale it by 110%."
            judge.of_rate(use, np.abs(values) >= 0.05, values, "That amount is added to each rate.", "shift", advice)
    elif name in LAPSES:
        high = HIGHEST_EXIT_RATE + 1e-9 if change.how == "replace" else 0.25
        judge_rate(use, Usual(0.0006, high, -high, lasting=True), judge)
    elif usual and change.how == "replace":
        judge_rate(use, usual, judge)
    elif usual:  # a shift of one basis point is common, and so is a crash in one year
        judge_rate(use, usual._replace(least=0.0001, low=-usual.high), judge)
    elif name in _MONEY or name.endswith("_benefit") or shares == {"Amount"}:
        advice = "To increase it by 10%, scale it by 110%."
        tiny = use.throughout((np.abs(values) < 2) & (values % 1 != 0), values) & use.probe.is_real_money
        judge.of_rate(use, tiny, values, LOOKS_LIKE_RATE, "shift", advice)


def judge_experience(experience: Experience, probes: Sequence[Probe], judge: Judge) -> None:
    if not (rows := (*experience.rows, *(whole.row for whole in experience.wholes))):
        return
    expected = 0.0
    for probe in probes:
        observed = probe.year <= max(row.year for row in rows)
        expected = np.fmax.reduce(expected_mortality(probe, probe.product.profit_basis)[observed], initial=expected)
    death_rate = Usual(2e-5, min(max(30 * expected, 0.05), max(HIGHEST_MORTALITY, 2 * expected)))
    is_real_money = any(probe.is_real_money.any() for probe in probes)
    for row in rows:
        cell, amount = row.cells["Expenses per policy"], row.rates.get(PER_POLICY, 0)
        if 0 < amount < 1 and is_real_money and cell in judge.owners:
            found = f"{judge.name('Expenses per policy', cell)} is {amount:g}. {LOOKS_LIKE_RATE}"
            judge.warn(cell, found, "For a share, use Expenses % of premium.", "actual expenses", f"{amount:g}")
        share = USUAL["% of premium"]._replace(high=HIGHEST_RENEWAL_SHARE) if row.year > 2 else USUAL["% of premium"]
        for name, value, usual in (
            ("Interest", row.rates.get("interest"), _RETURN),
            ("Fund growth", row.rates.get("fund_growth"), _RETURN),
            ("Expenses % of premium", row.rates.get(OF_PREMIUM), share),
            ("Death rate", row.exits.get(DEATH) if row.cells["Death rate"] in judge.owners else None, death_rate),
        ):
            _judge_number(name, value, usual, row.cells[name], judge)
