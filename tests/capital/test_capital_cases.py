"""Published, peer and independently computed figures, each through a real workbook."""

import numpy as np
import pytest
from capital_cases import (
    MONTHLY_TERM,
    ORIGINAL_TERMS,
    PROJECTED_SCR,
    RISK_PREMIUM,
    SOLVENCY_I,
    TERM,
    loaded,
    three_year_annuity,
)
from cases import varied

import workbench
from workbench.model.capital_sheets import REGIMES
from workbench.studies.capital.solvency import risk_margin


def near(expected, within=0.0051):
    return pytest.approx(expected, abs=within)


@pytest.fixture(params=["numpy", "compiled"])
def run(request, tmp_path):
    def checked(model):
        results = workbench.run(loaded(tmp_path, model), engine=request.param)
        assert [check.name for check in results.checks if not check.passed] == []
        return results

    return checked


def before_tax(results):
    steps = results.projection("A1").set_index("time")
    return steps.profit_before_tax * steps.in_force


def test_distributable_earnings_of_a_term_assurance(run):
    results = run(TERM)
    steps, total = results.distributable().set_index("time"), results.total
    assert list(before_tax(results)[[1, 2, 10, 20]]) == near([-929.90, 76.20, 175.54, 184.94])
    assert list(steps.capital[[0, 1, 2, 10, 20]]) == near([500, 459.94, 438.67, 336.10, 0])
    assert list(steps.distributable_earnings[[0, 1, 2, 10, 20]]) == near([-500, -674.82, 99.64, 165, 393.85])
    figures = [total[name] for name in ("vnb", "cost_of_capital", "pv_premiums", "npv", "ape")]
    assert figures == near([-0.01, 199.58, 4294.79, 199.57, 617.21])
    assert [total["distributable_irr"], total["irr"]] == near([0.1, 0.1362], 5e-5)
    assert total["distributable_strain"] == near(500 + 674.82)
    for name in ("vnb", "cost_of_capital", "distributable_irr", "ape", "gross_npv"):
        assert [results.policies[name][0], results.products[name][0]] == pytest.approx([total[name]] * 2)


@pytest.mark.parametrize(("capital", "premium"), [(TERM["product"]["required_capital"], 617.21), (None, 570.49)])
def test_the_premium_for_a_target_irr_allows_for_capital(tmp_path, capital, premium):
    model = loaded(tmp_path, varied(TERM, product={"required_capital": capital}, policy={"premium": None}))
    assert workbench.price(model, irr=0.1).results.policies.premium[0] == near(premium)


@pytest.mark.parametrize(("limit", "year", "first_tax", "vnb"), [(1, 8, 21.71, -53.56), (0.8, 2, 4.17, -60.55)])
def test_losses_carried_forward(run, limit, year, first_tax, vnb):
    results = run(varied(TERM, settings={"tax_losses": "carried forward", "loss_relief_limit": limit}))
    steps = results.distributable().set_index("time")
    opening = steps.capital.shift(1)
    tax = (before_tax(results) + 1.05 * opening - steps.capital - steps.distributable_earnings)[1:]
    assert steps.distributable_earnings[1] == near(-864.85)
    assert list(tax.iloc[:year]) == near([0] * (year - 1) + [first_tax])
    assert [tax.sum(), results.total["vnb"]] == near([519.93, vnb])


@pytest.mark.parametrize(
    ("treaty", "profits", "capital", "npv", "vnb", "irr"),
    [
        (None, [-914.55, 240.40, 289.99], [1500, 978.29], 980.34, 390.25, 0.1246),
        (RISK_PREMIUM, [-922.11, 232.29, 266.41], [750, 519.15], 849.11, 545.41, 0.1516),
        (ORIGINAL_TERMS, [-883.05, 133.30, 148.48], [750, 510.15], 232.49, -68.62, 0.0929),
    ],
)
def test_treaties_with_solvency_one_capital(run, treaty, profits, capital, npv, vnb, irr):
    results = run(SOLVENCY_I | {"reinsurance": [treaty] if treaty else []})
    assert list(before_tax(results)[[1, 2, 10]]) == near(profits)
    assert list(results.distributable().capital[[0, 10]]) == near(capital)
    assert [results.total[name] for name in ("gross_npv", "npv", "vnb")] == near([980.34, npv, vnb])
    assert results.total["distributable_irr"] == near(irr, 5e-5)


def test_amounts_ceded_under_a_surplus_treaty_whatever_the_count(run):
    terms = [(25_000, 200), (50_000, 300), (100_000, 500)]
    results = run(
        {
            "product": {"death_benefit": "sum_assured"},
            "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": 0},
            "policy": [{"entry_age": 40, "term": 1, "sum_assured": s, "premium": p, "count": 7} for s, p in terms],
            "reinsurance": [{"treaty": "T", "type": "original terms", "retention": 10_000, "limit": 40_000}],
        }
    )
    assert list(results.policies.gross_npv - results.policies.npv) == near([120, 240, 200])


