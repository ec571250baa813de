"""The result of a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Mask
from workbench.engine.results import Results
from workbench.formulas.names import key
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Cell, Log, refusal

MOST_NAMED = 10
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
    left_out: tuple[str, ...] = ()  # sentences about the policies that it does not show

    @property
    def notes(self) -> str:
        return " ".join((self.note, *self.left_out))


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`study["Sensitivities"]` is one of its tables, as a DataFrame. `results` is the profit test behind it."""

    results: Results
    findings: Sequence[ResultTable]  # a public name, so it stays
    total: Mapping[str, float] = field(default_factory=dict)  # figures of its own for the whole portfolio
    old_results: Results | None = None  # in an analysis of change, the old model's
    headline: str = ""  # its own answer, in a sentence
    outcome: int | None = None  # 1 for a profit, -1 for a loss or 0, if that answer overrules the verdict of the run

    @cached_property
    def every_table(self) -> list[ResultTable]:
        """The study's own tables, and then those of any capital and reinsurance."""
        if not (self.results.holds_capital or self.results.is_reinsured):
            return list(self.findings)
        from workbench.studies.capital.earnings import standing_tables

        return [*self.findings, *standing_tables(self.results)]

    @property
    def left_out(self) -> list[str]:
        """What is said about the policies that the run, or any of its tables, leaves out."""
        of_tables = (sentence for table in self.findings for sentence in table.left_out)
        return list(dict.fromkeys(filter(None, (self.results.inputs.kept_to, *of_tables))))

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


def policies_left_out(inputs: Inputs, which: Mask, why: str) -> str:
    """A sentence that gives the reason, the number and the first names. It is blank if there are none."""
    if not (places := np.flatnonzero(which)).size:
        return ""
    names = [*map(inputs.policies.name, places[:MOST_NAMED].tolist()), *["and others"] * (places.size > MOST_NAMED)]
    return (
        f"{why}: {places.size:,} of {len(which):,} {'policy' if len(which) == 1 else 'policies'} ({', '.join(names)})."
    )


def not_in_detail(inputs: Inputs, what: str, among: Mask | bool = True) -> str:
    why = f"{what} are only for policies with yes under Detail, so these have none"
    return policies_left_out(inputs, among & (inputs.policies["detail"] == 0), why)


def leaving_out(tables: Iterable[ResultTable], *sentences: str) -> list[ResultTable]:
    return [replace(table, left_out=(*table.left_out, *filter(None, sentences))) for table in tables]


def money(amount: float, inputs: Inputs) -> str:
    """An amount for use in a sentence. Large amounts are shown without decimals."""
    places = 0 if abs(amount) >= 1e5 else 2
    return f"{round(amount, places) + 0.0:,.{places}f} {inputs.settings.currency}".rstrip()


def figure(number: float) -> str:
    """An amount or a rate, for use in a sentence."""
    return f"{number:,.2f}" if abs(number) >= 10 else f"{number:.6g}"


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
            "Leave such policies out, for example with 'Only where' in Settings.",
        )


def refuse_own_rules(product: Product, study: str, cell: Cell) -> None:
    if product.own_rules:
        raise refusal(cell, f"'{product.name}' has {product.own_rules}.", f"{study} only for a product without this.")
