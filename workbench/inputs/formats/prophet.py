"""Reads a model point file in Prophet's layout: some lines about the file, headings led by !, and rows led by *."""

import re

from workbench.inputs.formats.delimited import encoding_of, read_delimited
from workbench.inputs.grid import Grid
from workbench.inputs.limits import Refused
from workbench.model.sheets import POLICIES
from workbench.problems import Log

_HEADINGS = re.compile(rb'^[ \t]*"?[!&][0-9]*"? *(?=[,;\t])', re.MULTILINE)
_ROW = re.compile(rb'\n[ \t]*"?\*"? *(?=[,;\t])')
_OTHER_LINE = re.compile(rb'\n(?![ \t]*"?\*"? *[,;\t])([^\n]*)')
_NO_DATA = re.compile(rb'[\s,;\x1a]*|"?(VARIABLE_TYPES|##END##).*', re.IGNORECASE | re.DOTALL)
_COUNT = re.compile(rb'^"?NUMLINES"?[ ,;\t]+"?([0-9]+)', re.MULTILINE | re.IGNORECASE)


def read_prophet(file: str, content: bytes, log: Log) -> Grid:
    """Every cell keeps its row and its column, so that messages point into the file."""
    if (encoding := encoding_of(content)) not in ("utf-8", "cp1252"):
        content = content.decode(encoding).encode()
    content = content if b"\n" in content else content.replace(b"\r", b"\n")
    if not (start := _HEADINGS.search(content)):
        raise Refused("No line starts with ! and the headings.", "If it is a plain CSV, rename it to end in .csv.")
    above, table = content[: start.start()], content[start.end() :].rstrip()
    empty = table[:1] * table.partition(b"\n")[0].count(table[:1])

    def blanked(line: re.Match[bytes]) -> bytes:
        if _NO_DATA.fullmatch(line[1]):
            return b"\n" + empty
        row = above.count(b"\n") + table.count(b"\n", 0, line.start()) + 2
        advice = "Start a policy's line with *, and move any other line above the headings."
        raise Refused("This line does not start with *.", advice, POLICIES.name, row, 1)

    rows, count = _ROW.subn(b"\n", _OTHER_LINE.sub(blanked, table))
    if (stated := _COUNT.search(above)) and int(stated[1]) != count:
        found = f"NUMLINES is {int(stated[1]):,}, but the file has {count:,} line(s) of policies."
        row = above.count(b"\n", 0, stated.start()) + 1
        raise Refused(found, "Copy the file again, or correct that number.", POLICIES.name, row, 2)
    ending = b"\n" if content[-1:] in b"\r\n" else b""
    return read_delimited(file, POLICIES.name, (empty + b"\n") * above.count(b"\n") + rows + ending, log)
