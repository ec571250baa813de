"""`tables import` of curves, life tables and scales. The files are made up, in their publishers' layouts."""

import csv
import datetime
import math
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner
from workbooks import case, save

import workbench
from workbench.cli import app


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported(words):
    result = CliRunner().invoke(
        app, ["tables", "import", *shlex.split(words), "-o", "out.xlsx"], catch_exceptions=False
    )
    assert Path("out.xlsx").exists() == (result.exit_code == 0)
    return result.output


def write_csv(name, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)


def run(basis, product, **policy):
    policy = {"entry_age": 60, "term": 2, "premium": 0} | policy
    save("model.xlsx", case(product=product, basis={"interest": 0} | basis, policy=policy))
    return workbench.run(workbench.load("model.xlsx", "out.xlsx"))


def deaths(name, basis=None, **policy):
    return list(run({"mortality": name} | (basis or {}), {"death_benefit": 1}, **policy).projection("A1")["death.rate"])


def discount(name, term):
    """The value of 1 at the end of the term, on this curve."""
    basis = {"mortality": 0, "risk_discount_rate": f"SPOT({name})"}
    return -run(basis, {"maturity_benefit": 1}, term=term).total["npv"]


def eiopa(shift=0.0):
    return [
        [],
        [None, "Main menu", "Euro", "Czech Republic", "United Kingdom"],
        [None, None, *(f"{code}_31_12_2026_SWP_LLP_20_EXT_40_UFR_3.30" for code in ("EUR", "CZ", "UK"))],
        [None, "Coupon_freq", 1, 1, 1],
        [None, "LLP", 20, 15, 50],
        [None, "Convergence", 40, 45, 40],
        [None, "UFR", 3.3, 3.3, 3.3],
        [None, "alpha", 0.11, 0.09, 0.1],
        [None, "CRA", 10, 10, 0],
        [None, "VA", "n/a", None, None],
        *([None, term, *(start + term / 1000 + shift for start in (0.02, 0.03, 0.04))] for term in range(1, 6)),
    ]


@pytest.mark.parametrize(
    ("options", "name", "rate"),
    [
        ("--country euro", "Euro spot", 0.023),
        ("--country UK", "United Kingdom spot", 0.043),
        ("--country 'Czech Republic' --sheet RFR_spot_with_VA", "Czech Republic spot with VA", 0.035),
    ],
)
def test_eiopa(options, name, rate):
    sheets = {"Main_Menu": [["Risk-free rates"]], "RFR_spot_with_VA": eiopa(0.002), "RFR_spot_no_VA": eiopa()}
    save("rfr.xlsx", sheets | {"Shocks": [["Maturity", "Up"], [1, 0.7], [2, 0.7]]})
    assert "--country: Euro, Czech Republic, United Kingdom" in imported("rfr.xlsx")
    assert "no country 'United Kingdon'" in imported("rfr.xlsx --country 'United Kingdon'")
    assert "--date does not apply" in imported(f"rfr.xlsx {options} --date 2026-12-31")
    said = imported(f"rfr.xlsx {options}")
    assert f"SPOT({name})" in said and "'Shocks'" in said
    assert discount(name, 3) == approx((1 + rate) ** -3, rel=1e-12)


def bank(title, level, dates=tuple(datetime.date(2026, 12, day) for day in (23, 24, 25))):
    terms = [0.5, 1, 1.5, 2, 2.5, 3]
    rows = [[date, *(level + day + term / 10 for term in terms)] for day, date in enumerate(dates[:2])]
    return [[None, title], [], ["Maturity"], ["years:", *terms], ["#VALUE!"], *rows, [dates[2]]]


def test_the_bank_of_england():
    forward, spot = bank("UK instantaneous nominal forward curve", 7), bank("UK nominal spot curve", 3)
    save(
        "glc.xlsx",
        {"info": [["About"]], "2. fwd curve": forward, "3. spot, short end": spot[:4], "4. spot curve": spot},
    )
    assert "from 2026-12-23 to 2026-12-24" in imported("glc.xlsx")
    assert "--date 2026-12-24" in imported("glc.xlsx --date 2026-12-25")
    assert "is not a spot curve" in imported("glc.xlsx --date 2026-12-24 --sheet '2. fwd curve'")
    write_csv("curve.csv", forward)
    assert "is not a spot curve" in imported("curve.csv --date 2026-12-24")
    assert "not whole years" in imported("glc.xlsx --date 2026-12-24")
    assert discount("UK nominal spot curve", 3) == approx(math.exp(-3 * 0.043), rel=1e-12)


