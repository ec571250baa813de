"""Ages and durations from dates."""

import datetime

import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from extracts import column, cover, load, npvs, refused, warned, write
from line_cases import checked
from workbooks import case, save

import workbench

HEAD = "Policy,Date of birth,Issue date,Term,Sum assured,Premium"
MONTHLY = {"Step": "monthly", "Valuation date": "2026-12-31"}


def rows(*pairs):
    return "\n".join([HEAD, *(f'K{n},"{born}","{issued}",40,100000,300' for n, (born, issued) in enumerate(pairs))])


def months(model):
    return [round(12 * years) for years in column(model, "duration_in_force")]


def test_dates_give_the_value_of_the_years_left(tmp_path):
    model = load(tmp_path, f"{HEAD}\nK1,1980-06-01,2020-12-01,10,100000,300", {"Valuation date": "2026-12-01"})
    assert (column(model, "entry_age"), warned(model)) == ([40], "")
    assert npvs(model) == pytest.approx([cover(4)])


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", "%d/%m/%y", "%d%b%Y", "%B %d, %Y",
     "%Y-%m-%d 00:00:00", "%Y-%m-%dT09:30:00Z", "%m/%d/%Y 12:00:00 AM", "%Y/%m/%d", "serial"],
)  # fmt: skip
def test_every_form(tmp_path, form):
    def spelt(text):
        date = datetime.date.fromisoformat(text)
        return (date - datetime.date(1899, 12, 30)).days if form == "serial" else date.strftime(form)

    pairs = [("1980-06-25", "2020-03-04"), ("1931-02-03", "1999-02-01"), ("2001-01-02", "2027-03-31")]
    settings = MONTHLY | {"Valuation date": spelt("2026-12-31")}
    model = load(tmp_path, rows(*(map(spelt, pair) for pair in pairs)), settings)
    assert (column(model, "entry_age"), months(model)) == ([39, 67, 26], [81, 334, -3])


def test_dates_of_a_workbook_and_of_a_data_frame(tmp_path):
    policy = {"date_of_birth": datetime.date(1980, 6, 1), "issue_date": datetime.datetime(2020, 12, 1), "term": 10}
    sheets = case(
        product={"death_benefit": 100_000},
        basis={"mortality": 0.001, "interest": 0, "risk_discount_rate": 0},
        policy=policy | {"premium": 300},
        settings={"valuation_date": datetime.date(2026, 12, 1)},
    )
    model = workbench.load(save(tmp_path / "model.xlsx", sheets))
    frame = model.sheet("Policies")
    as_timestamps = frame.assign(**{"Date of birth": pd.to_datetime(frame["Date of birth"])})
    for one in (model, model.with_sheet("Policies", frame), model.with_sheet("Policies", as_timestamps)):
        assert npvs(one) == pytest.approx([cover(4)])
    assert npvs(model.with_settings(valuation_date=datetime.date(2028, 12, 1))) == pytest.approx([cover(2)])


