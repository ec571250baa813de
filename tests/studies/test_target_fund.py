"""Pricing to a fund at the end of the term."""

import pytest
from cases import varied
from pytest import approx
from textbook import pennies
from workbooks import case, in_memory

import workbench

SAVINGS = {
    "product": {"type": "accumulating with-profits"},
    "basis": {"mortality": "AM92 Ultimate", "interest": 0.04, "fund_growth": 0.05},
    "policy": {"entry_age": 42, "term": 25},
    "bonuses": [{"bonus_rate": 0.035}],
}


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_the_premium_for_a_fund(workbook, engine):
    model = workbench.load(workbook(case(**SAVINGS, settings={"target_fund": 379_146.25})))
    assert workbench.price(model, engine=engine)["Pricing"].solved[0] == pennies(9405.04)


def test_the_bonus_that_takes_a_policy_in_force_to_a_fund():
    model = varied(SAVINGS, policy={"premium": 1000, "duration_in_force": 23, "current_fund": 5000})
    study = workbench.price(in_memory(**model), fund=(6000 * 1.06 + 1000) * 1.06, solve_for="Bonus rate")
    assert study["Pricing"].solved[0] == approx(0.06)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"product": {"type": "conventional", "death_benefit": 10}}, "has no fund"),
        ({"product": {"ends_when": "funds > 50"}}, "can end early"),
        ({"policy": {"term": None}}, "has no Term"),
        ({"settings": {"target_margin": 0.1}}, "more than one target"),
    ],
)
def test_a_fund_that_cannot_be_a_target(changes, words):
    with pytest.raises(workbench.InputError, match=words):
        workbench.price(in_memory(**varied(varied(SAVINGS, settings={"target_fund": 100}), **changes)))
