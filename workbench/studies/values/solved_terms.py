"""An alteration that solves for its term, or for its premium term. Every whole number of steps is tried."""

from dataclasses import replace
from typing import Any

import numpy as np

from workbench.engine.projection import projection_of
from workbench.formulas.names import key
from workbench.model.model import Inputs
from workbench.model.sheets import POLICIES
from workbench.model.study_settings import Alteration
from workbench.problems import Log, refusal
from workbench.studies.columns import only, policy_column
from workbench.studies.pricing.unknowns import without_rounding
from workbench.studies.values.valuation import opening_values

_FOR_LIFE = 200.0  # years


def solved_term(alteration: Alteration, inputs: Inputs) -> str:
    """The column of Policies, if what is solved for is `term` or `premium_term`."""
    declared = POLICIES.find(key(alteration.solve_for).removeprefix("new_"))
    is_term = declared and declared.key in ("term", "premium_term") and not policy_column(alteration.solve_for, inputs)
    return declared.key if declared and is_term else ""


def at_its_longest(alteration: Alteration, inputs: Inputs) -> Alteration:
    """The policy with the longest possible value of any term that is solved for."""
    if not (column := solved_term(alteration, inputs)):
        return alteration
    if getattr(alteration, column) is not None:
        found = f"{alteration.solve_for} is both given and solved for."
        raise refusal(alteration.cells["Solve for"], found, "Leave it blank.")
    if column == "term":
        return replace(alteration, term=0.0)
    left = inputs.policies["term"][0] - alteration.year if alteration.term is None else alteration.term
    return replace(alteration, premium_term=float(left) if left > 0 else _FOR_LIFE)


def solve_term(inputs: Inputs, alteration: Alteration, cash: float, log: Log, *, is_premium: bool) -> dict[str, Any]:
    """`inputs` holds the policy on its longest terms. `is_premium` says that the cash is already counted."""
    column, per_year = solved_term(alteration, inputs), inputs.settings.steps_per_year
    cohort = projection_of(inputs, Log(), "pricing_basis").cohort
    start, noun = int(cohort.starts[0]), column.replace("_", " ")
    if column == "term":
        paying = 0 if is_premium else round((alteration.premium_term or 0) * per_year)
        ends = np.arange(start + max(paying, 1), cohort.length + 1)
    else:  # each end takes in one more premium
        ends = np.arange(start, cohort.length + 1)
        ends = ends[(ends % (per_year // cohort.product.premiums_per_year) == 0) | (ends == cohort.length)]
    trials = only(inputs, np.zeros(ends.size, dtype=np.int64))
    trials = replace(trials, policies=trials.policies.with_numbers(column, ends / per_year))
    values = opening_values(trials, "pricing_basis", None)
    spare = without_rounding((0.0 if is_premium else cash) - values, np.abs(values) + abs(cash))
    pairs = [(at, at) for at in np.flatnonzero(spare == 0).tolist()]
    pairs += [(at, at + 1) for at in np.flatnonzero(spare[:-1] * spare[1:] < 0).tolist()]
    years = (ends - start) / per_year
    checked = np.array(min(pairs)) if pairs else np.arange(ends.size)[-1:]  # such as for an age beyond a table
    opening_values(only(trials, checked), "pricing_basis", log)
    if len(pairs) != 1:
        several = f"several do, starting from {years[min(pairs)[0]]:g} years" if pairs else ""
        why = several or f"each is worth {'less' if (spare > 0).all() else 'more'}"
        found = f"No single {noun} matches the cash value of {cash:,.2f}: {why}."
        log.consequence(alteration.cells["Solve for"], found, "Check the new terms.")
        return {}
    ((shorter, longer),) = pairs
    share = spare[shorter] / (spare[shorter] - spare[longer]) if longer > shorter else 0.0
    affordable = shorter if spare[shorter] >= 0 else longer
    solved = years[shorter] + share * (years[longer] - years[shorter])
    row = {"solved_for": f"{noun.capitalize()}, in years from the alteration", "solved": solved}
    return row | {"whole_term": years[affordable], "left_over": spare[affordable]}
