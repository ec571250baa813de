"""Ordinary policy files, each valued by hand, and read alike by the readers for short and long files."""

import pytest
from extracts import cover, load, npvs, refused, warned

import workbench
from workbench.inputs.formats import delimited, long_csv

HEAD = "Policy,Product,Entry age,Term,Sum assured,Premium"
BOOK = f"""{HEAD},Status,Issue date,Months in force
K1,Cover,40,10,100000,300,In force,2020-12-01,72
K2,Cover,45,10,100000,500,In force,2018-12-01,96
K3,Cover,35,10,100000,350,Lapsed,2021-12-01,60"""
LIVE = {"Only where": 'status = "In force"'}


@pytest.fixture(autouse=True, params=["by row", "pandas", "polars"])
def reader(request, monkeypatch):
    if request.param != "by row":
        monkeypatch.setattr(delimited, "LONG_FILE", 0)
    if request.param == "polars":
        monkeypatch.setattr(long_csv, "WORTH_POLARS", 0)
        monkeypatch.setattr(long_csv, "MANY_TEXTS", 1)


def test_a_book_with_a_status_and_a_time_in_force(tmp_path):
    said = warned(load(tmp_path / "as it is", BOOK))
    assert "'Status' (G1), 'Issue date' (H1), 'Months in force' (I1)" in said and "no Valuation date" in said
    by_date = load(tmp_path / "dates", BOOK, LIVE | {"Valuation date": "2026-12-01"})
    by_months = load(tmp_path / "months", BOOK, LIVE, Columns={"Duration in force": "Months in force"})
    for model in (by_date, by_months):
        assert npvs(model) == pytest.approx([cover(4), cover(2, 500)])


def test_a_premium_that_is_the_instalment(tmp_path):
    policies, settings = f"{HEAD},Mode\nK1,Cover,40,5,100000,20,Monthly", {"Step": "monthly"}
    said = warned(load(tmp_path, policies, settings))
    assert "Premium is read as the amount for a whole year" in said and "Premium term" not in said
    model = load(tmp_path, policies, settings, Columns={"Instalment": "Premium", "Premium frequency": "Mode"})
    rate = 1 - 0.999 ** (1 / 12)
    assert npvs(model) == pytest.approx([sum((20 - 100_000 * rate) * (1 - rate) ** month for month in range(60))])


def test_improvement_from_the_year_of_the_valuation(tmp_path):
    bases = "Assumption,Best\nMortality,0.01\nInterest,0\nRisk discount rate,0\nImprovement,0.02\nBase year,2026"
    policies = f"{HEAD},Issue date\nK1,Cover,50,12,100000,1100,2016-01-01"
    model = load(tmp_path, policies, {"Valuation date": "2026-01-01"}, Bases=bases)
    assert npvs(model) == pytest.approx([(1100 - 1000) + 0.99 * (1100 - 980)])


def test_a_bad_cell_is_told_only_in_a_row_that_counts(tmp_path):
    settings = LIVE | {"Valuation date": "2026-12-01"}
    assert len(workbench.run(load(tmp_path, BOOK.replace("2021-12-01", "none"), settings)).policies) == 2
    (problem,) = refused(tmp_path, BOOK.replace("2018-12-01", "2018-02-30"), settings)
    assert problem.startswith("Policies!H3: Issue date is '2018-02-30', which is not a date")
