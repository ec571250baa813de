"""Reads dates, in the forms that extracts have them."""

import calendar
import datetime
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Integers, Mask
from workbench.inputs.cells import Unreadable, Value, as_text
from workbench.model.extract_sheets import DAY_FIRST, MONTH_FIRST

_NAMES = ("january february march april may june july august september october november december").split()  # noqa: SIM905
_MONTHS = {name[:length]: number for number, name in enumerate(_NAMES, 1) for length in (3, 4, 9)}
_TIME = re.compile(r"(?:[ t]\d\d?|:\d\d):\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?|[a-z]+)[-/. ](\d\d?)")
_IN_FIGURES = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{4}|\d\d)")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)")
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_SERIAL_ZERO = datetime.date(1899, 12, 30)
FIRST_YEAR, LAST_YEAR = 1850, 2200
YEARS_AHEAD = 10  # a year of two digits is at most so long after the valuation


class Day(NamedTuple):
    month: int  # counted from January of the year 0
    day: int
    reach: int  # the latest day of the month whose anniversary has come: 31 on the last day of any month
    is_short: bool  # its year had two digits


class Spelt(NamedTuple):
    """What a cell means in each order; None where it is no date in that order."""

    day_first: Day | None
    month_first: Day | None
    is_in_figures: bool = False  # and so it has an order
    may_be_year_first: bool = False


def day_of(year: int, month: int, day: int, *, is_short: bool = False) -> Day | None:
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12):
        return None
    last = _LENGTHS[month - 1] + (month == 2 and calendar.isleap(year))
    return Day(12 * year + month - 1, day, 31 if day == last else day, is_short) if 1 <= day <= last else None


def as_date(day: Day) -> datetime.date:
    return datetime.date(day.month // 12, day.month % 12 + 1, day.day)


def _from_parts(year: str, month: str, day: str, this_year: int) -> Day | None:
    latest = this_year + YEARS_AHEAD
    full = latest - (latest - int(year)) % 100 if len(year) == 2 else int(year)
    return day_of(full, int(month) if month.isdigit() else _MONTHS.get(month, 0), int(day), is_short=len(year) == 2)


def _from_number(number: float) -> Day | None:
    """As 20261231, or Excel's serial number. A small number is more likely a year or an age than a day of 1905."""
    if number.is_integer() and number > 1e7:
        return day_of(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
    if LAST_YEAR < number < 80_000:
        return day_of(*(_SERIAL_ZERO + datetime.timedelta(int(number))).timetuple()[:3])
    return None


def spelt(value: Value, this_year: int) -> Spelt:
    """
    >>> [str(as_date(spelt(cell, 2026).day_first)) for cell in ("31-Dec-26", 46387.0, "20261231")]
    ['2026-12-31', '2026-12-31', '2026-12-31']
    """
    if value is None or isinstance(value, Unreadable):
        day = day_of(*value.date.timetuple()[:3]) if value and value.date else None
        return Spelt(day, day)
    text, day = as_text(value).lower(), None
    text = _TIME.sub("", text) if ":" in text else text
    if match := _IN_FIGURES.fullmatch(text):
        first, mark, second, year = match.groups()
        year_first = mark == "-" and len(year) == len(first) == 2 and _from_parts(first, second, year, this_year)
        days = _from_parts(year, second, first, this_year), _from_parts(year, first, second, this_year)
        return Spelt(*days, is_in_figures=True, may_be_year_first=bool(year_first))
    if match := _YEAR_FIRST.fullmatch(text):
        day = _from_parts(match[1], match[2], match[3], this_year)
    elif _NUMBER.fullmatch(text) and text[0] != "0":  # 010180 is no serial number
        day = _from_number(float(text))
    elif match := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        day = _from_parts(match["year"], match["month"], match["day"], this_year)
    return Spelt(day, day)


def orders_shown(cells: Sequence[Spelt]) -> list[str]:
    """The orders that some cell can only be in, the commoner first."""
    if all(cell.may_be_year_first for cell in cells if cell.is_in_figures):
        return []
    counts = {
        DAY_FIRST: sum(bool(cell.day_first and not cell.month_first) for cell in cells),
        MONTH_FIRST: sum(bool(cell.month_first and not cell.day_first) for cell in cells),
    }
    return sorted((order for order in counts if counts[order]), key=lambda order: -counts[order])


def in_order(cell: Spelt, order: str) -> Day | None:
    """With no order, only a date that is the same in both."""
    if order:
        return cell.day_first if order == DAY_FIRST else cell.month_first
    return cell.day_first if cell.day_first == cell.month_first and not cell.may_be_year_first else None


class Days(NamedTuple):
    """As `Day`, for each policy. The day is 0 where there is no date."""

    month: Integers
    day: Integers
    reach: Integers
    is_short: Integers

    @classmethod
    def of(cls, distinct: Sequence[Day | None], codes: Integers) -> "Days":
        table = np.array([day or (0, 0, 0, 0) for day in (*distinct, None)], dtype=np.int16)
        return cls(*table.take(codes, axis=0).T)

    @property
    def known(self) -> Mask:
        return self.day > 0


def completed_months(start: Day | Days, end: Day | Days) -> Integers:
    """In a month that is too short for the starting day, the month is complete on its last day."""
    return np.asarray(end.month - start.month - (start.day > end.reach))


def order_of_all(valuation: Value, columns: Iterable[Sequence[Value]]) -> str:
    """The one order that the columns show, if the valuation date needs one. Otherwise it is blank."""
    if in_order(own := spelt(valuation, 2000), "") or orders_shown([own]):
        return ""
    orders = {order for cells in columns for order in orders_shown([spelt(cell, 2000) for cell in cells])}
    return orders.pop() if len(orders) == 1 else ""
