"""Which of our fields a heading that we do not know is very likely to mean. It is only ever advice."""

from workbench.formulas.fields import Field, SheetFormat
from workbench.formulas.names import nearest, words
from workbench.inputs.units import as_unit, split_unit, suits

_SHORT_FOR = {
    "policy": ("pol",),
    "product": ("prod",),
    "number": ("no", "num", "nbr", "nr", "ref", "reference"),
    "premium": ("prem",),
    "annual": ("ann",),
    "amount": ("amt",),
    "assured": ("ass", "assd"),
    "duration": ("dur", "durn"),
    "years": ("y", "yr", "yrs"),
    "months": ("m", "mth", "mths"),
    "date": ("dt", "dte"),
    "frequency": ("freq", "frq"),
    "issue": ("iss",),
    "count": ("cnt",),
    "term": ("trm",),
    "contract": ("cntr", "contr"),
    "payment": ("pay", "pmt"),
}
_IN_FULL = {short: word for word, shorts in _SHORT_FOR.items() for short in shorts}
# These are usual, but not certain enough to be read without asking.
_OTHER_NAMES = {
    "Policy": ("Contract number", "Contract ID", "Contract", "Policy code", "ID"),
    "Product": ("Product code", "Plan", "Plan code", "Product type"),
    "Entry age": ("Age", "Entry"),
    "Premium term": ("Pay period", "Payment term", "Payment period", "Paying term", "Premium period"),
    "Count": ("Policies", "Weight", "Number of lives"),
    "Sum assured": ("Sum assured amount", "Face", "Face value", "Cover", "Cover amount", "Benefit amount"),
    "Date of birth": ("Born", "Birth", "Date birth"),
    "Issue date": ("Start date", "Start", "Issued", "Effective date", "Commencement", "Policy date", "DOC"),
    "Premium frequency": ("Frequency", "Mode", "Premium mode", "Payment mode", "Payment frequency", "Pay frequency"),
    "Instalment": ("Modal premium", "Instalment premium", "Instalment amount"),
}


def likely_field(heading: str, sheet_format: SheetFormat) -> tuple[Field, str] | None:
    """The field, and the heading to type for it, which keeps any unit that scales the values."""
    by_name = {
        name: declared
        for declared in sheet_format.fields
        for name in (declared.name, *declared.spellings, *_OTHER_NAMES.get(declared.name, ()))
    }
    if close := nearest(heading, by_name):
        return by_name[close], by_name[close].name
    name, unit = split_unit(heading)
    parts = [_IN_FULL.get(word, word) for word in words(name)]
    if parts == ["months", "in", "force"]:
        parts = ["duration", "months"]
    if unit is None and len(parts) > 1 and (unit := as_unit(parts[-1])):
        parts.pop()
    close = nearest(" ".join(parts), by_name)
    if close is None or not suits(unit, declared := by_name[close]):
        return None
    if unit is None or unit.multiplier == unit.divisor:
        return declared, declared.name
    return declared, f"{close} ({unit.text})"
