"""The Policies sheet. It can be long, so it is read by column, and each distinct value once."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from workbench.actuarial.vectors import Array, Mask, Vector
from workbench.formulas.expressions import Scope
from workbench.formulas.fields import Field, Kind
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.names import key, suggest
from workbench.formulas.policies import Policies, PolicyColumn, second_life_column
from workbench.inputs.cells import Unreadable, Value, as_numbers, as_text, kinds_of
from workbench.inputs.checks.lines import check_openings
from workbench.inputs.checks.policies import MOST_LISTED, PolicyRows, check_in_force, check_states, check_terms
from workbench.inputs.grid import GridColumn
from workbench.inputs.layout.sheet import Matched, Sheet
from workbench.inputs.sheets.records import Context, Entry, read_formula
from workbench.long_files import Texts
from workbench.model.extract import Tally
from workbench.model.model import Settings
from workbench.model.products import Product
from workbench.model.sheets import MOST_IN_REPORT, POLICIES
from workbench.problems import Cell, Log

MOST_FORMULAS = 1000
_TRUTH = {"TRUE": 1.0, "FALSE": 0.0}
_YES_NO = {"yes": 1.0, "y": 1.0, "true": 1.0, "1": 1.0, "no": 0.0, "n": 0.0, "false": 0.0, "0": 0.0}


def _shown(value: str | float | Unreadable) -> str:
    if isinstance(value, Unreadable):
        return f"{value.date:%Y-%m-%d}" if value.date else value.text or value.found
    return as_text(value)


def policy_column(name: str, position: int, cells: GridColumn, declared: Field | None) -> PolicyColumn:
    values, kinds = cells.values, kinds_of(cells.values)
    texts: Sequence[str]
    if isinstance(values, Texts):
        texts = values
    elif kinds <= {str}:
        texts = tuple(cast("Sequence[str]", values))
    else:
        texts = tuple(_shown(value) for value in values if value is not None)
    numbers = as_numbers(() if declared and declared.key == "policy" else values)
    if declared is None:
        for text in _TRUTH.keys() & texts:
            numbers[texts.index(text)] = _TRUTH[text]
    is_text = np.isnan(numbers).all()
    each = np.broadcast_to(np.nan, cells.codes.shape) if is_text else np.append(numbers, np.nan).take(cells.codes)
    return PolicyColumn(name, position, each, cells.codes, texts)


def _differ_only_in_case(names: Sequence[str]) -> bool:
    if isinstance(names, Texts) and not names.may_differ_only_in_case():
        return False
    joined = "".join(names)
    return joined not in (joined.upper(), joined.lower()) and len(set(map(str.casefold, names))) < len(names)


def review_duration(sheet: Sheet, matched: Matched, log: Log) -> None:
    column = matched.known.get("duration_in_force")
    if column is None or "term" in matched.known or key(sheet.headings[column]).partition("_(")[0] != "duration":
        return
    found = f"'{sheet.headings[column]}' was read as the time in force. "
    found += "With no Term column, every policy is for whole life."
    advice = "If it is the length of the contract, change the heading to Term. If not, change it to Duration in force."
    log.warn(
        sheet.heading_cell(column),
        found,
        f"{advice} Keep any unit in the heading." if matched.units[column] else advice,
    )


class PolicyReader(PolicyRows):
    """Reads the columns first, since tables and formulas need their names, and checks the rows afterwards."""

    def __init__(self, sheet: Sheet | None, matched: Matched | None, log: Log, mapped: Collection[int]) -> None:
        """`mapped` are the columns that the Columns sheet names."""
        self.sheet: Sheet | None = None
        self.left_out: dict[str, Tally] = {}
        self.for_life = [999, 9999, 9999 / 12]  # terms that stand for a blank; the last was in months
        self.cells: dict[str, GridColumn] = {}
        self.own_headings: dict[str, Cell] = {}
        self.formulas: dict[str, dict[int, Formula]] = {}
        rows, own = np.zeros(0, dtype=np.int64), {}
        if sheet and matched:
            rows = sheet.body[sheet.grid.holds({*matched.known.values(), *mapped})[sheet.body]]
            sheet = self.sheet = replace(sheet, body=rows)
            places = matched.others | matched.known
            self.cells = {name: sheet.column(c, matched.units[c]) for name, c in places.items()}
            for name, column in matched.others.items():
                self.own_headings[name] = sheet.heading_cell(column)
                own[name] = policy_column(
                    {**sheet.remarks, **sheet.headings}[column], column + 1, self.cells[name], None
                )
            if not rows.size:
                cell = sheet.heading_cell(min(sheet.headings))
                log.problem(cell, "There are no policies.", "Add a row beneath this.")
        blank, known = GridColumn(np.broadcast_to(np.int32(-1), rows.shape), []), matched.known if matched else {}
        standard = {
            f.key: policy_column(f.name, known.get(f.key, -1) + 1, self.cells.get(f.key, blank), f)
            for f in POLICIES.fields
        }
        standard[AT_VALUATION] = policy_column("Duration in force", 0, blank, POLICIES["Duration in force"])
        super().__init__(Policies(sheet.grid.place if sheet else Cell(), rows + 1, standard | own), log)
        units = matched.units if matched else {}
        # By their places on the sheet: those of the user's own columns that no unit has scaled.
        self.as_in_file = {column.position - 1: column for column in own.values() if not units[column.position - 1]}

    def values(self, name: str) -> Sequence[Value]:
        """What the codes of a column stand for."""
        return self.cells[name].values if name in self.cells else self.policies.columns[name].texts

    def leave_out(self, rows: Mask, reason: str) -> None:
        """Count these rows, and go on without them or any that are faulty."""
        if rows.any():
            self.left_out[reason] = Tally.of(self.policies.take(rows))
        if not (kept := self.sound & ~rows).all():
            places = np.flatnonzero(kept)
            self.policies, self.sound = self.policies.take(places), self.sound[places]
            self.cells = {name: cells._replace(codes=cells.codes.take(places)) for name, cells in self.cells.items()}

    def used_by(self, formulas: Iterable[Formula]) -> set[str]:
        used = {name for formula in formulas for name in formula.columns}
        return used | {second_life_column(name, self.policies.columns) for name in used}

    def _set(self, column: str, numbers: Array) -> None:
        self.policies = self.policies.with_numbers(column, numbers)

    def finish(
        self, product_names: Mapping[str, str], products: Mapping[str, Product], settings: Settings, context: Context
    ) -> Policies:
        """The sound policies, with blanks filled and formulas calculated. `product_names` includes faulty products."""
        for declared in POLICIES.fields:
            self._check_cells(declared, context)
        self._set(AT_VALUATION, self.policies["duration_in_force"])
        # An error cell in a column of the user's own matters only if something uses that column.
        for name in sorted(self.used_by(context.formulas) & set(self.own_headings)):
            self._refuse_unreadable(name)
        self._check_names()
        self._leave_out_matured()
        self._match_products(product_names, products)
        self._use_tariffs(list(products.values()))
        check_openings(self, products.values())
        check_terms(self, settings)
        check_in_force(self, list(products.values()))
        for code, product in enumerate(products.values()):
            check_states(self, product, self.policies.columns["product"].codes == code, settings)
        detail = self.policies.columns["detail"]
        chosen = detail.by_text(_YES_NO, otherwise=-1.0)
        self.refuse(chosen < 0, "detail", "Detail is '{}'.", "Type yes or no, or leave it blank.")
        if not (chosen == 1).any():
            chosen[np.flatnonzero(np.isnan(chosen))[: 5 if len(chosen) <= MOST_IN_REPORT else 2]] = 1
        self._set("detail", (chosen == 1).astype(float))
        return self.policies.take(self.sound)

    def _leave_out_matured(self) -> None:
        duration = self.policies["duration_in_force"]
        if not self.policies.columns["duration_in_force"].position:
            return
        if (matures := (np.abs(duration - self.policies["term"]) < 1e-3) & (duration > 1e-3) & self.sound).all():
            found = "Duration in force is {}, so the policy term has ended, and no policy is left to project."
            self.refuse(
                matures,
                "duration_in_force",
                found,
                "Duration in force is the time since issue, not the length of the contract.",
            )
        elif matures.any():
            self.leave_out(matures, "matures on the valuation date")

    def _use_tariffs(self, products: Sequence[Product]) -> None:
        """Where Premium payable gives the premiums outright, the Premium is that of the first year."""
        for code, product in enumerate(products):
            if (formula := product.premium_payable) and product.has_tariff:
                policies, typed = self.policies, self.policies["premium"]
                first_step: dict[str, Vector] = {
                    "year": 1.0,
                    "duration": 0.0,
                    "month": 1.0,
                    "time": 0.0,
                    "age": policies["entry_age"],
                }
                first, held = (
                    formula.evaluate(Scope(policies, first_step), None),
                    policies.columns["product"].codes == code,
                )
                for index in np.flatnonzero(held & (np.abs(typed - first) > 0.005))[:1].tolist():
                    found = f"Premium was not used: for '{product.name}', Premium payable gives the premiums."
                    self.log.warn(
                        policies.cell(index, "premium"), found, "Clear it, or use initial_premium in that formula."
                    )
                self._set("premium", np.where(held, first, typed))

    def _check_cells(self, declared: Field, context: Context) -> None:
        name, column = declared.key, self.policies.columns[declared.key]
        blank = column.codes < 0
        self._refuse_unreadable(name)
        if declared.required:
            self.refuse(blank, name, f"{declared.name} is blank.", "Fill it in.")
        if declared.kind not in (Kind.NUMBER, Kind.FORMULA):
            return
        if blank.all():
            default = np.broadcast_to(np.nan if declared.default is None else float(declared.default), blank.shape)
            self._set(name, self.policies["term"] if name == "premium_term" else default)
            return
        numbers, words = column.numbers.copy(), np.isnan(column.numbers) & ~blank
        outside = ~np.isnan(numbers) & ~declared.limits.admit(numbers)
        if name in ("term", "premium_term") and np.fmax.reduce(numbers) >= min(self.for_life):
            for_life = np.abs(numbers[:, None] - self.for_life).min(axis=1) < 1e-6
            numbers[for_life], outside, blank = np.nan, outside & ~for_life, blank | for_life
        self.refuse(outside, name, f"{declared.name} is {{}}.", f"It must be {declared.limits.wording}.")
        if declared.kind is Kind.NUMBER:
            self.refuse(words, name, f"{declared.name} is '{{}}'.", "Type a number.")
        else:
            for code in np.unique(column.codes[words])[:MOST_FORMULAS].tolist():
                which = column.codes == code
                numbers[which] = self._work_out(which, declared, context)
            self.refuse(words & self.sound & np.isnan(numbers), name, "Too many different formulas.", "Use a table.")
        if declared.default is not None:
            numbers[blank] = declared.default
        if name == "premium_term":
            numbers[blank] = self.policies["term"][blank]
        self._set(name, numbers)

    def _work_out(self, which: Mask, declared: Field, context: Context) -> Array:
        """A formula in a policy's cell, as at issue."""
        first = int(which.argmax())
        entry = Entry(self.cells[declared.key](first), self.policies.cell(first, declared.key))
        formula = None if isinstance(entry.value, Unreadable) else read_formula(entry, declared, context)
        numbers = np.full(len(which), np.nan)
        ready = which & self.sound
        if formula and not formula.faulty and ready.any():
            context.formulas.append(formula)
            self.formulas.setdefault(declared.key, {})[int(self.cells[declared.key].codes[first])] = formula
            before = len(self.log.problems)
            numbers[ready] = formula.at_issue(self.policies.take(ready), self.log)
            if len(self.log.problems) == before:
                return numbers[which]
        self.sound &= ~which
        return numbers[which]

    def _refuse_unreadable(self, name: str) -> None:
        cells, is_name = self.cells.get(name), name in ("policy", "product")
        if cells is None or Unreadable not in kinds_of(cells.values):
            return
        for code in np.unique(cells.codes[cells.codes >= 0]).tolist():
            if (
                isinstance(value := cells.values[code], Unreadable)
                and not (is_name and value.text)
                and len(self.log.problems) < 500
            ):
                found = f"{self.policies.columns[name].name} is {value.found}."
                self.refuse(cells.codes == code, name, found, value.advice)

    def _check_names(self) -> None:
        column = self.policies.columns["policy"]
        are_distinct = np.bincount(column.codes + 1)[1:].max(initial=0) < 2
        if are_distinct and not _differ_only_in_case(column.texts):
            return
        first_row: dict[str, int] = {}
        advice = "Give each row its own name, or give Policy as row_number in a Columns sheet."
        repeats = 0
        for index, row in enumerate(self.policies.rows.tolist()):
            name = column.text(index)
            if name and first_row.setdefault(name.casefold(), row) != row and (repeats := repeats + 1) <= MOST_LISTED:
                found = f"Policy '{name}' repeats row {first_row[name.casefold()]}."
                self.log.problem(self.policies.cell(index, "policy"), found, advice, "cell")

    def _match_products(self, names: Mapping[str, str], products: Mapping[str, Product]) -> None:
        """Spell each policy's product as the Products sheet does, with one code for each product."""
        column = self.policies.columns["product"]
        for code, text in enumerate(column.texts):
            if names and key(text) not in names:
                advice = suggest(text, names.values())
                self.refuse(column.codes == code, "product", "There is no product '{}'.", advice)
        places = {key(name): place for place, name in enumerate(products)}
        codes = np.array([*(places.get(key(text), -1) for text in column.texts), -1], dtype=np.int32)[column.codes]
        self.sound &= codes >= 0
        columns = {**self.policies.columns, "product": replace(column, codes=codes, texts=tuple(products))}
        self.policies = replace(self.policies, columns=columns)
