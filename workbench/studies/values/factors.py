"""Life tables and actuarial factors, for any mortality and rate of interest."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from workbench.actuarial.equivalent_ages import common_law
from workbench.actuarial.factors import CONTINUOUS, LifeTable
from workbench.actuarial.two_lives import TwoLives
from workbench.actuarial.vectors import Array
from workbench.formulas.expressions import Node, Scope
from workbench.formulas.lookups.clock import SinceValuation
from workbench.formulas.lookups.curves import Exactly, exactly
from workbench.formulas.lookups.tables import OLD_AGE
from workbench.model.bases import DEATH
from workbench.model.model import Inputs
from workbench.problems import argument, refusal
from workbench.studies.study import Chart, ResultTable

RADIX = 10_000
_LONG_AGO = 500.0  # a duration past any select period


class Mortality:
    """The mortality of a model's first product, by age alone."""

    def __init__(self, inputs: Inputs) -> None:
        self.formula = next(iter(inputs.products.values())).profit_basis.decrements[DEATH][0].rate
        self.settings, self.policy = inputs.settings, inputs.policies
        if any(isinstance(node, SinceValuation) for node in self.formula.tree.walk()):
            found = f"'{self.formula.text}' is measured from a valuation date, but factors have no valuation date."
            raise refusal(self.formula.cell, found, "Name a table by age.")
        if self.formula.columns - {"entry_age"}:
            raise refusal(self.formula.cell, "This mortality depends on a Policies column.", "Name one table.")

    def _evaluate(self, tree: Node, entry_age: Array | float, time: Array, *, marked: bool = False) -> Array:
        duration = np.floor(time + 1e-9)
        known = {"entry_age": entry_age + 0 * time, "age": entry_age + duration, "duration": duration}
        known |= {"year": duration + 1, "time": time, "month": np.floor(12 * time) + 1}
        with np.errstate(all="ignore"):
            rates = tree.evaluate(Scope(self.policy, known, marked))
        return rates + np.zeros(time.size)

    def ultimate(self, ages: Array) -> Array:
        return self._evaluate(self.formula.tree, ages - _LONG_AGO, np.full(ages.size, _LONG_AGO))

    def rates(self, age: float) -> Array:
        """Year by year for a life selected at this age, ending with a 1."""
        years = np.arange(max(self.settings.limiting_age - age, 0) + 1.0)
        rates, marked = (self._evaluate(self.formula.tree, age, years, marked=mark) for mark in (False, True))
        ends = (rates == 1) | ((marked >= 1) & ((marked > rates) | (age + years >= OLD_AGE))) | (years == years[-1])
        rates = rates[: ends.argmax() + 1]
        if not (sound := (rates >= 0) & ((rates <= 1) | ends[: rates.size])).all():
            found = f"'{self.formula.text}' has no rate from 0 to 1 at age {age + sound.argmin():g} (entry at {age:g})."
            raise refusal(self.formula.cell, found, "A table must run from that age to a rate of 1, or be closed.")
        return np.append(rates[:-1], 1.0)

    def survival_curve(self, age: float, parts: int) -> Array:
        rates = self.rates(age)
        is_exact = parts > 1 and self.settings.within_the_year == "exact"
        if is_exact and isinstance(law := exactly(self.formula.tree, 1 / parts), Exactly):
            by_part = self._evaluate(law, age, np.arange(rates.size * parts - 1) / parts)
            return np.concatenate([[1.0], np.cumprod((1 - by_part) ** (1 / parts)), [0.0]])
        share = np.arange(parts) / parts
        within = 1 - np.outer(rates, share) if self.settings.uniform else (1 - rates[:, None]) ** share
        curve: Array = np.append((np.append(1.0, np.cumprod(1 - rates[:-1]))[:, None] * within).ravel(), 0.0)
        return curve

    def selectable(self, ages: Array) -> Array:
        """A select table has no new lives at its oldest ages."""
        first, second = (self._evaluate(self.formula.tree, ages, np.full(ages.size, year)) for year in (0.0, 1.0))
        selectable: Array = ages[~np.isnan(first) & (~np.isnan(second) | (ages == ages[-1]))]
        return selectable

    def entry_ages(self, first: float | None) -> Array:
        ages = np.arange(0.0 if first is None else first, self.settings.limiting_age + 1)
        at_entry = self._evaluate(self.formula.tree, ages, np.zeros(ages.size))
        start = ages[0] if first is not None or np.isnan(at_entry).all() else ages[np.isnan(at_entry).argmin()]
        return float(start) + np.arange(self.rates(start).size, dtype=float)


