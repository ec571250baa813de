"""A report and a model are never taken for each other."""

import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT
from typer.testing import CliRunner
from workbooks import case, in_memory

import workbench
from workbench.cli import app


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
