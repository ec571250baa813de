"""What a conventional policy builds up and pays as it goes: reversionary bonuses and an annuity."""

import numpy as np

from workbench.actuarial.vectors import Vector, net
from workbench.engine.step import Pass, Step, head
from workbench.model.bases import Bonuses, row_for


class Conventional:
    def __init__(self, run: Pass) -> None:
        product = run.cohort.product
        self.with_profits = product.uses("bonuses", run.basis)
        self.bonuses: Vector = 0.0
        self.annuity_starts = np.full(len(run.cohort), np.inf)

    def advance(self, step: Step) -> None:
        step.known.update(opening_fund=0.0, fund=0.0, terminal_bonus=0.0, bonuses=0.0)
        if row := row_for(step.basis.bonuses, step.year) if step.basis.bonuses else None:
            step.known["terminal_bonus"] = step.value(row.terminal_bonus, "terminal_bonus")
        if self.with_profits:
            self._vest(step, row)
        if step.product.annuity:
            self._pay_annuity(step)

    def _vest(self, step: Step, row: Bonuses | None) -> None:
        earlier = head(self.bonuses, step.size)
        vests_at_start = step.product.bonus_vesting == "start of year"
        new_bonus: Vector = 0.0
        if row and (step.in_year == 0 if vests_at_start else step.ends_year):
            sum_assured = np.nan_to_num(step.policies["sum_assured"])
            rate = step.value(row.bonus_rate, "bonus_rate")
            if step.product.bonus_method == "super-compound":
                new_bonus = rate * sum_assured + step.value(row.bonus_on_bonus, "bonus_on_bonus") * earlier
            elif step.product.bonus_method == "compound":
                new_bonus = rate * (sum_assured + earlier)
            else:
                new_bonus = rate * sum_assured
        self.bonuses = step.closing_bonuses = step.built_up("accrued_bonuses", net((earlier, new_bonus)))
        step.known["bonuses"] = self.bonuses if vests_at_start else earlier
        step.note_all(new_bonus=new_bonus, bonuses=self.bonuses)

    def _pay_annuity(self, step: Step) -> None:
        product = step.product
        annual_amount = step.value(product.annuity, "annuity", from_issue=bool(product.annuity_guarantee))
        step.annuity_is_due = product.annuity_is_due(step.index, step.per_year)
        if step.annuity_is_due:
            step.annuity_payment = annual_amount / product.annuity_payments_per_year
        step.note("annuity_payment", step.annuity_payment)
        history = product.history
        if product.annuity_guarantee and not (history and history.annuity_restarts and step.index < history.step):
            starts = self.annuity_starts[: step.size]
            np.minimum(starts, np.where(np.greater(annual_amount, 0), step.index, np.inf), out=starts)
            length = np.round(step.value(product.annuity_guarantee, "annuity_guarantee") * step.per_year, 6)
            step.within_guarantee = ((step.index >= starts) & (step.index < starts + length)).astype(float)
            step.note("within_guarantee", step.within_guarantee)