@pytest.mark.parametrize("valuation", ["2027-02-28", "2028-02-28", "2028-02-29", "2027-04-30", "2027-03-30"])
@pytest.mark.parametrize(("basis", "added"), [("last birthday", 0), ("nearest birthday", 6), ("next birthday", 12)])
def test_month_ends_and_leap_days_against_dateutil(tmp_path, valuation, basis, added):
    births = [datetime.date(*day) for day in ((1980, 2, 29), (1980, 8, 31), (1981, 3, 1), (1981, 2, 28))]
    issues = [datetime.date(year, 1, 28) + datetime.timedelta(days) for year in (2020, 2021) for days in range(36)]
    pairs = [(born, issued) for born in births for issued in issues]
    model = load(tmp_path, rows(*pairs), MONTHLY | {"Valuation date": valuation, "Age basis": basis})

    def completed(start, end):
        gap = relativedelta(end, start)
        return 12 * gap.years + gap.months

    assert column(model, "entry_age") == [(completed(*pair) + added) // 12 for pair in pairs]
    assert months(model) == [completed(issued, datetime.date.fromisoformat(valuation)) for _, issued in pairs]


def test_a_birth_year_of_two_digits_is_the_latest_that_is_not_after_issue(tmp_path):
    model = load(tmp_path, rows(("01-Mar-20", "02-Mar-20"), ("03-Mar-20", "02-Mar-20")), MONTHLY)
    assert column(model, "entry_age") == [0, 99]


def test_the_order_is_asked_for_only_if_no_column_shows_it(tmp_path):
    unclear = rows(("01/02/1980", "03/04/2020"))
    (problem, *_) = refused(tmp_path, unclear, MONTHLY)
    assert problem.startswith("Policies!C2") and "Date order" in problem
    assert months(load(tmp_path, unclear, MONTHLY | {"Date order": "day first"})) == [80]
    assert months(load(tmp_path, unclear, MONTHLY | {"Date order": "month first"})) == [81]
    assert months(load(tmp_path, rows(("01/22/1980", "03/04/2020")), MONTHLY)) == [81]


def test_a_valuation_date_that_could_be_either(tmp_path):
    settings = MONTHLY | {"Valuation date": "01/12/2026"}
    assert refused(tmp_path, rows(("1980-01-01", "2020-01-01")), settings)[0].startswith("Settings!B3")
    model = load(tmp_path, rows(("25/01/1980", "01/01/2020")), settings)
    assert months(model) == [83] and "01 December 2026" in warned(model)


@pytest.mark.parametrize(
    ("born", "issued", "said"),
    [
        ("1980", "2020-01-01", "B4: Date of birth is '1980', which is not a date"),
        ("1981-02-29", "2020-01-01", "B4: Date of birth is '1981-02-29', which is not a date"),
        ("2021-01-01", "2020-01-01", "B4: Date of birth is 2021-01-01, which is after"),
        ("", "2020-01-01", "B4: Date of birth is blank"),
        ("1980-01-01", "", "C4: Issue date is blank"),
        ("1980-01-01", "01/25/2020", "C4: Issue date is '01/25/2020', but the other dates are day first"),
        ("1950-01-01", "1980-01-01", "C4: Duration in force is 46.9166666666667, so the policy term has ended"),
    ],
)
def test_a_bad_date_is_refused_at_its_cell(tmp_path, born, issued, said):
    sound = [("1980-01-01", "25/01/2020"), ("1980-01-01", "26/01/2020")]
    (problem,) = refused(tmp_path, rows(*sound, (born, issued)), MONTHLY)
    assert problem.startswith(f"Policies!{said}")


def test_annual_steps_go_to_the_nearest_year(tmp_path):
    policies = rows(("1980-01-01", "2020-06-30"), ("1980-01-01", "2020-07-01"), ("1980-01-01", "2026-10-01"))
    model = load(tmp_path, policies, {"Valuation date": "2026-12-31"})
    assert column(model, "duration_in_force") == [7, 6, 0]
    assert "nearest year" in warned(model) and "C4: Issue date is 2026-10-01, which gives" in warned(model)


def test_dates_act_only_where_the_figure_is_absent(tmp_path):
    head = "Policy,DOB,Issue date,Entry age,Duration in force,Term,Sum assured,Premium"
    policies = f"{head}\nA,junk,junk,30,2,10,100000,300\nB,1980-01-01,2020-12-31,,,10,100000,300"
    model = load(tmp_path, f"{policies}\nC,1980-06-01,,,1,10,100000,300", MONTHLY)
    assert (column(model, "entry_age"), months(model)) == ([30, 40, 45], [24, 72, 12])


def test_without_a_valuation_date(tmp_path):
    assert "no Valuation date" in refused(tmp_path, rows(("1980-01-01", "2020-01-01")))[0]
    model = load(tmp_path, "Policy,Entry age,Issue date,Term,Sum assured,Premium\nA,40,2020-01-01,10,100000,300")
    assert npvs(model) == pytest.approx([cover(10)]) and "C1: 'Issue date' was not used" in warned(model)


def test_a_second_life(tmp_path):
    products = "Parameter,Cover\nType,conventional\nDeath benefit,sum_assured\nLives,first death"
    policies = f"{HEAD},Date of birth 2\nA,1980-01-01,2020-06-01,10,100000,300,1985-06-02"
    model = workbench.load(write(tmp_path, policies, MONTHLY, Products=products))
    assert (column(model, "entry_age"), column(model, "entry_age_2")) == ([40], [34])


@pytest.mark.parametrize(
    ("valuation", "years"),
    [("2026-12-31", [2017, 2026, 2027, 2028]), ("2026-12-01", [2016, 2026, 2026, 2027]),
     ("2026-06-30", [2016, 2026, 2026, 2027]), ("2026-06-29", [2016, 2025, 2026, 2027])],
)  # fmt: skip
def test_improvement_counts_from_the_valuation_date(valuation, years):
    def model(**basis):
        policies = [
            {"entry_age": 50, "term": 13, "premium": 1100, "duration_in_force": duration, "issued": year}
            for duration, year in zip((10, 0.5, 0, -1), years, strict=True)
        ]
        return {
            "settings": {"step": "monthly", "valuation_date": valuation},
            "product": {"death_benefit": 100_000},
            "basis": {"mortality": 0.01, "interest": 0, "improvement": 0.02, "base_year": 2026} | basis,
            "policy": policies,
        }

    assert list(checked(model()).policies.npv) == pytest.approx(list(checked(model(start_year="issued")).policies.npv))
