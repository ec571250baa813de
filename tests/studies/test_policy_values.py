"""Published policy values and alterations that need the studies."""

import math

import pytest
from pytest import approx
from textbook import ENDOWMENT, SELECT, TEN_THEN_FIVE, pennies, pounds
from workbooks import by_column, case, spelt

import workbench

MAKEHAM_B = {"mortality": "MAKEHAM(0.0007, 0.00005, 10^0.04)", "interest": 0.06}
WHOLE_LIFE = {"death_benefit": "sum_assured"}
DEFERRED_ANNUITY = {
    "product": {"death_benefit": "IF(year<=10, premiums_paid, 0)", "annuity": "IF(age>=60, pension, 0)"},
    "basis": SELECT,
    "policy": {"entry_age": 50, "premium_term": 10, "premium": 11_900, "pension": 10_000},
    "expenses": [*TEN_THEN_FIVE, {"when": "claim", "amount": 100}, {"when": "annuity", "amount": 25}],
}


@pytest.fixture
def values(workbook):
    def of(at=None, continuous=None, **parts):
        study = workbench.policy_values(workbench.load(workbook(case(**parts))), at=at, continuous=continuous)
        return study["Values of A1"].set_index("time")

    return of


@pytest.fixture
def altered(workbook):
    def of(model, new_product, *rows):
        sheets = case(
            **model, alterations=[{"alteration": f"No. {n}", "policy": "A1"} | row for n, row in enumerate(rows)]
        )
        products = {"P": model["product"], "New": new_product}
        sheets["Products"] = by_column(
            "Parameter", {n: spelt({"type": "conventional"} | p) for n, p in products.items()}
        )
        return workbench.alter(workbench.load(workbook(sheets)))["Altered policies"]

    return of


def test_an_endowments_retrospective_value_and_the_split_of_its_premium(values):
    table = values(product=ENDOWMENT, basis=SELECT, policy={"entry_age": 50, "term": 20, "sum_assured": 500_000})
    year, later = table.loc[10], table.net[11]
    assert [year.net, year.net_retrospective, later] == pounds([190_339, 190_339, 214_757])
    assert year.sum_at_risk == approx(500_000 - later)
    assert year.risk_premium == approx(
        (1 - workbench.life_table("Standard Ultimate", 0).survival(60, 1)) * year.sum_at_risk / 1.05
    )
    assert year.savings_premium + year.risk_premium == pennies(15_114.33)


def test_the_future_loss(values):
    table = values(product=WHOLE_LIFE, basis=MAKEHAM_B, policy={"entry_age": 40, "sum_assured": 10_000})
    life, premium = workbench.life_table(MAKEHAM_B["mortality"], 0.06), table.net_premium[0]
    scale = 10_000 + premium * 1.06 / 0.06
    assert table.loss_deviation[20] == approx(scale * math.sqrt(life.assurance_variance(60)))
    years_to_profit = math.floor(math.log(scale / (scale - 10_000)) / math.log(1.06))
    assert table.chance_of_loss[20] == approx(1 - life.survival(60, years_to_profit))


def test_a_deferred_annuity_just_before_and_after_a_payment(values):
    assert list(values(**DEFERRED_ANNUITY).loc[15, ["gross", "gross_after"]]) == pounds([135_837, 125_812])


def test_an_endowment_that_pays_its_policy_value_on_death(values, project):
    model = {
        "product": {"death_benefit": "opening_reserve", "maturity_benefit": 700_000, "reserves": "gross premium"},
        "basis": SELECT | {"interest": 0.035},
        "policy": {"entry_age": 50, "term": 20, "premium": 23_500},
    }
    assert list(values(**model).gross[[19, 18, 15]]) == pounds([652_401, 606_471, 478_063])
    assert project(**model).projection("A1").profit_vector[1:].abs().max() < 1e-6


def test_a_term_assurance_between_payment_dates(values):
    table = values(
        at=[2.8],
        settings={"step": "monthly", "within_the_year": "exact"},
        product=WHOLE_LIFE | {"premium_frequency": "quarterly"},
        basis=SELECT,
        policy={"entry_age": 50, "term": 10, "premium_term": 5, "sum_assured": 500_000, "premium": 4 * 460},
        expenses=[{"when": "regular", "of_premium": 0.1}],
    )
    assert list(table.gross[[2.75, 3, 6.5, 2.8]]) == pennies([3091.02, 3357.94, 4265.63, 3476.16])


def test_alterations_of_a_deferred_annuity(altered):
    on_asset_share = {"at_year": 5, "cash_value": "90% * asset_share - 200", "asset_share": 63_509}
    table = altered(
        DEFERRED_ANNUITY,
        {"death_benefit": "premiums_paid", "maturity_benefit": "sum_assured"},
        on_asset_share | {"new_premium_term": 0, "solve_for": "Pension"},
        on_asset_share | {"new_product": "New", "new_term": 5, "solve_for": "Sum assured"},
        {"at_year": 5, "cash_value": "90% * reserve - 200"},
    )
    assert list(table.cash_value) == pounds([56_958, 56_958, 58_723])
    assert list(table.solved[:2]) == pounds([4859, 138_314])


