"""Finds published tables by name, and fetches a table from any of the places that it may come from."""

import html
import math
import re
from pathlib import Path
from typing import NamedTuple

from workbench.formulas.expressions import Node
from workbench.formulas.fields import Field
from workbench.formulas.lookups.tables import KeyedTable
from workbench.formulas.parser import FormulaError
from workbench.inputs.formats.detect import read_content, read_grids
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import holds_tables, labels
from workbench.inputs.limits import Refused
from workbench.inputs.sheets.records import Context
from workbench.inputs.tables.own import own_tables
from workbench.inputs.tables.published import Declined, Publication, PublishedTable
from workbench.inputs.tables.standard import NUMBERS, published, published_folder, published_name
from workbench.inputs.tables.xtbml import is_export, read_export, read_xtbml
from workbench.problems import Cell, InputError, Log, refusal

_KEY_NAMES = {"age": "Age", "entry_age": "Entry age", "calendar_year": "Calendar year"}


class Listing(NamedTuple):
    name: str  # as a formula would give it
    title: str
    content: str
    description: str


def _refusal(source: str, found: str, advice: str) -> InputError:
    return refusal(Cell(source), found[:1].upper() + found[1:].rstrip(".") + ".", advice)


def search(words: str) -> list[Listing]:
    """Published tables that have every word in their name or description, the best matches first."""
    try:
        folder = published_folder()
    except FormulaError as error:
        raise _refusal("", error.found, error.advice) from None
    listings = [Listing(name, f"SOA table {number}, ready to use", "Mortality", "") for name, number in NUMBERS.items()]
    for path in sorted(folder.glob("t*.xml"), key=lambda path: int(path.stem[1:])):
        with path.open("rb") as file:
            text = file.read(16_000).decode(errors="replace")
        tags = ("TableName", "ContentType", "TableDescription")
        title, content, description = (re.findall(rf"<{tag}[^>]*>([^<]*)", text) or [""] for tag in tags)
        texts = (title[0], content[0], " ".join(dict.fromkeys(description)))
        listings.append(Listing(f"SOA {path.stem[1:]}", *(" ".join(html.unescape(text).split()) for text in texts)))

    def has_all(*texts: str) -> bool:
        # "male" is not to match "female".
        text = " ".join(texts).casefold()
        return all(re.search(rf"(?<![a-z]){re.escape(word)}", text) for word in words.casefold().split())

    return sorted((entry for entry in listings if has_all(*entry)), key=lambda entry: not has_all(*entry[:2]))


def fetch(source: str, layout: str = "") -> Publication:
    """A published table's name or number, or a file. `layout` is for a select table whose headings do not give it."""
    name, path = published_name(f"SOA {source}" if source.isdigit() else source), Path(source)
    try:
        if name and not path.exists():
            return published(name)
        content = read_content(path)
        if path.suffix.lower() in (".xml", ".xtbml"):
            return read_xtbml(content)
        log = Log()
        grids = read_grids(path, content, lambda name: True, log)
        log.raise_problems()
        export = next(filter(is_export, grids), None)
        return read_export(export) if export else _from_sheets(path, grids, layout)
    except (FormulaError, Refused) as error:
        raise _refusal(source, error.found, error.advice) from None
    except Declined as reason:
        raise _refusal(source, f"This table is declined: {reason}", "Choose another.") from None
    except FileNotFoundError:
        raise _refusal(source, "There is no such file or table", "Look for it with: workbench tables search") from None
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, LookupError) as error:
        raise _refusal(source, f"This file is not a table that can be read ({error})", "Download it again.") from None


def _no_formulas(text: str, declared: Field) -> Node:
    raise FormulaError("that is not a number", "Correct it, or clear it.")


def numbers_only(log: Log) -> Context:
    context = Context(log)
    context.compile = _no_formulas
    return context


def _from_sheets(path: Path, grids: list[Grid], layout: str) -> Publication:
    """A workbook laid out for people, such as the CMI's."""
    log = Log()
    context = numbers_only(log)
    tables = []
    for grid in [grid for grid in grids if holds_tables(grid.name)] or grids:
        title = next((text for row in grid.filled[:1].tolist() for text in labels(grid, row).values()), "")
        for draft in own_tables(grid, {}, log, layout, expected=False):
            if draft.doubt:
                log.problem(draft.doubt.cell, draft.doubt.found, "Say which, with --by attained-age or --by entry-age.")
            elif not draft.is_part and isinstance(table := draft.read(context), KeyedTable):
                axes = table.keys.axes
                keys = tuple(_KEY_NAMES.get(axis.source.name, axis.source.name.capitalize()) for axis in axes)
                rows = zip(zip(*(axis.keys for axis in axes), strict=True), table.values.tolist(), strict=True)
                description = f"{draft.heading.within_file}, {title}{table.remark}"
                name = grid.name if len(axes) > 1 else f"{grid.name} {draft.name}"
                rates = {entry: rate for entry, rate in rows if not math.isnan(rate)}
                tables.append(PublishedTable(description, keys, rates, name=name))
    log.raise_problems()
    if not tables:
        raise Declined("no sheet has a column of ages with rates beside it")
    return Publication(tables[0].name, path.name, tuple(tables))
