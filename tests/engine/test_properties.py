"""Things that must hold of any model. The models are drawn from seeds."""

import math

import numpy as np
import pytest
from cases import varied
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model
from workbooks import in_memory

import workbench
from workbench.actuarial import irr
from workbench.engine import cohort

seeds = st.integers(0, 10**6)


def internal_rates(signatures, steps_per_year=1):
    columns, rates = irr.internal_rates(signatures, steps_per_year)
    return [tuple(rates[columns == column]) for column in range(signatures.shape[1])]


def run(model):
    results = workbench.run(in_memory(**model))
    assert all(check.passed for check in results.checks)
    return results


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


@given(seeds, st.sampled_from(["gross premium", "zeroised", "Held", "7% * premiums_paid"]))
def test_reserves_do_not_change_the_npv_when_they_earn_the_discount_rate(seed, method):
    model = varied(random_model(seed), product={"surrender_benefit": "premiums_paid / 2"})
    profit = model["bases"]["Profit test"]
    profit["risk_discount_rate"] = profit["interest"]
    without, held = (run(varied(model, product={"reserves": reserves})) for reserves in ("none", method))
    assert held.total["npv"] == pytest.approx(without.total["npv"], rel=1e-9, abs=1e-7)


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


@given(st.lists(st.integers(-90, 400), min_size=1, max_size=4, unique=True), st.integers(0, 3), st.integers(0, 3))
def test_every_rate_of_return_is_found(percents, before, after):
    signature = np.pad(np.poly([1 + percent / 100 for percent in percents]), (before, after))
    assert internal_rates(signature[:, None])[0] == pytest.approx([p / 100 for p in sorted(percents)], abs=1e-7)


@given(seeds)
def test_rates_of_return_agree_with_the_roots_of_the_polynomial(seed):
    signatures = np.random.default_rng(seed).normal(size=(12, 20))
    for signature, rates in zip(signatures.T, internal_rates(signatures), strict=True):
        roots = [root.real - 1 for root in np.roots(signature) if abs(root.imag) < 1e-12 and root.real > 0.01]
        assert rates == pytest.approx(sorted(roots), rel=1e-7)


@given(seeds, st.sampled_from([1, 12]), st.integers(2, 130))
def test_the_one_rate_of_an_ordinary_signature_is_found_precisely(seed, per_year, steps):
    rng = np.random.default_rng(seed)
    signatures, rates = rng.uniform(0, 1, (steps, 10)), rng.uniform(-0.3, 1.5, 10)
    signatures[0] = -(signatures[1:] * (1 + rates) ** (-np.arange(1, steps)[:, None] / per_year)).sum(axis=0)
    assert np.ravel(internal_rates(signatures, per_year)) == pytest.approx(rates, abs=1e-10)


def test_monthly_rates_of_return_are_yearly_rates():
    assert internal_rates(np.array([[-100.0], [101.0]]), 12) == [pytest.approx((math.pow(1.01, 12) - 1,))]
