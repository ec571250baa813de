"""Chooses the columns of a policy's sheet, gathers them into tables, and gives each cell its place."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from workbench.contracts.contract import RESERVING, scope_label
from workbench.contracts.profit_table import TITLE
from workbench.engine.detail import Detail
from workbench.engine.readers.figures import Column, Figure, Figures
from workbench.engine.readers.later_stages import LATER_STAGES
from workbench.formulas.steps import Key
from workbench.reports.projection.cells import Cell, Live, SheetColumn, Typed

_MOST_ROWS_ABOVE_CHARTS = 27
_AFTER_CAPITAL = ("closing_capital", "distributable_earnings", "distributable_value", "partial_vnb")


def profit_column(name: str) -> Column:
    return Column(Key("", "", name))


@dataclass(frozen=True)
class Block:
    """One table on the sheet, as in a textbook. Its first column numbers the steps."""

    title: str
    first: int
    columns: list[SheetColumn]
    is_working: bool

    @property
    def last(self) -> int:
        return self.first + len(self.columns) - 1


class Layout:
    """The lines that are always shown, and all the lines that their formulas need."""

    def __init__(self, detail: Detail, first_row: int, first_column: int) -> None:
        self.detail, self.first_row, self.figures = detail, first_row, Figures(detail.projection)
        settings, self.profit_table = detail.projection.cohort.settings, detail.projection.contract.profit_table
        self.step = profit_column("month" if settings.steps_per_year > 1 else "year")
        self.rows = detail.steps - detail.start + 1
        self.first_profit = detail.start + (bool(detail.start) or not settings.has_time_zero)  # its row
        self.columns: dict[Column, SheetColumn] = {}
        self._choose()
        self.twins = self._find_twins()
        order = {key: place for place, key in enumerate(self.figures.lines)}
        shown = sorted((c for c in self.columns if c not in self.twins), key=lambda c: (order[c.key], c.state))
        self.single_figures = [self.columns[c] for c in shown if self.columns[c].line.is_one_figure]
        tables = [self.columns[c] for c in shown if not self.columns[c].line.is_one_figure]
        self.blocks: list[Block] = []
        self.year_place = self.chart_place = 0  # their first columns, if they have any
        self._arrange(tables, first_column)
        self.places = {
            shown.column: place
            for block in reversed(self.blocks)
            for place, shown in enumerate(block.columns, block.first)
        }
        self._letters = {column: xl_col_to_name(place) for column, place in self.places.items()}
        self._letters |= {column: self._letters[twin] for column, twin in self.twins.items() if twin in self._letters}
        self._start = detail.start

    def _choose(self) -> None:
        start, lines = self.detail.start, self.figures.lines
        always = [Column(key) for key, line in lines.items() if line.always_shown and key.basis in ("", RESERVING)]
        reserves = (
            Column(Key("", "", "reserve"), state)
            for state in range(self.figures.states)
            if state not in self.figures.later_stages
        )
        balances = [self.step, *map(profit_column, ("year", "end_time")), *filter(self.figures.exists, reserves)]
        if self.detail.product.required_capital:
            balances += map(profit_column, _AFTER_CAPITAL)
        # Each column is wanted with whether it needs a cell at the valuation date.
        waiting = {(column, True) for column in balances}
        waiting |= {(column, False) for column in always if not column.key.basis or self.figures.exists(column)}
        waiting |= {(Column(key), False) for key in self.profit_table.columns}
        while waiting:
            (column, at_valuation), cells = waiting.pop(), list[tuple[int, Cell]]()
            if column not in self.columns:
                self.columns[column] = SheetColumn(self.figures, column)
                own = self.columns[column].cells  # most rows repeat the row above, and so need nothing new
                cells += ((row, cell) for row, cell in enumerate(own) if cell is not own[row - 1] or start or row < 3)
            if (
                start
                and at_valuation
                and self.columns[column].cells[start] is None
                and not lines[column.key].is_one_figure
            ):
                cells.append((start, self.columns[column].show_at_valuation()))
            for row, cell in cells:
                parts = (part for part in cell.parts if isinstance(part, Figure)) if isinstance(cell, Live) else ()
                waiting |= {(part.column, row + part.offset == start) for part in parts}

    def _find_twins(self) -> dict[Column, Column]:
        """Find the reserving columns that would only repeat the profit basis, so that one input can drive both.

        Every pair starts as a candidate. Pairs are removed until those that are left agree in every cell.
        """
        twins, start = {}, self.detail.start
        for column, own in self.columns.items():
            other = self.columns.get(Column(column.key._replace(basis=""), column.state))
            if (
                other
                and other is not own
                and (own.line.tables, own.formulas) == (other.line.tables, other.formulas)
                and np.allclose(own.values[start + 1 :], other.values[start + 1 :], 1e-12, 0)
            ):
                twins[column] = other.column

        def as_twin(cell: Cell) -> Cell:
            if not isinstance(cell, Live):
                return cell
            parts = (
                Figure(twins.get(p.column, p.column), p.offset) if isinstance(p, Figure) else p for p in cell.parts
            )
            return replace(cell, parts=tuple(parts))

        before = 0
        while before != len(twins):
            before = len(twins)
            for column, twin in list(twins.items()):
                cells = zip(self.columns[column].cells, self.columns[twin].cells, strict=True)
                pairs = {
                    (id(own), id(other)): (own, other) for row, (own, other) in enumerate(cells) if own or row > start
                }
                if any(as_twin(own) != other for own, other in pairs.values()):
                    del twins[column]
        return twins

    def _tables(self, columns: list[SheetColumn]) -> dict[str, list[SheetColumn]]:
        """A table is placed where its last line was declared. Tables on other bases come last."""
        tables: dict[str, list[SheetColumn]] = {}
        for shown in sorted(columns, key=lambda shown: bool(shown.column.key.basis)):
            title = shown.line.table(shown.column.state)
            title = ", for ".join(filter(None, (title, self.figures.stage(shown.column))))
            if (scope := shown.column.key.basis) not in ("", LATER_STAGES):
                title = f"{scope_label(scope)}: {title.lower()}"
            tables[title] = [*tables.pop(title, ()), shown]
        return tables

    def _arrange(self, columns: list[SheetColumn], place: int) -> None:
        """The profit test comes first, then any funds, distributable earnings and years, and then the workings."""
        step, main = self.columns[self.step], [self.columns[Column(key)] for key in self.profit_table.columns]
        tables = self._tables([shown for shown in columns if shown not in main])

        def add(title: str, own: list[SheetColumn], *, is_working: bool) -> int:
            self.blocks.append(Block(title, place, own if own[0] is step else [step, *own], is_working))
            return self.blocks[-1].last + 2

        place = add(TITLE, main, is_working=False)
        leading = {*map(Column, self.profit_table.funds), profit_column("distributable_earnings")}
        for title in [title for title, own in tables.items() if any(shown.column in leading for shown in own)]:
            place = add(title, tables.pop(title), is_working=False)
        if self.step == profit_column("month"):
            self.year_place, place = place, place + len(main) + 1
        if self.rows > _MOST_ROWS_ABOVE_CHARTS:
            self.chart_place, place = place, place + 2
        for title, own in tables.items():
            place = add(title, own, is_working=True)

    def address(self, column: Column, row: int) -> str:
        if row < self._start:  # from before the valuation date
            return f"({float(self.columns[self.twins.get(column, column)].values[row])!r})"
        return f"{self._letters[column]}{self.first_row + row - self._start + 1}"

    def content(self, cell: Cell, row: int, panel: Mapping[Column | str, str]) -> str | Typed | None:
        """A formula without its =. `panel` has the addresses of the single figures, and of the Policies columns."""
        return self.writer(cell, panel)(row) if isinstance(cell, Live) else cell

    def writer(self, cell: Live, panel: Mapping[Column | str, str]) -> Callable[[int], str]:
        """Return a function that gives the formula in any row. The parts that no row changes are filled in once."""
        moving, addresses = list[Figure](), list[str]()
        for part in cell.parts:
            if isinstance(part, str):
                addresses.append(panel[part])
            elif (column := self.twins.get(part.column, part.column)) in panel:
                addresses.append(panel[column])
            else:
                addresses.append(f"{{{len(moving)}}}")
                moving.append(part)
        text = cell.text.format(*addresses)
        first_on_sheet = self._start - min((part.offset for part in moving), default=0)
        places = [(self._letters[part.column], self.first_row + part.offset - self._start + 1) for part in moving]

        def in_row(row: int) -> str:
            if row < first_on_sheet:
                return text.format(*[self.address(part.column, row + part.offset) for part in moving])
            return text.format(*[f"{letters}{row + shift}" for letters, shift in places])

        return in_row
