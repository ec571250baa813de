"""The input fields of the studies, declared as those in `sheets` are."""

from workbench.model import fields as f
from workbench.model.fields import Field, Limits, SheetFormat
from workbench.model.names import AT_END, CALENDAR

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind
PATHS = "Paths"

# fmt: off
STUDY_SETTINGS = (
    Field("Target margin", NUMBER, "For price: the profit margin to reach. Give one target only.", limits=f.RATE),
    Field("Target NPV", NUMBER, "For price: the NPV to reach, for one policy."),
    Field("Target IRR", NUMBER, "For price: the IRR to reach.", limits=f.RATE),
    Field("Solve for", TEXT, "For price: Premium, Sum assured, Annuity, a charge, a bonus rate, or a column of yours.",
          default="Premium"),
    Field("Rate table ages", TEXT, "For price: entry ages for a table of rates, such as 30, 40, 50.", limits=f.AGE),
    Field("Rate table terms", TEXT, "For price: its terms, such as 10, 20. Blank keeps the policy's.",
          limits=Limits(1, 200, "between 1 and 200")),
    Field("Chance of loss", NUMBER, "For price: the most that a percentile premium may leave.",
          limits=Limits(1e-6, 0.5, "above 0% and at most 50%", percentage=True)),
    Field("Reserves move", CHOICE, "For stress and price: whether the reserving basis changes too.", default="no",
          choices=("no", "yes")),
    Field("Fund volatility", NUMBER, "For guarantees: the yearly volatility of lognormal fund growth.", limits=f.SHARE),
    Field("Paths", WHOLE, "For guarantees: how many paths to draw.", default=10_000,
          limits=Limits(2, 200_000, "between 2 and 200,000")),
    Field("Seed", WHOLE, "For guarantees: the same seed draws the same paths.", default=1, limits=f.AMOUNT),
    Field("Value at", TEXT, "For values: more times to value at, in years, such as 2.8, 6.5.", limits=f.YEARS),
    Field("Continuous values", CHOICE, "For values: solve Thiele's equation.", default="no", choices=("no", "yes")),
)

SCENARIOS = SheetFormat("Scenarios", "For stress. Rows with the same Scenario act together.", fields=(
    Field("Scenario", TEXT, "Its name.", required=True),
    Field("Assumption", TEXT, "A row of Bases, a cause, Expenses or an item of them, a charge, a bonus or a benefit.",
          required=True),
    Field("Change", CHOICE, "Multiply it by the value, add the value, or use the value instead.", required=True,
          choices=("scale", "shift", "replace")),
    Field("Value", FORMULA, "Such as 110%, -1% or AM92 Ultimate.", required=True, may_use=CALENDAR),
    Field("Product", TEXT, "Blank for every product."),
))

ALTERATIONS = SheetFormat(
    "Alterations", "For alter. A blank new term stays as it was. At maturity, the proceeds buy a new policy.",
    fields=(
    Field("Alteration", TEXT, "Its name.", required=True),
    Field("Policy", TEXT, "A row of Policies.", required=True),
    Field("At year", NUMBER, "Years from issue, just before any premium then due.", required=True, limits=f.YEARS),
    Field("Cash value", FORMULA, "Such as 90% * reserve - 200, where reserve is the policy value. Blank: all of it.",
          limits=f.AMOUNT, may_use=AT_END | {"reserve", "asset_share"}),
    Field("Asset share", NUMBER, "Its value, if Cash value uses asset_share."),
    Field("New product", TEXT, "A column of Products."),
    Field("New term", NUMBER, "Years from the alteration. 0 for whole life.", limits=f.YEARS),
    Field("New premium term", NUMBER, "Years from the alteration. 0 makes it paid up.", limits=f.YEARS),
    Field("New premium", NUMBER, "The annual amount.", limits=f.AMOUNT),
    Field("New sum assured", NUMBER, "If it is not what is solved for.", limits=f.AMOUNT),
    Field("Solve for", TEXT, "Sum assured, Premium, Annuity or a column of yours. Blank for the cash value alone."),
))
# fmt: on
