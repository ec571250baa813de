"""Each fault that is planted in the engine fails its self-check, and a sound engine fails none."""

import pkgutil
from functools import partial

import numpy as np
import pytest
from random_models import (
    METHODS,
    TYPES,
    for_whole_life,
    in_any_state,
    random_model,
    random_states,
    random_two_lives,
)
from random_questions import changed, sheets_of
from workbooks import in_memory

import workbench
from workbench.formulas.expressions import ONE, lesser_of

pytestmark = pytest.mark.sampled(every=3)


def discounting_inverted(real, lines):
    return ONE / (1 + real(lines)) - 1


def decrements_doubled(real, *arguments, **named):
    return lesser_of(2 * real(*arguments, **named), 1)


def reserves_halved(real, lines, closing, at_issue):
    return real(lines, closing / 2, at_issue / 2)


def charges_kept_back(real, cash, at_start):
    return {part: gain for part, gain in real(cash, at_start=at_start).items() if part != "charges"}


def scaled(factor):
    return lambda real, *arguments, **named: factor * real(*arguments, **named)


# For each fault: what takes the place of a function, given the real one; and the functions, in workbench.
RATES = "contracts.decrements.rates"
FAULTS = {
    "inverted discounting": (discounting_inverted, ["contracts.measures._risk_discount_rate"]),
    "doubled decrements": (decrements_doubled, [f"{RATES}.death_rate", f"{RATES}.other_rate"]),
    "halved reserves": (reserves_halved, ["contracts.contract.reserves_held"]),
    "premiums 20% high": (scaled(1.2), ["engine.solvers.equivalence_premiums"]),
    "charges not credited": (charges_kept_back, ["contracts.account.transfers"]),
    "running expenses dropped": (scaled(0), ["contracts.payments.expenses.Expenses.running"]),
}
CAUGHT_BY = {
    "inverted discounting": {"Profits are discounted at the risk discount rate"},
    "doubled decrements": {"The numbers in force follow the rates"},
    "halved reserves": {"Reserves leave no profit on their own basis", "Given reserves are held"},
    "premiums 20% high": {"Solved premiums break even"},
    "charges not credited": {"No money is lost or made up"},
    "running expenses dropped": {"Expenses are those of the basis"},
}


@pytest.fixture
def plant(monkeypatch):
    def planted(fault):
        wrong, places = FAULTS[fault]
        for place in (f"workbench.{place}" for place in places):
            real = pkgutil.resolve_name(place)
            monkeypatch.setattr(place, lambda *given, real=real, **named: wrong(real, *given, **named))

    return planted


def exposed(model):
    """With what the faults act on: a premium to solve, running expenses, and charges that can pay for them."""
    model = changed(model, "policy", premium=None)
    model = changed(
        model, "product", premium_frequency="annual", **({"maturity_benefit": None} if model["charges"] else {})
    )
    return model | {
        "expenses": [*model["expenses"], {"when": "regular", "amount": "40 * year"}],
        "charges": [row | {"allocation": 0.9} for row in model["charges"]],
    }


MODELS = {
    "conventional": exposed(random_model(1, TYPES[0], "annual", "gross premium")),
    "unit-linked, monthly": exposed(random_model(2, TYPES[1], "monthly", "gross premium")),
    "with-profits fund, in force": in_any_state(exposed(random_model(3, TYPES[2], "annual", "formula"))),
    "whole life": exposed(for_whole_life(random_model(4, TYPES[0], "annual", "net premium"))),
    "two lives with a fund": exposed(random_two_lives(5, TYPES[1], "annual", "table")),
    "reversion, in force": in_any_state(
        exposed(random_two_lives(6, step="annual", method="gross premium", annuity="reversion"))
    ),
    "states, monthly": exposed(random_states(7, TYPES[0], "monthly", "full preliminary term")),
    "probabilities": exposed(random_states(9, TYPES[0], method="zeroised", by_probability=True)),
}


def failed(results):
    return {check.name for check in results.checks if not check.passed}


@pytest.mark.parametrize("name", MODELS)
def test_a_sound_engine_passes_the_checks_that_the_faults_fail(name):
    results = workbench.run(in_memory(**MODELS[name]))
    assert failed(results) == set()
    assert all(names & {check.name for check in results.checks} for names in CAUGHT_BY.values())


@pytest.mark.sampled(every=2)
@pytest.mark.parametrize(
    ("fault", "name"), [(f, name) for f in FAULTS for name in MODELS if "charges" not in f or MODELS[name]["charges"]]
)
def test_each_fault_is_caught_on_each_kind_of_contract(plant, fault, name):
    plant(fault)
    assert failed(workbench.run(in_memory(**MODELS[name]))) & CAUGHT_BY[fault]


@pytest.mark.parametrize("step", ["annual", "monthly"])
@pytest.mark.parametrize("method", METHODS[1:])
def test_halved_reserves_are_caught_whatever_the_method(plant, method, step):
    model = changed(random_model(11, TYPES[0], step, method), "product", maturity_benefit="sum_assured")
    plant("halved reserves")
    assert failed(workbench.run(in_memory(**model))) & CAUGHT_BY["halved reserves"]


def test_a_premium_rule_is_no_fault_and_hides_none(plant):
    model = in_memory(**changed(MODELS["conventional"], "product", premium_rule="ROUND(110% * premium, 0)"))
    assert failed(workbench.run(model)) == set()
    plant("premiums 20% high")
    assert failed(workbench.run(model)) == CAUGHT_BY["premiums 20% high"]


def test_a_product_with_no_policy_in_detail_is_checked_too(plant, workbook):
    shown = changed(random_model(1, TYPES[0], "annual"), "policy", detail="yes")
    model = workbench.load(workbook(sheets_of(shown, random_model(2, TYPES[1], "annual", policies=3))))
    plant("charges not credited")
    results = workbench.run(model)
    check = next(check for check in results.checks if check.name in CAUGHT_BY["charges not credited"])
    assert (len(results.details), check.policies, check.passed) == (1, 2, False)


@pytest.mark.parametrize("study", [workbench.stress, workbench.policy_values, partial(workbench.price, margin=0.05)])
def test_a_study_is_checked_too(plant, study):
    model = in_memory(
        **MODELS["conventional"],
        scenarios=[{"scenario": "S", "assumption": "Interest", "change": "shift", "value": 0.01}],
    )
    assert failed(study(model).results) == set()
    plant("halved reserves")
    assert failed(study(model).results) & CAUGHT_BY["halved reserves"]


def test_an_exact_law_that_improves_still_changes_each_month():
    """The force starts at 0.01 and doubles each month. In the base year there is no improvement yet."""
    basis = {
        "mortality": "MAKEHAM(0, 0.01, 4096)",
        "interest": 0,
        "improvement": 0.02,
        "base_year": 2020,
        "start_year": 2020,
    }
    model = in_memory(
        settings={"step": "monthly", "within_the_year": "exact"},
        product={"death_benefit": 1000},
        basis=basis,
        policy={"entry_age": 0, "term": 0.25, "premium": 100},
    )
    results = workbench.run(model)
    survival = [np.exp(-0.01 * (2**month - 1) / np.log(4096)) for month in range(3)]
    assert results.emergence().in_force.tolist() == pytest.approx(survival, rel=1e-12)
    assert failed(results) == set()
