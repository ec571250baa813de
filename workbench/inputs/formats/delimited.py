"""Reads CSV in any of its usual encodings and separators."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING

from workbench.inputs.formats.long_csv import regular_columns
from workbench.inputs.grid import Grid
from workbench.inputs.limits import MOST_COLUMNS, MOST_CSV_CELLS, Refused, check_extent
from workbench.problems import Cell, Log

if TYPE_CHECKING:
    from _csv import Reader

SEPARATORS = "\t;,|"
LONG_FILE = 1_000_000  # bytes
_UNCLOSED = "A quotation mark here is never closed"
_LINE_END = re.compile(r"\r\n?|\n")
_NUMBER = re.compile(r" *[-0-9.]+%? *")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(content: bytes) -> str:
    if marked := next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None):
        return marked
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _separator(sample: str) -> str:
    """The one that splits the most lines alike. A tie goes against the comma, which may be a decimal mark."""
    if declared := re.match(r'"?sep=(.)', sample, re.IGNORECASE):
        return declared[1]

    def lines_alike(separator: str) -> int:
        widths = Counter(len(row) for row in csv.reader(io.StringIO(sample, newline=""), delimiter=separator))
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(SEPARATORS, key=lines_alike)
    return best if lines_alike(best) else ","


def read_delimited(file: str, name: str, content: bytes, log: Log) -> Grid:
    encoding = encoding_of(content)
    if encoding == "cp1252" and re.search(rb"[\x81-\x9f\xc0-\xff]", content):
        found = "This file is not UTF-8, so its letters were read as Western European Windows text."
        log.warn(Cell(file), found, "If a name looks wrong, save the file as CSV UTF-8.")
    text = io.TextIOWrapper(io.BytesIO(content), encoding, "replace" if encoding == "cp1252" else "strict", newline="")
    try:
        sample = text.read(20_000)
        if "\0" in sample:
            raise Refused("This is not a text file, despite its name.", "Save it as CSV UTF-8.")
        separator = _separator(sample)
        text.seek(0)
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
        _check_last_line(name, content, encoding, separator)
        is_spaced = sample.partition(separator)[2].startswith(" ")
        rows, point_assumed = _rows(reader, Cell(file, name), separator, log, is_spaced=is_spaced), separator == ","
        first_rows = list(islice(rows, 100))
        width = max(map(len, first_rows), default=0)
        if len(content) > LONG_FILE and (columns := regular_columns(content, encoding, separator, width)):
            check_extent(name, len(columns[0].codes), len(columns), MOST_CSV_CELLS)
            return Grid.from_columns(file, name, columns, point_assumed=point_assumed)
        return Grid.of(file, name, chain(first_rows, rows), point_assumed=point_assumed)
    except (UnicodeError, csv.Error) as error:
        raise Refused(f"This file is incomplete or damaged ({error}).", "Save it again as CSV UTF-8.") from None


def _check_last_line(name: str, content: bytes, encoding: str, separator: str) -> None:
    """A file that stops part of the way through a row has been cut short."""
    lines = content[-4000:].decode(encoding.removesuffix("-sig"), errors="replace").split("\n")[-2:]
    if len(lines) == 2 and '"' not in "".join(lines) and any(map(str.isdigit, lines[1])):
        above, last = (line.count(separator) for line in lines)
        if 1 < last < above and not lines[1].casefold().startswith("total"):
            found = f"The file stops in the middle of a row, after {last + 1} of {above + 1} values."
            raise Refused(found, "Copy it again, or end the line.", name, content.count(b"\n") + 1, last + 1)


def _check_quotes(row: list[str], width: int, cell: Cell, separator: str, log: Log, *, is_spaced: bool) -> None:
    """A value over several lines is a remark, or else rows that stray quotation marks have joined."""
    first, *below = (line.split(separator) for line in _LINE_END.split(separator.join(row)))

    def is_like_first(values: list[str]) -> bool:
        pairs = zip(values, first[: len(row) - 1] if _LINE_END.search(row[-1]) else first, strict=False)
        kinds = {(bool(_NUMBER.fullmatch(a)), bool(_NUMBER.fullmatch(b))) for a, b in pairs if a.strip() and b.strip()}
        return (True, True) in kinds and kinds <= {(True, True), (False, False)}

    alike = list(filter(is_like_first, below))
    for place, value in enumerate(row, 1):
        start, *rest = _LINE_END.split(value)
        if not rest or separator not in value:
            continue
        if sum(len(values) >= width for values in (first, *alike)) > 1 or (alike and row[-1].count("\n") > 1):
            found = f"{_UNCLOSED} on its line, so the rows below '{start[:40]}' would be read as part of that value."
            raise Refused(found, "Close the quotation mark, or remove it.", cell.sheet, cell.row, place)
        if alike or is_spaced or re.search(rf"{re.escape(separator)}\S", value):  # in prose, a space follows
            found = f"Quotation marks join '{start[:40]}' and the {len(rest)} line(s) below it into one value."
            advice = "If those lines are rows, remove the marks. If they are a remark, put it on one line."
            log.warn(replace(cell, column=place), found, advice, "joined lines", f"'{start[:40]}'")


def _located(reader: Iterator[list[str]], name: str) -> Iterator[list[str]]:
    """The reader gives up on a value of over 128 KB, without saying where it began."""
    number = 0
    try:
        for row in reader:
            number += 1
            yield row
    except csv.Error as error:
        if "field limit" not in str(error):
            raise
        found = "A quotation mark in this row is never closed, or a value is far too long."
        raise Refused(found, "Close the quotation mark, or remove it.", name, number + 1, 1) from None


def _rows(reader: "Reader", sheet: Cell, separator: str, log: Log, *, is_spaced: bool) -> Iterator[list[str]]:
    name, widest, above, line = sheet.sheet, 0, list[str](), 0
    for number, row in enumerate(_located(reader, name), 1):
        if reader.line_num > line + 1:
            width = min((len(values) for values in (row, above) if len(values) > 1), default=2)
            _check_quotes(row, width, replace(sheet, row=number), separator, log, is_spaced=is_spaced)
        line = reader.line_num
        if len(row) > widest or number % 10_000 == 1:
            filled = max((place for place, field in enumerate(row, 1) if field.strip()), default=0)
            check_extent(name, number, max(filled, min(widest, MOST_COLUMNS)), MOST_CSV_CELLS)
            if len(above) == widest > 2 and all(above[:3]) and _was_split(row, above, filled):
                found = f"This row has {len(row)} values, but the rows above it have {widest}."
                raise Refused(
                    found, "Put quotation marks around a value that contains the separator.", name, number, len(row)
                )
            widest = len(row)
        if row and row[-1].endswith("\n") and row[-1].count("\n") > 1:
            raise Refused(f"{_UNCLOSED}.", "Close the quotation mark, or remove it.", name, number, len(row))
        above = row
        yield row if len(row) <= MOST_COLUMNS else row[:MOST_COLUMNS]


def _was_split(row: list[str], above: list[str], filled: int) -> bool:
    """Whether a row is longer than the one above because a number was split at its comma, which shifts the rest."""
    if filled > len(above):
        return any(field[:1].isdigit() for field in row)
    # Only blanks were pushed out. Under the headings, that may just be a separator at the end of every row.
    thousands = "[0-9]{3}" if any(field[:1].isdigit() for field in above) else "0[0-9]{2}"
    return re.search(rf"(^|,)[1-9][0-9]{{0,2}},{thousands}[,.]", ",".join(row)) is not None
