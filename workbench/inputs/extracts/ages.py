"""Entry ages and durations in force, from dates."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from workbench.actuarial.vectors import Array, Mask
from workbench.inputs.cells import Unreadable
from workbench.inputs.extracts.dates import Day, Days, Spelt, completed_months, in_order, orders_shown, spelt
from workbench.inputs.extracts.draft import Draft, Finding
from workbench.inputs.extracts.rules import Rules

_AGES = {"entry_age": "date_of_birth", "entry_age_2": "date_of_birth_2"}
_MONTHS_ADDED = {"last birthday": 0, "nearest birthday": 6, "next birthday": 12}
_BUILT_UP = ("current_fund", "accrued_bonuses", "current_asset_share")
_FORMS = "Give a date such as 2026-12-31, 31/12/2026, 31-Dec-26 or 20261231."


class Dates:
    """`sources` gives the Policies column that holds each field."""

    def __init__(self, draft: Draft, sources: Mapping[str, str], rules: Rules, valuation: Day) -> None:
        self.draft, self.rules, self.valuation = draft, rules, valuation
        self.sources = {field: name for field, name in sources.items() if "date" in field}

    @cached_property
    def _spelt(self) -> dict[str, list[Spelt]]:
        year = self.valuation.month // 12
        return {name: [spelt(cell, year) for cell in self.draft.reader.values(name)] for name in self.sources.values()}

    def _order(self, name: str) -> str:
        """A column that does not show its order follows the other columns, if they agree."""
        own = orders_shown(self._spelt[name])
        others = {order for cells in self._spelt.values() for order in orders_shown(cells)} if not own else set()
        return self.rules.date_order or (own[0] if own else others.pop() if len(others) == 1 else "")

    def _read(self, name: str, needed: Mask) -> Days:
        draft, cells, order = self.draft, self._spelt[name], self._order(name)
        column, distinct = draft[name], [in_order(cell, order) for cell in cells]
        days, found = Days.of(distinct, column.codes), f"{column.name} is '{{}}'"
        draft.used.add(name)
        if (unread := needed & ~days.known & (column.codes >= 0)).any():
            is_date = np.array([*(bool(cell.day_first or cell.month_first) for cell in cells), False])[column.codes]
            draft.faults.append(Finding(unread & ~is_date, name, f"{found}, which is not a date.", _FORMS))
            if not order:
                found += ", and the dates do not show whether the day or the month comes first."
                advice = "Add a row Date order to Settings, with day first or month first."
                draft.questions.append(Finding(unread & is_date, name, found, advice))
            else:
                whose = "Date order is" if self.rules.date_order else "the other dates are"
                advice = "Every date of a column must be in the same order."
                draft.faults.append(Finding(unread & is_date, name, f"{found}, but {whose} {order}.", advice))
        if any(cell.is_in_figures for cell in cells):
            self._doubt_mixture(name, days, needed)
        return days

    def _doubt_mixture(self, name: str, days: Days, needed: Mask) -> None:
        """Excel, opening a file of another country, swaps the dates that it can read and leaves the rest as text."""
        is_real = [isinstance(cell, Unreadable) and bool(cell.date) for cell in self.draft.reader.values(name)]
        if any(is_real) and days.day[real := np.array([*is_real, False])[self.draft[name].codes]].max() <= 12:
            found = f"{self.draft[name].name} holds both text and Excel dates, and Excel may have swapped their days "
            advice = "Check them, or give the extract as it was before Excel opened it."
            self.draft.doubts.append(Finding(real & needed, name, f"{found}and months.", advice))

    def fill(self, steps_per_year: int) -> None:
        draft, name = self.draft, self.sources.get("issue_date")
        lives = {age: self.sources[birth] for age, birth in _AGES.items() if birth in self.sources}
        wanted = {age: (draft[age].codes < 0) & (draft[birth].codes >= 0) for age, birth in lives.items()}
        undated = draft["duration_in_force"].codes < 0
        needed = np.logical_or.reduce([undated, *wanted.values()])
        issue = self._read(name, needed) if name and needed.any() else None
        if name and issue and undated.any():
            if not draft["duration_in_force"].position:
                draft.faults.append(
                    Finding(draft[name].codes < 0, name, f"{draft[name].name} is blank.", "Fill it in.")
                )
            self._fill_durations(name, issue, undated & issue.known, steps_per_year)
        if "entry_age" in lives:
            blank = (draft["entry_age"].codes < 0) & ~wanted["entry_age"]
            found = f"{draft[lives['entry_age']].name} is blank."
            draft.faults.append(Finding(blank, lives["entry_age"], found, "Fill it in."))
        for age, birth in lives.items():
            if wanted[age].any():
                self._fill_ages(age, birth, wanted[age], self._or_counted_back(issue))

    def _or_counted_back(self, issue: Days | None) -> Days:
        """A policy with no Issue date was issued its Duration in force before the valuation date."""
        if issue and issue.known.all():
            return issue
        months = np.rint(12 * np.nan_to_num(self.draft["duration_in_force"].numbers).clip(-999, 999)).astype(int)
        back = self.valuation._replace(is_short=False)
        counted = Days(back.month - months, *(np.full(len(months), part) for part in back[1:]))
        return Days(*(np.where(issue.known, *pair) for pair in zip(issue, counted, strict=True))) if issue else counted

    def _fill_ages(self, age: str, name: str, wanted: Mask, issue: Days) -> None:
        draft, birth = self.draft, self._read(name, wanted)
        months = completed_months(birth, issue)
        if birth.is_short.any():
            months = np.where(birth.is_short, months % 1200, months)
        found = f"{draft[name].name} is {{}}, which is after the policy was issued."
        draft.faults.append(Finding(wanted & birth.known & (months < 0), name, found, "Check both dates."))
        years = (months + _MONTHS_ADDED[self.rules.age_basis]) // 12
        origin = f"{draft[name].name}, as the age {self.rules.age_basis} at issue"
        draft.fill(age, np.where(birth.known, years, np.nan), name, origin)

    def _fill_durations(self, name: str, issue: Days, wanted: Mask, steps_per_year: int) -> None:
        draft, months = self.draft, completed_months(issue, self.valuation)
        years: Array = np.where(wanted, months / 12 if steps_per_year == 12 else (months + 6) // 12, np.nan)
        origin = "in completed months" if steps_per_year == 12 else "to the nearest year"
        draft.fill("duration_in_force", years, name, f"{draft[name].name}, {origin}")
        found = f"{draft[name].name} is {{}}, "
        if steps_per_year == 1:
            moved = found + "and the step is annual, so the time in force was rounded to the nearest year."
            advice = "To value each policy at its own month, set Step to monthly."
            draft.doubts.append(Finding(wanted & (months % 12 != 0), name, moved, advice))
            draft.rounded_up = wanted & (12 * years > months)
        is_earlier = (issue.month < self.valuation.month) | (issue.day < self.valuation.day)
        if (recent := (years == 0) & (months >= 0) & is_earlier).any():
            found += "which gives a Duration in force of 0, so the policy is projected from issue as new business."
            advice = "Initial expenses are charged on it, and its current fund, bonuses and asset share are not used."
            draft.doubts.append(Finding(recent, name, found, advice))
            for built_up in (built_up for built_up in _BUILT_UP if draft[built_up].position):
                numbers = np.where(recent & (draft[built_up].numbers > 0), 0.0, draft[built_up].numbers)
                draft.reader.policies = draft.reader.policies.with_numbers(built_up, numbers)
