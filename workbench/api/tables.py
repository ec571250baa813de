"""Life tables and factors, from Python. They need no model."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.actuarial.factors import APPROXIMATIONS, LifeTable
from workbench.actuarial.two_lives import TwoLives
from workbench.api.models import PathLike, checked
from workbench.inputs.files import Sources
from workbench.inputs.frames import from_arguments, grid_of
from workbench.inputs.layout.sheet import holds_tables
from workbench.model.model import Inputs
from workbench.model.sheets import BASES, SETTINGS
from workbench.problems import Cell, Log, Problem, argument, refusal
from workbench.studies.study import ResultTable
from workbench.studies.values import factors as books


def _with_mortality(
    mortality: str, interest: float | str, within_the_year: str, files: Iterable[PathLike], place: Cell | None = None
) -> tuple[Inputs, float]:
    """The smallest model that has this mortality and can use the tables in the user's files."""
    sources, log = Sources(), Log()
    for file in files:
        sources.add(Path(file), log)
    sources.warn_of_spare(log)
    settings = grid_of("Settings", {"Within the year": within_the_year, "End of table": "close"})
    basis = grid_of("Bases", {"Factors": {"Mortality": mortality, "Interest": interest, "Risk discount rate": 0}})
    places = {"Mortality": place or argument("mortality", typed_as="TABLE"), "Interest": argument("interest")}
    sheets = [
        from_arguments(settings, SETTINGS, {"Within the year": argument("within_the_year")}),
        grid_of("Products", {"Factors": {"Type": "conventional"}}),
        from_arguments(basis, BASES, places),
        grid_of("Policies", [{"Policy": "Factors", "Product": "Factors", "Entry age": 60, "Term": 1, "Premium": 0}]),
    ]
    tables = [grid for grid in sources.grids if holds_tables(grid.name)]
    inputs = checked(Sources([*sheets, *tables], sources.files), log).inputs
    rate = inputs.products["Factors"].profit_basis.interest
    if rate is None or rate.constant is None:
        raise refusal(argument("interest"), f"The interest is '{interest}'.", "Give one rate, such as 4%.")
    return inputs, rate.constant


def table_warnings(mortality: str, interest: float | str, files: Sequence[PathLike]) -> list[Problem]:
    """The warnings about the user's own files. Warnings about the temporary model are left out."""
    inputs, _ = _with_mortality(mortality, interest, "exact", files)
    own = {file.path for file in inputs.files}
    return [warning for warning in inputs.warnings if warning.cell.file in own]


def life_table(
    mortality: str, interest: float | str, *, within_the_year: str = "exact", files: Iterable[PathLike] = ()
) -> LifeTable:
    """The factors of a table or formula. A table of your own comes from the Mortality sheets of `files`.

    >>> round(life_table("Standard Ultimate", 0.05).annuity(65), 4)
    13.5498
    """
    inputs, rate = _with_mortality(mortality, interest, within_the_year, files)
    return LifeTable(books.Mortality(inputs).survival_curve, rate)


def two_lives(
    mortality: str, mortality_2: str, interest: float | str, *, common_shock: float = 0.0, **options: Any
) -> TwoLives:
    """The factors of two tables together. The options are those of `life_table`.

    >>> round(two_lives("Standard Ultimate", "Standard Ultimate", 0.05).annuity(60, 60), 4)
    13.2497
    """
    if not 0 <= common_shock < 1:
        raise refusal(
            argument("common_shock"),
            f"The common shock is {common_shock:g}.",
            "Give a yearly force that is at least 0 and below 1.",
        )
    first, second = (life_table(one, interest, **options) for one in (mortality, mortality_2))
    return TwoLives(first, second, common_shock)


def _book(
    mortality: str,
    interest: float | str,
    *,
    first_age: float | None = None,
    term: float = 20,
    per_year: int = 12,
    approximation: str = "exact",
    within_the_year: str = "exact",
    files: Sequence[PathLike] = (),
    mortality_2: str | None = None,
    age_gap: float = 0,
) -> list[ResultTable]:
    if approximation not in APPROXIMATIONS:
        raise refusal(
            argument("approximation"),
            f"The approximation is '{approximation}'.",
            f"Use one of: {', '.join(APPROXIMATIONS)}.",
        )
    inputs, rate = _with_mortality(mortality, interest, within_the_year, files)
    book = books.factor_book(inputs, rate, first_age, term, per_year, approximation)
    if mortality_2 is None and not age_gap:
        return book
    other, _ = _with_mortality(mortality_2 or mortality, interest, within_the_year, files, argument("mortality_2"))
    first, second = books.Mortality(inputs), books.Mortality(other)
    pair = TwoLives(LifeTable(first.survival_curve, rate), LifeTable(second.survival_curve, rate))
    ages, how = first.selectable(first.entry_ages(first_age)), {"per_year": per_year, "approximation": approximation}
    joint = books.two_life_factors(first, second, pair, ages, age_gap, term, **how)
    return [*book, joint, *books.equivalent_ages(pair, joint)]


def factors(mortality: str, interest: float | str, **options: Any) -> dict[str, pd.DataFrame]:
    """A life table with its assurance and annuity factors, by sheet name.

    Options: first_age, term, per_year, approximation, within_the_year, files, mortality_2 and age_gap.
    """
    return {table.name: table.frame for table in _book(mortality, interest, **options)}


def write_factors(mortality: str, interest: float | str, path: PathLike, **options: Any) -> Path:
    """Write the tables that `factors` returns as a workbook."""
    from workbench.reports.workbook import write_result_tables

    files = map(Path, options.get("files", ()))
    return write_result_tables(_book(mortality, interest, **options), Path(path), f"{mortality}, at {interest}", files)
