"""The source of the example workbooks. After changing it, run: python assumptions/build.py

The figures are plausible, and are nobody's actual basis.
"""

from pathlib import Path

from workbench.actuarial.laws import standard_ultimate
from workbench.reports.starter.workbook import starter_workbook

HOW_TO = [
    "You can change the shaded cells. An assumption can be a number, the name of a table, or a short formula. Type a "
    "formula in Excel's syntax but with no equals sign, such as 90% * Standard Select or MAX(sum_assured, fund).",
    "A formula can use any table, any column of Policies, and these names: year, month, time, age, premium, "
    "premiums_paid, bonuses, terminal_bonus, fund and reserve.",
    "To add a product or a basis, insert a column. To add a policy, a decrement or an expense, fill in a row. Sheets "
    "with names of your own, like this one, are not read.",
]


def rows(headings, *values):
    return [dict(zip(headings.split(" | "), row, strict=True)) for row in values]


TERM, LINKED, SMOOTHED = "Term assurance", "Unit-linked savings", "With-profits savings"
_ = None

FIRST = {
    "Settings": {
        "Value": {
            "Title": "New business profit test",
            "Currency": "GBP",
            "Step": "annual",
            "Initial strain": "time 0",
            "Within the year": "constant force",
            "Target margin": 0.015,
            "Fund volatility": 0.12,
        }
    },
    "Policies": rows(
        "Policy | Product | Entry age | Term | Sum assured | Premium | Count | Detail | Smoker",
        ("T1", TERM, 40, 20, 250_000, _, 600, "yes", "no"),
        ("T2", TERM, 50, 15, 150_000, _, 400, _, "no"),
        ("T3", TERM, 45, 20, 200_000, _, 150, _, "yes"),
        ("U1", LINKED, 40, 20, 30_000, 2400, 300, "yes", "no"),
        ("U2", LINKED, 55, 10, 25_000, 3600, 200, _, "no"),
        ("W1", SMOOTHED, 45, 15, 20_000, 3000, 250, "yes", "no"),
    ),
    "Products": {
        TERM: {
            "Type": "conventional",
            "Premium frequency": "annual",
            "Death benefit": "sum_assured",
            "Claims paid": "immediately",
            "Reserves": "net premium",
            "Negative reserves": "zero",
        },
        LINKED: {
            "Type": "unit-linked",
            "Premium frequency": "annual",
            "Death benefit": "MAX(sum_assured, fund)",
            "Maturity benefit": "MAX(premiums_paid, fund)",
            "Surrender benefit": "fund * (1 - Surrender penalty)",
            "Reserves": "zeroised",
            "Policy fee timing": "start of step",
        },
        SMOOTHED: {
            "Type": "accumulating with-profits",
            "Premium frequency": "annual",
            "Death benefit": "MAX(sum_assured, fund * (1 + terminal_bonus))",
            "Maturity benefit": "fund * (1 + terminal_bonus)",
            "Surrender benefit": "fund * (1 - Surrender penalty)",
            "Reserves": "zeroised",
            "Bonus added as": "unit price",
        },
    },
    "Bases": {
        "Pricing": {
            "Mortality": "125% * Insured lives * Smoker loading",
            "Interest": 0.03,
            "Fund growth": 0.045,
            "Expense inflation": 0.035,
        },
        "Reserving": {
            "Mortality": "130% * Insured lives * Smoker loading",
            "Interest": 0.025,
            "Fund growth": 0.045,
            "Expense inflation": 0.04,
        },
        "Profit test": {
            "Mortality": "Insured lives * Smoker loading",
            "Interest": 0.04,
            "Fund growth": 0.05,
            "Expense inflation": 0.03,
            "Tax rate": 0.25,
            "Risk discount rate": 0.08,
        },
    },
    "Mortality": [{"Age": age, "Insured lives": round(float(standard_ultimate(age)), 6)} for age in range(20, 91)],
    "Tables": rows("Year | Surrender penalty", ("1", 0.1), ("2", 0.06), ("3-5", 0.03), ("6+", 0)),
    "Tables by smoker": rows("Smoker | Smoker loading", ("no", 1), ("yes", 1.9)),
    "Decrements": rows(
        "Basis | Product | Cause | From year | Rate | Kind | Timing",
        ("Profit test", _, "surrender", 1, 0.08, "independent", "during"),
        ("Profit test", _, "surrender", 2, 0.06, "independent", "during"),
        ("Profit test", _, "surrender", 5, 0.04, "independent", "during"),
    ),
    "Expenses": rows(
        "Product | Item | When | Amount | % of premium | % of fund",
        (_, "Set-up", "initial", 180, _, _),
        (TERM, "Initial commission", "initial", _, 0.6, _),
        (LINKED, "Initial commission", "initial", _, 0.2, _),
        (SMOOTHED, "Initial commission", "initial", _, 0.1, _),
        (_, "Administration", "renewal", 40, _, _),
        (_, "Renewal commission", "renewal", _, 0.025, _),
        (LINKED, "Investment", "regular", _, _, 0.002),
        (SMOOTHED, "Investment", "regular", _, _, 0.002),
        (_, "Claim handling", "claim", 120, _, _),
    ),
    "Charges": rows(
        "Product | From year | Allocation | Bid-offer spread | Policy fee | Mortality charge | Management charge",
        (LINKED, 1, 0.8, 0.04, 30, "120% * Insured lives", 0.0075),
        (LINKED, 2, 1.025, 0.04, 30, "120% * Insured lives", 0.0075),
        (SMOOTHED, 1, 0.97, _, _, _, 0.005),
    ),
    "Bonuses": rows(
        "Product | From year | Guaranteed rate | Bonus rate | Terminal bonus",
        (SMOOTHED, 1, 0.01, 0.025, "0.6% * (year - 1)"),
    ),
}

