"""Benefits, reserves and other amounts of money that are out of proportion to the policy."""

from collections.abc import Sequence

import numpy as np

from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.formulas.expressions import Call, Column, Node, Number, Variable
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.tables import Table
from workbench.formulas.names import CALENDAR
from workbench.inputs.checks.values.probe import BALANCES, LARGE, PREMIUMS, Probe, Use
from workbench.inputs.checks.values.rates import years_of
from workbench.inputs.checks.values.syntax import YEARS, factors
from workbench.inputs.checks.values.verdicts import LOOKS_LIKE_RATE, TOO_HIGH, Judge, if_percent, percent
from workbench.model.bases import ANNUITY, DEATH, MATURITY
from workbench.model.sheets import POLICIES

HIGHEST_MULTIPLE = 5
LOWEST_MULTIPLE = 0.015
LOWEST_SHARE_OF_FUND = 0.2
TERMINAL_BONUS = Variable("terminal_bonus")
_TIMES = (Column("entry_age"), *map(Variable, CALENDAR))
PERIODS_IN_A_YEAR = tuple(map(Number, (12.0, 13.0, 26.0, 52.0, 365.0)))


def judge_amounts(probe: Probe, judge: Judge) -> None:
    product = probe.product
    at_maturity = (product.benefits.get(MATURITY), *(state.maturity_benefit for state in product.states))
    reserves = (product.reserves, *(state.reserve for state in product.states))
    annuities = (product.annuity, *(state.annuity for state in product.states))
    for formula in dict.fromkeys((*product.benefits.values(), *at_maturity, *annuities, *reserves)):
        if isinstance(formula, Formula) and formula.constant != 0:
            use = probe.use(formula, probe.matures if formula in at_maturity else True)
            may_be_small = formula in (*annuities, *reserves) or formula.field.name == "Benefit"
            judge_multiple(use, judge, may_be_small=may_be_small)
            if formula in (*annuities, product.benefits.get(DEATH)):
                _judge_never_paid(use, judge)
            advice = "It is an amount of money. For a share, use a formula such as 90% * sum_assured."
            if (
                not product.has_any_fund or formula in reserves
            ):  # a benefit that leaves out the fund has its own warning
                judge_money(use, 2.4, advice, judge)
    if product.premium_rule:
        _judge_premium_rule(probe.use(product.premium_rule, probe.year == 1), judge)
    if product.annuity_guarantee:
        use = probe.use(product.annuity_guarantee)
        if (entry := judge.first(use, use.values > 40)) is not None:
            advice = "It is in years: for 60 months, type 5."
            judge.of_value(use, entry, f"{use.values[entry]:g}", "That is very long.", advice, "months")
    for basis in probe.bases:
        for expense in basis.expenses:
            if expense.amount:
                advice = "Amount is an amount of money per policy. Put a share in a column such as % of premium."
                small = 0.1 if expense.when == ANNUITY else 0.999
                judge_money(probe.use(expense.amount, years_of(probe, expense)), small, advice, judge)
        for charges, years in probe.schedule(basis.charges):
            if fee := charges.get("Policy fee"):
                advice = "It is an amount of money. For a share, use Allocation or Management charge."
                judge_money(probe.use(fee, years), 0.999, advice, judge)


def judge_money(use: Use, small: float, advice: str, judge: Judge) -> None:
    """An amount that looks like a rate."""
    _judge_additions(use, judge)
    if use.formula.constant == 0 or use.names & {*BALANCES, *PREMIUMS}:
        return
    has_sign = use.formula.constant is not None and use.formula.text.endswith("%")
    tiny = use.throughout(np.abs(use.values) <= small, use.values) & use.probe.is_real_money
    if (entry := judge.first(use, tiny | has_sign)) is not None:
        judge.of_value(use, entry, f"{use.values[entry]:.6g}", LOOKS_LIKE_RATE, advice, "rate as amount")


