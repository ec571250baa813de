"""Gathers a policy's columns into blocks, and gives each cell its place."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.engine.detail import Detail
from workbench.model.model import Settings
from workbench.model.problems import Cell
from workbench.reports.projection.account import Account
from workbench.reports.projection.basis import BasisColumns
from workbench.reports.projection.benefits import benefit_columns, payments
from workbench.reports.projection.columns import RESERVING, Column, Content, Row, column_key
from workbench.reports.projection.decrements import DecrementColumns
from workbench.reports.projection.expenses import ExpenseColumns
from workbench.reports.projection.fund import fund_columns
from workbench.reports.projection.premiums import bonus_columns, premium_columns
from workbench.reports.projection.profit import profit_columns
from workbench.reports.projection.reserves import reserve_columns, value_columns
from workbench.reports.projection.states.account import StateAccount


@dataclass(frozen=True)
class Block:
    """One of the textbook's tables. Its first column numbers the steps."""

    title: str
    first: int
    columns: list[Column]

    @property
    def last(self) -> int:
        return self.first + len(self.columns) - 1


def _cash_flows(b: BasisColumns) -> Account:
    DecrementColumns(b).add()
    bonus_columns(b)
    if b.product.has_fund:
        fund_columns(b)
    benefit_columns(b)
    expenses = ExpenseColumns(b, payments(b))
    expenses.add()
    return Account(b, expenses)


class Layout:
    def __init__(self, detail: Detail, settings: Settings, first_row: int, first_column: int) -> None:
        self.first_row = first_row
        self.profit = BasisColumns(detail, settings, reserving=False)
        premium_columns(self.profit)
        account = StateAccount(self.profit) if detail.product.states else _cash_flows(self.profit)
        if isinstance(account, Account):
            reserve_columns(self.profit, account)
        account.add_revenue_account()
        profit_columns(self.profit, account)
        self.reserving = BasisColumns(detail, settings, reserving=True)
        if detail.product.calculates_reserves and detail.product.states:
            StateAccount(self.reserving).add_values()
        elif detail.product.calculates_reserves:
            value_columns(self.reserving, _cash_flows(self.reserving))

        self.columns = {column.key: column for column in (*self.profit.columns, *self.reserving.columns)}
        self.twins = self._find_twins()
        self.blocks = list(self._blocks(first_column))
        self.places = {
            column.key: place
            for block in reversed(self.blocks)
            for place, column in enumerate(block.columns, block.first)
        }
        self._letters = {key: Cell(row=1, column=place + 1).address[:-1] for key, place in self.places.items()}

    def row(self, number: int, panel: Mapping[str, str], prefix: str = "") -> Row:
        detail = self.profit.detail
        return Row(
            number, detail.start, detail.steps, self.profit.settings.steps_per_year, prefix, self._address, panel
        )

    def cells(self, column: Column, base: Row) -> Iterator[Content]:
        """A column's contents, from the valuation date to the last step."""
        prefix = RESERVING if column.key.startswith(RESERVING) else ""
        for number in range(base.first, base.last + 1):
            content = column.content if number > base.first else column.at_issue
            row = Row(number, base.first, base.last, base.per_year, prefix, base.find, base.panel)
            yield content(row) if content else None

    def _address(self, key: str, number: int) -> str | None:
        key, start = self.twins.get(key, key), self.profit.detail.start
        if key not in self._letters:
            return None
        column = self.columns[key]
        if start and (number < start or (number == start and column.at_issue is None)):
            return f"({float(column.values[number])!r})"  # from before the valuation date
        return f"{self._letters[key]}{self.first_row + number - start + 1}"

    def _find_twins(self) -> dict[str, str]:
        """Reserving columns that would only repeat the profit basis's, so that one input drives both.

        All pairs are presumed alike, and struck off until those left agree in every cell. The final table of policy
        values keeps all but its inputs, so that it can be read across.
        """
        twins = {}
        for column in self.reserving.columns:
            other = self.columns.get(column.key.removeprefix(RESERVING))
            readable = not column.block.startswith("Policy values") or column.source is not None
            if (
                other
                and readable
                and other.source == column.source
                and np.allclose(other.values, column.values, 1e-12, 0)
            ):
                twins[column.key] = other.key

        numbers = {key: number for number, key in enumerate(self.columns)}

        def symbol(key: str, row: int) -> str | None:
            return f"<{numbers[twins.get(key, key)]} {row}>" if key in numbers else None

        panel = {name: f"<{name}>" for name in ("premium", *map(column_key, self.profit.detail.policy.columns))}
        base, before = replace(self.row(0, panel), find=symbol), 0
        while before != len(twins):
            before = len(twins)
            for key, twin in list(twins.items()):
                if any(map(operator.ne, self.cells(self.columns[key], base), self.cells(self.columns[twin], base))):
                    del twins[key]
        return twins

    def _blocks(self, place: int) -> Iterator[Block]:
        grouped: dict[str, list[Column]] = {}
        for column in self.columns.values():
            if column.key not in self.twins:
                name = f"Reserving basis: {column.block.lower()}" if column.key.startswith(RESERVING) else column.block
                grouped.setdefault(name, []).append(column)
        step = self.profit.columns[0]
        for name, columns in grouped.items():
            block = Block(name, place, columns if columns[0] is step else [step, *columns])
            place = block.last + 2
            yield block
