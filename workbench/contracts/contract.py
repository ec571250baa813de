"""All the lines of one product: its profit test, and the policy values that pricing and the studies ask for."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar, cast

from workbench.contracts.account import revenue_account
from workbench.contracts.accumulating_with_profits import accumulating_with_profits
from workbench.contracts.assumptions import ContractLines, Shock
from workbench.contracts.calendar import calendar
from workbench.contracts.capital.between_steps import between_steps
from workbench.contracts.capital.reinsurance import ceded, cessions, treaty_flows
from workbench.contracts.capital.required import Distributable, distributable, required_capital
from workbench.contracts.capital.solvency import Solvency
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.conventional import conventional
from workbench.contracts.decrements.rates import Chances, death_rate, for_each_row, independent_rate
from workbench.contracts.given_reserves import given_reserves
from workbench.contracts.measures import Measures
from workbench.contracts.own_lines import with_own_names
from workbench.contracts.payments.premiums import premiums
from workbench.contracts.profit_table import profit_table
from workbench.contracts.reserves import PolicyValues, reserves_held, seeing_themselves
from workbench.contracts.states.stages import Stages
from workbench.contracts.states.stays import with_stays
from workbench.contracts.timeline import Timeline
from workbench.contracts.unit_linked import unit_linked
from workbench.formulas.expressions import BLANK, NEVER, ZERO, Node
from workbench.formulas.facts import Varies
from workbench.formulas.formula import Formula
from workbench.formulas.scheduler import Schedule
from workbench.formulas.states import in_state
from workbench.formulas.steps import Given, Shift, at_step, following, previous
from workbench.model.bases import DEATH, Basis
from workbench.model.capital_sheets import SOLVENCY_II
from workbench.model.model import Settings
from workbench.model.products import Product

T = TypeVar("T")

TYPES = {
    "conventional": conventional,
    "unit-linked": unit_linked,
    "accumulating with-profits": accumulating_with_profits,
}
RESERVING = "reserving"
ASSET_SHARE = Given("asset share", Varies.BY_POLICY | Varies.BY_STEP)
RESERVE, RESERVE_AT_ISSUE = Given("reserve", ~Varies.NOT), Given("reserve at issue", Varies.BY_POLICY | Varies.BY_STATE)


def scope_label(scope: str) -> str:
    """The heading of the lines that are calculated on another basis than the profit basis."""
    return "Reserving basis" if scope == RESERVING else scope.capitalize()


class Stream(NamedTuple):
    amounts: Node
    present_values: Node
    cumulative: Node


class Contract:
    """On the product's profit basis. If `reserves_are_given`, they are those of another projection."""

    def __init__(self, product: Product, settings: Settings, *, reserves_are_given: bool = False) -> None:
        stages = Stages(product, settings.steps_per_year)
        lines = ContractLines(product=product, basis=product.profit_basis, settings=settings, stages=stages, names={})
        lines = lines.table("Premiums")
        lines = with_stays(lines.seeing(**calendar(lines, settings.steps_per_year)))
        self.premiums = premiums(lines)
        lines = lines.seeing(**self.premiums.names)
        if product.pays_asset_share:
            meaning = "Premiums less expenses and claims, accumulated on the realistic basis in a separate projection."
            share = lines.table("Benefits").money("asset_share", "Asset share", meaning, ASSET_SHARE)
            lines = lines.seeing(asset_share=share)
        self.product, self.lines, self.schedule = product, lines, Schedule(lines.declared)
        self.policy_values: dict[str, PolicyValues] = {}
        self._extensions: dict[Hashable, object] = {}

        self.timeline = self.timeline_on(product.profit_basis, "")
        self.reserve = lines.ref("reserve") if product.reserves != "none" else BLANK
        self.cash = self.cash_flows(self.timeline)
        self.cessions = cessions(self.cash.lines)
        self._add_reserves(are_given=reserves_are_given)
        self.treaty_flows = [treaty_flows(self.cash, cession, self.reserve) for cession in self.cessions]
        treaties = [ceded(self.cash, *own, self.reserve) for own in zip(self.cessions, self.treaty_flows, strict=True)]
        self.account = revenue_account(self.cash, self.reserve, treaties)
        self.measures = Measures(self.cash, self.account)
        self.profit_table = profit_table(self.cash.lines, self.account, self.measures)
        self.distributable = self._with_capital() if product.required_capital else None

    def _with_capital(self) -> Distributable:
        lines = between_steps(self.cash, previous(self.reserve))
        if self.product.uses("scr", self.product.profit_basis):
            lines = lines.seeing(scr=self.extended(Solvency).scr)
        return distributable(self.cash, self.account, self.measures, required_capital(lines, self.cash, self.cessions))

    @property
    def streams(self) -> list[Stream]:
        """What is measured: the profits, and any distributable earnings."""
        measures, after = self.measures, self.distributable
        profits = Stream(measures.signature, measures.present_value, measures.partial_npv)
        return [profits, Stream(after.earnings, after.present_value, after.partial_value)] if after else [profits]

    def timeline_on(
        self, basis: Basis, scope: str, shock: Shock | None = None, takes_over: Node = NEVER, **names: Node
    ) -> Timeline:
        lines = replace(self.lines.within(scope), basis=basis, shock=shock, takes_over=takes_over)
        return TYPES[self.product.type](with_own_names(lines.seeing(**_rates_of_basis(lines) | names)), self.premiums)

    def cash_flows(
        self, timeline: Timeline, *, chances: Chances | None = None, interest: Node | None = None
    ) -> CashFlows:
        """With benefits that see the reserves held."""
        return CashFlows(
            timeline, previous(in_state(self.reserve, 0)), self.reserve, chances=chances, interest=interest
        )

    def _add_reserves(self, *, are_given: bool) -> None:
        """A method is calculated on the reserving basis. A formula follows the profit basis."""
        method = self.product.reserves
        closing: Node = BLANK
        at_issue: Node = BLANK
        if are_given and method != "none":
            closing, at_issue = RESERVE, RESERVE_AT_ISSUE
        elif isinstance(method, Formula):
            closing, at_issue = given_reserves(self.cash, method)
        elif method == SOLVENCY_II:
            solvency = self.extended(Solvency)
            held = solvency.beyond_funds + solvency.risk_margin
            closing, at_issue = following(held), Shift(held, 1)
        elif method != "none":
            timeline = self.timeline_on(self.product.reserving_basis, RESERVING)
            values = self.policy_values[RESERVING] = seeing_themselves(timeline, method)
            closing = at_issue = values.closing
        reserves_held(self.lines, closing, at_issue)

    def values(self, method: str, *, see_themselves: bool = False) -> PolicyValues:
        """Policy values on the profit basis. Benefits see the reserves held, or else these values themselves."""
        scope = f"{method}, seen" if see_themselves else method
        if scope not in self.policy_values:
            timeline = self.timeline.within(scope)
            if see_themselves:
                self.policy_values[scope] = seeing_themselves(timeline, method)
            else:
                self.policy_values[scope] = PolicyValues(self.cash, timeline.lines, method)
        return self.policy_values[scope]

    def extended(self, declare: Callable[..., T], *options: Hashable) -> T:
        """What `declare(contract, *options)` gives. Its lines are declared the first time that it is asked for."""
        if (declare, options) not in self._extensions:
            self._extensions[declare, options] = declare(self, *options)
        return cast(T, self._extensions[declare, options])

    @cached_property
    def value_at_issue(self) -> Node:
        """The expected present value of outgo less income, initial expenses included. Equivalence makes it zero."""
        return at_step(in_state(self.values("gross premium").opening, 0) + self.cash.initial_expenses, ZERO)


