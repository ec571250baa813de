"""Experience with states of the user's own. Each figure is worked out from the revenue account of the year."""

import math

import numpy as np
import pytest
from cases import varied
from line_cases import paid_up, sickness
from pytest import approx
from state_cases import INCOME_PROTECTION, moves, states
from workbooks import in_memory

import workbench


def paying(amount, transitions):
    """With a lump sum on the first move."""
    return [transitions[0] | {"benefit": amount}, *transitions[1:]]


def with_lump_sum(model):
    return model | {"transitions": paying(900, model["transitions"])}


SICKNESS = {
    "product": {"death_benefit": 5000, "reserves": "gross premium"},
    "basis": {"interest": 0.05},
    "policy": {"entry_age": 40, "term": 3, "premium": 400, "count": 1000},
    "states": states(healthy={}, sick={"premiums_paid": "no", "annuity": 2000}),
    "transitions": paying(
        700, moves("probability", healthy_sick=0.1, sick_healthy=0.4, healthy_dead=0.01, sick_dead=0.05)
    ),
}
BY_FORCES = SICKNESS | {"transitions": [row | {"kind": "force"} for row in SICKNESS["transitions"]]}
YEAR_2 = [
    {"year": 2, "in_force": 900, "deaths": 7, "to_sick": 110},
    {"year": 2, "state": "sick", "in_force": 80, "deaths": 6, "to_healthy": 25},
]


def study(model, *rows, **options):
    return workbench.experience(in_memory(**model, experience=[{"policy": "A1"} | row for row in rows]), **options)


def reserves(years_left):
    healthy = sick = 0.0
    for _ in range(years_left):
        healthy, sick = (
            -400 + (0.01 * 5000 + 0.1 * (700 + sick) + 0.89 * healthy) / 1.05,
            2000 + (0.05 * 5000 + 0.4 * healthy + 0.55 * sick) / 1.05,
        )
    return healthy, sick


def test_the_surplus_is_that_of_the_revenue_account():
    found = study(SICKNESS, *(row | {"interest": 0.06} for row in YEAR_2))
    (healthy, sick), (healthy_after, sick_after) = reserves(2), reserves(1)
    assets = (900 * (healthy + 400) + 80 * (sick - 2000)) * 1.06 - 13 * 5000 - 110 * 700
    assert found.total["surplus"] == approx(assets - (783 + 25) * healthy_after - (110 + 49) * sick_after)
    deaths = (9 - 7) * (5000 - healthy_after) + (4 - 6) * (5000 - sick_after)
    assert found.total["mortality_profit"] == approx(deaths)
    profits = [(90 - 110) * (700 + sick_after - healthy_after), (32 - 25) * (healthy_after - sick_after)]
    assert list(found["Transition profit"].transition_profit) == approx(profits)
    assert found["Analysis of surplus"].set_index("source").amount["Transitions"] == approx(sum(profits))


def test_with_forces_each_ending_bears_the_lump_sums_expected_on_the_way_to_it():
    """Against a chain of short steps, which carries the number of lump sums along."""
    model = varied(BY_FORCES, product={"reserves": "none"})
    step = np.array([[-0.11, 0.1, 0.01], [0.4, -0.45, 0.05], [0, 0, 0]]) / 20_000 + np.eye(3)
    chances, paid = np.array([1.0, 0, 0]), np.zeros(3)
    for _ in range(20_000):
        chances, paid = chances @ step, paid @ step + [0, chances[0] * step[0, 1], 0]
    healthy, sick, dead = 700 * paid / chances
    expected = 900 * 400 * 1.05 - 783 * healthy - 110 * sick - 7 * (5000 + dead)
    assert study(model, YEAR_2[0]).total["surplus"] == approx(expected, rel=1e-5)


