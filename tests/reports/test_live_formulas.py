"""LibreOffice recalculates the projections, and must find what the engine found."""

import re
import zipfile

import cases
import line_cases
import openpyxl
import pytest
import state_cases
from libreoffice import convert, differences, needs_libreoffice
from random_models import TYPES, in_force, methods_for, random_model
from report_cells import beside, column, stored, values
from workbooks import case, save, yearly

import workbench

IN_EXCEL_2007 = "ABS AND EXP FVSCHEDULE IF IFERROR INDEX IRR LN MATCH MAX MIN OR SQRT SUM SUMPRODUCT SUMSQ"
pytestmark = needs_libreoffice

TARIFF = {
    "product": {"death_benefit": "sum_assured + initial_premium", "premium_payable": "sum_assured * age / 1000"},
    "basis": {"mortality": 0.03, "interest": 0.04},
    "policy": {"entry_age": 40, "term": 4, "sum_assured": 10_000},
}
COMBINATIONS = [
    (kind, step, method) for kind in TYPES for step in ("annual", "monthly") for method in methods_for(kind)
]
WHOLE_LIFE = {
    "product": {"death_benefit": "sum_assured", "surrender_benefit": "80% * reserve", "reserves": "gross premium"},
    "basis": {"mortality": "90% * AM92 Ultimate", "interest": 0.04},
    "policy": {"entry_age": 85, "sum_assured": 10_000, "premium": 2500},
    "decrements": [{"cause": "surrender", "rate": 0.02}],
}
MODELS = {
    **{
        f"{kind} {step} {method}": random_model(seed, kind, step, method)
        for seed, (kind, step, method) in enumerate(COMBINATIONS)
    },
    **{f"drawn {seed}": random_model(seed, policies=2) for seed in range(100, 104)},
    **{f"in force {seed}": in_force(random_model(seed, policies=3), seed) for seed in range(200, 210)},
    **{name: model for name, model in vars(cases).items() if isinstance(model, dict) and "policy" in model},
    "whole life": WHOLE_LIFE,
    "an opening that two bases share": cases.varied(line_cases.OWN_FUND, product={"reserves": "solvency II"})
    | {"lines": [row | {"opening": 100} if row["when"] == "fund" else row for row in line_cases.OWN_FUND["lines"]]},
    "tariff, in force": cases.varied(TARIFF, policy={"duration_in_force": 2}),
    **{name: model for name, model in vars(state_cases).items() if isinstance(model, dict) and "policy" in model},
    "asset share": cases.varied(cases.WITH_PROFITS_ENDOWMENT, product={"surrender_benefit": "95% * asset_share"}),
    "first death": cases.varied(WHOLE_LIFE, product={"lives": "first death"}, policy={"entry_age_2": 80}),
    "sick, in force": cases.varied(
        state_cases.INCOME_PROTECTION, policy={"duration_in_force": 1.5, "current_state": "sick", "years_in_state": 0.1}
    ),
}


def with_surrender_rate(model, year, rate):
    rows = [
        row | {"rate": rate} if row["cause"] == "surrender" and row["from_year"] == year else row
        for row in model["decrements"]
    ]
    return model | {"decrements": rows}


MONTHLY_ZEROISED = cases.varied(
    cases.UNIT_LINKED_WITH_SURRENDERS, settings={"step": "monthly"}, product={"reserves": "zeroised"}
)
FPT = cases.varied(
    cases.TERM_ASSURANCE,
    product={"reserves": "full preliminary term"},
    decrements=yearly([0.1, 0.05, 0.05], cause="surrender"),
)
# A model; the label and step of a cell on its sheet, and a new value; and the model that says the same.
CHANGES = {
    "discount rate": (
        cases.UNIT_LINKED_ENDOWMENT,
        "Risk discount rate",
        None,
        0.12,
        cases.varied(cases.UNIT_LINKED_ENDOWMENT, basis={"risk_discount_rate": 0.12}),
    ),
    "premium": (
        cases.UNITISED_WITH_PROFITS,
        "Annual premium",
        None,
        4400,
        cases.varied(cases.UNITISED_WITH_PROFITS, policy={"premium": 4400}),
    ),
    "sum assured": (
        cases.WITH_PROFITS_ENDOWMENT,
        "Sum assured",
        None,
        9000,
        cases.varied(cases.WITH_PROFITS_ENDOWMENT, policy={"sum_assured": 9000}),
    ),
    "tariff": (TARIFF, "Sum assured", None, 30_000, cases.varied(TARIFF, policy={"sum_assured": 30_000})),
    "lapse, monthly and zeroised": (
        MONTHLY_ZEROISED,
        "Surrender: independent rate",
        13,
        0.3,
        with_surrender_rate(MONTHLY_ZEROISED, 2, 0.3),
    ),
    "lapse that two bases share": (FPT, "Surrender: independent rate", 2, 0.4, with_surrender_rate(FPT, 2, 0.4)),
    "a force between states": (
        cases.varied(state_cases.DISABILITY_INCOME, policy={"premium": 7000}),
        "Healthy to disabled: yearly force",
        20,
        0.3,
        cases.varied(
            state_cases.DISABILITY_INCOME,
            policy={"premium": 7000},
            transitions=state_cases.moves(
                "force", healthy_disabled="IF(year=20, 0.3, 0.05)", healthy_dead=0.02, disabled_dead=0.1
            ),
        ),
    ),
    "dependent lapse": (
        cases.varied(cases.ENDOWMENT_WITH_SURRENDERS, policy={"premium": 2200}),
        "Surrender: dependent rate",
        3,
        0.2,
        with_surrender_rate(cases.varied(cases.ENDOWMENT_WITH_SURRENDERS, policy={"premium": 2200}), 3, 0.2),
    ),
}


