"""Universal life. The figures are those of questions in the Society of Actuaries' ALTAM examination."""

from workbench.library.recipe import Recipe, lines, rows

_EARNED = ("earned", "end", "interest_rate * account", "outside", "insurer")
_SURRENDER = {"Surrender benefit": "MAX(account - Surrender charge, 0)"}

RECIPES = (
    Recipe(
        "universal-life-b",
        "Universal life type B",
        "The death benefit is the face amount plus the account value. The insurer earns Interest on the account, and "
        "credits 4%.",
        {"Death benefit": "sum_assured + account"} | _SURRENDER,
        {"Term": 3, "Sum assured": 150_000, "Premium": 4800},
        {
            "Lines": lines(
                ("account", "fund"),
                ("deposit", "start", "(1 - Load) * premium_due", "insurer", "account"),
                ("cost of insurance", "start", "COI rate * sum_assured / 1.04", "account", "insurer"),
                _EARNED,
                ("credited", "end", "4% * account", "insurer", "account"),
            ),
            "Tables": rows(
                "Year | Load | COI rate | Surrender charge | Surrenders",
                (1, 0.2, 0.00231, 2500, 0.1),
                (2, 0.05, 0.00246, 1500, 0.2),
                (3, 0.05, 0.00262, 0, 1),
            ),
        },
        {"Mortality": 0.0015, "Interest": 0.08, "Risk discount rate": 0.1},
        rows("Cause | Rate | Timing", ("surrender", "Surrenders", "end of year")),
        rows(
            "Item | When | Amount | % of premium",
            ("Acquisition", "initial", 800),
            ("Commission", "regular", None, "IF(year = 1, 25%, 7%)"),
            ("Claims", "death", 500),
        ),
        {"Initial strain": "time 0"},
    ),
    Recipe(
        "universal-life-a",
        "Universal life type A",
        "The death benefit is the face amount, or the corridor factor times the closing account if that is more. The "
        "cost of insurance is charged on the death benefit less the closing account, which is circular. So one row "
        "solves for the closing account if the face amount is paid, and another row solves for it if the corridor "
        "applies. The smaller result is correct. The policy has been in force for eight years.",
        {"Death benefit": "MAX(sum_assured, Corridor * account)"} | _SURRENDER,
        {"Sum assured": 150_000, "Premium": 7000, "Duration in force": 8, "Account value": 62_000},
        {
            "Lines": lines(
                ("account", "fund", None, None, None, "account_value"),
                ("deposit", "start", "94% * premium_due - 55", "insurer", "account"),
                ("rate", "start", "COI rate / 1.05"),
                ("if face", "start", "(account - rate * sum_assured) * 1.06 / (1 - 1.06 * rate)"),
                ("if corridor", "start", "account * 1.06 / (1 + 1.06 * rate * (Corridor - 1))"),
                ("cost of insurance", "start", "account - MIN(if face, if corridor) / 1.06", "account", "insurer"),
                _EARNED,
                ("credited", "end", "6% * account", "insurer", "account"),
            ),
            "Tables": rows(
                "Year | COI rate | Corridor | Surrender charge | Surrenders",
                (9, 0.002, 1.97, 1500, 0.02),
                (10, 0.0022, 1.91, 1500, 0.15),
            ),
        },
        {"Mortality": "Standard Ultimate", "Interest": 0.075, "Risk discount rate": 0.1},
        rows("Cause | Rate | Timing", ("surrender", "Surrenders", "end of year")),
        rows(
            "Item | When | Amount | % of premium",
            ("Maintenance", "regular", 45, 0.05),
            ("Surrenders", "surrender", 100),
            ("Claims", "death", 250),
        ),
    ),
)
