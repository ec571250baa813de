"""What a study gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from workbench.actuarial.vectors import Mask
from workbench.engine.results import Results
from workbench.formulas.names import key
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Cell, Log, refusal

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
    headline: str = ""  # its own answer, in a sentence

    @cached_property
    def every_table(self) -> list[ResultTable]:
        """Its own, and then those of any capital and reinsurance."""
        if not (self.results.holds_capital or self.results.is_reinsured):
            return list(self.findings)
        from workbench.studies.capital.earnings import standing_tables

        return [*self.findings, *standing_tables(self.results)]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {table.name: table.frame for table in self.every_table}

    def __getitem__(self, name: str) -> pd.DataFrame:
        by_key = {key(own): frame for own, frame in self.tables.items()}
        if key(name) not in by_key:
            raise KeyError(f"There is no table '{name}'. This study has: {', '.join(self.tables)}.")
        return by_key[key(name)]

    def __repr__(self) -> str:
        return f"<Study with the tables: {', '.join(self.tables)}>"


def money(amount: float, inputs: Inputs) -> str:
    """For a sentence. Large amounts are shown without pennies."""
    places = 0 if abs(amount) >= 1e5 else 2
    return f"{round(amount, places) + 0.0:,.{places}f} {inputs.settings.currency}".rstrip()


def with_warnings(results: Results, log: Log) -> Results:
    new = (warning for warning in log.warnings if warning not in results.warnings)
    return replace(results, projection_warnings=(*results.projection_warnings, *new))


def refuse_durations(inputs: Inputs, faulty: Mask, reason: str, study: str) -> None:
    if faulty.any():
        first = int(faulty.argmax())
        found = f"Policy {inputs.policies.name(first)} {reason}, so it cannot be valued under {study} here."
        raise refusal(
            inputs.policies.cell(first, "duration_in_force"),
            found,
            "Leave such policies out, for example with Only where in Settings.",
        )


def refuse_own_rules(product: Product, study: str, cell: Cell) -> None:
    if product.own_rules:
        raise refusal(cell, f"'{product.name}' has {product.own_rules}.", f"{study} for a product that has none.")
