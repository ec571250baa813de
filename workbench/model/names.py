"""How names are matched, and the names that formulas are given."""

import difflib
from collections.abc import Iterable


def key(name: object) -> str:
    """The form in which names are compared: case is ignored, and space and underscore are alike.

    >>> key(" Sum  Assured: ")
    'sum_assured'
    """
    return "_".join(str(name).strip().removesuffix(":").replace("_", " ").casefold().split())


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_key = {key(candidate): candidate for candidate in known}
    match = difflib.get_close_matches(key(name), by_key, n=1, cutoff=cutoff)
    match = match or [
        other for other in by_key if cutoff <= 0.6 and len(key(name)) > 2 and other.startswith(f"{key(name)}_")
    ]
    return by_key[match[0]] if match else None


def suggest(name: str, known: Iterable[str]) -> str:
    """Advice for a name that is not among the known ones."""
    known = list(dict.fromkeys(known))
    if match := nearest(name, known):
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
    "premium": "This year's annual premium; nil once premiums have stopped.",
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

# A step is worked out in this order, so an assumption may use only what is known before it.
CALENDAR = frozenset({"year", "duration", "month", "time", "age"})
AT_START = CALENDAR | {"premium", "initial_premium", "premiums_paid", "opening_fund"}
AT_END = AT_START | {"bonuses", "terminal_bonus", "fund"}
EVERYTHING = AT_END | {"reserve", "opening_reserve"}

# These hold still through a policy year, whatever the premium.
YEARLY = frozenset({"year", "duration", "age"})
IMPROVING = YEARLY | {"calendar_year"}
