"""Hands out the example workbooks, and workbooks with buttons."""

from pathlib import Path

from workbench.bundled_files import bundled
from workbench.excel.macro_workbook import add_buttons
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
    with_buttons = (folder / FIRST).with_suffix(".xlsm")
    files[with_buttons] = not with_buttons.exists()
    if files[with_buttons]:
        add_buttons(source / FIRST, with_buttons)
    return files


def give_buttons(model: Path, folder: Path | None) -> dict[Path, bool]:
    """A copy of the user's own workbook with the buttons: by default beside it, where its included files are found."""
    name = f"{model.stem} with buttons.xlsm" if model.suffix.lower() == ".xlsm" else f"{model.stem}.xlsm"
    return {add_buttons(model, (folder or model.parent) / name): True}
