"""The report, the memo and the file of policies are replaced together, and what cannot be written is found first."""

import errno
import itertools
import json
import os
import re
import sys
import zipfile
from pathlib import Path

import pytest
from sound_model import SOUND, edited
from typer.testing import CliRunner
from workbooks import save

import workbench
from workbench.cli import app
from workbench.reports import policy_file
from workbench.reports.sheets import listings

pytestmark = pytest.mark.sampled(every=3)

OUTPUTS = ["r.xlsx", "r-by-policy.csv", "r.html"]


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    """Two policies count as a large portfolio here."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(policy_file, "MOST_IN_REPORT", 1)
    monkeypatch.setattr(listings, "LISTED_BESIDE_FILE", 1)
    save("old.xlsx", SOUND)
    save("new.xlsx", edited({"Policies!F2": 21}))
    save("small.xlsx", SOUND | {"Policies": SOUND["Policies"][:2]})


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def run(model, *more):
    return command("run", model, "-o", "out/r.xlsx", *more)


def written():
    return {path.name: path.read_bytes() for path in Path("out").glob("*")}


def forbid_running(monkeypatch):
    monkeypatch.setattr(workbench, "run", lambda *_, **__: pytest.fail("The run started."))


@pytest.mark.sampled(every=5)
@pytest.mark.parametrize("earlier", [True, False], ids=["over earlier files", "the first time"])
@pytest.mark.parametrize("model", ["new.xlsx", "small.xlsx"])
@pytest.mark.parametrize(("failure", "status"), [(OSError(errno.ENOSPC, "Disk full"), 2), (KeyboardInterrupt(), 130)])
def test_a_failure_at_any_step_of_saving_changes_no_file(monkeypatch, earlier, model, failure, status):
    if earlier:
        run("old.xlsx", "--html")
    before, real = written(), {"fsync": os.fsync, "replace": os.replace}
    for step in itertools.count():
        calls = itertools.count()

        def failing(name, calls=calls, step=step):
            def call(*arguments):
                if len(set(arguments)) == len(arguments) and next(calls) == step:  # not a file tried on itself
                    raise failure
                return real[name](*arguments)

            return call

        for name in real:
            monkeypatch.setattr(os, name, failing(name))
        if not (outcome := run(model, "--html")).exit_code:
            break
        assert (outcome.exit_code, written()) == (status, before)
    assert step >= 5
    assert set(written()) == set(OUTPUTS) - ({"r-by-policy.csv"} if model == "small.xlsx" else set())
    assert not written().items() & before.items()


def test_a_faulty_template_changes_no_file():
    run("old.xlsx", "--html")
    before = written()
    Path("memo.j2").write_text("{{ unknown }}")
    assert (run("new.xlsx", "--template", "memo.j2").exit_code, written()) == (2, before)


def test_an_earlier_file_of_policies_is_removed_and_an_earlier_memo_is_mentioned():
    run("old.xlsx", "--html")
    outcome = run("small.xlsx", "--json")
    assert (set(written()), "total" in json.loads(outcome.stdout)) == ({"r.xlsx", "r.html"}, True)
    assert re.search(r"Removed.*r-by-policy.csv\nNot from this run.*r.html", outcome.stderr)
    run("old.xlsx")
    workbench.write_report(workbench.run(workbench.load("small.xlsx")), "out/r.xlsx")
    assert "r-by-policy.csv" not in written()


def test_a_file_of_the_users_own_is_mentioned_and_not_removed():
    Path("out").mkdir()
    Path("out/r-by-policy.csv").write_text("My notes")
    assert re.search("Not from this run.*r-by-policy.csv", run("small.xlsx").stdout)
    assert written()["r-by-policy.csv"] == b"My notes"


@pytest.mark.parametrize("model", ["new.xlsx", "small.xlsx"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_a_locked_file_is_found_before_the_run(monkeypatch, model, name):
    run("old.xlsx", "--html")
    before, real = written(), os.replace

    def replace(source, target):
        if name in (Path(source).name, Path(target).name):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    forbid_running(monkeypatch)
    outcome = run(model, "--html")
    assert (outcome.exit_code, written()) == (2, before)
    assert re.search(f"{name}: .* open in Excel, close it", outcome.stderr)


@pytest.mark.parametrize(
    "target",
    [
        f"{'a' * 300}.xlsx",
        f"out/{'a' * 300}.xlsx",
        f"out/{'a' * 300}/r.xlsx",
        f"{'a' * 245}.xlsx",  # too long only for the file of policies
        "old.xlsx/r.xlsx",
        "old.xlsx/deeper/r.xlsx",
        ".",
        *(["out/a:b.xlsx", "out/a?b.xlsx"] if sys.platform == "win32" else []),
    ],
    ids=lambda target: f"{target[:12]} {len(target)}",
)
def test_an_impossible_path_gets_one_line_before_the_run(monkeypatch, target):
    forbid_running(monkeypatch)
    outcome = command("run", "new.xlsx", "-o", target, "--html")
    assert (outcome.exit_code, len(outcome.stderr.splitlines())) == (2, 2)
    assert sorted(path.name for path in Path().iterdir()) == ["new.xlsx", "old.xlsx", "small.xlsx"]


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() == 0, reason="needs a user whom permissions can stop")
def test_a_folder_that_may_not_be_entered_gets_one_line_before_the_run(monkeypatch):
    forbid_running(monkeypatch)
    Path("closed").mkdir(mode=0)
    outcome = command("run", "new.xlsx", "-o", "closed/r.xlsx")
    Path("closed").rmdir()
    assert (outcome.exit_code, len(outcome.stderr.splitlines())) == (2, 2)


@pytest.mark.parametrize(
    "words",
    [
        ["init"],
        ["init", "--from", "old.xlsx"],
        ["factors", "Standard Ultimate", "--interest", "4%", "-o"],
        ["tables", "import"],
        ["change", "old.xlsx", "new.xlsx", "-o"],
        ["compare", "old.xlsx"],
        ["run"],
    ],
)
def test_no_command_gives_a_traceback_for_an_impossible_path(words):
    assert command(*words, f"{'a' * 300}.xlsx").exit_code == 2


@pytest.mark.parametrize("step", ["workbench.load", "workbench.run", "polars.DataFrame.write_csv", "json.dumps"])
def test_running_out_of_memory_is_said_plainly_and_changes_no_file(monkeypatch, step):
    run("old.xlsx")
    before = written()

    def exhausted(*_, **__):
        once.undo()
        raise MemoryError

    with monkeypatch.context() as once:
        once.setattr(step, exhausted)
        outcome = run("new.xlsx", "--json")
    assert (outcome.exit_code, written()) == (2, before)
    assert json.loads(outcome.stdout)["problems"][0]["found"] == "The computer ran out of memory."


@pytest.mark.skipif(sys.platform != "win32", reason="needs the locks of Windows")
@pytest.mark.parametrize(("sharing", "status"), [(1, 0), (0, 2)], ids=["as with AutoSave", "shared with nobody"])
def test_an_input_that_is_held_open_is_read_if_windows_allows_it(sharing, status):
    import _winapi

    read_write_delete = 0xC0010000
    held = _winapi.CreateFile("old.xlsx", read_write_delete, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)
    outcome = command("check", "old.xlsx")
    _winapi.CloseHandle(held)
    assert (outcome.exit_code, "close it" in outcome.output) == (status, bool(status))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has another way to read it")
@pytest.mark.parametrize("words", [["run"], ["init", "--from"], ["compare", "old.xlsx"], ["tables", "import"]])
def test_a_locked_input_is_to_be_closed(monkeypatch, words):
    def locked(path):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "read_bytes", locked)
    outcome = command(*words, "old.xlsx")
    assert (outcome.exit_code, "open in Excel, close it" in outcome.stderr) == (2, True)


def test_sheets_keep_to_excels_rules():
    """A name has at most 31 UTF-16 units, and no two ranges of ignored errors overlap."""
    long = "\U0001f600" * 20
    save("emoji.xlsx", edited({"Policies!A2": f"a{long}1", "Policies!A3": f"a{long}2"}))
    assert run("emoji.xlsx").exit_code == 0
    with zipfile.ZipFile("out/r.xlsx") as report:
        names = re.findall(r'<sheet name="(Policy [^"]*)"', report.read("xl/workbook.xml").decode())
        sheets = [report.read(part).decode() for part in report.namelist() if re.search(r"sheet\d+\.xml$", part)]
    assert names == [f"Policy a{long[:11]}", f"Policy a{long[:9]} (2)"]
    entries = {tuple(re.findall("<ignoredError .*?>", sheet)) for sheet in sheets}
    assert entries == {('<ignoredError sqref="A1:XFD1048576" numberStoredAsText="1" formula="1"/>',)}