def _is_money(node: Node) -> bool:
    if isinstance(node, Call) and node.function in ("*", "+", "-", "MAX", "MIN"):
        return any(map(_is_money, node.arguments))
    return isinstance(node, Variable | Column) and node.name in (*BALANCES, *PREMIUMS)


def _judge_share(use: Use, call: Call, judge: Judge) -> None:
    """A share with no % sign, as in 1 + 5 * duration, or in 1 - Penalty, which MAX(0, ...) would hide."""
    whole, parts = call.arguments[0], factors(call.arguments[1])
    shares, is_yearly = [part for part in parts if part != whole and part not in YEARS], any(p in YEARS for p in parts)
    is_share = len(shares) == 1 and isinstance(shares[0], Number | Table | Column) and shares[0] not in _TIMES
    if is_share and (whole == Number(1.0) or (_is_money(whole) and whole in parts)):
        share = use.evaluate(shares[0])
        faulty = (share > 1) & (call.function == "-" or is_yearly & (share != 12))  # 12 counts months
        if (entry := judge.first(use, faulty & (use.evaluate(call.arguments[1]) > 0))) is not None:
            reason = f"It changes the amount by {percent(share[entry])}{' a year' if is_yearly else ''}."
            judge.of_value(use, entry, f"{use.values[entry]:,.8g}", reason, if_percent(share[entry]), TOO_HIGH)


def _judge_additions(use: Use, judge: Judge) -> None:
    """A rate that is added to money, as in premium + 10% or fund - Penalty."""
    for call in (node for node in use.formula.tree.walk() if isinstance(node, Call) and node.function in ("+", "-")):
        _judge_share(use, call, judge)
        if _is_money(call.arguments[0]):
            added = call.arguments[1]
            is_percentage = isinstance(added, Call) and added.function == "%" and isinstance(added.arguments[0], Number)
            if _is_money(added) or not (is_percentage or isinstance(added, Table | Column) or added == TERMINAL_BONUS):
                continue
            rates = use.evaluate(added, terminal_bonus=0.5)
            is_rate = use.throughout(np.abs(rates) < 1, rates) & use.probe.is_real_money
            if judge.first(use, is_rate | is_percentage) is not None:
                reason = (
                    "A rate is added to or subtracted from an amount of money. The amount changes by that small "
                    "number, and not by a percentage."
                )
                judge.of_formula(use.formula, reason, "Use a formula such as fund * (1 - 5%).", "rate added to money")


def _multiple_of(use: Use, own: Sequence[str]) -> Array:
    """The amount over what it is calculated from, when the sum assured, the fund and the rest are all alike."""

    def at(size: float) -> Array:
        premium = size / use.probe.years_paid
        alike: dict[str, Vector] = dict.fromkeys((*BALANCES, *own), size)
        return use.evaluate(None, **alike, premium=premium * use.probe.paying, initial_premium=premium) / size

    multiple = at(LARGE).round(6)
    return np.where(np.abs(at(2 * LARGE) - multiple) <= 1e-3 * np.abs(multiple), multiple, np.nan)


def _is_high(use: Use, multiple: Array, limit: Vector) -> Mask:
    """Cover that rises or falls may reach a high multiple, but it does not stay there, jump there or start there."""
    probe = use.probe
    is_income = "Annuity" in use.formula.field.name or "term" in use.names
    if is_income and any(node in PERIODS_IN_A_YEAR for node in use.formula.tree.walk()):
        return np.zeros_like(use.used)
    # The value of an income for the rest of the term can be as many times that income.
    whole_term = np.fmax(limit, np.nan_to_num(probe.policies["term"], nan=60) + 1)
    high = multiple >= (whole_term if "term" in use.names else limit)
    faulty = use.throughout(high, multiple, from_issue=True) | (multiple >= whole_term)[probe.first]
    padded = np.pad(multiple, 1)
    for beside, is_same_policy in ((padded[:-2], np.arange(high.size) != probe.first), (padded[2:], ~probe.last)):
        faulty |= is_same_policy & (beside > 0) & (multiple >= 20 * beside)
    return high & (faulty | (bool(use.formula.tables) & (multiple >= 10 * limit)))


