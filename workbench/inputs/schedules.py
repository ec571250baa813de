"""Decrements, Expenses, Charges and Bonuses: rows that apply to some or all bases and products."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Generic

from workbench.inputs.records import Context, Entry, Record, keyword, records_by_row
from workbench.inputs.sheet import Sheet
from workbench.model import fields
from workbench.model.expressions import Call
from workbench.model.names import CALENDAR, key, nearest, suggest
from workbench.model.problems import Log
from workbench.model.products import ANNUITY, DEATH, MATURITY, Bonuses, Charges, Decrement, Expense, R
from workbench.model.sheets import BONUSES, CHARGES, DECREMENTS, EXPENSES, START_OF_STEP_EXPENSES, VOLUNTARY_EXITS

_NOT_CAUSES = (*START_OF_STEP_EXPENSES, "claim", MATURITY, ANNUITY)


@dataclass(frozen=True)
class Scoped(Generic[R]):
    """A row, with the keys of the basis and the product that it names, if it does."""

    basis: str
    product: str
    row: R

    def applies(self, basis: str, product: str) -> bool:
        return self.basis in ("", basis) and self.product in ("", product)


def most_specific(rows: Iterable[Scoped[R]], basis: str, product: str, log: Log) -> tuple[R, ...]:
    """The rows that hold for a basis and product, in order of year."""
    groups: dict[tuple[bool, bool], list[R]] = defaultdict(list)
    for scoped in rows:
        if scoped.applies(key(basis), key(product)):
            groups[bool(scoped.basis), bool(scoped.product)].append(scoped.row)
    if not groups:
        return ()
    if (True, True) not in groups and (True, False) in groups and (False, True) in groups:
        found = (
            f"For '{product}' on the basis '{basis}', this row names the product and row "
            f"{groups[True, False][0].cell.row} names the basis, so neither replaces the other."
        )
        log.problem(groups[False, True][0].cell, found, "Add a row that names both.")
    chosen = sorted(groups[max(groups)], key=lambda row: row.from_year)
    for earlier, row in pairwise(chosen):
        if row.from_year == earlier.from_year:
            found = f"Row {earlier.cell.row} already gives this from year {row.from_year}."
            log.problem(row.cell, found, "Keep one of them, or change its From year.")
    first = chosen[0]
    if any(row.from_year < first.from_year for group in groups.values() for row in group):
        found = (
            f"This row replaces the more general rows in every year, so nothing applies before year {first.from_year}."
        )
        log.warn(first.cell, found, "Add a row from year 1 if something should.")
    return tuple(chosen)


class Schedules:
    """The rows of the four sheets. `bases` and `products` give each name by its key."""

    def __init__(
        self, sheets: Mapping[str, Sheet], bases: Mapping[str, str], products: Mapping[str, str], context: Context
    ) -> None:
        self.names = {"Basis": bases, "Product": products}
        self.decrements: dict[str, list[Scoped[Decrement]]] = {DEATH: []}
        self.expenses: list[Scoped[Expense]] = []
        self.charges: list[Scoped[Charges]] = []
        self.bonuses: list[Scoped[Bonuses]] = []
        readers = (
            (DECREMENTS, self._decrement),
            (EXPENSES, self._expense),
            (CHARGES, self._charges),
            (BONUSES, self._bonuses),
        )
        for sheet_format, read in readers:
            if sheet := sheets.get(sheet_format.name):
                for record in records_by_row(sheet, sheet_format, context):
                    read(record)

    def cause(self, name: str) -> str:
        """The cause that a benefit or an expense means. Lapse and surrender are one, unless the model has both."""
        alike = [cause for cause in self.decrements if cause in VOLUNTARY_EXITS]
        return alike[0] if name in VOLUNTARY_EXITS and len(alike) == 1 else name

    def _scope(self, record: Record, subject: str = "") -> tuple[str, str, int]:
        """The row's basis, product and first year."""
        spelt = {column: record.text(column) for column in self.names}
        for column, name in spelt.items():
            if name and self.names[column] and key(name) not in self.names[column]:
                advice = suggest(name, self.names[column].values())
                record.refuse(column, f"There is no {column.lower()} '{name}'.", f"{advice} Blank means all.")
        from_year = int(record.number("From year") or 1)
        parts = (subject, spelt["Product"] or "all products", spelt["Basis"] or "all bases", f"from year {from_year}")
        record.applies_to = ", ".join(part for part in parts if part)
        return key(spelt["Basis"]), key(spelt["Product"]), from_year

    def _decrement(self, record: Record) -> None:
        spelt = record.text("Cause")
        cause = DEATH if key(spelt) in ("deaths", "mortality") else key(spelt)
        cause = next((known for known in self.decrements if known.removesuffix("s") == cause.removesuffix("s")), cause)
        basis, product, from_year = self._scope(record, spelt)
        if cause in _NOT_CAUSES or (cause and not any(map(str.isalnum, cause))):
            record.refuse("Cause", f"'{spelt}' cannot be a cause of exit.", "Give the cause another name.")
        if cause not in (DEATH, *VOLUNTARY_EXITS) and (close := nearest(cause, (DEATH, "surrender"), cutoff=0.8)):
            found = f"'{spelt}' was taken as a cause of its own."
            record.context.log.warn(record.entry("Cause").cell, found, f"Did you mean '{close}'?")
        declared = DECREMENTS["Rate"]
        declared = (
            replace(declared, limits=fields.FORCE) if keyword(record.entry("Kind").value, ("force",)) else declared
        )
        declared = replace(declared, may_use=CALENDAR) if cause == DEATH else declared
        rate = record.formula("Rate", declared)
        if rate and rate.is_dependent and not record.given("Kind"):
            record.entries["kind"] = Entry("dependent", rate.cell)
        kind, timing = record.choice("Kind"), record.choice("Timing")
        if rate and rate.is_dependent and kind != "dependent":
            record.refuse("Kind", "The rate comes from a multiple-decrement table.", "Make the Kind dependent.")
        if rate and kind == "force" and any(isinstance(n, Call) and n.function == "MAKEHAM" for n in rate.tree.walk()):
            record.refuse("Kind", "MAKEHAM gives a yearly rate, not a force.", "Make the Kind independent.")
        rows = self.decrements.setdefault(cause, []) if cause else []
        if rate and record.sound:
            rows.append(Scoped(basis, product, Decrement(record.cell, from_year, rate, kind, timing)))

    def _expense(self, record: Record) -> None:
        item, spelt = record.text("Item"), record.text("When")
        when = self.cause(key(spelt))
        basis, product, from_year = self._scope(record, f"{item} ({spelt})" if item else spelt)
        known = (*EXPENSES["When"].choices, *VOLUNTARY_EXITS, *self.decrements)
        if when and when not in known:
            record.refuse("When", f"When is '{spelt}', which is no timing or cause.", suggest(spelt, known))
        to_year = record.number("To year")
        record.note(EXPENSES["To year"], to_year)
        if to_year and to_year < from_year:
            record.refuse("To year", f"To year is {to_year:g}, before From year.", "Correct one of them.")
        if when == "initial" and from_year > 1:
            record.refuse("From year", "An initial expense falls at issue, in year 1.", "Clear this, or use yearly.")
        if when in START_OF_STEP_EXPENSES and record.given("% of benefit"):
            record.refuse("% of benefit", f"No benefit goes with a {when} expense.", "Clear this, or change When.")
        amounts = [record.formula(f.name) for f in EXPENSES.fields if f.kind is fields.Kind.FORMULA]
        if not any(amounts):
            record.refuse("Amount", "This expense has no amount and no percentage.", "Fill one in, if only with 0.")
        never = keyword(record.entry("Inflates from").value, ("never",))
        inflates_from = None if never else int(record.number("Inflates from") or 1)
        if record.given("Amount"):
            record.note(EXPENSES["Inflates from"], never or inflates_from)
        if record.sound:
            amount, of_premium, of_sum_assured, of_fund, of_benefit = amounts
            expense = Expense(
                record.cell, from_year, item or spelt, when, int(to_year) if to_year else None,
                amount, of_premium, of_sum_assured, of_fund, of_benefit, inflates_from,
            )  # fmt: skip
            self.expenses.append(Scoped(basis, product, expense))

    def _rates(self, record: Record, row_type: type[R], rows: list[Scoped[R]]) -> None:
        """A row whose columns, after From year, are all assumptions, in the order that they are declared."""
        basis, product, from_year = self._scope(record)
        rates = [record.formula(declared.name) for declared in record.format.fields[3:]]
        if record.sound:
            rows.append(Scoped(basis, product, row_type(record.cell, from_year, *rates)))

    def _charges(self, record: Record) -> None:
        self._rates(record, Charges, self.charges)

    def _bonuses(self, record: Record) -> None:
        self._rates(record, Bonuses, self.bonuses)

    @property
    def every_row(self) -> Sequence[Scoped[Decrement] | Scoped[Expense] | Scoped[Charges] | Scoped[Bonuses]]:
        return [
            *(row for rows in self.decrements.values() for row in rows),
            *self.expenses,
            *self.charges,
            *self.bonuses,
        ]
