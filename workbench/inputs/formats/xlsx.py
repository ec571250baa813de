"""Reads .xlsx and .xlsm.

calamine reads the values, six times as fast as openpyxl. It gives a blank for an error and for a formula with no stored
value, and it lays out the whole rectangle in memory. So each sheet's XML is first searched for those, and for its size.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import cast

from python_calamine import CalamineWorkbook

from workbench.inputs.cells import NEVER_CALCULATED, error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import Position, RawSheet
from workbench.inputs.limits import Refused, check_extent

_FILLED = re.compile(rb"""<c [^>]*?r=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>(?!\s*</c>)""")
_CELL = re.compile(rb"<c\b([^>]*)(?<!/)>(.*?)</c>", re.DOTALL)
_SPECIAL = re.compile(rb"""<f[ />]| t=["']e["']""")
_ADDRESS = re.compile(rb"""\br=["']([A-Z]+)([0-9]+)""")
_VALUE = re.compile(rb"<v(?: [^>]*)?>([^<]*)</v>")
_MERGED = re.compile(rb"""<mergeCell [^>]*?ref=["']([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)""")


def is_percentage(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _position(letters: bytes, row: bytes) -> Position:
    return int(row) - 1, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def read_xlsx(archive: Archive, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    book, parts = archive.xml("xl/workbook.xml"), archive.targets("xl/workbook.xml")
    archive.read("xl/sharedStrings.xml")
    # XlsxWriter stores 0 beside each formula, and asks Excel to calculate on opening. Excel clears that when it saves.
    unopened = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind(".//{*}calcPr"))
    percent_styles = _percent_styles(archive)
    values = CalamineWorkbook.from_filelike(io.BytesIO(archive.content))
    for node in book.iterfind(".//{*}sheet"):
        sheet = RawSheet(node.attrib["name"])
        if wanted(sheet.name):
            link = next(value for name, value in node.attrib.items() if name.endswith("}id"))
            _inspect(sheet, archive.read(parts[link]), percent_styles, unopened=unopened)
            sheet.rows = cast(
                "list[list[object]]", values.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            )
        yield sheet


def _percent_styles(archive: Archive) -> list[bytes]:
    styles = archive.xml("xl/styles.xml")
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = {"9", "10", *(node.get("numFmtId") for node in custom if is_percentage(node.get("formatCode", "")))}
    return [
        b"%d" % n for n, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in formats
    ]


def _inspect(sheet: RawSheet, xml: bytes, percent_styles: list[bytes], *, unopened: bool) -> None:
    if prefix := re.search(rb"<(\w+:)sheetData", xml[:100_000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    letters, last = set(), 0
    for match in _FILLED.finditer(xml):
        letters.add(match[1])
        if len(match[2]) > 3:
            last = max(last, int(match[2]))
    check_extent(sheet.name, last or 1, max((_position(column, b"1")[1] + 1 for column in letters), default=0))

    for hit in _SPECIAL.finditer(xml):
        start = max(xml.rfind(opening, max(hit.start() - 400, 0), hit.end()) for opening in (b"<c ", b"<c>"))
        if start < 0 or not (cell := _CELL.match(xml, start)) or cell.end() < hit.end():
            continue
        stored = value[1].strip() if (value := _VALUE.search(cell[2])) else b""
        if re.search(rb"""t=["']e["']""", cell[1]):
            fault = error_cell(stored.decode(errors="replace"))
        elif (not stored and not re.search(rb"""t=["'](str|inlineStr)""", cell[1])) or (unopened and stored == b"0"):
            fault = NEVER_CALCULATED
        else:
            continue
        if not (address := _ADDRESS.search(cell[1])):
            raise Refused(f"A cell of this sheet is {fault.found}.", fault.advice, sheet.name)
        sheet.overrides[_position(address[1], address[2])] = fault

    sheet.merged = [(*_position(m[1], m[2]), *_position(m[3], m[4])) for m in _MERGED.finditer(xml)]
    styled = re.finditer(rb"""<c ([^>]*\bs=["'](?:%s)["'][^>]*)(?<!/)>""" % b"|".join(percent_styles), xml)
    addresses = (_ADDRESS.search(match[1]) for match in styled) if percent_styles else ()
    sheet.percentages = {_position(address[1], address[2]) for address in addresses if address}
