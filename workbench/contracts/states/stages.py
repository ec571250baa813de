"""States, split where a payment depends on the past: how long a sickness has lasted, or how many payments are left.

The equation sees each stage as a state. Where nothing depends on the past, a state is one stage.
"""

from functools import cache, cached_property
from typing import NamedTuple

from workbench.actuarial.vectors import Integers, for_each_distinct, where_blank
from workbench.contracts.states.transitions import Transition, Transitions
from workbench.formulas.policies import Policies
from workbench.model.bases import DEATH
from workbench.model.products import BOTH, Product, State

STAY, SURE = "(stay)", "(sure)"  # in place of a move: none; and the only one for a policy with nobody alive
UNPAID = -1
GUARANTEED = "(guaranteed)"


class Stage(NamedTuple):
    state: str
    clock: int = 0  # steps gone in the state, or payments of a reversion made; if dead, payments left
    alive: bool = True


class StageOutcome(NamedTuple):
    """What follows from one way for a step to end."""

    move: str | Transition  # a state entered, a transition that ends the policy, STAY or SURE
    paid: str  # the state whose annuity is paid in arrears, if any
    state: str  # the state at the end of the step, for maturity and for causes that act then; blank if none
    to: int | None
    ends_as: str  # what the policy is counted as, if it ends


