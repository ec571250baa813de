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
    Field("Solve for", TEXT,
          "For price: Premium, Sum assured, Annuity, a charge, a bonus rate, or one of your own columns.",
          default="Premium"),
    Field("Whole product", CHOICE, "For price: find one value for all the policies of each product.", default="no",
          choices=("no", "yes")),
    Field("Rate table ages", TEXT, "For price: entry ages for a table of rates, such as 30, 40, 50.", limits=f.AGE),
    Field("Rate table terms", TEXT,
          "For price: policy terms for the table of rates, such as 10, 20. Blank: the policy's own term.",
          limits=Limits(1, 200, "between 1 and 200")),
    Field("Chance of loss", NUMBER, "For price: the highest probability of loss that a percentile premium allows.",
          limits=Limits(1e-6, 0.5, "above 0% and at most 50%", percentage=True)),
    Field("Reserves move", CHOICE, "For stress and price: whether the reserving basis changes too.", default="no",
          choices=("no", "yes")),
    Field("Fund volatility", NUMBER, "For guarantees: the yearly volatility of lognormal fund growth.", limits=f.SHARE),
    Field("Paths", WHOLE, "For guarantees: the number of paths to simulate.", default=10_000,
          limits=Limits(2, 200_000, "between 2 and 200,000")),
    Field("Seed", WHOLE, "For guarantees: the seed of the random numbers. The same seed gives the same paths.",
          default=1, limits=f.AMOUNT),
    Field("Reserves follow paths", CHOICE, "For guarantees: whether to recalculate the reserves from each path's fund.",
          default="no", choices=("no", "yes")),
    Field("Value at", TEXT, "For values: extra times at which to value the policy, in years, such as 2.8, 6.5.",
          limits=f.YEARS),
    Field("Continuous values", CHOICE, "For values: whether to solve Thiele's differential equation.", default="no",
          choices=("no", "yes")),
    Field("Loss above", NUMBER, "For values: also give the probability that the future loss is above this amount.",
          specialist=True),
    Field("Euler step", TEXT, "For values: also use Euler's method, with this step in years, such as 0.05 or 1/12.",
          specialist=True),
    Field("Experience against", CHOICE, "For experience: the basis that gives the expected figures.",
          default="reserving basis", choices=("reserving basis", "profit basis")),
    Field("Surplus order", TEXT,
          "For experience: the order in which the sources of surplus are changed from expected to actual.",
          default=", ".join(SOURCES_OF_SURPLUS)),
    Field("Payout", NUMBER, "For with-profits: the target payout, as a share of the asset share.", default=1,
          limits=Limits(0.01, 2, "between 1% and 200%", percentage=True)),
    Field("Shareholder share", NUMBER, "For with-profits: the shareholders' share of the distributed surplus.",
          default=0.1, limits=f.SHARE),
)

