"""A slip is warned of at its cell. Once it is corrected, there is no warning and the NPV is the one worked out here."""

import math

import pytest
from cases import varied
from pytest import approx
from scalar_rules import makeham
from workbooks import in_memory

import workbench

# With no interest, a year's profit is the premium of 300 less claims of 100.
COVER = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": 0.001, "interest": 0, "risk_discount_rate": 0},
    "policy": {"entry_age": 40, "term": 3, "sum_assured": 100_000, "premium": 300},
}
ADMIN = {"item": "Admin", "when": "initial", "amount": 40}


def npv(deaths=(0.001,) * 3, premiums=(300,) * 3, cover=(100_000,) * 3, lapses=(0,) * 3):
    """Those who survive a year may lapse at its end."""
    total, in_force = 0, 1
    for q, premium, sum_assured, lapse in zip(deaths, premiums, cover, lapses, strict=True):
        total += in_force * (premium - q * sum_assured)
        in_force *= (1 - q) * (1 - lapse)
    return total


def standard_rates(age):
    return [makeham(0.00022, 2.7e-6, 1.124, age + year) for year in range(3)]


def policies(column, *values):
    return {"policy": [COVER["policy"] | {"entry_age": 40 + n, column: value} for n, value in enumerate(values)]}


def lapses_by(key, first):
    table = [{key: first + n, "scale": rate} for n, rate in enumerate((0.3, 0.1, 0.05))]
    return {"decrements": [{"cause": "lapse", "rate": "Scale", "timing": "end of year"}], "tables": table}


def causes(*names):
    rows = zip(names, (1, 2), (0.2, 0.02), strict=True)
    return {"decrements": [{"cause": c, "from_year": y, "rate": r, "timing": "end of year"} for c, y, r in rows]}


STANDARD = {"basis": {"mortality": "Standard Ultimate"}}
BY_SEX = {"basis": {"mortality": 'IF(sex="M", 0.002, 0.001)'}}
MONTHLY = {"settings": {"step": "monthly"}, "product": {"premium_frequency": "monthly"}}
IMPROVING = {"improvement": 0.02, "base_year": 2026}
TEN_YEARS_IN = {"policy": {"term": 13, "duration_in_force": 10}}
ONE_YEAR_IN = {"policy": {"term": 4, "duration_in_force": 1}}
WITH_INITIAL_EXPENSE = {"expenses": [ADMIN]}

