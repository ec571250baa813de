"""Alterations on two lives, and those that solve for a term, against sums written out here."""

import numpy as np
import pytest
from pytest import approx
from state_cases import LAST_SURVIVOR
from textbook import SELECT, pennies
from workbooks import by_column, case, spelt

import workbench

V = 1 / 1.05
WHOLE_LIFE = {"death_benefit": "sum_assured"}
COUPLE = {
    "product": WHOLE_LIFE | {"lives": "second death", "maturity_benefit": "sum_assured"},
    "basis": {"mortality": 'IF(sex = "M", 0.001, 0.0005) * (age - 30)', "interest": 0.05},
    "policy": {"entry_age": 60, "sex": "M", "entry_age_2": 52, "sex_2": "F", "term": 10}
    | {"sum_assured": 10_000, "premium": 700},
}
ANNUITY = {"premium_frequency": "single", "annuity": 1}


@pytest.fixture
def altered(workbook):
    def of(model, new=None, **row):
        row = {"alteration": "X", "policy": "A1", "at_year": 4} | row | ({"new_product": "New"} if new else {})
        sheets = case(**model, alterations=[row])
        products = {"P": model["product"]} | ({"New": new} if new else {})
        sheets["Products"] = by_column(
            "Parameter", {n: spelt({"type": "conventional"} | p) for n, p in products.items()}
        )
        return workbench.alter(workbench.load(workbook(sheets)))["Altered policies"].iloc[0]

    return of


def lasting(since=4, years=6):
    """The chances of being alive at the start of each year, and at the end of the last."""
    ages = since + np.arange(years)
    his, hers = (np.cumprod(np.append(1, 1 - rates)) for rates in (0.001 * (30 + ages), 0.0005 * (22 + ages)))
    return {"life 1 alone": his, "life 2 alone": hers, "both alive": his + hers - his * hers, "joint": his * hers}


def annuity(chances):
    return chances[:-1] @ V ** np.arange(chances.size - 1)


def endowment(chances):
    return 1 - (1 - V) * annuity(chances)


@pytest.mark.parametrize("state", ["both alive", "life 1 alone", "life 2 alone"])
def test_a_last_survivor_policy_is_made_paid_up(altered, state):
    row = altered(COUPLE, state=state, cash_value="90% * reserve", new_premium_term=0, solve_for="Sum assured")
    value = 10_000 * endowment(lasting()[state]) - 700 * annuity(lasting()[state])
    assert [row.policy_value, row.solved] == approx([value, 0.9 * value / endowment(lasting()[state])])


def test_the_reference_values_of_a_last_survivor(altered):
    model = LAST_SURVIVOR | {"policy": LAST_SURVIVOR["policy"] | {"premium": 1237.61}}
    widow = model | {"policy": model["policy"] | {"duration_in_force": 5, "current_state": "life 2 alone"}}
    assert [altered(one, at_year=9).policy_value for one in (model, widow)] == pennies([12_810.10, 19_117.99])
    with pytest.raises(workbench.InputError, match="cannot be in force in the state 'both alive'"):
        altered(widow, at_year=9, state="both alive")


@pytest.mark.parametrize(
    ("state", "lives", "covered"),
    [
        ("both alive", "first death", "joint"),
        ("both alive", "single", "life 1 alone"),
        ("life 1 alone", "single", "life 1 alone"),
        ("life 2 alone", "single", "life 2 alone"),
    ],
)
def test_a_change_of_the_lives_that_are_covered(altered, state, lives, covered):
    row = altered(COUPLE, COUPLE["product"] | {"lives": lives}, state=state, cash_value=3000, solve_for="Premium")
    assert row.solved == approx((10_000 * endowment(lasting()[covered]) - 3000) / annuity(lasting()[covered]))
    row = altered(COUPLE, ANNUITY | {"lives": lives}, state=state, at_year=10, new_term=15, solve_for="Annuity")
    assert row.solved == approx(10_000 / annuity(lasting(10, 15)[covered]))


