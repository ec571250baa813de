"""A fault in an option is told at that option, and a fault in a cell at that cell."""

import json
import shlex
from pathlib import Path

import pytest
from cases import TERM_ASSURANCE, UNIT_LINKED_ENDOWMENT
from typer.testing import CliRunner
from workbooks import case, in_memory, save

import workbench
from workbench.cli import app

pytestmark = pytest.mark.sampled(every=3)

FAULTY = [
    "price MODEL --margin 5",
    "price MODEL --npv much",
    "price MODEL --npv 1 --irr 5%",
    "price MODEL --npv 1 --solve-for nothing",
    "price MODEL --npv 1 --ages 30,x",
    "price MODEL --npv 1 --terms 0",
    "price MODEL --npv 1 --terms 2.5",
    "price MODEL --npv 1 --ages 129",
    "price MODEL --chance-of-loss 80%",
    "stress MODEL --product nothing",
    "guarantees MODEL --volatility 15",
    "guarantees MODEL --volatility 15% --paths 1",
    "guarantees MODEL --volatility 15% --seed -1",
    "values MODEL --at x",
    "experience MODEL --order x",
    "with-profits MODEL --payout 95",
    "with-profits MODEL --shareholder-share 100%",
    "run MODEL --by nothing",
    "explain MODEL --line npv --policy nobody",
    "explain MODEL --policy A1 --line nothing",
    "explain MODEL --policy A1 --line premium --year 99",
    "compare MODEL MODEL --relative -1",
    "factors 0.1 --interest 4",
    "factors 0.1 --interest 4% --within-the-year x",
    "factors 0.1 --interest 4% --approximation x",
    "factors 'Standard Ultimate' --interest 4% --mortality-2 x",
    "tables decrements --ages 50 52 --rate death=nothing",
]


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(words, **settings):
    model = save(Path("model.xlsx"), case(**UNIT_LINKED_ENDOWMENT | {"settings": settings}))
    return CliRunner().invoke(app, shlex.split(words.replace("MODEL", str(model))), catch_exceptions=False)


@pytest.mark.parametrize("settings", [{}, {"target_margin": 0.05, "paths": 10}], ids=["no sheet", "overruled"])
@pytest.mark.parametrize("words", FAULTY)
def test_the_last_option_is_named(words, settings):
    answer = command(words, **settings)
    assert answer.exit_code == 2
    assert f"  {words.split()[-2]}: " in answer.stderr
    assert "Settings!" not in answer.stderr


def test_json_names_the_option_and_a_cell_is_still_a_cell():
    (problem,) = json.loads(command("price MODEL --margin 5 --json").stdout)["problems"]
    assert (problem["file"], problem["sheet"], problem["cell"]) == ("--margin", "", "")
    assert "model.xlsx, Settings!B2: 'x' is not" in command("price MODEL --npv 1", solve_for="x").stderr


def test_in_python_the_argument_is_named():
    with pytest.raises(workbench.InputError, match=r"^Argument margin: Target margin is 5\."):
        workbench.price(in_memory(**TERM_ASSURANCE), margin=5)
