"""`explain` shows a figure as a tree, down to the input cells."""

import math
import re

import cases
import pytest
from pytest import approx
from random_models import in_any_state, random_model, random_states, random_two_lives
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app

pytestmark = pytest.mark.sampled(every=3)

TERM = {
    "product": {"death_benefit": "sum_assured"},
    "basis": {"mortality": "50% * Own", "interest": 0.05},
    "policy": {"entry_age": 40, "term": 2, "sum_assured": 100_000, "premium": 1300},
    "expenses": [{"item": "Set-up", "when": "initial", "amount": 100}],
    "tables": [{"age": 40, "own": 0.02}, {"age": 41, "own": 0.024}],
}


@pytest.fixture(scope="module")
def term():
    return workbench.run(in_memory(**TERM))


def test_a_figure_is_shown_with_its_formula_its_parts_and_their_cells(term):
    assert str(term.explain("A1", "Expected death cost", year=2)).splitlines() == [
        "Expected death cost (year 2) = 1,200.00",
        "|   = [Death: probability] x [Death benefit]",
        "+-- Death: probability (year 2) = 0.012",
        "|   |   = [Death: independent rate]",
        "|   +-- Death: independent rate (year 2) = 0.012  <- Bases!B3",
        "|       |   = 50% * Own",
        "|       +-- Own = 0.024  <- Tables!B3  (Age 41)",
        "|       +-- Age (year 2) = 41  (Age at the last anniversary)",
        "|           +-- Entry age = 40  <- Policies!C2",
        "+-- Death benefit (year 2) = 100,000.00  <- Products!B3",
        "    |   = sum_assured",
        "    +-- Sum assured = 100,000.00  <- Policies!E2",
    ]


def test_the_leaves_of_the_profit_are_the_cells_that_it_depends_on(term):
    profit = term.explain("A1", "profit vector")
    assert profit.value == approx((1300 - 100) * 1.05 - 1000)
    assert {part.cell.within_file for part in profit.walk() if part.cell} == {
        *("Policies!C2", "Policies!E2", "Policies!F2", "Products!B3"),
        *("Bases!B3", "Bases!B4", "Expenses!C2", "Tables!B2"),
    }


@pytest.mark.parametrize("name", ["npv", "margin", "irr", "payback", "strain", "pv_premiums", "npv_per_premium"])
def test_a_measure_can_be_explained(name):
    results = workbench.run(in_memory(**cases.UNIT_LINKED_ENDOWMENT))
    measure = results.explain("A1", name)
    assert measure.value == approx(results.policies[name][0], nan_ok=True)
    assert any(part.cell for part in measure.walk())


def test_the_npv_is_the_total_of_its_parts(term):
    npv = term.explain("A1", "NPV")
    assert [part.value for part in npv.parts] == approx([260 / 1.08, 0.99 * 165 / 1.08**2])


def worked_out(figure):
    """The figure again, from the words of its formula and the values of its parts."""
    parts = iter(dict.fromkeys(re.findall(r"\[[^\]]*\]", figure.formula)))
    values = {name: repr(float(part.value)) for name, part in zip(parts, figure.parts, strict=True)}
    text = re.sub(r"\[[^\]]*\]", lambda name: f"({values[name[0]]})", figure.formula)
    text = text.replace(" x ", " * ").replace(" ^ ", " ** ").replace(" = ", " == ")
    functions = {"MAX": max, "MIN": min, "EXP": math.exp, "LN": math.log, "SQRT": math.sqrt, "ABS": abs}
    functions |= {"IF": lambda test, a, b: a if test else b, "AND": lambda *t: all(t), "OR": lambda *t: any(t)}
    return eval(text, functions)


