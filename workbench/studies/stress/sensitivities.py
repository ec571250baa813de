"""The standard sensitivities, and the level of each assumption at which the NPV is zero.

One model serves for every trial: two Policies columns say which assumption each copy of a policy changes, and how far.
So the trials of all the assumptions run together, and share their compiled code.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.actuarial.roots import roots_on_grid
from workbench.actuarial.vectors import Array, Integers
from workbench.engine.choice import repeated
from workbench.engine.results import Results
from workbench.engine.run import present_values, run
from workbench.formulas.expressions import Call, Column, Number
from workbench.formulas.fields import Field
from workbench.formulas.formula import Formula
from workbench.model.bases import DEATH
from workbench.model.model import Inputs
from workbench.model.sheets import LAPSED
from workbench.problems import Cell, InputError, TrialLog
from workbench.studies.columns import as_priced, only, with_columns
from workbench.studies.pricing.unknowns import MOST_AT_ONCE, without_rounding
from workbench.studies.stress.assumptions import (
    TRIAL,
    Edit,
    Stress,
    editor,
    find_stress,
    how_reserved,
    sold,
    with_stress,
)
from workbench.studies.study import Chart, ResultTable

# Each is moved this far each way: by a share of itself, or by points of a rate.
STANDARD = {
    "Mortality": ("scale", 0.1),
    "Lapses": ("scale", 0.25),
    "Expenses": ("scale", 0.1),
    "Expense inflation": ("shift", 0.01),
    "Interest": ("shift", 0.01),
    "Fund growth": ("shift", 0.01),
    "Risk discount rate": ("shift", 0.01),
}
_SEARCHED = {
    "scale": np.array([0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 6, 10]),
    "shift": np.array([-0.2, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5]),
}
_MOVED = "(moved)"  # the column that holds the number of the assumption
_TRIALS_OF_EACH = 20  # about


class _Move(NamedTuple):
    stress: Stress
    how: str
    size: float

    @property
    def levels(self) -> tuple[float, float]:
        centre = 1.0 if self.how == "scale" else 0.0
        return centre - self.size, centre + self.size


def _standard_stresses(inputs: Inputs) -> Iterator[_Move]:
    moves = (move.replace("_", " ").split(">") for product in sold(inputs) for move in product.profit_basis.transitions)
    of_states = {f"{source} to {to}".capitalize(): ("scale", 0.1) for source, to in moves if to not in (DEATH, *LAPSED)}
    for name, (how, size) in (STANDARD | of_states).items():
        stress = find_stress(name, inputs, Cell())
        if stress.formulas(
            product
            for product in sold(inputs)
            if name != "Fund growth" or product.earns_fund_growth(product.profit_basis)
        ):
            yield _Move(stress, how, size)


def _on_trial(number: int, how: str) -> Edit:
    moved, is_chosen = (
        editor(how, Column(TRIAL), "the level on trial", Cell()),
        Call("=", (Column(_MOVED), Number(number))),
    )

    def edit(formula: Formula | None, declared: Field) -> Formula | None:
        new, old = moved(formula, declared), formula.tree if formula else Number(float(declared.default or 0))
        return new and replace(new, tree=Call("IF", (is_chosen, new.tree, old)))

    return edit


class _Trials:
    def __init__(self, inputs: Inputs, moves: list[_Move]) -> None:
        self.inputs, self.runs = inputs, _TRIALS_OF_EACH * len(moves)
        for number, move in enumerate(moves):
            edit = _on_trial(number, move.how)
            self.inputs = with_stress(self.inputs, move.stress, edit, reserves_move=inputs.study_settings.reserves_move)

    def totals(self, moves: Integers, levels: Array) -> Array:
        """The portfolio's NPV and present value of premiums. Both are NaN where a level is invalid."""
        count = min(levels.size, 1 + levels.size * len(self.inputs.policies) // MOST_AT_ONCE)
        return np.hstack(list(map(self._batch, np.array_split(moves, count), np.array_split(levels, count))))

    def _batch(self, moves: Integers, levels: Array) -> Array:
        policies = self.inputs.policies
        copies = only(self.inputs, np.tile(np.arange(len(policies)), levels.size))
        columns = {TRIAL: levels.repeat(len(policies)), _MOVED: moves.astype(float).repeat(len(policies))}
        try:
            values = present_values(
                repeated(with_columns(copies, **columns), self.runs / levels.size), log := TrialLog()
            )
            log.raise_problems()
        except InputError:  # as when dependent rates pass 1
            if levels.size == 1:
                return np.full((2, 1), np.nan)
            return np.hstack(list(map(self._batch, np.array_split(moves, 2), np.array_split(levels, 2))))
        return np.array([(own.reshape(levels.size, -1) * policies["count"]).sum(axis=1) for own in values])


def _changes(base: Results, trials: _Trials, moves: list[_Move], measure: str) -> Array:
    """The change in the NPV or the VNB when each assumption is lowered, and when it is raised."""
    levels = np.ravel([move.levels for move in moves])
    npvs, pv_premiums = trials.totals(np.arange(len(moves)).repeat(2), levels)
    for place in np.flatnonzero(np.isnan(npvs)).tolist():  # a run of its own names the cell
        move, reserves_move = moves[place // 2], base.inputs.study_settings.reserves_move
        edit = editor(move.how, Number(float(levels[place])), f"{levels[place]:.0%}", Cell())
        total = run(with_stress(as_priced(base), move.stress, edit, reserves_move=reserves_move), irr=False).total
        npvs[place], pv_premiums[place] = total[measure], total["pv_premiums"]
    return without_rounding(npvs - base.total[measure], np.abs(npvs) + pv_premiums).reshape(-1, 2)


def sensitivities(base: Results) -> list[ResultTable]:
    """The sensitivities of the NPV, and also of the VNB if capital is held."""
    priced = as_priced(base)
    if not base.holds_capital:
        return [_table("Sensitivities", base, priced, "npv")]
    products = {name: replace(product, required_capital=None) for name, product in priced.products.items()}
    before_capital = _table("Sensitivities", base, replace(priced, products=products), "npv")
    return [before_capital, _table("Sensitivities after capital", base, priced, "vnb")]


def _table(name: str, base: Results, priced: Inputs, measure: str) -> ResultTable:
    moves, rows = list(_standard_stresses(base.inputs)), list[dict[str, Any]]()
    trials, change = _Trials(priced, moves), f"Change in {measure.upper()}"
    changes = _changes(base, trials, moves, measure).tolist()
    grids = np.full((len(moves), max(map(len, _SEARCHED.values()))), np.nan)
    for grid, move in zip(grids, moves, strict=True):
        grid[: len(_SEARCHED[move.how])] = _SEARCHED[move.how]
    roots = roots_on_grid(lambda which, levels: without_rounding(*trials.totals(which, levels)), len(moves), grids)
    for number, ((stress, how, size), (down, up)) in enumerate(zip(moves, changes, strict=True)):
        moved = f"{size:.0%} of itself" if how == "scale" else f"{100 * size:g} point"
        meaning = "of the assumption" if how == "scale" else "added to the rate"
        break_even = {"break_even": float(roots.values[number]), "meaning": meaning, "solutions": roots.of(number).size}
        rows.append({"assumption": stress.name, "moved": moved, "down": down, "up": up} | break_even)
    frame = pd.DataFrame(sorted(rows, key=lambda row: -max(abs(row["down"]), abs(row["up"]))))
    headings = {
        "assumption": ("Assumption", "text"),
        "moved": ("Moved by", "text"),
        "down": (f"{change}, if lower", "money"),
        "up": (f"{change}, if higher", "money"),
        "break_even": ("Break-even level", "percent"),
        "meaning": ("How to read the level", "text"),
    }
    counts = enumerate(frame["solutions"])
    reasons = {(row, "break_even"): "several" if count else "none in range" for row, count in counts if count != 1}
    note = (
        f"{how_reserved(base.inputs)} The search for break-even covers 0% to 1000% of an assumption, or -20 to +50 "
        "percentage points."
    )
    chart = Chart("tornado", "assumption", ["down", "up"], change)
    return ResultTable(name, note, frame, headings, chart, reasons)
