"""The chance of leaving by each cause in a step, from rates of any kind and timing."""

from typing import NamedTuple

import numpy as np

from workbench.actuarial import decrements as convert
from workbench.actuarial.vectors import Mask, Vector, net, ratio, shared
from workbench.engine.lifetime import rated
from workbench.engine.step import Step
from workbench.model.bases import DEATH, Basis, Decrement, row_for

# A detailed projection shows this many estimates of a force that has no closed form.
NEWTON_STEPS_SHOWN = 7


class Exits(NamedTuple):
    during: dict[str, Vector]
    at_end: dict[str, Vector]
    reach_end: Vector  # the chance of lasting to the end of the step
    stay: Vector  # and of not leaving there
    leave: Vector  # by any cause


def rows_in_force(basis: Basis, year: int) -> dict[str, Decrement]:
    rows = {cause: row_for(schedule, year) for cause, schedule in basis.decrements.items()}
    return {cause: row for cause, row in rows.items() if row}


def exits(step: Step) -> Exits:
    # Under a constant force, every month of a year is alike but for the last.
    name = ("exits", step.in_year if step.settings.uniform else step.ends_year)
    found: Exits | None = step.yearly.get(name)
    if found is None:
        rows = rows_in_force(step.basis, step.year)
        found = _exits(step, rows)
        if all(row.rate.yearly for row in rows.values()):
            step.keep(name, found)
            if not step.settings.uniform and all(row.timing != "end of year" for row in rows.values()):
                step.keep(("exits", not step.ends_year), found)
    return found


def _exits(step: Step, rows: dict[str, Decrement]) -> Exits:
    closed = certain_to_die(step, DEATH)
    rates = {
        cause: annual_rate(step, row, cause, closed, "age_rating" if cause == DEATH else "")
        for cause, row in rows.items()
    }
    competing = {cause: row for cause, row in rows.items() if row.timing == "during"}
    if any(row.kind == "dependent" for row in competing.values()):
        during, reach_end, last_the_year = _share_out(step, competing, rates)
    else:
        during, reach_end, last_the_year = _compete(step, competing, rates)

    stay, at_end = reach_end, {}
    for cause, row in rows.items():
        if cause in competing:
            continue
        rate = convert.rate_of(rates[cause]) if row.kind == "force" else rates[cause]
        if row.kind == "dependent":
            check_total(step, row, 1 - last_the_year + rate)
            rate = np.minimum(ratio(rate, last_the_year), 1.0)
        last_the_year = last_the_year * (1 - rate)
        share = share_at_end(step, rate, row)
        at_end[cause], stay = stay * share, stay * (1 - share)
    for cause, probability in (during | at_end).items() if step.traced else ():
        step.note(f"{cause}.probability", probability)
    step.note("stay_probability", stay)
    leave = net((during | at_end).values())
    during, at_end = ({cause: shared(chance) for cause, chance in part.items()} for part in (during, at_end))
    return Exits(during, at_end, shared(reach_end), shared(stay), shared(leave))


def certain_to_die(step: Step, who: str) -> Mask:
    """The policies for which this is the last year of a life, or of life in a state."""
    final_years = step.run.cohort.final_years.get((step.basis, who))
    return np.zeros(1, dtype=bool) if final_years is None else step.year >= final_years[: step.size]


def annual_rate(step: Step, row: Decrement, line: str, closed: Mask, rating: str = "") -> Vector:
    """The rate as given, except where life is `closed`: then there is only death, and it is certain.

    For a rate of death, `rating` names the basis's age rating that goes with it.
    """
    ages = None
    if rating and (formula := getattr(step.basis, rating)):
        ages = rated(step.policies, step.known["age"], step.value(formula, rating, needed=lambda: ~closed))
    rate = step.value(row.rate, f"{line}.rate", needed=lambda: ~closed, instead=ages)
    if closed.any():
        certain = convert.CERTAIN if row.kind == "force" else 1.0
        rate = np.where(closed, certain if rating else 0.0, rate)
        step.note(f"{line}.rate", rate)
        step.note(f"{line}.rate (unused)", closed.astype(float))
    return rate


def share_at_end(step: Step, rate: Vector, row: Decrement) -> Vector:
    """What a cause with this independent yearly rate takes of those who are left at the end of the step."""
    if row.timing == "end of year":
        return rate if step.ends_year else 0.0
    return _in_step(step, rate, row)


