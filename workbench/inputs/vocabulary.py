"""The names that a model's formulas may use, and what each stands for."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

from workbench.formulas.expressions import Column, Node, Number, Variable
from workbench.formulas.fields import Field
from workbench.formulas.lookups.clock import AT_VALUATION, PROJECTION_MONTH, PROJECTION_YEAR
from workbench.formulas.lookups.curves import Forward
from workbench.formulas.lookups.tables import KeyedTable
from workbench.formulas.names import (
    LATER_NAMES,
    LINES_TOO,
    VARIABLES,
    YEARS_IN_STATE,
    key,
    line_of,
    line_variable,
    nearest,
    suggest,
)
from workbench.formulas.parser import FormulaError, parse
from workbench.formulas.policies import PolicyColumn
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import holds_tables
from workbench.inputs.sheets.records import Context
from workbench.inputs.tables.drafts import Draft
from workbench.inputs.tables.keys import is_maturity
from workbench.inputs.tables.own import own_tables
from workbench.inputs.tables.standard import STANDARD_NAMES, published_name, standard_table
from workbench.inputs.tables.texts import holds_remarks, is_named_in
from workbench.model.model import Settings
from workbench.model.sheets import POLICIES
from workbench.problems import Cell

DEEPEST_TABLES = 4
# Without quotes around it, this name would be read as a subtraction.
_HYPHENATED = re.compile(r"(?<![\w'\"])A1967[-/\u2013]70((?: +(?:select|ultimate))?)(?![\w'\"]| \w)", re.IGNORECASE)


class Vocabulary:
    def __init__(
        self, grids: Sequence[Grid], columns: Mapping[str, PolicyColumn], context: Context, settings: Settings
    ) -> None:
        self.columns, self.context, self.close_tables = columns, context, settings.end_of_table == "close"
        self.per_year, self.lines = settings.steps_per_year, dict[str, str]()
        sheets, is_named = (grid for grid in grids if holds_tables(grid.name)), partial(is_named_in, grids)
        self.drafts = [draft for grid in sheets for draft in own_tables(grid, columns, context.log, is_named=is_named)]
        self.by_name: dict[str, list[Draft]] = {}
        self.used: set[int] = set()
        self._tables: dict[int, Node] = {}
        self._being_read: list[Draft] = []
        # A table's own name comes before any other table's second name.
        for first_names in (True, False):
            taken = set(self.by_name)
            for draft in self.drafts:
                for name in dict.fromkeys(map(key, draft.names[:1] if first_names else draft.names[1:])):
                    if name not in taken:
                        self.by_name.setdefault(name, []).append(draft)
        for first, *others in self.by_name.values():
            for other in (other for other in others if other.is_named_as(first) and not other.is_part):
                if self._holds_remarks(first) and self._holds_remarks(other):
                    continue
                found = f"There is already a table '{other.name}', at {first.heading}."
                context.log.problem(other.heading, found, "Rename one of them.")

    def read_every_table(self) -> list[Node]:
        return [self._table(draft) for draft in self.drafts if not self._holds_remarks(draft)]

    def _holds_remarks(self, draft: Draft) -> bool:
        def is_known(name: str) -> bool:
            own = (self.by_name, self.columns, self.lines, VARIABLES, LATER_NAMES, map(key, STANDARD_NAMES))
            return any(key(name) in names for names in own) or bool(POLICIES.find(name) or published_name(name))

        return holds_remarks(draft, is_known)

    def warn_of_unused_tables(self) -> None:
        unused: dict[tuple[str, str], list[Draft]] = {}
        in_use = {cell for draft in self.drafts if id(draft) in self.used for cell in (draft.heading, draft.lives)}
        for draft in (draft for draft in self.drafts if not draft.is_part and draft.heading not in in_use):
            if self._holds_remarks(draft):
                found = f"The column '{draft.name}' was treated as remarks, so it was not read."
                advice = "If that is correct, change its heading to Notes."
                self.context.log.warn(draft.heading, found, advice, "remarks", f"'{draft.name}'")
            else:
                unused.setdefault((draft.heading.file, draft.heading.sheet), []).append(draft)
        for drafts in unused.values():
            names = ", ".join(f"'{draft.in_group or draft.name}'" for draft in drafts[:8]) + (
                ", ..." if len(drafts) > 8 else ""
            )
            found = f"No formula uses the table{'s' if len(drafts) > 1 else ''} {names}."
            self.context.log.warn(drafts[0].heading, found, "", "unused table", names)

    def compile(self, text: str, declared: Field) -> Node:
        # A cell that is just a table's name may spell it with any characters, as in A1967-70.
        if key(text) in self.by_name or key(text) in self.lines:
            tree = self._resolve(text, declared)
        else:
            is_own = any("a1967" in names for names in (self.by_name, self.columns, self.lines))
            spelt = text if is_own else _HYPHENATED.sub(r"'A1967-70\1'", text)
            tree = parse(spelt, lambda name: self._resolve(name, declared), self.per_year)
        nodes = list(tree.walk())
        self._review_curves(nodes)
        tables = [node for node in nodes if isinstance(node, KeyedTable)]
        names = {node.name for node in nodes if isinstance(node, Variable)}
        too_early = sorted({name if line_of(name)[0] is None else LINES_TOO for name in names} - declared.may_use)
        is_scale = "calendar_year" in too_early or any(table.is_improvement for table in tables)
        if is_scale and "calendar_year" not in declared.may_use:
            found = "that is an improvement scale, or is by calendar year"
            raise FormulaError(found, "Give it as Improvement in Bases.")
        if YEARS_IN_STATE in too_early and declared in POLICIES.fields:
            too_early.remove(YEARS_IN_STATE)
        if YEARS_IN_STATE in too_early:
            raise FormulaError(
                "years_in_state can be used only in a rate of decrement or transition, a payment or a line",
                "Remove it from the formula.",
            )
        if "asset_share" in too_early:
            raise FormulaError(
                "asset_share can be used only in a benefit or a Cash value", "Remove it from the formula."
            )
        if "profit" in too_early:
            raise FormulaError(
                "profit can be used only in a line whose When is after profit", "Remove it from the formula."
            )
        for name, field in (
            ("sum_at_risk", "Required capital"),
            ("scr", "Required capital"),
            ("pv_claims", "Risk adjustment"),
        ):
            if name in too_early:
                raise FormulaError(f"{name} is for use in {field}", "Remove it from the formula.")
        if too_early:
            allowed = ["tables", "Policies columns", *(name for name in VARIABLES if name in declared.may_use)]
            found = f"'{too_early[0]}' is not known until later in the calculation, so using it here would be circular"
            found = "it is calculated before any of your lines" if too_early[0] == LINES_TOO else found
            raise FormulaError(found, f"It may use: {', '.join(allowed)}.")
        scaled = next((table for table in tables if table.per_mille), None)
        if scaled and any(isinstance(node, Number) and node.value in (1000, 0.001) for node in nodes):
            found = f"'{scaled.name}' is per mille, and has been divided by 1,000 already"
            raise FormulaError(found, "Remove the 1000 from the formula, or the unit from the table's heading.")
        return tree

    def _review_curves(self, nodes: list[Node]) -> None:
        curves = (part for node in nodes if isinstance(node, Forward) for part in node.spot.walk())
        for table in (curve for curve in curves if isinstance(curve, KeyedTable) and curve.cells):
            for axis in (
                axis for axis in table.keys.axes if isinstance(axis.source, Column) and is_maturity(axis.name)
            ):
                found = f"Policies has a column '{axis.name}', so each policy takes just one rate from '{table.name}'."
                self.context.log.warn(
                    table.cells[0], found, "For a curve, change the heading of its terms to Projection year."
                )

    def _resolve(self, spelt: str, declared: Field) -> Node:
        name, standard = key(spelt), POLICIES.find(spelt)
        if name in self.lines and name not in VARIABLES and declared.key != "opening":
            return Variable(line_variable(name))
        if drafts := self.by_name.get(name):
            draft = drafts[0]
            if name in declared.may_use and name in VARIABLES:
                found = f"'{spelt}' is both a built-in name and a table ({draft.heading})"
                raise FormulaError(found, "Rename the table.")
            if len(drafts) > 1 and (draft.is_part or not drafts[1].is_named_as(draft)):
                places = " and ".join(str(other.heading) for other in drafts[:2])
                found = f"'{spelt}' could be the table at {places}"
                raise FormulaError(found, f"Rename one, or use '{draft.names[-1]}'.")
            if draft.doubt:
                self.context.log.problem(draft.doubt.cell, draft.doubt.found, draft.doubt.advice)
            self.used.add(id(draft))
            return self._table(draft)
        if name in VARIABLES or (name == YEARS_IN_STATE and "year" in declared.may_use):
            return Variable(name)
        if standard or name in self.columns:
            name = standard.key if standard else name
            return Variable("initial_premium") if name == "premium" else Column(name)
        if table := standard_table(name):
            return table
        if name in LATER_NAMES or name in self.lines:
            return self._later_name(name)
        tables = [draft.name for draft in self.drafts if not draft.is_part]
        known = [*declared.choices, *tables, *STANDARD_NAMES, *sorted(declared.may_use - {LINES_TOO})]
        known += [name for name in self.columns if name != AT_VALUATION]
        known += [*self.lines.values(), "step_length", "projection_year", "projection_month"]
        advice = "Type a number, a table's name or a formula."
        advice += f" Your tables: {', '.join(tables[:8])}." if tables else ""
        if family := [name for name in STANDARD_NAMES if key(name).startswith(f"{key(spelt)}_")]:
            advice = f"Give the whole name: {' or '.join(family)}."
        elif nearest(spelt, known) or declared.choices:
            advice = suggest(spelt, known if nearest(spelt, known) else declared.choices)
        raise FormulaError(f"'{spelt}' is not a known name", advice)

    def _later_name(self, name: str) -> Node:
        written_out: dict[str, Node] = {clock.name: clock for clock in (PROJECTION_YEAR, PROJECTION_MONTH)}
        written_out["step_length"] = Number(1 / self.per_year)
        return written_out.get(name, Variable(name if name in LATER_NAMES else line_variable(name)))

    def add_lines(self, names: Mapping[str, str], sheet: Cell) -> None:
        self.lines = dict(names)
        for name in (name for name in names if name in self.by_name):
            found = f"'{names[name]}' is both a line and a table ({self.by_name[name][0].heading})."
            self.context.log.problem(sheet, found, "Rename one of them.")

    def _table(self, draft: Draft) -> Node:
        reading = [id(other) for other in self._being_read]
        if id(draft) in reading:
            circle = [step.name for step in (*self._being_read[reading.index(id(draft)) :], draft)]
            raise FormulaError(f"that is circular ({' needs '.join(circle)})", "Remove one of these references.")
        if id(draft) not in self._tables:
            if len(reading) >= DEEPEST_TABLES:
                raise FormulaError(f"tables are nested more than {DEEPEST_TABLES} levels deep", "Combine some of them.")
            self._being_read.append(draft)
            closing = self.close_tables and key(draft.heading.sheet).startswith("mortality")
            self._tables[id(draft)] = draft.read(self.context, closing) or Number(0.0)
            self._being_read.pop()
        return self._tables[id(draft)]
