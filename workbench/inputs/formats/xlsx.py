"""Reads .xlsx and .xlsm.

calamine reads the values, six times as fast as openpyxl. It gives a blank for an error and for a formula with no stored
value, and it lays out the whole rectangle in memory. So each sheet's XML is first searched for those, and for its size.
"""

import io
import re
from collections.abc import Callable, Iterator
from typing import cast
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook

from workbench.inputs.cells import NEVER_CALCULATED, error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import Marks, Position, RawSheet
from workbench.inputs.limits import MOST_COLUMNS, Refused, check_extent

_FILLED = re.compile(rb"""<c [^>]*?r=["']([A-Z]+)([0-9]+)["'][^>]*(?<!/)>(?!\s*</c>)""")
_CELL = re.compile(rb"<c\b([^>]*)(?<!/)>(.*?)</c>", re.DOTALL)
_SPECIAL = re.compile(rb"""<f[ />]| t=["']e["']""")
_ADDRESS = re.compile(rb"""\br=["']([A-Z]+)([0-9]+)""")
_VALUE = re.compile(rb"<v(?: [^>]*)?>([^<]*)</v>")
# Each starts with plain letters, which makes the search of a long sheet quick.
_HIDDEN = [re.compile(rb"""hidden=["'](?:1|true)"""), re.compile(rb"""ht=(?<= ht=)["']0["']""")]
_PLACE = re.compile(rb""" (r|min|max)=["']([0-9]+)""")
_STRIKE = re.compile(rb"""<strike(?: val=["'](?:1|true)["'])? ?/?>""")
_MERGED = re.compile(rb"""<mergeCell [^>]*?ref=["']([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)""")


def is_percentage(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _position(letters: bytes, row: bytes) -> Position:
    return int(row) - 1, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def read_xlsx(archive: Archive, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    book, parts = archive.xml("xl/workbook.xml"), archive.targets("xl/workbook.xml")
    struck_texts = _struck_texts(_without_prefix(archive.read("xl/sharedStrings.xml"), b"sst"))
    # XlsxWriter stores 0 beside each formula, and asks Excel to calculate on opening. Excel clears that when it saves.
    unopened = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind(".//{*}calcPr"))
    styles = archive.xml("xl/styles.xml")
    percent_styles, struck_styles = _percent_styles(styles), _struck_styles(styles)
    values = CalamineWorkbook.from_filelike(io.BytesIO(archive.content))
    for node in book.iterfind(".//{*}sheet"):
        sheet = RawSheet(node.attrib["name"], marks=Marks(node.get("state", "visible") != "visible"))
        if wanted(sheet.name):
            link = next(value for name, value in node.attrib.items() if name.endswith("}id"))
            xml = _without_prefix(archive.read(parts[link]), b"sheetData")
            _inspect(sheet, xml, percent_styles, unopened=unopened)
            _find_marks(sheet.marks, xml, struck_styles, struck_texts)
            del xml  # before the values take their memory
            rows = values.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            sheet.rows = cast("list[list[object]]", rows)
        yield sheet


def _without_prefix(xml: bytes, tag: bytes) -> bytes:
    if prefix := re.search(rb"<(\w+:)" + tag, xml[:100_000]):
        return xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    return xml


def _struck_styles(styles: Element) -> list[bytes]:
    lines = (font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    fonts = {str(n) for n, line in enumerate(lines) if line is not None and line.get("val", "1") in ("1", "true")}
    return [b"%d" % n for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("fontId") in fonts]


def _struck_texts(xml: bytes) -> list[bytes]:
    """The numbers of the shared texts of which some part is struck through."""
    texts = re.split(rb"<si\b", xml)[1:] if b"<strike" in xml else []
    return [b"%d" % n for n, text in enumerate(texts) if _STRIKE.search(text)]


def _styled(xml: bytes, styles: list[bytes]) -> set[Position]:
    """The filled cells that have one of these styles."""
    cells = re.finditer(rb"""<c ([^>]*\bs=["'](?:%s)["'][^>]*)(?<!/)>""" % b"|".join(styles), xml) if styles else ()
    return {_position(address[1], address[2]) for cell in cells if (address := _ADDRESS.search(cell[1]))}


def _find_marks(marks: Marks, xml: bytes, struck_styles: list[bytes], struck_texts: list[bytes]) -> None:
    for hit in (hit for pattern in _HIDDEN for hit in pattern.finditer(xml)):
        tag = xml[xml.rfind(b"<", 0, hit.start()) : xml.find(b">", hit.end())]
        numbers = dict(_PLACE.findall(tag))
        if tag.startswith(b"<row ") and b"r" in numbers:
            marks.hidden_rows.add(int(numbers[b"r"]) - 1)
        elif tag.startswith(b"<col "):
            marks.hidden_columns.update(range(int(numbers[b"min"]) - 1, min(int(numbers[b"max"]), MOST_COLUMNS)))
    marks.struck = _styled(xml, struck_styles)
    if struck_texts or _STRIKE.search(xml):
        shared = set(struck_texts)
        for cell in _CELL.finditer(xml):
            value = _VALUE.search(cell[2]) if re.search(rb"""t=["']s["']""", cell[1]) else None
            if (value[1] in shared if value else _STRIKE.search(cell[2])) and (address := _ADDRESS.search(cell[1])):
                marks.struck.add(_position(address[1], address[2]))


def _percent_styles(styles: Element) -> list[bytes]:
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = {"9", "10", *(node.get("numFmtId") for node in custom if is_percentage(node.get("formatCode", "")))}
    return [b"%d" % n for n, xf in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if xf.get("numFmtId") in formats]


def _inspect(sheet: RawSheet, xml: bytes, percent_styles: list[bytes], *, unopened: bool) -> None:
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
    sheet.percentages = _styled(xml, percent_styles)