ENDOWMENT, WHOLE_LIFE, MORTGAGE, PENSION, ANNUITY = (
    "With-profits endowment",
    "Whole life",
    "Mortgage protection",
    "Deferred annuity",
    "Guaranteed annuity",
)

CONVENTIONAL = {
    "Settings": {"Value": {"Title": "Conventional contracts, month by month", "Currency": "GBP", "Step": "monthly"}},
    "Policies": rows(
        "Policy | Product | Entry age | Term | Premium term | Sum assured | Count | Detail | Pension",
        ("E1", ENDOWMENT, 50, 10, _, 50_000, 100, "yes", _),
        ("L1", WHOLE_LIFE, 60, _, 20, 20_000, 200, _, _),
        ("M1", MORTGAGE, 35, 25, _, 300_000, 500, _, _),
        ("D1", PENSION, 50, _, 15, _, 50, _, 6000),
        ("A1", ANNUITY, 65, _, _, _, 40, _, 9000),
    ),
    "Products": {
        ENDOWMENT: {
            "Type": "conventional",
            "Premium frequency": "monthly",
            "Death benefit": "sum_assured + bonuses",
            "Maturity benefit": "(sum_assured + bonuses) * (1 + terminal_bonus)",
            "Surrender benefit": "MAX(0, 90% * reserve - 200)",
            "Claims paid": "immediately",
            "Reserves": "gross premium",
            "Negative reserves": "zero",
            "Bonus method": "super-compound",
        },
        WHOLE_LIFE: {
            "Type": "conventional",
            "Premium frequency": "monthly",
            "Death benefit": "IF(year = 1, premiums_paid, sum_assured)",
            "Reserves": "full preliminary term",
        },
        MORTGAGE: {
            "Type": "conventional",
            "Premium frequency": "monthly",
            "Death benefit": "sum_assured * (1 - 1.06^(time - term)) / (1 - 1.06^-term)",
            "Reserves": "zeroised",
        },
        PENSION: {
            "Type": "conventional",
            "Premium increase": 0.03,
            "Death benefit": "IF(age < 65, premiums_paid, 0)",
            "Annuity": "IF(age >= 65, pension, 0)",
            "Annuity frequency": "monthly",
            "Reserves": "gross premium",
            "Pricing basis": "Annuities",
            "Reserving basis": "Annuities",
        },
        ANNUITY: {
            "Type": "conventional",
            "Premium frequency": "single",
            "Annuity": "pension * 1.02^(year - 1)",
            "Annuity timing": "arrears",
            "Annuity frequency": "monthly",
            "Annuity guarantee": 5,
            "Reserves": "gross premium",
            "Pricing basis": "Annuities",
            "Reserving basis": "Annuities",
        },
    },
    "Bases": {
        "Pricing": {"Mortality": "Standard Select", "Age rating": 3, "Interest": 0.03, "Expense inflation": 0.03},
        "Reserving": {"Mortality": "Standard Ultimate", "Age rating": 3, "Interest": 0.025, "Expense inflation": 0.03},
        "Annuities": {"Mortality": "Standard Ultimate", "Age rating": -1, "Interest": 0.036, "Expense inflation": 0.03},
        "Profit test": {
            "Mortality": "Standard Select",
            "Interest": "IF(year <= 5, 4.5%, 4%)",
            "Expense inflation": 0.025,
            "Risk discount rate": 0.08,
        },
    },
    "Decrements": rows(
        "Basis | Product | Cause | Rate | Timing",
        ("Profit test", ENDOWMENT, "surrender", 0.03, "during"),
        ("Profit test", MORTGAGE, "lapse", "MAX(10% - 2% * (year - 1), 4%)", "end of step"),
    ),
    "Expenses": rows(
        "Product | Item | When | Amount | % of premium | % of benefit",
        (_, "Set-up", "initial", 200, _, _),
        (ENDOWMENT, "Commission", "initial", _, 0.4, _),
        (WHOLE_LIFE, "Commission", "initial", _, 0.9, _),
        (MORTGAGE, "Commission", "initial", _, 0.9, _),
        (_, "Administration", "regular", 36, 0.02, _),
        (_, "Claim handling", "claim", 120, _, _),
        (_, "Paying annuities", "annuity", _, _, 0.004),
    ),
    "Bonuses": rows("Product | Bonus rate | Bonus on bonus | Terminal bonus", (ENDOWMENT, 0.015, 0.025, 0.05)),
}

