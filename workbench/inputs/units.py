"""Units in headings: Term (years), Rate %, q per mille, Sum assured (£000)."""

import re
from typing import NamedTuple

from workbench.formulas.fields import AGE, Field
from workbench.inputs.cells import Unreadable, Value, as_number
from workbench.inputs.grid import Grid

PER_MILLE = r"‰|per[ _]mille|per[ _](?:thousand|[£$€]?1,?000)|[x*\u00d7] ?1,?000"
_PER_YEAR = r"p\.?a\.?|per[ _](?:annum|year)"
_MONEY = r"[£$€¥₹]|gbp|usd|eur|aud|cad|zar|inr"


class Unit(NamedTuple):
    text: str
    multiplier: int = 1
    divisor: int = 1


_UNITS = {
    PER_MILLE: (1, 1000),
    rf"(?:%|per ?cent)(?: (?:{_PER_YEAR}))?": (1, 100),
    rf"(?:{_MONEY})? ?'?000'?s?|(?:{_MONEY}) ?k|thousands": (1000, 1),
    rf"(?:{_MONEY}) ?m|millions": (1_000_000, 1),
    r"months|mths": (1, 12),
    rf"(?:{_MONEY})(?: (?:{_PER_YEAR}))?|{_PER_YEAR}|years|yrs": (1, 1),
}
_ANY = "|".join(_UNITS)
_SUFFIX = re.compile(rf"(.+?)(?: ?[(\[](?:in )?({_ANY})[)\]]|[ ,_]+(?:in[ _])?({_ANY})|(%|‰)):?", re.IGNORECASE)
_THOUSAND_TIMES = re.compile(r"1,?000 ?[x*]? ?(q.*)", re.IGNORECASE)


def as_unit(text: str) -> Unit | None:
    """A cell that holds only a unit, as in a second row of headings."""
    bare = text.strip("()[] ").lower().removeprefix("in ")
    return next((Unit(bare, *scale) for pattern, scale in _UNITS.items() if re.fullmatch(pattern, bare)), None)


def suits(unit: Unit | None, declared: Field) -> bool:
    """Whether a field can be in this unit. A sum assured "x 1000" or a premium in "months" could mean anything."""
    if unit is None or unit.multiplier == unit.divisor:
        return True
    is_rate = declared.limits.percentage
    is_time = declared.limits is AGE or declared.limits.wording.endswith("years")
    return is_time if unit.divisor == 12 else is_rate if unit.divisor > 1 else not (is_rate or is_time)


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """
    >>> split_unit("Sum assured (£000)")
    ('Sum assured', Unit(text='£000', multiplier=1000, divisor=1))
    """
    if match := _THOUSAND_TIMES.fullmatch(heading):
        return match[1], as_unit("per mille")
    match = _SUFFIX.fullmatch(heading) if len(heading) < 200 else None
    return (match[1], as_unit(match[2] or match[3] or match[4])) if match else (heading, None)


def in_units(grid: Grid, row: int, column: int, unit: Unit | None) -> Value:
    """A cell's value, scaled as its heading says unless it carries its own sign of percent or per mille."""
    value = grid.value(row, column)
    if (row, column) in grid.edited:  # a value from Python is never in the units of the sheet
        return value
    if unit is None or unit.multiplier == unit.divisor or value is None or isinstance(value, Unreadable):
        return value
    number = as_number(value)
    if number is None:
        advice = "Type a number, or remove the unit from the heading."
        return Unreadable(f"'{value}' under the unit '{unit.text}'", advice)
    if isinstance(value, str) and re.search("[%‰]|mille|y(ea)?r", value, re.IGNORECASE):
        return number
    if unit.divisor in (100, 1000) and isinstance(value, float):
        if grid.percentages is None and unit.divisor == 100 and value:
            advice = "Remove the % from the heading, and type each rate with its % sign."
            return Unreadable(f"{value:g} under a % heading, which could be {value:g}% or {100 * value:g}%", advice)
        if (row, column) in (grid.percentages or ()):
            return number
    return float(f"{number * unit.multiplier / unit.divisor:.15g}")
