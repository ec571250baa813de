"""Choosing the engine, and that no figure depends on the threads, the chunks or the processor."""

import json
import platform
import subprocess
import sys

import numpy as np
import pytest
from both_engines import assert_close, assert_engines_agree, copied
from random_models import random_model
from report_cells import column, stored, values
from typer.testing import CliRunner
from workbooks import built, case, save

import workbench
from workbench.cli import app
from workbench.contracts import contract
from workbench.engine import choice, cohort
from workbench.engine.compiled import runner
from workbench.engine.compiled.llvm import machine, measures

SHEETS = case(**random_model(7, "unit-linked", "monthly", "zeroised", policies=3))


@pytest.fixture
def model():
    return copied(built(SHEETS), 64)


@pytest.fixture
def compilings(monkeypatch):
    """The texts that are compiled from here on."""
    texts, real = [], machine.Function.__init__
    monkeypatch.setattr(machine.Function, "__init__", lambda self, text: (texts.append(text), real(self, text))[1])
    caches = (machine.compiled, measures._function, contract._contract)
    for cache in caches:
        cache.cache_clear()
    yield texts
    for cache in caches:
        cache.cache_clear()


def test_threads_change_nothing(model, monkeypatch):
    monkeypatch.setattr(runner, "LANES_IN_A_BATCH", 32)
    one, several = (workbench.run(model, engine="compiled", workers=workers) for workers in (1, 3))
    assert several.policies.equals(one.policies)
    assert several.emergence().equals(one.emergence())
    assert several.sources.equals(one.sources)


def test_chunks_change_no_policy(model, monkeypatch):
    """In the small chunks, too few policies share a class to fill its blocks, so other code runs."""
    whole = workbench.run(model, engine="compiled")
    monkeypatch.setattr(cohort, "MOST_POLICIES", 7)
    monkeypatch.setattr(cohort, "PARTS_WHEN_COMPILED", 1)
    in_chunks = workbench.run(model, engine="compiled")
    assert in_chunks.policies.equals(whole.policies)
    assert in_chunks.total["npv"] == pytest.approx(whole.total["npv"], rel=1e-13)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names Intel's instructions")
@pytest.mark.parametrize("has_avx2", [True, False])
def test_a_processor_without_avx_512(model, compilings, monkeypatch, has_avx2):
    _, features = machine.processor()
    older = (
        ("haswell", features.replace("+avx512", "-avx512").replace("+avx10", "-avx10")) if has_avx2 else ("x86-64", "")
    )
    monkeypatch.setattr(machine, "processor", lambda: older)
    assert_engines_agree(model.with_product("P", death_benefit="ROUND(1.1 * fund, 2)"))
    assert compilings


def test_it_is_chosen_when_it_pays(model, compilings, monkeypatch):
    workbench.run(model)
    assert not compilings
    monkeypatch.setattr(choice, "WORTH_COMPILING", 1000)
    workbench.run(model, engine="numpy")
    assert not compilings
    workbench.run(model)
    assert compilings


def test_other_numbers_and_tables_reuse_the_code(model, compilings):
    workbench.run(model.with_basis("Profit test", interest=0.03, mortality="AM92 Ultimate"), engine="compiled")
    first = len(compilings)
    workbench.run(model.with_basis("Profit test", interest=0.05, mortality="90% * AM92 Ultimate"), engine="compiled")
    assert len(compilings) == first


def test_the_sensitivities_share_their_code(model, compilings):
    table = workbench.stress(model, sensitivities=True, engine="compiled")["Sensitivities"]
    assert len(compilings) < 8 < 2 * len(table)


def test_without_llvmlite_numpy_runs_it(tmp_path):
    script = (
        "import sys; sys.modules['llvmlite'] = None; from workbench.engine import choice; choice.WORTH_COMPILING = 0\n"
    )
    words = [
        sys.executable,
        "-c",
        script + "from workbench.cli import main; main()",
        "run",
        save(tmp_path / "m.xlsx", SHEETS),
        "--json",
    ]
    ran, refused = (
        subprocess.run([*words, *own], capture_output=True, cwd=tmp_path) for own in ([], ["--engine", "compiled"])
    )
    assert_close(json.loads(ran.stdout)["total"]["npv"], workbench.run(built(SHEETS), engine="compiled").total["npv"])
    assert refused.returncode == 2
    assert "needs llvmlite" in json.loads(refused.stdout)["problems"][0]["found"]


def test_an_unknown_engine_is_refused(model):
    with pytest.raises(ValueError, match="'auto', 'numpy' or 'compiled'"):
        workbench.run(model, engine="fast")


@pytest.mark.slow
def test_a_cluster_runs_compiled_code(model, monkeypatch):
    from distributed import Client, LocalCluster

    expected = workbench.run(model, engine="compiled").policies
    monkeypatch.setattr(cohort, "MOST_POLICIES", 4)
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        assert workbench.run(model, engine="compiled", scheduler=cluster.scheduler_address).policies.equals(expected)
        assert all(client.run(lambda: "workbench.engine.compiled.runner" in sys.modules).values())


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_irrs_can_be_left_out(engine, tmp_path):
    policy = {"entry_age": 40, "term": 2, "premium": 110}
    expenses = [{"when": "initial", "amount": 210}]
    path = save(
        tmp_path / "m.xlsx", case(product={}, basis={"mortality": 0, "interest": 0}, policy=policy, expenses=expenses)
    )
    results = workbench.run(workbench.load(path), irr=False, engine=engine)
    assert np.isnan(results.policies.irr[0])
    assert (results.total["irr"], results.products.irr[0], results.policies.strain[0]) == pytest.approx((0.1, 0.1, 100))
    with pytest.raises(KeyError, match="left out"):
        results.explain("A1", "IRR")
    words = ["run", str(path), "--no-irr", "--engine", engine, "--html", "-o", str(tmp_path / "r.xlsx")]
    assert CliRunner().invoke(app, words).exit_code == 0
    report = stored(tmp_path / "r.xlsx")
    assert values(column(report["By policy"], "IRR")) == ["left out"]
    assert values(column(report["By product"], "IRR")) == pytest.approx([0.1])
