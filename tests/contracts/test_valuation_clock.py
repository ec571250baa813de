"""Curves and inflation count from the valuation date for every policy, and a future sale is discounted back to it."""

import numpy as np
import pytest
from cases import varied
from libreoffice import convert, differences, needs_libreoffice
from line_cases import STEPS, checked, sickness
from workbooks import built, case

import workbench

SPOT = [0.01, 0.015, 0.02, 0.03, 0.035, 0.04]
DURATIONS = (5, 0, -2)


def book(per_year=1, key="maturity", strain="year 1", **basis):
    """Each policy has three years to run, and makes 1,200 a year at the start of each step. There is no interest."""
    return {
        "settings": {"step": STEPS[per_year], "initial_strain": strain},
        "product": {"premium_frequency": STEPS[per_year], "maturity_benefit": 0},
        "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": "SPOT(Curve)"} | basis,
        "policy": [
            {"entry_age": 40, "term": 3 + max(d, 0), "premium": 1200, "duration_in_force": d} for d in DURATIONS
        ],
        "expenses": [{"when": "initial", "amount": 100, "inflates_from": "never"}],
        "tables": [{key: years, "curve": rate} for years, rate in enumerate(SPOT, 1)],
    }


def discount(time):
    """The forward rate is level through each year."""
    return np.exp(-np.interp(time, range(7), np.arange(7) * np.log1p([0, *SPOT])))


@pytest.mark.parametrize("strain", ["year 1", "time 0"])
@pytest.mark.parametrize("key", ["maturity", "term", "projection_year"])
@pytest.mark.parametrize("per_year", STEPS)
def test_one_curve_serves_every_duration(per_year, key, strain):
    ends, results = np.arange(1, 3 * per_year + 1) / per_year, checked(book(per_year, key, strain))
    first = ends[0] * (strain == "year 1")
    expected = [
        1200 / per_year * discount(wait + ends).sum() - 100 * is_new * discount(wait + first)
        for wait, is_new in ((0, False), (0, True), (2, True))
    ]
    assert list(results.policies.npv) == pytest.approx(expected, rel=1e-12)
    assert results.total["npv"] == pytest.approx(sum(expected), rel=1e-12)
    assert results.policies.pv_premiums[2] == pytest.approx(1200 / per_year * discount(2 + ends - ends[0]).sum())


@pytest.mark.parametrize(
    ("strain", "signature"),
    [("year 1", [2300, 2400, 3500, 1200, 1200]), ("time 0", [-100, 2400, 2300, 3600, 1200, 1200])],
)
def test_the_totals_put_a_future_sale_at_its_own_dates(strain, signature):
    assert list(checked(book(strain=strain)).emergence().profit_signature) == pytest.approx(signature)


def test_a_curve_by_month():
    model = book(12) | {"tables": [{"projection_month": m, "curve": 0.02 + m / 10_000} for m in range(1, 61)]}
    expected = sum(100 * (1.02 + month / 10_000) ** (-month / 12) for month in range(1, 37))
    assert checked(model).policies.npv[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("per_year", STEPS)
def test_expenses_can_inflate_from_the_valuation_date(per_year):
    model = book(per_year, risk_discount_rate=0, expense_inflation="Curve")
    model["expenses"] = [{"when": "regular", "amount": 60, "inflates_from": "valuation date"}]
    index = np.cumprod([1, *np.repeat(np.add(SPOT, 1) ** (1 / per_year), per_year)])
    expected = [3600 - 60 / per_year * index[wait * per_year :][: 3 * per_year].sum() for wait in (0, 0, 2)]
    assert list(checked(model).policies.npv) == pytest.approx(expected, rel=1e-12)


def test_the_clock_as_names():
    model = varied(
        book(12, risk_discount_rate=0), product={"maturity_benefit": "1000 * projection_year + projection_month"}
    )
    assert list(checked(model | {"expenses": []}).policies.npv) == pytest.approx(
        [3600 - 3036, 3600 - 3036, 3600 - 5060]
    )


def test_a_future_sale_with_states_is_a_sale_today_moved_on():
    now, later = (checked(varied(sickness(), policy={"duration_in_force": d, "premium": None})) for d in (0, -3))
    assert later.total["npv"] == pytest.approx(now.total["npv"] / 1.08**3)
    assert (later.policies.premium[0], later.policies.payback[0]) == pytest.approx(
        (now.policies.premium[0], now.policies.payback[0]), nan_ok=True
    )
    sick_now, sick_later = (list(r.by_state("P").query("state == 'sick'").number) for r in (now, later))
    assert sick_later == pytest.approx([0, 0, 0, *sick_now])


def test_a_future_sale_joins_a_path_at_its_own_date():
    model = {
        "product": {"type": "unit-linked", "premium_frequency": "single", "maturity_benefit": "MAX(fund, 1000)"},
        "basis": {"mortality": 0, "interest": 0.05, "fund_growth": 0},
        "policy": {"entry_age": 40, "term": 1, "premium": 1000, "duration_in_force": -2},
    }
    paths = [["Path", "Year 1", "Year 2", "Year 3"], [1, -0.5, 0, -0.1], [2, 0, -0.5, 0]]
    costs = workbench.guarantees(built(case(**model) | {"Paths": paths}))["Paths"].maturity_guarantee
    assert list(costs) == pytest.approx([100 / 1.05**3, 0])


def test_todays_curve_is_not_used_for_the_past():
    model = varied(book(interest="SPOT(Curve)"), product={"reserves": "net premium", "maturity_benefit": 100})
    with pytest.raises(workbench.InputError, match="needed before the valuation date"):
        workbench.run(built(case(**model)))


def test_a_curve_by_policy_year_gets_a_warning_for_business_in_force():
    model = book(key="year") | {"tables": [{"year": "1+", "curve": 0.03}]}
    assert "starts at each policy's issue" in " ".join(map(str, built(case(**model)).warnings))


@pytest.mark.slow
@needs_libreoffice
def test_the_sheets_recalculate(tmp_path):
    model = varied(
        book(12, strain="time 0", expense_inflation=0.03), product={"maturity_benefit": "9 * projection_year"}
    )
    model["expenses"].append({"when": "regular", "amount": 60, "inflates_from": "valuation date"})
    report = workbench.write_report(checked(model), tmp_path / "report.xlsx")
    assert differences(report, *convert([report], tmp_path / "again")) == []
