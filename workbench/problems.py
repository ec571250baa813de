"""Where an input came from, and what can be wrong with it."""

import math
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

# A fault in an assumption can touch every policy of a million, and this many are enough to show it.
MOST_PROBLEMS = 200
MOST_CELLS_LISTED = 20
ON_COMMAND_LINE = ContextVar("on the command line", default=False)


@dataclass(frozen=True)
class Cell:
    """A place in the input, as exact as is known. Rows and columns count from 1."""

    file: str = ""
    sheet: str = ""
    row: int = 0
    column: int = 0

    @property
    def address(self) -> str:
        """
        >>> Cell(row=7, column=28).address
        'AB7'
        """
        letters, column = "", self.column
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.row}" if self.row and letters else ""

    @property
    def within_file(self) -> str:
        return "!".join(part for part in (self.sheet, self.address) if part)

    def __str__(self) -> str:
        return ", ".join(part for part in (self.file, self.within_file) if part)


def argument(name: str, *, typed_as: str = "") -> Cell:
    """The place of a value that is in no cell: a function's argument, or the command's option of the same name.

    >>> str(argument("solve_for"))
    'Argument solve_for'
    """
    return Cell(typed_as or f"--{name.replace('_', '-')}") if ON_COMMAND_LINE.get() else Cell(f"Argument {name}")


@dataclass(frozen=True)
class Problem:
    """What was found in a cell, and what to do about it."""

    cell: Cell
    found: str
    advice: str

    def __str__(self) -> str:
        place = f"{self.cell}: " if str(self.cell) else ""
        return f"{place}{self.found} {self.advice}".rstrip()

    def __repr__(self) -> str:
        return f"<{self}>"


OUT_OF_MEMORY = Problem(
    Cell(), "The computer ran out of memory.", "Run the portfolio in parts, or on a computer with more memory."
)


class InputError(ValueError):
    """The model cannot be run. `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem], warnings: Iterable[Problem] = ()) -> None:
        self.problems = tuple(problems)
        self.warnings = tuple(warnings)
        super().__init__(self.problems, self.warnings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refusal(cell: Cell, found: str, advice: str) -> InputError:
    return InputError([Problem(cell, found, advice)])


class _Warning(NamedTuple):
    problem: Problem
    label: str
    unlisted: int = 0  # further cells like this one, which are only counted


def _as_one(alike: Sequence[_Warning]) -> Problem:
    """The first warning of a kind, in full, followed by the cells of the others."""
    first, others = alike[0].problem, alike[1:MOST_CELLS_LISTED]
    if len(alike) == 1:
        return first
    places = []
    for other in others:
        cell = other.problem.cell
        place = cell.within_file if cell.sheet and cell.file == first.cell.file else str(cell)
        places.append(f"{place} ({other.label})" if other.label else place)
    if unlisted := len(alike[MOST_CELLS_LISTED:]) + sum(warning.unlisted for warning in alike):
        places.append(f"{unlisted:,} more")
    listed = " and ".join(filter(None, (", ".join(places[:-1]), places[-1])))
    return replace(first, found=f"{first.found} The same applies to {listed}.")


class Log:
    """Collects problems and warnings, each once, so that they can all be reported together."""

    tells_warnings = True

    def __init__(self) -> None:
        self._problems: dict[object, Problem] = {}
        self._warnings: dict[tuple[Cell, object], _Warning] = {}
        self._consequences: list[Problem] = []
        self._years: dict[object, float] = {}

    def problem(self, cell: Cell, found: str, advice: str, about: object = None, year: float = 0) -> None:
        """Record a problem. Of several with the same cell and `about`, the first of the earliest `year` is kept."""
        if self._is_earliest((cell, about or found), year):
            self._problems[cell, about or found] = Problem(cell, found, advice)

    def _is_earliest(self, subject: object, year: float) -> bool:
        """Reserves and premiums are calculated backwards in time, so the last year of a problem is often
        found first.
        """
        earliest = year < self._years.get(subject, 0 if subject in self._problems else math.inf)
        if earliest:
            self._years[subject] = year
        return earliest

    def consequence(self, cell: Cell, found: str, advice: str) -> None:
        """Record a problem that any other problem could have caused. It is reported only if there is no other."""
        self._consequences.append(Problem(cell, found, advice))

    def warn(self, cell: Cell, found: str, advice: str = "", about: object = None, label: str = "") -> None:
        """Record a warning. Warnings with the same `about`, or else the same words, are reported together.

        The first is given in full. The others are listed by cell, each with its `label`: a name, or what it holds.

        >>> log = Log()
        >>> for row, rate in ((2, 5), (3, 6), (4, 7)):
        ...     log.warn(Cell("", "Bases", row, 2), f"The rate is {rate}.", "Add a % sign.", "high rate", f"{rate}")
        >>> log.warnings
        (<Bases!B2: The rate is 5. The same applies to Bases!B3 (6) and Bases!B4 (7). Add a % sign.>,)
        """
        self._warnings.setdefault((cell, about or (found, advice)), _Warning(Problem(cell, found, advice), label))

    def warn_of_many(
        self, cells: Iterable[tuple[Cell, str]], count: int, found: str, advice: str = "", about: object = None
    ) -> None:
        """Warn of `count` cells, each with its label. Only the first few are taken from `cells`, so it can be lazy."""
        listed = list(islice(cells, MOST_CELLS_LISTED))
        for place, (cell, label) in enumerate(listed):
            warning = _Warning(Problem(cell, found, advice), label, 0 if place else count - len(listed))
            self._warnings.setdefault((cell, about or (found, advice)), warning)

    def raise_problems(self, warnings: Iterable[Problem] = ()) -> None:
        if self.problems:
            raise InputError(self.problems, warnings)

    def absorb(self, other: "Log") -> None:
        if len(self._problems) < MOST_PROBLEMS:
            self._problems |= {about: one for about, one in other._problems.items() if about not in self._problems}
        self._warnings |= {about: one for about, one in other._warnings.items() if about not in self._warnings}
        self._consequences += other._consequences[: max(MOST_PROBLEMS - len(self._consequences), 0)]

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(self._problems.values()) or tuple(self._consequences)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        kinds: dict[object, list[_Warning]] = {}
        for (_, kind), warning in self._warnings.items():
            kinds.setdefault(kind, []).append(warning)
        return tuple(map(_as_one, kinds.values()))


class ProblemLog(Log):
    """A log for a study's own runs. It ignores warnings, because the run of the unchanged model has reported them."""

    tells_warnings = False


class TrialLog(ProblemLog):
    """Raises InputError at the first problem. It is for a trial run that only tests whether the inputs are valid."""

    def problem(self, cell: Cell, found: str, advice: str, about: object = None, year: float = 0) -> None:
        raise refusal(cell, found, advice)
