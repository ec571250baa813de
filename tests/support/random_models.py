"""Seeded models that cross the features of the workbook format."""

import math
import random

from workbooks import yearly

TYPES = ("conventional", "unit-linked", "accumulating with-profits")
METHODS = ("none", "net premium", "gross premium", "full preliminary term", "zeroised", "formula", "table")


def methods_for(product_type):
    return [m for m in METHODS if product_type == "conventional" or m not in ("net premium", "full preliminary term")]


def in_force(model, seed=0):
    """The same model, with each policy part of the way through its term."""
    rng, per_year = random.Random(seed), 12 if model["settings"]["step"] == "monthly" else 1
    built_up = "accrued_bonuses" if model["product"]["type"] == "conventional" else "current_fund"
    has_any = built_up == "current_fund" or "bonuses" in str(model["product"])
    return model | {
        "policy": [
            policy | {"duration": rng.randrange(1, int(policy["term"] * per_year)) / per_year, built_up: 900 * has_any}
            for policy in model["policy"]
        ]
    }


def random_model(seed, product_type=None, step=None, method=None, policies=1):
    """The parts of a one-product model, for `workbooks.case`. Whatever is not given is drawn."""
    rng = random.Random(seed)
    pick, maybe = rng.choice, lambda value, chance=0.5: value if rng.random() < chance else None
    product_type, step = product_type or pick(TYPES), step or pick(["annual", "monthly"])
    method = method or pick(methods_for(product_type))
    frequencies = ["annual", "half-yearly", "quarterly", "monthly"] if step == "monthly" else ["annual"]
    has_fund = product_type != "conventional"
    given = {"formula": pick(["3% * premiums_paid", "40 * year + 0.1% * (fund + bonuses)"]), "table": "Held"}
    product = {
        "type": product_type,
        "premium_frequency": pick([*frequencies, *frequencies, "single"]),
        "premium_increase": maybe(pick([0.04, "IF(year<=3, 5%, 0)"]), 0.3),
        "claims_paid": pick(["end of step", "immediately", "start of step"]),
        "reserves": given.get(method, method),
        "negative_reserves": pick(["allow", "zero"]),
        "illness_benefit": maybe("25% * sum_assured + fund"),
    }
    if has_fund:
        product |= {
            "death_benefit": maybe(pick(["MAX(sum_assured, fund * (1 + terminal_bonus))", "101% * fund"]), 0.8),
            "maturity_benefit": maybe("MAX(premiums_paid, fund * (1 + terminal_bonus))"),
            "surrender_benefit": maybe("fund * Scale"),
            "policy_fee_timing": pick(["start of step", "end of step", "from premium"]),
            "bonus_added_as": pick(["interest", "unit price", "extra units"]),
        }
    else:
        product |= {
            "death_benefit": pick(["sum_assured + bonuses", 'IF(sex="F", 2, 1) * sum_assured * (1 - time / 20)']),
            "maturity_benefit": maybe("(sum_assured + bonuses) * (1 + terminal_bonus)", 0.7),
            "surrender_benefit": maybe(pick(["MAX(0, 90% * reserve - 20)", "Scale * premiums_paid / 2"]), 0.7),
            "bonus_method": pick(["simple", "compound", "super-compound"]),
            "bonus_vesting": pick(["end of year", "start of year"]),
        }
        if rng.random() < 0.4:
            product |= {
                "annuity": pick([900, "IF(year > 1, 5% * sum_assured * 1.03^duration, 0)"]),
                "annuity_timing": pick(["advance", "arrears"]),
                "annuity_frequency": pick(frequencies),
                "annuity_guarantee": maybe(2),
            }

    def basis():
        return {
            "mortality": pick(["Standard Select", "120% * Standard Ultimate", "MAKEHAM(0.001, 0.0003, 1.08)"]),
            "age_rating": maybe(pick([-2, 5]), 0.3),
            "interest": pick([0.03, 0.05, "2% + 0.5% * year", "3% + 0.01% * month"]),
            "fund_growth": pick([0.045, "6% - 0.4% * year"]),
            "expense_inflation": maybe(pick([0.03, "1% * year"]), 0.7),
            "tax_rate": maybe(0.2, 0.4),
            "risk_discount_rate": pick([0.09, 0.09, "7% + 0.25% * year"]),
        }

    def cause(name, rates):
        kind, timing = (
            pick(["independent", "dependent", "force"]),
            pick(["during", "during", "end of step", "end of year"]),
        )
        return yearly(rates, cause=name, kind=kind, timing=timing, basis=maybe("Profit test", 0.3))

    def policy():
        term = rng.randint(2, 4 if step == "monthly" else 9) + (pick([0, 0, 0.5]) if step == "monthly" else 0)
        return {
            "entry_age": rng.randint(30, 70),
            "term": term,
            "premium_term": maybe(rng.randint(1, int(term)), 0.3),
            "sum_assured": rng.randint(5, 40) * 1000,
            "premium": rng.randint(10, 50) * 100 if has_fund or rng.random() < 0.5 else None,
            "sex": pick("MF"),
        }

    dynamic = "IF(fund < premiums_paid, 9%, 4%)" if has_fund else 0.04
    expenses = [
        {"when": "initial", "amount": 150, "of_premium": 0.1, "of_sum_assured": maybe(0.002)},
        {"when": "renewal", "amount": 30, "of_premium": 0.02, "inflates_from": pick([1, 2, "never"])},
        {"when": "regular", "of_fund": 0.002, "of_sum_assured": 0.0002, "to_year": 3, "basis": maybe("Profit test")},
        {"when": "yearly", "amount": "10 + 1% * premium", "from_year": 2},
        {"when": "claim", "amount": 60, "of_benefit": maybe(0.001)},
        {"when": "surrender", "amount": 15},
        {"when": "annuity", "amount": 2, "of_benefit": 0.01},
    ]
    charges = {
        "bid-offer_spread": maybe(0.05),
        "policy_fee": maybe(pick([24, "20 + year"]), 0.7),
        "mortality_charge": maybe("130% * Standard Ultimate"),
        "management_charge": maybe(pick([0.01, "IF(opening_fund > 3000, 0.5%, 1%)"]), 0.8),
    }
    bonuses = {"guaranteed_rate": maybe(0.01), "bonus_on_bonus": 0.04, "terminal_bonus": maybe("1% * year")}
    return {
        "settings": {
            "step": step,
            "initial_strain": pick(["year 1", "time 0"]),
            "within_the_year": pick(["constant force", "uniform"]),
        },
        "product": product,
        "bases": {name: basis() for name in ["Profit test", *pick([[], ["Reserving"], ["Pricing", "Reserving"]])]},
        "policy": [policy() for _ in range(policies)],
        "decrements": cause("surrender", [0.1, dynamic]) + cause("illness", [0.01]),
        "expenses": [expense for expense in expenses if rng.random() < 0.75],
        "charges": yearly([0.8, 1.02], "allocation", **charges) if has_fund else [],
        "bonuses": yearly([0.03, 0.02], "bonus_rate", **bonuses),
        "tables": [{"year": year, "held": 25 * year - 30, "scale": min(0.7 + 0.1 * year, 1)} for year in range(11)],
    }


