"""Warnings of one kind are told as one, with their cells."""

import pickle

from workbench.problems import Cell, Log


def at(row):
    return Cell("model.xlsx", "Policies", row, 2)


def test_the_same_words_are_one_kind_and_other_words_are_another():
    log = Log()
    for row, message in ((2, "Odd."), (3, "Strange."), (4, "Odd."), (2, "Odd.")):
        log.warn(at(row), message)
    assert [(w.cell.row, w.found) for w in log.warnings] == [
        (2, "Odd. The same applies to Policies!B4."),
        (3, "Strange."),
    ]


def test_a_long_list_is_cut_short_and_counted():
    log = Log()
    log.warn_of_many(((at(row), "") for row in range(2, 10**9)), 1_000_000, "Odd.")
    (warning,) = log.warnings
    assert warning.found.endswith("Policies!B21 and 999,980 more.")


def test_the_logs_of_other_processes_join_the_same_kind():
    log, other = Log(), Log()
    log.warn(at(2), "It is 5.", about="high")
    other.warn(at(2), "It is 6.", about="high")
    other.warn(at(3), "It is 7.", about="high", label="7")
    log.absorb(pickle.loads(pickle.dumps(other)))
    assert [warning.found for warning in log.warnings] == ["It is 5. The same applies to Policies!B3 (7)."]
