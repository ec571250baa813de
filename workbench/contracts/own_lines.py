"""The user's own variables, cash flows and funds. Each row of the Lines sheet becomes a line like any of ours."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from workbench.contracts.assumptions import OWN_FUNDS, ContractLines
from workbench.contracts.calendar import AS_ISSUED, PAST, PROJECTED
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, greater_of, total, when
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Occasion
from workbench.formulas.names import CALENDAR, line_of, line_variable
from workbench.formulas.states import by_state
from workbench.model.bases import MATURITY, OwnLine
from workbench.model.line_sheets import AFTER_PROFIT, END, FUND, START
from workbench.problems import Cell

TABLE = "Your lines"
_HAS_ENDED = "(has ended)"
_DUST = 1e-6  # a fund that is overdrawn by less is only rounding


class Transfer(NamedTuple):
    """Money that moves between two parties, for each policy in force at the start of a step."""

    amount: Node
    payer: str
    payee: str
    part: str  # of the NPV
    at_start: bool  # or else at the end of the step
    row: OwnLine | None = None  # if it is the user's own

    def to(self, party: str) -> Node:
        """What it brings to a party."""
        return self.amount if party == self.payee else -self.amount if party == self.payer else BLANK

    @property
    def premium(self) -> Node:
        """What a policyholder pays in by one of the user's lines."""
        return self.amount if self.row and self.row.is_premium else BLANK


@dataclass
class Ledger:
    """Calculates rows from the top. A formula sees each fund's balance at that point."""

    lines: ContractLines
    transfers: list[Transfer] = field(default_factory=list)

    def take(self, time: str, only: Node = ALWAYS) -> None:
        for row in self.lines.basis.lines_at(time):
            self.work_out(row, only)

    def work_out(self, row: OwnLine, only: Node = ALWAYS) -> None:
        amount = self._declare(row, only)
        self.lines = self.lines.seeing(**{line_variable(row.key): amount})
        if row.payer:
            # An Opening is only for PREV to read. It is not money that moves in a row at time 0.
            self._move(row, self.lines.about(row.key).working("paid", amount) if row.opening else amount)

    def _declare(self, row: OwnLine, only: Node) -> Node:
        lines, is_masked = self.lines.for_state(row.state), row.state and row.when in (START, END, AFTER_PROFIT)
        applies = lines.only_in(row.state, ALWAYS) if is_masked else ALWAYS
        lines = lines.about(row.key).where(only, needed=PROJECTED & ~has_ended(lines) & applies).shown()
        lines = lines if row.when == AFTER_PROFIT else lines.table(TABLE)  # that stands in the account of each state
        value = amount_due(lines, "", row.name, row.formula, at_maturity=row.when == MATURITY)
        value = lines.only_in(row.state, value) if is_masked else value
        opening: Node = BLANK
        if row.key in lines.product.lines_read_later(lines.basis):
            opening = _opening(lines, row)
            value = when(PAST, opening, value)
        meaning = (
            f"From {_party(row.payer)} to {_party(row.payee)}."
            if row.payer
            else "This line is a variable, so it is not a cash flow."
        )
        return lines.add(
            "", row.name, "money" if row.payer else "", f"When: {_party(row.when)}. {meaning}", value, opening
        )

    def _move(self, row: OwnLine, amount: Node) -> None:
        transfer = Transfer(amount, row.payer, row.payee, row.part, row.when == START, row)
        names = {FUND: FUND} | {fund.key: line_variable(fund.key) for fund in self.lines.basis.lines_at(FUND)}
        moved = (party for party in (row.payer, row.payee) if party in names)
        self.see({names[party]: self.lines.names[names[party]] + transfer.to(party) for party in moved})
        self.transfers.append(transfer)

    def see(self, balances: dict[str, Node]) -> None:
        lines = self.lines.seeing(**balances)
        own = (lines.names[line_variable(fund.key)] for fund in lines.basis.lines_at(FUND))
        self.lines = lines.seeing(**{OWN_FUNDS: total(*own)})

    def subtotal(self, name: str, label: str, meaning: str) -> None:
        """Each of the user's funds, at the end of the `start` rows or of the `end` rows."""
        for fund in self.lines.basis.lines_at(FUND):
            lines, balance = self.lines.about(fund.key).table(TABLE), self.lines.names[line_variable(fund.key)]
            if name:
                line = lines.money(name, label.format(fund.name), meaning, balance)
            else:
                opening = _opening(lines, fund)
                line = lines.shown().money("", fund.name, meaning, when(PAST, opening, balance), opening)
                warn_if_negative(lines, line, fund.name, fund.cell)
            self.see({line_variable(fund.key): line})

    def start_of_step(self) -> None:
        self.take(START)
        self.subtotal("invested", "{}: invested", "The fund after the rows at the start of the step.")

    def end_of_step(self) -> None:
        self.take(END)
        self.subtotal("", "", f"The fund at the end of the {self.lines.period}, before any benefit is paid.")


