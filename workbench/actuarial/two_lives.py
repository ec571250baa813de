"""Assurance and annuity factors on two lives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.actuarial.equivalent_ages import common_law
from workbench.actuarial.factors import CONTINUOUS, FINE, LifeTable
from workbench.actuarial.vectors import Array

STATUSES = ("first death", "second death", "life 1", "life 2")


@dataclass(frozen=True)
class TwoLives:
    """Lives that are independent but for a `common_shock`: the yearly force of an event that kills whoever is alive.

    The other options of each factor are those of `LifeTable`.
    """

    life_1: LifeTable
    life_2: LifeTable
    common_shock: float = 0.0

    def _curves(self, age: float, age_2: float, parts: int) -> tuple[Array, Array, Array]:
        """The chances of surviving each life's own risks, and the shock."""
        curves = (self.life_1.survival_curve(age, parts), self.life_2.survival_curve(age_2, parts))
        size = max(curve.size for curve in curves)
        first, second = (np.pad(curve, (0, size - curve.size)) for curve in curves)
        return first, second, np.exp(-self.common_shock * np.arange(size) / parts)

    def status(self, age_2: float, status: str) -> LifeTable:
        """A table, by the age of life 1, that ends at the first death, the second, or that of one life."""
        if status not in STATUSES:
            raise ValueError(f"The status must be one of: {', '.join(STATUSES)}.")
        if not age_2 >= 0:
            raise ValueError("age_2 must be zero or more.")

        def curve(age: float, parts: int) -> Array:
            first, second, spared = self._curves(age, age_2, parts)
            return spared * (first * second, first + second - first * second, first, second)[STATUSES.index(status)]

        return LifeTable(curve, self.life_1.interest)

    def equal_age(self, age: float, age_2: float) -> float:
        """Under Makeham's law, two lives of this age have the same first-death factors."""
        return common_law(self.life_1, self.life_2, age, age_2).equal_age(age, age_2)

    def single_age(self, age: float, age_2: float) -> float:
        """Under Gompertz's law, one life of this age has the first-death factors of the two."""
        law = common_law(self.life_1, self.life_2, age, age_2)
        if not law.is_gompertz or self.common_shock:
            raise ValueError("A single age needs Gompertz's law, MAKEHAM(0, B, c), and no common shock. Use equal_age.")
        return law.single_age(age, age_2)

    def assurance(
        self, age: float, age_2: float, term: float | None = None, *, on: str = "first death", **options: Any
    ) -> float:
        return self.status(age_2, on).assurance(age, term, **options)

    def annuity(
        self, age: float, age_2: float, term: float | None = None, *, until: str = "first death", **options: Any
    ) -> float:
        return self.status(age_2, until).annuity(age, term, **options)

    def reversionary_annuity(self, age: float, age_2: float, term: float | None = None, **options: Any) -> float:
        """To life 2, after the death of life 1."""
        return self.annuity(age, age_2, term, until="life 2", **options) - self.annuity(age, age_2, term, **options)

    def contingent_assurance(
        self, age: float, age_2: float, term: float | None = None, *, dies: str = "first", per_year: float = 1
    ) -> float:
        """On the death of life 1, if it `dies` first, or second. Deaths at one moment count half each way."""
        if dies not in ("first", "second"):
            raise ValueError("dies must be first or second.")
        either_way = self.assurance(age, age_2, term, on="life 1", per_year=per_year)
        periods = FINE if per_year == CONTINUOUS else int(per_year)
        within = -(-FINE // periods)
        first, second, spared = self._curves(age, age_2, periods * within)

        def mean(curve: Array) -> Array:
            return (curve[1:] + curve[:-1]) / 2

        deaths = -(np.diff(first) * mean(second) * mean(spared) + np.diff(spared) * mean(first * second) / 2)
        period = np.arange(deaths.size) // within
        paid = (period + (0.5 if per_year == CONTINUOUS else 1)) / periods
        covered = period < (np.inf if term is None else round(term * periods))
        value = float(deaths * covered @ (1 + self.life_1.interest) ** -paid)
        return value if dies == "first" else either_way - value
