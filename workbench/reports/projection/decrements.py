"""Columns that turn the rates of decrement, as given, into the chance of leaving by each cause."""

from dataclasses import replace
from functools import partial

import numpy as np

from workbench.engine.decrements import NEWTON_STEPS_SHOWN, rows_in_force
from workbench.model.bases import DEATH, Decrement, row_for
from workbench.model.formula import Formula
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.columns import Content, Row, bracket, less, plus, title

KINDS = {"independent": "independent rate", "dependent": "dependent rate", "force": "yearly force"}


def _force_of(rate: str) -> str:
    return f"IF({rate}>=1,1E+99,-LN(1-{rate}))"


def rate_in_step(b: BasisColumns, rate: str, r: Row, kind: str = "independent") -> str:
    if kind == "force":
        return f"1-EXP(-{rate}{r.divided})"
    if r.per_year == 1:
        return rate
    return f"{rate}/(12-{r.in_year}*{rate})" if b.settings.uniform else f"1-(1-{rate})^(1/12)"


def force_in_step(b: BasisColumns, rate: str, r: Row, kind: str) -> str:
    if kind == "force":
        return rate + r.divided
    return _force_of(rate_in_step(b, rate, r)) if r.divided and b.settings.uniform else _force_of(rate) + r.divided


class DecrementColumns:
    def __init__(self, b: BasisColumns) -> None:
        self.b = b
        self.by_year = {year: rows_in_force(b.basis, year) for year in {r.year for r in b.rows}}
        self.causes = [cause for cause in b.basis.decrements if any(cause in rows for rows in self.by_year.values())]

    def during(self, r: Row) -> dict[str, Decrement]:
        return {cause: row for cause, row in self.by_year[r.year].items() if row.timing == "during"}

    def given(self, r: Row) -> list[str]:
        """The competing causes whose rates are already dependent."""
        return [cause for cause, row in self.during(r).items() if row.kind == "dependent"]

    def by_force(self, r: Row) -> list[str]:
        """The causes that have to be put as forces, in order to compete."""
        during = self.during(r)
        return [cause for cause in during if cause not in self.given(r)] if len(during) > 1 else []

    def is_mixed(self, r: Row) -> bool:
        return bool(self.given(r) and self.by_force(r))

    def add(self) -> None:
        b = self.b
        b.block = "Decrements"
        for cause in self.causes:
            kinds = {rows[cause].kind for rows in self.by_year.values() if cause in rows}
            label = f"{title(cause)}: {KINDS[kinds.pop()] if len(kinds) == 1 else 'rate as given'}"
            meaning = "Per year, after any age rating." if cause == DEATH else "Per year."
            translated = False if cause == DEATH else None
            b.assumption(
                f"{cause}.rate", label, "probability", meaning, partial(self.rate, cause), translated=translated
            )
        for cause in self.causes:
            if any(cause in self.by_force(r) for r in b.rows):
                meaning = "The constant force of this cause: over the step, or over the year beside dependent rates."
                b.add(f"{cause}.force", f"{title(cause)}: force", "probability", meaning, partial(self.force, cause))
        if any(map(self.by_force, b.rows)):
            total = sum(b.line(f"{cause}.force") for cause in self.causes) + np.zeros(b.detail.steps + 1)
            b.add(
                "total_force", "Total force", "probability", "The sum of those forces.", self.total_force, values=total
            )
        if any(map(self.is_mixed, b.rows)):
            self.add_implied_force()
        for cause in self.causes:
            meaning = f"The chance of leaving by this cause in the {b.period}, if in force at its start."
            b.add(
                f"{cause}.probability",
                f"{title(cause)}: probability",
                "probability",
                meaning,
                partial(self.chance, cause),
            )
        meaning = f"The chance of not leaving in the {b.period}."
        b.add("stay_probability", "Probability of staying", "probability", meaning, lambda r: self.left(r, self.causes))

    def add_implied_force(self) -> None:
        b = self.b
        for number in range(NEWTON_STEPS_SHOWN):
            meaning = "The force behind the dependent rates has no closed form. Each estimate improves on the last."
            label = f"Implied force, estimate {number + 1}"
            b.add(f"implied_force_{number}", label, "probability", meaning, partial(self.estimate, number))
        for cause in self.causes:
            if any(self.is_mixed(r) and cause in self.by_force(r) for r in b.rows):
                label, meaning = f"{title(cause)}: dependent rate", "Per year, in competition with the implied force."
                b.add(f"{cause}.dependent_rate", label, "probability", meaning, partial(self.dependent_rate, cause))

    def rate(self, cause: str, r: Row) -> Formula | None:
        row = row_for(self.b.basis.decrements[cause], r.year)
        return row.rate if row else None

    def force(self, cause: str, r: Row) -> Content:
        if cause not in self.by_force(r):
            return None
        over = replace(r, per_year=1) if self.is_mixed(r) else r
        return force_in_step(self.b, r[f"{cause}.rate"], over, self.during(r)[cause].kind)

    def total_force(self, r: Row) -> Content:
        return plus(*(r[f"{cause}.force"] for cause in self.by_force(r))) or None

    def estimate(self, number: int, r: Row) -> Content:
        if not self.is_mixed(r):
            return None
        given, others = bracket(plus(*(r[f"{cause}.rate"] for cause in self.given(r)))), r["total_force"]
        if number == 0:
            return _force_of(given)
        x = r[f"implied_force_{number - 1}"]
        total, stay = f"({x}+{others})", f"EXP(-{x}-{others})"
        newton = f"{x}+({given}*{total}-{x}*(1-{stay}))/((1-{stay})*{others}/{total}+{x}*{stay})"
        return f"IF(OR({x}=0,{total}>1E+98),{x},{newton})"

    def dependent_rate(self, cause: str, r: Row) -> Content:
        if not (self.is_mixed(r) and cause in self.by_force(r)):
            return None
        return self.share(r[f"{cause}.force"], f"({r['total_force']}+{r[f'implied_force_{NEWTON_STEPS_SHOWN - 1}']})")

    @staticmethod
    def share(force: str, total: str) -> str:
        return f"IF({total}=0,0,{force}/{total}*(1-EXP(-{total})))"

    def yearly_dependent(self, r: Row) -> dict[str, str]:
        return {
            cause: r[f"{cause}.{'rate' if cause in self.given(r) else 'dependent_rate'}"] for cause in self.during(r)
        }

    def chance(self, cause: str, r: Row) -> Content:
        during = self.during(r)
        if cause not in self.by_year[r.year]:
            return None
        if cause not in during:
            return self.chance_at_end(cause, r)
        if len(during) == 1:
            return rate_in_step(self.b, r[f"{cause}.rate"], r, during[cause].kind)
        if not self.given(r):
            return self.share(r[f"{cause}.force"], r["total_force"])
        rates = self.yearly_dependent(r)
        if r.per_year == 1:
            return rates[cause]
        total = bracket(plus(*rates.values()))
        if self.b.settings.uniform:
            return f"{rates[cause]}/(12-{r.in_year}*{total})"
        return f"IF({total}=0,0,{rates[cause]}/{total}*(1-MAX(1-{total},0)^(1/12)))"

    def left(self, r: Row, causes: list[str]) -> str:
        return less("1", *(r[f"{cause}.probability"] for cause in causes if cause in self.by_year[r.year]))

    def chance_at_end(self, cause: str, r: Row) -> str:
        rows, during = self.by_year[r.year], self.during(r)
        row, earlier = rows[cause], [other for other in rows if other not in during]
        earlier = earlier[: earlier.index(cause)]
        if row.timing == "end of year" and not r.ends_year:
            return "0"
        if row.kind == "dependent" and r.per_year == 1:
            return r[f"{cause}.rate"]
        share = self.independent_rate(cause, r, earlier)
        if row.timing == "end of step":
            share = rate_in_step(self.b, r[f"{cause}.rate"] if row.kind == "force" else share, r, row.kind)
        return f"{bracket(self.left(r, [*during, *earlier]))}*{bracket(share)}"

    def independent_rate(self, cause: str, r: Row, earlier: list[str]) -> str:
        """A cause's yearly share of those who last the year against the competing causes and the `earlier` ones."""
        rate, kind = r[f"{cause}.rate"], self.by_year[r.year][cause].kind
        if kind != "dependent":
            return f"(1-EXP(-{rate}))" if kind == "force" else rate
        if self.given(r):
            lasting = [f"({less('1', *self.yearly_dependent(r).values())})"]
        else:
            lasting = [f"(1-{self.independent_rate(other, r, [])})" for other in self.during(r)]
        lasting += [f"(1-{self.independent_rate(other, r, earlier[:place])})" for place, other in enumerate(earlier)]
        return f"IF({rate}=0,0,{rate}/({'*'.join(lasting) or '1'}))"
