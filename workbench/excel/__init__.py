"""The Excel front door: a macro workbook, and what its buttons do."""

import atexit
import sys


def spare_other_excels() -> None:
    """On Windows, xlwings ends every Excel that has no workbook window when Python exits. That is others' work."""
    if cleanup := getattr(sys.modules.get("xlwings._xlwindows"), "cleanup", None):
        atexit.unregister(cleanup)


# A macro imports xlwings first. So this comes before our other imports, any of which could fail.
spare_other_excels()
