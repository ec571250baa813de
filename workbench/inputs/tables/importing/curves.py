"""Spot curves: EIOPA's, with a column for each country, and the Bank of England's, with a row for each date."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from workbench.formulas.lookups.clock import PROJECTION_MONTH, PROJECTION_YEAR
from workbench.formulas.lookups.tables import Band
from workbench.formulas.names import key
from workbench.inputs.cells import Unreadable, Value, as_number
from workbench.inputs.grid import Grid, Position
from workbench.inputs.layout.sheet import labels
from workbench.inputs.sheets.records import NO_VALUE
from workbench.inputs.tables.importing.choices import CONTINUOUS, YEARLY, Choices, listed
from workbench.inputs.tables.importing.kinds import EIOPA_PARAMETERS, HEAD, find_label, is_bank_of_england, is_eiopa
from workbench.inputs.tables.keys import is_maturity, key_band, loose_source
from workbench.inputs.tables.published import CURVE, PublishedTable, at
from workbench.inputs.units import as_unit, in_units
from workbench.problems import Cell, refusal

_Key = TypeVar("_Key")
NOT_SPOT = re.compile(r"(?<![a-z])(forwards?|fwds?|par|discount factors?)(?![a-z])", re.IGNORECASE)
IN_PER_CENT = re.compile(r"(?:\bin|[(,])\s*(?:%|per ?cent\b)|^per ?cent\b|% ?(?:p\.?a|per annum)", re.IGNORECASE)
OF_INTEREST = re.compile(r"(?<![a-z])(spot|zero[ _-](coupon|rates?|curve)|yields?)(?![a-z])", re.IGNORECASE)
_HIGHEST_LIKELY = 0.25  # above this, a rate with no unit may well be in per cent
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d %b %y", "%d %b %Y", "%d-%b-%y", "%d-%b-%Y", "%d %B %Y", "%d.%m.%Y")
_DAY_FIRST, _MONTH_FIRST = ("%d/%m/%Y", "%d/%m/%y"), ("%m/%d/%Y", "%m/%d/%y")


def spot_sheets(names: Sequence[str]) -> list[str]:
    """Of a publisher's many sheets, the one with the whole spot curve, with no adjustment and no shock."""
    for pattern in (r"rfr_spot_no_va", r"[0-9]\._(\w+_)?spot_curve", r"[0-9]\._(\w+_)?spot\b.*"):
        if found := [name for name in names if re.fullmatch(pattern, key(name))]:
            return found[:1]
    return []


def holds_curves(grid: Grid) -> bool:
    return is_eiopa(grid) or _terms_across(grid) is not None


def could_go_by_maturity(grid: Grid) -> bool:
    """Whether no heading says that its rows are something else, such as ages or months."""
    texts = (text for row in grid.filled[:HEAD].tolist() for text in labels(grid, row).values())
    in_years = {None, PROJECTION_YEAR, loose_source("Term", ()), loose_source("Year", ())}
    return all(loose_source(text, ()) in in_years for text in texts)


def read_curve(grid: Grid, choices: Choices, notes: list[str]) -> PublishedTable:
    across = None if is_eiopa(grid) else _terms_across(grid)
    return _by_date(grid, across, choices, notes) if across else _by_country(grid, choices, notes)


def _text_above(grid: Grid, header: int) -> list[str]:
    return [text for row in grid.filled[grid.filled < header].tolist() for text in labels(grid, row).values()]


def usual_compounding(texts: Iterable[str]) -> str:
    """Yearly, unless the file speaks of another kind. Then the user must say."""
    return "" if re.search(r"contin|semi-? ?annual", " ".join(texts), re.IGNORECASE) else YEARLY


def _refuse_other_rates(grid: Grid, header: int) -> str:
    """Returns the sheet's title."""
    above = _text_above(grid, header)
    titles = [text for text in above if not is_maturity(text) and as_number(text) is None and not text.endswith(":")]
    for text in (text for text in (grid.name, *titles[:1]) if NOT_SPOT.search(text)):
        raise refusal(grid.place, f"'{text}' is not a spot curve.", "Import the sheet of spot rates.")
    return next(iter(titles), "")


def _rates(grid: Grid, cells: Mapping[float, Position], unit: str) -> dict[float, float]:
    rates = {}
    for term, position in cells.items():
        value = grid.value(*position)
        if value is None or str(value).casefold() in NO_VALUE:
            continue
        value = in_units(grid, *position, as_unit(unit))
        if (rate := as_number(value)) is None:
            shown = value.found if isinstance(value, Unreadable) else f"'{value}'"
            advice = value.advice if isinstance(value, Unreadable) else "Correct it, or clear it."
            raise refusal(grid.cell(*position), f"The rate for maturity {term:g} is {shown}.", advice)
        rates[term] = rate
    return rates


