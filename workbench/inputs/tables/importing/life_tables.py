"""National life tables, such as those of the ONS and the Human Mortality Database. They hold many years."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from workbench.formulas.lookups.tables import Band
from workbench.formulas.names import key
from workbench.inputs.cells import as_band, as_text
from workbench.inputs.grid import Grid, GridColumn
from workbench.inputs.layout.sheet import labels
from workbench.inputs.tables.importing.choices import Choices
from workbench.inputs.tables.importing.kinds import HEAD
from workbench.inputs.tables.keys import AGE, FIRST_CALENDAR_YEAR, loose_source
from workbench.inputs.tables.published import PublishedTable, at
from workbench.problems import Cell, refusal

_PERIOD = re.compile(r"(1[89]|2[01])[0-9]{2}( ?(-|\u2013|to) ?([0-9]{2}){1,2})?")
_NOT_A_LIFE_TABLE = re.compile(r", (Deaths|Death rates|Exposure to risk|Population size|Life expectancy[a-z ]*) \(")
_HEADINGS = re.compile(r"^ *(?:\w+ +)*Age(?: +[\w()]+)+ *\r?$", re.MULTILINE)


def is_rate_of_death(heading: str) -> bool:
    return re.fullmatch(r"n?q[ _]?\(?x\)?", heading, re.IGNORECASE) is not None


def is_other_function(heading: str) -> bool:
    """Of a life table: mx, lx, ex and the like."""
    return re.fullmatch(r"(n|12)?[madltepn][ _]?\(?x\)?", heading, re.IGNORECASE) is not None


def fixed_width(path: Path, content: bytes) -> Grid | None:
    """Text whose columns are set apart by spaces, beneath any lines of title."""
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    headings = next((found for found in _HEADINGS.finditer(text[:5000]) if _heads_figures(text, found)), None)
    if headings is None:
        return None
    titles, lines = text[: headings.start()].splitlines(), text[headings.start() :].splitlines()
    rows = [*([title.partition("\t")[0]] for title in titles), *(line.split() for line in lines)]
    width = len(rows[len(titles)])
    for number, row in enumerate(rows[len(titles) :], len(titles) + 1):
        if row and len(row) != width:
            found = f"This line has {len(row)} values, and there are {width} headings."
            raise refusal(Cell(str(path), path.stem, number, 1), found, "Download the file again.")
    return Grid.of(str(path), path.stem, ([None if cell == "." else cell for cell in row] for row in rows))


def _heads_figures(text: str, headings: re.Match[str]) -> bool:
    following = text[headings.end() : headings.end() + 1000].strip().partition("\n")[0].split()
    return len(following) == len(headings[0].split()) and any(map(as_band, following))


def period_sheets(names: Sequence[str], *, is_asked_for: bool) -> list[str]:
    """The sheets that are named for their years, if one of them is to be chosen."""
    periods = [name for name in names if _PERIOD.fullmatch(name.strip())]
    return periods if is_asked_for or (len(periods) > 1 and any(len(name.strip()) > 4 for name in periods)) else []


def with_single_ages(grid: Grid, notes: list[str]) -> Grid:
    """Some offices print each year of age by its two ends: 0-1, 1-2 and so on. As bands, these would overlap."""
    for place, cells in enumerate(grid.columns):
        bands = {code: band for code, v in enumerate(cells.values) if isinstance(v, str) and (band := as_band(v))}
        closed = {code: band for code, band in bands.items() if band.low < band.high < math.inf}
        spans = sorted(set(closed.values()))
        is_by_age = any(isinstance(value, str) and loose_source(value, ()) == AGE for value in cells.values)
        if is_by_age and len(spans) > 1 and all(a.low + 1 == a.high == b.low == b.high - 1 for a, b in pairwise(spans)):
            ages = [closed[code].low if code in closed else value for code, value in enumerate(cells.values)]
            column = GridColumn.of_distinct(cells.codes, list(ages))
            grid = replace(grid, columns=(*grid.columns[:place], column, *grid.columns[place + 1 :]))
            notes.append(f"Each age, such as {spans[0]}, was read as the year that starts at the first number.")
    return grid


def of_one_year(grid: Grid, choices: Choices, notes: list[str]) -> tuple[Grid, str]:
    """For a sheet with a column of calendar years: the rows of the year chosen, each in its place, and that year."""
    for header in grid.filled[:HEAD].tolist():
        texts = labels(grid, header)
        for title in (text for text in texts.values() if _NOT_A_LIFE_TABLE.search(text)):
            found = f"'{title}' does not hold probabilities of death."
            raise refusal(grid.cell(header, min(texts)), found, "Import a life table, such as mltper_1x1.txt.")
        column = next((c for c, text in texts.items() if key(text) in ("year", "years", "period", "cohort")), None)
        if column is not None and any(loose_source(text, ()) == AGE for text in texts.values()):
            break
    else:
        return grid, ""
    cells = grid.columns[column]
    codes = list(dict.fromkeys(cells.codes[header + 1 :].tolist()))
    bands = {code: band for code in codes if code >= 0 and (band := as_band(cells.values[code]))}
    if not bands or min(band.low for band in bands.values()) < FIRST_CALENDAR_YEAR - 200:
        return grid, ""
    if not any(is_rate_of_death(text) or is_other_function(text) for text in texts.values()):
        return grid.with_cells({(header, column): "Calendar year"}), ""
    years = [as_text(value) for code in bands if isinstance(value := cells.values[code], str | float)]
    place = choices.one_of("year", years, "year", grid.cell(header, column))
    if len(years) > 1:
        notes.append(f"Left out: every year except {years[place]}.")
    others = np.isin(cells.codes, [code for n, code in enumerate(bands) if n != place])
    below = np.arange(grid.height) >= header
    blanked = ((one, below if one is cells else others & below) for one in grid.columns)
    columns = tuple(GridColumn(np.where(blank, -1, one.codes), one.values) for one, blank in blanked)
    return replace(grid, columns=columns), years[place]


def name_in_title(title: str) -> str:
    """
    >>> name_in_title("Sweden, Life tables (period 1x1), Females Last modified: 3 Jun 2022")
    'Sweden Females'
    """
    match = re.match(r"(.+?), Life tables \((\w+) [0-9x]+\), (Males|Females|Total)", title)
    return f"{match[1]} {match[3]}{' born' if match[2] == 'cohort' else ''}" if match else ""


def yearly(table: PublishedTable, cell: Cell) -> PublishedTable:
    """The qx of a life table. In an abridged one it covers several years, and would be far too high for one."""
    if "Age" not in table.keys:
        return table
    axis = table.keys.index("Age")
    ages = sorted({band for keys in table.values if isinstance(band := keys[axis], Band)})
    if any(age.high > age.low or later.low - age.low > 1 for age, later in pairwise(ages)):
        found = "This life table is abridged: its ages do not increase by one, so its qx are not yearly rates."
        raise refusal(cell, found, "Import the complete table, by single years of age.")
    if (highest := max(table.values.values(), default=0.0)) > 1:
        found = f"This column has a rate of {highest:g}."
        raise refusal(cell, found, "If its rates are per 1,000 or per 100,000, give --per 1000 or --per 100000.")
    # Nobody lives through an open last age whose rate is 1, so it is one age.
    values = {
        (*keys[:axis], at(ages[-1].low), *keys[axis + 1 :]) if keys[axis] == ages[-1] and rate == 1 else keys: rate
        for keys, rate in table.values.items()
    }
    return replace(table, values=values)
