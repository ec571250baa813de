"""The docs stay true."""

import re
import runpy
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from workbench.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_workbook_reference_matches_the_declarations():
    script = runpy.run_path(ROOT / "docs" / "build.py")
    page = script["PAGE"].read_text(encoding="utf-8")
    assert script["filled"](page) == page, "run: python docs/build.py"


def test_the_python_in_the_docs_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assumptions", tmp_path / "assumptions")
    monkeypatch.chdir(tmp_path)
    names = {}
    for page in ("studies.md", "states.md", "experience.md", "commands.md"):
        for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S):
            exec(code, names)
    assert (tmp_path / "output" / "from-python.xlsx").exists()
    assert names["workbench"].run(names["changed"]).total["count"] == 60


@pytest.mark.parametrize(
    "line", re.findall(r"^workbench (.*)", (ROOT / "docs" / "studies.md").read_text("utf-8"), re.M)
)
def test_each_study_runs_as_the_docs_show(line, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = CliRunner().invoke(app, [*shlex.split(line), "-o", str(tmp_path / "study.xlsx")])
    assert outcome.exit_code == 0, outcome.output
    assert any(name.startswith("xl/charts/") for name in zipfile.ZipFile(tmp_path / "study.xlsx").namelist())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
