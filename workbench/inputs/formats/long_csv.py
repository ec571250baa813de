"""Reads a long CSV file quickly, if every row is ordinary. Any other is read row by row, which says what is wrong."""

import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from workbench.inputs.cells import tidy
from workbench.inputs.grid import GridColumn
from workbench.inputs.limits import MOST_COLUMNS, MOST_CSV_CELLS
from workbench.long_files import Texts, polars

WORTH_POLARS = 3_000_000  # bytes. pandas reads a shorter file in the time that Polars takes to import
MANY_TEXTS = 10_000  # Polars goes on holding a column that has more different ones
_PLAINLY_TIDY = r'^([!"$-~][!-~]*( [!-~]+)*)?$'


def regular_columns(content: bytes, encoding: str, separator: str, width: int) -> list[GridColumn] | None:
    lines = content.count(b"\n")
    if lines * width > MOST_CSV_CELLS or width > MOST_COLUMNS:
        return None
    try:
        # Both libraries crash if memory runs out. So ask first for the most that they could need, without using it.
        np.empty(100 * lines * width + 2 * len(content), np.uint8)
        columns = _with_polars(content, encoding, separator, width) if len(content) > WORTH_POLARS else None
        return columns or list(_with_pandas(content, encoding, separator, width))
    except (ValueError, MemoryError):
        return None


def _with_polars(content: bytes, encoding: str, separator: str, width: int) -> list[GridColumn] | None:
    """Only if each line is a row, and quotation marks stand around whole values. Readers differ on anything else."""
    if (pl := polars()) is None or not separator.isascii():
        return None
    content = content if encoding == "utf-8" else content.decode(encoding).encode()
    if b"\0" in content or (b"\r" in content and content.count(b"\r") != content.count(b"\r\n")):
        return None
    mark = rf"\x{ord(separator):02x}"
    value = rf'(?:"(?:[^"\r\n]|"")*"|[^"\r\n{mark}]*)'
    try:
        if (
            b'"' in content
            and not pl.Series([content]).cast(pl.String).str.contains(rf"\A(?:{value}(?:{mark}|\r?\n))*{value}\z")[0]
        ):
            return None
        frame = pl.read_csv(content, has_header=False, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if frame.shape != (content.count(b"\n") + (not content.endswith(b"\n")), width):
        return None
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(_column, frame.get_columns()))


def _column(cells: Any) -> GridColumn:
    codes, distinct = _numbered(cells.fill_null("").rechunk())
    if len(distinct) > MANY_TEXTS:
        unusual = distinct.filter(~distinct.str.contains(_PLAINLY_TIDY))
        if len(unusual) < MANY_TEXTS and all(tidy(text) == text for text in unusual.to_list()):
            for blank in np.flatnonzero((distinct == "").to_numpy()).tolist():
                codes, distinct = np.where(codes == blank, -1, codes - (codes > blank)), distinct.filter(distinct != "")
            return GridColumn(codes, Texts(distinct))
    return GridColumn.of_distinct(codes, distinct.to_list())


def _numbered(cells: Any) -> tuple[Any, Any]:
    """The different texts, in the order in which they first appear, and the place of each cell's text among them."""
    codes, hashes = pd.factorize(cells.hash().to_numpy())  # numbers are much quicker to tell apart than texts
    if len(hashes) < len(cells):
        examples = np.empty(len(hashes), dtype=np.int64)
        examples[codes] = np.arange(len(cells))
        if ((distinct := cells.gather(examples)).gather(codes) == cells).all():
            return codes.astype(np.int32), distinct
        codes, texts = pd.factorize(cells.to_numpy())  # two texts had the same hash
        cells = polars().Series(texts.tolist())
    return codes.astype(np.int32), cells


def _with_pandas(content: bytes, encoding: str, separator: str, width: int) -> Iterator[GridColumn]:
    frame = pd.read_csv(
        io.BytesIO(content),
        sep=separator,
        encoding=encoding,
        names=list(map(str, range(width))),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
    )
    may_span_lines = b'"' in content and len(frame) < max(content.count(b"\n"), content.count(b"\r"))
    for column in range(width):
        codes, distinct = pd.factorize(frame.pop(str(column)).to_numpy())
        if may_span_lines and any(separator in text and re.search("[\r\n]", text) for text in distinct.tolist()):
            raise ValueError("Stray quotation marks may have joined some rows.")
        yield GridColumn.of_distinct(codes, distinct.tolist())
