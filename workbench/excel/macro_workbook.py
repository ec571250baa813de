"""Builds a macro workbook on the user's machine, so that it names their interpreter and their version of xlwings."""

import sys
import uuid
from pathlib import Path

from workbench.excel import layout
from workbench.excel.graft import graft, sheet_names
from workbench.excel.macros import NameTaken, with_macros
from workbench.inputs.formats.locked import read_shared
from workbench.inputs.limits import Refused
from workbench.reports.page import Book, Page
from workbench.reports.saving import refuse, save
from workbench.reports.styles import GREY, TEAL

BUTTONS = {
    "Check": ("WorkbenchCheck", "Lists every problem and warning, each with a link to its cell."),
    "Run": ("WorkbenchRun", "Shows the headline results here, then saves the full report and opens it."),
    "Compare with the previous run": (
        "WorkbenchCompare",
        "Lists the assumptions that you changed, and the results that changed.",
    ),
    "Price": ("WorkbenchPrice", "Like Run, after solving for the target in Settings. Your inputs are not changed."),
    "Stress": ("WorkbenchStress", "Like Run, with the Scenarios sheet and the standard sensitivities."),
    "Cost the guarantees": ("WorkbenchGuarantees", "Like Run, over many paths of fund growth."),
    "Experience": ("WorkbenchExperience", "Like Run, with the mortality profit, surplus and asset shares."),
    "Capital": ("WorkbenchCapital", "Like Run, for a model with Required capital: its distributable earnings and VNB."),
    "Reinsurance": ("WorkbenchReinsurance", "Like Run, for a model with treaties: gross, ceded and net."),
    "Solvency II": (
        "WorkbenchSolvency",
        "Like Run, with the best-estimate liability, the life SCR and the risk margin.",
    ),
    "IFRS 17": ("WorkbenchIfrs17", "Like Run, with the contractual service margin and the expected profit."),
}
_SETTINGS = {
    layout.REPORTS_FOLDER: "Blank: a folder called output, beside this workbook.",
    layout.INCLUDES_FOLDER: "Blank: this workbook's folder. Fill it in if the workbook is on OneDrive or SharePoint.",
    layout.MODEL_ID: "Links this workbook to its earlier runs, even if you rename it.",
}
_OUTPUTS = {
    layout.RESULTS: ("Results", (24, 26, *[15] * 18)),
    layout.PROBLEMS: ("Problems and warnings", (10, 24, 22, 70, 55)),
    layout.CHANGES: ("Changes since the previous run", (13, 20, 42, 36, 20, 20, 16, 24)),
}


def add_buttons(source: Path, target: Path) -> Path:
    """Write a copy of a model's workbook that has the buttons. Neither it nor an existing `target` is changed."""
    if source.suffix.lower() not in (".xlsx", ".xlsm"):
        raise refuse(
            source,
            "Buttons can be added only to an .xlsx or .xlsm file.",
            "Save it from Excel in one of those formats.",
        )
    if target.exists():
        raise refuse(target, "This file already exists.", "Move it, or give another folder.")
    try:
        workbook = read_shared(source)
        names = sheet_names(workbook)
    except Refused as refusal:
        raise refuse(source, refusal.found, refusal.advice) from None
    except Exception as error:  # a damaged file can make the libraries raise anything
        found = f"This workbook cannot be opened ({error})."
        raise refuse(source, found, "Check the name, and save the workbook without a password.") from None
    ours = {name.casefold() for name in (layout.CONTROL, layout.CONFIGURATION, *_OUTPUTS)}
    for name in names:
        if name.casefold() in ours:
            found = f"It has a sheet '{name}', so it may have buttons already."
            raise refuse(source, found, "If not, rename the sheet.")
        if name.endswith(".py"):
            found = f"xlwings treats the sheet '{name}' as code that needs a licence."
            raise refuse(source, found, "Rename the sheet.")
    try:
        content = with_macros(graft(workbook, _button_sheets()))
    except NameTaken as name:
        advice = "Rename it there, or save the workbook as .xlsx, without its macros."
        raise refuse(source, f"Its macros use the name {name}, which the buttons need.", advice) from None
    except Exception as error:
        advice = "Save it from Excel as .xlsx, without macros of its own, and try again."
        raise refuse(source, f"The macros cannot be added ({error}).", advice) from None
    return save(target, content)


def _button_sheets() -> bytes:
    book = Book("profit-workbench")
    _control(book.page(layout.CONTROL, TEAL))
    for name, (title, widths) in _OUTPUTS.items():
        page = book.page(name, TEAL)
        page.text(0, 0, title, "title")
        page.text(layout.FIRST_LINE - 1, 0, f"Nothing yet. Press a button on the {layout.CONTROL} sheet.", "bold")
        for column, width in enumerate(widths):
            links = ("link",) if (name, column) == (layout.PROBLEMS, 2) else ()
            page.sheet.set_column(column, column, width, book.format(("wrap", "top", *links)))
            page.text(layout.HEADINGS_ROW - 1, column, "", "header", "left")
        for row in range(layout.FIRST_LINE, layout.FIRST_LINE + layout.LINES):
            page.text(row, 0, "", "left")
        page.sheet.set_row(layout.HEADINGS_ROW - 1, 33)
        page.sheet.freeze_panes(layout.HEADINGS_ROW, 0)
        page.sheet.fit_to_pages(1, 0)

    page = book.page(layout.CONFIGURATION, GREY)
    interpreter = "Interpreter_Win" if sys.platform == "win32" else "Interpreter_Mac"
    # With the workbook's folder on the path, a OneDrive address would fail before our code starts.
    for row, pair in enumerate(((interpreter, sys.executable), ("ADD_WORKBOOK_TO_PYTHONPATH", "false"))):
        for column, text in enumerate(pair):
            page.text(row, column, text, "typed")
    page.sheet.set_column(0, 0, 34)
    page.sheet.set_column(1, 1, 80)
    return book.finish()


def _control(page: Page) -> None:
    how = "Edit the shaded cells of the other sheets, then press a button. You do not need to save first."
    page.heading("profit-workbench", how)
    page.sheet.set_column(0, 0, 32)
    page.sheet.set_column(1, 1, 78)
    row = 3
    for caption, (macro, purpose) in BUTTONS.items():
        page.sheet.set_row(row, 33)
        button = {"macro": macro, "caption": caption, "width": 215, "height": 34, "y_offset": 5}
        page.sheet.insert_button(row, 0, button)
        page.text(row, 1, purpose, "middle")
        row += 1
    for label, help_text in _SETTINGS.items():
        value = f"model-{uuid.uuid4().hex[:8]}" if label == layout.MODEL_ID else ""
        page.text(row + 1, 0, label, "bold")
        page.text(row + 1, 1, value, "typed", *(() if value else ("input", "boxed")))
        page.text(row + 2, 1, help_text, "help")
        row += 2
    note = "If macros are blocked, save this workbook and give it to the command line: workbench run FILE"
    page.text(row + 2, 0, note, "note")
    page.sheet.fit_to_pages(1, 1)