PRICING = FIRST | {
    "Settings": {
        "Value": FIRST["Settings"]["Value"]
        | {"Title": "The pricing desk", "Rate table ages": "30, 40, 50, 60", "Rate table terms": "10, 15, 20"}
        | {"Value at": "2.5, 7.25", "Continuous values": "yes"}
    },
    "Policies": [policy for policy in FIRST["Policies"] if policy["Policy"] in ("T1", "U1")],
    "Products": {name: FIRST["Products"][name] for name in (TERM, LINKED)},
    **{name: [row for row in FIRST[name] if row["Product"] != SMOOTHED] for name in ("Expenses", "Charges", "Bonuses")},
    "Scenarios": rows(
        "Scenario | Assumption | Change | Value | Product",
        ("Pandemic", "Mortality", "scale", "IF(year <= 2, 150%, 100%)", _),
        ("Recession", "Fund growth", "shift", "-2%", _),
        ("Recession", "surrender", "scale", "150%", _),
        ("Dearer administration", "Administration", "scale", "125%", _),
        ("Cheaper fund", "Management charge", "replace", "0.5%", LINKED),
    ),
    "Alterations": rows(
        "Alteration | Policy | At year | Cash value | New product | New premium term | Solve for",
        ("Surrender", "U1", 10, "97% * (reserve + fund)", _, _, _),
        ("Paid up", "T1", 10, "90% * reserve", _, 0, "Sum assured"),
    ),
}

JOINT, SURVIVOR, SPOUSE = "Joint term assurance", "Last survivor cover", "Pension with spouse's half"

