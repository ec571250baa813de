"""Reads .ods directly: finding its errors and merges takes a walk through every cell in any case."""

import datetime
import io
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from workbench.inputs.cells import NEVER_CALCULATED, error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import RawSheet
from workbench.inputs.limits import check_extent

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def read_ods(archive: Archive, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    sheet, row, is_wanted = RawSheet(""), 0, False
    for event, node in iterparse(io.BytesIO(archive.read("content.xml")), events=("start", "end")):
        if node.tag == f"{_TABLE}table":
            if event == "end":
                yield sheet
            sheet, row = RawSheet(node.get(f"{_TABLE}name", "")), 0
            is_wanted = wanted(sheet.name)
        elif node.tag == f"{_TABLE}table-row" and event == "end":
            repeats = int(node.get(f"{_TABLE}number-rows-repeated", 1))
            if is_wanted:
                _read_row(sheet, node, row, repeats)
            row += repeats
            node.clear()


def _read_row(sheet: RawSheet, node: Element, row: int, rows: int) -> None:
    column = 0
    for cell in node:
        columns, high, wide = (
            int(cell.get(f"{_TABLE}number-{name}", 1))
            for name in ("columns-repeated", "rows-spanned", "columns-spanned")
        )
        if (value := _value(cell)) is not None:
            check_extent(sheet.name, row + rows, column + columns)
            for position in ((r, c) for r in range(row, row + rows) for c in range(column, column + columns)):
                sheet.put(*position, value)
                if cell.get(f"{_OFFICE}value-type") == "percentage" and sheet.percentages is not None:
                    sheet.percentages.add(position)
            if high * wide > 1:
                sheet.merged.append((row, column, row + high - 1, column + wide - 1))
        column += columns


def _text(node: Element) -> str:
    space = " " if node.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break") else ""
    return space + (node.text or "") + "".join(_text(child) + (child.tail or "") for child in node)


def _value(cell: Element) -> object:
    kind, text = cell.get(f"{_OFFICE}value-type"), " ".join(map(_text, cell.iterfind(f"{_TEXT}p")))
    has_formula = f"{_TABLE}formula" in cell.attrib
    if cell.get(f"{_CALC}value-type") == "error" or (
        has_formula and text.startswith(("#", "Err:")) and text.strip("#")
    ):
        return error_cell(text)
    if kind in ("float", "percentage", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind is None and has_formula and cell.find(f"{_TEXT}p") is None:
        return NEVER_CALCULATED
    return cell.get(f"{_OFFICE}string-value") or text or None
