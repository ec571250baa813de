"""Whether each policy's terms make sense together, and for its product."""

import numpy as np

from workbench.actuarial.vectors import Mask, is_fractional
from workbench.contracts.states.stages import Stages
from workbench.formulas.names import YEARS_IN_STATE
from workbench.formulas.policies import Policies
from workbench.model.model import Settings
from workbench.model.products import Product
from workbench.problems import Log

MOST_LISTED = 50


class PolicyRows:
    """The policies so far, and which of them are sound."""

    def __init__(self, policies: Policies, log: Log) -> None:
        self.policies, self.log = policies, log
        self.sound = np.ones(len(policies), dtype=bool)

    def refuse(self, faulty: Mask, column: str, found: str, advice: str) -> None:
        """Log a problem for each faulty policy; `{}` in `found` stands for what its cell holds."""
        listed = np.flatnonzero(faulty)
        for index in listed[:MOST_LISTED].tolist():
            shown = found.replace("{}", self.policies.columns[column].text(index))
            if listed.size > MOST_LISTED and index == listed[MOST_LISTED - 1]:
                shown += f" The same applies to {listed.size - MOST_LISTED:,} more below."
            self.log.problem(self.policies.cell(index, column), shown, advice, about="cell")
        self.sound &= ~faulty


def check_in_force(rows: PolicyRows, products: list[Product]) -> None:
    policies = rows.policies
    in_force = policies["duration_in_force"] > 1e-3
    ended = policies["duration_in_force"] > policies["term"] - 1e-3
    advice = "Remove the row, or exclude such rows with Only where in Settings."
    rows.refuse(ended & in_force, "duration_in_force", "Duration in force is {}, so the policy term has ended.", advice)
    typed_nil = (policies.columns["duration_in_force"].codes >= 0) & (np.abs(policies["duration_in_force"]) <= 1e-3)
    if in_force.any() and typed_nil.any():
        found = f"{typed_nil.sum():,} of the policies have a Duration in force of 0, and so are new business."
        rows.log.warn(
            policies.cell(int(typed_nil.argmax()), "duration_in_force"), found, "Initial expenses are charged on them."
        )
    has_bonuses = [not p.has_fund and p.uses("bonuses", p.profit_basis) for p in products]
    pays_it = np.array([*(p.pays_asset_share for p in products), False])[policies.columns["product"].codes]
    given = policies.columns["current_asset_share"].codes >= 0
    found = "Current asset share is blank, for a policy in force whose benefits use it."
    rows.refuse(in_force & pays_it & ~given & rows.sound, "current_asset_share", found, "Fill it in.")
    stray = given & ~in_force & (policies["current_asset_share"] != 0) & rows.sound
    rows.refuse(
        stray,
        "current_asset_share",
        "Current asset share is {}, but the policy is new business.",
        "Give a Duration in force.",
    )
    for name, built_up in (("current_fund", [p.has_fund for p in products]), ("accrued_bonuses", has_bonuses)):
        column, applies = policies.columns[name], np.array([*built_up, False])[policies.columns["product"].codes]
        blank = in_force & applies & (column.codes < 0) & rows.sound
        rows.refuse(blank, name, f"{column.name} is blank for a policy in force.", "Fill it in; type 0 for zero.")
        opens = [any(name in row.built_up_columns for row in p.profit_basis.lines) for p in products]
        is_read = (in_force & applies) | np.array([*opens, False])[policies.columns["product"].codes]
        stray = (column.numbers > 0) & ~is_read & rows.sound
        advice = "It needs a Duration in force, and a product that accumulates this amount."
        rows.refuse(stray, name, f"{column.name} is {{}}, but this policy cannot have any.", advice)


