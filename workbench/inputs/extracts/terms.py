"""Terms that a policy has for itself: its premium frequency, its instalment and its age rating."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.formulas.expressions import ZERO
from workbench.formulas.formula import Formula
from workbench.formulas.names import key
from workbench.inputs.cells import as_number
from workbench.inputs.extracts.draft import Draft, Finding, column_of
from workbench.inputs.sheets.records import keyword
from workbench.model.bases import Basis
from workbench.model.extract import OWN_RATING, with_own_rating
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.products import OWN_FREQUENCY, Product
from workbench.model.sheets import BASES, PAYMENTS_PER_YEAR
from workbench.problems import Cell

MOST_USUAL_RATING = 20
_TIMES = {"single": 0, **PAYMENTS_PER_YEAR}
_OTHER_WORDS = {"a": 1, "y": 1, "h": 2, "semiannual": 2, "q": 4, "m": 12}  # S could be single or semi-annual


def _times_a_year(text: str) -> float:
    """-1 for anything that is not a frequency."""
    if (number := as_number(text)) is not None:
        return number if number in PAYMENTS_PER_YEAR.values() else -1
    return _TIMES.get(keyword(text, tuple(_TIMES)) or "", _OTHER_WORDS.get(key(text), -1))


class OwnTerms:
    """`sources` gives the Policies column that holds each field.

    Release 1.0.0 ran a model with anything in these columns. So if `may_be_old`, a faulty one is left unused, with
    a warning.
    """

    def __init__(self, draft: Draft, sources: Mapping[str, str], *, may_be_old: bool) -> None:
        self.draft, self.sources, self.may_be_old = draft, sources, may_be_old

    def _accept(self, name: str, *faults: Finding) -> bool:
        draft, found = self.draft, [fault for fault in faults if fault.rows.any()]
        if found and self.may_be_old:
            said = f"{found[0].found} So the column was not used for any policy."
            draft.doubts.append(found[0]._replace(found=said))
            return False
        draft.faults += found
        draft.used.add(name)
        return True

    def _numbers(self, field: str) -> Array | None:
        if field not in self.sources:
            return None
        name, limits = self.sources[field], LATER_FIELDS[field].limits
        column = self.draft[name]
        faulty, found = (column.codes >= 0) & ~limits.admit(column.numbers), f"{column.name} is '{{}}'."
        fault = Finding(faulty, name, found, f"It must be a number that is {limits.wording}.")
        return column.numbers if self._accept(name, fault) else None

    def _frequencies(self, name: str, steps_per_year: int) -> Array | None:
        column = self.draft[name]
        times: Array = np.array([*map(_times_a_year, column.texts), np.nan])[column.codes]
        found, advice = f"{column.name} is '{{}}'", f"Use one of: {', '.join(_TIMES)}, 1, 2, 4, 12."
        unknown = Finding(times < 0, name, f"{found}, which is not a known frequency.", advice)
        advice = "Set Step to monthly in Settings."
        too_often = Finding(times > steps_per_year, name, f"{found}, but the step is annual.", advice)
        if not self._accept(name, unknown, too_often):
            return None
        self.draft.put(OWN_FREQUENCY, column_of("Premiums a year", 0, times))
        return times

    def fill_premiums(self, products: Mapping[str, Product], steps_per_year: int) -> None:
        draft, own = self.draft, None
        name = self.sources.get("premium_frequency")
        if name and (own := self._frequencies(name, steps_per_year)) is None:
            return
        if (instalments := self._numbers("instalment")) is None:
            return
        usual = {key(product.name): product.premiums_per_year for product in products.values()}
        times = np.array([*(usual.get(key(text), 1) for text in draft["product"].texts), 1])[draft["product"].codes]
        premiums = instalments * (times if own is None else np.where(np.isnan(own), times, np.maximum(own, 1)))
        name = self.sources["instalment"]
        found = (
            f"{draft[name].name} is {{}}, but one year's instalments do not add up to the Premium. The Premium was "
            "used."
        )
        differs = np.abs(premiums - draft["premium"].numbers) > 0.06  # each of 12 instalments may be rounded
        draft.doubts.append(Finding(differs, name, found, "Check the Premium frequency, or give only one of them."))
        if ((draft["premium"].codes < 0) & ~np.isnan(premiums)).any():
            draft.fill("premium", premiums, name, f"{draft[name].name}, times the payments in a year")

    def _doubt_loadings(self, name: str, years: Array) -> None:
        """An extract often gives a rating as extra mortality, such as 50 or 50%."""
        column = self.draft[name]
        has_sign = np.array([*("%" in text for text in column.texts), False])[column.codes]
        odd = ((has_sign | (np.abs(years) < 1)) & (years != 0)) | (years > MOST_USUAL_RATING)
        advice = "For extra mortality, rename the column and use it in the Mortality formula."
        self.draft.doubts.append(
            Finding(odd, name, f"{column.name} is {{}}, which was read as years added to the age.", advice)
        )

    def rate(self, products: Mapping[str, Product]) -> dict[str, Product]:
        """The products, with each policy's own age rating added to that of every basis."""
        draft, has_two = self.draft, any(product.has_two_lives for product in products.values())
        fields = ("age_rating", "age_rating_2")[: 1 + has_two]
        ratings = {field: years for field in fields if (years := self._numbers(field)) is not None}
        if not ratings:
            return dict(products)
        first = self.sources[next(iter(ratings))]
        for field, years in ratings.items():
            self._doubt_loadings(self.sources[field], years)
        for field, name in zip(fields, (OWN_RATING, f"{OWN_RATING}_2"), strict=False):
            years = np.nan_to_num(ratings.get(field, np.zeros(len(draft.reader.policies))))
            position = draft[self.sources[field] if field in ratings else first].position
            draft.put(name, column_of(f"Own {LATER_FIELDS[field].name.lower()}", position, years))
        return {name: _rated(product, draft.reader.own_headings[first]) for name, product in products.items()}


def _rated(product: Product, heading: Cell) -> Product:
    def rating(old: Formula | None) -> Formula:
        if old is None:
            return Formula("the policy's own", with_own_rating(ZERO), BASES["Age rating"], heading)
        return replace(old, text=f"{old.text} + the policy's own", tree=with_own_rating(old.tree))

    def rated(basis: Basis) -> Basis:
        second = rating(basis.age_rating_2) if product.has_two_lives else None
        return replace(basis, age_rating=rating(basis.age_rating), age_rating_2=second)

    roles = (product.pricing_basis, product.reserving_basis, product.profit_basis)
    pricing, reserving, profit = map({basis: rated(basis) for basis in roles}.__getitem__, roles)
    return replace(product, pricing_basis=pricing, reserving_basis=reserving, profit_basis=profit)