def _by_country(grid: Grid, choices: Choices, notes: list[str]) -> PublishedTable:
    cells = ((row, column) for row in grid.filled[:HEAD].tolist() for column in range(min(len(grid.columns), 5)))
    starts = ((r, c) for r, c in cells if [as_number(grid.value(r + n, c)) for n in (0, 1)] == [1, 2])
    first, side = next(starts, (0, 0))
    heads = [row for row in range(first) if key(grid.value(row, side)) not in EIOPA_PARAMETERS]
    texts = [{c: t for c, t in labels(grid, row).items() if c > side and as_number(t) is None} for row in heads]
    codes = {column: text for line in texts for column, text in line.items() if text.count("_") > 2}
    lines = [{column: text for column, text in line.items() if text != codes.get(column)} for line in texts]
    countries = max(reversed(lines), key=lambda line: len(set(line.values())), default={}) or codes
    if not countries:
        found = "This sheet has no row of countries over maturities that run 1, 2, 3 and so on."
        raise refusal(grid.place, found, "Choose a sheet of spot rates with --sheet.")
    _refuse_other_rates(grid, first)
    wanted = choices["country"].casefold()
    by_code = [c for c in countries if wanted and codes.get(c, "").casefold().startswith(f"{wanted}_")]
    if len(by_code) == 1:
        column = by_code[0]
    else:
        column = list(countries)[choices.one_of("country", list(countries.values()), "country", grid.place)]
    if NOT_SPOT.search(countries[column]):
        raise refusal(grid.place, f"'{countries[column]}' is not a spot curve.", "Choose a column of spot rates.")
    terms = _terms(grid, [(row, side) for row in range(first, grid.height)])
    rates = _rates(grid, {term: (row, column) for term, (row, _) in terms.items()}, "")
    above = _text_above(grid, first)
    if len(countries) > 1:
        notes.append(f"Left out: every curve except the curve for {countries[column]}.")
    name = f"{countries[column]} spot"
    if kind := re.search(r"with_va.*|shock.*", key(grid.name)):
        name += f" {kind[0].replace('_', ' ').replace('va', 'VA')}"
    about = f"{grid.name}, {countries[column]} {codes.get(column, '')}".strip()
    # EIOPA's rates are decimals, and those of some countries are very high.
    highest = 1.0 if is_eiopa(grid) else highest_likely(above)
    usual = usual_compounding(above)
    return spot_curve(rates, name, about, grid.cell(first, column), choices, notes, usual, highest=highest)


def highest_likely(titles: Iterable[str]) -> float:
    """Under a title that speaks of per cent, even a low rate is asked about."""
    return 0.0 if any(map(IN_PER_CENT.search, titles)) else _HIGHEST_LIKELY


def _terms(grid: Grid, cells: Sequence[Position], per_year: int = 1) -> dict[float, Position]:
    terms: dict[float, Position] = {}
    for position in cells:
        if band := key_band(grid.value(*position), PROJECTION_MONTH if per_year == 12 else PROJECTION_YEAR):
            term = round(band.low / per_year, 4)
            if terms.setdefault(term, position) != position:
                raise refusal(grid.cell(*position), f"The maturity {term:g} is given twice.", "Keep one of them.")
    return terms


def _terms_across(grid: Grid) -> Position | None:
    """The label of a row of maturities that has dates beneath it, or the blank corner where it would stand."""
    starts = [(row, *min(texts.items())) for row in grid.filled[:HEAD].tolist() if (texts := labels(grid, row))]
    places = [
        *(find_label(grid, label) for label in ("years", "months", "term", "date")),
        *((row, column) for row, column, text in starts if is_maturity(text)),
        *((row, column - 1) for row, column, text in starts if column and key_band(text, PROJECTION_YEAR)),
    ]
    for row, side in filter(None, places):
        terms = [key_band(value, PROJECTION_YEAR) for value in grid.row(row)[side + 1 :] if value is not None]
        below = (_date(grid.value(row + n, side), _DAY_FIRST + _MONTH_FIRST) for n in range(1, HEAD))
        is_of_terms = any(terms) and (all(terms) or is_bank_of_england(grid))
        if is_of_terms and not _date(grid.value(row, side), _DAY_FIRST) and any(below):
            return row, side
    return None


def _date(value: Value, order: tuple[str, ...]) -> datetime.date | None:
    if isinstance(value, Unreadable):
        match = re.search(r"a date or time \(([0-9-]{10})", value.found)
        return datetime.date.fromisoformat(match[1]) if match else None
    if (number := as_number(value)) is not None and number < 80_000:  # as Excel holds a date
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(number)) if number > 20_000 else None
    text = f"{number:.0f}" if number else re.sub(r"[ T]00:00(:00)?$", "", str(value))
    for layout in (*_DATES, *order):
        with suppress(ValueError):
            return datetime.datetime.strptime(text, layout).date()
    return None


