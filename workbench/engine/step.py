"""One step of one pass over a cohort: what is known in it, and how its assumptions are looked up."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from workbench.actuarial.interest import rate_per_step
from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.engine.cohort import Cohort
from workbench.engine.lifetime import calendar
from workbench.model.expressions import Scope
from workbench.model.formula import Formula
from workbench.model.products import Basis

T = TypeVar("T")


class Trace(dict[str, Array]):
    """Every line of a detailed projection by name: a row for issue and one for each step, a column for each policy."""

    def __init__(self, cohort: Cohort) -> None:
        self.shape = (cohort.length + 1, len(cohort))

    def __missing__(self, line: str) -> Array:
        self[line] = np.zeros(self.shape)
        return self[line]


@dataclass(frozen=True)
class Pass:
    """A cohort on one basis, at given premiums."""

    cohort: Cohort
    basis: Basis
    premium: Array
    is_trial: bool = False  # the premium is only a guess, so faults that depend on it are not reported
    trace: Trace | None = None

    def note_at_issue(self, line: str, value: Vector) -> None:
        if self.trace is not None:
            self.trace[line][0] = value


def head(value: Vector, size: int) -> Vector:
    """The figures of the policies that are still running."""
    return value[:size] if isinstance(value, np.ndarray) and value.ndim else value


class Step:
    """Figures here are for the first `size` policies of the cohort, whose terms have not yet ended."""

    # Filled in on the way forward, by `timeline`.
    instalment: Vector = 0.0  # the premium due, per unit of the first year's annual premium
    premium_due: Vector = 0.0
    inflation: Mapping[int, Vector]  # the growth in expenses since each year that one is quoted for
    closing_bonuses: Vector = 0.0
    annuity_is_due = False
    annuity_payment: Vector = 0.0
    within_guarantee: Vector = 0.0
    cost_of_allocation: Vector = 0.0
    charges_at_start: Vector = 0.0
    charges_at_end: Vector = 0.0
    invested_fund: Vector = 0.0

    def __init__(self, run: Pass, index: int) -> None:
        cohort = run.cohort
        self.run, self.index = run, index
        self.product, self.basis, self.settings = cohort.product, run.basis, cohort.settings
        self.per_year = cohort.settings.steps_per_year
        self.year, self.in_year = index // self.per_year + 1, index % self.per_year
        self.size, self.continuing = cohort.sizes[index], cohort.sizes[index + 1]
        self.policies = cohort.running(self.size)
        self.traced = run.trace is not None
        # A traced step works everything out afresh, so that every line is noted.
        self._yearly = {} if self.traced else cohort.yearly.setdefault((run.basis, self.year, self.size), {})
        if "calendar" not in self._yearly:
            self._yearly["calendar"] = calendar(self.policies, index, self.per_year)
        self.known: dict[str, Vector] = self._yearly["calendar"] | {
            "month": index * 12 / self.per_year + 1,
            "time": index / self.per_year,
        }

    @property
    def ends_year(self) -> bool:
        return self.in_year == self.per_year - 1

    @property
    def maturing(self) -> Mask:
        return np.arange(self.size) >= self.continuing

    def note(self, line: str, value: Vector) -> None:
        if self.run.trace is not None:
            self.run.trace[line][self.index + 1, : self.size] = value

    def note_all(self, **lines: Vector) -> None:
        for line, value in lines.items() if self.traced else ():
            self.note(line, value)

    def value(
        self,
        formula: Formula | None,
        line: str,
        blank: float = 0.0,
        needed: Callable[[], Mask] | None = None,
        instead: Mapping[str, Vector] | None = None,
    ) -> Vector:
        """An assumption's value. It may be missing where it is not `needed`; `instead` overrides what is known."""
        if formula is None:
            self.note(line, blank)
            return blank
        value: Vector | None = self._yearly.get(formula)
        if value is None:
            scope = Scope(self.policies, {**self.known, **instead} if instead else self.known)
            value = formula.sound_value(scope)
            if value is None:
                log = None if self.run.is_trial and not formula.yearly else self.run.cohort.log
                value = formula.evaluate(scope, log, needed() if needed else True)
                if self.traced:
                    self.note(f"{line}: unused", formula.faults(scope).astype(float))
            elif formula.yearly:
                self._yearly[formula] = value
            for name, lookup in formula.lookups.items() if self.traced else ():
                with np.errstate(all="ignore"):
                    self.note(f"{line}: {name}", np.nan_to_num(lookup.evaluate(scope)))
        self.note(line, value)
        return value

    def rate(self, formula: Formula | None, line: str) -> Vector:
        """A rate of interest or growth, compounded over this step."""
        rate = self.once_a_year(line, [formula], lambda: rate_per_step(self.value(formula, line), self.per_year))
        if self.traced and self.per_year > 1:
            self.note(f"{line}.monthly", rate)
        return rate

    def once_a_year(self, name: str, formulas: Iterable[Formula | None], work_out: Callable[[], T]) -> T:
        """Something that depends only on these assumptions, worked out once a year if they hold still that long."""
        if name in self._yearly:
            return cast(T, self._yearly[name])
        result = work_out()
        if not self.traced and all(formula is None or formula.yearly for formula in formulas):
            self._yearly[name] = result
        return result
