"""What differs between two reports: first the assumptions, then the results, largest first."""

import math
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from workbench.model.sheets import POLICY_RESULTS
from workbench.problems import argument, refusal
from workbench.reports.compare.contents import Figure, Report, ReportSheet, Uncalculated, is_step, read_report
from workbench.reports.compare.policy_files import policy_changes, read_policy_file
from workbench.reports.compare.upgrades import align
from workbench.reports.policy_file import policy_file
from workbench.reports.saving import refuse
from workbench.reports.wording import MEASURES, plural

ABSOLUTE, RELATIVE = 1e-6, 1e-9
ASSUMPTION, RESULT = "assumption", "result"
HEADINGS = ("Kind", "Sheet", "Row", "Column", "Old", "New", "Change", "Note")
BY_POLICY = "By policy"
_MAIN = ("NPV", "Profit margin", "IRR")
_MOST_ALIKE = 3
_MEASURES = {measure.label for measure in MEASURES}


@dataclass(frozen=True)
class Difference:
    """One changed figure, or a part that was added or removed. A column is shown by its largest change."""

    kind: str
    sheet: str
    row: str = ""
    column: str = ""
    old: float | str | None = None
    new: float | str | None = None
    note: str = ""
    file: str = ""

    @property
    def change(self) -> float | None:
        return self.new - self.old if isinstance(self.old, float) and isinstance(self.new, float) else None

    @property
    def size(self) -> float:
        return math.inf if self.change is None else abs(self.change)

    def as_row(self) -> list[object]:
        sheet = ", ".join(filter(None, (self.file, self.sheet)))
        return [self.kind, sheet, self.row, self.column, self.old, self.new, self.change, self.note]

    def __str__(self) -> str:
        column = "" if self.column == "Value" else self.column
        place = ", ".join(filter(None, (self.file, self.sheet, self.row, column)))
        if self.old is None and self.new is None:
            return f"{place}: {self.note}"
        if self.note in ("added", "removed"):
            return f"{place}: {self.note}, {_shown(self.new if self.old is None else self.old)}"
        change = "" if self.change is None else f" ({self.change:+,.{8 if abs(self.change) >= 1000 else 6}g})"
        return f"{place}: {_shown(self.old)} -> {_shown(self.new)}{change}{'; ' + self.note if self.note else ''}"


