"""Reference cases of mortality profit and asset shares, and properties of the analysis of surplus."""

import itertools
import json

import pytest
from cases import UNIT_LINKED_WITH_SURRENDERS, UNITISED_WITH_PROFITS, WITH_PROFITS_ENDOWMENT, varied
from pytest import approx
from random_models import random_model
from state_cases import DISABILITY_INCOME, GUARANTEED_JOINT_ANNUITY, JOINT_FUND, LAST_SURVIVOR, SPOUSES_PENSION
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app

SOURCES = ["interest", "expenses", "mortality", "surrenders"]
AM92 = {"mortality": "AM92 Ultimate", "interest": 0.04}
NET = {"reserves": "net premium"}
WHOLE_LIFE = {
    "product": {"death_benefit": "sum_assured", "claims_paid": "immediately"} | NET,
    "basis": AM92,
    "policy": {"entry_age": 65, "sum_assured": 60_000},
}
PURE_ENDOWMENT = {"product": {"maturity_benefit": 20_000} | NET, "basis": AM92, "policy": {"entry_age": 35, "term": 30}}
IMMEDIATE_ANNUITY = {
    "product": {"annuity": 10_000, "annuity_timing": "arrears", "premium_frequency": "single"} | NET,
    "basis": {"mortality": "PFA92C20", "interest": 0.04},
    "policy": {"entry_age": 60},
}
DEFERRED_ANNUITY = {
    "product": {
        "death_benefit": "IF(year <= 10, premiums_paid, 0)",
        "annuity": "IF(year > 10, 10000, 0)",
        "reserves": "gross premium",
    },
    "basis": {"mortality": "Standard Select", "interest": 0.05},
    "policy": {"entry_age": 50, "premium_term": 10, "premium": 11_900},
    "expenses": [
        {"when": "initial", "of_premium": 0.1},
        {"when": "renewal", "of_premium": 0.05},
        {"when": "death", "amount": 100},
        {"when": "annuity", "amount": 25},
    ],
}


def years(returns, first, later, **same):
    return [
        {"policy": "A1", "year": year, "interest": rate, "expenses_%_of_premium": later if year > 1 else first} | same
        for year, rate in enumerate(returns, 1)
    ]


ANNUITY_WITH_EXPERIENCE = DEFERRED_ANNUITY | {
    "experience": years([0.048, 0.056, 0.052, 0.049, 0.047], 0.15, 0.06, death_rate=0.0015, claim_expense=120)
}


def study(model, *rows, **options):
    rows = {"experience": [{"policy": "A1"} | row for row in rows]} if rows else {}
    return workbench.experience(in_memory(**model | rows), **options)


@pytest.mark.parametrize(
    ("model", "row", "profit"),
    [
        (WHOLE_LIFE, {"year": 6, "in_force": 1900, "deaths": 33}, 702_038),
        (WHOLE_LIFE, {"year": 6, "sum_assured_in_force": 114e6, "sum_assured_of_deaths": 1_980_000}, 702_038),
        (PURE_ENDOWMENT, {"year": 9, "in_force": 600, "deaths": 3}, 7850),
        (IMMEDIATE_ANNUITY, {"year": 1, "in_force": 5000, "deaths": 9}, -210_414),
        (
            varied(LAST_SURVIVOR, product={"lives": "first death"} | NET),
            {"year": 9, "in_force": 200, "deaths": 2},
            62_513,
        ),
        (
            varied(LAST_SURVIVOR, policy={"premium": 1237.61}),
            {"year": 9, "in_force": 1000, "deaths": 1, "life_1_dies": 3, "life_2_dies": 2},
            32_620,
        ),
    ],
    ids=["whole life", "by amounts", "pure endowment", "annuity", "first death", "second death"],
)
def test_mortality_profit_of_assurances_endowments_and_annuities(model, row, profit, workbook, tmp_path):
    path = workbook(case(**model, experience=[{"policy": "A1"} | row]))
    outcome = CliRunner().invoke(app, ["experience", str(path), "--json", "-o", str(tmp_path / "report.xlsx")])
    assert json.loads(outcome.stdout)["total"]["mortality_profit"] == approx(profit, abs=0.5)


