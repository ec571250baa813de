"""The user's own lines get all that ours do. A fund made of lines must match the built-in one in every way."""

import math

import pytest
from cases import varied
from line_cases import BASIS, BUILT_IN_FUND, OWN_FUND, checked, in_force, lines
from state_cases import moves, states

pytestmark = pytest.mark.sampled(every=3)

WAIVER = {
    "states": states(healthy={}, sick={"premiums_paid": "no"}),
    "transitions": moves("force", healthy_sick=0.1, sick_healthy=0.3),
}
VARIATIONS = {
    "as it is": lambda model: model,
    "monthly": lambda model: varied(model, settings={"step": "monthly"}, product={"premium_frequency": "quarterly"}),
    "zeroised": lambda model: varied(model, product={"reserves": "zeroised"}, basis={"tax_rate": 0.2}),
    "gross premium": lambda model: varied(model, product={"reserves": "gross premium", "claims_paid": "immediately"}),
    "given reserves": lambda model: varied(
        model, product={"reserves": "2% * funds"}, settings={"initial_strain": "time 0"}
    ),
    "solved premium": lambda model: varied(model, policy={"premium": None}),
    "in force": lambda model: in_force(varied(model, product={"reserves": "zeroised"})),
    "in force, solved": lambda model: in_force(model, premium=None),
    "two lives": lambda model: varied(model, product={"lives": "second death"}, policy={"entry_age_2": 45}),
    "states": lambda model: model | WAIVER,
    "whole life": lambda model: varied(
        model, policy={"term": None, "entry_age": 90}, basis={"mortality": "AM92 Ultimate"}
    ),
    "asset share": lambda model: varied(model, product={"maturity_benefit": "MAX(funds, 99% * asset_share)"}),
    "ends early": lambda model: varied(model, product={"ends_when": "funds > 2000"}),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_a_fund_of_lines_is_the_built_in_fund(variation):
    ours, theirs = (checked(VARIATIONS[variation](model)) for model in (BUILT_IN_FUND, OWN_FUND))
    for name in ("premium", "npv", "pv_premiums"):
        assert theirs.total[name] == pytest.approx(ours.total[name], rel=1e-9)
    ours, theirs = (results.projection("A1") for results in (ours, theirs))
    assert list(theirs.units) == pytest.approx(list(ours.fund), rel=1e-9)
    assert list(theirs.reserve) == pytest.approx(list(ours.reserve), abs=1e-7)


TERM = {
    "product": {"death_benefit": "sum_assured"},
    "basis": BASIS,
    "policy": {"entry_age": 40, "term": 4, "sum_assured": 10_000, "premium": 200},
    "decrements": [{"cause": "surrender", "rate": 0.1, "timing": "end of year"}],
}


def profits(model):
    return list(checked(model).projection("A1").profit_vector)


@pytest.mark.parametrize(
    ("row", "extra"),
    [
        (("x", "start", 10, "outside", "insurer"), [10.4] * 4),
        (("x", "end", "10 * year", "insurer", "policyholder"), [-10, -20, -30, -40]),
        (("x", "death", 100, "insurer", "outside"), [-1] * 4),
        (("x", "surrender", 100, "outside", "insurer"), [9.9] * 4),
        (("x", "maturity", 100, "insurer", "policyholder"), [0, 0, 0, -89.1]),
        (("x", "after profit", "50% * profit", "insurer", "policyholder"), [-54] * 4),
        (("x", "end", "PREV(x) + PREV(x, 2) + 1", "outside", "insurer", 3), [7, 11, 19, 31]),
        (("x", "start", "100 * mortality_rate + 100 * interest_rate", "insurer", "outside"), [-5.2] * 4),
        (
            ("x", "end", "NORM.S.DIST(year - 1, TRUE)", "outside", "insurer"),
            [0.5 + math.erf(z / 2**0.5) / 2 for z in range(4)],
        ),
    ],
)
def test_each_time_in_the_step(row, extra):
    """Without the row, the profit is 200 x 1.04 - 100."""
    assert profits(TERM | {"lines": lines(row)}) == pytest.approx([108 + amount for amount in extra], rel=1e-12)


@pytest.mark.parametrize("reserves", ["net premium", "gross premium", "full preliminary term", "zeroised"])
def test_a_line_that_pays_on_death_is_a_death_benefit(reserves):
    model = varied(TERM, product={"reserves": reserves}, policy={"premium": None}, basis={"mortality": "0.01 * year"})
    as_line = varied(model, product={"death_benefit": None})
    as_line["lines"] = lines(("claim", "death", "sum_assured", "insurer", "policyholder"))
    assert profits(as_line) == pytest.approx(profits(model), abs=1e-9)


def test_the_premium_is_known_at_issue():
    model = varied(TERM, product={"reserves": "10% * premium"}, settings={"initial_strain": "time 0"})
    model["lines"] = lines(("x", "end", "PREV(x) / 2", "outside", "insurer", "initial_premium"))
    frame = checked(model).projection("A1")
    assert list(frame.reserve) == [20, 20, 20, 20, 0]
    assert list(frame.x) == [200, 100, 50, 25, 12.5]


def test_a_row_after_profit_is_left_out_of_premiums_and_reserves_but_not_of_tax():
    model = varied(TERM, product={"reserves": "gross premium"}, policy={"premium": None}, basis={"tax_rate": 0.25})
    with_row = model | {"lines": lines(("levy", "after profit", 8, "insurer", "outside"))}
    assert profits(with_row) == pytest.approx([profit - 6 for profit in profits(model)], abs=1e-9)


def test_each_line_is_a_part_of_the_npv_and_money_from_the_policyholder_is_premium():
    rows = lines(("rider", "start", 50, "policyholder", "insurer"), ("claims", "end", 5, "insurer", "outside"))
    results = checked(TERM | {"lines": rows})
    annuity = sum((0.99 * 0.9 / 1.08) ** year for year in range(4))
    assert results.sources.P["rider"] == pytest.approx(50 * annuity)
    assert results.sources.P["claims (line)"] == pytest.approx(-5 * annuity / 1.08)
    assert results.total["pv_premiums"] == pytest.approx(250 * annuity)


def test_a_row_for_one_basis_replaces_the_general_one_in_its_place():
    rows = lines(("cost", "start", 10), ("paid", "start", "2 * cost", "insurer", "outside"), ("cost", "start", 30))
    rows[-1]["basis"] = "Pricing"
    bases = {"Profit test": BASIS | {"risk_discount_rate": 0.08}, "Pricing": BASIS}
    results = checked(varied(TERM, policy={"premium": None}) | {"bases": bases, "lines": rows})
    assert results.total["premium"] == pytest.approx(100 / 1.04 + 60)
    assert results.projection("A1").profit_vector[0] == pytest.approx(40 * 1.04)


def test_a_policy_matures_when_its_condition_holds():
    model = varied(TERM, product={"ends_when": "year = 2", "maturity_benefit": 100})
    assert list(checked(model).emergence().profit_signature) == pytest.approx([108, 0.891 * (108 - 89.1), 0, 0])


def test_a_premium_with_a_holiday_can_be_solved_for():
    model = varied(TERM, product={"premium_payable": "IF(year = 2, 0, initial_premium)"}, policy={"premium": None})
    factors = [(0.891 / 1.04) ** year for year in range(4)]
    assert checked(model).total["premium"] == pytest.approx(100 / 1.04 * sum(factors) / (sum(factors) - factors[1]))


def test_a_benefit_and_a_rate_can_use_a_line():
    model = varied(TERM, product={"death_benefit": "cover"})
    model["lines"] = lines(("cover", "start", "sum_assured * year"), ("shock", "end", "cover / 200000"))
    model["decrements"] = [{"cause": "surrender", "rate": "shock", "timing": "end of year"}]
    frame = checked(model).projection("A1")
    assert list(frame.profit_vector) == pytest.approx([108, 8, -92, -192])
    assert frame.in_force[2] == pytest.approx(0.99**2 * 0.95 * 0.9)


def test_explain_opens_a_line_down_to_its_cell():
    text = str(checked(OWN_FUND).explain("A1", "fund charge", year=2))
    assert "1% * step_length * units" in text
    assert "Lines!C6" in text
