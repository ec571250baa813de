"""The States and Transitions sheets."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from workbench.formulas import fields
from workbench.formulas.formula import Formula
from workbench.formulas.names import CALENDAR, STAY, key, suggest
from workbench.inputs.layout.sheet import Sheet
from workbench.inputs.sheets.records import Context, Record, records_of
from workbench.inputs.sheets.scope import Scoped, most_specific, named_product, read_scope, refuse_law_as_force
from workbench.model.bases import ANNUITY, DEATH, MATURITY, Decrement
from workbench.model.products import State, move_name
from workbench.model.sheets import START_OF_STEP_EXPENSES
from workbench.model.state_sheets import STATES, TRANSITIONS

_DEAD = ("dead", "death", "died", "deceased")
RESERVED_EVENTS = (*START_OF_STEP_EXPENSES, "claim", MATURITY, ANNUITY)  # no state or cause may be called so


class OwnStates:
    """`names` gives each basis and each product by its key."""

    def __init__(self, sheets: Mapping[str, Sheet], names: Mapping[str, Mapping[str, str]], context: Context) -> None:
        self.names, self.log = names, context.log
        self.by_product: dict[str, dict[str, State]] = defaultdict(dict)
        self.moves: dict[tuple[str, str], list[Scoped[Decrement]]] = defaultdict(list)
        self.lump_sums: dict[tuple[str, str], list[tuple[str, int, Formula]]] = defaultdict(list)
        for record in records_of(sheets, STATES, context):
            self._state(record)
        for record in records_of(sheets, TRANSITIONS, context):
            self._transition(record)

    def _state(self, record: Record) -> None:
        product, name = record.text("Product"), record.text("State")
        record.set_scope({"State": name, "Product": product})
        named_product(record, "Product", self.names["Product"])
        if key(name) in RESERVED_EVENTS or (name and (not name[0].isalnum() or set(name) & set(">.:"))):
            record.refuse(
                "State", f"'{name}' cannot be a state.", "Give the state another name, made of letters and digits."
            )
        ends = record.choice("Ends policy") == "yes" or key(name) in _DEAD
        if ends:
            for column in ("Annuity", "Deferred period", "Maturity benefit", "Reserve"):
                if record.entry(column).value not in (None, 0):
                    found = f"'{name}' ends the policy, so it can have no {column}."
                    record.refuse(column, found, "For a lump sum on entering it, use Benefit in Transitions.")
        state = State(record.cell, name, ends_policy=True) if ends else self._in_force(record, name)
        states = self.by_product[key(product)]
        if state.key in states:
            record.refuse("State", f"'{name}' repeats row {states[state.key].cell.row}.", "Keep one of them.")
        elif ends and not states and state.key not in _DEAD:
            record.refuse(
                "Ends policy",
                "A policy starts in its product's first state, so that state cannot end the policy.",
                "Put another state first.",
            )
        if name and state.key not in _DEAD:
            states.setdefault(state.key, state)

    @staticmethod
    def _in_force(record: Record, name: str) -> State:
        deferred, paid = record.number("Deferred period"), record.choice("Premiums paid")
        record.note(STATES["Deferred period"], deferred)
        if paid == "in deferred period" and not deferred:
            record.refuse(
                "Deferred period",
                "Premiums paid is 'in deferred period', but there is no Deferred period.",
                "Give one.",
            )
        annuity, maturity, reserve = map(record.formula, ("Annuity", "Maturity benefit", "Reserve"))
        return State(record.cell, name, False, paid, annuity, deferred or 0.0, maturity, reserve)

    def _transition(self, record: Record) -> None:
        spelt = {column: record.text(column) for column in ("From", "To")}
        source, to = (DEATH if key(name) in _DEAD else key(name) for name in spelt.values())
        basis, product, from_year = read_scope(record, self.names, " to ".join(spelt.values()), "Transition")
        owners = [states for name, states in self.by_product.items() if product in ("", name)]
        known = {name: state for states in owners for name, state in states.items()}
        for column, name in (("From", source), ("To", to)):
            if name and name not in (*known, DEATH):
                advice = suggest(spelt[column], [*(state.name for state in known.values()), "dead"])
                advice = advice if known else "List the product's states on a States sheet."
                record.refuse(column, f"States has no state '{spelt[column]}' for this product.", advice)
        if source == DEATH or (source in known and all(s[source].ends_policy for s in owners if source in s)):
            found = f"'{spelt['From']}' ends the policy, so a policy cannot leave that state."
            record.refuse("From", found, "Remove the row.")
        elif source and source == to:
            record.refuse(
                "To",
                "From and To are the same state. The probability of staying is calculated from the other transitions.",
                "Give only the transitions out of the state.",
            )
        elif record.sound and not any(source in states and to in (*states, DEATH) for states in owners):
            record.refuse("To", "No single product has both of these states.", "Check them against States.")
        kind = record.choice("Kind")
        declared = replace(TRANSITIONS["Rate"], limits=fields.FORCE) if kind == "force" else TRANSITIONS["Rate"]
        rate = record.formula("Rate", replace(declared, may_use=CALENDAR | STAY) if to == DEATH else declared)
        refuse_law_as_force(record, rate, kind)
        if rate and rate.is_dependent and kind != "probability":
            record.refuse("Kind", "The rate comes from a multiple-decrement table.", "Make the Kind probability.")
        if benefit := record.formula("Benefit"):
            self.lump_sums[source, to].append((product, from_year, benefit))
        timing = record.choice("Timing") if record.given("Timing") else "during"
        risk = record.choice("Risk") if record.given("Risk") else ""
        if risk and to == DEATH:
            record.refuse("Risk", "A transition to dead already has the mortality shocks.", "Clear the Risk.")
        if timing != "during" and to == DEATH:
            record.refuse("Timing", "Deaths must happen during the step, and not at its end.", "Clear the Timing.")
        if rate and record.sound:
            row = Decrement(record.cell, from_year, rate, kind, timing, risk=risk)
            self.moves[source, to].append(Scoped(basis, product, row))

    def of(self, product: str) -> dict[str, State]:
        return self.by_product.get(key(product), {})

    def _has(self, product: str, source: str, to: str) -> bool:
        states = self.of(product)
        return source in states and not states[source].ends_policy and to in (*states, DEATH)

    def transitions(self, basis: str, product: str, deaths: tuple[Decrement, ...]) -> dict[str, tuple[Decrement, ...]]:
        """The rows that hold, by move. Until a state has its own rate of death, it has the basis's `deaths`."""
        by_move = {
            move_name(*move): most_specific(rows, basis, product, self.log)
            for move, rows in self.moves.items()
            if self._has(product, *move)
        }
        for name in (move_name(state, DEATH) for state in self.of(product) if self._has(product, state, DEATH)):
            own = by_move.get(name, ())
            by_move[name] = (*(row for row in deaths if not own or row.from_year < own[0].from_year), *own)
        return {name: rows for name, rows in by_move.items() if rows}

    def benefits(self, product: str) -> dict[str, Formula]:
        """A lump sum is a term of the contract, so the rows of one move must agree on it."""
        by_move = {}
        for move, given in self.lump_sums.items():
            named, general = ([f for owner, _, f in given if owner == wanted] for wanted in (key(product), ""))
            if self._has(product, *move) and (formulas := named or general):
                by_move[move_name(*move)] = first = formulas[0]
                starts = min(year for _, year, formula in given if formula in formulas)
                if any(row.product in ("", key(product)) and row.row.from_year < starts for row in self.moves[move]):
                    later = f"IF(year >= {starts}, {first.text}, 0)"
                    advice = f"Give it in the transition's first row. To start it later: {later}."
                    self.log.problem(
                        first.cell,
                        "A Benefit applies in every year, but this transition starts in an earlier row.",
                        advice,
                    )
                for other in (other for other in formulas if key(other.text) != key(first.text)):
                    found = f"This transition already has the Benefit '{first.text}', in row {first.cell.row}."
                    self.log.problem(other.cell, found, "Give it once. To vary it by year, use year in its formula.")
        return by_move
