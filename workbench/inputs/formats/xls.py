"""Reads .xls through xlrd, which unlike calamine can see its error cells."""

import io
from collections.abc import Callable, Iterator
from typing import Any

import xlrd

from workbench.inputs.cells import error_cell
from workbench.inputs.formats.xlsx import is_percentage
from workbench.inputs.grid import Marks, RawSheet


def read_xls(content: bytes, wanted: Callable[[str], bool]) -> Iterator[RawSheet]:
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    formats = (book.format_map[style.format_key].format_str for style in book.xf_list)
    percent_styles = {n for n, code in enumerate(formats) if is_percentage(code)}
    struck_styles = {n for n, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    for name in book.sheet_names():
        sheet = RawSheet(name)
        if wanted(name):
            source = book.sheet_by_name(name)
            rows = list(source.get_rows())
            sheet.rows = [[_value(cell, book.datemode) for cell in row] for row in rows]
            sheet.merged = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in source.merged_cells]
            styles = {(r, c): cell.xf_index for r, row in enumerate(rows) for c, cell in enumerate(row)}
            sheet.marks = Marks(
                bool(source.visibility),
                {row for row, about in source.rowinfo_map.items() if about.hidden},
                {column for column, about in source.colinfo_map.items() if about.hidden},
                {position for position, style in styles.items() if style in struck_styles},
            )
            sheet.percentages = {position for position, style in styles.items() if style in percent_styles}
        yield sheet


def _value(cell: Any, date_mode: int) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_cell(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, date_mode)
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
