"""Policy values by each method, and the reserves that the profit test holds."""

from typing import NamedTuple

from workbench.contracts.account import flows_at_end, flows_at_start, net, solved_backwards
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import BLANK, NEVER, ZERO, Node, Number, apply, greater_of, is_nil, ratio, when
from workbench.formulas.facts import CONTINUES, DURATION, START
from workbench.formulas.lines import Occasion
from workbench.formulas.states import in_state
from workbench.formulas.steps import Given, Shift, Solved, at_step, following

_NET = ("net premium", "full preliminary term")
_PANEL = "Net premium, on the reserving basis"
_AT_ISSUE = Number(-1.0)


class NetPremium(NamedTuple):
    """The annual amount, in year-1 terms, that makes a policy value zero."""

    line: Node
    given: Given  # what the line is where it has to be solved for, or was fixed at issue
    value: Node  # that it makes zero
    exists: Node


class PolicyValues:
    """The equation solved backwards, on the basis of a timeline."""

    def __init__(self, cash: CashFlows, lines: ContractLines, method: str) -> None:
        self.cash, self.method, self.lines = cash, method, lines.table_for_each_state("Policy values")
        self.net_premiums: list[NetPremium] = []  # in the order in which they can be solved for
        self.is_linear = not lines.product.sees_reserves(lines.basis)
        lines, is_net = self.lines, method in _NET
        self._renews = cash.premiums.steps > lines.per_year if method == "full preliminary term" else NEVER
        self._is_first_premium = DURATION.equals(0) | ~self._renews

        due = cash.premiums.due
        if is_net:
            later = lines.ref("later_net_premium") if self._renews != NEVER else BLANK
            due = when(self._is_first_premium, lines.ref("net_premium"), later) * cash.premiums.instalment
        label = "Net premium due" if is_net else "Premium"
        self.premium = lines.money(
            "valuation_premium", label, "The premium received at the start of the step.", cash.if_paying(due)
        )
        self._others = net(flows_at_start(lines, cash, initial_expenses=False))
        self.at_start, self.at_end = self.premium + self._others, net(flows_at_end(lines, cash))
        if is_net:
            self._add_net_premiums()
        meaning = f"The reserve at the start of the {lines.period} that leaves no profit on this basis."
        about = ("Opening policy value", "money", meaning)
        self.closing = self._backwards("policy_value", about, self.at_start, self.at_end)
        self.opening = lines.ref("opening_policy_value")

    def _backwards(self, name: str, about: tuple[str, str, str], at_start: Node, at_end: Node = BLANK) -> Node:
        """The line `opening_<name>` is the value at the start of each step. The line `name` is that at its end."""
        opening = self.lines.ref(f"opening_{name}")
        closing = self.lines.working(name, following(opening), Shift(opening, 1))
        value = solved_backwards(self.cash, at_start, at_end, closing)
        self.lines.add(opening.key.name, *about, greater_of(value, 0) if self.method == "zeroised" else value)
        return closing

    def _add_net_premiums(self) -> None:
        """Full preliminary term has two: a later one that makes the value zero after a year, and one for that year."""
        lines, renews, has_two = self.lines, self._renews, self._renews != NEVER
        renewal = Number(lines.per_year - 1.0)

        def at(step: Node, closing: Node) -> Node:
            return at_step(in_state(closing, 0), step)

        first = later = None
        if self.is_linear:  # the value is that of the benefits, less each premium x its annuity
            about = (
                "Value of benefits",
                "money",
                f"The expected present value of future benefits, at the start of the {lines.period}.",
            )
            benefits = self._backwards("value_of_benefits", about, self._others, self.at_end)
            annuity = self._annuity("annuity_factor", "first-year " if has_two else "", self._is_first_premium)
            unmet = at(_AT_ISSUE, benefits)
            if has_two:
                later_annuity = self._annuity("later_annuity_factor", "later ", ~self._is_first_premium)
                later = ratio(at(renewal, benefits), at(renewal, later_annuity))
                unmet -= when(renews, lines.ref("later_net_premium") * at(_AT_ISSUE, later_annuity))
            first = ratio(unmet, at(_AT_ISSUE, annuity))
        value, paying = lines.ref("policy_value"), self.cash.premiums.steps > 0
        label = "Net premium, year 1" if has_two else "Net premium"
        self._add_net_premium("net_premium", label, first, at(_AT_ISSUE, value), paying)
        if has_two:
            self._add_net_premium("later_net_premium", "Net premium, later years", later, at(renewal, value), renews)

    def _annuity(self, name: str, which: str, counts: Node) -> Node:
        about = (
            f"Value of {which}premiums of 1",
            "factor",
            f"The expected present value of future {which}premiums of 1 a year.",
        )
        instalment = self.cash.if_paying(when(counts, self.cash.premiums.instalment, ZERO))
        return self._backwards(name, about, -instalment)

    def _add_net_premium(self, name: str, label: str, closed_form: Node | None, value: Node, exists: Node) -> None:
        lines = self.lines.panel(_PANEL)
        given = Given(lines.ref(name).key)
        amount = given if closed_form is None else when(START > 0, given, closed_form)
        label = label if closed_form else f"{label} (solved)"
        line = lines.money(name, label, "The net premium that makes the policy value zero.", amount)
        self.net_premiums.insert(0, NetPremium(line, given, value, exists))
        if closed_form is None:
            label = "Policy value at issue" if name == "net_premium" else "Policy value after a year"
            meaning = "Use Goal Seek on the net premium above to make this cell zero."
            gap = when(START.equals(0) & exists, value)
            lines.shown().money(f"{name}_gap", label, meaning, gap)


