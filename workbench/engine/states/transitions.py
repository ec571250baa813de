"""The chances of each move between states in a step: for two lives, and for states of the user's own."""

from copy import copy
from typing import NamedTuple

import numpy as np

from workbench.actuarial.decrements import rate_of
from workbench.actuarial.states import exposure, forward
from workbench.actuarial.vectors import Mask, Vector, net, ratio
from workbench.engine.decrements import annual_rate, certain_to_die, check_total, force_in_step, share_at_end
from workbench.engine.step import Step
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.links import Link, Links
from workbench.model.products import BOTH, LIFE_1, LIFE_2
from workbench.model.stages import STAY

_LARGEST_FORCE = 1e12  # as good as certain, and within reach of the forward equations

# For a policy that starts the step in one state: the chance of STAY, and of each state entered and then ended in;
# and the expected number of each move.
Outcomes = dict[str | Link, Vector]


class Chances(NamedTuple):
    during: dict[str, Outcomes]  # by the state at the start
    at_end: dict[Link, Vector]  # the share of those who end the step in its source
    kept: dict[str, Vector]  # and the share that is left


def outcome_line(origin: str, outcome: str | Link) -> str:
    return f"{origin}: {outcome.name if isinstance(outcome, Link) else outcome}"


def rate_line(link: Link) -> str:
    return link.to if link.is_cause else link.name


def chances(step: Step, links: Links) -> Chances:
    name = ("chances", step.in_year if step.settings.uniform else step.ends_year)
    found: Chances | None = step.yearly.get(name)
    if found is None:
        rates = _Rates(step, links)
        solve = _two_lives if step.product.has_two_lives else _given if links.by_probability else _by_forces
        found = Chances(solve(rates), *_at_end(rates))
        if rates.are_yearly:
            step.keep(name, found)
        for origin, outcomes in found.during.items() if step.traced else ():
            for outcome, chance in outcomes.items():
                step.note(outcome_line(origin, outcome), chance)
    return found


class _Rates:
    """Looks the step's rates up. Once death is certain for a life, or in a state, none of its others is needed."""

    def __init__(self, step: Step, links: Links) -> None:
        self.step, self.links, self.are_yearly = step, links, True
        self.during = [link for link in links.every if links.timing(link, step.year) == "during"]

    def closed(self, who: str) -> Mask:
        return certain_to_die(self.step, who)

    def _value(self, life: Step, row: Decrement, line: str, closed: Mask, rating: str = "") -> Vector:
        self.are_yearly &= row.rate.yearly
        return annual_rate(life, row, line, closed, rating)

    def of_link(self, link: Link) -> tuple[Decrement, Vector]:
        step, row = self.step, self.links.row(link, self.step.year)
        assert row
        lives = (LIFE_1, LIFE_2) if step.product.has_two_lives else self.links.states
        closed = np.logical_and.reduce(
            np.broadcast_arrays(*map(self.closed, lives if link.is_cause else [link.source]))
        )
        return row, self._value(step, row, rate_line(link), closed, "age_rating" * (link.to == DEATH))

    def _force(self, row: Decrement, rate: Vector, line: str) -> Vector:
        force = force_in_step(self.step, rate, row)
        self.step.note(f"{line}.force", force)
        return force

    def force(self, link: Link) -> Vector:
        return self._force(*self.of_link(link), rate_line(link))

    def force_of_death(self, who: str) -> Vector:
        life, rows, rating = self.step, self.step.basis.decrements[DEATH], "age_rating"
        if who == LIFE_2:
            life, rows, rating = copy(life), life.basis.mortality_2, "age_rating_2"
            life.policies = life.policies.of_second_life()
            life.known = life.known | {"age": life.policies["entry_age"] + life.known["duration"]}
        row = row_for(rows, life.year)
        assert row
        return self._force(row, self._value(life, row, who, self.closed(who), rating), who)

    def shock(self) -> Vector:
        formula = self.step.basis.common_shock
        self.are_yearly &= formula is None or formula.yearly
        return self.step.share(formula, "common_shock")


