"""Policy values by each method, and the reserves that the profit test holds."""

from typing import NamedTuple

from workbench.contracts.account import flows_at_end, flows_at_start, net, solved_backwards
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import PROJECTED
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.premiums import Premiums
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import (
    ALWAYS,
    BLANK,
    NEVER,
    ZERO,
    Node,
    Number,
    apply,
    greater_of,
    is_nil,
    lesser_of,
    ratio,
    when,
)
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Guard
from workbench.formulas.names import VARIABLES
from workbench.formulas.states import by_state, in_state
from workbench.formulas.steps import (
    CONTINUES,
    DURATION,
    START,
    STEP,
    STEP_IN_YEAR,
    STEPS,
    Amount,
    Frozen,
    Given,
    Solved,
    at_step,
)

# A formula that uses none of these gives year-end figures only.
_WITHIN_YEAR = frozenset({"month", "time", "fund", "opening_fund", "premiums_paid"})
_PANEL = "Net premium, on the reserving basis"
_AT_ISSUE = Number(-1.0)


class NetPremium(NamedTuple):
    """The annual amount, in year-1 terms, that makes a policy value nil."""

    line: Node
    given: Given  # what the line is where it has to be solved for, or was fixed at issue
    value: Node  # that it makes nil
    exists: Node


class PolicyValues:
    """The equation solved backwards, on the basis of a timeline."""

    def __init__(self, cash: CashFlows, lines: ContractLines, method: str) -> None:
        self.cash, self.lines = cash, lines.table_for_each_state("Policy values")
        self.net_premiums: list[NetPremium] = []  # in the order in which they can be solved for
        self.is_linear = not lines.product.sees_reserves(lines.basis)
        lines, is_net = self.lines, method in ("net premium", "full preliminary term")
        self._renews = cash.premiums.steps > lines.per_year if method == "full preliminary term" else NEVER
        self._is_first_premium = DURATION.equals(0) | ~self._renews

        due = cash.premiums.due
        if is_net:
            later = lines.ref("later_net_premium") if self._renews != NEVER else BLANK
            due = when(self._is_first_premium, lines.ref("net_premium"), later) * cash.premiums.instalment
        label, meaning = (
            ("Net premium due", "Solved on this basis.") if is_net else ("Premium", "Received at the start.")
        )
        self.premium = lines.money("valuation_premium", label, meaning, cash.if_paying(due))
        self._others = net(flows_at_start(lines, cash, initial_expenses=False))
        self.at_start, self.at_end = self.premium + self._others, net(flows_at_end(lines, cash))
        if is_net:
            self._add_net_premiums()
        meaning = f"The reserve at the start of the {lines.period} that leaves no profit on this basis."
        about, zeroised = ("Opening policy value", "money", meaning), method == "zeroised"
        self.closing = solved_backwards(
            lines, cash, "policy_value", about, self.at_start, self.at_end, zeroised=zeroised
        )
        self.opening = lines.ref("opening_policy_value")

    def _add_net_premiums(self) -> None:
        """Full preliminary term has two: a later one that makes the value nil after a year, and one for that year."""
        lines, renews, has_two = self.lines, self._renews, self._renews != NEVER
        renewal = Number(lines.per_year - 1.0)

        def at(step: Node, closing: Node) -> Node:
            return at_step(in_state(closing, 0), step)

        first = later = None
        if self.is_linear:  # the value is that of the benefits, less each premium x its annuity
            about = ("Value of benefits", "money", f"Of future benefits, at the start of the {lines.period}.")
            benefits = solved_backwards(lines, self.cash, "value_of_benefits", about, self._others, self.at_end)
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
        about = (f"Value of {which}premiums of 1", "factor", f"Of future {which}premiums of 1 a year.")
        instalment = self.cash.if_paying(when(counts, self.cash.premiums.instalment, ZERO))
        return solved_backwards(self.lines, self.cash, name, about, -instalment)

    def _add_net_premium(self, name: str, label: str, closed_form: Node | None, value: Node, exists: Node) -> None:
        lines = self.lines.table(_PANEL)
        given = Given(lines.ref(name).key)
        amount = given if closed_form is None else when(START > 0, given, closed_form)
        label = label if closed_form else f"{label} (solved)"
        line = lines.add(name, label, "money", "It makes the policy value nil.", amount, is_one_figure=True)
        self.net_premiums.insert(0, NetPremium(line, given, value, exists))
        if closed_form is None:
            label = "Policy value at issue" if name == "net_premium" else "Policy value after a year"
            meaning = "Use Goal Seek on the net premium above to make this cell zero."
            gap = when(START.equals(0) & exists, value)
            lines.add(f"{name}_gap", label, "money", meaning, gap, is_one_figure=True, always_shown=True)


