"""Made-up unit-linked portfolios of any size, with zeroised reserves and a monthly step."""

import numpy as np
import pandas as pd
import xlsxwriter

from workbench.reports.starter.workbook import starter_workbook

BASIS = {"Mortality": "Standard Select", "Interest": 0.04, "Fund growth": 0.05, "Expense inflation": 0.03}
ASSUMPTIONS = {
    "Settings": {
        "Value": {"Title": "Unit-linked portfolio", "Step": "monthly", "Group by": "Entry age by 10, Channel"}
    },
    "Products": {
        "Savings": {
            "Type": "unit-linked",
            "Premium frequency": "monthly",
            "Death benefit": "MAX(sum_assured, fund)",
            "Maturity benefit": "MAX(premiums_paid, fund)",
            "Surrender benefit": "IF(year <= 3, 95%, 100%) * fund",
            "Reserves": "zeroised",
        }
    },
    "Bases": {
        "Reserving": BASIS | {"Mortality": "120% * Standard Select", "Interest": 0.025, "Fund growth": 0.04},
        "Profit test": BASIS | {"Risk discount rate": 0.08},
    },
    "Decrements": [{"Basis": "Profit test", "Cause": "surrender", "Rate": "MAX(10% - 2% * duration, 4%)"}],
    "Expenses": [
        {"Item": "Set-up", "When": "initial", "Amount": 150, "% of premium": 0.2},
        {"Item": "Administration", "When": "renewal", "Amount": 48, "% of premium": 0.02},
        {"Item": "Claims", "When": "claim", "Amount": 80},
    ],
    "Charges": [
        {"From year": year, "Allocation": allocation, "Bid-offer spread": 0.05, "Policy fee": 24}
        | {"Mortality charge": "110% * Standard Ultimate", "Management charge": 0.0075}
        for year, allocation in ((1, 0.85), (2, 1.02))
    ],
}


def policies(count):
    rng = np.random.default_rng(1)
    premium = np.round(rng.uniform(600, 6000, count), 2)
    return pd.DataFrame(
        {
            "Policy": [f"UL{number:07}" for number in range(count)],
            "Product": "Savings",
            "Entry age": rng.integers(20, 60, count),
            "Term": rng.choice([10, 15, 20, 25], count),
            "Sum assured": np.round(10 * premium, -2),
            "Premium": premium,
            "Sex": rng.choice(["M", "F"], count),
            "Channel": rng.choice(["Direct", "Broker", "Bank"], count),
        }
    )


def write_extract(folder, count):
    """The same policies as a system would export them: with dates, other headings, a status and no product."""
    folder.mkdir()
    settings = ASSUMPTIONS["Settings"]["Value"] | {"Valuation date": "2026-12-31", "Only where": 'status = "A"'}
    columns = {"Policy": "POLNO", "Date of birth": "BIRTH_DT", "Issue date": "ISSUE_DT", "Term": "TERM_MTHS / 12"}
    columns |= {"Sum assured": "SUM_INS", "Instalment": "MODAL_PREM", "Premium frequency": "FREQ"}
    columns |= {"Current fund": "UNIT_VALUE"}
    rows = [{"Column": name, "From": source} for name, source in columns.items()]
    sheets = ASSUMPTIONS | {"Settings": {"Value": settings}, "Columns": rows}
    (folder / "assumptions.xlsx").write_bytes(starter_workbook("Unit-linked extract", [], sheets))
    clean, rng = policies(count), np.random.default_rng(2)
    # Within two years of issue, so that there is nearly as much to project as for the clean policies.
    issued = np.datetime64("2026-11-30") - rng.integers(0, 700, count)
    born = issued - (365.25 * clean["Entry age"].to_numpy()).astype(int) - rng.integers(3, 360, count)
    extract = {
        "POLNO": clean["Policy"],
        "STATUS": np.where(rng.random(count) < 0.01, "L", "A"),
        "BIRTH_DT": pd.Series(born).dt.strftime("%d/%m/%Y"),
        "ISSUE_DT": pd.Series(issued).dt.strftime("%d/%m/%Y"),
        "TERM_MTHS": 12 * clean["Term"],
        "SUM_INS": clean["Sum assured"],
        "MODAL_PREM": (clean["Premium"] / 12).round(2),
        "FREQ": 12,
        "UNIT_VALUE": (clean["Premium"] * 0.8).round(-1),
    }
    pd.DataFrame(extract).join(clean[["Sex", "Channel"]]).to_csv(folder / "Policies.csv", index=False)
    return folder


def write(folder, count, suffix):
    """The assumptions, and the policies as a CSV or a workbook, in a new folder."""
    folder.mkdir()
    (folder / "assumptions.xlsx").write_bytes(starter_workbook("Unit-linked portfolio", [], ASSUMPTIONS))
    frame = policies(count)
    if suffix == "csv":
        frame.to_csv(folder / "Policies.csv", index=False)
    else:
        with xlsxwriter.Workbook(folder / "policies.xlsx") as book:
            sheet = book.add_worksheet("Policies")
            for number, row in enumerate((frame.columns, *frame.itertuples(index=False))):
                sheet.write_row(number, 0, row)
    return folder


def with_scenarios(folder, count, scenarios):
    """The same, with scenarios that each move one assumption by a different amount."""
    names = ("Mortality", "Lapses", "Expenses", "Interest", "Fund growth")
    rows = [(f"Scenario {n + 1}", names[n % len(names)], "scale", 1.01 + n / 500) for n in range(scenarios)]
    frame = pd.DataFrame(rows, columns=["Scenario", "Assumption", "Change", "Value"])
    frame.to_csv(write(folder, count, "csv") / "Scenarios.csv", index=False)
    return folder
