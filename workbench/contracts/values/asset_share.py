"""Asset shares: the recursion run forwards, on any actual experience, and shared among the survivors."""

from workbench.contracts.calendar import PAST
from workbench.contracts.contract import Contract
from workbench.contracts.values.outcomes import OutcomeCash
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, greater_of, lesser_of, ratio, when
from workbench.formulas.facts import START, STEP, Varies
from workbench.formulas.steps import Amount, Given, Solved, previous

_EACH_STEP = Varies.BY_POLICY | Varies.BY_STEP
SPENT = Given("spent", _EACH_STEP)  # the step's part of the actual expenses, per policy at the start of the year
_LARGEST = 1e13  # for the last ages of a whole life, when there is next to nobody to share among


def weight(outcome: int) -> Given:
    """The factor that turns the expected probability of an outcome into the actual one."""
    return Given(("weight", outcome), _EACH_STEP)


def asset_share(contract: Contract) -> Node:
    """The asset share with any fund, at each step's end, before maturity. Other states take their policy values."""
    lines, fund, cash = contract.timeline.lines.within("asset share"), contract.timeline.fund, contract.cash
    beyond_fund, current = lines.ref("beyond_fund"), Amount("current_asset_share")
    if any("asset_share" in row.formula.variables for row in lines.basis.lines if row.formula):
        seen = lines.working("seen", Solved(beyond_fund + lines.ref("funds")))
        timeline = contract.timeline_on(lines.basis, lines.scope, asset_share=seen)
        fund, cash = timeline.fund, contract.cash_flows(timeline)
    elif contract.product.pays_asset_share:
        seen = lines.working("seen", Solved(beyond_fund)) + fund
        cash = contract.cash_flows(contract.timeline.within(lines.scope, asset_share=seen))
    outcomes = OutcomeCash(lines, cash, expenses="actual")

    staying = when(lines.starts_year, ONE, previous(lines.ref("staying")))  # since the start of the year
    joins = STEP.equals(START) & (START > 0)
    opening = when(joins, current - previous(lines.working("all funds", fund)), previous(beyond_fund)) - ratio(
        SPENT, staying
    )
    values = contract.values("gross premium").closing if lines.states > 1 else BLANK
    weights = list(map(weight, range(len(outcomes.of_first_state))))
    chance, left, own = outcomes.among_survivors(lines.working("opening", opening), values, weights)
    lines.working("staying", staying * chance)
    in_force = lines.working("in_force", previous(lines.ref("in_force")) * chance, ONE)

    share = lines.working("shared_out", when(chance > 1e-9, ratio(left, chance), own))
    bounded = when(in_force < 1e-6, lesser_of(greater_of(share, -_LARGEST), _LARGEST), share)
    lines.working("beyond_fund", when(PAST, ZERO, bounded))
    return lines.working("asset_share", when(STEP.equals(START - 1), current, beyond_fund + fund))
