"""Turns a step of a contract on two lives, or with states, into the terms of the equation for each stage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Vector, net
from workbench.actuarial.vectors import product as times
from workbench.engine.benefits import accumulation, benefit_on_exit, maturity_benefit
from workbench.engine.equation import CashFlows, Claim, Move, account
from workbench.engine.expenses import claim_expenses, running_expenses
from workbench.engine.states.transitions import chances
from workbench.engine.step import Step
from workbench.model.bases import ANNUITY, MATURITY
from workbench.model.links import Link
from workbench.model.stages import GUARANTEED, SURE, Route, Stage


class Payment(NamedTuple):
    cost: Vector
    expense: Vector


def state_flows(step: Step, closing_reserves: Sequence[Vector], net_premium: Vector | None) -> list[CashFlows]:
    flows = StateFlows(step, closing_reserves, net_premium)
    routes = flows.stages.routes(flows.links, step.index)
    return [flows.of(stage, ways) for stage, ways in zip(flows.stages.every, routes, strict=True)]


class StateFlows:
    def __init__(self, step: Step, closing_reserves: Sequence[Vector], net_premium: Vector | None) -> None:
        cohort, product = step.run.cohort, step.product
        self.step, self.stages, self.links, self.gross = (
            step,
            cohort.stages,
            cohort.links(step.basis),
            net_premium is None,
        )
        self.premium = step.premium_due if net_premium is None else times(net_premium, step.instalment)
        self.interest = step.rate(step.basis.interest, "interest_rate")
        self.early = accumulation(step, self.interest)
        self.chances = chances(step, self.links)
        self.at_maturity = dict(self._maturities()) if step.continuing < step.size else {}
        self.annuities = dict(self._annuities()) if product.pays_annuity else {}
        self.on_moving: dict[Link, Payment] = {}
        for link in self.links.every:
            if self.links.costs(link) and self.links.timing(link, step.year):
                closing = closing_reserves[self.stages.numbers[Stage(link.source)]]
                step.known["reserve"] = net((closing, self.at_maturity.get(link.source, Payment(0.0, 0.0)).cost))
                step.note(f"{link.source}.reserve_for_benefits", step.known["reserve"])
                self.on_moving[link] = self._lump_sum(link)
        self.running: dict[tuple[str, bool], Vector] = {}

    def _expense(self, line: str, event: str, state: str, benefit: Vector, *, only_if_paid: bool = True) -> Vector:
        expense = claim_expenses(self.step, event, benefit, state, only_if_paid=only_if_paid) if self.gross else 0.0
        self.step.note(f"{line}.expense", expense)
        return expense

    def _maturities(self) -> list[tuple[str, Payment]]:
        step, found = self.step, []
        for name, state in self.links.states.items():
            if state.maturity_benefit or step.product.has_fund or MATURITY in step.product.benefits:
                benefit = maturity_benefit(step, state)
                step.note(f"{name}.{MATURITY}.benefit", benefit)
                cost = np.where(step.maturing, benefit - step.known["fund"], 0.0)
                found.append((name, Payment(cost, self._expense(f"{name}.{MATURITY}", MATURITY, name, benefit))))
        return found

    def _annuities(self) -> list[tuple[str, Payment]]:
        step, product = self.step, self.step.product
        share = self.stages.is_due(step.index) / product.annuity_payments_per_year
        guaranteed = times(step.annuity_payment, step.within_guarantee)
        payments = {GUARANTEED: guaranteed} if product.annuity_guarantee else {}
        for name, state in self.links.states.items():
            payments[name] = step.annuity_payment
            if state.annuity:
                payments[name] = times(step.value(state.annuity, f"{name}.annuity"), share)
                payments[name] = np.maximum(payments[name], guaranteed) if product.annuity_guarantee else payments[name]
        if step.index == 0 and product.annuity_guarantee and any(state.annuity for state in product.states):
            self._refuse_late_guarantee()
        for name, payment in payments.items():
            step.note(f"{name}.annuity_payment", payment)
        due = payments.items() if share else ()
        return [(name, Payment(paid, self._expense(f"{name}.{ANNUITY}", ANNUITY, name, paid))) for name, paid in due]

    def _refuse_late_guarantee(self) -> None:
        step, guarantee = self.step, self.step.product.annuity_guarantee
        if guarantee and not step.run.is_trial and np.min(step.value(step.product.annuity, "annuity")) <= 0:
            found = "The annuity is deferred, guaranteed, and changes on the first death. The three cannot go together."
            step.run.cohort.log.problem(guarantee.cell, found, "Clear the guarantee.")

    def _lump_sum(self, link: Link) -> Payment:
        step, links = self.step, self.links
        fund: Vector = step.known["fund"] if links.takes_fund(link) else 0.0
        chance = net(
            [self.chances.at_end.get(link, 0.0), *(way.get(link, 0.0) for way in self.chances.during.values())]
        )
        formula, line = links.benefit(link), links.benefit_line(link)
        benefit = benefit_on_exit(step, formula, line, chance) if formula else fund
        step.note(line, benefit)
        expense = self._expense(link.name, link.event, link.source, benefit, only_if_paid=not links.starts_a_stay(link))
        return Payment(net([benefit], [fund]), expense)

    def of(self, stage: Stage, routes: list[Route]) -> CashFlows:
        step, pays = self.step, self.stages.pays_premiums(stage)
        moves: list[Move] = []
        claims: list[Claim] = []
        flows = CashFlows(self.interest, moves, claims, self.premium if pays else 0.0)
        if stage.alive:
            if (stage.state, pays) not in self.running:
                self.running[stage.state, pays] = running_expenses(step, stage.state, pays=pays) if self.gross else 0.0
            flows.expenses, flows.cost_of_allocation = self.running[stage.state, pays], step.cost_of_allocation
            flows.charges_at_start, flows.charges_at_end = step.charges_at_start, step.charges_at_end
        if self.stages.in_advance and (annuity := self.annuities.get(self.stages.annuity_of(stage))):
            flows.paid_in_advance, flows.expenses = annuity.cost, net((flows.expenses, annuity.expense))
        outcomes = {SURE: 1.0} if routes[0].outcome == SURE else self.chances.during[stage.state]
        for link, chance in outcomes.items():
            if isinstance(link, Link) and link in self.on_moving:
                claims.append(Claim(link.event, chance, *self.on_moving[link], self.early))
        if step.traced and routes[0].outcome != SURE:
            step.note(f"{stage.state}.lump_sums", account(0.0, flows, ()).expected_claims)
        for route in (route for route in routes if route.outcome in outcomes):
            self._follow(route, outcomes[route.outcome], moves, claims)  # type: ignore[index]
        return flows

    def _follow(self, route: Route, chance: Vector, moves: list[Move], claims: list[Claim]) -> None:
        if route.paid:
            claims.append(Claim(ANNUITY, chance, *self.annuities[route.paid]))
        if route.state:
            for link, share in self.chances.at_end.items():
                if link.source == route.state:
                    moves.append(Move(chance * share, None, link.to))
                    claims += (
                        [Claim(link.event, chance * share, *self.on_moving[link])] if link in self.on_moving else []
                    )
            chance = times(chance, self.chances.kept[route.state])
            if route.state in self.at_maturity:
                claims.append(Claim(MATURITY, chance, *self.at_maturity[route.state]))
        if route.if_guaranteed:
            moves.append(Move(chance * (1 - self.step.within_guarantee), None, route.ends_as))
            chance = chance * self.step.within_guarantee
        moves.append(Move(chance, route.to, route.ends_as))
