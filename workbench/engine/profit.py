"""The profit test: the equation run forwards on the profit basis."""

from dataclasses import dataclass

import numpy as np

from workbench.actuarial.vectors import Array, Vector, net, product
from workbench.engine.cash_flows import ALIVE, cash_flows
from workbench.engine.equation import Account, CashFlows, Move, account
from workbench.engine.expenses import initial_expenses
from workbench.engine.states.census import Census
from workbench.engine.step import Pass, Step, head
from workbench.engine.timeline import timeline
from workbench.engine.totals import IN_FORCE, PRESENT_VALUE, SIGNATURE, Tally


@dataclass
class Emergence:
    """How a cohort's profit emerges, per policy at the valuation date: a row for issue and one for each step."""

    signature: Array
    partial_npvs: Array  # a policy's rows after its term are not filled
    npv: Array
    pv_premiums: Array
    tally: Tally


def profit_test(run: Pass, reserves: Array | None) -> Emergence:
    cohort = run.cohort
    shape, nil = (cohort.length + 1, len(cohort)), [0.0] * cohort.states
    tally = Tally(cohort)
    result = Emergence(np.zeros(shape), np.zeros(shape), np.zeros(len(cohort)), np.zeros(len(cohort)), tally)
    occupancy = [np.equal(cohort.starts, 0) * float(state == ALIVE) for state in range(cohort.states)]
    discount: Vector = 1.0
    census = Census(tally) if cohort.product.states else None
    tally.by_step[IN_FORCE, 0] = tally.counts.sum()

    for step in timeline(run):
        size, now = step.size, step.index + 1
        occupancy, discount = [state[:size] for state in occupancy], head(discount, size)
        if 0 < step.index <= cohort.latest_start:
            joining = cohort.starts[:size] == step.index
            occupancy = [n + (joining & (cohort.opening_states[:size] == state)) for state, n in enumerate(occupancy)]
            discount = np.where(joining, 1.0, discount)
        opening, closing = (
            (nil, nil) if reserves is None else (list(held) for held in reserves[step.index : now + 1, :, :size])
        )
        states = cash_flows(step, opening[ALIVE], closing)
        tax_rate = step.value(step.basis.tax_rate, "tax_rate")
        if step.index == 0:
            _issue(step, states[ALIVE], occupancy[ALIVE], opening[ALIVE], tax_rate, result)
        one_step = 1 / (1 + step.rate(step.basis.risk_discount_rate, "discount_rate"))

        signature = result.signature[now, :size]
        arriving: list[list[Vector]] = [[] for _ in states]
        premiums: list[Vector] = []
        for state, flows in enumerate(states):
            entries = account(opening[state], flows, closing)
            tax = product(tax_rate, entries.profit_before_tax)
            profit = net([entries.profit_before_tax], [tax])
            if state == ALIVE:
                np.multiply(occupancy[state], profit, out=signature)
            else:
                signature += occupancy[state] * profit
            tally.attribute(occupancy[state], discount, one_step, opening[state], flows, entries, tax)
            premiums.append(product(flows.premium, discount, occupancy[state]))
            if census:
                census.count(step, state, occupancy[state], flows.moves, profit, discount * one_step)
            for move in flows.moves:
                if move.to_state is not None:
                    arriving[move.to_state].append(occupancy[state] * move.probability)
            if step.traced:
                _note(step, state, flows, entries, tax=tax, profit=profit, in_force=occupancy[state])
        pv_premium, in_force = net(premiums), np.sum(occupancy, axis=0) if census else occupancy[ALIVE]
        result.pv_premiums[:size] += pv_premium
        discount = discount * one_step
        present_value = signature * discount
        np.add(result.partial_npvs[step.index, :size], present_value, out=result.partial_npvs[now, :size])
        for line, amounts in ((SIGNATURE, signature), (PRESENT_VALUE, present_value), (IN_FORCE, in_force)):
            tally.add_at(line, now, amounts)
        occupancy = [np.asarray(net(parts)) if parts else np.zeros(size) for parts in arriving]
        if step.continuing < size:
            tally.end_term(occupancy, step.continuing)
            result.npv[step.continuing : size] = result.partial_npvs[now, step.continuing : size]
        if step.traced:
            step.note_all(pv_premium=pv_premium, present_value=present_value)
            step.note("discount_factor", np.where(step.counts, discount, 1.0))

    if census:
        census.count_at_valuation(result.signature[0])
    if run.trace is not None:
        run.note_by_state("reserve", np.zeros((shape[0], cohort.states, shape[1])) if reserves is None else reserves)
        run.trace["in_force"][cohort.starts, np.arange(len(cohort))] = run.trace["discount_factor"][0] = 1.0
        run.trace["present_value"][0] = result.signature[0]
        run.trace.update(signature=result.signature, partial_npv=result.partial_npvs)
    return result


def _issue(step: Step, flows: CashFlows, new: Array, reserve: Vector, tax_rate: Vector, result: Emergence) -> None:
    """Charge `new` policies their initial expenses: in the first step, or at time 0 with the opening reserve."""
    expenses = initial_expenses(step)
    if not step.settings.has_time_zero:
        flows.expenses = net((flows.expenses, expenses))
        return
    at_issue = CashFlows(0.0, [Move(1.0, ALIVE)], [], expenses=expenses)
    entries = account(0.0, at_issue, [reserve])
    tax = product(tax_rate, entries.profit_before_tax)
    result.signature[0] = result.partial_npvs[0] = new * (entries.profit_before_tax - tax)
    result.tally.attribute(new, 1.0, 1.0, 0.0, at_issue, entries, tax)
    for line in (SIGNATURE, PRESENT_VALUE):
        result.tally.add_at(line, 0, result.signature[0])
    lines = {"expenses": expenses, "tax": tax, "profit": result.signature[0], "expected_reserve": reserve}
    for name, value in (lines | {"profit_before_tax": entries.profit_before_tax}).items():
        step.run.note_at_issue(name, value)


def _note(step: Step, state: int, flows: CashFlows, entries: Account, **lines: Vector) -> None:
    lines |= {"expenses": flows.expenses, "interest": entries.invested * flows.interest, **entries._asdict()}
    for name, value in lines.items():
        step.note(step.run.cohort.prefixes[state] + name, value)
