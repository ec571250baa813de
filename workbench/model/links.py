"""The moves that a policy can make between states, and what each pays."""

from typing import NamedTuple

from workbench.model.bases import DEATH, Basis, Decrement, row_for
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
        self.product, self.basis, self.states = product, basis, product.states_in_force
        if product.has_two_lives:
            pairs = [(BOTH, LIFE_2), (BOTH, LIFE_1), *((state, DEATH) for state in self.states if state != BOTH)]
        else:
            pairs = [(source, to) for source, _, to in (name.partition(">") for name in basis.transitions)]
        self.every = [
            Link(source, to, DEATH if product.has_two_lives else to, to not in self.states) for source, to in pairs
        ]
        self.every += [
            Link(source, cause, cause, ends_policy=True, is_cause=True)
            for source in self.states
            for cause, rows in basis.decrements.items()
            if cause != DEATH and any(row.state in ("", source) for row in rows)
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

    def row(self, link: Link, year: int) -> Decrement | None:
        """The rate of a cause, or of a move between states of the user's own, if one holds in this year."""
        row = row_for(self.basis.decrements[link.to] if link.is_cause else self.basis.transitions[link.name], year)
        return row if row and row.state in ("", link.source) else None

    def timing(self, link: Link, year: int) -> str:
        """When in a step it acts; nothing if it does not in this year."""
        if self.product.has_two_lives and not link.is_cause:
            return "during"
        return row.timing if (row := self.row(link, year)) else ""

    def takes_fund(self, link: Link) -> bool:
        return self.product.has_fund and link.ends_policy

    def benefit(self, link: Link) -> Formula | None:
        benefits = self.product.benefits
        is_claim = link.is_cause or link.to == DEATH or self.product.lives == "first death"
        return benefits.get(link.name) or (benefits.get(link.event) if is_claim else None)

    def benefit_line(self, link: Link) -> str:
        """Moves that are paid alike share a line of the projection."""
        formula = self.benefit(link)
        own = link.name in self.product.benefits or (formula and "reserve" in formula.variables)
        return f"{link.name if own or not (formula or self.takes_fund(link)) else link.event}.benefit"

    def starts_a_stay(self, link: Link) -> bool:
        """Whether it is a move whose expenses fall even with no lump sum, such as the start of a sickness."""
        return not link.ends_policy and link.event != DEATH

    def costs(self, link: Link) -> bool:
        expenses = (expense for expense in self.basis.expenses if expense.goes_with(link.event))
        has_expense = any(expense.on_every_exit or self.starts_a_stay(link) for expense in expenses)
        return bool(self.benefit(link)) or self.takes_fund(link) or has_expense
