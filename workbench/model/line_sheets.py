"""The fields of the Lines sheet, and those of Products that go with it."""

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, SheetFormat
from workbench.formulas.names import AT_END, CALENDAR, EVERYTHING, STAY

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind

# The parties. `fund` is the product's own fund; it is also the When of a row that declares another.
INSURER, POLICYHOLDER, OUTSIDE, FUND = PARTIES = ("insurer", "policyholder", "outside", "fund")
START, END, AFTER_PROFIT = "start", "end", "after_profit"

# fmt: off
LINES = SheetFormat(
    "Lines", "Your own variables, cash flows and funds. Rows are calculated from the top down.", fields=(
    Field("Product", TEXT, "Blank for every product."),
    Field("Basis", TEXT,
          "Blank for every basis. A row that names a basis or product replaces the general row for the same Line."),
    Field("Line", TEXT, "The name of the line. Formulas can use this name.", required=True),
    Field("When", TEXT,
          "A time in the step, a cause of exit, or a state that is entered. To declare a fund, type fund.",
          required=True, choices=(FUND, START, END, "after profit", "death", "surrender", "maturity")),
    Field("Formula", FORMULA, "The amount for one step and one policy. It is not divided by 12.",
          may_use=EVERYTHING | STAY | {"asset_share", "profit"}),
    Field("From", TEXT, "Who pays the amount. This may be one of your funds. Blank for a variable.", choices=PARTIES),
    Field("To", TEXT, "Who receives the amount. This may be one of your funds. Blank for a variable.", choices=PARTIES),
    Field("Opening", FORMULA, "For a fund, or a line that PREV reads: its value before the first projected step.",
          may_use=frozenset({"initial_premium"})),
    Field("State", TEXT, "The only state in which the line applies. Blank for every state."),
))

PREMIUM_PAYABLE = Field(
    "Premium payable", FORMULA, "The annual premium in each year, such as IF(year = 3, 0, initial_premium).",
    limits=f.AMOUNT, may_use=CALENDAR | {"initial_premium"}, specialist=True)
ENDS_WHEN = Field("Ends when", FORMULA,
                  "A condition, such as funds <= 0. The policy matures at the end of a step in which the condition "
                  "is true.", may_use=AT_END, specialist=True)
# fmt: on
