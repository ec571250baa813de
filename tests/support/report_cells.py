"""Reads reports as a user's own script would: by the words on them."""

import openpyxl

BAND_ROW, HEADER_ROW, ISSUE_ROW = 3, 4, 5


def stored(path):
    return openpyxl.load_workbook(path, data_only=True)


def beside(sheet, label, offset=1):
    """The cell to the right of a label in column A."""
    return next(row[offset] for row in sheet.iter_rows(max_col=offset + 1) if row[0].value == label)


def column(sheet, label, block=None):
    """The cells under a heading, from the first row of data."""
    current = None
    for band, heading in zip(sheet[BAND_ROW], sheet[HEADER_ROW], strict=True):
        current = band.value or current
        if heading.value == label and block in (None, current):
            return [row[0] for row in sheet.iter_rows(ISSUE_ROW, None, heading.column, heading.column)]
    raise KeyError(label)


def values(cells):
    return [cell.value for cell in cells if cell.value is not None]


def texts(sheet):
    return [value for row in sheet.iter_rows(values_only=True) for value in row if isinstance(value, str)]
