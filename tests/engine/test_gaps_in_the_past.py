"""A rate that cannot be found is never replaced by nil, even in the years before a policy's valuation date."""

import pytest
from cases import varied
from pytest import approx
from workbooks import in_memory

import workbench

HALF_A_YEAR_IN = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": 0.02, "interest": 0.04},
    "policy": {"entry_age": 40, "term": 3, "sum_assured": 100_000, "premium": 2500, "duration_in_force": 0.5},
    "settings": {"step": "monthly"},
}
WITH_FUND = {"product": {"type": "unit-linked", "death_benefit": "fund"}, "policy": {"current_fund": 1000}}
STATES = [{"product": "P", "state": "well"}, {"product": "P", "state": "sick", "annuity": 100}]
TWO_LIVES = {"product": {"lives": "first death"}, "policy": {"entry_age_2": 40}}
USES = {
    "mortality": {"basis": {"mortality": "Own"}},
    "interest": {"basis": {"interest": "Own"}},
    "discount rate": {"basis": {"risk_discount_rate": "Own"}},
    "lapses": {"decrements": [{"cause": "lapse", "rate": "Own"}]},
    "growth": WITH_FUND | {"basis": {"fund_growth": "Own"}, "charges": [{"management_charge": 0.01}]},
    "charge": WITH_FUND | {"basis": {"fund_growth": 0.03}, "charges": [{"management_charge": "Own"}]},
    "move": {"states": STATES, "transitions": [{"from": "well", "to": "sick", "rate": "Own", "kind": "force"}]},
    "second life": TWO_LIVES | {"basis": {"mortality_2": "Own"}},
    "common shock": TWO_LIVES | {"basis": {"common_shock": "Own"}},
}
BUILT_UP_FROM_ISSUE = {
    "premium increase": {"product": {"premium_increase": "Own"}},
    "inflation": {"basis": {"expense_inflation": "Own"}, "expenses": [{"when": "regular", "amount": 50}]},
    "start of a guarantee": {"product": {"annuity": "1000 * Own", "annuity_guarantee": 3}},
    "net premium": {"product": {"reserves": "net premium", "death_benefit": "premiums_paid * Own"}},
}


def run(changes, first_age, **policy):
    table = [{"age": age, "own": 0.02} for age in range(first_age, 45)]
    return workbench.run(in_memory(**varied(varied(HALF_A_YEAR_IN, **changes), policy=policy), tables=table))


@pytest.mark.parametrize("use", USES)
def test_a_rate_is_needed_for_the_rest_of_the_year_but_not_for_past_years(use):
    with pytest.raises(workbench.InputError, match="no value for Age 40"):
        run(USES[use], 41)
    whole, later = (run(USES[use], age, duration_in_force=1.5).total["npv"] for age in (40, 41))
    assert later == approx(whole, rel=1e-12)


def test_the_value_with_the_rate_in_place():
    assert run(USES["mortality"], 40).total["npv"] == approx(58.45, abs=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {"basis": {"mortality": "IF(year = 1, 150%, 2%)"}},
        {"decrements": [{"cause": c, "rate": "IF(year = 1, 60%, 0)", "kind": "dependent"} for c in ("lapse", "ill")]},
    ],
)
def test_a_rate_over_one_is_refused_in_the_rest_of_the_year(changes):
    with pytest.raises(workbench.InputError, match="in year 1"):
        run(changes, 40)


@pytest.mark.parametrize("use", BUILT_UP_FROM_ISSUE)
def test_what_builds_up_from_issue_needs_its_past_rates(use):
    run(BUILT_UP_FROM_ISSUE[use], 40, duration_in_force=2)
    with pytest.raises(workbench.InputError, match=r"no value for Age 4[01]"):
        run(BUILT_UP_FROM_ISSUE[use], 42, duration_in_force=2)
