"""Profit tests for life contracts: assumptions in Excel, a traceable Excel report out.

Use `load` to read a model from workbooks, or `build` to make one in memory. `run` returns the results as DataFrames,
and `write_report` writes them to Excel. `price`, `stress` and the other studies each take a model and return a `Study`.
"""

import importlib
from typing import TYPE_CHECKING

from workbench.version import __version__

if TYPE_CHECKING:
    from workbench.actuarial.decrement_table import DecrementTable
    from workbench.actuarial.factors import LifeTable
    from workbench.actuarial.two_lives import TwoLives
    from workbench.api.decrement_tables import decrement_table, write_decrement_table
    from workbench.api.models import Model, build, load, run, write_memo, write_report
    from workbench.api.studies import (
        alter,
        analysis_of_change,
        capital,
        experience,
        guarantees,
        ifrs17,
        policy_values,
        price,
        reinsurance,
        solvency,
        stress,
        with_profits,
    )
    from workbench.api.tables import (
        factors,
        life_table,
        two_lives,
        write_factors,
    )
    from workbench.engine.readers.explanation import Explanation
    from workbench.engine.results import Results
    from workbench.problems import InputError, Problem
    from workbench.reports.compare.differences import Comparison, assert_reports_match, compare
    from workbench.studies.study import Study

__all__ = [
    "Comparison",
    "DecrementTable",
    "Explanation",
    "InputError",
    "LifeTable",
    "Model",
    "Problem",
    "Results",
    "Study",
    "TwoLives",
    "__version__",
    "alter",
    "analysis_of_change",
    "assert_reports_match",
    "build",
    "capital",
    "compare",
    "decrement_table",
    "experience",
    "factors",
    "guarantees",
    "ifrs17",
    "life_table",
    "load",
    "policy_values",
    "price",
    "reinsurance",
    "run",
    "solvency",
    "stress",
    "two_lives",
    "with_profits",
    "write_decrement_table",
    "write_factors",
    "write_memo",
    "write_report",
]
_HOMES = (
    "workbench.problems",
    "workbench.api.models",
    "workbench.engine.readers.explanation",
    "workbench.api.studies",
    "workbench.api.tables",
    "workbench.api.decrement_tables",
    "workbench.reports.compare.differences",
)


def __getattr__(name: str) -> object:
    # Imported on first use, so that `workbench --help` does not wait for pandas.
    for home in map(importlib.import_module, _HOMES if name in __all__ else ()):
        if hasattr(home, name):
            return getattr(home, name)
    raise AttributeError(f"module 'workbench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
