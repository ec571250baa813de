"""Two lives, at forces that are constant through a step. Both can die in one step.

A common shock takes both at once, and each counts as the first to die in half of the cases.
"""

from workbench.contracts.decrements.rates import OutcomeChances
from workbench.contracts.decrements.states import StateRates
from workbench.contracts.states.stages import STAY
from workbench.formulas.expressions import Node, apply, greater_of, lesser_of, ratio, total
from workbench.formulas.facts import DURATION
from workbench.formulas.steps import Amount, Frozen
from workbench.model.bases import DEATH
from workbench.model.products import BOTH, LIFE_1, LIFE_2

_OTHER = {LIFE_1: LIFE_2, LIFE_2: LIFE_1}


def two_lives(rates: StateRates) -> dict[str, OutcomeChances]:
    lines, states = rates.lines, rates.transitions.states
    age = Frozen(Amount("entry_age_2")) + DURATION
    lines.shown().add("age_2", "Age of life 2", "plain", "The age at the last anniversary.", age)
    rates.add(LIFE_1, rates.add_death(LIFE_1, "Death of life 1", lines.basis.decrements.get(DEATH, ()), LIFE_1))
    rates.add(LIFE_2, rates.add_death(LIFE_2, "Death of life 2", lines.basis.mortality_2, LIFE_2, life=2))
    rates.add_moves()
    shock = lines.assumption(
        "common_shock",
        "Common shock",
        "probability",
        "The yearly force of an event that kills both lives at once.",
        lines.basis.common_shock,
    )
    shock = shock / lines.per_year * (lines.part[1] - lines.part[0])
    rates.add_forces()

    dying = {who: rates.force(who) for who in _OTHER}
    lapsing = {s: total(*(rates.force(k) for k in rates.during if k.is_cause and k.source == s)) for s in states}
    leaving: dict[str, Node] = {}
    spent: dict[str, Node] = {}
    chances: dict[str, OutcomeChances] = {}
    for state in states:
        own, deaths = rates.of_state(state), total(*dying.values()) if state == BOTH else dying[state]
        force = deaths + shock + lapsing[state]
        leaving[state] = own.probability("force_of_leaving", "Force of leaving", "The sum of the forces.", force)
        meaning = f"The share of the {lines.period} that a policy is expected to spend in this state."
        spent[state] = own.probability("exposure", "Time in state", meaning, apply("exposure", leaving[state]))
        chances[state] = {}
        for transition in (transition for transition in rates.during if transition.source == state):
            if transition.is_cause:
                force = rates.force(transition)
            else:
                force = dying[state] + shock if transition.to == DEATH else dying[_OTHER[transition.to]] + shock / 2
            chances[state][transition] = rates.add_outcome(state, transition, force * spent[state])

    for who in (who for who in _OTHER if who in states):
        first_death, gap = dying[_OTHER[who]], dying[_OTHER[who]]
        if lapsing[BOTH] != lapsing[who]:
            gap = apply("ABS", first_death + lapsing[BOTH] - lapsing[who])
        label, meaning = f"Fall in force, to {states[who].name}", "The difference between the two forces of leaving."
        gap = rates.of_state(BOTH).about(who).probability("gap", label, meaning, gap)
        survives = first_death * apply("EXP", -lesser_of(leaving[BOTH], leaving[who])) * apply("exposure", gap)
        survives = chances[BOTH][who] = rates.add_outcome(BOTH, who, survives)
        leaves_too = greater_of(first_death * spent[BOTH] - survives, 0)
        for transition in (transition for transition in rates.during if transition.source == who):
            force = rates.force(transition) if transition.is_cause else dying[who] + shock
            second = leaves_too * ratio(force, leaving[who])
            second = second if transition.is_cause else second + shock / 2 * spent[BOTH]
            chances[BOTH][transition] = rates.add_outcome(BOTH, transition, second)
    for state in states:
        chances[state] = {STAY: rates.add_outcome(state, STAY, apply("EXP", -leaving[state]))} | chances[state]
    return chances
