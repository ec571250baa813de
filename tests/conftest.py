import collections
import gc
import itertools

import pytest
from hypothesis import settings
from workbooks import case, save

import workbench

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

gc.set_threshold(100_000)  # at Python's default, the tests spend a tenth of their time looking for cycles


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`sampled(every=5)` leaves every fifth case of a test in the quick run, and marks the other cases as slow."""
    cases = collections.defaultdict(itertools.count)
    for item in items:
        if (mark := item.get_closest_marker("sampled")) and next(cases[item.function]) % mark.kwargs["every"]:
            item.add_marker("slow")


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets as a workbook, and gives its path."""
    numbers = itertools.count(1)
    return lambda sheets: save(tmp_path / f"model{next(numbers)}.xlsx", sheets)


@pytest.fixture
def project(workbook):
    """Runs a one-product model through a real workbook."""

    def run(**parts):
        results = workbench.run(workbench.load(workbook(case(**parts))))
        assert all(check.passed for check in results.checks)
        return results

    return run
