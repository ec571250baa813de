"""The engine's front door: the lines of a contract, for some policies, as arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

import numpy as np

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.calendar import OPENING_STATE
from workbench.contracts.contract import ASSET_SHARE, RESERVE, RESERVE_AT_ISSUE, Contract, contract_of, on_basis
from workbench.contracts.payments.premiums import PREMIUM
from workbench.engine import solvers
from workbench.engine.cohort import Cohort, cohorts
from workbench.engine.experience import as_observed, asset_shares
from workbench.engine.readers.arrays import Arrays
from workbench.engine.readers.axes import Value
from workbench.engine.readers.faults import report_assumptions, report_guards
from workbench.formulas.expressions import Node, when
from workbench.formulas.facts import RUNNING, START, STEPS, Fact
from workbench.formulas.formula import Formula
from workbench.formulas.names import CALENDAR, IMPROVING
from workbench.formulas.scheduler import uses
from workbench.formulas.steps import Given, Ref, at_step
from workbench.model.bases import Basis
from workbench.model.model import Inputs
from workbench.problems import Log


class Projection:
    """A cohort on its product's profit basis. A line is calculated when it is first asked for.

    A value that cannot be found is taken as zero so that the search for others can go on. No figure can be trusted
    until `report` has found no problem; only a trial, whose faults do not matter, goes without that.
    """

    def __init__(self, cohort: Cohort, given: Mapping[Given, Value] | None = None, *, as_issued: bool = False) -> None:
        self.cohort, self.as_issued = cohort, as_issued  # as issued: what a policy has really built up is left aside
        self.given: dict[Given, Value] = {PREMIUM: cohort.policies["premium"], **(given or {})}
        self.contract: Contract = contract_of(cohort.product, cohort.settings, reserves_are_given=RESERVE in self.given)
        self.starts: Integers = cohort.starts
        if as_issued and cohort.starts.any():
            self.starts = 0 * cohort.starts
        self.log = Log()  # of its solvers
        self.inner: list[tuple[Projection, bool]] = []  # that it rests on, and whether each is on an outside basis
        self._derived: dict[Given, Value] = {}
        self._facts: dict[Fact, Value] = {}
        per_year = cohort.settings.steps_per_year
        self.arrays = Arrays(self.contract.schedule, cohort.policies, cohort.length, per_year, self.supplied)

    def supplied(self, node: Fact | Given) -> Value:
        if isinstance(node, Fact):
            return self._fact(node)
        if node in self.given:
            return self.given[node]
        if node not in self._derived:
            self._derived |= {node: asset_shares(self)} if node == ASSET_SHARE else solvers.net_premiums(self, node)
        return self._derived[node]

    def _fact(self, fact: Fact) -> Value:
        if fact not in self._facts:
            cohort = self.cohort
            known = {STEPS: cohort.steps, START: self.starts, **{Fact(who): y for who, y in cohort.final_years.items()}}
            if fact == OPENING_STATE:
                states = np.arange(self.contract.lines.states)[:, None]
                self._facts[fact] = (states == (0 if self.as_issued else cohort.opening_states)).astype(float)
            elif (own := known.get(fact)) is None:
                self._facts[fact] = np.inf  # with no final year, death is never certain
            else:
                self._facts[fact] = float(own[0]) if (own == own[0]).all() else own.astype(float)
        return self._facts[fact]

    def with_given(self, given: Mapping[Given, Value]) -> Self:
        """The same with other figures given. The lines that do not depend on them are not recalculated."""
        other = type(self)(self.cohort, {**self.given, **given}, as_issued=self.as_issued)
        other._derived = {} if PREMIUM in given else dict(self._derived)
        other.inner = [] if PREMIUM in given else list(self.inner)
        changed, schedule = {*given, *(self._derived if PREMIUM in given else ())}, self.contract.schedule
        other.arrays.known = {k: v for k, v in self.arrays.known.items() if not schedule.pass_of(k).givens & changed}
        other.arrays.doubtful = dict(self.arrays.doubtful)
        return other

    def on(self, basis: Basis, given: Mapping[Given, Value] | None = None) -> Self:
        """The same policies and premiums on another basis."""
        cohort = self.cohort.on(on_basis(self.cohort.product, basis))
        return type(self)(cohort, {PREMIUM: self.given[PREMIUM], **(given or {})}, as_issued=self.as_issued)

    def from_issue(self) -> Self:
        return type(self)(self.cohort, {PREMIUM: self.given[PREMIUM]}, as_issued=True)

    def observed(self, basis: Basis, before: float = np.inf, given: Mapping[Given, Value] | None = None) -> Self:
        """On a basis as Experience has seen it, with the returns that were earned `before` a policy year."""
        seen = as_observed(self.cohort.experience, self.cohort.product, basis, before)
        other, final_years = self.on(seen, given), self.cohort.final_years
        aliases = {(seen, who): years for (own, who), years in final_years.items() if own is basis}
        other.cohort.final_years = final_years | aliases
        return other

    def held(self) -> dict[Given, Value]:
        """Its reserves and asset shares, for a projection on another basis whose benefits are to see them."""
        reserve = self.contract.reserve
        given = {RESERVE: self.value(reserve), RESERVE_AT_ISSUE: self.value(reserve, at_issue=True)}
        return given | ({ASSET_SHARE: self.supplied(ASSET_SHARE)} if self.cohort.product.pays_asset_share else {})

    def work_out(self, *nodes: Node) -> None:
        """Says beforehand all that will be asked for, so that a large run need not hold the other lines."""
        schedule, guards = self.contract.schedule, self.contract.lines.guards
        wanted = [used.key for node in nodes for used, _ in uses(node) if isinstance(used, Ref)]
        needed = {key for one in schedule.passes(wanted, {}) for key in one.keys}
        with np.errstate(all="ignore"):
            self.arrays.work_out([*wanted, *(key for key in guards if key in needed)])

    def value(self, node: Node, *, at_issue: bool = False) -> Value:
        with np.errstate(all="ignore"):
            return self.arrays.evaluate(node, None) if at_issue else self.arrays.evaluate(node)

    def all_rows(self, node: Node) -> Array:
        """As `by_state`, but a figure that all states or all policies share is held once."""
        with np.errstate(all="ignore"):
            return self.arrays.rows(node)[: self.cohort.length + 1]

    def by_state(self, node: Node) -> Array:
        """By time, state and policy: a row for issue, and one for each step."""
        rows = self.all_rows(node)
        return np.broadcast_to(rows, (len(rows), self.contract.lines.states, len(self.cohort)))

    def rows(self, node: Node) -> Array:
        """By time and policy, in the first state. The rows after a policy's term mean nothing."""
        return self.by_state(node)[:, 0]

    def per_policy(self, node: Node) -> Array:
        """Of a figure that is the same in every step."""
        return np.full(len(self.cohort), np.ravel(self.value(node)), dtype=float)

    def at_premiums(self, node: Node, premiums: tuple[float, ...]) -> list[Array]:
        """As `per_policy`, at each of some trial premiums."""
        latest, figures = self, []
        for premium in premiums:
            latest = latest.with_given({PREMIUM: premium})
            figures.append(latest.per_policy(node))
        self.inner.append((latest, False))
        return figures

    def at_valuation(self, closing: Node) -> Array:
        """A closing figure at each policy's valuation date, in its state then."""
        states = self.cohort.opening_states
        rows = np.array(self.value(at_step(closing, START - 1)), ndmin=4)[0, 0]
        return np.broadcast_to(rows, (self.contract.lines.states, states.size))[states, np.arange(states.size)]

    def over_steps(self, node: Node) -> Array:
        """For each policy, the total over its term."""
        rows = self.all_rows(when(RUNNING, node))[:, 0]
        # numpy adds one column in another order than it adds several, which would show in the last digit.
        return np.full(len(self.cohort), rows.sum(axis=0) if rows.shape[1] > 1 else rows.cumsum()[-1], dtype=float)

    def by_step(self, rows: Array) -> Array:
        """Figures by step and policy, as a value to give to the lines."""
        whole = np.zeros((self.arrays.years * self.arrays.per_year, len(self.cohort)))
        whole[: len(rows)] = rows
        return whole.reshape(self.arrays.years, self.arrays.per_year, 1, -1)

    def report(self, log: Log, *, is_aside: bool = False) -> None:
        """Logs the faults of what has been calculated so far."""
        with np.errstate(all="ignore"):
            report_assumptions(self.arrays, log, partial(matters, is_aside=is_aside))
            report_guards(self.arrays, self.contract.lines.guards, log, warnings=not is_aside)
        for inner, aside in self.inner:
            inner.report(log, is_aside=is_aside or aside)
        log.absorb(self.log)


