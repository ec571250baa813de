"""Solvency II: the best-estimate liability, and the increase in it under each shock, at the start of every step.

A permanent shock needs one backward pass, which gives its cost from every date at once.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from workbench.contracts.account import flows_at_end, flows_at_start, net, solved_backwards
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import FIRST_STEP
from workbench.contracts.capital import shocks
from workbench.contracts.capital.best_estimate import best_estimate, value_of
from workbench.contracts.capital.between_steps import between_steps
from workbench.contracts.capital.expense_shock import expense_charge
from workbench.contracts.capital.reinsurance import treaty_flows
from workbench.contracts.capital.risk_margin import discount_a_year_on, risk_margin
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.decrements.rates import for_each_row
from workbench.contracts.own_lines import has_ended
from workbench.contracts.payments.benefits import on_event
from workbench.formulas.expressions import BLANK, ZERO, Node, greater_of, total, when
from workbench.formulas.facts import CONTINUES, START, STEP
from workbench.formulas.states import by_state
from workbench.formulas.steps import following
from workbench.model.bases import Decrement
from workbench.model.capital_sheets import SOLVENCY_II
from workbench.model.line_sheets import POLICYHOLDER
from workbench.model.sheets import VOLUNTARY_EXITS

if TYPE_CHECKING:
    from workbench.contracts.contract import Contract

_LASTING = ("mortality", "longevity", "lapse up", "lapse down")


class Solvency:
    """Its figures are for one policy in each state at the start of a step."""

    def __init__(self, contract: "Contract") -> None:
        self.contract, self.cash = contract, contract.extended(best_estimate)
        self.lines = lines = contract.cash.lines.table_for_each_state("Solvency II")
        self.funds = between_steps(self.cash, BLANK).funds
        about = (
            "Value of outgo less income",
            "It is valued at the risk-free rate, with no tax. Initial expenses are treated as already paid.",
        )
        gross = _gross_outgo(self.cash)
        self.beyond_funds = value_of(lines, self.cash, "bel_beyond_funds", about, *gross)
        meaning = "It includes any funds, and is before reinsurance."
        self.bel = lines.money("bel", "Best-estimate liability", meaning, self.beyond_funds + self.funds)
        # The risk margin rests on the treaties, so their sum at risk cannot wait for it.
        is_held = contract.product.reserves == SOLVENCY_II
        self._reserve = following(self.beyond_funds) if is_held else contract.reserve
        about = ("Value net of reinsurance", "The present value of outgo less income, without any funds.")
        self.net_value = self.beyond_funds
        if contract.cessions:
            self.net_value = value_of(lines, self.cash, "net_value", about, *self._net_outgo(self.cash, gross))

        rises = {name.replace(" ", "_"): self._lasting(name) - self.net_value for name in _LASTING}
        rises["catastrophe"] = self._for_a_year("catastrophe", self.net_value)
        later = self._lasting("disability")
        rises["disability"] = later - self.net_value + self._for_a_year("first year's disability", later)
        rises["mass_lapse"] = shocks.MASS_LAPSE * self._paid_on_lapse()
        self.charges = {name: self._charge(name, rises) for name in shocks.CHARGES}
        worst = lines.money(
            "scr_lapse",
            "Lapse charge",
            "The largest of the three lapse charges: lapse up, lapse down and mass lapse.",
            shocks.worst_lapse(self.charges),
        )
        meaning = "The capital charges of this policy alone, combined with their correlations."
        self.scr = lines.money("scr", "Life SCR", meaning, shocks.combined(self.charges | {"lapse": worst}))

    @cached_property
    def discounts(self) -> tuple[Node, Node]:
        return discount_a_year_on(self.contract.cash.lines, self.cash.interest)

    @cached_property
    def risk_margin(self) -> Node:
        return risk_margin(self.contract.cash.lines, self.scr, self.discounts)

    def _charge(self, name: str, rises: dict[str, Node]) -> Node:
        label, meaning = (
            f"{name.replace('_', ' ').capitalize()} charge",
            "The increase in the liability, net of reinsurance.",
        )
        if name == "expense":
            return self.lines.money("scr_expense", label, meaning, expense_charge(self.cash))
        rise = BLANK if self._is_idle(name.replace("_", " ")) else greater_of(rises[name], 0)
        return self.lines.money(f"scr_{name}", label, meaning, rise)

    def _is_idle(self, name: str) -> bool:
        """Whether there is no rate for a shock to change."""
        basis = self.cash.lines.basis
        rates = (*basis.decrements.items(), *basis.transitions.items())
        kinds = {shocks.DEATHS, *(shocks.kind_of(self.contract.product, *rate) for rate in rates)}
        return name in shocks.SHOCKS and kinds.isdisjoint(shocks.SHOCKS[name])

    def _net_outgo(self, cash: CashFlows, gross: tuple[Node, Node]) -> tuple[Node, Node]:
        flows = [treaty_flows(cash, cession, self._reserve) for cession in self.contract.cessions]
        at_start, at_end = gross
        return at_start - total(*(f.at_start for f in flows)), at_end - total(*(f.recovered_at_end for f in flows))

    def _under(self, name: str) -> tuple[CashFlows, Node, Node]:
        """The cash flows under a shock, and their net outgo at the start and at the end of the step."""
        contract, scope, rates = self.contract, f"{name} shock", partial(self._shocked, shocks.SHOCKS[name])
        if contract.product.uses("mortality_rate", self.cash.lines.basis):
            interest = self.cash.lines.names["interest_rate"]
            timeline = contract.timeline_on(self.cash.lines.basis, scope, rates, interest_rate=interest)
        else:
            timeline = replace(self.cash.timeline, lines=replace(self.cash.timeline.lines.within(scope), shock=rates))
        cash = contract.cash_flows(timeline, interest=self.cash.interest)
        return cash, *self._net_outgo(cash, _gross_outgo(cash))

    def _shocked(self, shock: shocks.Shock, rate: Node, name: str, rows: Sequence[Decrement], is_death: bool) -> Node:
        kind = shocks.DEATHS if is_death else shocks.kind_of(self.contract.product, name, rows)
        return for_each_row(rows, partial(shocks.shocked, shock, kind, rate))

    def _lasting(self, name: str) -> Node:
        if self._is_idle(name):
            return self.net_value
        cash, at_start, at_end = self._under(name)
        about = ("Value of outgo less income", "The value if this shock applies from now on, net of reinsurance.")
        return value_of(cash.lines.table_for_each_state("Value"), cash, "value", about, at_start, at_end)

    def _for_a_year(self, name: str, afterwards: Node) -> Node:
        """The rise over `afterwards`, if this shock acts for twelve months first. Each line adds one step to them."""
        if self._is_idle(name):
            return BLANK
        cash, at_start, at_end = self._under(name)
        lines, meaning = cash.lines.table_for_each_state("Value"), "The increase in the value, net of reinsurance."
        first = solved_backwards(cash, -at_start, -at_end, following(afterwards)) - afterwards
        rise = first = lines.money("rise 1", f"Cost for one {lines.period}", meaning, first)
        for steps in range(2, lines.per_year + 1):
            later = solved_backwards(cash, BLANK, BLANK, following(rise))
            rise = lines.money(f"rise {steps}", f"Cost for {steps} months", meaning, first + later)
        return rise

    def _paid_on_lapse(self) -> Node:
        """The surrender value of the step just ended, less the liability. Both are net of reinsurance."""
        cash, paid = self.cash, dict[str, Node]()
        for state in cash.transitions.states:
            lines = cash.lines.within(f"mass lapse {state}").table("Benefits").for_state(state)
            paid[state] = _surrender_value(lines.seeing(reserve=cash.maturities.reserves_seen[state]), cash, state)
        stages = cash.lines.stages.every
        paid = {state: cash.lines.brought_forward(value) for state, value in paid.items()}
        value = by_state(paid[stage.state] if stage.alive else BLANK for stage in stages)
        retained = 1 - total(*(cession.share_of_reserve for cession in self.contract.cessions))
        return retained * (when(FIRST_STEP, ZERO, value) - self.funds) - self.net_value


def _gross_outgo(cash: CashFlows) -> tuple[Node, Node]:
    lines = cash.lines.table_for_each_state("Cash flows")
    income = cash.if_paying(cash.premiums.due) + net(flows_at_start(lines, cash, initial_expenses=False))
    return -income, -net(flows_at_end(lines, cash))


def _surrender_value(lines: ContractLines, cash: CashFlows, state: str) -> Node:
    """At the end of each step, also that before the valuation date. A policy with no lapse rate can still lapse."""
    transitions, product = cash.transitions, lines.product
    moves = [m for m in transitions.every if m.source == state and m.ends_policy]
    lapses = [m for m in moves if shocks.kind_of(product, m.to, transitions.rows(m)) == shocks.LAPSES]
    cause = next((name for name in VOLUNTARY_EXITS if name in product.benefits), VOLUNTARY_EXITS[0])
    formula = transitions.benefit(lapses[0]) if lapses else product.benefits.get(cause)
    ledger = on_event(lines, lapses[0].event if lapses else cause)
    own = ledger.lines.where(needed=(STEP + 1 >= START) & CONTINUES & ~has_ended(lines))
    benefit = (
        own.amount("benefit", "Surrender benefit", "The benefit that would be paid if the policy lapsed now.", formula)
        if formula
        else own.funds
    )
    extra = (t.to(POLICYHOLDER) for t in ledger.transfers if t.row and t.row.state in ("", state))
    return benefit + total(*extra)
