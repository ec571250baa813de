"""Reads the Society of Actuaries' XTbML format into rates by age and duration."""

import math
from dataclasses import dataclass
from xml.etree import ElementTree

from workbench.model.tables import Band

# Content types whose values are not yearly rates of decrement.
_NOT_RATES = {"22": "an improvement scale", "50": "a table of claim costs", "86": "a table of selection factors"}
_MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
# AM92's select rates are listed by attained age, though nothing in the file says so.
_BY_ATTAINED_AGE = {"2360"}


class Declined(ValueError):
    """The file is sound, but is not a table that can be used as it stands."""


@dataclass(frozen=True)
class Published:
    name: str
    provider: str
    is_mortality: bool
    keys: tuple[str, ...]  # Age, Duration, or both
    rates: dict[tuple[Band, ...], float]


@dataclass(frozen=True)
class _Part:
    axes: tuple[str, ...]
    first: tuple[int, ...]
    last: tuple[int, ...]
    description: str
    values: dict[tuple[int, ...], float]


def _part(table: ElementTree.Element) -> _Part:
    definitions = table.findall("MetaData/AxisDef")
    axes = [(axis.findtext("AxisName") or "").strip().replace("Duation", "Duration") for axis in definitions]
    first, last = ([int(axis.findtext(f"{end}ScaleValue") or 0) for axis in definitions] for end in ("Min", "Max"))
    values = {}
    for outer in table.findall("Values/Axis"):
        lead = (int(outer.attrib["t"]),) if "t" in outer.attrib else ()
        for cell in outer.iter("Y"):
            if (cell.text or "").strip():
                position = (*lead, int(cell.attrib["t"]))
                # An axis with one value is declared, but not written out.
                values[(*position, *first[len(position) :])] = float(cell.text or "")
    return _Part(tuple(axes), tuple(first), tuple(last), table.findtext("MetaData/TableDescription") or "", values)


def _at(value: int) -> Band:
    return Band(float(value), float(value))


def _select_and_ultimate(select: _Part, ultimate: _Part, by_attained_age: bool) -> dict[tuple[Band, ...], float]:
    rates: dict[tuple[Band, ...], float] = {}
    for (age, year), rate in select.values.items():
        duration = year - select.first[1]
        rates[_at(age if by_attained_age else age + duration), _at(duration)] = rate
    afterwards = Band(float(select.last[1] - select.first[1] + 1), math.inf)
    return rates | {(_at(age), afterwards): rate for (age, *_), rate in ultimate.values.items()}


def read_xtbml(content: bytes) -> Published:
    root = ElementTree.fromstring(content)
    content_type = next((node.get("tc", "") for node in root.iter("ContentType")), "")
    if content_type in _NOT_RATES:
        raise Declined(f"it is {_NOT_RATES[content_type]}")
    parts = [_part(table) for table in root.findall("Table")]
    shape = [part.axes for part in parts]
    keys: tuple[str, ...]
    rates: dict[tuple[Band, ...], float]
    if shape == [("Age",)]:
        keys, rates = ("Age",), {(_at(age),): rate for (age,), rate in parts[0].values.items()}
    elif shape == [("Duration",)]:
        start = parts[0].first[0]
        keys, rates = ("Duration",), {(_at(year - start),): rate for (year,), rate in parts[0].values.items()}
    elif shape in ([("Age", "Duration"), ("Age",)], [("Age", "Duration"), ("Age", "Duration")]):
        attained = "q[x-t]+t" in parts[0].description or root.findtext(".//TableIdentity") in _BY_ATTAINED_AGE
        keys, rates = ("Age", "Duration"), _select_and_ultimate(parts[0], parts[1], attained)
    else:
        layout = "; ".join(dict.fromkeys(" and ".join(axes).lower() for axes in shape))
        raise Declined(f"it holds {len(parts)} table(s) by {layout}, not one table of yearly rates")
    if not all(0 <= rate <= 1 for rate in rates.values()):
        raise Declined("its values are not rates between 0 and 1")
    name, provider = (root.findtext(f".//{tag}", "").strip() for tag in ("TableName", "ProviderName"))
    return Published(name, provider, content_type in _MORTALITY, keys, rates)
