"""Multiple-decrement tables, and factors on two lives."""

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner
from workbooks import case

import workbench
from workbench import DecrementTable
from workbench.cli import app


def test_a_table_from_forces_of_death_and_sickness():
    table = DecrementTable.from_forces({"death": [0.011, 0.012], "sick": [0.075, 0.081]}, first_age=50).frame
    assert table.iloc[:2, 1:].to_numpy() == approx(np.array([[1054.03, 7186.55], [1051.46, 7097.37]]), abs=0.005)
    assert table.lives[52] == approx(83_610.59, abs=0.005)


def test_a_table_with_fewer_withdrawals_is_read_back_by_a_model(tmp_path, workbook):
    source, written = tmp_path / "service.csv", tmp_path / "scaled.xlsx"
    source.write_text("Age,Lives,Deaths,Withdrawals\n40,10000,25,120\n41,9855,27,144\n42,9684,,\n")
    words = ["tables", "decrements", str(source), "--scale", "Withdrawals=75%", "-o", str(written)]
    assert CliRunner().invoke(app, words).exit_code == 0
    table = workbench.decrement_table(written).frame
    assert table.iloc[:2, 1:].to_numpy() == approx(np.array([[25.0, 90.1], [27.1, 108.5]]), abs=0.05)
    assert table.lives[42] == approx(9749.2, abs=0.05)
    model = case(
        product={"maturity_benefit": 10_000, "premium_frequency": "single"},
        basis={"mortality": "Deaths exits", "interest": 0},
        policy={"entry_age": 40, "term": 2},
        decrements=[{"cause": "withdrawal", "rate": "Withdrawals exits"}],
    )
    assert workbench.run(workbench.load(workbook(model), written)).policies.premium[0] == approx(table.lives[42])


def test_a_cause_at_a_moment():
    table = DecrementTable.from_forces({"a": [0.03], "b": [0.01], "c": [0.06]}, at={"c": 0.25})
    assert table.dependent_rates.a[0] == approx(0.028091, abs=5e-7)


def test_uniform_decrements_match_the_textbook_formula():
    a, b, c = 0.1, 0.2, 0.3
    table = DecrementTable.from_rates({"a": [a], "b": [b], "c": [c]}, within_the_year="uniform")
    assert table.dependent_rates.a[0] == approx(a * (1 - (b + c) / 2 + b * c / 3))


@pytest.mark.parametrize("within", ["constant force", "uniform"])
@pytest.mark.parametrize("at", [{}, {"c": 0}, {"c": 1}, {"a": 0.5, "c": 0.25}])
def test_taking_a_table_apart_gives_its_rates_back(within, at):
    rates = dict(zip("abc", np.random.default_rng(1).uniform(0, 0.6, (3, 5)), strict=True))
    rates["b"][1], rates["c"][-1] = 0, 1 if at else 0.9
    built = DecrementTable.from_rates(rates, within_the_year=within, at=at)
    apart = DecrementTable.from_exits(dict(built.frame.iloc[:-1, 1:].items()), within_the_year=within, at=at)
    assert apart.frame.lives.tolist() == approx(built.frame.lives.tolist(), abs=1e-6)
    assert apart.independent_rates.to_numpy()[:-1] == approx(np.array(list(rates.values())).T[:-1], abs=1e-10)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Age,death,lapse\n40,0.1,5\n", "'lapse' is 5 at age 40"),
        ("Age,death,lapse\n40,0.1,\n41,0.1,0.2\n", "C2.*no figure"),
        ("Age,death\n40,0.1\n42,0.1\n", "not ages that increase by one"),
        ("Name,Town\nA,B\n", "no single table"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, said):
    (tmp_path / "causes.csv").write_text(text)
    with pytest.raises(workbench.InputError, match=said):
        workbench.decrement_table(tmp_path / "causes.csv")


def test_two_life_factors():
    pair = workbench.two_lives("PMA92C20", "PFA92C20", 0.04, within_the_year="uniform")
    assert 80_000 * pair.assurance(60, 58) / pair.annuity(60, 58) == approx(2481.24, abs=0.005)
    assert pair.reversionary_annuity(65, 60) == approx(3.969, abs=5e-4)
    assert pair.annuity(60, 60, 20, until="second death", per_year=12) == approx(13.771, abs=5e-4)
    level = workbench.two_lives("1 - EXP(-0.2)", "1 - EXP(-0.25)", float(np.expm1(0.06)), common_shock=0.02)
    first, second = (level.contingent_assurance(0, 0, dies=dies, per_year=np.inf) for dies in ("first", "second"))
    assert [first, first + second] == approx([0.21 / 0.53, 0.22 / 0.28], abs=1e-6)
    book = workbench.factors("PMA92C20", 0.04, first_age=64, mortality_2="PFA92C20", age_gap=5)["Two lives"]
    assert book.set_index("Age")["Reversionary annuity to life 2"][65] == approx(3.969, abs=5e-4)