@pytest.mark.parametrize("layout", ["{} Dec 26", "{}/12/2026", "12/{}/2026", "2026-12-{}"])
def test_dates_as_text(layout):
    write_csv("glc.csv", bank("UK OIS spot curve", 0, [layout.format(day) for day in (23, 24, 25)]))
    imported("glc.csv --date 2026-12-23 --name Curve")
    assert discount("Curve", 2) == approx(math.exp(-2 * 0.002), rel=1e-12)


def test_a_faulty_maturity_is_named():
    rows = bank("UK nominal spot curve", 3)
    rows[3][2] = "#N/A"
    write_csv("glc.csv", rows)
    assert "glc!C4: This column has a rate, but no maturity" in imported("glc.csv --date 2026-12-24")


def test_a_curve_of_no_known_publisher_is_asked_about():
    write_csv("c.csv", [["Tenor", "Zero (continuous)", "Forward"], ["6M", 2, 2], ["1Y", 3, 3], ["2Y", 4, 5]])
    assert "--per 100" in imported("c.csv")
    assert "--compounding" in imported("c.csv --per 100")
    assert "not spot rates: 'Forward'" in imported("c.csv --per 100 --compounding continuous")
    assert discount("Zero continuous", 2) == approx(math.exp(-0.08), rel=1e-12)


@pytest.mark.parametrize("months", [0, 39, 89])
def test_an_imported_curve_values_business_in_force_by_the_month(months):
    rows = [*eiopa()[:10], *([None, term, 0.02 + 0.004 * math.sqrt(term), 0, 0] for term in range(1, 12))]
    write_csv("rfr.csv", rows)
    imported("rfr.csv --country Euro")
    curve = "SPOT(Euro spot)"
    sheets = case(
        product={"death_benefit": 100_000},
        basis={"mortality": 0.01, "interest": curve, "risk_discount_rate": curve},
        policy={"entry_age": 40, "term": 10, "premium": 1500, "duration_in_force": months / 12},
        settings={"step": "monthly"},
    )
    logs = [-term * math.log(1.02 + 0.004 * math.sqrt(term)) for term in range(12)]
    times = np.arange(121 - months) / 12
    value, alive = np.exp(np.interp(times, range(12), logs)), 0.99**times
    premiums = 1500 * (value * alive)[-months % 12 : -1 : 12].sum()
    results = workbench.run(workbench.load(save("model.xlsx", sheets), "out.xlsx"))
    assert results.total["npv"] == approx(premiums + 100_000 * np.diff(alive) @ value[1:], rel=1e-10)


@pytest.mark.parametrize(
    "rows",
    [
        [["Maturity (years)", 0.5, 1, 2], ["2026-12-01", 0.05, 0.1, 0.2]],
        [["Tenor in months", 6, 12, 24], ["2026-12-01", 0.05, 0.1, 0.2]],
        [["Spot curve"], [None, "6M", "1Y", "2Y"], ["2026-12-01", 0.05, 0.1, 0.2]],
        [["Spot rates, per cent"], ["Maturity", "Zero"], [1, 0.1], [2, 0.2]],
        [["Term", "Spot rate"], [1, 0.3], [2, 0.2]],
        [["Yields (%)"], ["Maturity (months)", "Zero"], [12, 0.1], [24, 0.2]],
    ],
)
def test_low_rates_in_per_cent_are_never_taken_as_decimals_in_silence(rows):
    write_csv("c.csv", rows)
    assert "--per 100" in imported("c.csv")
    Path("out.xlsx").unlink(missing_ok=True)
    imported("c.csv --per 100 --compounding continuous --name Curve")
    assert discount("Curve", 2) == approx(math.exp(-0.004), rel=1e-12)


@pytest.mark.parametrize("corner", [None, "Country", "Maturity"])
def test_countries_without_parameters(corner):
    write_csv("c.csv", [[corner, "Euro", "Norway"], [1, 0.02, 0.03], [2, 0.025, 0.035]])
    imported("c.csv --country Norway")
    assert discount("Norway spot", 2) == approx(1.035**-2, rel=1e-12)


