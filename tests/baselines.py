"""The examples' reports. Those in baseline_reports were written by release 1.0.0, and are not renewed."""

import contextlib
from pathlib import Path

import workbench

ROOT = Path(__file__).resolve().parent.parent
BASELINES = ROOT / "tests" / "baseline_reports"


def write_reports(folder):
    with contextlib.chdir(ROOT):  # so that the run record names no folder outside the project
        for example in (Path("assumptions", baseline.name) for baseline in sorted(BASELINES.glob("*.xlsx"))):
            workbench.write_report(workbench.run(workbench.load(example)), folder / example.name)
    return folder