def judge_multiple(use: Use, judge: Judge, *, may_be_small: bool = False) -> None:
    """An amount against the sum assured, fund or premiums that it is a share of; or else a column such as Pension."""
    probe = use.probe
    names = list(dict.fromkeys(BALANCES.get(name, "premium") for name in (*BALANCES, *PREMIUMS) if name in use.names))
    columns = [] if names else sorted(use.formula.columns)
    own = [name for name in columns if not POLICIES.find(name) and (probe.policies[name] >= 500).any()]
    if not (names or own):
        return
    _judge_additions(use, judge)
    if "terminal_bonus" in use.names and not may_be_small:
        without, with_bonus = (use.evaluate(None, terminal_bonus=rate) for rate in (0.0, 1.0))
        if judge.first(use, (without == 0) & (with_bonus > 0)) is not None:
            reason = "So only the terminal bonus is paid."
            judge.of_formula(use.formula, reason, "Multiply by (1 + terminal_bonus).", "only terminal bonus")

    # Cover is often ten times a regular premium, or some times a salary.
    limit = 50 if "premium" in names and not probe.is_single else 20 if own else HIGHEST_MULTIPLE
    multiple, of = _multiple_of(use, own), " or ".join(names or own)
    high = multiple >= limit if names == ["fund"] else _is_high(use, multiple, limit)
    if (entry := judge.first(use, high)) is not None:
        shown, advice = f"{multiple[entry]:.4g} times the {of}", "For a percentage, type the % sign."
        judge.of_value(use, entry, shown, f"That is many times the {of}.", advice, TOO_HIGH)
    if may_be_small or own:
        return
    is_all = (multiple > 0) & (use.evaluate(None, **dict.fromkeys((*BALANCES, *PREMIUMS), 1e-9)) < 1e-6)
    least = LOWEST_SHARE_OF_FUND if names == ["fund"] else LOWEST_MULTIPLE
    low = use.throughout(is_all & (multiple < least), multiple)
    if (entry := judge.first(use, low)) is not None:
        advice = "The formula must give the total amount that is paid, and not only a penalty or an addition."
        shown = f"{percent(multiple[entry])} of the {of}"
        judge.of_value(use, entry, shown, "That is very low.", advice, "low benefit")


def _judge_never_paid(use: Use, judge: Judge) -> None:
    """A test that is never met, such as year >= 65 for age >= 65."""
    tree = use.formula.tree
    if isinstance(tree, Call) and tree.function == "IF" and use.formula.variables <= CALENDAR and not use.values.any():
        test = tree.arguments[0]
        if np.ptp(use.evaluate(test)) == 0 and any(node in _TIMES for node in test.walk()):
            reason = "That is zero for every policy in every year."
            advice = "Check its condition: year is the policy year, and age is the attained age."
            judge.of_formula(use.formula, reason, advice, "never paid")


def _judge_premium_rule(use: Use, judge: Judge) -> None:
    use = Use(use.formula, use.probe, use.scope, (use.probe.year == 1) & np.isnan(use.probe.policies["premium"]))
    judge_money(use, 2.4, "The rule must give the premium itself, so use a formula such as 110% * premium.", judge)
    if use.names.intersection(PREMIUMS):
        multiple = (use.evaluate(None, **dict.fromkeys(PREMIUMS, LARGE)) / LARGE).round(6)
        low = (multiple > 0) & (multiple <= 0.3)
        if (entry := judge.first(use, low | (multiple >= HIGHEST_MULTIPLE))) is not None:
            shown = f"{multiple[entry]:.4g} times the solved premium"
            size, kind = ("low", "low premium") if low[entry] else ("high", TOO_HIGH)
            whole = "The rule must give the whole annual premium, so use a formula such as 110% * premium."
            advice = whole if low[entry] else if_percent(multiple[entry], use.formula)
            judge.of_value(use, entry, shown, f"That is very {size}.", advice, kind)
