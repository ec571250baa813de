"""Bad input is refused with its cell, and doubtful input is warned of."""

import datetime

import pytest
from sound_model import SOUND, edited, problems

import workbench


def test_the_sound_model_runs_without_a_warning(workbook):
    assert workbench.run(workbench.load(workbook(SOUND))).warnings == ()


# What is changed, where the one problem is said to be (by default, the first cell changed), and some of its words.
MISTAKES = [
    ({"Settings!B2": "weekly"}, None, "annual, monthly"),
    ({"Settings!A2": "Stpe"}, None, "Did you mean 'Step'"),
    ({"Settings!B3": "gone.xlsx", "Settings!A3": "Include"}, None, "no file"),
    ({"Products!B2": "endowment"}, None, "conventional, unit-linked"),
    ({"Products!B2": None}, None, "blank"),
    ({"Products!A4": "Reserve basis"}, None, "Reserving basis"),
    ({"Products!B3": "sum_asured"}, None, "Did you mean 'sum_assured'"),
    ({"Products!B3": "MAX(sum_assured, 5"}, None, "ends too soon"),
    ({"Products!B3": "1 / (year - 2)"}, None, "in year 2, Death benefit '1 / (year - 2)' divides by zero"),
    ({"Products!B3": "1000 * sex"}, "Policies!G2", "found 'M'"),
    ({"Products!B4": "net premuim"}, None, "Did you mean 'net premium'"),
    ({"Products!B4": "1.1 * reserve"}, None, "circular"),
    ({"Products!C4": "net premium"}, None, "cannot have net premium"),
    ({"Products!B5": "monthly"}, None, "Set Step to monthly"),
    ({"Products!B6": "Best", "Products!A6": "Profit basis"}, None, "no basis 'Best'"),
    ({"Products!B6": 5, "Products!A6": "Deth benefit"}, None, "Did you mean 'Death benefit'"),
    ({"Products!A6": "Type", "Products!B6": "conventional"}, None, "repeats row 2"),
    ({"Bases!B3": 4}, None, "If you mean 4%"),
    ({"Bases!B3": None}, None, "no Interest"),
    ({"Bases!B3": "#N/A"}, None, "the error #N/A"),
    ({"Bases!B3": "=0.02+0.02"}, None, "never been calculated"),
    ({"Bases!B3": True}, None, "not a number"),
    ({"Bases!B4": None}, None, "no Fund growth"),
    ({"Bases!B5": None}, None, "no Risk discount rate"),
    ({"Bases!C2": "200 * Own"}, None, "between 0 and 1"),
    ({"Bases!C2": "Standard Ultimat"}, None, "Did you mean 'Standard Ultimate'"),
    ({"Policies!A3": "a"}, None, "repeats row 2"),
    ({"Policies!B2": "Trem"}, None, "Did you mean 'Term'"),
    ({"Policies!C2": None}, None, "blank"),
    ({"Policies!C2": "forty"}, None, "'forty'"),
    ({"Policies!C3": 45}, "Bases!B2", "policy B (Policies!C3) in year 2, Mortality 'Own' finds no value for Age 46"),
    ({"Policies!C3": 40.5}, "Bases!B2", "Age 40.5"),
    ({"Policies!D3": None}, "Bases!B2", "must run from the entry age to a rate of 1"),
    ({"Policies!D2": 2.5}, None, "whole number of annual steps"),
    ({"Policies!D2": 0}, None, "above zero"),
    ({"Policies!E2": None}, None, "needs Sum assured, which is blank"),
    ({"Policies!E2": -5}, None, "zero or more"),
    ({"Policies!F2": "#DIV/0!"}, None, "#DIV/0!"),
    ({"Policies!F2": "tbc"}, None, "'tbc' is not a known name"),
    ({"Policies!C1": "Entry"}, None, "no 'Entry age' column"),
    ({"Policies!H2": 9, "Policies!H1": "Premium term"}, None, "longer than the term"),
    ({"Policies!F2": None, "Expenses!A2": "regular", "Expenses!C2": 1.5}, None, "No premium makes policy A break even"),
    ({"Mortality!A3": 40}, None, "already covered by row 2"),
    ({"Mortality!A4": datetime.date(2026, 2, 7)}, None, "Excel turns entries such as 2-7 into dates"),
    ({"Mortality!B2": None}, None, "Fill in this cell"),
    ({"Mortality!B2": "2 * Own"}, None, "circular"),
    ({"Mortality!A4": "44-45"}, None, "No row covers Age 42-43"),
    ({"Mortality!A4": "41-45"}, None, "already covered by row 3"),
    ({"Mortality!A4": 46060}, None, "looks like a date"),
    ({"Mortality!B4": 1.2, "Policies!D2": 2}, None, "between 0 and 1"),
    ({"Mortality!B2": 4.2, "Bases!B2": "90% * Own", "Bases!C2": 0.01}, None, "between 0 and 1"),
    ({"Mortality!C1": "own", "Mortality!C2": 1}, None, "Rename one"),
    ({"Products!C3": "MAX(fund, 5,000)"}, None, "thousands separators"),
    ({"Products!C3": "MAX(fund, 12,500)"}, None, "thousands separators"),
    ({"Policies!F1": "Premium (monthly)"}, None, "Change its heading to 'Premium'"),
    ({"Policies!F1": "Monthly premium"}, None, "Change its heading to 'Premium'"),
    ({"Policies!E1": "Sum assured (x1000)"}, None, "Change its heading to 'Sum assured'"),
    ({"Policies!A3": "Total"}, None, "looks like a total"),
    ({"Decrements!B3": '"'}, None, "cannot be a cause"),
    ({"Decrements!F1": "To year"}, None, "To end a rate, add a later row"),
    ({"Bases!B6": 0.01, "Bases!A6": "Improvement"}, None, "needs a Base year"),
    ({"Bases!C2": "SOA 2583"}, None, "improvement scale"),
    ({"Decrements!A2": "Trem"}, None, "no product 'Trem'"),
    ({"Decrements!C3": 1}, "Decrements!A3", "already gives this from year 1"),
    ({"Decrements!C3": 1.5}, None, "whole number"),
    ({"Decrements!D2": 10}, None, "If you mean 10%"),
    ({"Decrements!D2": None}, None, "blank"),
    (
        {"Decrements!D3": 0.95, "Decrements!B3": "illness", "Decrements!E2": "dependent", "Decrements!E3": "dependent"},
        None,
        "add up to 1.05",
    ),
    ({"Expenses!A2": "intial"}, None, "Did you mean 'initial'"),
    ({"Expenses!B2": None, "Expenses!C2": None}, None, "no amount"),
    ({"Charges!C2": 95}, None, "If you mean 95%"),
    ({"Charges!D2": "IF(fund>100, 1%, 2%)"}, None, "opening_fund"),
]