def test_asset_shares_of_a_deferred_annuity():
    shares = study(ANNUITY_WITH_EXPERIENCE)["Asset share of A1"]
    assert list(shares.asset_share[:5]) == approx([10_598, 23_003, 35_967, 49_466, 63_509], abs=0.5)
    assert list(shares.on[4:6]) == ["experience", "assumptions"]


def test_a_cash_value_on_the_asset_share():
    row = {"alteration": "Cash", "policy": "A1", "at_year": 5, "cash_value": "90% * asset_share - 200"}
    assert workbench.alter(in_memory(**ANNUITY_WITH_EXPERIENCE, alterations=[row]))["Altered policies"].cash_value[
        0
    ] == approx(56_958, abs=0.5)


def test_the_analysis_of_surplus_of_a_deferred_assurance():
    model = {
        "product": {"death_benefit": "IF(year <= 15, premiums_paid, 100000)", "reserves": "gross premium"},
        "basis": {"mortality": "MAKEHAM(0.0001, 0.00035, 1.075)", "interest": 0.06},
        "policy": {"entry_age": 50, "premium_term": 15},
        "expenses": [
            {"when": "initial", "of_premium": 0.15},
            {"when": "renewal", "of_premium": 0.02},
            {"when": "death", "amount": 100},
        ],
        "experience": years([0.06, 0.055, 0.065, 0.06, 0.07], 0.1, 0.01, death_rate=0.014, claim_expense=50),
    }
    analysis = study(model, order="expenses, mortality, interest")
    row = analysis["Surplus per policy"].iloc[0]
    assert analysis["Asset share of A1"].asset_share[4] == approx(11_977.98, abs=0.005)
    figures = [row.reserve, row.expenses, row.mortality, row.interest, row.surplus]
    assert figures == approx([11_612.70, 250.89, -10.27, 124.67, 365.28], abs=0.005)


def on_one_basis(seed):
    model = random_model(seed, "conventional", method="gross premium")
    rows = [row | {"basis": None} for row in model["decrements"]]
    changes = {
        "product": {"negative_reserves": "allow", "surrender_benefit": "premiums_paid / 2"},
        "policy": [model["policy"][0] | {"premium": None}],
    }
    return varied(
        model | {"bases": {"Profit test": model["bases"]["Profit test"] | {"interest": 0.04}}},
        decrements=rows,
        **changes,
    )


@pytest.mark.parametrize("seed", range(400, 412))
def test_experience_as_expected_leaves_no_surplus(seed):
    """The figures typed in are those of the profit test's own projection."""
    model = on_one_basis(seed)
    lines = workbench.run(in_memory(**model)).projection("A1").query("year > 0")
    rows = []
    for year, steps in lines.groupby("year"):

        def total(line, steps=steps):
            return 1000 * (steps.in_force * steps[line]).sum()

        row = {
            "year": year,
            "in_force": 1000 * steps.in_force.iloc[0],
            "interest": 0.04,
            "deaths": total("death.probability"),
        }
        rows.append(row | {"surrenders": total("surrender.probability"), "illness": total("illness.probability")})
        if not model["product"].get("annuity_guarantee") and model["settings"]["initial_strain"] == "year 1":
            rows[-1]["expenses"] = total("expenses")
    analysis = study(model, *rows)
    assert analysis["Surplus by policy"][["expected", *SOURCES]].abs().to_numpy().max() < 1e-4
    assert analysis["Asset share of A1"].excess.abs().max() < 1e-6


@pytest.mark.parametrize(
    "model",
    [
        UNIT_LINKED_WITH_SURRENDERS,
        UNITISED_WITH_PROFITS,
        WITH_PROFITS_ENDOWMENT,
        SPOUSES_PENSION,
        JOINT_FUND,
        GUARANTEED_JOINT_ANNUITY,
        on_one_basis(401),
    ],
)
def test_what_is_expected_is_the_profit_tests_profit(model):
    model = varied(model, settings={"experience_against": "profit basis", "initial_strain": "year 1"})
    model |= (
        {"bases": {"Profit test": model["bases"]["Profit test"] | {"tax_rate": 0, "interest": 0}}}
        if "bases" in model
        else {"basis": model["basis"] | {"interest": 0}}
    )
    analysis = study(model, {"year": 1, "in_force": 1})
    assert analysis.total["surplus"] == approx(analysis.results.by_year().profit_signature[0], abs=1e-8)


