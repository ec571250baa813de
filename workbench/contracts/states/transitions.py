"""The moves that a policy can make between states, and what each pays."""

from collections.abc import Sequence
from typing import NamedTuple

from workbench.formulas.formula import Formula
from workbench.formulas.names import CALENDAR, YEARS_IN_STATE
from workbench.model.bases import DEATH, Basis, Decrement, OwnLine
from workbench.model.line_sheets import FUND
from workbench.model.products import BOTH, LIFE_1, LIFE_2, Product, move_name
from workbench.model.sheets import VOLUNTARY_EXITS

_CHOSEN = (*VOLUNTARY_EXITS, "surrendered", "lapsed", "withdrawn")


class Transition(NamedTuple):
    source: str
    to: str  # a state, death, or another cause of exit
    event: str  # what Expenses call it
    ends_policy: bool
    is_cause: bool = False  # it comes from Decrements

    @property
    def name(self) -> str:
        return move_name(self.source, self.to)

    @property
    def is_claim(self) -> bool:
        """Whether it befalls the life, unlike a surrender."""
        return self.to not in _CHOSEN


class Transitions:
    """Those of one product on one basis."""

    def __init__(self, product: Product, basis: Basis) -> None:
        self.product, self.basis, self.states = product, basis, product.states_projected
        if product.has_two_lives:
            pairs = [(BOTH, LIFE_2), (BOTH, LIFE_1), *((state, DEATH) for state in self.states if state != BOTH)]
        else:
            moves = (name.partition(">") for name in basis.transitions) if product.states else ()
            pairs = [(source, to) for source, _, to in moves]
        self.every = [
            Transition(source, to, DEATH if product.has_two_lives else to, to not in self.states)
            for source, to in pairs
        ]
        self.every += [
            Transition(source, cause, cause, ends_policy=True, is_cause=True)
            for source in self.states
            for cause, rows in basis.decrements.items()
            if (cause != DEATH or not product.states) and any(row.state in ("", source) for row in rows)
        ]
        # Annual probabilities say where a policy is a year later, so it makes one move at most.
        during = (row for rows in basis.transitions.values() for row in rows if row.timing == "during")
        self.by_probability = any(row.kind == "probability" for row in during)
        self.within_a_step = {state: [state] if self.by_probability else self.reachable(state) for state in self.states}

    def reachable(self, origin: str) -> list[str]:
        """The states in force that a policy can get to from this one, itself first."""
        states = [origin]
        for state in states:
            states += [k.to for k in self.every if k.source == state and not k.ends_policy and k.to not in states]
        return states

    def from_(self, origin: str) -> list[Transition]:
        """The moves that a policy can make in a step that it starts in this state."""
        return [transition for transition in self.every if transition.source in self.within_a_step[origin]]

    def entered_from(self, origin: str) -> list[str]:
        """The states in which it can end that step, having moved. Its own counts if a stay's length matters."""
        entered = dict.fromkeys(transition.to for transition in self.from_(origin) if not transition.ends_policy)
        is_timed = self.states[origin].deferred_period or self.states[origin].remembers
        return [state for state in entered if state != origin or is_timed]

    def rows(self, transition: Transition) -> Sequence[Decrement]:
        """The rates of a cause or a move. The deaths of two lives have those of the first life."""
        if transition.is_cause or self.product.has_two_lives:
            return self.basis.decrements.get(transition.event, ())
        return self.basis.transitions[transition.name]

    def goes_by_stay(self, transition: Transition) -> bool:
        return any(YEARS_IN_STATE in row.rate.variables for row in self.rows(transition))

    def goes_by_state(self, transition: Transition) -> bool:
        """Whether a name in its rate changes as soon as a policy enters another state."""
        by_premium = any(row.rate.variables & {"premium", "premium_due"} for row in self.rows(transition))
        return self.goes_by_stay(transition) or (by_premium and self._can_be_paid_up)

    @property
    def _can_be_paid_up(self) -> bool:
        return any(state.stops_premiums for state in self.states.values())

    def may_differ_by_stage(self, transition: Transition) -> bool:
        """Whether its rate may depend on where a step starts, as one that uses the fund of a paid-up policy does."""
        names = {name for row in self.rows(transition) for name in row.rate.variables} - CALENDAR
        return self.goes_by_stay(transition) or bool(names and (self._can_be_paid_up or self.basis.lines))

    def label(self, transition: Transition) -> str:
        names = {state.key: state.name for state in self.product.states} | {DEATH: "dead"}
        if transition.is_cause:
            cause = transition.to.replace("_", " ")
            return f"{cause} when {names[transition.source]}" if len(self.states) > 1 else cause
        if not self.product.has_two_lives:
            return f"{names[transition.source]} to {names[transition.to]}"
        if transition.source == BOTH:
            return f"life {1 if transition.to == LIFE_2 else 2} dies first"
        return f"life {1 if transition.source == LIFE_1 else 2} dies second"

    def subject(self, state: str, event: str = "") -> str:
        """What the lines of a state, or of an event in it, are about. A single life's one state is not named."""
        return ".".join(filter(None, (state if self.product.states else "", event)))

    def takes_fund(self, transition: Transition) -> bool:
        return (self.product.has_fund or bool(self.basis.lines_at(FUND))) and transition.ends_policy

    def time_of(self, transition: Transition) -> str:
        """The When of the user's lines that go with it. Of two lives, only the death that ends the policy is death."""
        return transition.event if transition.ends_policy else transition.to

    def lines(self, transition: Transition) -> list[OwnLine]:
        return [row for row in self.basis.lines_at(self.time_of(transition)) if row.state in ("", transition.source)]

    def benefit(self, transition: Transition) -> Formula | None:
        benefits = self.product.benefits
        is_claim = transition.is_cause or transition.to == DEATH or self.product.lives == "first death"
        return benefits.get(transition.name) or (benefits.get(transition.event) if is_claim else None)

    def benefit_subject(self, transition: Transition) -> str:
        """Moves that are paid alike share a line of the projection."""
        formula = self.benefit(transition)
        own = transition.name in self.product.benefits or (formula and formula.variables & {"reserve", YEARS_IN_STATE})
        is_apart = self.product.states and (own or not (formula or self.takes_fund(transition)))
        is_apart = is_apart or (self.time_of(transition) != transition.event and bool(self.lines(transition)))
        return transition.name if is_apart else transition.event

    def starts_a_stay(self, transition: Transition) -> bool:
        """Whether it is a move whose expenses fall even with no lump sum, such as the start of a sickness."""
        return not transition.ends_policy and transition.event != DEATH

    def costs(self, transition: Transition) -> bool:
        expenses = (expense for expense in self.basis.expenses if expense.goes_with(transition.event))
        has_expense = any(expense.on_every_exit or self.starts_a_stay(transition) for expense in expenses)
        return (
            bool(self.benefit(transition)) or self.takes_fund(transition) or has_expense or bool(self.lines(transition))
        )
