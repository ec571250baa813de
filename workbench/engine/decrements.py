"""The chance of leaving by each cause in a step, from rates of any kind and timing."""

from typing import NamedTuple

import numpy as np

from workbench.actuarial import decrements as convert
from workbench.actuarial.vectors import Vector, net, ratio, shared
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
            step.yearly[name] = found
            if not step.settings.uniform and all(row.timing != "end of year" for row in rows.values()):
                step.yearly["exits", not step.ends_year] = found
    return found


def _exits(step: Step, rows: dict[str, Decrement]) -> Exits:
    rates = _annual_rates(step, rows)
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
        if row.timing == "end of year":
            share = rate if step.ends_year else 0.0
        else:
            share = _in_step(step, rate, row)
        at_end[cause], stay = stay * share, stay * (1 - share)
    for cause, probability in (during | at_end).items() if step.traced else ():
        step.note(f"{cause}.probability", probability)
    step.note("stay_probability", stay)
    leave = net((during | at_end).values())
    during, at_end = ({cause: shared(chance) for cause, chance in part.items()} for part in (during, at_end))
    return Exits(during, at_end, shared(reach_end), shared(stay), shared(leave))


def _annual_rates(step: Step, rows: dict[str, Decrement]) -> dict[str, Vector]:
    """The rates as given, except that in the last year of life there is only death, and it is certain."""
    final_years = step.run.cohort.final_years.get((step.basis, DEATH))
    closed = step.year >= final_years[: step.size] if final_years is not None else np.zeros(1, dtype=bool)
    rates = {}
    for cause, row in rows.items():
        ages = None
        if cause == DEATH and step.basis.age_rating:
            rating = step.value(step.basis.age_rating, "age_rating", needed=lambda: ~closed)
            ages = rated(step.policies, step.known["age"], rating)
        rates[cause] = step.value(row.rate, f"{cause}.rate", needed=lambda: ~closed, instead=ages)
        if closed.any():
            certain = convert.CERTAIN if row.kind == "force" else 1.0
            rates[cause] = np.where(closed, certain if cause == DEATH else 0.0, rates[cause])
            step.note(f"{cause}.rate", rates[cause])
            step.note(f"{cause}.rate: unused", closed.astype(float))
    return rates


def _in_step(step: Step, annual_rate: Vector, row: Decrement) -> Vector:
    uniform = step.settings.uniform and row.kind != "force"
    return convert.rate_in_step(annual_rate, step.per_year, step.in_year, uniform=uniform)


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
    annual = {cause: _annual_force(rates[cause], row) for cause, row in rows.items()}
    forces = {cause: force / step.per_year for cause, force in annual.items()}
    if step.settings.uniform and step.per_year > 1:
        spread = (cause for cause, row in rows.items() if row.kind != "force")
        forces |= {cause: convert.force_of(_in_step(step, rates[cause], rows[cause])) for cause in spread}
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
    excess = np.broadcast_to(np.greater(total, 1 + 1e-12) & step.counts, step.size)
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
        step.run.cohort.log.problem(row.rate.cell, found, advice, "total")
