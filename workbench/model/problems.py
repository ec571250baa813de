"""Where an input came from, and what can be wrong with it."""

from collections.abc import Iterable
from dataclasses import dataclass

# A fault in an assumption can touch every policy of a million, and this many are enough to show it.
MOST_PROBLEMS = 200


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


class InputError(ValueError):
    """The model cannot be run. `problems` holds every reason."""

    def __init__(self, problems: Iterable[Problem], warnings: Iterable[Problem] = ()) -> None:
        self.problems = tuple(problems)
        self.warnings = tuple(warnings)
        super().__init__(self.problems, self.warnings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Log:
    """Collects problems and warnings, each once, so that they can all be told together."""

    def __init__(self) -> None:
        self._problems: dict[object, Problem] = {}
        self._warnings: dict[object, Problem] = {}
        self._consequences: list[Problem] = []

    def problem(self, cell: Cell, found: str, advice: str, about: object = None) -> None:
        """Record a problem. Of several with the same cell and `about`, the first is kept."""
        self._problems.setdefault((cell, about or found), Problem(cell, found, advice))

    def consequence(self, cell: Cell, found: str, advice: str) -> None:
        """Record a problem that any other could have caused. It is told only if there is no other."""
        self._consequences.append(Problem(cell, found, advice))

    def warn(self, cell: Cell, found: str, advice: str = "", about: object = None) -> None:
        self._warnings.setdefault((cell, about or found), Problem(cell, found, advice))

    def absorb(self, other: "Log") -> None:
        if len(self._problems) < MOST_PROBLEMS:
            self._problems |= {about: found for about, found in other._problems.items() if about not in self._problems}
        self._warnings |= {about: found for about, found in other._warnings.items() if about not in self._warnings}
        self._consequences += other._consequences[: max(MOST_PROBLEMS - len(self._consequences), 0)]

    @property
    def problems(self) -> tuple[Problem, ...]:
        return tuple(self._problems.values()) or tuple(self._consequences)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return tuple(self._warnings.values())
