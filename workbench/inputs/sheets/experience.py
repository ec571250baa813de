"""The Experience sheet."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

from workbench.contracts.states.stages import Stages
from workbench.formulas.fields import Field, SheetFormat
from workbench.formulas.names import key, suggest
from workbench.formulas.policies import Policies
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.records import Context, Record, records_by_row
from workbench.inputs.sheets.scope import PolicyNames
from workbench.model.bases import DEATH
from workbench.model.experience import (
    COLUMN_OF,
    EXPENSES,
    FIRST_STATE,
    IN_FORCE,
    OF_PREMIUM,
    PER_POLICY,
    RETURNS,
    Experience,
    Observed,
    ProductYear,
    Start,
    column_of_state,
)
from workbench.model.products import LIFE_1, LIFE_2, Product
from workbench.model.sheets import LAPSED, VOLUNTARY_EXITS
from workbench.model.study_sheets import EXPERIENCE

_OTHER_LIFE = {COLUMN_OF[alone]: alone for alone in (LIFE_2, LIFE_1)}
Place = tuple[int, str, int, Start]  # the policy's row, the product, the year and its start
_IN_FORCE, _DEATHS = ("In force", "Sum assured in force"), ("Deaths", "Sum assured of deaths")
_SURRENDERS = ("Surrenders", "Sum assured of surrenders")


def _with_causes(causes: Iterable[str]) -> SheetFormat:
    """A column for each cause. Surrenders serves for lapses too, unless the model has both."""
    causes = [cause for cause in causes if not EXPERIENCE.find(cause) or cause in VOLUNTARY_EXITS]
    has_both = sum(cause in VOLUNTARY_EXITS for cause in causes) > 1
    own = [c for c in causes if c not in VOLUNTARY_EXITS or (has_both and not c.startswith("surrender"))]
    forms = {cause: (f"{cause}s", f"{cause}es", cause.removesuffix("s")) for cause in own}
    surrenders = EXPERIENCE["Surrenders"]
    columns = (replace(surrenders, name=cause.replace("_", " ").capitalize(), spellings=forms[cause]) for cause in own)
    return replace(EXPERIENCE, fields=(*EXPERIENCE.fields, *columns))


def _with_states(sheet_format: SheetFormat, states: Iterable[str]) -> SheetFormat:
    """A column for each state, to count those who end the year in it. The bare name serves too, if it is free."""
    columns = (
        replace(
            EXPERIENCE["Surrenders"],
            name=column_of_state(state),
            spellings=(f"ends in {state}", *([] if sheet_format.find(state) else [state])),
        )
        for state in states
    )
    return replace(sheet_format, fields=(*sheet_format.fields, *columns))


class ExperienceReader:
    def __init__(
        self, policies: Policies, products: Mapping[str, Product], causes: Iterable[str], role: str, per_year: int
    ) -> None:
        self.role = role  # of the basis that says what was expected
        own = (product for product in products.values() if product.has_own_states)
        self.states = list(
            dict.fromkeys(state.key for product in own for state in product.states if state.key != DEATH)
        )
        self.policies, self.products, with_causes = policies, products, _with_causes(causes)
        self.causes, self.format = with_causes.fields[len(EXPERIENCE.fields) :], _with_states(with_causes, self.states)
        self.figures = self.format.fields[self.format.fields.index(EXPERIENCE["In force"]) :]
        self.names, self.stages = PolicyNames(policies), cache(lambda product: Stages(product, per_year))
        self.rows: dict[Place, Observed] = {}
        self.by_year: dict[tuple[int, int], list[Observed]] = {}  # those of each policy
        self.wholes: list[ProductYear] = []

    def read(self, sheet: Sheet | None, context: Context) -> Experience:
        if sheet is None:
            return Experience()
        records = [(self._year(record), record) for record in records_by_row(sheet, self.format, context)]
        for year, record in sorted(((year, record) for year, record in records if year), key=lambda pair: pair[0]):
            row = self._of_policy(record, year) if record.text("Policy") else self._of_all(record, year)
            if isinstance(row, ProductYear) and record.sound:
                self.wholes.append(row)
                _note(record, self.figures, row.row, " from the valuation date" * row.from_valuation)
            elif isinstance(row, Observed) and record.sound:
                first = self.rows.setdefault((row.policy_row, row.product, year, row.start), row)
                if first is not row:
                    record.refuse(
                        "Year", f"Row {first.cells['Year'].row} is for the same year.", "Add the two rows together."
                    )
                _note(record, self.figures, row)
        return Experience(tuple(self.rows.values()), tuple(self.wholes))

    def _year(self, record: Record) -> int:
        """For a policy, its policy year. It is zero if there is none."""
        year = int(record.number("Year") or 0)
        if not (year and record.text("Policy") and _is_from_valuation(record)):
            return year
        if (at := self.names.position(record)) is None:
            return 0
        duration = float(self.policies["duration_in_force"][at])
        if abs(duration - round(duration)) > 1e-3 or year + duration < 0.5:
            when = "is not yet sold in that year" if year + duration < 0.5 else "is part way through a policy year then"
            record.refuse(
                "Years from",
                f"Policy {record.text('Policy')} {when}.",
                "Clear this cell, and give policy years under Year.",
            )
            return 0
        return year + round(duration)

    def _row(self, record: Record, place: Place, in_force: float, exits: dict[str, float]) -> Observed:
        rates = {name: rate for name in (*RETURNS, *EXPENSES) if (rate := record.number(name)) is not None}
        if (total := record.number("Expenses")) is not None and in_force:
            rates[PER_POLICY] = rates.get(PER_POLICY, 0.0) + total / in_force
        if rates.keys() & {PER_POLICY, OF_PREMIUM}:  # either replaces both of a more general row
            rates = {PER_POLICY: 0.0, OF_PREMIUM: 0.0} | rates
        if (rate := record.number("Death rate")) is not None:
            if DEATH in exits or any(map(record.given, _DEATHS)):
                record.refuse("Death rate", "Deaths are given too.", "Keep one of them.")
            exits[DEATH] = rate
        self._refuse_excess(record, sum(exits.values()) * in_force, in_force)
        cells = {declared.name: record.entry(declared.name).cell for declared in self.format.fields}
        policy_row, product, year, (state, years) = place
        return Observed(policy_row, product, year, state, in_force, rates, exits, cells, years_in_state=years)

    def _refuse_excess(self, record: Record, leaving: float, in_force: float) -> None:
        if leaving > in_force * (1 + 1e-9):
            given = (declared.name for declared in self.figures if declared.name not in _IN_FORCE)
            found = f"{leaving:,.10g} policies leave, but only {in_force:,.10g} are in force."
            record.refuse(next(filter(record.given, given)), found, "Check In force and the numbers of exits.")

    def _of_all(self, record: Record, year: int) -> Observed | ProductYear:
        spelt, names = record.text("Product"), {key(name): name for name in self.products}
        if spelt and key(spelt) not in names:
            record.sound = False
            advice = suggest(spelt, self.products)
            record.context.log.consequence(record.entry("Product").cell, f"There is no product '{spelt}'.", advice)
        rates = (*RETURNS, *EXPENSES, "death_rate")
        totals = [f.name for f in self.figures if f.key not in rates] + ["State", "Years in state"]
        given = [name for name in totals if record.given(name)] + ["Years from"] * _is_from_valuation(record)
        if given and key(spelt) in names:
            return self._of_product(record, year, self.products[names[key(spelt)]])
        if given and not spelt:
            found = f"Policy is blank, but {given[0]} needs a policy."
            record.refuse(
                "Policy", found, "Name the policy that the row applies to. For a product's totals, name the Product."
            )
        has_states = any(product.states for product in self.products.values() if key(spelt) in ("", key(product.name)))
        if record.given("Death rate") and has_states:
            advice = "Name a single-life Product, or give the Product and the State."
            record.refuse(
                "Death rate", "This Death rate would also apply to products with two lives or states.", advice
            )
        return self._row(record, (0, names.get(key(spelt), ""), year, FIRST_STATE), 0.0, {})

    def _of_product(self, record: Record, year: int, product: Product) -> ProductYear:
        start, from_valuation = self._start(record, product), _is_from_valuation(record)
        leaving, in_force = self._leaving(record, product, None, start[0]), self._number(record, *_IN_FORCE, None)
        columns = {IN_FORCE: _IN_FORCE, DEATH: _DEATHS, self._surrender(product): _SURRENDERS}
        by_amount = frozenset(name for name, (_, amount) in columns.items() if record.given(amount))
        if in_force == 0 and (any(leaving.values()) or record.entry("Expenses").value):
            record.refuse(
                "In force", "No policies are in force, so there can be no exits or expenses.", "Correct the row."
            )
        elif in_force is not None:
            alike = (number for name, number in leaving.items() if (name in by_amount) == (IN_FORCE in by_amount))
            self._refuse_excess(record, sum(alike), in_force)
        _warn_of_slips(record, product, 0 if IN_FORCE in by_amount else in_force or 0)
        row = self._row(record, (0, product.name, year, start), 0.0, {})
        row = replace(row, in_force=math.nan if in_force is None else in_force, states=_own_states(product, leaving))
        others = (whole.row for whole in self.wholes if whole.from_valuation == from_valuation)
        _refuse_other_returns(record, row, (one for one in others if (one.product, one.year) == (product.name, year)))
        if not from_valuation:
            _refuse_long_stay(record, row)
        return ProductYear(row, leaving, by_amount, record.number("Expenses"), from_valuation)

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
        state, _ = start = self._start(record, product)
        leaving = self._leaving(record, product, at, state)
        in_force = self._in_force(record, product, at, year, state, is_needed=bool(leaving) or record.given("Expenses"))
        if not in_force and (any(leaving.values()) or record.entry("Expenses").value):
            record.refuse(
                "In force", "No policies are in force, so there can be no exits or expenses.", "Correct the row."
            )
        _warn_of_slips(record, product, in_force)
        exits = {cause: number / in_force for cause, number in leaving.items() if in_force}
        row = self._row(record, (int(policies.rows[at]), "", year, start), in_force, exits)
        row = replace(row, states=_own_states(product, leaving))
        _refuse_long_stay(record, row)
        _refuse_other_returns(record, row, same_year := self.by_year.setdefault((row.policy_row, year), []))
        same_year += [row] * record.sound
        return row

    def _in_force(self, record: Record, product: Product, at: int, year: int, state: str, *, is_needed: bool) -> float:
        given, earlier = (
            self._number(record, *_IN_FORCE, at),
            self.by_year.get((int(self.policies.rows[at]), year - 1), ()),
        )
        follows_on = not state and not product.returns_to_first_state
        before = next((row for row in earlier if follows_on and not row.state), None)
        left = before.in_force * (1 - sum(before.exits.values())) if before else math.nan
        if given is not None:
            if given > left * (1 + 1e-6):
                found = f"More policies are in force than the {left:,.10g} left from year {year - 1}."
                record.warn("In force", found, "The extra policies are assumed to be like this one.", "other policies")
            return given
        lives = (LIFE_1, LIFE_2) if product.lives == "second death" else ()
        basis = getattr(product, self.role)
        moves = (move.partition(">")[2] for move in basis.transitions if product.has_own_states)
        if before and {*basis.decrements, *lives, *moves} <= set(before.exits) and not math.isnan(left):
            return left
        if product.has_own_states and not before and (state or year > 1):
            record.refuse(
                "In force", "In force is blank.", "Give the number of policies that start the year in this state."
            )
        elif is_needed and year > 1:
            found = "In force is blank, and no row for the year before gives all its exits."
            record.refuse("In force", found, "Fill it in.")
        return math.nan if before else float(self.policies["count"][at])

    def _start(self, record: Record, product: Product) -> Start:
        spelt, first, years = (
            record.text("State"),
            next(iter(product.states_projected)),
            record.number("Years in state"),
        )
        if spelt and key(spelt) not in product.states_in_force:
            found = f"No policy of '{product.name}' is in force in '{spelt}'."
            record.refuse("State", found, "Clear this cell, or name a state in which the policy is in force.")
            return FIRST_STATE
        is_timed = self.stages(product).depends_on_past(state := key(spelt) or first)
        if is_timed and any(product.reversion):
            record.refuse(
                "State", "The payments in this state depend on when the policy entered it.", "Remove the row."
            )
        elif is_timed and years is None and state != first:
            found = "The payments or rates in this state depend on when the policy entered it."
            record.refuse("State", found, "Give Years in state, with a row for each length of stay.")
        elif years is not None and not is_timed:
            found = "Nothing depends on the time in this state, so Years in state has no effect."
            record.warn("Years in state", found, "Clear it.", "no stay")
        return "" if state == first else state, years if is_timed else None

    def _number(self, record: Record, column: str, by_amount: str, at: int | None) -> float | None:
        """For a whole product, which has no one policy, an amount is left as it is."""
        number, amount = record.number(column), record.number(by_amount)
        if amount is None:
            return number
        if number is not None:
            record.refuse(by_amount, f"{column} is given too.", "Keep one of them.")
        if not (each := 1.0 if at is None else self.policies["sum_assured"][at]) > 0:
            record.refuse(by_amount, "The policy has no Sum assured to divide this by.", f"Give {column} instead.")
        return amount / each if each > 0 else None

    def _surrender(self, product: Product) -> str:
        """What the Surrenders column counts: a cause, or else a state such as lapsed."""
        known = (*product.profit_basis.decrements, *product.reserving_basis.decrements, *product.benefits)
        causes = (cause for cause in known if cause in VOLUNTARY_EXITS and cause not in (f.key for f in self.causes))
        states = (state.key for state in product.states if state.key in (*LAPSED, *VOLUNTARY_EXITS))
        return next(causes, None) or next(states, "surrender")

    def _leaving(self, record: Record, product: Product, at: int | None, state: str) -> dict[str, float]:
        leaving = {declared.key: record.number(declared.name) for declared in self.causes} | {
            DEATH: self._number(record, *_DEATHS, at),
            self._surrender(product): self._number(record, *_SURRENDERS, at),
        }
        for to in (to for to in self.states if record.given(column_of_state(to))):
            column = column_of_state(to)
            if not _own_states(product, [to]):
                record.refuse(column, f"'{product.name}' has no such state.", "Clear this.")
            elif to == (state or product.states[0].key):
                record.refuse(
                    column,
                    "The row starts the year in this state.",
                    "Clear this cell. Policies that do not leave are assumed to stay in this state.",
                )
            elif leaving.get(to) is not None:
                record.refuse(column, "Another column counts the same policies.", "Keep one of them.")
            else:
                leaving[to] = record.number(column)
        by_life = {alone: record.number(column) for column, alone in _OTHER_LIFE.items()}
        for column in _OTHER_LIFE:
            if record.given(column) and (state or not product.has_two_lives):
                record.refuse(column, "This column is only for policies on two lives, both alive.", "Use Deaths.")
        if product.lives != "first death":
            leaving |= by_life
        elif product.depends_on_who_dies_first and not product.annuity_guarantee:
            if leaving.pop(DEATH) is not None:
                record.refuse("Deaths", "The benefit depends on who dies first.", "Use Life 1 dies and Life 2 dies.")
            leaving |= by_life
        elif given := [number for number in by_life.values() if number is not None]:
            if leaving[DEATH] is not None or len(given) < 2:
                found = "For a first death policy, give either Deaths or the deaths of each life."
                record.refuse("Deaths", found, "Type 0 if there are no deaths.")
            leaving[DEATH] = sum(given)
        return {cause: number for cause, number in leaving.items() if number is not None}


def _is_from_valuation(record: Record) -> bool:
    if not record.given("Years from"):
        return False
    listed = len(record.context.readings)
    choice = record.choice("Years from")
    del record.context.readings[listed:]  # a study's report tells it with the row's year
    return choice == "valuation date"


def _own_states(product: Product, names: Iterable[str]) -> frozenset[str]:
    return frozenset(state.key for state in product.states if product.has_own_states).intersection(names) - {DEATH}


def _note(record: Record, figures: Iterable[Field], row: Observed, counted: str = "") -> None:
    stay = "" if row.years_in_state is None else f" for {row.years_in_state:g}"
    whose = record.text("Policy") or row.product or "all"
    record.note_all(figures, f"{whose}, year {row.year}{counted} {row.state}{stay}")


def _warn_of_slips(record: Record, product: Product, in_force: float) -> None:
    if record.given("Fund growth") and not product.earns_fund_growth(product.profit_basis):
        record.warn(
            "Fund growth", f"'{product.name}' has no fund.", "For the return on its assets, use Interest.", "no fund"
        )
    if record.given("Claim expense") and not (product.has_any_fund or product.states or DEATH in product.benefits):
        record.warn("Claim expense", f"'{product.name}' pays no death claim.", "", "no death claim")
    for column in ("Deaths", "Surrenders"):
        if in_force >= 100 and 0 < (number := record.number(column) or 0) < 0.5:
            advice = "It is a number of policies, not a rate."
            record.warn(column, f"{column} is {number:g}.", advice, "part of a policy")


def _refuse_long_stay(record: Record, row: Observed) -> None:
    if (row.years_in_state or 0) > row.year - 1 + 1e-3:
        found = f"Years in state is {row.years_in_state:g}, at the start of policy year {row.year}."
        record.refuse("Years in state", found, "It cannot be more than the time since issue.")


def _refuse_other_returns(record: Record, row: Observed, same_year: Iterable[Observed]) -> None:
    for other in (other for other in same_year if other.start != row.start):
        for name in RETURNS:
            if row.rates.get(name, 0) != other.rates.get(name, 0):
                found = f"Row {other.cells['Year'].row} gives a different return for this year."
                record.refuse(name, found, "Give the same return in both rows.")
