"""The reference cases that several tests use. Their sources and figures are in docs/validation.md."""

from workbooks import yearly

AM92 = "AM92 Ultimate"

ENDOWMENT_WITH_SURRENDERS = {
    "product": {
        "death_benefit": "sum_assured",
        "maturity_benefit": "sum_assured",
        "surrender_benefit": "premiums_paid",
        "reserves": "net premium",
    },
    "bases": {
        "Pricing": {"mortality": AM92, "interest": 0.04},
        "Reserving": {"mortality": AM92, "interest": 0.04},
        "Profit test": {"interest": 0.04, "risk_discount_rate": 0.08},
    },
    "policy": {"entry_age": 55, "term": 5, "sum_assured": 10_000},
    "expenses": [{"when": "initial", "of_premium": 0.5}, {"when": "renewal", "of_premium": 0.05}],
    "decrements": [
        *yearly([0.005, 0.006, 0.007, 0.008, 0.009], basis="Profit test", cause="death", kind="dependent"),
        *yearly([0.1, 0.05, 0.05, 0.01, 0], basis="Profit test", cause="surrender", kind="dependent"),
    ],
}

UNIT_LINKED_ENDOWMENT = {
    "product": {"type": "unit-linked", "death_benefit": "MAX(fund, 5000)", "maturity_benefit": "MAX(fund, 5000)"},
    "basis": {"mortality": AM92, "interest": 0.06, "fund_growth": 0.06, "expense_inflation": 0.04},
    "policy": {"entry_age": 50, "term": 5, "premium": 2000},
    "charges": yearly([0.6, 0.98], "allocation", **{"bid-offer_spread": 0.05, "management_charge": 0.01}),
    "expenses": [{"when": "initial", "amount": 1150}, {"when": "renewal", "amount": 75, "inflates_from": 2}],
}

MONTHLY_UNIT_LINKED = {
    "settings": {"step": "monthly", "within_the_year": "uniform"},
    "product": {"type": "unit-linked", "death_benefit": "MAX(fund, 40000)", "policy_fee_timing": "end of step"},
    "basis": {"mortality": "58% * AM92_Ultimate", "interest": 0, "fund_growth": 0.123},
    "policy": {"entry_age": 40, "term": 2, "premium": 1500},
    "charges": [{"allocation": 0.97, "bid-offer_spread": 0.05, "management_charge": 0.01, "policy_fee": 50}],
    "expenses": [{"when": "initial", "amount": 178, "of_premium": 0.55}],
}

UNIT_LINKED_WITH_SURRENDERS = {
    "product": {
        "type": "unit-linked",
        "death_benefit": "MAX(sum_assured, fund)",
        "surrender_benefit": "IF(year<=2, 90%, 100%) * fund",
    },
    "basis": {"mortality": AM92, "interest": 0.03, "fund_growth": 0.05, "expense_inflation": 0.03},
    "policy": {"entry_age": 55, "term": 6, "premium": 3000, "sum_assured": 20_000},
    "charges": yearly(
        [0.7, 1.04],
        "allocation",
        policy_fee=36,
        mortality_charge="110% * AM92 Ultimate",
        management_charge=0.0075,
        **{"bid-offer_spread": 0.05},
    ),
    "decrements": yearly([0.12, 0.08, 0.05, 0.05, 0.05, 0], cause="surrender"),
    "expenses": [
        {"when": "initial", "amount": 600},
        {"when": "renewal", "amount": 180, "inflates_from": 2},
        {"when": "death", "amount": 50, "inflates_from": "never"},
    ],
}

UNITISED_WITH_PROFITS = {
    "product": {
        "type": "accumulating with-profits",
        "death_benefit": "MAX(15000, fund * (1 + terminal_bonus))",
        "maturity_benefit": "fund * (1 + terminal_bonus)",
    },
    "basis": {"mortality": AM92, "interest": 0.04, "fund_growth": 0.055},
    "policy": {"entry_age": 45, "term": 5, "premium": 4000},
    "charges": [{"allocation": 0.95, "management_charge": 0.01}],
    "bonuses": [{"guaranteed_rate": 0.01, "bonus_rate": 0.02, "terminal_bonus": "1% * (year - 1)"}],
    "decrements": yearly([0.1, 0.05, 0.05, 0.05, 0], cause="surrender"),
    "expenses": [{"when": "initial", "amount": 500}, {"when": "renewal", "amount": 60}],
}

WITH_PROFITS_ENDOWMENT = {
    "product": {
        "death_benefit": "sum_assured + bonuses",
        "maturity_benefit": "(sum_assured + bonuses) * (1 + terminal_bonus)",
        "surrender_benefit": "90% * reserve",
        "reserves": "gross premium",
    },
    "bases": {
        "Reserving": {"mortality": AM92, "interest": 0.03},
        "Profit test": {"mortality": AM92, "interest": 0.05, "risk_discount_rate": 0.08},
    },
    "policy": {"entry_age": 50, "term": 5, "sum_assured": 10_000, "premium": 2450},
    "bonuses": [{"bonus_rate": 0.03, "terminal_bonus": 0.05}],
    "decrements": yearly([0.05] * 4 + [0], basis="Profit test", cause="surrender", timing="end of year"),
    "expenses": [{"when": "initial", "amount": 400}, {"when": "renewal", "amount": 50}],
}

TERM_ASSURANCE = {
    "settings": {"initial_strain": "time 0"},
    "product": {"death_benefit": "sum_assured", "reserves": "net premium"},
    "bases": {
        "Reserving": {"mortality": "0.011 + 0.001 * (year - 1)", "interest": 0.04},
        "Profit test": {"mortality": "0.010 + 0.001 * (year - 1)", "interest": 0.055, "risk_discount_rate": 0.1},
    },
    "policy": {"entry_age": 60, "term": 10, "sum_assured": 100_000, "premium": 1500},
    "expenses": [{"when": "initial", "amount": 400, "of_premium": 0.2}, {"when": "regular", "of_premium": 0.035}],
}

TWO_RATES_OF_RETURN = {
    "settings": {"initial_strain": "time 0"},
    "product": {"maturity_benefit": 16062.885},
    "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": 0.2},
    "policy": {"entry_age": 40, "term": 2, "premium_term": 1, "premium": 31213},
    "expenses": [{"when": "initial", "amount": 15000}],
}


def varied(case, **parts):
    """A case with some fields changed: dictionaries are merged, and lists replaced."""
    return case | {name: case.get(name, {}) | part if isinstance(part, dict) else part for name, part in parts.items()}
