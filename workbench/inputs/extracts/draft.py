"""The policies while their columns are being calculated, before it is known which rows count."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Mask
from workbench.formulas.policies import PolicyColumn
from workbench.inputs.cells import as_text
from workbench.inputs.sheets.policies import PolicyReader


class _NumberTexts(Sequence[str]):
    """There may be a million, and few are ever shown."""

    def __init__(self, before: Sequence[str], numbers: Array) -> None:
        self.before, self.numbers = before, numbers

    def __len__(self) -> int:
        return len(self.before) + len(self.numbers)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return [self[at] for at in range(len(self))[place]]
        if place < len(self.before):
            return self.before[place]
        return as_text(float(f"{self.numbers[place - len(self.before)]:.15g}"))


def column_of(name: str, position: int, numbers: Array) -> PolicyColumn:
    codes, distinct = pd.factorize(numbers)
    return PolicyColumn(name, position, numbers, codes.astype(np.int32), _NumberTexts((), distinct))


class Finding(NamedTuple):
    """`{}` in `found` stands for what the cell holds."""

    rows: Mask
    column: str
    found: str
    advice: str


class Draft:
    """What is wrong with a row is held back, since a row that is left out may hold anything."""

    def __init__(self, reader: PolicyReader) -> None:
        self.reader, self.log = reader, reader.log
        self.faults: list[Finding] = []
        self.questions: list[Finding] = []  # faults of a whole column, which are reported at one cell
        self.doubts: list[Finding] = []
        self.origins: dict[str, str] = {}
        self.used: set[str] = set()
        self.rounded_up = np.zeros(len(reader.policies), dtype=bool)  # durations that annual steps made longer

    def __getitem__(self, name: str) -> PolicyColumn:
        return self.reader.policies.columns[name]

    def put(self, name: str, column: PolicyColumn) -> None:
        self.reader.policies = self.reader.policies.with_column(name, column)

    def fill(self, name: str, numbers: Array, source: str, origin: str) -> None:
        """The blanks of a column, from numbers that were calculated from the column `source`."""
        old, self.origins[self[name].name] = self[name], origin
        blank = old.codes < 0
        new = column_of(old.name, old.position or self[source].position, np.where(blank, numbers, np.nan))
        if not blank.all():
            codes = np.where(new.codes < 0, old.codes, new.codes + len(old.texts))
            texts = _NumberTexts(old.texts, pd.unique(new.numbers[new.codes >= 0]))
            new = PolicyColumn(old.name, old.position, np.where(blank, numbers, old.numbers), codes, texts)
            self.origins[old.name] += ", where it is blank"
        self.put(name, new)

    def tell(self, counts: Mask) -> None:
        """Log what was found in the rows that count."""
        reader = self.reader
        for rows, name, found, advice in self.questions:
            for index in np.flatnonzero(rows & counts)[:1].tolist():
                self.log.problem(reader.policies.cell(index, name), found.replace("{}", self[name].text(index)), advice)
            reader.sound &= ~rows
        for rows, name, found, advice in self.faults:
            reader.refuse(rows & counts & reader.sound, name, found, advice)
        for rows, name, found, advice in self.doubts:
            if (places := np.flatnonzero(rows & counts & reader.sound)).size:
                cells = ((reader.policies.cell(at, name), f"'{reader.policies.name(at)}'") for at in map(int, places))
                self.log.warn_of_many(cells, places.size, found.replace("{}", self[name].text(places[0])), advice)
