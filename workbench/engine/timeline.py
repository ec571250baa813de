"""The way forward through a policy that stays in force: its premiums, bonuses and fund, step by step."""

from collections.abc import Iterator

import numpy as np

from workbench.actuarial.vectors import Vector
from workbench.engine.conventional import Conventional
from workbench.engine.fund import Fund
from workbench.engine.step import Pass, Step, head


def timeline(run: Pass) -> Iterator[Step]:
    contract = Fund(run) if run.cohort.product.has_fund else Conventional(run)
    premiums, inflation = _Premiums(run), _Inflation(run)
    for index in range(run.cohort.length):
        step = Step(run, index)
        premiums.advance(step)
        contract.advance(step)
        inflation.advance(step)
        for name in ("year", "month", "time", "age") if step.traced else ():
            step.note(name, step.known[name])
        yield step


class _Premiums:
    def __init__(self, run: Pass) -> None:
        self.level: Vector = 1.0  # of the annual premium, against year 1
        self.paid: Vector = 0.0
        self.counts_paid = run.trace is not None or run.cohort.product.uses("premiums_paid", run.basis)
        self.due: tuple[Vector, Vector, Vector] = (0.0, 0.0, 0.0)
        self.changes = {0, *np.unique(run.cohort.premium_steps).tolist(), *np.unique(run.cohort.steps).tolist()}
        run.note_at_issue("premium_level", 1.0)

    def advance(self, step: Step) -> None:
        product, initial = step.product, step.run.premium[: step.size]
        rises = product.premium_increase is not None and step.in_year == 0 and step.year > 1
        if rises or step.index in self.changes:
            paying = step.index < step.run.cohort.premium_steps[: step.size]
            increase = step.value(product.premium_increase, "premium_increase", needed=lambda: paying) if rises else 0.0
            self.level = head(self.level, step.size) * (1 + increase)
            instalment = self.level * paying / product.premiums_per_year
            self.due = (initial * self.level * paying, instalment, initial * instalment)
        annual_premium = self.due[0]
        if product.premium_is_due(step.index, step.per_year):
            _, step.instalment, step.premium_due = self.due
        if self.counts_paid:
            self.paid = head(self.paid, step.size) + step.premium_due
        step.known.update(premium=annual_premium, initial_premium=initial, premiums_paid=self.paid)
        step.note_all(
            premium_level=self.level,
            annual_premium=annual_premium,
            instalment=step.instalment,
            premium=step.premium_due,
            premiums_paid=self.paid,
        )


class _Inflation:
    """Inflation builds up through each year, and reaches the expenses at the anniversary."""

    def __init__(self, run: Pass) -> None:
        years = {expense.inflates_from for expense in run.basis.expenses if expense.amount}
        inflates = run.basis.expense_inflation is not None
        self.built_up: dict[int, Vector] = {year: 1.0 for year in years if year and inflates}
        self.applied = self.built_up

    def advance(self, step: Step) -> None:
        if step.in_year == 0 or step.size != step.run.cohort.sizes[step.index - 1]:
            source = self.built_up if step.in_year == 0 else self.applied
            self.applied = {year: head(index, step.size) for year, index in source.items()}
        step.inflation = self.applied
        if self.built_up:
            growth = 1 + step.rate(step.basis.expense_inflation, "expense_inflation")
            self.built_up = {
                year: head(index, step.size) * growth if step.year >= year else index
                for year, index in self.built_up.items()
            }
        for year, index in self.applied.items() if step.traced else ():
            step.note(f"inflation_since_year_{year}", index)
