"""Decrements, Expenses, Charges and Bonuses: rows that apply to some or all bases and products."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from workbench.formulas import fields
from workbench.formulas.names import CALENDAR, STAY, key, nearest, suggest
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.lines import OwnLines
from workbench.inputs.sheets.records import Context, Entry, Record, keyword, records_of
from workbench.inputs.sheets.scope import Scoped, read_scope, refuse_law_as_force
from workbench.inputs.sheets.states import RESERVED_EVENTS, OwnStates
from workbench.inputs.sheets.treaties import Treaties
from workbench.model.bases import ANNUITY, DEATH, VALUATION_DATE, Decrement, Expense, Rates
from workbench.model.products import BOTH, LIFE_1, LIFE_2
from workbench.model.sheets import BONUSES, CHARGES, DECREMENTS, EXPENSES, START_OF_STEP_EXPENSES, VOLUNTARY_EXITS
from workbench.model.state_sheets import IN_STATE


class Schedules:
    """The rows of the four sheets. `bases` and `products` give each name by its key."""

    def __init__(
        self, sheets: Mapping[str, Sheet], bases: Mapping[str, str], products: Mapping[str, str], context: Context
    ) -> None:
        self.names = {"Basis": bases, "Product": products}
        self.own_states = OwnStates(sheets, self.names, context)
        self.decrements: dict[str, list[Scoped[Decrement]]] = {DEATH: []}
        self.expenses: list[Scoped[Expense]] = []
        self.charges: list[Scoped[Rates]] = []
        self.bonuses: list[Scoped[Rates]] = []

        for record in records_of(sheets, DECREMENTS, context):
            self._decrement(record)
        for record in records_of(sheets, EXPENSES, context):
            self._expense(record)
        for record in records_of(sheets, CHARGES, context):
            self._rates(record, self.charges)
        for record in records_of(sheets, BONUSES, context):
            self._rates(record, self.bonuses)
        self.treaties = Treaties(sheets, products, context)
        self.lines, states = OwnLines(self.names, context), (*self._states(""), BOTH, LIFE_1, LIFE_2)
        events = {name: self.cause(name) for name in (*self.decrements, *VOLUNTARY_EXITS[::2], *states)}
        self.lines.read(sheets, events, states)

    def cause(self, name: str) -> str:
        """The cause that a benefit or an expense means. Lapse and surrender are one, unless the model has both."""
        alike = [cause for cause in self.decrements if cause in VOLUNTARY_EXITS]
        return alike[0] if name in VOLUNTARY_EXITS and len(alike) == 1 else name

    def _states(self, product: str) -> list[str]:
        """The keys of the states of the user's own that a row for this product, or for all, can name."""
        by_product = self.own_states.by_product
        return [state for name, states in by_product.items() if product in ("", name) for state in states]

    def _state(self, record: Record, product: str) -> str:
        spelt, known = record.text("State"), (*self._states(product), BOTH, LIFE_1, LIFE_2)
        if spelt and key(spelt) not in known:
            found = f"There is no state '{spelt}'."
            record.refuse("State", found, suggest(spelt, (s.replace("_", " ") for s in known)))
        record.note(IN_STATE, spelt or None)
        return key(spelt)

    def _decrement(self, record: Record) -> None:
        spelt = record.text("Cause")
        cause = DEATH if key(spelt) in ("deaths", "mortality") else key(spelt)
        cause = next((known for known in self.decrements if known.removesuffix("s") == cause.removesuffix("s")), cause)
        basis, product, from_year = read_scope(record, self.names, spelt, "Cause")
        if cause in RESERVED_EVENTS or (cause and not any(map(str.isalnum, cause))):
            record.refuse("Cause", f"'{spelt}' cannot be a cause of exit.", "Give the cause another name.")
        if cause not in (DEATH, *VOLUNTARY_EXITS) and (close := nearest(cause, (DEATH, "surrender"))):
            found = f"'{spelt}' was read as a separate cause."
            record.warn("Cause", found, f"Did you mean '{close}'?", ("cause", cause))
        declared = DECREMENTS["Rate"]
        if keyword(record.entry("Kind").value, ("force",)):
            declared = replace(declared, limits=fields.FORCE)
        declared = replace(declared, may_use=CALENDAR | STAY) if cause == DEATH else declared
        rate = record.formula("Rate", declared)
        if rate and rate.is_dependent and not record.given("Kind"):
            record.entries["kind"] = Entry("dependent", rate.cell)
        kind, timing = record.choice("Kind"), record.choice("Timing")
        if rate and rate.is_dependent and kind != "dependent":
            record.refuse("Kind", "The rate comes from a multiple-decrement table.", "Make the Kind dependent.")
        refuse_law_as_force(record, rate, kind)
        state = self._state(record, product)
        if state and cause == DEATH:
            record.refuse(
                "State", "A death row applies to every state.", "To give one state its own mortality, use Transitions."
            )
        rows = self.decrements.setdefault(cause, []) if cause else []
        if rate and record.sound:
            rows.append(Scoped(basis, product, Decrement(record.cell, from_year, rate, kind, timing, state)))

    def _expense(self, record: Record) -> None:
        item, spelt = record.text("Item"), record.text("When")
        when = self.cause(key(spelt))
        basis, product, from_year = read_scope(record, self.names, f"{item} ({spelt})" if item else spelt)
        known = (*EXPENSES["When"].choices, *VOLUNTARY_EXITS, *self.decrements, *self._states(product))
        if (state := self._state(record, product)) and when == "initial":
            record.refuse("State", "An initial expense is paid at issue, in the first state.", "Clear this.")
        if when and when not in known:
            record.refuse(
                "When", f"When is '{spelt}', which is not a timing or a cause of exit.", suggest(spelt, known)
            )
        to_year = record.number("To year")
        record.note(EXPENSES["To year"], to_year)
        if to_year and to_year < from_year:
            record.refuse("To year", f"To year is {to_year:g}, before From year.", "Correct one of them.")
        if when == "initial" and from_year > 1:
            record.refuse("From year", "An initial expense is paid at issue, in year 1.", "Clear this, or use yearly.")
        if when in START_OF_STEP_EXPENSES and record.given("% of benefit"):
            record.refuse("% of benefit", f"No benefit is paid with a {when} expense.", "Clear this, or change When.")
        amounts = [record.formula(f.name) for f in EXPENSES.fields if f.kind is fields.Kind.FORMULA]
        if not any(amounts):
            record.refuse(
                "Amount", "This expense has no amount and no percentage.", "Fill in one of them, even if it is 0."
            )
        word = keyword(record.entry("Inflates from").value, EXPENSES["Inflates from"].choices)
        inflates_from = (
            None if word == "never" else VALUATION_DATE if word else int(record.number("Inflates from") or 1)
        )
        if record.given("Amount"):
            record.note(EXPENSES["Inflates from"], word or inflates_from)
        on_every_exit = record.choice("Charged on") == "every exit" if record.given("Charged on") else None
        if on_every_exit and when in (*START_OF_STEP_EXPENSES, ANNUITY):
            record.refuse("Charged on", f"Charged on is 'every exit', but When is '{spelt}'.", "Clear one of them.")
        is_attributable = not record.given("Attributable") or record.choice("Attributable") == "yes"
        if record.sound:
            amount, of_premium, of_sum_assured, of_fund, of_benefit = amounts
            expense = Expense(
                record.cell, from_year, item or spelt, when, int(to_year) if to_year else None,
                amount, of_premium, of_sum_assured, of_fund, of_benefit, inflates_from, state, on_every_exit,
                is_attributable,
            )  # fmt: skip
            self.expenses.append(Scoped(basis, product, expense))

    def _rates(self, record: Record, rows: list[Scoped[Rates]]) -> None:
        """A row whose columns, after From year, are all assumptions."""
        basis, product, from_year = read_scope(record, self.names)
        formulas = ((field.name, record.formula(field.name)) for field in record.format.fields[3:])
        rates = {name: formula for name, formula in formulas if formula}
        if record.sound:
            rows.append(Scoped(basis, product, Rates(record.cell, from_year, rates)))

    @property
    def every_row(self) -> Sequence[Scoped[Decrement] | Scoped[Expense] | Scoped[Rates]]:
        return [
            *(row for rows in self.decrements.values() for row in rows),
            *self.expenses,
            *self.charges,
            *self.bonuses,
            *(row for rows in self.own_states.moves.values() for row in rows),
        ]
