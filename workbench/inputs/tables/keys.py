"""Which headings are the keys of a table, and how their cells are read."""

import math
import re
from collections.abc import Collection

from workbench.formulas.expressions import Column, Variable
from workbench.formulas.lookups.clock import PROJECTION_MONTH, PROJECTION_YEAR, SinceValuation
from workbench.formulas.lookups.tables import Band
from workbench.formulas.names import YEARS_IN_STATE, key, words
from workbench.inputs.cells import Value, as_band
from workbench.inputs.units import split_unit
from workbench.model.sheets import IN_FORCE_COLUMNS, POLICIES

Source = Variable | Column | SinceValuation
AGE, ENTRY_AGE, DURATION = Variable("age"), Column("entry_age"), Variable("duration")
CALENDAR_YEAR = Variable("calendar_year")
FIRST_CALENDAR_YEAR = 1800
ATTAINED = ("attained_age", "age_attained")
_BY_AGE = ("age", "x", "age_x", "age_(x)", "age_last_birthday", "age_nearest_birthday", *ATTAINED)
_CORNERS = ("x/y", "x\\y", "age/duration", "age/year")  # of a table with ages down its side
_SPELLINGS: dict[str, Source] = {
    **dict.fromkeys((*_BY_AGE, *_CORNERS), AGE),
    **dict.fromkeys(("[x]", "age_[x]", "select_age", "age_at_selection"), ENTRY_AGE),
    **dict.fromkeys(("year", "policy_year"), Variable("year")),
    **dict.fromkeys(("month", "policy_month"), Variable("month")),
    "duration": DURATION,
    YEARS_IN_STATE: Variable(YEARS_IN_STATE),
    "calendar_year": CALENDAR_YEAR,
}
_NUMERIC_COLUMNS = ("entry_age", "term", "premium_term", "sum_assured")

# These are matched against a heading's words, so its punctuation does not matter.
_WHICH_AGE = r"(?: (?:x|anb|alb|nb|lb|(?:last|nearest|next)(?: birthday)?|(?:in )?(?:years|yrs)))*"
_ATTAINED = re.compile(rf"(?:att|attd|attained|ult|ultimate) age{_WHICH_AGE}|age attained")
_MATURITY = r"(?:(?:term|time|years?) to )?maturity|maturities|tenors?"
_LOOSE: tuple[tuple[re.Pattern[str], Source], ...] = (
    (re.compile(rf"(?:iss|issue|entry|select) age{_WHICH_AGE}(?: duration)?"), ENTRY_AGE),
    (re.compile(rf"(?:exact )?ages?{_WHICH_AGE}(?: (?:calendar )?year| duration)?|{_ATTAINED.pattern}"), AGE),
    (re.compile(rf"(?:projection year|{_MATURITY})(?: (?:in )?(?:years?|yrs?|y))?"), PROJECTION_YEAR),
    (re.compile(rf"projection month|(?:{_MATURITY}) (?:in )?(?:months?|mths)"), PROJECTION_MONTH),
)
_UP_TO = re.compile(r"(?:<=|=<|\u2264|up to) ?([0-9]+)|([0-9]+) (?:and|or|&) (?:under|below|less|younger)", re.I)
_BELOW = re.compile(r"(?:<|under|below) ?([0-9]+)", re.IGNORECASE)
_FROM = re.compile(r"(?:>=|\u2265) ?([0-9]+)|([0-9]+) (?:and|or|&) (?:older|over)", re.IGNORECASE)
_TENOR = re.compile(r"([0-9]+) ?(?:(y)|m|mo|months?)", re.IGNORECASE)


def key_source(heading: str, columns: Collection[str]) -> Source | None:
    """What a table is looked up by, if this heading is a key wherever it stands. `columns` are those of Policies."""
    name, unit = split_unit(heading)
    for spelt in (heading, *([name] if unit and unit.multiplier == unit.divisor else [])):
        declared = POLICIES.find(spelt)
        if source := _SPELLINGS.get(key(spelt)):
            return source
        if declared and (declared.key not in IN_FORCE_COLUMNS or key(spelt) == declared.key):
            return Variable("initial_premium") if declared.key == "premium" else Column(declared.key)
        if key(spelt) in columns:
            return Column(key(spelt))
    return None


def loose_source(heading: str, columns: Collection[str]) -> Source | None:
    """The same, with the headings that could also be the name of a table."""
    if (source := key_source(heading, columns)) or len(heading) > 60:
        return source
    spelt = " ".join(words(heading))
    return next((source for pattern, source in _LOOSE if pattern.fullmatch(spelt)), None)


def is_attained(heading: str) -> bool:
    return _ATTAINED.fullmatch(" ".join(words(heading))) is not None


def is_maturity(heading: str) -> bool:
    return isinstance(loose_source(heading, ()), SinceValuation) and "projection" not in heading.casefold()


def is_numeric(source: Source) -> bool:
    return not isinstance(source, Column) or source.name in _NUMERIC_COLUMNS


def key_band(value: Value, source: Source) -> Band | None:
    """
    >>> [str(key_band(text, AGE)) for text in ("<= 20", "under 20", ">=90")], str(key_band("10Y", PROJECTION_YEAR))
    (['0-20', '0-19', '90+'], '10')
    """
    if (band := as_band(value)) or not isinstance(value, str) or not is_numeric(source):
        return band
    if match := _UP_TO.fullmatch(value):
        return Band(0.0, float(match[1] or match[2]))
    if match := _FROM.fullmatch(value):
        return Band(float(match[1] or match[2]), math.inf)
    if source in (AGE, ENTRY_AGE) and (match := _BELOW.fullmatch(value)):
        return Band(0.0, float(match[1]) - 1)
    if isinstance(source, SinceValuation) and (match := _TENOR.fullmatch(value)):
        term = int(match[1]) * (12 if match[2] else 1) / (12 if source == PROJECTION_YEAR else 1)
        return Band(term, term)
    return None
