"""Everything that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from workbench.formulas.formula import Formula
from workbench.formulas.lookups.tables import Table
from workbench.formulas.policies import Policies
from workbench.model.capital_sheets import Regime
from workbench.model.experience import Experience
from workbench.model.extract import Extract
from workbench.model.grouping import Grouping
from workbench.model.products import Product
from workbench.model.study_settings import StudySettings
from workbench.problems import Cell, Problem


@dataclass(frozen=True)
class Settings:
    title: str
    currency: str
    steps_per_year: int
    initial_strain: str
    within_the_year: str
    limiting_age: int
    end_of_table: str
    months_shown: int  # shown singly before a monthly run is shown by years; zero for no such table
    carries_losses: bool  # for tax
    loss_limit: float
    regime: Regime

    @property
    def step(self) -> str:
        return "annual" if self.steps_per_year == 1 else "monthly"

    @property
    def has_time_zero(self) -> bool:
        return self.initial_strain == "time 0"

    @cached_property
    def uniform(self) -> bool:
        return self.within_the_year == "uniform"


@dataclass(frozen=True)
class Reading:
    """One assumption as it was understood."""

    sheet: str
    applies_to: str
    name: str
    value: str | float
    percentage: bool
    cell: Cell | None  # None for a default
    scope: tuple[tuple[str, str], ...] = ()  # `applies_to` in parts, each with the heading of its column


@dataclass(frozen=True)
class SourceFile:
    path: str  # as it was given
    location: Path
    sha256: str


@dataclass(frozen=True)
class SheetRead:
    """How much of a sheet was read, and where the rest is."""

    place: Cell
    rows: int | None  # None for a sheet of the user's own
    skipped: Mapping[str, str]  # cells, by what they were taken for
    reclaimed: tuple[int, ...] = ()  # rows, from 0, that were read although they look like notes or totals

    def __str__(self) -> str:
        if self.rows is None:
            return "not read, as it is not a sheet of the model."
        skipped = "; ".join(f"{what} in {cells}" for what, cells in self.skipped.items())
        return f"{self.rows:,} row{'' if self.rows == 1 else 's'} read." + (f" Skipped: {skipped}." if skipped else "")


@dataclass(frozen=True, eq=False)
class Inputs:
    settings: Settings
    policies: Policies
    policy_formulas: Mapping[str, Mapping[int, Formula]]  # behind cells of Policies: by column, then by the cell's code
    products: Mapping[str, Product]  # by name, as the Policies column now spells it
    tables: tuple[Table, ...]  # those that some formula uses
    experience: Experience
    study_settings: StudySettings
    study_readings: tuple[Reading, ...]
    group_by: tuple[Grouping, ...]
    readings: tuple[Reading, ...]
    files: tuple[SourceFile, ...]
    changed_in_memory: bool  # so the files' hashes do not tell the whole story
    warnings: tuple[Problem, ...]
    sheets_read: tuple[SheetRead, ...]
    unused_columns: frozenset[str]  # of Policies, by key. Results can still be totalled by them
    extract: Extract
    kept_to: str = ""  # a sentence, if the run is kept to some products and so leaves policies out
    engine: str = "auto"  # or numpy, or compiled
    runs: float = 1  # about how often a study will project each policy
