"""The reserve at one time, from the policy's actual accumulated values at that time.

The usual reserve projects its own fund from the valuation date, on the reserving basis. This one takes over the profit
basis's funds, bonuses and lines at the end of one step, and projects only the future on the reserving basis.
"""

from workbench.contracts.contract import Contract
from workbench.contracts.reserves import seeing_themselves
from workbench.formulas.expressions import ZERO, Node, when
from workbench.formulas.facts import STEP
from workbench.formulas.states import in_state
from workbench.formulas.steps import Amount

METHODS = ("gross premium", "zeroised")
REVALUED_AT = "(revalued at)"  # a Policies column that no user can have: the step at whose end the reserve is wanted


def revalued(contract: Contract) -> list[Node]:
    """For each stage: the closing policy value in that one step, and zero in the others."""
    product, step = contract.product, Amount(REVALUED_AT)
    assert isinstance(product.reserves, str)
    timeline = contract.timeline_on(product.reserving_basis, "revalued", takes_over=STEP.equals(step + 1))
    values = seeing_themselves(timeline, product.reserves)
    return [when(STEP.equals(step), in_state(values.closing, stage), ZERO) for stage in range(contract.lines.states)]
