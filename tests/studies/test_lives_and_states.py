"""The studies, on two lives and on states."""

import pytest
from cases import varied
from pytest import approx
from state_cases import (
    DISABILITY_INCOME,
    INCOME_PROTECTION,
    JOINT_FUND,
    LAST_SURVIVOR,
    SPOUSES_PENSION,
    moves,
)
from workbooks import in_memory

import workbench


def run(model):
    results = workbench.run(in_memory(**model))
    assert all(check.passed for check in results.checks)
    return results


@pytest.mark.parametrize(
    ("model", "assumption", "typed"),
    [
        (LAST_SURVIVOR, "Mortality", {"basis": {"mortality": "0.5 * PMA92C20", "mortality_2": "0.5 * PFA92C20"}}),
        (LAST_SURVIVOR, "Mortality 2", {"basis": {"mortality_2": "0.5 * PFA92C20"}}),
        (SPOUSES_PENSION, "Annuity", {"product": {"annuity": 500, "annuity_to_life_2_alone": 300}}),
        (SPOUSES_PENSION, "Common shock", {"basis": {"common_shock": 0.002}}),
        (
            DISABILITY_INCOME,
            "Mortality",
            {"transitions": moves("force", healthy_disabled=0.05, healthy_dead=0.01, disabled_dead=0.05)},
        ),
        (
            DISABILITY_INCOME,
            "healthy to disabled",
            {"transitions": moves("force", healthy_disabled=0.025, healthy_dead=0.02, disabled_dead=0.1)},
        ),
    ],
)
def test_a_scenario_gives_what_typing_it_gives(model, assumption, typed):
    model = varied(model, policy={"premium": 1200}, settings={"reserves_move": "yes"})
    scenario = [{"scenario": "Half", "assumption": assumption, "change": "scale", "value": 0.5}]
    npvs = workbench.stress(in_memory(**model, scenarios=scenario))["Scenario results"].npv
    assert npvs[1] == approx(run(varied(model, **typed)).total["npv"], rel=1e-9)
    walk = workbench.analysis_of_change(in_memory(**model), in_memory(**varied(model, **typed)))["Analysis of change"]
    assert len(walk) > 2 and "Other changes" not in list(walk.step)


def test_pricing_and_guarantees():
    premium = workbench.price(in_memory(**INCOME_PROTECTION), margin=0.1)["Pricing"].solved[0]
    assert run(varied(INCOME_PROTECTION, policy={"premium": premium})).total["margin"] == approx(0.1)
    model = varied(JOINT_FUND, product={"maturity_benefit": "fund + 1000"}, basis={"interest": 0})
    cost = workbench.guarantees(in_memory(**model), volatility=0.1, paths=20)["Guarantees"].set_index("measure")
    last = run(model).by_state("P").query("time == 3 and state.str.contains('alive|alone')")
    assert cost.value["Cost of maturity guarantee"] == approx(1000 * last.number.sum())
