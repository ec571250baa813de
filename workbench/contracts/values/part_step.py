"""The recursion over part of a step: the rest of a step, or an instant, which gives Thiele's equation."""

from dataclasses import replace
from typing import NamedTuple

from workbench.contracts.account import flows_at_end, net
from workbench.contracts.cash_flows import CashFlows
from workbench.contracts.contract import Contract
from workbench.contracts.reserves import PolicyValues, as_held
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import BLANK, Node, Number, apply, ratio, total
from workbench.formulas.facts import STEP
from workbench.formulas.states import by_state, in_state
from workbench.model.bases import ANNUITY, MATURITY

_INSTANT = 1e-7  # of a step


def _within(timeline: Timeline, scope: str, part: tuple[float, float]) -> Timeline:
    return replace(timeline, lines=replace(timeline.lines.within(f"{scope}, part {part}"), part=part))


def rest_of_step_by_state(contract: Contract, values: PolicyValues, gone: float) -> Node:
    """For two lives or states: the value in each state, when the share `gone` of a step has passed."""
    timeline = _within(values.cash.timeline, values.lines.scope, (gone, 1.0))
    reserve = contract.reserve if values.cash is contract.cash else as_held(values.lines, values.closing)
    cash = CashFlows(timeline, BLANK, reserve, is_net=values.method == "net premium")
    outgo = cash.expected(values.closing) - net(flows_at_end(cash.lines, cash))
    return outgo / (1 + cash.interest) ** (1 - gone)


class Instant(NamedTuple):
    """The rates at one moment by state, each multiplied by the length of the step."""

    interest: Node  # its force
    forces: dict[int | None, Node]  # of moving to each state, or of leaving
    claims: Node  # each lump sum x its force
    income: Node  # the premium, less expenses and any annuity
    maturity: Node  # the amount itself


def instant(contract: Contract, at_end: bool) -> Instant:
    """At the start or the end of each step, for a product whose annuity is in advance and whose exits are `during`."""
    first = 1 - _INSTANT if at_end else 0.0
    timeline = _within(contract.timeline, "instant", (first, first + _INSTANT))
    timeline = replace(timeline, lines=timeline.lines.seeing(time=(STEP + first) / timeline.lines.per_year))
    cash = CashFlows(timeline, BLANK, BLANK)
    lines, states = cash.lines, range(cash.lines.states)
    moves = [outcome for outcome in cash.outcomes if outcome.is_during]
    scale: Node = Number(1 / _INSTANT)
    if not lines.product.states:  # its chances are those of the whole step
        leaving = lines.working("leaving", in_state(total(*(move.probability for move in moves)), 0))
        force = ratio(leaving, 1 - first * leaving) if lines.settings.uniform else apply("force of", leaving)
        scale = lines.working("force_for_chance", ratio(force, leaving))

    def force_to(to: int | None) -> Node:
        chances = (total(*(m.probability for m in moves if (m.state, m.to) == (state, to))) for state in states)
        return by_state(chances) * scale

    def lump_sums(state: int) -> Node:
        own = (one for one in cash.claims if one.state == state and one.claim.payment.event not in (ANNUITY, MATURITY))
        return total(*(one.number * one.claim.in_part_of_step(0).outgo for one in own))

    at_maturity = (cash.benefits.at_maturity.get(stage.state) for stage in lines.stages.every)
    return Instant(
        apply("LN", 1 + cash.interest),
        {to: force_to(to) for to in (*states, None)},
        by_state(map(lump_sums, states)) * scale,
        cash.if_paying(cash.premiums.due) - cash.expenses - cash.annuity_in_advance,
        by_state(payment.outgo if payment else BLANK for payment in at_maturity),
    )
