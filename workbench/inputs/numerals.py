"""Decides, from the whole of a sheet, whether its numbers typed as text have a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

from workbench.inputs.cells import Numeral, Unreadable, Value, as_number
from workbench.long_files import Texts

_SWAP = str.maketrans(".,", ",.")
_MARKED = re.compile(r"[0-9][.,][0-9]")


def _readings(text: str) -> tuple[float | None, float | None]:
    return as_number(str(text)), as_number(text.translate(_SWAP))


def _has_comma(values: Sequence[Value]) -> bool:
    return (
        values.any_holds(",")
        if isinstance(values, Texts)
        else "," in "".join([v for v in values if isinstance(v, str)])
    )


def settle_decimal_mark(columns: Sequence[Sequence[Value]], *, point_assumed: bool) -> Sequence[Sequence[Value]]:
    """4,5 and 4.5 speak for themselves. 1,234 and 1.234 follow the rest of the sheet, or else are refused."""
    if point_assumed and not any(map(_has_comma, columns)):
        return columns
    marked = {v: _readings(v) for values in columns for v in values if type(v) is str and _MARKED.search(v)}
    has_point = any(point is not None and comma is None for point, comma in marked.values())
    has_comma = any(point is None and comma is not None for point, comma in marked.values())

    def settled(text: str) -> Value:
        point, comma = marked[text]
        if comma is not None and (point is None or (has_comma and not has_point)):
            numeral = Numeral(text)
            numeral.number = comma
            return numeral
        if comma is not None and point != comma and (has_comma or not (has_point or point_assumed)):
            low, high = sorted((point or 0.0, comma), key=abs)
            advice = (
                f"Write it with no thousands separator and not with exactly three decimals: {high:.10g} or {low:.4f}."
            )
            return Unreadable(f"'{text}', which could be {low:.10g} or {high:.10g}", advice, text)
        if point is None and has_comma and "(" in text and re.search("[0-9],[0-9]", text):
            advice = "In a formula, use a decimal point, and put a space after a comma between values."
            return Unreadable(f"'{text}', where a comma between digits could be a decimal mark", advice, text)
        return text

    return [[settled(v) if type(v) is str and v in marked else v for v in values] for values in columns]