TWO_LIVES = {
    "Settings": {"Value": {"Title": "Contracts on two lives", "Currency": "GBP", "Initial strain": "time 0"}},
    "Policies": rows(
        "Policy | Product | Entry age | Sex | Entry age 2 | Sex 2 | Term | Sum assured | Pension | Count",
        ("J1", JOINT, 38, "M", 36, "F", 25, 250_000, _, 400),
        ("S1", SURVIVOR, 62, "F", 66, "M", _, 150_000, _, 100),
        ("P1", SPOUSE, 65, "M", 62, "F", _, _, 12_000, 50),
    ),
    "Products": {
        JOINT: {"Type": "conventional", "Lives": "first death", "Death benefit": "sum_assured", "Reserves": "zeroised"},
        SURVIVOR: {
            "Type": "conventional",
            "Lives": "second death",
            "Death benefit": "sum_assured",
            "Reserves": "gross premium",
        },
        SPOUSE: {
            "Type": "conventional",
            "Lives": "second death",
            "Premium frequency": "single",
            "Annuity": "pension",
            "Annuity to life 2 alone": "50% * pension",
            "Annuity guarantee": 5,
            "Reserves": "gross premium",
        },
    },
    "Bases": {
        name: {"Mortality": "Standard Ultimate", "Age rating": f'IF(sex="M", {men}, {men - 4})', "Interest": interest}
        | {"Common shock": 0.0001, "Risk discount rate": 0.08 if name == "Profit test" else _}
        for name, men, interest in (("Pricing", 3, 0.0325), ("Reserving", 3, 0.03), ("Profit test", 2, 0.04))
    },
    "Decrements": rows("Basis | Product | Cause | Rate", ("Profit test", JOINT, "lapse", 0.05)),
    "Expenses": rows(
        "Item | When | Amount | % of premium",
        ("Set-up", "initial", 250, 0.02),
        ("Administration", "renewal", 40, 0.025),
        ("Claim handling", "claim", 150, _),
    ),
}

INCOME, ILLNESS, CARE = "Income protection", "Critical illness", "Long-term care"

STATES = {
    "Settings": {"Value": {"Title": "Contracts with states", "Currency": "GBP", "Initial strain": "time 0"}},
    "Policies": rows(
        "Policy | Product | Entry age | Term | Sum assured | Income | Count",
        ("I1", INCOME, 40, 20, _, 24_000, 500),
        ("C1", ILLNESS, 35, 25, 100_000, _, 800),
        ("L1", CARE, 65, _, _, 30_000, 200),
    ),
    "Products": {
        INCOME: {"Type": "conventional", "Annuity timing": "arrears", "Reserves": "zeroised"},
        ILLNESS: {"Type": "conventional", "Death benefit": "sum_assured", "Reserves": "zeroised"},
        CARE: {"Type": "conventional", "Reserves": "gross premium"},
    },
    "Bases": {
        "Pricing": {"Mortality": "Standard Ultimate", "Interest": 0.03},
        "Reserving": {"Mortality": "Standard Ultimate", "Interest": 0.0275},
        "Profit test": {"Mortality": "Standard Ultimate", "Interest": 0.045, "Risk discount rate": 0.08},
    },
    "States": rows(
        "Product | State | Ends policy | Premiums paid | Annuity | Deferred period",
        (INCOME, "healthy", _, _, _, _),
        (INCOME, "sick", _, "in deferred period", "income", 1),
        (ILLNESS, "healthy", _, _, _, _),
        (ILLNESS, "diagnosed", "yes", _, _, _),
        (CARE, "independent", _, _, _, _),
        (CARE, "in care", _, "no", "income", _),
    ),
    "Transitions": rows(
        "Basis | From | To | Rate | Kind | Benefit",
        (_, "healthy", "sick", "0.012 * 1.05^(age - 40)", "force", _),
        ("Profit test", "healthy", "sick", "0.010 * 1.05^(age - 40)", "force", _),
        (_, "sick", "healthy", 0.45, "force", _),
        (_, "sick", "dead", 0.04, "force", _),
        (_, "healthy", "diagnosed", "0.0018 * 1.08^(age - 35)", "independent", "sum_assured"),
        ("Profit test", "healthy", "diagnosed", "0.0015 * 1.08^(age - 35)", "independent", _),
        (_, "independent", "in care", "0.004 * 1.11^(age - 65)", "force", _),
        (_, "in care", "dead", 0.3, "force", _),
    ),
    "Decrements": rows("Basis | Cause | Rate | State", ("Profit test", "lapse", 0.04, "healthy")),
    "Expenses": rows(
        "Item | When | Amount | % of premium | State",
        ("Set-up", "initial", 200, 0.3, _),
        ("Administration", "renewal", 40, 0.025, _),
        ("Assessing a claim", "sick", 300, _, _),
        ("Managing a claim", "regular", 150, _, "sick"),
    ),
}

