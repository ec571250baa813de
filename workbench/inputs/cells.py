"""Reads one cell: as plain content, and then as a number, a band or text."""

import datetime
import math
import numbers
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias, cast

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.formulas.lookups.tables import Band
from workbench.long_files import Texts


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no number a model could use. With `text`, it can still serve as a name."""

    found: str
    advice: str
    text: str = ""
    date: datetime.date | None = None  # which only a field of dates can use


class Numeral(str):
    """Text that spells a number with a decimal comma. As a name, it stays as it was typed."""

    number: float


Value: TypeAlias = str | float | Unreadable | None

EXCEL_ERRORS = frozenset(
    {"#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA"}
)
NEVER_CALCULATED = Unreadable(
    "an Excel formula that has never been calculated", "Open the workbook in Excel, and save it again."
)
TURNED_INTO_DATE = "Excel turns entries such as 2-7 into dates: format the cell as Text and type it again."
_INVISIBLE = str.maketrans(dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a"))

_GROUPED = r"[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?:[ '\u2019][0-9]{3})+|(?:,[0-9]{2})+,[0-9]{3})"
_DIGITS = rf"(?:{_GROUPED}|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"
_CURRENCY = r"[£$€¥₹]|GBP|USD|EUR"
_NUMBER = re.compile(
    rf"""(?P<sign>[-+\u2212]?)\ ?(?:{_CURRENCY})?\ ?(?P<inner_sign>[-\u2212]?)
         (?P<digits>(?:{_DIGITS})(?:e[-+]?[0-9]{{1,3}})?)
         \ ?(?P<unit>%|‰|per\ mille|years?|yrs?|{_CURRENCY})?(?:\ ?p\.?a\.?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"[0-9]{1,15}(?:\.[0-9]+)?")
_PRINTABLE = bytes([0, *range(32, 127)])
_UNTIDY = {" ": ("\0 ", "  ", " \0"), "#": ("\0#",)}  # in cells that are joined by a null
_SHIFT = {"%": -2, "‰": -3, "per mille": -3}
_EDGE = r"([0-9][0-9,]*(?:\.[0-9]+)?)"
_CLOSED_BAND = re.compile(rf"{_EDGE} ?(?:-|\u2013|\u2014|to) ?{_EDGE}(?: inclusive)?(?: years)?", re.IGNORECASE)
_OPEN_BAND = re.compile(rf"{_EDGE} ?(?:\+|and over|or more|and above|onwards)", re.IGNORECASE)


def kinds_of(values: Sequence[object]) -> set[type]:
    return {str} if isinstance(values, Texts) and values else set(map(type, values))


def error_cell(shown: str) -> Unreadable:
    return Unreadable(f"the error {shown}".strip(), "Correct the cell's formula, or type a value.")


def tidy(raw: object) -> Value:
    """A cell's content as trimmed text, a finite number, None for a blank, or what is wrong with it."""
    if raw is None or isinstance(raw, Unreadable | Numeral):
        return raw
    if isinstance(raw, str):
        if raw.isalnum():
            return raw
        text = " ".join(raw.translate(_INVISIBLE).split())
        return error_cell(text) if text in EXCEL_ERRORS else text or None
    if isinstance(raw, bool):
        return "TRUE" if raw else "FALSE"
    if isinstance(raw, int) and abs(raw) > 2**53:
        return str(raw)  # a long policy number would lose digits
    if isinstance(raw, float | int | numbers.Real | Decimal):
        return float(raw) if math.isfinite(raw) else Unreadable(str(raw), "Type a finite number.")
    if isinstance(raw, datetime.date | datetime.time | datetime.timedelta):
        date = raw if isinstance(raw, datetime.date) else None
        return Unreadable(f"a date or time ({str(raw).removesuffix(' 00:00:00')})", TURNED_INTO_DATE, date=date)
    return tidy(str(raw))


def all_tidy(cells: Sequence[object]) -> bool:
    """Whether `tidy` would leave every one of many cells as it is, found at a stroke."""
    kinds = kinds_of(cells)
    if kinds == {float}:
        return math.isfinite(sum(cast("Sequence[float]", cells)))
    joined = "\0{}\0".format("\0".join(cast("Sequence[str]", cells))) if kinds == {str} else ""
    if not joined or not _holds_only(joined, _PRINTABLE) or "\0\0" in joined:
        return False
    return not any(part in joined for sign, parts in _UNTIDY.items() if sign in joined for part in parts)


def _holds_only(text: str, characters: bytes) -> bool:
    return text.isascii() and not text.encode().translate(None, characters)


def as_numbers(values: Sequence[Value]) -> Array:
    """`as_number` of many cells, with NaN for None."""
    if isinstance(values, Texts):
        numbers: Array = values.as_plain_numbers()
        others = np.isnan(numbers)
        numbers[others] = as_numbers(list(values.only(others)))
        return numbers
    kinds = kinds_of(values)
    with suppress(ValueError):
        is_digits = kinds == {str} and _holds_only("".join(cast("Sequence[str]", values)), b"0123456789.")
        if kinds == {float} or is_digits:
            return np.fromiter(map(float, cast("Sequence[float]", values)), float, len(values))
    return np.array(list(map(as_number, values)), dtype=float)


def as_number(value: object) -> float | None:
    """The number that a cell holds or spells, if it does.

    >>> [as_number(text) for text in ("5 %", "£1,100.00", "(250)", "30 Years", "1,5", "age")]
    [0.05, 1100.0, -250.0, 30.0, None, None]
    """
    if not isinstance(value, str):
        return value if isinstance(value, float) else None
    if isinstance(value, Numeral):
        return value.number
    if _PLAIN_NUMBER.fullmatch(value):
        return float(value)
    bracketed = value.startswith("(") and value.endswith(")")
    match = _NUMBER.fullmatch(value[1:-1].strip() if bracketed else value)
    if not match or sum(map(bool, (bracketed, match["sign"], match["inner_sign"]))) > 1:
        return None
    digits = re.sub("[, '\u2019]", "", match["digits"])
    number = float(Decimal(digits).scaleb(_SHIFT.get((match["unit"] or "").lower(), 0)))
    negative = bracketed or match["sign"] not in ("", "+") or bool(match["inner_sign"])
    return (-number if negative else number) if math.isfinite(number) else None


def as_band(value: object) -> Band | None:
    """
    >>> [str(as_band(text)) for text in (40.0, "2 to 7 inclusive", "8 +", "M")]
    ['40', '2-7', '8+', 'None']
    """
    if (number := as_number(value)) is not None:
        return Band(number, number)
    match = (_CLOSED_BAND.fullmatch(value) or _OPEN_BAND.fullmatch(value)) if isinstance(value, str) else None
    low, high = [*map(as_number, match.groups()), math.inf][:2] if match else (None, None)
    return None if low is None or high is None else Band(low, high)


def as_text(value: str | float) -> str:
    return str(value) if isinstance(value, str) else repr(value).removesuffix(".0")


def as_name(value: Value) -> Value:
    """A cell as it serves for a name, where it does not matter what number it might be."""
    return value.text if isinstance(value, Unreadable) and value.text else value
