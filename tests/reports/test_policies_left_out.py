"""A sheet that leaves a policy out says so, and so do the command and its JSON."""

import json

import openpyxl
import pytest
from typer.testing import CliRunner
from workbooks import by_column, case

from workbench.cli import app

pytestmark = pytest.mark.sampled(every=3)

POLICY = {"entry_age": 40, "term": 3, "sum_assured": 1000, "premium": 400}
WIDOWED = {"product": "Joint", "entry_age_2": 40, "duration_in_force": 1, "current_state": "life 1 alone"}
SHEETS = case(
    product={},
    basis={"mortality": 0.01, "interest": 0.04},
    policy=[
        POLICY | {"policy": "Shown", "detail": "yes"},
        POLICY | {"policy": "Brief"},
        POLICY | {"policy": "Widow", "detail": "yes"} | WIDOWED,
    ],
    bonuses=[{"product": "P", "bonus_rate": 0.02}],
    experience=[{"policy": "Shown", "year": 1, "deaths": 0}],
) | {
    "Products": by_column(
        "Parameter",
        {
            "P": {"Type": "conventional", "Maturity benefit": "sum_assured + bonuses"},
            "Joint": {"Type": "conventional", "Lives": "second death", "Death benefit": "sum_assured"},
        },
    )
}


@pytest.mark.parametrize(
    ("words", "sheet", "said"),
    [
        ("values", "Values of Shown", "yes under Detail, so these have none: 1 of 3 policies (Brief)."),
        ("experience", "Surplus by policy", "no experience: 2 of 3 policies (Brief, Widow)."),
        ("experience", "Mortality profit", "no longer in their first state: 1 of 3 policies (Widow)."),
        ("experience", "Asset share of Shown", "so these have none: 1 of 3 policies (Brief)."),
        ("with-profits", "With-profits", "not with-profits: 1 of 3 policies (Widow)."),
        ("with-profits", "Payouts of Shown", "so these have none: 1 of 3 policies (Brief)."),
        ("run --product Joint", "Summary", "includes only Joint. It leaves out every policy of the other products."),
        ("stress --product Joint", "By policy", "includes only Joint"),
    ],
)
def test_it_is_said(workbook, tmp_path, words, sheet, said):
    command = [*words.split(), str(workbook(SHEETS)), "-o", str(report := tmp_path / "report.xlsx")]
    assert said in CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert said in " ".join(json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["left_out"])
    assert said in " ".join(str(row[0].value) for row in openpyxl.load_workbook(report)[sheet].iter_rows(max_row=5))


def test_nothing_is_said_if_none_is_left_out(workbook, tmp_path):
    model = workbook(case(product={}, basis={"mortality": 0.01, "interest": 0}, policy=POLICY))
    answer = CliRunner().invoke(app, ["values", str(model), "--json", "-o", str(tmp_path / "report.xlsx")])
    assert json.loads(answer.stdout)["left_out"] == []
