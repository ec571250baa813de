"""Lines and the scheduler, with no contract."""

import pytest

from workbench.formulas.expressions import BLANK, ONE, ZERO, Variable, ratio, when
from workbench.formulas.facts import DURATION, STEP, Varies
from workbench.formulas.lines import DeclarationError, Lines
from workbench.formulas.scheduler import AT_ONCE, BACKWARDS, FORWARDS, Schedule
from workbench.formulas.states import by_state, over_states
from workbench.formulas.steps import Amount, Given, Solved, following, previous
from workbench.formulas.text import to_excel

A, B, C = map(Variable, "abc")


def excel(expression):
    return to_excel(expression, lambda node: node.name.upper() if isinstance(node, Variable) else None)


@pytest.mark.parametrize(
    ("expression", "formula"),
    [
        (A + ZERO - BLANK * B, "A"),
        (A * ONE * (1 + B) / 1, "A*(1+B)"),
        (A - (B - C), "A-B+C"),
        (-(A * B) - 2, "-A*B-2"),
        (-(A**2 * B), "-(A^2*B)"),
        (A / (B * C), "A/(B*C)"),
        (-A * -B, "A*B"),
        (when(ONE, A, B) + when(ZERO, C), "A"),
        (when((A > 0) & (B <= 1), C), "IF(AND(A>0,B<=1),C,0)"),
        (ratio(A + B, C), "IF(C=0,0,(A+B)/C)"),
    ],
)
def test_an_expression_is_simplified_and_keeps_its_meaning_in_excel(expression, formula):
    assert excel(expression) == formula


def test_a_line_that_is_always_nil_vanishes_from_the_others():
    lines = Lines()
    assert lines.working("fee", BLANK) + A == A


def savings():
    lines = Lines()
    rate = lines.working("rate", 0.01 * DURATION)
    opening = lines.working("opening", previous(lines.ref("fund")))
    fund = lines.working("fund", (opening + Amount("premium")) * (1 + rate))
    lines.working("value", fund + following(lines.ref("value")) / (1 + rate))
    lines.working("unused", Given("something") + 1)
    return lines


def test_only_the_lines_that_are_needed_are_scheduled_each_in_its_direction():
    lines = savings()
    passes = Schedule(lines.declared).passes([lines.ref("value").key], {})
    assert [([line.key.name for line in one.lines], one.direction) for one in passes] == [
        (["rate"], AT_ONCE),
        (["opening", "fund"], FORWARDS),
        (["value"], BACKWARDS),
    ]


def test_each_line_has_its_shape():
    lines = savings()
    by_two = lines.working("by_two", by_state([ONE, STEP]))
    lines.working("both", over_states(by_two, 2))
    lines.working("constant", ONE)
    shapes = {key.name: Schedule(lines.declared).shape(key) for key in lines.declared}
    assert shapes["constant"] == Varies.NOT
    assert shapes["rate"] == Varies.BY_YEAR
    assert shapes["unused"] == Varies.BY_POLICY
    assert shapes["opening"] == Varies.BY_POLICY | Varies.BY_YEAR | Varies.BY_STEP
    assert (shapes["by_two"], shapes["both"]) == (Varies.BY_STEP | Varies.BY_STATE, Varies.BY_STEP)


def test_a_repeated_name_is_an_error():
    with pytest.raises(DeclarationError, match="'fund' is declared twice"):
        savings().working("fund", ONE)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda lines: lines.working("a", lines.ref("openning")), "no line 'openning' in the line 'a'.*'opening'"),
        (lambda lines: lines.working("a", ONE, lines.ref("b")), "no line 'b' in the line 'a'"),
        (lambda lines: lines.working("a", lines.ref("a") + 1), "within a step: 'a'"),
        (lambda lines: lines.working("a", lines.working("b", lines.ref("a")) + 1), "within a step: '[ab]', '[ab]'"),
        (lambda lines: lines.working("a", previous(lines.ref("a")) + following(lines.ref("a"))), "earlier and later"),
        (lambda lines: lines.working("a", previous(previous(lines.ref("a")))), "earlier and later"),
    ],
)
def test_an_unknown_or_circular_name_is_an_error(declare, message):
    lines = savings()
    Schedule(lines.declared).check_every_line()
    declare(lines)
    with pytest.raises(DeclarationError, match=message):
        Schedule(lines.declared).check_every_line()


def test_a_circle_that_is_declared_as_a_root_is_solved_first_in_its_step():
    lines = Lines()
    lines.working("value", 1 + lines.working("seen", Solved(lines.ref("value"))) / 2)
    assert [line.key.name for line in Schedule(lines.declared).pass_of(lines.ref("value").key).lines] == [
        "seen",
        "value",
    ]


def test_a_users_word_cannot_take_the_place_of_one_of_ours():
    lines = Lines()
    ours, theirs = lines.within("reserving").working("rate", A), lines.about("reserving").working("rate", B)
    assert [lines.declared[ref.key].expression for ref in (ours, theirs)] == [A, B]


def test_a_long_chain_of_lines_is_scheduled():
    lines, last = Lines(), STEP
    for number in range(3000):
        last = lines.working(f"line {number}", last + 1)
    assert len(Schedule(lines.declared).passes([last.key], {})) == 3000
