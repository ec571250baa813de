"""A file that holds the causes of a multiple-decrement table, by age."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.formulas.lookups.tables import Band, KeyedTable
from workbench.inputs.cells import as_number
from workbench.inputs.files import Sources
from workbench.inputs.tables.drafts import numbers_only
from workbench.inputs.tables.lives import first_mismatch, rates_from_survivors
from workbench.inputs.tables.own import own_tables
from workbench.problems import Cell, Log


class Causes(NamedTuple):
    cell: Cell
    first_age: float
    rates: dict[str, Array]  # dependent, if there are lives
    lives: float | None

    def by_survivors(self) -> dict[str, Array]:
        """The exits, for each life at the first age."""
        alive = np.cumprod(np.append(1.0, 1 - np.sum(list(self.rates.values()), axis=0)))[:-1]
        return {cause: rates * alive for cause, rates in self.rates.items()}


def read_causes(path: Path) -> Causes:
    """Of the first sheet that has a table. Raises InputError."""
    log, sources = Log(), Sources(wanted=lambda name: True)
    sources.add(path, log)
    sheets = (list(own_tables(grid, {}, log, expected=False)) for grid in sources.grids if grid.filled.size)
    drafts = next(filter(None, sheets), [])
    survivors = [draft for draft in drafts if draft.derive is rates_from_survivors]
    causes = [draft for draft in drafts if draft.derive is not rates_from_survivors and (draft.derive or not survivors)]
    if totals := [draft for draft in drafts if draft.name.casefold().startswith("total")]:
        log.problem(totals[0].heading, "A total is no cause.", "Take this column out.")
    elif len(survivors) == 1 and not causes and (exits := [draft for draft in drafts if not draft.derive]):
        cell = survivors[0].entries[first_mismatch(survivors[0], exits) or 0].cell
        log.problem(cell, "These lives are not those of the row before, less its exits.", "Check the figures.")
    if not log.problems and (not causes or len(survivors) > 1):
        log.problem(Cell(str(path)), "There is no single table of causes.", "Head a sheet with Age, then each cause.")
    log.raise_problems()
    rates, ages = {}, set()
    for draft in causes:
        table, keys = draft.read(numbers_only(log)), [key[0] for key in draft.keys or ()]
        first = keys[0].low if keys and isinstance(keys[0], Band) else 0.0
        yearly = [Band(first + n, first + n) for n in range(len(keys))]
        if [source.name for _, source in draft.axes] != ["age"] or keys != yearly:
            cell = draft.key_cells[0] if draft.key_cells else draft.heading
            log.problem(cell, "The keys are not ages that rise by one.", "Give a row for each Age.")
        elif isinstance(table, KeyedTable):
            values = table.values[: -1 if survivors and np.isnan(table.values[-1]) else None]
            for row in np.flatnonzero(np.isnan(values))[:1].tolist():
                log.problem(table.cells[row], f"'{draft.name}' has no figure here.", "Type 0 if it is nil.")
            rates[draft.name] = values
            ages.add((first, values.size))
    if len(ages) > 1:
        found = "The causes do not all have the same ages."
        log.problem(causes[0].heading, found, "Fill each in; type 0 if it is nil.")
    log.raise_problems()
    lives = as_number(survivors[0].entries[0].value) if survivors else None
    return Causes(causes[0].heading, ages.pop()[0], rates, lives)
