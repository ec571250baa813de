"""A Columns sheet to start from, for an extract whose headings were not recognised. It is only ever advice."""

import csv
import io
from collections.abc import Collection, Iterable, Sequence

from workbench.formulas.names import key
from workbench.inputs.extracts.mapping import PROPHET, ROW_NUMBER, Mapped
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.units import split_unit
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.sheets import POLICIES
from workbench.problems import Cell

_INSTEAD = {"entry_age": "date_of_birth", "duration_in_force": "issue_date", "premium": "instalment"}


def _guess(heading: str) -> str | None:
    likely = likely_field(heading, POLICIES) or likely_field(heading, LATER_FIELDS)
    if likely and likely[0].name != likely[1]:
        return f"{likely[0].name} ({getattr(split_unit(likely[1])[1], 'text', '')})"
    return PROPHET.get(key(heading), likely[1] if likely else None)


def columns_sheet(unknown: Iterable[str], given: Collection[str], mapping: Sequence[Mapped]) -> tuple[str, ...]:
    """Its lines as CSV; none if there is nothing to add. `given` holds the keys of the fields that were found."""
    rows, others = {}, []
    for heading in unknown:
        guess = _guess(heading)
        name = Mapped.of(guess, heading, Cell()).key if guess else ""
        if guess and name not in given and name not in rows:
            rows[name] = (guess, heading)
        else:
            others.append(heading)
    if "policy" not in (*given, *rows) and not others:
        rows["policy"] = ("Policy", ROW_NUMBER)
    has = {*given, *rows}
    blanks = [f for f in POLICIES.fields if f.required and f.key not in has and _INSTEAD.get(f.key) not in has]
    if not (rows or blanks):
        return ()
    if blanks:
        usual = (POLICIES[name] for name in ("Term", "Sum assured", "Premium", "Duration in force"))
        blanks += [f for f in usual if others and f.key not in has and _INSTEAD.get(f.key) not in has]
    kept = [(row.name + (f" ({row.unit.text})" if row.unit else ""), row.source) for row in mapping]
    text = io.StringIO()
    csv.writer(text).writerows([("Column", "From"), *kept, *rows.values(), *((f.name, "") for f in blanks)])
    advice = "Check each guess" + (", and fill in or remove each blank" if blanks else "")
    start = f"Here is a draft Columns sheet. {advice}. Then add it to the workbook, or save it as Columns.csv."
    end = [f"Other headings: {', '.join(others)}."] if others else []
    if "premium_frequency" in rows and "premium" in has:
        end.append("Premium is the amount for a year. If the column holds each payment, use it for Instalment.")
    if "entry_age" in rows and has & {"duration_in_force", "issue_date"}:
        end.append("Entry age is the age at issue. If that column holds the current age, subtract the time in force.")
    return (start, "", *text.getvalue().splitlines(), "", *end)