def test_whole_life_within_a_year_and_altered(values, altered):
    model = {
        "product": WHOLE_LIFE,
        "basis": MAKEHAM_B,
        "policy": {"entry_age": 40, "sum_assured": 10_000, "pension": 0},
    }
    table = values(at=[20.25], settings={"within_the_year": "uniform"}, **model)
    assert table.net[20.25] == pennies(2600.65)
    assert table.net_interpolated[20.25] == approx(0.75 * table.net_after[20] + 0.25 * table.net[21])
    cash = {"at_year": 20, "cash_value": "90% * reserve - 100"}
    table = altered(
        model,
        {"death_benefit": "IF(age<65, sum_assured, 0)", "annuity": "IF(age>=65, pension, 0)"},
        cash | {"new_premium_term": 0, "solve_for": "Sum assured"},
        cash | {"new_product": "New", "new_premium_term": 5, "solve_for": "Pension"},
    )
    assert [table.cash_value[0], *table.solved] == pennies([2130.02, 5770.36, 284.39])


def test_a_continuous_endowment_by_thieles_equation(values):
    basis = {"mortality": "MAKEHAM(0.0001, 0.00035, 1.075)", "interest": 0.06}
    table = values(
        continuous=True, product=ENDOWMENT, basis=basis, policy={"entry_age": 40, "term": 10, "sum_assured": 10_000}
    )
    assert [table.continuous_net_premium[0], table.continuous_net[5]] == pennies([785.83, 4207.45])


def test_past_bonuses_differ_from_future_ones(values):
    benefit = "sum_assured + bonuses"
    table = values(
        settings={"step": "monthly", "within_the_year": "uniform"},
        product=dict.fromkeys(ENDOWMENT, benefit)
        | {"bonus_method": "simple", "premium_frequency": "monthly", "claims_paid": "immediately"},
        basis={"mortality": "AM92 Ultimate", "interest": 0.04},
        policy={
            "entry_age": 35,
            "term": 30,
            "sum_assured": 100_000,
            "premium": 12 * 292.20,
            "duration": 28,
            "bonuses": 70_000,
        },
        bonuses=[{"bonus_rate": 0.0275}],
        expenses=[
            {"when": "yearly", "amount": 85},
            {"when": "death", "amount": 300},
            {"when": "renewal", "of_premium": 0.025},
        ],
    )
    assert table.gross[28] == pounds(155_976)


def test_maturity_proceeds_buy_an_annuity(altered):
    model = {
        "settings": {"step": "monthly", "within_the_year": "uniform"},
        "product": {"maturity_benefit": 89_049.01},
        "basis": {"mortality": "PFA92C20", "age_rating": -3, "interest": 0.04},
        "policy": {"entry_age": 60, "term": 4, "premium": 20_000},
        "expenses": [{"when": "initial", "amount": 400}, {"when": "annuity", "of_benefit": 0.0035}],
    }
    annuity = {"premium_frequency": "single", "annuity": 1, "annuity_frequency": "monthly", "annuity_guarantee": 5}
    assert altered(model, annuity, {"at_year": 4, "new_product": "New", "solve_for": "Annuity"}).solved[
        0
    ] / 12 == pennies(463.56)


def test_a_spot_curve(project):
    results = project(
        product={"premium_frequency": "single", "annuity": 100, "annuity_timing": "arrears"},
        basis={"mortality": 0, "interest": "SPOT(Curve)", "risk_discount_rate": "SPOT(Curve + 1%)"},
        policy={"entry_age": 60, "term": 3},
        tables=[{"year": year, "curve": spot} for year, spot in enumerate((0.02, 0.03, 0.05), 1)],
    )
    assert results.policies.premium[0] == approx(100 / 1.02 + 100 / 1.03**2 + 100 / 1.05**3)
    assert list(results.projection("A1").discount_factor) == approx([1 / 1.03, 1 / 1.04**2, 1 / 1.06**3])


def test_the_sum_at_risk_counts_what_is_guaranteed_after_death(values):
    table = values(
        product={"premium_frequency": "single", "annuity": 1000, "annuity_timing": "arrears", "annuity_guarantee": 5},
        basis={"mortality": 0.1, "interest": 0.05},
        policy={"entry_age": 80, "term": 10},
    )
    assert table.sum_at_risk[0] == approx(-sum(1000 * (0.9 / 1.05) ** year for year in range(5, 10)))
    assert list(table.risk_premium) == approx(list(0.1 / 1.05 * table.sum_at_risk), abs=1e-9)
