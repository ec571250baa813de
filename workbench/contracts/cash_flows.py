"""The terms of the equation for each state: what is paid for certain, and what depends on how the step turns out."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from workbench.contracts.assumptions import ContractLines
from workbench.contracts.conventional import annuity_is_due
from workbench.contracts.decrements.forward_equations import by_forces, moves_by_outcome
from workbench.contracts.decrements.rates import Chances
from workbench.contracts.decrements.single_life import single_life
from workbench.contracts.decrements.states import StateRates, by_probabilities
from workbench.contracts.decrements.two_lives import two_lives
from workbench.contracts.payments.benefits import Benefits, Maturities, Payment
from workbench.contracts.payments.expenses import Expenses
from workbench.contracts.states.stages import STAY, SURE, Stage, StageOutcome
from workbench.contracts.states.transitions import Transition, Transitions
from workbench.contracts.timeline import Timeline
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, any_of, is_nil, when
from workbench.formulas.facts import STEP
from workbench.formulas.states import Term, by_state, in_state, weighted
from workbench.model.bases import DEATH
from workbench.model.products import LIFE_1, LIFE_2

MATURED = "matured"  # before its term, by the product's Ends when
# The part of a step for which a claim's money is gone, and so earns no interest.
_PAID_EARLY = {"end of step": 0.0, "immediately": 0.5, "start of step": 1.0}


class Claim(NamedTuple):
    """A payment that depends on how the step turns out."""

    payment: Payment
    accumulation: Node = ONE  # interest from payment to the end of the step
    delay: Node = ONE  # the part of that which is the discount for a claim that is paid late

    @property
    def outgo(self) -> Node:
        return self.payment.outgo * self.accumulation

    def in_part_of_step(self, share: float) -> "Claim":
        """If it arises in so much of the end of a step."""
        return self._replace(accumulation=(self.accumulation / self.delay) ** share * self.delay)


class ExpectedClaim(NamedTuple):
    state: int
    number: Node  # expected in the step. With states, a policy can make the same move more than once
    claim: Claim
    is_during: bool  # it follows a move during the step


class Outcome(NamedTuple):
    """A way for a step to end. Staying put is one; an exit leads to no state, and so has no reserve."""

    state: int
    to: int | None
    name: str  # of the cause of exit, or of the state reached
    ends_as: str  # what a policy that leaves is counted as
    probability: Node
    claims: tuple[Claim, ...]  # for one life or two: those that it brings for certain
    is_during: bool
    steps: Node  # in which it exists
    move: str | Transition  # what happened during the step


class CashFlows:
    """Per policy in each state at the start of a step. The reserves are only for users' formulas to see.

    Net cash flows have no expenses. `chances` and `interest` are those of other cash flows, where they are shared.
    """

    def __init__(
        self,
        timeline: Timeline,
        opening_reserve: Node,
        closing_reserve: Node,
        *,
        is_net: bool = False,
        chances: Chances | None = None,
        interest: Node | None = None,
    ) -> None:
        lines, premiums = timeline.lines, timeline.premiums
        product, stages = lines.product, lines.stages
        self.premiums, self.timeline, self.transitions = premiums, timeline, Transitions(product, lines.basis)
        self.maturities = Maturities(lines, timeline, self.transitions, closing_reserve)
        reserve = self.maturities.reserves_seen[stages.every[0].state]
        lines = self.lines = lines.seeing(opening_reserve=opening_reserve, reserve=reserve)
        self.chances = chances or _chances(lines, self.transitions)
        expenses = self.expense_rows = Expenses(lines, timeline, () if is_net else lines.basis.expenses)
        self.benefits = Benefits(timeline, self.transitions, self.chances, self.maturities, expenses)
        rates = lines.table("Interest")
        self.interest = interest or rates.rate("interest_rate", "Interest rate", "Per year.", lines.basis.interest)
        self.early = (1 + self.interest) ** (_PAID_EARLY[product.claims_paid] * (lines.part[1] - lines.part[0]))
        self.delay = (1 + self.interest) ** (-product.claim_delay * lines.per_year) if product.claim_delay else ONE

        def running(stage: Stage) -> Node:
            own = expenses.running(stage.state, pays=stages.pays_premiums(stage)) if stage.alive else BLANK
            return own + annuity.expense if (annuity := self.in_advance(stage)) else own

        self.initial_expenses = expenses.initial()
        self.expenses = by_state(map(running, stages.every))
        self.annuity_in_advance = by_state(paid.cost if (paid := self.in_advance(s)) else BLANK for s in stages.every)
        self.claims: list[ExpectedClaim] = []
        self.outcomes: list[Outcome] = []
        for state, outcomes in enumerate(self._stage_outcomes()):
            self._add(state, outcomes)

    def claim(self, move: Transition, *, is_during: bool) -> Claim:
        """The lump sum on a move that has one."""
        delay = self.delay if move.is_claim else ONE
        return Claim(self.benefits.on_moving[move], self.early * delay if is_during else delay, delay)

    def in_advance(self, stage: Stage) -> Payment | None:
        stages = self.lines.stages
        return self.benefits.annuities.get(stages.annuity_of(stage)) if stages.in_advance else None

    def if_paying(self, amount: Node) -> Node:
        """In the states in which premiums are paid."""
        return by_state(
            amount if self.lines.stages.pays_premiums(stage) else BLANK for stage in self.lines.stages.every
        )

    def expected(self, closing: Node) -> Node:
        """The expectation, from each state, of a figure of the state that the step ends in."""
        return self._weighted(closing, lambda outcome, to: (outcome.state, to))

    def arriving(self, opening: Node) -> Node:
        """The number in each state at the end of the step, from that in each at its start."""
        return self._weighted(opening, lambda outcome, to: (to, outcome.state))

    def _weighted(self, figure: Node, ends: Callable[[Outcome, int], tuple[int, int]]) -> Node:
        sums: list[list[Term]] = [[] for _ in range(self.lines.states)]
        for outcome in self.outcomes:
            if outcome.to is not None:
                into, source = ends(outcome, outcome.to)
                sums[into].append(Term(outcome.probability, source, outcome.state))
        return weighted(figure, sums, self.lines.states)

    def _stage_outcomes(self) -> Iterator[dict[StageOutcome, Node]]:
        """For each state, the ways in which a step can go, each with the steps in which it can."""
        lines, product = self.lines, self.lines.product
        is_due = annuity_is_due(lines) if product.pays_annuity else NEVER
        in_time = round(product.reversion.within * lines.per_year) > STEP if product.reversion.within else ALWAYS
        cases = {
            (due, early): (is_due if due else ~is_due) & (in_time if early else ~in_time)
            for due in (True, False)
            for early in (True, False)
        }
        cases = {case: steps for case, steps in cases.items() if not is_nil(steps)}
        for stage in lines.stages.every:
            outcomes: dict[StageOutcome, list[Node]] = {}
            for (due, early), steps in cases.items():
                for outcome in lines.stages.outcomes(stage, self.transitions, is_due=due, in_time=early):
                    outcomes.setdefault(outcome, []).append(steps)
            yield {way: ALWAYS if len(steps) == len(cases) else any_of(*steps) for way, steps in outcomes.items()}

    def _add(self, state: int, outcomes: dict[StageOutcome, Node]) -> None:
        stage, on_moving = self.lines.stages.every[state], self.benefits.on_moving
        during = self.chances.during.get(stage.state, {})
        is_exposed = any_of(*(steps for outcome, steps in outcomes.items() if outcome.move != SURE))
        is_exposed = is_exposed if any(outcome.move == SURE for outcome in outcomes) else ALWAYS
        for transition, number in during.items():
            if isinstance(transition, Transition) and transition in on_moving:
                self._expect(state, when(is_exposed, number), self.claim(transition, is_during=True), is_during=True)
        for outcome, steps in outcomes.items():
            chance = ONE if outcome.move == SURE else during.get(outcome.move, BLANK)
            if not is_nil(chance):
                self._follow(state, outcome, steps, when(steps, chance))

    def _expect(self, state: int, number: Node, claim: Claim, *, is_during: bool) -> tuple[Claim]:
        if not is_nil(number):
            self.claims.append(ExpectedClaim(state, number, claim, is_during))
        return (claim,)

    def _follow(self, state: int, outcome: StageOutcome, steps: Node, chance: Node) -> None:
        """After the moves during a step come an annuity in arrears, the causes that act at its end, and maturity."""
        benefits, chances, stages = self.benefits, self.chances, self.lines.stages
        is_during = outcome.move not in (STAY, SURE)
        paying = (move for move in self._moves(state, outcome) if move in benefits.on_moving)
        claims = tuple(self.claim(move, is_during=True) for move in paying)
        # A policy that leaves its state and comes back within the step has begun a new stay.
        is_back = outcome.move == stages.every[state].state and self.lines.is_timed
        anew = stages.numbers[Stage(outcome.state)] if is_back else None

        def expect(number: Node, payment: Payment | None, delay: Node = ONE) -> tuple[Claim, ...]:
            payment = payment.in_stage(anew) if payment and anew is not None else payment
            return self._expect(state, number, Claim(payment, delay, delay), is_during=is_during) if payment else ()

        claims += expect(chance, benefits.annuities.get(outcome.paid))

        def add(to: int | None, ends_as: str, probability: Node, claims: tuple[Claim, ...]) -> None:
            guaranteed = to is not None and to == stages.guaranteed
            within = self.timeline.within_guarantee if guaranteed else ONE
            name = DEATH if guaranteed else self._name(ends_as)
            way = Outcome(state, to, name, ends_as, probability * within, claims, is_during, steps, outcome.move)
            self.outcomes.append(way)
            if guaranteed:
                self.outcomes.append(self.outcomes[-1]._replace(to=None, probability=probability * (1 - within)))

        def stay(to: int | None, name: str, ends_as: str, probability: Node, claims: tuple[Claim, ...]) -> None:
            last, ends = claims + expect(probability, benefits.at_maturity.get(name)), self.timeline.ends
            add(to, ends_as, when(ends, ZERO, probability), last)
            if not is_nil(ends):
                add(None, MATURED, when(ends, probability, ZERO), last)

        def of_those_there(share: Node) -> Node:
            reach_end = when(steps, ONE) if chances.from_start else chance
            return reach_end * (share if anew is None else in_state(share, anew))

        if not outcome.state:
            add(outcome.to, outcome.ends_as, chance, claims)
            return
        stay(outcome.to, outcome.state, outcome.ends_as, of_those_there(chances.kept[outcome.state]), claims)
        for transition, share in chances.at_end.items():
            if transition.source == outcome.state and not is_nil(share):
                number, to = of_those_there(share), transition.to
                delay = self.delay if transition.is_claim else ONE
                own = claims + expect(number, benefits.on_moving.get(transition), delay)
                if transition.ends_policy:
                    add(stages.guaranteed if transition.event == DEATH else None, to, number, own)
                else:
                    stay(stages.numbers[Stage(to)], to, to, number, own)

    def _moves(self, state: int, outcome: StageOutcome) -> list[Transition]:
        """The moves that one life or two must have made in this outcome."""
        made = [outcome.move] if isinstance(outcome.move, Transition) else []
        if self.lines.product.has_two_lives:
            first = (self.lines.stages.every[state].state, made[0].source if made else outcome.move)
            made += [transition for transition in self.transitions.every if (transition.source, transition.to) == first]
        return made

    def _name(self, reached: str) -> str:
        """On first death, who died matters only if it changes what is paid."""
        product = self.lines.product
        is_alike = product.lives == "first death" and not product.depends_on_who_dies_first
        return DEATH if is_alike and reached in (LIFE_1, LIFE_2) else reached


def _chances(lines: ContractLines, transitions: Transitions) -> Chances:
    if not lines.product.states:
        return single_life(lines, transitions)
    rates = StateRates(lines, transitions)
    solve = two_lives if lines.product.has_two_lives else by_probabilities if transitions.by_probability else by_forces
    chances = Chances(solve(rates), *rates.at_end())
    return chances._replace(moves_by_outcome=moves_by_outcome(rates)) if solve is by_forces else chances