def _shown(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return "blank" if value is None else value
    return f"{value:,.2f}" if abs(value) >= 1e7 else f"{value:,.10g}"


@dataclass
class Marked:
    """A sheet of the new report, and what each of its changed cells used to be."""

    file: str
    sheet: ReportSheet
    cells: dict[tuple[int, int], str] = field(default_factory=dict)


@dataclass(repr=False)
class Comparison:
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    marked: list[Marked] = field(default_factory=list, repr=False)
    files: list[Path] = field(default_factory=list, repr=False)

    @property
    def same(self) -> bool:
        return not self.differences

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame([d.as_row() for d in self.differences], columns=[name.lower() for name in HEADINGS])

    def of_kind(self, kind: str) -> list[Difference]:
        return [difference for difference in self.differences if difference.kind == kind]

    @property
    def headline(self) -> str:
        changed, moved = (plural(len(self.of_kind(kind)), kind) for kind in (ASSUMPTION, RESULT))
        return "No differences." if self.same else f"{changed} changed, and {moved} moved."

    def lines(self, most: int = 20) -> list[str]:
        main = [d for d in self.differences if (d.sheet, d.column) == ("Summary", "Portfolio") and d.row in _MAIN]
        lines = [self.headline, *self.notes]
        for kind, title in ((ASSUMPTION, "Assumptions that changed:"), (RESULT, "Results that moved, largest first:")):
            shown = _varied(listed := self.of_kind(kind), most)
            lines += [title, *(f"  {difference}" for difference in shown)] if listed else []
            lines += [f"  and {len(listed) - len(shown):,} more"] if len(listed) > len(shown) else []
        return [*lines, "The portfolio:", *(f"  {difference}" for difference in main[:most])] if main else lines

    def __str__(self) -> str:
        return "\n".join(self.lines())

    __repr__ = __str__


def _varied(differences: list[Difference], most: int) -> list[Difference]:
    """If there are too many to list, one column of By policy must not take all the room."""
    if len(differences) <= most:
        return differences
    counts, shown = Counter[tuple[str, str]](), []
    for difference in differences:
        counts[alike := (difference.column, difference.note)] += difference.sheet == BY_POLICY
        shown += [difference] * (difference.sheet != BY_POLICY or counts[alike] <= _MOST_ALIKE)
    return shown[:most]


def compare(
    old: str | os.PathLike[str], new: str | os.PathLike[str], *, absolute: float = ABSOLUTE, relative: float = RELATIVE
) -> Comparison:
    """Compare two reports, or the reports in two folders. When they were run, and from which files, is ignored.

    The CSV files of policy results beside two large reports are compared too. They can also be given alone. Two results
    are the same if they are within either tolerance. Only the relative one applies to assumptions.
    """
    for name, tolerance in (("absolute", absolute), ("relative", relative)):
        if not tolerance >= 0:
            raise refusal(argument(name), "A tolerance is negative.", "Give a tolerance of zero or more.")
    old, new, comparison = Path(old), Path(new), Comparison()
    if old.is_dir() != new.is_dir():
        found = "This is not a folder, but the other path is a folder."
        raise refuse(new if old.is_dir() else old, found, "Give two files or two folders.")
    pairs: dict[str, tuple[Path | None, Path | None]] = {"": (old, new)}
    if old.is_dir():
        before, after = ({p.relative_to(f).as_posix(): p for p in sorted(f.rglob("[!~.]*.xlsx"))} for f in (old, new))
        pairs = {name: (before.get(name), after.get(name)) for name in before | after}
        if not pairs:
            raise refuse(old, "Neither folder holds a report.", "Check their names.")
    for name, (first, second) in pairs.items():
        comparison.files += filter(None, (first, second))
        if first and second:
            _Pair(name, absolute, relative, comparison).files(first, second)
        else:
            comparison.differences.append(Difference(RESULT, "", note=f"report {_fate(second)}", file=name))
    # Figures come before parts that were added or removed, which have no size to rank them by.
    # A changed setting comes before the policies, of which there may be thousands.
    comparison.differences.sort(
        key=lambda d: (0, d.sheet == BY_POLICY, 0) if d.kind == ASSUMPTION else (1, d.change is None, -d.size)
    )
    comparison.notes = list(dict.fromkeys(comparison.notes))
    return comparison


def assert_reports_match(
    old: str | os.PathLike[str], new: str | os.PathLike[str], *, absolute: float = ABSOLUTE, relative: float = RELATIVE
) -> None:
    """For regression tests: fails with the list of differences, if there are any."""
    __tracebackhide__ = True
    comparison = compare(old, new, absolute=absolute, relative=relative)
    if not comparison.same:
        raise AssertionError(f"{new} differs from {old}. {comparison}")


def _has_policy_file(report: Report) -> bool:
    return BY_POLICY in report.sheets and POLICY_RESULTS in report.sheets[BY_POLICY].text(1, 0)


def _fate(in_new: object) -> str:
    return "removed" if in_new is None else "added"


def _plain(figure: Figure | None) -> float | str | None:
    value = figure.value if figure else None
    return str(value) if isinstance(value, Uncalculated) else value


@dataclass
class _Pair:
    file: str
    absolute: float
    relative: float
    comparison: Comparison

    def files(self, old: Path, new: Path) -> None:
        if {old.suffix.lower(), new.suffix.lower()} == {".csv"}:
            differences = self.with_policy_files([], old, new, is_upgrade=False)
        else:
            before, after = read_report(old), read_report(new)
            are_large = [_has_policy_file(report) for report in (before, after)]
            differences, beside = list(self.reports(before, after)), (policy_file(old), policy_file(new))
            missing = [
                str(path) for path, is_large in zip(beside, are_large, strict=True) if is_large and not path.exists()
            ]
            if all(are_large) and not missing:
                differences = self.with_policy_files(differences, *beside, is_upgrade=before.edition != after.edition)
            elif any(are_large):
                why = (
                    f"There is no {' or '.join(missing)}."
                    if missing
                    else "Only one of the reports has a CSV file of policy results."
                )
                note = (
                    "Policies that are listed only in the CSV file beside a report were compared only as part of the "
                    "totals."
                )
                self.comparison.notes.append(f"{why} {note}")
        self.comparison.differences += [replace(difference, file=self.file) for difference in differences]

    def with_policy_files(self, told: list[Difference], old: Path, new: Path, *, is_upgrade: bool) -> list[Difference]:
        """Add the differences that the By policy sheets do not show.

        A policy that is now listed only in the CSV file does not count as removed.
        """
        before, after = read_policy_file(old), read_policy_file(new)
        self.comparison.files += [old, new]

        def only_moved(one: Difference) -> bool:
            is_lone = one.sheet == BY_POLICY and one.note in ("added", "removed")
            return is_lone and one.row in before.index and one.row in after.index

        kept = [difference for difference in told if not only_moved(difference)]
        places = {(one.row, one.column) for one in kept if one.sheet == BY_POLICY}
        for change in policy_changes(before, after, self.absolute, self.relative):
            is_new_column = is_upgrade and change.note == "column added"
            if change[:2] not in places and not is_new_column:
                is_typed = change.column in ("", "Product", "Count")
                kept.append(Difference(ASSUMPTION if is_typed else RESULT, BY_POLICY, *change))
        return kept

    def reports(self, old: Report, new: Report) -> Iterator[Difference]:
        if old.version != new.version:
            self.comparison.notes.append(f"The reports are from versions {old.version} and {new.version}.")
        if old.edition != new.edition:
            self.comparison.notes.append("One report is from an earlier version, so only what both show was compared.")
            align(*sorted((old, new), key=lambda report: report.edition))
        before, after = (set(r.sheets[BY_POLICY].rows) if BY_POLICY in r.sheets else set() for r in (old, new))
        for name in old.sheets | new.sheets:
            first, second = old.sheets.get(name), new.sheets.get(name)
            only = first or second
            differences: list[Difference] = []
            if first and second:
                marked = Marked(self.file, second)
                differences = list(self.sheets(name, first, second, marked))
                self.comparison.marked += [marked] if marked.cells else []
            elif only and only.policy not in before ^ after:  # a new policy is reported once, from By policy
                kind = ASSUMPTION if name == "Rate tables" else RESULT
                differences = [Difference(kind, name, note=f"sheet {_fate(second)}")]
            yield from differences

    def same(self, old: Figure, new: Figure, kind: str) -> bool:
        if isinstance(old.value, Uncalculated) or isinstance(new.value, Uncalculated):
            self.comparison.notes.append("Some formulas had no stored value, so their text was compared instead.")
            return old.formula == new.formula
        if isinstance(old.value, float) and isinstance(new.value, float):
            absolute = self.absolute if kind == RESULT else 0
            return math.isclose(old.value, new.value, rel_tol=self.relative, abs_tol=absolute)
        return old.value == new.value

    @staticmethod
    def kind(sheet: str, column: str, row: dict[str, Figure]) -> str:
        if sheet == BY_POLICY:
            given = "Premium was" in row and row["Premium was"].value == "given"
            return ASSUMPTION if column not in _MEASURES or (column == MEASURES[0].label and given) else RESULT
        return ASSUMPTION if sheet in ("Assumptions", "Rate tables") else RESULT

    def sheets(self, name: str, old: ReportSheet, new: ReportSheet, marked: Marked) -> Iterator[Difference]:
        by_column: dict[str, list[Difference]] = {}
        lone_steps: dict[str, list[str]] = {}
        lone_columns: dict[str, Difference] = {}
        for row in old.rows | new.rows:
            before, after = old.rows.get(row), new.rows.get(row)
            in_steps = name not in (BY_POLICY, "By product") and is_step(row)
            if before is None or after is None:
                if name == "Assumptions" and (old if after is None else new).is_default(row):
                    continue  # a later version knows more settings, and a new product has defaults of its own
                marked.cells |= {(figure.row, figure.column): "added" for figure in (after or {}).values()}
                if in_steps:
                    lone_steps.setdefault(_fate(after), []).append(row)
                else:
                    was, now = (_plain((figures or {}).get("Value")) for figures in (before, after))
                    yield Difference(self.kind(name, "", {}), name, row, "", was, now, _fate(after))
                continue
            for column in before | after:
                first, second, kind = before.get(column), after.get(column), self.kind(name, column, after)
                if first and second and self.same(first, second, kind):
                    continue
                if second:
                    marked.cells[second.row, second.column] = f"was {_shown(_plain(first))}" if first else "added"
                difference = Difference(kind, name, row, column, _plain(first), _plain(second))
                if not (first and second):
                    lone_columns[column] = Difference(kind, name, column=column, note=f"column {_fate(second)}")
                elif in_steps:
                    by_column.setdefault(column, []).append(difference)
                else:
                    yield difference
        for changes in by_column.values():
            largest = max(changes, key=lambda difference: difference.size)
            yield replace(largest, note=f"the largest of {len(changes)} steps" if len(changes) > 1 else "")
        for fate, steps in lone_steps.items():
            yield Difference(RESULT, name, " to ".join(dict.fromkeys((steps[0], steps[-1]))), note=fate)
        yield from lone_columns.values()
