"""The formula language keeps Excel's meanings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from workbench.formulas.expressions import Scope, Variable
from workbench.formulas.names import key
from workbench.formulas.parser import FormulaError, parse
from workbench.formulas.text import to_excel

KNOWN = {"year": 3.0, "two_words": 10.0}


def resolve(name):
    if key(name) not in KNOWN:
        raise FormulaError("unknown", "")
    return Variable(key(name))


def value(text):
    with np.errstate(all="ignore"):
        return float(parse(text, resolve).evaluate(Scope(None, KNOWN)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("-2^2", 4),
        ("0-2^2", -4),
        ("2^3^2", 64),
        ("2^-1", 0.5),
        ("50%^2", 0.25),
        ("= 80% * Two Words", 8),
        ("'two words' / 4", 2.5),
        ("1.5E2", 150),
        ("(year > 2) + (year <> 3) + (year <= 3)", 2),
        ("0.1 + 0.2 = 0.3", 1),
        ("if(AND(year>1, OR(FALSE, year=3)), 5, 6)", 5),
        ("IF(year=1, 1/0)", 0),
        ("MAX(1, year, 2) + MIN(4)", 7),
        ("ROUND(2.5, 0) + ROUND(-0.5, 0)", 2),
        ("ROUND(1.005, 2)", 1.01),
        ("ROUND(1250, -2)", 1300),
        ("ROUNDUP(0.1 * 3, 1) + ROUNDDOWN(4.35, 2)", 4.65),
        ("INT(-1.5) + MOD(-1, 3)", 0),
        ("LN(EXP(2)) + SQRT(9) + POWER(2, 3) + ABS(-1)", 14),
        ("0^0 + POWER(year - 3, year - 3)", 2),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["1/0", "1/(1/0)", "MAX(1, 1/0)", "IF(1/0, 1, 2)", "(1/0) > 1", "LN(0)", "(1/0)^0", "OR(1, 1/0)"]
)
def test_a_failure_never_turns_into_a_number(text):
    assert np.isnan(value(text))


@pytest.mark.parametrize(
    "text",
    ["", "1 +", "(1", "1)", "1 2", "2 year", "MAX()", "IF(1)", "SUMX(1)", '"M"', "__import__('os')", "1;2", "(" * 500],
)
def test_refusals(text):
    with pytest.raises(FormulaError):
        parse(text, resolve)


PIECES = [*"+-*/^%()=<>,\"' .", "1", "0", "2.5", "1e999", "year", "IF(", "MAX(", "ROUND(", "NOT(", "AND("]


@settings(max_examples=400)
@given(st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=9).map("".join)))
def test_any_text_gives_a_value_or_a_refusal_and_translation_keeps_the_value(text):
    try:
        tree = parse(text, resolve)
    except FormulaError as error:
        assert error.found
    else:
        translated = to_excel(tree, lambda node: node.name if isinstance(node, Variable) else None)
        assert value(translated) == pytest.approx(value(text), nan_ok=True)
