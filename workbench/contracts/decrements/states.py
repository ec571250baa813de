"""The rates of a contract on two lives or with states, and what follows from them in the same way for both."""

from collections.abc import Callable, Sequence
from functools import partial

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import certain_death, in_years
from workbench.contracts.decrements import rates as given
from workbench.contracts.decrements.rates import Outcomes, title
from workbench.formulas.steps import Ref
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.expressions import BLANK, ONE, ZERO, Node, all_of, greater_of, is_nil, total, when
from workbench.model.links import Link, Links
from workbench.model.products import LIFE_1, LIFE_2
from workbench.model.stages import STAY


class StateRates:
    """Once death is certain for a life, or in a state, none of its other rates is needed."""

    def __init__(self, lines: ContractLines, links: Links) -> None:
        self.lines, self.links = lines.table("Rates"), links
        self.during = [link for link in links.every if any(row.timing == "during" for row in self.rows(link))]
        self._given: dict[str, tuple[str, Sequence[Decrement]]] = {}
        self._forces: dict[str, Node] = {}

    def rows(self, link: Link) -> Sequence[Decrement]:
        return self.links.rows(link)

    def closed(self, who: str) -> Node:
        return certain_death(self.lines.basis, who)

    def add_death(self, subject: str, name: str, rows: Sequence[Decrement], who: str, life: int = 1) -> Node:
        lines = self.lines.about(subject)
        self._given[subject] = (name, rows)
        return given.death_rate(lines, rows, self.closed(who), life)

    def add(self, subject: str, rate: Node) -> None:
        meaning = "Per year, after any age rating."
        self.lines.about(subject).probability("rate", given.rate_label(*self._given[subject]), meaning, rate)

    def add_moves(self, shown: Callable[[str, Node], Node] = lambda subject, rate: rate) -> None:
        """The yearly rate of each move and each cause. `shown` may change how a sheet shows it."""
        two_lives = self.lines.product.has_two_lives
        for link in self.links.every:
            subject, rows = self.subject(link), self.rows(link)
            if subject in self._given or (two_lives and not link.is_cause):
                continue
            name = title(link.to) if link.is_cause else self.links.label(link).capitalize()
            if link.to == DEATH:
                rate = self.add_death(subject, name, rows, link.source)
            else:
                lives = (LIFE_1, LIFE_2) if two_lives else self.links.states
                closed = all_of(*map(self.closed, lives if link.is_cause else [link.source]))
                self._given[subject] = (name, rows)
                rate = given.other_rate(self.lines.about(subject), given.rate_label(name, rows), rows, closed)
            self.add(subject, shown(subject, rate))

    def add_forces(self) -> None:
        for subject, (name, rows) in self._given.items():
            lines = self.lines.about(subject)
            force = given.for_each_row(rows, partial(_force, lines))
            meaning = f"Constant, over the {lines.period}."
            self._forces[subject] = lines.add(
                "force", f"{name}: force", "probability", meaning, force, always_shown=True
            )

    @staticmethod
    def subject(link: Link) -> str:
        """A cause has one rate, whatever the state."""
        return link.to if link.is_cause else link.name

    def rate(self, link: Link) -> Ref:
        return self.lines.about(self.subject(link)).ref("rate")

    def force(self, of: Link | str) -> Node:
        return self._forces[of if isinstance(of, str) else self.subject(of)]

    def of_state(self, state: str) -> ContractLines:
        return self.lines.about(state).table(f"Chances, from {self.links.states[state].name}")

    def add_outcome(self, origin: str, outcome: str | Link, chance: Node, meaning: str = "") -> Node:
        """The line for one way in which a step that starts in `origin` can turn out."""
        lines = self.of_state(origin)
        if isinstance(outcome, Link):
            meaning = f"The expected number of such moves in the {lines.period}."
            return lines.probability(f": {outcome.name}", self.links.label(outcome).capitalize(), meaning, chance)
        if outcome == STAY:
            return lines.probability(f": {STAY}", "Stays", meaning or "The chance of making no move.", chance)
        label = f"Ends {'back in' if outcome == origin else 'in'} {self.links.states[outcome].name}"
        return lines.probability(
            f": {outcome}", label, "The chance of moving there, and being there at the end.", chance
        )

    def at_end(self) -> tuple[dict[Link, Node], dict[str, Node]]:
        """The causes that act at the end of a step take their shares in turn."""
        shares: dict[Link, Node] = {}
        kept: dict[str, Node] = dict.fromkeys(self.links.states, ONE)
        for link in (link for link in self.links.every if link.is_cause):
            lines, rate = self.of_state(link.source).about(link.name), self.rate(link)
            share = given.for_each_row(self.rows(link), partial(given.share_at_end, lines, rate))
            meaning = f"The share that it takes of those who end the {lines.period} in this state."
            shares[link] = lines.probability(
                "share", f"{title(link.to)}, at the end", meaning, kept[link.source] * share
            )
            kept[link.source] -= shares[link]
        for state, share in kept.items():
            if share != ONE:
                kept[state] = self.of_state(state).probability(
                    "kept", "Share left at the end", "One, less those.", share
                )
        return shares, kept


def _force(lines: ContractLines, row: Decrement) -> Node:
    return given.force_in_step(lines, lines.ref("rate"), row) if row.timing == "during" else BLANK


def by_probabilities(rates: StateRates) -> dict[str, Outcomes]:
    """Annual probabilities say where a policy is a year later."""
    rates.add_moves()
    chances: dict[str, Outcomes] = {}
    for origin, state in rates.links.states.items():
        moves: Outcomes = {}
        links = [link for link in rates.during if link.source == origin]
        for link in links:
            rate = rates.rate(link)
            chance = given.for_each_row(rates.rows(link), partial(_if_during, rate))
            chance = when(rates.closed(origin), ZERO, chance) if link.is_cause else chance
            moves[link] = rates.add_outcome(origin, link if link.ends_policy else link.to, chance)
        leaving = total(*moves.values())
        stay = rates.add_outcome(
            origin, STAY, greater_of(1 - leaving, 0), "One, less the other ways for the step to end."
        )
        starts = sorted({row.from_year for link in links for row in rates.rows(link)})
        for first, after in zip(starts, (*starts[1:], None), strict=False):
            rows = [row for link in links if (row := row_for(rates.rows(link), first)) and row.timing == "during"]
            if rows:
                last = max(rows, key=lambda row: (row.kind != "independent", row.cell.row))
                years = in_years(first, after - 1 if after else None)
                rates.lines.guard(stay, given.at_most_one(rates.lines, leaving, last, years, f"leaving '{state.name}'"))
        entered: Outcomes = {link.to: moves[link] for link in links if not link.ends_policy and not is_nil(moves[link])}
        chances[origin] = {STAY: stay} | moves | entered
    return chances


def _if_during(rate: Node, row: Decrement) -> Node:
    return rate if row.timing == "during" else BLANK