def matters(formula: Formula, *, is_aside: bool) -> bool:
    """In a projection that `is_aside` from the policy's own, only a fault that depends on the calendar is a
    real one.
    """
    return not is_aside or formula.variables <= CALENDAR | IMPROVING


P = TypeVar("P", bound=Projection)


def priced(projection: P, log: Log) -> P:
    """At the premiums that were typed, or else at those that equivalence gives."""
    if not projection.cohort.solves_premium:
        return projection
    solved = solvers.equivalence_premiums(projection, log)
    return projection.with_given({PREMIUM: solvers.as_charged(projection, solved, log)})


def with_role(inputs: Inputs, role: str) -> Inputs:
    """The model whose profit basis is the one with this role, such as "pricing_basis"."""
    products = {
        name: on_basis(product, getattr(product, role), product.pays_asset_share or bool(inputs.experience.rows))
        for name, product in inputs.products.items()
    }
    return replace(inputs, products=products)


def projections(
    inputs: Inputs, log: Log | None, role: str = "profit_basis", *, lasting: str = ""
) -> Iterator[Projection]:
    """Of all a model's policies, some at a time. Each one's faults are logged when the next is asked for.

    A trial has no log. A whole-life policy is also projected for as long as the basis with the role `lasting` needs.
    """
    for chunk in cohorts(with_role(inputs, role), log or Log(), lasting=lasting):
        for cohort in chunk.cohort().blocks():
            yield (projection := Projection(cohort))
            if log:
                projection.report(log)


def projection_of(inputs: Inputs, log: Log, role: str = "profit_basis") -> Projection:
    """Of a model's one policy. Its faults are logged by `report`."""
    (chunk,) = cohorts(with_role(inputs, role), log)
    return Projection(chunk.cohort())
