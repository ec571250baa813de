"""Writes published tables as a sheet that can be edited, and that a model can include."""

import re
from collections import Counter
from pathlib import Path

from workbench.formulas.lookups.tables import Band
from workbench.formulas.names import VARIABLES, key
from workbench.inputs.layout.asides import NOTE
from workbench.inputs.tables.importing.read_back import check_reads_back
from workbench.inputs.tables.keys import loose_source
from workbench.inputs.tables.lives import names_lives
from workbench.inputs.tables.published import CURVE, IMPROVEMENT, SURVIVORS, Publication, PublishedTable
from workbench.model.sheets import REMARKS
from workbench.reports.page import Book, Page
from workbench.reports.saving import check_new, save
from workbench.reports.styles import NAVY

_MOST_NOTES = 10


def table_names(publication: Publication, name: str = "") -> list[str]:
    """Names that a formula can use unchanged."""
    names = []
    for number, table in enumerate(publication.tables, 1):
        own = table.name if table.name and not name else ""
        spelt = " ".join(re.sub(r"[\W_]+", " ", own or name or publication.name).split())[:60]
        if len(publication.tables) > 1 and not own:
            spelt += " " + (" ".join(re.sub(r"[\W_]+", " ", table.part).split()) or f"part {number}")
        if names_lives(spelt) and table.kind != SURVIVORS and not _is_wide(table):
            spelt += " rates"  # or they would be read back as numbers of lives
        is_taken = (
            loose_source(spelt, ())
            or key(spelt) in VARIABLES
            or (len(publication.tables) > 1 and _is_note(spelt, table))
        )
        is_taken = is_taken or (key(spelt) in REMARKS and not _is_wide(table))
        names.append(spelt if spelt[:1].isalpha() and not is_taken else f"Table {spelt}".strip())
    counts = Counter(map(key, names))
    return [f"{one} part {number}" if counts[key(one)] > 1 else one for number, one in enumerate(names, 1)]


def _is_wide(table: PublishedTable) -> bool:
    return len(table.keys) > 1 and _runs_across(sorted({keys[-1] for keys in table.values}), table.keys[-1])


def _is_note(name: str, table: PublishedTable) -> bool:
    """Above the headings, a name such as Source would be read as a note."""
    return NOTE.fullmatch(name) is not None and _is_wide(table)


def sheet_name(publication: Publication) -> str:
    return "Tables" if all(table.kind == CURVE for table in publication.tables) else "Mortality"


def write_tables(publication: Publication, path: Path, name: str = "") -> Path:
    check_new(path)
    book = Book(publication.name)
    names, sheet = table_names(publication, name), sheet_name(publication)
    page = book.page(f"{sheet} {names[0]}"[:31] if _is_note(names[0], publication.tables[0]) else sheet, NAVY)
    notes = [f"Source: {publication.source}. The table belongs to its publisher."]
    notes += [
        f"Note on {name}: {table.description[:250]}" for name, table in zip(names, publication.tables, strict=True)
    ]
    if any(table.kind == IMPROVEMENT or "Calendar year" in table.keys for table in publication.tables):
        notes.append(
            "Note: to use this scale, name it as Improvement in Bases. To use its last year for all later years, add "
            "+ to that year's heading."
        )
    notes += [f"Note: {note}" for note in publication.notes[:_MOST_NOTES]]
    for row, note in enumerate(notes):
        page.text(row, 0, note, "note")
    header, column = len(notes) + 2, 0
    for table, table_name in zip(publication.tables, names, strict=True):
        column = _write_table(page, table, table_name, header, column) + 2
    page.sheet.freeze_panes(header + 1, 0)
    page.sheet.repeat_rows(header - 1, header)
    page.sheet.fit_to_pages(1 + column // 16, 0)
    content = book.finish()
    check_reads_back(path, content, publication.tables, names)
    return save(path, content)


def _write_table(page: Page, table: PublishedTable, name: str, header: int, left: int) -> int:
    """A last key of duration or calendar year runs across the page. Returns the last column used."""
    last_keys = sorted({keys[-1] for keys in table.values})
    wide = _is_wide(table)
    down = len(table.keys) - wide
    headings = [("Attained age" if wide and heading == "Age" else heading) for heading in table.keys[:down]]
    if wide:
        headings += [f"Duration {band}" if table.keys[-1] == "Duration" else str(band) for band in last_keys]
        page.sheet.merge_range(header - 1, left + down, header - 1, left + len(headings) - 1, "")
        page.text(header - 1, left + down, name, "band")
    else:
        headings.append(f"{name} (survivors)" if table.kind == SURVIVORS else name)
    for place, heading in enumerate(headings, left):
        page.text(header, place, heading, "header")
        page.sheet.set_column(place, place, max(len(heading) + 2, 12))
    rows = {keys: row for row, keys in enumerate(sorted({keys[:down] for keys in table.values}), header + 1)}
    for keys, row in rows.items():
        for place, part in enumerate(keys, left):
            shown = part.low if isinstance(part, Band) and part.low == part.high else str(part)
            page.value(row, place, shown, "key", "right")
    across = {band: place for place, band in enumerate(last_keys)}
    style = "money" if table.kind == SURVIVORS else "probability"
    for keys, value in table.values.items():
        page.value(rows[keys[:down]], left + down + (across[keys[-1]] if wide else 0), value, style, "input", "boxed")
    return left + len(headings) - 1


def _runs_across(bands: list[Band | str], heading: str) -> bool:
    """Whether the key runs across the page. Consecutive calendar years do, and so do durations from 0."""
    lows = [band.low for band in bands if isinstance(band, Band)]
    counts_up = len(lows) > 1 and lows == [lows[0] + step for step in range(len(bands))]
    return counts_up and (heading == "Calendar year" or (heading == "Duration" and not lows[0]))
