"""Tables of survivors, and multiple-decrement tables of lives and exits, as the rates that they stand for."""

import math
import re
from dataclasses import replace
from functools import partial

from workbench.formulas.lookups.tables import Band
from workbench.inputs.cells import Unreadable, as_number
from workbench.inputs.sheets.records import Entry
from workbench.inputs.tables.drafts import Draft, Key
from workbench.problems import Log

_SURVIVORS = r"l[ _]?\(?x\)?|\(?al\)?[ _]?x|survivors|lives alive|number alive"
_LIVES = re.compile(rf"(?:(.*?)[ _]+)?\(?(?:{_SURVIVORS})\)?|lives|in force", re.IGNORECASE)
_EXITS = re.compile(
    r"\(ad\).*|[dwirs][ _]?\(?x\)?"
    r"|.*\b(deaths|exits|withdrawals|surrenders|lapses|retirements|claims|leavers|sickness)\b.*",
    re.IGNORECASE,
)
_TIME = ("age", "duration", "year")


def names_lives(heading: str) -> bool:
    return _LIVES.fullmatch(heading) is not None


def _following(draft: Draft) -> list[int | None]:
    """For each row, the row of the same lives a year on."""
    assert draft.keys is not None
    places = {entry: row for row, entry in enumerate(draft.keys)}

    def next_row(entry: Key) -> int | None:
        options: list[Key] = [()]
        for part, (_, source) in zip(entry, draft.axes, strict=True):
            later = [part]
            if isinstance(part, Band) and source.name in _TIME and part.high < math.inf:
                later = [Band(part.high + 1, high) for high in (part.high + 1, math.inf)]
            options = [(*option, choice) for option in options for choice in later]
        return next((places[option] for option in options if option in places and option != entry), None)

    return [next_row(entry) for entry in draft.keys]


def _counts(draft: Draft, log: Log) -> list[float | None]:
    numbers = [as_number(entry.value) for entry in draft.entries]
    for (value, cell), number in zip(draft.entries, numbers, strict=True):
        if value not in (None, "-") and (number is None or number < 0):
            shown = value.found if isinstance(value, Unreadable) else f"'{value}'"
            log.problem(cell, f"'{draft.name}' is {shown}.", "Type a number of lives.")
    return numbers


def rates_from_survivors(draft: Draft, log: Log) -> Draft:
    lives, rates = _counts(draft, log), []
    for now, following, entry in zip(lives, _following(draft), draft.entries, strict=True):
        later = None if following is None else lives[following]
        if now is not None and later is not None and following is not None and later > now:
            found = f"The number of survivors rises, from {now:,.10g} to {later:,.10g}."
            advice = "Correct it, or rename the column if it is not survivors."
            log.problem(draft.entries[following].cell, found, advice)
            later = now
        rates.append(Entry(1 - later / now if now and later is not None else None, entry.cell))
    return replace(draft, entries=rates, remark=f"{draft.remark}, rates calculated from survivors")


def _rates_from_exits(lives: Draft, draft: Draft, log: Log) -> Draft:
    pairs = zip(_counts(lives, log), _counts(draft, log), draft.entries, strict=True)
    rates = [Entry(exits / alive if alive and exits is not None else None, entry.cell) for alive, exits, entry in pairs]
    return replace(draft, entries=rates, remark=f", dependent rates calculated from exits and '{lives.name}'")


def first_mismatch(lives: Draft, exits: list[Draft]) -> int | None:
    """The first row whose lives are not those of the row before, less its exits. Each figure may have been rounded."""
    alive = [as_number(entry.value) for entry in lives.entries]
    for row, following in enumerate(_following(lives)):
        now, later = alive[row], None if following is None else alive[following]
        if now is not None and later is not None:
            left = sum(as_number(draft.entries[row].value) or 0.0 for draft in exits)
            rounding = 0.5 * (len(exits) + 2) if now > 100 else 1e-3 * now
            if abs(now - left - later) > rounding:
                return following
    return None


def with_lives_as_rates(drafts: dict[int, Draft], sheet_names: list[str], log: Log) -> dict[int, Draft]:
    """A block's columns, with survivors and their exits turned into rates."""
    timed = [c for c, d in drafts.items() if d.keys is not None and any(source.name in _TIME for _, source in d.axes)]
    survivors = {column: match for column in timed if (match := _LIVES.fullmatch(drafts[column].name))}
    # In a printed life table, Lx with a capital is the years lived.
    survivors = {c: m for c, m in survivors.items() if not (drafts[c].name == "Lx" and len(survivors) > 1)}
    result = dict(drafts)
    for column, match in survivors.items():
        lives = drafts[column]
        others = [match[1]] if match[1] else sheet_names if len(survivors) == 1 else []
        names = tuple(dict.fromkeys((*lives.names, *others)))
        result[column] = replace(lives, names=names, derive=rates_from_survivors)
        beside = [c for c in timed if c > column and not any(column < other <= c for other in survivors)]
        counts = [c for c in beside if any((as_number(entry.value) or 0) > 1 for entry in drafts[c].entries)]
        named = [c for c in beside if _EXITS.fullmatch(drafts[c].name) and drafts[c].name not in ("Dx", "Sx", "Rx")]
        options = [columns for columns in (sorted({*counts, *named}), named) if columns]
        matching = (columns for columns in options if first_mismatch(lives, [drafts[c] for c in columns]) is None)
        exits = next(matching, None)
        if exits is None and set(named) & set(counts):
            exits = named
            cell = lives.entries[first_mismatch(lives, [drafts[c] for c in named]) or 0].cell
            listed = ", ".join(drafts[c].name for c in named)
            log.problem(
                cell,
                f"This number of lives does not equal the previous row's lives minus its {listed}.",
                "Check the figures.",
            )
        for other in exits or ():
            derive = partial(_rates_from_exits, lives)
            result[other] = replace(drafts[other], derive=derive, dependent=len(exits or ()) > 1, lives=lives.heading)
    return result
