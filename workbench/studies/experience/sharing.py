"""Shares the experience of a whole product among its policies, so that each gets a row like one that was typed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workbench.actuarial.vectors import Array, Integers, is_fractional
from workbench.engine.experience import Steps, Year
from workbench.engine.projection import projections
from workbench.engine.run import run
from workbench.model.experience import FIRST_STATE, IN_FORCE, OF_PREMIUM, PER_POLICY, Experience, Observed, ProductYear
from workbench.model.model import Inputs
from workbench.problems import Log
from workbench.studies.columns import as_priced, from_issue, only


@dataclass
class _Covered:
    """The policies that a row is about, and what is expected of each."""

    whole: ProductYear
    positions: Integers
    years: Integers
    numbers: Array  # in force at the start of the year
    chances: dict[str, Array] = field(default_factory=dict)  # of each way for the year to end


def shared_out(inputs: Inputs, wholes: Sequence[ProductYear]) -> Inputs:
    """Raises InputError if a row cannot be shared."""
    if not wholes:
        return inputs
    log, policies = Log(), inputs.policies
    covered = [_covered(inputs, whole, log) for whole in sorted(wholes, key=lambda whole: whole.row.year)]
    log.raise_problems(inputs.warnings)
    _expect(inputs, covered)
    rows = {(row.policy_row, row.year, row.start): row for row in inputs.experience.rows if row.policy_row}
    left: dict[tuple[int, int], float] = {}  # in the first state, by policy and year
    for one in covered:
        for row in _rows(inputs, one, left, log):
            if (first := rows.setdefault((row.policy_row, row.year, row.start), row)) is not row:
                name = policies.name(int(np.searchsorted(policies.rows, row.policy_row)))
                found = f"Row {first.cells['Year'].row} also gives year {row.year} of policy {name}."
                log.problem(
                    row.cells["Year"], found, "Give each year either by policy, or once for the whole product.", "twice"
                )
    log.raise_problems(inputs.warnings)
    general = (row for row in inputs.experience.rows if not row.policy_row)
    return replace(inputs, experience=Experience((*general, *rows.values())))


def rates_for_every_policy(inputs: Inputs) -> list[ProductYear]:
    """For a sheet that has only rates, make a row for each product and each year that the rates cover."""
    codes, wholes = inputs.policies.columns["product"].codes, {}
    for code, name in enumerate(inputs.products):
        longest = np.nan_to_num(inputs.policies["term"][codes == code], nan=np.inf).max(initial=0)
        for row in inputs.experience.rows:
            if row.product in ("", name) and row.year - 1 < longest - 1e-3:
                wholes[name, row.year] = ProductYear(replace(row, product=name, in_force=np.nan, rates={}, exits={}))
    return list(wholes.values())


def _covered(inputs: Inputs, whole: ProductYear, log: Log) -> _Covered:
    policies, row, product = inputs.policies, whole.row, inputs.products[whole.row.product]
    is_own = policies.columns["product"].codes == list(inputs.products).index(product.name)
    durations = policies["duration_in_force"] * whole.from_valuation
    for at in np.flatnonzero(is_own & is_fractional(durations))[:1].tolist():
        found = f"Policy {policies.name(at)} is part way through a policy year at the valuation date."
        log.problem(row.cells["Years from"], found, "Clear this cell, and give policy years under Year.")
    years = row.year + np.round(durations).astype(np.int64)
    positions = np.flatnonzero(
        is_own & (years - 1 > (row.years_in_state or 0) - 1e-3) & ~(years - 1 > policies["term"] - 1e-3)
    )
    return _Covered(whole, positions, years[positions], np.zeros(positions.size))


def _expect(inputs: Inputs, covered: list[_Covered]) -> None:
    """The numbers in force follow the profit basis. The exits follow the basis in 'Experience against'."""
    seen = [replace(one.whole.row, rates={}, exits=dict.fromkeys(one.whole.leaving, np.nan)) for one in covered]
    priced = replace(as_priced(run(inputs, irr=False)), experience=Experience((*inputs.experience.rows, *seen)))
    policies, per_year = priced.policies, priced.settings.steps_per_year
    are_past = [one.years - 1 < policies["duration_in_force"][one.positions] - 1e-6 for one in covered]
    for past, model in ((True, from_issue(priced)), (False, priced)):
        asked = [is_past == past for is_past in are_past]
        chosen = np.unique(np.concatenate([one.positions[own] for one, own in zip(covered, asked, strict=True)]))
        for projection in projections(only(model, chosen), None, priced.study_settings.expected_on):
            cohort, places = projection.cohort, np.full(len(policies), -1)
            places[chosen[cohort.positions]] = np.arange(len(cohort))
            realistic = projection.on(cohort.product.realistic_basis)
            in_force = realistic.by_state(realistic.contract.measures.in_force)
            steps = Steps(projection.observed(cohort.product.profit_basis, 1, realistic.held()))
            for one, own in zip(covered, asked, strict=True):
                at = places[one.positions]
                here = own & (at >= 0) & ((one.years - 1) * per_year < cohort.steps[at])
                for year in np.unique(one.years[here]).tolist():
                    which = here & (one.years == year)
                    stage = projection.contract.lines.stages.at_start_of(year, *one.whole.row.start)
                    chance = in_force[(year - 1) * per_year + 1, stage, at[which]]
                    one.numbers[which] = chance * policies["count"][one.positions[which]]
                    for name, ending in Year(steps, year, None, stage).expected.items():
                        if name != steps.names[stage]:
                            one.chances.setdefault(name, np.zeros(at.size))[which] = ending.chance[at[which]]


def _rows(inputs: Inputs, one: _Covered, left: dict[tuple[int, int], float], log: Log) -> list[Observed]:
    """Each policy has the same ratio of actual to expected, for the number in force and for each way of leaving."""
    whole, row, policies = one.whole, one.whole.row, inputs.policies.take(one.positions)
    places = list(zip(one.positions.tolist(), one.years.tolist(), strict=True))
    follows_on = not row.state and not inputs.products[row.product].returns_to_first_state
    before = np.array([left.get((at, year - 1), np.nan) if follows_on else np.nan for at, year in places])
    numbers = np.where(np.isnan(before), one.numbers, before)

    def refuse(column: str, found: str, advice: str) -> list[Observed]:
        log.problem(row.cells[column], found, advice)
        return []

    def scaled(name: str, weights: Array, total: float) -> Array:
        each = np.nan_to_num(policies["sum_assured"]) if name in whole.by_amount else 1.0
        return weights * (total / size) if (size := (weights * each).sum()) else 0 * weights

    if not numbers.any():
        found = f"No policy of '{row.product}' is expected to be in force{' in that state' * bool(row.state)} then."
        return refuse("Year", found, "Check the row against the product's policies.")
    if whole.by_amount and not (policies["sum_assured"] > 0).all():
        return refuse(
            "Product",
            "A policy has no Sum assured, so these amounts cannot be shared among the policies.",
            "Give numbers of policies instead.",
        )
    is_known = ~np.isnan(before) | (one.years == 1) | (np.abs(one.years - 1 - policies["duration_in_force"]) < 1e-6)
    if not np.isnan(row.in_force):
        numbers = scaled(IN_FORCE, numbers, row.in_force)
    elif (whole.leaving or whole.expenses is not None) and not is_known.all():
        return refuse("In force", "In force is blank, and the year before does not give it.", "Fill it in.")
    exits = {name: np.full(numbers.size, rate) for name, rate in row.exits.items()}
    for name, total in whole.leaving.items():
        expected = one.chances.get(name, 0 * numbers)
        leaving = scaled(name, numbers * expected if numbers @ expected else numbers, total)
        exits[name] = np.divide(leaving, numbers, out=0 * numbers, where=numbers > 0)
    for at in np.flatnonzero(sum(exits.values(), 0 * numbers) > 1 + 1e-9)[:1].tolist():
        found = (
            f"When the exits are shared in proportion to the expected exits, policy {policies.name(at)} gets more "
            "exits than its number in force."
        )
        return refuse("In force", found, "Check the row, or give this year by policy.")
    if follows_on:
        staying = np.maximum(1 - sum((one.chances | _general_exits(inputs, one) | exits).values(), 0 * numbers), 0)
        left |= zip(places, (numbers * staying).tolist(), strict=True)
    rates = dict(row.rates)
    if whole.expenses is not None and numbers.any():
        rates = {OF_PREMIUM: 0.0} | rates | {PER_POLICY: rates.get(PER_POLICY, 0.0) + whole.expenses / numbers.sum()}
    return [
        replace(
            row,
            policy_row=int(policies.rows[at]),
            year=int(one.years[at]),
            in_force=float(numbers[at]),
            rates=rates,
            exits={name: float(shares[at]) for name, shares in exits.items()},
        )
        for at in np.flatnonzero(numbers).tolist()
    ]


def _general_exits(inputs: Inputs, one: _Covered) -> dict[str, Array]:
    """The exit probabilities, where a row of rates for all policies has replaced those of the basis."""
    exits: dict[str, Array] = {}
    for year in np.unique(one.years).tolist():
        which = one.years == year
        for name, shares in inputs.experience.exits(
            inputs.policies.take(one.positions[which]), year, FIRST_STATE
        ).items():
            own = exits.setdefault(name, one.chances.get(name, 0 * one.numbers).copy())
            own[which] = np.where(np.isnan(shares), own[which], shares)
    return exits
