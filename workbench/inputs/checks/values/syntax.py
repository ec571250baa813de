"""Formulas that can be calculated, but whose form shows that something else was meant."""

import math
import re
from collections.abc import Iterable, Iterator

from workbench.formulas.expressions import Call, Column, Node, Number, Variable
from workbench.formulas.formula import Formula
from workbench.formulas.functions import COMPARISONS, EVERY_FUNCTION
from workbench.inputs.checks.values.verdicts import Judge

_RANGE = re.compile(r"([0-9.]+)(%?) ?- ?([0-9.]+)(?:\2)|[0-9.]+% ?/ ?[0-9.]+%")
_PER_YEAR = ("Annuity", "Policy fee", "Rate")
_SELDOM_NIL = ("Mortality", "Mortality 2", "Interest", "Fund growth", "Risk discount rate")
_TWELFTH = Call("/", (Number(1.0), Number(12.0)))
_BEFORE_YEAR_1 = (Call("=", (Variable("year"), Number(0.0))), Call("<", (Variable("year"), Number(1.0))))
_SHORT_DATE = re.compile(r"[<>=] *([0-3]?[0-9]/[0-3]?[0-9]/(?!12)[0-9]{2})(?![\w.%])")
YEARS = (*map(Variable, ("year", "duration", "time")), Call("-", (Variable("year"), Number(1.0))))


def judge_syntax(formulas: Iterable[Formula], judge: Judge) -> None:
    for formula in (formula for formula in formulas if isinstance(formula.tree, Call)):
        field, ends = formula.field, _RANGE.fullmatch(formula.text)
        if ends and (not ends[1] or 0 < float(ends[1]) < float(ends[3])):
            reason = "That is read as arithmetic, not as a range or a list."
            judge.of_formula(formula, reason, "Type one value, or use a table.", "range")
        if field.name in _PER_YEAR or (field.limits.percentage and not field.name.startswith("%")):
            judge_period(formula, judge)
        for call in (node for node in formula.tree.walk() if isinstance(node, Call)):
            for reason, advice in _of_part(formula, call):
                judge.of_formula(formula, reason, advice, advice)


def fixed(node: Node) -> float:
    """The value of a part that holds only numbers; otherwise NaN."""
    if isinstance(node, Call):
        return float(EVERY_FUNCTION[node.function].apply(*map(fixed, node.arguments)))
    return node.value if isinstance(node, Number) else math.nan


def factors(node: Node) -> list[Node]:
    is_product = isinstance(node, Call) and node.function == "*"
    return [factor for part in node.children for factor in factors(part)] if is_product else [node]


def judge_period(formula: Formula, judge: Judge) -> None:
    """For a rate or an amount that is per year."""
    top = formula.tree
    divides = isinstance(top, Call) and top.function == "/" and top.arguments[1] == Number(12.0)
    roots = any(isinstance(n, Call) and n.function == "^" and n.arguments[1] == _TWELFTH for n in top.walk())
    if (divides or roots) and "month" not in formula.variables:
        advice = "Give the yearly figure. A monthly step converts it automatically."
        judge.of_formula(formula, "That looks like a monthly figure.", advice, "monthly")


def compounds(formula: Formula) -> bool:
    """Whether it holds a growth factor such as 1.03^duration."""
    powers = (node.arguments for node in formula.tree.walk() if isinstance(node, Call) and node.function == "^")
    return any(fixed(base) > 1 and any(n in YEARS for n in exponent.walk()) for base, exponent in powers)


def _of_part(formula: Formula, call: Call) -> Iterator[tuple[str, str]]:
    name, first, last = call.function, call.arguments[0], call.arguments[-1]
    inner, base = first.function if isinstance(first, Call) else "", fixed(first)
    if name in ("+", "-") and inner == "*" and first.children[1] == Number(1.0):
        yield "It multiplies by 1 before it adds or subtracts.", "Use brackets, as in fund * (1 - 5%)."
    if name == "-" and last == Number(1.0) and inner == "*" and _is_power_of_year(first.children[1]):
        yield "It subtracts 1 from the result, not from the year.", "Use brackets, as in 1.03^(year - 1)."
    if name == "^" and 0 < base <= 0.15 and any(isinstance(node, Variable) for node in last.walk()):
        yield (
            f"It raises {base:g} to a power, which quickly falls towards zero.",
            "For growth, use a formula such as 1.03^duration.",
        )
    if name == "^" and ((base >= 1.5 and last in YEARS) or (base >= 1.015 and last == Variable("month"))):
        period = "year" if last in YEARS else "month"
        yield f"It grows by {base - 1:.1%} each {period}.", "For 3% a year, type 1.03^duration."
    if call is formula.tree and name == "IF" and len(call.arguments) == 2 and formula.field.name in _SELDOM_NIL:
        yield (
            "Its IF has no third value, so it is zero when the condition is false.",
            "Add a third value, even if it is 0.",
        )
    if call is formula.tree and name == "MIN" and Number(0.0) in call.arguments and "benefit" in formula.field.key:
        yield "So it is never above zero.", "For a minimum of zero, use MAX(0, ...)."
    if name == "*" and Column("count") in call.arguments:
        yield (
            "Amounts are for one policy, and the results are multiplied by Count again.",
            "Remove count from the formula.",
        )
    if name == "MAKEHAM" and (c := fixed(call.arguments[2])) < 1:
        yield f"With c of {c:g}, the force A + B * c^age falls with age.", "The third value is usually about 1.1."
    if name == "^" and inner == "negate" and re.search(r"-\s*[\w.]+\s*\^", formula.text):
        yield "As in Excel, the minus sign is applied before the power, so -2^2 is 4.", "Use brackets, as in -(2^2)."
    if name in ("AND", "OR") and any(isinstance(test, Number) and test.value not in (0, 1) for test in call.arguments):
        yield (
            f"A number by itself in {name} always counts as true.",
            "Write each condition in full, as in OR(year=1, year=2).",
        )
    if name in COMPARISONS and inner in COMPARISONS and fixed(last) > 1:
        yield "It compares the result of a condition, which is 0 or 1, with a number.", "Join two conditions with AND."
    if name in ("=", "<>") and isinstance(last, Call) and last.function == "-" and fixed(last) < 0:
        yield (
            f"It compares with the single number {fixed(last):g}, and not with a range.",
            "Use a formula such as AND(year >= 2, year <= 5).",
        )
    if name in COMPARISONS and (date := _SHORT_DATE.search(formula.text)):
        yield f"{date[1]} is read as arithmetic, not as a date.", "Type a number in its place."
    if call in _BEFORE_YEAR_1 and not formula.field.name.startswith("Reserve"):
        yield (
            "The first policy year is year 1, so its condition on year is never true.",
            "Count from 1, or use duration.",
        )


def _is_power_of_year(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "^" and node.arguments[1] == Variable("year")
