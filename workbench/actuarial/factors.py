"""Assurance and annuity factors, each taken from the distribution of its present value."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from workbench.actuarial.vectors import Array

CONTINUOUS = math.inf
APPROXIMATIONS = ("exact", "woolhouse", "uniform")
FINE = 360  # parts of a year that stand for continuous time


@dataclass(frozen=True)
class LifeTable:
    """A table at a rate of interest. `age` is the age at selection, and `per_year` may be `math.inf`.

    `approximation` turns the yearly factor into one paid more often: "woolhouse" by its first two terms for an annuity
    and by claims acceleration for an assurance, or "uniform" as if deaths were spread evenly over each year.
    """

    # For a life of a given age, the chance of being alive at each of so many times a year, down to zero.
    survival_curve: Callable[[float, int], Array] = field(repr=False)
    interest: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "survival_curve", cache(self.survival_curve))

    def survival(self, age: float, years: float) -> float:
        if not (age >= 0 and years >= 0):
            raise ValueError("age and years must be zero or more.")
        parts = 1 if float(years).is_integer() else FINE
        alive = self.survival_curve(age, parts)
        return float(np.interp(years, np.arange(alive.size) / parts, alive))

    def pure_endowment(self, age: float, term: float) -> float:
        return self.survival(age, term) * math.pow(1 + self.interest, -term)

    def _periods(
        self, age: float, term: float | None, deferred: float, per_year: float, increasing: bool
    ) -> tuple[Array, Array, float]:
        """When each period starts, the chance of dying in it, and its length."""
        if per_year != CONTINUOUS and (per_year < 1 or per_year % 1):
            raise ValueError("per_year must be a whole number, or math.inf.")
        parts = FINE if per_year == CONTINUOUS else int(per_year)
        if not age >= 0:
            raise ValueError("age must be zero or more.")
        if increasing not in (True, False):
            raise ValueError(
                "increasing must be True or False. True means payments of 1, 2, 3 and so on. For compound increases, "
                "adjust the interest."
            )
        for years in (term or 0, deferred):
            if not years >= 0 or abs(years * parts - np.round(years * parts)) > 1e-6:
                raise ValueError(f"term and deferred must be a whole number of periods, and there are {parts} a year.")
        deaths = -np.diff(self.survival_curve(age, parts))
        return np.arange(deaths.size) / parts, deaths, 1 / parts

    def _assurance_values(
        self, age: float, term: float | None, deferred: float, per_year: float, increasing: bool, endowment: bool
    ) -> tuple[Array, Array]:
        starts, deaths, length = self._periods(age, term, deferred, per_year, increasing)
        end = deferred + (math.inf if term is None else term)
        amounts = np.floor(starts - deferred + 1e-9) + 1 if increasing else 1.0
        paid = starts + (length / 2 if per_year == CONTINUOUS else length)
        values = np.where(starts > deferred - 1e-9, amounts * (1 + self.interest) ** -paid, 0.0)
        on_survival = 0.0
        if endowment and term is not None:
            on_survival = (math.ceil(term) if increasing else 1) * (1 + self.interest) ** -end
        return np.where(starts < end - 1e-9, values, on_survival), deaths

    def _annuity_values(
        self, age: float, term: float | None, deferred: float, per_year: float, increasing: bool, due: bool
    ) -> tuple[Array, Array]:
        starts, deaths, length = self._periods(age, term, deferred, per_year, increasing)
        within = (starts > deferred - 1e-9) & (starts < deferred + (math.inf if term is None else term) - 1e-9)
        delay = length / 2 if per_year == CONTINUOUS else 0.0 if due else length
        amounts = np.floor(starts - deferred + 1e-9) + 1 if increasing else 1.0
        payments = within * amounts * length * (1 + self.interest) ** -(starts + delay)
        return np.cumsum(payments) - payments * delay / length, deaths

    def assurance(
        self,
        age: float,
        term: float | None = None,
        *,
        deferred: float = 0,
        per_year: float = 1,
        increasing: bool = False,
        endowment: bool = False,
        moment: int = 1,
        approximation: str = "exact",
    ) -> float:
        """Pays 1, or 1 more each year if `increasing`, at the end of the part of a year in which death falls."""
        if _known(approximation) == "exact" or per_year == 1:
            values, deaths = self._assurance_values(age, term, deferred, per_year, increasing, endowment)
            return float(values**moment @ deaths)
        yearly, whole = (
            self.assurance(age, term, deferred=deferred, increasing=increasing, endowment=ends, moment=moment)
            for ends in (False, endowment)
        )
        rate = math.pow(1 + self.interest, moment) - 1
        sooner = math.pow(1 + rate, (1 - 1 / per_year) / 2)
        if approximation == "uniform" and rate:
            sooner = rate / _nominal(rate, per_year)
        return whole + yearly * (sooner - 1)

    def annuity(
        self,
        age: float,
        term: float | None = None,
        *,
        deferred: float = 0,
        per_year: float = 1,
        increasing: bool = False,
        due: bool = True,
        approximation: str = "exact",
    ) -> float:
        """Pays 1 a year, or 1 more each year if `increasing`, in advance if `due`."""
        if _known(approximation) == "exact" or per_year == 1:
            values, deaths = self._annuity_values(age, term, deferred, per_year, increasing, due)
            return float(values @ deaths)
        advance, arrears = (
            self.annuity(age, term, deferred=deferred, increasing=increasing, due=d) for d in (True, False)
        )
        alpha, beta, rate = 1.0, (1 - 1 / per_year) / 2, self.interest
        if approximation == "uniform" and rate:
            nominal, discount = _nominal(rate, per_year), -_nominal(1 / (1 + rate) - 1, per_year)
            alpha, beta = rate**2 / (1 + rate) / (nominal * discount), (rate - nominal) / (nominal * discount)
        return alpha * advance - (beta + (not due) / per_year) * (advance - arrears)

    def assurance_variance(
        self,
        age: float,
        term: float | None = None,
        *,
        deferred: float = 0,
        per_year: float = 1,
        increasing: bool = False,
        endowment: bool = False,
    ) -> float:
        return _variance(*self._assurance_values(age, term, deferred, per_year, increasing, endowment))

    def annuity_variance(
        self,
        age: float,
        term: float | None = None,
        *,
        deferred: float = 0,
        per_year: float = 1,
        increasing: bool = False,
        due: bool = True,
    ) -> float:
        return _variance(*self._annuity_values(age, term, deferred, per_year, increasing, due))


def _known(approximation: str) -> str:
    if approximation not in APPROXIMATIONS:
        raise ValueError(f"approximation must be one of: {', '.join(APPROXIMATIONS)}.")
    return approximation


def _nominal(rate: float, per_year: float) -> float:
    return math.log1p(rate) if per_year == CONTINUOUS else per_year * (math.pow(1 + rate, 1 / per_year) - 1)


def _variance(values: Array, chances: Array) -> float:
    return float((values - values @ chances) ** 2 @ chances)