def _plain_exits(model, rng, states):
    """Contracts with states take no dependent rates, and may keep a cause to one state."""
    only_in = {cause: rng.choice([None, states[0]]) for cause in ("surrender", "illness")}
    return [
        row | {"kind": "force" if row["kind"] == "dependent" else row["kind"], "state": only_in[row["cause"]]}
        for row in model["decrements"]
    ]


def _without_reserve_in_benefits(product):
    return (
        product | {"surrender_benefit": "premiums_paid / 2"}
        if "reserve" in str(product["surrender_benefit"])
        else product
    )


def random_two_lives(seed, product_type=None, step=None, method=None, policies=1, annuity=None):
    """`annuity` is "none", "guaranteed" or "reversion"."""
    rng = random.Random(f"two lives {seed}")
    pick, maybe = rng.choice, lambda value, chance=0.5: value if rng.random() < chance else None
    annuity = annuity or ("none" if product_type in TYPES[1:] else pick(["none", "none", "guaranteed", "reversion"]))
    product_type = product_type or (pick([TYPES[0], *TYPES]) if annuity == "none" else TYPES[0])
    model = random_model(seed, product_type, step, method, policies)
    product = {name: value for name, value in model["product"].items() if not name.startswith("annuity")}
    product |= {"lives": pick(["first death", "second death"]) if annuity == "none" else "second death"}
    product |= {"if_life_1_dies_first": maybe("10% * sum_assured + fund", 0.3)}
    if product["lives"] == "second death":
        product["premiums_stop"] = pick(["second death", "first death", "death of life 1", "death of life 2"])
        product["if_life_2_dies_second"] = maybe("50% * sum_assured + fund", 0.3)
    if product["if_life_1_dies_first"] or product.get("if_life_2_dies_second"):
        model["charges"] = [row | {"mortality_charge": None} for row in model["charges"]]
    if annuity != "none":
        monthly = model["settings"]["step"] == "monthly"
        product = _without_reserve_in_benefits(product) | {
            "annuity": 900,
            "annuity_timing": pick(["advance", "arrears"]),
            "annuity_frequency": pick(["annual", "half-yearly", "quarterly"]) if monthly else "annual",
            "annuity_to_life_1_alone": maybe(700, 0.3),
            "annuity_to_life_2_alone": pick([450, "400 * 1.03^duration"]),
        }
    if annuity == "guaranteed":
        product["annuity_guarantee"] = pick([1, 2, 3])
    if annuity == "reversion":
        terms = {"within": pick([1, 3]), "at_most": pick([2, 3]), "guarantee": 2, "continues": 1}
        product |= {f"reversion_{name}": maybe(years) for name, years in terms.items()}
    for basis in model["bases"].values():
        basis |= {"mortality_2": maybe("80% * Standard Ultimate"), "age_rating_2": maybe(3, 0.2)}
        basis |= {"common_shock": maybe(0.002)}
    lives = [policy | {"entry_age_2": policy["entry_age"] + rng.randint(-6, 12)} for policy in model["policy"]]
    return model | {"product": product, "policy": lives, "decrements": _plain_exits(model, rng, ["both alive"])}


