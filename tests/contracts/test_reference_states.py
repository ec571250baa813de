"""Reference cases on states and on two lives. Their figures are in docs/validation.md."""

import math

import pytest
from cases import varied
from pytest import approx
from state_cases import DISABILITY_INCOME, LAST_SURVIVOR, MAN_AND_WOMAN, RESERVES_BY_STATE, SICKNESS_WITH_RECOVERY
from workbooks import in_memory

import workbench


def run(model):
    return workbench.run(in_memory(**model))


def single_premium(product, policy, basis=MAN_AND_WOMAN, **settings):
    product = {"lives": "second death", "premium_frequency": "single"} | product
    return run({"product": product, "policy": policy, "basis": basis, "settings": settings}).policies.premium[0]


def test_disability_income_in_continuous_time():
    values = workbench.policy_values(in_memory(**DISABILITY_INCOME), continuous=True)["Values of A1"].set_index("time")
    assert values.continuous_net_premium[0] == approx(7269.58, abs=0.005)
    assert values["continuous_net: healthy"][10] == approx(-9229.35, abs=0.005)
    assert values["continuous_net: disabled"][10] == approx(99_762.94, abs=0.005)


def test_sickness_with_recovery():
    assert run(SICKNESS_WITH_RECOVERY).policies.premium[0] == approx(7394.44, abs=0.005)


def test_profit_by_state():
    year = run(RESERVES_BY_STATE).projection("A1").iloc[2]
    assert [year.profit_vector, year["sick.profit"]] == approx([79.33, 67.88], abs=0.005)
    opening = [(0.8355, {}), (0.055, {"current_state": "sick"})]
    policies = [
        RESERVES_BY_STATE["policy"] | {"duration_in_force": 2, "count": count} | state for count, state in opening
    ]
    assert run(RESERVES_BY_STATE | {"policy": policies}).emergence().profit_signature[0] == approx(70.01, abs=0.005)


def test_first_and_second_death():
    first = run(varied(LAST_SURVIVOR, product={"lives": "first death"}))
    assert first.policies.premium[0] == approx(2481.24, abs=0.005)
    assert first.projection("A1").reserve[8] == approx(21_496.83, abs=0.005)
    assert run(LAST_SURVIVOR).policies.premium[0] == approx(1237.65, abs=0.005)
    year = run(varied(LAST_SURVIVOR, policy={"premium": 1237.61})).projection("A1").iloc[8]
    reserves = [year.reserve, year["life 1 alone.reserve"], year["life 2 alone.reserve"]]
    assert reserves == approx([12_810.10, 28_278.96, 19_117.99], abs=0.005)


@pytest.mark.parametrize(("order", "value"), [("first", 0.19048), ("second", 0.05952)])
def test_contingent_assurances(order, value):
    basis = {"mortality": "1 - EXP(-0.02)", "mortality_2": "1 - EXP(-0.025)", "interest": math.expm1(0.06)}
    product = {f"if_life_1_dies_{order}": 1, "claims_paid": "immediately"}
    policy = {"entry_age": 0, "entry_age_2": 0, "term": 200}
    assert single_premium(product, policy, basis, step="monthly") == approx(value, abs=5e-6)


def test_a_reversionary_annuity():
    assert single_premium({"annuity_to_life_2_alone": 1}, {"entry_age": 65, "entry_age_2": 60}) == approx(
        3.969, abs=5e-4
    )


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize(
    ("terms", "age", "other", "value"),
    [
        ({"annuity_to_life_1_alone": "IF(time + late < 15, 20000, 0)"}, 65, "PFA92C20", approx(11_388, abs=0.5)),
        ({"reversion_within": 10}, 65, "PFA92C20", approx(15_216, abs=0.5)),
        ({"reversion_at_most": 20}, 70, "PFA92C20", approx(35_423, abs=0.5)),
        ({"reversion_guarantee": 5}, 60, "PMA92C20", approx(42_880, rel=0.001)),
        ({"reversion_continues": 12}, 60, "PMA92C20", approx(71_475, rel=0.001)),
    ],
)
def test_variants_of_a_reversionary_annuity(terms, age, other, value, timing):
    product = {"annuity_to_life_1_alone": 20_000, "annuity_timing": timing} | terms
    policy = {"entry_age": age, "entry_age_2": age, "late": int(timing == "arrears")}
    assert single_premium(product, policy, MAN_AND_WOMAN | {"mortality_2": other}) == value


def test_a_monthly_annuity_while_either_lives():
    product, policy = {"annuity": 1, "annuity_frequency": "monthly"}, {"entry_age": 60, "entry_age_2": 60, "term": 20}
    assert single_premium(product, policy, step="monthly", within_the_year="uniform") == approx(13.771, abs=5e-4)


def test_a_common_shock_acts_as_interest():
    product, policy = {"annuity": 1, "lives": "first death"}, {"entry_age": 60, "entry_age_2": 58}
    shocked = single_premium(product, policy, MAN_AND_WOMAN | {"common_shock": 0.01})
    assert shocked == approx(
        single_premium(product, policy, MAN_AND_WOMAN | {"interest": 1.04 * math.exp(0.01) - 1}), rel=1e-12
    )
