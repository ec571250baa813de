"""How a step can turn out for one life, for two, and for states of the user's own. See `scalar_projection`."""

from math import exp, floor
from typing import NamedTuple

from scalar_chances import causes_in, force, forward, mortality, share_at_end, single_life, spread
from scalar_rules import value

FREQUENCIES = {"single": 1, "annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
BOTH, ALONE = "both alive", {1: "life 1 alone", 2: "life 2 alone"}
NEVER = -1


class Status(NamedTuple):
    """A state, and as much of the past as payments depend on."""

    state: str
    count: int = 0  # steps of the stay; or payments of a reversion made, or NEVER; or, once dead, payments left
    alive: bool = True


WITHIN_GUARANTEE = Status("guarantee", alive=False)


class Claim(NamedTuple):
    chance: float  # or the expected number, where a policy can move more than once
    event: str
    state: str
    benefit: object
    ends_policy: bool = True


class SingleLife:
    first = "alive"

    def __init__(self, model, per_year):
        self.product, self.per_year = model["product"], per_year
        self.states = {row["state"]: row for row in model.get("states", [])}
        self.in_arrears = self.product.get("annuity_timing") == "arrears"
        self.payments_a_year = FREQUENCIES[self.product.get("annuity_frequency", "annual")]

    def terms(self, state):
        return self.states.get(state, {})

    def annuity_is_due(self, step):
        return (step + self.in_arrears) % (self.per_year // self.payments_a_year) == 0

    def at_valuation(self, policy, step):
        return Status(self.first)

    def pays_premiums(self, status):
        return status.alive

    def annuity(self, status, v):
        """The yearly amount."""
        return value(self.product.get("annuity"), v) * (status.alive or v.within_guarantee)

    def after_payment(self, status):
        return status

    def exit_claim(self, chance, cause, state):
        return Claim(chance, cause, state, self.product.get(f"{cause}_benefit"))

    def during(self, basis, v, status):
        """The chance of each status at the end of the step, and the lump sums on the way."""
        if v.death_is_certain:
            exits = {"death": spread(1.0, v)}
        else:
            exits, _ = single_life(basis, v)
        reached = [(1 - sum(exits.values()), status), (exits["death"] * v.within_guarantee, WITHIN_GUARANTEE)]
        return reached, [self.exit_claim(chance, cause, status.state) for cause, chance in exits.items()]

    def at_end(self, basis, v, state):
        """The share of those left that each cause takes, in order."""
        return {} if v.death_is_certain else single_life(basis, v)[1]


class SeveralStates(SingleLife):
    def at_end(self, basis, v, state):
        return {row["cause"]: share_at_end(row, v) for row in causes_in(basis, v, state) if row["timing"] != "during"}

    def lapses(self, basis, v, states):
        return [(state, row) for state in states for row in causes_in(basis, v, state) if row["timing"] == "during"]


class OwnStates(SeveralStates):
    def __init__(self, model, per_year):
        super().__init__(model, per_year)
        self.first, self.transitions = next(iter(self.states)), model["transitions"]
        self.in_force = [name for name, terms in self.states.items() if not terms.get("ends_policy")]

    def deferred(self, state):
        return round((self.states[state].get("deferred_period") or 0) * self.per_year)

    def at_valuation(self, policy, step):
        state = policy.get("current_state", self.first)
        return Status(state, min(floor(policy.get("years_in_state", 0) * self.per_year), self.deferred(state)))

    def pays_premiums(self, status):
        paid = self.states[status.state].get("premiums_paid", "yes")
        return paid == "yes" or (paid == "in deferred period" and status.count < self.deferred(status.state))

    def annuity(self, status, v):
        return value(self.states[status.state].get("annuity"), v) * (status.count >= self.deferred(status.state))

    def moves(self, basis, v):
        """Each with its source, its target if that is in force, its rate and its lump sum."""
        for row in self.transitions:
            if row["to"] == "dead":
                yield row["from"], None, row, self.exit_claim(0, "death", row["from"])
            else:
                ends = row["to"] not in self.in_force
                claim = Claim(0, row["to"], row["from"], row["benefit"], ends)
                yield row["from"], None if ends else row["to"], row | {"rate": value(row["rate"], v)}, claim
        for state in self.in_force:
            if not any((row["from"], row["to"]) == (state, "dead") for row in self.transitions):
                yield state, None, mortality(basis, v), self.exit_claim(0, "death", state)
        for state, row in self.lapses(basis, v, self.in_force):
            yield state, None, row, self.exit_claim(0, row["cause"], state)

    def during(self, basis, v, status):
        origin, moves = status.state, list(self.moves(basis, v))
        if self.transitions[0]["kind"] == "probability":
            moves = [move for move in moves if move[0] == origin]
            unbroken = 1 - sum(row["rate"] for _, _, row, _ in moves)
            entered = {target: row["rate"] for _, target, row, _ in moves if target}
            claims = [claim._replace(chance=row["rate"]) for _, _, row, claim in moves]
        else:
            entered, spent = forward(origin, [(source, target, force(row, v)) for source, target, row, _ in moves])
            unbroken = exp(-sum(force(row, v) for source, _, row, _ in moves if source == origin))
            entered[origin] -= unbroken
            claims = [claim._replace(chance=spent[source] * force(row, v)) for source, _, row, claim in moves]
        longer = Status(origin, min(status.count + 1, self.deferred(origin)))
        return [(unbroken, longer), *((chance, Status(state)) for state, chance in entered.items())], claims


class TwoLives(SeveralStates):
    first = BOTH

    def own_annuity(self, state):
        return self.product.get(f"annuity_to_{state.replace(' ', '_')}")

    def payments(self, term):
        return round((self.product.get(f"reversion_{term}") or 0) * self.payments_a_year)

    def entering(self, state, step):
        within = self.product.get("reversion_within")
        return Status(state, NEVER if self.own_annuity(state) and within and step >= within * self.per_year else 0)

    def at_valuation(self, policy, step):
        if "current_state" not in policy:
            return Status(BOTH)
        died = step - 1 - floor(policy["years_in_state"] * self.per_year)
        status = self.entering(policy["current_state"], died)
        for _ in filter(self.annuity_is_due, range(died if self.in_arrears else died + 1, step)):
            status = self.after_payment(status)
        return status

    def pays_premiums(self, status):
        paying = {"first death": [], "death of life 1": [ALONE[1]], "death of life 2": [ALONE[2]]}
        return status.alive and status.state in [BOTH, *paying.get(self.product.get("premiums_stop"), ALONE.values())]

    def annuity(self, status, v):
        own = self.own_annuity(status.state)
        if not own:
            return super().annuity(status, v)
        is_payable = status.count != NEVER if status.alive else status.count > 0
        return max(value(own, v) * is_payable, value(self.product["annuity"], v) * v.within_guarantee)

    def after_payment(self, status):
        if not self.own_annuity(status.state) or status.count == NEVER:
            return status
        if not status.alive:
            return status._replace(count=max(status.count - 1, 0))
        return status._replace(count=NEVER if status.count + 1 == self.payments("at_most") else status.count + 1)

    def after_second_death(self, status, v):
        """`status` is that of the life that died second."""
        if v.within_guarantee:
            return WITHIN_GUARANTEE
        if not self.own_annuity(status.state) or status.count == NEVER:
            return None
        left = max(self.payments("guarantee") - status.count, self.payments("continues"))
        if self.payments("at_most"):
            left = min(left, self.payments("at_most") - status.count)
        return Status(status.state, left, alive=False)

    def during(self, basis, v, status):
        product, goes_on = self.product, self.product["lives"] == "second death"
        dying = {life: force(mortality(basis, v, life), v) for life in ALONE}
        shock = (basis.get("common_shock") or 0) / v.per_year
        lapses = [(state, row["cause"], force(row, v)) for state, row in self.lapses(basis, v, [BOTH, *ALONE.values()])]
        moves = [(state, None, size) for state, _, size in lapses] + [
            (state, None, shock) for state in (BOTH, *ALONE.values())
        ]
        for life in ALONE:
            moves += [(BOTH, ALONE[3 - life] if goes_on else None, dying[life]), (ALONE[life], None, dying[life])]
        ending, spent = forward(status.state, moves)

        def in_state(state):
            return status if state == status.state else self.entering(state, v.step)

        reached = [(chance, in_state(state)) for state, chance in ending.items()]
        claims = [self.exit_claim(spent[state] * size, cause, state) for state, cause, size in lapses]
        for life, alone in ALONE.items():
            benefit = product.get(f"if_life_{life}_dies_first") or (None if goes_on else product["death_benefit"])
            claims.append(Claim(spent[BOTH] * (dying[life] + shock / 2), "death", BOTH, benefit, not goes_on))
            if goes_on:
                second = spent[alone] * (dying[life] + shock) + spent[BOTH] * shock / 2
                benefit = product.get(f"if_life_{life}_dies_second") or product["death_benefit"]
                claims.append(Claim(second, "death", alone, benefit))
                reached.append((second, self.after_second_death(in_state(alone), v)))
        return reached, claims


def lives_of(model, per_year):
    kind = OwnStates if "states" in model else TwoLives if "lives" in model["product"] else SingleLife
    return kind(model, per_year)