@pytest.mark.parametrize("draw", [random_model, random_two_lives, random_states])
@pytest.mark.parametrize("seed", range(6))
def test_every_formula_in_words_gives_its_figure(draw, seed):
    model = in_any_state(draw(seed)) if seed % 3 == 2 else draw(seed)
    results = workbench.run(in_memory(**model))
    projection, checked = results.projection("A1").query("time > 0"), 0
    step = "month" if model["settings"]["step"] == "monthly" else "year"
    for _, row in projection.iloc[[0, -1]].iterrows():
        when = {step: int(row[step])}
        assert results.explain("A1", "profit vector", **when).value == approx(row.profit_vector)
        for figure in results.explain("A1", "Cumulative NPV", **when).walk():
            if figure.formula and not figure.cell:
                try:
                    assert worked_out(figure) == approx(figure.value, rel=1e-9, abs=1e-7), figure.label
                except ZeroDivisionError:  # the words leave out the guard that the sheet has
                    continue
                checked += 1
    assert checked > 20


def test_every_column_of_a_projection_can_be_explained():
    results = workbench.run(in_memory(**random_states(3)))
    projection = results.projection("A1").query("time > 0").drop(columns="time")
    assert {name: results.explain("A1", name).value for name in projection} == approx(dict(projection.iloc[0]))


def test_a_solved_premium_says_so():
    results = workbench.run(in_memory(**cases.varied(TERM, policy={"premium": None})))
    assert "solved by equivalence on the basis 'Profit test'" in str(results.explain("A1", "premium"))


def test_a_year_of_a_monthly_projection_is_its_last_month():
    results = workbench.run(in_memory(**TERM, settings={"step": "monthly"}))
    assert results.explain("A1", "profit vector", year=2) == results.explain("A1", "profit vector", month=24)


def test_the_command_prints_the_tree(workbook):
    command = ["explain", str(workbook(case(**TERM))), "--policy", "A1", "--line", "profit vector", "--year", "2"]
    result = CliRunner().invoke(app, command)
    assert (result.exit_code, result.stdout.splitlines()[0]) == (0, "Profit vector (year 2) = 165.00")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--policy B7 --line profit", "There is no policy 'B7'"),
        ("--policy A1 --line profit_vectr", "Did you mean 'Profit vector'?"),
        ("--policy A1 --line profit --year 3", "projected from year 1 to year 2, so it has no year 3"),
        ("--policy A1 --line profit --month 3", "The step is annual"),
    ],
)
def test_the_command_refuses_what_is_not_there(workbook, options, message):
    result = CliRunner().invoke(app, ["explain", str(workbook(case(**TERM))), *options.split()])
    assert result.exit_code == 2
    assert message in result.output


@pytest.mark.parametrize("year", [2, 2.0, "2"])
def test_a_year_may_be_any_whole_number(term, year):
    assert term.explain("A1", "Expected death cost", year=year).value == approx(1200)
    with pytest.raises(ValueError, match="whole number"):
        term.explain("A1", "Expected death cost", year=1.5)


def test_a_column_of_policies_is_its_own_cell(term):
    assert str(term.explain("A1", "sum assured")) == "Sum assured = 100,000.00  <- Policies!E2"


def test_with_three_states_the_rates_and_the_current_state_name_their_cells():
    results = workbench.run(
        in_memory(
            product={"death_benefit": 1000, "reserves": "gross premium"},
            basis={"mortality": 0.01, "interest": 0.03},
            policy={"entry_age": 40, "term": 5, "premium": 50, "duration_in_force": 1, "current_state": "ill"},
            states=[{"product": "P", "state": state} for state in ("well", "ill", "frail")],
            transitions=[
                {"from": "well", "to": "ill", "rate": 0.1, "kind": "force"},
                {"from": "ill", "to": "frail", "rate": 0.2, "kind": "force"},
            ],
        )
    )
    leaves = {(part.cell.sheet, part.value) for part in results.explain("A1", "NPV").walk() if part.cell}
    assert {("Transitions", 0.1), ("Transitions", 0.2), ("Bases", 0.01), ("Policies", "ill")} <= leaves
    assert results.explain("A1", "closing reserve").label == "Closing reserve: well (year 2)"
