"""Where a step lies in a policy's life. Steps count from issue, also for a policy that is already in force."""

from collections.abc import Sequence
from itertools import pairwise

from workbench.formulas.expressions import ALWAYS, ZERO, Node, apply, when
from workbench.formulas.facts import DURATION, RUNNING, START, STEP, STEP_IN_YEAR, STEPS, Fact, Varies
from workbench.formulas.lines import Lines
from workbench.formulas.steps import Amount, Frozen, previous
from workbench.model.bases import Basis

PAST = STEP < START  # before the valuation date
PROJECTED = (STEP >= START) & RUNNING
FIRST_STEP, LAST_STEP = STEP.equals(0), STEP.equals(STEPS - 1)
HAS_TERM = Frozen(Amount("term")) > 0
MATURES = LAST_STEP & HAS_TERM
AS_ISSUED = START.equals(0) & (Frozen(Amount("duration_in_force")) > 1e-3)  # in force, but projected from issue
OPENING_STATE = Fact("opening state", Varies.BY_POLICY | Varies.BY_STATE)  # 1 in the state at the valuation date


def certain_death(basis: Basis, who: str) -> Node:
    """Whether a whole-life policy has reached the last year of a life, or of life in a state."""
    return Fact((basis.stands_for or basis, who)) <= DURATION + 1


def in_years(first: int, last: int | None) -> Node:
    return (first - 1 <= DURATION if first > 1 else ALWAYS) & (ALWAYS if last is None else last > DURATION)


def periods(first_years: Sequence[int]) -> list[Node]:
    """The years in which each row of a schedule holds."""
    return [in_years(first, after and after - 1) for first, after in pairwise([*first_years, None]) if first]


def starts_period(steps_per_year: int, periods_per_year: int = 1, offset: int = 0) -> Node:
    """Whether a step is the first of a year, or of a part of one. With an `offset` of 1, whether it is the last."""
    length = steps_per_year // periods_per_year
    return ALWAYS if length == 1 else apply("MOD", STEP_IN_YEAR + offset, length).equals(0)


def built_up(column: str, projected: Node) -> Node:
    """A closing balance. Up to the valuation date, it is the one that the policy really has."""
    return when(PAST, Frozen(Amount(column)), projected)


def calendar(lines: Lines, steps_per_year: int) -> dict[str, Node]:
    """Gives what the names of the calendar stand for in a user's formula."""
    monthly, period = steps_per_year > 1, "month" if steps_per_year > 1 else "year"
    month = apply("INT", STEP * 12 / steps_per_year) + 1 if monthly else 12 * lines.ref("year") - 11
    month = lines.add("month", "Month" if monthly else "", "whole", "The month of the policy.", month, ZERO)
    meaning = "The policy year. Row 0 is the moment of issue."
    year = lines.shown().add("year", "Year", "whole", meaning, DURATION + 1, ZERO)
    age = Frozen(Amount("entry_age")) + DURATION
    age = lines.shown().add("age", "Age", "plain", "Age at the last anniversary.", age)
    meaning, style = f"Years from issue to the end of the {period}.", "factor" if monthly else "plain"
    end_time = (STEP + 1) / steps_per_year
    end_time = lines.table("Discounting").shown().add("end_time", "Time", style, meaning, end_time, ZERO)
    return {"year": year, "duration": year - 1, "month": month, "time": previous(end_time), "age": age}
