"""Warnings about what may have been entered twice: an expense, a cause of exit, a change in a scenario, or a policy."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from workbench.formulas.names import is_misspelt, key, nearest, words
from workbench.formulas.policies import Policies
from workbench.model.bases import DEATH, Basis, Expense
from workbench.model.products import Product
from workbench.model.study_settings import Change
from workbench.problems import Log

MOST_POLICIES_COMPARED = 20_000  # a longer file comes from a system, and its names are not typed
_MOST_EXPENSES_COMPARED = 200  # of one timing
_RUNNING = ("regular", "renewal", "yearly")
_COPY = re.compile(r"\W*(\([0-9]\)|\bcopy)$|^copy of ", re.IGNORECASE)
_ONE_CAUSE = {
    DEATH: r"deaths?|dead|died|dies|dying|mort(ality)?|qx?",
    "surrender": r"surr(ender(s|ed)?)?|laps(e[sd]?|ation)|withdraw(als?|n)?|discontinuance|cancellation|termination",
    "critical illness": r"ci|critical illness|dread disease",
    "disability": r"disab(ility|lement|led)",
    "retirement": r"retire(ments?|d|s)?|retirals?",
}


def _amounts(expense: Expense) -> dict[str, float | str]:
    """Those that are not zero, by column."""
    given = {f.field.name: key(f.text) if f.constant is None else f.constant for f in expense.own_formulas()}
    return {name: amount for name, amount in given.items() if amount}


def _repeats(first: Expense, second: Expense) -> bool:
    """Whether two rows that fall together are the same expense."""
    last = min(first.to_year or math.inf, second.to_year or math.inf)
    if max(first.from_year, second.from_year) > last or len({first.state, second.state} - {""}) > 1:
        return False
    ours, theirs = _amounts(first), _amounts(second)
    # A negative amount under the same name is an adjustment.
    shared = any(str(ours[name]).startswith("-") == str(theirs[name]).startswith("-") for name in ours.keys() & theirs)
    short, long = sorted((key(_COPY.sub("", row.item)) for row in (first, second)), key=len)
    if any(key(row.item) == row.when for row in (first, second)):  # it has no Item
        return shared and ours == theirs and first.from_year == second.from_year
    is_cut_short = long.isalpha() and len(short) > 3 and long.startswith(short)
    return shared and (is_misspelt(short, long) or short == long or (ours == theirs and is_cut_short))


def review_expenses(product: Product, basis: Basis, log: Log) -> None:
    together: dict[str, list[Expense]] = defaultdict(list)
    for expense in basis.expenses:
        together[_RUNNING[0] if expense.when in _RUNNING else expense.when].append(expense)
    for when, rows in together.items():
        if when != "claim" and not rows[0].at_start:
            rows += [claim for claim in together.get("claim", ()) if claim.goes_with(when)]
    for rows in together.values():
        for first, second in combinations(rows[:_MOST_EXPENSES_COMPARED], 2):
            if _repeats(first, second):
                found = (
                    f"The {second.when} expense '{second.item}' is also in row {first.cell.row}, and both are "
                    f"charged to '{product.name}' on the basis '{basis.name}'."
                )
                advice = (
                    "Expense rows add up, and none replaces another. Remove one, or separate them by Basis, Product "
                    "or To year. If both are intended, give each its own Item."
                )
                log.warn(second.cell, found, advice, "expense twice", f"'{second.item}'")


def _meaning(cause: str) -> str:
    spelt = " ".join(word for word in words(cause) if word not in ("rate", "rates"))
    return next((name for name, pattern in _ONE_CAUSE.items() if re.fullmatch(rf"({pattern})( \d+)?", spelt)), spelt)


def review_causes(product: Product, bases: tuple[Basis, ...], log: Log) -> None:
    """Two names are two causes, so a row that was meant to take over from another runs beside it."""
    causes = {cause: rows[0] for basis in bases for cause, rows in basis.decrements.items()}
    for first, second in combinations(causes, 2):
        is_meant = first in product.benefits and second in product.benefits
        # A misspelling of death or surrender has had its own warning.
        is_told = any(_meaning(c) not in _ONE_CAUSE and nearest(c, (DEATH, "surrender")) for c in (first, second))
        if is_misspelt(_meaning(first), _meaning(second)) and not is_meant and not is_told:
            one, other = (cause.replace("_", " ") for cause in (first, second))
            place = causes[first].cell.within_file
            found = f"'{other}' and '{one}' ({place}) were read as two causes, each with its own rates."
            advice = (
                "If they are one cause, use one name. If not, give each its own benefit in Products. The benefit may "
                "be 0."
            )
            log.warn(causes[second].cell, found, advice, "two names for a cause", f"'{other}'")


def review_changes(changes: Iterable[Change], log: Log) -> None:
    """The rows of a scenario act together, so one that is repeated acts twice."""
    seen: dict[tuple[str, ...], Change] = {}
    for change in (change for change in changes if change.how != "replace"):
        alike = map(key, (change.scenario, change.assumption, change.how, change.value.text, change.product))
        if (first := seen.setdefault(tuple(alike), change)) is not change:
            found = f"This change to {change.assumption} repeats row {first.cell.row}, so it is made twice."
            log.warn(change.cell, found, "Remove one of them.", "change twice", change.assumption)


def review_names(policies: Policies, log: Log) -> None:
    """Rows that differ only in how the policy's name is written: 007 and 7, or T1 and T1 (2)."""
    if len(policies) > MOST_POLICIES_COMPARED:
        return
    terms = (column for name, column in policies.columns.items() if name not in ("policy", "detail"))
    others = [column.codes.tolist() for column in terms if column.position]
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for at, codes in enumerate(zip(*others, strict=True)):
        alike[codes].append(at)
    for places in (places for places in alike.values() if len(places) > 1):
        seen: dict[tuple[str, ...], int] = {}
        for at in places:
            name = tuple(word.lstrip("0") for word in words(_COPY.sub("", policies.name(at))))
            if name and (first := seen.setdefault(name, at)) != at:
                found = (
                    f"Policy '{policies.name(at)}' has the same terms as '{policies.name(first)}' in row "
                    f"{policies.rows[first]}, and nearly the same name. Both were valued."
                )
                advice = "Remove one of them, or give it a clearly different name."
                log.warn(policies.cell(at, "policy"), found, advice, "policy twice", f"'{policies.name(at)}'")
