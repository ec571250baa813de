"""The studies, from Python. An argument that is left out is taken from the model's Settings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.actuarial.factors import APPROXIMATIONS, LifeTable
from workbench.api.models import Model, PathLike, checked
from workbench.engine.run import run
from workbench.inputs.files import Sources
from workbench.inputs.frames import grid_of
from workbench.inputs.sheet import holds_tables
from workbench.model.model import Inputs
from workbench.model.problems import Cell, Log
from workbench.studies import (
    alterations,
    change,
    values,
)
from workbench.studies import factors as books
from workbench.studies import guarantees as paths
from workbench.studies import price as pricing
from workbench.studies import stress as stresses
from workbench.studies.study import Finding, Study, refusal

Numbers = Iterable[float] | float | str | None


def _asking(model: Model, **settings: object) -> Inputs:
    given = {name: value for name, value in settings.items() if value is not None}
    return (model.with_settings(**given) if given else model).inputs


def _listed(numbers: Numbers) -> str | None:
    if numbers is None or isinstance(numbers, str):
        return numbers
    return ", ".join(map(str, numbers)) if isinstance(numbers, Iterable) else str(numbers)


def _yes_no(answer: bool | None) -> str | None:
    return None if answer is None else "yes" if answer else "no"


def price(
    model: Model,
    *,
    margin: float | str | None = None,
    npv: float | str | None = None,
    irr: float | str | None = None,
    solve_for: str | None = None,
    ages: Numbers = None,
    terms: Numbers = None,
    chance_of_loss: float | str | None = None,
) -> Study:
    """Solve every policy for a target. The study's `results` are the profit test on the terms found."""
    if (margin, npv, irr) != (None, None, None):
        model = model.with_settings(target_margin=margin, target_npv=npv, target_irr=irr)
    table = {"rate_table_ages": _listed(ages), "rate_table_terms": _listed(terms)}
    return pricing.price(_asking(model, solve_for=solve_for, chance_of_loss=chance_of_loss, **table))


def stress(model: Model, *, sensitivities: bool = False, reserves_move: bool | None = None) -> Study:
    """Run the Scenarios sheet; and the standard sensitivities, if they are asked for or there is no such sheet."""
    return stresses.stressed(run(_asking(model, reserves_move=_yes_no(reserves_move))), sensitivities=sensitivities)


def analysis_of_change(old: Model, new: Model) -> Study:
    """Walk from the NPV of one model to that of another, one changed assumption at a time."""
    return change.analysis_of_change(old.inputs, new.inputs)


def guarantees(
    model: Model, *, volatility: float | str | None = None, count: int | None = None, seed: int | None = None
) -> Study:
    """Run fund growth over `count` lognormal paths, or over the Paths sheet unless a `volatility` is given."""
    inputs = _asking(model, fund_volatility=volatility, paths=count, seed=seed)
    if volatility is not None:
        inputs = replace(inputs, questions=replace(inputs.questions, paths=None))
    return paths.guarantees(inputs)


def policy_values(model: Model, *, at: Numbers = None, continuous: bool | None = None) -> Study:
    """Value the policies in detail at every step, and `at` any other times."""
    return values.policy_values(_asking(model, value_at=_listed(at), continuous_values=_yes_no(continuous)))


def alter(model: Model) -> Study:
    """Work out each row of the Alterations sheet."""
    return alterations.alterations(model.inputs)


def _with_mortality(
    mortality: str, interest: float | str, within_the_year: str, files: Iterable[PathLike]
) -> tuple[Inputs, float]:
    """The least model that has this mortality, with the tables of the user's files to draw on."""
    sources, log = Sources(), Log()
    for file in files:
        sources.add(Path(file), log)
    sheets = [
        grid_of("Settings", {"Within the year": within_the_year, "End of table": "close"}),
        grid_of("Products", {"Factors": {"Type": "conventional"}}),
        grid_of("Bases", {"Factors": {"Mortality": mortality, "Interest": interest, "Risk discount rate": 0}}),
        grid_of("Policies", [{"Policy": "Factors", "Product": "Factors", "Entry age": 60, "Term": 1, "Premium": 0}]),
    ]
    inputs = checked(
        Sources([*sheets, *(grid for grid in sources.grids if holds_tables(grid.name))], sources.files), log
    ).inputs
    rate = inputs.products["Factors"].profit_basis.interest
    if rate is None or rate.constant is None:
        raise refusal(Cell(), f"The interest is '{interest}'.", "Give one rate, such as 4%.")
    return inputs, rate.constant


def life_table(
    mortality: str, interest: float | str, *, within_the_year: str = "exact", files: Iterable[PathLike] = ()
) -> LifeTable:
    """The factors of a table or formula. A table of your own comes from the Mortality sheets of `files`.

    >>> round(life_table("Standard Ultimate", 0.05).annuity(65), 4)
    13.5498
    """
    inputs, rate = _with_mortality(mortality, interest, within_the_year, files)
    return LifeTable(books.Mortality(inputs).survival_curve, rate)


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
) -> list[Finding]:
    if approximation not in APPROXIMATIONS:
        raise refusal(Cell(), f"The approximation is '{approximation}'.", f"Use one of: {', '.join(APPROXIMATIONS)}.")
    inputs, rate = _with_mortality(mortality, interest, within_the_year, files)
    return books.factor_book(inputs, rate, first_age, term, per_year, approximation)


def factors(mortality: str, interest: float | str, **options: Any) -> dict[str, pd.DataFrame]:
    """The book of tables, by sheet. Options: first_age, term, per_year, approximation, within_the_year and files."""
    return {finding.name: finding.frame for finding in _book(mortality, interest, **options)}


def write_factors(mortality: str, interest: float | str, path: PathLike, **options: Any) -> Path:
    """The same book as a workbook."""
    from workbench.reports.workbook import write_findings

    files = map(Path, options.get("files", ()))
    return write_findings(_book(mortality, interest, **options), Path(path), f"{mortality}, at {interest}", files)
