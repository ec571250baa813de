"""Writes a multiple-decrement table as a Tables sheet that a model can include."""

import math
from pathlib import Path

from workbench.actuarial.decrement_table import DecrementTable
from workbench.reports.page import Book, Heading
from workbench.reports.saving import check_new, save
from workbench.reports.styles import GREY, NAVY


def exits_name(cause: str) -> str:
    return cause if cause.lower().endswith(" exits") else f"{cause} exits"


def write_decrements(table: DecrementTable, path: Path) -> Path:
    check_new(path)
    book = Book("Multiple-decrement table")
    moments = "".join(f"; {cause} at {moment:g} of the year" for cause, moment in table.at.items())
    exits = table.frame.set_axis(["(al)x", *map(exits_name, table.causes)], axis=1)
    for name, colour, frame, style in (
        ("Tables of decrements", NAVY, exits, "money"),
        ("Dependent rates", GREY, table.dependent_rates, "probability"),
        ("Independent rates", GREY, table.independent_rates, "probability"),
        ("Forces", GREY, table.forces, "probability"),
    ):
        page = book.page(name, colour)
        page.heading(name, f"Note: within the year, {table.within_the_year}{moments}.")
        rows = frame.reset_index().to_numpy().tolist()
        shown = [["certain" if math.isinf(figure) else figure for figure in row] for row in rows]
        page.table([Heading("Age", "plain"), *(Heading(str(label), style) for label in frame)], shown)
    return save(path, book.finish())
