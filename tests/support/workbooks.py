"""Writes small real workbooks for the tests."""

import re

import openpyxl
import pandas as pd

import workbench


def by_column(corner, columns):
    """Rows of a sheet whose fields run down the side, from {column: {field: value}}."""
    names = list(dict.fromkeys(name for column in columns.values() for name in column))
    return [[corner, *columns], *([name, *(column.get(name) for column in columns.values())] for name in names)]


def by_row(records):
    names = list(dict.fromkeys(name for record in records for name in record))
    return [names, *([record.get(name) for name in names] for record in records)]


def spelt(fields):
    """Turn Python keywords into the workbook's headings."""
    return {re.sub("^of_", "% of ", name).replace("_", " ").capitalize(): value for name, value in fields.items()}


def case(*, product, policy, basis=None, bases=None, settings=None, **others):
    """The sheets of a model with one product, P. `policy` is one policy or several."""
    policies = policy if isinstance(policy, list) else [policy]
    bases = bases or {"Profit test": {"risk_discount_rate": 0.08} | basis}
    sheets = {
        "Products": by_column("Parameter", {"P": spelt({"type": "conventional"} | product)}),
        "Bases": by_column("Assumption", {name: spelt(fields) for name, fields in bases.items()}),
        "Policies": by_row([spelt({"policy": f"A{n}", "product": "P"} | row) for n, row in enumerate(policies, 1)]),
    }
    if settings:
        sheets["Settings"] = [["Setting", "Value"], *map(list, spelt(settings).items())]
    return sheets | {name.capitalize(): by_row([spelt(row) for row in rows]) for name, rows in others.items() if rows}


def yearly(rates, field="rate", **fields):
    """A row for each year, from a list of rates."""
    return [fields | {"from_year": year, field: rate} for year, rate in enumerate(rates, 1)]


def save(path, sheets, merged=(), formats=()):
    """`merged` lists ranges such as Bases!A1:B1, and `formats` pairs of such a cell and its number format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for name, area in (place.split("!") for place in merged):
        book[name].merge_cells(area)
    for place, code in formats:
        book[place.split("!")[0]][place.split("!")[1]].number_format = code
    book.save(path)
    return path


def in_memory(**parts):
    """The same model as `case` describes, without the time that a file takes."""
    return built(case(**parts))


def built(sheets):
    return workbench.build(
        **{name: pd.DataFrame(rows[1:], columns=rows[0], dtype=object) for name, rows in sheets.items()}
    )
