"""Tables that count from the other origin, and columns that stand still while the projection moves on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.formulas.expressions import Variable
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.curves import Forward
from workbench.formulas.lookups.tables import Axis, Band, KeyedTable
from workbench.formulas.names import CALENDAR
from workbench.inputs.checks.values.probe import Probe, Use
from workbench.inputs.checks.values.verdicts import Judge
from workbench.model.bases import Decrement

_RESERVES = ("Reserves", "Reserve")


def judge_origins(probes: Sequence[Probe], judge: Judge) -> None:
    uses = [(probe, formula) for probe in probes for formula in probe.formulas]
    tables = [(probe, f, t) for probe, f in uses for t in f.tables if isinstance(t, KeyedTable) and t.cells]
    # Reserves have a year 0, and so has any table that shares their key column.
    of_reserves = {replace(t.cells[0], column=0) for _, f, t in tables if f.field.name in _RESERVES}
    for probe, formula, table in tables:
        has_year_0 = replace(table.cells[0], column=0) in of_reserves
        for axis in table.keys.axes:
            if axis.source.name == "duration" or (axis.source.name in ("year", "month") and not has_year_0):
                _judge_axis(probe.use(formula), table, axis, judge)
    for probe in probes:
        rates = {row.rate for basis in probe.bases for row in basis.rows if isinstance(row, Decrement)}
        for row in (row for basis in probe.bases for row in basis.rows if row.from_year >= 30):
            is_age = (np.equal(probe.known["age"], row.from_year)).any()
            if is_age and all(other.year.max() < row.from_year for other in probes):
                found = f"From year is {row.from_year} in this row, but no policy lasts that long."
                advice = "From year is a policy year. For an age, use a formula such as IF(age >= 60, ...)."
                judge.warn(row.cell, found, advice, "age as year", f"{row.from_year}")
        for formula in probe.formulas:
            _judge_curve(formula, probe, judge)
            _judge_frozen(formula, probe, judge, is_decrement=formula in rates)


def _judge_axis(use: Use, table: KeyedTable, axis: Axis, judge: Judge) -> None:
    filled = [row for row in range(len(axis.keys)) if row in table.formulas or not np.isnan(table.values[row])]
    starts = {row: band.low for row in filled if isinstance(band := axis.keys[row], Band)}
    if not starts:
        return
    row, name = min(starts, key=starts.__getitem__), axis.source.name
    value = table.formula_texts.get(row) or f"{table.values[row]:.6g}"
    found = (
        f"The table '{table.name}', used by {use.formula.field.name} ({use.formula.cell.within_file}), starts with "
        f"{value} at {axis.name} {axis.keys[row]}"
    )
    is_year_end = name == "year" and use.formula.field.name == "Surrender benefit" and table.values[row] == 0
    if is_year_end and max(starts.values()) >= use.probe.year.max():
        return  # surrender values, from zero at issue to the end of the last year
    if name != "duration" and starts[row] == 0 and len(set(starts.values())) > 1:
        found += f", but the first policy {name} is {name} 1. So each value may be used one {name} too early."
        advice = f"Count the {name}s from 1" + (
            ", or change the column's heading to Duration." if name == "year" else "."
        )
        advice += " But if that row is for the time of issue, remove the row." if table.values[row] == 0 else ""
    elif name == "duration" and starts[row] == 1 and np.isnan(use.values[use.probe.year == 1]).any():
        found += ", but the first policy year is duration 0. So each value may be used one year too late."
        advice = "If 1 is the first policy year, change the column's heading to Year. If not, add a row for Duration 0."
    elif name == "duration" and use.formula.field.name in _RESERVES and starts[row] == 0 == table.values[row]:
        found += ". That is read as the reserve at the end of year 1, so each value may be used one year too late."
        advice = "If Duration 0 is the time of issue, change the column's heading to Year."
    else:
        return
    judge.warn(table.cells[row], found, advice, f"origin of {name} {starts[row]}", f"'{table.name}'")


def _judge_curve(formula: Formula, probe: Probe, judge: Judge) -> None:
    keys = (key for node in formula.tree.walk() if isinstance(node, Forward) for key in node.spot.walk())
    if (
        any(key in (Variable("year"), Variable("duration")) for key in keys)
        and probe.policies["duration_in_force"].any()
    ):
        reason = "The curve is by Year, so it starts at each policy's issue date and not at the valuation date."
        judge.of_formula(
            formula, reason, "If it is today's curve, change its key heading to Maturity.", "curve from issue"
        )


def _judge_frozen(formula: Formula, probe: Probe, judge: Judge, *, is_decrement: bool) -> None:
    if "current_state" in formula.columns and probe.product.states:
        reason = "Current state is the state at the valuation date, and does not follow later transitions."
        advice = "Give each state its own row in States or Transitions."
        judge.of_formula(formula, reason, advice, "frozen state")
    if is_decrement and not formula.variables & CALENDAR and "duration_in_force" in formula.columns:
        reason = "Duration in force is the duration at the valuation date, so this rate stays the same in later years."
        judge.of_formula(formula, reason, "For a rate that changes over time, use duration or year.", "frozen duration")