def test_the_parts_add_to_the_whole_in_any_order():
    row = {"year": 2, "in_force": 500, "deaths": 7, "surrenders": 30, "interest": 0.07, "expenses": 21_000}
    reserves = workbench.run(in_memory(**WITH_PROFITS_ENDOWMENT)).projection("A1").reserve
    whole = (500 * (reserves[0] + 2450) - 21_000) * 1.07 - 7 * 10_300 - (30 * 0.9 + 463) * reserves[1]
    for order in list(itertools.permutations(SOURCES))[::5]:
        analysis = study(WITH_PROFITS_ENDOWMENT, row, order=order)
        parts = analysis["Surplus by policy"].iloc[0]
        assert [parts[["expected", *SOURCES]].sum(), parts.surplus] == approx([whole, whole])
        assert parts.mortality == approx(analysis.total["mortality_profit"]) or order[0] != "mortality"


def test_monthly_asset_shares_agree_with_the_surplus():
    model = varied(WITH_PROFITS_ENDOWMENT, settings={"step": "monthly"}, product={"premium_frequency": "monthly"})
    model |= {"bases": {"Profit test": WITH_PROFITS_ENDOWMENT["bases"]["Profit test"]}}
    first = {"year": 1, "in_force": 900, "deaths": 40, "surrenders": 100, "interest": 0.09, "expenses": 500_000}
    analysis = study(model, first, {"year": 2, "deaths": 0, "surrenders": 200, "expenses_%_of_premium": 0.1})
    assert analysis["Surplus by policy"].in_force[1] == 760
    assert analysis["Asset share of A1"].excess[1] == approx(analysis["Surplus per policy"].surplus[0], rel=1e-10)


def test_a_death_early_in_the_year_loses_its_interest():
    model = varied(
        PURE_ENDOWMENT,
        settings={"step": "monthly"},
        product={"death_benefit": 1000, "maturity_benefit": None, "reserves": "none"},
    )
    model = varied(model, basis={"mortality": "IF(month = 1, 0.5, 0)"}, policy={"premium": 0})
    mortality = study(model, {"year": 1})["Mortality profit by policy"]
    assert mortality.strain_at_risk[0] == approx(1000 * 1.04 ** (11 / 12))


def test_a_fund_strains_only_by_the_excess_over_it():
    analysis = study(UNIT_LINKED_WITH_SURRENDERS, {"year": 2, "in_force": 100, "deaths": 0, "fund_growth": 0.2})
    assert analysis["Mortality profit by policy"].strain_at_risk[0] == approx(20_000 + 50 - 4995.43, abs=0.005)
    assert analysis["Surplus by policy"].interest[0] > 100 * 0.0075 * 0.14 * 4800


def test_a_year_opens_with_the_fund_that_was_built_up():
    analysis = study(
        UNIT_LINKED_WITH_SURRENDERS,
        {"year": 1, "in_force": 100, "fund_growth": -0.4},
        {"year": 2, "in_force": 90, "deaths": 2},
    )
    fund = (
        workbench.run(in_memory(**varied(UNIT_LINKED_WITH_SURRENDERS, basis={"fund_growth": "IF(year = 1, -40%, 5%)"})))
        .projection("A1")
        .fund
    )
    assert analysis["Mortality profit by policy"].strain_at_risk[1] == approx(20_050 - fund[1])
    assert analysis["Surplus by policy"].interest[1] == approx(0, abs=1e-8)


def test_a_past_year_leaves_the_later_ones_alone():
    model = varied(WITH_PROFITS_ENDOWMENT, policy={"duration_in_force": 2, "accrued_bonuses": 3000})
    later = {"year": 3, "in_force": 100, "deaths": 2}
    alone, both = (study(model, *rows)["Mortality profit by policy"] for rows in ([later], [later, {"year": 2}]))
    assert both.strain_at_risk[1] == approx(alone.strain_at_risk[0])
    with pytest.raises(workbench.InputError, match="Current asset share is blank"):
        workbench.with_profits(in_memory(**model))


