"""The policies, held by column so that many can be projected together."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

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
    texts: tuple[str, ...]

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
        columns = {
            name: PolicyColumn(column.name, column.position, column.numbers[which], column.codes[which], column.texts)
            for name, column in self.columns.items()
        }
        return Policies(self.sheet, self.rows[which], columns)

    def compact(self) -> "Policies":
        """The same, without the other policies' texts, to send to another process."""
        columns = dict(self.columns)
        for name, column in self.columns.items():
            if len(column.texts) > len(self) and name != "product":
                texts = tuple(column.texts[code] for code in column.codes.tolist())
                columns[name] = replace(column, codes=np.where(column.codes < 0, -1, np.arange(len(self))), texts=texts)
        return replace(self, columns=columns)

    def with_numbers(self, column: str, numbers: Array) -> "Policies":
        return replace(self, columns={**self.columns, column: replace(self.columns[column], numbers=numbers)})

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
