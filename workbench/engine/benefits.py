"""The lump sums that a step can pay."""

import numpy as np

from workbench.actuarial.vectors import Mask, Vector, least
from workbench.engine.step import Step
from workbench.model.bases import MATURITY
from workbench.model.expressions import element
from workbench.model.formula import Formula
from workbench.model.products import State

# The part of a step for which a claim's money is gone, and so earns no interest.
_PAID_EARLY = {"end of step": 0.0, "immediately": 0.5, "start of step": 1.0}


def accumulation(step: Step, interest: Vector) -> Vector:
    """Interest from when an exit during the step is paid, to its end."""
    early = _PAID_EARLY[step.product.claims_paid]
    return (1 + interest) ** early if early else 1.0


def maturity_benefit(step: Step, state: State | None = None) -> Vector:
    """What is paid to the policies whose term ends with this step; nil for the others."""
    maturing = step.maturing & ~np.isnan(step.policies["term"])
    formula, line = step.product.benefits.get(MATURITY), f"{MATURITY}.benefit"
    if state:
        formula, line = state.maturity_benefit or formula, f"{state.key}.{line}"
    benefit = step.known["fund"]
    if formula:
        benefit = step.value(formula, line, 0.0, lambda: maturing, {"bonuses": step.closing_bonuses})
    return np.where(maturing, benefit, 0.0)


def benefit_on_exit(step: Step, formula: Formula, line: str, probability: Vector) -> Vector:
    checked = formula in step.yearly and (formula, "checked") in step.yearly
    benefit = step.value(formula, line, needed=lambda: np.greater(probability, 0))
    if not step.run.is_trial and not checked:
        step.yearly[formula, "checked"] = True
        if least(benefit) < -1e-9:
            _warn_if_negative(
                step, formula, benefit, np.less(benefit, -1e-9) & np.greater(probability, 0) & step.counts
            )
    return benefit


def _warn_if_negative(step: Step, formula: Formula, benefit: Vector, negative: Mask) -> None:
    if negative.any():
        index = int(negative.argmax())
        found = (
            f"{formula.field.name} is negative for policy {step.policies.name(index)} in year {step.year}, "
            f"so the insurer is paid: '{formula.text}' comes to {element(benefit, index):,.6g}."
        )
        step.run.cohort.log.warn(
            formula.cell, found, "Check that its rates are percentages; to stop it at nil, use MAX(0, ...).", "negative"
        )
