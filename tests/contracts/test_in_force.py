"""Policies that are already in force at the valuation date."""

import pytest
from cases import UNIT_LINKED_ENDOWMENT, WITH_PROFITS_ENDOWMENT, varied
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model
from workbooks import in_memory

import workbench


def test_the_value_of_in_force_is_the_rest_of_the_new_business_projection():
    """The with-profits endowment after two years: its profits of 164.83, 229.81 and 236.29, for those then in force."""
    results = workbench.run(in_memory(**varied(WITH_PROFITS_ENDOWMENT, policy={"duration": 2, "bonuses": 609})))
    table = results.projection("A1")
    assert list(table.time) == [1, 2, 3]
    assert list(table.profit_vector) == pytest.approx([164.83, 229.81, 236.29], abs=0.005)
    assert results.total["npv"] == pytest.approx((table.profit_signature / 1.08**table.time).sum())
    assert results.emergence().profit_signature.tolist() == pytest.approx(list(table.profit_signature))


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(1, 100))
def test_a_policy_in_force_with_the_fund_and_bonuses_expected_earns_the_profits_expected(seed, step):
    model = random_model(seed)
    model = varied(model, product={"annuity_guarantee": None, "reserving_basis": "Profit test"})
    new = workbench.run(in_memory(**model)).projection("A1").query("time > 0").reset_index()
    past = 1 + step % (len(new) - 1)
    row = new.iloc[past - 1]
    built_up = {"duration": row.time, "fund_value": row.fund, "accrued_bonuses": row.get("bonuses", 0)}
    results = workbench.run(in_memory(**model | {"policy": [model["policy"][0] | built_up, model["policy"][0]]}))
    old = results.projection("A1").query("time > 0")
    if model["product"]["reserves"] != "40 * year + 0.1% * (fund + bonuses)":  # between year ends it looks further back
        assert list(old.profit_vector) == pytest.approx(list(new.profit_vector[past:]), abs=1e-6)
        expected = new.present_value[past:].sum() / new.in_force[past] / row.discount_factor
        assert results.policies.npv[0] == pytest.approx(expected, abs=1e-6)
    assert all(check.passed for check in results.checks)


def test_the_fund_that_a_policy_really_has_is_used():
    table = workbench.run(in_memory(**varied(UNIT_LINKED_ENDOWMENT, policy={"duration": 4, "fund": 100}))).projection(
        "A1"
    )
    fund = (100 + 2000 * 0.98 * 0.95) * 1.06 * 0.99
    assert (table.fund[0], table["maturity.benefit"][0]) == (pytest.approx(fund), 5000)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"duration": 2}, "Current fund is blank"),
        ({"duration": 5, "fund": 1}, "policy term has ended"),
        ({"fund": 9}, "cannot have any"),
    ],
)
def test_impossible_in_force_is_refused(policy, words):
    with pytest.raises(workbench.InputError, match=words):
        in_memory(**varied(UNIT_LINKED_ENDOWMENT, policy=policy))


def test_payback_counts_from_the_valuation_date():
    """It loses 100 in year 3, and gains 60 a year from then."""
    model = in_memory(
        product={"annuity": "IF(year = 3, 160, 0)"},
        basis={"mortality": 0, "interest": 0, "risk_discount_rate": 0},
        policy={"entry_age": 40, "term": 8, "premium": 60, "duration_in_force": 2},
    )
    assert workbench.run(model).policies.payback[0] == 3
