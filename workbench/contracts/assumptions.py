"""The lines of one product on one basis, and how the user's assumptions become lines."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from workbench.contracts.calendar import PROJECTED, starts_period
from workbench.contracts.states.stages import Stage, Stages
from workbench.formulas.expressions import ALWAYS, BLANK, NEVER, ONE, ZERO, Node, Number, apply, when
from workbench.formulas.fields import ANY, Field
from workbench.formulas.formula import Formula
from workbench.formulas.lines import Assumption, Lines, Message
from workbench.formulas.lookups.clock import UntilIssue
from workbench.formulas.names import CALENDAR, YEARS_IN_STATE, line_of
from workbench.formulas.states import by_state, in_state, taken_from
from workbench.formulas.steps import Ref, at_step, by_year, previous
from workbench.model.bases import Basis, Decrement, Rates
from workbench.model.model import Settings
from workbench.model.products import Product
from workbench.model.sheets import BONUSES, CHARGES
from workbench.problems import Cell, refusal

OWN_FUNDS = "(own funds)"  # among the names: their total
WHOLE_STEP = (0.0, 1.0)
# One formula for all years, or one from each policy year on.
Source: TypeAlias = Formula | Sequence[tuple[int, Formula]] | None
# From a yearly rate, the name of its cause or its move, its rows, and whether it is of death.
Shock: TypeAlias = Callable[[Node, str, Sequence[Decrement], bool], Node]


@dataclass(frozen=True, kw_only=True)
class ContractLines(Lines):
    product: Product
    basis: Basis
    settings: Settings
    stages: Stages
    names: Mapping[str, Node]  # what each name in a user's formula stands for at this point of the step
    only: Node = ALWAYS  # the steps in which an assumption exists
    needed: Node = PROJECTED  # and those in which it must have a sound value
    reached: Node = ALWAYS  # whether a policy can be in each stage by this step
    takes_over: Node = NEVER  # the step that starts from the profit basis's balances, and not from this basis's own
    shock: Shock | None = None  # if the rates of moving are those of the profit basis, changed by this
    part: tuple[float, float] = WHOLE_STEP  # the shares of the step between which its moves are counted

    @property
    def per_year(self) -> int:
        return self.settings.steps_per_year

    @property
    def period(self) -> str:
        return "month" if self.per_year > 1 else "year"

    @property
    def starts_year(self) -> Node:
        return starts_period(self.per_year)

    @property
    def ends_year(self) -> Node:
        return starts_period(self.per_year, offset=1)

    @property
    def states(self) -> int:
        return len(self.stages.every)

    @property
    def funds(self) -> Node:
        """The built-in fund and the user's own, at this point of the step."""
        return self.names["fund"] + self.names.get(OWN_FUNDS, BLANK)

    def seeing(self, **names: Node) -> Self:
        return replace(self, names={**self.names, **names})

    def for_state(self, state: str) -> Self:
        """For a formula that belongs to one state. A policy that enters it during the step has spent no time there."""
        if not state or not self.product.states:
            return self
        names = {YEARS_IN_STATE: self.only_in(state, self.names[YEARS_IN_STATE], ZERO)} if self.is_timed else {}
        is_paid_up = state in self.stages.states and self.stages.states[state].stops_premiums
        return self.seeing(**names, **dict.fromkeys(("premium", "premium_due") if is_paid_up else (), ZERO))

    @property
    def is_timed(self) -> bool:
        return YEARS_IN_STATE in self.names

    def only_in(self, state: str, figure: Node, otherwise: Node = BLANK) -> Node:
        return by_state(figure if stage.alive and stage.state == state else otherwise for stage in self.stages.every)

    def in_stage(self, number: int) -> str:
        """For a message about a figure that differs by stage."""
        return f", for a policy that is then '{self.stages.labels[number]}'" if number else ""

    def arrived(self, closing: Node) -> Node:
        """A figure at the end of the step, for a policy that will start the next step in each stage."""
        return taken_from(closing, self.stages.before)

    def at_end_in(self, state: str, closing: Node) -> Node:
        """A closing figure, such as the reserve, for a policy that ends the step in this state."""
        if not self.stages.depends_on_past(state) or any(self.product.reversion):
            return in_state(closing, self.stages.numbers[Stage(state)])
        return taken_from(closing, self.stages.ending_in(state))

    def brought_forward(self, closing: Node) -> Node:
        """From the step before. A policy brings its own history with it into a state that remembers."""
        before = previous(closing)
        if self.takes_over != NEVER and isinstance(closing, Ref):
            real = Ref(closing.key._replace(basis=""))
            before = when(self.takes_over, previous(real), before) if real.key in self.declared else before
        return self.arrived(before)

    def guard(
        self, line: Node, kind: str, fails: Node, cell: Cell, message: Message, about: str = "", figure: Node = ZERO
    ) -> None:
        super().guard(line, kind, fails & self.reached, cell, message, about, figure)

    def where(self, only: Node = ALWAYS, *, needed: Node = PROJECTED) -> Self:
        return replace(self, only=only, needed=needed)

    def for_each_state(self, title: str) -> Self:
        """A table with a column for each state."""
        return self.table(title, states=self.stages.labels)

    def table_for_each_state(self, title: str, of_one_life: str = "") -> Self:
        titles = (f"{title}: {label}" if label else of_one_life or title for label in self.stages.labels)
        return self.table(*titles, states=[""])

    def at_time_zero(self, opening: Node) -> Node:
        """A line's value at issue, where only a row at time 0 has one."""
        return opening if self.settings.has_time_zero else BLANK

    def charge(self, name: str) -> Source:
        """A column of the Charges sheet."""
        return self._schedule(self.basis.charges, CHARGES[name])

    def bonus(self, name: str) -> Source:
        return self._schedule(self.basis.bonuses, BONUSES[name])

    def _schedule(self, rows: Iterable[Rates], field: Field) -> Source:
        given = {row.from_year: row.get(field.name) for row in rows}
        if not any(given.values()):
            return None
        blank = Formula("", Number(float(field.default or 0)), field, self.basis.cell)
        return [(year, formula or blank) for year, formula in ({1: None} | given).items()]

    def formula(self, formula: Formula, needed: Node = PROJECTED, *, of_second_life: bool = False) -> Assumption:
        """A user's formula, with its names as they stand here."""
        known = {**self.names, **({"funds": self.funds} if "fund" in self.names else {})}
        if unknown := formula.variables - {*known, "calendar_year"}:
            found = f"'{formula.text}' uses {line_of(min(unknown))[1]}, which is not known at that point of the step."
            raise refusal(formula.cell, found, "Calculate the amount in a row whose When is start or end.")
        used = formula.variables | (formula.columns & {"entry_age", "entry_age_2"})  # an age rating changes those
        names = {name: line for name, line in known.items() if name in used}
        return Assumption(formula, names, needed & self.reached, of_second_life=of_second_life)

    def value(self, name: str, label: str, source: Source, *, is_amount: bool = False) -> Node:
        """The expression for the line `name`.

        It is live if it `is_amount` that is paid, or if it follows other figures. Each table in it is then a line.
        """
        schedule = [(1, source)] if isinstance(source, Formula) else source or []
        assumed = {formula: self.formula(formula, self.needed & self.only) for _, formula in schedule}
        live = [formula for formula in assumed if _is_live(formula, is_amount)]
        for table in dict.fromkeys(table for formula in live for table in formula.lookups):
            looked_up = {formula: self._lookup(formula, table) for formula in live if table in formula.lookups}
            values = when(self.only, by_year((year, looked_up.get(formula, BLANK)) for year, formula in schedule))
            self.add(f"{name}: {table}", f"{table} ({label.lower()})", "", "The value looked up in this table.", values)
        for formula in live:
            lookups = {node: self.ref(f"{name}: {table}") for table, node in formula.lookups.items()}
            assumed[formula] = replace(assumed[formula], lookups=lookups, is_live=True)
        return when(self.only, by_year((year, assumed[formula]) for year, formula in schedule))

    def _lookup(self, formula: Formula, table: str) -> Node:
        field = replace(formula.field, limits=ANY)
        return self.formula(replace(formula, text=table, tree=formula.lookups[table], field=field), NEVER)

    def assumption(self, name: str, label: str, style: str, meaning: str, source: Source) -> Node:
        return self.add(name, label, style, meaning, self.value(name, label, source))

    def amount(self, name: str, label: str, meaning: str, source: Source) -> Node:
        """An amount that is paid."""
        return self.money(name, label, meaning, self.value(name, label, source, is_amount=True))

    def rate(self, name: str, label: str, meaning: str, source: Source) -> Node:
        """A yearly rate of interest or growth. Gives the rate for one step."""
        return self.compounded(name, label, self.assumption(name, label, "percent", meaning, source))

    def until_issue(self, name: str, label: str, rate: Formula | None) -> Node:
        """What 1 grows to at a yearly rate, while a future sale is awaited."""
        if rate is None or not self.product.is_sold_later:
            return ONE
        growth = replace(rate, tree=UntilIssue(rate.tree, self.per_year), field=replace(rate.field, limits=ANY))
        first_step = self.seeing(**{name: at_step(line, ZERO) for name, line in self.names.items()})
        value, meaning = (
            first_step.formula(growth, ALWAYS),
            "The factor from the valuation date to the sale of the policy.",
        )
        return self.panel("Inputs").add(name, label, "factor", meaning, value, value)

    def compounded(self, name: str, label: str, yearly: Node) -> Node:
        if self.per_year == 1:
            return yearly
        monthly = apply("interest in a step", yearly, self.per_year)
        meaning = "The same rate, compounded monthly."
        return self.add(f"{name}.monthly", f"{label}, monthly", "fine percent", meaning, monthly)


def _is_live(formula: Formula, is_amount: bool) -> bool:
    if formula.constant is not None or formula.tree in formula.lookups.values():
        return False
    return bool(is_amount or formula.variables - CALENDAR - {"calendar_year"} or "sum_assured" in formula.columns)
