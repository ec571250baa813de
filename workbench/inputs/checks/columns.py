"""Warnings about the columns of Policies: those that nothing uses, and blanks in those that are used."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from workbench.formulas.fields import Kind
from workbench.formulas.names import VARIABLES, key, suggest, words
from workbench.formulas.policies import Policies
from workbench.inputs.layout.headings import likely_field
from workbench.inputs.sheets.records import Entry
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.products import OWN_FREQUENCY
from workbench.model.sheets import BASES, POLICIES, PRODUCTS, REMARKS
from workbench.problems import Cell, Log

_IF_ABSENT = {"Term": "every policy is for whole life", "Premium": "every premium is solved"}
_OF_FREQUENCY = {"mode", "frequency", "freq", "instalment"}
# What a blank means, and the largest share of a product's policies that still counts as a few. So does one in five.
_BLANKS = {
    "term": ("the policy is for whole life", 0.5),
    "premium": ("its premium is solved", 0.5),
    "count": ("the row counts as one policy", 1.0),
    "premium_term": ("premiums are paid for the whole term", 0.1),
    "duration_in_force": ("the policy is new business", 0.1),
    "current_state": ("the policy is in the first state", 0.1),
}


def ignored_columns(entries: Iterable[Entry], policies: Policies, used: Collection[str], log: Log) -> set[str]:
    """The keys of the columns that Ignore columns lists."""
    own = {
        name: column.name for name, column in policies.columns.items() if not POLICIES.find(name) and column.position
    }
    by_key = {name: name for name in own} | {key(heading): name for name, heading in own.items()}
    ignored = set()
    for value, cell in entries:
        text = str(value).removesuffix(".0")
        for name, heading in own.items():
            if re.search("[,;]", heading) and heading in text:
                text = text.replace(heading, "")
                ignored.add(name)
        for spelt in filter(None, map(str.strip, re.split("[,;]", text))):
            listed = by_key.get(key(spelt))
            if POLICIES.find(spelt) or listed in used:
                found = f"Ignore columns lists '{spelt}', but the model uses that column, so it was read."
                log.warn(cell, found, "Remove it from the list, or remove the column.", ("used", spelt))
            elif listed:
                ignored.add(listed)
            elif key(spelt) not in REMARKS:
                found = f"Ignore columns lists '{spelt}', but Policies has no such column."
                log.warn(cell, found, suggest(spelt, own.values()) if own else "Remove it from the list.")
    return ignored


def _hints(policies: Policies, unused: Sequence[str]) -> Iterable[str]:
    """What each unused column may have been meant for, and what happens without it."""
    columns = policies.columns
    absent = [declared.name for declared in POLICIES.fields if not columns[declared.key].position]
    for name in unused:
        heading = columns[name].name
        likely, home = likely_field(heading, POLICIES), next((s for s in (BASES, PRODUCTS) if s.find(heading)), None)
        if name in VARIABLES:
            yield f"In formulas, {name} is a built-in name. Rename the column '{heading}' to use it."
        elif likely and likely[0].name in absent:
            yield f"Did you mean '{likely[1]}'" + (f" for '{heading}'?" if len(unused) > 1 else "?")
        elif LATER_FIELDS.find(name):
            if "Entry age" not in absent and "Duration in force" not in absent and "date" in LATER_FIELDS[name].key:
                yield "Dates need a Valuation date, and are used only where Entry age or Duration in force is absent."
        elif (later := likely_field(heading, LATER_FIELDS)) and later[0].key not in columns:
            yield f"If '{heading}' is the {later[0].name}, say so in a Columns sheet."
        elif home and home[heading].kind is Kind.FORMULA:
            yield f"'{heading}' is read from {home.name}: to use this column, type {name} in that row."
        elif home:
            yield f"'{heading}' is read only from {home.name}."
        parts = set(words(heading))
        if parts & _OF_FREQUENCY and "instalment" in columns.keys() - set(unused):
            if OWN_FREQUENCY not in columns:
                yield "Each Instalment is paid at the product's frequency."
        elif parts & _OF_FREQUENCY:
            yield "Premium is read as the amount for a whole year."
        if "status" in parts:
            yield "Every row is valued, whatever its status. To leave some out, give Only where in Settings."
        is_of_issue = parts & {"date", "duration", "force"} or ("year" in parts and parts & {"entry", "issue"})
        if "Duration in force" in absent and is_of_issue:
            yield "Every policy is run as new business."
        if "Term" in absent and parts & {"maturity", "expiry", "end"}:
            yield f"With no Term column, {_IF_ABSENT['Term']}."
    if any(not np.isnan(columns[name].numbers).all() for name in unused):
        yield from (f"With no {name} column, {result}." for name, result in _IF_ABSENT.items() if name in absent)


def warn_of_unused(policies: Policies, unused: Mapping[str, Cell], log: Log) -> None:
    """One warning that names them all. `unused` gives the heading's cell of each."""
    columns = policies.columns
    names = [name for name in unused if columns[name].texts]
    if log.problems:  # a faulty formula may be what uses a column, so tell only of those that look like ours
        names = [name for name in names if likely_field(columns[name].name, POLICIES)]
    if names:
        listed = ", ".join(f"'{columns[name].name}' ({unused[name].address})" for name in names)
        found = f"Nothing uses the Policies column{'s' if len(names) > 1 else ''} {listed}."
        last = "List columns that are meant to be unused in an 'Ignore columns' row of Settings."
        log.warn(unused[names[0]], found, " ".join(dict.fromkeys((*_hints(policies, names), last))))


def review_blanks(policies: Policies, log: Log) -> None:
    """A blank has a meaning, but a few among many filled cells are more often lost data."""
    products = policies.columns["product"].codes
    for name, (meaning, share) in _BLANKS.items():
        column = policies.columns[name]
        if not column.position or not (blank := column.codes < 0).any():
            continue
        # A cell that says just what a blank would say is no sign that the blank is wrong.
        usual = policies["term"] if name == "premium_term" else POLICIES[name].default
        telling = ~blank if usual is None else ~blank & (column.numbers != usual)
        blanks, others, tellers = (np.bincount(products, which) for which in (blank, ~blank, telling))
        few = (blanks <= np.maximum(share * (blanks + others), others >= 4)) & (tellers > 0)
        if name == "count" and blank.mean() <= 0.5 and telling.any():
            few |= others == 0  # unlike a term or a premium, a count is not a matter of the product
        if (places := np.flatnonzero(blank & few[products])).size:
            cells = ((policies.cell(at, name), f"'{policies.name(at)}'") for at in map(int, places))
            first = policies.name(places[0])
            found = (
                f"{column.name} is blank for policy '{first}', although it is filled in for other policies, so "
                f"{meaning}."
            )
            advice = "Fill it in."
            if usual is None:
                advice += " If the blank is intended, give these policies their own product."
            log.warn_of_many(cells, places.size, found, advice)