EXPERIENCE = {
    "Settings": {"Value": {"Title": "Three years' experience", "Currency": "GBP"}},
    "Policies": rows(
        "Policy | Product | Entry age | Term | Sum assured | Premium | Pension | Count",
        ("E1", ENDOWMENT, 50, 10, 50_000, 5450, _, 2000),
        ("W1", SMOOTHED, 45, 10, 20_000, 2400, _, 1500),
        ("A1", ANNUITY, 70, _, _, _, 6000, 800),
    ),
    "Products": {
        ENDOWMENT: {
            "Type": "conventional",
            "Death benefit": "sum_assured + bonuses",
            "Maturity benefit": "(sum_assured + bonuses) * (1 + terminal_bonus)",
            "Surrender benefit": "MAX(0, 90% * asset_share)",
            "Reserves": "gross premium",
        },
        SMOOTHED: FIRST["Products"][SMOOTHED] | {"Surrender benefit": _},
        ANNUITY: {name: value for name, value in CONVENTIONAL["Products"][ANNUITY].items() if "basis" not in name}
        | {"Annuity frequency": _},
    },
    "Bases": {
        name: {"Mortality": "Standard Ultimate", "Age rating": 2, "Interest": interest, "Fund growth": 0.05}
        | {"Risk discount rate": 0.08 if name == "Profit test" else _}
        for name, interest in (("Pricing", 0.0325), ("Reserving", 0.035), ("Profit test", 0.045))
    },
    "Decrements": rows("Product | Cause | Rate", (ENDOWMENT, "surrender", 0.03), (SMOOTHED, "surrender", 0.04)),
    "Expenses": rows(
        "Item | When | Amount", ("Set-up", "initial", 400), ("Administration", "renewal", 50), ("Claims", "claim", 120)
    ),
    "Charges": rows("Product | Allocation | Management charge", (SMOOTHED, 0.97, 0.005)),
    "Bonuses": rows(
        "Product | Guaranteed rate | Bonus rate | Terminal bonus",
        (ENDOWMENT, _, 0.02, 0.05),
        (SMOOTHED, 0.01, 0.025, "0.6% * (year - 1)"),
    ),
    "Experience": rows(
        "Policy | Year | In force | Deaths | Surrenders | Interest | Fund growth | Expenses per policy",
        (_, 1, _, _, _, 0.048, 0.07, 430),
        (_, 2, _, _, _, 0.039, -0.06, 56),
        (_, 3, _, _, _, 0.042, 0.08, 61),
        ("E1", 1, 2000, 2, 71, _, _, _),
        ("E1", 2, _, 5, 48, _, _, _),
        ("E1", 3, _, 2, 55, _, _, _),
        ("W1", 1, 1500, 1, 52, _, _, _),
        ("W1", 2, _, 0, 95, _, _, _),
        ("W1", 3, _, 3, 60, _, _, _),
        ("A1", 1, 800, 13, _, _, _, _),
        ("A1", 2, _, 9, _, _, _, _),
        ("A1", 3, _, 17, _, _, _, _),
    ),
}

SPLIT = {
    "mortality": ["Mortality", "Tables by smoker"],
    "decrements": ["Decrements"],
    "expenses": ["Expenses"],
    "charges": ["Charges", "Bonuses", "Tables"],
}

