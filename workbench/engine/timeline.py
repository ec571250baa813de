"""The way forward through a policy that stays in force: its premiums, bonuses and fund, step by step."""

from collections.abc import Iterator

import numpy as np

from workbench.actuarial.vectors import Vector, net
from workbench.actuarial.vectors import product as times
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
        if inflation.built_up:
            inflation.advance(step)
        if run.asset_shares is not None:
            step.known["asset_share"] = run.asset_shares[index + 1, : step.size]
            step.note("asset_share", step.known["asset_share"])
        for name in ("year", "month", "time", "age") if step.traced else ():
            step.note(name, step.known[name])
        yield step


class _Premiums:
    def __init__(self, run: Pass) -> None:
        self.level: Vector = 1.0  # of the annual premium, against year 1
        self.paid: Vector = 0.0
        self.counts_paid = run.trace is not None or run.cohort.product.uses("premiums_paid", run.basis)
        self.due: tuple[Vector, Vector] = (0.0, 0.0)
        self.amounts: dict[str, Vector] = {}
        self.changes = {
            0,
            *np.flatnonzero(np.bincount(np.append(run.cohort.steps, run.cohort.premium_steps.astype(int)))).tolist(),
        }
        run.note_at_issue("premium_level", 1.0)

    def advance(self, step: Step) -> None:
        product, history = step.product, step.product.history
        rises = product.premium_increase is not None and step.in_year == 0 and step.year > 1
        if history and step.index == history.step:
            self.level, self.paid, rises = 1.0, history.premiums_paid, False
            self.changes.add(step.index)
        if rises or step.index in self.changes:
            initial, paying = (
                step.run.premium[..., : step.size],
                step.index < step.run.cohort.premium_steps[: step.size],
            )
            increase: Vector = 0.0
            if rises:
                rate, lasts = product.premium_increase, not history or step.index > history.step
                increase = step.value(rate, "premium_increase", needed=lambda: paying, from_issue=lasts)
            self.level = head(self.level, step.size) * (1 + increase)
            payable = np.where(paying, self.level, 0.0)
            instalment: Vector = payable / product.premiums_per_year
            self.due = (instalment, times(initial, instalment))
            self.amounts = {"premium": times(initial, payable)}
            self.amounts["initial_premium"] = history.initial_premium if history else initial
        if product.premium_is_due(step.index, step.per_year):
            step.instalment, step.premium_due = self.due
        step.known.update(self.amounts)
        if self.counts_paid:
            self.paid = step.known["premiums_paid"] = net((head(self.paid, step.size), step.premium_due))
        if step.traced:
            step.note_all(premium_level=self.level, annual_premium=self.amounts["premium"], premium=step.premium_due)
            step.note("premiums_paid", self.paid)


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
            builds_up = step.year >= min(self.built_up)
            growth = 1 + step.rate(step.basis.expense_inflation, "expense_inflation", from_issue=builds_up)
            self.built_up = {
                year: head(index, step.size) * growth if step.year >= year else index
                for year, index in self.built_up.items()
            }
        for year, index in self.applied.items() if step.traced else ():
            step.note(f"inflation_since_year_{year}", index)
