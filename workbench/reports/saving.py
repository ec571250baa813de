"""Puts a finished file in place: whole or not at all, and never over an input."""

import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from workbench.model.problems import Cell, InputError, Problem


def refuse(path: Path, found: str, advice: str) -> InputError:
    return InputError([Problem(Cell(str(path)), found, advice)])


def check_target(path: Path, suffix: str, inputs: Iterable[Path] = ()) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise refuse(path, "This is one of the inputs, and they are never written to.", "Choose another name.")
    if path.suffix.lower() != suffix or path.is_dir():
        raise refuse(path, f"This is not the name of a {suffix} file.", f"Give a file name that ends in {suffix}.")
    if path.exists() and (name := _input_sheet_of(path)):
        raise refuse(path, f"This workbook has a {name} sheet, so it may be a model.", "Choose another name.")


def _input_sheet_of(path: Path) -> str:
    from python_calamine import CalamineWorkbook

    from workbench.inputs.sheet import is_input

    try:
        with CalamineWorkbook.from_path(path) as book:
            return next(filter(is_input, book.sheet_names), "")
    except Exception:  # it is no workbook
        return ""


def save(path: Path, content: bytes | Iterable[bytes]) -> Path:
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except PermissionError:
        advice = "If it is open in Excel, close it; otherwise choose another name or folder."
        raise refuse(path, "Permission to write this file was refused.", advice) from None
    except OSError as error:
        raise refuse(path, f"This file cannot be written: {error.strerror}.", "Any earlier one is untouched.") from None
    return path
