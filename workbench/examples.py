"""Hands out the example workbooks."""

from pathlib import Path

from workbench.bundled_files import bundled
from workbench.reports.saving import save

FIRST = "example.xlsx"


def hand_out(folder: Path) -> dict[Path, bool]:
    """Copy the examples, first the one to start with. Says of each whether it was written; none is overwritten."""
    source = bundled("assumptions")
    files = {}
    for example in sorted(source.rglob("[!~]*.xlsx"), key=lambda path: (path.name != FIRST, len(path.parts), path)):
        target = folder / example.relative_to(source)
        files[target] = not target.exists()
        if files[target]:
            save(target, example.read_bytes())
    return files
