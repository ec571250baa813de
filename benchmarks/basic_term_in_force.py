"""lifelib's BasicTerm_ME as one of our workbooks. It runs on lifelib's own model point file, as that is installed."""

from pathlib import Path

import lifelib
import pandas as pd

from workbench.reports.starter.workbook import starter_workbook

FOLDER = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
MODEL_POINTS = FOLDER / "model_point_table.xlsx"
NET_CASH_FLOW = 215_146_132.07


def _read(name):
    return pd.read_excel(FOLDER / f"{name}.xlsx", engine="openpyxl")


def write_assumptions(path):
    """Every sheet but Policies."""
    mortality, premiums = _read("mort_table").set_index("Age"), _read("premium_table").ffill()
    curve = "SPOT(Zero spot)"
    sheets = {
        "Settings": {"Value": {"Title": "BasicTerm_ME", "Step": "monthly", "Ignore columns": "sex"}},
        "Columns": [
            {"Column": "Duration in force", "From": "duration_mth / 12"},
            {"Column": "Instalment", "From": "ROUND(sum_assured * Premium rate, 2)"},
        ],
        "Products": {
            "Term": {
                "Type": "conventional",
                "Premium frequency": "monthly",
                "Death benefit": "sum_assured",
                "Claims paid": "start of step",
            }
        },
        "Bases": {
            "Profit test": {
                "Mortality": "Select",
                "Interest": curve,
                "Expense inflation": 0.01,
                "Risk discount rate": curve,
            }
        },
        "Mortality": [
            {"Age": int(age), "Duration": "5+" if int(duration) == 5 else int(duration), "Select": float(rate)}
            for (age, duration), rate in mortality.stack().items()
        ],
        # A cash flow is discounted at the spot rate for its whole years.
        "Tables of rates": [
            {"Projection month": f"{max(12 * year, 1)} to {12 * year + 11}", "Zero spot": rate}
            for year, rate in _read("disc_rate_ann").itertuples(index=False)
        ],
        "Tables of premiums": [
            {"Entry age": age, "Term": term, "Premium rate": rate}
            for age, term, rate in premiums.itertuples(index=False)
        ],
        "Decrements": [{"Cause": "lapse", "Rate": "MAX(10% - 2% * duration, 2%)", "Timing": "end of step"}],
        "Expenses": [
            {"Item": "Acquisition", "When": "initial", "Amount": 300, "Inflates from": "never"},
            {"Item": "Maintenance", "When": "regular", "Amount": 60, "Inflates from": "valuation date"},
            {"Item": "Commission", "When": "regular", "To year": 1, "% of premium": 1},
        ],
    }
    path.write_bytes(starter_workbook("BasicTerm_ME", ["The assumptions of lifelib's BasicTerm_ME."], sheets))
    return path
