"""Prices to a target margin, NPV or IRR, and makes tables of rates."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.actuarial.roots import Roots
from workbench.actuarial.vectors import Array, Integers, is_fractional
from workbench.engine.results import Results
from workbench.engine.run import present_values, run
from workbench.formulas.expressions import Number
from workbench.formulas.formula import MOST_POLICIES_NAMED
from workbench.formulas.lookups.clock import AT_VALUATION
from workbench.formulas.names import key
from workbench.model.model import Inputs, Reading
from workbench.model.sheets import MOST_IN_REPORT
from workbench.problems import Cell, InputError, Log, Problem, refusal
from workbench.studies.capital.left_out import before_capital, before_reinsurance
from workbench.studies.columns import as_priced, from_issue, only, policy_column, with_columns
from workbench.studies.pricing.close_roots import Answers, every_root
from workbench.studies.pricing.percentile import percentile_headline, percentile_premiums
from workbench.studies.pricing.target_fund import final_funds, refuse_if_no_final_fund
from workbench.studies.pricing.unknowns import Unknown, find_unknown, without_rounding
from workbench.studies.pricing.whole_product import for_whole_products, products_of, totals_on_trial
from workbench.studies.stress.assumptions import editor, find_stress, sold, with_stress
from workbench.studies.study import POLICY_AND_PRODUCT, Chart, ResultTable, Study, money

_MOST_IN_HEADLINE = 3


def price(inputs: Inputs) -> Study:
    settings = inputs.study_settings
    if len(settings.targets) > 1 or not (settings.targets or settings.chance_of_loss):
        found = "There is more than one target." if settings.targets else "There is no target to price to."
        advice = "Give one of Target margin, Target NPV, Target IRR and Target fund in Settings, "
        advice += "or --margin, --npv, --irr or --fund."
        cells = {key(name): cell for name, cell in settings.cells.items()}
        raise refusal(cells[f"target_{next(reversed(settings.targets), 'margin')}"], found, advice)
    if not settings.targets:
        return _percentiles(inputs, run(inputs))

    unknown, answers = _solve(inputs)
    roots, others = answers.preferring_below(1) if unknown.is_fraction else answers
    owners = products_of(unknown) if settings.whole_product else np.arange(len(inputs.policies))
    _refuse_unsolved(unknown, roots, owners, inputs)
    whose = "every product" if settings.whole_product else "every policy"
    solved = Reading("Pricing", whose, unknown.label, "solved: see Pricing, not what was typed", False, None)
    results = run(replace(unknown.at(values := roots.values[owners]), readings=(solved, *inputs.readings)))
    if "irr" in settings.targets:
        measures = _by_product(results) if settings.whole_product else results.added_columns()
        for cell, name in map(_subjects(inputs), np.flatnonzero(np.isnan(measures["distributable_irr"]))[:1].tolist()):
            found = f"{name[0].upper()}{name[1:]} has an NPV of zero at that rate, but has no single IRR."
            raise refusal(cell, found, "Price it to a margin or an NPV instead.")
    warnings = (*results.projection_warnings, *_far_off(inputs, results), *_near_answers(unknown, others, inputs))
    results = replace(results, projection_warnings=warnings)
    tables = [_product_solutions(unknown, roots.values, results)] if settings.whole_product else []
    tables += [_solutions(unknown, values, results), *_rate_tables(inputs)]
    study = _percentiles(inputs, results) if settings.chance_of_loss else Study(results, ())
    headline = f"{_headline(unknown, roots.values, inputs)} {study.headline}".rstrip()
    return replace(study, findings=[*tables, *study.findings], headline=headline)


def _headline(unknown: Unknown, values: Array, inputs: Inputs) -> str:
    def shown(value: float) -> str:
        return money(value, inputs) if unknown.style == "money" else unknown.listed(np.array([value]))

    noun = "premium" if unknown.is_premium else unknown.noun + "," * ("," in unknown.noun)
    start, subjects = f"To give {_target(inputs)}, the {noun}", _subjects(inputs)
    if len(values) > _MOST_IN_HEADLINE:
        whose = "products" if inputs.study_settings.whole_product else "policies"
        return f"{start} is between {shown(values.min())} and {shown(values.max())} for the {len(values):,} {whose}."
    *others, last = (f"{shown(value)} for {subjects(at)[1]}" for at, value in enumerate(values))
    return f"{start} is {', '.join(others)} and {last}." if others else f"{start} is {last}."


def _percentiles(inputs: Inputs, results: Results) -> Study:
    table = percentile_premiums(inputs)
    study = Study(results, [table], headline=percentile_headline(table, inputs))
    study = before_reinsurance(study, "Percentile premiums", warn=True)
    return before_capital(study, "They")


def _subjects(inputs: Inputs) -> Callable[[int], tuple[Cell, str]]:
    """The input cell of each policy or product that is solved for, and its name for use in a sentence."""
    if not inputs.study_settings.whole_product:
        return lambda at: (inputs.policies.cell(at, "policy"), f"policy {inputs.policies.name(at)}")
    products = sold(inputs)
    return lambda at: (products[at].cell, f"the product '{products[at].name}'")


def _near_answers(unknown: Unknown, others: Roots, inputs: Inputs) -> tuple[Problem, ...]:
    log, subjects = Log(), _subjects(inputs)
    if (owners := np.unique(others.owners)).size:
        _, name = subjects(int(owners[0]))
        found = (
            f"For {name}, there is more than one answer: the target is also met by "
            f"{unknown.listed(others.of(owners[0]))}."
        )
        advice = "Check that the answer in the report is the one that you want."
        log.warn_of_many(map(subjects, owners.tolist()), owners.size, found, advice)
    return log.warnings


def _far_off(inputs: Inputs, results: Results) -> Iterator[Problem]:
    typed, solved = inputs.policies["premium"], results.columns["premium"]
    for at in np.flatnonzero((solved > 10 * typed) & (typed > 0))[:MOST_POLICIES_NAMED].tolist():
        times = solved[at] / typed[at]
        found = f"Policy {inputs.policies.name(at)} needs {times:,.0f} times its premium to give {_target(inputs)}."
        advice = "For a product with a fund, it is usually better to solve for a charge."
        yield Problem(inputs.policies.cell(at, "premium"), found, advice)


def _target(inputs: Inputs) -> str:
    ((measure, target),) = inputs.study_settings.targets.items()
    if measure == "fund":
        return f"a fund of {target:,.2f} at the end of its term"
    after = " after the cost of capital" * any(product.required_capital for product in sold(inputs))
    if measure == "npv":
        return f"an NPV of {target:,.2f}{after}"
    return f"{'an IRR' if measure == 'irr' else 'a margin'} of {target:.2%}{after}"


def _solve(inputs: Inputs) -> tuple[Unknown, Answers]:
    settings, cell = inputs.study_settings, inputs.study_settings.cells["Solve for"]
    ((measure, target),) = settings.targets.items()
    solves = policy_column(settings.solve_for, inputs)
    if solves not in (None, "premium") and np.isnan(inputs.policies["premium"]).any():
        policy = int(np.isnan(inputs.policies["premium"]).argmax())
        found = f"Premium is blank, so {settings.solve_for} cannot be solved for as well."
        raise refusal(inputs.policies.cell(policy, "premium"), found, "Fill it in.")
    is_blank = settings.whole_product and solves == "premium" and np.isnan(inputs.policies["premium"]).any()
    unknown = find_unknown(settings.solve_for, inputs if solves and not is_blank else as_priced(run(inputs)), cell)
    trial = unknown = for_whole_products(unknown) if settings.whole_product else unknown
    if measure == "irr":
        at_target = editor("replace", Number(target), f"{target:.2%}", cell)
        stress = find_stress("Risk discount rate", inputs, cell)
        trial = replace(unknown, inputs=with_stress(unknown.inputs, stress, at_target, reserves_move=False))

    if measure == "fund":
        refuse_if_no_final_fund(inputs)
        if settings.whole_product:
            found = "A target fund is for each policy, and not for a whole product."
            raise refusal(settings.cells["Whole product"], found, "Clear this setting, or give another target.")
        gaps = unknown.on_trial(lambda model: without_rounding(final_funds(model) - target, np.array(target)))
        return unknown, every_root(gaps, len(inputs.policies), unknown.grid)

    def gap(npv: Array, pv_premiums: Array) -> Array:
        wanted = target * (pv_premiums if measure == "margin" else float(measure == "npv"))
        return without_rounding(npv - wanted, pv_premiums + np.abs(npv))

    if settings.whole_product:
        totals = totals_on_trial(trial)
        roots, others = every_root(lambda which, values: gap(*totals(which, values)), len(sold(inputs)), trial.grid)
    else:
        gaps = trial.on_trial(lambda model: gap(*present_values(model)))
        roots, others = every_root(gaps, len(inputs.policies), trial.grid)
    if unknown.column == "premium" and measure != "npv":  # with no premium there is no margin and no return
        roots = roots.keeping(roots.every != 0)
    return unknown, Answers(roots, others)


def _refuse_unsolved(unknown: Unknown, roots: Roots, owners: Integers, inputs: Inputs) -> None:
    problems, subjects = [], _subjects(inputs)
    for index in np.flatnonzero(np.isnan(roots.values))[:MOST_POLICIES_NAMED].tolist():
        cell, name = subjects(index)
        found = f"For {name}, no single {unknown.noun} gives {_target(inputs)}: {unknown.reason(roots, index)}."
        problems.append(
            Problem(
                cell,
                found,
                "Try another target, or solve for something else. For a product with a fund, try solving for a charge.",
            )
        )
    if problems:
        run(unknown.at(np.nan_to_num(roots.values, nan=unknown.grid[1])[owners]))  # any real fault first
        raise InputError(problems)


def _by_product(results: Results) -> pd.DataFrame:
    names = [product.name for product in sold(results.inputs)]
    return results.products.set_index("product").loc[names].reset_index()


def _product_solutions(unknown: Unknown, values: Array, results: Results) -> ResultTable:
    names = {"product": ("Product", "text"), "count": ("Policies", "plain")}
    note = (
        f"One value is solved for each product, to give it {_target(results.inputs)}, weighted by Count. The reserves "
        "are recalculated with that value."
    )
    return _table("Pricing by product", note, names, _by_product(results), unknown, values, results)


def _solutions(unknown: Unknown, values: Array, results: Results) -> ResultTable:
    note = (
        f"Each policy is solved to give {_target(results.inputs)}. Its reserves are recalculated with the solved value."
    )
    if is_shared := results.inputs.study_settings.whole_product:
        note = "Each policy has the value that was found for its product, so some do better than the target."
    table = _table("Pricing", note, POLICY_AND_PRODUCT, results.policies, unknown, values, results)
    chart = (
        Chart("column", "policy", ["npv"], "NPV") if is_shared else Chart("column", "policy", ["solved"], unknown.label)
    )
    return replace(table, chart=chart if len(values) <= MOST_IN_REPORT / 100 else None)


def _table(
    title: str,
    note: str,
    names: dict[str, tuple[str, str]],
    measures: pd.DataFrame,
    unknown: Unknown,
    values: Array,
    results: Results,
) -> ResultTable:
    frame = measures[[*names, "premium", "npv", "margin", "irr"]].copy()
    frame.insert(2, "solved", values)
    frame.insert(2, "solved_for", unknown.label)
    headings = names | {"solved": (f"Solved: {unknown.label}", unknown.style)}
    headings |= {} if unknown.is_premium else {"premium": ("First-year premium", "money")}
    headings |= {"npv": ("NPV", "money"), "margin": ("Profit margin", "percent"), "irr": ("IRR", "percent")}
    if results.holds_capital:
        after = {"vnb": ("VNB", "money"), "vnb_on_pvnbp": ("VNB margin", "percent")}
        after["distributable_irr"] = ("IRR after capital", "percent")
        frame = frame.join(measures[list(after)])
        headings = {name: heading for name, heading in headings.items() if name not in ("margin", "irr")} | after
        note += " Where a product has Required capital, the target is for its distributable earnings."
    return ResultTable(title, note, frame, headings)


def _solve_table(table: Inputs) -> tuple[Unknown, Roots]:
    """The original model is valid, so any problem, such as an age beyond a table, comes from the ages or terms."""
    try:
        unknown, (roots, _) = _solve(table)
        run(unknown.at(np.nan_to_num(roots.values, nan=unknown.grid[1])))
    except InputError as error:
        settings, product = table.study_settings, table.policies.columns["product"].text(0)
        which = "ages" if settings.table_ages else "terms"
        found = f"The table of rates for '{product}' cannot be made at these {which}."
        asked = Problem(
            settings.cells[f"Rate table {which}"], found, "Change them, or correct the problems that follow."
        )
        raise InputError([asked, *error.problems]) from None
    return unknown, roots


def _rate_tables(inputs: Inputs) -> Iterator[ResultTable]:
    """For each product: its first policy, as new business, at each age and term."""
    settings, policies = inputs.study_settings, inputs.policies
    if not settings.table_ages and not settings.table_terms:
        return
    for term in (
        term for term in settings.table_terms if is_fractional(np.array(term * inputs.settings.steps_per_year))
    ):
        raise refusal(
            settings.cells["Rate table terms"], f"One of the terms is {term:g}.", "It must be a whole number of steps."
        )
    inputs = replace(inputs, study_settings=replace(settings, whole_product=False))
    for first in np.unique(policies.columns["product"].codes, return_index=True)[1].tolist():
        ages = np.array(settings.table_ages or [policies["entry_age"][first]])
        terms = np.array(settings.table_terms or [policies["term"][first]])
        table = from_issue(only(inputs, np.full(ages.size * terms.size, first)))
        columns = {"entry_age": np.repeat(ages, terms.size), AT_VALUATION: np.zeros(len(table.policies))}
        columns["entry_age_2"] = columns["entry_age"] + policies["entry_age_2"][first] - policies["entry_age"][first]
        columns |= {"term": np.tile(terms, ages.size)} if settings.table_terms else {}
        table = with_columns(table, **columns)
        limited = np.fmin(table.policies["premium_term"], table.policies["term"])
        table = with_columns(table, premium_term=limited)
        follows = not settings.table_terms and np.ptp(table.policies["term"]) > 0
        unknown, roots = _solve_table(table)
        first_terms = table.policies["term"][: terms.size]
        names = ["whole_life" if np.isnan(years) else f"term_{years:g}" for years in first_terms]
        names = ["term_as_typed"] if follows else names
        frame = pd.DataFrame(roots.values.reshape(ages.size, -1), columns=names)
        frame.insert(0, "entry_age", ages)
        reasons = {(at // terms.size, names[at % terms.size]): why for at, why in unknown.reasons(roots).items()}
        headings = {"entry_age": ("Entry age", "plain")}
        headings |= {name: (name.replace("_", " ").capitalize(), unknown.style) for name in names}
        amount = f"{policies['sum_assured'][first]:,.0f}"
        amount = policies.columns["sum_assured"].text(first) if np.ptp(table.policies["sum_assured"]) > 0 else amount
        cover = "" if np.isnan(policies["sum_assured"][first]) else f" (sum assured {amount})"
        note = (
            f"{unknown.label} that gives {_target(inputs)}. All other details are those of policy "
            f"{policies.name(first)}{cover}."
        )
        note += " Each cell is solved on its own, for one policy." if settings.whole_product else ""
        name = f"Rates for {policies.columns['product'].text(first)}"
        yield ResultTable(name, note, frame, headings, Chart("line", "entry_age", names, unknown.label), reasons)
