"""The numbers in force, the profit signature, and its value."""

from functools import cached_property
from typing import NamedTuple

from workbench.contracts.account import Account, expected_claims, in_first_state, net, per_policy_issued
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import OPENING_STATE, PAST
from workbench.contracts.capital.tax import tax_on
from workbench.contracts.cash_flows import CashFlows, Outcome
from workbench.formulas.expressions import ONE, ZERO, Node, any_of, is_nil, total, when
from workbench.formulas.facts import RUNNING, START, STEP
from workbench.formulas.states import Term, by_state, in_state, over_states, weighted
from workbench.formulas.steps import previous
from workbench.model.bases import DEATH
from workbench.model.line_sheets import INSURER
from workbench.model.products import LIFE_1, LIFE_2

# The parts of the NPV. Each is valued at the risk discount rate from when it is paid, and signed as it affects profit.
SOURCES = {
    "premiums": "Premiums",
    "allocation": "Allocated to funds",
    "charges": "Fund charges and margins",
    "expenses": "Expenses",
    "claims": "Claims",
    "interest": "Interest, net of discounting",
    "reserves": "Cost of reserves",
    "tax": "Tax",
}
DUST = 1e-6  # on a sheet, a smaller amount is rounding


class PartTerm(NamedTuple):
    """A term of a part of the NPV: number in force x factor x amount, added up over the steps and the states."""

    part: str
    factor: Node
    amount: Node


class Measures:
    def __init__(self, cash: CashFlows, account: Account) -> None:
        lines, states = cash.lines.table("Profit"), cash.lines.states
        shown, first = lines.shown(), lines.stages.labels[0]

        def add(name: str, label: str, meaning: str, expression: Node) -> Node:
            """A line whose expression also serves for a row at time 0."""
            return shown.money(name, label, meaning, expression, lines.at_time_zero(expression))

        meaning = (
            f"The profit per policy {f'in the state {first}' if first else 'in force'} at the start of the "
            f"{lines.period}."
        )
        vector = in_state(account.profit, 0)
        vector = add("profit_vector", f"Profit vector: {first}" if first else "Profit vector", meaning, vector)
        self.in_force, self.closing_in_force = _numbers_in_force(cash)
        signature = over_states(self.in_force * (account.profit if states > 1 else vector), states)
        self.signature = add("signature", "Profit signature", "Profit per policy issued.", signature)

        lines, shown = lines.table("Discounting"), shown.table("Discounting")
        wait = lines.until_issue(
            "growth_until_issue", "1 at the discount rate, at issue", lines.basis.risk_discount_rate
        )
        self.discount = discount_factor(lines, "discount_factor", _risk_discount_rate(lines), "Discount factor", wait)
        value = self.signature * self.discount
        self.present_value = value = add("present_value", "Present value", "The profit signature, discounted.", value)
        so_far, meaning = (
            previous(lines.ref("partial_npv")),
            "The partial NPV: the present value of the profits so far.",
        )
        npv = shown.money("partial_npv", "Cumulative NPV", meaning, so_far + value, lines.at_time_zero(value))
        self.partial_npv = npv
        # A cumulative NPV of zero counts only once some money has moved.
        has_moved = (npv > DUST) | (so_far < -DUST) | (previous(lines.ref("paid_back")) > 0)
        paid_back = when((npv >= -DUST) & has_moved, ONE, ZERO)
        at_issue = lines.at_time_zero(when(npv > DUST, ONE, ZERO))
        shown.add("paid_back", "Paid back", "whole", "1 where the cumulative NPV is not negative.", paid_back, at_issue)
        paying = over_states(self.in_force * cash.if_paying(ONE), states)
        meaning = "The premium x the probability that it is paid, discounted from the start of the step."
        value = cash.premiums.due * paying * previous(self.discount)
        at_start, at_end = (over_states(self.in_force * paid, states) for paid in _other_premiums(cash, account))
        value += at_start * previous(self.discount) + at_end * self.discount
        self.pv_premium = shown.money("pv_premium", "Present value of premium", meaning, value)
        self.gross_value = _gross_value(shown, account, self.discount) if account.ceded else None
        self.parts, self.profit, self._cash = self._parts(cash, account), account.profit, cash
        # After the death of a single life, the payments that are guaranteed are not counted as a policy in force.
        self.counted = over_states(self.in_force, states) if lines.product.states else in_state(self.in_force, 0)
        exits = [[o.probability for o in cash.outcomes if (o.state, o.to) == (state, None)] for state in range(states)]
        self.leaving = by_state(total(*chances) for chances in exits)

    @property
    def totalled(self) -> list[Node]:
        """What the totals of a run are made from."""
        parts = (node for term in self.parts for node in (term.factor, term.amount))
        return [self.signature, self.in_force, self.closing_in_force, self.leaving, self.profit, self.discount, *parts]

    @cached_property
    def exits(self) -> dict[str, tuple[Node, Node]]:
        """By what a policy is then counted as: the chance of leaving in a step, and the steps in which it can."""
        lines, ways = self._cash.lines, dict[str, list[Outcome]]()
        names = {state.key: state.name for state in lines.product.states} | {DEATH: "dead"}
        names |= {LIFE_1: "ended, life 1 alive", LIFE_2: "ended, life 2 alive"}
        for outcome in (outcome for outcome in self._cash.outcomes if outcome.to is None):
            ways.setdefault(names.get(outcome.ends_as, outcome.ends_as.replace("_", " ")), []).append(outcome)
        return {
            name: (
                weighted(self.in_force, [[Term(way.probability, way.state, way.state) for way in some]], lines.states),
                any_of(*(way.steps for way in some)),
            )
            for name, some in ways.items()
        }

    def _parts(self, cash: CashFlows, account: Account) -> list[PartTerm]:
        lines = cash.lines.within("parts")
        at_start = lines.working("at_start", previous(self.discount), self.discount)
        at_end = lines.working("at_end", self.discount, self.discount)
        # Cash held through the step earns the interest rate, while shareholders ask for the discount rate.
        gain = (1 + cash.interest) * self.discount - previous(self.discount)
        terms = [PartTerm(flow.part, at_start, flow.amount) for flow in account.at_start]
        for flow in account.at_end:
            terms.append(PartTerm(flow.part, at_end, flow.amount))
            for part, amount in flow.includes:
                terms += [PartTerm(flow.part, at_end, -amount), PartTerm(part, at_end, amount)]
        terms += [PartTerm(transfer.part, at_end, transfer.to(INSURER)) for transfer in account.after_profit]
        terms += [PartTerm(treaty.part, at_end, treaty.result) for treaty in account.ceded]
        terms += [
            PartTerm("interest", lines.working("gain", gain), net(account.at_start)),
            PartTerm("reserves", at_end, account.opening_reserve * (1 + cash.interest)),
            PartTerm("reserves", at_end, -account.expected_reserve),
            PartTerm("tax", at_end, -account.tax),
        ]
        return [term for term in terms if not is_nil(term.amount)]


