"""A stand-in for Excel beneath xlwings, backed by openpyxl, so that xlwings' own Book, Range and converters run.

It copies the habits of the real thing that can mislead: on Windows, errors arrive as whole numbers and currency cut to
four places; on a Mac, errors arrive as blanks; and whatever is written is read as if it had been typed.
"""

import contextlib
import sys
from decimal import Decimal
from types import SimpleNamespace

import openpyxl
import xlwings
from xlwings import base_classes

CODES = {"#DIV/0!": -2146826281, "#N/A": -2146826246, "#REF!": -2146826265, "#SPILL!": -2146826243}
NAMED_BY_XLWINGS = {code: name for name, code in CODES.items() if name != "#SPILL!"}


class Engine:
    name, type = "excel", "desktop"

    @staticmethod
    def prepare_xl_data_element(value, options):
        return "" if value is None else value

    @staticmethod
    def clean_value_data(data, datetime_builder, empty_as, number_builder, err_to_str):
        def clean(value):
            if type(value) is int and value in NAMED_BY_XLWINGS:
                return NAMED_BY_XLWINGS[value] if err_to_str else None
            return empty_as if value in ("", None) else value

        return [[clean(value) for value in row] for row in data]


class Range(base_classes.Range):
    sheet = row = column = shape = None

    def __init__(self, sheet, top, left, bottom, right):
        self.sheet, self.row, self.column = sheet, top, left
        self.shape = (bottom - top + 1, right - left + 1)
        self.down, self.across = range(top, bottom + 1), range(left, right + 1)

    @property
    def cells(self):
        assert len(self) < 1_000_000, "Excel would take minutes to hand over so many cells"
        return list(self.sheet.cells.iter_rows(self.down[0], self.down[-1], self.across[0], self.across[-1]))

    def count_filled(self):
        held = self.sheet.cells._cells.items()
        return float(sum(r in self.down and c in self.across and cell.value is not None for (r, c), cell in held))

    def get_address(self, *_):
        self.sheet.book.addressed = self
        return "'[Book.xlsm]Sheet'!$A$1"

    def __len__(self):
        return self.shape[0] * self.shape[1]

    def __call__(self, row, column):
        return self.sheet.range((self.row + row - 1, self.column + column - 1))

    def _read(self, convert):
        rows = tuple(tuple(map(convert, row)) for row in self.cells)
        return rows[0][0] if len(self) == 1 else rows

    @staticmethod
    def _exact(cell):
        if cell.value in CODES:
            return None if sys.platform == "darwin" else CODES[cell.value]
        return float(cell.value) if type(cell.value) is int else cell.value

    def _as_excel_gives(self, cell):
        is_currency = "£" in cell.number_format and sys.platform != "darwin"
        return round(Decimal(cell.value), 4) if is_currency else self._exact(cell)

    @property
    def api(self):
        return Native(self)

    @property
    def raw_value(self):
        return self._read(self._as_excel_gives)

    @raw_value.setter
    def raw_value(self, values):
        self.sheet.book.written.add(self.sheet.name)
        for cells, row in zip(self.cells, values if isinstance(values, list) else [[values]], strict=True):
            for cell, value in zip(cells, row, strict=True):
                if isinstance(value, str) and value.startswith("'"):
                    cell.value, cell.data_type = value[1:], "s"
                    continue
                with contextlib.suppress(ValueError):
                    value = float(value)
                cell.value = None if value == "" else value

    formula = property(None, raw_value.fset)

    def clear_contents(self):
        self.raw_value = [[""] * self.shape[1]] * self.shape[0]

    def _set_format(self, code):
        for row in self.cells:
            for cell in row:
                cell.number_format = code

    def _if_alike(self, ask):
        answers = {ask(cell) for row in self.cells for cell in row}
        return answers.pop() if len(answers) == 1 else None

    number_format = property(lambda self: self._if_alike(lambda cell: cell.number_format), _set_format)
    merge_cells = property(lambda self: self._if_alike(lambda cell: cell.coordinate in self.sheet.cells.merged_cells))

    @property
    def height(self):
        return sum(15.0 * (not self.sheet.cells.row_dimensions[row[0].row].hidden) for row in self.cells)

    @property
    def width(self):
        letters = (openpyxl.utils.get_column_letter(cell.column) for cell in self.cells[0])
        return sum(48.0 * (not self.sheet.cells.column_dimensions[letter].hidden) for letter in letters)

    @property
    def merge_area(self):
        area = next(area for area in self.sheet.cells.merged_cells if self.cells[0][0].coordinate in area)
        return Range(self.sheet, area.min_row, area.min_col, area.max_row, area.max_col)


class Native:
    """A range as Excel's own programming interface has it."""

    def __init__(self, area):
        self.area = area
        self.string_value = SimpleNamespace(get=lambda: [[str(c.value or "") for c in row] for row in area.cells])

    Value2 = property(lambda self: self.area._read(self.area._exact))
    Font = property(lambda self: SimpleNamespace(Strikethrough=self.area._if_alike(lambda c: bool(c.font.strike))))


class Sheet:
    def __init__(self, book, cells):
        self.book, self.cells = book, cells

    name = property(lambda self: self.cells.title, lambda self, name: setattr(self.cells, "title", name))

    visible = property(lambda self: {"visible": -1, "hidden": 0, "veryHidden": 2}[self.cells.sheet_state])

    @property
    def used_range(self):
        return Range(self, self.cells.min_row, self.cells.min_column, self.cells.max_row, self.cells.max_column)

    def range(self, first, last=None):
        corners = [(c.row, c.column) if isinstance(c, Range) else c for c in (first, first if last is None else last)]
        return Range(self, *corners[0], *corners[1])

    def activate(self):
        self.book.active = self.name


class Sheets:
    def __init__(self, book):
        self.book = book

    def __iter__(self):
        return (Sheet(self.book, cells) for cells in self.book.cells)

    def __len__(self):
        return len(self.book.cells.worksheets)

    def __call__(self, which):
        return Sheet(
            self.book, self.book.cells[which] if isinstance(which, str) else self.book.cells.worksheets[which - 1]
        )

    def add(self, before=None, after=None, name=None):
        return Sheet(self.book, self.book.cells.create_sheet(name))


class Books(list):
    """The reports that were opened."""

    app = SimpleNamespace(engine=Engine)

    def __call__(self, name):
        raise KeyError(name)

    def open(self, path, *options, **named):
        self.append(path)
        return SimpleNamespace(fullname=path)


class Book:
    """Opens a workbook, and makes it the one whose button was pressed."""

    def __init__(self, path, address=None):
        self.cells = openpyxl.load_workbook(path, data_only=True)
        self.name, self.path, self.address = path.name, path, address
        self.sheets, self.written, self.active = Sheets(self), set(), None
        excel = SimpleNamespace(
            WorksheetFunction=SimpleNamespace(CountA=lambda cells: cells.area.count_filled()),
            evaluate=lambda name: self.addressed.count_filled(),
        )
        self.app = SimpleNamespace(engine=Engine, books=Books(), pid=1, api=excel)
        xlwings.Book(impl=self).set_mock_caller()

    def activate(self):
        pass

    @property
    def fullname(self):
        if self.address:
            raise xlwings.XlwingsError(f"Couldn't find the local file for {self.address}")
        return str(self.path)
