"""What `explain` gives back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from workbench.problems import Cell

_FORMATS = {"money": ",.2f", "percent": ".4%", "fine percent": ".6%", "probability": ".8g", "factor": ".8g"}


@dataclass(frozen=True, repr=False)
class Explanation:
    """A figure, and the figures that it is made of. Print it to see the whole tree."""

    label: str
    value: float | str
    style: str = ""
    formula: str = ""  # in words, or as it was typed if the figure is an input
    cell: Cell | None = None  # of an input
    note: str = ""
    parts: tuple["Explanation", ...] = ()

    def walk(self) -> Iterator["Explanation"]:
        """This figure, and all those below it."""
        yield self
        for part in self.parts:
            yield from part.walk()

    def _shown(self) -> str:
        if isinstance(self.value, str) or math.isnan(self.value):
            return self.value if isinstance(self.value, str) else "none"
        text = format(self.value, _FORMATS.get(self.style, ".10g"))
        if text.endswith("%"):
            return f"{text[:-1].rstrip('0').removesuffix('.')}%"
        return "0.00" if text == "-0.00" else text

    def lines(self, indent: str = "") -> Iterator[str]:
        source = f"  <- {self.cell.within_file or self.cell}" if self.cell else ""
        yield f"{self.label} = {self._shown()}{source}" + (f"  ({self.note.removesuffix('.')})" if self.note else "")
        if self.formula:
            yield f"{indent}{'|' if self.parts else ' '}   = {self.formula}"
        for part in self.parts:
            first, *others = part.lines(indent + ("    " if part is self.parts[-1] else "|   "))
            yield f"{indent}+-- {first}"
            yield from others

    def __str__(self) -> str:
        return "\n".join(self.lines())

    __repr__ = __str__
