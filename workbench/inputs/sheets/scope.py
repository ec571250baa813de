"""Rows that apply to some or all bases and products, from some policy year on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Generic

from workbench.formulas.expressions import Call
from workbench.formulas.formula import Formula
from workbench.formulas.names import key, suggest
from workbench.formulas.policies import Policies
from workbench.inputs.sheets.records import Record
from workbench.model.bases import R
from workbench.problems import Log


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
        if row.from_year == earlier.from_year and getattr(row, "state", "") == getattr(earlier, "state", ""):
            found = f"Row {earlier.cell.row} already gives this from year {row.from_year}."
            log.problem(row.cell, found, "Keep one of them, or change its From year.")
    first = chosen[0]
    if any(row.from_year < first.from_year for group in groups.values() for row in group):
        year = first.from_year
        found = f"This row replaces the more general rows in every year, so nothing applies before year {year}."
        log.warn(first.cell, found, "Add a row from year 1 if a value should apply earlier.", "late start")
    for general in (min(rows, key=lambda row: row.from_year) for scope, rows in groups.items() if scope < max(groups)):
        last = chosen[-1]
        if general.cell.row == last.cell.row + 1 and general.from_year > last.from_year:
            found = (
                f"This row from year {general.from_year} does not continue from row {last.cell.row}. That row names a "
                f"basis or product, so it applies in every year for '{product}' on the basis '{basis}'."
            )
            advice = "A blank means all; it does not mean the same as the row above. Repeat the name."
            log.warn(general.cell, found, advice, "not filled down")
    return tuple(chosen)


def read_scope(
    record: Record, names: Mapping[str, Mapping[str, str]], subject: str = "", noun: str = "Item"
) -> tuple[str, str, int]:
    """The row's basis, product and first year."""
    spelt = {column: record.text(column) for column in names}
    for column, name in spelt.items():
        if name and names[column] and key(name) not in names[column]:
            advice = suggest(name, names[column].values())
            record.refuse(column, f"There is no {column.lower()} '{name}'.", f"{advice} Blank means all.")
    from_year = int(record.number("From year") or 1)
    scope = {"Product": spelt["Product"] or "all products", "Basis": spelt["Basis"] or "all bases"}
    record.set_scope({noun: subject, **scope, "From year": str(from_year)})
    return key(spelt["Basis"]), key(spelt["Product"]), from_year


def refuse_law_as_force(record: Record, rate: Formula | None, kind: str) -> None:
    if rate and kind == "force" and any(isinstance(n, Call) and n.function == "MAKEHAM" for n in rate.tree.walk()):
        record.refuse("Kind", "MAKEHAM gives a yearly rate, not a force.", "Make the Kind independent.")


def named_product(record: Record, column: str, products: Mapping[str, str]) -> str:
    """As Products spells it; nothing if the cell is blank or faulty. `products` gives each name by its key."""
    spelt = record.text(column)
    if spelt and products and key(spelt) not in products:
        record.refuse(column, f"There is no product '{spelt}'.", suggest(spelt, products.values()))
    return products.get(key(spelt), "")


class PolicyNames:
    """Finds the policies that rows of other sheets name."""

    def __init__(self, policies: Policies) -> None:
        self.column = policies.columns["policy"]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name.casefold(): at for at, name in enumerate(self.column.all_texts())}

    def position(self, record: Record) -> int | None:
        """A faulty policy is not among them either, so its absence is reported only if nothing else is wrong."""
        name = record.text("Policy")
        position = self._positions.get(name.casefold())
        if name and position is None:
            record.sound = False
            advice = suggest(name, self.column.texts[:1000])
            record.context.log.consequence(record.entry("Policy").cell, f"There is no policy '{name}'.", advice)
        return position
