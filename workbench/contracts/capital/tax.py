"""Tax, where a loss gets no relief until later profits can be set against it."""

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.calendar import LAST_STEP, PAST
from workbench.formulas.expressions import ZERO, Node, greater_of, lesser_of, when
from workbench.formulas.states import over_states
from workbench.formulas.steps import previous


def tax_on(lines: ContractLines, taxable: Node, rate: Node) -> Node:
    """Both are for each policy issued. Tax is assessed at the end of each policy year, and when the policy ends."""
    lines, limit = lines.table("Tax losses"), lines.settings.loss_limit
    which = f", {lines.subject}" if lines.subject else ""
    is_assessed = lines.ends_year | LAST_STEP
    if lines.product.ends_when:
        is_assessed |= over_states(lines.about("").ref("closing_in_force"), lines.states) <= 0
    meaning = "The profit since the last tax assessment. The first year includes any row at time 0."
    carried = lines.working("unassessed", when(is_assessed | PAST, ZERO, lines.ref("taxable")), lines.ref("taxable"))
    so_far = lines.money(
        "taxable", f"Taxable profit{which}", meaning, previous(carried) + taxable, lines.at_time_zero(taxable)
    )
    losses, gain = previous(lines.ref("losses")), greater_of(so_far, 0)
    meaning = "Earlier losses that are set against this year's profit."
    relief = lines.money(
        "relief", f"Loss relief{which}", meaning, when(is_assessed, lesser_of(losses, limit * gain), ZERO)
    )
    pool = losses - relief + when(is_assessed, greater_of(-so_far, 0), ZERO)
    lines.money("losses", f"Losses carried forward{which}", "The losses that have had no tax relief yet.", pool)
    tax = when(is_assessed, (gain - relief) * rate, ZERO)
    return lines.money("tax_paid", f"Tax paid{which}", "The tax paid per policy issued.", tax)
