"""Columns that depend on each other, and extracts that can be read but perhaps not as they were meant."""

import pytest
from extracts import column, cover, load, npvs, refused, warned

HEAD = "Policy,Entry age,Term,Sum assured"
DATED = "Policy,Date of birth,Issue date,Sum assured,Premium"
DATE = {"Valuation date": "2026-12-31"}
MONTHLY = {"Step": "monthly"}


@pytest.mark.parametrize("term", ["50 - entry_age", "duration_in_force + 4"])
def test_a_formula_can_use_what_the_dates_give(tmp_path, term):
    model = load(tmp_path, f"{DATED}\nA,1980-01-01,2020-12-31,100000,300", DATE, Columns={"Term": term})
    assert (npvs(model), warned(model)) == (pytest.approx([cover(4)]), "")


def test_a_formula_can_use_the_premium_that_instalments_give(tmp_path):
    policies = "Policy,Entry age,Term,Instalment,Premium frequency\nA,40,4,25,12"
    assert column(load(tmp_path, policies, MONTHLY, Columns={"Sum assured": "10 * premium"}), "sum_assured") == [3000]


def test_an_age_now_less_the_time_since_the_issue_date(tmp_path):
    policies = "Policy,Age now,Issue date,Term,Sum assured,Premium\nA,46,2020-12-31,10,100000,300"
    model = load(tmp_path, policies, DATE, Columns={"Entry age": "age_now - duration_in_force"})
    assert column(model, "entry_age") == [40]


def test_a_formula_cannot_use_a_column_that_is_absent_or_still_to_come(tmp_path):
    """It would be blank in every row, and a blank Term is for life."""
    policies = "Policy,Date of birth,ym,Sum assured,Premium\nA,1980-01-01,202012,100000,300"
    columns = {"Term": "50 - entry_age", "Issue date": "100 * ym + 31"}
    assert refused(tmp_path, policies, DATE, Columns=columns)[0].startswith("Columns!B2: Term is '50 - entry_age', but")
    assert npvs(load(tmp_path, policies, DATE, Columns=dict(reversed(columns.items())))) == pytest.approx([cover(4)])
    said = refused(tmp_path, f"{HEAD}\nA,40,10,1", DATE, Columns={"Premium": "current_fund"})
    assert "Policies has no Current fund" in said[0]


@pytest.mark.parametrize(
    ("head", "row", "columns"),
    [
        ("Issue date,Sex", "202012,M", {"Issue date": "100 * issue_date + 31"}),
        ("Issue date,Sex", "2020-12-31,0", {"Sex": 'IF(sex = 0, "M", "F")'}),
        ("Issue date,Sex,Risk date", "2019-12-31,M,2020-12-31", {"Issue date": "Risk date"}),
    ],
)
def test_a_row_of_columns_may_replace_a_column_of_its_own_name(tmp_path, head, row, columns):
    bases = 'Assumption,Best\nMortality,"IF(sex = ""M"", 0.002, 0.001)"\nInterest,0\nRisk discount rate,0'
    model = load(tmp_path, f"{HEAD},Premium,{head}\nA,40,10,100000,300,{row}", DATE, Columns=columns, Bases=bases)
    assert npvs(model) == pytest.approx([cover(4, rate=0.002)])


@pytest.mark.parametrize(
    ("head", "row", "columns", "said"),
    [
        ("Prem (monthly)", "25", {"Premium": "Prem (monthly)"}, "Columns!B2: Premium is the amount for a whole year"),
        ("Premium,dur", "300,72", {"Duration (months)": "dur / 12"}, "Columns!B2: Duration in force is in months"),
        (
            "pay,Premium frequency",
            "25,12",
            {"Premium": "pay * premium_frequency"},
            "F1: 'Premium frequency' is treated as your own column",
        ),
        ("Instalment", "25", {"Count": "instalment / 25"}, "E1: 'Instalment' is treated as your own column"),
        ("Instalment,Mode", "25,M", {}, "Each Instalment is paid at the product's frequency"),
        ("Premium,Age rating", "300,50%", {}, "F2: Age rating is 50%, which was read as years"),
        ("Premium,Age rating", "300,50", {}, "F2: Age rating is 50, which was read as years"),
        ("Premium,Plan", "300,T\nB,40,10,100000,300,E", {}, "F1: 'Plan' differs between the rows"),
        ("Premium,Start date", "300,2020-01-01", {}, "If 'Start date' is the Issue date"),
        ("Premium,ENTRY_YEAR", "300,2020", {}, "Every policy is run as new business"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(tmp_path, head, row, columns, said):
    assert said in warned(load(tmp_path, f"{HEAD},{head}\nA,40,10,100000,{row}", MONTHLY, Columns=columns))


@pytest.mark.parametrize(
    ("head", "row", "columns"),
    [
        ("Prem (monthly)", "25", {"Premium": "12 * 'Prem (monthly)'"}),
        ("pay,Premium frequency", "25,12", {"Premium": "pay * premium_frequency", "Premium frequency": "12"}),
        ("Premium,Age rating", "300,5", {}),
    ],
)
def test_a_sound_reading_gets_none(tmp_path, head, row, columns):
    model = load(tmp_path, f"{HEAD},{head}\nA,40,10,100000,{row}", MONTHLY, Columns=columns)
    assert (column(model, "premium"), warned(model)) == ([300], "")


def test_a_maturity_date_is_not_a_term(tmp_path):
    policies = "Policy,Entry age,Maturity date,Sum assured,Premium\nA,40,2030-12-31,100000,300"
    assert "every policy is for whole life" in warned(load(tmp_path, policies))


def test_a_policy_that_annual_steps_bring_to_its_end(tmp_path):
    rows = "A,40,10,100000,300,2016-12-31\nB,40,10,100000,300,2017-03-31\nC,40,10,100000,300,2020-12-31"
    model = load(tmp_path, f"{HEAD},Premium,Issue date\n{rows}", DATE)
    assert [w.cell.within_file for w in model.warnings if "six months or less left" in w.found] == ["Policies!F3"]


def test_999_months_in_a_model_that_release_1_ran(tmp_path):
    model = load(tmp_path, "Policy,Product,Entry age,Term (months),Sum assured,Premium\nA,Cover,20,999,1000,9", MONTHLY)
    assert column(model, "term") == [83.25] and "D2: Term is 999 months" in warned(model)


def test_six_figures_led_by_a_zero_are_no_serial_number(tmp_path):
    problems = refused(tmp_path, f"{DATED}\nA,010180,2020-12-31,100000,300", DATE)
    assert problems[0].startswith("Policies!B2: Date of birth is '010180', which is not a date")


def test_a_word_for_every_policy_needs_quotation_marks(tmp_path):
    problems = refused(tmp_path, f"{HEAD},Instalment\nA,40,4,1,1", MONTHLY, Columns={"Premium frequency": "monthly"})
    assert problems[0].endswith('"monthly"')
