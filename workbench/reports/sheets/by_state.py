"""For a product on two lives or with states: the expected number in each state, and the profit from each."""

from collections.abc import Iterator

from workbench.engine.results import Results
from workbench.studies.study import Chart, ResultTable


def state_tables(results: Results) -> Iterator[ResultTable]:
    for product in (name for name, totals in results.by_product.items() if totals.by_state):
        states = results.by_state(product)
        for name, line, style, axis, note in (
            (
                "States",
                "number",
                "probability",
                "Expected number",
                "The policies expected in each state, weighted by Count.",
            ),
            (
                "Profit",
                "profit",
                "money",
                "Expected profit",
                "The profit signature, by the state at the start of each step.",
            ),
        ):
            if line == "profit":
                states = states[
                    states["state"].isin(states["state"][states["profit"] != 0])
                    | (states["state"] == states["state"][0])
                ]
                values = states.groupby("state", sort=False)["present_value"].sum()
                note += f" NPV: {'; '.join(f'{state} {value:,.2f}' for state, value in values.items())}."
            columns = {f"in {state}": str(state).capitalize() for state in states["state"].unique()}
            frame = states.assign(state="in " + states["state"]).pivot(index="time", columns="state", values=line)
            style = "money" if states["number"].max() > 100 else style
            headings = {"time": ("Time, in years", "years")} | {key: (label, style) for key, label in columns.items()}
            chart = Chart("line", "time", list(columns), axis)
            yield ResultTable(
                f"{name} of {product}" if line == "number" else f"Profit by state, {product}",
                note,
                frame.reset_index(),
                headings,
                chart,
            )
