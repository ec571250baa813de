"""Term assurances and income protection."""

from workbench.library.recipe import Recipe, lines, rows

_COVER = {"Death benefit": "sum_assured"}
_POLICY = {"Sum assured": 100_000, "Premium": 400}

RECIPES = (
    Recipe(
        "premium-holiday",
        "Premium holiday",
        "A term assurance with no premium in year 3.",
        _COVER | {"Premium payable": "IF(year = 3, 0, initial_premium)"},
        _POLICY,
    ),
    Recipe(
        "yearly-renewable-term",
        "Yearly renewable term",
        "The premium comes from a table of rates by age, so the policy needs no Premium of its own.",
        _COVER | {"Premium payable": "sum_assured * Tariff"},
        {"Sum assured": 100_000},
        {"Tables": rows("Age | Tariff", ("40-43", 0.0038), ("44-46", 0.0045), ("47-49", 0.0052))},
    ),
    Recipe(
        "term-with-riders",
        "Term assurance with riders",
        "Each rider has its own premium and its own claims, and so its own parts of the NPV. One death in ten is "
        "accidental, and 3% of lives have a hospital stay in a year.",
        _COVER,
        _POLICY | {"Accident cover": 50_000, "Hospital cash": 500},
        {
            "Lines": lines(
                ("accident premium", "start", "0.05% * accident_cover", "policyholder", "insurer"),
                ("accident claims", "death", "10% * accident_cover", "insurer", "policyholder"),
                ("hospital premium", "start", "5% * hospital_cash", "policyholder", "insurer"),
                ("hospital claims", "end", "3% * hospital_cash", "insurer", "policyholder"),
            )
        },
    ),
    Recipe(
        "commission-clawback",
        "Commission clawback",
        "The adviser gets 60% of the first premium, and pays part of it back if the policy lapses within four years.",
        _COVER,
        {"Sum assured": 100_000, "Premium": 450},
        {
            "Lines": lines(
                ("commission", "start", "IF(year = 1, 60% * premium_due, 0)", "insurer", "outside"),
                ("clawback", "surrender", "60% * initial_premium * MAX(1 - year / 4, 0)", "outside", "insurer"),
            )
        },
    ),
    Recipe(
        "cash-dividends",
        "Cash dividends",
        "A term assurance that pays the policyholder 90% of each year's profit, if there is one.",
        _COVER,
        _POLICY,
        {"Lines": lines(("dividend", "after profit", "90% * MAX(profit, 0)", "insurer", "policyholder"))},
    ),
    Recipe(
        "income-protection",
        "Income protection",
        "Recovery becomes less likely as a claim goes on, and a claim is paid for at most five years.",
        {},
        {"Term": 15, "Premium": 900},
        {
            "States": rows(
                "State | Premiums paid | Annuity",
                ("healthy", "yes"),
                ("sick", "no", "IF(years_in_state < 5, 10000, 0)"),
            ),
            "Transitions": rows(
                "From | To | Rate | Kind",
                ("healthy", "sick", 0.03, "probability"),
                ("sick", "healthy", "MAX(40% - 10% * years_in_state, 5%)", "probability"),
            ),
        },
        decrements=(),
    ),
)
