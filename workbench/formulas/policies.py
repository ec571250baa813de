"""The policies, held by column so that many can be projected together."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.formulas.names import key
from workbench.problems import Cell

_SEXES = {"male": "m", "female": "f"}


def label(text: str, column: str) -> str:
    """The form in which a column's text is compared."""
    plain = key(text)
    return _SEXES.get(plain, plain) if column.startswith(("sex", "gender")) else plain


def second_life_column(name: str, columns: Container[str]) -> str:
    """The column that is the second life's own `name`; nothing if there is none."""
    return next((other for other in (f"{name}_2", f"{name}2") if other in columns), "")


@dataclass(frozen=True, eq=False)
class PolicyColumn:
    """One column. A cell may be used as a number, as text, or both."""

    name: str
    position: int
    numbers: Array  # NaN where the cell is blank or not a number
    codes: Integers  # places in `texts`; -1 where the cell is blank
    texts: Sequence[str]

    def text(self, index: int) -> str:
        code = int(self.codes[index])
        return self.texts[code] if code >= 0 else ""

    def all_texts(self) -> NDArray[np.object_]:
        return np.array([*self.texts, ""], dtype=object)[self.codes]

    def by_text(self, outcome: Mapping[str, float], otherwise: float) -> Array:
        """Translate each policy's text through `outcome`. A blank gives NaN."""
        column = key(self.name)
        translated = [outcome.get(label(text, column), otherwise) for text in self.texts]
        return np.array([*translated, np.nan])[self.codes]


class _Taken(Mapping[str, PolicyColumn]):
    """Some rows of the columns. A run reads few columns, so each is copied only when it is first read."""

    _whole: Mapping[str, PolicyColumn]
    _places: slice | Integers
    _taken: dict[str, PolicyColumn]

    def __init__(
        self, whole: Mapping[str, PolicyColumn], places: slice | Integers, own: Mapping[str, PolicyColumn] = {}
    ) -> None:
        if isinstance(whole, _Taken) and isinstance(places, slice) and places == slice(None):
            places, own = whole._places, {**whole._taken, **own}
            whole = whole._whole
        self._whole, self._places, self._taken = whole, places, dict(own)
        self._names: dict[str, None] = dict.fromkeys((*whole, *own))

    def __getitem__(self, name: str) -> PolicyColumn:
        if name not in self._taken:
            column = self._whole[name]
            numbers, codes = (_rows(cells, self._places) for cells in (column.numbers, column.codes))
            self._taken[name] = PolicyColumn(column.name, column.position, numbers, codes, column.texts)
        return self._taken[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _rows(cells: Any, places: slice | Integers) -> Any:
    """A column that is the same all the way down is held once."""
    if isinstance(places, slice):
        return cells[places]
    return cells.take(places) if cells.strides[0] or not cells.size else np.broadcast_to(cells[0], places.shape)


@dataclass(frozen=True, eq=False)
class Policies:
    """Policies or model points. Every standard column is present, if only as blanks."""

    sheet: Cell
    rows: Integers
    columns: Mapping[str, PolicyColumn]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column].numbers

    def take(self, which: slice | Integers | Mask) -> "Policies":
        if isinstance(which, np.ndarray) and which.dtype == bool and which.all():
            return self
        places: Any = which
        if isinstance(which, np.ndarray):  # a copy, since it is used later
            places = np.flatnonzero(which) if which.dtype == bool else which.copy()
        return Policies(self.sheet, self.rows[places], _Taken(self.columns, places))

    def compact(self) -> "Policies":
        """The same, without the other policies' texts, to send to another process."""
        columns = dict(self.columns)
        for name, column in self.columns.items():
            if len(column.texts) > len(self) and name != "product":
                texts = tuple(column.texts[code] for code in column.codes.tolist())
                columns[name] = replace(column, codes=np.where(column.codes < 0, -1, np.arange(len(self))), texts=texts)
        return replace(self, columns=columns)

    def with_numbers(self, column: str, numbers: Array) -> "Policies":
        return self.with_column(column, replace(self.columns[column], numbers=numbers))

    def with_column(self, name: str, column: PolicyColumn) -> "Policies":
        return replace(self, columns=_Taken(self.columns, slice(None), {name: column}))

    def of_second_life(self) -> "Policies":
        """The same, with Entry age 2 for Entry age, Sex 2 for Sex, and so on."""
        swapped = {
            name: self.columns.get(second_life_column(name, self.columns), c) for name, c in self.columns.items()
        }
        return replace(self, columns=swapped)

    def name(self, index: int) -> str:
        return self.columns["policy"].text(index)

    def cell(self, index: int, column: str) -> Cell:
        """A policy's cell, or the start of its row if the sheet has no such column."""
        position = self.columns[column].position or self.columns["policy"].position
        return replace(self.sheet, row=int(self.rows[index]), column=position)
