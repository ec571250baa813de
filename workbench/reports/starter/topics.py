"""The topics under which a starter workbook groups the rows of Settings, Products and Bases."""

from workbench.formulas.fields import Field, SheetFormat

# For each sheet: each topic, and the first field of each run of fields that belongs to it.
_STARTS: dict[str, dict[str, tuple[str, ...]]] = {
    "Settings": {
        "The report": ("Title", "Months shown"),
        "The projection": ("Step",),
        "Files and policy extracts": ("Ignore columns",),
        "Tax and Solvency II": ("Tax losses",),
        "Pricing to a target": ("Target margin",),
        "Stresses and guarantees": ("Reserves move",),
        "Policy values": ("Value at",),
        "Experience and with-profits": ("Experience against",),
    },
    "Products": {
        "The contract": ("Type", "Ends when"),
        "How premiums are paid": ("Premium frequency",),
        "Lump sum benefits": ("Death benefit", "Claims paid"),
        "Annuity payments": ("Annuity",),
        "Reserves and capital": ("Reserves", "Required capital"),
        "Bonuses and funds": ("Bonus method",),
        "Two lives": ("Lives",),
        "Which bases it uses": ("Pricing basis",),
    },
    "Bases": {
        "Rates of death": ("Mortality",),
        "Economic assumptions": ("Interest",),
        "Two lives": ("Mortality 2",),
        "Capital and IFRS 17": ("Interest on capital",),
    },
}


def by_topic(sheet: SheetFormat) -> dict[str, list[Field]]:
    """A field has the same topic as the field above it, unless it starts a topic. So a new field needs no entry."""
    topics: dict[str, list[Field]] = {topic: [] for topic in _STARTS[sheet.name]}
    starts = {sheet[name]: topic for topic, names in _STARTS[sheet.name].items() for name in names}
    topic = next(iter(topics))
    for field in sheet.fields:
        topics[topic := starts.get(field, topic)].append(field)
    return topics
