"""Takes the rows of an extract to the policies that are checked and projected."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from workbench.formulas.formula import Formula
from workbench.inputs.extracts import doubts
from workbench.inputs.extracts.draft import Draft, column_of
from workbench.inputs.extracts.headings import STANDARD, Arrangement, arrange
from workbench.inputs.extracts.mapping import Mapped, names_in
from workbench.inputs.extracts.rules import Rules, read_rules
from workbench.inputs.layout.account import Taken
from workbench.inputs.layout.sheet import Sheet, find_field
from workbench.inputs.sheets.policies import PolicyReader, review_duration
from workbench.inputs.sheets.records import Context, Record
from workbench.model.extract import Extract
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.products import Product
from workbench.model.sheets import POLICIES

if TYPE_CHECKING:
    from workbench.inputs.extracts.terms import OwnTerms
    from workbench.inputs.extracts.workings import Workings

_ADD_THE_DATE = "Add that row, with a date such as 2026-12-31."
_DATES = {"date_of_birth": "entry_age", "date_of_birth_2": "entry_age_2", "issue_date": "duration_in_force"}
_OF_PREMIUM = {"product", "premium", "instalment", "premium_frequency"}


class ExtractReader:
    """`products` are the names of the model's products. The `reader` has the columns that formulas can name."""

    def __init__(
        self, sheet: Sheet | None, mapping: Sequence[Mapped], products: Collection[str], settings: Record
    ) -> None:
        self.context: Context = settings.context
        self.log, self.typed = self.context.log, mapping
        self.plan = plan = arrange(sheet, mapping, products, self.log) if sheet else Arrangement()
        self.reader = reader = PolicyReader(sheet, plan.matched, self.log, plan.named)
        self.sheet, self.draft = reader.sheet, Draft(reader)
        self.formulas: list[Formula] = []
        self.sources: dict[str, str] = {}  # the columns that act as later fields, by the field
        if self.sheet and plan.matched and not {"term", "duration_in_force"} & {row.key for row in mapping}:
            review_duration(self.sheet, plan.matched, self.log)
        self.rules = self._rules(settings)
        self.may_be_old = not (plan.is_new or self.rules.are_given)
        reader.for_life += [] if self.may_be_old else [999 / 12]  # release 1.0.0 took 999 months as a term
        for row in plan.mapping if plan.matched else ():
            if row.key not in reader.policies.columns:
                self.draft.put(row.key, column_of(row.name, 0, np.full(len(reader.policies), np.nan)))
            if row.key not in STANDARD:
                self.draft.put(row.key, replace(self.draft[row.key], name=row.name))
                reader.own_headings[row.key] = row.cell
            self.draft.origins[row.name] = row.source + (f" ({row.unit.text})" if row.unit else "")

    def _rules(self, settings: Record) -> Rules:
        order = ""
        if isinstance(settings.entry("Valuation date").value, str):
            from workbench.inputs.extracts.dates import order_of_all

            names = [name for field, name in self._later_fields(()).items() if field in _DATES]
            order = order_of_all(settings.entry("Valuation date").value, map(self.reader.values, names))
        return read_rules(settings, order)

    def _later_fields(self, own: Collection[str]) -> dict[str, str]:
        """The column that holds each. Those in `own` are the user's own, unless Columns names them as a field."""
        mapped, columns = {row.key for row in self.plan.mapping}, self.reader.policies.columns
        places = {columns[name].position for name in own if name in columns}
        sources: dict[str, str] = {}
        for name in self.reader.own_headings:
            declared = find_field(LATER_FIELDS, name)[0]
            if not declared or (declared.key in mapped and name != declared.key):
                continue
            if name in mapped:
                # A rating that a formula adds already must not be added again.
                acts = not name.startswith("age_rating") or not (name in own or columns[name].position in places)
            else:
                acts = name not in own and columns[name].position - 1 not in self.plan.named
            if acts and (declared.key not in sources or name == declared.key):
                sources[declared.key] = name
        return sources

    def prepare(
        self, products: dict[str, Product], named: Collection[str], ignored: Collection[str], steps_per_year: int
    ) -> dict[str, Product]:
        """Calculate every column, and leave out the rows that are not wanted. Gives the products to run.

        `named` are the columns that the model's formulas and tables name, and `ignored` those of Ignore columns.
        """
        draft, reader, plan, rules = self.draft, self.reader, self.plan, self.rules
        self.sources = self._later_fields({*named, *ignored})
        if self.may_be_old:
            doubts.of_999_months(draft)
        if self.sheet is None or (self.may_be_old and not self.sources):
            draft.tell(reader.sound)
            return products
        from workbench.inputs.extracts.terms import OwnTerms
        from workbench.inputs.extracts.workings import Workings

        workings = Workings(draft, self.sheet, plan.headings, self.context)
        terms = OwnTerms(draft, self.sources, may_be_old=self.may_be_old)
        self._work_out(workings, terms, products, steps_per_year)
        products = terms.rate(products)
        counts = workings.chosen(rules.record)
        doubts.of_mapping(self.typed, self.log)
        doubts.of_early_ends(draft)
        if not self.may_be_old or "instalment" in self.sources:
            doubts.of_idle_terms(draft, self.sources, ignored)
        if not plan.names_products and len(products) == 1:
            doubts.of_one_product(draft, counts, {*named, *ignored})
        workings.tell(counts)
        draft.tell(counts)
        self.formulas, plan.named = workings.formulas, plan.named | set(workings.places.values())
        if not counts.any() and counts.size:
            rules.record.refuse("Only where", "No row of Policies meets this condition.", "Check it against the file.")
        reader.leave_out(~counts, f"does not meet Only where: {rules.record.entry('Only where').value}")
        return products

    def _work_out(
        self, workings: "Workings", terms: "OwnTerms", products: Mapping[str, Product], steps_per_year: int
    ) -> None:
        """The formulas of Columns, from the top. Ages, durations and premiums are filled in once one needs them."""
        rows = [row for row in self.plan.mapping if row.heading(self.plan.headings) is None]
        rows.sort(key=lambda row: row in self.typed)  # a product that goes without saying is needed first
        workings.waiting = {row.key for row in rows}
        fills: list[tuple[set[str], set[str], Callable[[], None]]] = [
            ({*_DATES.values()}, {*_DATES, "duration_in_force"}, lambda: self._use_dates(steps_per_year)),
            ({"premium"}, _OF_PREMIUM, lambda: terms.fill_premiums(products, steps_per_year)),
        ]
        for row in rows:
            fields = (POLICIES.find(name) for name in names_in(row.source) if name not in self.plan.headings)
            wanted = {declared.key for declared in fields if declared}
            for gives, needs, fill in tuple(fills):
                if gives & wanted and not needs & workings.waiting:
                    fills.remove((gives, needs, fill))
                    fill()
            workings.work_out(row)
        for _, _, fill in fills:
            fill()

    def _use_dates(self, steps_per_year: int) -> None:
        draft, record, headings = self.draft, self.rules.record, self.reader.own_headings
        dated = {field: self.sources[field] for field in _DATES if field in self.sources}
        if self.rules.valuation and dated:
            from workbench.inputs.extracts.ages import Dates

            Dates(draft, self.sources, self.rules, self.rules.valuation).fill(steps_per_year)
        elif "date_of_birth" in dated and not draft["entry_age"].position:
            self.reader.sound[:] = False
            draft.used |= set(dated.values())
            if not record.given("Valuation date"):
                found = "Policies has dates of birth, but Settings has no Valuation date."
                self.log.problem(headings[dated["date_of_birth"]], found, _ADD_THE_DATE)
        elif "issue_date" in dated and not draft["duration_in_force"].position and not record.given("Valuation date"):
            found = f"'{draft[dated['issue_date']].name}' was not used, as Settings has no Valuation date."
            advice = f"Every policy is run as new business. {_ADD_THE_DATE}"
            self.log.warn(headings[dated["issue_date"]], found, advice)
        if self.rules.valuation and "issue_date" not in dated and not draft["duration_in_force"].position:
            for name in (name for name in headings if LATER_FIELDS.find(name) is LATER_FIELDS["Issue date"]):
                found = f"'{draft[name].name}' is treated as your own column, so every policy is run as new business."
                self.log.warn(headings[name], found, "To use it as the Issue date too, give it a row in Columns.")
        for setting, fields in (("Age basis", list(_DATES)[:2]), ("Date order", list(_DATES))):
            is_used = any(dated.get(field) in draft.used for field in fields)
            is_used |= setting == "Date order" and isinstance(record.entry("Valuation date").value, str)
            if record.given(setting) and not is_used:
                record.warn(setting, f"{setting} has no effect, as no such dates are read from Policies.", "", setting)

    @property
    def used(self) -> set[str]:
        """The user's own columns that were used in reading."""
        reader, mapped = self.reader, {row.key for row in self.plan.mapping}
        named = {name for name in reader.own_headings if reader.policies.columns[name].position - 1 in self.plan.named}
        return self.draft.used | (named - mapped) | reader.used_by(self.formulas)

    def unlisted(self, shown: Collection[str]) -> set[str]:
        """The columns that the report need not list, as it has what they became. `shown` are wanted anyway."""
        listed = {name for field, name in self.sources.items() if not field.startswith("age_rating")}
        return self.used - listed - set(shown) - STANDARD

    def taken(self, own: Collection[str]) -> list[Taken]:
        """The cells that were read. `own` are the user's own columns that something uses."""
        if self.sheet is None or self.plan.matched is None:
            return []
        matched = self.plan.matched
        columns = {*matched.known.values(), *self.plan.named, *(c for name, c in matched.others.items() if name in own)}
        return [Taken(self.sheet, self.sheet.body, columns)]

    def extract(self, sheet: Sheet | None, unused: Collection[str], named: Collection[str]) -> Extract:
        """`unused` are the columns that should be warned of, and `named` those that the model's formulas name."""
        reader, lines = self.reader, tuple[str, ...]()
        if sheet and (unused or self.plan.matched is None):
            from workbench.inputs.extracts.suggestions import columns_sheet

            texts = sheet.headings.values()
            fields = {text: find_field(POLICIES, text)[0] or find_field(LATER_FIELDS, text)[0] for text in texts}
            given = {*(f.key for f in fields.values() if f), *(row.key for row in self.plan.mapping)}
            left = {reader.policies.columns[name].position - 1 for name in unused} if self.plan.matched else None
            unknown = [
                text
                for column, text in sheet.headings.items()
                if not fields[text] and column not in self.plan.named and (left is None or column in left)
            ]
            lines = columns_sheet(unknown, given, self.typed)
        kept = reader.policies.take(reader.sound)
        return Extract(kept, reader.left_out, self.draft.origins, frozenset(self.used - set(named)), lines)
