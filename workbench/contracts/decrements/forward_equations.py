"""States of the user's own, at forces that are constant through a step: Kolmogorov's forward equations.

They are solved as a matrix. Where a policy can reach one other state at most, they also have a closed form, which a
sheet shows. With more states, the chances are its inputs.
"""

from collections.abc import Callable
from functools import cache, partial

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.decrements.rates import OutcomeChances
from workbench.contracts.decrements.states import StateRates
from workbench.contracts.states.stages import STAY
from workbench.contracts.states.transitions import Transition
from workbench.formulas.expressions import (
    BLANK,
    NEVER,
    ONE,
    ZERO,
    Node,
    Number,
    all_of,
    apply,
    greater_of,
    lesser_of,
    total,
    when,
)
from workbench.formulas.states import ByState, InState, Term, by_state, weighted
from workbench.formulas.steps import Frozen, Primitive

_AS_GOOD_AS_CERTAIN = 1e12  # and within reach of the matrix's series
_LARGEST = 100.0  # beyond this force, as when death is certain, the closed form for two states loses its digits
_CLOSE = 1e-5
_INPUT = Primitive(BLANK)


def by_forces(rates: StateRates) -> dict[str, OutcomeChances]:
    transitions, places = rates.transitions, {state: place for place, state in enumerate(rates.transitions.states)}
    closed_form = _ClosedForm(rates)
    rates.add_moves(closed_form.shown)
    rates.add_forces()

    size, forces = len(places), _forces(rates)
    generator = _generator(forces, places)
    entry = _solved(rates, rates.lines, generator)

    def ending_in(origin: str, state: str) -> Node:
        return entry(places[origin] * size + places[state])

    def time_in(origin: str, state: str) -> Node:
        return entry((size + places[origin]) * size + places[state])

    chances: dict[str, OutcomeChances] = {}
    for origin in places:
        closed_form.add_workings(origin)
        exact: OutcomeChances = {state: ending_in(origin, state) for state in transitions.entered_from(origin)}
        stay = ending_in(origin, origin)
        if origin in exact:  # it left and came back, and so starts its deferred period again
            stay = apply("EXP", generator[places[origin] * (size + 1)])
            exact[origin] = greater_of(exact[origin] - stay, 0)
        counted = (k for k in transitions.from_(origin) if k in forces and (k.ends_policy or transitions.costs(k)))
        exact |= {transition: time_in(origin, transition.source) * forces[transition] for transition in counted}
        chances[origin] = {
            outcome: rates.add_outcome(origin, outcome, Primitive(chance, closed_form.chance(origin, outcome)))
            for outcome, chance in exact.items()
        }
        others = (line for outcome, line in chances[origin].items() if isinstance(outcome, str) or outcome.ends_policy)
        chances[origin][STAY] = rates.add_outcome(origin, STAY, Primitive(stay, 1 - total(*others)))
    return chances


def _forces(rates: StateRates) -> dict[Transition, Node]:
    return {transition: lesser_of(rates.force(transition), _AS_GOOD_AS_CERTAIN) for transition in rates.during}


def _generator(forces: dict[Transition, Node], places: dict[str, int], copies: int = 1) -> list[Node]:
    """Row by row. Each copy of the states is a block on the diagonal."""
    size = copies * len(places)
    generator: list[Node] = [BLANK] * size**2
    for first in range(0, size, len(places)):
        for transition, force in forces.items():
            source = first + places[transition.source]
            generator[source * (size + 1)] -= force
            if not transition.ends_policy:
                generator[source * size + first + places[transition.to]] += force
    return generator


def moves_by_outcome(rates: StateRates) -> Callable[[Transition, str, str | Transition], Node]:
    """A move is counted by letting it also lead into a second copy of the states, and solving for both (Van Loan)."""
    places, forces = {state: place for place, state in enumerate(rates.transitions.states)}, _forces(rates)
    second, size = len(places), 2 * len(places)

    @cache
    def solved(move: Transition) -> Callable[[int], Node]:
        generator = _generator(forces, places, copies=2)
        generator[places[move.source] * size + second + places[move.to]] = forces[move]
        return _solved(rates, rates.lines.about(move.name), generator)

    def number(move: Transition, origin: str, outcome: str | Transition) -> Node:
        if isinstance(outcome, Transition):
            return solved(move)((size + places[origin]) * size + second + places[outcome.source]) * forces[outcome]
        if outcome == STAY and origin in rates.transitions.entered_from(origin):  # coming back is an outcome of its own
            return BLANK
        return solved(move)(places[origin] * size + second + places[origin if outcome == STAY else outcome])

    return number


