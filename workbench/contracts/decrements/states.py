"""The rates of a contract on two lives or with states, and what follows from them in the same way for both."""

from collections.abc import Callable, Sequence
from functools import partial

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import certain_death, periods
from workbench.contracts.decrements import rates as given
from workbench.contracts.decrements.rates import OutcomeChances, title
from workbench.contracts.states.stages import STAY
from workbench.contracts.states.transitions import Transition, Transitions
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, all_of, greater_of, total, when
from workbench.formulas.steps import Ref
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.products import LIFE_1, LIFE_2


class StateRates:
    """Once death is certain for a life, or in a state, none of its other rates is needed."""

    def __init__(self, lines: ContractLines, transitions: Transitions) -> None:
        self.lines, self.transitions = lines.table("Rates"), transitions
        self.rows = transitions.rows
        self.during = [one for one in transitions.every if any(row.timing == "during" for row in self.rows(one))]
        self._given: dict[str, tuple[str, Sequence[Decrement]]] = {}
        self._forces: dict[str, Node] = {}

    def closed(self, who: str) -> Node:
        return certain_death(self.lines.basis, who)

    def add_death(self, subject: str, name: str, rows: Sequence[Decrement], who: str, life: int = 1) -> Node:
        lines = self.lines.for_state("" if self.lines.product.has_two_lives else who).about(subject)
        self._given[subject] = (name, rows)
        return given.death_rate(lines, rows, self.closed(who), life)

    def add(self, subject: str, rate: Node) -> None:
        meaning = "The yearly rate, after any age rating."
        self.lines.about(subject).probability("rate", given.rate_label(*self._given[subject]), meaning, rate)

    def add_moves(self, shown: Callable[[str, Node], Node] = lambda subject, rate: rate) -> None:
        """The yearly rate of each move and each cause. `shown` may change how a sheet shows it."""
        two_lives = self.lines.product.has_two_lives
        for transition in self.transitions.every:
            subject, rows = self.subject(transition), self.rows(transition)
            if subject in self._given or (two_lives and not transition.is_cause):
                continue
            name = title(transition.to) if subject == transition.to else self.transitions.label(transition).capitalize()
            if transition.to == DEATH:
                rate = self.add_death(subject, name, rows, transition.source)
            else:
                lives = (LIFE_1, LIFE_2) if two_lives else self.transitions.states
                closed = all_of(*map(self.closed, lives if transition.is_cause else [transition.source]))
                self._given[subject] = (name, rows)
                own = self.lines.for_state("" if subject == transition.to else transition.source).about(subject)
                rate = given.other_rate(own, given.rate_label(name, rows), rows, closed)
            self.add(subject, shown(subject, rate))

    def add_forces(self) -> None:
        for subject, (name, rows) in self._given.items():
            lines = self.lines.about(subject)
            force = given.for_each_row(rows, partial(_force, lines))
            meaning = f"The constant force over the {lines.period}."
            self._forces[subject] = lines.shown().probability("force", f"{name}: force", meaning, force)

    def subject(self, transition: Transition) -> str:
        """A cause has one rate for all states, unless that depends on the stay in each, or by the premium."""
        is_shared = transition.is_cause and not self.transitions.goes_by_state(transition)
        return transition.to if is_shared else transition.name

    def rate(self, transition: Transition) -> Ref:
        return self.lines.about(self.subject(transition)).ref("rate")

    def force(self, of: Transition | str) -> Node:
        return self._forces[of if isinstance(of, str) else self.subject(of)]

    def of_state(self, state: str) -> ContractLines:
        return self.lines.about(state).table(f"Chances, from {self.transitions.states[state].name}")

    def add_outcome(self, origin: str, outcome: str | Transition, chance: Node) -> Node:
        """The line for one way in which a step that starts in `origin` can turn out."""
        lines = self.of_state(origin)
        if isinstance(outcome, Transition):
            meaning = f"The expected number of these transitions in the {lines.period}."
            return lines.probability(f": {outcome.name}", self.transitions.label(outcome).capitalize(), meaning, chance)
        if outcome == STAY:
            return lines.probability(
                f": {STAY}", "Stays", "1 minus the probabilities of the other outcomes of the step.", chance
            )
        label = f"Ends {'back in' if outcome == origin else 'in'} {self.transitions.states[outcome].name}"
        return lines.probability(
            f": {outcome}",
            label,
            "The probability of moving to that state and being in it at the end of the step.",
            chance,
        )

    def at_end(self) -> tuple[dict[Transition, Node], dict[str, Node]]:
        """The causes that act at the end of a step take their shares in turn. Then the moves do."""
        shares: dict[Transition, Node] = {}
        kept: dict[str, Node] = dict.fromkeys(self.transitions.states, ONE)
        causes = [one for one in self.transitions.every if one.is_cause]
        moves = (one for one in self.transitions.every if any(row.timing != "during" for row in self.rows(one)))
        for transition in dict.fromkeys((*causes, *moves)):
            lines, rate = self.of_state(transition.source).about(transition.name), self.rate(transition)
            share = given.for_each_row(self.rows(transition), partial(given.share_at_end, lines, rate))
            meaning = (
                "The share that leaves in this way, of the policies that are in this state at the end of the "
                f"{lines.period}."
            )
            label, share = f"{title(transition.to)}, at the end", kept[transition.source] * share
            shares[transition] = lines.probability("share", label, meaning, share)
            kept[transition.source] -= shares[transition]
        for state, share in kept.items():
            if share != ONE:
                kept[state] = self.of_state(state).probability("kept", "Share left at the end", "The rest.", share)
        return shares, kept


def _force(lines: ContractLines, row: Decrement) -> Node:
    return given.force_in_part(lines, lines.ref("rate"), row) if row.timing == "during" else BLANK


def by_probabilities(rates: StateRates) -> dict[str, OutcomeChances]:
    """Annual probabilities say where a policy is a year later."""
    rates.add_moves()
    chances: dict[str, OutcomeChances] = {}
    for origin, state in rates.transitions.states.items():
        outcomes = chances[origin] = {}
        own, moves = [transition for transition in rates.during if transition.source == origin], []
        for transition in own:
            chance = given.for_each_row(rates.rows(transition), partial(_if_during, rates.rate(transition)))
            chance = when(rates.closed(origin), ZERO, chance) if transition.is_cause else chance
            outcome = transition if transition.ends_policy else transition.to
            moves.append(rates.add_outcome(origin, outcome, chance))
            outcomes[transition] = outcomes[outcome] = moves[-1]
        stay = outcomes[STAY] = rates.add_outcome(origin, STAY, greater_of(1 - total(*moves), 0))
        starts = sorted({row.from_year for transition in own for row in rates.rows(transition)})
        for first, years in zip(starts, periods(starts), strict=True):
            if rows := [row for one in own if (row := row_for(rates.rows(one), first)) and row.timing == "during"]:
                last = max(rows, key=lambda row: (row.kind != "independent", row.cell.row))
                given.at_most_one(rates.lines, stay, total(*moves), last, years, f" '{state.name}'")
    return chances


def _if_during(rate: Node, row: Decrement) -> Node:
    return rate if row.timing == "during" else BLANK
