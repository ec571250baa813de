"""The examples' baseline reports. To renew them after a change that is meant to move them: python tests/baselines.py"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import workbench

ROOT = Path(__file__).resolve().parent.parent
BASELINES = ROOT / "tests" / "baseline_reports"


def write_reports(folder):
    with contextlib.chdir(ROOT):  # so that the run record names no folder outside the project
        for example in sorted(Path("assumptions").glob("[!~]*.xlsx")):
            workbench.write_report(workbench.run(workbench.load(example)), folder / example.name)
    return folder


if __name__ == "__main__":
    BASELINES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        print(workbench.compare(BASELINES, write_reports(Path(temporary))))
        shutil.copytree(temporary, BASELINES, dirs_exist_ok=True)
