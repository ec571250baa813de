"""Policy values of the policies in detail, on the reserving basis: at every step, and at any time between."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from workbench.actuarial.vectors import Array, Integers
from workbench.contracts.values.risks import has_known_loss
from workbench.engine.run import run
from workbench.model.model import Inputs
from workbench.problems import Log, refusal
from workbench.studies.capital.left_out import before_reinsurance
from workbench.studies.columns import as_priced, one_policy
from workbench.studies.stress.assumptions import sold
from workbench.studies.study import Chart, ResultTable, Study, leaving_out, money, not_in_detail
from workbench.studies.values import loss_columns
from workbench.studies.values.built_up import in_force_after
from workbench.studies.values.euler import euler_table, refuse_if_not_stepped
from workbench.studies.values.histories import FutureLoss
from workbench.studies.values.thiele import (
    continuous_losses,
    continuous_values,
    priced_continuously,
    refuse_if_not_continuous,
)
from workbench.studies.values.valuation import Valuation, future_losses

_LOSS = {
    "loss_deviation": ("Standard deviation of future loss", "money"),
    "chance_of_loss": ("Chance of future loss", "percent"),
    "chance_of_loss_at_issue": ("Chance of loss, with initial expenses", "percent"),
    "chance_above": ("Chance of future loss above {}", "percent"),
    "chance_above_at_issue": ("Chance of loss above {}, with initial expenses", "percent"),
}
_HEADINGS = {
    "time": ("Years from issue", "years"),
    "gross": ("Gross value, before payments", "money"),
    "gross_after": ("Gross value, after payments", "money"),
    "gross_interpolated": ("Gross value, interpolated", "money"),
    "gross_interpolated_with_interest": ("Gross value, interpolated with interest", "money"),
    "gross_retrospective": ("Gross value, retrospective", "money"),
    "net": ("Net value, before payments", "money"),
    "net_after": ("Net value, after payments", "money"),
    "net_interpolated": ("Net value, interpolated", "money"),
    "net_interpolated_with_interest": ("Net value, interpolated with interest", "money"),
    "net_retrospective": ("Net value, retrospective", "money"),
    "net_premium": ("Net premium due", "money"),
    "savings_premium": ("Of which savings", "money"),
    "risk_premium": ("Of which risk", "money"),
    "sum_at_risk": ("Sum at risk", "money"),
    **_LOSS,
    "continuous_gross": ("Gross value, continuous", "money"),
    "continuous_net": ("Net value, continuous", "money"),
    "continuous_net_premium": ("Net premium a year, continuous", "money"),
    "continuous_gross_premium": ("Gross premium a year, continuous", "money"),
    "continuous_priced": ("Gross value, continuous, at that premium", "money"),
    **{f"continuous_{name}": (f"{label}, continuous", style) for name, (label, style) in _LOSS.items()},
}


def policy_values(inputs: Inputs) -> Study:
    results, log = run(inputs), Log()
    priced = as_priced(results)
    positions = np.flatnonzero(inputs.policies["detail"]).tolist()
    if not positions:
        found = "No policy is shown in detail."
        raise refusal(inputs.policies.sheet, found, "In Policies, type yes under Detail for the policies to value.")
    solved = np.isnan(inputs.policies["premium"])
    tables: list[ResultTable] = []
    for at in positions:
        tables += _tables(one_policy(priced, at), log, premium_was_solved=solved[at])
    log.raise_problems()
    headline = _headline(tables[0], inputs.policies.name(positions[0]), inputs)
    study = Study(results, leaving_out(tables, not_in_detail(inputs, "Policy values")), headline=headline)
    return before_reinsurance(study, "Policy values")


def _headline(table: ResultTable, policy: str, inputs: Inputs) -> str:
    """The value at the first time that was asked for, or else the highest value. It is for the first state."""
    column = next(name for name in table.headings if name.partition(":")[0] == "gross")
    if (frame := table.frame.dropna(subset=column)).empty:
        return ""
    asked = frame[np.isclose(frame["time"].to_numpy()[:, None], inputs.study_settings.value_at).any(axis=1)]
    row = asked.iloc[0] if len(asked) else frame.iloc[int(frame[column].argmax())]
    value, time = money(row[column], inputs), f"{row['time']:.4g} years from issue"
    state = f" in the state '{column.partition(':')[2].strip()}'" if ":" in column else ""
    start = f"The gross premium policy value of {policy}{state} is"
    return f"{start} {value} at {time}." if len(asked) else f"{start} highest at {time}, when it is {value}."


def _tables(inputs: Inputs, log: Log, *, premium_was_solved: bool) -> list[ResultTable]:
    settings, (product,), priced = inputs.study_settings, sold(inputs), None
    is_continuous = settings.continuous and not product.has_any_fund
    if is_continuous:
        refuse_if_not_continuous(inputs, settings.cells["Continuous values"])
    if settings.euler_steps:
        refuse_if_not_stepped(inputs)
    if premium_was_solved and (is_continuous or settings.euler_steps):
        priced = priced_continuously(inputs, log)
    values = _values(inputs, priced, log, is_continuous=is_continuous)
    return [values, euler_table(priced or inputs, log)] if settings.euler_steps else [values]


def _values(inputs: Inputs, priced: Inputs | None, log: Log, *, is_continuous: bool) -> ResultTable:
    """`priced` is the same model at its continuous premium, if that is wanted."""
    gross = Valuation(inputs, "reserving_basis", log)
    product, per_year = gross.product, inputs.settings.steps_per_year
    valuations = {"gross": gross}
    if not product.has_any_fund:
        valuations["net"] = Valuation(inputs, "reserving_basis", log, net=True)
    steps = np.arange(gross.start, gross.length)
    columns: dict[str, Array] = {"time": steps / per_year}
    for name, valuation in valuations.items():
        columns |= {name + state: line[steps] for state, line in valuation.by_state().items()}
    columns |= _losses_by_state(inputs, gross, steps)
    columns |= _of_first_state(valuations, steps) if product.states else _of_one_life(inputs, valuations, steps)
    if is_continuous:
        columns |= {name: line[steps] for name, line in continuous_values(inputs, priced, gross.length, log).items()}
        columns |= continuous_losses(priced or inputs, steps, log, is_priced=priced is not None)

    frame = pd.concat([pd.DataFrame(columns), _between(inputs, valuations)]).sort_values("time", ignore_index=True)
    level = f"{inputs.study_settings.loss_above or 0:,.2f}".removesuffix(".00")
    headings = {
        column: (label.format(level) + column.removeprefix(name), style)
        for name, (label, style) in _HEADINGS.items()
        for column in map(str, frame)
        if column.partition(":")[0] == name
    }
    frame, note = frame[list(headings)], _note(inputs, gross, columns)
    chart = Chart("line", "time", [name for name in headings if name.partition(":")[0] in valuations], "Policy value")
    return ResultTable(f"Values of {inputs.policies.name(0)}", note, frame, headings, chart, has_blanks=True)


def _between(inputs: Inputs, valuations: dict[str, Valuation]) -> pd.DataFrame:
    gross, per_year = valuations["gross"], inputs.settings.steps_per_year
    in_force = [time for time in inputs.study_settings.value_at if gross.start < time * per_year < gross.length]
    times = [time for time in in_force if abs(time * per_year - round(time * per_year)) > 1e-6]
    if times and gross.values.cash.transitions.by_probability:
        found = f"The transitions of '{gross.product.name}' are annual probabilities."
        raise refusal(inputs.study_settings.cells["Value at"], found, "Values between steps need forces.")
    return pd.DataFrame(
        {"time": time}
        | {
            name + how + state: value
            for name, valuation in valuations.items()
            for state, stage in valuation.landmarks.items()
            for how, value in valuation.between(time, stage).items()
        }
        for time in times
    )


def _note(inputs: Inputs, gross: Valuation, columns: Collection[str]) -> str:
    product, settings, per_year = gross.product, inputs.study_settings, inputs.settings.steps_per_year
    note = f"{product.name}, on the basis '{product.reserving_basis.name}'."
    note += " Payments are the premium, expenses and annuity that are due at that time."
    note += " These are non-unit values." if product.has_any_fund else ""
    note += " A fund has no continuous values." if product.has_any_fund and settings.continuous else ""
    if outside := [time for time in settings.value_at if not gross.start <= time * per_year < gross.length]:
        note += (
            f" Times left out, because the policy is not in force then: {', '.join(f'{time:g}' for time in outside)}."
        )
    if "continuous_gross_premium" in columns:
        note += " The continuous loss is at the continuous gross premium."
    if not has_known_loss(product, product.reserving_basis):
        note += " The future loss is left out, because a payment is made on a transition that does not end the policy."
    elif any(f"chance_of_loss{state}" not in columns for state in gross.landmarks):
        note += (
            " The chance of loss is left out for a state whose payments depend on the past, or that has too many "
            "possible histories."
        )
    return note


def _losses_by_state(inputs: Inputs, gross: Valuation, steps: Integers) -> dict[str, Array]:
    product, level, cell = gross.product, inputs.study_settings.loss_above, inputs.study_settings.cells["Loss above"]
    columns: dict[str, Array] = {}
    if has_known_loss(product, product.reserving_basis):
        loss = FutureLoss(gross.projection, gross.values)
        variances = loss_columns.variances(gross, loss, steps)
        columns = {f"loss_deviation{state}": np.sqrt(variance) for state, variance in variances.items()}
        columns |= loss_columns.chances(gross, loss, steps, level)
    if level is not None and f"chance_above{next(iter(gross.landmarks))}" not in columns:
        found = (
            f"A policy of '{product.name}' can return to a state, pass through many states, or receive a payment on a "
            "transition."
        )
        raise refusal(cell, found, "The chance of a loss cannot be found for such a policy. Clear Loss above.")
    return columns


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
