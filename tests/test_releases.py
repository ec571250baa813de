"""The two promises of docs/compatibility.md. Nothing in release_1 is ever renewed."""

import shutil
from pathlib import Path

import interface

import workbench

RELEASE = Path(__file__).parent / "release_1"


def test_all_that_release_1_offered_is_still_there():
    promised = (RELEASE / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(promised) - set(interface.lines())) == []


def test_its_workbook_still_gives_its_report(tmp_path):
    results = workbench.run(workbench.load(shutil.copy(RELEASE / "model.xlsx", tmp_path)))
    workbench.assert_reports_match(RELEASE / "report.xlsx", workbench.write_report(results, tmp_path / "report.xlsx"))
