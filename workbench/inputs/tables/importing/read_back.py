"""Reads an imported workbook as a model would, before it is saved."""

import math
from collections.abc import Sequence
from pathlib import Path

from workbench.formulas.lookups.tables import KeyedTable
from workbench.formulas.names import VARIABLES, key
from workbench.inputs.formats.detect import read_grids
from workbench.inputs.tables.drafts import numbers_only
from workbench.inputs.tables.keys import loose_source
from workbench.inputs.tables.own import own_tables
from workbench.inputs.tables.published import SURVIVORS, PublishedTable
from workbench.problems import Cell, Log, refusal


def check_reads_back(path: Path, content: bytes, tables: Sequence[PublishedTable], names: Sequence[str]) -> None:
    """Raises InputError unless each name gives exactly the values of its table."""
    log = Log()
    columns = {key(heading) for table in tables for heading in table.keys if not loose_source(heading, ())}
    grids = read_grids(path, content, lambda name: True, log)
    drafts = [draft for grid in grids for draft in own_tables(grid, columns, log)]
    for table, name in zip(tables, names, strict=True):
        named = [draft for draft in drafts if key(name) in map(key, draft.names)]
        named = [draft for draft in named if key(draft.name) == key(name)] or named
        read = named[0].read(numbers_only(log)) if len(named) == 1 and key(name) not in VARIABLES else None
        if not isinstance(read, KeyedTable) or (table.kind != SURVIVORS and not _is_same(read, table)):
            found = f"Nothing was written, because a model would not read the table back as '{name}'."
            raise refusal(Cell(str(path)), found, "Give it another name with --name.")
    if log.problems:
        found = f"Nothing was written, because a model would refuse it. {log.problems[0].found}"
        raise refusal(Cell(str(path)), found, "Correct the source, or choose another table.")


def _is_same(read: KeyedTable, table: PublishedTable) -> bool:
    rows = zip(zip(*(axis.keys for axis in read.keys.axes), strict=True), read.values.tolist(), strict=True)
    values = {keys: value for keys, value in rows if not math.isnan(value)}
    # A workbook holds 16 digits.
    return values.keys() == table.values.keys() and all(
        math.isclose(value, table.values[keys], rel_tol=1e-14) for keys, value in values.items()
    )
