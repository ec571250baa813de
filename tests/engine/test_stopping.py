"""A run that is stopped, or that loses its workers, says so and leaves nothing behind."""

import contextlib
import signal
import subprocess
import sys

import psutil
import pytest
from sound_model import SOUND

import workbench
from workbench.engine import workers

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
# The command, which waits for a signal at the first call of one function.
PAUSING = """
import contextlib, os, time
from workbench.cli import main, terminal
def pause(*_):
    print("paused", flush=True)
    time.sleep(120)
{}
main()
"""
MID_RUN, MID_SAVE = "terminal.progress_bar = lambda: contextlib.nullcontext(pause)", "os.fsync = pause"


def stopped(model, folder, place, name):
    """Gives the exit status, and what was said. Standard error is closed only once every worker has ended."""
    words = [sys.executable, "-c", PAUSING.format(place), "run", model, "-o", folder / "r.xlsx", "--workers", "2"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert run.stdout.readline() == "paused\n"
        children = psutil.Process(run.pid).children()
        run.send_signal(getattr(signal, name))
        try:
            said = run.communicate(timeout=60)[1]
        except subprocess.TimeoutExpired:
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
            raise
    return run.returncode, said


@posix_only
@pytest.mark.parametrize(("place", "name"), [(MID_RUN, "SIGTERM"), (MID_SAVE, "SIGTERM")], ids=["running", "saving"])
def test_sigterm_is_like_ctrl_c(workbook, tmp_path, place, name):
    status, said = stopped(workbook(SOUND), tmp_path / "out", place, name)
    assert (status, said.splitlines()[-1]) == (130, "Stopped. Any earlier report is unchanged.")
    assert list(tmp_path.glob("out/*")) == []


@posix_only
def test_workers_do_not_outlive_a_run_that_is_killed(workbook, tmp_path):
    busy = f"{MID_RUN}\nimport loky; real = loky.get_reusable_executor\n"
    busy += "loky.get_reusable_executor = lambda *a, **k: real(*a, **k | {'timeout': 600})"
    assert stopped(workbook(SOUND), tmp_path, busy, "SIGKILL")[0] == -signal.SIGKILL


@posix_only
def test_losing_the_last_worker_of_a_cluster(workbook, monkeypatch):
    from distributed import LocalCluster

    products = {f"Term {n}": {"Type": "conventional", "Death benefit": "sum_assured"} for n in range(8)}
    policies = [{"Policy": name, "Product": name, "Entry age": 40, "Term": 2, "Sum assured": 1000} for name in products]
    bases = {"Best": {"Mortality": 0.01, "Interest": 0.05, "Risk discount rate": 0.05}}
    model = workbench.build(products=products, bases=bases, policies=policies)
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, processes=False, protocol="tcp://") as cluster:

        def end_the_worker(done, chunks):
            if done == 1:
                monkeypatch.setattr(workers, "SECONDS_TO_ANSWER", 1)
                cluster.sync(cluster.workers[0].close)

        with pytest.raises(workbench.InputError, match="has no workers left"):
            workbench.run(model, scheduler=cluster.scheduler_address, progress=end_the_worker)
