"""Continuous premiums and losses, interpolation and Euler's method, against integrals and loops written out here."""

import json
import math

import numpy as np
import pytest
from cases import UNIT_LINKED_ENDOWMENT, varied
from pytest import approx
from state_cases import DISABILITY_INCOME, INCOME_PROTECTION, SICKNESS_WITH_RECOVERY, moves, states
from textbook import ENDOWMENT, SELECT, pennies
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app

WHOLE_LIFE = {"death_benefit": "sum_assured"}
EXPENSES = [{"when": "initial", "amount": 300}, {"when": "regular", "amount": 40}, {"when": "death", "amount": 100}]


@pytest.fixture
def study(workbook):
    return lambda model, **options: workbench.policy_values(workbench.load(workbook(case(**model))), **options)


def force(age):
    return 0.00022 + 2.7e-6 * 1.124**age


def survival(age, years):
    return np.exp(-0.00022 * years - 2.7e-6 * 1.124**age * (1.124**years - 1) / math.log(1.124))


def test_a_continuous_gross_premium(study):
    model = {
        "product": WHOLE_LIFE,
        "basis": {"mortality": "AM92 Ultimate", "interest": 0.04},
        "policy": {"entry_age": 50, "sum_assured": 10_000},
        "expenses": EXPENSES,
    }
    at_issue = study(model, continuous=True)["Values of A1"].iloc[0]
    assert at_issue.continuous_gross_premium == pennies(257.88)
    assert at_issue.continuous_priced == pennies(-300)


@pytest.mark.parametrize(("step", "frequency", "payments"), [("annual", "annual", 1), ("monthly", "quarterly", 4)])
def test_a_continuous_annuity_keeps_its_years_expenses_and_is_priced_on_the_law_itself(
    study, step, frequency, payments
):
    model = {
        "settings": {"step": step},
        "product": {"premium_frequency": "single", "annuity": 1000, "annuity_frequency": frequency},
        "basis": {"mortality": "Standard Ultimate", "interest": 0.05},
        "policy": {"entry_age": 90, "term": 10},
        "expenses": [{"when": "annuity", "amount": 5, "of_benefit": 0.01}],
    }
    t = (np.arange(100_000) + 0.5) / 10_000
    worth = (1010 + 5 * payments) * np.sum(1.05**-t * survival(90, t)) / 10_000
    assert study(model, continuous=True)["Values of A1"].continuous_gross_premium[0] == pennies(worth)


@pytest.mark.parametrize("year", [0, 10])
def test_the_continuous_future_loss_against_its_integral(study, year):
    model = {
        "product": ENDOWMENT,
        "basis": {"mortality": "Standard Ultimate", "interest": 0.05},
        "policy": {"entry_age": 65, "term": 20, "sum_assured": 10_000, "premium": 450},
        "expenses": EXPENSES,
    }
    row = study(model, continuous=True, loss_above=2500)["Values of A1"].iloc[year]
    edges, delta = np.linspace(0, 20 - year, 1_000_001), math.log(1.05)
    chances = -np.diff(survival(65 + year, edges), append=0)
    v = np.exp(-delta * np.append((edges[1:] + edges[:-1]) / 2, 20 - year))
    losses = np.append(np.full(v.size - 1, 10_100), 10_000) * v - 410 * (1 - v) / delta
    assert row.continuous_loss_deviation == pennies(math.sqrt(chances @ losses**2 - (chances @ losses) ** 2))
    assert row.continuous_chance_of_loss == approx(chances @ (losses > 0), abs=1e-5)
    assert row.continuous_chance_above == approx(chances @ (losses > 2500), abs=1e-5)
    with_expenses = math.nan if year else chances @ (losses + 300 > 2500)
    assert row.continuous_chance_above_at_issue == approx(with_expenses, abs=1e-5, nan_ok=True)


def test_the_chance_of_a_loss_above_a_level_by_steps_from_the_command(workbook, tmp_path):
    model = {
        "product": WHOLE_LIFE,
        "basis": {"mortality": "Standard Ultimate", "interest": 0.05},
        "policy": {"entry_age": 60, "sum_assured": 10_000, "premium": 200},
        "expenses": EXPENSES[:1],
    }
    arguments = ["values", workbook(case(**model)), "--loss-above", "3000", "--json", "-o", tmp_path / "out.xlsx"]
    rows = json.loads(CliRunner().invoke(app, list(map(str, arguments))).stdout)["studies"]["Values of A1"]

    def chance(age, level):
        return 1 - survival(age, math.floor(math.log(14_200 / (4200 + level)) / math.log(1.05)))

    assert [rows[0]["chance_above"], rows[12]["chance_above"]] == approx([chance(60, 3000), chance(72, 3000)])
    assert rows[0]["chance_of_loss_at_issue"] == approx(chance(60, -300))


def test_interpolation_with_interest(study):
    model = {
        "product": WHOLE_LIFE,
        "basis": {"mortality": "MAKEHAM(0.0007, 0.00005, 10^0.04)", "interest": 0.06},
        "policy": {"entry_age": 40, "sum_assured": 1000},
    }
    row = study(model, at=20.25)["Values of A1"].set_index("time").loc[20.25]
    assert row.net_interpolated_with_interest == pennies(260.04)
    assert row.net_interpolated == approx(260.016, abs=5e-4)


