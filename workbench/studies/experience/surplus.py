"""The surplus of each row of Experience. Expected figures are replaced by actual ones, one source at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.engine.experience import Steps, Year
from workbench.engine.projection import Projection, projections
from workbench.model.experience import (
    COLUMN_OF,
    EXPENSES,
    OF_PREMIUM,
    PER_POLICY,
    RETURNS,
    Observed,
    Start,
    column_of_state,
)
from workbench.model.model import Inputs
from workbench.model.sheets import LAPSED, VOLUNTARY_EXITS
from workbench.model.study_sheets import OF_STATES
from workbench.problems import Log
from workbench.studies.columns import from_issue, has_built_up, only


@dataclass(frozen=True)
class Analysed:
    """A row of Experience, per policy in force at the start of its year."""

    row: Observed
    policy: str
    product: str
    closing_reserve: float
    deaths: dict[str, tuple[float, float, float]]  # by kind of event: the strain at risk, expected and actual shares
    moves: dict[str, tuple[float, float, float]]  # the same, by the state in which the year ends
    # On the basis, and then as each source in turn becomes actual: the surplus, the share that stays, and 1 + interest.
    stages: Array
    as_expected: tuple[str, ...]  # the sources for which nothing is given


def sources_in_order(inputs: Inputs) -> tuple[str, ...]:
    """Transitions are a source only where a policy with experience has states of the user's own."""
    rows, codes = [row.policy_row for row in inputs.experience.rows], inputs.policies.columns["product"].codes
    has_states = np.array([product.has_own_states for product in inputs.products.values()])
    has_moves = has_states[codes[np.isin(inputs.policies.rows, rows)]].any()
    return tuple(source for source in inputs.study_settings.surplus_order if has_moves or source != OF_STATES)


def analyse(priced: Inputs, log: Log) -> list[Analysed]:
    policies, analysed, order = priced.policies, list[Analysed](), sources_in_order(priced)
    rows = [row for row in priced.experience.rows if row.policy_row]
    places = np.searchsorted(policies.rows, [row.policy_row for row in rows])
    is_past = np.array([row.year - 1 for row in rows]) < policies["duration_in_force"][places] - 1e-6
    for at in places[is_past & has_built_up(priced)[places]][:1].tolist():
        doubt = f"Policy {policies.name(at)} has experience from before its valuation date."
        log.warn(policies.cell(at, "duration_in_force"), doubt, "For those years it is projected from issue.")
    for chosen, model in ((is_past, from_issue(priced)), (~is_past, priced)):
        for projection in projections(only(model, np.unique(places[chosen])), log, priced.study_settings.expected_on):
            analysed += _of_policies(projection, list(compress(rows, chosen)), order, log)
    analysed.sort(key=lambda one: (one.row.policy_row, one.row.state, one.row.year, one.row.years_in_state or 0))
    for number, one in enumerate(analysed):
        if np.isnan(one.row.in_force):
            left = analysed[number - 1].row.in_force * analysed[number - 1].stages[-1, 1]
            analysed[number] = replace(one, row=replace(one.row, in_force=left))
    return analysed


def _of_policies(
    projection: Projection, rows: Sequence[Observed], order: Sequence[str], log: Log
) -> Iterator[Analysed]:
    cohort, product = projection.cohort, projection.cohort.product
    places = {row: place for place, row in enumerate(cohort.policies.rows.tolist())}
    wanted: dict[tuple[int, Start], list[tuple[Observed, int]]] = {}
    for row in (row for row in rows if row.policy_row in places):
        if (row.year - 1) * cohort.settings.steps_per_year >= cohort.steps[places[row.policy_row]]:
            log.problem(
                row.cells["Year"], f"By year {row.year}, no life is expected to be alive.", "Count policy years from 1."
            )
        else:
            wanted.setdefault((row.year, row.start), []).append((row, places[row.policy_row]))
    realistic = projection.on(product.realistic_basis)
    held = None if product.reserves == "none" else realistic.by_state(realistic.contract.reserve)
    given = realistic.held()
    realistic.report(log)

    @cache
    def with_returns(before: float) -> Steps:
        """A projection on the basis, but with the actual returns that were earned before a policy year."""
        steps = Steps(projection.observed(product.profit_basis, before, given))
        projection.inner.append((steps.projection, False))
        return steps

    for (year, start), pairs in wanted.items():
        # A year opens with the fund that was really built up.
        expected, earned = with_returns(year if product.has_fund or product.own_rules else 1), with_returns(math.inf)
        origin = projection.contract.lines.stages.at_start_of(year, *start)
        yield from _of_year([Year(steps, year, held, origin) for steps in (expected, earned)], pairs, order, log)


