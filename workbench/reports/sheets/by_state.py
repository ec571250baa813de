"""For a product on two lives or with states: the expected number in each state, and the profit from each."""

from collections.abc import Iterator

import pandas as pd

from workbench.engine.results import Results
from workbench.studies.study import Chart, ResultTable


def state_tables(results: Results) -> Iterator[ResultTable]:
    for product in (name for name, totals in results.by_product.items() if totals.by_state):
        states = results.by_state(product)
        note = "The expected number of policies in each state, weighted by Count."
        yield _table(f"States of {product}", note, states, "number", "probability")

        with_profit = states["state"][states["profit"] != 0]
        states = states[states["state"].isin(with_profit) | (states["state"] == states["state"][0])]
        values = states.groupby("state", sort=False)["present_value"].sum()
        note = "The profit signature, by the state at the start of each step."
        note += f" NPV: {'; '.join(f'{state} {value:,.2f}' for state, value in values.items())}."
        yield _table(f"Profit by state, {product}", note, states, "profit", "money")


def _table(name: str, note: str, states: pd.DataFrame, line: str, style: str) -> ResultTable:
    """One line of `Results.by_state`, with a column for each state."""
    columns = {f"in {state}": str(state).capitalize() for state in states["state"].unique()}
    frame = states.assign(state="in " + states["state"]).pivot(index="time", columns="state", values=line)
    style = "money" if states["number"].max() > 100 else style
    headings = {"time": ("Time, in years", "years")} | {key: (label, style) for key, label in columns.items()}
    chart = Chart("line", "time", list(columns), f"Expected {line}")
    return ResultTable(name, note, frame.reset_index(), headings, chart)