def test_a_blank_number_in_force_is_what_was_expected_to_be_left():
    surplus = study(PURE_ENDOWMENT, {"year": 1, "in_force": 1000}, {"year": 2, "interest": 0.05})["Surplus by policy"]
    assert surplus.in_force[1] == approx(1000 * (1 - 0.000689))


def test_a_policys_own_expenses_replace_those_for_all():
    own = {"year": 1, "in_force": 10, "expenses": 100}
    assert study(PURE_ENDOWMENT, own, {"policy": None, "year": 1, "expenses_%_of_premium": 0.1}).total[
        "surplus"
    ] == approx(-104)


@pytest.mark.parametrize(("interest", "said"), [(0.03, "No premium"), (0.05, "more than one premium")])
def test_no_one_premium_pays_for_the_asset_share(interest, said):
    model = varied(PURE_ENDOWMENT, product={"maturity_benefit": "MAX(20000, asset_share)", "reserves": "none"})
    bases = {
        "Pricing": AM92 | {"interest": interest},
        "Profit test": AM92 | {"interest": 0.05, "risk_discount_rate": 0.1},
    }
    with pytest.raises(workbench.InputError, match=said):
        workbench.run(in_memory(**model, bases=bases))


def test_benefits_can_pay_the_asset_share():
    product = {
        "maturity_benefit": "asset_share",
        "surrender_benefit": "asset_share",
        "death_benefit": "MAX(5000, asset_share)",
    }
    model = varied(
        WITH_PROFITS_ENDOWMENT,
        product=product,
        bases={"Profit test": WITH_PROFITS_ENDOWMENT["bases"]["Profit test"] | {"risk_discount_rate": 0.05}},
    )
    results, share = workbench.run(in_memory(**model)), 0.0
    assert results.total["npv"] == approx(0, abs=1e-7)
    lines = results.projection("A1")
    for q, expense, projected in zip(lines["death.probability"], [400, 50, 50, 50, 50], lines.asset_share, strict=True):
        grown = (share + 2450 - expense) * 1.05
        share = grown if grown > 5000 else (grown - q * 5000) / (1 - q)
        assert projected == approx(share, rel=1e-11)


@pytest.mark.parametrize(
    ("model", "rows", "said"),
    [
        (PURE_ENDOWMENT, [{"year": 9, "in_force": 2, "deaths": 3}], r"Experience!D2: 3 policies leave, but only 2"),
        (PURE_ENDOWMENT, [{"year": 31, "in_force": 2}], r"Experience!B2.*past the term"),
        (WHOLE_LIFE, [{"year": 90, "in_force": 2}], r"Experience!B2.*no life is expected to be alive"),
        (WHOLE_LIFE, [{"year": 56, "in_force": 2, "deaths": 1}], "nobody survives"),
        (PURE_ENDOWMENT, [{"policy": "A11", "year": 1}], r"Experience!A2.*Did you mean 'A1'"),
        (PURE_ENDOWMENT, [{"year": 9, "deaths": 3}], "In force is blank"),
        (PURE_ENDOWMENT, [{"year": 8, "in_force": 50}, {"year": 9, "deaths": 3}], "gives all its exits"),
        (
            LAST_SURVIVOR,
            [{"policy": None, "year": 1, "death_rate": 0.01}],
            "also apply to products with two lives or states",
        ),
        (PURE_ENDOWMENT, [{"year": 9}, {"year": 9}], "same year"),
        (PURE_ENDOWMENT, [{"year": 9, "interest": 5}], "type the % sign"),
        (PURE_ENDOWMENT, [{"policy": None, "year": 9, "deaths": 1}], "Deaths needs a policy"),
        (PURE_ENDOWMENT, [{"year": 9, "in_force": 5, "life_1_dies": 1}], "only for policies on two lives"),
        (DISABILITY_INCOME, [{"year": 2, "state": "sick"}], "In force is blank"),
    ],
)
def test_impossible_experience_is_located(model, rows, said):
    with pytest.raises(workbench.InputError, match=said):
        study(model, *rows)