@pytest.mark.parametrize("corner", ["Age", "Maturity (months)"])
def test_other_tables_by_country_are_not_yearly_curves(corner):
    write_csv("c.csv", [[corner, "Euro", "Norway"], [1, 0.02, 0.03], [2, 0.025, 0.035], [12, 0.03, 0.04]])
    assert "--country does not apply" in imported("c.csv --country Norway")


def functions(rate, age):
    q = rate + (age - 60) / 1000
    lives = 100_000 * (1 if age == 60 else 1 - rate)
    return [q / (1 - q / 2), q, lives, lives * q, 80 - age]


def ons(rate, *, older):
    names = ["mx", "qx", "lx", "dx", "ex"]
    top = [["National Life Tables, Nowhere"], ["Period expectation of life"], ["Back to contents"], []]
    if older:
        top += [["Age", "Males", *[None] * 5, "Females"], ["x", *names, None, *names]]
    else:
        top += [["Males", *[None] * 6, "Females"], ["age", *names, None, "age", *names]]
    return top + [[x, *functions(rate, x), None, *([] if older else [x]), *functions(rate / 2, x)] for x in (60, 61)]


@pytest.mark.parametrize("older", [False, True])
def test_the_ons(older):
    sheets = {"2021-2023": ons(0.008, older=older), "2020-2022": ons(0.01, older=older)}
    save("nlt.xlsx", {"Notation": [["x", "is the age"], ["mx", "is the central rate"]]} | sheets)
    assert "--year: 2021-2023, 2020-2022" in imported("nlt.xlsx")
    said = imported("nlt.xlsx --year 2020-2022")
    assert "In formulas: Males qx, Females qx" in said and "'mx', 'lx', 'dx', 'ex'" in said
    assert deaths("Males qx") + deaths("Females qx") == approx([0.01, 0.011, 0.005, 0.006])


@pytest.mark.parametrize(("options", "name"), [("", "Males qx 2021"), ("--year 2021", "Males qx")])
def test_a_sheet_for_each_single_year(options, name):
    save("nlt.xlsx", {"2022": ons(0.008, older=False), "2021": ons(0.01, older=False)})
    imported(f"nlt.xlsx {options}")
    assert deaths(name) == approx([0.01, 0.011])


def test_years_of_age_given_by_their_two_ends():
    rows = [["98\u201399", 0.25, 1000, 250], ["99\u2013100", 0.4, 750, 300], ["100 and over", 1, 450, 450]]
    write_csv("us.csv", [["Age (years)", "qx", "lx", "dx"], *rows])
    assert "starts at the first number" in imported("us.csv")
    assert deaths("us qx", entry_age=98, term=None) == approx([0.25, 0.4, 1])


@pytest.mark.parametrize("others", [[], ["qx"]])
def test_survivors_become_rates_under_a_name_that_says_so(others):
    rows = [(60, 1000, 0.1), (61, 900, 0.2), (62, 720, 0.3)]
    write_csv("own.csv", [["Age", "lx", *others], *(row[: 2 + len(others)] for row in rows)])
    assert "own lx rates" in imported("own.csv")
    assert deaths("own lx rates") == approx([0.1, 0.2])


def hmd(ages, kind="Life tables (period 1x1), Females"):
    lines = [f"Nowhere, {kind}\tLast modified: 03 Jun 2022;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age         mx       qx    ax      lx      dx      Lx       Tx     ex")
    for year, rates in ((2019, (0.5, 0.6, 1)), (2020, (0.2, 0.7, 1))):
        pairs = zip(ages, rates, strict=True)
        lines += [
            f"  {year} {age:>12}   0.90000  {q:.5f}  0.50     100      50      75      120   1.20" for age, q in pairs
        ]
    Path("fltper.txt").write_text("\r\n".join(lines), encoding="utf-8")


def test_the_human_mortality_database():
    hmd(["108", "109", "110+"])
    assert "--year: 2019, 2020" in imported("fltper.txt")
    assert "In formulas: Nowhere Females 2020" in imported("fltper.txt --year 2020")
    assert deaths("80% * Nowhere Females 2020", entry_age=108, term=None) == approx([0.16, 0.56, 1])


