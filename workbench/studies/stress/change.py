"""Analysis of change: from one version of a model to another, one changed assumption at a time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workbench.contracts.states.transitions import Transitions
from workbench.engine.results import Results
from workbench.engine.run import run
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.tables import KeyedTable, Law
from workbench.model.bases import DEATH
from workbench.model.model import Inputs
from workbench.model.products import Product
from workbench.problems import Cell, InputError
from workbench.studies.study import Chart, ResultTable, Study, money

_ROLES = ("pricing_basis", "reserving_basis", "profit_basis")
_PARTS = ("decrements", "benefits", "transitions")  # changed cause by cause
_LABELS = {
    "premiums_per_year": "premium_frequency",
    "annuity_payments_per_year": "annuity_frequency",
    "mortality_2": "mortality",
    "treaties": "reinsurance",
    "carries_losses": "tax_losses",
    "loss_limit": "loss_relief_limit",
    "regime": "solvency_regime",
    "steps_per_year": "step",
}

# A product, a basis's role or nothing, a field, and the cause within it or nothing.
Place = tuple[str, str, str, str]


def _meaning(value: Any) -> object:
    """The content of a part of a model, without the cells where it was typed."""
    if isinstance(value, Formula):
        return _meaning(value.tree)
    if isinstance(value, KeyedTable):
        keys = [(axis.source, axis.keys) for axis in value.keys.axes]
        return keys, value.values.tobytes(), _meaning(value.formulas)
    if isinstance(value, Law):
        return value.name
    if isinstance(value, Mapping):
        return {name: _meaning(part) for name, part in value.items()}
    if isinstance(value, tuple):
        return list(map(_meaning, value))
    if is_dataclass(value) and not isinstance(value, Cell):
        return type(value), [_meaning(getattr(value, field.name)) for field in fields(value)]
    return None if isinstance(value, Cell) else value


def _get(product: Product, place: Place) -> Any:
    _, role, name, cause = place
    value = getattr(getattr(product, role) if role else product, name)
    return value.get(cause) if cause else value


def _put(product: Product, place: Place, value: Any) -> Product:
    _, role, name, cause = place
    owner = getattr(product, role) if role else product
    if cause:
        value = {other: part for other, part in {**getattr(owner, name), cause: value}.items() if part is not None}
    changes: dict[str, Any] = {name: value}
    changes = {role: replace(owner, **changes)} if role else changes
    return replace(product, **changes)


def _places(old: Product, new: Product) -> Iterator[tuple[str, Place]]:
    """Every assumption of a product, with the name of the step that it belongs to."""
    for role in ("", *_ROLES):
        before, after = (getattr(product, role) if role else product for product in (old, new))
        names = [field.name for field in fields(after)]
        for name in (name for name in names if name not in ("cell", "name", "asset_share_basis", *_ROLES)):
            for cause in {**getattr(before, name), **getattr(after, name)} if name in _PARTS else [""]:
                yield f"{_label(name, cause)} ({after.name})", (new.name, role, name, cause)


def _label(name: str, cause: str) -> str:
    if name in ("decrements", "transitions"):
        name = "mortality" if cause.rpartition(">")[2] == DEATH else cause
    name = f"{cause} benefit" if name == "benefits" else _LABELS.get(name, name)
    return name.replace("_", " ").replace(">", " to ").capitalize()


def _shape(product: Product) -> object:
    """If a product's states change, its assumptions cannot be changed one at a time."""
    by_probability = [Transitions(product, getattr(product, role)).by_probability for role in _ROLES]
    return product.lives, [(state.key, state.ends_policy) for state in product.states], by_probability


def _policies(inputs: Inputs) -> object:
    """The premium that a tariff gives belongs to the product."""
    policies, tariffs = inputs.policies, np.array([product.has_tariff for product in inputs.products.values()])
    premiums = np.where(tariffs[policies.columns["product"].codes], 0.0, policies["premium"])
    columns = policies.with_numbers("premium", premiums).columns
    return {name: (c.all_texts().tolist(), c.numbers.tobytes()) for name, c in columns.items() if name != "detail"}


