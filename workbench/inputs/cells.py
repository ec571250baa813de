"""Reads one cell as a number, a band or text."""

import math
import re
from decimal import Decimal

from workbench.model.tables import Band

_DIGITS = r"(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"
_NUMBER = re.compile(
    rf"""(?P<sign>[-+\u2212]?)\ ?[£$€¥]?\ ?(?P<inner_sign>[-\u2212]?)
         (?P<digits>(?:{_DIGITS})(?:e[-+]?[0-9]{{1,3}})?)\ ?(?P<unit>%|years?|yrs?|[£$€¥])?""",
    re.VERBOSE | re.IGNORECASE,
)
_EDGE = r"([0-9]+(?:\.[0-9]+)?)"
_CLOSED_BAND = re.compile(rf"{_EDGE} ?(?:-|\u2013|to) ?{_EDGE}(?: inclusive)?", re.IGNORECASE)
_OPEN_BAND = re.compile(rf"{_EDGE} ?(?:\+|and over|or more)", re.IGNORECASE)


def as_number(value: object) -> float | None:
    """The number that a cell holds or spells, if it does.

    >>> [as_number(text) for text in ("5 %", "£1,100.00", "(250)", "30 Years", "1,5", "age")]
    [0.05, 1100.0, -250.0, 30.0, None, None]
    """
    if not isinstance(value, str):
        return value if isinstance(value, float) else None
    bracketed = value.startswith("(") and value.endswith(")")
    match = _NUMBER.fullmatch(value[1:-1].strip() if bracketed else value)
    if not match or sum(map(bool, (bracketed, match["sign"], match["inner_sign"]))) > 1:
        return None
    number = float(Decimal(match["digits"].replace(",", "")).scaleb(-2 if match["unit"] == "%" else 0))
    negative = bracketed or match["sign"] not in ("", "+") or bool(match["inner_sign"])
    return (-number if negative else number) if math.isfinite(number) else None


def as_band(value: object) -> Band | None:
    """
    >>> [str(as_band(text)) for text in (40.0, "2 to 7 inclusive", "8 +", "M")]
    ['40', '2-7', '8+', 'None']
    """
    if (number := as_number(value)) is not None:
        return Band(number, number)
    if isinstance(value, str):
        if match := _CLOSED_BAND.fullmatch(value):
            return Band(float(match[1]), float(match[2]))
        if match := _OPEN_BAND.fullmatch(value):
            return Band(float(match[1]), math.inf)
    return None


def as_text(value: str | float) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")
