"""Turns the files of a model into grids. Nothing here writes to them."""

import csv
import hashlib
import io
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import openpyxl

from workbench.inputs.grid import NEVER_CALCULATED, Grid, Unreadable
from workbench.inputs.settings import included_files
from workbench.inputs.sheet import is_input
from workbench.model.model import SourceFile
from workbench.model.problems import Cell, Log

SUFFIXES = (".xlsx", ".xlsm", ".csv")


@dataclass
class Sources:
    """The sheets of a model. Those of the user's own are named, but empty."""

    grids: list[Grid] = field(default_factory=list)
    files: dict[Path, SourceFile] = field(default_factory=dict)
    skipped: set[Path] = field(default_factory=set)  # the saved copy of a workbook that was read while open

    def add(self, path: Path, log: Log, named_in: Cell | None = None) -> None:
        """Read a file, or each file of a folder, and whatever they include."""
        place = named_in or Cell(str(path))
        try:
            if path.is_dir():
                return self._add_folder(path, log, place)
            if path.resolve() in self.files or path.resolve() in self.skipped:
                return None
            content = path.read_bytes()
        except FileNotFoundError:
            return log.problem(place, f"There is no file '{path}'.", "Check the name and the folder.")
        except (OSError, ValueError) as error:
            return log.problem(place, f"'{path}' cannot be opened: {error}.", "Check the name and its permissions.")
        self.files[path.resolve()] = SourceFile(str(path), path.resolve(), hashlib.sha256(content).hexdigest())
        return self.add_grids(_read(path, content, log), path.parent, log)

    def add_grids(self, grids: Iterable[Grid], folder: Path, log: Log) -> None:
        for grid in grids:
            self.grids.append(grid)
            for name, cell in included_files(grid):
                self.add(folder / name.replace("\\", "/"), log, cell)

    def _add_folder(self, folder: Path, log: Log, place: Cell) -> None:
        paths = [path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith(("~$", "."))]
        paths = [path for path in paths if path.suffix.lower() in SUFFIXES]
        if not paths:
            log.problem(place, f"The folder '{folder}' holds no workbook.", f"Files must end in {', '.join(SUFFIXES)}.")
        for path in paths:
            self.add(path, log)


def _read(path: Path, content: bytes, log: Log) -> list[Grid]:
    place, suffix = Cell(str(path)), path.suffix.lower()
    if suffix not in SUFFIXES:
        log.problem(place, "This kind of file cannot be read.", f"Save it as one of {', '.join(SUFFIXES)}.")
        return []
    try:
        return [_read_csv(path, content)] if suffix == ".csv" else _read_workbook(path, content)
    except Exception as error:  # a damaged file can make the libraries raise anything
        advice = "Save it as CSV UTF-8." if suffix == ".csv" else "Save it again from Excel, with no password."
        log.problem(place, f"This is not a readable {suffix} file ({error}).", advice)
        return []


def _read_csv(path: Path, content: bytes) -> Grid:
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")) if is_input(path.stem) else ()
    return Grid.of(str(path), path.stem, rows)


def _read_workbook(path: Path, content: bytes) -> list[Grid]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about features that only matter when saving
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, keep_links=False)
        stored = None
        grids = []
        for sheet in book.worksheets:
            cells = _cells(sheet) if is_input(sheet.title) else []
            rows = [[cell.value for cell in row] for row in cells]
            formulas = [(r, c) for r, row in enumerate(cells) for c, cell in enumerate(row) if cell.data_type == "f"]
            if formulas:
                # openpyxl shows a cell's formula or its stored value, never both.
                stored = stored or openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                values = _cells(stored[sheet.title])
                for row, column in formulas:
                    rows[row][column] = _stored_value(values[row][column])
            grids.append(Grid.of(str(path), sheet.title, rows))
    return grids


def _cells(sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the declared size may be wrong
    return list(sheet.iter_rows())


def _stored_value(cell: Any) -> object | Unreadable:
    gives_empty_text = cell.data_type == "str"
    return NEVER_CALCULATED if cell.value is None and not gives_empty_text else cell.value
