"""Warnings about an extract that can be read, but perhaps not as it was meant."""

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from workbench.actuarial.vectors import Mask
from workbench.formulas.names import words
from workbench.inputs.extracts.draft import Draft, Finding
from workbench.inputs.extracts.mapping import Mapped, names_in
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.layout.sheet import find_field
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.sheets import POLICIES
from workbench.problems import Log

_NOT_ANNUAL = {"monthly", "month", "mth", "mthly", "quarterly", "modal", "instalment", "installment"}


def of_mapping(rows: Iterable[Mapped], log: Log) -> None:
    for row in rows:
        is_bare = len(names_in(row.source)) < 2 and not re.search(r"[*/]", row.source)
        if row.key == "premium" and is_bare and _NOT_ANNUAL & set(re.findall("[a-z]+", " ".join(words(row.source)))):
            found = f"Premium is the amount for a whole year, but it is taken from '{row.source}'."
            log.warn(row.cell, found, "If that is the amount of each payment, use it for Instalment instead.")
        if row.unit and row.unit.divisor == 12 and re.search(r"/\s*12\s*$", row.source):
            found = f"{row.name} is in months here, so '{row.source}' is divided by 12 a second time."
            log.warn(row.cell, found, "Remove the unit or the division.")


def of_999_months(draft: Draft) -> None:
    for name in ("term", "premium_term"):
        found = f"{draft[name].name} is 999 months, which was read as 83.25 years."
        advice = "If it means whole life, give a Valuation date in Settings, or a Columns sheet."
        draft.doubts.append(Finding(draft[name].numbers == 999 / 12, name, found, advice))


def of_early_ends(draft: Draft) -> None:
    if draft.rounded_up.any():
        ends = draft.rounded_up & (draft["duration_in_force"].numbers == draft["term"].numbers)
        found = (
            "This policy has six months or less left, which rounds to no annual steps. It was treated as maturing "
            "now, and left out."
        )
        draft.doubts.append(Finding(ends, "duration_in_force", found, "To value it, set Step to monthly."))


def of_idle_terms(draft: Draft, sources: Mapping[str, str], ignored: Collection[str]) -> None:
    """A column that a formula names is the user's own, though it has the name of a field."""
    results = {"premium_frequency": "premiums are paid at the product's frequency"}
    if not draft["premium"].position:
        results["instalment"] = "every premium is solved"
    for name, cell in draft.reader.own_headings.items():
        declared = find_field(LATER_FIELDS, name)[0]
        if declared and declared.key in results.keys() - sources.keys() and name not in ignored:
            found = (
                f"'{draft[name].name}' is treated as your own column, because a formula uses it. So "
                f"{results[declared.key]}."
            )
            draft.log.warn(cell, found, f"To use it as the {declared.name} too, give it a row in Columns.")


def of_one_product(draft: Draft, counts: Mask, spoken_for: Collection[str]) -> None:
    """With no Product column, a column such as Plan may show that the policies are not all alike."""
    for name, cell in draft.reader.own_headings.items():
        likely = None if name in spoken_for else likely_field(draft[name].name, POLICIES)
        if likely and likely[0].key == "product" and np.unique(draft[name].codes[counts]).size > 1:
            found = f"'{draft[name].name}' differs between the rows, but all are run as '{draft['product'].text(0)}'."
            draft.log.warn(cell, found, "Give Product a row in Columns, or leave rows out with Only where.")
