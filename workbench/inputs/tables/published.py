"""Published tables in the Society of Actuaries' form, whether they came as XTbML or as an export."""

import math
from dataclasses import dataclass, replace

from workbench.formulas.lookups.tables import Band

RATES, SURVIVORS, IMPROVEMENT, CURVE = "rates", "survivors", "improvement", "curve"
_NOT_RATES = {
    "claim cost": "it is a table of claim costs",
    "selection factors": "it is a table of selection factors",
    "claim termination": "it is by the duration of a claim, not of a policy",
    "disability recovery": "it is by the duration of a claim, not of a policy",
}
# AM92's select rates are listed by attained age, though nothing in the file says so.
_BY_ATTAINED_AGE = {"2360"}


class Declined(ValueError):
    """The file is sound, but is not a table that a model can use."""


@dataclass(frozen=True)
class Part:
    """One of the arrays in a file."""

    axes: tuple[str, ...]
    description: str
    values: dict[tuple[int, ...], float]


@dataclass(frozen=True)
class PublishedTable:
    description: str
    keys: tuple[str, ...]  # headings of a Mortality sheet
    values: dict[tuple[Band | str, ...], float]
    kind: str = RATES
    name: str = ""  # if it has one apart from its publication's
    part: str = ""  # what tells it from the others, such as Males qx


@dataclass(frozen=True)
class Publication:
    name: str
    source: str
    tables: tuple[PublishedTable, ...]
    is_mortality: bool = True
    notes: tuple[str, ...] = ()  # what was left out or changed


def at(value: float) -> Band:
    return Band(float(value), float(value))


def publication(details: dict[str, str], parts: list[Part]) -> Publication:
    """`details` holds the identity, name, provider and content of the file. Raises Declined."""
    content = details["content"].lower()
    for words, reason in _NOT_RATES.items():
        if words in content:
            raise Declined(reason)
    parts = [replace(part, axes=tuple(axis.replace("Duation", "Duration") for axis in part.axes)) for part in parts]
    if not parts or not all(part.values for part in parts):
        raise Declined("it has a table with no values")
    *select, last = parts
    has_ultimate = last.axes == ("Age",) or (last.axes == ("Age", "Duration") and len({k[1] for k in last.values}) == 1)
    if select and has_ultimate and all(part.axes == ("Age", "Duration") for part in select):
        attained = "q[x-t]+t" in select[0].description or details["identity"] in _BY_ATTAINED_AGE
        tables = [_select_and_ultimate(select, last, attained)]
    else:
        tables = [_alone(part) for part in parts]
    tables = [replace(table, kind=_kind(table, content)) for table in tables]
    source = f"SOA table {details['identity']}, {details['name']}, from {details['provider']}"
    is_mortality = any(word in content for word in ("mortality", "cso", "life"))
    return Publication(details["name"], source, tuple(tables), is_mortality)


def _origin(parts: list[Part], axis: int) -> int:
    """Most files count durations from 1, and a few from 0."""
    return min(1, *(position[axis] for part in parts for position in part.values))


def _select_and_ultimate(select: list[Part], ultimate: Part, by_attained_age: bool) -> PublishedTable:
    rates: dict[tuple[Band | str, ...], float] = {}
    origin, period = _origin(select, 1), 0
    for part in select:
        for (age, year), rate in part.values.items():
            duration = year - origin
            period = max(period, duration + 1)
            if rates.setdefault((at(age if by_attained_age else age + duration), at(duration)), rate) != rate:
                raise Declined("it gives two select rates for one age and duration")
    rates |= {(at(age), Band(float(period), math.inf)): rate for (age, *_), rate in ultimate.values.items()}
    return PublishedTable(select[0].description, ("Age", "Duration"), rates)


def _alone(part: Part) -> PublishedTable:
    values = part.values.items()
    if part.axes == ("Age",):
        return PublishedTable(part.description, part.axes, {(at(age),): rate for (age,), rate in values})
    if part.axes == ("Duration",):
        origin = _origin([part], 0)
        return PublishedTable(part.description, part.axes, {(at(year - origin),): rate for (year,), rate in values})
    if part.axes == ("Age", "Duration"):
        origin = _origin([part], 1)
        rates = {(at(age + year - origin), at(year - origin)): rate for (age, year), rate in values}
        return PublishedTable(part.description, part.axes, dict(rates.items()))
    if part.axes == ("Age", "Year") and min(year for _, year in part.values) > 1800:
        return PublishedTable(part.description, ("Age", "Calendar year"), {(at(a), at(y)): v for (a, y), v in values})
    raise Declined(f"it is by {' and '.join(part.axes).lower()}, not by age, policy year or calendar year")


def _kind(table: PublishedTable, content: str) -> str:
    values = [table.values[position] for position in sorted(table.values)]
    if "projection scale" in content:
        if max(map(abs, values)) >= 1:
            raise Declined("its values are factors of 1 or more, not yearly rates of improvement")
        return IMPROVEMENT
    if all(0 <= value <= 1 for value in values):
        return RATES
    if table.keys != ("Age",) or "life table" not in content:
        raise Declined("its values are not rates between 0 and 1")
    if values != sorted(values, reverse=True):
        raise Declined("it is a table of survivors whose number rises at some age")
    return SURVIVORS
