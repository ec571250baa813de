"""Writes the example workbooks, and workbooks with buttons."""

from pathlib import Path

from workbench.bundled_files import bundled
from workbench.excel.macro_workbook import add_buttons
from workbench.library.recipe import Recipe
from workbench.reports.saving import save
from workbench.reports.starter.workbook import starter_workbook

FIRST = "example.xlsx"


def hand_out(folder: Path) -> dict[Path, bool]:
    """Copy the examples, starting with the main one. Reports whether each was written; no file is overwritten."""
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


def hand_out_product(recipe: Recipe, folder: Path) -> dict[Path, bool]:
    target = folder / f"{recipe.name}.xlsx"
    if target.exists():
        return {target: False}
    how_to = "You can change the shaded cells. The figures are only an example, and are not any company's actual basis."
    sheets = recipe.sheets | {"Settings": {"Value": recipe.sheets["Settings"]}}
    return {save(target, starter_workbook(recipe.title, [recipe.about, how_to], sheets)): True}


def give_buttons(model: Path, folder: Path | None) -> dict[Path, bool]:
    """A copy of the user's own workbook with the buttons: by default beside it, where its included files are found."""
    name = f"{model.stem} with buttons.xlsm" if model.suffix.lower() == ".xlsm" else f"{model.stem}.xlsm"
    return {add_buttons(model, (folder or model.parent) / name): True}
