"""Solvency II's risk margin: the cost of holding the SCR of each later year."""

import math

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.measures import discount_factor
from workbench.formulas.expressions import ZERO, Node, greater_of, lesser_of, ratio, when
from workbench.formulas.facts import STEP, STEPS
from workbench.formulas.states import over_states
from workbench.formulas.steps import Frozen, at_step, following, previous


def discount_a_year_on(lines: ContractLines, risk_free: Node) -> tuple[Node, Node]:
    """To the valuation date: from the start of each step, and from a year later. The last rate holds afterwards."""
    lines = lines.table("Risk margin")
    discount = discount_factor(lines, "risk_free_discount", risk_free, "Risk-free discount factor")
    if lines.per_year == 1:
        return previous(discount), discount
    last = STEP + lines.per_year - 1
    within = lesser_of(last, STEPS - 1)
    later = at_step(discount, within) / (1 + at_step(risk_free, within)) ** Frozen(greater_of(last - within, 0))
    return previous(discount), lines.probability(
        "discount_a_year_on",
        "The same, a year on",
        "The discount factor from one year after the start of the month.",
        later,
    )


def risk_margin(lines: ContractLines, scr: Node, discounts: tuple[Node, Node]) -> Node:
    """The risk margin for each policy in force at the start of the step. It is the same in every state."""
    lines, (cost, taper, floor) = lines.table("Risk margin"), lines.settings.regime
    in_force, (now, a_year_on) = lines.ref("in_force"), discounts
    meaning = "The SCR, multiplied by the probability of being in force, and discounted from one year later."
    held = lines.money("scr_value", "Value of the SCR", meaning, over_states(in_force * scr, lines.states) * a_year_on)
    if taper <= floor or taper == 1:
        value = _each_year(lines, "level", held, 1.0)
        value = value if taper == 1 else held + floor * (value - held)
    else:
        value = tapered = _each_year(lines, "tapered", held, taper)
        if floor:  # from some year on, the floor takes the taper's place
            years = math.ceil(math.log(floor) / math.log(taper))
            beyond = floor * _each_year(lines, "level", held, 1.0) - taper**years * tapered
            then = STEP + years * lines.per_year
            value += when(then < STEPS, at_step(beyond, lesser_of(then, STEPS - 1)), ZERO)
    margin = cost * ratio(value, over_states(in_force, lines.states) * now)
    return lines.money(
        "risk_margin", "Risk margin", f"For one policy in force at the start of the {lines.period}.", margin
    )


def _each_year(lines: ContractLines, name: str, held: Node, weight: float) -> Node:
    """The total of this step's figure and those whole years later. Each year multiplies the weight by `weight`."""
    later = following(lines.ref(f"{name}_scr"))
    for step in range(1, lines.per_year):
        later = following(lines.working(f"{name}_scr, {step} on", later))
    label, meaning = (
        f"Value of each year's SCR, {name}",
        "The total for this step and for each step that is a whole number of years later.",
    )
    return lines.money(f"{name}_scr", label, meaning, held + weight * later)
