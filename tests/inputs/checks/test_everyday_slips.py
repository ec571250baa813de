"""Slips that leave a model that runs, and what is said of them."""

import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT, varied
from pytest import approx
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app

EXAMPLE = "assumptions/example.xlsx"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"product": {"death_benefit": 1.01}}, "does not use fund"),
        ({"product": {"death_benefit": "101 * fund"}}, "many times the fund"),
        ({"charges": [{"management_charge": 0.75}]}, "If you mean 0.75%"),
        ({"charges": []}, "has no charges"),
        ({"charges": [{"policy_fee": 5000}]}, "is used up by year 3"),
    ],
)
def test_a_slip_in_a_fund_is_warned_of(changes, said):
    assert [w for w in workbench.run(in_memory(**varied(UNIT_LINKED_ENDOWMENT, **changes))).warnings if said in str(w)]
    assert workbench.run(in_memory(**UNIT_LINKED_ENDOWMENT)).warnings == ()


def test_a_premium_far_from_the_one_typed_is_warned_of():
    (warning,) = workbench.price(in_memory(**UNIT_LINKED_ENDOWMENT), npv=50_000).results.warnings
    assert "times its premium" in warning.found


def test_a_report_never_replaces_another_model(workbook):
    mine, other = workbook(case(**UNIT_LINKED_ENDOWMENT)), workbook(case(**TERM_ASSURANCE))
    before = other.read_bytes()
    outcome = CliRunner().invoke(app, ["run", str(mine), "-o", str(other)])
    assert (outcome.exit_code, "may be a model" in outcome.output, other.read_bytes()) == (2, True, before)


def test_a_report_is_not_taken_for_a_model_and_can_be_written_again(tmp_path):
    study = workbench.experience(in_memory(**TERM_ASSURANCE, experience=[{"policy": "A1", "year": 1}]))
    for _ in range(2):
        report = workbench.write_report(study, tmp_path / "report.xlsx")
    with pytest.raises(workbench.InputError, match="This is a report"):
        workbench.load(report)


def test_a_model_kept_to_one_product(request):
    model = workbench.load(request.config.rootpath / EXAMPLE)
    by_product = workbench.run(model.with_settings(step="monthly")).products.set_index("product").npv
    kept = model.only("with-profits savings").with_settings(step="monthly")
    assert workbench.run(kept).total["npv"] == approx(by_product["With-profits savings"])
    with pytest.raises(workbench.InputError, match="Did you mean 'Term assurance'"):
        model.only("Term asurance")
