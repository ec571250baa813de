"""A small model with nothing wrong in it, for tests to spoil or untidy."""

import copy

import pytest
from openpyxl.utils.cell import coordinate_to_tuple

import workbench

SOUND = {
    "Settings": [["Setting", "Value"], ["Step", "annual"], ["Ignore columns", "Sex"]],
    "Products": [
        ["Parameter", "Term", "Linked"],
        ["Type", "conventional", "unit-linked"],
        ["Death benefit", "sum_assured", "MAX(fund, sum_assured)"],
        ["Reserves", "net premium", "none"],
        ["Premium frequency", "annual", "annual"],
    ],
    "Bases": [
        ["Assumption", "Profit test", "Reserving"],
        ["Mortality", "Own", "Own"],
        ["Interest", 0.04, 0.03],
        ["Fund growth", 0.05],
        ["Risk discount rate", 0.08],
    ],
    "Policies": [
        ["Policy", "Product", "Entry age", "Term", "Sum assured", "Premium", "Sex"],
        ["A", "Term", 40, 3, 1000, 20, "M"],
        ["B", "Linked", 41, 2, 1000, 300, "F"],
    ],
    "Mortality": [["Age", "Own"], [40, 0.01], [41, 0.011], ["42-45", 0.012]],
    "Decrements": [
        ["Product", "Cause", "From year", "Rate", "Kind"],
        [None, "surrender", 1, 0.1],
        [None, "surrender", 2, 0.05],
    ],
    "Expenses": [["When", "Amount", "% of premium"], ["initial", 10, 0.1]],
    "Charges": [["Product", "From year", "Allocation", "Management charge"], ["Linked", 1, 0.95, 0.01]],
}


def edited(changes):
    sheets = copy.deepcopy(SOUND)
    for place, value in changes.items():
        name, address = place.split("!")
        row, column = coordinate_to_tuple(address)
        rows = sheets.setdefault(name, [])
        rows += [[] for _ in range(row - len(rows))]
        rows[row - 1] += [None] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = value
    return sheets


def problems(path):
    with pytest.raises(workbench.InputError) as refusal:
        workbench.run(workbench.load(path))
    return refusal.value.problems


def figures(*paths):
    return workbench.run(workbench.load(*paths)).policies
