"""Recognises the publishers' own layouts, which only `tables import` reads."""

import re

from workbench.formulas.names import key
from workbench.inputs.grid import Grid, Position
from workbench.inputs.layout.sheet import labels
from workbench.inputs.tables.xtbml import is_export

EIOPA_PARAMETERS = ("coupon_freq", "llp", "convergence", "ufr", "alpha", "cra", "va")
HEAD = 40  # the rows in which headings are looked for


def find_label(grid: Grid, *wanted: str) -> Position | None:
    cells = ((row, column, text) for row in grid.filled[:HEAD].tolist() for column, text in labels(grid, row).items())
    return next(((row, column) for row, column, text in cells if key(text) in wanted), None)


def is_eiopa(grid: Grid) -> bool:
    has_parameters = sum(find_label(grid, name) is not None for name in EIOPA_PARAMETERS) > 1
    return has_parameters or re.search("rfr_spot|spot_(no|with)_va", key(grid.name)) is not None


def is_bank_of_england(grid: Grid) -> bool:
    place = find_label(grid, "years", "months")
    return place is not None and str(grid.value(*place)).endswith(":")


def publisher_of(grid: Grid) -> str:
    """In words that follow "This sheet is"."""
    if is_export(grid):
        return "an export from the Society of Actuaries"
    if is_eiopa(grid):
        return "in the layout of EIOPA's curves"
    if is_bank_of_england(grid):
        return "in the layout of the Bank of England's curves"
    lines = (" ".join(labels(grid, row).values()) for row in grid.filled[:5].tolist() if len(labels(grid, row)) == 1)
    return "a life table in fixed-width text" if any(re.search(r"\bAge mx qx\b", line) for line in lines) else ""
