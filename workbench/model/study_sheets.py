"""The input fields of the studies, declared as those in `sheets` are."""

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat
from workbench.formulas.names import AT_END, CALENDAR

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind
PATHS = "Paths"
SOURCES_OF_SURPLUS = ("interest", "expenses", "mortality", "surrenders")
OF_STATES = "transitions"  # a further source, where there are states of the user's own

# fmt: off
STUDY_SETTINGS = (
    Field("Target margin", NUMBER, "For price: the profit margin to reach. Give one target only.", limits=f.RATE),
    Field("Target NPV", NUMBER, "For price: the NPV to reach, for one policy or else for a Whole product."),
    Field("Target IRR", NUMBER, "For price: the IRR to reach.", limits=f.RATE),
    Field("Target fund", NUMBER, "For price: the fund to reach at the end of the term.", limits=f.AMOUNT,
          specialist=True),
    Field("Solve for", TEXT, "For price: Premium, Sum assured, Annuity, a charge, a bonus rate, or a column of yours.",
          default="Premium"),
    Field("Whole product", CHOICE, "For price: find one value for all the policies of each product.", default="no",
          choices=("no", "yes")),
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
    Field("Reserves follow paths", CHOICE, "For guarantees: work out the reserves again from each path's fund.",
          default="no", choices=("no", "yes")),
    Field("Value at", TEXT, "For values: more times to value at, in years, such as 2.8, 6.5.", limits=f.YEARS),
    Field("Continuous values", CHOICE, "For values: solve Thiele's equation.", default="no", choices=("no", "yes")),
    Field("Loss above", NUMBER, "For values: also give the chance that the future loss is above this amount.",
          specialist=True),
    Field("Euler step", TEXT, "For values: also use Euler's method, with this step in years, such as 0.05 or 1/12.",
          specialist=True),
    Field("Experience against", CHOICE, "For experience: the basis that says what was expected.",
          default="reserving basis", choices=("reserving basis", "profit basis")),
    Field("Surplus order", TEXT, "For experience: the order in which the sources are changed to actual.",
          default=", ".join(SOURCES_OF_SURPLUS)),
    Field("Payout", NUMBER, "For with-profits: the share of the asset share that a payout is to be.", default=1,
          limits=Limits(0.01, 2, "between 1% and 200%", percentage=True)),
    Field("Shareholder share", NUMBER, "For with-profits: their share of the surplus distributed.", default=0.1,
          limits=f.SHARE),
)

EXPERIENCE = SheetFormat(
    "Experience", "For experience: what happened in a policy year. What is blank is taken as expected.", fields=(
    Field("Policy", TEXT, "A row of Policies. Blank for a whole Product, or for rates that hold for all.",
          spellings=("Group",)),
    Field("Product", TEXT, "With Policy blank: the product that these totals or rates are for.", specialist=True),
    Field("Year", WHOLE, "Of the policy, from 1.", required=True, limits=f.POLICY_YEAR, spellings=("Policy year",)),
    Field("Years from", CHOICE, "What Year counts from. Blank: issue.", choices=("issue", "valuation date"),
          specialist=True),
    Field("State", TEXT, "At the start of the year. Blank: the first. A column such as To sick counts those who move.",
          specialist=True),
    Field("Years in state", NUMBER, "At the start of the year, where anything depends on that.", limits=f.YEARS,
          specialist=True),
    Field("In force", NUMBER, "Policies at the start of the year. Blank: those left from the row before, or Count.",
          limits=f.AMOUNT, spellings=("Number in force", "Policies in force", "Lives")),
    Field("Deaths", NUMBER, "On two lives: first deaths if they end the policy, or else where nobody is left.",
          limits=f.AMOUNT, spellings=("Death", "Actual deaths", "Number of deaths", "Both die")),
    *(Field(f"Life {life} dies", NUMBER, "And the other does not.", limits=f.AMOUNT, specialist=True)
      for life in (1, 2)),
    Field("Surrenders", NUMBER, "Any other cause in Decrements can have such a column.", limits=f.AMOUNT,
          spellings=("Surrender", "Lapses", "Lapse", "Withdrawals", "Withdrawal")),
    *(Field(f"Sum assured {which}", NUMBER, f"Instead of {instead}: the total sum assured.", limits=f.AMOUNT,
            specialist=True)
      for which, instead in (("in force", "In force"), ("of deaths", "Deaths"), ("of surrenders", "Surrenders"))),
    Field("Death rate", NUMBER, "Instead of Deaths.", limits=f.PROBABILITY, specialist=True),
    Field("Interest", NUMBER, "The return earned.", limits=f.RATE, spellings=("Actual interest", "Interest rate")),
    Field("Fund growth", NUMBER, "The return earned by a fund's assets.", limits=f.RATE, specialist=True),
    Field("Expenses", NUMBER, "The row's total. This and the next two replace all but expenses paid with claims.",
          limits=f.AMOUNT, spellings=("Actual expenses", "Total expenses")),
    Field("Expenses per policy", NUMBER, "For each in force at the start.", limits=f.AMOUNT),
    Field("Expenses % of premium", NUMBER, "Of the premiums paid.", limits=f.MULTIPLE, spellings=("% of premium",)),
    Field("Claim expense", NUMBER, "For each death claim.", limits=f.AMOUNT, spellings=("Death expense",)),
))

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
    Field("State", TEXT, "The policy's state then, such as life 2 alone. Blank: the one that it is in now.",
          specialist=True),
    Field("Years in state", NUMBER, "How long it has been there by then, if anything depends on it.", limits=f.YEARS,
          specialist=True),
    Field("Cash value", FORMULA, "Such as 90% * reserve - 200, where reserve is the policy value. Blank: all of it.",
          limits=f.AMOUNT, may_use=AT_END | {"reserve", "asset_share"}),
    Field("Asset share", NUMBER, "What asset_share is to mean in Cash value. Blank: it is worked out."),
    Field("New product", TEXT, "A column of Products."),
    Field("New term", NUMBER, "Years from the alteration. 0 for whole life.", limits=f.YEARS),
    Field("New premium term", NUMBER, "Years from the alteration. 0 makes it paid up.", limits=f.YEARS),
    Field("New premium", NUMBER, "The annual amount.", limits=f.AMOUNT),
    Field("New sum assured", NUMBER, "If it is not what is solved for.", limits=f.AMOUNT),
    Field("Solve for", TEXT,
          "Sum assured, Premium, Term, Premium term, Annuity or a column of yours. Blank for the cash value alone."),
))
# fmt: on
