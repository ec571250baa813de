"""A monthly run as the textbook shows it: month by month at first, and year by year afterwards."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers, ratio
from workbench.contracts.measures import SOURCES
from workbench.engine.detail import Detail
from workbench.engine.results import Results
from workbench.formulas.expressions import BLANK, Node, is_nil
from workbench.formulas.names import line_of
from workbench.formulas.states import over_states
from workbench.model.line_sheets import INSURER
from workbench.reports.wording import money_style
from workbench.studies.study import ResultTable

_PERIOD = {"period": ("Period", "text")}


def period_tables(results: Results) -> Iterator[ResultTable]:
    if results.inputs.settings.months_shown:
        yield _of_portfolio(results)
        yield from map(_of_policy, results.details)


def _periods(months: Integers, shown: int) -> tuple[list[str], Integers]:
    """The name of each period, and the place of its first month. Month 0 is the row at time 0."""
    names = [f"Month {month}" if month <= shown else f"Year {(month + 11) // 12}" for month in months.tolist()]
    firsts = {name: names.index(name) for name in dict.fromkeys(names)}
    return [name.replace("Month 0", "Time 0") for name in firsts], np.array(list(firsts.values()))


def _of_portfolio(results: Results) -> ResultTable:
    steps, money = results.emergence(), money_style(results)
    months = np.round(steps["time"].to_numpy() * 12).astype(np.int64)
    names, firsts = _periods(months, results.inputs.settings.months_shown)
    so_far = steps["partial_npv"].to_numpy()[np.append(firsts[1:], len(steps)) - 1]
    columns = {
        "in_force": steps["in_force"].to_numpy()[firsts],
        "profit": np.add.reduceat(steps["profit_signature"].to_numpy(), firsts),
        "present_value": np.diff(so_far, prepend=0.0),
        "partial_npv": so_far,
    }
    headings = _PERIOD | {
        "in_force": ("Policies in force at start", "money" if results.total["count"] >= 100 else "probability"),
        "profit": ("Profit, without interest", money),
        "present_value": ("Present value", money),
        "partial_npv": ("Cumulative NPV", money),
    }
    note = "The whole portfolio, from the valuation date. Each month is discounted from its own end."
    return ResultTable("Months, then years", note, pd.DataFrame({"period": names} | columns), headings)


def _account(detail: Detail) -> dict[str, Node]:
    """The parts of a step's profit. Income is positive and outgo is negative."""
    contract, parts = detail.projection.contract, defaultdict[str, Node](lambda: BLANK)
    account = contract.account
    for flow in (*account.at_start, *account.at_end):
        parts[flow.part] += flow.amount
        for part, amount in flow.includes:
            parts[flow.part] -= amount
            parts[part] += amount
    parts["interest"] = account.interest
    parts["reserves"] = account.opening_reserve - account.expected_reserve
    for transfer in account.after_profit:
        parts[transfer.part] += transfer.to(INSURER)
    for treaty in account.ceded:
        parts[treaty.part] += treaty.result
    parts["tax"] = -account.tax
    return {part: amount for part, amount in parts.items() if not is_nil(amount)}


def _of_policy(detail: Detail) -> ResultTable:
    projection, settings = detail.projection, detail.projection.cohort.settings
    measures, states = projection.contract.measures, projection.contract.lines.states
    has_time_zero = settings.has_time_zero and not detail.start
    months = np.arange(detail.start + (not has_time_zero), detail.steps + 1)
    names, firsts = _periods(months, detail.start // 12 * 12 + settings.months_shown)

    def by_month(line: Node) -> Array:
        return projection.rows(line)[:, 0].take(months)

    in_force = by_month(over_states(measures.in_force, states))[firsts]
    discount = by_month(measures.discount)[np.append(firsts[1:], months.size) - 1]

    def for_each_policy(amount: Node) -> Array:
        return ratio(np.add.reduceat(by_month(over_states(measures.in_force * amount, states)), firsts), in_force)

    own = {row.part: row.name for row in detail.product.profit_basis.lines}
    labels = SOURCES | own | {"interest": "Interest", "reserves": "Release of reserves"}
    parts, profit = _account(detail), for_each_policy(measures.profit)
    value = np.add.reduceat(by_month(measures.present_value), firsts)
    vector = ratio(value / discount, in_force)
    columns = {
        part: (labels.get(part, line_of(part)[1].capitalize()), "money", for_each_policy(parts[part])) for part in parts
    } | {
        "profit": ("Profit, without interest", "money", profit),
        "carried": ("Carried to the end, at the discount rate", "money", vector - profit),
        "profit_vector": ("Profit vector", "money", vector),
        "in_force": ("In force at start", "probability", in_force),
        "profit_signature": ("Profit signature", "money", value / discount),
        "discount_factor": ("Discount factor", "probability", discount),
        "present_value": ("Present value", "money", value),
        "partial_npv": ("Cumulative NPV", "money", value.cumsum()),
    }
    frame = pd.DataFrame({"period": names} | {name: column[2] for name, column in columns.items()})
    note = "Amounts are for each policy in force at the start of the period, and outgo is negative."
    note += (
        " A year's profits are accumulated to its end at the risk discount rate, so they give the same NPV as the "
        "months."
    )
    headings = _PERIOD | {name: column[:2] for name, column in columns.items()}
    return ResultTable(f"Periods of {detail.name}", note, frame, headings)
