"""Every input field, declared once. The reader, the example workbooks and the format reference all come from here."""

from dataclasses import replace

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat
from workbench.formulas.names import AT_END, AT_START, CALENDAR, EVERYTHING, IMPROVING, STAY, YEARLY
from workbench.model import capital_sheets as capital
from workbench.model.extract_sheets import COLUMNS, EXTRACT_SETTINGS
from workbench.model.line_sheets import ENDS_WHEN, LINES, PREMIUM_PAYABLE
from workbench.model.state_sheets import IN_STATE, ON_BASES, ON_POLICIES, ON_PRODUCTS, STATES, TRANSITIONS
from workbench.model.study_sheets import ALTERATIONS, EXPERIENCE, SCENARIOS, STUDY_SETTINGS

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind

TYPES = ("conventional", "unit-linked", "accumulating with-profits")
CONVENTIONAL, WITH_FUND, ACCUMULATING = TYPES[:1], TYPES[1:], TYPES[2:]
PAYMENTS_PER_YEAR = {"annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
RESERVE_METHODS = ("none", "net premium", "gross premium", "full preliminary term", "zeroised", capital.SOLVENCY_II)
START_OF_STEP_EXPENSES = ("initial", "regular", "renewal", "yearly")
# Columns with these headings are the user's own remarks, on any sheet.
REMARKS = frozenset({"help", "note", "notes", "comment", "comments", "remark", "remarks", "description", "source"})
_IN_A_BENEFIT = STAY | {"asset_share"}
_BY_STAY = EVERYTHING | STAY
_CALENDAR_YEAR = Limits(1800, 2300, "a calendar year between 1800 and 2300")


def _choice(name: str, help: str, *choices: str, types: tuple[str, ...] = ()) -> Field:
    """A field that takes one of a few words, the first by default."""
    return Field(name, CHOICE, help, default=choices[0], choices=choices, types=types)


# fmt: off
SETTINGS = SheetFormat("Settings", "Choices that apply to the whole model.", corner="Setting", fields=(
    Field("Title", TEXT, "The heading of the report.", default="Profit test"),
    Field("Currency", TEXT, "The currency shown in the report. No amount is converted."),
    _choice("Step", "The length of each step of the projection.", "annual", "monthly"),
    _choice("Initial strain",
            "Whether initial expenses are shown in year (or month) 1, or at time 0 with the opening reserve.",
            "year 1", "time 0"),
    _choice("Within the year",
            "How a year's decrements are spread over its months. Exact uses the mortality law itself, if there is "
            "one.", "constant force", "uniform", "exact"),
    Field("Limiting age", WHOLE,
          "Whole-life policies end in the year of this age, unless the mortality table ends earlier.", default=130,
          limits=Limits(50, 500, "between 50 and 500")),
    _choice("End of table",
            "For a Mortality table whose last rate is below 1: refuse later ages, or close the table with a rate of "
            "1.", "refuse", "close"),
    Field("Months shown", WHOLE,
          "For monthly steps: adds a table that shows this many months, such as 12, and then whole years.",
          limits=Limits(12, 1200, "12, 24, 36 and so on"), specialist=True),
    Field("Group by", TEXT, "Policies columns to total the results by, such as: Sex, Entry age by 10."),
    Field("Ignore columns", TEXT, "Policies columns that you do not intend to use, such as: Branch, Agent.",
          specialist=True),
    Field("Include", TEXT,
          "Another file of the model. Its path is relative to this file. Repeat the row for more files."),
    *EXTRACT_SETTINGS,
    *capital.ON_SETTINGS,
    *STUDY_SETTINGS,
))

POLICIES = SheetFormat(
    "Policies", "A row for each policy or model point. Add columns of your own, and use them in formulas.",
    required=True, fields=(
    Field("Policy", TEXT, "A name or number, different for each row.", required=True,
          spellings=("Policy ID", "Policy number", "Policy no", "Model point", "Point ID")),
    Field("Product", TEXT, "The name of a product on the Products sheet.", required=True, spellings=("Product name",)),
    Field("Entry age", NUMBER, "Age at issue.", required=True, limits=f.AGE,
          spellings=("Age at entry", "Issue age", "Age at issue")),
    Field("Term", FORMULA, "The policy term in years. Blank for whole life.", limits=f.YEARS, may_use=YEARLY,
          spellings=("Policy term",)),
    Field("Premium term", FORMULA, "Years for which premiums are paid. Blank for the whole term.", limits=f.YEARS,
          may_use=YEARLY, spellings=("Premium paying term", "Premium payment term", "PPT")),
    Field("Sum assured", FORMULA, "It is paid only if a benefit of the product uses sum_assured.", limits=f.AMOUNT,
          may_use=YEARLY, spellings=("Sum insured", "Face amount", "SA")),
    Field("Premium", FORMULA,
          "The annual premium in year 1. Leave it blank to calculate it by the equivalence principle.",
          limits=f.AMOUNT, may_use=YEARLY,
          spellings=("Annual premium", "Annualised premium", "Gross premium", "Office premium", "Premium amount")),
    Field("Duration in force", NUMBER, "Years from issue to the valuation date. Negative for a future sale.",
          default=0, limits=Limits(-100, 200, "between -100 and 200 years"),
          spellings=("Duration", "Duration at valuation", "Years in force", "Elapsed")),
    Field("Current fund", NUMBER, "For a policy in force: its fund at the valuation date.", limits=f.AMOUNT,
          spellings=("Fund", "Fund value", "Opening fund", "Unit fund")),
    Field("Accrued bonuses", NUMBER, "For a with-profits policy in force: the bonuses vested so far.", limits=f.AMOUNT,
          spellings=("Bonuses", "Attaching bonuses", "Declared bonuses", "Bonuses to date")),
    Field("Current asset share", NUMBER, "For a policy in force: its asset share, with any fund.", specialist=True,
          spellings=("Asset share",)),
    Field("Count", NUMBER, "The number of policies that the row represents.", default=1, limits=f.AMOUNT,
          spellings=("Policy count", "Number of policies", "No of policies")),
    Field("Detail", CHOICE,
          "Whether the policy gets its own projection sheet. If no row says yes, the first few policies do.",
          choices=("yes", "no")),
    *ON_POLICIES,
))

PRODUCTS = SheetFormat("Products", "A column for each product.", corner="Parameter", required=True, fields=(
    Field("Type", CHOICE, "The kind of contract.", required=True, choices=TYPES, spellings=("Product type",)),
    Field("Premium frequency", CHOICE,
          "How often premiums are paid. More often than annual needs Step to be monthly.", default="annual",
          choices=("single", *PAYMENTS_PER_YEAR)),
    Field("Premium increase", FORMULA, "The compound increase in the premium at each policy anniversary, such as 5%.",
          may_use=CALENDAR, limits=Limits(-1, 1, "between -100% and 100%", percentage=True)),
    PREMIUM_PAYABLE,
    Field("Premium rule", FORMULA,
          "Converts a calculated premium into the premium charged, such as ROUND(110% * premium, 0).", limits=f.AMOUNT,
          may_use=YEARLY | {"premium", "initial_premium"}),
    Field("Death benefit", FORMULA,
          "The total amount paid on death. Blank: the fund if there is one, otherwise nothing.",
          may_use=EVERYTHING | _IN_A_BENEFIT),
    Field("Maturity benefit", FORMULA,
          "The total amount paid at the end of the term. Blank: the fund if there is one, otherwise nothing.",
          may_use=AT_END | _IN_A_BENEFIT),
    Field("Surrender benefit", FORMULA,
          "The total amount paid on surrender. You can add a similar row for any other cause of exit.",
          spellings=("Surrender value",), may_use=EVERYTHING | _IN_A_BENEFIT),
    Field("Annuity", FORMULA,
          "The annual amount of the annuity. For a deferred annuity, use a formula such as IF(age>=65, 10000, 0).",
          limits=f.AMOUNT, may_use=AT_END | STAY),
    _choice("Annuity timing", "Whether each payment falls at the start or the end of its period.",
            "advance", "arrears"),
    _choice("Annuity frequency", "How often the annuity is paid. More often than annual needs Step to be monthly.",
            *PAYMENTS_PER_YEAR),
    Field("Annuity guarantee", FORMULA,
          "The guarantee period: the years from the start of the annuity for which it is paid even after death.",
          limits=f.YEARS, may_use=frozenset()),
    ENDS_WHEN,
    _choice("Claims paid",
            "When the benefit is paid for an exit during a step. Immediately means the middle of the step, on "
            "average.", "end of step", "immediately", "start of step"),
    Field("Claim delay in months", NUMBER, "The delay before a claim is actually paid. A surrender is not delayed.",
          limits=Limits(0, 120, "between 0 and 120 months"), specialist=True),
    Field("Reserves", FORMULA, "A method, or a formula or table for the reserve at the end of each year.",
          default="none", choices=RESERVE_METHODS, may_use=AT_END, spellings=("Reserve method",)),
    _choice("Negative reserves", "Whether a negative reserve is allowed, or is set to zero.", "allow", "zero"),
    Field("Bonus method", CHOICE, "How a conventional policy's bonuses build up.", default="compound",
          choices=("simple", "compound", "super-compound"), types=CONVENTIONAL),
    _choice("Bonus vesting", "When a conventional policy's bonus for the year is added.",
            "end of year", "start of year", types=CONVENTIONAL),
    _choice("Bonus added as",
            "For accumulating with-profits: choose unit price or extra units if the fund is unitised, otherwise "
            "interest.", "interest", "unit price", "extra units", types=ACCUMULATING),
    Field("Unit price", NUMBER, "The bid price at issue. A unit-linked fund is shown in units only if this is given.",
          default=1, limits=Limits(1e-6, 1e9, "above zero"), types=WITH_FUND),
    _choice("Policy fee timing",
            "Whether the fee is taken from the fund at the start or end of the step, or is deducted from each "
            "premium.", "start of step", "end of step", "from premium", types=WITH_FUND),
    _choice("Lives", "Single for one life. For two lives, choose the death that ends the policy.", "single",
            "first death", "second death"),
    *ON_PRODUCTS,
    *capital.ON_PRODUCTS,
    Field("Pricing basis", TEXT, "The basis on which blank premiums are solved.", default="Pricing"),
    Field("Reserving basis", TEXT, "The basis on which reserves are calculated.", default="Reserving"),
    Field("Profit basis", TEXT, "The basis on which profit is projected.", default="Profit test"),
))

BASES = SheetFormat("Bases", "A column for each basis. Rates are per year.", corner="Assumption", required=True,
                    fields=(
    Field("Mortality", FORMULA, "The probability of death within the year (q), such as 90% * Standard Select.",
          limits=f.PROBABILITY, may_use=CALENDAR | STAY),
    Field("Age rating", FORMULA, "Years added to the age when mortality is looked up.", may_use=YEARLY,
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Improvement", FORMULA,
          "The yearly reduction in mortality: a rate, or a scale by age, or by age and calendar year.", limits=f.RATE,
          may_use=IMPROVING, spellings=("Mortality improvement",)),
    Field("Base year", FORMULA, "With Improvement: the calendar year that the mortality table applies to.",
          limits=_CALENDAR_YEAR, may_use=frozenset()),
    Field("Start year", FORMULA, "With Improvement: the calendar year of the first policy year.",
          limits=_CALENDAR_YEAR, may_use=frozenset()),
    Field("Interest", FORMULA, "The rate earned on reserves and on cash flows outside the fund.", limits=f.RATE,
          spellings=("Interest rate",)),
    Field("Fund growth", FORMULA, "The rate earned on the assets of a unit fund or a with-profits fund.", limits=f.RATE,
          may_use=AT_START, spellings=("Unit growth", "Fund growth rate", "Unit growth rate")),
    Field("Expense inflation", FORMULA, "The increase in expense amounts at each policy anniversary.", limits=f.RATE,
          may_use=AT_START, spellings=("Inflation",)),
    Field("Tax rate", FORMULA, "The rate of tax on each step's profit. By default, a loss gets tax relief at once.",
          limits=f.SHARE, spellings=("Tax",)),
    Field("Risk discount rate", FORMULA,
          "The rate that discounts profits and premiums. It is needed only on the profit basis.", limits=f.RATE,
          spellings=("RDR", "Discount rate")),
    *ON_BASES,
    *capital.ON_BASES,
))

_BASIS = Field("Basis", TEXT, "Blank for every basis.")
_PRODUCT = Field("Product", TEXT, "Blank for every product.")
_FROM_YEAR = Field("From year", WHOLE, "The row applies from this policy year until the From year of the next row.",
                   default=1, limits=f.POLICY_YEAR)

DECREMENTS = SheetFormat(
    "Decrements", "Causes of exit other than death. Rows that name a basis or product replace the rows that do not.",
    fields=(
    _BASIS, _PRODUCT,
    Field("Cause", TEXT, "The cause of exit, such as surrender. A row for death replaces the basis's Mortality.",
          required=True, spellings=("Decrement",)),
    _FROM_YEAR,
    Field("Rate", FORMULA, "Per year.", required=True, limits=f.PROBABILITY, may_use=_BY_STAY),
    _choice("Kind", "Whether Rate is an independent rate, a dependent rate or a force.", "independent", "dependent",
            "force"),
    _choice("Timing",
            "During: the cause competes with death. Otherwise, the rate applies to the policies still in force at "
            "that time.", "during", "end of step", "end of year"),
    IN_STATE,
))

EXPENSES = SheetFormat("Expenses", "Expenses and commission. Every row that applies is added.", fields=(
    _BASIS, _PRODUCT,
    Field("Item", TEXT, "Your name for the expense."),
    Field("When", TEXT,
          "Regular: every step. Renewal: every step except the first. Yearly: once a year. Or name a payment, such "
          "as death.", required=True,
          choices=(*START_OF_STEP_EXPENSES, "claim", "death", "surrender", "maturity", "annuity")),
    replace(_FROM_YEAR, help="The first policy year in which the expense is paid."),
    Field("To year", WHOLE, "The last policy year in which the expense is paid. Blank for no end.",
          limits=f.POLICY_YEAR),
    Field("Amount", FORMULA,
          "The amount per policy. It is per year for a regular or renewal expense, and otherwise per payment.",
          spellings=("Per policy",), may_use=_BY_STAY),
    Field("% of premium", FORMULA,
          "A share of the premium due for a regular or renewal expense, and otherwise of the annual premium.",
          limits=f.SIGNED_MULTIPLE, spellings=("% premium", "Premium %", "Percent of premium", "Per cent of premium"),
          may_use=_BY_STAY),
    Field("% of sum assured", FORMULA,
          "A share of the sum assured. It is per year for a regular or renewal expense, and otherwise per payment.",
          limits=f.RATE, may_use=_BY_STAY),
    Field("% of fund", FORMULA,
          "A share of the fund when the expense is paid. It is per year for a regular or renewal expense.",
          limits=f.RATE, may_use=_BY_STAY),
    Field("% of benefit", FORMULA, "A share of the claim or annuity payment that causes the expense.", limits=f.RATE,
          may_use=_BY_STAY),
    Field("Inflates from", WHOLE,
          "The policy year whose prices Amount is given in. Or type never (no inflation), or valuation date.",
          default=1, limits=f.POLICY_YEAR, choices=("never", "valuation date")),
    Field("Charged on", CHOICE,
          "For a claim or exit expense: whether it is charged only when a benefit is paid, or on every exit.",
          default="payment", choices=("payment", "every exit"), specialist=True),
    capital.ATTRIBUTABLE,
    IN_STATE,
))

CHARGES = SheetFormat(
    "Charges",
    "Charges of contracts with a fund. Each row gives all the charges: a blank does not repeat the row above.",
    fields=(
    _BASIS, _PRODUCT, _FROM_YEAR,
    Field("Allocation", FORMULA, "The share of the premium that buys units.", default=1, limits=f.MULTIPLE,
          may_use=AT_START, spellings=("Allocation rate",)),
    Field("Bid-offer spread", FORMULA, "The share that is deducted from the allocated premium.", limits=f.SHARE,
          may_use=AT_START, spellings=("Spread",)),
    Field("Policy fee", FORMULA, "An amount per year.", limits=f.AMOUNT, may_use=AT_START),
    Field("Mortality charge", FORMULA, "A yearly rate on the excess of the death benefit over the fund.",
          limits=Limits(0, 2.4, "between 0 and 2.4", percentage=True), may_use=AT_START),
    Field("Management charge", FORMULA, "A yearly rate on the fund after growth.", limits=f.SHARE, may_use=AT_START,
          spellings=("AMC", "Annual management charge", "Fund management charge", "FMC")),
))

BONUSES = SheetFormat(
    "Bonuses", "With-profits bonuses. Each row gives all the rates: a blank does not repeat the row above.", fields=(
    _BASIS, _PRODUCT, _FROM_YEAR,
    Field("Guaranteed rate", FORMULA, "The guaranteed rate of interest on an accumulating fund.", limits=f.RATE,
          may_use=AT_START, types=ACCUMULATING),
    Field("Bonus rate", FORMULA, "Reversionary bonus, or bonus interest on a fund.", limits=f.RATE, may_use=AT_START,
          types=CONVENTIONAL + ACCUMULATING),
    Field("Bonus on bonus", FORMULA, "The bonus rate on earlier bonuses, if the Bonus method is super-compound.",
          limits=f.RATE, may_use=AT_START, types=CONVENTIONAL),
    Field("Interim bonus", FORMULA,
          "The yearly rate of bonus added to a claim, for the time since the last year-end bonus vested.",
          limits=f.RATE, may_use=AT_START, types=CONVENTIONAL, specialist=True),
    Field("Terminal bonus", FORMULA, "The rate of terminal bonus. It is paid only if a benefit uses terminal_bonus.",
          may_use=AT_START, limits=f.SIGNED_MULTIPLE),
))
# fmt: on

SCHEDULES = (DECREMENTS, EXPENSES, CHARGES, BONUSES)
SHEETS = (
    SETTINGS,
    POLICIES,
    COLUMNS,
    PRODUCTS,
    BASES,
    *SCHEDULES,
    LINES,
    STATES,
    TRANSITIONS,
    capital.REINSURANCE,
    SCENARIOS,
    ALTERATIONS,
    EXPERIENCE,
)

TABLE_SHEETS = ("mortality", "tables")
# Other words for the choices, wherever a choice of that name is wanted.
SYNONYMS = {
    "annual": ("yearly", "annually"), "half-yearly": ("semi-annual", "semi-annually"),
    "single": ("single premium", "single life"),
    "first death": ("joint life", "joint life first death"), "second death": ("last survivor", "last death"),
    "unit-linked": ("UL",), "accumulating with-profits": ("AWP", "UWP", "unitised with-profits"),
    "advance": ("in advance",), "arrears": ("in arrears", "arrear"), "immediately": ("immediate",),
    "solvency II": ("solvency 2",), "solvency I": ("solvency 1",),
    "zeroised": ("zeroized",), "full preliminary term": ("FPT",), "uniform": ("UDD",),
    "probability": ("dependent", "annual probability"), "force": ("intensity",),
}  # fmt: skip
# Where a model has only one of these causes, a benefit or an expense may call it by any of them.
VOLUNTARY_EXITS = ("surrender", "surrenders", "lapse", "lapses", "withdrawal", "withdrawals")
LAPSED = ("lapsed", "surrendered", "withdrawn")  # as states

IN_FORCE_COLUMNS = ("duration_in_force", "current_fund", "accrued_bonuses")
# With more policies than this, their results go to a file beside the report, whose name has this ending.
MOST_IN_REPORT = 5000
POLICY_RESULTS = "-by-policy.csv"
TABLE_KEYS = ("Age", "Entry age", "Year", "Month", "Duration")
