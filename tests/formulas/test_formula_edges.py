"""Formulas at the edges where they jump, in the engine and on the sheet; and names that look like the sheet's own."""

import re
import zipfile

import pytest
from cases import varied
from exit_cases import EVERY_EXIT
from libreoffice import convert, differences, needs_libreoffice
from pytest import approx
from report_cells import beside, stored
from workbooks import in_memory

import workbench

NO_INTEREST = {"mortality": 0, "interest": 0, "risk_discount_rate": 0}
EDGES = {
    "INT(4.35 * 100)": 435,
    "INT(-4.35 * 100)": -435,
    "INT(1.13 * 10000000)": 11_300_000,
    "INT(0.3 / 0.1)": 3,
    "INT(2.99999999999)": 2,
    "INT(-0.5)": -1,
    "MOD(1, 0.1)": 0,
    "MOD(0.3, 0.1)": 0,
    "MOD(-0.9, 0.3)": 0,
    "MOD(5.5, -2)": -0.5,
    "MOD(1.1, 1) = 0.1": 1,
    "ROUNDDOWN(100.1 - 100, 1)": 0.1,
    "ROUNDDOWN(-4.35, 2)": -4.35,
    "ROUNDDOWN(1299.99, -2)": 1200,
    "ROUNDUP(1.1 * 100, 0)": 110,
    "ROUNDUP(100.2 - 100, 1)": 0.2,
    "ROUNDUP(2.00000000001, 0)": 3,
    "ROUND(1.005, 2)": 1.01,
    "ROUND(100.05 - 100, 1)": 0.1,
    "ROUND(-2.5, 0)": -3,
    "0.3 - 0.1 - 0.2 = 0": 1,
    "1.1 * 3 > 3.3": 0,
    "1.000000000000003 = 1": 1,
    "1.00000000000001 > 1": 1,
    "duration^duration": 1,
    "POWER(0, duration) + 0^year": 1,
}


def paying(benefits, **policy):
    """Certain to mature after a year, so that the NPV of each policy is minus its benefit."""
    chosen = "+".join(f"IF(case={n}, {benefit}, 0)" for n, benefit in enumerate(benefits))
    policies = [{"entry_age": 40, "term": 1, "premium": 0, "case": n, "detail": "yes"} for n in range(len(benefits))]
    return {"product": {"maturity_benefit": chosen}, "basis": NO_INTEREST, "policy": [p | policy for p in policies]}


def in_force_for(months, decimals, annuity):
    policies = [
        {
            "entry_age": 20,
            "premium": 0,
            "duration_in_force": round(m / 12, decimals),
            "term": round(m / 12 + 3, decimals),
        }
        for m in months
    ]
    product = {"annuity": annuity, "annuity_frequency": "monthly"}
    return {"product": product, "basis": NO_INTEREST, "policy": policies, "settings": {"step": "monthly"}}


SINCE_VALUATION = {
    "60 * 1.03^INT(time - duration_in_force)": 60 * (1 + 1.03 + 1.03**2),
    "60 * 1.03^ROUNDDOWN(time - duration_in_force, 0)": 60 * (1 + 1.03 + 1.03**2),
    "12 * ROUNDUP(term - time, 0)": 12 * (3 + 2 + 1),
    "12 * INT(12 * (time - duration_in_force))": sum(range(36)),
    "IF(time - duration_in_force >= 1, 12, 0)": 24,
    "IF(time < duration_in_force + 1 / 12, 12, 0)": 1,
    "IF(MOD(time - duration_in_force, 1) = 0, 12, 0)": 3,
}


@pytest.mark.parametrize("formula", EDGES)
def test_a_value_at_an_edge(formula):
    assert -workbench.run(in_memory(**paying([formula]))).total["npv"] == approx(EDGES[formula], rel=1e-14, abs=0)


@pytest.mark.parametrize("decimals", [4, 17])
@pytest.mark.parametrize("annuity", SINCE_VALUATION)
def test_time_since_the_valuation_date_steps_on_the_month(annuity, decimals):
    results = workbench.run(in_memory(**in_force_for([*range(1, 61), *range(370, 394)], decimals, annuity)))
    assert (-results.policies.npv).tolist() == approx([SINCE_VALUATION[annuity]] * 84, rel=1e-12)


ENDOWMENT = {
    "product": {"death_benefit": "sum_assured + npv", "maturity_benefit": "sum_assured", "reserves": "net premium"},
    "bases": {
        "Profit test": {"mortality": 0.005, "interest": 0.05, "risk_discount_rate": 0.1},
        "Reserving": {"mortality": 0.006, "interest": 0.03},
    },
    "policy": {"entry_age": 40, "term": 10, "sum_assured": 10_000, "premium": 950, "npv": 0},
}
OUR_NAMES = ("discount_rate", "net_premium", "later_net_premium", "pv_premiums", "margin", "irr", "gap")
SHEETS = {
    **{f"edges {n}": paying(list(EDGES)[n::4]) for n in range(4)},
    **{f"time {n}": in_force_for([5, 377], 4 + 13 * (n % 2), annuity) for n, annuity in enumerate(SINCE_VALUATION)},
    "own columns": varied(ENDOWMENT, policy=dict.fromkeys(OUR_NAMES, 0.02)),
    "own cause and table": varied(
        ENDOWMENT,
        product={"reserving_benefit": "premiums_paid * unused"},
        decrements=[{"cause": "reserving", "rate": 0.1}],
        tables=[{"year": "1+", "unused": 0.5}],
    ),
    **{name: model for name, (model, _) in EVERY_EXIT.items()},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("edges")
    reports = [workbench.write_report(workbench.run(in_memory(**m)), folder / f"{n}.xlsx") for n, m in SHEETS.items()]
    convert(reports, folder / "recalculated")
    return folder


@pytest.mark.slow
@needs_libreoffice
@pytest.mark.parametrize("name", SHEETS)
def test_the_sheet_recalculates_to_the_engines_values(folder, name):
    assert differences(folder / f"{name}.xlsx", folder / "recalculated" / f"{name}.xlsx")[:5] == []


@pytest.mark.slow
@needs_libreoffice
def test_a_column_called_like_one_of_our_inputs_does_not_change_the_npv(folder):
    sheet = stored(folder / "recalculated" / "own columns.xlsx")["Policy A1"]
    assert beside(sheet, "NPV").value == approx(1018.39, abs=0.005)


def test_the_sheet_avoids_what_excel_alone_gets_wrong(tmp_path):
    """LibreOffice gives 1 for 0^0 and 0 for MOD(1, 0.1) by itself, so recalculating there proves nothing of these."""
    model = in_memory(**paying(["0^duration + MOD(1, 0.1) + 1.03^duration"]))
    with zipfile.ZipFile(workbench.write_report(workbench.run(model), tmp_path / "report.xlsx")) as report:
        (formula,) = re.findall(r"<f>([^<]*MOD[^<]*)</f>", report.read("xl/worksheets/sheet2.xml").decode())
    assert re.search(r"IF\((\(\w+-1\))=0,1,0\^\1\)", formula)
    assert "IF(ROUND(1/0.1,12)=ROUND(1/0.1,0),0,MOD(1,0.1))+1.03^" in formula
