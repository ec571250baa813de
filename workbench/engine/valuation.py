"""Policy values of every kind, each from the one equation."""

import math

import numpy as np

from workbench.actuarial.vectors import Array, Vector
from workbench.engine.asset_shares import start_pass
from workbench.engine.benefits import maturity_benefit
from workbench.engine.cash_flows import ALIVE, GUARANTEED, cash_flows
from workbench.engine.cohort import cohorts_on
from workbench.engine.decrements import exits
from workbench.engine.equation import CashFlows, Claim, Move, account, policy_value
from workbench.engine.expenses import initial_expenses
from workbench.engine.lifetime import rated
from workbench.engine.reserves import net_premiums, policy_values, seen_by_benefits
from workbench.engine.step import Step
from workbench.engine.timeline import timeline
from workbench.model.bases import DEATH, row_for
from workbench.model.curves import Exactly, exactly
from workbench.model.expressions import Scope, element
from workbench.model.model import Inputs
from workbench.model.problems import Log


def opening_values(inputs: Inputs, role: str, log: Log) -> Array:
    """Each policy's gross value at its valuation date, on the basis with this role. New business bears its expenses."""
    found = np.zeros(len(inputs.policies))
    for cohort in cohorts_on(inputs, role, log):
        run = start_pass(cohort, cohort.product.profit_basis, cohort.policies["premium"])
        steps = list(timeline(run))
        values = policy_values(steps, held=seen_by_benefits(run))
        values = values[cohort.starts, cohort.opening_states, np.arange(len(cohort))]
        found[cohort.positions] = values + (cohort.starts == 0) * initial_expenses(steps[0])
    return found