def with_own_names(lines: ContractLines) -> ContractLines:
    """As the step begins: each fund at its opening balance, and the lines that are not yet declared."""
    rows, names = lines.basis.lines, dict[str, Node]()
    names |= {line_variable(row.key): lines.about(row.key).ref("") for row in rows if row.when in (START, END)}
    for fund in lines.basis.lines_at(FUND):
        own, meaning = lines.about(fund.key).table(TABLE), "Brought forward."
        opening = lines.brought_forward(own.ref(""))
        names[line_variable(fund.key)] = own.money("opening", f"{fund.name}: opening", meaning, opening)
    closing = {row.key: lines.about(row.key).ref("") for row in rows} | {
        name: lines.ref(name) for name in (FUND, "funds")
    }
    for steps, name in (line_of(variable) for variable in lines.product.variables(lines.basis)):
        if steps and name in closing:
            names[line_variable(name, steps)] = _earlier(lines.about(name), closing[name], steps)
    names |= {_HAS_ENDED: lines.brought_forward(lines.ref("ended")) > 0} if lines.product.ends_when else {}
    ledger = Ledger(lines)
    ledger.see(names)
    return ledger.lines


def _earlier(lines: ContractLines, line: Node, steps: int) -> Node:
    """Each step back has a line of its own, since a line can only see the step before."""
    for back in range(1, steps):
        before = lines.ref(f"{back} before")
        line = (
            before
            if before.key in lines.declared
            else lines.working(before.key.name, lines.brought_forward(line), line)
        )
    return lines.brought_forward(line)


def _opening(lines: ContractLines, row: OwnLine) -> Node:
    """A Policies column gives what has been built up, which a projection from issue leaves aside."""
    if row.opening is None:
        return ZERO
    value: Node = replace(lines.formula(row.opening, ALWAYS), is_live=row.opening.constant is None)
    value = when(AS_ISSUED, ZERO, value) if row.built_up_columns else value
    if row.opening.variables & CALENDAR:  # a study has given it its value in each past step
        return value
    meaning, lines = "Its value before the first projected step.", lines.panel("Inputs")
    return lines.add("at valuation", f"Opening: {row.name}", "", meaning, value, value)


def ends(lines: ContractLines) -> Node:
    """Whether the product's Ends when holds at the end of the step."""
    if not (formula := lines.product.ends_when):
        return NEVER
    lines = lines.table("Benefits").where(needed=PROJECTED & ~has_ended(lines))
    test = lines.value("ends_when", "Ends when", formula, is_amount=True)
    test = lines.add("ends_when", "Ends when", "plain", "The condition, at the end of the step.", test)
    holds = when(PAST | test.equals(0), ZERO, ONE)
    holds = lines.add("ends", "Ends", "whole", "1 if the policy matures at the end of this step.", holds)
    lines.working("ended", greater_of(lines.brought_forward(lines.ref("ended")), holds))
    return holds > 0


def amount_due(lines: ContractLines, name: str, label: str, formula: Formula | None, *, at_maturity: bool) -> Node:
    """With Ends when, any step may be the last. So what maturity would pay is a line of its own, in every step."""
    if not (at_maturity and lines.product.ends_when):
        return lines.value(name, label, formula, is_amount=True)
    each_step, meaning = (
        lines.where(needed=lines.needed & lines.only),
        "The amount that applies if the policy matures at the end of this step.",
    )
    return when(lines.only, each_step.amount(f"{name} if due".strip(), f"{label}, if due", meaning, formula))


def has_ended(lines: ContractLines) -> Node:
    """Before this step, on the timeline that the lines see."""
    return lines.names.get(_HAS_ENDED, NEVER)


def in_its_states(lines: ContractLines, transfers: Iterable[Transfer]) -> Iterable[Transfer]:
    """Money moves only while somebody is alive, and a row with a State moves it only there."""
    for transfer in transfers:
        state = transfer.row.state if transfer.row else ""
        applies = (stage.alive and state in ("", stage.state) for stage in lines.stages.every)
        yield transfer._replace(amount=by_state(transfer.amount if yes else BLANK for yes in applies))


def warn_if_negative(lines: ContractLines, fund: Node, name: str, cell: Cell) -> None:
    is_negative = (fund < -_DUST) & PROJECTED & ~has_ended(lines)
    lines.guard(fund, "warning", is_negative, cell, partial(_negative, lines, name), "negative fund", fund)


def _party(name: str) -> str:
    return name.replace("_", " ")


def _negative(lines: ContractLines, name: str, at: Occasion) -> tuple[str, str]:
    found = f"The fund '{name}' of policy {at.policy} is negative in year {at.year}{lines.in_stage(at.state)}: "
    found += f"its value is {at.figure:,.2f}."
    return found, "To take no more than the fund holds, use MIN. To end the policy instead, use Ends when in Products."
