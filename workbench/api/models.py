"""Models from Python: loading, changing, running and reporting."""

import gc
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from workbench.engine import run as runs
from workbench.engine.choice import with_engine
from workbench.engine.results import Results
from workbench.engine.workers import Workers
from workbench.formulas.fields import SheetFormat
from workbench.formulas.names import key, suggest
from workbench.inputs.files import Sources
from workbench.inputs.frames import SheetData, frame_of, from_arguments, grid_of, with_values
from workbench.inputs.grid import Grid
from workbench.inputs.reader import read_model
from workbench.model.model import Inputs
from workbench.model.sheets import BASES, PRODUCTS, SETTINGS
from workbench.problems import Cell, InputError, Log, Problem, argument
from workbench.reports.saving import check_target, save, save_together
from workbench.studies.columns import of_products
from workbench.studies.study import Study

PathLike: TypeAlias = str | os.PathLike[str]

# The settings whose arguments, and options, have another name.
_ARGUMENTS = {
    "target_margin": "margin",
    "target_npv": "npv",
    "target_irr": "irr",
    "target_fund": "fund",
    "rate_table_ages": "ages",
    "rate_table_terms": "terms",
    "fund_volatility": "volatility",
    "reserves_follow_paths": "reserves_follow",
    "value_at": "at",
    "continuous_values": "continuous",
    "surplus_order": "order",
    "group_by": "by",
    "solvency_regime": "regime",
}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A checked model. It never changes: each `with_` method returns a new model, which is also checked."""

    inputs: Inputs
    _sources: Sources
    _file_log: Log  # the warnings from opening its files, which a changed model does not open again
    _products: tuple[str, ...] = ()  # empty unless the model is limited to some products

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self.inputs.warnings

    def sheet(self, name: str) -> pd.DataFrame:
        """A copy of a sheet, to look at or to change and pass to `with_sheet`."""
        grids = self._named(name)
        if not grids:
            raise KeyError(f"The model has no sheet '{name}'. {suggest(name, (g.name for g in self._sources.grids))}")
        reclaimed = {read.place: read.reclaimed for read in self.inputs.sheets_read}
        frames = [frame_of(grid, reclaimed.get(grid.place, ())) for grid in grids]
        return pd.concat(frames) if len(frames) > 1 else frames[0]

    def with_sheet(self, name: str, data: SheetData) -> "Model":
        """Add a sheet, or replace the one of that name. `data` is as for `build`."""
        return self._replacing(self._named(name), [grid_of(name, data)])

    def with_settings(self, **changes: object) -> "Model":
        """A copy with these settings, such as `model.with_settings(step="monthly")`."""
        return self._changing(SETTINGS, "Value", changes)

    def with_basis(self, name: str, /, **changes: object) -> "Model":
        """A copy with a changed basis.

        For example `model.with_basis("Profit test", interest=0.05, mortality="90% * Standard Select")`.
        """
        return self._changing(BASES, name, changes)

    def with_product(self, name: str, /, **changes: object) -> "Model":
        """A copy with a changed product.

        For example `model.with_product("Term assurance", reserves="zeroised")`. None clears a cell.
        """
        return self._changing(PRODUCTS, name, changes)

    def only(self, *products: str) -> "Model":
        """A copy with only the policies of these products."""
        return Model(of_products(self.inputs, products), self._sources, self._file_log, products)

    def _named(self, name: str) -> list[Grid]:
        return [grid for grid in self._sources.grids if key(grid.name) == key(name) and grid.filled.size]

    def _changing(
        self, sheet: SheetFormat, heading: str, changes: Mapping[str, object], places: Mapping[str, Cell] | None = None
    ) -> "Model":
        old = self._named(sheet.name)
        # Settings may be in several files, and each must agree.
        new = [with_values(grid, sheet, heading, changes) for grid in old or [Grid("", sheet.name)]]
        return self._replacing(old, [from_arguments(grid, sheet, places) for grid in new] if places else new)

    def _replacing(self, old: list[Grid], new: list[Grid]) -> "Model":
        kept = [grid for grid in self._sources.grids if not any(grid is other for other in old)]
        model = checked(Sources([*kept, *new], self._sources.files), deepcopy(self._file_log))
        return model.only(*self._products) if self._products else model

    def __repr__(self) -> str:
        title, products, policies = self.inputs.settings.title, self.inputs.products, self.inputs.policies
        return f"<Model '{title}': {len(products)} product(s), {len(policies):,} policies>"


def with_arguments(model: Model, **settings: object) -> Model:
    """A copy in which a function's arguments replace settings. A problem in one names the argument, not a cell."""
    places = {name: argument(_ARGUMENTS.get(name, name)) for name, value in settings.items() if value is not None}
    return model._changing(SETTINGS, "Value", settings, places) if places else model


