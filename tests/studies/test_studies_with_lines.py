"""Every study gives a fund made of lines the answers that it gives the built-in fund."""

import numpy as np
import pytest
from cases import varied
from line_cases import BASIS, BUILT_IN_FUND, OWN_FUND, in_force, lines, paid_up, sickness
from workbooks import built, case

import workbench


def both(change=lambda model: model):
    return (built(case(**change(model))) for model in (BUILT_IN_FUND, OWN_FUND))


def assert_alike(ours, theirs):
    assert list(ours.tables) == list(theirs.tables)
    for name, table in ours.tables.items():
        numbers = table.select_dtypes("number")
        np.testing.assert_allclose(theirs[name][list(numbers)], numbers, rtol=1e-7, atol=1e-6, err_msg=name)


ZEROISED = {"reserves": "zeroised"}
EXPERIENCE = [
    {"policy": "A1", "year": year, "in_force": 100 - 9 * year, "deaths": 2, "surrenders": 7, "fund_growth": 0.02 * year}
    for year in (1, 2, 3)
]
STUDIES = {
    "price": (lambda model: workbench.price(model, margin=0.01, ages=[40, 50]), lambda model: model),
    "rate table in force": (lambda model: workbench.price(model, npv=20, ages=[40]), in_force),
    "guarantees": (lambda model: workbench.guarantees(model, volatility=0.2, paths=50), lambda model: model),
    "policy values": (lambda model: workbench.policy_values(model, at=2.5), lambda model: model),
    "experience": (workbench.experience, lambda model: varied(model, product=ZEROISED) | {"experience": EXPERIENCE}),
    "alter": (
        workbench.alter,
        lambda model: model | {"alterations": [{"alteration": "cash", "policy": "A1", "at_year": 3}]},
    ),
}


@pytest.mark.parametrize("study", STUDIES)
def test_study(study):
    job, change = STUDIES[study]
    assert_alike(*map(job, both(change)))


@pytest.mark.parametrize("reserves_move", [False, True])
def test_a_scenario_can_name_a_line(reserves_move):
    def stressed(model, name):
        scenarios = [{"scenario": "more", "assumption": name, "change": "scale", "value": 1.5}]
        model = built(case(**varied(model, product=ZEROISED), scenarios=scenarios))
        return workbench.stress(model, reserves_move=reserves_move)

    assert_alike(stressed(BUILT_IN_FUND, "Management charge"), stressed(OWN_FUND, "Fund charge"))


def test_price_can_solve_for_a_line():
    ours, theirs = both()
    rate = workbench.price(ours, margin=0.04, solve_for="Management charge")["Pricing"].solved[0]
    multiple = workbench.price(theirs, margin=0.04, solve_for="fund charge")["Pricing"].solved[0]
    assert 0.01 * multiple == pytest.approx(rate, rel=1e-8)


def test_an_altered_policy_keeps_what_its_lines_have_built_up():
    model = {
        "basis": BASIS,
        "policy": {"entry_age": 40, "term": 8, "sum_assured": 1000, "premium": 100},
        "alterations": [
            {"alteration": "paid up", "policy": "A1", "at_year": 4, "new_premium_term": 0, "solve_for": "Sum assured"}
        ],
    }
    by_formula = model | {"product": {"maturity_benefit": "sum_assured + 10 * year"}}
    by_line = model | {"product": {"maturity_benefit": "sum_assured + added"}}
    by_line["lines"] = lines(("added", "end", "2 * PREV(added) - PREV(added, 2) + IF(year = 1, 10, 0)"))
    assert_alike(*(workbench.alter(built(case(**one))) for one in (by_formula, by_line)))


def test_an_analysis_of_change_can_go_from_one_to_the_other():
    study = workbench.analysis_of_change(*both())
    assert study.results.total["npv"] == pytest.approx(study.old_results.total["npv"])


@pytest.mark.parametrize("model", [sickness(), paid_up()], ids=["sickness", "paid up"])
def test_studies_of_states_that_remember(model):
    """Each is held to a plain run of the model that it stands for."""
    loaded = built(case(**model))
    premium = workbench.price(loaded, npv=50)["Pricing"].solved[0]
    assert workbench.run(built(case(**varied(model, policy={"premium": premium})))).total["npv"] == pytest.approx(50)
    scenario = [{"Scenario": "low", "Assumption": "Interest", "Change": "shift", "Value": -0.01}]
    stressed = workbench.stress(loaded.with_sheet("Scenarios", scenario), sensitivities=True)
    expected = workbench.run(loaded.with_basis("Profit test", interest=0.03)).total["npv"]
    assert stressed["Scenario results"].npv.iloc[-1] == pytest.approx(expected)
    at_interest = workbench.run(loaded.with_basis("Profit test", risk_discount_rate=0.04)).total["npv"]
    assert workbench.policy_values(loaded)["Values of A1"].iloc[0, 1] == pytest.approx(-at_interest)
