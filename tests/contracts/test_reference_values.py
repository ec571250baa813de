"""Published premiums and policy values, each through a real workbook."""

import pytest
from textbook import ENDOWMENT, SELECT, TEN_THEN_FIVE, TIME_0, pennies, pounds
from workbooks import yearly


def values(results, *times):
    return list(results.projection("A1").set_index("time").reserve[list(times)])


def premium(results):
    return results.policies.premium[0]


def test_net_premium_values_of_an_endowment(project):
    results = project(
        product=ENDOWMENT | {"reserves": "net premium"},
        basis=SELECT,
        policy={"entry_age": 50, "term": 20, "sum_assured": 500_000},
    )
    assert premium(results) == pennies(15114.33)
    assert values(results, 10, 11) == pounds([190_339, 214_757])


def test_gross_values_of_an_endowment_with_limited_premiums(project):
    results = project(
        settings=TIME_0,
        product=ENDOWMENT | {"reserves": "gross premium"},
        basis=SELECT,
        policy={"entry_age": 60, "term": 20, "premium_term": 10, "sum_assured": 100_000, "premium": 5200},
        expenses=[*TEN_THEN_FIVE, {"when": "claim", "amount": 200}],
    )
    assert values(results, 0, 5, 10) == pounds([2023, 29_068, 63_703])


def test_a_deferred_annuity(project):
    results = project(
        settings=TIME_0,
        product={
            "death_benefit": "IF(year<=10, premiums_paid, 0)",
            "annuity": "IF(age>=60, 10000, 0)",
            "reserves": "gross premium",
        },
        basis=SELECT,
        policy={"entry_age": 50, "premium_term": 10, "premium": 11_900},
        expenses=[*TEN_THEN_FIVE, {"when": "death", "amount": 100}, {"when": "annuity", "amount": 25}],
    )
    assert values(results, 0, 5, 15) == pounds([485, 65_470, 135_837])


def test_whole_life_with_a_full_preliminary_term_reserve(project):
    results = project(
        product={"death_benefit": "sum_assured", "reserves": "full preliminary term"},
        basis=SELECT | {"interest": 0.04},
        policy={"entry_age": 50, "sum_assured": 100_000},
    )
    assert values(results, 1, 10) == pennies([0, 13_313.34])


@pytest.mark.parametrize(("method", "value"), [("gross premium", 3501.58), ("net premium", 3387.15)])
def test_whole_life_reserved_on_another_basis_than_it_was_priced(project, method, value):
    makeham = {"mortality": "MAKEHAM(0.0001, 0.00035, 1.075)", "interest": 0.06}
    results = project(
        product={"death_benefit": "sum_assured", "reserves": method},
        bases={
            "Pricing": makeham,
            "Reserving": makeham | {"interest": 0.05},
            "Profit test": makeham | {"risk_discount_rate": 0.1},
        },
        policy={"entry_age": 50, "premium_term": 15, "sum_assured": 10_000},
        expenses=[{"when": "initial", "amount": 100}, {"when": "regular", "of_premium": 0.01}],
    )
    assert premium(results) == pennies(377.41)
    assert values(results, 10) == pennies([value])
    if method == "net premium":
        assert results.projection("A1")["reserving.valuation_premium"][0] == pennies(400.26)


def test_whole_life_on_makehams_law(project):
    results = project(
        product={"death_benefit": "sum_assured", "reserves": "net premium"},
        basis={"mortality": "MAKEHAM(0.0007, 0.00005, 10^0.04)", "interest": 0.06},
        policy={"entry_age": 40, "sum_assured": 10_000},
    )
    assert premium(results) == pennies(108.88)
    assert values(results, 20) == pennies([2477.80])


def test_rising_cover_with_premiums_returned(project):
    results = project(
        product={"death_benefit": "sum_assured * 1.0192308^(year-1)", "maturity_benefit": "premiums_paid"},
        basis={"mortality": "AM92 Select", "interest": 0.06},
        policy={"entry_age": 40, "term": 25, "sum_assured": 50_000},
    )
    assert premium(results) == pennies(322.94)


