"""Times us beside our peers and beside release 1.0.0, in one run. It needs the checkout, with its git history.

pip install -e ".[benchmark]" && python benchmarks/run.py
"""

import contextlib
import io
import json
import math
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from pathlib import Path

import basic_term
import basic_term_in_force
import capital
import modelx
import portfolios
import psutil
import savings
from lean_heavylight import BasicTerm

import workbench

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "8441006"


def in_turn(jobs, times):
    """The jobs take turns, so that a slow spell of the machine falls on them all. Gives the quickest run of each."""
    rounds = [[job() for job in jobs] for _ in range(times)]
    return [min(runs) for runs in zip(*rounds, strict=True)]


def timed(job):
    start = time.perf_counter()
    answer = job()
    return time.perf_counter() - start, answer


def process(source, *words):
    """The time that Python takes, what it prints, and the most memory in MB that it and its workers hold at once."""
    # Both versions are timed as they are once installed, with their bytecode at hand.
    own = {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": "bytecode"}
    start, sampled, peak = time.perf_counter(), 0, 0
    with tempfile.TemporaryFile() as printed:
        python = [sys.executable, *map(str, words)]
        running = psutil.Popen(python, stdout=printed, stderr=subprocess.DEVNULL, env=os.environ | own)
        while running.poll() is None:
            time.sleep(0.002 if time.perf_counter() < start + 3 else 0.02)
            if time.perf_counter() > sampled + 0.1:
                sampled = time.perf_counter()
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in (running, *running.children(recursive=True))))
        seconds = time.perf_counter() - start
        assert running.returncode == 0, words
        printed.seek(0)
        return seconds, printed.read().decode(), peak / 1e6


def command(source, *words):
    return process(source, "-m", "workbench", *words)


def report(source, model):
    seconds, _, memory = command(source, "run", model, "-o", "report.xlsx")
    return seconds, memory


def study(source, *words):
    seconds, answer = map(float, process(source, ROOT / "benchmarks" / "studies.py", *words)[1].split())
    return seconds, answer


def against_peers(copies):
    points, mortality, spot = basic_term.data(copies)
    basic_term.policies(points).to_csv("Policies.csv", index=False)
    model = workbench.load(basic_term.write_assumptions(Path("term.xlsx"), mortality, spot), "Policies.csv")
    theirs = modelx.read_model(basic_term.FOLDER)
    theirs.Projection.model_point_table = points

    def lifelib():
        theirs.clear_all()
        return theirs.Projection.pv_net_cf().sum()

    jobs = {
        "workbench.run": lambda: workbench.run(model).total["npv"],
        "  with irr=False, on one core": lambda: workbench.run(model, irr=False, workers=1).total["npv"],
        "  with numpy": lambda: workbench.run(model, engine="numpy").total["npv"],
        "lifelib": lifelib,
        "lean heavylight": lambda: BasicTerm(points, mortality, spot).net_cash_flow(),
    }
    print(f"BasicTerm_M, {len(points):,} policies. Our first run takes {timed(jobs['workbench.run'])[0]:.3f} s.")
    # Each has its turns in a row: heavylight is quickest once it has the memory of its own last run.
    runs = {name: in_turn([partial(timed, job)], 7)[0] for name, job in jobs.items()}
    for name, (seconds, total) in runs.items():
        assert abs(total / copies - basic_term.NET_CASH_FLOW) < 0.005, (name, total)
        print(f"  {name}: {seconds:.3f} s, {runs['lean heavylight'][0] / seconds:.2f} x the speed of heavylight")
    theirs.close()
    if copies > 1:
        capital.against_plain("The same, with more asked of it.", model)


def in_force_against_lifelib():
    path = basic_term_in_force.write_assumptions(Path("in-force.xlsx"))
    model = workbench.load(path, basic_term_in_force.MODEL_POINTS)
    theirs = modelx.read_model(basic_term_in_force.FOLDER)

    def lifelib():
        theirs.clear_all()
        return theirs.Projection.pv_net_cf().sum()

    print("BasicTerm_ME, 10,000 model points in force and to be sold.")
    for name, job in {"workbench.run": lambda: workbench.run(model).total["npv"], "lifelib": lifelib}.items():
        seconds, total = in_turn([partial(timed, job)], 7)[0]
        assert abs(total - basic_term_in_force.NET_CASH_FLOW) < 0.005, (name, total)
        print(f"  {name}: {seconds:.3f} s")
    theirs.close()


def extract_against_clean(clean):
    extract = portfolios.write_extract(Path("extract"), 10**6)
    (ours, memory), (plain, _) = in_turn([partial(report, ROOT, model) for model in (extract, clean)], 2)
    print(f"A million with dates and a mapping: {ours:.2f} s, {ours / plain:.2f} x a clean million; {memory:,.0f} MB")


def against_release(name, job, *words, times=1):
    (ours, *our_rest), (theirs, *their_rest) = in_turn(
        [partial(job, source, *words) for source in (ROOT, "release")], times
    )
    if job is study:
        assert math.isclose(our_rest[0], their_rest[0], rel_tol=1e-9), (name, our_rest, their_rest)
    memory = f"; {our_rest[0]:,.0f} MB against {their_rest[0]:,.0f} MB" if job is report else ""
    print(f"{name}: {ours:.2f} s against {theirs:.2f} s for 1.0.0, {theirs / ours:.2f} x its speed{memory}")


def scaling(name, job, few, many):
    (short, _), (long, _) = in_turn([partial(job, ROOT, *words) for words in (few, many)], 2)
    print(f"Ten times the {name}: {long:.2f} s against {short:.2f} s, {long / short:.1f} x the time")


def main():
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for copies in (1, 10):
        against_peers(copies)
    in_force_against_lifelib()
    savings.main()

    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as release:
        release.extractall("release", filter="data")
    models = {count: portfolios.write(Path(f"{count}"), count, "csv") for count in (1, 10**3, 10**4, 10**5, 10**6)}
    totals = [json.loads(command(source, "run", models[10**5], "--json")[1])["total"] for source in (ROOT, "release")]
    assert math.isclose(totals[0]["npv"], totals[1]["npv"], rel_tol=1e-9), totals

    against_release("workbench --help", command, "--help", times=20)
    against_release("The first example", report, ROOT / "assumptions" / "example.xlsx", times=15)
    against_release("100,000 policies, xlsx to report", report, portfolios.write(Path("xlsx"), 10**5, "xlsx"))
    against_release("A million policies, CSV to report", report, models[10**6], times=3)
    extract_against_clean(models[10**6])
    against_release("Sensitivities on one policy", study, "sensitivities", models[1], times=3)
    against_release("Sensitivities on 10,000 policies", study, "sensitivities", models[10**4])
    against_release("Guarantees on 1,000 policies and 1,000 paths", study, "guarantees", models[10**3], 1000)

    capital.against_plain("100,000 unit-linked policies.", workbench.load(models[10**5]))
    scaling("policies", report, [models[10**5]], [models[10**6]])
    scaling("paths", study, *(("guarantees", models[10**3], paths) for paths in (1000, 10_000)))
    scaling("scenarios", study, *(("scenarios", portfolios.with_scenarios(Path(f"s{n}"), 10**4, n)) for n in (10, 100)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
