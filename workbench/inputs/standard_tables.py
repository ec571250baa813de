"""Tables that are available by name: the built-in laws, and published tables from the `tables` extra.

The CMI's tables are the copyright of the Institute and Faculty of Actuaries, so none is shipped: they are read from
pymort's files when asked for.
"""

import importlib.util
import math
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from workbench.actuarial import laws
from workbench.inputs.xtbml import Declined, Published, read_xtbml
from workbench.model.expressions import Variable
from workbench.model.names import key
from workbench.model.parser import FormulaError
from workbench.model.tables import OLD_AGE, Axis, Band, KeyedTable, Keys, Law, Table

_AGE, _DURATION = Variable("age"), Variable("duration")
_LAWS = (
    Law("Standard Ultimate", "built in: force 0.00022 + 2.7E-6 x 1.124^age", laws.standard_ultimate, (_AGE,)),
    Law(
        "Standard Select",
        "built in: the Standard Ultimate force x 0.9^(2 - duration) for two years",
        laws.standard_select,
        (_AGE, _DURATION),
    ),
)
_NUMBERS = {
    "AM92 Ultimate": 2513,
    "AM92 Select": 2360,
    "PMA92C20": 2365,
    "PFA92C20": 2368,
    "ELT15 Males": 1705,
    "ELT15 Females": 1704,
}
STANDARD_NAMES = (*(law.name for law in _LAWS), *_NUMBERS)


def standard_table(name: str) -> Table | None:
    """The table with this key, if it is one of the standard ones."""
    if law := next((law for law in _LAWS if key(law.name) == name), None):
        return law
    if known := next((known for known in _NUMBERS if key(known) == name), None):
        return _published(known, _NUMBERS[known], _folder())
    if match := re.fullmatch(r"soa_?([0-9]{1,6})", name):
        return _published(f"SOA {int(match[1])}", int(match[1]), _folder())
    return None


def _folder() -> Path:
    # Found without importing pymort, which would import pandas.
    spec = importlib.util.find_spec("pymort")
    if spec is None or spec.origin is None:
        raise FormulaError(
            "published tables need the 'tables' extra",
            'In the project\'s folder, run: pip install ".[tables]". Or put the rates on a Mortality sheet.',
        )
    return Path(spec.origin).parent / "table_xml"


def _file(number: int, folder: Path) -> Published:
    try:
        return read_xtbml((folder / f"t{number}.xml").read_bytes())
    except FileNotFoundError:
        raise FormulaError(f"there is no SOA table {number}", "Check the number.") from None
    except Declined as reason:
        raise FormulaError(f"SOA table {number} cannot be used: {reason}", "Put the rates on a sheet.") from None


def _reduction_to_2020(age: float) -> float:
    """The "92" series' allowance for improvement, from 1992 to calendar year 2020."""
    z = (min(max(age, 60), 110) - 60) / 50
    lasting, first_20_years = 0.13 + 0.87 * z, 0.55 * (1 - z) + 0.29 * z
    return lasting + (1 - lasting) * math.pow(1 - first_20_years, 28 / 20)


@cache
def _published(name: str, number: int, folder: Path) -> Table:
    table = _file(number, folder)
    source = f"SOA table {number}, {table.name}, from {table.provider}"
    if name == "AM92 Select":
        ultimate = _file(_NUMBERS["AM92 Ultimate"], folder).rates
        table = replace(table, rates=table.rates | {(age, Band(2, math.inf)): q for (age,), q in ultimate.items()})
    if name.endswith("C20"):
        rates = {keys: round(rate * _reduction_to_2020(keys[0].low), 6) for keys, rate in table.rates.items()}
        table, source = replace(table, rates=rates), f"{source}, projected to 2020"
    last = max(table.rates)
    if table.is_mortality and table.keys[0] == "Age" and last[0].low >= OLD_AGE and table.rates[last] < 1:
        age = last[0].low + 1
        table = replace(table, rates=table.rates | {(Band(age, age), *last[1:]): 1.0})
        source = f"{source}, closed with a rate of 1 at age {age:g}"
    axes = [
        Axis(axis, Variable(key(axis)), [keys[place] for keys in table.rates]) for place, axis in enumerate(table.keys)
    ]
    return KeyedTable(name, source, Keys(axes), np.array(list(table.rates.values())))
