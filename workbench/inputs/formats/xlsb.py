"""Reads .xlsb. calamine reads the values; the records are walked for the errors and merges that it does not give."""

import io
import struct
from collections.abc import Callable, Iterator
from typing import cast

from python_calamine import CalamineWorkbook

from workbench.inputs.cells import error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import RawSheet
from workbench.inputs.limits import check_extent

# Record types and error codes of the published [MS-XLSB] format.
_ROW, _VALUES, _ERRORS, _SHEET, _MERGE = 0, range(2, 12), (3, 11), 156, 176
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
    listed = [list(_texts(record[8:])) for kind, record in _records(archive.read("xl/workbook.bin")) if kind == _SHEET]
    for shared in ("xl/sharedStrings.bin", "xl/styles.bin"):
        archive.read(shared)
    values = CalamineWorkbook.from_filelike(io.BytesIO(archive.content))
    for link, name in listed:
        sheet = RawSheet(name, percentages=None)
        if wanted(name):
            _inspect(sheet, archive.read(parts[link]))
            sheet.rows = cast("list[list[object]]", values.get_sheet_by_name(name).to_python(skip_empty_area=False))
        yield sheet


def _inspect(sheet: RawSheet, part: bytes) -> None:
    row = height = width = 0
    for kind, record in _records(part):
        if kind == _ROW:
            row = int.from_bytes(record[:4], "little")
        elif kind in _VALUES:
            column = int.from_bytes(record[:4], "little")
            height, width = max(height, row + 1), max(width, column + 1)
            if kind in _ERRORS:
                sheet.overrides[row, column] = error_cell(ERROR_NAMES.get(record[8], ""))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack("<4I", record[:16])
            sheet.merged.append((top, left, bottom, right))
    check_extent(sheet.name, height, width)
