"""Endowments, with and without profits."""

from workbench.library.recipe import Recipe, lines, rows

PAID_UP = rows("State | Premiums paid", ("paying", "yes"), ("paid up", "stopped"))

RECIPES = (
    Recipe(
        "money-back-endowment",
        "Money-back endowment",
        "A fifth of the sum assured is paid on survival to the ends of years 3 and 6, and the rest at maturity. The "
        "full sum assured is paid on death.",
        {
            "Death benefit": "sum_assured",
            "Annuity": "IF(OR(year = 3, year = 6), 20% * sum_assured, 0)",
            "Annuity timing": "arrears",
            "Maturity benefit": "60% * sum_assured",
            "Surrender benefit": "90% * MAX(reserve, 0)",
            "Reserves": "gross premium",
            "Reserving basis": "Profit test",
        },
        {"Sum assured": 10_000, "Premium": 1050},
    ),
    Recipe(
        "paid-up-endowment",
        "Paid-up endowment",
        "At each year end, 4% of the premium-paying policies become paid up. Their sum assured is reduced in "
        "proportion to the premiums paid.",
        {"Death benefit": "cover", "Maturity benefit": "cover"},
        {"Sum assured": 10_000, "Premium": 950},
        {
            "States": PAID_UP,
            "Transitions": rows(
                "From | To | Rate | Kind | Timing", ("paying", "paid up", 0.04, "independent", "end of year")
            ),
            "Lines": lines(
                ("cover", "end", "sum_assured * IF(premium > 0, 1, premiums_paid / (term * initial_premium))")
            ),
        },
        decrements=(),
    ),
    Recipe(
        "smoothed-with-profits",
        "Smoothed with-profits",
        "The payout grows at 4% with the premiums, and each year it moves a third of the way to the asset share. It "
        "is never less than the sum assured.",
        {
            "Death benefit": "MAX(sum_assured, smoothed)",
            "Maturity benefit": "MAX(sum_assured, smoothed)",
            "Surrender benefit": "95% * smoothed",
        },
        {"Sum assured": 10_000, "Premium": 1000},
        {
            "Lines": lines(
                ("expected", "end", "(PREV(smoothed) + premium_due) * 1.04"),
                ("smoothed", "end", "expected + (asset_share - expected) / 3"),
            ),
            "Tables": rows("Year | Returns", ("1-3", 0.07), (4, 0), (5, 0.02), ("6+", 0.08)),
        },
        {"Mortality": "0.002 + 0.0002 * duration", "Interest": "Returns", "Risk discount rate": 0.08},
    ),
)
