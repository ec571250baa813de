"""What is uncertain about a policy: the distribution of its future loss, and the cost of its guarantees."""

from workbench.contracts.account import expected_claims
from workbench.contracts.calendar import LAST_STEP, PAST
from workbench.contracts.contract import Contract
from workbench.contracts.measures import discount_factor
from workbench.contracts.values.outcomes import OutcomeCash
from workbench.formulas.expressions import BLANK, ONE, ZERO, Node, greater_of, total, when
from workbench.formulas.states import in_state, over_states
from workbench.formulas.steps import previous
from workbench.model.bases import DEATH, MATURITY


def future_loss(contract: Contract, initial_expenses: bool) -> tuple[Node, Node, Node]:
    """Each step's part of the mean loss, of its mean square, and of the chance that it is above nil.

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


def guarantee_costs(contract: Contract) -> list[Node]:
    """Each step's part of the present value of what maturities, and then deaths, are paid beyond the fund."""
    lines, cash = contract.timeline.lines.within("guarantees"), contract.cash
    wait = lines.until_issue("growth_until_issue", "", lines.basis.interest)
    discount = discount_factor(lines, "discount", cash.interest, until_issue=wait)
    costs = (
        expected_claims(cash, lambda claim: greater_of(claim.payment.cost, 0) * claim.accumulation, event)
        for event in (MATURITY, DEATH)
    )
    return [over_states(contract.measures.in_force * cost, lines.states) * discount for cost in costs]