GROSS = {"reserves": "gross premium"}
STAYS = {
    "forces": (BY_FORCES, "sick", None),
    "deferred": (varied(INCOME_PROTECTION, product=GROSS), "sick", 0.25),
    "remembered": (with_lump_sum(sickness(term=5, **GROSS)), "sick", 1),
    "monthly, in arrears": (with_lump_sum(sickness(12, 4, annuity_timing="arrears", **GROSS)), "sick", 0.5),
    "paid up": (varied(paid_up(), product=GROSS), "stopped", 1),
}


@pytest.mark.parametrize("name", STAYS)
def test_as_expected_there_is_no_surplus_in_any_state(name):
    model, state, years = STAYS[name]
    rows = [{"year": 3, "in_force": 50}, {"year": 3, "in_force": 50, "state": state, "years_in_state": years}]
    assert list(study(model, *rows)["Surplus by policy"].surplus) == approx([0, 0], abs=1e-5)


def test_the_reserve_goes_by_the_length_of_the_stay():
    model = SICKNESS | {
        "policy": SICKNESS["policy"] | {"term": 4},
        "states": states(healthy={}, sick={"premiums_paid": "no", "annuity": "1000 * (1 + years_in_state)"}),
        "transitions": moves("probability", healthy_sick=0.1, healthy_dead=0.01, sick_dead=0.05),
    }
    rows = ({"year": 3, "state": "sick", "years_in_state": years, "in_force": 20, "deaths": 3} for years in (0, 1))
    by_row = study(model, *rows)["Mortality profit by policy"]
    closing = [1000 * (2 + years) + 0.05 * 5000 / 1.05 for years in (0, 1)]
    assert list(by_row.reserve) == approx(closing)
    assert list(by_row.mortality_profit) == approx([(1 - 3) * (5000 - reserve) for reserve in closing])


def test_the_asset_share_is_shared_among_those_who_stay():
    found = study(SICKNESS, {"year": 1, "deaths": 12, "to_sick": 80})
    left = 1000 * 400 * 1.05 - 12 * 5000 - 80 * (700 + reserves(2)[1])
    assert found["Asset share of A1"].asset_share[0] == approx(left / 908)


def test_surrenders_count_a_lapsed_state_and_a_state_can_end_the_policy():
    model = {
        "product": {},
        "basis": {"interest": 0, "mortality": 0},
        "policy": {"entry_age": 40, "term": 2, "premium": 100, "count": 100},
        "states": states(healthy={}, ill={"ends_policy": "yes"}, lapsed={"ends_policy": "yes"}),
        "transitions": paying(9000, moves("force", healthy_ill=0.01, healthy_lapsed=0.1)),
    }
    found = study(model, {"year": 1, "ill": 2, "surrenders": 10, "deaths": 0}, {"year": 2, "ill": 1})
    assert list(found["Surplus by policy"].surplus) == approx([100 * 100 - 18_000, 88 * 100 - 9000])
    assert found["Transition profit"].expected_moves[0] == approx(100 / 11 * -math.expm1(-0.11))


@pytest.mark.parametrize(
    ("model", "row", "said"),
    [
        (SICKNESS, {"year": 1, "to_healthy": 1}, "C2: The row starts the year in this state"),
        (SICKNESS, {"year": 1, "in_force": 5, "to_sick": 6}, "D2: 6 policies leave, but only 5"),
        (SICKNESS, {"year": 2, "state": "ill", "in_force": 5}, "C2: No policy of 'P' is in force in 'ill'"),
        (sickness(), {"year": 2, "state": "sick", "in_force": 5}, "C2.*Give Years in state"),
        (sickness(), {"year": 2, "state": "sick", "years_in_state": 2, "in_force": 5}, "D2.*time since issue"),
        (
            paid_up(),
            {"year": 3, "state": "stopped", "years_in_state": 0, "in_force": 5, "to_paying": 1},
            "F2.*no policy can",
        ),
    ],
)
def test_what_cannot_have_happened_is_located(model, row, said):
    with pytest.raises(workbench.InputError, match=said):
        study(model, row)
