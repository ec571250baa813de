"""Everyday slips in the fields of reinsurance and capital, and what the other studies say that they leave out."""

import pytest
from cases import varied
from workbooks import in_memory

import workbench

BASIS = {"mortality": 0.01, "interest": 0, "risk_discount_rate": 0}
ENDOWMENT = {
    "product": {"death_benefit": "sum_assured", "maturity_benefit": "sum_assured", "reserves": "400 * year"},
    "basis": BASIS,
    "policy": {"entry_age": 40, "term": 2, "sum_assured": 1000, "premium": 550},
}
COVER = {"treaty": "Cover", "type": "risk premium", "share": 0.5, "rate": 0.03}
ILLNESS = {"from": "healthy", "to": "sick", "rate": 0.02, "kind": "force"}
STATES = [{"product": "P", "state": "healthy"}, {"product": "P", "state": "sick", "annuity": 100}]


def model(**changes):
    return in_memory(**varied(ENDOWMENT, **changes))


def places(problems, words):
    return [f"{problem.cell.sheet}!{problem.cell.address}" for problem in problems if words in problem.found]


@pytest.mark.parametrize(("reserves", "first_amount"), [("400 * year", 300), ("none", 500)])
def test_no_reserve_is_set_against_the_amount_reinsured_in_the_last_year(reserves, first_amount):
    total = workbench.run(model(product={"reserves": reserves}, reinsurance=[COVER])).total
    assert total["gross_npv"] - total["npv"] == pytest.approx((0.03 - 0.01) * (first_amount + 0.99 * 500))


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"reinsurance": [COVER | {"retention": 0.5}]}, "Reinsurance!E2", "read as an amount"),
        ({"reinsurance": [COVER | {"retention": 500, "limit": 200}]}, "Reinsurance!F2", "below its Retention"),
        ({"reinsurance": [COVER | {"retention": 1000}]}, "Reinsurance!A2", "takes no share"),
        ({"reinsurance": [COVER | {"share": 1}, COVER | {"treaty": "More"}]}, "Reinsurance!A3", "takes no share"),
        ({"product": {"required_capital": 0.04}}, "Products!B6", "read as an amount"),
        ({"product": {"required_capital": "0.3% * sum_at_risk + 4 * reserve"}}, "Products!B6", "4 times reserve"),
        ({"product": {"required_capital": "scr * 150"}}, "Products!B6", "150 times scr"),
        ({"basis": {"risk_adjustment": "5 * pv_claims"}}, "Bases!B5", "5 times pv_claims"),
        ({"bases": {"Profit test": BASIS, "Pricing": {"risk-free rate": 0.01}}}, "Bases!C5", "Nothing uses Risk-free"),
    ],
)
def test_a_slip_is_warned_of_at_its_cell(changes, place, words):
    assert places(workbench.run(model(**changes)).warnings, words) == [place]


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_rate_per_mille_is_warned_of(engine):
    results = workbench.run(model(reinsurance=[COVER | {"rate": 1.2}]), engine=engine)
    assert places(results.warnings, "times the probability of death") == ["Reinsurance!D2"]


def test_usual_terms_get_no_warning():
    product = {"required_capital": "3 * sum_at_risk / 1000 + 4% * reserve + 1.5 * scr"}
    treaty = COVER | {"retention": 200, "limit": 600}
    sound = model(product=product, reinsurance=[treaty], decrements=[{"cause": "lapse", "rate": 0.1}])
    assert workbench.solvency(sound).results.warnings == ()


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"decrements": [{"cause": "cancellation", "rate": 0.1}]}, "Decrements!A2", "No Solvency II shock"),
        ({"states": STATES, "transitions": [ILLNESS]}, "Transitions!A2", "disability charge is zero"),
    ],
)
def test_a_risk_that_no_shock_reaches_is_warned_of_only_where_the_scr_is_used(changes, place, words):
    assert places(workbench.run(model(**changes)).warnings, words) == []
    assert places(workbench.solvency(model(**changes)).results.warnings, words) == [place]
    assert places(workbench.run(model(product={"required_capital": "scr"}, **changes)).warnings, words) == [place]


def test_a_move_cannot_have_two_risks():
    rows = [ILLNESS | {"risk": "inception"}, ILLNESS | {"risk": "recovery", "from_year": 2}]
    with pytest.raises(workbench.InputError) as error:
        model(states=STATES, transitions=rows)
    assert places(error.value.problems, "a different Risk") == ["Transitions!A3"]


WITH_BONUSES = {"product": {"maturity_benefit": "sum_assured + bonuses"}, "bonuses": [{"bonus_rate": 0.01}]}
WITH_FUND = {
    "product": {"type": "unit-linked", "maturity_benefit": "MAX(fund, sum_assured)", "reserves": "none"},
    "basis": {"fund_growth": 0.03},
    "settings": {"fund_volatility": 0.1, "paths": 100},
}


@pytest.mark.parametrize(
    ("study", "changes", "warnings"),
    [
        (workbench.experience, {"experience": [{"policy": "A1", "year": 1, "in_force": 100, "deaths": 2}]}, 1),
        (workbench.with_profits, WITH_BONUSES, 1),
        (workbench.guarantees, WITH_FUND, 1),
        (workbench.price, {"settings": {"chance_of_loss": 0.05}}, 1),
        (workbench.policy_values, {}, 0),
        (workbench.alter, {"alterations": [{"alteration": "Cash", "policy": "A1", "at_year": 1}]}, 0),
    ],
)
def test_a_study_says_that_its_figures_are_before_reinsurance(study, changes, warnings):
    words = "before reinsurance"
    assert words not in study(model(**changes)).findings[0].note
    reinsured = study(model(**changes, reinsurance=[COVER]))
    assert words in reinsured.findings[0].note
    assert places(reinsured.results.warnings, words) == ["Reinsurance!A2"] * warnings


def test_guarantees_say_that_their_npvs_are_before_the_cost_of_capital():
    with_capital = varied(varied(ENDOWMENT, **WITH_FUND), product={"required_capital": "solvency I"})
    assert "before the cost of capital" in workbench.guarantees(in_memory(**with_capital)).findings[0].note
