"""Reads .ods directly: finding its errors and merges takes a walk through every cell in any case."""

import datetime
import io
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from workbench.inputs.cells import NEVER_CALCULATED, error_cell
from workbench.inputs.formats.archive import Archive
from workbench.inputs.grid import RawSheet
from workbench.inputs.limits import MOST_COLUMNS, check_extent

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


class _Styles:
    """The names of the styles that strike text through, and of those that hide a sheet."""

    def __init__(self, named: Element) -> None:
        self.struck: set[str | None] = set()
        self.hiding: set[str | None] = set()
        for style in named.iter(f"{_STYLE}style"):
            self.add(style)

    def add(self, style: Element) -> None:
        name, settings = style.get(f"{_STYLE}name", ""), {k: v for part in style for k, v in part.attrib.items()}
        inherited = "solid" if style.get(f"{_STYLE}parent-style-name") in self.struck else "none"
        if settings.get(f"{_STYLE}text-line-through-style", inherited) != "none":
            self.struck.add(name)
        if settings.get(f"{_TABLE}display") == "false":
            self.hiding.add(name)

    def strikes(self, cell: Element, of_column: str | None) -> bool:
        parts = (span.get(f"{_TEXT}style-name") for span in cell.iterfind(f"{_TEXT}p/{_TEXT}span"))
        return not self.struck.isdisjoint((cell.get(f"{_TABLE}style-name", of_column), *parts))


def _is_hidden(node: Element) -> bool:
    return node.get(f"{_TABLE}visibility", "visible") != "visible"


def read_ods(archive: Archive, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    sheet, row, is_wanted, styles = RawSheet(""), 0, False, _Styles(archive.xml("styles.xml"))
    column_styles: list[str | None] = []
    for event, node in iterparse(io.BytesIO(archive.read("content.xml")), events=("start", "end")):
        if node.tag == f"{_TABLE}table":
            if event == "end":
                yield sheet
            sheet, row, column_styles = RawSheet(node.get(f"{_TABLE}name", "")), 0, []
            sheet.marks.is_hidden = node.get(f"{_TABLE}style-name") in styles.hiding
            is_wanted = wanted(sheet.name)
        elif event == "start":
            continue
        elif node.tag == f"{_TABLE}table-row":
            repeats = int(node.get(f"{_TABLE}number-rows-repeated", 1))
            if is_wanted:
                _read_row(sheet, node, row, repeats, styles, column_styles)
            row += repeats
            node.clear()
        elif node.tag == f"{_TABLE}table-column":
            first = len(column_styles)
            repeats = min(int(node.get(f"{_TABLE}number-columns-repeated", 1)), MOST_COLUMNS - first)
            column_styles += [node.get(f"{_TABLE}default-cell-style-name")] * repeats
            sheet.marks.hidden_columns.update(range(first, first + repeats) if _is_hidden(node) else ())
        elif node.tag == f"{_STYLE}style":
            styles.add(node)


def _read_row(
    sheet: RawSheet, node: Element, row: int, rows: int, styles: _Styles, column_styles: list[str | None]
) -> None:
    is_hidden = _is_hidden(node)
    column = 0
    for cell in node:
        counts = ("columns-repeated", "rows-spanned", "columns-spanned")
        columns, high, wide = (int(cell.get(f"{_TABLE}number-{name}", 1)) for name in counts)
        if (value := _value(cell)) is not None:
            check_extent(sheet.name, row + rows, column + columns)
            for position in ((r, c) for r in range(row, row + rows) for c in range(column, column + columns)):
                sheet.put(*position, value)
                if is_hidden:
                    sheet.marks.hidden_rows.add(position[0])
                of_column = column_styles[position[1]] if position[1] < len(column_styles) else None
                if styles.struck and styles.strikes(cell, of_column):
                    sheet.marks.struck.add(position)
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
    shows_error = has_formula and text.startswith(("#", "Err:")) and text.strip("#")
    if cell.get(f"{_CALC}value-type") == "error" or shows_error:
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
