"""Lines beside Ends when, states and guarantees. Each figure is worked out by a plain loop."""

import math

import pytest
from libreoffice import convert, differences, needs_libreoffice
from line_cases import lines, sickness
from state_cases import moves, states
from workbooks import in_memory

import workbench

FUND = lines(("units", "fund"), ("bought", "start", "premium_due", "insurer", "units"))
PLAIN = {
    "product": {},
    "basis": {"mortality": 0, "interest": 0, "risk_discount_rate": 0},
    "policy": {"entry_age": 40, "term": 5, "premium": 100},
}
ENDS_EARLY = PLAIN | {
    "product": {"ends_when": "units >= 300", "maturity_benefit": "units + 20"},
    "lines": FUND + lines(("exit fee", "maturity", "Penalty * units", "units", "insurer")),
    "tables": [{"year": year, "penalty": year / 100} for year in range(1, 6)],
    "expenses": [{"when": "maturity", "amount": "2 * year"}],
}
PAID_UP = PLAIN | {
    "states": states(paying={}, stopped={"premiums_paid": "stopped"}),
    "transitions": [row | {"timing": "end of step"} for row in moves("independent", paying_stopped=0.2)],
}
SICK = PLAIN | {
    "states": states(healthy={}, sick={"premiums_paid": "no"}),
    "transitions": moves("probability", healthy_sick=0.2, sick_healthy=0.5),
}


def run(model):
    results = workbench.run(in_memory(**model), engine="numpy")
    assert [check.name for check in results.checks if not check.passed] == []
    return results


def paid_up_paths():
    """The chance of paying each number of premiums."""
    return [(0.8 ** (paid - 1) * (0.2 if paid < 5 else 1), paid) for paid in range(1, 6)]


def test_an_early_maturity_with_formulas_can_be_explained():
    results = run(ENDS_EARLY)
    assert results.total["npv"] == pytest.approx(3 / 100 * 300 - 20 - 2 * 3)
    assert "-17.00" in str(results.explain("A1", "profit vector", year=3))
    assert "9.00" in str(results.explain("A1", "exit fee", year=3))


@pytest.mark.slow
@needs_libreoffice
def test_an_early_maturity_with_formulas_has_a_live_sheet(tmp_path):
    workbench.write_report(run(ENDS_EARLY), report := tmp_path / "report.xlsx")
    assert differences(report, *convert([report], tmp_path / "recalculated")) == []


def test_a_row_after_profit_can_look_back_when_a_policy_is_paid_up():
    share = lines(("share", "after profit", "10% * profit + 50% * PREV(share)", "insurer", "outside"))
    expected = 0.0
    for chance, paid in paid_up_paths():
        before = 0.0
        for year in range(5):
            profit = 100 * (year < paid)
            before = 0.1 * profit + 0.5 * before
            expected += chance * (profit - before)
    assert run(PAID_UP | {"lines": share}).total["npv"] == pytest.approx(expected)


def test_a_line_of_one_state_can_be_carried_into_another():
    rows = lines(
        ("earned", "start", "3 * year", None, None, None, "paying"),
        ("points", "end", "PREV(points) + earned"),
        ("reward", "maturity", "points", "insurer", "policyholder"),
    )
    expected = sum(chance * (100 * paid - 3 * sum(range(paid + 1))) for chance, paid in paid_up_paths())
    assert run(PAID_UP | {"lines": rows}).total["npv"] == pytest.approx(expected)


def test_rows_annuities_and_expenses_can_use_a_line_of_one_state():
    rows = lines(
        ("income", "start", "50 + 10 * years_in_state", None, None, None, "sick"),
        ("recovered", "start", "40% * income + years_in_state", "outside", "insurer"),
    )
    model = SICK | {
        "lines": rows,
        "states": states(healthy={}, sick={"premiums_paid": "no", "annuity": "income"}),
        "expenses": [{"when": "regular", "amount": "5% * income", "state": "sick"}],
    }

    def value(year, is_sick, stay):
        if year == 5:
            return 0.0
        cash, moving = (-0.65 * (50 + 10 * stay), 0.5) if is_sick else (100, 0.2)
        return (
            cash + stay + moving * value(year + 1, not is_sick, 0) + (1 - moving) * value(year + 1, is_sick, stay + 1)
        )

    assert run(model).total["npv"] == pytest.approx(value(0, False, 0))


