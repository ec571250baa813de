"""The example workbooks are what their source says, and run cleanly."""

import io
import runpy
from pathlib import Path

import openpyxl
import pytest
from baselines import BASELINES, write_reports

import workbench
from workbench.reports.compare.contents import read_report

FOLDER = Path(__file__).parent.parent / "assumptions"


def cells(file):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}


def test_the_workbooks_match_their_source():
    built = dict(runpy.run_path(FOLDER / "build.py")["workbooks"]())
    assert set(built) == {path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("[!~]*.xlsx")}
    for name, content in built.items():
        assert cells(FOLDER / name) == cells(io.BytesIO(content)), "run: python assumptions/build.py"


def test_the_first_example_has_each_type_and_needs_no_extra():
    model = workbench.load(FOLDER / "example.xlsx")
    assert len({product.type for product in model.inputs.products.values()}) == 3
    assert not any("SOA" in table.source for table in model.inputs.tables)
    assert workbench.run(model).warnings == ()


def test_the_split_model_is_the_same_model():
    whole = workbench.run(workbench.load(FOLDER / "example.xlsx")).policies
    for split in ("split", "split/model.xlsx"):
        assert workbench.run(workbench.load(FOLDER / split)).policies.equals(whole)


@pytest.mark.slow
def test_the_reports_match_those_that_release_1_wrote(tmp_path):
    assert {read_report(path).layout for path in BASELINES.glob("*.xlsx")} == {1}
    workbench.assert_reports_match(BASELINES, write_reports(tmp_path))
