"""The labels that have changed since an earlier layout of the report. See docs/compatibility.md."""

import re
from typing import NamedTuple

SHEET_NAMES = "sheet names"


class Label(NamedTuple):
    layout: int  # the first layout with the change
    sheet: str  # how today's name of the sheet starts, or SHEET_NAMES
    pattern: str  # a regular expression for the whole label
    new: str = ""  # it may use the pattern's groups


# The text of one cell, or a sheet's name. For example, Label(2, "Policy ", "Chance: (.+)", r"Probability: \1").
RENAMED: list[Label] = [
    Label(2, "Policy ", "In force at start", "Probability in force"),
    Label(2, "Sensitivities", "Which is", "How to read the level"),
    Label(2, "With-profits", "NPV of all the profit", "NPV of the total profit"),
    Label(2, "Payouts of ", "Its excess over the asset share", "Guarantee less asset share"),
    Label(2, "Payouts of ", "As a share of it", "Reduction, as a share of the surrender value"),
]

# A sheet, row or column, by the name that `compare` prints, that cannot be compared with an earlier layout.
NOT_COMPARABLE: list[Label] = []


def current_label(text: str, sheet: str, layout: int) -> str:
    """What a label in a report of this layout is called today."""
    for label in RENAMED:
        if layout < label.layout and sheet.startswith(label.sheet) and (match := re.fullmatch(label.pattern, text)):
            text = match.expand(label.new)
    return text


def is_comparable(name: str, sheet: str, earlier: int, later: int) -> bool:
    return not any(
        earlier < label.layout <= later and sheet.startswith(label.sheet) and re.fullmatch(label.pattern, name)
        for label in NOT_COMPARABLE
    )
