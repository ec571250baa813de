"""--strict stops at a warning with status 2, and a failed self-check gives status 3, on every command."""

import json
from pathlib import Path

import pytest
import typer
from failed_check import fail_a_check
from sound_model import SOUND, edited
from typer.testing import CliRunner
from workbooks import save

from workbench.cli import app

EXAMPLES = Path(__file__).parents[2] / "assumptions"
COMMANDS = {
    "check": ["example.xlsx"],
    "run": ["example.xlsx", "--html"],
    "price": ["example.xlsx"],
    "stress": ["example.xlsx"],
    "change": ["example.xlsx"],
    "guarantees": ["example.xlsx", "--paths", "10"],
    "values": ["example.xlsx"],
    "alter": ["pricing.xlsx"],
    "experience": ["experience.xlsx"],
    "with-profits": ["experience.xlsx"],
    "solvency": ["example.xlsx"],
    "ifrs17": ["capital.xlsx"],
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def on_example(name, *more, warned=False):
    file, *options = COMMANDS[name]
    Path("model").mkdir(exist_ok=True)
    Path("model", file).write_bytes((EXAMPLES / file).read_bytes())
    if warned:
        Path("model", "Lapses.csv").write_text("Year,Rate\n1,0.1\n")  # not the name of a sheet, so it is not read
    return command(name, *["model"] * (2 if name == "change" else 1), *options, *more)


def test_every_command_that_gives_json_is_tried_here():
    commands = typer.main.get_command(app).commands
    assert {name for name, one in commands.items() if any("--json" in p.opts for p in one.params)} == set(COMMANDS)


@pytest.mark.sampled(every=3)
@pytest.mark.parametrize("name", COMMANDS)
def test_strict_stops_at_a_warning_and_writes_nothing(name):
    outcome = on_example(name, "--strict", "--json", warned=True)
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, set(document), Path("output").exists()) == (2, {"problems", "warnings"}, False)
    assert "--strict" in document["problems"][0]["found"]
    assert [Path(warning["file"]).name for warning in document["warnings"]] == ["Lapses.csv"]


@pytest.mark.parametrize("name", ["check", "run"])
def test_strict_matters_only_if_there_is_a_warning(name):
    assert on_example(name, "--strict").exit_code == on_example(name, warned=True).exit_code == 0
    outcome = on_example(name, "--strict")
    assert (outcome.exit_code, "Lapses.csv" in outcome.output) == (2, True)


def test_an_option_that_changes_the_model_loses_no_warning():
    assert "Lapses.csv" in on_example("run", "--by", "Term", "--product", "Term assurance", warned=True).stdout


def test_strict_sees_a_warning_of_the_old_model_of_a_change():
    on_example("check", warned=True)
    assert command("change", "model", EXAMPLES / "example.xlsx", "--strict").exit_code == 2
    assert "Lapses.csv" in command("change", "model", EXAMPLES / "example.xlsx").stdout


def test_strict_sees_a_warning_about_the_files_of_factors():
    save(Path("own.xlsx"), {"Mortality": [["Age", "Own"], ["0-119", 0.01], [120, 1]]})
    words = ["factors", "Own", "--interest", "4%", "--strict", "own.xlsx"]
    Path("Lapses.csv").write_text("Year,Rate\n1,0.1\n")
    assert (command(*words, "Lapses.csv").exit_code, Path("output").exists()) == (2, False)
    assert command(*words).exit_code == 0


@pytest.mark.sampled(every=4)
@pytest.mark.parametrize("name", COMMANDS)
def test_a_failed_self_check_gives_3_and_is_named(name, monkeypatch):
    fail_a_check(monkeypatch)
    outcome = on_example(name, "--json")
    assert (outcome.exit_code, "The self-check 'Planted' failed." in outcome.stderr) == (3, True)
    assert {"name": "Planted", "passed": False} in json.loads(outcome.stdout)["checks"]
    assert Path("output").exists() == (name != "check")  # the report shows how far out it was


@pytest.mark.parametrize("name", ["check", "run"])
def test_a_failed_self_check_without_json(name, monkeypatch):
    fail_a_check(monkeypatch)
    outcome = on_example(name)
    assert (outcome.exit_code, "Planted" in outcome.stderr, "No problems" in outcome.output) == (3, True, False)


def test_a_failed_self_check_of_the_old_model_of_a_change(workbook, monkeypatch):
    fail_a_check(monkeypatch, when=lambda results: results.policies.premium[0] == 21)
    outcome = command("change", workbook(edited({"Policies!F2": 21})), workbook(SOUND))
    assert (outcome.exit_code, "'Planted (old model)' failed" in outcome.stderr) == (3, True)
