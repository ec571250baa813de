"""Columns for the equation in each state: forwards for profit, and backwards for policy values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from workbench.engine.states.transitions import outcome_line
from workbench.model.bases import ANNUITY, MATURITY
from workbench.model.formula import Formula
from workbench.model.links import Links
from workbench.model.stages import SURE, Route, Stages
from workbench.reports.projection.account import add_profit, interest_lost
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Row, bracket, less, plus, times
from workbench.reports.projection.expenses import ExpenseColumns
from workbench.reports.projection.fund import flows_at_end, flows_at_start, fund_columns
from workbench.reports.projection.premiums import bonus_columns, instalment, premium
from workbench.reports.projection.reserves import at_start, given_reserves, has_two_net_premiums, held, net_premium_due
from workbench.reports.projection.states.benefits import state_benefit_columns
from workbench.reports.projection.states.moves import MoveColumns


class StateAccount:
    """Adds the columns that all states share. Its methods take a stage's number."""

    def __init__(self, b: BasisColumns) -> None:
        self.b, self.product = b, b.product
        self.links, self.stages = Links(b.product, b.basis), Stages(b.product, b.settings.steps_per_year)
        self.every = self.stages.every
        self.of = list(map(self.stages.prefix, range(len(self.every))))
        self.labels = list(map(self.stages.label, self.every))
        self.pays = list(map(self.stages.pays_premiums, self.every))
        self.moves = MoveColumns(b, self.links)
        self.moves.add()
        bonus_columns(b)
        if b.product.has_fund:
            fund_columns(b)
        self.payments = {paid.line: paid for paid in state_benefit_columns(b, self.links, self.stages)}
        standings = {(stage.state, pays) for stage, pays in zip(self.every, self.pays, strict=True) if stage.alive}
        self.expenses = ExpenseColumns(b, list(self.payments.values()), standings)
        self.expenses.add()
        b.block = "Interest and claims"
        flows_at_start(b)
        flows_at_end(b)
        b.rate("interest_rate", "Interest rate", "Per year.", lambda r: b.basis.interest)
        for name, state in self.links.states.items():
            if any(link.name in self.payments for link in self.links.from_(name)):
                meaning = (
                    f"For the moves during the {b.period}: their number x (the benefit, less any fund, + any expense)."
                )
                label = f"Expected lump sums, from {state.name}"
                b.add(f"{name}.lump_sums", label, "money", meaning, partial(self.lump_sums, name))

    def cost(self, line: str, r: Row, *, less_fund: bool = False) -> str:
        """Of a payment, with its expense; nothing if it is not made in this step."""
        paid = self.payments.get(line)
        if not paid or not paid.is_made(r):
            return ""
        return bracket(plus(less(r[paid.amount], r["fund"] * less_fund), r[f"{line}.expense"]))

    def lump_sums(self, state: str, r: Row) -> str:
        moves = (link for link in self.links.from_(state) if link in self.moves.during(r))
        total = plus(*(times(r[outcome_line(state, k)], self.cost(k.name, r, less_fund=k.ends_policy)) for k in moves))
        return bracket(total) + lost if total and (lost := interest_lost(self.b, r)) else total or "0"

    def routes(self, number: int, r: Row) -> list[tuple[Route, list[str]]]:
        """The ways in which this row's step can end, each with its chance as factors."""
        state, during = self.every[number].state, self.moves.during(r)
        return [
            (route, [] if route.outcome == SURE else [r[outcome_line(state, route.outcome)]])
            for route in self.stages.routes(self.links, r.number - 1)[number]
            if isinstance(route.outcome, str) or route.outcome in during
        ]

    @staticmethod
    def lasting(route: Route, chance: list[str], r: Row) -> list[str]:
        """The chance of starting the next step where the route leads."""
        return [*filter(None, (*chance, r[f"{route.state}.kept"], r["within_guarantee"] * route.if_guaranteed))]

    def carried(self, number: int, r: Row, cell: Callable[[str], str]) -> str:
        """The expectation, over the stages that can follow, of a cell that is found from the start of their keys."""
        ways = ((route, chance) for route, chance in self.routes(number, r) if route.to is not None)
        return plus(*(times(*self.lasting(route, chance, r), cell(self.of[route.to or 0])) for route, chance in ways))

    def expected_claims(self, number: int, r: Row) -> str:
        routes = self.routes(number, r)
        terms = [r[f"{self.every[number].state}.lump_sums"]] * (routes[0][0].outcome != SURE)
        for route, chance in routes:
            costs = [self.cost(f"{route.paid}.{ANNUITY}", r)]
            for link in self.moves.at_end(route.state, r):
                costs.append(times(r[f"{link.name}.share"], self.cost(link.name, r, less_fund=True)))
            at_maturity = self.cost(f"{route.state}.{MATURITY}", r, less_fund=True)
            costs.append(times(*filter(None, [r[f"{route.state}.kept"]]), at_maturity))
            terms.append(times(*chance, plus(*costs) and bracket(plus(*costs))))
        return plus(*terms) or "0"

    def in_advance(self, number: int, r: Row) -> tuple[str, str]:
        """The annuity that is paid at the start of the step, and its expense."""
        line = f"{self.stages.annuity_of(self.every[number])}.{ANNUITY}"
        paid = self.payments.get(line) if self.stages.in_advance else None
        return (r[paid.amount], r[f"{line}.expense"]) if paid and paid.is_made(r) else ("", "")

    def step_expenses(self, number: int, r: Row) -> str:
        stage, has_initial = self.every[number], number == 0 and not self.b.has_time_zero
        running = self.expenses.total(
            r, lambda e: e.when != "initial" or has_initial, stage.state, pays=self.pays[number]
        )
        return plus(running * stage.alive, self.in_advance(number, r)[1]) or "0"

    def initial_expenses(self, r: Row) -> str:
        return self.expenses.total(replace(r, number=1), lambda expense: expense.when == "initial") or "0"

    def cash_at_start(self, number: int, r: Row, income: str) -> str:
        start = plus(less(income, r["cost_of_allocation"]), r["charges_at_start"])
        return less(start, r[f"{self.of[number]}expenses"], self.in_advance(number, r)[0]) or "0"

    def add_flows(self, number: int) -> None:
        b, of = self.b, self.of[number]
        if self.expenses.expenses:
            at_issue = self.initial_expenses if b.has_time_zero and not b.reserving and not number else None
            meaning = f"Those at the start of the {b.period}."
            b.add(f"{of}expenses", "Expenses", "money", meaning, partial(self.step_expenses, number), at_issue)
        paid = self.payments.get(f"{self.stages.annuity_of(self.every[number])}.{ANNUITY}")
        if paid and self.stages.in_advance:
            amount = paid.amount
            b.add(f"{of}in_advance", "Annuity", "money", "Paid in advance.", lambda r: r[amount], values=b.line(amount))
        meaning = f"Lump sums, maturity and any annuity in arrears, each x its chance, as at the end of the {b.period}."
        b.add(f"{of}expected_claims", "Expected claims", "money", meaning, partial(self.expected_claims, number))

    def add_reserves(self) -> None:
        b, reserves = self.b, self.product.reserves
        if reserves == "none":
            return
        b.block = "Reserves"
        for name, state in self.links.states.items() if isinstance(reserves, Formula) else ():
            assert isinstance(reserves, Formula)
            given_reserves(b, state.reserve or reserves, f"{name}.", f"Reserve as given: {state.name}")
        for stage, of, label in zip(self.every, self.of, self.labels, strict=True):
            content = held(b, f"{of}value", f"{stage.state}.given_reserve" * stage.alive)
            meaning = f"Held at the end of the {b.period} for each policy then in this state."
            b.add(f"{of}reserve", f"Closing reserve: {label}", "money", meaning, content, content)

    def add_revenue_account(self) -> None:
        self.add_reserves()
        for number in range(len(self.every)):
            self._revenue_account(number)

    def _revenue_account(self, number: int) -> None:
        b, of, reserved = self.b, self.of[number], self.product.reserves != "none"
        b.block = f"Account: {self.labels[number]}"
        at_time_zero = b.has_time_zero and not number

        def invested(r: Row) -> str:
            return self.cash_at_start(number, r, plus(r[f"{of}opening_reserve"], r[f"{of}account_premium"]))

        def before_tax(r: Row) -> str:
            income = plus(invested(r), r[f"{of}interest"], r["charges_at_end"])
            return less(income, r[f"{of}expected_claims"], r[f"{of}expected_reserve"])

        def at_issue(r: Row) -> Content:
            return less("", r["expenses"], r["expected_reserve"]) or "0"

        if reserved:
            opening = at_start(b, f"{of}reserve")
            b.add(
                f"{of}opening_reserve",
                "Opening reserve",
                "money",
                "Brought forward.",
                lambda r: r.above(f"{of}reserve"),
                values=opening,
            )
        if self.pays[number]:
            b.add(
                f"{of}account_premium", "Premium", "money", "Received at the start.", premium, values=b.line("premium")
            )
        self.add_flows(number)
        meaning = "On the opening reserve and the cash flow at the start."
        b.add(
            f"{of}interest", "Interest", "money", meaning, lambda r: f"{bracket(invested(r))}*{r.rate('interest_rate')}"
        )
        if reserved:
            b.add(
                f"{of}expected_reserve",
                "Expected closing reserve",
                "money",
                "Each state's closing reserve x the chance that it is needed.",
                lambda r: self.carried(number, r, lambda to: r[f"{to}reserve"]) or "0",
                (lambda r: r["reserve"]) if at_time_zero else None,
            )
        meaning = f"At the end of the {b.period}, per policy in this state at its start."
        add_profit(b, of, meaning, before_tax, at_issue if at_time_zero else None)

    def add_in_force(self) -> None:
        b, arriving = self.b, dict[int, list[list[str]]]()

        def in_state(number: int, r: Row) -> str:
            if r.number <= r.first + 1:
                return str(int(number == b.detail.opening_state))
            if r.number not in arriving:
                before, arriving[r.number] = replace(r, number=r.number - 1), [[] for _ in self.every]
                for origin, of in enumerate(self.of):
                    for route, chance in self.routes(origin, before):
                        if route.to is not None:
                            term = times(before[f"{of}in_force"], *self.lasting(route, chance, before))
                            arriving[r.number][route.to].append(term)
            return plus(*arriving[r.number][number]) or "0"

        for number, (of, label) in enumerate(zip(self.of, self.labels, strict=True)):
            content, meaning = partial(in_state, number), f"The chance of this state at the start of the {b.period}."
            b.add(
                f"{of}in_force",
                f"Chance: {label}",
                "probability",
                meaning,
                content,
                content if b.has_time_zero else None,
            )

    def signature(self, r: Row) -> str:
        return plus(*(times(r[f"{of}in_force"], r[f"{of}profit"]) for of in (self.of if r.number else self.of[:1])))

    def paying(self, r: Row) -> str:
        return bracket(plus(*(r[f"{of}in_force"] for of, pays in zip(self.of, self.pays, strict=True) if pays))) or "0"

    def add_values(self) -> None:
        for number in range(len(self.every)):
            self._values(number)

    def _values(self, number: int) -> None:
        """The equation solved backwards, on the reserving basis."""
        b, of = self.b, self.of[number]
        b.block = f"Policy values: {self.labels[number]}"

        def later(key: str, r: Row) -> str:
            return self.carried(number, r, lambda to: r.below(to + key))

        def add_value(key: str, line: str, label: str, meaning: str, income: str) -> None:
            def content(r: Row) -> str:
                outgo = less(plus(r[f"{of}expected_claims"], later(key, r)), r["charges_at_end"])
                cash = self.cash_at_start(number, r, r[of + income] if income else "")
                value = f"{bracket(outgo)}/(1+{r.rate('interest_rate')})" + ("" if cash == "0" else f"-{bracket(cash)}")
                return f"MAX({value},0)" if self.product.reserves == "zeroised" else value

            b.add(of + key, label, "money", meaning, content, values=at_start(b, of + line))

        def add_factor(key: str, which: str, counts: Callable[[Row], bool]) -> None:
            due = instalment(b, lambda r: r.shared("premium_level") or "1")

            def content(r: Row) -> str:
                rest = later(key, r) and f"{bracket(later(key, r))}/(1+{r.rate('interest_rate')})"
                return plus(due(r) if counts(r) and self.pays[number] else "0", rest)

            meaning = f"The expected present value of future {which}premiums of 1 a year."
            b.add(of + key, f"Value of {which}premiums of 1", "factor", meaning, content, values=at_start(b, of + key))

        if self.pays[number]:
            label, due = (
                ("Net premium due", net_premium_due(b)) if self.product.has_net_premium else ("Premium", premium)
            )
            b.add(f"{of}valuation_premium", label, "money", "Received at the start.", due)
        self.add_flows(number)
        if "value_of_benefits" in b.lines and not b.detail.start:
            meaning, two = "The expected present value of future benefits, at the start.", has_two_net_premiums(b)
            add_value("value_of_benefits", "value_of_benefits", "Value of benefits", meaning, "")
            add_factor("annuity_factor", "first-year " * two, lambda r: r.year == 1 or not two)
            if two:
                add_factor("later_annuity_factor", "later ", lambda r: r.year > 1)
        meaning = f"The reserve at the start of the {b.period} that leaves no profit on this basis."
        add_value("value", "policy_value", "Opening policy value", meaning, "valuation_premium")