def factor_book(
    inputs: Inputs, interest: float, first_age: float | None, term: float, per_year: int, approximation: str
) -> list[ResultTable]:
    mortality = Mortality(inputs)
    table, ages = LifeTable(mortality.survival_curve, interest), mortality.entry_ages(first_age)
    about = f"{mortality.formula.text} at {interest:.2%}."
    selectable = mortality.selectable(ages)
    spread = mortality.settings.within_the_year
    if spread == "exact":
        spread = "the law" if isinstance(mortality.formula.tree, Exactly) else "constant force"
    how = f" Within the year: {spread}." if approximation == "exact" else f" Approximation: {approximation}."
    annuity = partial(table.annuity, approximation=approximation)
    assurances: dict[str, Callable[[float], float]] = {
        "Whole life": table.assurance,
        "Second moment": partial(table.assurance, moment=2),
        "Whole life variance": table.assurance_variance,
        f"Whole life, {per_year} a year": partial(table.assurance, per_year=per_year, approximation=approximation),
        "Whole life, continuous": partial(table.assurance, per_year=CONTINUOUS, approximation=approximation),
        "Continuous variance": partial(table.assurance_variance, per_year=CONTINUOUS),
        "Increasing": partial(table.assurance, increasing=True),
        f"Term {term:g}": partial(table.assurance, term=term),
        "Term variance": partial(table.assurance_variance, term=term),
        f"Pure endowment {term:g}": partial(table.pure_endowment, term=term),
        f"Endowment {term:g}": partial(table.assurance, term=term, endowment=True),
        "Endowment variance": partial(table.assurance_variance, term=term, endowment=True),
        f"Deferred {term:g}": partial(table.assurance, deferred=term),
    }
    annuities: dict[str, Callable[[float], float]] = {
        "In advance": table.annuity,
        "In arrears": partial(table.annuity, due=False),
        "Variance": table.annuity_variance,
        f"In advance, {per_year} a year": partial(annuity, per_year=per_year),
        "Continuous": partial(annuity, per_year=CONTINUOUS),
        "Continuous variance": partial(table.annuity_variance, per_year=CONTINUOUS),
        "Increasing": partial(table.annuity, increasing=True),
        f"Temporary {term:g}": partial(table.annuity, term=term),
        "Temporary variance": partial(table.annuity_variance, term=term),
        f"Temporary, {per_year} a year": partial(annuity, term=term, per_year=per_year),
        f"Deferred {term:g}": partial(table.annuity, deferred=term),
    }

    def sheet(name: str, factors: dict[str, Callable[[float], float]], style: str) -> ResultTable:
        columns = {label: list(map(factor, selectable.tolist())) for label, factor in factors.items()}
        frame = pd.DataFrame({"Age": selectable} | columns)
        headings = {label: (label, "plain" if label == "Age" else style) for label in map(str, frame)}
        note = f"{about} Values are for an amount of 1, for a life selected at that age.{how}"
        return ResultTable(name, note, frame, headings, Chart("line", "Age", [next(iter(factors))], name))

    return [
        *_life_table(mortality, ages, selectable, interest, about),
        sheet("Assurances", assurances, "probability"),
        sheet("Annuities", annuities, "factor"),
    ]


def two_life_factors(
    first: Mortality, second: Mortality, pair: TwoLives, ages: Array, age_gap: float, term: float, **how: Any
) -> ResultTable:
    """`how` holds the options of the factors that are paid more often than yearly."""
    per_year = how["per_year"]
    ages = ages[np.isin(ages - age_gap, second.selectable(second.entry_ages(None)))]
    if not ages.size:
        raise refusal(argument("age_gap"), f"No ages of the two tables are {age_gap:g} years apart.", "Change the gap.")
    factors: dict[str, Callable[[float, float], float]] = {}
    for status in ("first death", "second death"):
        factors[f"Assurance, {status}"] = partial(pair.assurance, on=status)
        factors[f"Endowment {term:g}, {status}"] = partial(pair.assurance, term=term, on=status, endowment=True)
    for when in ("first", "second"):
        factors[f"Assurance, life 1 dies {when}"] = partial(pair.contingent_assurance, dies=when)
    for status in ("first death", "second death"):
        factors[f"Annuity to {status}"] = partial(pair.annuity, until=status)
        factors[f"Annuity to {status}, {per_year} a year"] = partial(pair.annuity, until=status, **how)
    factors["Reversionary annuity to life 2"] = pair.reversionary_annuity
    columns = {label: [factor(age, age - age_gap) for age in ages.tolist()] for label, factor in factors.items()}
    frame = pd.DataFrame({"Age": ages, "Age 2": ages - age_gap} | columns)
    headings = {label: (label, "plain") for label in ("Age", "Age 2")}
    headings |= {label: (label, "factor" if "annuity" in label.lower() else "probability") for label in factors}
    note = (
        f"{first.formula.text} and {second.formula.text} at {pair.life_1.interest:.2%}. Values are for an amount of "
        "1. Annuities are in advance."
    )
    chart = Chart("line", "Age", ["Annuity to first death", "Annuity to second death"], "Annuity")
    return ResultTable("Two lives", note, frame, headings, chart)


