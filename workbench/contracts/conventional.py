"""A conventional policy: its reversionary bonuses and its annuity."""

from dataclasses import replace

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED, built_up, starts_period
from workbench.contracts.own_lines import Ledger
from workbench.contracts.payments.premiums import Premiums
from workbench.contracts.timeline import Timeline, closed
from workbench.formulas.expressions import ALWAYS, BLANK, ONE, ZERO, Node, apply, when
from workbench.formulas.facts import STEP, STEP_IN_YEAR
from workbench.formulas.steps import Amount, Frozen, previous


def conventional(lines: ContractLines, premiums: Premiums) -> Timeline:
    lines = lines.seeing(opening_fund=BLANK, fund=lines.working("fund", BLANK))
    vested: Node = BLANK
    closing: Node = BLANK
    interim: Node = BLANK
    if lines.product.uses("bonuses", lines.basis):
        vested, closing = _reversionary_bonuses(lines.table("Bonuses"))
        interim = _interim_bonus(lines.table("Bonuses"), vested)
    lines = lines.table("Benefits")
    lines = lines.seeing(bonuses=vested, terminal_bonus=terminal_bonus(lines))
    if lines.product.earns_fund_growth(lines.basis):
        fund_growth(lines.table("Interest"))
    ledger = Ledger(lines)
    ledger.start_of_step()
    invested = ledger.lines.funds
    ledger.end_of_step()
    return with_annuity(replace(closed(ledger, premiums, invested), closing_bonuses=closing, interim_bonus=interim))


def fund_growth(lines: ContractLines) -> Node:
    return lines.rate(
        "fund_growth_rate", "Fund growth rate", "The yearly return on the assets.", lines.basis.fund_growth
    )


def terminal_bonus(lines: ContractLines) -> Node:
    rate = lines.bonus("Terminal bonus")
    return lines.assumption(
        "terminal_bonus",
        "Terminal bonus rate",
        "percent",
        "The rate that terminal_bonus has in the benefit formulas.",
        rate,
    )


def _reversionary_bonuses(lines: ContractLines) -> tuple[Node, Node]:
    """Gives the bonuses that a death or a surrender is paid, and those at the end of the step."""
    method, vesting = lines.product.bonus_method, lines.product.bonus_vesting
    vests = lines.starts_year if vesting == "start of year" else lines.ends_year
    sum_assured, earlier = Amount("sum_assured"), lines.brought_forward(lines.ref("bonuses"))

    def rate(name: str, label: str, meaning: str) -> Node:
        return lines.where(vests).assumption(name, label, "percent", meaning, lines.bonus(label))

    bonus_rate = rate("bonus_rate", "Bonus rate", "Reversionary bonus.")
    if method == "simple":
        new = bonus_rate * sum_assured
    elif method == "compound":
        new = bonus_rate * (sum_assured + earlier)
    else:
        on_bonus = rate("bonus_on_bonus", "Bonus on bonus", "The rate on earlier bonuses.")
        new = bonus_rate * sum_assured + on_bonus * earlier
    new = lines.money("new_bonus", "New bonus", f"The {method} bonus that vests at the {vesting}.", new)
    meaning = f"Bonuses vested by the end of the {lines.period}."
    closing = lines.money("bonuses", "Bonuses", meaning, built_up("accrued_bonuses", earlier + new), ZERO)
    return closing if vesting == "start of year" else earlier, closing


def _interim_bonus(lines: ContractLines, vested: Node) -> Node:
    """It is calculated as the year's bonus would be, for the part of the year that has passed by the step's end."""
    source, method = lines.bonus("Interim bonus"), lines.product.bonus_method
    if not source or lines.product.bonus_vesting == "start of year":
        return BLANK
    rate = lines.assumption("interim_bonus_rate", "Interim bonus rate", "percent", "Per year.", source)
    bonus = rate * (Amount("sum_assured") + (vested if method == "compound" else BLANK))
    if method == "super-compound":
        meaning, source = "The rate on earlier bonuses.", lines.bonus("Bonus on bonus")
        on_bonus = lines.assumption("interim_bonus_on_bonus", "Interim bonus on bonus", "percent", meaning, source)
        bonus += when(rate > 0, on_bonus * vested, ZERO)
    passed = (STEP_IN_YEAR + 1) / lines.per_year if lines.per_year > 1 else ONE
    return lines.money(
        "interim_bonus",
        "Interim bonus",
        "The bonus added to a claim for the time since the last bonus vested.",
        bonus * passed,
    )


def with_annuity(timeline: Timeline) -> Timeline:
    """The insurer pays it, and not any fund."""
    lines, product, history = timeline.lines, timeline.lines.product, timeline.lines.product.history
    if not product.annuity:
        return timeline
    needed = ALWAYS if product.annuity_guarantee else PROJECTED  # a guarantee may have begun in the past
    annuity = lines.where(needed=needed).amount(
        "annuity", "Annuity a year", "The annual amount of the annuity.", product.annuity
    )
    payment = when(annuity_is_due(lines), annuity / product.annuity_payments_per_year, ZERO)
    payment = lines.money("annuity_payment", "Annuity payment", f"Paid in {product.annuity_timing}.", payment)
    if not product.annuity_guarantee:
        return replace(timeline, annuity=annuity, annuity_payment=payment)

    earlier = previous(lines.ref("annuity_steps"))
    may_start = history.step <= STEP if history and history.annuity_restarts else ALWAYS
    steps = when((earlier > 0) | ((annuity > 0) & may_start), earlier + 1, ZERO)
    steps = lines.working("annuity_steps", steps)
    years = lines.assumption("annuity_guarantee", "", "plain", "", product.annuity_guarantee)
    within = when((steps > 0) & (steps - 1 < apply("ROUND", years * lines.per_year, 6)), ONE, ZERO)
    meaning = "1 while the annuity is paid even after death."
    within = lines.add("within_guarantee", "Within guarantee", "whole", meaning, Frozen(within))
    return replace(timeline, annuity=annuity, annuity_payment=payment, within_guarantee=within)


def annuity_is_due(lines: ContractLines) -> Node:
    product = lines.product
    return starts_period(lines.per_year, product.annuity_payments_per_year, int(product.annuity_timing == "arrears"))