def force_in_step(step: Step, rate: Vector, row: Decrement) -> Vector:
    if step.settings.uniform and step.per_year > 1 and row.kind != "force":
        return convert.force_of(_in_step(step, rate, row))
    return _annual_force(rate, row) / step.per_year


def _in_step(step: Step, rate: Vector, row: Decrement) -> Vector:
    uniform = step.settings.uniform and row.kind != "force"
    return convert.rate_in_step(rate, step.per_year, step.in_year, uniform=uniform)


def _annual_force(rate: Vector, row: Decrement) -> Vector:
    return rate if row.kind == "force" else convert.force_of(rate)


def _compete(
    step: Step, rows: dict[str, Decrement], rates: dict[str, Vector]
) -> tuple[dict[str, Vector], Vector, Vector]:
    """Independent rates and forces: the exits in the step, and the chance of lasting the step and the year."""
    if len(rows) == 1:
        ((cause, row),) = rows.items()
        rate = convert.rate_of(rates[cause]) if row.kind == "force" else rates[cause]
        alone = convert.rate_of(rates[cause] / step.per_year) if row.kind == "force" else _in_step(step, rate, row)
        return {cause: alone}, 1 - alone, 1 - rate
    forces = {cause: force_in_step(step, rates[cause], row) for cause, row in rows.items()}
    annual = {cause: _annual_force(rates[cause], row) for cause, row in rows.items()}
    for cause, force in forces.items() if step.traced else ():
        step.note(f"{cause}.force", force)
    during = dict(zip(forces, convert.dependent_rates(list(forces.values())), strict=True))
    return during, np.exp(-sum(forces.values(), 0.0)), np.exp(-sum(annual.values(), 0.0))


def _share_out(
    step: Step, rows: dict[str, Decrement], rates: dict[str, Vector]
) -> tuple[dict[str, Vector], Vector, Vector]:
    """As `_compete`, when some rates are dependent. Those are kept as given, and the other causes compete with them."""
    given = {cause: rates[cause] for cause, row in rows.items() if row.kind == "dependent"}
    total: Vector = sum(given.values(), 0.0)
    last_given = rows[list(given)[-1]]
    check_total(step, last_given, total)
    forces = {cause: _annual_force(rates[cause], row) for cause, row in rows.items() if cause not in given}
    if forces:
        estimates = convert.implied_force(np.minimum(total, 1.0), sum(forces.values(), 0.0))
        competing = convert.dependent_rates([*forces.values(), estimates[-1]])
        given |= dict(zip(forces, competing[:-1], strict=True))
        total = sum(given.values(), 0.0)
        check_total(step, last_given, total)
        if step.traced:
            for cause, force in forces.items():
                step.note(f"{cause}.force", force)
            for number in range(NEWTON_STEPS_SHOWN):
                step.note(f"implied_force_{number}", estimates[min(number, len(estimates) - 1)])
    for cause, rate in given.items() if step.traced else ():
        step.note(f"{cause}.dependent_rate", rate)
    total = np.minimum(total, 1.0)
    leave = convert.rate_in_step(total, step.per_year, step.in_year, uniform=step.settings.uniform)
    share = ratio(leave, total)
    return {cause: given[cause] * share for cause in rows}, 1 - leave, 1 - total


def check_total(step: Step, row: Decrement, total: Vector, leaving: str = "leaving") -> None:
    too_many = np.greater(total, 1 + 1e-12)
    if too_many.any():
        step.passes_over_fault()
    excess = np.broadcast_to(too_many & step.counts, step.size)
    if excess.any() and (row.rate.yearly or not step.run.is_trial):
        index = int(excess.argmax())
        found = (
            f"For policy {step.policies.name(index)} in year {step.year} on the basis '{step.basis.name}', the chances "
            f"of {leaving} add up to {np.broadcast_to(total, step.size)[index]:.6g}."
        )
        advice = "Together they cannot be more than 1."
        advice += " At the oldest ages, stop the others with IF(age < 110, ..., 0)." * bool(
            np.isnan(step.policies["term"][index])
        )
        step.run.cohort.log.problem(row.rate.cell, found, advice, "total", step.year)
