"""A name is suggested only where it is very likely right."""

import pytest
from sound_model import SOUND, edited, problems

import workbench


def said(path):
    try:
        return " ".join(map(str, workbench.load(path).warnings))
    except workbench.InputError as error:
        return " ".join(map(str, (*error.problems, *error.warnings)))


@pytest.mark.parametrize(
    "heading", ["net_premium", "premium_mth", "Premium mode", "Discount rate", "Country", "Account", "Team", "Terminal"]
)
def test_a_column_that_is_only_like_a_field_is_not_offered_as_it(workbook, heading):
    assert "Did you mean" not in said(workbook(edited({"Policies!H1": heading, "Policies!H2": 1, "Policies!H3": 2})))


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("duration_mth", "Duration (months)"),
        ("Months in force", "Duration (months)"),
        ("Premium trem", "Premium term"),
        ("Pay period", "Premium term"),
        ("Policies", "Count"),
    ],
)
def test_a_likely_heading_is_offered_with_its_unit(workbook, heading, meant):
    changes = {"Policies!H1": heading, "Policies!H2": 1, "Policies!H3": 2}
    assert f"Did you mean '{meant}'" in said(workbook(edited(changes)))


@pytest.mark.parametrize(
    ("own", "typed"),
    [
        ("Own", "AF92 Ultimate"),
        ("Own", "AM80 Ultimate"),
        ("Own", "AM92"),
        ("Male rates", "Female rates"),
        ("Smoker q", "Nonsmoker q"),
        ("MortM", "MortF"),
        ("mortns", "morts"),
        ("MortS", "Mort"),
        ("TMNL16", "TFNL16"),
        ("Table A", "Table B"),
        ("Lives 2019", "Lives 2020"),
    ],
)
def test_one_table_is_never_offered_for_another(workbook, own, typed):
    (problem,) = problems(workbook(edited({"Mortality!B1": own, "Bases!B2": own, "Bases!C2": typed})))
    assert "Did you mean" not in problem.advice


def test_the_columns_of_an_extract_are_matched_by_their_meaning(workbook):
    rows = [["POL_NUM", "Product", "age", "wd_age", "POL_TERM_Y"], [17, "Term", 40, 65, 3]]
    refusals = problems(workbook(SOUND | {"Policies": rows}))
    assert [problem.advice.split("?")[0] for problem in refusals] == ["Is 'POL_NUM' meant", "Is 'age' meant"]


def test_a_field_that_is_there_already_is_not_offered(workbook):
    assert "Did you mean" not in said(workbook(edited({"Expenses!D1": "Amounts", "Expenses!D2": 5})))


@pytest.mark.parametrize(("heading", "times"), [("Monthly premium", 12), ("Premium (quarterly)", 4)])
def test_an_instalment_must_be_multiplied_as_well_as_renamed(workbook, heading, times):
    assert f"Multiply it by {times}. Change its heading to 'Premium'" in said(
        workbook(edited({"Policies!F1": heading}))
    )


def test_age_is_offered_with_care_for_business_in_force(workbook):
    changes = {"Policies!C1": "Age", "Policies!H1": "Duration in force", "Policies!H2": 1}
    assert "It must be the age at entry" in said(workbook(edited(changes)))


def test_a_percent_sign_that_is_there_is_not_asked_for(workbook):
    (problem,) = problems(workbook(edited({"Decrements!D2": "400%"})))
    assert problem.advice == "It must be between 0 and 1."
