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
    Field("Currency", TEXT, "Named in the report. No amount is converted."),
    _choice("Step", "The length of each step of the projection.", "annual", "monthly"),
    _choice("Initial strain", "Initial expenses fall in year (or month) 1, or with the opening reserve at time 0.",
            "year 1", "time 0"),
    _choice("Within the year", "How a year's decrements are spread over its months. Exact follows a law itself.",
            "constant force", "uniform", "exact"),
    Field("Limiting age", WHOLE, "Whole-life policies end in the year of this age, unless their table ends first.",
          default=130, limits=Limits(50, 500, "between 50 and 500")),
    _choice("End of table", "For a Mortality table that stops short of 1: refuse ages past it, or close it with a 1.",
            "refuse", "close"),
    Field("Months shown", WHOLE, "In monthly steps: also show so many months, such as 12, and whole years after them.",
          limits=Limits(12, 1200, "12, 24, 36 and so on"), specialist=True),
    Field("Group by", TEXT, "Policies columns to total the results by, such as: Sex, Entry age by 10."),
    Field("Ignore columns", TEXT, "Policies columns that are meant to be unused, such as: Branch, Agent.",
          specialist=True),
    Field("Include", TEXT, "Another file of the model, relative to this one. The row may repeat."),
    *EXTRACT_SETTINGS,
    *capital.ON_SETTINGS,
    *STUDY_SETTINGS,
))

POLICIES = SheetFormat(
    "Policies", "A row for each policy or model point. Add columns of your own, and use them in formulas.",
    required=True, fields=(
    Field("Policy", TEXT, "A name or number, different for each row.", required=True,
          spellings=("Policy ID", "Policy number", "Policy no", "Model point", "Point ID")),
    Field("Product", TEXT, "A column of the Products sheet.", required=True, spellings=("Product name",)),
    Field("Entry age", NUMBER, "Age at issue.", required=True, limits=f.AGE,
          spellings=("Age at entry", "Issue age", "Age at issue")),
    Field("Term", FORMULA, "In years. Blank for whole life.", limits=f.YEARS, may_use=YEARLY,
          spellings=("Policy term",)),
    Field("Premium term", FORMULA, "Years for which premiums are paid. Blank for the whole term.", limits=f.YEARS,
          may_use=YEARLY, spellings=("Premium paying term", "Premium payment term", "PPT")),
    Field("Sum assured", FORMULA, "Paid only as the product's benefits say.", limits=f.AMOUNT, may_use=YEARLY,
          spellings=("Sum insured", "Face amount", "SA")),
    Field("Premium", FORMULA, "The annual amount in year 1. Blank to solve by equivalence.", limits=f.AMOUNT,
          may_use=YEARLY, spellings=("Annual premium", "Annualised premium", "Gross premium", "Office premium",
                                     "Premium amount")),
    Field("Duration in force", NUMBER, "Years from issue to the valuation date. Negative for a future sale.",
          default=0, limits=Limits(-100, 200, "between -100 and 200 years"),
          spellings=("Duration", "Duration at valuation", "Years in force", "Elapsed")),
    Field("Current fund", NUMBER, "For a policy in force: its fund at the valuation date.", limits=f.AMOUNT,
          spellings=("Fund", "Fund value", "Opening fund", "Unit fund")),
    Field("Accrued bonuses", NUMBER, "For a with-profits policy in force: the bonuses vested so far.", limits=f.AMOUNT,
          spellings=("Bonuses", "Attaching bonuses", "Declared bonuses", "Bonuses to date")),
    Field("Current asset share", NUMBER, "For a policy in force: its asset share, with any fund.", specialist=True,
          spellings=("Asset share",)),
    Field("Count", NUMBER, "How many policies the row stands for.", default=1, limits=f.AMOUNT,
          spellings=("Policy count", "Number of policies", "No of policies")),
    Field("Detail", CHOICE, "Whether it gets its own projection. If none says yes, the first few do.",
          choices=("yes", "no")),
    *ON_POLICIES,
))

