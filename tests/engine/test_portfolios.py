"""Large portfolios, totals by any column, and sharing out the work."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from cases import UNIT_LINKED_WITH_SURRENDERS, varied
from report_cells import column, stored, texts, values
from typer.testing import CliRunner
from workbooks import case

import workbench
from workbench.cli import app
from workbench.engine import cohort, workers
from workbench.inputs.formats import delimited
from workbench.reports import policy_file
from workbench.reports.sheets import listings


def book(size):
    rng = np.random.default_rng(0)
    columns = {
        "Entry age": rng.integers(30, 60, size),
        "Term": rng.integers(2, 9, size),
        "Premium": rng.integers(5, 40, size) * 100,
    }
    names = {
        "Policy": [f"{n:04}" for n in range(size)],
        "Product": "P",
        "Sex": rng.choice(["M", "F"], size),
        "Count": 2,
    }
    return pd.DataFrame(names | columns | {"Sum assured": 20_000})


@pytest.fixture
def assumptions(workbook):
    sheets = case(**varied(UNIT_LINKED_WITH_SURRENDERS, product={"reserves": "zeroised"}))
    del sheets["Policies"]
    return workbook(sheets)


@pytest.fixture
def model(assumptions, tmp_path):
    book(300).to_csv(tmp_path / "Policies.csv", index=False)
    return workbench.load(assumptions, tmp_path / "Policies.csv")


def test_csv_parquet_and_a_data_frame_agree(model, assumptions, tmp_path, monkeypatch):
    expected = workbench.run(model).policies
    book(300).to_parquet(tmp_path / "extract 2026.parquet")
    assert workbench.run(workbench.load(assumptions, tmp_path / "extract 2026.parquet")).policies.equals(expected)
    assert workbench.run(model.with_sheet("Policies", book(300))).policies.equals(expected)
    monkeypatch.setattr(delimited, "LONG_FILE", 0)
    assert workbench.run(workbench.load(assumptions, tmp_path / "Policies.csv")).policies.equals(expected)
    with (tmp_path / "Policies.csv").open("a") as file:
        file.write("Z,P,M,1,40,5,1,500,20000\n")
    with pytest.raises(workbench.InputError, match="I302: This row has 9 values"):
        workbench.load(assumptions, tmp_path / "Policies.csv")


def test_totals_by_any_column_and_by_year(model):
    results = workbench.run(model.with_settings(step="monthly"))
    frame = book(300).assign(npv=2 * results.policies.npv)
    cells = results.by("sex", "Entry age by 10")
    assert cells.npv["F", "40 to 49"] == pytest.approx(frame.query("Sex == 'F' and 40 <= `Entry age` < 50").npv.sum())
    assert cells.loss_making.sum() == 2 * (frame.npv < 0).sum() > 0
    years = results.by_year()
    assert years.profit_signature[1] == pytest.approx(results.emergence().profit_signature[12:24].sum())
    assert years.partial_npv.iloc[-1] == pytest.approx(frame.npv.sum())
    with pytest.raises(workbench.InputError, match="Did you mean 'Sex'"):
        model.with_settings(group_by="Sx")


def test_a_large_report_has_its_groups_and_a_file_of_policies(model, assumptions, tmp_path, monkeypatch):
    monkeypatch.setattr(policy_file, "MOST_IN_REPORT", 100)
    monkeypatch.setattr(listings, "LISTED_BESIDE_FILE", 10)
    book(300).replace({"0001": "=1+1", "0002": 'a, "nan"'}).to_csv(tmp_path / "Policies.csv", index=False)
    words = [
        "run",
        assumptions,
        tmp_path / "Policies.csv",
        "-o",
        tmp_path / "r.xlsx",
        "--by",
        "Sex",
        "--by",
        "Term",
        "--json",
    ]
    document = json.loads(CliRunner().invoke(app, list(map(str, words))).stdout)
    report, rows = (
        stored(tmp_path / "r.xlsx"),
        list(csv.DictReader((tmp_path / "r-by-policy.csv").open(encoding="utf-8-sig"))),
    )
    assert [float(row["npv"]) for row in rows] == pytest.approx(
        [policy["npv"] for policy in document["policies"]], rel=1e-11
    )
    assert [row["policy"] for row in rows[:3]] == ["0000", "'=1+1", 'a, "nan"']
    assert len(values(column(report["By policy"], "NPV"))) == 10
    assert "r-by-policy.csv" in texts(report["By policy"])[1]
    assert values(column(report["Totals by Sex"], "NPV")) == pytest.approx(
        [group["npv"] for group in document["groups"]["Sex"]]
    )
    assert report["Margin by cell"]["B5"].value == pytest.approx(
        workbench.run(model).by("Sex", "Term").margin["F", "2"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("worth_sharing", [1e9, 1], ids=["shared workers", "workers of its own"])
def test_workers_do_not_change_the_results(model, monkeypatch, worth_sharing):
    expected, told = workbench.run(model), []
    monkeypatch.setattr("workbench.engine.workers.WORTH_SHARING", worth_sharing)
    monkeypatch.setattr(cohort, "MOST_POLICIES", 40)
    shared = workbench.run(model, workers=2, progress=lambda done, chunks: told.append((done, chunks)))
    assert shared.policies.equals(expected.policies)
    assert shared.total["npv"] == pytest.approx(expected.total["npv"], rel=1e-13)
    assert told == [(done, 8) for done in range(1, 9)]
    with pytest.raises(workbench.InputError, match=r"policy 0299 \(Policies!E301\).*Age 121"):
        old = book(300).assign(**{"Entry age": [40] * 299 + [120]})
        workbench.run(model.with_sheet("Policies", old).with_product("P", death_benefit="fund"), workers=2)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_run_cleanly(assumptions, tmp_path):
    book(300).to_csv(tmp_path / "Policies.csv", index=False)
    script = (
        "import os, signal; from workbench.engine import cohort, workers; from workbench.cli import main\n"
        "cohort.MOST_POLICIES = 10; real = workers.Workers.run\n"
        "def run(self, chunks, **options):\n"
        "    for result in real(self, chunks, **options): os.killpg(0, signal.SIGINT); yield result\n"
        "workers.Workers.run = run; main()"
    )
    words = ["run", assumptions, tmp_path / "Policies.csv", "-o", tmp_path / "r.xlsx", "--workers", "2"]
    result = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, start_new_session=True, timeout=120
    )
    assert (result.returncode, result.stderr.splitlines()[-1]) == (130, "Stopped. Any earlier report is unchanged.")
    assert not (tmp_path / "r.xlsx").exists()


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_even_if_a_worker_is_ended(model, monkeypatch):
    from distributed import Client, LocalCluster

    expected = workbench.run(model).policies
    monkeypatch.setattr(cohort, "MOST_POLICIES", 10)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        assert workbench.run(model, scheduler=cluster.scheduler_address).policies.equals(expected)
        victims = list(client.run(os.getpid).values())[:1]

        def end_a_worker(done, chunks):
            if done == 3:
                os.kill(victims.pop(), signal.SIGTERM)

        assert workbench.run(model, scheduler=cluster.scheduler_address, progress=end_a_worker).policies.equals(
            expected
        )
        assert not victims


def test_no_scheduler_answers(model, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_TO_ANSWER", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listened on
        with pytest.raises(workbench.InputError, match="No Dask scheduler answers"):
            workbench.run(model, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_the_parts_of_the_npv_add_up_over_policies_with_their_own_discount_rates():
    def parts(*rates):
        return workbench.run(
            workbench.build(
                products={"P": {"Type": "conventional", "Death benefit": 1000}},
                bases={"B": {"Mortality": 0.01, "Interest": 0.03, "Risk discount rate": "hurdle"}},
                policies=[
                    {"Policy": f"A{rate}", "Product": "P", "Entry age": 40, "Term": 2, "Premium": 20}
                    | {"Count": 3, "Hurdle": rate}
                    for rate in rates
                ],
            )
        ).sources["P"]

    together = parts(0.05, 0.1)
    assert together["premiums"] == pytest.approx(3 * 20 * (2 + 0.99 / 1.05 + 0.99 / 1.1))
    assert together.to_numpy() == pytest.approx((parts(0.05) + parts(0.1)).to_numpy())
