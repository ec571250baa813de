"""The chance of leaving by each cause, for one life with no states. Its rates may be of any kind and timing."""

from collections.abc import Callable

from workbench.contracts import calendar
from workbench.contracts.assumptions import ContractLines
from workbench.contracts.decrements import rates as given
from workbench.contracts.decrements.rates import Chances, OutcomeChances, title
from workbench.contracts.states.stages import STAY
from workbench.contracts.states.transitions import Transition, Transitions
from workbench.formulas.expressions import BLANK, Node, apply, lesser_of, product, ratio, total, when
from workbench.formulas.facts import STEP_IN_YEAR
from workbench.formulas.steps import Primitive, by_year
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.products import ALIVE

# A sheet shows this many estimates of a force that has no closed form.
NEWTON_STEPS = 7


def single_life(lines: ContractLines, transitions: Transitions) -> Chances:
    lines, schedules = lines.table("Decrements"), lines.basis.decrements
    closed = calendar.certain_death(lines.basis, DEATH)
    for cause, rows in schedules.items():
        own, label = lines.about(cause), given.rate_label(title(cause), rows)
        if cause == DEATH:
            own.probability(
                "rate", label, "The yearly rate, after any age rating.", given.death_rate(own, rows, closed)
            )
        else:
            own.probability("rate", label, "Per year.", given.other_rate(own, label, rows, closed))

    starts = sorted({1, *(row.from_year for rows in schedules.values() for row in rows)})
    periods = [_Period(lines, first, years) for first, years in zip(starts, calendar.periods(starts), strict=True)]

    def each_year(expression: Callable[[_Period], Node]) -> Node:
        return by_year((period.first, expression(period)) for period in periods)

    def for_each_cause(name: str, label: str, meaning: str, expressions: Callable[[_Period], dict[str, Node]]) -> None:
        for cause in schedules:
            expression = by_year((period.first, expressions(period).get(cause, BLANK)) for period in periods)
            lines.about(cause).probability(name, f"{title(cause)}: {label}", meaning, expression)

    meaning = (
        "The constant force of this cause. It is for the step, or for the year if other causes have dependent rates."
    )
    for_each_cause("force", "force", meaning, lambda period: period.forces)
    lines.probability("total_force", "Total force", "The sum of those forces.", each_year(_Period.total_force))
    if any(period.is_mixed for period in periods):
        meaning = (
            "The force implied by the dependent rates has no closed form. Each estimate improves on the previous one."
        )
        for number in range(NEWTON_STEPS):
            estimates = by_year((period.first, period.estimate(number)) for period in periods)
            lines.probability(f"implied_force_{number}", f"Implied force, estimate {number + 1}", meaning, estimates)
    for cause in schedules:
        is_worked_out = any(period.is_mixed and cause in period.forces for period in periods)
        label = f"{title(cause)}: dependent rate" if is_worked_out else ""
        rate = by_year((period.first, period.dependent_rate(cause)) for period in periods)
        lines.about(cause).probability(
            "dependent_rate", label, "The yearly dependent rate, given the implied force.", rate
        )
    meaning = f"The probability of leaving by this cause in the {lines.period}, for a policy in force at its start."
    for_each_cause("probability", "probability", meaning, lambda period: period.during | period.at_end)
    meaning = f"The probability of not leaving in the {lines.period}."
    stay = lines.probability("stay_probability", "Probability of staying", meaning, each_year(lambda p: p.stay))

    during: OutcomeChances = {STAY: each_year(lambda period: period.reach_end)}
    at_end: dict[Transition, Node] = {}
    for transition in transitions.every:
        line = lines.about(transition.to).ref("probability")
        during[transition] = by_year((p.first, line if transition.to in p.during else BLANK) for p in periods)
        at_end[transition] = by_year((p.first, line if transition.to in p.at_end else BLANK) for p in periods)
    return Chances({ALIVE: during}, at_end, {ALIVE: stay}, from_start=True)


