"""What is wrong with a Lines sheet is told at its cell."""

import pytest
from cases import varied
from line_cases import BASIS, lines
from workbooks import built, case

import workbench

MODEL = {
    "product": {"death_benefit": "sum_assured"},
    "basis": BASIS,
    "policy": {"entry_age": 40, "term": 4, "sum_assured": 10_000, "premium": 200},
}
UNITS, PAID = ("units", "fund"), ("insurer", "outside")


@pytest.mark.parametrize(
    ("rows", "cell", "message"),
    [
        ([("x", "start", 1, "insurer", "policyholdr")], "E2", "Did you mean 'policyholder'"),
        ([UNITS, ("x", "start", 1, "unit", "insurer")], "D3", "Did you mean 'units'"),
        ([("x", "begin", 1, *PAID)], "B2", "no such time"),
        ([("x", "start", "y", *PAID), ("y", "start", 1)], "C2", "type PREV(y)"),
        ([("y", "end", 1), ("x", "start", "y", *PAID)], "C3", "not known at that time"),
        ([("x", "start", "x + 1", *PAID)], "C2", "refers to itself"),
        ([("x", "start", 1, "insurer", None)], "E2", "To is blank"),
        ([("x", "start", None, *PAID)], "C2", "has no Formula"),
        ([("units", "fund", 5)], "C2", "can have no Formula"),
        ([("x", "start", 1, "fund", "insurer")], "A2", "does not have"),
        ([("x", "start", 1, *PAID), ("X", "end", 2, *PAID)], "A3", "also gives this line"),
        ([("year", "start", 1, *PAID)], "A2", "built-in name"),
        ([("x", "end", "profit", *PAID)], "C2", "only in a line whose When is after profit"),
        ([("x", "end", "PREV(age)", *PAID)], "C2", "PREV is not given the name of a line"),
        ([("x", "end", "PREV(x, 0.5)", *PAID)], "C2", "whole number"),
        ([("x", "end", "1 / (year - 3)", *PAID)], "C2", "in year 3"),
    ],
)
def test_problems(rows, cell, message):
    with pytest.raises(workbench.InputError) as raised:
        workbench.run(built(case(**MODEL, lines=lines(*rows))))
    (problem,) = map(str, raised.value.problems)
    assert f"Lines!{cell}:" in problem
    assert message in problem


def test_a_circle_through_a_rate():
    model = varied(MODEL, basis={"interest": "x / 1000"})
    with pytest.raises(workbench.InputError, match="depend on each other within a step"):
        built(case(**model, lines=lines(("x", "end", "100 * interest_rate", *PAID))))


@pytest.mark.parametrize(("opening", "message"), [(None, "Opening is blank for 'units'"), ("held", "Held is blank")])
def test_business_in_force_needs_its_opening_values(opening, message):
    model = varied(MODEL, policy={"duration_in_force": 1, "held": None})
    with pytest.raises(workbench.InputError, match=message):
        built(case(**model, lines=lines(("units", "fund", None, None, None, opening))))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("x", "start", 1)], "Nothing uses the variable 'x'"),
        ([UNITS], "No row moves money into the fund 'units'"),
        ([UNITS, ("x", "end", 5, "units", "insurer")], "is negative in year 1: its value is -5.00"),
        ([("x", "surrender", 1, *PAID)], "is never paid"),
        ([("x", "start", 1, *PAID, 7)], "has no effect"),
        ([("x", "start", "900 * mortality_rate", "policyholder", "insurer")], "This charge uses mortality_rate"),
    ],
)
def test_warnings(rows, message):
    assert message in " ".join(map(str, workbench.run(built(case(**MODEL, lines=lines(*rows)))).warnings))


def test_a_sheet_called_lines_is_ours_only_with_both_headings():
    plain = workbench.run(built(case(**MODEL)))
    other, half = (workbench.run(built(case(**MODEL, lines=[row]))) for row in ({"name": "a"}, {"line": "Motor"}))
    assert other.total["npv"] == half.total["npv"] == plain.total["npv"]
    assert not other.warnings
    assert "has the heading Line but not When" in str(half.warnings[0])


@pytest.mark.parametrize("name", ["funds", "mortality_rate", "step_length", "projection_year"])
def test_a_column_keeps_its_meaning_beside_a_new_name(name):
    model = varied(MODEL, product={"death_benefit": name}, policy={name: 10_000})
    assert workbench.run(built(case(**model))).total["npv"] == workbench.run(built(case(**MODEL))).total["npv"]


@pytest.mark.parametrize(
    ("kind", "charges", "warned"),
    [("unit-linked", [], True), ("unit-linked", [{"allocation": 0.6}], False), ("conventional", [], False)],
)
def test_a_premium_that_is_invested_twice(kind, charges, warned):
    rows = lines(UNITS, ("invested", "start", "40% * premium_due"), ("buy", "start", "invested", "insurer", "units"))
    model = varied(MODEL, product={"type": kind}, basis={"fund_growth": 0.05}, lines=rows, charges=charges)
    cells = [w.cell.within_file for w in built(case(**model)).warnings if "also invested" in w.found]
    assert cells == ["Lines!A4"] * warned
