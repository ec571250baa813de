"""A step's cash flows for each outcome of the step. The recursion itself needs only their expected value."""

from collections.abc import Sequence
from typing import NamedTuple

from workbench.contracts.account import in_first_state, transfers
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP
from workbench.contracts.cash_flows import MATURED, CashFlows, Claim, Outcome
from workbench.contracts.values.moves import lump_sums
from workbench.formulas.expressions import BLANK, ONE, Node, total, when
from workbench.formulas.facts import Varies
from workbench.formulas.states import in_state
from workbench.formulas.steps import Given
from workbench.model.bases import DEATH, MATURITY

_YEARLY = Varies.BY_POLICY | Varies.BY_YEAR
# From Experience. An actual amount per policy is for a whole year, so it is left to whoever adds the year up.
EXPENSES_ARE_KNOWN, SHARE_OF_PREMIUM = Given("expenses are known", _YEARLY), Given("expenses on premium", _YEARLY)
CLAIM_EXPENSE_IS_KNOWN, CLAIM_EXPENSE = Given("claim expense is known", _YEARLY), Given("claim expense", _YEARLY)


class Survivors(NamedTuple):
    chance: Node  # of staying in the first state
    left: Node  # for them in all, once the others have been paid or reserved for
    own: Node  # what one of them has, before any sharing


class OutcomeCash:
    """Its `expenses` are "all" that are expected, only the "running" ones, or the "actual" ones where known."""

    def __init__(self, lines: ContractLines, cash: CashFlows, premium: Node | None = None, *, expenses: str = "all"):
        self.cash, self.actual, self.growth = cash, expenses == "actual", 1 + cash.interest
        premium = cash.if_paying(cash.premiums.due) if premium is None else premium
        spent = cash.expenses
        if expenses != "running":
            spent += in_first_state(lines, when(FIRST_STEP, cash.initial_expenses))
        if self.actual:
            spent = when(EXPENSES_ARE_KNOWN > 0, SHARE_OF_PREMIUM * premium, spent)
        self.expenses = lines.working("outcome_expenses", spent)
        at_start = premium + total(*transfers(cash, at_start=True).values()) - self.expenses - cash.annuity_in_advance
        self.sure = lines.working("sure", at_start * self.growth + total(*transfers(cash, at_start=False).values()))

    @property
    def of_first_state(self) -> list[Outcome]:
        """The outcomes from the first state. The first outcome is to stay in that state."""
        return [outcome for outcome in self.cash.outcomes if outcome.state == 0]

    def left(self, outcome: Outcome) -> Node:
        """The step's cash flows accumulated to its end, given this outcome, before any reserve."""
        return in_state(self.sure, outcome.state) - self.claimed(outcome)

    def claimed(self, outcome: Outcome) -> Node:
        on_moving = (number * self._outgo(claim) for number, claim in lump_sums(self.cash, outcome))
        return total(*map(self._outgo, outcome.claims), *on_moving)

    def _outgo(self, claim: Claim) -> Node:
        payment = claim.payment
        if self.actual and payment.event == DEATH:
            payment = payment._replace(expense=when(CLAIM_EXPENSE_IS_KNOWN > 0, CLAIM_EXPENSE, payment.expense))
        return claim._replace(payment=payment).outgo

    def among_survivors(self, opening: Node, values: Node, weights: Sequence[Node] = ()) -> Survivors:
        """The equation run forwards, before maturity. Those who reach another state take its `values` with them.

        `weights` multiply the chances of the outcomes.
        """
        (stay, *others), grown = self.of_first_state, opening * self.growth
        weight, *other_weights = weights or [ONE] * (1 + len(others))
        maturing: Node = BLANK
        if others and others[0].ends_as == MATURED:  # they have survived too
            maturing = others.pop(0).probability * other_weights.pop(0)
        before_maturity = stay._replace(claims=tuple(c for c in stay.claims if c.payment.event != MATURITY))
        chance, own = stay.probability * weight + maturing, grown + self.left(before_maturity)
        chances = [other.probability * weight for other, weight in zip(others, other_weights, strict=True)]
        gains = (self.left(o) if o.to is None else self.left(o) - in_state(values, o.to) for o in others)
        from_others = total(*(share * gain for share, gain in zip(chances, gains, strict=True)))
        return Survivors(chance, chance * own + total(*chances) * grown + from_others, own)
