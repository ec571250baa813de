"""Polars reads and writes long CSV files. It is imported only for those, and there is a slower way without it."""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

_FEW_READS = 10_000


@cache
def polars() -> Any:
    """The Polars module, or None if it is missing or warns that it would crash on this processor."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            import polars
    except (ImportError, RuntimeWarning, RuntimeError):
        return None
    return polars


class Texts(Sequence[str]):
    """A long column of tidy texts that Polars holds. Python's own strings are made only if many of them are read."""

    def __init__(self, series: Any) -> None:
        self.series, self._reads = series, 0

    @cached_property
    def _strings(self) -> list[str]:
        strings: list[str] = self.series.to_list()
        return strings

    def __len__(self) -> int:
        return len(self.series)

    def __iter__(self) -> Iterator[str]:
        return iter(self._strings)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return self.series[place].to_list()
        self._reads += 1
        return self._strings[place] if self._reads > _FEW_READS else self.series[int(place)]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (self._strings,)

    def only(self, is_kept: Any) -> "Texts":
        return Texts(self.series.filter(polars().Series(is_kept)))

    def any_holds(self, part: str) -> bool:
        return bool(self.series.str.contains(part, literal=True).any())

    def as_plain_numbers(self) -> Any:
        """NaN where a text is not simply digits, with or without a decimal point."""
        numbers = self.series.cast(polars().Float64, strict=False).to_numpy()
        return np.where(self.series.str.contains(r"^[0-9]{1,15}(\.[0-9]+)?$").to_numpy(), numbers, np.nan)

    def may_differ_only_in_case(self) -> bool:
        has_both_cases = self.series.str.contains("[^ -`]").any() and self.series.str.contains("[^ -@\\[-~]").any()
        if not has_both_cases:
            return False
        return bool(self.series.str.contains("[^ -~]").any() or self.series.str.to_lowercase().n_unique() < len(self))
