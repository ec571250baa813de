"""The shocks that start at a date, each against a whole model that is changed by hand."""

import pytest
from capital_cases import PROJECTED_SCR, drawn, liability, loaded
from cases import varied
from state_cases import moves
from workbooks import in_memory

import workbench


def charges(model, year=0):
    return workbench.solvency(in_memory(**model))["SCR through time"].loc[year]


@pytest.mark.parametrize("per_year", [1, 12])
def test_the_disability_shock_is_heavier_for_twelve_months(per_year):
    def with_rates(inception, recovery):
        rows = moves("force", healthy_sick=inception, sick_healthy=recovery, healthy_dead=0.01, sick_dead=0.04)
        model = drawn("sickness", per_year, 3)
        model["states"][1]["annuity"] = 5000
        return model | {"transitions": [rows[0] | {"risk": "inception"}, rows[1] | {"risk": "recovery"}, *rows[2:]]}

    model, shocked = with_rates(0.05, 0.4), with_rates("0.05 * IF(year = 1, 1.35, 1.25)", 0.32)
    assert charges(model).disability == pytest.approx(liability(shocked) - liability(model), rel=1e-9)


@pytest.mark.parametrize("per_year", [1, 12])
def test_the_expense_shock_starts_its_inflation_at_each_date(per_year):
    model = varied(drawn("endowment", per_year, 3), policy={"count": 1})
    later = varied(model, policy={"duration_in_force": 2})
    faster = "1.1 * {} * (1.03 / 1.02) ^ MAX(year - 3, 0)"
    rows = [row | {"amount": faster.format(row["amount"])} for row in model["expenses"]]
    rows[1]["of_premium"] *= 1.1
    expected = liability(later | {"expenses": rows}) - liability(later)
    in_force = workbench.run(in_memory(**model)).projection("A1").query("time > 2").in_force.iloc[0]
    assert charges(later).expense == pytest.approx(expected, rel=1e-9)
    assert charges(model, 2).expense == pytest.approx(expected * in_force, rel=1e-9)


def test_the_scr_at_a_later_date_is_that_of_the_policies_then_in_force(tmp_path):
    """The figures are those of the worked case at time 5."""
    in_force = workbench.run(loaded(tmp_path, PROJECTED_SCR)).projection("A1").set_index("time").in_force[6]
    later = loaded(tmp_path, varied(PROJECTED_SCR, policy={"duration_in_force": 5, "count": in_force}))
    first = workbench.solvency(later)["SCR through time"].loc[0, ["bel", "mass_lapse", "scr"]]
    assert list(first) == pytest.approx([-9360.21, 7137.46, 8835.24], abs=0.0051)


def test_charges_are_floored_for_each_policy_and_combined_for_the_portfolio():
    """A term assurance and a pure endowment do not offset each other until the correlation is applied."""
    terms = {"entry_age": 40, "term": 1, "premium": 0}
    model = {
        "product": {"death_benefit": "cover", "maturity_benefit": "savings"},
        "basis": {"mortality": 0.01, "interest": 0},
        "policy": [terms | {"cover": 1000, "savings": 0}, terms | {"cover": 0, "savings": 1000}],
    }
    first = charges(model)
    assert [first.mortality, first.longevity, first.catastrophe] == pytest.approx([1.5, 2, 1.5])
    assert first.scr == pytest.approx((1.5**2 + 2**2 + 1.5**2 - 0.5 * 1.5 * 2 + 0.5 * 1.5 * 1.5) ** 0.5)


def test_a_shock_does_not_move_the_rate_of_a_treaty():
    model = {
        "product": {"death_benefit": "sum_assured"},
        "basis": {"mortality": 0.01, "interest": 0},
        "policy": {"entry_age": 40, "term": 1, "premium": 20, "sum_assured": 1000},
        "reinsurance": [{"treaty": "T", "type": "risk premium", "share": 0.6, "rate": 0.012}],
    }
    first = charges(model)
    assert [first.bel, first.mortality, first.mass_lapse] == pytest.approx([-10, 0.4 * 1.5, 0.4 * (10 - 0.6 * 2)])