PRODUCTS = SheetFormat("Products", "A column for each product.", corner="Parameter", required=True, fields=(
    Field("Type", CHOICE, "The kind of contract.", required=True, choices=TYPES, spellings=("Product type",)),
    Field("Premium frequency", CHOICE, "More often than annual needs the monthly step.", default="annual",
          choices=("single", *PAYMENTS_PER_YEAR)),
    Field("Premium increase", FORMULA, "The compound rise at each anniversary, such as 5%.", may_use=CALENDAR,
          limits=Limits(-1, 1, "between -100% and 100%", percentage=True)),
    PREMIUM_PAYABLE,
    Field("Premium rule", FORMULA, "Turns a solved premium into the one charged, such as ROUND(110% * premium, 0).",
          limits=f.AMOUNT, may_use=YEARLY | {"premium", "initial_premium"}),
    Field("Death benefit", FORMULA, "The whole amount paid on death. Blank: nothing, or the fund.",
          may_use=EVERYTHING | _IN_A_BENEFIT),
    Field("Maturity benefit", FORMULA, "The whole amount paid at the end of the term. Blank: nothing, or the fund.",
          may_use=AT_END | _IN_A_BENEFIT),
    Field("Surrender benefit", FORMULA, "The whole amount paid on surrender. Any other cause can have such a row.",
          spellings=("Surrender value",), may_use=EVERYTHING | _IN_A_BENEFIT),
    Field("Annuity", FORMULA, "The annual amount. To defer it: IF(age>=65, 10000, 0).", limits=f.AMOUNT,
          may_use=AT_END | STAY),
    _choice("Annuity timing", "Whether each payment falls at the start or the end of its period.",
            "advance", "arrears"),
    _choice("Annuity frequency", "More often than annual needs the monthly step.", *PAYMENTS_PER_YEAR),
    Field("Annuity guarantee", FORMULA, "Years from the start of the annuity for which it is paid even after death.",
          limits=f.YEARS, may_use=frozenset()),
    ENDS_WHEN,
    _choice("Claims paid", "When exits during a step are paid. Immediately is mid-step on average.",
            "end of step", "immediately", "start of step"),
    Field("Claim delay in months", NUMBER, "How much later a claim is really paid. A surrender is not delayed.",
          limits=Limits(0, 120, "between 0 and 120 months"), specialist=True),
    Field("Reserves", FORMULA, "A method, or a formula or table for the reserve at the end of each year.",
          default="none", choices=RESERVE_METHODS, may_use=AT_END, spellings=("Reserve method",)),
    _choice("Negative reserves", "Whether a negative reserve is held as it is, or as nil.", "allow", "zero"),
    Field("Bonus method", CHOICE, "How a conventional policy's bonuses build up.", default="compound",
          choices=("simple", "compound", "super-compound"), types=CONVENTIONAL),
    _choice("Bonus vesting", "When a conventional policy's bonus for the year is added.",
            "end of year", "start of year", types=CONVENTIONAL),
    _choice("Bonus added as", "For accumulating with-profits: interest if plain, either of the others if unitised.",
            "interest", "unit price", "extra units", types=ACCUMULATING),
    Field("Unit price", NUMBER, "The bid price at issue. A unit-linked fund is shown in units only if this is given.",
          default=1, limits=Limits(1e-6, 1e9, "above zero"), types=WITH_FUND),
    _choice("Policy fee timing", "When the fee is taken from the fund, or that it comes off each premium.",
            "start of step", "end of step", "from premium", types=WITH_FUND),
    _choice("Lives", "One life; or two, and the death that ends the policy.", "single", "first death", "second death"),
    *ON_PRODUCTS,
    *capital.ON_PRODUCTS,
    Field("Pricing basis", TEXT, "The basis on which blank premiums are solved.", default="Pricing"),
    Field("Reserving basis", TEXT, "The basis on which reserves are calculated.", default="Reserving"),
    Field("Profit basis", TEXT, "The basis on which profit is projected.", default="Profit test"),
))

BASES = SheetFormat("Bases", "A column for each basis. Rates are per year.", corner="Assumption", required=True,
                    fields=(
    Field("Mortality", FORMULA, "The chance of dying within the year, such as 90% * Standard Select.",
          limits=f.PROBABILITY, may_use=CALENDAR | STAY),
    Field("Age rating", FORMULA, "Years added to the age when mortality is looked up.", may_use=YEARLY,
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Improvement", FORMULA, "The yearly fall in mortality: a rate, or a scale by age and perhaps calendar year.",
          limits=f.RATE, may_use=IMPROVING, spellings=("Mortality improvement",)),
    Field("Base year", FORMULA, "With Improvement: the calendar year that the mortality table is for.",
          limits=_CALENDAR_YEAR, may_use=frozenset()),
    Field("Start year", FORMULA, "With Improvement: the calendar year of the first policy year.",
          limits=_CALENDAR_YEAR, may_use=frozenset()),
    Field("Interest", FORMULA, "Earned on reserves and cash flows outside the fund.", limits=f.RATE,
          spellings=("Interest rate",)),
    Field("Fund growth", FORMULA, "Earned by the assets of a unit or with-profits fund.", limits=f.RATE,
          may_use=AT_START, spellings=("Unit growth", "Fund growth rate", "Unit growth rate")),
    Field("Expense inflation", FORMULA, "Raises expense amounts at each anniversary.", limits=f.RATE, may_use=AT_START,
          spellings=("Inflation",)),
    Field("Tax rate", FORMULA, "Charged on each step's profit. A loss gets relief at once.", limits=f.SHARE,
          spellings=("Tax",)),
    Field("Risk discount rate", FORMULA, "Discounts profits and premiums. Needed on the profit basis only.",
          limits=f.RATE, spellings=("RDR", "Discount rate")),
    *ON_BASES,
    *capital.ON_BASES,
))

_BASIS = Field("Basis", TEXT, "Blank for every basis.")
_PRODUCT = Field("Product", TEXT, "Blank for every product.")
_FROM_YEAR = Field("From year", WHOLE, "The row holds from this policy year until the next row.", default=1,
                   limits=f.POLICY_YEAR)

