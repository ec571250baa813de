"""Policy values of a single life: retrospective, split into savings and risk, and between two steps."""

from dataclasses import replace

from workbench.contracts.account import transfers
from workbench.contracts.contract import Contract
from workbench.contracts.decrements.rates import for_each_row
from workbench.contracts.reserves import PolicyValues
from workbench.contracts.states.stages import STAY
from workbench.contracts.states.transitions import Transition
from workbench.contracts.values.outcomes import OutcomeCash
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, ratio, total, when
from workbench.formulas.lookups.curves import Exactly, exactly
from workbench.formulas.states import in_state
from workbench.formulas.steps import previous
from workbench.model.bases import ANNUITY, DEATH, row_for
from workbench.model.products import ALIVE


def retrospective(contract: Contract, values: PolicyValues) -> Node:
    """Accumulated income less outgo for each survivor, at the end of each step."""
    lines = values.lines
    outcomes = OutcomeCash(lines, values.cash, values.premium)
    survivors = outcomes.among_survivors(previous(lines.ref("retrospective")), values.closing)
    return lines.working("retrospective", ratio(survivors.left, survivors.chance))


def premium_split(values: PolicyValues) -> dict[str, Node]:
    """The part of each premium that builds the value up or pays survivors, and the part that pays for exits."""
    cash, timeline, guaranteed = values.cash, values.cash.timeline, values.lines.stages.guaranteed
    in_advance = in_state(cash.annuity_in_advance, 0)
    in_arrears = timeline.annuity_payment - in_advance
    kept = in_state(values.closing, 0) + cash.maturities.benefits[ALIVE] + in_arrears
    saved = kept / (1 + cash.interest) + in_advance - in_state(values.opening, 0)

    death = Transition(ALIVE, DEATH, DEATH, ends_policy=True, is_cause=True)
    rows, paid = cash.transitions.rows(death), cash.benefits.on_moving.get(death)
    at_end = for_each_row(rows, lambda row: NEVER if row.timing == "during" else ALWAYS)
    cost = paid.cost * when(at_end, ONE, cash.early) * cash.delay if paid else BLANK
    cost += timeline.within_guarantee * in_state(values.closing, guaranteed) if guaranteed else BLANK
    cost += when(at_end | (timeline.within_guarantee > 0), in_arrears)
    premium = in_state(values.premium, 0)
    at_risk = for_each_row(rows, lambda row: cost - kept)
    return {"net_premium": premium, "savings_premium": saved, "risk_premium": premium - saved, "sum_at_risk": at_risk}


def rest_of_step(values: PolicyValues, year: int, gone: float) -> Node:
    """The value when the share `gone` of a step in this year has passed: the equation over the rest of it."""
    cash, whole = values.cash, values.cash.chances.during[ALIVE][STAY]
    reach_end = when(whole < 1, _lasting(values, whole, year, gone), ONE) if gone < 1 else ONE
    # Those who leave during the rest of the step do so for the same causes, in the same proportions.
    scales = {True: ratio(1 - reach_end, 1 - whole), False: ratio(reach_end, whole)}
    outgo = -total(*transfers(cash, at_start=False).values())
    for state, number, claim, is_during in cash.claims:
        to_survivors = claim.payment.event == ANNUITY and not is_during
        outgo_then = claim.in_part_of_step(1 - gone).outgo
        outgo += BLANK if state else (reach_end if to_survivors else number * scales[is_during]) * outgo_then
    for outcome in cash.outcomes:
        if outcome.state == 0 and outcome.to is not None:
            outgo += outcome.probability * scales[outcome.is_during] * in_state(values.closing, outcome.to)
    return outgo / (1 + cash.interest) ** (1 - gone)


def _lasting(values: PolicyValues, whole: Node, year: int, gone: float) -> Node:
    """The probability of surviving the rest of a step, given the probability of surviving the `whole` step."""
    lines = values.cash.lines
    if lines.settings.uniform:
        return whole / (1 - gone * (1 - whole))
    row, length = row_for(lines.basis.decrements[DEATH], year), 1 / lines.per_year
    if row is None or not isinstance(row.rate.tree, Exactly):
        return whole ** (1 - gone)
    law = replace(row.rate, tree=exactly(row.rate.tree, (1 - gone) * length))
    age_rating = lines.about(DEATH).ref("age_rating") if lines.basis.age_rating else BLANK
    later = lines.seeing(age=lines.names["age"] + age_rating, time=lines.names["time"] + gone * length)
    change = ratio(1 - later.formula(law, NEVER), 1 - lines.about(DEATH).ref("rate"))
    return when(whole > 0, (whole * change**length) ** (1 - gone), ZERO)
