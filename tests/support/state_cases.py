"""Contracts on two lives and with states, that several tests use."""

MAN_AND_WOMAN = {"mortality": "PMA92C20", "mortality_2": "PFA92C20", "interest": 0.04}


def moves(kind, **rates):
    """Rows of Transitions, from such as healthy_sick=0.1."""
    return [
        dict(zip(("from", "to"), move.split("_"), strict=True), rate=rate, kind=kind) for move, rate in rates.items()
    ]


def states(**terms):
    return [{"product": "P", "state": name} | row for name, row in terms.items()]


LAST_SURVIVOR = {
    "product": {"lives": "second death", "death_benefit": "sum_assured", "reserves": "gross premium"},
    "basis": MAN_AND_WOMAN,
    "policy": {"entry_age": 60, "entry_age_2": 58, "sum_assured": 80_000},
}

DISABILITY_INCOME = {
    "product": {"death_benefit": 100_000},
    "basis": {"interest": "EXP(0.06) - 1"},
    "policy": {"entry_age": 40, "term": 20},
    "states": states(healthy={}, disabled={"premiums_paid": "no", "annuity": 10_000}),
    "transitions": moves("force", healthy_disabled=0.05, healthy_dead=0.02, disabled_dead=0.1),
}

SICKNESS_WITH_RECOVERY = {
    "product": {"death_benefit": 15_000, "annuity_timing": "arrears", "reserves": "gross premium"},
    "basis": {"interest": 0.03, "mortality": 0.02},
    "policy": {"entry_age": 40, "term": 2},
    "states": states(
        healthy={"maturity_benefit": 15_000}, sick={"premiums_paid": "no", "annuity": 10_000}, recovered={}
    ),
    "transitions": moves("probability", healthy_sick=0.1, sick_dead=0.05, sick_recovered=0.86, recovered_sick=0.1),
    "expenses": [
        {"when": "initial", "amount": 200},
        {"when": "renewal", "amount": 40},
        {"when": "claim", "amount": 30},
        {"when": "annuity", "amount": 30},
    ],
}

RESERVES_BY_STATE = {
    "product": {"death_benefit": 50_000},
    "basis": {"interest": 0.057},
    "policy": {"entry_age": 40, "term": 5, "premium": 5000},
    "states": states(
        healthy={"reserve": "IF(year=2, 417.415, 1788)"},
        sick={"premiums_paid": "no", "reserve": "IF(year=2, 8881, 10200.4)"},
    ),
    "transitions": moves("probability", healthy_sick=0.05, healthy_dead=0.07, sick_healthy=0.68, sick_dead=0.12),
    "expenses": [{"when": "regular", "amount": 60}],
}

INCOME_PROTECTION = {
    "settings": {"step": "monthly", "initial_strain": "time 0"},
    "product": {
        "premium_frequency": "monthly",
        "annuity_frequency": "monthly",
        "annuity_timing": "arrears",
        "death_benefit": 2000,
        "claims_paid": "immediately",
        "reserves": "full preliminary term",
    },
    "basis": {"mortality": "Standard Select", "interest": 0.04, "tax_rate": 0.2, "expense_inflation": 0.03},
    "policy": {"entry_age": 50, "term": 3, "sum_assured": 12_000, "premium": 900},
    "states": states(
        healthy={},
        sick={"premiums_paid": "in deferred period", "annuity": "sum_assured", "deferred_period": 0.25},
    ),
    "transitions": moves("force", healthy_sick="0.002 * age", sick_healthy=1.5, sick_dead=0.08),
    "decrements": [{"cause": "lapse", "rate": 0.1, "state": "healthy"}],
    "expenses": [
        {"when": "initial", "amount": 150, "of_premium": 0.3},
        {"when": "regular", "amount": 20, "of_premium": 0.05},
        {"when": "regular", "amount": 120, "state": "sick"},
        {"when": "sick", "amount": 75},
        {"when": "annuity", "of_benefit": 0.02},
    ],
}

LONG_TERM_CARE = {
    "product": {"reserves": "zeroised", "surrender_benefit": "50% * reserve"},
    "basis": {"mortality": "AM92 Ultimate", "interest": 0.04},
    "policy": {"entry_age": 100, "premium": 9000},
    "states": states(
        well={},
        frail={"annuity": 5000, "premiums_paid": "no"},
        care={"annuity": 20_000, "premiums_paid": "no"},
        cured={"ends_policy": "yes"},
    ),
    "transitions": [
        *moves("force", well_frail=0.2, frail_well=0.1, care_dead=0.6),
        *moves("independent", well_care=0.05),
        {"from": "frail", "to": "care", "rate": 0.3, "kind": "force", "benefit": 1000},
        {"from": "care", "to": "cured", "rate": 0.01, "kind": "force", "benefit": 500, "from_year": 3},
    ],
    "decrements": [{"cause": "surrender", "rate": 0.03, "timing": "end of year", "state": "well"}],
}

SPOUSES_PENSION = {
    "product": {
        "lives": "second death",
        "annuity": 1000,
        "annuity_to_life_2_alone": 600,
        "reversion_within": 6,
        "reversion_at_most": 4,
        "reversion_guarantee": 3,
        "reversion_continues": 1,
        "premiums_stop": "death of life 1",
        "reserves": "net premium",
    },
    "basis": MAN_AND_WOMAN | {"common_shock": 0.004},
    "policy": {"entry_age": 80, "entry_age_2": 83, "term": 12, "premium": 1100},
    "expenses": [{"when": "annuity", "amount": 5}, {"when": "yearly", "amount": 9, "of_premium": 0.02}],
    "decrements": [{"cause": "lapse", "rate": 0.05, "state": "both alive"}],
}

JOINT_FUND = {
    "settings": {"step": "monthly", "within_the_year": "uniform"},
    "product": {
        "type": "unit-linked",
        "lives": "second death",
        "death_benefit": "MAX(fund, sum_assured)",
        "if_life_1_dies_first": 500,
        "surrender_benefit": "95% * fund",
        "reserves": "zeroised",
    },
    "basis": MAN_AND_WOMAN | {"fund_growth": 0.05},
    "policy": {"entry_age": 80, "entry_age_2": 78, "term": 3, "premium": 2000, "sum_assured": 10_000},
    "charges": [{"allocation": 0.96, "policy_fee": 24, "mortality_charge": 0.002, "management_charge": 0.01}],
    "decrements": [{"cause": "surrender", "rate": 0.05}, {"cause": "transfer", "rate": 0.02, "timing": "end of step"}],
    "expenses": [{"when": "regular", "amount": 40}, {"when": "claim", "amount": 25}],
}

GUARANTEED_JOINT_ANNUITY = {
    "product": {
        "lives": "second death",
        "premium_frequency": "single",
        "annuity": 1000,
        "annuity_to_life_2_alone": 500,
        "annuity_guarantee": 5,
        "annuity_timing": "arrears",
        "reserves": "gross premium",
    },
    "basis": MAN_AND_WOMAN,
    "policy": {"entry_age": 90, "entry_age_2": 95, "premium": 7000},
}
