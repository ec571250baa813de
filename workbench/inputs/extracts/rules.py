"""The settings that say how an extract is read."""

import datetime
from typing import TYPE_CHECKING, NamedTuple

from workbench.formulas.expressions import Column, apply
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.inputs.cells import Unreadable, as_text
from workbench.inputs.sheets.records import Record
from workbench.model.extract_sheets import EXTRACT_SETTINGS
from workbench.model.sheets import BASES, SETTINGS

if TYPE_CHECKING:
    from workbench.inputs.extracts.dates import Day


class Rules(NamedTuple):
    record: Record
    valuation: "Day | None"
    age_basis: str
    date_order: str  # blank if it is left to the dates

    @property
    def are_given(self) -> bool:
        return any(self.record.given(field.name) for field in EXTRACT_SETTINGS)

    @property
    def start_year(self) -> Formula | None:
        """The calendar year of each policy's issue. The last day of a month counts as the start of the next."""
        if self.valuation is None:
            return None
        months = self.valuation.month + (self.valuation.reach == 31) - apply("ROUND", 12 * Column(AT_VALUATION), 0)
        cell = self.record.entry("Valuation date").cell
        return Formula("each policy's year of issue", apply("INT", months / 12), BASES["Start year"], cell)


def read_rules(record: Record, order_of_extract: str = "") -> Rules:
    age_basis = record.choice("Age basis") if record.given("Age basis") else str(SETTINGS["Age basis"].default)
    order = record.choice("Date order") if record.given("Date order") else ""
    return Rules(record, _valuation_date(record, order, order_of_extract), age_basis, order)


def _valuation_date(record: Record, order: str, order_of_extract: str) -> "Day | None":
    name = "Valuation date"
    value = record.entry(name).value
    if value is None or (isinstance(value, Unreadable) and not value.date):
        return None
    from workbench.inputs.extracts.dates import as_date, in_order, orders_shown, spelt

    cell = spelt(value, datetime.date.today().year)
    typed = value.found if isinstance(value, Unreadable) else f"'{as_text(value)}'"
    found, advice = f"Valuation date is {typed}", "Type it as 2026-12-31"
    day = in_order(cell, next(iter(orders_shown([cell])), order))
    if day is None and not order and (day := in_order(cell, order_of_extract)):
        found += f", which was read as {as_date(day):%d %B %Y}, since the dates of Policies are {order_of_extract}."
        record.warn(name, found, f"{advice}, or set Date order.", name)
    if day:
        record.note(SETTINGS[name], as_date(day).isoformat())
    elif cell.day_first or cell.month_first:
        record.refuse(name, f"{found}, which could be read in more than one order.", f"{advice}, or set Date order.")
    else:
        record.refuse(name, f"{found}, which is not a date.", f"{advice}.")
    return day
