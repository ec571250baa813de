"""Gathers the files of a model, and whatever they include. Nothing here writes to them."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from workbench.inputs.formats.detect import PARQUET, PROPHET, TEXT, WORKBOOKS, read_content, read_grids
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import format_of, is_input
from workbench.inputs.limits import DEEPEST_INCLUDE, Refused
from workbench.inputs.sheets.settings import included_files
from workbench.model.model import SourceFile
from workbench.model.sheets import POLICIES, POLICY_RESULTS
from workbench.problems import Cell, Log

IN_A_FOLDER = (*WORKBOOKS, ".csv", PARQUET)


@dataclass
class Sources:
    """The sheets of a model. Those of the user's own are named, but empty."""

    grids: list[Grid] = field(default_factory=list)
    files: dict[Path, SourceFile] = field(default_factory=dict)
    skipped: set[Path] = field(default_factory=set)  # the saved copy of a workbook that was read while open
    reports: list[Path] = field(default_factory=list)  # our own, which are passed over
    wanted: Callable[[str], bool] = is_input  # which sheets to read, by name
    spare: list[Path] = field(default_factory=list)  # files with no sheet of a model, which may hold its policies

    def add(self, path: Path, log: Log, named_in: Cell | None = None, depth: int = 0) -> None:
        """Read a file, or each file of a folder."""
        place = named_in or Cell(str(path))
        if depth > DEEPEST_INCLUDE:
            found = f"Files include one another more than {DEEPEST_INCLUDE} levels deep."
            log.problem(place, found, "List them in one place.")
            return
        try:
            if path.is_dir():
                self._add_folder(path, log, place, depth)
            elif path.resolve() not in self.files and path.resolve() not in self.skipped:
                self._add_file(path, log, depth)
        except Refused as refusal:
            log.problem(Cell(str(path)), refusal.found, refusal.advice)
        except FileNotFoundError:
            log.problem(place, f"There is no file '{path}'.", "Check the name and the folder.")
        except (OSError, ValueError, RuntimeError) as error:
            log.problem(place, f"'{path}' cannot be opened: {error}.", "Check the name and its permissions.")

    def add_grids(self, grids: Iterable[Grid], folder: Path, log: Log, depth: int = 0) -> None:
        for grid in grids:
            self.grids.append(grid)
            for name, cell in included_files(grid):
                self.add(folder / name.replace("\\", "/"), log, cell, depth + 1)

    def settle(self, log: Log) -> None:
        """Once every file is added: a model with no Policies sheet takes its policies from a spare file."""
        if not any(format_of(grid.name) is POLICIES and grid.filled.size for grid in self.grids):
            self.spare = [path for path in tuple(self.spare) if not self._add_extracts(path, log)]
        self.warn_of_spare(log)

    def warn_of_spare(self, log: Log) -> None:
        for path in self.spare:
            if path.suffix.lower() in TEXT:
                advice = "A CSV file must have the name of its sheet, such as Policies.csv. "
                advice += "To convert a yield curve or a mortality table, use workbench tables import."
                log.warn(Cell(str(path)), "This file was not read.", advice)
            elif path.suffix.lower() == PROPHET and path.resolve() not in self.files:
                log.warn(Cell(str(path)), "This file was not read.", "A model takes its policies from one file.")

    def _add_extracts(self, path: Path, log: Log) -> bool:
        from workbench.inputs.extracts.finding import extracts_in

        if path.suffix.lower() == PROPHET:
            self.add(path, log)
            return True
        if found := extracts_in(path, self.grids, log, is_alone=len(self.spare) == 1):
            is_whole = sum(grid.file == str(path) for grid in self.grids) == len(found)
            self.grids = [grid for grid in self.grids if not (is_whole and grid.file == str(path))] + found
        return bool(found)

    def _add_file(self, path: Path, log: Log, depth: int) -> None:
        content = read_content(path)
        grids = read_grids(path, content, self.wanted, log)
        if any(grid.name == "Run record" for grid in grids) and not any(is_input(grid.name) for grid in grids):
            self.reports.append(path)
            return
        if path.name.endswith(POLICY_RESULTS):
            return
        if grids and not any(is_input(grid.name) for grid in grids):
            self.spare.append(path)
        self.files[path.resolve()] = SourceFile(str(path), path.resolve(), hashlib.sha256(content).hexdigest())
        self.add_grids(grids, path.parent, log, depth)

    def _add_folder(self, folder: Path, log: Log, place: Cell, depth: int) -> None:
        visible = [path for path in sorted(folder.iterdir()) if not path.name.startswith(("~$", "."))]
        paths = [path for path in visible if path.is_file() and path.suffix.lower() in IN_A_FOLDER]
        for path in (path for path in visible if path.suffix.lower() in TEXT and path not in paths):
            if is_input(path.stem):
                found = f"'{path.name}' was not read: in a folder, a text file must end in .csv."
                log.warn(Cell(str(path)), found, "Rename it, or name it in the command.", "not .csv")
        models = [path for path in visible if path.is_file() and path.suffix.lower() == PROPHET]
        self.spare += models
        if not (paths or models):
            log.problem(
                place,
                f"The folder '{folder}' contains no workbook.",
                f"File names must end in {', '.join(IN_A_FOLDER)}.",
            )
        for path in paths:
            self.add(path, log, depth=depth)
