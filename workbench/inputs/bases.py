"""The Bases sheet, and each basis as it applies to a product."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from workbench.inputs.records import Record
from workbench.inputs.schedules import Schedules, most_specific
from workbench.model.curves import exactly
from workbench.model.formula import Formula
from workbench.model.improvement import Improved
from workbench.model.model import Settings
from workbench.model.names import key
from workbench.model.problems import Log
from workbench.model.products import DEATH, Basis, Decrement, Product
from workbench.model.sheets import BASES
from workbench.model.tables import KeyedTable

_IMPROVEMENT = ("improvement", "base_year", "start_year")


def _check_table(rate: Formula, log: Log) -> None:
    """A table used as it stands must hold sound rates throughout, even at ages that no policy reaches."""
    table, limits = rate.tree, rate.field.limits
    if isinstance(table, KeyedTable) and table.cells:
        for row in np.flatnonzero(~limits.admit(table.values) & ~np.isnan(table.values))[:10].tolist():
            found = f"'{table.name}' is {table.values[row]:.6g}, and is used as a rate of decrement."
            advice = f"It must be {limits.wording}. If the rates are per mille, say so in the heading."
            log.problem(table.cells[row], found, advice, about="needed")


class Bases:
    def __init__(self, records: Mapping[str, Record], settings: Settings, log: Log) -> None:
        self.records, self.settings, self.log = records, settings, log
        self.names = {name: record.applies_to for name, record in records.items()}
        self._formulas = {
            name: {declared.key: record.formula(declared.name) for declared in BASES.fields}
            for name, record in records.items()
        }
        for record in records.values():
            absent = [BASES[field].name for field in _IMPROVEMENT if not record.given(field)]
            if absent and record.given("Improvement"):
                record.refuse("Improvement", f"Improvement needs a {absent[0]}.", BASES[absent[0]].help)
            elif len(absent) < len(_IMPROVEMENT) and not record.given("Improvement"):
                log.warn(record.cell, "Base year and Start year have no effect without Improvement.")

    def for_product(self, name: str, product: str, schedules: Schedules, *, has_fund: bool) -> Basis:
        record, formulas, basis = self.records[name], dict(self._formulas[name]), self.names[name]
        decrements = {
            cause: most_specific(rows, basis, product, self.log) for cause, rows in schedules.decrements.items()
        }
        mortality, deaths = formulas.pop("mortality"), decrements[DEATH]
        if mortality and (not deaths or deaths[0].from_year > 1):
            kind = "dependent" if mortality.is_dependent else "independent"
            decrements[DEATH] = (Decrement(mortality.cell, 1, mortality, kind), *deaths)
        if self.settings.within_the_year == "exact":
            span = 1 / self.settings.steps_per_year
            decrements[DEATH] = tuple(
                replace(row, rate=replace(row.rate, tree=exactly(row.rate.tree, span))) for row in decrements[DEATH]
            )
        scale, base_year, start_year = (formulas.pop(field) for field in _IMPROVEMENT)
        if scale and base_year and start_year:
            decrements[DEATH] = tuple(
                replace(row, rate=replace(row.rate, tree=Improved(row.rate.tree, scale, base_year, start_year)))
                for row in decrements[DEATH]
            )
        for row in (row for rows in decrements.values() for row in rows):
            _check_table(row.rate, self.log)
        return Basis(
            record.cell,
            basis,
            **formulas,
            decrements={cause: rows for cause, rows in decrements.items() if rows},
            expenses=tuple(scoped.row for scoped in schedules.expenses if scoped.applies(name, key(product))),
            charges=most_specific(schedules.charges, basis, product, self.log) if has_fund else (),
            bonuses=most_specific(schedules.bonuses, basis, product, self.log),
        )

    def require(self, product: Product, basis: Basis) -> None:
        """Log each assumption that this product needs of this basis, and that is blank."""
        deaths = basis.decrements.get(DEATH)
        missing = {
            "Mortality": not deaths or deaths[0].from_year > 1,
            "Interest": basis.interest is None,
            "Fund growth": product.has_fund and basis.fund_growth is None,
            "Risk discount rate": basis is product.profit_basis and basis.risk_discount_rate is None,
        }
        record = self.records[key(basis.name)]
        for name in (name for name, is_missing in missing.items() if is_missing):
            found = f"The basis '{basis.name}' has no {name}, which '{product.name}' needs."
            action = "Fill it in" if key(name) in record.entries else f"Add a '{name}' row"
            self.log.problem(record.entry(name).cell, found, f"{action}; type 0 if it is nil.", about=name)
