"""Adds the buttons' VBA to a workbook, in a way that cannot disturb the user's own macros."""

import importlib.util
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from pyopenvba import ExcelFile
from pyopenvba.vba import VBAModuleKind

from workbench.bundled_files import bundled

OUR_MODULE = "WorkbenchButtons"
# All that other modules can still see of xlwings' two, once the rest is private.
_SHARED_NAMES = ("RunPython", "Dictionary", "CompareMethod", "BinaryCompare", "TextCompare", "DatabaseCompare")
_PUBLIC = re.compile(
    r"^([ \t]*)(?:Public +(Const)|(?:Public +)?(Declare|Sub|Function))(?= +(?!RunPython\b)\w)", re.MULTILINE
)


class NameTaken(Exception):
    """The user's macros have a name that the buttons need."""


def with_macros(workbook: bytes) -> bytes:
    """Add our module, and xlwings' own two, so that no add-in is needed."""
    with tempfile.TemporaryDirectory() as folder:
        bare, finished = Path(folder, "bare.xlsm"), Path(folder, "finished.xlsm")
        bare.write_bytes(workbook)
        with ExcelFile(bare) as file:
            modules = _modules(file.vba_modules() if file.has_vba_project() else {})
            project = file.vba_project() if file.has_vba_project() else file.add_vba_project()
            for name, source in modules.items():
                kind = VBAModuleKind.other if name.endswith("Dictionary") else VBAModuleKind.standard
                project.add_module(name, source, kind=kind)
            file.save(finished)
        return finished.read_bytes()


def _modules(own: Mapping[str, str]) -> dict[str, str]:
    """Where the user's `own` modules use one of xlwings' shared names, ours gives way."""
    xlwings = importlib.util.find_spec("xlwings")
    assert xlwings and xlwings.origin
    with ExcelFile(Path(xlwings.origin).with_name("quickstart_standalone.xlsm")) as standalone:
        theirs = standalone.vba_modules()
    ours = (bundled("templates") / "buttons.bas").read_text(encoding="ascii").replace("\n", "\r\n")
    modules = {
        "xlwings": _PUBLIC.sub(r"\1Private \2\3", theirs["xlwings"]),
        "Dictionary": theirs["Dictionary"],
        OUR_MODULE: ours,
    }
    words = {word.casefold() for text in (*own, *own.values()) for word in re.findall(r"\w+", text)}
    for name in (OUR_MODULE, *re.findall(r"Public Sub (\w+)", ours)):
        if name.casefold() in words:
            raise NameTaken(name)
    for name in (name for name in _SHARED_NAMES if name.casefold() in words):
        renamed, mention = f"Workbench{name}", re.compile(rf"(?<!Scripting\.)\b{name}\b")
        modules = {renamed if old == name else old: mention.sub(renamed, source) for old, source in modules.items()}
    if "xlwings" in words:  # in its code the word also names the Python package, so only the module is renamed
        modules["WorkbenchXlwings"] = modules.pop("xlwings").replace('"xlwings"', '"WorkbenchXlwings"', 1)
    return modules
