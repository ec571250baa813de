"""The fields that let a policy extract be read as it arrives."""

from dataclasses import replace

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind
DAY_FIRST, MONTH_FIRST = "day first", "month first"

# fmt: off
EXTRACT_SETTINGS = tuple(replace(field, specialist=True) for field in (
    Field("Valuation date", TEXT, "The date of the extract, such as 2026-12-31. Needed if Policies has dates."),
    Field("Age basis", CHOICE, "How the Entry age is calculated from a Date of birth.", default="last birthday",
          choices=("last birthday", "nearest birthday", "next birthday")),
    Field("Date order", CHOICE,
          "How to read a date such as 01/02/2026. Needed only if the dates themselves do not show the order.",
          choices=(DAY_FIRST, MONTH_FIRST)),
    Field("Only where", FORMULA,
          'Only the Policies rows that meet this condition are used, such as status = "A". The other rows are '
          "counted.", may_use=frozenset()),
))

# These came after release 1.0.0, so each starts as a column of the user's own, and stays one if a formula names it.
LATER_FIELDS = SheetFormat("Policies", "More columns of Policies.", fields=(
    Field("Date of birth", TEXT, "Can be given instead of Entry age.", spellings=("DOB", "Birth date")),
    Field("Date of birth 2", TEXT, "Can be given instead of Entry age 2.", spellings=("DOB 2", "Birth date 2")),
    Field("Issue date", TEXT,
          "Can be given instead of Duration in force. A date after the Valuation date means a future sale.",
          spellings=("Date of issue", "Commencement date", "Inception date", "Entry date")),
    Field("Premium frequency", CHOICE,
          "Replaces the product's Premium frequency. You can also type 1, 2, 4 or 12, or A, Y, H, Q or M.",
          choices=("single", "annual", "half-yearly", "quarterly", "monthly")),
    Field("Instalment", NUMBER, "The amount of each premium payment in year 1. Can be given instead of Premium.",
          limits=f.AMOUNT, spellings=("Installment",)),
    Field("Age rating", NUMBER, "Years added to the basis's Age rating.",
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Age rating 2", NUMBER, "Years added to the basis's age rating for the second life.",
          limits=Limits(-100, 100, "between -100 and 100")),
))

COLUMNS = SheetFormat("Columns", "A row for each column of Policies that the extract has under another name.", fields=(
    Field("Column", TEXT, "A column of Policies, or a name of your own.", required=True),
    Field("From", TEXT, "A heading of the extract, or a formula such as duration_mth / 12.", required=True),
))
# fmt: on
