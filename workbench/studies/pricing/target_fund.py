"""The fund at the end of the term, as a target to price to."""

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.calendar import LAST_STEP
from workbench.contracts.contract import Contract
from workbench.engine.run import sums_over_steps
from workbench.formulas.expressions import ZERO, Node, when
from workbench.formulas.states import in_state
from workbench.model.model import Inputs
from workbench.problems import refusal
from workbench.studies.stress.assumptions import sold


def refuse_if_no_final_fund(inputs: Inputs) -> None:
    cell, policies = inputs.study_settings.cells["Target fund"], inputs.policies
    for product in (product for product in sold(inputs) if not product.has_any_fund or product.ends_when):
        found = f"'{product.name}' {'can end early, by its Ends when' if product.has_any_fund else 'has no fund'}."
        raise refusal(
            cell,
            found,
            "A Target fund needs a product with a fund that runs to its term. Choose such products with --product.",
        )
    for at in np.flatnonzero(np.isnan(policies["term"]))[:1].tolist():
        found = f"Policy {policies.name(at)} has no Term by which to reach the Target fund."
        raise refusal(policies.cell(at, "term"), found, "Fill it in.")
    for product in (product for product in sold(inputs) if product.states):
        later = policies.columns["current_state"].by_text({product.states[0].key: 0.0}, 1.0) == 1
        for at in np.flatnonzero(later & (policies.columns["product"].all_texts() == product.name))[:1].tolist():
            found = f"Policy {policies.name(at)} is no longer in its first state."
            raise refusal(
                policies.cell(at, "current_state"),
                found,
                "A Target fund can be used only for a policy that stays in its first state.",
            )


def _final_fund(contract: Contract) -> list[Node]:
    return [when(LAST_STEP, in_state(contract.timeline.fund, 0), ZERO)]


def final_funds(inputs: Inputs) -> Array:
    """The total of each policy's funds, on the profit basis, if it stays in force."""
    return np.ravel(sums_over_steps(inputs, _final_fund))
