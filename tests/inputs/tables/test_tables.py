"""Tables in the layouts that people keep them in."""

import pytest
from pytest import approx
from sound_model import problems
from workbooks import case, save

import workbench


@pytest.fixture
def model(tmp_path):
    def write(rows, name="Own", *, age=40, term=4, sheet="Mortality Own", basis=None, merged=(), **others):
        sheets = case(
            product={"death_benefit": 1},
            basis={"mortality": name, "interest": 0} | (basis or {}),
            policy={"entry_age": age, "term": term, "premium": 0},
            **others,
        )
        return save(tmp_path / "model.xlsx", sheets | {sheet: rows}, merged)

    return write


def lines(path):
    return workbench.run(workbench.load(path)).projection("A1")


def rates(path):
    return list(lines(path)["death.rate"])


def q(age, duration):
    """A rate that shows where it came from."""
    return round(age / 1000 + min(duration, 2) / 100_000, 6)


EXPECTED = [q(40 + duration, duration) for duration in range(4)]
BY_ATTAINED = [[age, q(age, 0), q(age, 1), q(age, 2)] for age in range(38, 46)]
BY_ENTRY = [[age, q(age, 0), q(age + 1, 1), q(age + 2, 2)] for age in range(38, 46)]


@pytest.mark.parametrize(
    "rows",
    [
        [["Attained age", "Duration 0", "Duration 1", "Durations 2+"], *BY_ATTAINED],
        [["x", "q[x]", "q[x-1]+1", "qx"], *BY_ATTAINED],
        [["Values of q[x-t]+t"], ["Age x", "Duration 0", "Duration 1", "Durations 2+"], *BY_ATTAINED],
        [["Entry age", 0, 1, "2+"], *BY_ENTRY],
        [["Issue age", 1, 2, "Ultimate"], *BY_ENTRY],
        [["Age", "q[x]", "q[x]+1", "qx+2", "x+2"], *([*row, row[0] + 2] for row in BY_ENTRY)],
        [["[x]", "Year 1", "Year 2", "Ult.", "Attained age"], *([*row[:3], q(row[0], 2), row[0]] for row in BY_ENTRY)],
        [["Entry age", "Duration"], [None, 0, 1, "2+"], *BY_ENTRY],
        [[]] * 5 + [[None, "Attained age", 0, 1, "2 +"], *([None, *map(str, row)] for row in BY_ATTAINED)],
        [
            ["Attained age", 0, 1, "2+"],
            *BY_ATTAINED[:4],
            *([age, None, None, ultimate] for age, *_, ultimate in BY_ATTAINED[4:]),
        ],
    ],
)
def test_select_layouts(model, rows):
    assert rates(model(rows)) == EXPECTED


@pytest.mark.parametrize("corner", ["Age", "x/y"])
def test_a_layout_that_the_headings_do_not_give_is_asked_for(model, corner):
    (problem,) = problems(model([[corner, "Duration 0", "Duration 1", "Durations 2+"], *BY_ATTAINED]))
    assert problem.cell.within_file == "Mortality Own!A1"
    assert "'Attained age' or 'Entry age'" in problem.advice


def test_select_tables_are_named_by_the_headings_above_them(model):
    rows = [[None, "Males", None, None, "Females"], ["Attained age", 0, 1, "2+", 0, 1, "2+"]]
    rows += [[age, 0.5, 0.5, 0.5, *others] for age, *others in BY_ATTAINED]
    assert rates(model(rows, "Females", merged=["Mortality Own!B1:D1", "Mortality Own!E1:G1"])) == EXPECTED


def test_the_columns_of_a_select_table_also_stand_alone(model):
    rows = [["age", "q_select_0", "q_select_1", "q_ultimate"], *BY_ATTAINED]
    assert rates(model(rows, "IF(year=1, q_select_0, IF(year=2, q_select_1, q_ultimate))")) == EXPECTED


@pytest.mark.parametrize(("heading", "name"), [("lx", "lx"), ("l(x)", "Own"), ("Men survivors", "Men")])
def test_survivors(model, heading, name):
    rows = [["Age", heading], [40, 1000], [41, 900], [42, 450], [43, 0]]
    assert rates(model(rows, name, term=None)) == approx([0.1, 0.5, 1])


def test_select_survivors(model):
    rows = [["x", "l[x]", "l[x]+1", "lx+2"], [40, 1000, 990, 970], [41, 980, 965, 940], [42, 950, 930, 900]]
    assert rates(model(rows)) == approx([1 - 990 / 1000, 1 - 970 / 990, 1 - 940 / 970, 1 - 900 / 940])


def test_survivors_cannot_rise(model):
    assert problems(model([["Age", "lx"], [40, 1000], [41, 1001]], "lx", term=1))[0].cell.address == "B3"


MULTIPLE = [["Age", "(al)x", "Deaths", "Withdrawals"], [40, 10_000, 25, 120], [41, 9855, 27, 144], [42, 9684]]


def test_a_multiple_decrement_table_gives_dependent_rates(model):
    table = lines(model(MULTIPLE, "Deaths", term=2, decrements=[{"cause": "surrender", "rate": "Withdrawals"}]))
    assert list(10_000 * table.in_force * table["death.probability"]) == approx([25, 27])
    assert list(10_000 * table.in_force * table["surrender.probability"]) == approx([120, 144])


def test_a_multiple_decrement_table_must_add_up_and_cannot_be_called_independent(model):
    assert problems(model([*MULTIPLE[:3], [42, 9600]], "Deaths", term=2))[0].cell.address == "B4"
    decrements = [{"cause": "surrender", "rate": "Withdrawals", "kind": "independent"}]
    assert "Make the Kind dependent" in str(problems(model(MULTIPLE, "Deaths", term=2, decrements=decrements))[0])


YEARS = {"improvement": "Own", "base_year": 2020, "start_year": 2022}


def test_improvement_by_age(model):
    assert rates(model([["Age", "Own"], [40, 0.1], [41, 0.2]], 0.01, term=2, basis=YEARS)) == approx(
        [0.01 * 0.9**2, 0.01 * 0.8**3]
    )


@pytest.mark.parametrize(
    "rows",
    [
        [["Age", 2021, "2022+"], [40, 0.1, 0.2], [41, 0.3, 0.4]],
        [["Age", "Calendar year", "Own"], [40, 2021, 0.1], [40, "2022+", 0.2], [41, 2021, 0.3], [41, "2022+", 0.4]],
    ],
)
def test_improvement_by_age_and_calendar_year(model, rows):
    assert rates(model(rows, 0.01, term=2, basis=YEARS)) == approx([0.01 * 0.9 * 0.8, 0.01 * 0.7 * 0.6**2])


def test_a_calendar_year_beyond_the_scale(model):
    path = model([["Age", 2021, 2022], ["40-41", 0.1, 0.2]], 0.01, term=2, basis=YEARS)
    assert "Age 41, Calendar year 2023" in problems(path)[0].found


def test_a_table_that_does_not_end_at_1_needs_a_stated_rule(model):
    rows = [["Age", "Own"], [99, 0.4], [100, 0.5]]
    assert "End of table" in problems(model(rows, age=99, term=None))[0].advice
    assert rates(model(rows, age=99, term=None, settings={"end_of_table": "close"})) == [0.4, 0.5, 1]
