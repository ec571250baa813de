"""The table by year on the sheet of a monthly projection. Its formulas add up the months of the profit test."""

from typing import NamedTuple

import numpy as np

from workbench.engine.readers.figures import Column
from workbench.formulas.steps import Key
from workbench.reports.projection.layout import Layout

BY_YEAR = "By year, for each policy issued"


class YearColumn(NamedTuple):
    label: str
    style: str
    meaning: str
    formulas: list[str]
    values: list[float]


def year_columns(layout: Layout) -> list[YearColumn]:
    rows = np.arange(layout.first_profit, layout.detail.steps + 1)
    years, table = (rows + 11) // 12, layout.profit_table
    spans = [(int(rows[years == year][0]), int(rows[years == year][-1])) for year in np.unique(years)]

    def values(key: Key) -> np.ndarray:
        return layout.columns[Column(key)].values

    def cells(key: Key, first: int, last: int) -> str:
        return f"{layout.address(Column(key), first)}:{layout.address(Column(key), last)}"

    def added(label: str, meaning: str, *keys: Key) -> YearColumn:
        function, amounts = "SUM" if len(keys) == 1 else "SUMPRODUCT", np.prod(list(map(values, keys)), axis=0)
        formulas = [f"{function}({','.join(cells(key, *span) for key in keys)})" for span in spans]
        return YearColumn(label, "money", meaning, formulas, [float(amounts[a : b + 1].sum()) for a, b in spans])

    def picked(label: str, style: str, meaning: str, key: Key, end: int) -> YearColumn:
        formulas = [layout.address(Column(key), span[end]) for span in spans]
        return YearColumn(label, style, meaning, formulas, [float(values(key)[span[end]]) for span in spans])

    meaning = "Each month's amount is multiplied by the probability in force, and the months are added up."
    flows = (
        added(f"Expected {layout.columns[Column(key)].line.label().lower()}", meaning, key, table.in_force)
        for key in table.cash_flows
    )
    return [
        YearColumn("Year", "whole", "The policy year.", [], np.unique(years).astype(float).tolist()),
        *(column._replace(label=column.label.replace("Expected your", "Your")) for column in flows),
        added("Profit for the year", "The total of the profit signature, without interest.", table.signature),
        picked(
            "In force at start of year",
            "probability",
            "The probability of being in force at the start of the year's first month.",
            table.in_force,
            0,
        ),
        picked("NPV to end of year", "money", "The cumulative NPV of the year's last month.", table.partial_npv, -1),
    ]
