"""The Bases sheet, and each basis as it applies to a product."""

from collections.abc import Mapping

from workbench.inputs.records import Record
from workbench.inputs.schedules import Schedules, most_specific
from workbench.model.names import key
from workbench.model.problems import Log
from workbench.model.products import DEATH, Basis, Decrement, Product
from workbench.model.sheets import BASES


class Bases:
    def __init__(self, records: Mapping[str, Record], log: Log) -> None:
        self.records, self.log = records, log
        self.names = {name: record.applies_to for name, record in records.items()}
        self._formulas = {
            name: {declared.key: record.formula(declared.name) for declared in BASES.fields}
            for name, record in records.items()
        }

    def for_product(self, name: str, product: str, schedules: Schedules, *, has_fund: bool) -> Basis:
        record, formulas, basis = self.records[name], dict(self._formulas[name]), self.names[name]
        decrements = {
            cause: most_specific(rows, basis, product, self.log) for cause, rows in schedules.decrements.items()
        }
        mortality, deaths = formulas.pop("mortality"), decrements[DEATH]
        if mortality and (not deaths or deaths[0].from_year > 1):
            decrements[DEATH] = (Decrement(mortality.cell, 1, mortality), *deaths)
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
