"""Any figure of a policy as a tree: its formula in words, the figures that went into it, and the input cells."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from workbench.contracts.calendar import OPENING_STATE
from workbench.contracts.contract import RESERVING, scope_label
from workbench.contracts.payments.premiums import PREMIUM
from workbench.engine.detail import Detail
from workbench.engine.readers.explanation import Explanation
from workbench.engine.readers.figures import Assumed, Column, Figure, Figures, Plain, holds_input
from workbench.engine.readers.inputs import Leaves
from workbench.engine.readers.later_stages import LATER_STAGES
from workbench.formulas.expressions import Node
from workbench.formulas.names import key, suggest
from workbench.formulas.scheduler import uses
from workbench.formulas.steps import Amount, Frozen, Key, Ref
from workbench.formulas.text import to_words
from workbench.model.model import Inputs

Place = tuple[Column, int]  # a figure: its column and its row

_EARNINGS = "distributable_earnings"
# For each measure: its label and style, how it is found, and the line that it is found from.
_MEASURES = {
    "npv": ("NPV", "money", "the total of Present value", "present_value"),
    "pv_premiums": ("Present value of premiums", "money", "the total of Present value of premium", "pv_premium"),
    "margin": ("Profit margin", "percent", "NPV / Present value of premiums", ""),
    "npv_per_premium": ("NPV / first-year premium", "percent", "NPV / the premium of the first year", ""),
    "irr": ("IRR", "percent", "the only rate at which the NPV of the Profit signature is zero", "signature"),
    "payback": ("Discounted payback", "years", "the first time that Cumulative NPV is not negative", "partial_npv"),
    "strain": ("New-business strain", "money", "the loss in the first row of the Profit signature", "signature"),
}
_REINSURED = {"gross_npv": ("NPV before reinsurance", "money", "the total of Present value, gross", "gross_value")}
_AFTER_CAPITAL = {
    "vnb": ("VNB", "money", "the total of Present value of earnings", "distributable_value"),
    "cost_of_capital": ("Cost of capital", "money", "NPV - VNB", ""),
    "vnb_on_pvnbp": ("VNB / PVNBP", "percent", "VNB / Present value of premiums", ""),
    "distributable_irr": ("IRR after capital", "percent", "the only rate at which the VNB is zero", _EARNINGS),
    "distributable_payback": (
        "Payback after capital",
        "years",
        "the first time that Cumulative VNB is not negative",
        "partial_vnb",
    ),
    "distributable_strain": ("Strain after capital", "money", "the initial capital, plus any initial loss", _EARNINGS),
}
_FROM_MEASURES = {
    "margin": ("npv", "pv_premiums"),
    "cost_of_capital": ("npv", "vnb"),
    "vnb_on_pvnbp": ("vnb", "pv_premiums"),
}


def explain(
    detail: Detail, inputs: Inputs, measures: Mapping[str, Any], name: str, year: int | None, month: int | None
) -> Explanation:
    """Raises KeyError if there is no such line, and ValueError if there is no such step."""
    tree = _Tree(detail, inputs)
    row = tree.row(year, month)
    for measure, (label, *_) in tree.measures.items():
        if key(name) in (measure, key(label)):
            return tree.measure(measure, measures, row)
    try:
        return tree.starting_at((tree.find(name), row))
    except KeyError:
        if key(name) not in detail.policy.columns:
            raise
        return tree.leaves.column(key(name))


class _Tree:
    """Each line is opened up in one step only: the nearest to the figure that was asked about."""

    def __init__(self, detail: Detail, inputs: Inputs) -> None:
        self.detail, self.figures = detail, Figures(detail.projection, with_all_inputs=True)
        self.leaves, self.per_year = Leaves(self.figures, inputs), inputs.settings.steps_per_year
        self.first = detail.start if inputs.settings.has_time_zero and not detail.start else detail.start + 1
        self.measures = _MEASURES | (_REINSURED if detail.product.treaties else {})
        self.measures |= _AFTER_CAPITAL if detail.product.required_capital else {}
        self.opened_in: dict[Key, int] = {}
        self.shown: set[Place] = set()
        self.repeats: dict[Key, int] = {}  # such as two expenses with one name
        seen = Counter[object]()
        for own, line in self.figures.lines.items():
            seen[alike := (own.basis, *line.labels, *line.tables)] += 1
            self.repeats[own] = seen[alike] if line.labels else 1

    def row(self, year: int | None, month: int | None) -> int:
        """In a monthly projection, a year stands for its last month."""
        year, month = _whole(year), _whole(month)
        start, last = self.detail.start, self.detail.steps
        if month is not None and (year is not None or self.per_year == 1):
            raise ValueError(
                "Give a year or a month, not both." if year is not None else "The step is annual, so give a year."
            )
        if year is None and month is None:
            return start + 1
        row = month if month is not None else (year or 0) * self.per_year
        row = last if month is None and last < row < last + self.per_year else row
        if not (start < row <= last or row == start == 0):
            asked = f"month {month}" if month is not None else f"year {year}"
            span = f"from {self._when(start + 1)} to {self._when(last)}"
            raise ValueError(f"Policy {self.detail.name} is projected {span}, so it has no {asked}.")
        return row

    def find(self, name: str) -> Column:
        """By its name in a projection, by its heading, or by its table's title and its heading."""
        by_name = {n: Column(*place) for n, place in self.detail.lines.places.items()}
        by_name |= {f"{RESERVING}.{n}": Column(*place) for n, place in self.detail.reserving_lines.places.items()}
        known = {key(own): column for own, column in by_name.items()}
        labelled = [column for column in by_name.values() if self.figures.lines[column.key].labels]
        for column in labelled:
            line, basis = self.figures.lines[column.key], "Reserving basis: " if column.key.basis else ""
            for spelt in (self._label(column), f"{basis}{line.table(column.state)}: {line.label(column.state)}"):
                known.setdefault(key(spelt), column)
        for column in labelled:  # without its basis, or its state
            label = self.figures.lines[column.key].label(column.state)
            for spelt in [label] if column.key.subject else [label, label.partition(": ")[0], column.key.name]:
                known.setdefault(key(spelt), column)
        if key(name) not in known:
            labels = (self._label(column) for column in labelled if any(self.figures.contents(column)))
            raise KeyError(
                f"Policy {self.detail.name} has no line '{name}'. {suggest(name, ['Profit vector', 'NPV', *labels])}"
            )
        return known[key(name)]

    def _when(self, row: int) -> str:
        return "issue" if not row else f"month {row}" if self.per_year > 1 else f"year {row}"

    def _label(self, column: Column, basis: str = "") -> str:
        """Its basis is named unless it is this one."""
        line = self.figures.lines[column.key]
        label = line.label(column.state) or str(line.key._replace(basis="")).replace("_", " ").capitalize()
        label += f" {self.repeats[column.key]}" if self.repeats.get(column.key, 1) > 1 else ""
        if line.expression == PREMIUM:
            label = "First-year premium"
        elif len(line.tables) > 1 and (state := self.detail.projection.contract.lines.stages.labels[column.state]):
            label = f"{label}: {state}"
        elif len(self.detail.product.treaties) > 1 and line.table().startswith("Reinsurance: "):
            label = f"{label}, {line.table().removeprefix('Reinsurance: ')}"
        elif line.table().startswith("Chances, "):
            label = f"{label}, {line.table().removeprefix('Chances, ')}"
        label = ", for ".join(filter(None, (label, self.figures.stage(column))))
        is_other = column.key.basis not in ("", LATER_STAGES, basis)
        return f"{label}, {scope_label(column.key.basis).lower()}" if is_other else label

    def _title(self, place: Place, beside: Place | None = None) -> str:
        """The step and the basis are left out if they are those of the figure `beside` it."""
        column, row = place
        label = self._label(column, beside[0].key.basis if beside else "")
        is_clear = self.figures.lines[column.key].is_one_figure or (beside and row == beside[1])
        return label if is_clear else f"{label} ({self._when(row)})"

    def _place(self, figure: Figure, row: int) -> Place:
        is_one_figure = self.figures.lines[figure.column.key].is_one_figure
        return figure.column, self.figures.last if is_one_figure else row + figure.offset

    def _parts(self, place: Place) -> list[Place | str]:
        """The figures, and the columns of Policies, that a figure is made of."""
        (column, row), parts = place, list[Place | str]()
        content, expression = self.figures.contents(column)[row], self.figures.lines[column.key].expression
        if isinstance(content, Node):
            for node in _in_order(content.names.values() if isinstance(content, Assumed) else [content]):
                parts += [self._place(node, row)] if isinstance(node, Figure) else []
                parts += [node.column] if isinstance(node, Amount) else []
        elif column.key.basis == LATER_STAGES:
            pass
        elif (content is Plain.GIVEN or isinstance(expression, Frozen)) and row:
            lines = (self.figures.column(used, column.state) for used in self._lines_in(expression))
            parts += [(used, row) for used in lines if self.figures.contents(used)[row]]
        elif content is Plain.FACT and OPENING_STATE in expression.walk():
            parts += [name for name in ("current_state", "years_in_state") if name in self.detail.policy.columns]
        elif content is Plain.FACT and (row <= self.detail.start or not any(uses(expression))):
            frozen = (node.operand for node in expression.walk() if isinstance(node, Frozen))
            parts += [node.column for node in frozen if isinstance(node, Amount)]
        return list(dict.fromkeys(parts))

    def _lines_in(self, expression: Node) -> Iterator[Key]:
        """Those that have a column, through any workings."""
        waiting, seen = deque([expression]), set[Key]()
        while waiting:
            for used, shift in uses(waiting.popleft()):
                if isinstance(used, Ref) and not shift and used.key not in seen:
                    seen.add(used.key)
                    if (line := self.figures.lines[used.key]).labels:
                        yield used.key
                    else:
                        waiting.append(line.expression)

    def starting_at(self, place: Place) -> Explanation:
        column, row = place
        place = (column, self.figures.last if self.figures.lines[column.key].is_one_figure else row)
        other_steps = deque([place])
        while other_steps:
            if (first := other_steps.popleft())[0].key in self.opened_in:
                continue
            same_step, seen = [first], {first}
            while same_step:
                column, row = current = same_step.pop()
                if self.opened_in.setdefault(column.key, row) == row:
                    for part in (part for part in self._parts(current) if isinstance(part, tuple) and part not in seen):
                        seen.add(part)
                        (same_step if part[1] == row else other_steps).append(part)
        return self._explained(place)

    def _figure(self, place: Place) -> Explanation:
        column, row = place
        value, line = float(self.figures.values(Ref(column.key), column.state)[row]), self.figures.lines[column.key]
        return Explanation(self._title(place), value + 0.0, line.style_for([value]))

    def _explained(self, place: Place) -> Explanation:
        (column, row), figure = place, self._figure(place)
        content, line = self.figures.contents(column)[row], self.figures.lines[column.key]
        if line.expression == PREMIUM:
            return self.leaves.premium(figure, self.detail)
        if content is None:
            return replace(figure, note="This line has no value in this step.")
        if isinstance(content, Assumed):
            figure = self.leaves.assumption(figure, content.assumption, row, column.state)
        if not (parts := self._parts(place)):
            return figure if isinstance(content, Assumed) else replace(figure, note=self._why(place))
        if place in self.shown or self.opened_in.get(column.key) != row:
            like = f"Found in the same way as for {self._when(self.opened_in.get(column.key, row))}."
            return replace(figure, formula="", parts=(), note="See above." if place in self.shown else like)
        self.shown.add(place)
        own = tuple(self.leaves.column(part) if isinstance(part, str) else self._explained(part) for part in parts)
        if isinstance(content, Assumed):
            return replace(figure, parts=(*figure.parts, *own))
        if isinstance(content, Plain):
            return replace(figure, note=self._why(place), parts=own)

        def name_of(node: Node) -> str | None:
            if isinstance(node, Figure):
                return f"[{self._title(self._place(node, row), place)}]"
            return f"[{self.leaves.column(node.column).label}]" if isinstance(node, Amount) else None

        return replace(figure, formula=to_words(content, name_of), parts=own)

    def _why(self, place: Place) -> str:
        """For a figure with no formula."""
        column, row = place
        if self.figures.contents(column)[row] is Plain.FACT and row == self.detail.start:
            return "This is the value at the valuation date." if row else "This is the value at issue."
        if holds_input((line := self.figures.lines[column.key]).expression):
            return "The input does not apply in this step, for example because death is certain."
        return line.meaning

    def measure(self, name: str, measures: Mapping[str, Any], row: int) -> Explanation:
        """Of the figures that it is found from, that in `row` is opened up."""
        label, style, formula, line = self.measures[name]
        if line:
            first = self.detail.start if name in _AFTER_CAPITAL else self.first
            rows = range(first, (self.first if name.endswith("strain") else self.detail.steps) + 1)
            places = [(Column(Key("", "", line)), each) for each in rows]
            opened = row if row in rows else rows[0]
            parts = [self.starting_at(place) if place[1] == opened else self._figure(place) for place in places]
        elif name in _FROM_MEASURES:
            parts = [self.measure(part, measures, row) for part in _FROM_MEASURES[name]]
        else:
            parts = [self.measure("npv", measures, row), self.starting_at((self.find("initial_premium"), row))]
        note = "There is no such value, or there is more than one." if math.isnan(measures[name]) else ""
        return Explanation(label, measures[name], style, formula, note=note, parts=tuple(parts))


def _whole(number: Any) -> int | None:
    """pandas gives years as floats."""
    if number is not None and not float(number).is_integer():
        raise ValueError(f"A year or a month must be a whole number, not {number}.")
    return None if number is None else int(float(number))


def _in_order(trees: Iterable[Node]) -> Iterator[Node]:
    """The nodes from left to right."""
    for tree in trees:
        yield tree
        yield from _in_order(tree.children)
