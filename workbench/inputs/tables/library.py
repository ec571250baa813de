"""Finds published tables by name, and fetches a table from any of the places that it may come from."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from workbench.formulas.parser import FormulaError
from workbench.inputs.formats.detect import read_content
from workbench.inputs.limits import Refused
from workbench.inputs.tables.importing.choices import Choices
from workbench.inputs.tables.importing.sheets import read_file
from workbench.inputs.tables.published import Declined, Publication
from workbench.inputs.tables.standard import NUMBERS, published, published_folder, published_name
from workbench.inputs.tables.xtbml import read_xtbml
from workbench.problems import Cell, InputError, refusal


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


def fetch(source: str, layout: str = "", options: Mapping[str, str] | None = None) -> Publication:
    """A published table's name or number, or a file. `layout` is for a select table whose headings do not give it.

    `options` are the other options of `tables import`, by name. One that the source has no use for is an error.
    """
    choices = Choices(dict(options or {}))
    publication = _fetch(source, layout, choices)
    choices.refuse_unused(source)
    return publication


def _fetch(source: str, layout: str, choices: Choices) -> Publication:
    name, path = published_name(f"SOA {source}" if source.isdigit() else source), Path(source)
    try:
        if name and not path.exists():
            return published(name)
        content = read_content(path)
        if path.suffix.lower() in (".xml", ".xtbml"):
            return read_xtbml(content)
        if path.suffix.lower() == ".zip":
            raise Refused("This is a zip file.", "Unpack it, and import the workbook that has the rates.")
        return read_file(path, content, layout, choices)
    except (FormulaError, Refused) as error:
        raise _refusal(source, error.found, error.advice) from None
    except Declined as reason:
        raise _refusal(source, f"This table cannot be used: {reason}", "Choose another.") from None
    except FileNotFoundError:
        raise _refusal(source, "There is no such file or table", "Look for it with: workbench tables search") from None
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, LookupError) as error:
        raise _refusal(source, f"This file is not a table that can be read ({error})", "Download it again.") from None
