"""What the buttons do. Stored macros call `press` by this module's name, so neither may change."""

import datetime
import hashlib
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, SupportsIndex

import filelock
import xlwings

import workbench
from workbench.api.models import checked
from workbench.excel import layout, output, spare_other_excels
from workbench.excel.cells import open_grids, sheet_values
from workbench.excel.history import History
from workbench.inputs.files import Sources
from workbench.inputs.sheets.settings import included_files
from workbench.problems import OUT_OF_MEMORY, Cell, InputError, Log, Problem, refusal
from workbench.reports.compare.differences import compare
from workbench.reports.failures import failures
from workbench.studies.check import check_studies
from workbench.studies.study import Study

spare_other_excels()

_STUDIES: dict[str, Callable[[workbench.Model], Study]] = {
    "run": lambda model: Study(workbench.run(model), ()),
    "price": workbench.price,
    "stress": partial(workbench.stress, sensitivities=True),
    "guarantees": workbench.guarantees,
    "experience": workbench.experience,
    "capital": workbench.capital,
    "reinsurance": workbench.reinsurance,
    "solvency": workbench.solvency,
    "ifrs17": workbench.ifrs17,
}


def press(button: str) -> None:
    """Called by the macros. On a Mac they do not wait, so a second click while one is at work does nothing."""
    spare_other_excels()
    try:
        book = _caller()
        with suppress(filelock.Timeout), lock_for(book.name):
            _Press(book).act(button)
    except Exception as error:  # the workbook cannot be written to, so xlwings is left to show this in a dialog
        sys.exit(str(_unfinished(error)))


class _Argument(str):
    """xlwings splits --wb=NAME at every equals sign, and so would lose the end of a name that has one."""

    def split(self, sep: str | None = None, maxsplit: SupportsIndex = 1) -> list[str]:
        return super().split(sep, maxsplit)


def _caller() -> Any:
    given = sys.argv
    sys.argv = list(map(_Argument, given))
    try:
        return xlwings.Book.caller()
    finally:
        sys.argv = given


def _unfinished(error: Exception) -> Problem:
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    advice = "Make sure that no cell is being edited, and try again. Or save, and use the command line."
    return Problem(Cell(), f"The command did not finish ({error!r}).", advice)


def lock_for(book_name: str) -> filelock.BaseFileLock:
    digest = hashlib.sha256(f"{Path.home()}/{book_name}".encode(errors="replace")).hexdigest()[:16]
    return filelock.FileLock(Path(tempfile.gettempdir(), f"profit-workbench-{digest}.lock"), timeout=0)


class _Press:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.now = datetime.datetime.now()
        self.when = f"{self.now:%Y-%m-%d %H:%M:%S}"

    def act(self, button: str) -> None:
        action = {"check": self.check, "compare": self.compare}.get(button, partial(self.report, button))
        try:
            action()
            return
        except InputError as error:
            problems, warnings = error.problems, error.warnings
        except Exception as error:  # whatever it is, the user is in Excel and cannot use a traceback
            problems, warnings = (_unfinished(error),), ()
        for name in (layout.RESULTS, layout.CHANGES):
            output.withdraw(self.book, name, self.when)
        output.bring_forward(output.show_problems(self.book, self.when, problems, warnings))

    def check(self) -> None:
        check_studies(self.project()[0].results)
        output.bring_forward(self.book.sheets[layout.PROBLEMS])

    def report(self, button: str) -> None:
        study, fingerprint = self.project(_STUDIES[button])
        history, kind = self.history(), "" if button == "run" else f" {button}"
        stem = f"{Path(self.book.name).stem[:80]}{kind} {self.now:%Y-%m-%d %H.%M.%S}"
        report = workbench.write_report(study, history.new_report(stem))
        if button == "run":
            history.record(report, fingerprint)
        self.finish(study, output.show_results(self.book, self.when, study, report))
        if not failures(study):  # the report would hide them
            with suppress(Exception):  # the results stand all the same, and say where the report is
                self.book.app.books.open(str(report))

    def compare(self) -> None:
        study, fingerprint = self.project()
        comparison = None
        if previous := self.history().previous(fingerprint):
            with tempfile.TemporaryDirectory() as folder:
                comparison = compare(previous, workbench.write_report(study, Path(folder, "now.xlsx")))
        self.finish(study, output.show_changes(self.book, self.when, comparison, previous))

    def finish(self, study: Study, sheet: Any) -> None:
        """A failed self-check is the first thing to be seen."""
        output.bring_forward(self.book.sheets[layout.PROBLEMS] if failures(study) else sheet)

    def project(self, study_of: Callable[[workbench.Model], Study] = _STUDIES["run"]) -> tuple[Study, str]:
        """The results of the workbook as it stands, and a fingerprint of its inputs."""
        grids, sources, log = open_grids(self.book), Sources(), Log()
        folder = self.folder(layout.INCLUDES_FOLDER) or self.home()
        for name, cell in (included for grid in grids for included in included_files(grid)):
            if folder is None and not Path(name).is_absolute():
                advice = f"Fill in '{layout.INCLUDES_FOLDER}' on the {layout.CONTROL} sheet."
                raise refusal(cell, "This workbook's folder on this computer is not known.", advice)
        folder = folder or Path()
        sources.skipped.add((folder / self.book.name).resolve())
        sources.add_grids(grids, folder, log)
        study = study_of(checked(sources, log))
        output.show_problems(self.book, self.when, failures(study), study.results.warnings)
        content = [(column.codes.tolist(), list(column.values)) for grid in sources.grids for column in grid.columns]
        return study, hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()

    def setting(self, label: str) -> str:
        if layout.CONTROL not in [sheet.name for sheet in self.book.sheets]:
            return ""
        rows = sheet_values(self.book.sheets[layout.CONTROL])
        return next((str(row[1] or "").strip().strip('"') for row in rows if len(row) > 1 and row[0] == label), "")

    def home(self) -> Path | None:
        """The workbook's folder. One on OneDrive or SharePoint may have only an address."""
        try:
            path = Path(self.book.fullname)
        except Exception:
            return None
        return path.parent if path.is_absolute() else None

    def folder(self, label: str) -> Path | None:
        if not (typed := self.setting(label)):
            return None
        folder = (self.home() or Path()) / Path(typed).expanduser()
        if "://" in typed or not folder.is_absolute():
            cell = Cell(self.book.name, layout.CONTROL)
            raise refusal(cell, f"{label} is '{typed}'.", "Give the full path of a folder on this computer.")
        return folder

    def history(self) -> History:
        home = self.home()
        usual = home / "output" if home else Path.home() / "profit-workbench reports"
        return History(self.folder(layout.REPORTS_FOLDER) or usual, self.setting(layout.MODEL_ID))
