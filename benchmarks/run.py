"""Times us beside our peers, in one run: pip install -e ".[benchmark]" && python benchmarks/run.py"""

import contextlib
import cProfile
import os
import platform
import pstats
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import basic_term
import modelx
import portfolios
import psutil
from lean_heavylight import BasicTerm

import workbench

EXAMPLE = Path(__file__).parent.parent / "assumptions" / "example.xlsx"


def fastest(job, times=5):
    """The least time that a job takes, and its answer."""
    runs = []
    for _ in range(times):
        start = time.perf_counter()
        answer = job()
        runs.append(time.perf_counter() - start)
    return min(runs), answer


def command(*words):
    """The time that a command takes, and the most memory in MB that it and its workers hold at once."""
    start, sampled, peak = time.perf_counter(), 0, 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "workbench", *map(str, words)], **quiet)
    while process.poll() is None:
        time.sleep(0.01)
        if time.perf_counter() > sampled + 0.2:
            sampled = time.perf_counter()
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
    assert process.returncode == 0, words
    return time.perf_counter() - start, peak / 1e6


def against_peers(folder, copies):
    points, mortality, spot = basic_term.data(copies)
    basic_term.policies(points).to_csv(folder / "Policies.csv", index=False)
    model = workbench.load(basic_term.write_assumptions(folder / "term.xlsx", mortality, spot), folder / "Policies.csv")
    theirs = modelx.read_model(basic_term.FOLDER)
    theirs.Projection.model_point_table = points

    def lifelib():
        theirs.clear_all()
        return theirs.Projection.pv_net_cf().sum()

    jobs = {
        "workbench.run": lambda: workbench.run(model).total["npv"],
        "workbench.run, one process": lambda: workbench.run(model, workers=1).total["npv"],
        "lifelib": lifelib,
        "lean heavylight": lambda: BasicTerm(points, mortality, spot).net_cash_flow(),
    }
    ours = None
    for name, job in jobs.items():
        seconds, total = fastest(job)
        assert abs(total / copies - basic_term.NET_CASH_FLOW) < 0.005, (name, total)
        ours = ours or seconds
        print(f"BasicTerm_M, {len(points):,} policies: {name} {seconds:.3f} s, {seconds / ours:.2f} x our time")
    theirs.close()
    return model


def profile(model):
    with cProfile.Profile() as profiler:
        workbench.run(model, workers=1)
    spent = pstats.Stats(profiler).get_stats_profile().func_profiles
    parts = ("equivalence_premiums", "totals_of", "internal_rates")
    print("  of which", ", ".join(f"{name} {spent[name].cumtime / spent['project'].cumtime:.0%}" for name in parts))


def guarantees(folder):
    model = workbench.load(portfolios.write(folder / "one", 1, "csv"))
    policy = model.sheet("Policies").assign(Term=20)
    model = model.with_sheet("Policies", policy)
    seconds, _ = fastest(lambda: workbench.guarantees(model, volatility=0.15, paths=10_000))
    print(f"10,000 paths of a 20-year monthly policy: {seconds:.2f} s")


def main():
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        report = ("-o", folder / "report.xlsx")
        print(f"workbench --help: {min(command('--help')[0] for _ in range(5)):.2f} s")
        print(
            f"The first example, to a saved report: {min(command('run', EXAMPLE, *report)[0] for _ in range(5)):.2f} s"
        )
        for count, suffix in ((100_000, "xlsx"), (100_000, "csv"), (1_000_000, "csv")):
            seconds, memory = command("run", portfolios.write(folder / f"{count}{suffix}", count, suffix), *report)
            print(f"{count:,} unit-linked policies, {suffix} to report: {seconds:.1f} s, {memory:,.0f} MB")
        guarantees(folder)
        for copies in (1, 10):
            profile(against_peers(folder, copies))


if __name__ == "__main__":
    main()