def seeing_themselves(timeline: Timeline, method: str) -> PolicyValues:
    """Policy values whose benefits, if they use the reserve, use these values."""
    lines, product = timeline.lines, timeline.lines.product
    opening = _own_opening_reserve(lines.table("Benefits")) if product.uses("opening_reserve", lines.basis) else BLANK
    closing = as_held(lines, lines.ref("policy_value")) if product.sees_reserves(lines.basis) else BLANK
    return PolicyValues(CashFlows(timeline, opening, closing, is_net=method in _NET), lines, method)


def _own_opening_reserve(lines: ContractLines) -> Node:
    def message(at: Occasion) -> tuple[str, str]:
        found = (
            f"For '{lines.product.name}' in year {at.year}, no opening reserve is consistent with the benefit that "
            "uses it."
        )
        return found, "Use reserve instead of opening_reserve."

    held = as_held(lines, in_state(lines.ref("opening_policy_value"), 0))
    meaning = "The value of `opening_reserve` in your formulas. It was solved for, because the reserve depends on it."
    opening = lines.money("opening_reserve", "Opening reserve, for formulas", meaning, Solved(held))
    disagrees = apply("ABS", opening - held) > 1e-9 * (1 + apply("ABS", held))
    lines.guard(opening, "consequence", disagrees & PROJECTED, lines.product.cell, message)
    return opening


def as_held(lines: ContractLines, reserve: Node) -> Node:
    return greater_of(reserve, 0) if lines.product.negative_reserves == "zero" and not is_nil(reserve) else reserve


def reserves_held(lines: ContractLines, closing: Node, at_issue: Node) -> Node:
    """Every reserve is zero once the term has ended, and so is that at issue unless there is a row at time 0."""
    meaning = f"The reserve held at the end of the {lines.period} for each policy that is then in force."
    reserve = BLANK if is_nil(closing) else when(CONTINUES, as_held(lines, closing), ZERO)
    opening = as_held(lines, at_issue) if lines.settings.has_time_zero else ZERO
    return lines.for_each_state("Reserves").money("reserve", "Closing reserve", meaning, reserve, opening)
