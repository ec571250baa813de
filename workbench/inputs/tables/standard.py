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
from workbench.formulas.expressions import Variable
from workbench.formulas.lookups.tables import OLD_AGE, Axis, Band, KeyedTable, Keys, Law, Table
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError
from workbench.inputs.tables.published import IMPROVEMENT, RATES, SURVIVORS, Declined, Publication, at
from workbench.inputs.tables.xtbml import read_xtbml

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
NUMBERS = {
    "AM92 Ultimate": 2513,
    "AM92 Select": 2360,
    "A1967-70 Ultimate": 258,
    "A1967-70 Select": 258,
    "PMA92C20": 2365,
    "PFA92C20": 2368,
    "ELT15 Males": 1705,
    "ELT15 Females": 1704,
}
STANDARD_NAMES = (*(law.name for law in _LAWS), *NUMBERS)


def standard_table(name: str) -> Table | None:
    """The table with this key, if it is one of the standard ones."""
    if law := next((law for law in _LAWS if key(law.name) == name), None):
        return law
    spelt = published_name(name)
    return _table(spelt, published_folder()) if spelt else None


def published_name(name: str) -> str | None:
    match = re.fullmatch(r"soa_?([0-9]{1,6})", key(name))
    return f"SOA {int(match[1])}" if match else next((known for known in NUMBERS if key(known) == key(name)), None)


def published_folder() -> Path:
    # Found without importing pymort, which would import pandas.
    spec = importlib.util.find_spec("pymort")
    if spec is None or spec.origin is None:
        advice = 'In the project\'s folder, run: pip install ".[tables]". Or put the rates on a Mortality sheet.'
        raise FormulaError("published tables need the 'tables' extra", advice)
    return Path(spec.origin).parent / "table_xml"


def _file(number: int) -> Publication:
    try:
        return read_xtbml((published_folder() / f"t{number}.xml").read_bytes())
    except FileNotFoundError:
        raise FormulaError(f"there is no SOA table {number}", "Look for it with: workbench tables search") from None
    except Declined as reason:
        raise FormulaError(f"SOA table {number} cannot be used: {reason}", "Choose another.") from None


def _reduction_to_2020(age: Band | str) -> float:
    """The "92" series' allowance for improvement, from 1992 to calendar year 2020."""
    z = (min(max(float(age[0]), 60), 110) - 60) / 50
    lasting, first_20_years = 0.13 + 0.87 * z, 0.55 * (1 - z) + 0.29 * z
    return lasting + (1 - lasting) * math.pow(1 - first_20_years, 28 / 20)


def published(name: str) -> Publication:
    """The rates that a name from `published_name` stands for."""
    publication = _file(NUMBERS.get(name) or int(name.removeprefix("SOA ")))
    values, source = publication.tables[0].values, publication.source
    if name == "AM92 Select":
        ultimate = _file(NUMBERS["AM92 Ultimate"]).tables[0].values
        values = values | {(age, Band(2, math.inf)): rate for (age,), rate in ultimate.items()}
    if name == "A1967-70 Ultimate":  # the file has the select rates too
        values = {(age,): rate for (age, duration), rate in values.items() if duration == Band(2, math.inf)}
        publication = replace(publication, tables=(replace(publication.tables[0], keys=("Age",)),))
        source += ", ultimate rates"
    if name.endswith("C20"):
        values = {keys: round(rate * _reduction_to_2020(keys[0]), 6) for keys, rate in values.items()}
        source += ", projected to 2020"
    table, last = publication.tables[0], max(values)
    by_age = table.keys in (("Age",), ("Age", "Duration"))
    if len(publication.tables) == 1 and publication.is_mortality and table.kind == RATES and by_age:
        age = float(last[0][0]) + 1
        if age > OLD_AGE and values[last] < 1:
            values = values | {(at(age), *last[1:]): 1.0}
            source += f", closed with a rate of 1 at age {age:g}"
    tables = (replace(table, values=values), *publication.tables[1:])
    return replace(publication, name=name, source=source, tables=tables)


@cache
def _table(name: str, folder: Path) -> Table:
    publication = published(name)
    table, *others = publication.tables
    if others or table.kind == SURVIVORS:
        holds = f"holds {len(publication.tables)} tables" if others else "is a table of survivors"
        raise FormulaError(f"{name} {holds}", f"Convert it to a sheet with: workbench tables import {name[4:]}")
    axes = [Axis(axis, Variable(key(axis)), [keys[n] for keys in table.values]) for n, axis in enumerate(table.keys)]
    values = np.array(list(table.values.values()))
    return KeyedTable(name, publication.source, Keys(axes), values, is_improvement=table.kind == IMPROVEMENT)
