"""The docs stay true."""

import re
import runpy
import shlex
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

import workbench
from workbench.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_workbook_reference_matches_the_declarations():
    script = runpy.run_path(ROOT / "docs" / "build.py")
    for path in script["PAGES"]:
        assert script["filled"](path) == path.read_text(encoding="utf-8"), "run: python docs/build.py"


STEPS = re.compile(r"```(sh|python|text)\n(.*?)```|Set `(\w+)!(\w+)` to `(.*?)`", re.S)


def run_command(line):
    outcome = CliRunner().invoke(app, shlex.split(line)[1:])
    assert outcome.exit_code in {"compare": (1,), "check": (0, 2)}.get(line.split()[1], (0,)), outcome.output
    return outcome.output


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search(r"^(import )?workbench", page.read_text("utf-8"), re.M)],
    ids=lambda page: page.name,
)
def test_a_page_can_be_followed(page, tmp_path, monkeypatch):
    """Its commands and code are run, its edits made, and the output that it quotes looked for."""
    shutil.copytree(ROOT / "assumptions", tmp_path / "assumptions")
    monkeypatch.chdir(tmp_path)
    names, printed = {}, ""
    for language, code, sheet, cell, value in STEPS.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            printed = "".join(run_command(line) for line in code.splitlines() if line.startswith("workbench"))
        elif language == "python":
            exec(code, names)
        elif language == "text":
            assert code.strip() in printed
        else:
            book = openpyxl.load_workbook("models/example.xlsx")
            book[sheet][cell] = value
            book.save("models/example.xlsx")
    for test in (function for name, function in names.items() if name.startswith("test_")):
        test(tmp_path)
    assert printed or names
    for report in tmp_path.glob("output/*.xlsx") if page.name in ("studies.md", "experience.md") else ():
        assert any(name.startswith("xl/charts/") for name in zipfile.ZipFile(report).namelist())


def test_the_public_names_are_those_listed():
    listed = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("Names in `workbench`")[1]
    assert set(re.findall(r"`(\w+)`", listed)) == set(workbench.__all__)
    assert all(getattr(workbench, name) for name in workbench.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
