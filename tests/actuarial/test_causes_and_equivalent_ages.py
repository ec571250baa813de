"""Decrement tables from formulas, equivalent ages, and A1967-70."""

import math
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner
from workbooks import save

import workbench
from workbench import DecrementTable
from workbench.cli import app

ELT15 = np.array([0.00464, 0.00519])  # males aged 50 and 51
SERVICE = "Age,(al)x,Deaths,Withdrawals\n50,10000,25,120\n51,9855,27,144\n52,9684,,\n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("service.csv").write_text(SERVICE)


def command(words):
    return CliRunner().invoke(app, ["tables", "decrements", *shlex.split(words)], catch_exceptions=False)


def test_a_share_of_a_tables_force_to_a_fractional_age():
    death = -0.8 * np.log(1 - ELT15)
    total = death + 0.05
    dies = death / total * (1 - np.exp(-total * [1, 0.5])) * [1, math.exp(-total[0])]
    said = command("--ages 50 51 --force 'death=80% * ELT15 Males' --force lapse=5% --between 50 51.5").output
    assert f"death is {dies.sum():.6f}" in said
    assert f"staying is {math.exp(-total[0] - total[1] / 2):.6f}" in said


@pytest.mark.parametrize("formula", ["80% * ELT15 Males", "-80% * LN(1 - ELT15 Males)", "-80% * LN(1 - Own)"])
def test_formulas_on_the_sheet(formula):
    own = [["Age", "Own"], [50, ELT15[0]], [51, ELT15[1]]]
    save("causes.xlsx", {"Causes": [["Age", "Death", "Lapse"], ["50-51", formula, 0.05]], "Mortality": own})
    rates = workbench.decrement_table("causes.xlsx", forces=True).independent_rates
    assert (list(rates.Death), list(rates.Lapse)) == (approx(1 - (1 - ELT15) ** 0.8), approx([1 - math.exp(-0.05)] * 2))


def test_a_cause_is_replaced_or_taken_from_another_table():
    withdrawals = [1 - (9855 / 10000) ** (120 / 145), 1 - (9684 / 9855) ** (144 / 171)]
    replaced = workbench.decrement_table("service.csv", rate={"death": "ELT15 Males"})
    taken = workbench.decrement_table(
        None, rate={"death": "ELT15 Males"}, take={"withdrawal": "service.csv"}, ages=(50, 51)
    )
    for table in (replaced, taken):
        assert approx(np.array([ELT15, withdrawals])) == table.independent_rates.to_numpy().T


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--rate death=0.1", "give the ages"),
        ("--ages 50 52 --take death=service.csv", "no rate at age 52"),
        ("--ages 1 6 --rate 'death=A1967-70 Ultimate'", "no value at age 1"),
        ("--ages 50 51 --rate death=ELT", "not a known name"),
        ("--ages 50 51 --rate death=2", "from 0 to 1"),
        ("--ages 50 51 --rate death=projection_year", "projection_year"),
        ("--ages 50 51 --rate death=0.1 --force deaths=0.1", "given twice"),
        ("--ages 50 51 --rate death=Deaths --tables Tables.csv", "--take"),
        ("service.csv --tables missing.csv", "missing.csv"),
        ("--ages 50 51 --rate death=0.1 --tables service.csv", "no sheet of tables"),
        ("service.csv --between 50 53", "from 50 to 52"),
    ],
)
def test_what_cannot_be_built(words, message):
    Path("Tables.csv").write_text(SERVICE)
    result = command(words)
    assert (result.exit_code, message in result.output) == (2, True)


def test_chances_within_a_year():
    uniform = DecrementTable.from_rates({"a": [0.1], "b": [0.2]}, within_the_year="uniform")
    assert uniform.probability("a", 0.25, 0.75) == approx(0.1 * (0.5 - 0.2 * 0.25) / (0.975 * 0.95))
    sudden = DecrementTable.from_forces({"a": [0.04, 0.04], "b": [0.3, 0.3]}, at={"b": 0.25})
    assert sudden.survival(0, 0.25) == approx(math.exp(-0.01))
    assert sudden.probability("b", 0.25, 1.25) == approx(0.3)
    assert sudden.survival(0.5, 2) == approx(0.7 * math.exp(-0.06))


def test_equivalent_ages_give_the_same_joint_annuity():
    sheet = workbench.factors("MAKEHAM(0, 0.0003, 1.07)", 0.05, age_gap=10, first_age=60)["Equivalent ages"].iloc[0]
    years = np.arange(100)
    both = np.exp(-0.0003 * (1.07**60 + 1.07**50) * (1.07**years - 1) / math.log(1.07))
    assert 1.07 ** sheet["Single age"] == approx(1.07**60 + 1.07**50)
    assert [sheet["Annuity at single age"], sheet["Annuity at equal ages"]] == approx([both @ 1.05**-years] * 2)


def test_makeham_has_equal_ages_and_a_table_has_neither():
    pair = workbench.two_lives("Standard Ultimate", "Standard Ultimate", 0.05)
    age = pair.equal_age(60, 70)
    assert pair.annuity(age, age) == approx(11.2220, abs=5e-5)  # Dickson, Hardy and Waters give this for 60 and 70
    with pytest.raises(ValueError, match="Gompertz's law"):
        pair.single_age(60, 70)
    for other in ("Standard Select", "AM92 Ultimate", "MAKEHAM(0.00022, 0.000003, 1.124)"):
        with pytest.raises(ValueError, match="the same law"):
            workbench.two_lives("Standard Ultimate", other, 0.05).equal_age(60, 70)


def test_a1967_70():
    assert workbench.life_table("A1967-70 Ultimate", 0.06).assurance(40) == approx(0.15807, abs=5e-6)
    assert workbench.life_table("A1967-70 Ultimate", 0.04).annuity(30) == approx(21.061, abs=5e-4)
    select = workbench.life_table("50% * A1967-70 Select", 0.04)
    assert select.survival(40, 3) == approx(np.prod(1 - np.array([0.00101601, 0.00135021, 0.00183145]) / 2), rel=1e-12)
    with pytest.raises(workbench.InputError, match="A1967-70 Ultimate or A1967-70 Select"):
        workbench.life_table("A1967-70", 0.04)
