"""Warnings about text in Policies that a formula tests for, and just misses."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from workbench.formulas.expressions import Matches
from workbench.formulas.formula import Formula
from workbench.formulas.names import is_misspelt
from workbench.formulas.policies import Policies, label
from workbench.model.products import Product
from workbench.problems import Cell, Log

MOST_TEXTS = 10_000  # a column with more holds names, not classes
_SEXES = {"m", "f"}
_YES, _NO = {"yes", "y", "true", "1"}, {"no", "n", "false", "0"}


def _plain(text: str) -> str:
    """Without accents or punctuation. A last + or - stays, as in the rating A-."""
    return re.sub(r"[^\w+ -]|-(?=.)", "", unicodedata.normalize("NFKD", text.replace("_", " "))).strip()


def _just_misses(held: str, tested: str, column: str) -> bool:
    if column.startswith(("sex", "gender")) and tested in _SEXES:
        return held not in _SEXES
    held, tested = _plain(held), _plain(tested)
    if tested in _YES | _NO and (len(tested) > 1 or held in _YES | _NO):
        return held not in (_NO if tested in _YES else _YES)
    short, long = sorted((held, tested), key=len)
    is_cut_short = long.isalpha() and len(long) > 3 and len(short) > 0 and long.startswith(short)
    return is_cut_short or (held.endswith("-") == tested.endswith("-") and is_misspelt(held, tested))


def _tests(formula: Formula) -> dict[str, list[str]]:
    """The texts that a formula tests for, by column."""
    tested = defaultdict(list)
    for node in formula.tree.walk():
        if isinstance(node, Matches) and node.text:
            tested[node.column.name].append(node.text)
    return tested


def review_texts(formulas: Iterable[Formula], policies: Policies, products: Mapping[str, Product], log: Log) -> None:
    users: dict[Cell, set[int]] = defaultdict(set)
    for code, product in enumerate(products.values()):
        for formula in product.formulas_with_bases:
            users[formula.cell].add(code)
    for formula in formulas:
        for name, texts in _tests(formula).items():
            column, tested = policies.columns[name], {label(text, name) for text in texts}
            held = {label(text, name) for text in column.texts}
            if not held & tested and not held | tested <= _SEXES:
                found = f'No policy has {column.name} "{texts[0]}".'
                advice = f"The column holds: {', '.join(column.texts[:8])}."
                log.warn(formula.cell, found, advice, ("never matched", name), f'"{texts[0]}"')
            elif name != "policy" and len(held) <= MOST_TEXTS:
                _warn_of_misses(formula, name, texts, policies, users.get(formula.cell, ()), log)


def _warn_of_misses(
    formula: Formula, name: str, texts: list[str], policies: Policies, products: Collection[int], log: Log
) -> None:
    column, tested = policies.columns[name], {label(text, name): text for text in texts}
    missed = {
        code: text
        for code, held in enumerate(label(text, name) for text in column.texts)
        for wanted, text in tested.items()
        if held not in tested and _just_misses(held, wanted, name)
        if name != "product" or wanted not in (label(other, name) for other in column.texts)
    }
    if not missed:
        return
    applies = np.isin(policies.columns["product"].codes, list(products)) if products else True
    if (places := np.flatnonzero(np.isin(column.codes, list(missed)) & applies)).size:
        first = int(places[0])
        found = (
            f"{column.name} is '{column.text(first)}' for policy '{policies.name(first)}', which does not match the "
            f'"{missed[int(column.codes[first])]}" that {formula.field.name} ({formula.cell.within_file}) tests for.'
        )
        cells = ((policies.cell(at, name), f"'{column.text(at)}'") for at in map(int, places))
        advice = "Spell it as the formula does. If it means something else, test for it too."
        log.warn_of_many(cells, places.size, found, advice, "just misses")
