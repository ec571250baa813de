"""What a policy pays, with the expenses that go with it: on each move, at maturity, and as an annuity."""

from functools import partial
from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP, LAST_STEP, PROJECTED
from workbench.contracts.conventional import annuity_is_due
from workbench.contracts.decrements.rates import Chances, for_each_row, title
from workbench.contracts.own_lines import Ledger, Transfer, amount_due, has_ended
from workbench.contracts.payments.expenses import Expenses
from workbench.contracts.states.stages import GUARANTEED
from workbench.contracts.states.stays import share_of_deaths_paid
from workbench.contracts.states.transitions import Transition, Transitions
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import ALWAYS, BLANK, ONE, ZERO, Node, any_of, greater_of, is_nil, total, when
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Occasion
from workbench.formulas.states import in_state
from workbench.formulas.steps import Primitive
from workbench.model.bases import ANNUITY, DEATH, MATURITY
from workbench.model.line_sheets import INSURER
from workbench.model.products import State

_LATE_GUARANTEE = (
    "The annuity is deferred, is guaranteed, and changes on the first death. These three cannot be combined.",
    "Clear the guarantee.",
)


class Payment(NamedTuple):
    event: str
    benefit: Node  # the whole amount
    cost: Node  # to the insurer: the benefit, less any fund that goes towards it
    expense: Node
    transfers: tuple[Transfer, ...] = ()  # the user's own, for this event

    def in_stage(self, number: int) -> "Payment":
        """As for a policy that starts the step in that stage."""
        benefit, cost, expense = (in_state(amount, number) for amount in (self.benefit, self.cost, self.expense))
        transfers = tuple(transfer._replace(amount=in_state(transfer.amount, number)) for transfer in self.transfers)
        return Payment(self.event, benefit, cost, expense, transfers)

    @property
    def outgo(self) -> Node:
        return self.cost + self.expense - total(*(transfer.to(INSURER) for transfer in self.transfers))


def on_event(lines: ContractLines, time: str, only: Node = ALWAYS) -> Ledger:
    """The user's rows come first, so a benefit sees the funds that they leave."""
    ledger = Ledger(lines)
    ledger.take(time, only)
    return ledger


def _in(ledger: Ledger, state: str) -> tuple[Transfer, ...]:
    return tuple(transfer for transfer in ledger.transfers if transfer.row and transfer.row.state in ("", state))


class Maturities:
    """They come first, as `reserve` in the last step stands for the cost of maturity."""

    def __init__(
        self, lines: ContractLines, timeline: Timeline, transitions: Transitions, closing_reserve: Node
    ) -> None:
        self.benefits: dict[str, Node] = {}
        self.costs: dict[str, Node] = {}
        self.reserves_seen: dict[str, Node] = {}
        interim = BLANK if is_nil(timeline.interim_bonus) else when(lines.ends_year, ZERO, timeline.interim_bonus)
        lines = lines.table("Benefits").seeing(bonuses=timeline.closing_bonuses + interim)
        self.ledger = on_event(lines, MATURITY, timeline.matures)
        lines, fund = self.ledger.lines, self.ledger.lines.funds
        for name, state in transitions.states.items():
            formula = state.maturity_benefit or lines.product.benefits.get(MATURITY)
            own = lines.for_state(name).about(transitions.subject(name, MATURITY))
            own = own.where(timeline.matures, needed=PROJECTED & ~has_ended(lines))
            label = _in_state("Maturity benefit", lines, state)
            self.benefits[name] = _benefit(own, label, formula, fund, at_maturity=True)
            self.costs[name] = when(LAST_STEP, self.benefits[name] - fund)
            seen = lines.at_end_in(name, closing_reserve) + self.costs[name]
            meaning = (
                "The value of `reserve` in your formulas: the closing reserve, or the cost of maturity in the last "
                "step."
            )
            label = _in_state("Reserve, for formulas", lines, state)
            own = lines.about(transitions.subject(name))
            self.reserves_seen[name] = own.money("reserve_for_benefits", label, meaning, seen)


