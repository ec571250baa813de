"""Expenses and commission."""

from collections.abc import Callable
from typing import TypeAlias

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP, PROJECTED, in_years
from workbench.contracts.conventional import annuity_is_due
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import ALWAYS, BLANK, ONE, ZERO, Node, apply, is_nil, total, when
from workbench.formulas.facts import STEP
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.states import InState, in_state
from workbench.formulas.steps import Amount, Frozen, previous
from workbench.model.bases import ANNUITY, MATURITY, VALUATION_DATE, Expense

_ROUNDING = 1e-5  # a benefit that is zero in theory, such as a first year's reserve, can come out as this much
# For a part of the expenses: what multiplies each one's Amount, and what multiplies its percentages.
Weights: TypeAlias = Callable[[Expense], tuple[Node, Node]]
_PARTS = {
    "amount": ("amount", "money"),
    "of_premium": ("% of premium", "percent"),
    "of_sum_assured": ("% of sum assured", "fine percent"),
    "of_fund": ("% of fund", "fine percent"),
    "of_benefit": ("% of benefit", "fine percent"),
}


class Expenses:
    def __init__(self, lines: ContractLines, timeline: Timeline, rows: tuple[Expense, ...]) -> None:
        self.lines, self.timeline, self.rows = lines.table("Expenses"), timeline, rows
        assumptions = lines.table("Expense assumptions")
        self._inflation = _inflation(assumptions, rows)
        self._parts = {expense: self._add_parts(assumptions.about(expense.line), expense) for expense in rows}
        self._of_payments: dict[Node, Callable[[Weights | None], Node]] = {}
        self._costs: dict[tuple[Expense, bool], Node] = {}
        for expense in (expense for expense in rows if expense.at_start):
            own, meaning = self.lines.about(expense.line), f"Falls: {expense.when}."
            cost = own.money("", expense.item, meaning, self._cost(expense))
            self._costs[expense, True] = self._costs[expense, False] = cost
            if expense.of_premium and expense.when != "initial" and lines.product.states:
                label = f"{expense.item}, with no premium"
                self._costs[expense, False] = own.money("waived", label, meaning, self._cost(expense, pays=False))

    def _falls(self, expense: Expense) -> Node:
        steps = {"initial": FIRST_STEP, "renewal": ~FIRST_STEP, "yearly": self.lines.starts_year}
        steps |= {MATURITY: self.timeline.matures, ANNUITY: annuity_is_due(self.lines)}
        return steps.get(expense.when, ALWAYS) & in_years(expense.from_year, expense.to_year)

    def _add_parts(self, lines: ContractLines, expense: Expense) -> dict[str, Node]:
        lines, meaning = lines.for_state(expense.state).where(self._falls(expense)), f"Falls: {expense.when}."
        if expense.when == MATURITY and lines.product.ends_when:  # any step may be the last, so each has its inputs
            lines = lines.where(in_years(expense.from_year, expense.to_year), needed=PROJECTED & self.timeline.matures)
        return {
            part: lines.assumption(part, f"{expense.item}: {label}", style, meaning, formula)
            for part, (label, style) in _PARTS.items()
            if (formula := getattr(expense, part))
        }

    def _cost(
        self, expense: Expense, benefit: Node = BLANK, *, pays: bool = True, weights: Weights | None = None
    ) -> Node:
        amount, of_premium, of_sum_assured, of_fund, of_benefit = (self._parts[expense].get(p, BLANK) for p in _PARTS)
        fund = self.timeline.invested_fund if expense.at_start else self.timeline.fund
        of_amount, of_rest = weights(expense) if weights else (ONE, ONE)
        cost = of_amount * amount * self._inflation.get(expense.inflates_from, ONE)
        cost += of_rest * (of_sum_assured * Amount("sum_assured") + of_fund * fund)
        premium = self.timeline.lines.names["premium_due" if expense.every_step else "premium"]
        cost = cost / self.lines.per_year if expense.every_step else cost
        return cost + of_rest * ((of_premium * premium if pays else BLANK) + of_benefit * benefit)

    def _at_start(self, expense: Expense, pays: bool, weights: Weights | None) -> Node:
        is_whole = not weights or weights(expense) == (ONE, ONE)
        return self._costs[expense, pays] if is_whole else self._cost(expense, pays=pays, weights=weights)

    def initial(self, weights: Weights | None = None) -> Node:
        return total(*(self._at_start(expense, True, weights) for expense in self.rows if expense.when == "initial"))

    def running(self, state: str, *, pays: bool, weights: Weights | None = None) -> Node:
        """Those at the start of a step. Where the policy `pays` no premium, there is no expense on it."""
        due = (e for e in self.rows if e.at_start and e.when != "initial" and e.state in ("", state))
        return total(*(self._at_start(expense, pays, weights) for expense in due))

    def of_payment(
        self,
        subject: str,
        label: str,
        event: str,
        state: str,
        benefit: Node,
        *,
        always: bool = False,
        share: Node = ONE,
    ) -> Node:
        """Those that go with a payment. Most are charged only if something is paid, unless they `always` are.

        `share` is that of the events on which the benefit is paid.
        """
        due = [expense for expense in self.rows if expense.goes_with(event) and expense.state in ("", state)]

        def cost(weights: Weights | None) -> Node:
            sure = total(*(self._cost(e, benefit, weights=weights) for e in due if always or e.on_every_exit))
            if_paid = total(*(self._cost(e, benefit, weights=weights) for e in due if not (always or e.on_every_exit)))
            amount = sure if is_nil(if_paid) else sure + when(benefit > _ROUNDING, if_paid * share, ZERO)
            return when(self.timeline.matures, amount) if event == MATURITY else amount

        line = self.lines.about(subject).money(
            "expense", f"Expense of {label}", "The expense for each payment of this kind.", cost(None)
        )
        self._of_payments[line] = cost
        return line

    def again(self, line: Node, weights: Weights) -> Node:
        """A part of what `of_payment` gave."""
        if isinstance(line, InState):
            return in_state(self.again(line.operand, weights), line.state)
        return line if is_nil(line) else self._of_payments[line](weights)


