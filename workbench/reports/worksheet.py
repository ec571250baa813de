"""XlsxWriter's worksheet, with one correction and some short cuts. A monthly policy's sheet has 40,000 formulas."""

from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell_fast
from xlsxwriter.worksheet import Worksheet


class Sheet(Worksheet):  # type: ignore[misc]
    def _write_ignored_errors(self) -> None:
        """One entry for both kinds. XlsxWriter writes one for each, and of two that overlap Excel keeps the last."""
        self._xml_start_tag("ignoredErrors")
        self._xml_empty_tag("ignoredError", [("sqref", "A1:XFD1048576"), ("numberStoredAsText", 1), ("formula", 1)])
        self._xml_end_tag("ignoredErrors")

    def _prepare_formula(self, formula: str, *options: Any, **named: Any) -> str:
        """XlsxWriter would look for Excel's newer functions, which need a prefix. Our formulas use none."""
        return formula.removeprefix("=")

    def _calculate_spans(self) -> None:
        """They are optional, and take a pass over every cell."""

    def _write_cell(self, row: int, column: int, cell: Any) -> None:
        """The same text for a formula that gives a number, in a third of the time."""
        if type(cell).__name__ != "Formula" or type(cell.value) is not float or not cell.format:
            super()._write_cell(row, column, cell)
            return
        formula = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        place, style = xl_rowcol_to_cell_fast(row, column), cell.format._get_xf_index()
        self.fh.write(f'<c r="{place}" s="{style}"><f>{formula}</f><v>{cell.value}</v></c>')
