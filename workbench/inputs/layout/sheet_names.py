"""Warns of a sheet that was not read, although its name suggests that it was meant to be."""

import re
from collections.abc import Collection

from workbench.formulas.names import is_misspelt, nearest, words
from workbench.inputs.grid import Grid
from workbench.model.sheets import SHEETS, TABLE_SHEETS, VOLUNTARY_EXITS
from workbench.model.study_sheets import PATHS
from workbench.problems import Log

_OTHER_NAMES = {
    "Decrements": (*VOLUNTARY_EXITS, "persistency"),
    "Expenses": ("costs", "commission"),
    "Charges": ("fees",),
    "Settings": ("options", "parameters", "config", "setup"),
}
_COMMON_WORDS = ("Lines", "Columns", "Reinsurance")
_ONES_OWN = r"old|previous|backup|archived?|workings?|calc\w*|notes?|results?|summary|analysis|chart|workbench"
# Words that leave it plain what a sheet is, even where the model has one of that kind already.
_FILLERS = ("rate", "rates", "assumption", "assumptions", "input", "inputs", "data", "table", "sheet", "and")
_SEQUELS = ("new", "more", "extra", "other", "additional", "continued", "cont", "part", "v", "final", "revised")


def warn_of_unread(grid: Grid, absent: Collection[str], log: Log) -> None:
    """`absent` names the kinds of sheet that the model does not have."""
    found = f"The sheet '{grid.name}' was not read."
    parts = [word for word in words(grid.name) if not word.isdigit() and word not in (*_FILLERS, *_SEQUELS)]
    kinds = {
        name
        for name in (*(sheet.name for sheet in SHEETS if sheet.name not in _COMMON_WORDS), PATHS)
        for part in parts
        if is_misspelt(part, name) or (name in absent and nearest(part, _OTHER_NAMES.get(name, ())))
    }
    is_plain = all(any(nearest(part, (name, *_OTHER_NAMES.get(name, ()))) for name in kinds) for part in parts)
    is_own = any(re.fullmatch(_ONES_OWN, part) for part in parts)
    if close := nearest(grid.name, [*absent, *map(str.capitalize, TABLE_SHEETS)]):
        advice = f"Did you mean '{close}'?"
    elif len(kinds) == 1 and (is_plain or (kinds <= set(absent) and not is_own)):
        (kind,) = kinds
        advice = f"If it is part of the model, put its rows on the sheet called {kind}."
    elif any(nearest(part, TABLE_SHEETS[:1]) for part in parts) and len(parts) == 1:
        advice = "If it holds tables of the model, start its name with Mortality."
    else:
        return
    log.warn(grid.place, found, advice)