def check_states(rows: PolicyRows, product: Product, held: Mask, settings: Settings) -> None:
    policies = rows.policies
    second, state, years = (policies.columns[name] for name in ("entry_age_2", "current_state", "years_in_state"))
    if product.has_two_lives:
        rows.refuse(
            held & (second.codes < 0),
            "entry_age_2",
            "Entry age 2 is blank, but the product is on two lives.",
            "Fill it in.",
        )
    elif second.position and (stray := held & (second.codes >= 0)).any():
        found = f"Entry age 2 is given, but '{product.name}' is on a single life."
        rows.log.warn(policies.cell(int(stray.argmax()), "entry_age_2"), found, "See Lives in Products.")
    if not state.position:
        return
    states = list(product.states_in_force) or ["alive"]
    number = state.by_text({name: float(place) for place, name in enumerate(states)}, otherwise=-1.0)
    advice = f"For '{product.name}' use one of: {', '.join(name.replace('_', ' ') for name in states)}."
    rows.refuse(
        held & (number < 0),
        "current_state",
        "Current state is '{}', which is not a state in which a policy is in force.",
        advice,
    )
    moved, duration = held & (number > 0), policies["duration_in_force"]
    advice = "A new policy starts in the first state. Give a Duration in force."
    rows.refuse(moved & (duration < 1e-3), "current_state", "Current state is '{}'.", advice)
    longer = held & (years.numbers > np.maximum(duration, 0) + 1e-3)
    rows.refuse(longer, "years_in_state", "Years in state is {}, more than the Duration in force.", "Correct it.")
    if product.states:
        stages = Stages(product, settings.steps_per_year)
        needs = moved & np.isin(number, [n for n, name in enumerate(states) if _needs_years(stages, name)])
        found = "Years in state is blank, and the payments in this state depend on it."
        rows.refuse(needs & (years.codes < 0), "years_in_state", found, "Fill it in.")
        found = "Years in state is {}, but the policy started in another state."
        since_issue = needs & ~longer & (years.numbers > duration - 1e-3)
        rows.refuse(since_issue, "years_in_state", found, "Make it less than the Duration in force.")
        over = needs & rows.sound
        over[over] = stages.at_valuation(policies.take(over)) < 0
        rows.refuse(over, "years_in_state", "Years in state is {}, so nothing is left to pay.", "Remove the policy.")


def _needs_years(stages: Stages, name: str) -> bool:
    """A paid-up policy's fund is given, so only its premiums paid can still depend on when it stopped."""
    state, formulas = stages.states[name], stages.product.formulas_on_every_basis
    if not state.remembers or state.deferred_period or state.times_death:
        return stages.depends_on_past(name)
    names = {YEARS_IN_STATE, *["premiums_paid"] * state.stops_premiums}
    return any(formula.variables & names for formula in formulas)


def check_terms(rows: PolicyRows, settings: Settings) -> None:
    policies = rows.policies
    for name in ("term", "premium_term", "duration_in_force"):
        column = policies.columns[name]
        steps = column.numbers * settings.steps_per_year
        broken = is_fractional(steps) & (column.codes >= 0)
        advice = "Give a whole number of months." if settings.step == "monthly" else "Set Step to monthly."
        rows.refuse(broken, name, f"{column.name} is {{}}, not a whole number of {settings.step} steps.", advice)
    rows.refuse(policies["term"] < 1e-3, "term", "Term is {}.", "It must be above zero, or blank for whole life.")
    longer = policies["premium_term"] > policies["term"] + 1e-3
    rows.refuse(longer, "premium_term", "Premium term is {}, longer than the term.", "Shorten it, or clear it.")
    unpaid = (policies["premium_term"] < 1e-3) & (policies["premium"] != 0) & rows.sound
    advice = "For one premium, type 1 or make the product's Premium frequency single."
    rows.refuse(unpaid, "premium_term", "Premium term is {}, so no premium would be paid.", advice)
    age = policies["entry_age"] + policies["duration_in_force"]
    too_old = np.isnan(policies["term"]) & (age > settings.limiting_age) & rows.sound
    rows.refuse(too_old, "entry_age", "Entry age is {}, past the Limiting age.", "Raise the Limiting age in Settings.")