def _gross_value(lines: ContractLines, account: Account, discount: Node) -> Node:
    """Each step's part of the NPV that there would be with no reinsurance."""
    profit, rate = per_policy_issued(lines, account.before_reinsurance), account.tax_rate
    is_carried = lines.settings.carries_losses and not is_nil(rate)
    value = (profit - tax_on(lines.about("gross"), profit, rate) if is_carried else profit * (1 - rate)) * discount
    meaning = "The present value of the profit after tax, without reinsurance."
    return lines.money("gross_value", "Present value, gross", meaning, value, lines.at_time_zero(value))


def _other_premiums(cash: CashFlows, account: Account) -> tuple[Node, Node]:
    """What the policyholder pays in by the user's own lines: at the start of the step, and as at its end."""
    transfers = [*cash.timeline.transfers, *account.after_profit]
    on_events = expected_claims(
        cash, lambda claim: total(*(t.premium for t in claim.payment.transfers)) * claim.accumulation
    )
    at_start, at_end = (total(*(t.premium for t in transfers if t.at_start == early)) for early in (True, False))
    return at_start, at_end + on_events


def _numbers_in_force(cash: CashFlows) -> tuple[Node, Node]:
    """The chance of being in each state, from the valuation date: at the start of each step, and at its end."""
    lines = cash.lines.for_each_state("Profit")
    closing = lines.working("closing_in_force", cash.arriving(lines.ref("in_force")))
    opening = when(STEP.equals(START), OPENING_STATE if lines.states > 1 else ONE, when(RUNNING, previous(closing)))
    at_issue = lines.at_time_zero(when(START.equals(0), in_first_state(lines, ONE), ZERO))
    label = "Chance" if lines.product.states else "Probability in force"
    where = "in this state" if lines.product.states else "in force"
    meaning = f"The probability of being {where} at the start of the {lines.period}, measured from the valuation date."
    return lines.probability("in_force", label, meaning, opening, at_issue), closing


def _risk_discount_rate(lines: ContractLines) -> Node:
    """One that is the same in every step is one figure, which the steps repeat."""
    formula, label = lines.basis.risk_discount_rate, "Risk discount rate"
    if formula is None or formula.variables or "sum_assured" in formula.columns:
        return lines.rate("discount_rate", label, "Per year.", formula)
    level = lines.panel("Inputs").add("level_discount_rate", label, "percent", "Per year.", lines.formula(formula))
    return lines.compounded("discount_rate", label, lines.add("discount_rate", label, "percent", "Per year.", level))


def discount_factor(lines: ContractLines, name: str, rate: Node, label: str = "", until_issue: Node = ONE) -> Node:
    meaning = "The discount factor from the end of the step to the valuation date."
    factor = when(PAST, ONE, previous(lines.ref(name)) / (1 + rate))
    return lines.probability(name, label, meaning, factor, ONE / until_issue)
