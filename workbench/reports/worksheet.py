"""XlsxWriter's worksheet, with one correction and some short cuts. A monthly policy's sheet has 40,000 formulas."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import CellFormulaTuple, CellNumberTuple, Worksheet

_letters = cache(xl_col_to_name)


class Sheet(Worksheet):  # type: ignore[misc]
    def _write_ignored_errors(self) -> None:
        """Write one entry for both kinds of error.

        XlsxWriter writes two, and Excel keeps only the last if they overlap.
        """
        self._xml_start_tag("ignoredErrors")
        self._xml_empty_tag("ignoredError", [("sqref", "A1:XFD1048576"), ("numberStoredAsText", 1), ("formula", 1)])
        self._xml_end_tag("ignoredErrors")

    def _prepare_formula(self, formula: str, *options: Any, **named: Any) -> str:
        """XlsxWriter would look for Excel's newer functions, which need a prefix. Our formulas have theirs already."""
        return formula.removeprefix("=")

    def _calculate_spans(self) -> None:
        """Leave out the spans. They are optional, and finding them takes a pass over every cell."""

    def write_formulas(self, column: int, cells: Sequence[tuple[int, str, float]], style: Any) -> None:
        """Write formulas from the top down. Each comes with its row and its value."""
        for row, _, _ in (*cells[:1], *cells[-1:]):
            self._check_dimensions(row, column)
        for row, formula, value in cells:
            self.table[row][column] = CellFormulaTuple(formula, style, value)

    def write_plain_number(self, row: int, column: int, number: float, style: Any) -> None:
        """As `write_number`, without the parsing of its arguments."""
        if not math.isfinite(number) or self._check_dimensions(row, column):
            self.write_number(row, column, number, style)
        else:
            self.table[row][column] = CellNumberTuple(number, style)

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """Write the same XML as XlsxWriter for a number or a numeric formula, in a third of the time."""
        if type(cell) is CellFormulaTuple and type(cell.value) is float and cell.format:
            formula = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
            content = f"<f>{formula}</f><v>{cell.value}</v>"
        elif type(cell) is CellNumberTuple and cell.format:
            content = f"<v>{cell.number:.16G}</v>"
        else:
            super()._write_cell(row, column, cell)
            return
        style = cell.format.xf_index or cell.format._get_xf_index()
        self.fh.write(f'<c r="{_letters(column)}{row + 1}" s="{style}">{content}</c>')