CAPITAL = {
    "Settings": {
        "Value": {
            "Title": "A reinsured term assurance, after capital",
            "Currency": "GBP",
            "Initial strain": "time 0",
            "Target IRR": 0.12,
            "Solvency regime": "UK",
        }
    },
    "Policies": rows(
        "Policy | Product | Entry age | Term | Sum assured | Premium | Count | Detail",
        ("T1", TERM, 40, 20, 500_000, 1150, 300, "yes"),
        ("T2", TERM, 50, 15, 150_000, 680, 500, _),
        ("T3", TERM, 30, 10, 100_000, 95, 200, _),
    ),
    "Products": {
        TERM: {
            "Type": "conventional",
            "Death benefit": "sum_assured",
            "Reserves": "net premium",
            "Negative reserves": "zero",
            "Required capital": "solvency I",
            "Pricing basis": "Reserving",
        }
    },
    "Bases": {
        "Reserving": {"Mortality": "130% * Insured lives", "Interest": 0.025},
        "Profit test": {
            "Mortality": "Insured lives",
            "Interest": 0.04,
            "Expense inflation": 0.03,
            "Tax rate": 0.25,
            "Risk discount rate": 0.08,
            "Risk-free rate": 0.035,
            "Risk adjustment": "6% * pv_claims",
        },
    },
    "Mortality": FIRST["Mortality"],
    "Decrements": FIRST["Decrements"],
    "Expenses": rows(
        "Item | When | Amount | % of premium | Attributable",
        ("Set-up", "initial", 180, _, _),
        ("Initial commission", "initial", _, 0.6, _),
        ("Administration", "renewal", 30, _, _),
        ("Renewal commission", "renewal", _, 0.025, _),
        ("Overheads", "regular", 10, _, "no"),
    ),
    "Reinsurance": rows(
        "Treaty | Type | Share | Retention | Rate | Allowance",
        ("Surplus", "risk premium", _, 200_000, "110% * Insured lives", _),
        ("Quota share", "original terms", 0.2, _, _, "IF(year = 1, 100%, 15%)"),
    ),
}


def workbooks():
    """Each example's path within this folder, and its content."""
    run = "To run it: workbench run {}. To look for mistakes first: workbench check {}."
    about = "One product of each type: a term assurance, a unit-linked plan and a unitised with-profits plan."
    yield (
        "example.xlsx",
        starter_workbook("A first profit test", [about, run.format(*["example.xlsx"] * 2), *HOW_TO], FIRST),
    )

    about = "Five conventional contracts in monthly steps, with every premium solved by equivalence."
    introduction = [about, run.format(*["conventional.xlsx"] * 2), *HOW_TO]
    yield "conventional.xlsx", starter_workbook("Conventional contracts", introduction, CONVENTIONAL)

    about = "Two of the first example's policies, with inputs for each study."
    commands = "Try: workbench price pricing.xlsx. You can also replace price with stress, guarantees, values or alter."
    yield "pricing.xlsx", starter_workbook("The pricing desk", [about, commands, *HOW_TO], PRICING)

    about = "A joint term assurance, a last survivor assurance, and a pension that is halved for a surviving spouse."
    introduction = [about, run.format(*["two-lives.xlsx"] * 2), *HOW_TO]
    yield "two-lives.xlsx", starter_workbook("Two lives", introduction, TWO_LIVES)

    about = (
        "Income protection with recovery, accelerated critical illness and long-term care: see States and Transitions."
    )
    introduction = [about, run.format(*["states.xlsx"] * 2), *HOW_TO]
    yield "states.xlsx", starter_workbook("States of your own", introduction, STATES)

    about = "Two with-profits contracts and an annuity, with the actual experience of their first three years."
    commands = "Try: workbench experience experience.xlsx. Then try: workbench with-profits experience.xlsx."
    yield "experience.xlsx", starter_workbook("Experience", [about, commands, *HOW_TO], EXPERIENCE)

    about = "A term assurance with two reinsurance treaties and required capital."
    commands = (
        "Try: workbench run capital.xlsx --html. You can also replace run with price, stress, solvency or ifrs17."
    )
    yield "capital.xlsx", starter_workbook("Reinsurance and capital", [about, commands, *HOW_TO], CAPITAL)

    about = "The model of example.xlsx, split so that each kind of assumption can have its own owner."
    introduction = [about, run.format(*["model.xlsx"] * 2) + " Its Settings sheet includes the other files.", *HOW_TO]
    kept = {name: data for name, data in FIRST.items() if not any(name in names for names in SPLIT.values())}
    kept["Settings"] = {"Value": FIRST["Settings"]["Value"] | {"Include": [f"{part}.xlsx" for part in SPLIT]}}
    yield "split/model.xlsx", starter_workbook("A model in several workbooks", introduction, kept)
    for part, names in SPLIT.items():
        yield (
            f"split/{part}.xlsx",
            starter_workbook(part.capitalize(), introduction, {name: FIRST[name] for name in names}),
        )


if __name__ == "__main__":
    for name, content in workbooks():
        path = Path(__file__).parent / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
