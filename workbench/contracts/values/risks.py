"""What is uncertain about a policy: the distribution of its future loss, and the cost of its guarantees."""

from itertools import zip_longest
from typing import NamedTuple

from workbench.contracts.account import expected_claims
from workbench.contracts.calendar import LAST_STEP, PAST
from workbench.contracts.cash_flows import Outcome
from workbench.contracts.contract import Contract
from workbench.contracts.measures import discount_factor
from workbench.contracts.reserves import PolicyValues
from workbench.contracts.states.transitions import Transitions
from workbench.contracts.values.outcomes import OutcomeCash
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, greater_of, total, when
from workbench.formulas.states import by_state, in_state, over_states
from workbench.formulas.steps import previous
from workbench.model.bases import DEATH, MATURITY, Basis
from workbench.model.products import Product


def future_loss(contract: Contract, initial_expenses: bool) -> tuple[Node, Node, Node]:
    """Each step's part of the mean loss, of its mean square, and of the chance that it is above zero.

    The loss is the present value of future outgo less income, for a single life. Each way and time of leaving is one
    outcome.
    """
    lines = contract.timeline.lines.within("loss from issue" if initial_expenses else "loss")
    outcomes = OutcomeCash(lines, contract.cash, expenses="all" if initial_expenses else "running")
    stay, *exits = outcomes.of_first_state
    discount = discount_factor(lines, "discount", contract.cash.interest)
    so_far = previous(lines.ref("so_far"))
    lines.working("so_far", when(PAST, ZERO, so_far - discount * outcomes.left(stay)))

    in_force, losses = in_state(contract.measures.in_force, 0), []
    for number, outcome in enumerate((stay._replace(probability=when(LAST_STEP, stay.probability), to=None), *exits)):
        owed = BLANK if outcome.to is None else in_state(contract.values("gross premium").closing, outcome.to)
        loss = lines.working(f"loss {number}", so_far + discount * (owed - outcomes.left(outcome)))
        losses.append((outcome.probability, loss))
    return (
        in_force * total(*(chance * loss for chance, loss in losses)),
        in_force * total(*(chance * loss * loss for chance, loss in losses)),
        in_force * total(*(chance * when(loss > 1e-9, ONE) for chance, loss in losses)),
    )


class Way(NamedTuple):
    """One way for a step to end, from each stage. The lists are by stage, and -1 is no stage."""

    exists: list[bool]
    chance: Node
    cost: Node  # the step's outgo less income, at its end. With nobody alive, what is still owed is in it
    lump_sums: Node
    to: list[int]  # the stage from which the loss goes on
    reached: list[int]  # the same, or one with nobody alive
    is_during: list[bool]


class Endings(NamedTuple):
    ways: list[Way]
    sure: Node  # the income less outgo that does not depend on how the step ends
    growth: Node
    has_returns: bool  # whether a policy can come back to a state


def step_endings(contract: Contract, values: PolicyValues) -> Endings:
    """The parts of the future loss, for any number of states. See `has_known_loss`."""
    cash, stages = values.cash, contract.lines.stages.every
    money = OutcomeCash(values.lines.within(f"{values.lines.scope}, endings"), cash, expenses="running")
    by_stage: list[list[Outcome]] = [[] for _ in stages]
    for outcome in (outcome for outcome in cash.outcomes if stages[outcome.state].alive):
        by_stage[outcome.state].append(outcome)

    def way(outcomes: tuple[Outcome | None, ...]) -> Way:
        reached = [-1 if one is None or one.to is None else one.to for one in outcomes]
        to = [stage if stage >= 0 and stages[stage].alive else -1 for stage in reached]
        owed = by_state(BLANK if a == b else in_state(values.closing, a) for a, b in zip(reached, to, strict=True))
        claimed = by_state(money.claimed(one) if one else BLANK for one in outcomes)
        chance = by_state(one.probability if one else BLANK for one in outcomes)
        exists, is_during = [one is not None for one in outcomes], [bool(one and one.is_during) for one in outcomes]
        return Way(exists, chance, claimed + owed - money.sure, claimed, to, reached, is_during)

    moves = cash.transitions
    has_returns = any(not move.ends_policy and move.source in moves.reachable(move.to) for move in moves.every)
    return Endings(list(map(way, zip_longest(*by_stage))), money.sure, money.growth, has_returns)


def has_known_loss(product: Product, basis: Basis) -> bool:
    """With user-defined states, the closing state does not show which transitions were paid for during the step."""
    moves = Transitions(product, basis)
    within = (move for move in moves.every if not move.ends_policy and moves.costs(move))
    return product.has_two_lives or not any(row.timing == "during" for move in within for row in moves.rows(move))


def guarantee_costs(contract: Contract) -> list[Node]:
    """Each step's part of the present value of maturity benefits, and then death benefits, in excess of the fund."""
    lines, cash = contract.timeline.lines.within("guarantees"), contract.cash
    wait = lines.until_issue("growth_until_issue", "", lines.basis.interest)
    discount = discount_factor(lines, "discount", cash.interest, until_issue=wait)
    costs = (
        expected_claims(cash, lambda claim: greater_of(claim.payment.cost, 0) * claim.accumulation, event)
        for event in (MATURITY, DEATH)
    )
    return [over_states(contract.measures.in_force * cost, lines.states) * discount for cost in costs]
