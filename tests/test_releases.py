"""The two promises of docs/compatibility.md. Nothing in a release's folder is ever renewed."""

import shutil
from pathlib import Path

import interface
import pytest

import workbench

pytestmark = pytest.mark.parametrize(
    "release", [Path(__file__).parent / name for name in ("release_1", "release_1_1")], ids=lambda path: path.name
)


def test_all_that_it_offered_is_still_there(release):
    promised = (release / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(promised) - set(interface.lines())) == []


def test_its_workbook_still_gives_its_report(release, tmp_path):
    results = workbench.run(workbench.load(shutil.copy(release / "model.xlsx", tmp_path)))
    workbench.assert_reports_match(release / "report.xlsx", workbench.write_report(results, tmp_path / "report.xlsx"))