def _two_lives(rates: _Rates) -> dict[str, Outcomes]:
    """A common shock takes both at once, and each counts as the first to die in half of the cases."""
    dying, shock = {who: rates.force_of_death(who) for who in (LIFE_1, LIFE_2)}, rates.shock()
    causes = {link: rates.force(link) for link in rates.during if link.is_cause}
    lapsing = {state: net([f for link, f in causes.items() if link.source == state]) for state in (BOTH, *dying)}
    leaving = {who: dying[who] + shock + lapsing[who] for who in dying}
    leaving[BOTH] = dying[LIFE_1] + dying[LIFE_2] + shock + lapsing[BOTH]
    found: dict[str, Outcomes] = {}
    for state in rates.links.states:
        found[state] = {STAY: np.exp(-leaving[state])}
        rates.step.note(f"{state}.force_of_leaving", leaving[state])
        rates.step.note(f"{state}.exposure", spent := exposure(leaving[state]))
        for link in (link for link in rates.during if link.source == state):
            if link.is_cause or link.to == DEATH:
                found[state][link] = (causes[link] if link.is_cause else dying[state] + shock) * spent
            else:
                found[state][link] = (dying[LIFE_1 if link.to == LIFE_2 else LIFE_2] + shock / 2) * spent
    for who, other in ((LIFE_1, LIFE_2), (LIFE_2, LIFE_1)):
        if who in found:
            gap = np.abs(dying[other] + lapsing[BOTH] - lapsing[who])
            rates.step.note(f"{who}.gap", gap)
            survives = found[BOTH][who] = (
                dying[other] * np.exp(-np.minimum(leaving[who], leaving[BOTH])) * exposure(gap)
            )
            spent_in_both = exposure(leaving[BOTH])
            leaves_too = np.maximum(dying[other] * spent_in_both - survives, 0.0)
            for link in (link for link in rates.during if link.source == who):
                second = leaves_too * ratio(causes[link] if link.is_cause else dying[who] + shock, leaving[who])
                found[BOTH][link] = second if link.is_cause else second + shock / 2 * spent_in_both
    return found


def _by_forces(rates: _Rates) -> dict[str, Outcomes]:
    links, places = rates.links, {state: place for place, state in enumerate(rates.links.states)}
    forces = {link: np.minimum(rates.force(link), _LARGEST_FORCE) for link in rates.during}
    generator = np.zeros((*np.broadcast_shapes(*map(np.shape, forces.values())), len(places), len(places)))
    for link, force in forces.items():
        generator[..., places[link.source], places[link.source]] -= force
        if not link.ends_policy:
            generator[..., places[link.source], places[link.to]] += force
    ending_in, spent = forward(generator)
    found: dict[str, Outcomes] = {}
    for origin, at in places.items():
        outcomes: Outcomes = {state: ending_in[..., at, places[state]] for state in links.entered_from(origin)}
        outcomes[STAY] = np.exp(generator[..., at, at]) if origin in outcomes else ending_in[..., at, at]
        if origin in outcomes:  # it left and came back, and so starts its deferred period afresh
            outcomes[origin] = np.maximum(outcomes[origin] - outcomes[STAY], 0.0)
        moves = (link for link in links.from_(origin) if link in forces)
        found[origin] = outcomes | {link: spent[..., at, places[link.source]] * forces[link] for link in moves}
    return found


def _given(rates: _Rates) -> dict[str, Outcomes]:
    step, found = rates.step, dict[str, Outcomes]()
    for origin in rates.links.states:
        rows = {link: rates.of_link(link) for link in rates.during if link.source == origin}
        closed = rates.closed(origin)
        moves = {
            k: np.where(closed, 0.0, rate) if k.is_cause and closed.any() else rate for k, (_, rate) in rows.items()
        }
        total = net(moves.values())
        if rows:  # a state has none only in a model that is being searched for more problems
            last = max((row for row, _ in rows.values()), key=lambda row: (row.kind != "independent", row.cell.row))
            check_total(step, last, total, f"leaving '{rates.links.states[origin].name}'")
        found[origin] = {STAY: np.maximum(1 - total, 0.0)}
        for link, chance in moves.items():
            found[origin] |= {link: chance} if link.ends_policy else {link: chance, link.to: chance}
    return found


def _at_end(rates: _Rates) -> tuple[dict[Link, Vector], dict[str, Vector]]:
    step, shares = rates.step, dict[Link, Vector]()
    kept: dict[str, Vector] = dict.fromkeys(rates.links.states, 1.0)
    for link in rates.links.every:
        if rates.links.timing(link, step.year).startswith("end"):
            row, rate = rates.of_link(link)
            share = share_at_end(step, rate_of(rate) if row.kind == "force" else rate, row)
            shares[link], kept[link.source] = kept[link.source] * share, kept[link.source] * (1 - share)
            step.note(f"{link.name}.share", shares[link])
    for state, share in kept.items():
        step.note(f"{state}.kept", share)
    return shares, kept