def checked(sources: Sources, log: Log) -> Model:
    """The model that these sheets make. Raises InputError with every problem that can be found."""
    sources.settle(log)
    if sources.reports and not sources.grids:
        advice = "Give the assumption workbook. To compare two reports: workbench compare."
        log.problem(Cell(str(sources.reports[0])), "This is a report, not a model.", advice)
    log.raise_problems(log.warnings)  # with a file missing, all that it defines would be reported as unknown
    file_log = deepcopy(log)
    inputs = read_model(sources.grids, list(sources.files.values()), log)
    if log.problems:
        warnings = log.warnings
        runs.project(inputs, log)
        error = InputError(log.problems, warnings)
        for line in inputs.extract.columns_sheet:
            error.add_note(line)
        raise error
    if inputs.experience.wholes:
        from workbench.studies.experience.sharing import shared_out

        inputs = shared_out(inputs, inputs.experience.wholes)
    return Model(inputs, sources, file_log)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading and writing make millions of small objects and no cycles. Looking for cycles would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@collector_paused()
def load(*paths: PathLike | Iterable[PathLike]) -> Model:
    """Read and check a model from workbooks, CSV files or folders of them. Raises InputError."""
    sources, log = Sources(), Log()
    for given in paths:
        for path in [given] if isinstance(given, str | os.PathLike) else given:
            sources.add(Path(path), log)
    return checked(sources, log)


def build(**sheets: SheetData) -> Model:
    """Make a model with no file. Each argument is a sheet: a DataFrame, a list of rows, or a dictionary of columns.

    >>> model = build(
    ...     products={"Term": {"Type": "conventional", "Death benefit": "sum_assured"}},
    ...     bases={"Best": {"Mortality": 0.01, "Interest": 0.05, "Risk discount rate": 0.05}},
    ...     policies=[{"Policy": "A", "Product": "Term", "Entry age": 40, "Term": 1, "Sum assured": 1050}],
    ... )
    >>> round(float(run(model).policies.premium[0]), 2)
    10.0
    """
    sources, log = Sources(), Log()
    sources.add_grids([grid_of(name, data) for name, data in sheets.items()], Path(), log)
    return checked(sources, log)


def run(
    model: Model,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    irr: bool = True,
    engine: str = "auto",
) -> Results:
    """Project every policy.

    Raises InputError for a problem that only a projection shows, such as an age beyond a table.

    A large run uses every core, unless `workers` says how many or `scheduler` gives the address of a Dask cluster.
    `progress` is called with the number of chunks done and the total number. With `irr=False`, each policy's IRR is
    left out, which saves time. The IRRs of the products and of the total are still calculated. `engine` is "numpy" or
    "compiled". Both give the same figures, and "auto" chooses the one that will be quicker.
    """
    if not isinstance(model, Model):
        raise TypeError("run takes a model: use workbench.run(workbench.load(path)).")
    return runs.run(with_engine(model.inputs, engine), Workers(workers, scheduler, progress), irr=irr)


@collector_paused()
def write_report(results: Results | Study, path: PathLike) -> Path:
    """Write the Excel report and any file of policy results. A study adds its own sheets.

    If writing fails, no partial file is left.
    """
    from workbench.reports.workbook import report_files

    save_together(report_files(results if isinstance(results, Study) else Study(results, ()), Path(path)))
    return Path(path)


def write_memo(results: Results | Study, path: PathLike, template: PathLike | None = None) -> Path:
    """Write the HTML memo of a run or a study, from our Jinja2 template or from your own."""
    from workbench.reports.memo.render import render_memo

    own = [] if template is None else [Path(template)]
    check_target(Path(path), ".html", own)
    return save(Path(path), render_memo(results if isinstance(results, Study) else Study(results, ()), *own).encode())
