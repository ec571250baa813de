"""Experience for a whole product. Each figure is worked out from its policies' rates."""

import json

import numpy as np
import pytest
from pytest import approx
from state_cases import LAST_SURVIVOR, moves, states
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app

AGES, COUNTS, SUMS = np.array([40, 60]), np.array([300, 100]), np.array([1000, 5000])
BOOK = {
    "product": {"death_benefit": "sum_assured", "reserves": "10 * year"},
    "basis": {"mortality": "age / 2000", "interest": 0},
    "policy": [
        {"entry_age": age, "count": count, "sum_assured": amount, "term": 10, "premium": 90}
        for age, count, amount in zip(AGES.tolist(), COUNTS.tolist(), SUMS.tolist(), strict=True)
    ],
}


def loaded(model, *rows):
    return in_memory(**model, experience=[{"product": "P"} | row for row in rows])


def by_policy(model, *rows):
    return workbench.experience(loaded(model, *rows))["Mortality profit by policy"]


def test_deaths_are_shared_as_expected_and_the_next_year_follows_on(workbook, tmp_path):
    rows = [{"product": "P", "year": 1, "deaths": 12, "expenses": 2000}, {"product": "P", "year": 2, "deaths": 5}]
    words = ["experience", str(workbook(case(**BOOK, experience=rows))), "--json", "-o", str(tmp_path / "r.xlsx")]
    total = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)["total"]
    alive, profit, surplus = COUNTS, 0.0, -2000.0
    for year, deaths in ((1, 12), (2, 5)):
        expected = alive * (AGES + year - 1) / 2000
        actual = deaths * expected / expected.sum()
        profit += (expected - actual) @ (SUMS - 10 * year)
        surplus += alive.sum() * (10 * (year - 1) + 90) - actual @ SUMS - (alive - actual).sum() * 10 * year
        alive = alive - actual
    assert (total["mortality_profit"], total["surplus"]) == approx((profit, surplus))


def test_the_number_in_force_is_shared_as_expected_and_sums_assured_serve_too():
    survivors = COUNTS * (1 - AGES / 2000) * (1 - (AGES + 1) / 2000)
    found = by_policy(BOOK, {"year": 3, "in_force": 200, "deaths": 4})
    assert list(found.in_force) == approx(200 * survivors / survivors.sum())
    assert found.actual_deaths.sum() == approx(4)
    found = by_policy(BOOK, {"year": 3, "sum_assured_in_force": 600_000, "sum_assured_of_deaths": 9000})
    assert (found.in_force @ SUMS, found.actual_deaths @ SUMS) == approx((600_000, 9000))
    assert np.ptp(found.actual_to_expected) == approx(0)


def test_years_can_count_from_the_valuation_date():
    book = BOOK | {"policy": [row | {"duration_in_force": d} for row, d in zip(BOOK["policy"], (2, 7), strict=True)]}
    row = {"year": 1, "years_from": "valuation date", "deaths": 10}
    found, expected = by_policy(book, row), COUNTS * (AGES + np.array([2, 7])) / 2000
    assert (list(found.year), list(found.in_force)) == ([3, 8], list(COUNTS))
    assert list(found.actual_deaths) == approx(10 * expected / expected.sum())
    assert list(by_policy(book, row | {"policy": "A2", "in_force": 100}).year) == [8]


def test_a_product_of_one_policy_is_that_policy():
    rows = [
        {"year": 1, "in_force": 500, "deaths": 1, "life_1_dies": 3, "surrenders": 4, "interest": 0.05, "expenses": 900},
        {"year": 2, "state": "life 2 alone", "in_force": 3, "deaths": 1},
    ]
    whole, one = (
        workbench.experience(loaded(LAST_SURVIVOR, *(row | own for row in rows))) for own in ({}, {"policy": "A1"})
    )
    assert whole.total == approx(one.total)
    assert list(whole["Asset share of A1"].asset_share) == approx(list(one["Asset share of A1"].asset_share))


def test_rates_alone_are_analysed_for_every_policy():
    found = by_policy(BOOK, {"year": 1, "death_rate": 0.1}, {"year": 2, "death_rate": 0.2})
    assert list(found.actual_deaths) == approx([30, 54, 10, 18])


def test_a_product_with_states():
    model = BOOK | {
        "states": states(healthy={}, sick={}),
        "transitions": moves("probability", healthy_sick="age / 400", sick_healthy=0.5),
    }
    rows = ({"year": 1, "to_sick": 90}, {"year": 2, "state": "sick", "in_force": 90, "to_healthy": 30})
    found = workbench.experience(loaded(model, *rows))["Transition profit"]
    assert list(found.actual_moves) == approx([60, 20, 30, 10])


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([{"year": 3, "deaths": 1}], "In force is blank"),
        ([{"year": 11, "in_force": 5}], "B2: No policy of 'P' is expected to be in force"),
        ([{"year": 1, "in_force": 5, "deaths": 6}], "D2: 6 policies leave, but only 5"),
        ([{"year": 1, "deaths": 390}], "policy A2 gets more exits than its number in force"),
        (
            [{"year": 1, "deaths": 3}, {"year": 1, "deaths": 1, "policy": "A2"}],
            "B2: Row 3 also gives year 1 of policy A2",
        ),
        ([{"year": 1, "deaths": 3}, {"year": 1, "deaths": 1}], "B3: Row 2 also gives"),
    ],
)
def test_what_cannot_be_shared_is_located(rows, said):
    with pytest.raises(workbench.InputError, match=said):
        loaded(BOOK, *rows)
