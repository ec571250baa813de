"""The fields that let a policy extract be read as it arrives."""

from dataclasses import replace

from workbench.formulas import fields as f
from workbench.formulas.fields import Field, Limits, SheetFormat

TEXT, CHOICE, NUMBER, WHOLE, FORMULA = f.Kind
DAY_FIRST, MONTH_FIRST = "day first", "month first"

# fmt: off
EXTRACT_SETTINGS = tuple(replace(field, specialist=True) for field in (
    Field("Valuation date", TEXT, "The date of the extract, such as 2026-12-31. Needed where Policies has dates."),
    Field("Age basis", CHOICE, "How a Date of birth gives the Entry age.", default="last birthday",
          choices=("last birthday", "nearest birthday", "next birthday")),
    Field("Date order", CHOICE, "For dates such as 01/02/2026. Needed only if the dates do not show it.",
          choices=(DAY_FIRST, MONTH_FIRST)),
    Field("Only where", FORMULA, 'A condition on Policies, such as status = "A". Other rows are left out and counted.',
          may_use=frozenset()),
))

# These came after release 1.0.0, so each starts as a column of the user's own, and stays one if a formula names it.
LATER_FIELDS = SheetFormat("Policies", "More columns of Policies.", fields=(
    Field("Date of birth", TEXT, "Instead of Entry age.", spellings=("DOB", "Birth date")),
    Field("Date of birth 2", TEXT, "Instead of Entry age 2.", spellings=("DOB 2", "Birth date 2")),
    Field("Issue date", TEXT, "Instead of Duration in force. After the Valuation date, it is a future sale.",
          spellings=("Date of issue", "Commencement date", "Inception date", "Entry date")),
    Field("Premium frequency", CHOICE, "Overrules the product's. Also 1, 2, 4 and 12, or A, Y, H, Q and M.",
          choices=("single", "annual", "half-yearly", "quarterly", "monthly")),
    Field("Instalment", NUMBER, "Instead of Premium: the amount of each payment in year 1.", limits=f.AMOUNT,
          spellings=("Installment",)),
    Field("Age rating", NUMBER, "Years added to the basis's Age rating.",
          limits=Limits(-100, 100, "between -100 and 100")),
    Field("Age rating 2", NUMBER, "The same, for a second life.", limits=Limits(-100, 100, "between -100 and 100")),
))

COLUMNS = SheetFormat("Columns", "A row for each column of Policies that the extract has under another name.", fields=(
    Field("Column", TEXT, "A column of Policies, or a name of your own.", required=True),
    Field("From", TEXT, "A heading of the extract, or a formula such as duration_mth / 12.", required=True),
))
# fmt: on
