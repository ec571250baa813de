"""Habits from other notations: dates, and what can be rewritten to show a refused formula as it should be typed."""

import re
from collections.abc import Iterator

_TEST = r"[\w .%\"]+(?:<=|>=|<>|[<>=])[\w .%\"]+?"
_REWRITINGS = (
    (r"\*\*", "^"),
    (r"==", "="),
    (r"!=|\u2260|><", "<>"),
    (r"=<|\u2264", "<="),
    (r"=>|\u2265", ">="),
    (r"\u00f7", "/"),
    (r"[\u2013\u2014]", "-"),
    (r"[\[{]", "("),
    (r"[\]}]", ")"),
    (r"[£$€¥₹] ?(?=[0-9])", ""),
    (r"(?<=[0-9]) ?(?:\u2030|per mille)", " / 1000"),
    (r"(?<=[0-9]) ?per ?cent\b", "%"),
    (r"(?<=[0-9%]) ?(?:p\.?a\.?|per annum|a year)(?!\w)", ""),
    (r"(?<=[=>])( ?)'([^']*)'", r'\1"\2"'),
    (r"(?<=[0-9]),(?=[0-9].*;)|(?<=^0),(?=[0-9])", "."),
    (r"(;.*[0-9]),(?=[0-9])", r"\1."),
    (r"(;.*[0-9]),(?=[0-9])", r"\1."),
    (r" ?; ?", ", "),
    (r"^([^()]*[0-9]),(?=[0-9]{1,2}(?![0-9]))", r"\1."),
    (r"(?<=[\w%)]) (?:x|of|times) (?=[\w(])", " * "),
    (rf"(?:^|(?<=\())({_TEST}) (and|or) ({_TEST})(?=,|\)|$)", lambda m: f"{m[2].upper()}({m[1]}, {m[3]})"),
    (r"^if (.+) then (.+) else (.+)$", r"IF(\1, \2, \3)"),
    (
        r"((?<![\w.])[0-9.]+(?![0-9.]|e[-+]?[0-9])%?|\)) ?(?=[a-z(])(?!(?:and|or|to|if|in|per|for|plus|less)\b)",
        r"\1 * ",
    ),
    (r"^([a-z]+\([^()]*)$", r"\1)"),
    # Last, as a comma between two values can look like one of these.
    (r"(?<![<>=.0-9])(?<![<>=] )[1-9][0-9]{0,2}(?:[, ][0-9]{3})+(?![0-9])", lambda match: re.sub("[, ]", "", match[0])),
    (r"(?<=[<>=])( ?[1-9][0-9]{0,2}),(000)(?![0-9])", r"\1\2"),
)
_YEAR, _DAY, _MONTH = r"(?:19|20|21)[0-9]{2}", r"(?:0?[1-9]|[12][0-9]|3[01])", r"(?:0?[1-9]|1[0-2])"
_DAY_AND_MONTH = "|".join(f"{a}{mark}{b}{mark}" for a, b in ((_DAY, _MONTH), (_MONTH, _DAY)) for mark in "-/")
_DATE = re.compile(
    rf"""(?<![\w.])(?:(?:{_DAY_AND_MONTH}){_YEAR} | {_YEAR}(?:-{_MONTH}-|/{_MONTH}/){_DAY})(?![\w.%])
       | ^(?:(?:{_DAY_AND_MONTH})[0-9]{{2}} | 0[1-9][-/]{_YEAR} | {_YEAR}[-/]0[1-9])$""",
    re.VERBOSE,
)


def date_in(text: str) -> str:
    """A date that is not in quotes. One with a short year, or with no day, must be the whole text.

    >>> [date_in(text) for text in ("IF(start > 31/12/2030, 1, 0)", "1-2-30", "1/2000", "2030 - 2 - 1")]
    ['31/12/2030', '1-2-30', '', '']
    """
    match = _DATE.search(re.sub(r"\"[^\"]*\"|'[^']*'", "_", text))
    return match[0] if match else ""


def repairs(text: str) -> Iterator[str]:
    """The text after each further rewriting that changes it. Only one that can be parsed is fit to be shown."""
    for pattern, replacement in _REWRITINGS:
        if (changed := re.sub(pattern, replacement, text, flags=re.IGNORECASE)) != text:
            yield (text := changed)