def test_premiums_that_a_death_has_ended_do_not_start_again(altered):
    stops = {"premiums_stop": "first death", "maturity_benefit": "sum_assured + 10% * premiums_paid"}
    model, row = COUPLE | {"product": COUPLE["product"] | stops}, {"state": "life 2 alone", "solve_for": "Sum assured"}
    assert altered(model, **row).solved == approx(10_000)
    single = altered(model, COUPLE["product"] | {"lives": "single"}, cash_value=3000, **row)
    assert single.solved == approx(3000 / endowment(lasting()["life 2 alone"]))


def test_one_lifes_proceeds_buy_an_annuity_on_two(altered):
    model = COUPLE | {"product": {"maturity_benefit": 10_000}}
    row = altered(model, ANNUITY | {"lives": "second death"}, at_year=10, new_term=15, solve_for="Annuity")
    assert row.solved == approx(10_000 / annuity(lasting(10, 15)["both alive"]))


def test_a_survivors_annuity_that_goes_by_the_time_alone(altered):
    product = {
        "lives": "second death",
        "annuity_to_life_2_alone": "1.1 ^ years_in_state",
        "premiums_stop": "first death",
    }
    row = altered(COUPLE | {"product": product}, state="life 2 alone", years_in_state=2)
    assert row.policy_value == approx(annuity(lasting()["life 2 alone"] * 1.1 ** np.arange(2, 9)))
    with pytest.raises(workbench.InputError, match="Years in state is blank"):
        altered(COUPLE | {"product": product}, state="life 2 alone")


def test_whole_life_becomes_a_paid_up_term_assurance(altered):
    model = {
        "product": WHOLE_LIFE | {"reserves": "gross premium"},
        "basis": SELECT,
        "policy": {"entry_age": 50, "sum_assured": 100_000},
    }
    row = altered(model, at_year=10, new_premium_term=0, solve_for="Term")
    life = workbench.life_table("Standard Ultimate", 0.05)
    shorter, longer = (100_000 * life.assurance(60, years) for years in (21, 22))
    assert [row.whole_term, row.left_over] == approx([21, row.cash_value - shorter])
    assert row.solved == approx(21 + (row.cash_value - shorter) / (longer - shorter))


def test_other_terms_that_are_solved_for(altered):
    both = lasting()["both alive"]
    row = altered(COUPLE, cash_value=10_000 * endowment(both) - 700 * annuity(both[:4]) + 50, solve_for="Premium term")
    assert [row.whole_term, row.left_over, row.solved] == approx([3, 50, 3 - 50 / (700 * both[2] * V**2)])
    cost = 1000 * annuity(lasting(10, 12)["joint"])
    new = ANNUITY | {"annuity": 1000, "lives": "first death"}
    assert altered(COUPLE, new, at_year=10, cash_value=cost, solve_for="Term").solved == approx(12)


@pytest.mark.parametrize(
    ("new", "row", "words"),
    [
        (None, {"state": "widowed"}, "Use one of: both alive"),
        (None, {"state": "life 1 alone", "years_in_state": 5}, "longer than"),
        (None, {"state": "life 1 alone", "cash_value": "asset_share"}, "Give the Asset share"),
        (
            WHOLE_LIFE | {"lives": "first death"},
            {"state": "life 1 alone", "solve_for": "Premium"},
            "cannot be in force",
        ),
        (
            COUPLE["product"] | {"premiums_stop": "first death"},
            {"state": "life 1 alone", "new_premium": 10, "solve_for": "Sum assured"},
            "takes no premium",
        ),
        (None, {"new_term": 3, "solve_for": "Term"}, "both given and solved"),
        (WHOLE_LIFE, {"cash_value": 9000, "new_premium_term": 0, "solve_for": "Term"}, "each is worth less"),
    ],
)
def test_what_cannot_be_meant(altered, new, row, words):
    with pytest.raises(workbench.InputError, match=f"Alterations!.2.*{words}"):
        altered(COUPLE, new, **row)
