"""Drawn models agree with a projection that shares no code with the package."""

import os

import pytest
from random_models import TYPES, in_any_state, methods_for, random_model, random_states, random_two_lives
from random_questions import changed
from scalar_projection import Policy
from workbooks import in_memory

import workbench

pytestmark = pytest.mark.sampled(every=3)

ROUNDS = int(os.environ.get("SCALAR_ROUNDS", "1"))  # more draws of each kind, for a longer search
CONTRACTS = [(kind, step, method) for kind in TYPES for step in ("annual", "monthly") for method in methods_for(kind)]
CONVENTIONAL = [contract for contract in CONTRACTS if contract[0] == "conventional"]


def assert_agrees(model):
    results = workbench.run(in_memory(**model))
    for policy, measures in zip(model["policy"], results.policies.to_dict("records"), strict=True):
        expected, table = Policy(model, policy).profit_test(), results.projection(measures["policy"])
        for name, figures in expected.items():
            actual = table[name].tolist()[-len(figures) :] if isinstance(figures, list) else measures[name]
            assert actual == pytest.approx(figures, rel=1e-9, abs=1e-12 * policy["sum_assured"]), name
        assert len(table) == len(expected["profit_signature"])


def partly_in_force(model, seed):
    """Its first policy is new, and its second is in force."""
    return model | {"policy": [model["policy"][0], in_any_state(model, seed)["policy"][1]]}


def seeds(count):
    return pytest.mark.parametrize("seed", range(count * ROUNDS))


@seeds(len(CONTRACTS))
def test_each_type_step_and_reserve_method(seed):
    assert_agrees(partly_in_force(random_model(seed, *CONTRACTS[seed % len(CONTRACTS)], policies=2), seed))


@seeds(len(CONVENTIONAL))
def test_a_death_benefit_that_includes_the_opening_reserve(seed):
    model = random_model(seed, *CONVENTIONAL[seed % len(CONVENTIONAL)], policies=2)
    model = changed(model, "product", death_benefit="sum_assured / 2 + fund + opening_reserve")
    assert_agrees(partly_in_force(model, seed))


@seeds(4)
def test_premiums_that_are_solved_for_a_fund(seed):
    model = changed(random_model(seed, TYPES[1 + seed % 2]), "policy", premium=None)
    model = changed(model, "product", maturity_benefit=None, surrender_benefit=None, illness_benefit=None)
    charges = [row | {"allocation": 0.6, "policy_fee": None, "mortality_charge": None} for row in model["charges"]]
    assert_agrees(model | {"charges": charges, "expenses": [{"when": "regular", "amount": 300}]})


@seeds(4)
def test_guaranteed_annuities(seed):
    model = random_model(seed, TYPES[0], policies=2)
    timing = ["advance", "arrears"][seed % 2]
    amount = [900, "IF(year > 1, 5% * sum_assured * 1.03^duration, 0)"][seed // 2 % 2]
    assert_agrees(
        partly_in_force(changed(model, "product", annuity=amount, annuity_timing=timing, annuity_guarantee=2), seed)
    )


@seeds(4)
def test_whole_life(seed):
    model = changed(random_model(seed, TYPES[0]), "policy", entry_age=80, term=None, premium_term=None)
    assert_agrees(changed(changed(model, "product", maturity_benefit=None), "settings", limiting_age=83))


@seeds(16)
def test_two_lives(seed):
    annuity = ["none", "none", "guaranteed", "reversion"][seed % 4]
    assert_agrees(partly_in_force(random_two_lives(seed, policies=2, annuity=annuity), seed))


@seeds(12)
def test_states(seed):
    assert_agrees(partly_in_force(random_states(seed, policies=2), seed))
