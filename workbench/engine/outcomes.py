"""A step's cash flows, sorted by how it turns out. The equation needs only their expectation; these are its parts."""

from dataclasses import replace
from typing import NamedTuple

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.cash_flows import ALIVE, GUARANTEED, cash_flows, reserves_seen
from workbench.engine.cohort import Cohort
from workbench.engine.decrements import exits
from workbench.engine.equation import CashFlows, Claim, account
from workbench.engine.states.flows import StateFlows
from workbench.engine.step import Step
from workbench.model.bases import ANNUITY, DEATH, MATURITY
from workbench.model.links import Link
from workbench.model.products import LIFE_1, LIFE_2, Product
from workbench.model.stages import SURE, Route, Stage


class Outcome(NamedTuple):
    name: str  # of the cause of exit, or of the state reached
    probability: Vector
    to_state: int | None
    claims: list[Claim]  # given this outcome

    def left(self, opening: Vector, flows: CashFlows) -> Vector:
        """What there is at the end of the step, before any reserve."""
        return account(opening, replace(flows, claims=self.claims, moves=()), ()).profit_before_tax


Ways = tuple[CashFlows, list[Outcome]]


def state_names(cohort: Cohort) -> list[str]:
    if cohort.product.states:
        return [stage.state if stage.alive else DEATH for stage in cohort.stages.every]
    return ["alive", DEATH][: cohort.states]


def outcomes(step: Step, held: Array | None) -> list[Ways]:
    """For each state of one life or two. The first outcome of the first state is to stay in it."""
    opening, closing = reserves_seen(step, held)
    if step.product.states:
        flows = StateFlows(step, closing, None)
        pairs = zip(flows.stages.every, flows.stages.routes(flows.links, step.index), strict=True)
        return [
            (flows.of(stage, routes), [o for route in routes for o in _along(flows, stage, route)])
            for stage, routes in pairs
        ]
    alive, *dead = cash_flows(step, opening, closing)
    leaving, sure = exits(step), {claim.event: claim._replace(probability=1.0) for claim in alive.claims}

    def paying(*events: str) -> list[Claim]:
        return [sure[event] for event in events if event in sure]

    found = [Outcome("alive", leaving.stay, ALIVE, paying(MATURITY, ANNUITY))]
    for cause, chance in (leaving.during | leaving.at_end).items():
        if cause == DEATH and dead:
            found.append(Outcome(DEATH, chance * step.within_guarantee, GUARANTEED, paying(DEATH, ANNUITY)))
            chance = chance * (1 - step.within_guarantee)
        found.append(Outcome(cause, chance, None, paying(cause, *[ANNUITY] * (cause in leaving.at_end))))
    return [(alive, found), *((flows, [Outcome(DEATH, 1.0, GUARANTEED, list(flows.claims))]) for flows in dead)]


def _along(flows: StateFlows, stage: Stage, route: Route) -> list[Outcome]:
    chance = 1.0 if route.outcome == SURE else flows.chances.during[stage.state].get(route.outcome)
    if chance is None:
        return []
    made = [route.outcome] if isinstance(route.outcome, Link) else []
    alone = made[0].source if made else route.outcome
    made += [link for link in flows.links.every if (link.source, link.to) == (stage.state, alone)]
    claims = [Claim(k.event, 1.0, *flows.on_moving[k], flows.early) for k in made if k in flows.on_moving]
    claims += [Claim(ANNUITY, 1.0, *flows.annuities[route.paid])] if route.paid else []
    found = []
    for link, share in flows.chances.at_end.items():
        if link.source == route.state:
            paid = [Claim(link.event, 1.0, *flows.on_moving[link])] if link in flows.on_moving else []
            found.append(Outcome(link.to, chance * share, None, claims + paid))
    chance = chance * flows.chances.kept.get(route.state, 1.0)
    if route.state in flows.at_maturity:
        claims = [*claims, Claim(MATURITY, 1.0, *flows.at_maturity[route.state])]
    name = _name(flows.step.product, route.ends_as)
    if route.if_guaranteed:
        found.append(Outcome(DEATH, chance * (1 - flows.step.within_guarantee), None, claims))
        name, chance = DEATH, chance * flows.step.within_guarantee
    return [Outcome(name, chance, route.to, claims), *found]


def _name(product: Product, reached: str) -> str:
    """On first death, who died matters only if it changes what is paid."""
    is_alike = product.lives == "first death" and not product.depends_on_who_dies_first
    return DEATH if is_alike and reached in (LIFE_1, LIFE_2) else reached