class Benefits:
    def __init__(
        self, timeline: Timeline, transitions: Transitions, chances: Chances, maturities: Maturities, expenses: Expenses
    ) -> None:
        self.lines = expenses.lines.table("Benefits")
        self.timeline, self.transitions, self.expenses = timeline, transitions, expenses
        self.maturities, self._ledgers = maturities, dict[str, Ledger]()
        self.on_moving = self._lump_sums(chances, maturities)
        paid = {
            name: benefit
            for name, benefit in maturities.benefits.items()
            if not is_nil(benefit) or _in(maturities.ledger, name)
        }
        self.at_maturity = {name: self._maturity(transitions.states[name], benefit) for name, benefit in paid.items()}
        self.annuities = self._annuities() if self.lines.product.pays_annuity else {}

    def _cost(self, benefit: Node, formula: Formula | None, ledger: Ledger) -> Node:
        """A policy that leaves is paid out of its fund, and a blank benefit is that fund."""
        cost = benefit - ledger.lines.funds
        return cost if formula else Primitive(ZERO, cost)

    def _lump_sums(self, chances: Chances, maturities: Maturities) -> dict[Transition, Payment]:
        transitions, payments = self.transitions, dict[Transition, Payment]()
        paid_alike: dict[str, list[Transition]] = {}
        for transition in filter(transitions.costs, transitions.every):
            paid_alike.setdefault(transitions.benefit_subject(transition), []).append(transition)
        for subject, alike in paid_alike.items():
            first, formula = alike[0], transitions.benefit(alike[0])
            ledger = self._ledger(first)
            lines = ledger.lines.about(subject).seeing(reserve=maturities.reserves_seen[first.source])
            lines = lines.for_state(first.source) if subject == first.name else lines
            if first.is_claim:
                lines = lines.seeing(bonuses=lines.names["bonuses"] + self.timeline.interim_bonus)
            ways = [way.get(transition, BLANK) for transition in alike for way in chances.during.values()]
            ways += [chances.at_end.get(transition, BLANK) for transition in alike]
            can_happen = (total(*ways) > 0) & PROJECTED & ~has_ended(lines)
            acts = any_of(*(for_each_row(transitions.rows(transition), lambda row: ALWAYS) for transition in alike))
            label = f"Benefit: {transitions.label(first)}" if subject == first.name else f"{title(first.event)} benefit"
            fund = lines.funds if transitions.takes_fund(first) else BLANK
            benefit = _benefit(lines.where(acts, needed=can_happen), label, formula, fund)
            if formula:
                is_negative = (benefit < -1e-9) & can_happen
                lines.guard(
                    benefit, "warning", is_negative, formula.cell, partial(_negative, formula), "negative", benefit
                )
            payments |= {transition: self._lump_sum(transition, benefit) for transition in alike}
        return payments

    def _ledger(self, transition: Transition) -> Ledger:
        if (time := self.transitions.time_of(transition)) not in self._ledgers:
            self._ledgers[time] = on_event(self.lines, time)
        return self._ledgers[time]

    def _lump_sum(self, transition: Transition, benefit: Node) -> Payment:
        transitions, event = self.transitions, transition.event
        named = (transition.name, transitions.label(transition)) if self.lines.product.states else _of_one_life(event)
        always = transitions.starts_a_stay(transition)
        source = transitions.states[transition.source]
        share = share_of_deaths_paid(self.lines, source) if event == DEATH and source.times_death else ONE
        expense = self.expenses.of_payment(*named, event, transition.source, benefit, always=always, share=share)
        ledger, takes_fund = self._ledger(transition), transitions.takes_fund(transition)
        cost = self._cost(benefit, transitions.benefit(transition), ledger) if takes_fund else benefit
        return Payment(event, benefit * share, cost * share, expense, _in(ledger, transition.source))

    def _expense(self, event: str, state: str, name: str, benefit: Node) -> Node:
        named = (self.transitions.subject(state, event), f"{event} when {name}") if self.lines.product.states else None
        return self.expenses.of_payment(*named or _of_one_life(event), event, state, benefit)

    def _maturity(self, state: State, benefit: Node) -> Payment:
        formula, ledger = state.maturity_benefit or self.lines.product.benefits.get(MATURITY), self.maturities.ledger
        cost = when(self.timeline.matures, self._cost(benefit, formula, ledger))
        expense = self._expense(MATURITY, state.key, state.name, benefit)
        return Payment(MATURITY, benefit, cost, expense, _in(ledger, state.key))

    def _annuities(self) -> dict[str, Payment]:
        """By the state in which each is paid. Within a guarantee, the full annuity is paid whoever has died."""
        product, timeline, payments = self.lines.product, self.timeline, dict[str, Payment]()
        guaranteed = timeline.annuity_payment * timeline.within_guarantee
        for name, state in self.transitions.states.items():
            paid, lines = timeline.annuity_payment, self.lines.for_state(name).about(name)
            if formula := state.annuity or (product.annuity if product.states and lines.is_timed else None):
                annual = lines.amount(
                    "annuity", f"Annuity a year: {state.name}", "The annual amount of the annuity.", formula
                )
                paid = annual / product.annuity_payments_per_year
                paid = when(annuity_is_due(lines), paid if is_nil(guaranteed) else greater_of(paid, guaranteed), ZERO)
                meaning = f"Paid in {product.annuity_timing}."
                paid = lines.money("annuity_payment", f"Annuity payment: {state.name}", meaning, paid)
            elif product.states:
                paid = lines.working("annuity_payment", paid)
            payments[name] = Payment(ANNUITY, paid, paid, self._expense(ANNUITY, name, state.name, paid))
        if product.annuity_guarantee and product.annuity:
            lines, meaning = self.lines.about(GUARANTEED), "The payment that is made even if no life is alive."
            paid = lines.money("annuity_payment", "Annuity payment: guaranteed", meaning, guaranteed)
            subject, of_state = f"{GUARANTEED}.{ANNUITY}", GUARANTEED if product.states else ""
            expense = self.expenses.of_payment(subject, "guaranteed annuity", ANNUITY, of_state, paid)
            payments[GUARANTEED] = Payment(ANNUITY, paid, paid, expense)
            if any(state.annuity for state in product.states):
                is_deferred = FIRST_STEP & (timeline.annuity <= 0)
                lines.guard(paid, "problem", is_deferred, product.annuity_guarantee.cell, lambda at: _LATE_GUARANTEE)
        return payments


def _in_state(label: str, lines: ContractLines, state: State) -> str:
    return f"{label}: {state.name}" if lines.product.states else label


def _of_one_life(event: str) -> tuple[str, str]:
    return event, f"{title(event).lower()} payment"


def _benefit(
    lines: ContractLines, label: str, formula: Formula | None, fund: Node, *, at_maturity: bool = False
) -> Node:
    if formula:
        amount = amount_due(lines, "benefit", label, formula, at_maturity=at_maturity)
        return lines.money("benefit", label, "The total amount paid.", amount)
    return lines.money("benefit", label, "The fund.", when(lines.only, fund))


def _negative(formula: Formula, at: Occasion) -> tuple[str, str]:
    found = f"{formula.field.name} is negative for policy {at.policy} in year {at.year}, so it is paid to the insurer"
    advice = "Check that its rates are percentages. For a minimum of zero, use MAX(0, ...)."
    return f"{found}: '{formula.text}' equals {at.figure:,.6g}.", advice
