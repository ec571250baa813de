"""The Bases sheet, and each basis as it applies to a product."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.formulas.formula import Formula
from workbench.formulas.lookups.curves import exactly
from workbench.formulas.lookups.improvement import Improved
from workbench.formulas.lookups.tables import KeyedTable
from workbench.formulas.names import key
from workbench.inputs.sheets.records import Record
from workbench.inputs.sheets.schedules import Schedules
from workbench.inputs.sheets.scope import Scoped, most_specific
from workbench.model.bases import DEATH, Basis, Decrement, R
from workbench.model.model import Settings
from workbench.model.products import Product, move_name
from workbench.model.sheets import BASES
from workbench.problems import Log

_IMPROVEMENT = ("improvement", "base_year", "start_year")


def _check_table(rate: Formula, log: Log) -> None:
    """A table used as it stands must hold sound rates throughout, even at ages that no policy reaches."""
    table, limits = rate.tree, rate.field.limits
    if isinstance(table, KeyedTable) and table.cells:
        for row in np.flatnonzero(~limits.admit(table.values) & ~np.isnan(table.values))[:10].tolist():
            found = f"'{table.name}' is {table.values[row]:.6g}, and is used as a rate of decrement."
            advice = f"It must be {limits.wording}. If the rates are per mille, say so in the heading."
            log.problem(table.cells[row], found, advice, about="needed")


def _as_row(mortality: Formula) -> Decrement:
    return Decrement(mortality.cell, 1, mortality, "dependent" if mortality.is_dependent else "independent")


class Shape(NamedTuple):
    """What a basis needs to know of a product."""

    name: str
    has_fund: bool
    has_two_lives: bool
    states: Collection[str]


class Bases:
    def __init__(self, records: Mapping[str, Record], settings: Settings, log: Log, start_year: Formula | None) -> None:
        """`start_year` stands in for a blank one, if the model has a valuation date."""
        self.records, self.settings, self.log = records, settings, log
        self.names = {name: record.applies_to for name, record in records.items()}
        self._formulas = {
            name: {declared.key: record.formula(declared.name) for declared in BASES.fields}
            for name, record in records.items()
        }
        for name, record in records.items():
            formulas = self._formulas[name]
            if start_year and formulas["improvement"] and not formulas["start_year"]:
                formulas["start_year"] = start_year
                record.note(BASES["Start year"], start_year.text)
            absent = [BASES[field].name for field in _IMPROVEMENT if not formulas[field]]
            if absent and record.given("Improvement"):
                instead = " Or give a Valuation date in Settings." if absent[0] == "Start year" else ""
                record.refuse("Improvement", f"Improvement needs a {absent[0]}.", BASES[absent[0]].help + instead)
            elif len(absent) < len(_IMPROVEMENT) and not record.given("Improvement"):
                log.warn(record.cell, "Base year and Start year have no effect without Improvement.")

    def for_product(self, name: str, product: Shape, schedules: Schedules) -> Basis:
        record, formulas, basis = self.records[name], dict(self._formulas[name]), self.names[name]

        def holding(rows: Iterable[Scoped[R]]) -> tuple[R, ...]:
            return most_specific(rows, basis, product.name, self.log)

        decrements = {
            cause: holding(scoped for scoped in rows if scoped.row.state in ("", *product.states))
            for cause, rows in schedules.decrements.items()
        }
        mortality, deaths = formulas.pop("mortality"), decrements[DEATH]
        if mortality and (not deaths or deaths[0].from_year > 1):
            deaths = (_as_row(mortality), *deaths)
        second = formulas.pop("mortality_2")
        # The second life's values are kept by formula, so it has formulas of its own.
        mortality_2 = (_as_row(second),) if second else tuple(replace(row, rate=replace(row.rate)) for row in deaths)
        rating_2, shock = formulas.pop("age_rating_2") or formulas["age_rating"], formulas.pop("common_shock")
        transitions = schedules.own_states.transitions(basis, product.name, deaths)
        improvement = [formulas.pop(field) for field in _IMPROVEMENT]
        decrements[DEATH] = self._of_death(deaths, improvement)
        expenses = (scoped.row for scoped in schedules.expenses if scoped.applies(name, key(product.name)))
        formulas["risk_free_rate"] = formulas.pop(BASES["Risk-free rate"].key)
        applied = Basis(
            record.cell,
            basis,
            **formulas,
            stands_for=None,
            decrements={cause: rows for cause, rows in decrements.items() if rows},
            expenses=tuple(expense for expense in expenses if expense.state in ("", *product.states)),
            charges=holding(schedules.charges) if product.has_fund else (),
            bonuses=holding(schedules.bonuses),
            lines=schedules.lines.of(basis, product.name, product.states),
            mortality_2=self._of_death(mortality_2, improvement) if product.has_two_lives else (),
            age_rating_2=replace(rating_2) if rating_2 and product.has_two_lives else None,
            common_shock=shock if product.has_two_lives else None,
            transitions={
                move: self._of_death(rows, improvement) if move.endswith(move_name("", DEATH)) else rows
                for move, rows in transitions.items()
            },
        )
        for row in (row for row in applied.rows if isinstance(row, Decrement)):
            _check_table(row.rate, self.log)
        return applied

    def _of_death(self, rows: Iterable[Decrement], improvement: list[Formula | None]) -> tuple[Decrement, ...]:
        """Rates of death, with a law followed exactly if that is asked for, and with any improvement."""
        scale, base_year, start_year = improvement

        def adjusted(row: Decrement) -> Decrement:
            tree = row.rate.tree
            if self.settings.within_the_year == "exact":
                tree = exactly(tree, 1 / self.settings.steps_per_year)
            if scale and base_year and start_year:
                tree = Improved(tree, scale, base_year, start_year)
            return row if tree is row.rate.tree else replace(row, rate=replace(row.rate, tree=tree))

        return tuple(map(adjusted, rows))

    def require(self, product: Product, basis: Basis) -> None:
        """Log each assumption that this product needs of this basis, and that is blank."""
        deaths = [basis.decrements.get(DEATH)]
        if product.states and not product.has_two_lives:
            deaths = [basis.transitions.get(move_name(state, DEATH)) for state in product.states_in_force]
        missing = {
            "Mortality": any(not rows or rows[0].from_year > 1 for rows in deaths),
            "Interest": basis.interest is None,
            "Fund growth": product.earns_fund_growth(basis) and basis.fund_growth is None,
            "Risk discount rate": basis is product.profit_basis and basis.risk_discount_rate is None,
        }
        record = self.records[key(basis.name)]
        for name in (name for name, is_missing in missing.items() if is_missing):
            found = f"The basis '{basis.name}' has no {name}, which '{product.name}' needs."
            action = "Fill it in" if key(name) in record.entries else f"Add a '{name}' row"
            self.log.problem(record.entry(name).cell, found, f"{action}; type 0 for zero.", about=name)