def _of_year(years: list[Year], rows: list[tuple[Observed, int]], order: Sequence[str], log: Log) -> Iterator[Analysed]:
    """`years` is the year as it was expected, and with the returns that were earned in it."""
    basis, first = years[0], rows[0][0]
    cohort, experience = basis.steps.projection.cohort, basis.steps.projection.cohort.experience
    rates, exits = (given(cohort.policies, first.year, first.start) for given in (experience.rates, experience.exits))
    states = {state.key for state in cohort.product.states if cohort.product.has_own_states} - {
        *LAPSED,
        *VOLUNTARY_EXITS,
    }
    source_of = dict.fromkeys(states, OF_STATES) | dict.fromkeys(COLUMN_OF, "mortality")
    parts: dict[str, dict[str, Array]] = {"mortality": {}, "surrenders": {}, OF_STATES: {}}
    for name, share in exits.items():
        parts[source_of.get(name, "surrenders")][name] = share
    stages = []
    for actual in (order[:count] for count in range(len(order) + 1)):
        year = years["interest" in actual]
        outcomes = year.with_expenses(rates) if "expenses" in actual else year.expected
        chances = year.chances({name: share for source in actual for name, share in parts.get(source, {}).items()})
        surplus = sum(chances[name] * outcome.gain for name, outcome in outcomes.items())
        stages.append([surplus, chances[year.stay], year.growth])
    actual_chances, staying = basis.chances(exits), basis.expected[basis.stay]
    given = {"interest": RETURNS, "expenses": EXPENSES} | parts
    by_policy = np.array(stages)
    for row, at in rows:
        own_exits = {name: share[at] for name, share in exits.items()}
        _check(row, at, basis, own_exits, actual_chances[basis.stay][at], log)
        deaths, moves = (
            {
                name: (staying.gain[at] - outcome.gain[at], outcome.chance[at], actual_chances[name][at])
                for name, outcome in basis.expected.items()
                if source_of.get(name) == source and name != basis.stay
            }
            for source in ("mortality", OF_STATES)
        )
        known = {name for name, figures in (rates | exits).items() if not np.isnan(figures[at])}
        as_expected = tuple(source for source in order if not known & set(given[source]))
        as_expected = tuple(source for source in as_expected if moves or source != OF_STATES)
        reserve = 0.0 if basis.held is None else float(basis.held[basis.rows[-1], basis.last_stage, at])
        policy, product = cohort.policies.name(at), cohort.product.name
        yield Analysed(row, policy, product, reserve, deaths, moves, by_policy[..., at], as_expected)


def _check(row: Observed, at: int, year: Year, exits: dict[str, float], staying: float, log: Log) -> None:
    for name, share in (exits | {year.stay: staying - 1e-9}).items():
        if share > 0 and not (name in year.expected and year.expected[name].chance[at] > 0):
            column = COLUMN_OF.get(name, name.replace("_", " ").capitalize())
            reason = "nobody survives this year" if name == year.stay else f"there can be no {column.lower()} here"
            if name in row.states:
                column, reason = column_of_state(name), f"no policy can end this year in '{name.replace('_', ' ')}'"
            cell = row.cells.get(column) or row.cells["Deaths" if name == year.stay else "Surrenders"]
            log.problem(cell, f"On the basis, {reason}.", "Check the row against the basis and the product.")
    if np.nansum(list(exits.values())) > 1 + 1e-9:
        found = "With the Death rate that is given for all policies, there are more exits than policies in force."
        log.problem(row.cells["In force"], found, "Give Deaths.")
    expected, spent = year.expenses[:, at].sum(), row.rates.get(PER_POLICY, 0.0)
    if expected and spent and not row.rates[OF_PREMIUM] and not 0.05 < spent / expected < 20:
        reason = f"Actual expenses are {spent:,.2f} per policy, but expected expenses are {expected:,.2f}."
        advice = "Use Expenses for the row's total, and Expenses per policy for the amount for one policy."
        log.warn(row.cells["Expenses"], reason, advice, "shared expenses" if row.is_shared else None)
