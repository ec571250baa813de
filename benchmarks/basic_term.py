"""lifelib's BasicTerm_M as one of our workbooks. Its data are read from the installed lifelib."""

from pathlib import Path

import lifelib
import numpy as np
import pandas as pd

from workbench.reports.starter.workbook import starter_workbook

FOLDER = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_M"
NET_CASH_FLOW = 14_489_630.53


def data(copies=1):
    """The model points, repeated; the mortality by age and duration; and the spot rates."""
    points, mortality, spot = (
        pd.read_excel(FOLDER / f"{name}.xlsx", index_col=0, engine="openpyxl")
        for name in ("model_point_table", "mort_table", "disc_rate_ann")
    )
    points = pd.concat([points] * copies, ignore_index=True)
    points.index = pd.RangeIndex(1, len(points) + 1, name="point_id")
    return points, mortality, spot["zero_spot"]


def policies(points):
    return points.reset_index().assign(Product="Term")


def write_assumptions(path, mortality, spot):
    """Every sheet but Policies."""
    months = np.arange(12 * 20 + 1)
    discount = (1 + spot.to_numpy()[months // 12]) ** (-months / 12)
    forward = (discount[:-1] / discount[1:]) ** 12 - 1
    basis = {"Mortality": "Select", "Interest": "Forward rate"}
    sheets = {
        "Settings": {"Value": {"Title": "BasicTerm_M", "Step": "monthly"}},
        "Products": {
            "Term": {
                "Type": "conventional",
                "Premium frequency": "monthly",
                "Premium rule": "12 * ROUND(1.5 * premium / 12, 2)",
                "Death benefit": "sum_assured",
                "Claims paid": "start of step",
            }
        },
        "Bases": {"Pricing": basis, "Profit test": basis | {"Risk discount rate": "Forward rate"}},
        "Mortality": [
            {"Age": int(age), "Duration": "5+" if int(duration) == 5 else int(duration), "Select": float(rate)}
            for (age, duration), rate in mortality.stack().items()
        ],
        "Tables": [{"Month": month, "Forward rate": float(rate)} for month, rate in enumerate(forward, 1)],
        "Decrements": [{"Cause": "lapse", "Rate": "MAX(10% - 2% * (year - 1), 2%)", "Timing": "end of step"}],
        "Expenses": [
            {"Basis": "Profit test", "Item": "Acquisition", "When": "initial", "Amount": 300},
            {"Basis": "Profit test", "Item": "Maintenance", "When": "regular", "Amount": "60 * 1.01^time"},
            {"Basis": "Profit test", "Item": "Commission", "When": "regular", "To year": 1, "% of premium": 1},
        ],
    }
    path.write_bytes(starter_workbook("BasicTerm_M", ["The assumptions of lifelib's BasicTerm_M."], sheets))
    return path
