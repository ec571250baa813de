"""Multiple-decrement tables, from Python. They need no model."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from workbench.actuarial.decrement_table import DecrementTable, same_cause
from workbench.actuarial.decrements import CERTAIN, rate_of
from workbench.actuarial.vectors import Array
from workbench.api.models import PathLike
from workbench.inputs.cells import tidy
from workbench.inputs.sheets.records import Entry
from workbench.inputs.tables.cause_formulas import CauseFormulas
from workbench.inputs.tables.causes import Causes, read_causes, tables_in
from workbench.problems import Cell, Log, argument, refusal

_OLDEST = 150


def decrement_table(
    path: PathLike | None,
    *,
    forces: bool = False,
    lives: float | None = None,
    within_the_year: str = "constant force",
    at: Mapping[str, float] | None = None,
    rate: Mapping[str, str | float] | None = None,
    force: Mapping[str, str | float] | None = None,
    take: Mapping[str, PathLike] | None = None,
    ages: tuple[int, int] | None = None,
    files: Iterable[PathLike] = (),
) -> DecrementTable:
    """Build a multiple-decrement table.

    `path` is a sheet by Age. It has either lives and exits, or a column of independent rates for each cause. With
    `forces`, those columns are forces. With no `path`, give `ages`.

    `rate` and `force` give causes as formulas, which can use the tables in `files`. `take` gives the file of another
    decrement table that has the cause. A cause given in these ways replaces the sheet's cause of that name.

    >>> table = decrement_table(None, rate={"death": "Standard Ultimate"}, force={"lapse": "5%"}, ages=(50, 54))
    >>> round(table.survival(50, 52.5), 4)
    0.8796
    """
    files, at = [Path(file) for file in files], at or {}
    rate, force, take = rate or {}, force or {}, take or {}
    added = [*rate, *force, *take]
    causes = None if path is None else read_causes(Path(path), files, forces=forces)
    options: dict[str, Any] = {"within_the_year": within_the_year}
    try:
        if causes is None and (ages is None or not added):
            raise ValueError(
                "Give a file with a column for each cause. Or give the ages, and a rate or a force for each cause."
            )
        if causes is None and forces:
            raise ValueError("No file is given, so there are no columns of forces. Give each cause as a force instead.")
        lives = lives or (causes and causes.lives) or 100_000
        own = {cause: moment for cause, moment in at.items() if not added or _is_among(cause, causes)}
        table = None if causes is None else _built(causes, forces, lives=lives, at=own, **options)
        if table is not None and not added and ages is None:
            return table
        every_age = _every_age(ages, table)
        rates = {} if table is None else {cause: _of_table(table, cause, every_age) for cause in table.causes}
        for place, cause in enumerate(added):
            if any(same_cause(cause, other) for other in added[:place]):
                raise ValueError(f"'{cause}' is given twice.")
            if cause in take:
                source = read_causes(Path(take[cause]), files)
                moments = {name: moment for name, moment in at.items() if _is_among(name, source)}
                new = _of_table(_built(source, False, lives=1.0, at=moments, **options), cause, every_age)
            elif cause in force and any(same_cause(cause, other) for other in at):
                raise ValueError(f"'{cause}' acts at one moment, so it has no force. Give it as a rate.")
            else:
                new = _of_formula(cause, {**rate, **force}[cause], every_age, files, is_force=cause in force)
            rates[next((name for name in rates if same_cause(name, cause)), cause)] = new
        return DecrementTable.from_rates(rates, first_age=float(every_age[0]), lives=lives, at=at, **options)
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise refusal(causes.cell if causes else Cell(), str(error), "") from None


def _is_among(cause: str, causes: Causes | None) -> bool:
    return causes is not None and any(same_cause(cause, name) for name in causes.rates)


def _built(causes: Causes, forces: bool, **options: Any) -> DecrementTable:
    options["first_age"] = causes.first_age
    if causes.lives and forces:
        raise ValueError("This is a table of lives and exits, not of forces.")
    if causes.lives:
        exits = {cause: share * options["lives"] for cause, share in causes.by_survivors().items()}
        return DecrementTable.from_exits(exits, **options)
    return (DecrementTable.from_forces if forces else DecrementTable.from_rates)(causes.rates, **options)


def _every_age(ages: tuple[int, int] | None, table: DecrementTable | None) -> Array:
    if ages is None:
        assert table is not None
        return table.independent_rates.index.to_numpy(dtype=float)
    if not 0 <= ages[0] <= ages[1] <= _OLDEST:
        raise ValueError(
            f"The ages are {ages[0]:g} to {ages[1]:g}. They must be in increasing order, and from 0 to {_OLDEST}."
        )
    return np.arange(ages[0], ages[1] + 1.0)


def _of_table(table: DecrementTable, cause: str, ages: Array) -> Array:
    rates = table.independent_rates[table.cause_named(cause)].reindex(ages).to_numpy(dtype=float)
    for age in ages[np.isnan(rates)][:1]:
        raise ValueError(f"The table that has '{cause}' has no rate at age {age:g}.")
    return rates


def _of_formula(cause: str, formula: str | float, ages: Array, files: list[Path], *, is_force: bool) -> Array:
    log = Log()
    formulas = CauseFormulas(tables_in(files, log), log)
    values = formulas.by_age(
        cause, Entry(tidy(formula), argument("force" if is_force else "rate")), ages, ages[0], is_force=is_force
    )
    for row in np.flatnonzero(is_force & (values < 0))[:1]:
        raise ValueError(f"'{cause}' is {values[row]:g} at age {ages[row]:g}. It must be zero or more.")
    return np.asarray(rate_of(np.minimum(values, CERTAIN))) if is_force else values


def write_decrement_table(table: DecrementTable, path: PathLike) -> Path:
    """Write the table as a Tables sheet that a model can include."""
    from workbench.reports.decrement_sheet import write_decrements

    return write_decrements(table, Path(path))
