"""Policy values of the policies in detail, on the reserving basis: at every step, and at any time between."""

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers
from workbench.engine.run import run
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.columns import as_priced, one_policy
from workbench.studies.study import Chart, ResultTable, Study, refuse_own_rules, refuse_states
from workbench.studies.values.built_up import in_force_after
from workbench.studies.values.thiele import continuous_values
from workbench.studies.values.valuation import Valuation, future_losses

_HEADINGS = {
    "time": ("Years from issue", "years"),
    "gross": ("Gross value, before payments", "money"),
    "gross_after": ("Gross value, after payments", "money"),
    "gross_interpolated": ("Gross value, interpolated", "money"),
    "gross_retrospective": ("Gross value, retrospective", "money"),
    "net": ("Net value, before payments", "money"),
    "net_after": ("Net value, after payments", "money"),
    "net_interpolated": ("Net value, interpolated", "money"),
    "net_retrospective": ("Net value, retrospective", "money"),
    "net_premium": ("Net premium due", "money"),
    "savings_premium": ("Of which savings", "money"),
    "risk_premium": ("Of which risk", "money"),
    "sum_at_risk": ("Sum at risk", "money"),
    "loss_deviation": ("Standard deviation of future loss", "money"),
    "chance_of_loss": ("Chance of future loss", "percent"),
    "continuous_gross": ("Gross value, continuous", "money"),
    "continuous_net": ("Net value, continuous", "money"),
    "continuous_net_premium": ("Net premium a year, continuous", "money"),
}


def policy_values(inputs: Inputs) -> Study:
    results, log = run(inputs), Log()
    priced = as_priced(results)
    positions = np.flatnonzero(inputs.policies["detail"]).tolist()
    if not positions:
        found = "No policy is shown in detail."
        raise refusal(inputs.policies.sheet, found, "Type yes under Detail for those to value.")
    solved = np.isnan(inputs.policies["premium"])
    tables = [_values(one_policy(priced, at), log, premium_was_solved=solved[at]) for at in positions]
    log.raise_problems()
    return Study(results, tables)


def _values(inputs: Inputs, log: Log, *, premium_was_solved: bool) -> ResultTable:
    gross = Valuation(inputs, "reserving_basis", log)
    product, per_year = gross.product, inputs.settings.steps_per_year
    valuations = {"gross": gross}
    if not product.has_any_fund:
        valuations["net"] = Valuation(inputs, "reserving_basis", log, net=True)
    steps = np.arange(gross.start, gross.length)
    columns: dict[str, Array] = {"time": steps / per_year}
    for name, valuation in valuations.items():
        columns |= {name + state: line[steps] for state, line in valuation.by_state().items()}
    columns |= _of_first_state(valuations, steps) if product.states else _of_one_life(inputs, valuations, steps)
    if inputs.study_settings.continuous and not product.has_any_fund:
        refuse_own_rules(product, "Continuous values are", inputs.study_settings.cells["Continuous values"])
        continuous = continuous_values(inputs, gross.length, log, premium_was_solved=premium_was_solved)
        columns |= {name: line[steps] for name, line in continuous.items()}

    value_at = inputs.study_settings.value_at
    in_force = [time for time in value_at if gross.start < time * per_year < gross.length]
    if times := [time for time in in_force if abs(time * per_year - round(time * per_year)) > 1e-6]:
        refuse_states([product], "Values between steps are", inputs.study_settings.cells["Value at"])
    between = [
        {"time": time}
        | {name: valuation.between(time) for name, valuation in valuations.items()}
        | {f"{name}_interpolated": valuation.interpolated(time) for name, valuation in valuations.items()}
        for time in times
    ]
    frame = pd.concat([pd.DataFrame(columns), pd.DataFrame(between)]).sort_values("time", ignore_index=True)
    headings = {
        column: (label + column.removeprefix(name), style)
        for name, (label, style) in _HEADINGS.items()
        for column in map(str, frame)
        if column.partition(":")[0] == name
    }
    frame = frame[list(headings)]
    note = f"{product.name}, on the basis '{product.reserving_basis.name}'."
    note += " Payments are the premium, expenses and annuity then due."
    note += " These are non-unit values." if product.has_any_fund else ""
    note += " A fund has no continuous values." if product.has_any_fund and inputs.study_settings.continuous else ""
    if outside := [time for time in value_at if not gross.start <= time * per_year < gross.length]:
        note += f" Left out, as it is not then in force: {', '.join(f'{time:g}' for time in outside)}."
    chart = Chart("line", "time", [name for name in headings if name.partition(":")[0] in valuations], "Policy value")
    return ResultTable(f"Values of {inputs.policies.name(0)}", note, frame, headings, chart, has_blanks=True)


def _of_first_state(valuations: dict[str, Valuation], steps: Integers) -> dict[str, Array]:
    net = valuations.get("net")
    return {"net_premium": net.line(net.values.premium)[steps]} if net else {}


def _of_one_life(inputs: Inputs, valuations: dict[str, Valuation], steps: Integers) -> dict[str, Array]:
    lines = {f"{name}_after": valuation.after() for name, valuation in valuations.items()}
    if not valuations["gross"].start:
        lines |= {f"{name}_retrospective": valuation.retrospective() for name, valuation in valuations.items()}
    lines |= valuations["net"].premium_split() if "net" in valuations else {}
    losses = _losses(inputs, valuations["gross"], steps)
    return {name: line[steps] for name, line in lines.items()} | losses


def _losses(inputs: Inputs, gross: Valuation, steps: Integers) -> dict[str, Array]:
    """The future loss at each time is that of a copy of the policy that is in force then."""
    loss = future_losses(in_force_after(inputs, gross, steps), "reserving_basis", initial_expenses_too=False)
    return {"loss_deviation": loss.deviation, "chance_of_loss": loss.chance}
