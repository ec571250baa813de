"""What each type of contract declares: the way forward of a policy that stays in force, and the money that moves."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import built_up
from workbench.contracts.premiums import Premiums
from workbench.formulas.expressions import BLANK, ZERO, Node, total
from workbench.formulas.steps import previous

INSURER, FUND, OUTSIDE = "insurer", "fund", "outside"


class Transfer(NamedTuple):
    """Money that moves between two parties, for each policy in force at the start of a step."""

    amount: Node
    payer: str
    payee: str
    part: str  # of the NPV
    at_start: bool  # or else at the end of the step

    def to(self, party: str) -> Node:
        """What it brings to a party."""
        return self.amount if party == self.payee else -self.amount if party == self.payer else BLANK


@dataclass(frozen=True)
class Timeline:
    lines: ContractLines  # seeing the fund and the bonuses
    premiums: Premiums
    transfers: tuple[Transfer, ...] = ()
    invested_fund: Node = BLANK
    closing_bonuses: Node = BLANK
    bonus_interest: Node = BLANK
    annuity: Node = BLANK  # the annual amount
    annuity_payment: Node = BLANK
    within_guarantee: Node = BLANK

    def within(self, scope: str, **names: Node) -> "Timeline":
        """For cash flows that are declared again, perhaps with other meanings for some names."""
        return replace(self, lines=self.lines.within(scope).seeing(**names))

    @property
    def fund(self) -> Node:
        return self.lines.names["fund"]


class Fund:
    """A policy's fund through one step. Its balance, and the insurer's account, both follow from its transfers."""

    def __init__(self, lines: ContractLines, premiums: Premiums) -> None:
        self.premiums = premiums
        self.opening = lines.money("opening_fund", "Opening fund", "Brought forward.", previous(lines.ref("fund")))
        self.lines, self.balance = lines.seeing(opening_fund=self.opening, bonuses=BLANK), self.opening
        self.transfers: list[Transfer] = []
        self.invested: Node | None = None

    def move(self, name: str, label: str, meaning: str, amount: Node, payer: str, payee: str, part: str = "") -> Node:
        line = self.lines.money(name, label, meaning, amount)
        self.transfers.append(Transfer(line, payer, payee, part or "charges", at_start=self.invested is None))
        self.balance += self.transfers[-1].to(FUND)
        return line

    def charge(self, name: str, label: str, meaning: str, amount: Node) -> Node:
        return self.move(name, label, meaning, amount, FUND, INSURER)

    def subtotal(self, name: str, label: str, meaning: str) -> Node:
        self.balance = self.lines.money(name, label, meaning, self.balance)
        return self.balance

    def invest(self) -> Node:
        """Ends the start of the step."""
        self.invested = self.subtotal("invested_fund", "Fund invested", "After the premium and the first charges.")
        return self.invested

    def close(self) -> Node:
        meaning = f"At the end of the {self.lines.period}, before any benefit is paid."
        closing = built_up("current_fund", self.balance)
        self.balance = self.lines.shown().money("fund", "Closing fund", meaning, closing, ZERO)
        return self.balance

    def taken(self, part: str, *, at_start: bool) -> Node:
        """What has left the fund for the insurer, less what has come in."""
        chosen = (t for t in self.transfers if (t.part, t.at_start) == (part, at_start) and t.to(INSURER) != BLANK)
        return -total(*(transfer.to(FUND) for transfer in chosen))
