"""Reads .xlsb. calamine reads the values; the records are walked for the errors and merges that it does not give."""

import io
import struct
from collections.abc import Callable, Iterator
from typing import cast

from python_calamine import CalamineWorkbook

from workbench.inputs.cells import error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import Marks, RawSheet
from workbench.inputs.limits import MOST_COLUMNS, check_extent

# Record types and error codes of the published [MS-XLSB] format.
_ROW, _VALUES, _ERRORS, _SHEET, _MERGE = 0, range(2, 12), (3, 11), 156, 176
_FONT, _STYLE, _COLUMNS, _CELL_STYLES_BEGIN, _CELL_STYLES_END = 43, 47, 60, 617, 618
ERROR_NAMES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(part):
        numbers = []
        for most_bytes in (2, 4):  # the type and then the size, each seven bits to a byte
            number = 0
            for shift in range(0, 7 * most_bytes, 7):
                byte, position = part[position], position + 1
                number |= (byte & 0x7F) << shift
                if byte < 0x80:
                    break
            numbers.append(number)
        kind, size = numbers
        yield kind, part[position : position + size]
        position += size


def _texts(record: bytes) -> Iterator[str]:
    while record:
        end = 4 + 2 * int.from_bytes(record[:4], "little")
        yield record[4:end].decode("utf-16-le")
        record = record[end:]


def read_xlsb(archive: Archive, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    parts = archive.targets("xl/workbook.bin")
    listed = [record for kind, record in _records(archive.read("xl/workbook.bin")) if kind == _SHEET]
    archive.read("xl/sharedStrings.bin")
    struck_styles = _struck_styles(archive.read("xl/styles.bin"))
    values = CalamineWorkbook.from_filelike(io.BytesIO(archive.content))
    for record in listed:
        link, name = _texts(record[8:])
        sheet = RawSheet(name, percentages=None, marks=Marks(is_hidden=bool(record[0])))
        if wanted(name):
            _inspect(sheet, archive.read(parts[link]), struck_styles)
            sheet.rows = cast("list[list[object]]", values.get_sheet_by_name(name).to_python(skip_empty_area=False))
        yield sheet


def _struck_styles(part: bytes) -> set[int]:
    fonts: list[bool] = []
    styles: list[int] = []  # the font of each
    for kind, record in _records(part):
        if kind == _FONT:
            fonts.append(bool(record[2] & 0x08))
        elif kind == _STYLE:
            styles.append(int.from_bytes(record[4:6], "little"))
        elif kind == _CELL_STYLES_BEGIN:  # those before it are named styles
            styles.clear()
        elif kind == _CELL_STYLES_END:
            break
    return {number for number, font in enumerate(styles) if font < len(fonts) and fonts[font]}


def _inspect(sheet: RawSheet, part: bytes, struck_styles: set[int]) -> None:
    row = height = width = 0
    for kind, record in _records(part):
        if kind == _ROW:
            row = int.from_bytes(record[:4], "little")
            if record[11] & 0x10:
                sheet.marks.hidden_rows.add(row)
        elif kind == _COLUMNS and record[16] & 0x01:
            first, last = struct.unpack("<2I", record[:8])
            sheet.marks.hidden_columns.update(range(first, min(last + 1, MOST_COLUMNS)))
        elif kind in _VALUES:
            column = int.from_bytes(record[:4], "little")
            height, width = max(height, row + 1), max(width, column + 1)
            if struck_styles and int.from_bytes(record[4:7], "little") in struck_styles:
                sheet.marks.struck.add((row, column))
            if kind in _ERRORS:
                sheet.overrides[row, column] = error_cell(ERROR_NAMES.get(record[8], ""))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack("<4I", record[:16])
            sheet.merged.append((top, left, bottom, right))
    check_extent(sheet.name, height, width)
