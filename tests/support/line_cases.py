"""Models with the user's own lines, and with states that remember, that several tests use."""

from both_engines import assert_engines_agree
from cases import varied
from state_cases import moves, states
from workbooks import built, case

BASIS = {"mortality": 0.01, "interest": 0.04}
STEPS = {1: "annual", 12: "monthly"}


def lines(*rows):
    return [dict(zip(("line", "when", "formula", "from", "to", "opening", "state"), row, strict=False)) for row in rows]


def checked(model):
    """The results of both engines agree, and pass every self-check."""
    results = assert_engines_agree(built(case(**model)))
    assert not isinstance(results, list), results
    assert [check for check in results.checks if not check.passed] == []
    return results


def sickness(per_year=1, term=8, recovery="0.9 / (1 + years_in_state)", falling="0.05 + 0.002 * time", **product):
    annuity = "IF(years_in_state < 3, 5000, 2000) * 1.02 ^ years_in_state"
    return {
        "settings": {"step": STEPS[per_year]},
        "product": {"death_benefit": 1000, "premium_frequency": STEPS[per_year], "annuity_frequency": STEPS[per_year]}
        | product,
        "basis": {"interest": 0.04},
        "policy": {"entry_age": 40, "term": term, "premium": 600},
        "states": states(healthy={}, sick={"premiums_paid": "no", "annuity": annuity}),
        "transitions": moves(
            "force",
            healthy_sick=falling,
            sick_healthy=recovery,
            healthy_dead=0.01,
            sick_dead="0.03 + 0.1 * EXP(-years_in_state)",
        ),
    }


def paid_up(per_year=1, term=6):
    guarantee = "MAX(fund, premiums_paid)"
    return {
        "settings": {"step": STEPS[per_year]},
        "product": {"type": "unit-linked", "premium_frequency": STEPS[per_year]}
        | {"death_benefit": guarantee, "maturity_benefit": guarantee},
        "basis": BASIS | {"fund_growth": 0.06},
        "policy": {"entry_age": 40, "term": term, "premium": 1200},
        "charges": [{"allocation": 0.95, "management_charge": 0.01}],
        "states": states(paying={}, stopped={"premiums_paid": "stopped"}),
        "transitions": [row | {"timing": "end of step"} for row in moves("independent", paying_stopped=0.2)],
    }


BUILT_IN_FUND = {
    "product": {"type": "unit-linked", "death_benefit": "MAX(sum_assured, funds)", "surrender_benefit": "97% * funds"},
    "basis": BASIS | {"fund_growth": 0.06},
    "policy": {"entry_age": 50, "term": 5, "sum_assured": 4000, "premium": 1000},
    "charges": [{"allocation": "IF(year = 1, 60%, 101%)", "policy_fee": 12, "management_charge": 0.01}],
    "decrements": [{"cause": "surrender", "rate": 0.05, "timing": "end of step"}],
    "expenses": [{"when": "initial", "amount": 200}, {"when": "renewal", "amount": 50, "of_fund": 0.001}],
}
OWN_FUND = varied(BUILT_IN_FUND, product={"type": "conventional"}) | {
    "charges": [],
    "lines": lines(
        ("units", "fund"),
        ("bought", "start", "IF(year = 1, 60%, 101%) * premium_due", "insurer", "units"),
        ("fee", "start", "MIN(12 * step_length, units)", "units", "insurer"),
        ("growth", "end", "fund_return * units", "outside", "units"),
        ("fund charge", "end", "1% * step_length * units", "units", "insurer"),
    ),
}


def in_force(model, **policy):
    """With 2,500 in its fund."""
    model = varied(model, policy={"duration_in_force": 2, "current_fund": 2500} | policy)
    rows = [row | {"opening": "current_fund"} if row["when"] == "fund" else row for row in model.get("lines", ())]
    return model | {"lines": rows}
