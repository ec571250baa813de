"""Reinsurance and capital in the report, in explain, in the studies and on the command line; and what is refused."""

import json
from pathlib import Path

import openpyxl
import pytest
from capital_cases import ORIGINAL_TERMS, RISK_PREMIUM, SOLVENCY_I, TERM, drawn, loaded
from cases import varied
from libreoffice import convert, differences, needs_libreoffice
from typer.testing import CliRunner
from workbooks import in_memory

import workbench
from workbench.cli import app

EXAMPLE = str(Path(__file__).parents[2] / "assumptions" / "capital.xlsx")
REINSURED = SOLVENCY_I | {"reinsurance": [RISK_PREMIUM]}
TREATIES = [
    {"treaty": "Quota", "type": "original terms", "share": 0.3, "allowance": 0.2},
    {"treaty": "Cover", "type": "risk premium", "share": 0.5, "rate": 0.02},
]


def near(expected):
    return pytest.approx(expected, abs=0.0051)


@pytest.mark.slow
@needs_libreoffice
def test_the_live_formulas_give_the_same_figures(tmp_path):
    held = {"required_capital": "150% * scr", "reserves": "solvency II"}
    carried = {"tax_losses": "carried forward", "solvency_regime": "EU 2027"}
    models = [
        varied(drawn("endowment", 1, 4), product={"required_capital": "solvency I"}),
        varied(drawn("unit-linked", 12, 4), product=held, settings=carried),
        varied(drawn("own fund", 1, 4, is_in_force=True), product={"required_capital": "solvency I"}, settings=carried),
        varied(drawn("with-profits", 1, 5, is_in_force=True), product=held),
        varied(drawn("sickness", 1, 4), product=held, settings=carried),
    ]
    reports = []
    for number, model in enumerate(models):
        results = workbench.run(in_memory(**varied(model, basis={"tax_rate": 0.2}, reinsurance=TREATIES)))
        reports.append(workbench.write_report(results, tmp_path / f"{number}.xlsx"))
    for report, again in zip(reports, convert(reports, tmp_path / "again"), strict=True):
        assert differences(report, again) == []
    cells = {row[0]: row[1] for row in openpyxl.load_workbook(reports[0])["Policy A1"].values}
    assert all(cells[name].startswith("=") for name in ("VNB", "Cost of capital", "NPV before reinsurance"))


def test_explain_follows_the_vnb_to_the_treaty_and_the_memo_shows_both(tmp_path):
    results = workbench.run(loaded(tmp_path, REINSURED))
    tree = results.explain("A1", "VNB", year=2)
    assert tree.value == near(545.41)
    assert any("Reinsurance" in str(part.cell) for part in tree.walk())
    assert results.explain("A1", "distributable earnings", year=0).value == near(-750)
    assert results.explain("A1", "NPV before reinsurance").value == near(980.34)
    assert [part.value for part in results.explain("A1", "cost of capital").parts] == near([849.11, 545.41])
    memo = workbench.write_memo(results, tmp_path / "memo.html").read_text(encoding="utf-8")
    assert all(text in memo for text in ("545.41", "980.34", "15.16%", "Surplus"))


def test_what_each_treaty_does(tmp_path):
    study = workbench.reinsurance(loaded(tmp_path, REINSURED))
    effect = study["Effect of each treaty"].set_index("treaty")
    assert list(effect.loc["Before reinsurance"]) == near([980.34, 1500, 390.25])
    assert list(effect.loc["After reinsurance"]) == near([849.11, 750, 545.41])
    parts = study["Gross, ceded and net"].set_index("item")
    assert list(parts.loc["NPV", ["gross", "net"]]) == near([980.34, 849.11])
    half = workbench.reinsurance(loaded(tmp_path, SOLVENCY_I | {"reinsurance": [ORIGINAL_TERMS]}))
    parts = half["Gross, ceded and net"].iloc[[0, 1, 3]]
    assert list(parts.ceded[:2]) == pytest.approx(list(parts.gross[:2] / 2))


