"""The measures' names, and the results in words. The report and the terminal share them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.capital.shocks import LEFT_OUT
from workbench.contracts.measures import SOURCES
from workbench.engine.groups import loses_money, sign_of_npv
from workbench.engine.results import Results
from workbench.studies.study import Study, figure

NONE, NEVER, THEN_LOST = "none", "never", ", then lost"


class Measure(NamedTuple):
    key: str
    label: str
    style: str
    meaning: str


MEASURES = (
    Measure("premium", "First-year premium", "money", "The annual premium of year 1, or the single premium."),
    Measure("npv", "NPV", "money", "The profit signature, discounted at the risk discount rate."),
    Measure(
        "pv_premiums",
        "Present value of premiums",
        "money",
        "The expected premiums, discounted at the risk discount rate.",
    ),
    Measure("margin", "Profit margin", "percent", "The NPV divided by the present value of premiums."),
    Measure("npv_per_premium", "NPV / first-year premium", "percent", "The NPV divided by the premium of year 1."),
    Measure(
        "irr", "IRR", "percent", "The discount rate at which the NPV is zero. There may be no such rate, or several."
    ),
    Measure(
        "payback", "Discounted payback (years)", "years", "The first time at which the cumulative NPV is zero or more."
    ),
    Measure(
        "strain",
        "New-business strain",
        "money",
        "The loss at time 0, if time 0 has its own row. Otherwise, the loss in the first step.",
    ),
)


GROSS = Measure("gross_npv", "NPV before reinsurance", "money", "The NPV without any reinsurance treaty.")
AFTER_CAPITAL = (
    Measure("cost_of_capital", "Cost of capital", "money", "The NPV less the VNB."),
    Measure("vnb", "VNB", "money", "The value of new business: the present value of the distributable earnings."),
    Measure("ape", "APE", "money", "The annual premium equivalent: annual premiums, and a tenth of single premiums."),
    Measure("vnb_on_ape", "VNB / APE", "percent", "The VNB divided by the annual premium equivalent."),
    Measure("vnb_on_pvnbp", "VNB / PVNBP", "percent", "The VNB divided by the present value of premiums."),
    Measure("distributable_irr", "IRR after capital", "percent", "The discount rate at which the VNB is zero."),
    Measure(
        "distributable_payback",
        "Payback after capital (years)",
        "years",
        "The first time at which the cumulative VNB is zero or more.",
    ),
    Measure(
        "distributable_strain", "Strain after capital", "money", "The initial required capital, plus any initial loss."
    ),
)


def measures_of(results: Results) -> tuple[Measure, ...]:
    return (*MEASURES, *[GROSS] * results.is_reinsured, *AFTER_CAPITAL * results.holds_capital)


def source_labels(results: Results) -> dict[str, str]:
    """The labels of the parts of the NPV. The user's own lines keep their names."""
    return {name: SOURCES.get(name, name) for name in results.sources.index}


def percent(rate: float) -> str:
    return f"{rate:,.2%}" if abs(rate) < 1e4 else f"{100 * rate:.2E}%"


def shown(measures: Mapping[str, Any], key: str) -> float | str:
    """A measure, or the reason why it has no single value."""
    if key in ("distributable_irr", "distributable_payback"):
        after = {name: measures[f"distributable_{name}"] for name in ("irr", "irrs", "payback")}
        return shown({**measures, **after, "npv": measures["vnb"]}, key.removeprefix("distributable_"))
    rates = measures["irrs"]
    if key == "irr" and rates is None:
        return "left out"
    if key == "irr" and len(rates) > 1:
        return f"{'two' if len(rates) == 2 else len(rates)} rates: {' and '.join(map(percent, rates))}"
    value = float(measures[key])
    if key == "payback" and not math.isnan(value) and loses_money(measures):
        return as_text(value, "years") + THEN_LOST
    return (NEVER if key == "payback" else NONE) if math.isnan(value) else value


def as_text(value: float | str, style: str) -> str:
    if isinstance(value, str):
        return value
    if style in ("plain", "fine percent", "factor"):
        return {"plain": f"{value:,.10g}", "fine percent": f"{value:.4%}", "factor": f"{value:.4f}"}[style]
    if style in ("text", "figure"):
        return f"{value:,.10g}" if style == "text" else figure(value)
    if style == "years":
        return f"{value:.2f}".rstrip("0").rstrip(".")
    places = {"percent": 4, "large money": 0, "whole": 0}.get(style, 2)
    value = round(value, places) + 0.0  # no minus sign on what rounds to zero
    return percent(value) if style == "percent" else f"{value:,.{places}f}"


def money_style(results: Results) -> str:
    """Totals of hundreds of thousands or more are shown without decimals."""
    return "large money" if results.total["pv_premiums"] >= 1e5 else "money"


def outcome(results: Results) -> int:
    """1 for a profit, -1 for a loss, and 0 for breaking even."""
    return int(sign_of_npv(results.total["vnb"], results.total["pv_premiums"]))


def outcome_of(study: Study) -> int:
    return outcome(study.results) if study.outcome is None else study.outcome


def outcome_of_headline(study: Study) -> int:
    """It is 0 for a headline that is not a verdict, so that it is shown in neither green nor red."""
    return (study.outcome or 0) if study.headline else outcome(study.results)


