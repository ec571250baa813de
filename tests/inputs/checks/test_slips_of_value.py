"""Everyday slips of value and of formula, made one at a time in the examples. Each is noticed, at its cell."""

import copy
import runpy
from pathlib import Path

import pandas as pd
import pytest
from workbooks import by_column, by_row

import workbench
from workbench.problems import Cell

pytestmark = pytest.mark.sampled(every=3)

EXAMPLES = runpy.run_path(str(Path(__file__).parents[3] / "assumptions" / "build.py"))
CORNERS = {"Settings": "Setting", "Products": "Parameter", "Bases": "Assumption"}
TERM, LINKED, ENDOWMENT = "Term assurance", "Unit-linked savings", "With-profits endowment"
PROFIT = "Profit test"
HIGH, LOW, MONEY, MONTH = "very high", "very low", "used as an amount", "a monthly figure"

# By example and sheet: the column or row (from 0), the field, what is typed, and some words of the warning.
SLIPS = {
    ("FIRST", "Bases"): [
        (PROFIT, "Mortality", "90 * Standard Ultimate", "90 times 'Standard Ultimate'"),
        (PROFIT, "Mortality", "MIN(1, 125 * Insured lives)", "125 times 'Insured lives'"),
        (PROFIT, "Mortality", "90 * 0.003", "90 times 0.003. If you mean 90%"),
        (PROFIT, "Mortality", "(0.0005 + 0.00001 * age) * 110", "That is 110 times"),
        (PROFIT, "Mortality", "85 * (1 - EXP(-0.002))", "That is 85 times"),
        (PROFIT, "Mortality", "(1 + 25) * Insured lives", "Look for a missing % sign"),
        (PROFIT, "Mortality", "0.9% * Insured lives", "0.009 times"),
        (PROFIT, "Mortality", "Insured lives / 1000", "0.001 times"),
        (PROFIT, "Mortality", "Insured lives / 12", MONTH),
        (PROFIT, "Mortality", "1 - Insured lives", "not of surviving"),
        (PROFIT, "Mortality", 0.5, HIGH),
        (PROFIT, "Mortality", "90%", HIGH),
        (PROFIT, "Mortality", 1, HIGH),
        (PROFIT, "Mortality", "0.001%", LOW),
        (PROFIT, "Mortality", "Insured lives + 10%", "added to"),
        (PROFIT, "Mortality", "10% * Insured lives", "0.1 times"),
        (PROFIT, "Mortality", "MAKEHAM(0.00022, 2.7E-6, 0.124)", "falls with age"),
        (PROFIT, "Mortality", 'IF(smoker = "no", Insured lives)', "no third value"),
        (PROFIT, "Age rating", 1.25, "added to the age"),
        (PROFIT, "Interest", 0.5, "If you mean 0.5%"),
        (PROFIT, "Interest", "IF(year < 5, 4%, 0.75)", "75% for policy T1 in year 5"),
        (PROFIT, "Interest", "0.04%", LOW),
        (PROFIT, "Interest", -0.04, "sign"),
        (PROFIT, "Interest", "1 / 1.04", HIGH),
        (PROFIT, "Interest", "4% / 12", MONTH),
        (PROFIT, "Interest", "1.04^(1/12) - 1", MONTH),
        (PROFIT, "Interest", "3%-4%", "not as a range"),
        ("Reserving", "Interest", 0.25, HIGH),
        ("Pricing", "Interest", 0.75, HIGH),
        (PROFIT, "Fund growth", 0.5, HIGH),
        (PROFIT, "Fund growth", "0.05%", LOW),
        (PROFIT, "Expense inflation", 0.3, HIGH),
        (PROFIT, "Expense inflation", -0.03, "sign"),
        (PROFIT, "Expense inflation", "0.03%", LOW),
        (PROFIT, "Tax rate", "1 - 25%", HIGH),
        (PROFIT, "Tax rate", "0.25%", LOW),
        (PROFIT, "Risk discount rate", 0.8, HIGH),
        (PROFIT, "Risk discount rate", "0.08%", LOW),
        (PROFIT, "Risk discount rate", -0.08, "sign"),
    ],
    ("FIRST", "Products"): [
        (TERM, "Death benefit", "100 * sum_assured", "100 times the sum assured"),
        (TERM, "Death benefit", "sum_assured * (1 + 5 * duration)", "500% a year. If you mean 5%"),
        (TERM, "Death benefit", "MAX(0, sum_assured - 4 * time * sum_assured)", "400% a year"),
        (TERM, "Death benefit", "IF((2 <= year) <= 4, sum_assured, 0)", "result of a condition"),
        (TERM, "Death benefit", "IF(year = 2-5, 0, sum_assured)", "not with a range"),
        (TERM, "Death benefit", "IF(year > 1/1/30, sum_assured, 0)", "not as a date"),
        (TERM, "Premium rule", "premium * (1 + 10)", "Look for a missing % sign"),
        (TERM, "Death benefit", "1% * sum_assured", LOW),
        (TERM, "Death benefit", "100%", MONEY),
        (TERM, "Death benefit", "sum_assured + 10%", "not by a percentage"),
        (TERM, "Death benefit", "sum_assured * 1.03^year - 1", "not from the year"),
        (TERM, "Death benefit", "sum_assured * 3%^duration", "to a power"),
        (TERM, "Death benefit", "sum_assured * 1 + 3%^duration", "multiplies by 1"),
        (TERM, "Death benefit", "sum_assured * (1 + 3)^duration", "300.0% each year"),
        (TERM, "Death benefit", "IF(year = 0, premiums_paid, sum_assured)", "never true"),
        (TERM, "Death benefit", "IF(OR(year = 1, 2), 0, sum_assured)", "always counts as true"),
        (TERM, "Death benefit", "sum_assured * EXP(-time^2 / 400)", "minus sign"),
        (TERM, "Surrender benefit", "90 * premiums_paid", "90 times the premiums paid"),
        (TERM, "Surrender benefit", "MAX(0, 90 * reserve - 200)", "90 times the reserve"),
        (TERM, "Surrender benefit", "0.9% * premiums_paid", LOW),
        (TERM, "Death benefit", "100 * sum_assured * (1 - time / term)", "100 times the sum assured"),
        (TERM, "Surrender benefit", "MIN(0, reserve)", "never above zero"),
        (TERM, "Reserves", "50 * premiums_paid", "50 times"),
        (TERM, "Reserves", 0.05, MONEY),
        (TERM, "Premium rule", "110 * premium", "110 times the solved premium"),
        (TERM, "Premium rule", "10% * premium", LOW),
        (TERM, "Premium rule", "premium / 12", LOW),
        (TERM, "Premium rule", "premium + 10%", "not by a percentage"),
        (TERM, "Premium rule", "110%", MONEY),
        (TERM, "Premium increase", 0.5, HIGH),
        (TERM, "Premium increase", "0.05%", LOW),
        (LINKED, "Death benefit", "MAX(sum_assured, 101 * fund)", "101 times"),
        (LINKED, "Death benefit", "1.01% * fund", LOW),
        (LINKED, "Surrender benefit", "fund * 1 - Surrender penalty", "multiplies by 1"),
        (LINKED, "Surrender benefit", "fund - 5%", "not by a percentage"),
        (LINKED, "Surrender benefit", "fund - Surrender penalty", "not by a percentage"),
        (LINKED, "Surrender benefit", "fund * Surrender penalty", LOW),
        (LINKED, "Surrender benefit", "fund * (100 - Surrender penalty)", "many times the fund"),
    ],
    ("FIRST", "Policies"): [
        (0, "Term", "20/10", "read as arithmetic"),
        (0, "Term", "20-5", "read as arithmetic"),
        (0, "Term", "duration + 20", "only once"),
        (0, "Sum assured", "250000 * 1.03^duration", "only once"),
        (0, "Sum assured", 0, "benefit is zero"),
        (0, "Sum assured", 250, "small compared with its expenses"),
        (0, "Premium", 300_000.5, "more than its Sum assured"),
        (0, "Premium", 45_000, "more than its cover"),
        (0, "Premium", "0.2%", "very small compared with"),
        (0, "Premium", "sum_assured * Insured lives", "only once"),
        (3, "Premium", 2.4, "small compared with its expenses"),
    ],
    ("FIRST", "Mortality"): [
        (30, "Insured lives", 0.01209, "decimal point"),
        (30, "Insured lives", 0.0001209, "decimal point"),
        (30, "Insured lives", 0, "decimal point"),
    ],
    ("FIRST", "Tables by smoker"): [(1, "Smoker loading", 19, "19 times 'Insured lives'")],
    ("FIRST", "Tables"): [(0, "Year", "0-1", "first policy year is year 1")],
    ("FIRST", "Decrements"): [
        (0, "Rate", "80 * 0.002", "80 times 0.002"),
        (0, "Rate", 0.92, "not of staying"),
        (2, "Rate", "1 - 4%", "not of staying"),
        (0, "Rate", 1, HIGH),
        (2, "From year", 45, "From year is a policy year"),
        (0, "Rate", "0.08%", LOW),
        (0, "Rate", "8% / 12", MONTH),
        (2, "Rate", "IF(duration_in_force < 10, 4%, 2%)", "stays the same"),
    ],
    ("FIRST", "Expenses"): [
        (0, "Amount", -180, "negative expense"),
        (0, "Amount", "150-180", "not as a range"),
        (4, "Amount", 0.025, MONEY),
        (4, "Amount", "40 * count", "Count again"),
        (4, "Amount", "2.5%", MONEY),
        (4, "Amount", "2.5 * premium", "250% of the premium"),
        (4, "Amount", "0.2 * fund", "20% of the fund"),
        (4, "Amount", "40 / 12", MONTH),
        (4, "Amount", "40 * 1.03^duration", "inflation may be applied twice"),
        (0, "% of sum assured", 0.5, HIGH),
        (1, "% of premium", 2, HIGH),
        (1, "% of premium", -0.6, "negative expense"),
        (1, "When", "regular", HIGH),
        (5, "% of premium", 1, "If you mean 1%"),
        (5, "% of premium", 0.5, HIGH),
        (5, "% of premium", "55%", "Check that this is intended"),
        (5, "% of premium", "0.025%", LOW),
        (6, "% of fund", 0.2, "If you mean 0.2%"),
        (6, "% of fund", "0.002%", LOW),
        (8, "% of benefit", 0.5, HIGH),
    ],
    ("FIRST", "Charges"): [
        (1, "Allocation", 0.025, "not the charge"),
        (2, "Allocation", 0.03, "not the charge"),
        (0, "Allocation", "0.8%", LOW),
        (1, "Allocation", 2, HIGH),
        (0, "Bid-offer spread", 0.96, HIGH),
        (0, "Bid-offer spread", "0.04%", LOW),
        (1, "Policy fee", 0.02, MONEY),
        (1, "Policy fee", "30 / 12", MONTH),
        (1, "Mortality charge", "120 * Insured lives", "120 times 'Insured lives'"),
        (1, "Mortality charge", "1.2% * Insured lives", "0.012 times"),
        (1, "Mortality charge", "120%", HIGH),
        (1, "Mortality charge", 0.2, "many times the rate of mortality"),
        (1, "Management charge", 0.75, "If you mean 0.75%"),
        (1, "Management charge", "0.0075%", LOW),
        (1, "Management charge", "0.75% / 12", MONTH),
    ],
    ("FIRST", "Bonuses"): [
        (0, "Bonus rate", 0.5, HIGH),
        (0, "Bonus rate", -0.025, "sign"),
        (0, "Bonus rate", "0.025%", LOW),
        (0, "Guaranteed rate", 0.5, HIGH),
        (0, "Terminal bonus", 1.05, HIGH),
    ],
    ("CONVENTIONAL", "Products"): [
        (ENDOWMENT, "Maturity benefit", "(sum_assured + bonuses) * 105", "many times"),
        (ENDOWMENT, "Maturity benefit", "(sum_assured + bonuses) * terminal_bonus", "only the terminal bonus"),
        (ENDOWMENT, "Maturity benefit", "sum_assured + bonuses + terminal_bonus", "not by a percentage"),
        ("Guaranteed annuity", "Annuity", "pension / 12", MONTH),
        ("Guaranteed annuity", "Annuity", "pension * 1.02^year - 1", "not from the year"),
        ("Guaranteed annuity", "Annuity", "pension * 1.02^month", "each month"),
        ("Deferred annuity", "Annuity", "IF(year >= 65, pension, 0)", "zero for every policy"),
        ("Deferred annuity", "Annuity", "IF(entry_age >= 65, pension, 0)", "zero for every policy"),
        ("Guaranteed annuity", "Annuity guarantee", 60, "It is in years"),
    ],
    ("CONVENTIONAL", "Policies"): [(0, "Term", 120, "Term is in years")],
    ("CONVENTIONAL", "Bases"): [("Pricing", "Age rating", 50, "added to the age")],
    ("CONVENTIONAL", "Bonuses"): [(0, "Bonus on bonus", 0.25, HIGH)],
    ("TWO_LIVES", "Bases"): [
        (PROFIT, "Common shock", 0.5, HIGH),
        (PROFIT, "Mortality 2", "0.8% * Standard Ultimate", "0.008 times"),
    ],
    ("STATES", "Transitions"): [
        (0, "Rate", "1.2 * 1.05^(age - 40)", "As a force"),
        (2, "Rate", 45, "As a force"),
        (3, "Rate", 4, "As a force"),
        (3, "Rate", "0.0004%", LOW),
        (4, "Rate", "1 - 0.0018 * 1.08^(age - 35)", "not of staying"),
        (4, "Rate", "0.0018 / 1000 / 1000", LOW),
        (4, "Benefit", "25 * sum_assured", "25 times the sum assured"),
    ],
    ("STATES", "States"): [
        (1, "Annuity", 0.75, MONEY),
        (1, "Annuity", "75 * income", "75 times the income"),
        (1, "Annuity", 'IF(current_state = "sick", income, 0)', "does not follow"),
    ],
    ("PRICING", "Scenarios"): [
        (0, "Value", "IF(year <= 2, 150, 1)", "many times"),
        (0, "Value", "IF(year <= 2, 10%, 5%)", "This reduces"),
        (1, "Value", -0.5, "far below zero"),
        (3, "Value", 10, "many times"),
        (4, "Value", 0.5, HIGH),
        (2, "Change", "shift", HIGH),
        (3, "Change", "shift", MONEY),
    ],
    ("PRICING", "Alterations"): [(0, "Cash value", "97 * (reserve + fund)", "many times")],
    ("PRICING", "Settings"): [
        ("Value", "Target margin", 0.5, HIGH),
        ("Value", "Target margin", "0.015%", LOW),
        ("Value", "Fund volatility", "0.12%", LOW),
        ("Value", "Shareholder share", 0.9, HIGH),
        ("Value", "Payout", "1%", LOW),
    ],
    ("EXPERIENCE", "Experience"): [
        (0, "Interest", 0.5, HIGH),
        (0, "Fund growth", "0.07%", LOW),
        (2, "Expenses % of premium", 2, HIGH),
        (1, "Expenses per policy", 0.025, MONEY),
    ],
}


def with_slip(example, sheet, place, field, typed):
    """The model, and the row or column that was changed."""
    sheets = copy.deepcopy(EXAMPLES[example])
    sheets[sheet][place][field] = typed
    grids = {name: by_column(CORNERS[name], data) if name in CORNERS else by_row(data) for name, data in sheets.items()}
    model = workbench.build(**{n: pd.DataFrame(rows[1:], columns=rows[0], dtype=object) for n, rows in grids.items()})
    rows = grids[sheet]
    if sheet in CORNERS:
        return model, [Cell(row=[row[0] for row in rows].index(field) + 1, column=rows[0].index(place) + 1)]
    return model, [Cell(row=place + 2, column=column) for column in range(1, len(rows[0]) + 1)]


@pytest.mark.parametrize(
    ("example", "sheet", "place", "field", "typed", "said"),
    [(*where, *slip) for where, slips in SLIPS.items() for slip in slips],
)
def test_a_slip_is_warned_of(example, sheet, place, field, typed, said):
    model, cells = with_slip(example, sheet, place, field, typed)
    warnings = [str(warning) for warning in model.warnings]
    assert any(said in warning and f"{sheet}!{cell.address}" in warning for warning in warnings for cell in cells), (
        warnings
    )