def _inflation(lines: ContractLines, rows: tuple[Expense, ...]) -> dict[int | None, Node]:
    """For each year that amounts are quoted in. Inflation builds up through a year, and acts from the anniversary."""
    years = sorted({expense.inflates_from for expense in rows if expense.amount and expense.inflates_from})
    if not years or not lines.basis.expense_inflation:
        return {}
    # From a policy year, it builds up before the valuation date too.
    of_policy = [year for year in years if year != VALUATION_DATE]
    has_begun = Frozen(apply("ROUND", Amount(AT_VALUATION) * lines.per_year, 0)) <= STEP
    since = lines.where(needed=PROJECTED | in_years(of_policy[0], None) if of_policy else PROJECTED & has_begun)
    rate = since.rate("expense_inflation", "Expense inflation", "Per year.", lines.basis.expense_inflation)
    indices: dict[int | None, Node] = {}
    if VALUATION_DATE in years:
        first = lines.until_issue("inflation_until_issue", "Inflation up to issue", lines.basis.expense_inflation)
        index = lines.ref("inflation_since_valuation")
        grown = when(FIRST_STEP, first, when(previous(has_begun), previous(index * (1 + rate)), ONE))
        meaning = f"Expense amounts are multiplied by this index. It changes in each {lines.period}."
        indices[VALUATION_DATE] = lines.add(index.key.name, "Inflation since valuation date", "factor", meaning, grown)
    for year in of_policy:
        index, so_far = lines.ref(f"inflation_since_year_{year}"), lines.ref(f"inflation_so_far_{year}")
        label, meaning = f"Inflation built up since year {year}", "The inflation up to the end of the month."
        grown = when(lines.starts_year, index, previous(so_far)) * (1 + rate)
        lines.add(so_far.key.name, label if lines.per_year > 1 else "", "factor", meaning, grown)
        moved = when(in_years(year + 1, None), when(lines.starts_year, previous(so_far), previous(index)), ONE)
        meaning = "Expense amounts are multiplied by this index. It changes at each anniversary."
        indices[year] = lines.add(index.key.name, f"Inflation since year {year}", "factor", meaning, moved)
    return indices
