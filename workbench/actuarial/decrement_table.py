"""Multiple-decrement tables: built from independent rates or forces, and taken apart again."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.actuarial.decrements import CERTAIN, force_of, rate_of
from workbench.actuarial.states import exposure
from workbench.actuarial.vectors import Array, ratio

WITHIN_THE_YEAR = ("constant force", "uniform")


@dataclass(frozen=True, eq=False)
class DecrementTable:
    """Each cause acts at a constant force through each year or, if `uniform`, evenly in its own single table.

    A cause in `at` instead takes its share at that moment of the year, from 0 to 1.

    >>> table = DecrementTable.from_forces({"death": [0.011], "sickness": [0.075]}, first_age=50)
    >>> round(float(table.frame["death"][50]), 2)
    1054.03
    """

    causes: tuple[str, ...]
    _forces: Array  # a row for each cause, a column for each age; for a cause at a moment, the force of its share
    first_age: float
    lives: float
    within_the_year: str
    at: Mapping[str, float]

    @classmethod
    def from_forces(
        cls,
        forces: Mapping[str, ArrayLike],
        *,
        first_age: float = 0,
        lives: float = 100_000,
        within_the_year: str = "constant force",
        at: Mapping[str, float] | None = None,
    ) -> "DecrementTable":
        """Yearly forces, by cause and then by age. A cause in `at` has no force: give its share."""
        table = cls(tuple(forces), _by_age(forces, first_age, CERTAIN), first_age, lives, within_the_year, at or {})
        if within_the_year not in WITHIN_THE_YEAR or not lives > 0:
            raise ValueError(f"lives must be above zero, and within_the_year one of: {', '.join(WITHIN_THE_YEAR)}.")
        table = replace(table, at={table.causes[table._row(cause)]: moment for cause, moment in table.at.items()})
        for cause, moment in table.at.items():
            row = table._row(cause)
            if not 0 <= moment <= 1:
                raise ValueError(f"'{cause}' acts at {moment:g}. Give a share of the year, from 0 to 1.")
            table._forces[row] = force_of(_by_age({cause: forces[cause]}, first_age, 1)[0])
        return table

    @classmethod
    def from_rates(cls, rates: Mapping[str, ArrayLike], **options: Any) -> "DecrementTable":
        """Independent rates. The options are those of `from_forces`."""
        table = cls.from_forces(rates, **options)
        return replace(table, _forces=np.asarray(force_of(_by_age(rates, table.first_age, 1))))

    @classmethod
    def from_exits(cls, exits: Mapping[str, ArrayLike], **options: Any) -> "DecrementTable":
        """Takes a table apart, given the numbers who leave it, of `lives` at the first age."""
        table = cls.from_forces({cause: np.zeros(np.shape(numbers)) for cause, numbers in exits.items()}, **options)
        numbers = _by_age(exits, table.first_age, np.inf)
        alive = table.lives - np.append(0.0, numbers.sum(axis=0).cumsum())
        if alive[-1] < -1e-9 * table.lives:
            raise ValueError(
                f"The exits are more than the lives, at age {table.first_age + (alive < 0).argmax() - 1:g}."
            )
        wanted = ratio(numbers, np.maximum(alive[:-1], numbers.sum(axis=0)))
        table = replace(
            table, _forces=table._uniform_forces(wanted) if table._is_uniform else table._level_forces(wanted)
        )
        if (missed := np.abs(table._dependent() - wanted).max(axis=0) > 1e-7).any():
            raise ValueError(f"No independent rates give the exits at age {table.first_age + missed.argmax():g}.")
        return table

    def scaled(self, cause: str, factor: float) -> "DecrementTable":
        """With one cause's force multiplied; or its share, if it acts at a moment."""
        forces, row = self._forces.copy(), self._row(cause)
        if not 0 <= factor < np.inf:
            raise ValueError("The factor must be zero or more.")
        share = np.minimum(factor * rate_of(forces[row]), 1.0)
        forces[row] = force_of(share) if self.causes[row] in self.at else factor * forces[row]
        return replace(self, _forces=forces)

    @property
    def frame(self) -> pd.DataFrame:
        """By age: the lives, and the exits by each cause. The last row has the lives who remain."""
        dependent = self._dependent()
        alive = self.lives * np.append(1.0, np.cumprod(np.maximum(1 - dependent.sum(axis=0), 0.0)))
        table = self._by_age(np.pad(dependent * alive[:-1], ((0, 0), (0, 1)), constant_values=np.nan))
        table.insert(0, "lives", alive, allow_duplicates=True)
        return table

    @property
    def dependent_rates(self) -> pd.DataFrame:
        return self._by_age(self._dependent())

    @property
    def independent_rates(self) -> pd.DataFrame:
        return self._by_age(np.asarray(rate_of(self._forces)))

    @property
    def forces(self) -> pd.DataFrame:
        """Each year's average. A cause at a moment has none, and a rate of 1 has no finite one."""
        return self._by_age(np.where(rate_of(self._forces) == 1, np.inf, self._forces)).drop(columns=list(self.at))

    def cause_named(self, cause: str) -> str:
        """As this table spells it."""
        exact = [name for name in self.causes if name.casefold() == cause.casefold()]
        if not (names := exact or [name for name in self.causes if same_cause(name, cause)]):
            raise ValueError(f"There is no cause '{cause}'. Use one of: {', '.join(self.causes)}.")
        return names[0]

    def survival(self, age: float, to_age: float) -> float:
        """The chance of staying in the table from one exact age to another. Neither need be whole."""
        return 1 - float(self._leaving(age, to_age).sum())

    def probability(self, cause: str, age: float, to_age: float) -> float:
        """The chance of leaving by this cause between two exact ages."""
        return float(self._leaving(age, to_age)[self._row(cause)])

    def _leaving(self, age: float, to_age: float) -> Array:
        last = self.first_age + self._forces.shape[1]
        if not self.first_age <= age <= to_age <= last:
            raise ValueError(f"The ages must be in increasing order, and from {self.first_age:g} to {last:g}.")
        years, alive = range(int(age - self.first_age), math.ceil(to_age - self.first_age)), 1.0
        leaving = np.zeros(len(self.causes))
        for year in years:
            start, end = (min(max(exact - self.first_age - year, 0.0), 1.0) for exact in (age, to_age))
            before, after = (self._dependent(round(share, 12))[:, year] for share in (start, end))
            if (gone := before.sum()) > 1 - 1e-14:
                raise ValueError(f"No lives are left at age {age:g}.")
            leaving += alive * (after - before) / (1 - gone)
            alive = 1 - leaving.sum()
        return leaving

    def __repr__(self) -> str:
        return repr(self.frame)

    def _by_age(self, rows: Array) -> pd.DataFrame:
        return pd.DataFrame(rows.T, pd.Index(self.first_age + np.arange(rows.shape[1]), name="age"), list(self.causes))

    def _row(self, cause: str) -> int:
        return self.causes.index(self.cause_named(cause))

    @property
    def _is_uniform(self) -> bool:
        return self.within_the_year == "uniform"

    def _stretches(self) -> list[tuple[float, float, int | None]]:
        """The parts of the year between moments, each with the row of the cause that ends it."""
        moments = sorted((moment, self._row(cause)) for cause, moment in self.at.items())
        return [(start, end, row) for (start, _), (end, row) in pairwise([(0.0, None), *moments, (1.0, None)])]

    def _exposures(self, forces: Array, until: float = 1.0) -> Array:
        """The dependent rate of each cause, per unit of its force; or of its rate, if uniform or at a moment.

        It is for the year up to `until`. A cause at that very moment is still to act, unless the year ends there.
        """
        gradual = [row for row, cause in enumerate(self.causes) if cause not in self.at]
        rates, total = np.asarray(rate_of(forces)), forces[gradual].sum(axis=0)
        points, weights = np.polynomial.legendre.leggauss(len(gradual) + 1)  # exact, for these polynomials

        def lasting(time: float, but: int = -1) -> Array:
            evenly = np.prod(1 - time * rates[[row for row in gradual if row != but]], axis=0)
            return np.asarray(evenly if self._is_uniform else np.exp(-time * total))

        dependent, spared = np.zeros(forces.shape), np.ones(forces.shape[1])
        for start, moment, sudden in self._stretches():
            end = min(moment, until)
            for row in gradual:
                if self._is_uniform:
                    mean = weights @ [lasting(start + (end - start) * (x + 1) / 2, row) for x in points] / 2
                else:
                    mean = lasting(start) * exposure(total * (end - start))
                dependent[row] += spared * (end - start) * mean
            if moment >= until and until < 1:
                break
            if sudden is not None:
                dependent[sudden], spared = spared * lasting(end), spared * (1 - rates[sudden])
        return dependent

    def _dependent(self, until: float = 1.0) -> Array:
        by_rate = np.array([self._is_uniform or cause in self.at for cause in self.causes])[:, None]
        return np.where(by_rate, rate_of(self._forces), self._forces) * self._exposures(self._forces, until)

    def _uniform_forces(self, wanted: Array) -> Array:
        """Each rate is its exits over its exposure, which falls as the other rates rise. So they rise to the answer."""
        rates = wanted
        for _ in range(20_000):
            before, rates = rates, np.minimum(ratio(wanted, self._exposures(np.asarray(force_of(rates)))), 1.0)
            if np.abs(rates - before).max() < 1e-15:
                break
        return np.asarray(force_of(rates))

    def _level_forces(self, wanted: Array) -> Array:
        """The total force of the gradual causes is found by halving; they share it as they share their exits."""
        gradual = np.array([cause not in self.at for cause in self.causes])
        low, high, remain = np.zeros(wanted.shape[1]), np.full(wanted.shape[1], 800.0), 1 - wanted.sum(axis=0)
        forces = np.zeros(wanted.shape)
        for _ in range(120):
            total, alive = (low + high) / 2, np.ones(wanted.shape[1])
            for start, end, sudden in self._stretches():
                alive = alive * np.exp(-total * (end - start))
                if sudden is not None:
                    forces[sudden] = force_of(np.clip(ratio(wanted[sudden], alive), 0.0, 1.0))
                    alive = alive - wanted[sudden]
            low, high = np.where(alive > remain, total, low), np.where(alive > remain, high, total)
        forces[gradual] = total * ratio(wanted[gradual], wanted[gradual].sum(axis=0))
        return forces


def same_cause(name: str, other: str) -> bool:
    """
    >>> same_cause("death", "Deaths exits")
    True
    """
    return len({text.casefold().removesuffix(" exits").removesuffix("s") for text in (name, other)}) == 1


def _by_age(columns: Mapping[str, ArrayLike], first_age: float, highest: float) -> Array:
    rows = [np.atleast_1d(np.array(values, dtype=float)) for values in columns.values()]
    if not rows or len({row.shape for row in rows}) > 1 or rows[0].ndim > 1 or not rows[0].size:
        raise ValueError("Give each cause a list of figures, one for each age.")
    for cause, row in zip(columns, rows, strict=True):
        if not (sound := (row >= 0) & (row <= highest)).all():
            limits = "from 0 to 1" if highest == 1 else "zero or more"
            raise ValueError(
                f"'{cause}' is {row[sound.argmin()]:g} at age {first_age + sound.argmin():g}. It must be {limits}."
            )
    return np.array(rows)
