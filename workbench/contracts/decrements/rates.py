"""Rates of decrement as they are given, and as forces and chances for one step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from workbench.actuarial.decrements import CERTAIN
from workbench.contracts.assumptions import WHOLE_STEP, ContractLines
from workbench.contracts.calendar import PROJECTED
from workbench.contracts.states.transitions import Transition
from workbench.formulas.expressions import BLANK, ZERO, Node, Number, apply, ratio, when
from workbench.formulas.facts import DURATION, STEP, STEP_IN_YEAR
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Occasion
from workbench.formulas.lookups.curves import Exactly, exactly
from workbench.formulas.steps import Amount, Frozen, Key, Ref, by_year
from workbench.model.bases import Decrement

_KINDS = {"independent": "independent rate", "dependent": "dependent rate", "force": "yearly force"}

# For a policy that starts the step in one state: the chance of STAY, and of each state entered and then ended in;
# and the expected number of each move.
OutcomeChances = dict[str | Transition, Node]


class Chances(NamedTuple):
    during: Mapping[str, OutcomeChances]  # by the state at the start
    at_end: Mapping[Transition, Node]  # the share that it takes of those who end the step in its source
    kept: Mapping[str, Node]  # and the share that is left
    from_start: bool = False  # those shares are instead of all who started the step
    # Where forces allow many moves in a step: the expected number of one, from a state, in steps that end in one way.
    moves_by_outcome: Callable[[Transition, str, str | Transition], Node] | None = None


def title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def rate_label(name: str, rows: Sequence[Decrement]) -> str:
    kinds = {row.kind for row in rows}
    return f"{name}: {_KINDS.get(min(kinds), 'probability') if len(kinds) == 1 else 'rate as given'}"


def for_each_row(rows: Sequence[Decrement], expression: Callable[[Decrement], Node]) -> Node:
    return by_year((row.from_year, expression(row)) for row in rows)


def _of_profit_basis(lines: ContractLines) -> Node:
    return Ref(Key("", lines.subject, "rate"))


def other_rate(lines: ContractLines, label: str, rows: Sequence[Decrement], certain_death: Node) -> Node:
    """A yearly rate other than of death. There is none once death is certain."""
    if lines.shock:
        return lines.shock(_of_profit_basis(lines), lines.subject, rows, False)
    rate = lines.where(needed=PROJECTED & ~certain_death).value("rate", label, [(r.from_year, r.rate) for r in rows])
    return when(certain_death, ZERO, rate)


def death_rate(lines: ContractLines, rows: Sequence[Decrement], certain_death: Node, life: int = 1) -> Node:
    """A yearly rate of death. An age rating is added to the ages that it is looked up at, and to no others."""
    if lines.shock:
        rate = _of_profit_basis(lines)
        return when(certain_death, rate, lines.shock(rate, lines.subject, rows, True))
    needed, entry_age = PROJECTED & ~certain_death, Frozen(Amount("entry_age" if life == 1 else "entry_age_2"))
    own = lines if life == 1 else lines.seeing(age=entry_age + DURATION)
    if formula := lines.basis.age_rating if life == 1 else lines.basis.age_rating_2:
        years = own.formula(formula, needed, of_second_life=life == 2)
        rating = lines.add("age_rating", "Age rating", "plain", "Years added to the age for this rate.", years)
        ages = dict.fromkeys(("entry_age",) if life == 1 else ("entry_age", "entry_age_2"), entry_age + rating)
        own = own.seeing(age=own.names["age"] + rating, **ages)
    certain = for_each_row(rows, lambda row: Number(CERTAIN if row.kind == "force" else 1.0))
    given = for_each_row(rows, lambda row: _in_its_part(own, row.rate, needed, life))
    return when(certain_death, certain, given)


def _in_its_part(lines: ContractLines, rate: Formula, needed: Node, life: int) -> Node:
    """A law that is followed exactly has another force in a part of a step than in the whole of it."""
    first, last = lines.part
    if isinstance(rate.tree, Exactly) and lines.part != WHOLE_STEP and last > first:
        rate = replace(rate, tree=exactly(rate.tree, (last - first) / lines.per_year))
        lines = lines.seeing(time=(STEP + first) / lines.per_year)
    return lines.formula(rate, needed, of_second_life=life == 2)


def yearly_force(rate: Node, row: Decrement) -> Node:
    return rate if row.kind == "force" else apply("force of", rate)


def independent_rate(rate: Node, row: Decrement) -> Node:
    return apply("rate of", rate) if row.kind == "force" else rate


def spread(lines: ContractLines, rate: Node) -> Node:
    """The part of a yearly rate that falls in one step, for those who are there at its start."""
    if lines.per_year == 1:
        return rate
    if lines.settings.uniform:
        return rate / (lines.per_year - STEP_IN_YEAR * rate)
    return apply("rate in a step", rate, lines.per_year)


def rate_in_step(lines: ContractLines, rate: Node, row: Decrement) -> Node:
    """The chance of leaving by a cause that acts alone. A force stays constant, however other rates are spread."""
    return apply("rate of", rate / lines.per_year) if row.kind == "force" else spread(lines, rate)


def force_in_step(lines: ContractLines, rate: Node, row: Decrement) -> Node:
    if lines.settings.uniform and row.kind != "force":
        return apply("force of", spread(lines, rate))
    return yearly_force(rate, row) / lines.per_year


def force_in_part(lines: ContractLines, rate: Node, row: Decrement) -> Node:
    """Over the part of the step that the lines are for."""
    first, last = lines.part
    if lines.part != WHOLE_STEP and lines.settings.uniform and row.kind != "force":
        return apply("force of", ratio((last - first) * spread(lines, rate), 1 - first * spread(lines, rate)))
    return force_in_step(lines, rate, row) * (last - first)


def share_at_end(lines: ContractLines, rate: Node, row: Decrement) -> Node:
    """What a cause takes of those who are left at the end of the step."""
    if row.timing == "during":
        return BLANK
    if row.timing == "end of year":
        return when(lines.ends_year, independent_rate(rate, row), ZERO)
    return rate_in_step(lines, rate, row)


def at_most_one(lines: ContractLines, line: Node, chances: Node, row: Decrement, years: Node, of: str = "") -> None:
    """Once `line` is calculated, refuses chances of leaving that add up to more."""
    basis = lines.basis.name

    def message(at: Occasion) -> tuple[str, str]:
        advice = "Together they cannot be more than 1."
        if at.is_whole_life:
            advice += " At the oldest ages, stop the other causes with IF(age < 110, ..., 0)."
        where = f"For policy {at.policy} in year {at.year} on the basis '{basis}'"
        return f"{where}, the probabilities of leaving{of} add up to {at.figure:.6g}.", advice

    lines.guard(line, "problem", (chances > 1 + 1e-12) & years & PROJECTED, row.rate.cell, message, "total", chances)
