"""What to total the results by."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.formulas.names import key, suggest
from workbench.formulas.policies import PolicyColumn
from workbench.model.sheets import POLICIES


@dataclass(frozen=True)
class Grouping:
    """A Policies column, perhaps in bands of a given width."""

    column: str
    width: float | None = None


def parse_grouping(text: str, columns: Mapping[str, PolicyColumn]) -> Grouping:
    """From text such as `Sex` or `Entry age by 10`. Raises ValueError."""
    banded = None if key(text) in columns else re.fullmatch(r"(.+) by ([0-9]*\.?[0-9]+)", text.strip(), re.IGNORECASE)
    spelt, width = (banded[1], float(banded[2])) if banded else (text.strip(), None)
    declared = POLICIES.find(spelt)
    name = declared.key if declared else key(spelt)
    if name not in columns:
        raise ValueError(f"Policies has no column '{spelt}'. {suggest(spelt, (c.name for c in columns.values()))}")
    column = columns[name]
    if width is not None and (not width or np.isnan(column.numbers[column.codes >= 0]).any()):
        raise ValueError(f"'{text}' needs a column of numbers, and a width above zero.")
    return Grouping(name, width)