def _rates_of_basis(lines: ContractLines) -> dict[str, Node]:
    """As formulas see them. The lines themselves are declared later, with the cash flows."""
    rows, growth = (
        lines.basis.decrements.get(DEATH, ()),
        "fund_growth_rate" + (".monthly" if lines.per_year > 1 else ""),
    )
    rate: Node = lines.about(DEATH).ref("rate")
    if lines.product.states and lines.product.uses("mortality_rate", lines.basis):
        own = lines.about("(mortality)").table("Decrements")
        rate = own.probability("rate", "Mortality rate, for formulas", "Per year.", death_rate(own, rows, NEVER))
    mortality = for_each_row(rows, lambda row: independent_rate(rate, row))
    return {"mortality_rate": mortality, "interest_rate": lines.ref("interest_rate"), "fund_return": lines.ref(growth)}


def contract_of(product: Product, settings: Settings, *, reserves_are_given: bool = False) -> Contract:
    """A contract declares and schedules more lines as they are asked for, so each thread has its own."""
    return _contract(product, settings, reserves_are_given, threading.get_ident())


@lru_cache(maxsize=32)
def _contract(product: Product, settings: Settings, reserves_are_given: bool, thread: int) -> Contract:
    return Contract(product, settings, reserves_are_given=reserves_are_given)


@lru_cache(maxsize=16)
def on_basis(product: Product, basis: Basis, has_asset_shares: bool = True) -> Product:
    """The product with this basis in the place of its profit basis. Asset shares still build up on the real one."""
    if basis is product.profit_basis:
        return product
    return replace(product, profit_basis=basis, asset_share_basis=product.realistic_basis if has_asset_shares else None)
