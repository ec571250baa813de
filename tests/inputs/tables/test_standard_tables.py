"""Published tables, against figures printed in the actuarial formulae books and the traps of their files."""

import importlib.util
from pathlib import Path

import pytest
from workbooks import in_memory

import workbench


def rates(table, age, term):
    model = in_memory(
        product={"death_benefit": 1},
        basis={"mortality": table, "interest": 0},
        policy={"entry_age": age, "term": term, "premium": 0},
    )
    return list(workbench.run(model).projection("A1")["death.rate"])


def test_am92_select_is_listed_by_attained_age():
    assert rates("AM92 Select", 17, 3) == rates("SOA 2360", 17, 3) == [0.000427, 0.000548, 0.000587]


def test_am92_gives_the_printed_survivors():
    lives = 10_000
    for rate in rates("AM92 Ultimate", 17, 48):
        lives *= 1 - rate
    assert lives == pytest.approx(8821.2612, abs=5e-5)


def test_a_select_table_by_entry_age_is_read_along_its_row():
    """AMC00's row for entry at 60 is the only place where its second-year rate can come from."""
    first, second, _ = rates("SOA 2319", 60, 3)
    file = Path(importlib.util.find_spec("pymort").origin).with_name("table_xml") / "t2319.xml"
    row = file.read_text(encoding="utf-8-sig").split('<Axis t="60">')[1].split("</Axis>")[0]
    assert f'<Y t="1">{first}</Y>' in row
    assert f'<Y t="2">{second}</Y>' in row


def test_elt15_is_closed_the_year_after_its_last_age():
    assert rates("ELT15 Males", 109, 2) == [0.58385, 1]


@pytest.mark.parametrize(
    ("table", "reason"),
    [("SOA 2583", "improvement scale"), ("SOA 1505", "holds 2 tables"), ("SOA 999999", "no SOA table")],
)
def test_tables_that_are_not_rates_are_declined(table, reason):
    with pytest.raises(workbench.InputError, match=reason):
        rates(table, 40, 1)


def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert rates("Standard Ultimate", 65, 1) == [pytest.approx(0.005915, abs=5e-7)]
    with pytest.raises(workbench.InputError, match=r"Bases!B\d.*pip install"):
        rates("AM92 Select", 40, 1)