def test_eulers_method_for_one_life(study):
    model = {
        "product": ENDOWMENT,
        "basis": SELECT | {"interest": "EXP(0.04) - 1"},
        "policy": {"entry_age": 30, "term": 20, "sum_assured": 100_000, "premium": 2500, "duration_in_force": 10},
    }
    coarse, fine = (study(model, euler_step=step)["Euler steps of A1"].iloc[0] for step in (0.05, "1/40"))
    from_end = from_start = 100_000
    for age in 50 - 0.05 * np.arange(200):
        from_end -= 0.05 * (0.04 * from_end + 2500 - force(age) * (100_000 - from_end))
        from_start = (from_start - 0.05 * (2500 - force(age - 0.05) * 100_000)) / (1.002 + 0.05 * force(age - 0.05))
    assert [coarse.euler_from_end, coarse.euler_from_start] == pennies([from_end, from_start])
    t = (np.arange(100_000) + 0.5) / 10_000
    exact = np.sum(np.exp(-0.04 * t) * survival(40, t) * (100_000 * force(40 + t) - 2500)) / 10_000
    assert coarse.value == pennies(exact + 100_000 * math.exp(-0.4) * survival(40, 10))
    assert fine.euler_from_end - fine.value == approx((coarse.euler_from_end - coarse.value) / 2, rel=0.01)


def test_eulers_method_for_states_with_recovery(study):
    falling, dying = (
        "(4e-4 + 3.4674e-6 * EXP(0.138155 * (60 + time)))",
        "5e-4 + 7.5858e-5 * EXP(0.087498 * (60 + time))",
    )
    model = {
        "product": {"death_benefit": 50_000},
        "basis": {"interest": 0.05},
        "policy": {"entry_age": 60, "term": 10, "premium": 3000},
        "states": states(healthy={}, sick={"premiums_paid": "no", "annuity": 20_000}),
        "transitions": [
            *moves("force", sick_healthy=f"0.1 * {falling}", healthy_dead=dying, sick_dead=dying),
            moves("force", healthy_sick=falling)[0] | {"benefit": 1000},
        ],
    }
    table = study(model, euler_step=0.0833)["Euler steps of A1"]

    def forces(t):
        fall, die = 4e-4 + 3.4674e-6 * math.exp(0.138155 * (60 + t)), 5e-4 + 7.5858e-5 * math.exp(0.087498 * (60 + t))
        return np.array([[-fall - die, fall], [fall / 10, -fall / 10 - die]]), fall, die

    def euler(per_year):
        chances, values = np.array([1.0, 0.0]), np.zeros(2)
        for step in range(10 * per_year):
            chances = chances + chances @ forces(step / per_year)[0] / per_year
            matrix, fall, die = forces(10 - step / per_year)
            outgo = 50_000 * die + np.array([1000 * fall - 3000, 20_000])
            values = values + (outgo + matrix @ values - math.log(1.05) * values) / per_year
        return np.append(chances, values)

    def figures(chance, value):
        rows = ((chance, -1), (value, 0))
        return [table[f"{name}: {state}"].iloc[row] for name, row in rows for state in ("healthy", "sick")]

    assert figures("euler_chance", "euler_from_end") == approx(euler(12), rel=1e-6)
    assert figures("chance", "value") == approx(2 * euler(400) - euler(200), rel=1e-5)


def test_eulers_method_for_a_last_survivor_to_the_end_of_life(study):
    model = {
        "product": WHOLE_LIFE | {"lives": "second death", "premium_frequency": "single"},
        "basis": {"mortality": "PMA92C20", "interest": 0.04, "common_shock": 0.01},
        "policy": {"entry_age": 95, "entry_age_2": 100, "sum_assured": 1000},
    }
    coarse, fine = (study(model, euler_step=step)["Euler steps of A1"].iloc[0] for step in (0.1, 0.05))
    for name in ("euler_from_end: both alive", "euler_from_start: both alive"):
        errors = [row[name] - row["value: both alive"] for row in (coarse, fine)]
        assert 0 < abs(errors[0]) < 10
        assert errors[1] == approx(errors[0] / 2, rel=0.02)


@pytest.mark.parametrize(
    ("model", "setting", "words"),
    [
        (DISABILITY_INCOME, {"euler_step": 0.3}, "whole number of steps"),
        (DISABILITY_INCOME, {"euler_step": "1/0"}, "whole number of steps"),
        (varied(DISABILITY_INCOME, policy={"term": 2.5}, settings={"step": "monthly"}), {"euler_step": 1}, "divides"),
        (UNIT_LINKED_ENDOWMENT, {"euler_step": 0.5}, "has a fund"),
        (INCOME_PROTECTION, {"euler_step": 0.5}, "deferred period"),
        (SICKNESS_WITH_RECOVERY, {"euler_step": 0.5}, "annual probabilities"),
        (SICKNESS_WITH_RECOVERY, {"value_at": 0.5}, "annual probabilities"),
        (SICKNESS_WITH_RECOVERY, {"loss_above": 10}, "return to a state"),
    ],
)
def test_what_cannot_be_asked(model, setting, words):
    with pytest.raises(workbench.InputError, match=f"Settings!B.*{words}"):
        workbench.policy_values(in_memory(**varied(model, settings=setting)))
