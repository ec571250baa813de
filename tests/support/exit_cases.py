"""Contracts with an expense on exit, that several tests use."""

from cases import varied

HALF_SURRENDER = {
    "product": {"surrender_benefit": "IF(year = 1, 0, 10)"},
    "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": 0},
    "policy": {"entry_age": 40, "term": 2, "premium": 100},
    "decrements": [{"cause": "surrender", "rate": 0.5, "timing": "end of year"}],
    "expenses": [{"when": "surrender", "amount": 50}],
}
NO_BENEFIT = HALF_SURRENDER | {"product": {"death_benefit": 0}}


def always(when, amount=50):
    return {"when": when, "amount": amount, "charged_on": "every exit"}


# Premiums come to 150. A half surrender in year 1, and a quarter in year 2; the other quarter mature.
EVERY_EXIT = {
    "nil in year 1": (HALF_SURRENDER | {"expenses": [always("surrender")]}, 110),
    "one of each": (HALF_SURRENDER | {"expenses": [always("surrender"), {"when": "surrender", "amount": 8}]}, 108),
    "no benefit": (NO_BENEFIT | {"expenses": [always("lapse")]}, 150 - 0.75 * 50),
    "in the reserves": (varied(NO_BENEFIT, product={"reserves": "gross premium"}, expenses=[always("lapse")]), 112.5),
    "at expiry": (
        NO_BENEFIT
        | {"expenses": [always("maturity")], "policy": [{"entry_age": 40, "term": n, "premium": 100} for n in (1, 2)]},
        (100 - 0.5 * 50) + (150 - 0.25 * 50),
    ),
    "a state that ends the policy": (
        NO_BENEFIT
        | {
            "decrements": [],
            "states": [{"product": "P", "state": "active"}, {"product": "P", "state": "gone", "ends_policy": "yes"}],
            "transitions": [{"from": "active", "to": "gone", "rate": 0.5, "kind": "probability"}],
            "expenses": [always("gone"), {"when": "gone", "amount": 8}],
        },
        112.5,
    ),
}
