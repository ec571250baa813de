"""A file that holds the causes of a multiple-decrement table, by age."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from workbench.actuarial.decrements import CERTAIN
from workbench.actuarial.vectors import Array
from workbench.formulas.lookups.tables import Band, KeyedTable
from workbench.inputs.cells import as_number
from workbench.inputs.files import Sources
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import holds_tables
from workbench.inputs.sheets.records import NO_VALUE, Entry
from workbench.inputs.tables.cause_formulas import CauseFormulas
from workbench.inputs.tables.drafts import Draft, Key, numbers_only
from workbench.inputs.tables.lives import first_mismatch, rates_from_survivors
from workbench.inputs.tables.own import own_tables
from workbench.problems import Cell, Log, refusal


class Causes(NamedTuple):
    cell: Cell
    first_age: float
    rates: dict[str, Array]  # dependent, if there are lives
    lives: float | None

    def by_survivors(self) -> dict[str, Array]:
        """The exits, for each life at the first age."""
        alive = np.cumprod(np.append(1.0, 1 - np.sum(list(self.rates.values()), axis=0)))[:-1]
        return {cause: rates * alive for cause, rates in self.rates.items()}


def tables_in(files: Iterable[Path], log: Log) -> list[Grid]:
    sources = Sources()
    for file in files:
        before = len(sources.grids)
        sources.add(file, log)
        log.raise_problems()
        if not any(holds_tables(grid.name) for grid in sources.grids[before:]):
            advice = "Start the name of its sheet, or of a CSV file, with Mortality or Tables."
            raise refusal(Cell(str(file)), "This file has no sheet of tables.", advice)
    return [grid for grid in sources.grids if holds_tables(grid.name)]


def read_causes(path: Path, files: Iterable[Path] = (), *, forces: bool = False) -> Causes:
    """Of the first sheet that has a table. Its formulas can name the tables of other sheets. Raises InputError."""
    log, sources = Log(), Sources(wanted=lambda name: True)
    sources.add(path, log)
    sheets = ((grid, own_tables(grid, {}, log, expected=False)) for grid in sources.grids if grid.filled.size)
    sheet, drafts = next((found for found in sheets if found[1]), (None, []))
    survivors = [draft for draft in drafts if draft.derive is rates_from_survivors]
    causes = [draft for draft in drafts if draft.derive is not rates_from_survivors and (draft.derive or not survivors)]
    if totals := [draft for draft in drafts if draft.name.casefold().startswith("total")]:
        log.problem(totals[0].heading, "A total is not a cause of exit.", "Remove this column.")
    elif len(survivors) == 1 and not causes and (exits := [draft for draft in drafts if not draft.derive]):
        cell = survivors[0].entries[first_mismatch(survivors[0], exits) or 0].cell
        log.problem(
            cell, "This number of lives does not equal the previous row's lives minus its exits.", "Check the figures."
        )
    if not log.problems and (not causes or len(survivors) > 1):
        log.problem(
            Cell(str(path)),
            "There is no single table of causes.",
            "Give one sheet a column for Age, and then a column for each cause.",
        )
    log.raise_problems()
    named = tables_in(files, log)
    if not survivors and any(_is_formula(entry.value) for draft in causes for entry in draft.entries):
        others = [grid for grid in sources.grids if grid is not sheet and holds_tables(grid.name)]
        formulas = CauseFormulas([*others, *named], log)
        causes = [_worked_out(draft, formulas, forces) for draft in causes]
    rates, ages = {}, set()
    for draft in causes:
        table, keys = draft.read(numbers_only(log)), [key[0] for key in draft.keys or ()]
        first = keys[0].low if keys and isinstance(keys[0], Band) else 0.0
        yearly = [Band(first + n, first + n) for n in range(len(keys))]
        if [source.name for _, source in draft.axes] != ["age"] or keys != yearly:
            cell = draft.key_cells[0] if draft.key_cells else draft.heading
            log.problem(cell, "The keys are not ages that increase by one.", "Give a row for each Age.")
        elif isinstance(table, KeyedTable):
            values = table.values[: -1 if survivors and np.isnan(table.values[-1]) else None]
            for row in np.flatnonzero(np.isnan(values))[:1].tolist():
                log.problem(table.cells[row], f"'{draft.name}' has no figure here.", "If it is zero, type 0.")
            rates[draft.name] = values
            ages.add((first, values.size))
    if len(ages) > 1:
        found = "The causes do not all have the same ages."
        log.problem(causes[0].heading, found, "Fill in every age for each cause; type 0 for zero.")
    log.raise_problems()
    lives = as_number(survivors[0].entries[0].value) if survivors else None
    return Causes(causes[0].heading, ages.pop()[0], rates, lives)


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and as_number(value) is None and value.casefold() not in NO_VALUE


def _worked_out(draft: Draft, formulas: CauseFormulas, forces: bool) -> Draft:
    """With a number at each age. One formula may serve for a band of ages."""
    bands = [band for band, *_ in draft.keys or () if isinstance(band, Band) and band.high - band.low < 200]
    if [source.name for _, source in draft.axes] != ["age"] or len(bands) < max(len(draft.entries), 1):
        return draft
    keys, entries = list[Key](), list[Entry]()
    for band, entry in zip(bands, draft.entries, strict=True):
        ages = np.arange(band.low, band.high + 1)
        values = np.minimum(formulas.by_age(draft.name, entry, ages, bands[0].low, is_force=forces), CERTAIN)
        keys += [(Band(age, age),) for age in ages.tolist()]
        entries += [Entry(value, entry.cell) for value in values.tolist()]
    return replace(draft, keys=keys, entries=entries, key_cells=[entry.cell for entry in entries])
