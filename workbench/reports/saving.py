"""Saves finished files. Either all of them are saved in full or none is, and an input is never overwritten."""

import errno
import os
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from workbench.problems import Cell, InputError, refusal

Content: TypeAlias = bytes | Iterable[bytes]
Files: TypeAlias = Mapping[Path, Content | None]  # None removes a file


def refuse(path: Path, found: str, advice: str) -> InputError:
    return refusal(Cell(str(path)), found, advice)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        advice = "If it is open in Excel, close it. Otherwise, choose another name or folder."
        raise refuse(path, "Permission to write this file was refused.", advice) from None
    except OSError as error:
        advice = "Any earlier file of that name is unchanged. Choose another name or folder."
        raise refuse(path, f"This file cannot be written: {error.strerror or error}.", advice) from None


def check_target(path: Path, suffix: str, inputs: Iterable[Path] = ()) -> None:
    """Refuse a file that must not or cannot be written, so that no time is spent on its content."""
    for source in inputs:
        with suppress(OSError):  # one of the two is not there
            if path.samefile(source):
                raise refuse(
                    path, "This file is one of the inputs, and an input is never overwritten.", "Choose another name."
                )
    with _writing(path):
        if path.suffix.lower() != suffix or path.is_dir():
            raise refuse(path, f"This is not the name of a {suffix} file.", f"Give a file name that ends in {suffix}.")
        _try_folder(path)
        if path.is_file():
            _try_file(path)
            if name := _input_sheet_of(path):
                raise refuse(path, f"This workbook has a {name} sheet, so it may be a model.", "Choose another name.")


def check_new(path: Path) -> None:
    """Refuse to replace a workbook that the user is meant to edit."""
    check_target(path, ".xlsx")
    if path.exists():
        raise refuse(path, "This file already exists, and it may have been edited.", "Choose another name with -o.")


def _try_folder(path: Path) -> None:
    """Try the nearest folder that exists, and each name below it. Nothing is left behind."""
    folder = next((parent for parent in path.parents if parent.exists()), path.parent)
    if folder.is_file():
        raise refuse(path, f"'{folder}' is a file, not a folder.", "Choose another folder.")
    for name in path.relative_to(folder).parts:
        if sys.platform == "win32" and (":" in name or len(name) > 255):  # Windows says only that it is not there
            raise refuse(
                path,
                "On Windows, a name cannot contain a colon or have more than 255 characters.",
                "Choose another name.",
            )
        with suppress(FileNotFoundError):
            (folder / name).lstat()  # fails in another way for a name that is too long, or not allowed
    trial = folder / _hidden(path).name.ljust(len(path.name), "_")  # Windows limits the length of the whole path
    make, remove = (trial.touch, trial.unlink) if folder == path.parent else (trial.mkdir, trial.rmdir)
    try:
        make()
    finally:
        with suppress(OSError):
            remove()


def _try_file(path: Path) -> None:
    """Fails if another program has the file locked. The file is not changed."""
    try:
        path.open("r+b").close()
    except PermissionError as error:
        # Except on Windows, a file that is only marked read-only can still be replaced.
        if sys.platform == "win32" or error.errno != errno.EACCES or os.access(path, os.W_OK):
            raise
    path.replace(path)  # Windows refuses this if any program has the file open


def _input_sheet_of(path: Path) -> str:
    from python_calamine import CalamineWorkbook

    from workbench.inputs.layout.sheet import is_input

    try:
        with CalamineWorkbook.from_path(path) as book:
            return next(filter(is_input, book.sheet_names), "")
    except Exception:  # it is no workbook
        return ""


def _hidden(beside: Path) -> Path:
    return beside.with_name(f".{uuid.uuid4().hex[:12]}.tmp")


def save(path: Path, content: Content) -> Path:
    save_together({path: content})
    return path


def save_together(files: Files) -> None:
    """Every draft is written in full before any file is replaced. The first file is the main one, and is required."""
    drafts = {path: _hidden(path) for path, content in files.items() if content is not None}
    main, *others = drafts

    def write(path: Path) -> None:
        with _writing(path):
            _write(drafts[path], files[path] or b"")

    try:
        with ThreadPoolExecutor(1) as pool:  # a long CSV is written by Polars, which can work beside Python
            written = pool.map(write, others)
            write(main)
            list(written)
        _move_into_place(list(files), drafts)
    finally:
        _discard(drafts.values())


def _write(draft: Path, content: Content) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("wb") as file:
        file.writelines([content] if isinstance(content, bytes) else content)
        file.flush()
        os.fsync(file.fileno())


def _move_into_place(paths: list[Path], drafts: Mapping[Path, Path]) -> None:
    """The main file is moved last, in one step. Until then, the other files' earlier versions can be restored."""
    main, *others = paths
    earlier, refused = {path: _hidden(path) for path in others}, False
    try:
        for path in (*others, main):
            with _writing(path):
                if path in earlier and not path.is_dir():
                    with suppress(FileNotFoundError):
                        path.replace(earlier[path])
                if path in drafts:
                    drafts[path].replace(path)
    except InputError:
        refused = True
        raise
    finally:
        # An interrupt can come between any two lines, so only the files themselves show how far it got.
        if refused or drafts[main].exists():
            for path in others:
                with _writing(path):
                    if os.path.lexists(earlier[path]):
                        earlier[path].replace(path)
                    elif path in drafts and not drafts[path].exists():
                        path.unlink(missing_ok=True)
        _discard(earlier.values())


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