DECREMENTS = SheetFormat(
    "Decrements", "Ways of leaving besides death. Rows that name a basis or product replace those that do not.",
    fields=(
    _BASIS, _PRODUCT,
    Field("Cause", TEXT, "Such as surrender. A death row replaces the basis's mortality.", required=True,
          spellings=("Decrement",)),
    _FROM_YEAR,
    Field("Rate", FORMULA, "Per year.", required=True, limits=f.PROBABILITY, may_use=_BY_STAY),
    _choice("Kind", "What sort of rate it is.", "independent", "dependent", "force"),
    _choice("Timing", "During: competes with death. Otherwise it takes its share of those left.",
            "during", "end of step", "end of year"),
    IN_STATE,
))

EXPENSES = SheetFormat("Expenses", "Expenses and commission. Every row that applies is added.", fields=(
    _BASIS, _PRODUCT,
    Field("Item", TEXT, "Your name for the expense."),
    Field("When", TEXT, "Regular: every step. Renewal: all but the first. Yearly: once a year. Or a payment.",
          required=True,
          choices=(*START_OF_STEP_EXPENSES, "claim", "death", "surrender", "maturity", "annuity")),
    replace(_FROM_YEAR, help="The first policy year in which it falls."),
    Field("To year", WHOLE, "The last one. Blank for no end.", limits=f.POLICY_YEAR),
    Field("Amount", FORMULA, "Per policy: a year's worth if regular or renewal, otherwise each time.",
          spellings=("Per policy",), may_use=_BY_STAY),
    Field("% of premium", FORMULA, "Of the premium due if regular or renewal, otherwise of the annual premium.",
          limits=f.SIGNED_MULTIPLE, spellings=("% premium", "Premium %", "Percent of premium", "Per cent of premium"),
          may_use=_BY_STAY),
    Field("% of sum assured", FORMULA, "Per year if regular or renewal, otherwise each time.", limits=f.RATE,
          may_use=_BY_STAY),
    Field("% of fund", FORMULA, "Of the fund when the expense falls; per year if regular or renewal.", limits=f.RATE,
          may_use=_BY_STAY),
    Field("% of benefit", FORMULA, "Of the claim or annuity payment that it goes with.", limits=f.RATE,
          may_use=_BY_STAY),
    Field("Inflates from", WHOLE, "The year in whose money Amount is given; never; or valuation date.", default=1,
          limits=f.POLICY_YEAR, choices=("never", "valuation date")),
    Field("Charged on", CHOICE, "For an expense of a claim or an exit: only where a benefit is paid, or on every exit.",
          default="payment", choices=("payment", "every exit"), specialist=True),
    capital.ATTRIBUTABLE,
    IN_STATE,
))

CHARGES = SheetFormat("Charges", "Charges of contracts with a fund. Each row gives all of them afresh.", fields=(
    _BASIS, _PRODUCT, _FROM_YEAR,
    Field("Allocation", FORMULA, "The share of the premium that buys units.", default=1, limits=f.MULTIPLE,
          may_use=AT_START, spellings=("Allocation rate",)),
    Field("Bid-offer spread", FORMULA, "Taken from what is allocated.", limits=f.SHARE, may_use=AT_START,
          spellings=("Spread",)),
    Field("Policy fee", FORMULA, "An amount per year.", limits=f.AMOUNT, may_use=AT_START),
    Field("Mortality charge", FORMULA, "A yearly rate on the excess of the death benefit over the fund.",
          limits=Limits(0, 2.4, "between 0 and 2.4", percentage=True), may_use=AT_START),
    Field("Management charge", FORMULA, "A yearly rate on the fund after growth.", limits=f.SHARE, may_use=AT_START,
          spellings=("AMC", "Annual management charge", "Fund management charge", "FMC")),
))

BONUSES = SheetFormat("Bonuses", "With-profits bonuses. Each row gives all the rates afresh.", fields=(
    _BASIS, _PRODUCT, _FROM_YEAR,
    Field("Guaranteed rate", FORMULA, "Interest promised on an accumulating fund.", limits=f.RATE, may_use=AT_START,
          types=ACCUMULATING),
    Field("Bonus rate", FORMULA, "Reversionary bonus, or bonus interest on a fund.", limits=f.RATE, may_use=AT_START,
          types=CONVENTIONAL + ACCUMULATING),
    Field("Bonus on bonus", FORMULA, "The rate on earlier bonuses, if super-compound.", limits=f.RATE,
          may_use=AT_START, types=CONVENTIONAL),
    Field("Interim bonus", FORMULA, "The yearly rate for a claim, since the last bonus vested at the end of a year.",
          limits=f.RATE, may_use=AT_START, types=CONVENTIONAL, specialist=True),
    Field("Terminal bonus", FORMULA, "Paid only where a benefit uses terminal_bonus.", may_use=AT_START,
          limits=f.SIGNED_MULTIPLE),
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
# With more policies than this, their results go to a file beside the report, whose name ends so.
MOST_IN_REPORT = 5000
POLICY_RESULTS = "-by-policy.csv"
TABLE_KEYS = ("Age", "Entry age", "Year", "Month", "Duration")