def run(model, path):
    return workbench.run(workbench.load(save(path, case(**model))))


def plant_wrong_value(source, target):
    """A copy in which every formula of the first projection claims to be 12345."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == "xl/worksheets/sheet2.xml":
                content = re.sub(rb"</f><v>[-0-9.E+e]+</v>", b"</f><v>12345</v>", content)
            new.writestr(name, content)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, request):
    """The reports, with what LibreOffice made of them in `recalculated`."""
    folder = tmp_path_factory.mktemp("live")
    # Only the cases that were selected, because recalculating takes most of the time.
    cases_here = [item for item in request.session.items if item.path == request.path and hasattr(item, "callspec")]
    names = list({item.callspec.params["name"] for item in cases_here} | {"UNIT_LINKED_ENDOWMENT"})
    for name in MODELS.keys() & names:
        workbench.write_report(run(MODELS[name], folder / "model.xlsx"), folder / f"{name}.xlsx")
    for name in CHANGES.keys() & names:
        model, label, step, value, _ = CHANGES[name]
        book = openpyxl.load_workbook(
            workbench.write_report(run(model, folder / "model.xlsx"), folder / f"{name}.xlsx")
        )
        cell = beside(book["Policy A1"], label) if step is None else column(book["Policy A1"], label)[step]
        assert cell.data_type == "n"
        assert cell.fill.fgColor.rgb == "FFFFF8DC"
        cell.value = value
        book.save(folder / f"{name}.xlsx")
    plant_wrong_value(folder / "UNIT_LINKED_ENDOWMENT.xlsx", folder / "planted.xlsx")
    convert([folder / f"{name}.xlsx" for name in (*names, "planted")], folder / "recalculated")
    return folder


@pytest.mark.sampled(every=5)
@pytest.mark.parametrize("name", MODELS)
def test_every_formula_gives_the_engines_value(folder, name):
    assert differences(folder / f"{name}.xlsx", folder / "recalculated" / f"{name}.xlsx")[:5] == []


def test_libreoffice_really_recalculates(folder):
    assert beside(stored(folder / "planted.xlsx")["Policy A1"], "NPV").value == 12345
    assert beside(stored(folder / "recalculated" / "planted.xlsx")["Policy A1"], "NPV").value == pytest.approx(
        95.61, abs=0.005
    )


@pytest.mark.parametrize("name", CHANGES)
def test_an_input_changed_on_the_sheet_gives_what_the_engine_gives(folder, tmp_path, name):
    before, *_, after = CHANGES[name]
    results = run(after, tmp_path / "after.xlsx")
    sheet = stored(folder / "recalculated" / f"{name}.xlsx")["Policy A1"]
    assert abs(results.total["npv"] - run(before, tmp_path / "before.xlsx").total["npv"]) > 1
    assert beside(sheet, "NPV").value == pytest.approx(results.total["npv"], rel=1e-9)
    assert beside(sheet, "Profit margin").value == pytest.approx(results.total["margin"], rel=1e-9)
    signature = results.projection("A1").profit_signature.tolist()
    assert values(column(sheet, "Profit signature")) == pytest.approx(signature, rel=1e-9, abs=1e-8)


@pytest.mark.sampled(every=5)
@pytest.mark.parametrize("name", MODELS)
def test_formulas_are_short_and_no_newer_than_excel_2016(folder, name):
    with zipfile.ZipFile(folder / f"{name}.xlsx") as report:
        formulas = re.findall(r"<f>(.*?)</f>", report.read("xl/worksheets/sheet2.xml").decode())
    functions = {function for formula in formulas for function in re.findall(r"([A-Za-z_.]+)\(", formula)}
    assert functions <= set(IN_EXCEL_2007.split())
    assert max(map(len, formulas)) < 220
