"""The forward equations as short formulas. They have a closed form where a policy can reach one other state at most."""

from collections.abc import Callable

import numpy as np

from workbench.actuarial import states
from workbench.actuarial.vectors import Array, ratio
from workbench.engine.states.transitions import rate_line
from workbench.model.links import Link, Links
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Plain, Row, plus, times

_LARGEST = 100.0  # beyond this force, as when death is certain, the closed form for two states loses its digits
_CLOSE = "1E-5"


def exposure(force: str) -> str:
    return f"IF({force}=0,1,(1-EXP(-{force}))/{force})"


class Forward:
    def __init__(self, b: BasisColumns, links: Links, during: Callable[[Row], list[Link]]) -> None:
        self.b, self.links, self.during = b, links, during
        self.solves = not (b.product.has_two_lives or links.by_probability)
        self.leaving = {state: self._force(state) for state in links.states}

    def _force(self, source: str, to: str | None = None) -> Array:
        total = np.zeros(self.b.detail.steps + 1)
        for link in self.links.every:
            if link.source == source and to in (None, link.to):
                total += self.b.line(f"{rate_line(link)}.force")
        return total

    def _forces(self, r: Row, source: str, to: str | None = None) -> str:
        moves = (link for link in self.during(r) if link.source == source and to in (None, link.to))
        return plus(*(r[f"{rate_line(link)}.force"] for link in moves)) or "0"

    def is_live(self, origin: str, r: Row) -> bool:
        reach = self.links.within_a_step[origin]
        return len(reach) == 1 or (len(reach) == 2 and all(self.leaving[s][r.number] < _LARGEST for s in reach))

    def follows(self, rate: str, r: Row) -> bool:
        """Whether every chance on the sheet follows a change in this rate. If not, the rate is no input."""
        moved = {link.source for link in self.during(r) if rate_line(link) == rate}
        origins = (origin for origin, reach in self.links.within_a_step.items() if moved & set(reach))
        return not self.solves or all(self.is_live(origin, r) for origin in origins)

    def add_workings(self, origin: str) -> None:
        b, (_, *others) = self.b, self.links.within_a_step[origin]

        def add(key: str, label: str, meaning: str, values: Array, content: Callable[[Row], str]) -> None:
            def if_live(r: Row) -> Content:
                return content(r) if self.is_live(origin, r) or key == "force_of_leaving" else None

            b.add(f"{origin}.{key}", label, "probability", meaning, if_live, values=values)

        def at(r: Row, key: str) -> str:
            return r[f"{origin}.{key}"]

        own, spent = self.leaving[origin], f"The share of the {b.period} expected to be spent there."
        add("force_of_leaving", "Force of leaving", "The sum of the forces.", own, lambda r: self._forces(r, origin))
        label = f"Time in {self.links.states[origin].name}"
        if not others:
            add(f"in {origin}", label, spent, states.exposure(own), lambda r: exposure(at(r, "force_of_leaving")))
        if len(others) != 1:
            return
        (other,) = others
        out, back = (np.minimum(self._force(*move), _LARGEST) for move in ((origin, other), (other, origin)))
        own, theirs = (np.minimum(self.leaving[state], _LARGEST) for state in (origin, other))
        mean, spread = (own + theirs) / 2, np.sqrt((own - theirs) ** 2 / 4 + out * back)
        slow, fast, close = mean - spread, mean + spread, spread < float(_CLOSE) / 2
        slope = np.where(close, ratio(states.exposure(fast) - np.exp(-fast), fast, 0.5), 0.0)
        slope += ratio(states.exposure(slow) - states.exposure(fast), np.where(close, 0.0, fast - slow))

        def root(sign: str) -> Callable[[Row], str]:
            def content(r: Row) -> str:
                a, d = at(r, "force_of_leaving"), r[f"{other}.force_of_leaving"]
                both_ways = f"{self._forces(r, origin, other)}*{self._forces(r, other, origin)}"
                return f"({a}+{d}{sign}SQRT(({a}-{d})^2+4*{both_ways}))/2"

            return content

        def per_force(r: Row) -> str:
            x, y = at(r, "slow"), at(r, "fast")
            limit = f"IF({y}=0,0.5,({exposure(y)}-EXP(-{y}))/{y})"
            return f"IF({y}-{x}<{_CLOSE},{limit},({exposure(x)}-{exposure(y)})/({y}-{x}))"

        meaning = "The chances in these two states are a mixture of decay at two rates: the roots of their equations."
        add("slow", "Slower rate of decay", meaning, slow, root("-"))
        add("fast", "Faster rate of decay", meaning, fast, root("+"))
        name = self.links.states[other].name
        add("slope", f"Time in {name}, per unit of force", "Of the force that leads there.", slope, per_force)
        add(
            f"in {other}",
            f"Time in {name}",
            spent,
            out * slope,
            lambda r: f"{self._forces(r, origin, other)}*{at(r, 'slope')}",
        )
        add(
            f"in {origin}",
            label,
            spent,
            states.exposure(fast) + (fast - own) * slope,
            lambda r: f"{exposure(at(r, 'fast'))}+({at(r, 'fast')}-{at(r, 'force_of_leaving')})*{at(r, 'slope')}",
        )

    def chance(self, origin: str, outcome: str | Link, r: Row) -> Content:
        """Those who end the step in a state are those who were in it or entered it, less those who left."""
        if not self.is_live(origin, r):
            return Plain.INPUT

        def moving(source: str, force: str) -> str:
            return times(r[f"{origin}.in {source}"], force)

        if isinstance(outcome, Link):
            return moving(outcome.source, r[f"{rate_line(outcome)}.force"])
        (source,) = (state for state in self.links.within_a_step[origin] if state != outcome)
        leaving = r[f"{outcome}.force_of_leaving"]
        moved = f"{moving(source, self._forces(r, source, outcome))}-{moving(outcome, leaving)}"
        return f"1-EXP(-{leaving})+{moved}" if outcome == origin else moved
