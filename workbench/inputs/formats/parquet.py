"""Reads Parquet. Such a file holds policies, unless it is named for another sheet."""

import io
from pathlib import PurePath

import pandas as pd

from workbench.inputs.frames import frame_grid
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import is_input
from workbench.inputs.limits import MOST_CSV_CELLS, Refused, check_extent
from workbench.model.sheets import POLICIES


def read_parquet(file: str, content: bytes) -> Grid:
    try:
        from pyarrow.parquet import read_metadata
    except ImportError:
        raise Refused("Parquet needs the 'parquet' extra.", 'Run: pip install ".[parquet]"') from None
    name, about = PurePath(file).stem, read_metadata(io.BytesIO(content))
    name = name if is_input(name) else POLICIES.name
    check_extent(name, about.num_rows, about.num_columns, MOST_CSV_CELLS)
    return frame_grid(file, name, pd.read_parquet(io.BytesIO(content)))
