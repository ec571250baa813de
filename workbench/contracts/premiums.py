"""Premiums. They are the same on every basis."""

from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP, starts_period
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, Number, apply, lesser_of, when
from workbench.formulas.facts import STEP, STEPS
from workbench.formulas.steps import Amount, Frozen, Given, at_step, previous

PREMIUM = Given("premium")  # the annual premium of year 1: as typed, as solved, or on trial
_WHOLE_LIFE = 1e6  # years


class Premiums(NamedTuple):
    steps: Node  # in which they are paid
    annual: Node
    due: Node  # at the start of the step
    instalment: Node  # what is due, for an annual premium of 1 in year 1
    as_charged: Node  # what the Premium rule makes of a premium that was solved for
    names: dict[str, Node]


def premiums(lines: ContractLines) -> Premiums:
    product, history = lines.product, lines.product.history
    single = product.premium_frequency == "single"
    years = ONE if single else Frozen(Amount("premium_term", _WHOLE_LIFE))
    steps = lesser_of(apply("ROUND", years * lines.per_year, 0), STEPS)
    paying, is_due = steps > STEP, starts_period(lines.per_year, product.premiums_per_year)
    # An altered policy starts again from its new premium, and keeps what it has paid.
    is_altered = STEP.equals(history.step) if history else NEVER

    label, meaning = "Single premium" if single else "Annual premium", "The premium of the first year."
    initial = lines.panel("Inputs").shown().add("initial_premium", label, "money", meaning, PREMIUM)
    rises = lines.starts_year & ~FIRST_STEP & paying & ~is_altered
    rising = lines.where(rises, needed=history.step < STEP if history else ALWAYS)  # past rises count too
    meaning = "The rise in the premium at this anniversary."
    increase = rising.assumption("premium_increase", "Premium increase", "percent", meaning, product.premium_increase)
    level: Node = ONE
    if increase != BLANK:
        level = when(paying, when(is_altered, ONE, previous(lines.ref("premium_level")) * (1 + increase)))
        level = lines.add("premium_level", "Premium index", "factor", "The premium against year 1's.", level, ONE)
    else:
        lines.working("premium_level", ONE, ONE)
    annual = when(paying, initial * level, ZERO)
    annual = lines.money("annual_premium", "Annual premium", "This year's annual premium.", annual)
    due = when(is_due, annual / product.premiums_per_year, ZERO)
    due = lines.money("premium", "Premium due" if lines.per_year > 1 else "", "Paid at the start of the month.", due)
    earlier = when(is_altered, history.premiums_paid if history else 0, previous(lines.ref("premiums_paid")))
    paid = lines.money("premiums_paid", "Premiums paid", "All so far, including this one.", earlier + due, ZERO)

    first = Number(history.initial_premium) if history else initial
    instalment = when(paying & is_due, level / product.premiums_per_year, ZERO)
    names = {"premium": annual, "initial_premium": first, "premiums_paid": paid}
    return Premiums(steps, annual, due, instalment, _as_charged(lines), names)


def _as_charged(lines: ContractLines) -> Node:
    if not (rule := lines.product.premium_rule):
        return PREMIUM
    return at_step(lines.seeing(premium=PREMIUM, initial_premium=PREMIUM).formula(rule, FIRST_STEP), ZERO)
