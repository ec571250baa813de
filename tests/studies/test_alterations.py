"""Alterations at year 4, against sums worked by hand at a level rate of mortality."""

import pytest
from pytest import approx

import workbench

Q, V = 0.02, 1 / 1.05
KEEP = (1 - Q) * V
ENDOWMENT = {"Type": "conventional", "Death benefit": "sum_assured", "Maturity benefit": "sum_assured"}
SINGLE = {"Premium frequency": "single"}
RETURNS_PREMIUMS = {"Death benefit": "premiums_paid"}
ANNUITY = {"Death benefit": None, "Maturity benefit": None, "Annuity": 1} | SINGLE


def annuity(years, growth=1.0):
    return sum((growth * KEEP) ** year for year in range(years))


def endowment(years):
    return Q * V * annuity(years) + KEEP**years


def altered(old=None, new=None, policy=None, expenses=None, **row):
    row = {"alteration": "X", "policy": "A", "at_year": 4, "cash_value": 30_000, "solve_for": "Sum assured"} | row
    model = workbench.build(
        products={"Old": ENDOWMENT | (old or {}), "New": ENDOWMENT | (new or {})},
        bases={"Only": {"Mortality": Q, "Interest": 0.05, "Risk discount rate": 0.08}},
        policies=[
            {"Policy": "A", "Product": "Old", "Entry age": 50, "Term": 10, "Sum assured": 100_000, "Premium": 7000}
            | (policy or {})
        ],
        alterations=[row | ({} if new is None else {"new_product": "New"})],
        **({"expenses": expenses} if expenses else {}),
    )
    return workbench.alter(model)["Altered policies"].iloc[0]


@pytest.mark.parametrize("premium", [0, 1000])
def test_premiums_already_paid_stay_as_they_were(premium):
    returned = sum(Q * V * KEEP**year * (28_000 + premium * (year + 1)) for year in range(6))
    expected = (30_000 + premium * annuity(6) - returned) / KEEP**6
    assert altered(RETURNS_PREMIUMS, new_premium=premium).solved == approx(expected)


def test_a_cash_value_that_is_a_share_of_the_premiums():
    assert altered(cash_value="80% * premiums_paid", solve_for=None).cash_value == approx(22_400)


def test_a_single_premium_is_paid_once():
    for products in ({"new": SINGLE}, {"old": SINGLE}):
        assert altered(**products, new_premium=10_000).solved == approx(40_000 / endowment(6))
    assert altered(SINGLE, {}, new_term=12).solved == approx(30_000 / endowment(12))


def test_a_rising_premium_is_the_amount_at_the_alteration():
    rising = {"Premium increase": 0.05}
    assert altered(rising, cash_value=None, solve_for="Premium").solved == approx(7000 * 1.05**4)
    assert altered(rising, new_premium=5000).solved == approx((30_000 + 5000 * annuity(6, 1.05)) / endowment(6))
    assert altered(rising, {}).solved == approx((30_000 + 7000 * 1.05**4 * annuity(6)) / endowment(6))


def test_a_new_annuitys_guarantee_starts_at_the_alteration():
    factor = sum(V**year for year in range(5)) + KEEP**5 * annuity(15)
    assert altered(new=ANNUITY | {"Annuity guarantee": 5}, new_term=20, solve_for="Annuity").solved == approx(
        30_000 / factor
    )


def test_the_proceeds_are_the_premium_of_the_new_policy():
    at_maturity = {"at_year": 10, "cash_value": None, "new_term": 5}
    commission = [{"When": "initial", "% of premium": 0.02}]
    assert altered(new=ANNUITY, expenses=commission, solve_for="Annuity", **at_maturity).solved == approx(
        98_000 / annuity(5)
    )
    assert altered(new=RETURNS_PREMIUMS, **at_maturity).solved == approx(100_000 * (1 - Q * V * annuity(5)) / KEEP**5)
    more = altered(new=SINGLE, new_sum_assured=200_000, solve_for="Premium", **at_maturity)
    assert more.solved == approx(200_000 * endowment(5) - 100_000)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"policy": {"Premium term": 3}, "new_premium": 1000}, "No more premiums"),
        ({"policy": {"Premium term": 3}, "new_premium_term": 2}, "Give a New premium"),
        ({"new_premium_term": 7}, "goes beyond the end"),
        ({"new": SINGLE, "new_premium": 10, "new_premium_term": 3}, "single premium"),
        ({"at_year": 10, "new_premium": 10}, "single premium"),
        ({"cash_value": "90%"}, "It is an amount"),
        ({"new_sum_assured": 5}, "both given and solved"),
        ({"new_term": 2.5}, "whole number of steps"),
        ({"new_term": 3, "solve_for": None}, "Solve for is blank"),
        ({"at_year": 11}, "within the term"),
    ],
)
def test_terms_that_cannot_be_meant(changes, words):
    with pytest.raises(workbench.InputError, match=f"Alterations!.2.*{words}"):
        altered(**changes)
