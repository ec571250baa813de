"""Names the cell behind each value that was needed and could not be found, and behind each guard that fails."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from workbench.actuarial.vectors import Mask
from workbench.engine.readers.arrays import ALL_YEARS, Arrays
from workbench.engine.readers.axes import Years, in_one_state, on_four_axes
from workbench.formulas.facts import RUNNING
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Assumption, Guard, Occasion
from workbench.formulas.steps import Key
from workbench.problems import MOST_PROBLEMS, Log


def report_assumptions(arrays: Arrays, log: Log, matters: Callable[[Formula], bool]) -> None:
    for node, years in list(arrays.doubtful):
        if matters(node.formula):
            _report(arrays, node, years, log)


def _steps(arrays: Arrays, value: Any, years: Years | None, state: int = 0) -> Any:
    """By step of these years, and by policy. A test that differs by state holds if it does in any."""
    value = (
        value.any(axis=2, keepdims=True) if np.ndim(value) == 4 and value.dtype == bool else in_one_state(value, state)
    )
    first, last = years or (0, 1)
    count, per_year = (arrays.years if last is None else last) - first, arrays.per_year if years else 1
    size = len(arrays.policies)
    return np.broadcast_to(value, (count, per_year, 1, size)).reshape(-1, size)


def _unsound(arrays: Arrays, node: Assumption, years: Years | None) -> Any:
    names = {name: arrays.evaluate(line, years) for name, line in node.names.items()}
    return np.logical_not(
        node.formula.field.limits.admit(on_four_axes(node.formula.tree.evaluate(arrays.scope(node, names))))
    )


def unsound_steps(arrays: Arrays, node: Assumption, years: Years | None = ALL_YEARS, state: int | None = None) -> Mask:
    """By step and policy: where a user's formula is missing or out of range, in one state or in any."""
    unsound = _unsound(arrays, node, years)
    steps: Mask = _steps(arrays, unsound if state is None else in_one_state(unsound, state), years)
    return steps


def _faulty(arrays: Arrays, node: Assumption, years: Years | None) -> Any:
    faulty = _unsound(arrays, node, years)
    for condition in (RUNNING, node.needed):
        if not (faulty := faulty & arrays.condition(condition, years)).any():
            break
    return faulty


def needed_and_unsound(arrays: Arrays, node: Assumption, years: Years | None) -> Mask:
    steps: Mask = _steps(arrays, _faulty(arrays, node, years), years)
    return steps


def _report(arrays: Arrays, node: Assumption, years: Years | None, log: Log) -> None:
    if not (faulty := np.array(_faulty(arrays, node, years), ndmin=4)).any():
        return
    state, named = int(np.unravel_index(faulty.argmax(), faulty.shape)[2]), 0  # the first to be at fault
    by_step = _steps(arrays, in_one_state(faulty, state), years)
    formula, names = node.formula, {name: arrays.evaluate(line, years) for name, line in node.names.items()}
    # A name that all policies share is passed as one number, so that its fault is reported once.
    is_shared = {name: np.shape(value)[-1:] in ((), (1,)) for name, value in names.items()}
    steps = {name: _steps(arrays, value, years, state) for name, value in names.items()}
    for step in np.flatnonzero(by_step.any(axis=1)).tolist():
        is_new = step % arrays.per_year == 0 or (by_step[step] & ~by_step[step - 1]).any()
        if is_new and named < MOST_PROBLEMS:
            variables = {name: float(rows[step, 0]) if is_shared[name] else rows[step] for name, rows in steps.items()}
            year = years[0] + step // arrays.per_year + 1.0 if years else 0.0
            named += formula.report(arrays.scope(node, {"year": year} | variables), log, by_step[step])


def report_guards(arrays: Arrays, guards: Mapping[Key, Sequence[Guard]], log: Log, *, warnings: bool) -> None:
    for guard in [guard for key, some in guards.items() if key in arrays.known for guard in some]:
        if (guard.kind == "warning" and not warnings) or (fails := arrays.condition(guard.fails & RUNNING)) is False:
            continue
        failing: Mask = _steps(arrays, fails, ALL_YEARS)
        step, index = divmod(int(failing.argmax()), failing.shape[1])
        shape = (arrays.years, arrays.per_year, np.shape(fails)[2] if np.ndim(fails) else 1, len(arrays.policies))
        state = int(np.broadcast_to(fails, shape)[*divmod(step, arrays.per_year), :, index].argmax())
        figure = float(_steps(arrays, arrays.evaluate(guard.figure), ALL_YEARS, state)[step, index])
        is_whole_life = bool(np.isnan(arrays.policies["term"][index]))
        message = guard.message(
            Occasion(arrays.policies.name(index), step // arrays.per_year + 1, figure, is_whole_life, state)
        )
        if guard.kind == "consequence":
            log.consequence(guard.cell, *message)
        elif guard.kind == "warning":
            log.warn(guard.cell, *message, guard.about)
        else:
            log.problem(guard.cell, *message, guard.about, step // arrays.per_year + 1)