# The slip; the cell that its warning names; what was meant; and the NPV of that.
SLIPS = {
    "falling cover in Policies": (
        {"policy": {"sum_assured": "100000 - 30000 * duration"}},
        "Policies!E2",
        {"product": {"death_benefit": "sum_assured - 30000 * duration"}},
        npv(cover=(100_000, 70_000, 40_000)),
    ),
    "another name for Age rating": (
        STANDARD | {"policy": {"rated_up": 10}},
        "Policies!G1",
        STANDARD | {"policy": {"age_rating": 10}},
        npv(deaths=standard_rates(50)),
    ),
    "another name for Count": ({"policy": {"weight": 500}}, "Policies!G1", {"policy": {"count": 500}}, 500 * npv()),
    "another name for Premium term": (
        {"policy": {"pay_period": 2}},
        "Policies!G1",
        {"policy": {"premium_term": 2}},
        npv(premiums=(300, 300, 0)),
    ),
    "another name for the time in force": (
        WITH_INITIAL_EXPENSE | {"policy": {"term": 9, "months_in_force": 72}},
        "Policies!G1",
        WITH_INITIAL_EXPENSE | {"policy": {"term": 9, "duration_(months)": 72}},
        npv(),
    ),
    "an instalment for the yearly premium": (
        MONTHLY | {"policy": {"premium": 25, "mode": "Monthly"}},
        "Policies!G1",
        MONTHLY,
        math.fsum(0.999 ** (month / 12) * 25 for month in range(36)) - 100_000 * (1 - 0.999**3),
    ),
    "Duration for Term": (
        STANDARD | {"policy": [{"entry_age": 40, "duration": 3, "sum_assured": 100_000, "premium": 300}]},
        "Policies!D1",
        STANDARD,
        npv(deaths=standard_rates(40)),
    ),
    "a term and a premium term in one cell": (
        {"policy": {"term": "3-2"}},
        "Policies!D2",
        {"policy": {"term": 3, "premium_term": 2}},
        npv(premiums=(300, 300, 0)),
    ),
    "an odd sex": (
        BY_SEX | policies("sex", "M", "F", "Man"),
        "Policies!G4",
        BY_SEX | policies("sex", "M", "F", "M"),
        2 * npv(deaths=[0.002] * 3) + npv(),
    ),
    "a blank count": (policies("count", 500, None), "Policies!G3", policies("count", 500, 500), 1000 * npv()),
    "a blank term": (
        STANDARD | policies("term", 3, None),
        "Policies!D3",
        STANDARD | policies("term", 3, 3),
        npv(deaths=standard_rates(40)) + npv(deaths=standard_rates(41)),
    ),
    "a blank premium": (
        policies("premium", *[300] * 29, None),
        "Policies!F31",
        policies("premium", *[300] * 30),
        30 * npv(),
    ),
    "points as thousands": (
        policies("sum_assured", "250.000", "150.000"),
        "Policies!E2",
        policies("sum_assured", 250_000, 150_000),
        npv(cover=[250_000] * 3) + npv(cover=[150_000] * 3),
    ),
    "two names for a cause": (
        causes("surrender", "withdrawal"),
        "Decrements!A3",
        causes("surrender", "surrender"),
        npv(lapses=(0.2, 0.02, 0.02)),
    ),
    "an expense twice": ({"expenses": [ADMIN, ADMIN]}, "Expenses!A3", WITH_INITIAL_EXPENSE, npv() - 40),
    "no % sign in a multiple of a table": (
        {"basis": {"mortality": "90 * Standard Ultimate"}},
        "Bases!B3",
        {"basis": {"mortality": "90% * Standard Ultimate"}},
        npv(deaths=[0.9 * q for q in standard_rates(40)]),
    ),
    "no % sign in a premium rule": (
        {"product": {"premium_rule": "110 * premium"}, "policy": {"premium": None}},
        "Products!B4",
        {"product": {"premium_rule": "110% * premium", "pricing_basis": "Profit test"}, "policy": {"premium": None}},
        npv(premiums=[110] * 3),
    ),
    "years counted from 0": (
        lapses_by("year", 0) | {"policy": {"term": 2}},
        "Tables!B2",
        lapses_by("year", 1),
        npv(lapses=(0.3, 0.1, 0.05)),
    ),
    "durations counted from 1": (
        lapses_by("duration", 1) | ONE_YEAR_IN,
        "Tables!B2",
        lapses_by("duration", 0) | {"policy": {"duration_in_force": 1}},
        npv(deaths=[0.001] * 2, premiums=[300] * 2, cover=[100_000] * 2, lapses=(0.1, 0.05)),
    ),
    "one start year for a policy in force": (
        TEN_YEARS_IN | {"basis": IMPROVING | {"start_year": 2026}},
        "Bases!B7",
        TEN_YEARS_IN | {"basis": IMPROVING | {"start_year": "2026 - duration_in_force"}},
        npv(deaths=[0.001 * 0.98**year for year in range(3)]),
    ),
}


def run(changes):
    return workbench.run(in_memory(**varied(COVER, **changes)))


@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_is_warned_of_and_its_correction_gives_the_right_npv(name):
    slip, cell, meant, right_npv = SLIPS[name]
    assert cell in [warning.cell.within_file for warning in run(slip).warnings]
    corrected = run(meant)
    assert (corrected.total["npv"], corrected.warnings) == (approx(right_npv, rel=1e-9), ())