@pytest.mark.parametrize(("changes", "place", "words"), MISTAKES, ids=lambda value: str(value)[:40])
def test_a_mistake_is_one_problem_with_its_cell(workbook, changes, place, words):
    path = workbook(edited(changes))
    (problem,) = problems(path)
    assert problem.cell.file == str(path)
    assert problem.cell.within_file == (place or next(iter(changes)))
    assert words in str(problem)
    assert problem.advice


def test_every_problem_comes_at_once_even_those_that_take_a_projection_to_find(workbook):
    changes = {"Settings!B2": "weekly", "Bases!B3": 4, "Policies!C2": "x", "Policies!C3": 45, "Charges!C2": 95}
    places = {problem.cell.within_file for problem in problems(workbook(edited(changes)))}
    assert places == {"Settings!B2", "Bases!B3", "Policies!C2", "Bases!B2", "Charges!C2"}


def test_a_missing_sheet_is_named(workbook):
    (problem,) = problems(workbook({name: rows for name, rows in SOUND.items() if name != "Bases"}))
    assert "no Bases sheet" in problem.found


def test_a_row_for_the_basis_and_a_row_for_the_product_are_ambiguous(workbook):
    changes = {"Decrements!F1": "Basis", "Decrements!F2": "Reserving", "Decrements!A3": "Term", "Decrements!C3": 1}
    (problem,) = problems(workbook(edited(changes)))
    assert "neither replaces the other" in problem.found


DOUBTS = [
    ({"Policies!F1": "Premuim"}, "Did you mean 'Premium'"),
    ({"Policies!F1": "Contribution"}, "With no Premium column, every premium is solved"),
    ({"Policies!F1": "Prem"}, "every premium is solved"),
    ({"Mortality!C1": "Spare", "Mortality!C2": 0.1}, "No formula uses the table 'Spare'"),
    ({"Bases!D1": "Stress", "Bases!D3": 0.02}, "No product uses the basis 'Stress'"),
    ({"Bases!A6": "Tax rate", "Bases!C6": 0.2}, "Nothing uses Tax rate on the basis 'Reserving'"),
    ({"Policies!B3": "Term"}, "No policy has the product 'Linked'"),
    ({"Bases!A3": "Interest (%)"}, "read as 0.04%"),
    ({"Charges!B2": 2}, "no charges before year 2"),
    ({"Policies!G1": "Age"}, "is a built-in name"),
    ({"Charges!D1": "Managment charge"}, "Did you mean 'Management charge'"),
    ({"Charges!A2": "Term"}, "a conventional product has no fund"),
    (
        {"Charges!A3": "Linked", "Charges!B3": 2, "Charges!C3": 1},
        "Management charge is blank, so it is zero from year 2",
    ),
    ({"Products!B3": 'IF(sex="man", 1, 2)'}, 'No policy has Sex "man"'),
    ({"Products!B3": "sum_assured - 2000"}, "negative"),
    ({"Products!B3": "sum_assured + bonuses"}, "always zero"),
    ({"Products!B3": None}, "pays no benefit"),
    ({"Products!B6": 5, "Products!A6": "Surrender benefit", "Decrements!B2": "x", "Decrements!B3": "x"}, "never paid"),
    ({"Decrements!A3": "Term"}, "nothing applies before year 2"),
    ({"Bonuses!A2": 0.02, "Bonuses!A1": "Bonus rate"}, "no effect"),
    ({"Expenses!A2": "annuity"}, "never charged"),
    ({"Policies!F2": None}, "pricing uses the profit basis"),
    ({"Bonusses!A1": "Bonus rate"}, "Did you mean 'Bonuses'"),
]


@pytest.mark.parametrize(("changes", "words"), DOUBTS, ids=lambda value: str(value)[:40])
def test_a_doubt_is_a_warning(workbook, changes, words):
    assert any(words in str(warning) for warning in workbench.run(workbench.load(workbook(edited(changes)))).warnings)
