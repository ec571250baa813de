"""Programs run one model in several threads, and send results between processes."""

import copy
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import workbench

ASSUMPTIONS = Path(__file__).parents[2] / "assumptions"


@pytest.fixture
def busy_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(usual)


def test_threads_can_share_a_model_and_its_results(busy_threads):
    alone = workbench.run(workbench.load(ASSUMPTIONS / "example.xlsx"))
    model = workbench.load(ASSUMPTIONS / "example.xlsx")
    runs = list(busy_threads.map(workbench.run, [model] * 4))
    assert [results.total for results in runs] == [alone.total] * 4
    assert runs[0].details
    assert all(frame.equals(alone.projection("U1")) for frame in busy_threads.map(runs[0].projection, ["U1"] * 4))


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda results: pickle.loads(pickle.dumps(results))])
def test_results_that_have_been_reported_can_be_copied(copied, tmp_path):
    results = workbench.run(workbench.load(ASSUMPTIONS / "example.xlsx"))
    workbench.write_report(results, tmp_path / "report.xlsx")
    assert copied(results).projection("U1").equals(results.projection("U1"))
