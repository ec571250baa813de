"""Keeps rounding errors away from the functions that jump: INT, MOD, the roundings and the comparisons.

Excel takes a number to 15 digits before it rounds or compares it. A subtraction can lose more than that: 30 years and
5 months less 29 years and 5 months is not quite 1. Such a value is rounded in the formula's own tree, so that the
engine and the live formulas of a report do the same.
"""

from workbench.formulas.expressions import Call, Column, Matches, Node, Number, Variable
from workbench.formulas.functions import COMPARISONS, DECIMALS

_ROUNDINGS = ("INT", "ROUND", "ROUNDUP", "ROUNDDOWN")
_IN_WHOLE_MONTHS = (Column("duration_in_force"), Column("term"), Column("premium_term"))


def call(function: str, arguments: tuple[Node, ...]) -> Call:
    """An operator or a function, with its arguments made safe if it jumps."""
    if function not in (*COMPARISONS, *_ROUNDINGS, "MOD"):
        return Call(function, arguments)
    if any(Variable("time") in _parts(argument) for argument in arguments):
        arguments = tuple(map(_in_whole_months, arguments))
    first, *others = arguments
    if function in COMPARISONS and any(map(_is_inexact, arguments)):
        return Call(function, tuple(map(_settled, arguments)))
    if function in _ROUNDINGS and _is_inexact(first) and all(_keeps_few_decimals(digits) for digits in others):
        return Call(function, (_settled(first), *others))
    return Call(function, arguments)


def is_whole(node: Node) -> bool:
    """Whether it is always a whole number, and so has no rounding error."""
    if isinstance(node, Call):
        keeps_whole = node.function in ("+", "-", "*", "negate", "MOD", "MIN", "MAX", "ABS")
        return node.function in ("INT", *COMPARISONS) or (keeps_whole and all(map(is_whole, node.arguments)))
    if isinstance(node, Variable):
        return node.name in ("year", "duration", "month", "calendar_year")
    return isinstance(node, Matches) or (isinstance(node, Number) and node.value.is_integer())


def _keeps_few_decimals(digits: Node) -> bool:
    return not isinstance(digits, Number) or digits.value <= DECIMALS - 3


def _parts(node: Node) -> list[Node]:
    """The node and those that its rounding error comes from."""
    passes_error_on = isinstance(node, Call) and node.function not in (*_ROUNDINGS, *COMPARISONS)
    return [node, *(part for child in node.children if passes_error_on for part in _parts(child))]


def _is_inexact(node: Node) -> bool:
    calls = (part for part in _parts(node) if isinstance(part, Call) and not is_whole(part))
    return any(part.function in ("+", "-", "MOD") for part in calls)


def _in_whole_months(node: Node) -> Node:
    """The projection takes a duration of 0.4167 as five months, so what is set against `time` must too."""
    if node in _IN_WHOLE_MONTHS:
        return Call("/", (Call("ROUND", (Call("*", (Number(12.0), node)), Number(0.0))), Number(12.0)))
    if isinstance(node, Call) and node.function not in (*_ROUNDINGS, *COMPARISONS):
        return Call(node.function, tuple(map(_in_whole_months, node.arguments)))
    return node


def _settled(node: Node) -> Node:
    if is_whole(node) or (isinstance(node, Number) and round(node.value, DECIMALS) == node.value):
        return node
    return Call("ROUND", (node, Number(float(DECIMALS))))