@pytest.mark.parametrize(
    ("message", "rows"),
    [
        ("may have left since then", [("share", "after profit", "profit + PREV(share)", "insurer", "outside")]),
        ("has no State", [("total", "end", "PREV(total) + years_in_state", "insurer", "outside")]),
        (
            "one state only",
            [
                ("cost", "end", 1, None, None, None, "sick"),
                ("total", "end", "PREV(total) + cost", "insurer", "outside"),
            ],
        ),
    ],
)
def test_what_would_depend_on_every_move_is_refused(message, rows):
    with pytest.raises(workbench.InputError, match=message):
        in_memory(**sickness() | {"lines": lines(*rows)})


def test_a_fund_beside_a_guaranteed_annuity_passes_the_self_checks():
    model = PLAIN | {
        "product": {"annuity": 10, "annuity_guarantee": 3},
        "basis": PLAIN["basis"] | {"mortality": 0.1},
        "lines": FUND + lines(("growth", "end", "5% * units", "outside", "units")),
    }
    assert run(model).total["npv"] == pytest.approx(-10 * (3 + 0.9**3 + 0.9**4))


@pytest.mark.parametrize("kind", ["unit-linked", "accumulating with-profits"])
def test_a_fund_is_neither_credited_nor_charged_while_an_annuity_goes_on_after_death(kind):
    model = PLAIN | {
        "product": {"type": kind, "annuity": 10, "annuity_guarantee": 3},
        "basis": PLAIN["basis"] | {"mortality": 0.1, "fund_growth": 0.05},
        "charges": [{"allocation": 0.9, "management_charge": 0.01}],
        "bonuses": [] if kind == "unit-linked" else [{"bonus_rate": 0.02}],
        "lines": lines(("levy", "start", 4, "fund", "outside")),
    }
    credited = 0.05 if kind == "unit-linked" else 0.02
    expected, fund = -10 * (3 + 0.9**3 + 0.9**4), 0.0
    for year in range(5):
        invested = fund + 90 - 4
        fund = invested * (1 + credited) * 0.99
        expected += 0.9**year * (10 + invested * 1.05 - fund)
    assert run(model).total["npv"] == pytest.approx(expected)


@pytest.mark.parametrize("time", ["start", "end"])
@pytest.mark.parametrize("payer", ["outside", "policyholder"])
def test_an_opening_is_not_paid_at_time_0(time, payer):
    halving = lines(("x", time, "PREV(x) / 2", payer, "insurer", 64))
    results = run(PLAIN | {"lines": halving, "settings": {"initial_strain": "time 0"}})
    assert (results.total["npv"], results.sources.P["x"]) == pytest.approx((500 + 62, 62))
    assert results.total["pv_premiums"] == pytest.approx(500 + 62 * (payer == "policyholder"))


@pytest.mark.parametrize("lapse", ["units / 2000", "0.1 + 0 * interest_rate"])
def test_forces_can_follow_the_fund_of_a_policy_that_may_be_paid_up(lapse):
    model = PAID_UP | {
        "product": {"surrender_benefit": "90% * units"},
        "lines": FUND,
        "transitions": moves("force", paying_stopped="0.3 - units / 5000"),
        "decrements": [{"cause": "surrender", "rate": lapse, "kind": "force"}],
    }

    def penalties(year, units, is_paying):
        if year == 5:
            return 0.0
        units += 100 * is_paying
        stays = math.exp(-units / 2000 if "units" in lapse else -0.1)
        goes_on = math.exp(units / 5000 - 0.3) * is_paying
        later = (1 - goes_on) * penalties(year + 1, units, False) + goes_on * penalties(year + 1, units, True)
        return (1 - stays) * 0.1 * units + stays * later

    assert run(model).total["npv"] == pytest.approx(penalties(0, 0.0, True))


def test_a_rate_sees_no_premium_as_soon_as_a_policy_is_paid_up():
    model = PAID_UP | {
        "product": {"surrender_benefit": 50},
        "policy": PLAIN["policy"] | {"term": 1},
        "transitions": moves("force", paying_stopped=0.3),
        "decrements": [{"cause": "surrender", "rate": "premium / 500", "kind": "force"}],
    }
    assert run(model).total["npv"] == pytest.approx(100 - 50 * 0.2 / 0.5 * -math.expm1(-0.5))
