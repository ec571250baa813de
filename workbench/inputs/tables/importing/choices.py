"""What the user has said about a file, where the file holds several things or does not say."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from workbench.formulas.names import words
from workbench.problems import Cell, refusal

CONTINUOUS, YEARLY = "continuous", "yearly"
_MOST_LISTED = 60


@dataclass
class Choices:
    given: dict[str, str] = field(default_factory=dict)  # by the name of the option
    asked: set[str] = field(default_factory=set)

    def __getitem__(self, option: str) -> str:
        self.asked.add(option)
        return self.given.get(option, "")

    def refuse_unused(self, file: str) -> None:
        for option in (option for option, value in self.given.items() if value and option not in self.asked):
            raise refusal(Cell(file), f"--{option} does not apply to this table.", "Leave it out.")

    def one_of(self, option: str, names: Sequence[str], what: str, cell: Cell) -> int:
        """The place of the name that the option gives. With only one, it need not be given."""
        wanted = self[option]
        matches = [place for place, name in enumerate(names) if not wanted or words(name) == words(wanted)]
        if len(matches) == 1:
            return matches[0]
        if wanted and matches:
            raise refusal(cell, f"More than one {what} is called '{wanted}'.", "Remove all but one of them.")
        found = f"There is no {what} '{wanted}'." if wanted else f"There is more than one {what} here."
        raise refusal(cell, found, f"Choose with --{option}: {listed(names)}.")


def listed(names: Sequence[str], most: int = _MOST_LISTED) -> str:
    """
    >>> listed("abcdef", 4)
    'a, b, ..., e, f'
    """
    return ", ".join(names if len(names) <= most else [*names[: most // 2], "...", *names[-most // 2 :]])
