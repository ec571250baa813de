"""Two lives and states: properties, and independent calculations."""

import math

import pytest
import state_cases
from cases import varied
from pytest import approx
from random_models import random_model
from state_cases import (
    DISABILITY_INCOME,
    INCOME_PROTECTION,
    JOINT_FUND,
    LAST_SURVIVOR,
    moves,
    states,
)
from workbooks import in_memory

import workbench

pytestmark = pytest.mark.sampled(every=3)

EVERY = {name: model for name, model in vars(state_cases).items() if isinstance(model, dict) and "policy" in model}


def run(model):
    results = workbench.run(in_memory(**model))
    assert all(check.passed for check in results.checks)
    return results


def ordinary(seed):
    """A drawn model, without what states cannot have."""
    model = random_model(seed, policies=3)
    rows = [row | {"kind": "force" if row["kind"] == "force" else "independent"} for row in model["decrements"]]
    return varied(model, decrements=rows, product={"annuity_guarantee": None})


@pytest.mark.parametrize("seed", range(300, 320))
def test_alive_and_dead_as_states_is_the_ordinary_product(seed):
    model = ordinary(seed)
    plain, by_states = run(model), run(model | {"states": states(alive={})})
    for measure in ("premium", "npv", "pv_premiums", "strain"):
        assert list(by_states.policies[measure]) == approx(list(plain.policies[measure]), rel=1e-9, abs=1e-7)
    assert by_states.sources.to_numpy() == approx(plain.sources.to_numpy(), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("seed", range(330, 340))
def test_first_death_plus_second_death_is_the_two_single_lives(seed):
    model = ordinary(seed)
    model["product"] |= {"reserves": "none", "surrender_benefit": "premiums_paid / 2"}
    # A fund's mortality charge would go by the first life's age, whichever life is insured.
    model["charges"] = [row | {"mortality_charge": None} for row in model["charges"]]
    policy = model["policy"][0] | {"premium": 1500}

    def npv(lives, **ages):
        return run(varied(model, product={"lives": lives}, policy=[policy | ages])).total["npv"]

    both = {"entry_age": 75, "entry_age_2": 82}
    singles = npv("single", entry_age=75) + npv("single", entry_age=82)
    assert npv("first death", **both) + npv("second death", **both) == approx(singles, rel=1e-9)


@pytest.mark.parametrize("name", EVERY)
def test_the_states_account_for_every_policy_and_all_the_profit(name):
    policy = EVERY[name]["policy"]
    shorter = policy | {"term": 2, "count": 4, "premium": 800}
    results = run(
        EVERY[name] | {"policy": [policy | {"count": 3}, shorter, shorter | {"duration_in_force": 1}]}
        if name != "JOINT_FUND"
        else JOINT_FUND
    )
    by_time = results.by_state("P").groupby("time").sum(numeric_only=True)
    assert list(by_time.number) == approx([results.total["count"]] * len(by_time), abs=1e-11)
    assert by_time.present_value.sum() == approx(results.total["npv"], abs=1e-6)


def test_a_deferred_period_against_a_direct_calculation():
    """Paid at time t to those who were sick three months before, and have been ever since."""
    falls, recovers, dies = 0.3, 1.5, 0.05
    model = {
        "settings": {"step": "monthly"},
        "product": {"premium_frequency": "single", "annuity_frequency": "monthly", "annuity_timing": "arrears"},
        "basis": {"interest": 0.05},
        "policy": {"entry_age": 40, "term": 3},
        "states": states(healthy={}, sick={"annuity": 12, "deferred_period": 0.25, "premiums_paid": "no"}),
        "transitions": moves("force", healthy_sick=falls, sick_healthy=recovers, healthy_dead=dies, sick_dead=dies),
    }

    def paid(t):
        sick = falls / (falls + recovers) * -math.expm1(-(falls + recovers) * (t - 0.25))
        return sick * math.exp(-recovers * 0.25 - dies * t) / 1.05**t

    assert run(model).policies.premium[0] == approx(sum(paid(month / 12) for month in range(3, 37)), rel=1e-12)


def test_a_lump_sum_is_paid_on_a_move_that_another_follows_within_the_step():
    rows = moves("force", healthy_ill=0.4, healthy_dead=0.1, ill_dead=3)
    rows[0]["benefit"] = 1
    model = varied(DISABILITY_INCOME, product={"death_benefit": None}, basis={"interest": 0}, policy={"term": 1})
    model |= {"states": states(healthy={}, ill={}), "transitions": rows}
    assert run(model).policies.premium[0] == approx(0.4 / 0.5 * -math.expm1(-0.5))


def test_a_reversion_in_payment_has_only_its_remaining_payments():
    product = {
        "lives": "second death",
        "annuity_to_life_2_alone": 100,
        "reversion_at_most": 5,
        "premium_frequency": "single",
    }
    basis = {"mortality": 0, "interest": 0, "risk_discount_rate": 0}
    policy = {"entry_age": 60, "entry_age_2": 60, "term": 30, "premium": 0, "duration_in_force": 10}
    policy |= {"current_state": "life 2 alone", "years_in_state": 2.5}  # so it was paid at 8 and at 9
    assert run({"product": product, "basis": basis, "policy": policy}).total["npv"] == approx(-300)


def test_the_second_life_has_its_own_columns():
    rule = {"mortality": 'IF(sex="M", PMA92C20, PFA92C20)', "mortality_2": None}
    results = run(varied(LAST_SURVIVOR, basis=rule, policy={"sex": "M", "sex_2": "F"}))
    assert results.policies.premium[0] == approx(1237.65, abs=0.005)
    assert any(
        "same Sex as the first life" in w.found
        for w in run(varied(LAST_SURVIVOR, basis=rule, policy={"sex": "M"})).warnings
    )


def test_an_age_rating_reaches_the_second_life_by_either_name():
    rules = (f"0.02 * 1.1^({age} - 60)" for age in ("age", "entry_age_2 + duration"))
    one, other = (
        run(varied(LAST_SURVIVOR, basis={"mortality_2": rule, "age_rating_2": 5}, policy={"term": 10}))
        for rule in rules
    )
    assert one.policies.premium[0] == approx(other.policies.premium[0])


def test_a_step_of_income_protection_by_hand():
    """With no interest, for a policy that is sick and cannot recover, or healthy and can only fall sick."""
    model = INCOME_PROTECTION | {"decrements": [], "settings": {"step": "monthly"}}
    model = varied(model, product={"reserves": "none"}, basis={"mortality": 0, "interest": 0, "tax_rate": 0})
    month = run(model | {"transitions": moves("force", healthy_sick=1.2)}).projection("A1").iloc[1]
    upkeep, commission = 20 / 12, 0.05 * 75
    assert month.profit_vector == approx(75 - upkeep - commission - 75 * -math.expm1(-0.1))
    assert month["sick, deferred month 3.profit"] == approx(75 - upkeep - commission - 10 - 1020)
    assert month["sick, in payment.profit"] == approx(-upkeep - 10 - 1020)


def test_two_lives_by_hand():
    """Life 1 dies at once, and life 2 never."""
    basis = {"mortality": 1, "mortality_2": 0, "interest": 0, "risk_discount_rate": 0}
    policy = {"entry_age": 60, "entry_age_2": 60, "term": 5, "premium": 7}
    product = {"lives": "second death", "annuity": 100, "annuity_to_life_2_alone": 60, "annuity_guarantee": 3}
    for stop, premiums in (("death of life 1", 1), ("death of life 2", 5)):
        model = {"product": product | {"premiums_stop": stop}, "basis": basis, "policy": policy}
        assert run(model).total["npv"] == approx(7 * premiums - 3 * 100 - 2 * 60)


def test_a_common_shock_counts_half_each_way():
    basis = {"mortality": 0, "mortality_2": 0, "common_shock": 0.1, "interest": 0}
    for order in ("first", "second"):
        model = varied(
            LAST_SURVIVOR,
            product={"death_benefit": None, f"if_life_1_dies_{order}": 2},
            basis=basis,
            policy={"term": 1},
        )
        assert run(model).policies.premium[0] == approx(-math.expm1(-0.1))
