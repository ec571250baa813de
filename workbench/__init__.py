"""Profit tests for life contracts: assumptions in Excel, a traceable Excel report out."""

import importlib
from typing import TYPE_CHECKING

from workbench.version import __version__

if TYPE_CHECKING:
    from workbench.api import Model, build, load, run, write_report
    from workbench.engine.results import Results
    from workbench.model.problems import InputError, Problem

__all__ = ["InputError", "Model", "Problem", "Results", "__version__", "build", "load", "run", "write_report"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `workbench --help` does not wait for pandas.
    if name not in __all__:
        raise AttributeError(f"module 'workbench' has no attribute '{name}'")
    return getattr(importlib.import_module("workbench.api"), name)


def __dir__() -> list[str]:
    return __all__