def test_ifrs17_illustrative_examples_1a_2_and_3a(tmp_path):
    study = workbench.ifrs17(loaded(tmp_path, three_year_annuity(900, 200, 40)))
    start, years = study["IFRS 17 at issue"].iloc[0], study["IFRS 17 run-off"]
    assert [start.outgo, start.income, start.risk_adjustment, start.csm] == near([545, 900, 120, 235], 1)
    assert [study.total["fulfilment_cash_flows"], study.total["loss_component"]] == near([-235, 0], 1)
    assert list(years.csm_release) == near([82, 86, 91], 1)
    assert list(years.liability - years.csm) == near([372 + 80, 191 + 40, 0], 1)
    assert list(years.loc[0, ["csm", "finance_expense", "profit", "liability"]]) == near([165, 39, 83, 617], 1)


def test_ifrs17_illustrative_examples_1b_and_8(tmp_path):
    total = workbench.ifrs17(loaded(tmp_path, three_year_annuity(900, 400, 40))).total
    assert [total["csm"], total["loss_component"]] == near([0, 309], 1)
    study = workbench.ifrs17(loaded(tmp_path, three_year_annuity(800, 400, 80)))
    first = study["IFRS 17 run-off"].loc[0, ["finance_expense", "to_loss_component", "revenue", "loss_component"]]
    assert [study.total["loss_component"], *first] == near([529, 54, 191, 289, 359], 1)
    assert study["IFRS 17 run-off"].liability[0] == near(903, 1)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_monthly_term_assurance(tmp_path, engine):
    model = loaded(tmp_path, MONTHLY_TERM)
    accounts, solvency = workbench.ifrs17(model, engine=engine), workbench.solvency(model, engine=engine)
    assert [accounts.total["risk_adjustment"], accounts.total["csm"]] == near([55_484.50, 6_037_206.37], 0.02)
    assert list(accounts["IFRS 17 by step"].csm[[11, 59, 107]]) == near([5_565_114.68, 3_402_735.08, 749_126.85], 0.02)
    charges = solvency["SCR through time"].loc[0, ["mortality", "catastrophe", "mass_lapse"]]
    assert list(charges) == near([127_597.18, 155_752.20, 2_437_076.35], 0.02)
    assert [solvency.total["bel"], solvency.total["life_scr"]] == near([-6_092_690.87, 2_485_881.67], 0.02)


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize(("regime", "margin"), [("EU 2016", 5980.58), ("UK", 2675.59), ("EU 2027", 3994.62)])
def test_a_projected_scr_and_risk_margin(tmp_path, engine, regime, margin):
    study = workbench.solvency(loaded(tmp_path, PROJECTED_SCR), regime=regime, engine=engine)
    years = study["SCR through time"][["bel", "mortality", "expense", "catastrophe", "lapse_up", "mass_lapse", "scr"]]
    assert list(years.loc[0]) == near([-29_823.19, 5563.27, 1525.42, 1515.96, 6352.31, 11_929.27, 14_653.95])
    assert list(years.loc[5]) == near([-9360.21, 3791.47, 641.77, 967.53, 2960.05, 7137.46, 8835.24])
    assert study.total["risk_margin"] == near(margin)


@pytest.mark.parametrize(
    ("regime", "cover", "rate", "margin", "earnings", "vnb"),
    [
        ("EU 2016", "100%", 0.075, 5191.05, [3052.48, 3020.73, 1997.28], 17_706.43),
        ("UK", "150%", 0.09, 2365.23, [-969.50, 3562.74, 2149.15], 14_968.56),
    ],
)
def test_solvency_two_reserves_and_capital(run, regime, cover, rate, margin, earnings, vnb):
    product = {"reserves": "solvency II", "required_capital": f"{cover} * scr"}
    results = run(
        varied(PROJECTED_SCR, product=product, settings={"solvency_regime": regime}, basis={"risk_discount_rate": rate})
    )
    second = results.projection("A1").set_index("time").loc[2]
    assert second.risk_margin * second.in_force == near(margin)
    assert list(results.distributable().distributable_earnings[:3]) == near(earnings)
    assert results.total["vnb"] == near(vnb)


@pytest.mark.parametrize(("regime", "margin"), [("EU 2016", 712.2314), ("EU 2027", 422.6880), ("UK", 254.6425)])
def test_the_formula_of_the_risk_margin(regime, margin):
    years = np.arange(1, 31)
    scr, discount = 1000 * (1 - (years - 1) / 30), (1.02 + 0.0005 * years) ** -years
    assert risk_margin(scr, discount, REGIMES[regime]) == near(margin, 5e-5)
