"""Guarantees by policy and by product, and reserves that follow each path. Each is held to a plain loop."""

import json

import numpy as np
import openpyxl
import pytest
from cases import varied
from line_cases import BUILT_IN_FUND, OWN_FUND, paid_up
from pytest import approx
from typer.testing import CliRunner
from workbooks import built, by_column, case, in_memory

import workbench
from workbench.cli import app
from workbench.studies.guarantees import reserves, simulation

RETURNS = np.array([[0.3, -0.4, -0.1, 0.05], [-0.3, 0.1, 0.5, 0.2], [0.05, 0.05, 0.05, 0.05]])
PATHS = [{"path": n} | {f"year_{year}": r for year, r in enumerate(row, 1)} for n, row in enumerate(RETURNS.tolist())]
REAL = {"mortality": 0.01, "interest": 0.04, "fund_growth": 0.06, "risk_discount_rate": 0.1}
FUND = {"Type": "unit-linked", "Premium frequency": "single", "Maturity benefit": "MAX(fund, sum_assured)"}
FUND |= {"Death benefit": "MAX(fund, sum_assured)", "Reserving basis": "Prudent", "Profit basis": "Real"}
FUND |= {"Pricing basis": "Real"}
POLICIES = [
    {"product": "Q", "term": 3, "premium": 500, "sum_assured": 480, "count": 7},
    {"product": "Plain", "term": 1, "premium": 110, "count": 2},
    {"product": "P", "term": 4, "premium": 1000, "sum_assured": 1100, "count": 3},
    {
        "product": "P",
        "term": 4,
        "premium": 900,
        "sum_assured": 1000,
        "count": 1,
        "duration_in_force": 1,
        "current_fund": 950,
    },
]


def sheets(method="none"):
    others = case(
        product={},
        bases={"Real": REAL, "Prudent": REAL | {"mortality": 0.02, "interest": 0.03, "fund_growth": 0.02}},
        policy=[{"entry_age": 50} | policy for policy in POLICIES],
        charges=[{"product": name, "management_charge": 0.01} for name in "PQ"],
        paths=PATHS,
    )
    plain = {"Type": "conventional"} | {name: basis for name, basis in FUND.items() if "basis" in name}
    products = {"P": FUND | {"Reserves": method}, "Plain": plain, "Q": FUND | {"Reserves": method}}
    return others | {"Products": by_column("Parameter", products)}


def reserve(fund, years, cover, method):
    if not years or method == "none":
        return 0.0
    closing = 0.99 * 1.02 * fund
    paid = (1 if years == 1 else 0.02) * max(cover - closing, 0)
    value = (paid - 0.01 * 1.02 * fund + 0.98 * reserve(closing, years - 1, cover, method)) / 1.03
    return max(value, 0) if method == "zeroised" else value


def on_path(policy, returns, method="none"):
    """The NPV, and the costs at maturity and on death, with reserves that follow the fund."""
    if policy["product"] == "Plain":
        return [110 * 1.04 / 1.1, 0, 0]
    years, cover = policy["term"] - policy.get("duration_in_force", 0), policy["sum_assured"]
    fund, figures = policy.get("current_fund", policy["premium"]), np.zeros(3)
    held = reserve(fund, years, cover, method) if "current_fund" in policy else 0
    for year in range(1, years + 1):
        charge, fund = 0.01 * fund * (1 + returns[year - 1]), 0.99 * fund * (1 + returns[year - 1])
        maturity, death = 0.99 * (year == years) * max(cover - fund, 0), 0.01 * max(cover - fund, 0)
        opening, held = held, reserve(fund, years - year, cover, method)
        profit = 1.04 * opening + charge - maturity - death - 0.99 * held
        figures += 0.99 ** (year - 1) * np.array([profit / 1.1**year, maturity / 1.04**year, death / 1.04**year])
    return figures


def expected(method="none"):
    """By policy, path and figure."""
    return np.array([[on_path(policy, returns, method) for returns in RETURNS] for policy in POLICIES])


COLUMNS = ["mean_npv", "maturity_guarantee", "death_guarantee"]
COUNTS = np.array([policy["count"] for policy in POLICIES])


