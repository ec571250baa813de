"""Imports every file that pymort ships, reads each sheet back, and counts the outcomes. It takes some minutes:

python tests/import_every_table.py
"""

import math
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from workbench.inputs.tables.library import fetch
from workbench.inputs.tables.published import SURVIVORS
from workbench.inputs.tables.standard import published_folder
from workbench.problems import InputError
from workbench.reports.table_sheet import write_tables


def round_trip(source, folder):
    """Fails unless the reader finds in the imported sheet exactly the values of the source."""
    original = fetch(str(source))
    again = fetch(str(write_tables(original, folder / f"{Path(str(source)).stem}.xlsx")))
    assert len(again.tables) == len(original.tables)
    for table, read in zip(original.tables, again.tables, strict=True):
        expected = table.values
        if table.kind == SURVIVORS:
            lives = {age.low: (age, number) for (age,), number in expected.items()}
            expected = {(age,): 1 - lives[x + 1][1] / now for x, (age, now) in lives.items() if now and x + 1 in lives}
        assert (read.keys, read.values) == (table.keys, pytest.approx(expected, rel=1e-15, abs=0))
        assert all(map(math.isfinite, read.values.values()))


if __name__ == "__main__":
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as temporary:
        for path in sorted(published_folder().glob("*.xml")):
            try:
                round_trip(path, Path(temporary))
                outcomes["imported"] += 1
            except InputError as error:
                reason = error.problems[0].found
                outcomes[reason if "declined" in reason else f"FAILED {path.name}: {error.problems[0]}"] += 1
            except AssertionError:
                outcomes[f"MISREAD {path.name}"] += 1
    for outcome, count in outcomes.most_common():
        print(f"{count:6,} {outcome}")
