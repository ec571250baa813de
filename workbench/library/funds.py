"""Unit-linked products."""

from workbench.library.recipe import BASIS, WITH_GROWTH, Recipe, lines, rows
from workbench.library.savings import PAID_UP

_LINKED = {"Type": "unit-linked"}
_SAVER = {"Premium": 1000}
_MARKET_RATE = "EXP(4%) - 1"
_LOYALTY = "IF(OR(year = 6, year = 10), 2% * (units + PREV(units) + PREV(units, 2)) / 3, 0)"

RECIPES = (
    Recipe(
        "two-funds",
        "Two funds",
        "Premiums are split 60:40, and the funds are not rebalanced. A benefit that is left blank pays the total of "
        "both funds.",
        {},
        _SAVER,
        {
            "Lines": lines(
                ("equity", "fund"),
                ("bonds", "fund"),
                ("buy equity", "start", "60% * premium_due", "insurer", "equity"),
                ("buy bonds", "start", "40% * premium_due", "insurer", "bonds"),
                ("equity growth", "end", "8% * equity", "outside", "equity"),
                ("bond growth", "end", "3% * bonds", "outside", "bonds"),
                ("equity charge", "end", "1.5% * equity", "equity", "insurer"),
                ("bond charge", "end", "0.5% * bonds", "bonds", "insurer"),
            )
        },
        BASIS,
    ),
    Recipe(
        "drawdown",
        "Drawdown",
        "A rising income is withdrawn from the fund at the start of each year. The policy ends when the fund is used "
        "up.",
        _LINKED | {"Premium frequency": "single", "Ends when": "funds <= 0"},
        {"Term": 20, "Premium": 100_000},
        {
            "Charges": rows("Management charge", (0.0075,)),
            "Lines": lines(("income", "start", "MIN(9000 * 1.03 ^ duration, fund)", "fund", "policyholder")),
        },
        WITH_GROWTH,
    ),
    Recipe(
        "capital-units",
        "Capital units",
        "The first two premiums buy capital units, which have a higher charge. The insurer holds them at less than "
        "their face value (actuarial funding). The death benefit uses the face value, and the surrender benefit uses "
        "the amount held.",
        {"Death benefit": "face value + units"},
        _SAVER,
        {
            "Lines": lines(
                ("held", "fund"),
                ("units", "fund"),
                ("bought", "start", "IF(year <= 2, premium_due, 0)"),
                ("buy capital units", "start", "bought * 0.96 ^ (term - time)", "insurer", "held"),
                ("buy units", "start", "premium_due - bought", "insurer", "units"),
                ("face value", "end", "(PREV(face value) + bought) * (1 + fund_return) * (1 - 4.75%)"),
                ("capital growth", "end", "fund_return * held", "outside", "held"),
                ("capital charge", "end", "held - face value * 0.96 ^ (term - year)", "held", "insurer"),
                ("growth", "end", "fund_return * units", "outside", "units"),
                ("charge", "end", "0.75% * units", "units", "insurer"),
            )
        },
        WITH_GROWTH,
    ),
    Recipe(
        "unit-linked-plan",
        "Unit-linked plan in full",
        "Withdrawals reduce the cover, a levy is paid on each charge, and loyalty units are added in years 6 and 10.",
        {"Death benefit": "MAX(cover, units)"},
        _SAVER | {"Sum assured": 10_000},
        {
            "Lines": lines(
                ("units", "fund"),
                ("withdrawal", "start", "IF(year >= 7, 10% * units, 0)", "units", "policyholder"),
                ("allocated", "start", "IF(year <= 5, 94%, 100%) * premium_due", "insurer", "units"),
                ("fee", "start", 24, "units", "insurer"),
                ("levy on fee", "start", "18% * fee", "units", "outside"),
                ("cover", "start", "MAX(105% * premiums_paid, sum_assured - withdrawal - PREV(withdrawal))"),
                ("risk charge", "start", "120% * Charge table * MAX(cover - units, 0)", "units", "insurer"),
                ("levy on risk", "start", "18% * risk charge", "units", "outside"),
                ("growth", "end", "fund_return * units", "outside", "units"),
                ("fund charge", "end", "1.35% * units", "units", "insurer"),
                ("levy on fund", "end", "18% * fund charge", "units", "outside"),
                ("loyalty", "end", _LOYALTY, "insurer", "units"),
            ),
            "Tables": rows("Duration | Charge table", ("0+", "0.002 + 0.0002 * duration")),
        },
        WITH_GROWTH,
    ),
    Recipe(
        "paid-up-unit-linked",
        "Paid-up unit-linked",
        "At each year end, 10% of the premium-paying policies become paid up. Their funds continue to grow, and the "
        "management charge is still deducted.",
        _LINKED,
        _SAVER,
        {
            "Charges": rows("Allocation | Management charge", (0.97, 0.01)),
            "States": PAID_UP,
            "Transitions": rows(
                "From | To | Rate | Kind | Timing", ("paying", "paid up", 0.1, "independent", "end of year")
            ),
        },
        WITH_GROWTH,
        decrements=(),
    ),
    Recipe(
        "monthly-savings",
        "Monthly savings plan",
        "Charges are taken at the start of the month. A policy that leaves gets half of that month's return.",
        {
            "Premium frequency": "monthly",
            "Death benefit": "MAX(sum_assured, at exit)",
            "Surrender benefit": "at exit",
        },
        {"Sum assured": 20_000, "Premium": 2400},
        {
            "Lines": lines(
                ("account", "fund"),
                ("allocated", "start", "95% * premium_due", "insurer", "account"),
                ("at risk", "start", "MAX(sum_assured - account, 0)"),
                ("fee", "start", "1% * step_length * account", "account", "insurer"),
                ("risk charge", "start", "0.3% * step_length * at risk", "account", "insurer"),
                ("growth", "end", "fund_return * account", "outside", "account"),
                ("at exit", "end", "account - growth / 2"),
                ("unearned on death", "death", "growth / 2", "account", "outside"),
                ("unearned on surrender", "surrender", "growth / 2", "account", "outside"),
            )
        },
        WITH_GROWTH,
        decrements=rows("Cause | Rate | Timing", ("surrender", 0.05, "end of step")),
        settings={"Step": "monthly"},
    ),
    Recipe(
        "maturity-guarantee",
        "Maturity guarantee",
        "The single premium is guaranteed at maturity. To find the cost of the guarantee, use workbench guarantees. "
        "The fund grows at the risk-free rate, so the cost is the cost of hedging.",
        _LINKED | {"Premium frequency": "single", "Maturity benefit": "MAX(fund, initial_premium)"},
        {"Entry age": 60, "Premium": 100_000},
        {"Charges": rows("Allocation | Management charge", (0.95, "12 * (1 - EXP(-0.002))"))},
        BASIS | {"Mortality": "Standard Ultimate", "Interest": _MARKET_RATE, "Fund growth": _MARKET_RATE},
        decrements=(),
        settings={"Step": "monthly", "Fund volatility": 0.25, "Paths": 10_000},
    ),
    Recipe(
        "ratchet-guarantee",
        "Ratchet guarantee",
        "The death and maturity benefits are at least the highest fund value at any year end. To find the cost of the "
        "guarantee, use workbench guarantees.",
        _LINKED | {"Premium frequency": "single", "Death benefit": "highest", "Maturity benefit": "highest"},
        {"Premium": 50_000},
        {
            "Charges": rows("Management charge", (0.02,)),
            "Lines": lines(("highest", "end", "MAX(PREV(highest), fund)", None, None, "initial_premium")),
        },
        WITH_GROWTH,
        settings={"Fund volatility": 0.12},
    ),
)
