"""How names are matched, and the names that formulas are given."""

import re
from collections.abc import Iterable
from functools import lru_cache


def key(name: object) -> str:
    """The form in which names are compared: case is ignored, and space and underscore are alike.

    >>> key(" Sum  Assured: ")
    'sum_assured'
    """
    return _key(str(name))


@lru_cache(maxsize=4096)  # reading a model asks for the same few names thousands of times
def _key(name: str) -> str:
    return "_".join(name.strip().removesuffix(":").replace("_", " ").casefold().split())


def words(name: str) -> list[str]:
    """
    >>> words("POL_TERM-Y2")
    ['pol', 'term', 'y', '2']
    """
    return re.findall(r"[^\W\d_]+|\d+|[%+]", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _is_mistyped(typed: str, word: str) -> bool:
    """Whether one slip of the fingers turns a word into the other. In a code, such as AM92 or MortF, it is no slip."""
    short, long = sorted((typed, word), key=len)
    if not (typed + word).isalpha():
        return False
    if len(long) < 4:
        return len(long) == 3 and long[1] in "aeiou" and short == long[::2]
    if len(short) > 3 and long in (f"{short}s", f"{short}es", f"{short[:-1]}ies", f"{short.removesuffix('e')}ing"):
        return True
    at = next((place for place, letter in enumerate(short) if letter != long[place]), len(short))
    if len(short) == len(long) and short[at:] == long[at : at + 2][::-1] + long[at + 2 :]:
        return True
    inside = 0 < at < len(long) - 1
    if len(short) == len(long):
        other_lives = {short[at], long[at]} in ({"m", "f"}, {"s", "n"})  # male or female, smoker or not
        return short[at + 1 :] == long[at + 1 :] and len(long) > 5 and inside and not other_lives
    if short[at:] != long[at + 1 :] or long[at : at + 2] == "ns":
        return False
    doubled = long[at] == long[at - 1 : at]
    return doubled or (len(long) > 4 and inside) or (len(long) > 6 and at > 0 and long[at] not in "mf")


def is_misspelt(typed: str, name: str) -> bool:
    """Whether two names differ only by punctuation, by the order of their words, or by slips of the fingers.

    >>> [is_misspelt(typed, "AM92 Ultimate") for typed in ("am-92 ultmate", "AF92 Ultimate", "AM80 Ultimate", "AM92")]
    [True, False, False, False]
    """
    ours, theirs = words(name), words(typed)
    if not ours or list(filter(str.isdigit, ours)) != list(filter(str.isdigit, theirs)):
        return False
    if "".join(ours) == "".join(theirs) or (sorted(ours) == sorted(theirs) and "to" not in ours):
        return True
    return len(ours) == len(theirs) and all(a == b or _is_mistyped(a, b) for a, b in zip(theirs, ours, strict=True))


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that was very likely meant. Advice is followed, so a name that is merely alike is not offered."""
    close = {"".join(words(candidate)): candidate for candidate in known if is_misspelt(name, candidate)}
    return next(iter(close.values())) if len(close) == 1 else close.get("".join(words(name)))


def suggest(name: str, known: Iterable[str]) -> str:
    """Advice for a name that is not among the known ones."""
    known = list(dict.fromkeys(known))
    only = known[0] if len(known) == 1 and key(name)[:-1] == key(known[0]) else None
    if match := nearest(name, known) or only:
        return f"Did you mean '{match}'?"
    if not known:
        return "None is defined yet."
    return f"Use one of: {', '.join(known[:25])}{', ...' if len(known) > 25 else ''}."


VARIABLES = {
    "year": "The policy year, from 1.",
    "duration": "Whole years since issue, from 0.",
    "month": "The month of the policy at the start of the step, from 1. It does not restart each year.",
    "time": "Years since issue at the start of the step.",
    "age": "Age at the last anniversary.",
    "calendar_year": "Only in Improvement: the calendar year that a rate of improvement is for.",
    "premium": "This year's annual premium. It is zero after premiums have stopped.",
    "initial_premium": "The annual premium of year 1, or the single premium.",
    "premiums_paid": "All premiums so far, including this step's.",
    "opening_fund": "The fund at the start of the step, before the premium.",
    "bonuses": "Reversionary bonuses that have vested.",
    "terminal_bonus": "The rate of terminal bonus.",
    "fund": "The fund at the end of the step.",
    "opening_reserve": "The reserve at the start of the step, before the premium.",
    "asset_share": "In a benefit or a Cash value: the asset share at the end of the step, before any maturity.",
    "reserve": "The reserve at the end of the step. In the last step, the maturity benefit less any fund.",
}

# These came after release 1.0.0, so a table or a Policies column of the same name keeps its meaning.
LATER_NAMES = {
    "premium_due": "The instalment that is paid at the start of this step.",
    "mortality_rate": "The basis's yearly rate of mortality in this step; for two lives, the rate of the first life.",
    "interest_rate": "The basis's yearly rate of interest in this step.",
    "fund_return": "The return for this step, from the basis's Fund growth or from a path.",
    "step_length": "The length of a step in years: 1, or 1/12.",
    "funds": "The total of all the policy's funds.",
    "projection_year": "The year of the projection, from 1 at the valuation date.",
    "projection_month": "The month of the projection at the start of the step, from 1 at the valuation date.",
    "years_in_state": "Years in the state at the start of the step: 0 in the first step that starts there.",
    "sum_at_risk": "In Required capital: the step's death benefit, less the opening reserve and funds.",
    "scr": "In Required capital: the policy's own Solvency II capital for life underwriting risk.",
    "pv_claims": "In Risk adjustment: the value of future benefits at the risk-free rate, without expenses.",
    "profit": "Only in a line after profit: the step's profit before tax so far.",
}


def line_variable(name: str, steps_ago: int = 0) -> str:
    """What a formula calls one of the user's lines. No name of ours starts with a digit, so the two cannot collide."""
    return f"{steps_ago} {name}"


def line_of(variable: str) -> tuple[int | None, str]:
    """The reverse. The steps are None for a name of ours.

    >>> line_of(line_variable("units", 2)), line_of("year")
    ((2, 'units'), (None, 'year'))
    """
    steps, _, name = variable.partition(" ")
    return (int(steps), name) if steps.isdigit() else (None, variable)


# A step is calculated in this order, so an assumption may use only what is known before it.
LINES_TOO = "your lines"  # stands for all of them
CALENDAR = frozenset({"year", "duration", "month", "time", "age"})
AT_START = CALENDAR | {"premium", "initial_premium", "premiums_paid", "opening_fund"}
AT_START |= {"premium_due", "mortality_rate", "interest_rate", "fund_return", LINES_TOO}
AT_END = AT_START | {"bonuses", "terminal_bonus", "fund", "funds"}
EVERYTHING = AT_END | {"reserve", "opening_reserve"}
# Only rates of moving and payments may depend on the stay in a state. In a cell of Policies it is that sheet's column.
YEARS_IN_STATE = "years_in_state"
STAY = frozenset({YEARS_IN_STATE})

# These hold still through a policy year, whatever the premium.
YEARLY = frozenset({"year", "duration", "age"})
IMPROVING = YEARLY | {"calendar_year"}