def _choose_date(grid: Grid, place: Position, choices: Choices, notes: list[str]) -> tuple[int, datetime.date]:
    header, side = place
    rated = grid.holds(range(side + 1, len(grid.columns)))
    cells = {row: grid.value(row, side) for row in grid.filled[grid.filled > header].tolist() if rated[row]}
    readings = (
        {row: date for row, value in cells.items() if (date := _date(value, order))}
        for order in (_DAY_FIRST, _MONTH_FIRST)
    )
    dates = next(readings)
    if any(isinstance(value, str) and "/" in value for value in cells.values()):
        if len(other := next(readings)) > len(dates):
            dates = other
        elif len(other) == len(dates) and other != dates:
            notes.append("The dates were read with the day first.")
    typed, known = choices["date"], sorted(dates.values())
    wanted = _date(typed, _DAY_FIRST) if typed else None
    rows = [row for row, date in dates.items() if not typed or date == wanted]
    if len(rows) == 1:
        if len(dates) > 1:
            notes.append(f"Left out: every date except {dates[rows[0]]}.")
        return rows[0], dates[rows[0]]
    if not known:
        raise refusal(grid.place, "No date on this sheet has any rates.", "Download the file again.")
    if typed and rows:
        raise refusal(grid.cell(rows[1], side), f"The date {wanted} is given twice.", "Keep one of the rows.")
    span = f"This sheet has curves from {known[0]} to {known[-1]}."
    example = max((date for date in known if not wanted or date <= wanted), default=known[0])
    found = f"There is no curve for '{typed}'. {span}" if typed else span
    raise refusal(grid.place, found, f"Choose one, such as: --date {example}")


def _by_date(grid: Grid, place: Position, choices: Choices, notes: list[str]) -> PublishedTable:
    header, side = place
    title, is_official = _refuse_other_rates(grid, header), is_bank_of_england(grid)
    row, date = _choose_date(grid, place, choices, notes)
    across = [(header, column) for column in range(side + 1, len(grid.columns))]
    for position in (one for one in across if grid.value(row, one[1]) is not None):
        if key_band(grid.value(*position), PROJECTION_YEAR) is None:
            raise refusal(grid.cell(*position), "This column has a rate, but no maturity.", "Type a number here.")
    above = _text_above(grid, header)
    label = labels(grid, header).get(side) or next(filter(is_maturity, above), "")
    terms = _terms(grid, across, 12 if re.search("months|mths", label, re.IGNORECASE) else 1)
    cells = {term: (row, column) for term, (_, column) in terms.items()}
    says_per_cent = is_official or any(map(IN_PER_CENT.search, above))
    in_per_cent = (choices["per"] or ("100" if says_per_cent else "")) == "100"
    rates = _rates(grid, cells, "%" if in_per_cent else "")
    if "spot" not in f"{grid.name} {title}".casefold():
        notes.append("The sheet does not say that these are spot rates. Check that they are not forward or par rates.")
    if in_per_cent:
        notes.append("The rates were read as per cent.")
    name = title if "spot" in title.casefold() and len(title) < 50 else "Spot curve"
    about, cell = f"{title or grid.name}, at {date}", grid.cell(row, side)
    usual = CONTINUOUS if is_official else ""
    # Banks quote in per cent, and their rates have been as low as 0.1%. So the unit is always asked for.
    return spot_curve(rates, name, about, cell, choices, notes, usual, is_scaled=in_per_cent, highest=0.0)


def as_yearly(continuous: Mapping[_Key, float], notes: list[str]) -> dict[_Key, float]:
    notes.append("The rates were continuously compounded. Each is now the yearly rate, EXP(rate) - 1.")
    return {term: math.expm1(min(rate, 100)) for term, rate in continuous.items()}


def spot_curve(
    rates: Mapping[float, float],
    name: str,
    about: str,
    cell: Cell,
    choices: Choices,
    notes: list[str],
    usual: str,
    *,
    is_scaled: bool = False,
    highest: float = _HIGHEST_LIKELY,
) -> PublishedTable:
    """Yearly compounded rates for whole years. `usual` is the compounding, if the file's publisher is known."""
    whole = {term: rate for term, rate in rates.items() if term >= 1 and term % 1 == 0}
    if not whole:
        raise refusal(cell, f"'{name}' has no rate for any whole number of years.", "Choose another curve.")
    if not is_scaled:
        if not choices["per"] and (largest := max(map(abs, whole.values()))) > highest:
            found = f"'{name}' has a rate of {largest:g}, which may be in per cent."
            raise refusal(cell, found, "If it is, give --per 100. If not, give --per 1.")
        whole = {term: rate / float(choices["per"] or 1) for term, rate in whole.items()}
    compounding = choices["compounding"] or usual
    if not compounding:
        found = f"It is not certain how '{name}' is compounded."
        raise refusal(cell, found, f"Give --compounding {YEARLY} or --compounding {CONTINUOUS}.")
    if compounding == CONTINUOUS:
        whole = as_yearly(whole, notes)
    if len(whole) < len(rates):
        notes.append("Left out: the maturities that are not whole years.")
    if missing := [str(term) for term in range(1, int(min(max(whole), 200))) if term not in whole]:
        notes.append(f"'{name}' has no rate for maturity {listed(missing, 8)}. Add those rows before you use SPOT.")
    values: dict[tuple[Band | str, ...], float] = {(at(term),): rate for term, rate in whole.items()}
    return PublishedTable(f"{about}, yearly spot rates", ("Maturity",), values, CURVE, name)