def _solved(rates: StateRates, lines: ContractLines, generator: list[Node]) -> Callable[[int], Node]:
    """Gives any entry of the solution. Forces that differ by stage make a matrix for each."""
    takes_no_time = lines.part[0] == lines.part[1]
    if lines.states == 1 or takes_no_time or not any(map(rates.transitions.may_differ_by_stage, rates.during)):
        solved = lines.working("forward_equations", apply("forward equations", ByState(tuple(generator))))
        return partial(InState, solved)
    stages, (first, *others) = range(lines.states), generator
    if not any(map(rates.transitions.goes_by_stay, rates.during)):  # they may prove alike, and each stage needs its own
        first = when(by_state(Number(float(stage)) for stage in stages) >= 0, first, ZERO)
    solved = lines.working("forward_equations", apply("forward equations by stage", first, *others))
    return lambda place: weighted(solved, [[Term(ONE, place * len(stages) + stage)] for stage in stages], len(stages))


class _ClosedForm:
    def __init__(self, rates: StateRates) -> None:
        self.rates, self.reach = rates, rates.transitions.within_a_step
        self.holds = {origin: self._holds(origin) for origin in self.reach}

    def _line(self, state: str, name: str) -> Node:
        return self.rates.lines.about(state).ref(name)

    def _holds(self, origin: str) -> Node:
        reach = self.reach[origin]
        is_small = all_of(*(self._line(state, "force_of_leaving") < _LARGEST for state in reach if len(reach) > 1))
        return NEVER if len(reach) > 2 else Frozen(is_small)

    def _force(self, source: str, to: str | None = None) -> Node:
        return total(*(self.rates.force(k) for k in self.rates.during if k.source == source and to in (None, k.to)))

    def shown(self, subject: str, rate: Node) -> Node:
        """A rate is an input of a sheet only if every chance there would follow a change in it."""
        moved = {transition.source for transition in self.rates.during if self.rates.subject(transition) == subject}
        follows = all_of(*(self.holds[origin] for origin, reach in self.reach.items() if moved & set(reach)))
        return Primitive(rate, when(follows, rate, Frozen(rate)))

    def add_workings(self, origin: str) -> None:
        lines, (_, *others) = self.rates.of_state(origin), self.reach[origin]
        states = self.rates.transitions.states

        def add(name: str, label: str, meaning: str, expression: Node) -> Node:
            return lines.probability(name, label, meaning, when(self.holds[origin], expression))

        own = lines.ref("force_of_leaving")
        lines.add("force_of_leaving", "Force of leaving", "probability", "The sum of the forces.", self._force(origin))
        label, spent = (
            f"Time in {states[origin].name}",
            f"The share of the {lines.period} expected to be spent in that state.",
        )
        if not others:
            add(f"in {origin}", label, spent, apply("exposure", own))
        if len(others) != 1:
            return
        (other,) = others
        theirs, out = self._line(other, "force_of_leaving"), self._force(origin, other)
        spread = apply("SQRT", (own - theirs) ** 2 + 4 * out * self._force(other, origin))
        meaning = (
            "The probabilities of these two states are a sum of two exponential decays. The rates are the roots of "
            "their equations."
        )
        slow = add("slow", "Slower rate of decay", meaning, (own + theirs - spread) / 2)
        fast = add("fast", "Faster rate of decay", meaning, (own + theirs + spread) / 2)
        limit = when(fast.equals(0), 0.5, (apply("exposure", fast) - apply("EXP", -fast)) / fast)
        slope = when(fast - slow < _CLOSE, limit, (apply("exposure", slow) - apply("exposure", fast)) / (fast - slow))
        slope = add(
            "slope",
            f"Time in {states[other].name}, per unit of force",
            "The expected time in that state, divided by the force of transition into it.",
            slope,
        )
        add(f"in {other}", f"Time in {states[other].name}", spent, out * slope)
        add(f"in {origin}", label, spent, apply("exposure", fast) + (fast - own) * slope)

    def chance(self, origin: str, outcome: str | Transition) -> Node:
        """Those who end the step in a state are those who were in it or entered it, less those who left."""
        if self.holds[origin] == NEVER:
            return _INPUT
        if isinstance(outcome, Transition):
            chance = self._line(origin, f"in {outcome.source}") * self.rates.force(outcome)
        else:
            (source,) = (state for state in self.reach[origin] if state != outcome)
            leaving = self._line(outcome, "force_of_leaving")
            chance = self._line(origin, f"in {source}") * self._force(source, outcome)
            chance -= self._line(origin, f"in {outcome}") * leaving
            chance = apply("rate of", leaving) + chance if outcome == origin else chance
        return when(self.holds[origin], chance, _INPUT)
