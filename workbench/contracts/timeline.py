"""What each type of contract declares: the way forward of a policy that stays in force, and the money that moves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import MATURES, built_up
from workbench.contracts.own_lines import Ledger, Transfer, ends, in_its_states
from workbench.contracts.payments.premiums import Premiums
from workbench.formulas.expressions import BLANK, NEVER, ZERO, Node, total
from workbench.model.line_sheets import FUND, INSURER


@dataclass(frozen=True)
class Timeline:
    lines: ContractLines  # seeing the fund and the bonuses
    premiums: Premiums
    transfers: tuple[Transfer, ...] = ()
    invested_fund: Node = BLANK
    closing_bonuses: Node = BLANK
    interim_bonus: Node = BLANK  # what a claim gets beyond the bonuses that have vested
    bonus_interest: Node = BLANK
    annuity: Node = BLANK  # the annual amount
    annuity_payment: Node = BLANK
    within_guarantee: Node = BLANK
    ends: Node = NEVER  # whether the product's Ends when holds

    def within(self, scope: str, **names: Node) -> "Timeline":
        """For cash flows that are declared again, perhaps with other meanings for some names."""
        return replace(self, lines=self.lines.within(scope).seeing(**names))

    @property
    def fund(self) -> Node:
        """All of the policy's funds, at the end of the step."""
        return self.lines.funds

    @property
    def matures(self) -> Node:
        return MATURES | self.ends


def closed(ledger: Ledger, premiums: Premiums, invested: Node) -> Timeline:
    """Once all the funds have their closing balances."""
    lines = ledger.lines
    lines.working("funds", lines.funds, lines.funds)
    return Timeline(lines, premiums, tuple(in_its_states(lines, ledger.transfers)), invested, ends=ends(lines))


class Fund:
    """A policy's fund through one step. Its balance, and the insurer's account, both follow from its transfers."""

    def __init__(self, lines: ContractLines, premiums: Premiums) -> None:
        self.premiums = premiums
        opening = lines.brought_forward(lines.ref("fund"))
        self.opening = lines.money("opening_fund", "Opening fund", "Brought forward.", opening)
        self.lines, self.balance = lines.seeing(opening_fund=self.opening, bonuses=BLANK), self.opening
        self.transfers: list[Transfer] = []
        self.invested: Node | None = None
        self.all_invested: Node = BLANK  # with the user's own funds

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
        self._own_rows(Ledger.start_of_step)
        self.invested = self.subtotal(
            "invested_fund", "Fund invested", "The fund after the premium and the charges at the start of the step."
        )
        self.all_invested = self.lines.seeing(fund=self.invested).funds
        return self.invested

    def _own_rows(self, take: Callable[[Ledger], None]) -> None:
        take(ledger := Ledger(self.lines.seeing(fund=self.balance), self.transfers))
        self.balance = ledger.lines.names["fund"]
        self.lines = replace(ledger.lines, names={n: line for n, line in ledger.lines.names.items() if n != "fund"})

    def close(self) -> Node:
        self._own_rows(Ledger.end_of_step)
        meaning = f"The fund at the end of the {self.lines.period}, before any benefit is paid."
        closing = built_up("current_fund", self.balance)
        self.balance = self.lines.shown().money("fund", "Closing fund", meaning, closing, ZERO)
        return self.balance

    def taken(self, part: str, *, at_start: bool) -> Node:
        """What has left the fund for the insurer, less what has come in. The user's own rows count as charges."""
        ours = (t for t in self.transfers if t.part == part and t.to(INSURER) != BLANK)
        own = (t for t in self.transfers if t.row and part == "charges")
        chosen = (t for t in (*ours, *own) if t.at_start == at_start)
        return -total(*(transfer.to(FUND) for transfer in chosen))