def random_states(seed, product_type=None, step=None, method=None, policies=1, by_probability=None):
    """Healthy and sick; perhaps with a third state, and perhaps with one that ends the policy."""
    rng = random.Random(f"states {seed}")
    pick, maybe = rng.choice, lambda value, chance=0.5: value if rng.random() < chance else None
    if by_probability is None:
        by_probability = step != "monthly" and rng.random() < 0.25
    product_type = product_type or pick([TYPES[0]] * 3 + list(TYPES))
    model = random_model(seed, product_type, "annual" if by_probability else step, method, policies)
    monthly, pays_income = model["settings"]["step"] == "monthly", product_type == "conventional"
    product = {name: value for name, value in model["product"].items() if not name.startswith("annuity")}
    deferred = maybe(pick([1 / 6, 0.25]) if monthly else pick([1, 2])) if pays_income else None
    sick = {
        "premiums_paid": pick(["yes", "no", "in deferred period" if deferred else "no"]),
        "deferred_period": deferred,
    }
    if pays_income:
        sick["annuity"] = pick([1200, "10% * sum_assured * 1.03^duration"])
        product["annuity_timing"] = pick(["advance", "arrears"])
        product["annuity_frequency"] = pick(["monthly", "quarterly"]) if monthly else "annual"
    if product["reserves"] not in METHODS:
        sick["reserve"] = maybe("500 + 100 * year")
    states = {"healthy": {}, "sick": sick | {"maturity_benefit": maybe("fund + 250", 0.3)}}

    def move(source, to, rate, benefit=None):
        kind = "probability" if by_probability else pick(["force", "independent"])
        return [{"from": source, "to": to, "rate": rate, "kind": kind, "benefit": benefit}]

    moves = move("healthy", "sick", pick([0.06, "0.001 * age"]), maybe(300, 0.3))
    moves += (maybe(move("sick", "healthy", 0.4), 0.7) or []) + (maybe(move("sick", "dead", 0.08), 0.7) or [])
    if rng.random() < 0.35:
        states["disabled"] = {"premiums_paid": "no", "annuity": 2000 if pays_income else None}
        moves += move("sick", "disabled", 0.15, maybe(1000)) + move("healthy", "disabled", 0.01)
    if rng.random() < 0.3:
        states["diagnosed"] = {"ends_policy": "yes"}
        moves += move("healthy", "diagnosed", 0.02, "50% * sum_assured + fund")
    exits = _plain_exits(model, rng, ["healthy"])
    if by_probability:
        exits = [row | {"kind": "dependent" if row["timing"] == "during" else "independent"} for row in exits]
    own_expenses = [{"when": "sick", "amount": 75}, {"when": "regular", "amount": 48, "state": "sick"}]
    return model | {
        "product": _without_reserve_in_benefits(product) if deferred else product,
        "states": [{"product": "P", "state": name} | terms for name, terms in states.items()],
        "transitions": moves,
        "decrements": exits,
        "expenses": model["expenses"] + [expense for expense in own_expenses if rng.random() < 0.6],
    }


def in_any_state(model, seed=0):
    """The same model in force, with each policy in one of its states."""
    rng, model = random.Random(f"current {seed}"), in_force(model, seed)
    names = [row["state"] for row in model.get("states", []) if not row.get("ends_policy")]
    if model["product"].get("lives") == "second death":
        names = ["both alive", "life 1 alone", "life 2 alone"]
    policies = []
    for policy in model["policy"]:
        state = rng.choice(names or [None])
        stay = {"current_state": state, "years_in_state": rng.randrange(math.ceil(policy["duration"]))}
        policies.append(policy | stay if state in names[1:] else policy)
    return model | {"policy": policies}


def for_whole_life(model, seed=0):
    """The same model with no term. Its lives are near the end of the table, so that it stays short."""
    rng = random.Random(f"whole life {seed}")
    youngest = 112 if model["settings"]["step"] == "annual" else 117
    policies = []
    for policy in model["policy"]:
        ages = {name: rng.randint(youngest, 118) for name in ("entry_age", "entry_age_2") if name in policy}
        policies.append(policy | ages | {"term": None, "premium_term": rng.choice([None, 2])})
    mortality = {"mortality": "AM92 Ultimate", "mortality_2": None, "age_rating": None, "age_rating_2": None}
    return model | {
        "product": model["product"] | {"maturity_benefit": None},
        "bases": {name: basis | mortality for name, basis in model["bases"].items()},
        "policy": policies,
        "decrements": [row | {"kind": "force"} if row["kind"] == "dependent" else row for row in model["decrements"]],
    }
