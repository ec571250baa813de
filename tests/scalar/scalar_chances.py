"""The chances of one step, in plain floats, from docs/method.md and docs/states.md."""

from math import exp, log

from scalar_rules import row_in, value


def causes_in(basis, v, state=None):
    """The rows of Decrements that act, in the order of the sheet, each with its rate."""
    names = dict.fromkeys(row["cause"] for row in basis["decrements"])
    rows = [row_in([row for row in basis["decrements"] if row["cause"] == name], v.year) for name in names]
    return [row | {"rate": value(row["rate"], v)} for row in rows if row.get("state") in (None, state)]


def mortality(basis, v, life=1):
    rule, rating, age = basis["mortality"], basis.get("age_rating"), v.age
    if life == 2:
        rule, rating = basis.get("mortality_2") or rule, basis.get("age_rating_2") or rating
        age = v.entry_age_2 + v.duration
    return {
        "cause": "death",
        "kind": "independent",
        "timing": "during",
        "rate": value(rule, v, age=age + (rating or 0)),
    }


def spread(rate, v):
    """A yearly chance, as that of this step."""
    return rate / (v.per_year - v.in_year * rate) if v.uniform else 1 - (1 - rate) ** (1 / v.per_year)


def force(row, v):
    """Over this step."""
    return row["rate"] / v.per_year if row["kind"] == "force" else -log(1 - spread(row["rate"], v))


def yearly_force(row):
    return row["rate"] if row["kind"] == "force" else -log(1 - row["rate"])


def compete(forces):
    total = sum(forces.values())
    return {cause: one / total * (1 - exp(-total)) for cause, one in forces.items()}


def share_at_end(row, v):
    if row["timing"] == "end of year":
        return (1 - exp(-yearly_force(row))) * (v.in_year == v.per_year - 1)
    return 1 - exp(-force(row, v))


def single_life(basis, v):
    """The chance of each exit during the step, and the share of those left that each later cause takes."""
    rows = [mortality(basis, v), *causes_in(basis, v)]
    during = [row for row in rows if row["timing"] == "during"]
    dependent = {row["cause"]: row["rate"] for row in during if row["kind"] == "dependent"}
    forces = {row["cause"]: yearly_force(row) for row in during if row["kind"] != "dependent"}
    in_the_year = compete(forces)
    if dependent:
        implied = given = sum(dependent.values())
        for _ in range(30):  # each round gains a digit or more
            implied *= given / compete(forces | {"given": implied})["given"]
        in_the_year = {cause: compete(forces | {"given": implied})[cause] for cause in forces} | dependent
        total = sum(in_the_year.values())
        exits = {cause: rate / total * spread(total, v) for cause, rate in in_the_year.items()}
    else:
        exits = compete({row["cause"]: force(row, v) for row in during})
    left, at_end = 1 - sum(in_the_year.values()), {}
    for row in (row for row in rows if row["timing"] != "during"):
        independent = row | {"rate": row["rate"] / left} if row["kind"] == "dependent" else row
        at_end[row["cause"]] = share_at_end(independent, v)
        left *= exp(-yearly_force(independent))
    return exits, at_end


def forward(origin, moves):
    """From (source, target, force) moves: the chance of ending in each state, and the time spent in each.

    The forward equations are solved as a power series. A target of None ends the policy.
    """
    term, ending, spent = {origin: 1.0}, {}, {}
    for power in range(1, 22):
        following = {}
        for state, chance in term.items():
            ending[state] = ending.get(state, 0) + chance
            spent[state] = spent.get(state, 0) + chance / power
        for source, target, size in moves:
            flow = term.get(source, 0) * size / power
            following[source] = following.get(source, 0) - flow
            if target:
                following[target] = following.get(target, 0) + flow
        term = following
    return ending, spent