def test_stress_and_change_show_the_vnb(tmp_path):
    scenarios = [{"scenario": "No capital", "assumption": "Required capital", "change": "scale", "value": 0}]
    scenarios += [{"scenario": "Heavy", "assumption": "Mortality", "change": "scale", "value": 1.1}]
    study = workbench.stress(loaded(tmp_path, TERM | {"scenarios": scenarios}), sensitivities=True)
    rows = study["Scenario results"].set_index("scenario")
    assert list(rows.vnb[["As priced", "No capital"]]) == near([-0.01, 199.57])
    after = study["Sensitivities after capital"].set_index("assumption")
    assert after.up["Mortality"] == pytest.approx(rows.vnb_change["Heavy"])
    steps = workbench.analysis_of_change(loaded(tmp_path, SOLVENCY_I), loaded(tmp_path, REINSURED)).findings[0].frame
    assert list(steps.vnb) == near([390.25, 545.41, 545.41])


@pytest.mark.parametrize(
    ("command", "keys", "words"),
    [
        ("run", {"gross_npv", "vnb", "cost_of_capital", "distributable_irr", "ape"}, "after the cost of capital"),
        ("solvency", {"bel", "life_scr", "risk_margin"}, "This is not a regulatory return"),
        ("ifrs17", {"fulfilment_cash_flows", "risk_adjustment", "csm", "loss_component"}, "Reinsurance held is left"),
    ],
)
def test_the_commands_run_the_example(tmp_path, command, keys, words):
    report = tmp_path / "report.xlsx"
    result = CliRunner().invoke(app, [command, EXAMPLE, "-o", str(report), "--json", "--strict"])
    assert result.exit_code == 0, result.output
    assert keys <= set(json.loads(result.stdout)["total"])
    assert any(words in str(cell) for sheet in openpyxl.load_workbook(report) for row in sheet.values for cell in row)


def test_a_model_without_capital_has_a_vnb_equal_to_its_npv(tmp_path):
    total = workbench.run(loaded(tmp_path, varied(TERM, product={"required_capital": None}))).total
    assert [total["vnb"], total["gross_npv"], total["cost_of_capital"]] == near([199.57, 199.57, 0])


@pytest.mark.parametrize(
    ("study", "changes", "place", "words"),
    [
        (workbench.ifrs17, {"policy": {"duration_in_force": 2}}, "Policies", "not issued at the valuation date"),
        (workbench.solvency, {"policy": {"duration_in_force": -1}}, "Policies", "future sale"),
        (workbench.capital, {"product": {"required_capital": None}}, "Products", "No product has a Required capital"),
        (workbench.run, {"reinsurance": [RISK_PREMIUM | {"rate": None}]}, "Reinsurance", "Rate"),
        (workbench.run, {"reinsurance": [ORIGINAL_TERMS | {"share": 50}]}, "Reinsurance", "Share"),
        (workbench.run, {"reinsurance": [ORIGINAL_TERMS | {"type": "stop loss"}]}, "Reinsurance", "stop loss"),
        (workbench.run, {"product": {"required_capital": "-reserve"}}, "Products", "Required capital"),
        (
            workbench.run,
            {"product": {"reserves": "solvency II", "surrender_benefit": "reserve"}},
            "Products",
            "reserve",
        ),
        (
            workbench.run,
            {"product": {"lives": "second death"}, "policy": {"entry_age_2": 30}, "reinsurance": [RISK_PREMIUM]},
            "Reinsurance",
            "two lives",
        ),
    ],
)
def test_what_is_refused_names_its_cell(tmp_path, study, changes, place, words):
    with pytest.raises(workbench.InputError) as error:
        study(loaded(tmp_path, varied(TERM, **changes)))
    assert [problem.cell.sheet for problem in error.value.problems if words in problem.found][:1] == [place]