class _Period:
    """Policy years in which the same rows of Decrements hold."""

    def __init__(self, lines: ContractLines, first: int, years: Node) -> None:
        self.lines, self.first, self.years = lines, first, years
        rows = {cause: row for cause, rows in lines.basis.decrements.items() if (row := row_for(rows, first))}
        self.competing = {cause: row for cause, row in rows.items() if row.timing == "during"}
        self.dependent = [cause for cause, row in self.competing.items() if row.kind == "dependent"]
        others = {cause: row for cause, row in self.competing.items() if cause not in self.dependent}
        self.is_mixed = bool(self.dependent and others)
        self.forces = {cause: self._force(cause, row) for cause, row in others.items() if len(self.competing) > 1}

        self.during, reach_end, last_the_year = self._share_out() if self.dependent else self._compete()
        # One less the exits is the same chance, but loses its digits when hardly anybody stays.
        self.reach_end = left = Primitive(reach_end, self._left(self.during))
        self.at_end: dict[str, Node] = {}
        for cause, row in ((cause, row) for cause, row in rows.items() if cause not in self.competing):
            rate = self._line(cause, "rate")
            if row.kind == "dependent":  # it is a share of those in force at the start of the year
                self._at_most_one(1 - last_the_year + rate, row)
                rate = lesser_of(ratio(rate, last_the_year), 1)
            last_the_year *= 1 - given.independent_rate(rate, row)
            share = given.share_at_end(lines, rate, row)
            self.at_end[cause] = left * share
            if row.kind == "dependent" and lines.per_year == 1:
                self.at_end[cause] = Primitive(left * share, self._line(cause, "rate"))
            left = Primitive(left * (1 - share), self._left(self.during | self.at_end))
        self.stay = left

    def _line(self, cause: str, name: str) -> Node:
        return self.lines.about(cause).ref(name)

    def _at_most_one(self, chances: Node, row: Decrement) -> None:
        given.at_most_one(self.lines, self.lines.ref("stay_probability"), chances, row, self.years)

    def _left(self, causes: dict[str, Node]) -> Node:
        return 1 - total(*(self._line(cause, "probability") for cause in causes))

    def _force(self, cause: str, row: Decrement) -> Node:
        rate = self._line(cause, "rate")
        return given.yearly_force(rate, row) if self.is_mixed else given.force_in_step(self.lines, rate, row)

    def total_force(self) -> Node:
        return total(*(self._line(cause, "force") for cause in self.forces))

    def _compete(self) -> tuple[dict[str, Node], Node, Node]:
        """Independent rates and forces: the exits in the step, and the chance of lasting the step and the year."""
        rates = {cause: self._line(cause, "rate") for cause in self.competing}
        last_the_year = product(*(1 - given.independent_rate(rates[c], row) for c, row in self.competing.items()))
        if not self.forces:
            alone = {cause: given.rate_in_step(self.lines, rates[cause], row) for cause, row in self.competing.items()}
            return alone, 1 - total(*alone.values()), last_the_year
        force = self.lines.ref("total_force")
        exits = {cause: self._line(cause, "force") * apply("exposure", force) for cause in self.forces}
        return exits, apply("EXP", -force), last_the_year

    def _share_out(self) -> tuple[dict[str, Node], Node, Node]:
        """As `_compete`, when some rates are dependent. Those are kept as given, and the others compete with them."""
        lines = self.lines
        yearly = {cause: self._line(cause, "dependent_rate") for cause in self.competing}
        for chances in (self._dependent_total(), total(*yearly.values())):
            self._at_most_one(chances, self.competing[self.dependent[-1]])
        leaving = total(*yearly.values())
        capped = lesser_of(leaving, 1) if len(yearly) > 1 else leaving
        if lines.per_year == 1:
            exits = yearly
        elif lines.settings.uniform:
            exits = {cause: rate / (lines.per_year - STEP_IN_YEAR * capped) for cause, rate in yearly.items()}
        else:
            exits = {cause: rate * ratio(given.spread(lines, capped), leaving) for cause, rate in yearly.items()}
        return exits, 1 - given.spread(lines, capped), 1 - capped

    def _dependent_total(self) -> Node:
        return total(*(self._line(cause, "rate") for cause in self.dependent))

    def estimate(self, number: int) -> Node:
        """Newton's estimates of the force that gives the dependent rates while the other forces act."""
        if not self.is_mixed:
            return BLANK
        rate, others = self._dependent_total(), self.lines.ref("total_force")
        if number == 0:
            return apply("force of", rate)
        force = self.lines.ref(f"implied_force_{number - 1}")
        both, stay = force + others, apply("EXP", -force - others)
        better = force + (rate * both - force * (1 - stay)) / ((1 - stay) * others / both + force * stay)
        return when(force.equals(0) | (both > 1e98), force, better)

    def dependent_rate(self, cause: str) -> Node:
        if not (self.is_mixed and cause in self.forces):
            return self._line(cause, "rate") if cause in self.dependent else BLANK
        others = self.lines.ref("total_force")
        implied = apply("implied force", lesser_of(self._dependent_total(), 1), others)
        both = others + Primitive(implied, self.lines.ref(f"implied_force_{NEWTON_STEPS - 1}"))
        return self._line(cause, "force") * apply("exposure", both)