def equivalent_ages(pair: TwoLives, joint: ResultTable) -> list[ResultTable]:
    """The table of equivalent ages for two lives. There is none unless both follow the same law of mortality."""
    frame = joint.frame.loc[joint.frame["Age"].clip(lower=joint.frame["Age 2"]) <= OLD_AGE, ["Age", "Age 2"]]
    ages = frame.to_numpy().tolist()
    try:
        laws = [common_law(pair.life_1, pair.life_2, *both) for both in ages]
    except ValueError:
        return []
    if not laws:
        return []
    frame["Annuity to first death"] = joint.frame["Annuity to first death"]
    frame["Equal age"] = [law.equal_age(*both) for law, both in zip(laws, ages, strict=True)]
    frame["Annuity at equal ages"] = [pair.annuity(age, age) for age in frame["Equal age"]]
    note = (
        f"{joint.note} Two lives of the equal age have the same probability of both surviving as the two given lives."
    )
    if laws[0].is_gompertz:
        frame["Single age"] = [law.single_age(*both) for law, both in zip(laws, ages, strict=True)]
        frame["Annuity at single age"] = [pair.life_1.annuity(age) for age in frame["Single age"]]
        note += " One life of the single age also has that probability of surviving."
    headings = {label: (label, "plain" if label.startswith("Age") else "factor") for label in map(str, frame)}
    return [ResultTable("Equivalent ages", note, frame, headings, Chart("line", "Age", ["Equal age"], "Equal age"))]


def _life_table(mortality: Mortality, ages: Array, selectable: Array, interest: float, about: str) -> list[ResultTable]:
    """The ultimate table, and beside it the survivors from which each select life would lead into it."""
    rates = mortality.ultimate(ages)
    rates = np.append(np.where(np.isnan(rates), mortality.rates(ages[0]), rates)[:-1], 1.0)
    lives = RADIX * np.append(1.0, np.cumprod(1 - rates[:-1]))

    def to_the_end(column: Array) -> Array:
        return np.cumsum(column[::-1])[::-1]

    life = pd.DataFrame({"Age": ages, "q": rates, "l": lives, "d": lives * rates, "e": to_the_end(lives) / lives - 1})
    for row in np.flatnonzero(np.isin(ages, selectable)).tolist():
        select = mortality.rates(ages[row])[: ages.size - row]
        differing = np.flatnonzero(~np.isclose(select[:-1], rates[row : row + select.size - 1], rtol=1e-12, atol=0))
        if differing.size:
            life.loc[row, "Select q"] = select[0]
            life.loc[row, "Select l"] = lives[row + differing[-1] + 1] / np.prod(1 - select[: differing[-1] + 1])
    discounted, deaths = lives * (1 + interest) ** -ages, lives * rates * (1 + interest) ** -(ages + 1)
    columns = {"D": discounted, "N": to_the_end(discounted), "S": to_the_end(to_the_end(discounted))}
    columns |= {"C": deaths, "M": to_the_end(deaths), "R": to_the_end(to_the_end(deaths))}
    styles = {"Age": "plain", "q": "probability", "Select q": "probability"}
    note = f"{about} The rates are ultimate, starting from {RADIX:,} lives at age {ages[0]:g}."

    def sheet(name: str, frame: pd.DataFrame, line: str, extra: str = "") -> ResultTable:
        headings = {label: (label, styles.get(label, "factor")) for label in map(str, frame)}
        return ResultTable(name, note + extra, frame, headings, Chart("line", "Age", [line], line), has_blanks=True)

    return [
        sheet("Life table", life, "l", " e is the curtate expectation of life."),
        sheet("Commutation", pd.DataFrame({"Age": ages} | columns), "D"),
    ]
