"""Finds the policies of a model that has no sheet called Policies. An extract comes under any name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from workbench.formulas.names import key
from workbench.inputs.extracts.mapping import PROPHET
from workbench.inputs.formats.detect import read_content, read_grids
from workbench.inputs.grid import Grid
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.layout.sheet import SEARCHED_ROWS, find_field, format_of, labels
from workbench.model.extract_sheets import COLUMNS, LATER_FIELDS
from workbench.model.sheets import POLICIES, PRODUCTS
from workbench.problems import Log

FEWEST_HEADINGS = 3


def _texts(grid: Grid) -> Iterator[list[str]]:
    return (list(labels(grid, row).values()) for row in grid.filled[:SEARCHED_ROWS].tolist())


def extracts_in(path: Path, model: Sequence[Grid], log: Log, *, is_alone: bool) -> list[Grid]:
    """The sheets of a file that have headings of Policies, or headings that the model's Columns sheet names.

    If the file `is_alone` in having no part in the model, and has one sheet, any headings will do.
    """
    mapped = {key(text) for grid in model if format_of(grid.name) is COLUMNS for row in _texts(grid) for text in row}

    def is_known(text: str) -> bool:
        ours = (find_field(fields, text)[0] or likely_field(text, fields) for fields in (POLICIES, LATER_FIELDS))
        return key(text) in mapped or key(text) in PROPHET or any(ours)

    grids = read_grids(path, read_content(path), lambda name: True, log)
    grids = [grid for grid in grids if grid.filled.size]
    has_products = any(format_of(grid.name) is PRODUCTS for grid in model)
    if is_alone and has_products and len(grids) == 1 and len(grids[0].columns) >= FEWEST_HEADINGS:
        return [replace(grids[0], name=POLICIES.name)]
    return [
        replace(grid, name=POLICIES.name)
        for grid in grids
        if any(sum(map(is_known, set(row))) >= FEWEST_HEADINGS for row in _texts(grid))
    ]
