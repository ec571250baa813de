"""One step of one pass over a cohort: what is known in it, and how its assumptions are looked up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TypeVar, cast

import numpy as np

from workbench.actuarial.interest import rate_per_step
from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.engine.cohort import Cohort
from workbench.engine.lifetime import calendar
from workbench.model.bases import Basis
from workbench.model.expressions import Scope
from workbench.model.formula import Formula
from workbench.model.names import CALENDAR, IMPROVING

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
    premium: Array  # where the equation is linear in it, a row for each of several premiums to try at once
    is_trial: bool = False  # the premium is only a guess, so faults that depend on it are not reported
    as_issued: bool = False  # what a policy in force has actually built up is left aside
    trace: Trace | None = None
    asset_shares: Array | None = None  # by time, then policy, if benefits use them

    def note_at_issue(self, line: str, value: Vector) -> None:
        if self.trace is not None:
            self.trace[line][0] = value

    def note_by_state(self, line: str, values: Array) -> None:
        """`values` are by time, then state, then policy."""
        if self.trace is not None:
            self.trace.update({p + line: values[:, state].copy() for state, p in enumerate(self.cohort.prefixes)})


def head(value: Vector, size: int) -> Vector:
    """The figures of the policies that are still running."""
    return value if isinstance(value, float) or not value.ndim or value.shape[-1] == size else value[..., :size]


class Step:
    """Figures here are for the first `size` policies of the cohort, whose terms have not yet ended."""

    # Filled in on the way forward, by `timeline`.
    instalment: Vector = 0.0  # the premium due, per unit of the first year's annual premium
    premium_due: Vector = 0.0
    inflation: Mapping[int, Vector] = MappingProxyType({})  # of expenses, since each year that one is quoted for
    closing_bonuses: Vector = 0.0
    annuity_is_due = False
    annuity_payment: Vector = 0.0
    within_guarantee: Vector = 0.0
    cost_of_allocation: Vector = 0.0
    charges_at_start: Vector = 0.0
    charges_at_end: Vector = 0.0
    invested_fund: Vector = 0.0
    bonus_interest: Vector = 0.0
    looks_back = 0  # steps before the valuation date whose assumptions are needed all the same

    def __init__(self, run: Pass, index: int) -> None:
        cohort = run.cohort
        self.run, self.index = run, index
        self.product, self.basis, self.settings = cohort.product, run.basis, cohort.settings
        self.per_year = per_year = cohort.settings.steps_per_year
        self.year, self.in_year = index // per_year + 1, index % per_year
        self.ends_year = self.in_year == per_year - 1
        self.size, self.continuing = cohort.sizes[index], cohort.sizes[index + 1]
        self.policies = cohort.running(self.size)
        self.traced = run.trace is not None
        # A traced step works everything out afresh, so that every line is noted.
        self.yearly = {} if self.traced else cohort.yearly.setdefault((run.basis, self.year, self.size), {})
        if "calendar" not in self.yearly:
            self.yearly["calendar"] = calendar(self.policies, index, per_year)
        self.known: dict[str, Vector] = {
            **self.yearly["calendar"],
            "month": index * 12 // per_year + 1.0,
            "time": index / per_year,
        }

    @property
    def maturing(self) -> Mask:
        return np.arange(self.size) >= self.continuing

    @property
    def counts(self) -> Mask | bool:
        """The policies for which this step is not in the past."""
        cohort, index = self.run.cohort, self.index + self.looks_back
        return self.run.as_issued or index >= cohort.latest_start or cohort.starts[: self.size] <= index

    def keep(self, name: object, value: object) -> None:
        """Keep a figure for the rest of the year, unless a fault in the past has left a stand-in among them."""
        if "stand-in" not in self.yearly:
            self.yearly[name] = value

    def passes_over_fault(self) -> None:
        if self.counts is not True:
            self.yearly["stand-in"] = True

    def built_up(self, column: str, projected: Vector) -> Vector:
        """A closing balance. Up to the valuation date, it is the one that the policy really has."""
        counts = self.counts
        return projected if counts is True else np.where(counts, projected, np.nan_to_num(self.policies[column]))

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
        *,
        from_issue: bool = False,
    ) -> Vector:
        """An assumption's value. It may be missing where it is not `needed`; `instead` overrides what is known.

        One that builds up `from_issue` is needed before the valuation date too.
        """
        value: Vector | None = blank if formula is None else self.yearly.get(formula)
        if value is None and formula is not None:
            if formula.by_calendar and not self.traced and (series := self._series(formula)):
                return series[self.index]
            scope = Scope(self.policies, {**self.known, **instead} if instead else self.known)
            value = formula.sound_value(scope)
            if value is None:
                log = (
                    self.run.cohort.log if formula.variables <= CALENDAR | IMPROVING or not self.run.is_trial else None
                )
                value = formula.evaluate(scope, log, (from_issue or self.counts) & (needed() if needed else True))
                self.passes_over_fault()
                if self.traced:
                    self.note(f"{line} (unused)", formula.faults(scope).astype(float))
            elif formula.yearly:
                self.yearly[formula] = value
            for name, lookup in formula.lookups.items() if self.traced else ():
                with np.errstate(all="ignore"):
                    self.note(f"{line}: {name}", np.nan_to_num(lookup.evaluate(scope)))
        assert value is not None
        if self.traced:
            self.note(line, value)
        return value

    def _series(self, formula: Formula) -> list[float] | None:
        """An assumption that is the same for every policy, for all steps at once; None if it has a fault."""
        cohort = self.run.cohort
        if formula not in cohort.by_step:
            steps = np.arange(cohort.length, dtype=float)
            years = steps // self.per_year
            known = {
                "year": years + 1,
                "duration": years,
                "month": steps * 12 // self.per_year + 1,
                "time": steps / self.per_year,
            }
            series = formula.sound_value(Scope(self.policies, known))
            cohort.by_step[formula] = None if series is None else np.broadcast_to(series, steps.shape).tolist()
        return cohort.by_step[formula]

    def rate(self, formula: Formula | None, line: str, *, from_issue: bool = False) -> Vector:
        """A rate of interest or growth, compounded over this step."""
        rate: Vector | None = self.yearly.get(line)
        if rate is None:
            rate = rate_per_step(self.value(formula, line, from_issue=from_issue), self.per_year)
            if self.traced and self.per_year > 1:
                self.note(f"{line}.monthly", rate)
            elif formula is None or formula.yearly:
                self.keep(line, rate)
        return rate

    def share(self, formula: Formula | None, line: str) -> Vector:
        """A yearly charge, divided among the steps."""
        share: Vector | None = self.yearly.get(line)
        if share is None:
            share = self.value(formula, line) / self.per_year
            if formula is None or formula.yearly:
                self.keep(line, share)
        return share

    def once_a_year(self, name: object, work_out: Callable[["Step"], T]) -> T:
        """Something that depends only on the policy year."""
        if name not in self.yearly:
            self.yearly[name] = work_out(self)
        return cast(T, self.yearly[name])