def test_monthly_with_profits_premium(project):
    benefit = "sum_assured + bonuses"
    results = project(
        settings={"step": "monthly", "within_the_year": "uniform"},
        product={
            "death_benefit": benefit,
            "maturity_benefit": benefit,
            "bonus_method": "simple",
            "premium_frequency": "monthly",
            "claims_paid": "immediately",
        },
        basis={"mortality": "AM92 Select", "interest": 0.04},
        policy={"entry_age": 35, "term": 30, "sum_assured": 100_000},
        bonuses=[{"bonus_rate": 0.025}],
        expenses=[
            {"when": "initial", "amount": 325, "of_premium": 0.7},
            {"when": "yearly", "from_year": 2, "amount": 70},
            {"when": "death", "amount": 275},
            {"when": "renewal", "of_premium": 0.025},
        ],
    )
    assert premium(results) / 12 == pennies(292.25)


def test_a_guaranteed_annuity(project):
    """The purchase price is linear in the annuity, so the price of 1,000 a month gives what 89,049.01 buys."""
    results = project(
        settings={"step": "monthly", "within_the_year": "uniform"},
        product={
            "premium_frequency": "single",
            "annuity": 12_000,
            "annuity_frequency": "monthly",
            "annuity_guarantee": 5,
        },
        basis={"mortality": "PFA92C20", "age_rating": -3, "interest": 0.04},
        policy={"entry_age": 64},
        expenses=[{"when": "initial", "amount": 400}, {"when": "annuity", "of_benefit": 0.0035}],
    )
    assert 1000 * (89_049.01 - 400) / (premium(results) - 400) == pennies(463.56)


@pytest.mark.parametrize(
    ("table", "interest", "age", "benefit", "factor", "places"),
    [
        ("AM92 Ultimate", 0.04, 50, {"death_benefit": 1}, 0.32907, 5),
        ("AM92 Ultimate", 0.04, 50, {"annuity": 1}, 17.444, 3),
        ("AM92 Select", 0.04, 50, {"death_benefit": "year"}, 8.5639, 4),
        ("PMA92C20", 0.04, 60, {"annuity": 1}, 15.632, 3),
        ("PFA92C20", 0.04, 60, {"annuity": 1, "annuity_timing": "arrears"}, 15.652, 3),
        ("Standard Ultimate", 0.05, 65, {"annuity": 1}, 13.5498, 4),
        ("Standard Ultimate", 0.05, 65, {"death_benefit": 1}, 0.35477, 5),
    ],
)
def test_factors_as_single_premiums(project, table, interest, age, benefit, factor, places):
    results = project(
        product={"premium_frequency": "single"} | benefit,
        basis={"mortality": table, "interest": interest},
        policy={"entry_age": age},
    )
    assert round(premium(results), places) == factor


def test_forces_of_death_and_sickness(project):
    results = project(
        product={"death_benefit": 1},
        basis={"interest": 0},
        policy={"entry_age": 50, "term": 3, "premium": 1},
        decrements=yearly([0.011, 0.012], cause="death", kind="force")
        + yearly([0.075, 0.081], cause="sick", kind="force"),
    )
    table = results.projection("A1")
    lives = 100_000 * table.in_force
    assert list(lives * table["death.probability"])[:2] == pennies([1054.03, 1051.46])
    assert list(lives * table["sick.probability"])[:2] == pennies([7186.55, 7097.37])
    assert lives[2] == pennies(83_610.59)


@pytest.mark.parametrize(
    ("benefits", "worth"), [(ENDOWMENT, 7500.89), ({"surrender_benefit": "75% * premiums_paid"}, 661.30)]
)
def test_claims_paid_immediately(project, benefits, worth):
    results = project(
        product=benefits | {"claims_paid": "immediately"},
        basis={"mortality": "AM92 Ultimate", "interest": 0.03, "risk_discount_rate": 0.03},
        policy={"entry_age": 50, "term": 3, "sum_assured": 10_000, "premium": 3000},
        decrements=yearly([0.1, 0.05, 0.05], cause="surrender", kind="force"),
    )
    assert results.total["pv_premiums"] - results.total["npv"] == pennies(worth)
    assert -results.sources.P["claims"] == pennies(worth)