def seeing_themselves(lines: ContractLines, premiums: Premiums, timeline: Timeline, method: str) -> PolicyValues:
    """Policy values whose benefits, if they use the reserve, use these values."""
    product = lines.product
    opening: Node = BLANK
    if product.uses("opening_reserve", lines.basis):
        held = as_held(lines, in_state(lines.ref("opening_policy_value"), 0))
        meaning = "What `opening_reserve` means in your formulas. It was solved for, as the reserve depends on it."
        opening = lines.table("Benefits").money(
            "opening_reserve", "Opening reserve, for formulas", meaning, Solved(held)
        )
        disagrees = apply("ABS", opening - held) > 1e-9 * (1 + apply("ABS", held))
        guard = Guard(
            disagrees & PROJECTED,
            product.cell,
            lambda at: (
                f"For '{product.name}' in year {at.year}, no opening reserve agrees with the benefit that uses it.",
                "Use reserve instead.",
            ),
            "consequence",
        )
        lines.guard(opening, guard)
    closing = as_held(lines, lines.ref("policy_value")) if product.sees_reserves(lines.basis) else BLANK
    with_expenses = method not in ("net premium", "full preliminary term")
    return PolicyValues(
        CashFlows(lines, premiums, timeline, opening, closing, with_expenses=with_expenses), lines, method
    )


def as_held(lines: ContractLines, reserve: Node) -> Node:
    return greater_of(reserve, 0) if lines.product.negative_reserves == "zero" and not is_nil(reserve) else reserve


def reserves_held(lines: ContractLines, closing: Node, at_issue: Node) -> Node:
    """Every reserve is nil once the term has ended, and so is that at issue unless there is a row at time 0."""
    meaning = f"Held at the end of the {lines.period} for each policy that is then in force."
    reserve = BLANK if is_nil(closing) else when(CONTINUES, as_held(lines, closing), ZERO)
    opening = as_held(lines, at_issue) if lines.settings.has_time_zero else ZERO
    return lines.for_each_state("Reserves").money("reserve", "Closing reserve", meaning, reserve, opening)


def given_reserves(cash: CashFlows, formula: Formula) -> tuple[Node, Node]:
    """Reserves that the user gives: at the end of each step, and at issue. None is held once nobody is alive."""
    lines, transitions = (
        cash.timeline.lines.table("Reserves").seeing(bonuses=cash.timeline.closing_bonuses),
        cash.transitions,
    )
    closing, opening = dict[str, Node](), dict[str, Node]()
    for number, (name, state) in enumerate(transitions.states.items()):
        own, source = lines.about(transitions.subject(name)), state.reserve or formula
        label = f"Reserve as given: {state.name}" if lines.product.states else "Reserve as given"
        interpolates = lines.per_year > 1 and not source.variables & _WITHIN_YEAR
        only = CONTINUES & (lines.ends_year if interpolates else ALWAYS)
        needed = STEP + (lines.per_year if interpolates else 1) >= START  # for the reserve at the valuation date
        at_issue = BLANK if number else lines.at_time_zero(_given_at_issue(own, source))
        value = own.value("reserve_as_given", label, source, only=only, needed=needed)
        given = opening[name] = own.money("reserve_as_given", label, "As the product gives it.", value, at_issue)
        each_step = _between_year_ends(lines, given, cash.maturities.costs[name]) if interpolates else given
        closing[name] = own.working("given_reserve", when(CONTINUES, each_step), given)
    every = lines.stages.every
    closing_by_state, opening_by_state = (
        by_state(figures[stage.state] if stage.alive else BLANK for stage in every) for figures in (closing, opening)
    )
    return closing_by_state, opening_by_state


def _given_at_issue(lines: ContractLines, formula: Formula) -> Node:
    premium = lines.names["initial_premium"]
    names: dict[str, Node] = dict.fromkeys(VARIABLES, ZERO)
    names |= {"duration": _AT_ISSUE, "age": Frozen(Amount("entry_age")), "premium": premium, "initial_premium": premium}
    del names["calendar_year"]
    return lines.seeing(**names).formula(formula, ALWAYS)


def _between_year_ends(lines: ContractLines, given: Node, maturity_cost: Node) -> Node:
    """On a straight line. In the last year it runs to the cost of maturity."""
    start = STEP - STEP_IN_YEAR - 1
    end = lesser_of(start + lines.per_year, STEPS - 1)
    opening = at_step(given, start)
    closing = when(end.equals(STEPS - 1), at_step(maturity_cost, STEPS - 1), at_step(given, end))
    return when(lines.ends_year, given, opening + (closing - opening) * (STEP_IN_YEAR + 1) / Frozen(end - start))