def _values(results: Results) -> tuple[float, float]:
    return results.total["npv"], results.total["vnb"]


def analysis_of_change(old: Inputs, new: Inputs) -> Study:
    first, last = run(old), run(new)
    steps: dict[str, list[Place]] = {}
    in_both = [name for name in new.products if name in old.products]
    reshaped = [name for name in in_both if _shape(old.products[name]) != _shape(new.products[name])]
    for name in (name for name in in_both if name not in reshaped):
        for label, place in _places(old.products[name], new.products[name]):
            if _meaning(_get(old.products[name], place)) != _meaning(_get(new.products[name], place)):
                steps.setdefault(label, []).append(place)

    rows, current, waiting = [("Old model", *_values(first))], old, list[str]()

    def reach(label: str, model: Inputs) -> None:
        """A change that cannot run without a later one, such as a formula with a new column, is combined with it."""
        waiting.append(label)
        products = model.products.values()
        needed = {name for product in products for formula in product.formulas_with_bases for name in formula.columns}
        payments = max(max(p.premiums_per_year, p.annuity_payments_per_year * p.pays_annuity) for p in products)
        # Deferred periods and annual probabilities suit only their own step.
        fits = old.settings.step == new.settings.step or not any(p.states for p in old.products.values())
        if fits and needed <= set(model.policies.columns) and payments <= model.settings.steps_per_year:
            with suppress(InputError):
                rows.append((" and ".join(waiting), *_values(run(model, irr=False))))
                waiting.clear()

    for field in fields(new.settings):
        value = getattr(new.settings, field.name)
        if (
            field.name not in ("title", "currency", "end_of_table", "months_shown")
            and getattr(old.settings, field.name) != value
        ):
            current = replace(current, settings=replace(current.settings, **{field.name: value}))
            reach(_label(field.name, ""), current)
    for label, places in steps.items():
        products = dict(current.products)
        for place in places:
            products[place[0]] = _put(products[place[0]], place, _get(new.products[place[0]], place))
        current = replace(current, products=products)
        reach(label, current)
    waiting += [f"Lives and states ({name})" for name in reshaped]
    if _policies(old) != _policies(new):
        waiting.append("Policies")
    if waiting:
        rows.append((" and ".join(waiting), *_values(last)))
    elif not np.allclose(rows[-1][1:], _values(last), rtol=1e-12, atol=1e-9):
        rows.append(("Other changes", *_values(last)))

    frame = pd.DataFrame([*rows, ("New model", *_values(last))], columns=["step", "npv", "vnb"])
    frame.insert(1, "change", frame["npv"].diff().where(frame.index < len(rows)))
    headings = {"step": ("Step", "text"), "change": ("Change in NPV", "money"), "npv": ("NPV after it", "money")}
    vnbs = frame.pop("vnb")
    if first.holds_capital or last.holds_capital:
        frame["vnb_change"], frame["vnb"] = vnbs.diff().where(frame.index < len(rows)), vnbs
        headings |= {"vnb_change": ("Change in VNB", "money"), "vnb": ("VNB after it", "money")}
    note = "Each step includes the changes before it, so its size depends on the order."
    note += " Blank premiums are solved again at each step."
    chart = Chart("waterfall", "step", ["npv"], "NPV")
    earlier = [warning for warning in first.warnings if warning not in last.warnings]
    results = replace(last, projection_warnings=(*last.projection_warnings, *earlier))
    table = ResultTable("Analysis of change", note, frame, headings, chart, has_blanks=True)
    name, before, after = "VNB" if "vnb" in frame else "NPV", first.total["vnb"], last.total["vnb"]
    headline = f"The {name} changes from {money(before, old)} to {money(after, new)}."
    if len(steps_taken := frame.iloc[1:-1]) > 1:
        changes = steps_taken["vnb_change" if "vnb" in frame else "change"]
        largest = int(changes.abs().argmax())
        headline += f" The largest step is {steps_taken['step'].iloc[largest]}: {money(changes.iloc[largest], new)}."
    return Study(results, [table], old_results=first, headline=headline)