class Stages:
    def __init__(self, product: Product, per_year: int) -> None:
        self.product, self.per_year, self.states = product, per_year, product.states_projected
        self.in_advance = product.annuity_timing == "advance"
        terms, payments = product.reversion, product.annuity_payments_per_year
        self.at_most, self.guarantee, self.continues = (round(years * payments) for years in terms[1:])
        self.every = [stage for state in self.states.values() for stage in self._of(state)]
        self.guaranteed = len(self.every) if product.annuity_guarantee and product.annuity else None
        self.every += [Stage(GUARANTEED, alive=False)] if self.guaranteed else []
        self.numbers = {stage: number for number, stage in enumerate(self.every)}
        self.labels = list(map(self.label, self.every))

    def _deferred(self, state: str) -> int:
        return round(self.states[state].deferred_period * self.per_year)

    def _last_clock(self, state: str) -> int:
        return max(self._deferred(state), self.product.longest_stay - 1 if self.states[state].remembers else 0)

    def _is_reversion(self, state: str) -> bool:
        """Whether its payments are counted."""
        annuity = self.states[state].annuity if state in self.states else None
        return any(self.product.reversion) and annuity is not None and annuity.constant != 0

    def _of(self, state: State) -> list[Stage]:
        if not self._is_reversion(state.key):
            return [Stage(state.key, count) for count in range(self._last_clock(state.key) + 1)]
        stages = [Stage(state.key, count) for count in range(self.at_most or self.guarantee + 1)]
        if (self.at_most or self.product.reversion.within) and not state.has_only_annuity:
            stages.append(Stage(state.key, UNPAID))
        return stages + [Stage(state.key, left, False) for left in range(max(self.guarantee, self.continues), 0, -1)]

    def depends_on_past(self, state: str) -> bool:
        return bool(self._last_clock(state)) or self._is_reversion(state)

    def steps_gone(self, stage: Stage) -> int | None:
        """Since the policy entered the state, if the state remembers that."""
        return stage.clock if stage.alive and self.states[stage.state].remembers else None

    @cached_property
    def before(self) -> list[int]:
        """For each stage: one that a policy in it can have been in a step earlier. All those have the same funds."""

        def earlier(stage: Stage) -> Stage:
            if (gone := self.steps_gone(stage)) is None:
                return stage
            others = (name for name, state in self.states.items() if name != stage.state and not state.is_final)
            return stage._replace(clock=gone - 1) if gone else Stage(next(others, stage.state))

        return [self.numbers[earlier(stage)] for stage in self.every]

    def ending_in(self, state: str) -> list[int]:
        """For each stage: that of a policy which starts a step there, and ends it in this state."""
        after = (self._after(s, STAY, in_time=True) if s.state == state else None for s in self.every)
        return [self.numbers[stage or Stage(state)] for stage in after]

    def annuity_of(self, stage: Stage | None) -> str:
        """The state whose annuity is paid in this stage, if any."""
        if stage is None or not stage.alive:
            return stage.state if stage else ""
        has_one = self.states[stage.state].annuity or self.product.annuity
        return stage.state if has_one and stage.clock >= self._deferred(stage.state) else ""

    def pays_premiums(self, stage: Stage) -> bool:
        paid = self.states[stage.state].premiums_paid if stage.alive else "no"
        return paid == "yes" or (paid == "in deferred period" and stage.clock < self._deferred(stage.state))

    def _if_any(self, stage: Stage) -> Stage | None:
        return stage if stage in self.numbers else None

    def after_payment(self, stage: Stage | None) -> Stage | None:
        if stage is None or stage.clock == UNPAID or not self._is_reversion(stage.state):
            return stage
        if not stage.alive:
            return self._if_any(stage._replace(clock=stage.clock - 1))
        made = stage.clock + 1
        if made == self.at_most:
            return self._if_any(Stage(stage.state, UNPAID))
        return Stage(stage.state, made if self.at_most else min(made, self.guarantee))

    def _entering(self, state: str, in_time: bool) -> Stage | None:
        return self._if_any(Stage(state, UNPAID if self._is_reversion(state) and not in_time else 0))

    def _after(self, stage: Stage, move: str | Transition, in_time: bool) -> Stage | None:
        if move == SURE:
            return stage
        if move == STAY:
            return stage._replace(clock=stage.clock + (0 <= stage.clock < self._last_clock(stage.state)))
        if isinstance(move, str):
            return self._entering(move, in_time)
        if move.event != DEATH:
            return None
        if self.guaranteed:
            return Stage(GUARANTEED, alive=False)
        last = self._entering(move.source, in_time) if stage.state == BOTH else stage
        if last is None or last.clock == UNPAID or not self._is_reversion(last.state):
            return None
        left = max(self.guarantee - last.clock, self.continues)
        return self._if_any(Stage(last.state, min(left, self.at_most - last.clock) if self.at_most else left, False))

    def is_due(self, step: int) -> bool:
        return self.product.pays_annuity and self.product.annuity_is_due(step, self.per_year)

    def _in_time(self, step: int) -> bool:
        return not self.product.reversion.within or step < round(self.product.reversion.within * self.per_year)

    def outcomes(self, opening: Stage, transitions: Transitions, *, is_due: bool, in_time: bool) -> list[StageOutcome]:
        """The ways in which a step can end. An annuity may be due in it, and a reversion may start in time."""
        stage = self.after_payment(opening) if is_due and self.in_advance else opening
        if stage is None:
            return [StageOutcome(SURE, "", "", None, _ended(opening))]
        moves: list[str | Transition] = [SURE]
        if stage.alive:
            ending = (transition for transition in transitions.from_(stage.state) if transition.ends_policy)
            moves = [STAY, *transitions.entered_from(stage.state), *ending]
        outcomes, in_arrears = [], is_due and not self.in_advance
        for move in moves:
            reached = self._after(stage, move, in_time)
            to = self.after_payment(reached) if in_arrears else reached
            ends_as = move.to if isinstance(move, Transition) else _ended(reached or Stage(move))
            paid, state = "" if self.in_advance else self.annuity_of(reached), to.state if to and to.alive else ""
            number = None if to is None else self.numbers[to]
            outcomes.append(StageOutcome(move, paid, state, number, ends_as))
        return outcomes

    def at_valuation(self, policies: Policies) -> Integers:
        """Each policy's stage, from its Current state and Years in state; -1 if by then the policy has ended."""
        names, stage_at = list(self.states), cache(self._at)

        def stage(state: float, duration: float, years_in_state: float) -> int:
            return stage_at(names[int(state)], round(duration * self.per_year), years_in_state)

        states = policies.columns["current_state"].by_text({name: float(n) for n, name in enumerate(names)}, 0.0)
        durations, years = policies["duration_in_force"].clip(0), policies["years_in_state"]
        return for_each_distinct(stage, states, durations, where_blank(years, durations * ~(states > 0)))

    def at_start_of(self, year: int, state: str, years_in_state: float | None) -> int:
        """A blank state is the first, and with no years a policy has been in it since issue."""
        if not self.depends_on_past(state := state or next(iter(self.states))):
            return self.numbers[Stage(state)]
        return self._at(state, (year - 1) * self.per_year, year - 1 if years_in_state is None else years_in_state)

    def _at(self, state: str, now: int, years_in_state: float) -> int:
        first, gone = next(iter(self.states)), int(years_in_state * self.per_year + 1e-3)
        if self.states[state].remembers:
            return self.numbers[Stage(state, min(gone, now, self._last_clock(state)))]
        if now and state != first:
            return self._reached(state, max(now - 1 - gone, 0), now)
        return self._reached(first, 0, now)

    def _reached(self, state: str, entered: int, now: int) -> int:
        """The stage at the start of step `now`, for a policy that entered a state during step `entered`."""
        stage = self._entering(state, self._in_time(entered))
        for step in range(entered, now):
            if step > entered and stage:
                stage = self.after_payment(stage) if self.in_advance and self.is_due(step) else stage
                stage = stage and self._after(stage, STAY, in_time=True)
            stage = self.after_payment(stage) if not self.in_advance and self.is_due(step) else stage
        return -1 if stage is None else self.numbers[stage]

    def group(self, stage: Stage) -> str:
        """The name under which it is totalled."""
        return self.states[stage.state].name if stage.alive else "dead, with payments due"

    def label(self, stage: Stage) -> str:
        if not stage.alive:
            whose = f"after life {stage.state[5]}, {stage.clock} to pay"
            return "dead, within guarantee" if stage.state == GUARANTEED else whose
        if not self.product.states:
            return ""
        name, deferred = self.states[stage.state].name, self._deferred(stage.state)
        unit = "year" if self.per_year == 1 else "month"
        if self.states[stage.state].remembers:
            return f"{name}, {unit} {stage.clock + 1}"
        if deferred:
            return f"{name}, " + (f"deferred {unit} {stage.clock + 1}" if stage.clock < deferred else "in payment")
        if stage.clock == UNPAID:
            return f"{name}, no annuity"
        is_counted = self._is_reversion(stage.state) and (self.at_most or self.guarantee)
        return f"{name}, {stage.clock} paid" if is_counted else name

    def landmarks(self) -> dict[str, int]:
        """The stages that mean the same whatever the step: each state as it is entered, and once it is paying."""
        numbers = {}
        for name, state in self.states.items():
            label = f"{state.name}, on entry" if self.depends_on_past(name) else state.name
            numbers[label] = self.numbers[Stage(name)]
            if (deferred := self._deferred(name)) and not state.remembers:
                numbers[f"{state.name}, in payment"] = self.numbers[Stage(name, deferred)]
        return numbers

    def prefix(self, number: int) -> str:
        """What the lines of a stage start with in a projection. Those of the first are the usual ones."""
        return "" if not number else f"{self.labels[number]}." if self.product.states else "guaranteed."


def _ended(stage: Stage) -> str:
    return stage.state if stage.alive else DEATH
