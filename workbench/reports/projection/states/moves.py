"""Columns that turn the rates of a contract with states into the chance of each move in a step."""

from collections.abc import Callable
from functools import partial

from workbench.engine.states.transitions import outcome_line, rate_line
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.links import Link, Links
from workbench.model.products import BOTH, LIFE_1, LIFE_2
from workbench.model.stages import STAY
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Row, bracket, less, plus, times, title
from workbench.reports.projection.decrements import KINDS, force_in_step, rate_in_step
from workbench.reports.projection.premiums import fact
from workbench.reports.projection.states.forward import Forward, exposure

RowAt = Callable[[Row], Decrement | None]


def move_label(links: Links, link: Link) -> str:
    names = {state.key: state.name for state in links.product.states} | {DEATH: "dead"}
    if link.is_cause:
        return title(link.to).lower() + f" when {names[link.source]}" * (len(links.states) > 1)
    if not links.product.has_two_lives:
        return f"{names[link.source]} to {names[link.to]}"
    if link.source == BOTH:
        return f"life {1 if link.to == LIFE_2 else 2} dies first"
    return f"life {1 if link.source == LIFE_1 else 2} dies second"


class MoveColumns:
    def __init__(self, b: BasisColumns, links: Links) -> None:
        self.b, self.links = b, links
        self.acting = [link for link in links.every if any(links.timing(link, r.year) for r in b.rows)]
        self.forward = Forward(b, links, self.during)

    def during(self, r: Row) -> list[Link]:
        return [link for link in self.acting if self.links.timing(link, r.year) == "during"]

    def add(self) -> None:
        b, links = self.b, self.links
        b.block = "Rates"
        rates: dict[str, tuple[str, RowAt]] = {}
        if b.product.has_two_lives:
            ages = b.line("age") + b.detail.policy["entry_age_2"] - b.detail.policy["entry_age"]
            b.add("age_2", "Age of life 2", "plain", "At the last anniversary.", fact, values=ages)
            rates[LIFE_1] = ("Death of life 1", lambda r: row_for(b.basis.decrements[DEATH], r.year))
            rates[LIFE_2] = ("Death of life 2", lambda r: row_for(b.basis.mortality_2, r.year))
        for link in (link for link in self.acting if link.is_cause or not b.product.has_two_lives):
            label = title(link.to) if link.is_cause else move_label(links, link).capitalize()
            rates[rate_line(link)] = (label, partial(self.row, link))
        for key, (label, row_at) in rates.items():
            self.add_rate(key, label, row_at)
        b.assumption("common_shock", "Common shock", "probability", "A yearly force.", lambda r: b.basis.common_shock)
        for key, (label, row_at) in rates.items() if not links.by_probability else ():
            if any((row := row_at(r)) and row.timing == "during" for r in b.rows):
                meaning = f"Constant, over the {b.period}."
                b.add(f"{key}.force", f"{label}: force", "probability", meaning, partial(self.force, key, row_at))
        for origin, state in links.states.items():
            b.block = f"Chances, from {state.name}"
            self.add_outcomes(origin)
            self.add_at_end(origin)

    def row(self, link: Link, r: Row) -> Decrement | None:
        return self.links.row(link, r.year)

    def add_rate(self, key: str, label: str, row_at: RowAt) -> None:
        kinds = {row.kind for r in self.b.rows if (row := row_at(r))}
        kind = KINDS.get(min(kinds), "probability") if len(kinds) == 1 else "rate as given"
        self.b.assumption(
            f"{key}.rate",
            f"{label}: {kind}",
            "probability",
            "Per year, after any age rating.",
            lambda r: getattr(row_at(r), "rate", None),
            translated=None if key in self.b.basis.decrements else False,
            fixed=lambda r: not self.forward.follows(key, r),
        )

    def force(self, key: str, row_at: RowAt, r: Row) -> Content:
        row = row_at(r)
        return force_in_step(self.b, r[f"{key}.rate"], r, row.kind) if row and row.timing == "during" else None

    def add_outcomes(self, origin: str) -> None:
        b, links = self.b, self.links
        chance: Callable[[str, str | Link, Row], Content]
        if b.product.has_two_lives:
            chance = self.of_two_lives
            self.add_two_life_workings(origin)
        elif links.by_probability:
            chance = self.as_given
        else:
            chance = self.forward.chance
            self.forward.add_workings(origin)
        shown = [k for k in links.from_(origin) if any(k in self.during(r) for r in b.rows)]
        outcomes: dict[str | Link, tuple[str, str]] = {
            state: (
                f"Ends {'back ' * (state == origin)}in {links.states[state].name}",
                "The chance of moving there, and being there at the end.",
            )
            for state in links.entered_from(origin)
        }
        for link in (link for link in shown if link.ends_policy or links.costs(link)):
            outcomes[link] = (
                move_label(links, link).capitalize(),
                f"The expected number of such moves in the {b.period}.",
            )

        def content(outcome: str | Link, r: Row) -> Content:
            return None if isinstance(outcome, Link) and outcome not in self.during(r) else chance(origin, outcome, r)

        source = tuple(row.rate for row in b.basis.rows if isinstance(row, Decrement))
        for outcome, (label, meaning) in outcomes.items():
            b.add(
                outcome_line(origin, outcome), label, "probability", meaning, partial(content, outcome), source=source
            )

        def stay(r: Row) -> str:
            ways = (way for way in outcomes if isinstance(way, str) or (way.ends_policy and way in self.during(r)))
            return less("1", *(r[outcome_line(origin, way)] for way in ways))

        b.add(outcome_line(origin, STAY), "Stays", "probability", "One, less the other ways for the step to end.", stay)

    def as_given(self, origin: str, outcome: str | Link, r: Row) -> Content:
        to = outcome.to if isinstance(outcome, Link) else outcome
        link = next((link for link in self.during(r) if (link.source, link.to) == (origin, to)), None)
        if link and link.is_cause and self.b.line(f"{origin}>{DEATH}.rate (unused)")[r.number]:
            return "0"  # death is certain
        return r[f"{rate_line(link)}.rate"] if link else "0"

    def lapsing(self, state: str, r: Row) -> str:
        return plus(*(r[f"{k.to}.force"] for k in self.during(r) if k.is_cause and k.source == state))

    def leaving(self, state: str, r: Row) -> str:
        dying = (r[f"{who}.force"] for who in ((LIFE_1, LIFE_2) if state == BOTH else (state,)))
        return plus(*dying, self.shock(r), self.lapsing(state, r))

    @staticmethod
    def shock(r: Row, share: str = "") -> str:
        return r["common_shock"] and r["common_shock"] + r.divided + share

    def add_two_life_workings(self, origin: str) -> None:
        b, total = self.b, f"{origin}.force_of_leaving"
        b.add(
            total,
            "Force of leaving",
            "probability",
            "The sum of the forces in this state.",
            partial(self.leaving, origin),
        )
        meaning = f"The share of the {b.period} expected to pass before leaving."
        b.add(f"{origin}.exposure", "Time in state", "probability", meaning, lambda r: exposure(r[total]))
        for who in self.links.entered_from(origin):
            label = f"Fall in force, to {self.links.states[who].name}"
            meaning = "The difference between the two states' forces of leaving."
            b.add(f"{who}.gap", label, "probability", meaning, partial(self.gap, who))

    def gap(self, who: str, r: Row) -> str:
        before, after = self.lapsing(BOTH, r), self.lapsing(who, r)
        return (
            _other(who, r)
            if before == after
            else f"ABS({less(plus(_other(who, r), before), after and bracket(after))})"
        )

    def of_two_lives(self, origin: str, outcome: str | Link, r: Row) -> Content:
        spent = r[f"{origin}.exposure"]
        if isinstance(outcome, str):
            lower = f"MIN({r[f'{BOTH}.force_of_leaving']},{r[f'{outcome}.force_of_leaving']})"
            return f"{_other(outcome, r)}*EXP(-{lower})*{exposure(r[f'{outcome}.gap'])}"
        if outcome.source == BOTH and not outcome.is_cause:
            return times(bracket(plus(_other(outcome.to, r), self.shock(r, "/2"))), spent)
        who = outcome.source
        force = r[f"{outcome.to}.force"] if outcome.is_cause else bracket(plus(r[f"{who}.force"], self.shock(r)))
        if who == origin:
            return times(force, spent)
        total, entered = r[f"{who}.force_of_leaving"], r[outcome_line(BOTH, who)]
        second = f"IF({total}=0,0,({_other(who, r)}*{spent}-{entered})*{force}/{total})"
        return plus(second, "" if outcome.is_cause else times(self.shock(r, "/2"), spent))

    def at_end(self, state: str, r: Row) -> list[Link]:
        return [k for k in self.acting if k.source == state and self.links.timing(k, r.year).startswith("end")]

    def add_at_end(self, state: str) -> None:
        b = self.b
        acting = dict.fromkeys(link for r in b.rows for link in self.at_end(state, r))

        def left(r: Row, before: Link | None = None) -> str:
            earlier = self.at_end(state, r)
            return less("1", *(r[f"{k.name}.share"] for k in earlier[: earlier.index(before) if before else None]))

        def share(link: Link, r: Row) -> Content:
            row = self.row(link, r)
            if not row or link not in self.at_end(state, r):
                return None
            rate = r[f"{link.to}.rate"]
            if row.timing == "end of step":
                rate = rate_in_step(b, rate, r, row.kind)
            elif row.kind == "force":
                rate = f"1-EXP(-{rate})"
            taken = times(bracket(left(r, link)), bracket(rate)).removeprefix("1*")
            return taken if row.timing == "end of step" or r.ends_year else "0"

        for link in acting:
            meaning = f"The share that it takes of those who end the {b.period} in this state."
            b.add(f"{link.name}.share", f"{title(link.to)}, at the end", "probability", meaning, partial(share, link))
        if acting:
            b.add(f"{state}.kept", "Share left at the end", "probability", "One, less those shares.", left)


def _other(who: str, r: Row) -> str:
    """The force of the death that leaves this life alone."""
    return r[f"{LIFE_2 if who == LIFE_1 else LIFE_1}.force"]