@pytest.mark.parametrize("at_once", [2, 1000])
def test_by_policy_and_by_product(monkeypatch, at_once):
    monkeypatch.setattr(simulation, "MOST_AT_ONCE", at_once)
    study, each = workbench.guarantees(built(sheets())), expected()
    weighted = each * COUNTS[:, None, None]
    by_product = study["Guarantees by product"].set_index("product").loc[["Q", "Plain", "P"]]
    for table, figures in ((study["Guarantees by policy"], each), (by_product, np.add.reduceat(weighted, [0, 1, 2]))):
        np.testing.assert_allclose(table[COLUMNS], figures.mean(axis=1), atol=1e-9)
        errors = table[[f"{name}_error" for name in COLUMNS]]
        np.testing.assert_allclose(errors, figures.std(axis=1, ddof=1) / np.sqrt(3), atol=1e-9)
    assert [study.total[name] for name in COLUMNS] == approx(weighted.sum(axis=0).mean(axis=0))


@pytest.mark.parametrize(("method", "engine"), [("zeroised", "numpy"), ("gross premium", "compiled")])
def test_reserves_follow_each_path(monkeypatch, method, engine):
    monkeypatch.setattr(reserves, "MOST_AT_ONCE", 20)
    study, each = workbench.guarantees(built(sheets(method)), reserves_follow=True, engine=engine), expected(method)
    assert list(study["Paths"].npv) == approx(COUNTS @ each[..., 0])
    assert list(study["Guarantees by policy"].mean_npv) == approx(each[..., 0].mean(axis=1))


def test_the_headline_is_the_mean_and_the_report_says_whether_reserves_follow(workbook, tmp_path):
    words = ["guarantees", str(model := workbook(sheets("zeroised"))), "-o", str(report := tmp_path / "r.xlsx")]
    assert "The reserves are not recalculated on each path" in CliRunner().invoke(app, words).stdout
    assert "The reserves are not recalculated on each path" in openpyxl.load_workbook(report)["Guarantees"]["A2"].value
    total = json.loads(CliRunner().invoke(app, [*words, "--reserves-follow", "--json"]).stdout)["total"]
    mean, book = (COUNTS @ expected("zeroised")[..., 0]).mean(), openpyxl.load_workbook(report)
    assert (total["mean_npv"], total["npv"]) == approx((mean, workbench.run(workbench.load(model)).total["npv"]))
    assert book["Summary"]["A3"].value.startswith(
        f"Not profitable on average: the mean NPV over 3 paths is {mean:,.2f}."
    )
    assert "The reserves are recalculated from each path's fund" in book["Guarantees"]["A2"].value


GROSS = {"product": {"reserves": "gross premium"}}
MONTHLY = {"settings": {"step": "monthly", "initial_strain": "time 0"}}


@pytest.mark.parametrize(
    "model", [varied(paid_up(), **GROSS), varied(OWN_FUND, **GROSS) | MONTHLY], ids=["paid up", "lines"]
)
def test_on_the_path_of_the_reserving_basis_reserves_are_the_usual_ones(model):
    study = workbench.guarantees(in_memory(**model), volatility=0, paths=2, reserves_follow=True)
    assert study.total["mean_npv"] == approx(study.results.total["npv"])


def test_a_fund_of_lines_is_followed_as_the_built_in_fund_is():
    def npvs(model, follow=True):
        options = {"volatility": 0.3, "paths": 4, "reserves_follow": follow}
        return list(workbench.guarantees(in_memory(**varied(model, **GROSS)), **options)["Paths"].npv)

    assert npvs(OWN_FUND) == approx(npvs(BUILT_IN_FUND)) != npvs(BUILT_IN_FUND, follow=False)


def test_the_setting_is_not_passed_over():
    study = workbench.guarantees(built(sheets()), reserves_follow=True)
    assert "no product with a fund holds reserves" in str(study.results.warnings)
    with pytest.raises(workbench.InputError, match="solvency II, and that method cannot be recalculated"):
        workbench.guarantees(built(sheets("solvency II")), reserves_follow=True)


def test_a_seed_draws_the_paths_that_it_always_has():
    """Step by step, a normal draw for each path from numpy's default generator."""
    shocks = np.random.default_rng(7).standard_normal((4, 5)).T
    returns = 1.06 * np.exp(0.2 * shocks - 0.02) - 1
    study = workbench.guarantees(built(sheets()), volatility=0.2, paths=5, seed=7)
    assert list(study["Paths"].npv) == approx(
        [COUNTS @ [on_path(one, path)[0] for one in POLICIES] for path in returns]
    )
