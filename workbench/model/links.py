"""The moves that a policy can make between states, and what each pays."""

from collections.abc import Sequence
from typing import NamedTuple

from workbench.model.bases import DEATH, Basis, Decrement
from workbench.model.formula import Formula
from workbench.model.products import BOTH, LIFE_1, LIFE_2, Product, move_name


class Link(NamedTuple):
    source: str
    to: str  # a state, death, or another cause of exit
    event: str  # what Expenses call it
    ends_policy: bool
    is_cause: bool = False  # it comes from Decrements

    @property
    def name(self) -> str:
        return move_name(self.source, self.to)


class Links:
    """Those of one product on one basis."""

    def __init__(self, product: Product, basis: Basis) -> None:
        self.product, self.basis, self.states = product, basis, product.states_projected
        if product.has_two_lives:
            pairs = [(BOTH, LIFE_2), (BOTH, LIFE_1), *((state, DEATH) for state in self.states if state != BOTH)]
        else:
            moves = (name.partition(">") for name in basis.transitions) if product.states else ()
            pairs = [(source, to) for source, _, to in moves]
        self.every = [
            Link(source, to, DEATH if product.has_two_lives else to, to not in self.states) for source, to in pairs
        ]
        self.every += [
            Link(source, cause, cause, ends_policy=True, is_cause=True)
            for source in self.states
            for cause, rows in basis.decrements.items()
            if (cause != DEATH or not product.states) and any(row.state in ("", source) for row in rows)
        ]
        # Annual probabilities say where a policy is a year later, so it makes one move at most.
        self.by_probability = any(row.kind == "probability" for rows in basis.transitions.values() for row in rows)
        self.within_a_step = {state: [state] if self.by_probability else self.reachable(state) for state in self.states}

    def reachable(self, origin: str) -> list[str]:
        """The states in force that a policy can get to from this one, itself first."""
        found = [origin]
        for state in found:
            found += [k.to for k in self.every if k.source == state and not k.ends_policy and k.to not in found]
        return found

    def from_(self, origin: str) -> list[Link]:
        """The moves that a policy can make in a step that it starts in this state."""
        return [link for link in self.every if link.source in self.within_a_step[origin]]

    def entered_from(self, origin: str) -> list[str]:
        """The states in which it can end that step, having moved. Its own counts if a stay's length matters."""
        entered = dict.fromkeys(link.to for link in self.from_(origin) if not link.ends_policy)
        return [state for state in entered if state != origin or self.states[origin].deferred_period]

    def rows(self, link: Link) -> Sequence[Decrement]:
        """The rates of a cause or a move. The deaths of two lives have those of the first life."""
        if link.is_cause or self.product.has_two_lives:
            return self.basis.decrements.get(link.event, ())
        return self.basis.transitions[link.name]

    def label(self, link: Link) -> str:
        names = {state.key: state.name for state in self.product.states} | {DEATH: "dead"}
        if link.is_cause:
            cause = link.to.replace("_", " ")
            return f"{cause} when {names[link.source]}" if len(self.states) > 1 else cause
        if not self.product.has_two_lives:
            return f"{names[link.source]} to {names[link.to]}"
        if link.source == BOTH:
            return f"life {1 if link.to == LIFE_2 else 2} dies first"
        return f"life {1 if link.source == LIFE_1 else 2} dies second"

    def subject(self, state: str, event: str = "") -> str:
        """What the lines of a state, or of an event in it, are about. A single life's one state is not named."""
        return ".".join(filter(None, (state if self.product.states else "", event)))

    def takes_fund(self, link: Link) -> bool:
        return self.product.has_fund and link.ends_policy

    def benefit(self, link: Link) -> Formula | None:
        benefits = self.product.benefits
        is_claim = link.is_cause or link.to == DEATH or self.product.lives == "first death"
        return benefits.get(link.name) or (benefits.get(link.event) if is_claim else None)

    def benefit_subject(self, link: Link) -> str:
        """Moves that are paid alike share a line of the projection."""
        formula = self.benefit(link)
        own = link.name in self.product.benefits or (formula and "reserve" in formula.variables)
        return link.name if self.product.states and (own or not (formula or self.takes_fund(link))) else link.event

    def starts_a_stay(self, link: Link) -> bool:
        """Whether it is a move whose expenses fall even with no lump sum, such as the start of a sickness."""
        return not link.ends_policy and link.event != DEATH

    def costs(self, link: Link) -> bool:
        expenses = (expense for expense in self.basis.expenses if expense.goes_with(link.event))
        has_expense = any(expense.on_every_exit or self.starts_a_stay(link) for expense in expenses)
        return bool(self.benefit(link)) or self.takes_fund(link) or has_expense
