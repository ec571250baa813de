"""Premiums. They are the same on every basis."""

from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP, starts_period
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, Number, apply, lesser_of, ratio, when
from workbench.formulas.facts import STEP, STEPS
from workbench.formulas.states import by_state
from workbench.formulas.steps import Amount, Frozen, Given, at_step, previous

PREMIUM = Given("premium")  # the annual premium of year 1: as typed, as solved, or on trial
_WHOLE_LIFE = 1e6  # years


class Premiums(NamedTuple):
    steps: Node  # in which they are paid
    initial: Node
    annual: Node
    due: Node  # at the start of the step
    credited: Node  # to the policy: also where it is waived, but not once the policy is paid up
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
    # A tariff gives the first premium too, so that it follows whatever a study or a live sheet changes.
    amount = at_step(lines.ref("premium_payable"), ZERO) if product.has_tariff else PREMIUM
    initial = lines.panel("Inputs").shown().add("initial_premium", label, "money", meaning, amount, amount)
    rises = lines.starts_year & ~FIRST_STEP & paying & ~is_altered
    rising = lines.where(rises, needed=history.step < STEP if history else ALWAYS)  # past rises count too
    meaning = "The increase in the premium at this anniversary."
    increase = rising.assumption("premium_increase", "Premium increase", "percent", meaning, product.premium_increase)
    first = Number(history.initial_premium) if history else initial
    level: Node = ONE
    payable: Node = BLANK
    if product.premium_payable:
        own = lines.seeing(initial_premium=initial).where(paying, needed=ALWAYS)  # past premiums count too
        payable = own.amount(
            "premium_payable",
            "Premium payable",
            "The annual premium from the product's Premium payable formula.",
            product.premium_payable,
        )
        level = lines.working("premium_level", when(initial > 0, ratio(payable, initial), payable), ONE)
    elif increase != BLANK:
        level = when(paying, when(is_altered, ONE, previous(lines.ref("premium_level")) * (1 + increase)))
        level = lines.add(
            "premium_level",
            "Premium index",
            "factor",
            "This year's premium divided by the premium of year 1.",
            level,
            ONE,
        )
    else:
        lines.working("premium_level", ONE, ONE)
    annual = when(paying, payable if product.premium_payable else initial * level, ZERO)
    annual = lines.money("annual_premium", "Annual premium", "This year's annual premium.", annual)
    due = when(is_due, annual / product.premiums_per_year, ZERO)
    due = lines.money(
        "premium", "Premium due" if lines.per_year > 1 else "", "The premium paid at the start of the month.", due
    )
    earlier = when(
        is_altered, history.premiums_paid if history else 0, lines.brought_forward(lines.ref("premiums_paid"))
    )
    credited = _until_stopped(lines, due)
    # A paid-up state that does not remember has nothing that depends on the premiums paid.
    counted = credited if any(state.stops_premiums and state.remembers for state in product.states) else due
    paid = lines.money(
        "premiums_paid",
        "Premiums paid",
        "The total of the premiums so far, including this step's premium.",
        earlier + counted,
        ZERO,
    )

    instalment = when(paying & is_due, level / product.premiums_per_year, ZERO)
    names = {"premium": _until_stopped(lines, annual), "premium_due": credited}
    names |= {"initial_premium": first, "premiums_paid": paid}
    return Premiums(steps, initial, annual, due, credited, instalment, _as_charged(lines), names)


def _until_stopped(lines: ContractLines, premium: Node) -> Node:
    stopped = {state.key for state in lines.product.states if state.stops_premiums}
    return by_state(ZERO if stage.state in stopped else premium for stage in lines.stages.every)


def _as_charged(lines: ContractLines) -> Node:
    if not (rule := lines.product.premium_rule):
        return PREMIUM
    return at_step(lines.seeing(premium=PREMIUM, initial_premium=PREMIUM).formula(rule, FIRST_STEP), ZERO)
