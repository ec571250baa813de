"""The profit test: the equation run forwards on the profit basis."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array, Vector, is_nil
from workbench.engine.cash_flows import ALIVE, GUARANTEED, cash_flows
from workbench.engine.equation import Account, CashFlows, Move, account
from workbench.engine.expenses import initial_expenses
from workbench.engine.step import Pass, Step
from workbench.engine.timeline import timeline

# The parts of the NPV. Each is valued at the risk discount rate from when it is paid, and signed as it affects profit.
SOURCES = {
    "premiums": "Premiums",
    "allocation": "Allocated to funds",
    "charges": "Fund charges and margins",
    "expenses": "Expenses",
    "claims": "Claims",
    "interest": "Interest, net of discounting",
    "reserves": "Cost of reserves",
    "tax": "Tax",
}


@dataclass
class Emergence:
    """How a cohort's profit emerges, per policy issued: a row for time 0 and one for each step."""

    signature: Array
    present_values: Array
    in_force: Array  # at the start of the step
    sources: dict[str, Array]
    accounted_for: Array  # the chance of having left by some cause, or of having reached the end of the term


def profit_test(run: Pass, reserves: Array) -> Emergence:
    cohort = run.cohort
    shape = (cohort.length + 1, len(cohort))
    sources = {name: np.zeros(len(cohort)) for name in SOURCES}
    result = Emergence(np.zeros(shape), np.zeros(shape), np.zeros(shape), sources, np.zeros(len(cohort)))
    result.in_force[0] = 1.0
    occupancy = np.zeros((cohort.states, len(cohort)))
    occupancy[ALIVE] = 1.0
    discount = np.ones(len(cohort))

    for step in timeline(run):
        size, now = step.size, step.index + 1
        opening, closing = reserves[step.index, :, :size], reserves[now, :, :size]
        states = cash_flows(step, closing[ALIVE])
        tax_rate = step.value(step.basis.tax_rate, "tax_rate")
        if step.index == 0:
            _issue(step, states[ALIVE], opening[ALIVE], tax_rate, result)
        one_step = 1 / (1 + step.rate(step.basis.risk_discount_rate, "discount_rate"))
        occupancy, discount = occupancy[:, :size], discount[:size]
        later = np.zeros_like(occupancy)
        for state, flows in enumerate(states):
            entries = account(opening[state], flows, closing)
            tax = tax_rate * entries.profit_before_tax
            profit = entries.profit_before_tax - tax
            result.signature[now, :size] += occupancy[state] * profit
            _attribute(result.sources, occupancy[state] * discount, one_step, opening[state], flows, entries, tax)
            for move in flows.moves:
                destination = result.accounted_for[:size] if move.to_state is None else later[move.to_state]
                destination += occupancy[state] * move.probability
            if step.traced:
                _note(step, state, flows, entries, opening_reserve=opening[state], tax=tax, profit=profit)
                step.note(_line(state, "in_force"), occupancy[state])
        result.in_force[now, :size] = occupancy[ALIVE]
        result.accounted_for[step.continuing : size] += later[:, step.continuing :].sum(axis=0)
        step.note("pv_premium", occupancy[ALIVE] * discount * states[ALIVE].premium)
        occupancy, discount = later, discount * one_step
        result.present_values[now, :size] = result.signature[now, :size] * discount
        step.note("discount_factor", discount)

    if run.trace is not None:
        for state in range(cohort.states):
            run.trace[_line(state, "reserve")] = reserves[:, state]
        run.trace["in_force"][0] = run.trace["discount_factor"][0] = 1.0
        run.trace.update(signature=result.signature, present_value=result.present_values)
        run.trace["partial_npv"] = result.present_values.cumsum(axis=0)
    return result


def _issue(step: Step, flows: CashFlows, opening_reserve: Vector, tax_rate: Vector, result: Emergence) -> None:
    """Charge the initial expenses: in the first step, or at time 0 together with the opening reserve."""
    expenses = initial_expenses(step)
    if not step.settings.has_time_zero:
        flows.expenses = flows.expenses + expenses
        return
    at_issue = CashFlows(0.0, [Move(1.0, ALIVE)], [], expenses=expenses)
    entries = account(0.0, at_issue, np.atleast_2d(opening_reserve))
    tax = tax_rate * entries.profit_before_tax
    result.signature[0] = result.present_values[0] = entries.profit_before_tax - tax
    _attribute(result.sources, np.ones(step.size), 1.0, 0.0, at_issue, entries, tax)
    lines = {"expenses": expenses, "tax": tax, "profit": result.signature[0], **entries._asdict()}
    for line, value in lines.items():
        step.run.note_at_issue(line, value)


def _attribute(
    sources: dict[str, Array],
    weight: Array,
    one_step: Vector,
    opening_reserve: Vector,
    flows: CashFlows,
    entries: Account,
    tax: Vector,
) -> None:
    """Add a step to the parts of the NPV. `weight` is the discounted chance of being in this state at its start."""
    at_start = {
        "premiums": flows.premium,
        "allocation": -flows.cost_of_allocation,
        "charges": flows.charges_at_start,
        "expenses": -flows.expenses,
        "claims": -flows.paid_in_advance,
    }
    cash: Vector = sum(at_start.values(), 0.0)
    at_end = [
        ("charges", flows.charges_at_end),
        ("reserves", opening_reserve * (1 + flows.interest) - entries.expected_reserve),
        # Cash held through the step earns the interest rate while shareholders ask for the discount rate.
        ("interest", cash * (1 + flows.interest - 1 / one_step)),
        ("tax", -tax),
    ]
    for claim in flows.claims:
        share = -claim.probability * claim.accumulation
        at_end += [
            ("claims", share * claim.cost),
            ("expenses", 0.0 if is_nil(claim.expense) else share * claim.expense),
        ]
    for amounts, factor in ((at_start.items(), weight), (at_end, weight * one_step)):
        for name, amount in amounts:
            if not is_nil(amount):
                sources[name][: weight.size] += amount * factor


def _line(state: int, name: str) -> str:
    return f"guaranteed.{name}" if state == GUARANTEED else name


def _note(step: Step, state: int, flows: CashFlows, entries: Account, **lines: Vector) -> None:
    for name, value in {"expenses": flows.expenses, **entries._asdict(), **lines}.items():
        step.note(_line(state, name), value)