EXPERIENCE = SheetFormat(
    "Experience", "For experience: the actual figures of a policy year. A blank means the same as expected.", fields=(
    Field("Policy", TEXT,
          "The name of a policy. Leave it blank for the totals of a Product, or for rates that apply to all policies.",
          spellings=("Group",)),
    Field("Product", TEXT, "With Policy blank: the product that these totals or rates are for.", specialist=True),
    Field("Year", WHOLE, "The policy year, counted from 1.", required=True, limits=f.POLICY_YEAR,
          spellings=("Policy year",)),
    Field("Years from", CHOICE,
          "Whether Year is counted from issue or from the valuation date. Blank: issue.",
          choices=("issue", "valuation date"), specialist=True),
    Field("State", TEXT,
          "The state at the start of the year. Blank: the first state. A column such as 'To sick' counts the "
          "transitions.",
          specialist=True),
    Field("Years in state", NUMBER,
          "The time spent in the state by the start of the year, if anything depends on it.",
          limits=f.YEARS, specialist=True),
    Field("In force", NUMBER,
          "The number of policies at the start of the year. Blank: the number left from the previous row, or Count.",
          limits=f.AMOUNT, spellings=("Number in force", "Policies in force", "Lives")),
    Field("Deaths", NUMBER,
          "The number of deaths. For two lives: first deaths if they end the policy, otherwise deaths that leave no "
          "survivor.", limits=f.AMOUNT, spellings=("Death", "Actual deaths", "Number of deaths", "Both die")),
    *(Field(f"Life {life} dies", NUMBER, "The number of policies in which this life dies and the other life survives.",
            limits=f.AMOUNT, specialist=True)
      for life in (1, 2)),
    Field("Surrenders", NUMBER,
          "The number of surrenders. You can add a similar column for any other cause in Decrements.", limits=f.AMOUNT,
          spellings=("Surrender", "Lapses", "Lapse", "Withdrawals", "Withdrawal")),
    *(Field(f"Sum assured {which}", NUMBER,
            f"The total sum assured of those policies. Can be given instead of {instead}.", limits=f.AMOUNT,
            specialist=True)
      for which, instead in (("in force", "In force"), ("of deaths", "Deaths"), ("of surrenders", "Surrenders"))),
    Field("Death rate", NUMBER, "Can be given instead of Deaths.", limits=f.PROBABILITY, specialist=True),
    Field("Interest", NUMBER, "The actual rate of interest earned.", limits=f.RATE,
          spellings=("Actual interest", "Interest rate")),
    Field("Fund growth", NUMBER, "The actual return on the fund's assets.", limits=f.RATE, specialist=True),
    Field("Expenses", NUMBER,
          "The total expenses of the row. The three Expenses columns replace all expenses except those paid with "
          "claims.", limits=f.AMOUNT, spellings=("Actual expenses", "Total expenses")),
    Field("Expenses per policy", NUMBER, "The expenses for each policy in force at the start of the year.",
          limits=f.AMOUNT),
    Field("Expenses % of premium", NUMBER, "The expenses as a share of the premiums paid.", limits=f.MULTIPLE,
          spellings=("% of premium",)),
    Field("Claim expense", NUMBER, "The expense of each death claim.", limits=f.AMOUNT, spellings=("Death expense",)),
))

SCENARIOS = SheetFormat("Scenarios", "For stress. Rows with the same Scenario are applied together.", fields=(
    Field("Scenario", TEXT, "Its name.", required=True),
    Field("Assumption", TEXT,
          "What to change: a row of Bases, a cause of exit, Expenses or one expense item, a charge, a bonus or a "
          "benefit.", required=True),
    Field("Change", CHOICE, "Whether to multiply the assumption by Value, add Value to it, or replace it with Value.",
          required=True, choices=("scale", "shift", "replace")),
    Field("Value", FORMULA,
          "The multiple, the addition or the new value, such as 110%, -1% or AM92 Ultimate.",
          required=True, may_use=CALENDAR),
    Field("Product", TEXT, "Blank for every product."),
))

ALTERATIONS = SheetFormat(
    "Alterations",
    "For alter: changes to policies. A blank New column means no change. At maturity, the proceeds buy a new policy.",
    fields=(
    Field("Alteration", TEXT, "Its name.", required=True),
    Field("Policy", TEXT, "The name of a policy on the Policies sheet.", required=True),
    Field("At year", NUMBER,
          "The time of the alteration, in years from issue. It is just before any premium that is due then.",
          required=True, limits=f.YEARS),
    Field("State", TEXT, "The policy's state at the alteration, such as life 2 alone. Blank: its current state.",
          specialist=True),
    Field("Years in state", NUMBER,
          "How long the policy has been in that state at the alteration. Needed only if something depends on that "
          "time.", limits=f.YEARS, specialist=True),
    Field("Cash value", FORMULA,
          "A formula such as 90% * reserve - 200, where reserve is the policy value. Blank: the full policy value.",
          limits=f.AMOUNT, may_use=AT_END | {"reserve", "asset_share"}),
    Field("Asset share", NUMBER,
          "The value of asset_share in the Cash value formula. Blank: the asset share is calculated."),
    Field("New product", TEXT, "The name of a product on the Products sheet."),
    Field("New term", NUMBER, "The term in years from the alteration. Type 0 for whole life.", limits=f.YEARS),
    Field("New premium term", NUMBER,
          "The premium term in years from the alteration. Type 0 to make the policy paid up.",
          limits=f.YEARS),
    Field("New premium", NUMBER, "The annual premium after the alteration.", limits=f.AMOUNT),
    Field("New sum assured", NUMBER, "The sum assured after the alteration, unless you solve for it.", limits=f.AMOUNT),
    Field("Solve for", TEXT,
          "Sum assured, Premium, Term, Premium term, Annuity or one of your own columns. Blank gives only the cash "
          "value."),
))
# fmt: on
