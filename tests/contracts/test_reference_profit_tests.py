"""Published profit tests, each through a real workbook and matched to its last printed digit."""

import math

import pytest
from cases import (
    ENDOWMENT_WITH_SURRENDERS,
    MONTHLY_UNIT_LINKED,
    TERM_ASSURANCE,
    TWO_RATES_OF_RETURN,
    UNIT_LINKED_ENDOWMENT,
    UNIT_LINKED_WITH_SURRENDERS,
    UNITISED_WITH_PROFITS,
    WITH_PROFITS_ENDOWMENT,
    varied,
)
from workbooks import yearly


def pennies(expected):
    return pytest.approx(expected, abs=0.00501)


def one(results):
    return results.policies.iloc[0], results.projection("A1")


def test_an_endowment_with_surrenders(project):
    policy, table = one(project(**ENDOWMENT_WITH_SURRENDERS))
    assert policy.premium == pennies(2108.69)
    assert list(table.reserve) == pennies([1831.65, 3741.63, 5735.36, 7819.08, 0])
    assert list(table.profit_vector) == pennies([-803.68, 185.34, 179.94, 205.48, 215.23])
    assert policy.npv == pennies(-246.32)
    assert policy.margin == pytest.approx(-0.03106, abs=5e-6)
    assert math.isnan(policy.payback)
    assert policy.strain == pennies(803.68)


def test_a_unit_linked_endowment_with_guarantees(project):
    policy, table = one(project(**UNIT_LINKED_ENDOWMENT))
    assert list(table.fund) == pennies([1196.32, 3209.40, 5321.92, 7538.81, 9865.21])
    assert list(table.profit_vector) == pennies([-304.86, 94.17, 117.36, 136.44, 156.50])
    assert policy.npv == pennies(95.61)
    assert policy.margin == pytest.approx(0.01114, abs=5e-6)
    assert policy.irr == pytest.approx(0.2116, abs=5e-5)
    assert policy.npv_per_premium == pytest.approx(95.61 / 2000, abs=3e-6)


def test_the_first_month_of_a_unit_linked_policy(project):
    _, table = one(project(**MONTHLY_UNIT_LINKED))
    assert table.fund[0] == pytest.approx(1390.35, abs=0.01)
    assert table.profit_vector[0] == pytest.approx(-881.67, abs=0.01)


def test_a_unit_linked_endowment_with_surrenders(project):
    policy, table = one(project(**UNIT_LINKED_WITH_SURRENDERS))
    assert list(table.fund) == pennies([1949.10, 4995.43, 8178.99, 11510.12, 15000.80, 18665.00])
    assert list(table.profit_vector) == pennies([507.71, -20.11, -43.07, -24.43, -5.23, 14.25])
    assert policy.npv == pennies(417.49)


def test_a_unit_linked_endowment_with_zeroised_reserves(project):
    policy, table = one(project(**varied(UNIT_LINKED_WITH_SURRENDERS, product={"reserves": "zeroised"})))
    assert list(table.reserve) == pennies([79.81, 67.83, 28.37, 5.07, 0, 0])
    assert list(table.profit_vector) == pennies([437.79, 0, 0, 0, 0, 14.25])
    assert policy.npv == pennies(411.42)
    assert policy.irrs == ()


@pytest.mark.parametrize("added_as", ["interest", "unit price", "extra units"])
def test_a_unitised_with_profits_endowment(project, added_as):
    policy, table = one(project(**varied(UNITISED_WITH_PROFITS, product={"bonus_added_as": added_as})))
    assert list(table.fund) == pennies([3875.61, 7828.34, 11859.72, 15971.32, 20164.73])
    assert list(table.profit_vector) == pennies([-194.08, 403.69, 548.26, 694.35, 33.02])
    assert policy.npv == pennies(932.05)
    if added_as != "interest":
        growth = 1.01 * 1.02 if added_as == "unit price" else 1.01
        assert list(table.unit_price) == pytest.approx([growth**year for year in range(1, 6)])
        assert table.units[4] * growth**5 == pennies(20164.73)


def test_a_conventional_with_profits_endowment(project):
    policy, table = one(project(**WITH_PROFITS_ENDOWMENT))
    assert list(table.reserve) == pennies([1656.21, 4160.66, 6745.30, 9414.30, 0])
    assert list(table.profit_vector) == pennies([483.62, 101.87, 164.83, 229.81, 236.29])
    assert policy.npv == pennies(921.04)


def test_a_term_assurance_with_strain_at_time_0(project):
    policy, table = one(project(**TERM_ASSURANCE))
    reserves = [0, 410.05, 740.88, 988.90, 1150.10, 1219.94, 1193.37, 1064.74, 827.76, 475.45, 0]
    profits = [-700, 121.17, 126.99, 131.70, 135.26, 137.61, 138.68, 138.41, 136.72, 133.52, 128.71]
    assert list(table.time) == list(range(11))
    assert list(table.reserve) == pennies(reserves)
    assert list(table.profit_vector) == pennies(profits)
    assert policy.npv == pennies(74.13)
    assert policy.margin == pytest.approx(0.0077, abs=5e-5)
    assert policy.irr == pytest.approx(0.124, abs=5e-4)
    assert policy.payback == 9


def test_a_term_assurance_with_no_reserves(project):
    assert project(**varied(TERM_ASSURANCE, product={"reserves": "none"})).total["npv"] == pennies(270.39)


def test_a_term_assurance_with_zeroised_reserves(project):
    policy, table = one(
        project(**varied(TERM_ASSURANCE, product={"reserves": "zeroised", "reserving_basis": "Profit test"}))
    )
    assert list(table.reserve) == pennies([0, 0, 0, 247.62, 494.78, 658.32, 732.63, 711.42, 587.65, 353.45, 0])
    assert policy.npv == pennies(189.31)


def test_a_signature_with_two_rates_of_return(project):
    policy, table = one(project(**TWO_RATES_OF_RETURN))
    assert list(table.profit_signature) == pytest.approx([-15000, 31213, -16062.885])
    assert policy.npv == pennies(-143.95)
    assert policy.irrs == (pytest.approx(-0.067, abs=5e-4), pytest.approx(0.1483, abs=5e-5))
    assert math.isnan(policy.irr)


def test_no_change_of_sign_means_no_rate(project):
    policy, _ = one(project(**varied(TWO_RATES_OF_RETURN, product={"maturity_benefit": 0}, expenses=[])))
    assert policy.irrs == ()
    assert math.isnan(policy.irr)


def test_accumulating_funds(project):
    plain = {
        "product": {"type": "accumulating with-profits"},
        "basis": {"mortality": 0, "interest": 0.04, "fund_growth": 0.04},
        "policy": {"entry_age": 60, "term": 3, "premium": 7000},
        "bonuses": yearly([0.023, 0.026, 0.025], "bonus_rate"),
    }
    assert list(one(project(**plain))[1].fund) == pennies([7161.00, 14529.19, 22067.42])

    with_fees = varied(
        plain,
        product={"maturity_benefit": "fund * (1 + terminal_bonus)"},
        policy={"term": 4, "premium": 20_000},
        bonuses=yearly([0.029, 0.031, 0.032, 0.034], "bonus_rate", terminal_bonus="1.5% * (year - 1)"),
        charges=yearly([1000, 100], "policy_fee"),
    )
    _, table = one(project(**with_fees))
    assert list(table.fund) == pennies([19551.00, 40673.98, 62512.35, 85214.37])
    assert table["maturity.benefit"][3] == pennies(89049.01)
