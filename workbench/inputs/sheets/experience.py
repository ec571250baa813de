"""The Experience sheet."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from workbench.contracts.states.stages import Stages
from workbench.formulas.fields import SheetFormat
from workbench.formulas.names import key, suggest
from workbench.formulas.policies import Policies
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.records import Context, Record, records_by_row
from workbench.inputs.sheets.scope import PolicyNames
from workbench.model.bases import DEATH
from workbench.model.experience import COLUMN_OF, EXPENSES, OF_PREMIUM, PER_POLICY, RETURNS, Experience, Observed
from workbench.model.products import BOTH, LIFE_1, LIFE_2, Product
from workbench.model.sheets import VOLUNTARY_EXITS
from workbench.model.study_sheets import EXPERIENCE

_OTHER_LIFE = {COLUMN_OF[alone]: alone for alone in (LIFE_2, LIFE_1)}
Place = tuple[int, str, int, str]  # the policy's row, the product, the year and the state


def _with_causes(causes: Iterable[str]) -> SheetFormat:
    """A column for each cause. Surrenders serves for lapses too, unless the model has both."""
    causes = [cause for cause in causes if not EXPERIENCE.find(cause) or cause in VOLUNTARY_EXITS]
    has_both = sum(cause in VOLUNTARY_EXITS for cause in causes) > 1
    own = [c for c in causes if c not in VOLUNTARY_EXITS or (has_both and not c.startswith("surrender"))]
    forms = {cause: (f"{cause}s", f"{cause}es", cause.removesuffix("s")) for cause in own}
    surrenders = EXPERIENCE["Surrenders"]
    columns = (replace(surrenders, name=cause.replace("_", " ").capitalize(), spellings=forms[cause]) for cause in own)
    return replace(EXPERIENCE, fields=(*EXPERIENCE.fields, *columns))


class ExperienceReader:
    def __init__(self, policies: Policies, products: Mapping[str, Product], causes: Iterable[str], role: str) -> None:
        self.role = role  # of the basis that says what was expected
        self.policies, self.products, self.format = policies, products, _with_causes(causes)
        self.names = PolicyNames(policies)
        self.rows: dict[Place, Observed] = {}

    def read(self, sheet: Sheet | None, context: Context) -> Experience:
        if sheet is None:
            return Experience()
        records = [(record.number("Year"), record) for record in records_by_row(sheet, self.format, context)]
        for year, record in sorted(((int(year), record) for year, record in records if year), key=lambda pair: pair[0]):
            row = self._of_policy(record, year) if record.text("Policy") else self._of_all(record, year)
            if row and record.sound:
                first = self.rows.setdefault((row.policy_row, row.product, year, row.state), row)
                if first is not row:
                    record.refuse("Year", f"Row {first.cells['Year'].row} is for the same year.", "Add them together.")
                whose = record.text("Policy") or row.product or "all"
                record.note_all(self.format.fields[4:], f"{whose}, year {year} {row.state}")
        return Experience(tuple(self.rows.values()))

    def _row(self, record: Record, place: Place, in_force: float, exits: dict[str, float]) -> Observed:
        rates = {name: rate for name in (*RETURNS, *EXPENSES) if (rate := record.number(name)) is not None}
        if (total := record.number("Expenses")) is not None and in_force:
            rates[PER_POLICY] = rates.get(PER_POLICY, 0.0) + total / in_force
        if rates.keys() & {PER_POLICY, OF_PREMIUM}:  # either replaces both of a more general row
            rates = {PER_POLICY: 0.0, OF_PREMIUM: 0.0} | rates
        if (rate := record.number("Death rate")) is not None:
            if DEATH in exits:
                record.refuse("Death rate", "Deaths are given too.", "Keep one of them.")
            exits[DEATH] = rate
        if sum(exits.values()) > 1 + 1e-9:
            found = f"{sum(exits.values()) * in_force:,.10g} leave, of {in_force:,.10g} in force."
            column = next(declared.name for declared in self.format.fields[5:] if record.given(declared.name))
            record.refuse(column, found, "More cannot leave than there are.")
        cells = {declared.name: record.entry(declared.name).cell for declared in self.format.fields}
        return Observed(*place, in_force, rates, exits, cells)

    def _of_all(self, record: Record, year: int) -> Observed:
        spelt, names = record.text("Product"), {key(name): name for name in self.products}
        if spelt and key(spelt) not in names:
            record.sound = False
            advice = suggest(spelt, self.products)
            record.context.log.consequence(record.entry("Product").cell, f"There is no product '{spelt}'.", advice)
        rates = (*RETURNS, *EXPENSES, "death_rate")
        if count := next((f for f in self.format.fields[3:] if f.key not in rates and record.given(f.name)), None):
            found = f"Policy is blank, and {count.name} needs one."
            record.refuse("Policy", found, "Name the row of Policies that it is for.")
        has_states = any(product.states for product in self.products.values() if key(spelt) in ("", key(product.name)))
        if record.given("Death rate") and has_states:
            record.refuse("Death rate", "This would apply to two lives or states too.", "Name a single-life Product.")
        return self._row(record, (0, names.get(key(spelt), ""), year, ""), 0.0, {})

    def _of_policy(self, record: Record, year: int) -> Observed | None:
        name, policies = record.text("Policy"), self.policies
        if (at := self.names.position(record)) is None:
            return None
        product = self.products[policies.columns["product"].text(at)]
        if record.given("Product") and key(record.text("Product")) != key(product.name):
            record.refuse("Product", f"Policy {name} has the product '{product.name}'.", "Clear this.")
        if year - 1 > policies["term"][at] - 1e-3:
            found = f"Year {year} is past the term of {policies['term'][at]:g}."
            record.refuse("Year", found, "Count policy years from 1.")
        if record.given("Fund growth") and not product.earns_fund_growth(product.profit_basis):
            record.warn("Fund growth", f"'{product.name}' has no fund.", "For its return, use Interest.", "no fund")
        if record.given("Claim expense") and not (product.has_any_fund or product.states or DEATH in product.benefits):
            record.warn("Claim expense", f"'{product.name}' pays no death claim.", "", "no death claim")
        place = (int(policies.rows[at]), "", year, self._state(record, product))
        leaving = self._leaving(record, product, at, place[3])
        in_force = self._in_force(record, product, at, place, is_needed=bool(leaving) or record.given("Expenses"))
        if not in_force and (any(leaving.values()) or record.entry("Expenses").value):
            record.refuse("In force", "None is in force, so none can leave or cost anything.", "Correct the row.")
        for column in ("Deaths", "Surrenders"):
            if in_force >= 100 and 0 < (number := record.number(column) or 0) < 0.5:
                advice = "It is a number of policies, not a rate."
                record.warn(column, f"{column} is {number:g}.", advice, "part of a policy")
        exits = {cause: number / in_force for cause, number in leaving.items() if in_force}
        row = self._row(record, place, in_force, exits)
        for other in filter(None, (self.rows.get((*place[:3], state)) for state in ("", LIFE_1, LIFE_2))):
            for name in RETURNS:
                if row.rates.get(name, 0) != other.rates.get(name, 0) and other.state != row.state:
                    found = f"Row {other.cells['Year'].row} has another return for this year."
                    record.refuse(name, found, "Give the same in both.")
        return row

    def _in_force(self, record: Record, product: Product, at: int, place: Place, *, is_needed: bool) -> float:
        given, (*_, year, state) = self._number(record, "In force", "Sum assured in force", at), place
        before = None if state else self.rows.get((*place[:2], year - 1, state))
        left = before.in_force * (1 - sum(before.exits.values())) if before else math.nan
        if given is not None:
            if given > left * (1 + 1e-6):
                found = f"More are in force than the {left:,.10g} left from year {year - 1}."
                record.warn("In force", found, "They are taken as other policies like these.", "other policies")
            return given
        lives = (LIFE_1, LIFE_2) if product.lives == "second death" else ()
        causes = {*getattr(product, self.role).decrements, *lives}
        if before and causes <= set(before.exits) and not math.isnan(left):
            return left
        if is_needed and year > 1:
            found = "In force is blank, and no row for the year before gives all its exits."
            record.refuse("In force", found, "Fill it in.")
        return math.nan if before else float(self.policies["count"][at])

    @staticmethod
    def _state(record: Record, product: Product) -> str:
        spelt = record.text("State")
        if product.states and not product.has_two_lives:
            found = f"'{product.name}' has states."
            record.refuse("Policy", found, "Experience is for one life or two, with no States.")
        elif spelt and key(spelt) not in product.states_in_force:
            found = f"No policy of '{product.name}' is in force in '{spelt}'."
            record.refuse("State", found, "Clear this, or name its state.")
        elif spelt and Stages(product, 1).depends_on_past(key(spelt)):
            record.refuse("State", "The payments in this state depend on when it began.", "Take the row out.")
        return "" if key(spelt) == BOTH else key(spelt)

    def _number(self, record: Record, column: str, by_amount: str, at: int) -> float | None:
        number, amount = record.number(column), record.number(by_amount)
        if amount is None:
            return number
        if number is not None:
            record.refuse(by_amount, f"{column} is given too.", "Keep one of them.")
        if not (each := self.policies["sum_assured"][at]) > 0:
            record.refuse(by_amount, "The policy has no Sum assured to divide this by.", f"Give {column} instead.")
        return amount / each if each > 0 else None

    def _leaving(self, record: Record, product: Product, at: int, state: str) -> dict[str, float]:
        own = {declared.key: record.number(declared.name) for declared in self.format.fields[len(EXPERIENCE.fields) :]}
        known = (*product.profit_basis.decrements, *product.reserving_basis.decrements, *product.benefits)
        surrender = next((cause for cause in known if cause in VOLUNTARY_EXITS and cause not in own), "surrender")
        leaving = own | {
            DEATH: self._number(record, "Deaths", "Sum assured of deaths", at),
            surrender: self._number(record, "Surrenders", "Sum assured of surrenders", at),
        }
        by_life = {alone: record.number(column) for column, alone in _OTHER_LIFE.items()}
        for column in _OTHER_LIFE:
            if record.given(column) and (state or not product.has_two_lives):
                record.refuse(column, "This is for policies with two lives alive.", "Use Deaths.")
        if product.lives != "first death":
            leaving |= by_life
        elif product.depends_on_who_dies_first and not product.annuity_guarantee:
            if leaving.pop(DEATH) is not None:
                record.refuse("Deaths", "What is paid depends on who dies first.", "Use Life 1 dies and Life 2 dies.")
            leaving |= by_life
        elif given := [number for number in by_life.values() if number is not None]:
            if leaving[DEATH] is not None or len(given) < 2:
                found = "On first death, give Deaths alone, or the deaths of each life."
                record.refuse("Deaths", found, "Type 0 for none.")
            leaving[DEATH] = sum(given)
        return {cause: number for cause, number in leaving.items() if number is not None}
