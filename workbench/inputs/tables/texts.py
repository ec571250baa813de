"""Judges text before any formula is compiled: whether it names a table, and whether a column is only remarks."""

import re
from collections.abc import Callable, Iterable

from workbench.formulas.expressions import Column, Node
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError, parse
from workbench.inputs.cells import as_number
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import format_of, holds_tables, labels
from workbench.inputs.sheets.records import NO_VALUE
from workbench.inputs.tables.drafts import Draft
from workbench.inputs.tables.headers import is_data
from workbench.model.sheets import REMARKS

_MOST_LOOKED_AT = 50
# Under these headings, "maturity" is an event or a label.
_NOT_FORMULAS = frozenset({"when", "item", "cause", "state", "from", "to", "line", *REMARKS})


def is_named_in(grids: Iterable[Grid], name: str) -> bool:
    """Whether a cell that could be a formula has this name in it."""
    start = key(name).partition("_")[0]
    for grid in (grid for grid in grids if format_of(grid.name) or holds_tables(grid.name)):
        for cells in grid.columns:
            texts = {code: v for code, v in enumerate(cells.values) if isinstance(v, str) and start in v.casefold()}
            for code, text in texts.items():
                if key(name) not in map(key, (text, *re.split(r"[-+*/^%=<>(),']", text))):
                    continue
                for row in (cells.codes == code).nonzero()[0][:_MOST_LOOKED_AT].tolist():
                    above = {key(cells(before)) for before in range(min(row, _MOST_LOOKED_AT))}
                    is_heading = holds_tables(grid.name) and not is_data(grid, row) and key(text) == key(name)
                    if not (is_heading and _heads_columns(grid, row)) and not above & _NOT_FORMULAS:
                        return True
    return False


def _heads_columns(grid: Grid, row: int) -> bool:
    return not is_data(grid, row - 1) and len(labels(grid, row)) > 1


def holds_remarks(draft: Draft, is_known: Callable[[str], bool]) -> bool:
    """Whether most of a column's cells are text that is neither a name nor a formula."""

    def resolve(name: str) -> Node:
        if not is_known(name):
            raise FormulaError("", "")
        return Column(name)

    def is_remark(value: object) -> bool:
        if not isinstance(value, str) or as_number(value) is not None or is_known(value):
            return False
        try:
            parse(value, resolve)
        except FormulaError:
            return re.search(r"[^\W\d]", value) is not None and not re.search(r"[*^]|^[A-Z]+\(", value)
        return False

    filled = [entry.value for entry in draft.entries if entry.value is not None]
    values = [value for value in filled[:_MOST_LOOKED_AT] if str(value).casefold() not in NO_VALUE]
    return not draft.is_part and 2 * sum(map(is_remark, values)) > len(values)
