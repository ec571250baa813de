"""Reads formulas typed in Excel's syntax. Nothing is ever passed to `eval`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from workbench.formulas import edges
from workbench.formulas.expressions import ONE, Call, Column, Matches, Node, Number, Variable
from workbench.formulas.functions import COMPARISONS, FUNCTIONS
from workbench.formulas.lookups.curves import forward_rates
from workbench.formulas.names import line_of, line_variable, suggest
from workbench.formulas.repairs import date_in, repairs

LONGEST = 2000
DEEPEST = 150
MOST_CORRECTIONS = 6
MOST_STEPS_BACK = 120

# Excel's order, in which a leading minus binds tighter than ^, and ^ works from the left.
PRECEDENCE = {"=": 1, "<>": 1, "<": 1, "<=": 1, ">": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3, "^": 4}

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<name>(?i:NORM\.S\.DIST)|[^\W\d]\w*(?:\s+\w+)*)
    | '(?P<quoted>[^']+)'
    | "(?P<text>(?:[^"]|"")*)"
    | (?P<symbol><>|<=|>=|[-+*/^%=<>(),])
    )""",
    re.VERBOSE,
)
_THOUSANDS = ("a comma inside a number would split it in two", "Do not use thousands separators in a formula.")
_TYPOGRAPHY = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2212": "-", "\u00d7": "*"})


class FormulaError(ValueError):
    def __init__(self, found: str, advice: str, corrected: str = "") -> None:
        super().__init__(found, advice)
        self.found, self.advice, self.corrected = found, advice, corrected


class _NameError(FormulaError):
    """Its correction is of one name only."""


def _about_name(error: FormulaError) -> FormulaError:
    meant = re.match(r"Did you mean '(.+)'\?", error.advice)
    return _NameError(error.found, error.advice, meant[1]) if meant else error


@dataclass(frozen=True)
class _Text(Node):
    """Text in quotes, until it meets the column that it is compared with."""

    text: str


def parse(text: str, resolve: Callable[[str], Node], per_year: int = 1) -> Node:
    """The tree of a formula. `resolve` turns a name into its node, or raises FormulaError."""
    if len(text) > LONGEST:
        raise FormulaError(f"it is {len(text):,} characters long", f"Keep it within {LONGEST:,}, or use a table.")
    text = text.translate(_TYPOGRAPHY).strip().removeprefix("=")
    try:
        return _parse(text, resolve, per_year)
    except FormulaError as error:
        if sound := _corrected([error.corrected], resolve):
            raise FormulaError(error.found, f"{error.advice} Type it as: {sound}") from None
        if sound := _corrected(repairs(text), resolve):
            advice = f"{error.advice} " if error.found == _THOUSANDS[0] and not text.startswith("0,") else ""
            raise FormulaError(error.found, f"{advice}Type it as: {sound}") from None
        raise


def _corrected(candidates: Iterable[str], resolve: Callable[[str], Node]) -> str:
    """The first of them that can be read, with any further corrections that it needs."""
    for text in candidates:
        for _ in range(MOST_CORRECTIONS):
            try:
                _parse(text, resolve)
            except FormulaError as error:
                if not (text := error.corrected):
                    break
            else:
                return text.strip()
    return ""


def _parse(text: str, resolve: Callable[[str], Node], per_year: int = 1) -> Node:
    if re.search(r"[0-9],0[0-9]{2}(?![0-9])", text):
        raise FormulaError(*_THOUSANDS)
    if date := date_in(text):
        advice = "Type a number in its place. If arithmetic is intended, put a space on each side of each sign."
        raise FormulaError(f"{date} is a date, which would be read as arithmetic", advice)
    parser = _Parser(text, resolve, per_year)
    tree = _numeric(parser.expression())
    parser.expect("")
    return tree


class _Token(NamedTuple):
    kind: str
    text: str
    start: int  # with any space before it
    end: int


def _tokens(text: str) -> list[_Token]:
    tokens, position = [], 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match or not match.lastgroup:
            stray = text[position:].lstrip()[0]
            raise FormulaError(f"'{stray}' has no meaning there", "Type a number, a table's name or a formula.")
        tokens.append(_Token(match.lastgroup, match[match.lastgroup], position, match.end()))
        position = match.end()
    return [*tokens, _Token("symbol", "", position, position)]


def _numeric(node: Node) -> Node:
    if isinstance(node, _Text):
        raise FormulaError(f'"{node.text}" is text', 'Text can only be compared with a Policies column: sex="M".')
    return node


def _operation(operator: str, left: Node, right: Node) -> Node:
    if operator in ("=", "<>"):
        for column, text in ((left, right), (right, left)):
            if isinstance(column, Column) and isinstance(text, _Text):
                matches = Matches(column, text.text)
                return matches if operator == "=" else Call("NOT", (matches,))
    return edges.call(operator, (_numeric(left), _numeric(right)))


def _earlier(line: Node, steps: Node = ONE, *others: Node) -> Node:
    already, name = line_of(line.name) if isinstance(line, Variable) else (None, "")
    if already is None and name not in ("fund", "funds"):
        raise FormulaError(
            "PREV is not given the name of a line or a fund",
            "Add a row to Lines for the value, and give its name to PREV.",
        )
    if (
        others
        or not isinstance(steps, Number)
        or not (steps.value.is_integer() and 1 <= steps.value <= MOST_STEPS_BACK)
    ):
        advice = f"Type a whole number from 1 to {MOST_STEPS_BACK}, as in PREV(name, 2)."
        raise FormulaError("the number of steps in PREV cannot be read", advice)
    return Variable(line_variable(name, (already or 0) + int(steps.value)))