def verdict_of(study: Study) -> str:
    """The profit test in a sentence. If the study has a verdict of its own, this does not give a second one."""
    if study.outcome is None:
        return verdict(study.results)
    npv = as_text(study.results.total["npv"], money_style(study.results))
    return f"The other figures here use the single growth rate in Bases. At that rate, the NPV is {npv}."


def verdict(results: Results) -> str:
    total, currency = results.total, results.inputs.settings.currency
    word = {1: "Profitable", 0: "Breaks even", -1: "Not profitable"}[outcome(results)]
    npv = f"{as_text(total['npv'], money_style(results))} {currency}".rstrip()
    margin = "" if math.isnan(total["margin"]) else f", a margin of {as_text(total['margin'], 'percent')} of premiums"
    name = "value of in-force" if (results.inputs.policies["duration_in_force"] > 0).all() else "NPV"
    if results.holds_capital:
        value, name = f"{as_text(total['vnb'], money_style(results))} {currency}".rstrip(), name.replace("NPV", "VNB")
        margin = "" if not margin else f", a margin of {as_text(total['vnb_on_pvnbp'], 'percent')} of premiums"
        return f"{word} after the cost of capital: the {name} is {value}{margin}. Before that cost, the NPV is {npv}."
    return f"{word}: the {name} is {npv}{margin}."


def headline(study: Study) -> str:
    return study.headline or verdict(study.results)


def after_headline(study: Study) -> str:
    """If a study has the headline, the profit test that it starts from comes next."""
    return (f"{verdict_of(study)} " if study.headline else "") + explanation(study.results)


def npv_walk(results: Results) -> tuple[list[str], Array]:
    """For a waterfall: each part of the NPV with the total so far, and then the NPV."""
    parts = results.sources.sum(axis="columns")
    parts = parts[(parts.abs() > 1e-9 * parts.abs().max()) | (parts.index == "premiums")]
    names = [name.capitalize() if name in SOURCES else name for name in parts.index]
    return [*names, "NPV"], np.append(parts.to_numpy().cumsum(), results.total["npv"])


def valuation_date(results: Results) -> str:
    typed = (reading.value for reading in results.inputs.readings if reading.name == "Valuation date" and reading.cell)
    return next((f"The valuation date is {date}." for date in typed), "")


def cautions(results: Results) -> list[str]:
    """What a reader must know so as not to misread the measures."""
    durations, sentences = results.inputs.policies["duration_in_force"], []
    if in_force := int(np.count_nonzero(durations > 0)):
        points = plural(in_force, "model point")
        sentences.append(
            f"The projection of {points} in force starts at the valuation date, so IRR and payback mean little."
        )
        sentences += ["The NPV is the value of in-force plus the value of new business."] * (in_force < len(durations))
    if future := int(np.count_nonzero(durations < 0)):
        sales = plural(future, "future sale")
        sentences.append(f"The NPV includes {sales}, starting after the valuation date and discounted to it.")
    if _irr_is_a_cost(results):
        rate = percent(results.total["irrs"][0])
        sentences.append(f"Profits come before losses, so the IRR of {rate} is a cost, not a return.")
    return sentences


def _irr_is_a_cost(results: Results) -> bool:
    if len(results.total["irrs"]) != 1:
        return False
    signature = results.emergence()["profit_signature"]
    return bool(signature[signature.abs() > 1e-9 * signature.abs().max()].iloc[0] > 0)


def explanation(results: Results) -> str:
    """Sentences about the rate of return, and about which policies and products make a loss."""
    total, sentences = results.total, cautions(results)
    if len(rates := total["irrs"]) == 1:
        sentences += [] if _irr_is_a_cost(results) else [f"The IRR is {percent(rates[0])}."]
    elif rates:
        sentences.append(f"There is no single IRR: the NPV is zero at {shown(total, 'irr')}. Use the NPV instead.")
    else:
        sentences.append("There is no IRR: no single discount rate makes the NPV zero.")
    if results.holds_capital and len(total["distributable_irrs"]) == 1:
        sentences.append(f"After capital, the IRR is {percent(total['distributable_irr'])}.")
    if any(results.inputs.products[name].uses_solvency_two for name in results.by_product):
        sentences.append(LEFT_OUT)
    if outcome(results) < 0 and not results.holds_capital and not math.isnan(total["payback"]):
        sentences.append("The cumulative NPV reaches zero early on, but later losses make it negative again.")
    sentences += filter(None, [results.inputs.kept_to])
    policies, products = results.inputs.policies, results.products
    losing = int(loses_money(results.columns).sum())
    if losing and len(policies) > 1:
        sentences.append(f"{losing:,} of {len(policies):,} model points make{'s' if losing == 1 else ''} a loss.")
    names = products["product"][loses_money(products) > 0].tolist()
    if names and len(products) > 1:
        sentences.append(f"These products make a loss in total: {', '.join(names)}.")
    return " ".join(sentences)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def assurance(results: Results) -> str:
    failed = [check.name for check in results.checks if not check.passed]
    checks = f"SELF-CHECKS FAILED: {', '.join(failed)}." if failed else f"All {len(results.checks)} self-checks passed."
    return f"{checks} {plural(len(results.warnings), 'warning') if results.warnings else 'No warnings'}."