def test_rates_that_are_not_yearly_probabilities_are_refused():
    hmd(["100-104", "105-109", "110+"])
    assert "abridged" in imported("fltper.txt --year 2020")
    hmd(["108", "109", "110+"], "Death rates (period 1x1), ")
    assert "does not hold probabilities" in imported("fltper.txt --year 2020")


SELECT = [[60, 2.1, 3.4, 6.2, 62], [61, 2.1, 3.8, 6.9, 63], [None, None, None, 7.7, 64]]


@pytest.mark.parametrize(
    ("top", "options"),
    [
        ([["Rates per 1000"], [None, "Duration", None, "Ultimate"], ["Iss. Age", 1, 2, "Ult.", "Att. Age"]], ""),
        ([[None, "1000 qx"], [], ["Issue", "Duration", None, None, "Attained"], ["Age", 1, 2, "Ult.", "Age"]], ""),
        ([[None, "Duration"], ["Iss. Age", 1, 2, "Ult.", "Att. Age"]], "--per 1000"),
    ],
)
def test_a_valuation_table(top, options):
    write_csv("source.csv", top + SELECT)
    imported(f"source.csv {options}")
    assert deaths("source", term=5) == approx([0.0021, 0.0034, 0.0062, 0.0069, 0.0077])


def test_an_option_that_the_headings_overrule_is_told():
    write_csv("source.csv", [["Iss. Age", 1, 2, "Ult.", "Att. Age"], *SELECT])
    assert "--by was not used" in imported("source.csv --per 1000 --by attained-age")


def test_a_scale_in_per_cent():
    write_csv("scale.csv", [[None, 2026, 2027], [60, 0.8, 0.6], [61, 0.7, 0.5]])
    assert "--per 100" in imported("scale.csv")
    Path("out.xlsx").unlink()
    assert "--per 100" not in imported("scale.csv --per 100")
    basis = {"improvement": "scale", "base_year": 2025, "start_year": 2026}
    assert deaths(0.01, basis) == approx([0.01 * 0.992, 0.01 * 0.993 * 0.995])


def test_an_improvement_scale():
    sheets = {
        sex: [[f"Scale for {sex}"], [None, 2026, "2027+"], ["\u2264 20", rate, 0.01], [21, 0.5, -0.01]]
        for sex, rate in (("Male", 0.02), ("Female", 0.03))
    }
    save("scale.xlsx", sheets)
    imported("scale.xlsx --name MP")
    basis = {"improvement": "MP Female", "base_year": 2025, "start_year": 2026}
    assert deaths(0.01, basis, entry_age=19) == approx([0.01 * 0.97, 0.01 * 0.97 * 0.99])


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_a_long_table(order):
    rows = [("sex", "Age (ANB)", "qx"), ("F", 60, 0.005), ("F", 61, 0.006), ("M", 60, 0.008), ("M", 61, 0.009)]
    write_csv("long.csv", [[row[n] for n in order] for row in rows])
    imported("long.csv")
    assert deaths("long", sex="M") == [0.008, 0.009]


def test_what_is_left_out_is_told():
    rows = [[None, None, None, "Yearly fall"], ["Age x", "Durations 0+", "Origin"]]
    save(
        "cmi.xlsx",
        {"About": [["Read me"]], "PXA77": [*rows, [60, 0.006, "own study", 0.01], [61, 0.007, "guess", 0.01]]},
    )
    said = imported("cmi.xlsx")
    assert all(part in said for part in ("'About'", "as text: 'Origin'", "PXA77!D3"))
    assert deaths("PXA77") == [0.006, 0.007]


def test_a_file_that_would_be_misread_is_not_written():
    write_csv("t.csv", [["Age", "Rate"], [60, 0.008], [61, 0.009]])
    assert "Nothing was written" in imported("t.csv --name 'q per mille'")
    assert "In formulas: Table Term" in imported("t.csv --name Term")


@pytest.mark.parametrize("rows", [eiopa(), bank("UK nominal spot curve", 3), [["Table Identity:", 9], ["Axis", "Age"]]])
def test_a_sheet_that_only_import_reads_says_so(rows):
    sheets = case(product={}, basis={"mortality": 0, "interest": 0}, policy={"entry_age": 60, "term": 2, "premium": 0})
    with pytest.raises(workbench.InputError, match="workbench tables import"):
        workbench.load(save("model.xlsx", sheets | {"Tables": rows}))
