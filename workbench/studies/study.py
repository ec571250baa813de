"""What a study gives back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from workbench.engine.results import Results
from workbench.formulas.names import key
from workbench.model.products import Product
from workbench.problems import Cell, refusal

POLICY_AND_PRODUCT = {"policy": ("Policy", "text"), "product": ("Product", "text")}


class Chart(NamedTuple):
    kind: str  # line, column, tornado or waterfall
    x: str
    series: Sequence[str]
    axis: str


@dataclass(frozen=True, eq=False)
class ResultTable:
    """A table of a study, and how to show it. A missing figure is NaN."""

    name: str
    note: str
    frame: pd.DataFrame
    headings: Mapping[str, tuple[str, str]]  # for each column that is shown, its label and its style
    chart: Chart | None = None
    reasons: Mapping[tuple[int, str], str] = field(default_factory=dict)  # why a figure is missing, by row and column
    has_blanks: bool = False  # whether a figure that is missing for no such reason is left blank, as not applying


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`study["Sensitivities"]` is one of its tables, as a DataFrame. `results` is the profit test that it rests on."""

    results: Results
    findings: Sequence[ResultTable]  # a public name, so it stays
    total: Mapping[str, float] = field(default_factory=dict)  # figures of its own for the whole portfolio
    old_results: Results | None = None  # in an analysis of change, the old model's

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {table.name: table.frame for table in self.findings}

    def __getitem__(self, name: str) -> pd.DataFrame:
        by_key = {key(own): frame for own, frame in self.tables.items()}
        if key(name) not in by_key:
            raise KeyError(f"There is no table '{name}'. This study has: {', '.join(self.tables)}.")
        return by_key[key(name)]

    def __repr__(self) -> str:
        return f"<Study with the tables: {', '.join(self.tables)}>"


def refuse_own_rules(product: Product, study: str, cell: Cell) -> None:
    if product.own_rules:
        raise refusal(cell, f"'{product.name}' has {product.own_rules}.", f"{study} for a product that has none.")


def refuse_states(products: Iterable[Product], study: str, cell: Cell) -> None:
    for product in (product for product in products if product.states):
        found = f"'{product.name}' {'is on two lives' if product.has_two_lives else 'has states'}."
        raise refusal(cell, found, f"{study} for a single life with no states.")
