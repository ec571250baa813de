"""Tells what a file really is, and hands it to its reader."""

import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

from workbench.inputs.formats.archive import Archive
from workbench.inputs.formats.delimited import read_delimited
from workbench.inputs.formats.locked import read_shared
from workbench.inputs.formats.ods import read_ods
from workbench.inputs.formats.parquet import read_parquet
from workbench.inputs.formats.xlsb import read_xlsb
from workbench.inputs.formats.xlsx import read_xlsx
from workbench.inputs.grid import Grid, RawSheet
from workbench.inputs.limits import LARGEST_FILE, MEGABYTE, Refused
from workbench.problems import Cell, Log

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = ".parquet"
PROPHET = ".rpt"
TEXT = (".csv", ".tsv", ".txt")
_COMPOUND = bytes.fromhex("d0cf11e0a1b11ae1")
_PROTECTED = Refused("This file is protected by a password.", "Save a copy that opens without a password.")


def read_content(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise Refused("This is not an ordinary file.", "Give a workbook or a CSV file.")
    if (size := path.stat().st_size) > LARGEST_FILE:
        found = f"This file is {size // MEGABYTE:,} MB; the limit is {LARGEST_FILE // MEGABYTE} MB."
        raise Refused(found, "Run the portfolio in parts.")
    return read_shared(path)


def read_grids(path: Path, content: bytes, wanted: Callable[[str], bool], log: Log) -> list[Grid]:
    """Every sheet of a file, those not `wanted` being left empty. What stops the file being read is logged."""
    try:
        return _read(path, content, wanted, log)
    except Refused as refusal:
        log.problem(Cell(str(path), *refusal.place), refusal.found, refusal.advice)
    except MemoryError:
        log.problem(Cell(str(path)), "This file is too large for the available memory.", "Run the portfolio in parts.")
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the libraries raise anything, calamine even a panic
        protected = "encrypted" in str(error).lower()
        found = _PROTECTED.found if protected else f"This file is incomplete or damaged ({error})."
        log.problem(Cell(str(path)), found, _PROTECTED.advice if protected else "Copy it again, or repair it in Excel.")
    return []


def _read(path: Path, content: bytes, wanted: Callable[[str], bool], log: Log) -> list[Grid]:
    suffix = path.suffix.lower()
    if suffix not in (*WORKBOOKS, *TEXT, PARQUET, PROPHET):
        found = "This kind of file cannot be read."
        raise Refused(found, f"Save it as one of {', '.join((*WORKBOOKS, TEXT[0], PARQUET))}.")
    if not content:
        raise Refused("This file is empty.", "Copy it again.")
    kind, archive = _kind(content)
    if kind != {".xlsm": ".xlsx", ".tsv": ".csv", ".txt": ".csv", PROPHET: ".csv"}.get(suffix, suffix):
        really = {".csv": "text, such as a CSV", ".html": "a web page or XML"}.get(kind, f"a {kind} file")
        can_be_read = kind in (*WORKBOOKS, ".csv", PARQUET)
        advice = f"Rename it to end in {kind}." if can_be_read else "Save it from Excel as .xlsx."
        raise Refused(f"This file is misnamed: it ends in {suffix}, but is really {really}.", advice)
    sheets: Iterable[RawSheet]
    if archive:
        sheets = {".xlsx": read_xlsx, ".xlsb": read_xlsb, ".ods": read_ods}[kind](archive, wanted)
    elif kind == PARQUET:
        return [read_parquet(str(path), content)]
    elif suffix == PROPHET:
        from workbench.inputs.formats.prophet import read_prophet

        return [read_prophet(str(path), content, log)]
    elif kind == ".xls":
        from workbench.inputs.formats.xls import read_xls  # xlrd is slow to import, and seldom needed

        sheets = read_xls(content, wanted)
    else:
        return [read_delimited(str(path), path.stem, content, log) if wanted(path.stem) else Grid(str(path), path.stem)]
    return [sheet.grid(str(path)) for sheet in sheets]


def _kind(content: bytes) -> tuple[str, Archive | None]:
    if content.startswith(b"PAR1"):
        return PARQUET, None
    if content.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in content or "EncryptionInfo".encode("utf-16-le") in content:
            raise _PROTECTED
        return ".xls", None
    if not content.startswith((b"PK\3\4", b"PK\5\6")):
        start = content[:200].lstrip(b"\xef\xbb\xbf \r\n\t").lower()
        markup = start.startswith((b"<?xml", b"<html", b"<!doctype", b"<table"))
        return ".html" if markup else ".pdf" if start.startswith(b"%pdf") else ".csv", None
    try:
        archive = Archive(content)
    except zipfile.BadZipFile:
        raise Refused("This workbook is truncated: its end is missing.", "Copy or download it again.") from None
    if b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise _PROTECTED
    marks = {"xl/workbook.xml": ".xlsx", "xl/workbook.bin": ".xlsb", "content.xml": ".ods"}
    return next((kind for part, kind in marks.items() if part in archive), ".zip"), archive