class Valuation:
    """One policy on one basis. Lines run by step from issue, and values are per policy still in force."""

    def __init__(self, inputs: Inputs, role: str, log: Log, *, net: bool = False) -> None:
        (self.cohort,) = cohorts_on(inputs, role, log)
        product = self.cohort.product
        run = start_pass(self.cohort, product.profit_basis, self.cohort.policies["premium"])
        self.start, self.steps, self.net = int(self.cohort.starts[0]), list(timeline(run)), net
        net_premium = net_premiums(run, preliminary_term=False) if net else None
        # A benefit that depends on the reserve sees the one held. If none is, or these values are net, it sees them.
        held = None if net or product.reserves == "none" else seen_by_benefits(run)
        self.values = policy_values(self.steps, net_premium=net_premium, held=held)
        self.before: Array = self.values[:-1, ALIVE, 0]
        seen = self.values if held is None else held
        self.flows = [
            cash_flows(
                step, seen[step.index, ALIVE], list(seen[step.index + 1]), net_premium(step) if net_premium else None
            )[ALIVE]
            for step in self.steps
        ]

    def by_state(self) -> dict[str, Array]:
        """The values before payments, each under what is added to a column's name for its state."""
        if not self.cohort.product.states:
            return {"": self.before}
        return {f": {name}": self.values[:-1, number, 0] for name, number in self.cohort.stages.landmarks().items()}

    def _closing(self, index: int) -> list[Vector]:
        return list(self.values[index + 1])

    def after(self) -> Array:
        """Just after the payments at the start of each step."""
        return np.array(
            [
                element(account(value, flows, self._closing(0)).invested, 0)
                for value, flows in zip(self.before, self.flows, strict=True)
            ]
        )

    def built_up(self) -> dict[str, Array]:
        """The fund, the bonuses and any asset share that is paid: at issue, and at the end of each step."""
        lines = ((element(step.known["fund"], 0), element(step.closing_bonuses, 0)) for step in self.steps)
        fund, bonuses = np.array([(0.0, 0.0), *lines]).T
        shares = self.steps[0].run.asset_shares
        return {"current_fund": fund, "accrued_bonuses": bonuses} | (
            {} if shares is None else {"current_asset_share": shares[:, 0]}
        )

    def retrospective(self) -> Array:
        """The equation run forwards from issue: what has been received less what has been paid, among the survivors."""
        values, value = [0.0], 0.0 if self.net else -element(initial_expenses(self.steps[0]), 0)
        for step, flows in zip(self.steps[:-1], self.flows, strict=False):
            fund = element(account(value, flows, [0.0, *self._closing(step.index)[1:]]).profit_before_tax, 0)
            stay = element(exits(step).stay, 0)
            values.append(value := fund / stay if stay > 0 else np.nan)
        # Once next to nobody is left, rounding shared among them swamps the figure.
        in_force = np.cumprod([1.0, *(element(exits(step).stay, 0) for step in self.steps[:-1])])
        return np.where(in_force > 1e-7, values, np.nan)

    def premium_split(self) -> dict[str, Array]:
        """The part of each premium that builds the value up or pays survivors, and the part that pays for exits."""
        rows = []
        for step, flows in zip(self.steps, self.flows, strict=True):
            leaving, closing = exits(step), self._closing(step.index)
            kept = closing[ALIVE] + maturity_benefit(step) + (step.annuity_payment - flows.paid_in_advance)
            saved = kept / (1 + flows.interest) + flows.paid_in_advance - self.before[step.index]
            death = next((claim.cost * claim.accumulation for claim in flows.claims if claim.event == DEATH), 0.0)
            if self.cohort.states > 1 and step.within_guarantee:
                death = death + closing[GUARANTEED]
            if DEATH in leaving.at_end or step.within_guarantee:
                death = death + (step.annuity_payment - flows.paid_in_advance)
            at_risk = death - kept if DEATH in leaving.during | leaving.at_end else 0.0
            rows.append([element(figure, 0) for figure in (flows.premium, saved, flows.premium - saved, at_risk)])
        return dict(
            zip(("net_premium", "savings_premium", "risk_premium", "sum_at_risk"), np.array(rows).T, strict=True)
        )

    def _within(self, time: float) -> tuple[Step, float]:
        index, gone = divmod(time * self.cohort.settings.steps_per_year, 1)
        return self.steps[int(index)], gone

    def interpolated(self, time: float) -> float:
        """On a straight line from just after one step's payments to just before those that end it."""
        step, gone = self._within(time)
        end = self._rest_of_step(step, 1.0)
        return (1 - gone) * float(self.after()[step.index]) + gone * end

    def between(self, time: float) -> float:
        """Exactly: the equation over what is left of the step."""
        return self._rest_of_step(*self._within(time))

    def _rest_of_step(self, step: Step, gone: float) -> float:
        flows, leaving = self.flows[step.index], exits(step)
        whole = element(leaving.reach_end, 0)
        reach_end = _lasting(step, whole, gone) if whole < 1 and gone < 1 else 1.0
        # Those who leave during the rest of the step do so for the same causes, in the same proportions.
        during = (1 - reach_end) / (1 - whole) if whole < 1 else 0.0
        at_end = reach_end / whole if whole else 0.0
        claims = [
            Claim(c.event, c.probability * during, c.cost, c.expense, c.accumulation ** (1 - gone))
            if c.event in leaving.during
            else c._replace(
                probability=c.probability * at_end
                if c.event != "annuity"
                else reach_end + (c.probability - whole) * during
            )
            for c in flows.claims
        ]
        moves = [Move(m.probability * (at_end if m.to_state == ALIVE else during), m.to_state) for m in flows.moves]
        rest = CashFlows((1 + flows.interest) ** (1 - gone) - 1, moves, claims, charges_at_end=flows.charges_at_end)
        return element(policy_value(rest, self._closing(step.index)), 0)


def _lasting(step: Step, whole: float, gone: float) -> float:
    """The chance of lasting the rest of a step, given that of lasting the `whole` of it."""
    if step.settings.uniform:
        return whole / (1 - gone * (1 - whole))
    row, length = row_for(step.basis.decrements[DEATH], step.year), 1 / step.per_year
    if row is None or not isinstance(row.rate.tree, Exactly) or not whole:
        return math.pow(whole, 1 - gone)
    known = step.known | rated(step.policies, step.known["age"], step.value(step.basis.age_rating, "age_rating"))
    average = element(row.rate.tree.evaluate(Scope(step.policies, known)), 0)
    later = Scope(step.policies, known | {"time": known["time"] + gone * length})
    rest = element(exactly(row.rate.tree, (1 - gone) * length).evaluate(later), 0)
    return math.pow(whole * ((1 - rest) / (1 - average)) ** length, 1 - gone)
