"""Polars reads and writes long CSV files. It is imported only for those, and there is a slower way without it."""

import warnings
from functools import cache
from typing import Any


@cache
def polars() -> Any:
    """None if it is missing, or if it warns that it would crash on this processor."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            import polars
    except (ImportError, RuntimeWarning, RuntimeError):
        return None
    return polars
