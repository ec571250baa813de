import json
import subprocess
import sys

import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT, varied
from typer.testing import CliRunner
from workbooks import case, save

from workbench.cli import app


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def test_init_then_check_then_run(tmp_path):
    assert command("init", "my models").exit_code == 0
    assert "No problems: 3 products" in command("check", "my models/example.xlsx").stdout
    result = command("run", "my models/example.xlsx")
    assert result.exit_code == 0
    assert "Profitable" in result.stdout
    assert len(result.stdout.splitlines()) < 20
    assert (tmp_path / "output" / "example-report.xlsx").exists()


def test_init_leaves_edited_files_alone(tmp_path):
    (tmp_path / "example.xlsx").write_text("mine")
    assert "left alone" in command("init").stdout
    assert (tmp_path / "example.xlsx").read_text() == "mine"


def test_json_holds_the_published_fields_and_nothing_else_is_printed(workbook):
    policies = [TERM_ASSURANCE["policy"] | {"count": 3, "detail": "yes"}, TERM_ASSURANCE["policy"] | {"premium": 100}]
    command_line = [
        sys.executable,
        "-m",
        "workbench",
        "run",
        workbook(case(**varied(TERM_ASSURANCE, policy=policies))),
        "--json",
    ]
    document = json.loads(subprocess.run(command_line, capture_output=True, check=True).stdout)
    first, second = document["policies"]
    assert (first["policy"], first["product"], first["premium"], first["payback"]) == ("A1", "P", 1500, 9)
    assert first["npv"] == pytest.approx(74.13, abs=0.005)
    assert first["times"] == list(range(11))
    assert {len(first[name]) for name in ("profit_vector", "profit_signature", "reserves", "fund")} == {11}
    assert first["profit_signature"][2] == pytest.approx(126.99 * 0.99, abs=0.005)
    assert (second["irr"], second["payback"], second["times"]) == (None, None, None)
    total = document["total"]
    assert total["npv"] == pytest.approx(3 * first["npv"] + second["npv"])
    assert total["margin"] == pytest.approx(total["npv"] / (3 * first["pv_premiums"] + second["pv_premiums"]))


def test_a_model_in_a_list_of_files_or_a_folder(tmp_path):
    sheets = case(**UNIT_LINKED_ENDOWMENT)
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "policies.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in sheets.pop("Policies"))
    )
    (tmp_path / "parts" / "~$main.xlsx").write_text("Excel's lock file")
    save(tmp_path / "parts" / "costs.xlsx", {"Expenses": sheets.pop("Expenses")})
    save(tmp_path / "parts" / "main.xlsx", sheets | {"Settings": [["Setting", "Value"], ["Include", "costs.xlsx"]]})
    for inputs in (["parts"], ["parts/main.xlsx", "parts/policies.csv"]):
        assert json.loads(command("run", *inputs, "--json").stdout)["total"]["npv"] == pytest.approx(95.61, abs=0.005)


@pytest.mark.parametrize("name", ["check", "run"])
def test_bad_input_exits_2_with_every_problem_and_no_report(workbook, tmp_path, name):
    path = workbook(case(**varied(UNIT_LINKED_ENDOWMENT, basis={"interest": 6}, policy={"entry_age": "[red]old"})))
    result = command(name, path)
    assert result.exit_code == 2
    assert f"{path}, Bases!B4: Interest is '6'" in result.output
    assert "Policies!C2: Entry age is '[red]old'" in result.output
    assert not (tmp_path / "output").exists()
    assert {problem["cell"] for problem in json.loads(command(name, path, "--json").stdout)["problems"]} == {"B4", "C2"}


def test_a_missing_file_and_bad_usage_exit_2():
    assert "no file 'absent.xlsx'" in command("run", "absent.xlsx").stderr
    assert command("run", "absent.xlsx").exit_code == command("run").exit_code == 2


def test_help_does_not_wait_for_the_numerical_libraries():
    code = "import sys, workbench.cli; print({'numpy', 'pandas', 'openpyxl'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


@pytest.mark.parametrize("words", [[], ["tables"], ["with-profits"], ["tables", "import"]])
def test_the_program_gives_the_whole_help_although_it_builds_only_the_named_command(words):
    program = subprocess.run([sys.executable, "-m", "workbench", *words, "--help"], capture_output=True, text=True)
    in_full = CliRunner().invoke(app, [*words, "--help"], prog_name="workbench", terminal_width=78)
    assert program.stdout.split() == in_full.stdout.split()


def test_a_script_can_run_one_command_after_another():
    script = """
import contextlib, runpy, sys
for words in (["init", "models"], ["check", "models/example.xlsx"]):
    sys.argv = ["workbench", *words]
    with contextlib.suppress(SystemExit):
        runpy.run_module("workbench", run_name="__main__")
"""
    assert "No problems" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
