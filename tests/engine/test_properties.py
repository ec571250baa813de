"""Things that must hold of any model. The models are drawn from seeds."""

import pytest
from cases import varied
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model
from workbooks import in_memory

import workbench
from workbench.engine import cohort

seeds = st.integers(0, 10**6)


def run(model):
    results = workbench.run(in_memory(**model))
    assert all(check.passed for check in results.checks)
    return results


@pytest.mark.slow
@given(seeds)
def test_equivalence_premium_and_gross_reserves_on_one_basis_leave_no_profit(seed):
    model = random_model(seed, "conventional", method="gross premium")
    model = varied(model, product={"negative_reserves": "allow"})
    model["bases"] = {"Profit test": model["bases"]["Profit test"]}
    model["policy"] = model["policy"][0] | {"premium": None}
    results = run(model)
    assert results.policies.premium[0] > 0
    assert results.projection("A1").profit_vector.abs().max() < 1e-6
    assert results.policies.irrs[0] == ()


@pytest.mark.slow
@given(seeds, st.sampled_from(["gross premium", "zeroised", "Held", "7% * premiums_paid"]))
def test_reserves_do_not_change_the_npv_when_they_earn_the_discount_rate(seed, method):
    model = varied(random_model(seed), product={"surrender_benefit": "premiums_paid / 2"})
    profit = model["bases"]["Profit test"]
    profit["risk_discount_rate"] = profit["interest"]
    without, held = (run(varied(model, product={"reserves": reserves})) for reserves in ("none", method))
    assert held.total["npv"] == pytest.approx(without.total["npv"], rel=1e-9, abs=1e-7)


@pytest.mark.slow
@given(seeds)
def test_a_policy_does_not_depend_on_the_others(seed):
    model = random_model(seed, policies=4)
    model["policy"] = [policy | {"detail": "no", "count": 2 + n} for n, policy in enumerate(model["policy"])]
    together = run(model)
    alone = run(model | {"policy": model["policy"][seed % 4] | {"detail": "yes"}})
    for measure in ("premium", "npv", "pv_premiums", "irr", "payback", "strain"):
        expected = pytest.approx(alone.policies[measure][0], rel=1e-10, abs=1e-9, nan_ok=True)
        assert together.policies[measure][seed % 4] == expected
    assert together.total["npv"] == pytest.approx(together.policies.npv @ together.policies["count"])


def test_chunks_do_not_change_the_results(monkeypatch):
    model = random_model(7, "unit-linked", "monthly", "zeroised", policies=12)
    whole = run(model)
    monkeypatch.setattr(cohort, "MOST_POLICIES", 2)
    assert run(model).policies.equals(whole.policies)
    assert run(model).total["npv"] == pytest.approx(whole.total["npv"], rel=1e-13)


@given(seeds)
def test_zeroised_reserves_on_the_profit_basis_leave_no_later_loss(seed):
    model = random_model(seed, "unit-linked", method="zeroised")
    table = run(varied(model, product={"reserving_basis": "Profit test"})).projection("A1")
    assert table.profit_vector[1:].min() > -1e-8
    assert table.reserve.min() >= 0