class _Parser:
    def __init__(self, text: str, resolve: Callable[[str], Node], per_year: int) -> None:
        self.text, self.tokens = text, _tokens(text)[::-1]
        self.resolve, self.per_year = resolve, per_year
        self.operands = 0

    def next_symbol(self) -> str | None:
        kind, text, *_ = self.tokens[-1]
        return text if kind == "symbol" else None

    def accept(self, symbol: str) -> bool:
        if self.next_symbol() != symbol:
            return False
        self.tokens.pop()
        return True

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected()

    def unexpected(self) -> FormulaError:
        if self.next_symbol() == "":
            return FormulaError("it ends too soon", "Look for a missing bracket or value.")
        return FormulaError(f"'{self.tokens[-1].text}' is out of place", "Look for a missing operator or bracket.")

    def count(self) -> None:
        """Bound the size of the tree, and so the depth of every recursion over it."""
        self.operands += 1
        if self.operands > DEEPEST:
            raise FormulaError(f"it has more than {DEEPEST} parts", "Shorten it, or use a table.")

    def expression(self, weakest: int = 1) -> Node:
        start, signs = self.tokens[-1].start, list[_Token]()
        left = self.operand()
        while (operator := self.next_symbol() or "") in PRECEDENCE and PRECEDENCE[operator] >= weakest:
            sign = self.tokens.pop()
            right = self.expression(PRECEDENCE[operator] + 1)
            signs += [sign] if operator in COMPARISONS else []
            left = _operation(operator, left, right)
        if len(signs) > 1:
            self.refuse_chain(start, signs)
        return left

    def refuse_chain(self, start: int, signs: list[_Token]) -> None:
        """Excel reads a <= x <= b as (a <= x) <= b. Only a test that is compared with TRUE or FALSE can be meant so."""
        text, ends = self.text, [*(sign.start for sign in signs[1:]), self.tokens[-1].start]
        while len(ends) > 1 and text[signs[len(ends) - 1].end : ends[-1]].strip().upper() in ("TRUE", "FALSE"):
            ends.pop()
        if len(ends) > 1:
            chain, starts = text[start : ends[-1]].strip(), (start, *(sign.end for sign in signs))
            tests = ", ".join(text[first:last].strip() for first, last in zip(starts, ends, strict=False))
            corrected = text[:start] + text[start:].replace(chain, f"AND({tests})", 1)
            raise FormulaError(
                f"{chain} compares more than two things at once", "Join the conditions with AND.", corrected
            )

    def operand(self) -> Node:
        self.count()
        if self.accept("-"):
            return Call("negate", (_numeric(self.operand()),))
        if self.accept("+"):
            return _numeric(self.operand())
        node = self.atom()
        while self.accept("%"):
            self.count()
            node = Call("%", (_numeric(node),))
        return node

    def atom(self) -> Node:
        if self.accept("("):
            node = self.expression()
            self.expect(")")
            return node
        if self.next_symbol() is not None:
            raise self.unexpected()
        token = self.tokens.pop()
        try:
            return self.word(token.kind, token.text)
        except _NameError as error:
            spelt = self.text[token.start : token.end].replace(token.text, error.corrected)
            corrected = self.text[: token.start] + spelt + self.text[token.end :]
            is_all = corrected.strip() == error.corrected
            raise FormulaError(error.found, error.advice, "" if is_all else corrected) from None

    def word(self, kind: str, text: str) -> Node:
        if kind == "number":
            if math.isinf(float(text)):
                raise FormulaError(f"{text} is too large", "Check the number.")
            return Number(float(text))
        if kind == "text":
            return _Text(text.replace('""', '"').strip())
        if kind == "name" and self.accept("("):
            return self.call(text.upper())
        if kind == "name" and text.upper() in ("TRUE", "FALSE"):
            return Number(float(text.upper() == "TRUE"))
        try:
            return self.resolve(text)
        except FormulaError as error:
            raise _about_name(error) from None

    def call(self, name: str) -> Node:
        if name not in (*FUNCTIONS, "PREV"):
            raise _about_name(FormulaError(f"there is no function {name}", suggest(name, (*FUNCTIONS, "PREV"))))
        arguments = [_numeric(self.expression())]
        while self.accept(","):
            arguments.append(_numeric(self.expression()))
        self.expect(")")
        if name == "PREV":
            return _earlier(*arguments)
        function = FUNCTIONS[name]
        for left, right in pairwise(part.value if isinstance(part, Number) else math.nan for part in arguments):
            if name in ("MAX", "MIN") and right >= 100 and f"{left:g},{right:g}" in self.text:
                raise FormulaError(*_THOUSANDS)
        if not function.fewest <= len(arguments) <= function.most:
            wanted = " or ".join(dict.fromkeys(map(str, (function.fewest, function.most))))
            raise FormulaError(f"{name} is given {len(arguments)} value(s)", f"It takes {wanted}.")
        if name == "NORM.S.DIST" and len(arguments) == 1:
            arguments.append(Number(1.0))  # Excel needs to be told that it is cumulative
        if name == "SPOT":
            return forward_rates(arguments[0], self.per_year)
        return edges.call(name, (*arguments, Variable("age")) if name == "MAKEHAM" else tuple(arguments))
