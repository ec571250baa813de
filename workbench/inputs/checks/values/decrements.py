"""Rates of death, of other exits and of moves between states that are unlikely to be meant."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from workbench.actuarial.decrements import rate_of
from workbench.actuarial.laws import standard_ultimate
from workbench.actuarial.vectors import Array, Mask
from workbench.formulas.expressions import Call, Node, Number, Scope
from workbench.formulas.formula import Formula
from workbench.formulas.lookups.improvement import Improved
from workbench.formulas.lookups.tables import OLD_AGE, KeyedTable
from workbench.formulas.names import CALENDAR
from workbench.inputs.checks.values.probe import Probe, Use
from workbench.inputs.checks.values.rates import USUAL, judge_rate
from workbench.inputs.checks.values.syntax import factors, fixed
from workbench.inputs.checks.values.verdicts import (
    TOO_HIGH,
    TOO_LOW,
    TWICE,
    WRONG_SIGN,
    Judge,
    cell_in,
    if_percent,
    percent,
)
from workbench.model.bases import DEATH, Basis, Decrement
from workbench.model.sheets import VOLUNTARY_EXITS

HIGHEST_MORTALITY = 0.4  # before old age, in most years; textbooks use a flat 0.1 or 0.2
LOWEST_MORTALITY = 2e-5
HIGHEST_EXIT_RATE = 0.6
LOWEST_LAPSE_RATE = 0.002
LOWEST_RATE = 2e-6
Test = Callable[[Array], Mask]
LAPSES = (*VOLUNTARY_EXITS, "lapsed", "surrendered", "withdrawn")


def judge_decrements(probe: Probe, judge: Judge) -> None:
    first_state = probe.product.states[0].key if probe.product.states else ""
    for basis in probe.bases:
        schedules = [(first_state, cause, rows) for cause, rows in basis.decrements.items()]
        schedules += [(*name.partition(">")[::2], rows) for name, rows in basis.transitions.items()]
        for source, to, rows in schedules:
            for row, years in probe.schedule(rows):
                use = probe.use(row.rate, years)
                if to == DEATH:
                    use = _unimproved(_rated(use, basis.age_rating), judge)
                if to == DEATH and source == first_state:
                    judge_mortality(use, judge, is_force=row.kind == "force")
                else:
                    is_exit = to in LAPSES or (to != DEATH and to in basis.decrements)
                    _judge_move(use, row, judge, to, is_exit=is_exit, from_first=source == first_state)
        for row, years in probe.schedule(basis.mortality_2):
            second = probe.policies.of_second_life()
            scope = Scope(second, probe.known | {"age": second["entry_age"] + probe.year - 1})
            use = _rated(replace(probe.use(row.rate, years), scope=scope), basis.age_rating_2)
            judge_mortality(_unimproved(use, judge), judge, is_force=row.kind == "force")
        _judge_cost_of_cover(probe, basis, judge)
        for rating in filter(None, (basis.age_rating, basis.age_rating_2)):
            use = probe.use(rating)
            added = rating.constant or 0.0
            is_factor = bool(added) and (rating.text.endswith("%") or (0 < added < 2 and added % 0.5 > 0))
            if (entry := judge.first(use, (np.abs(use.values) >= 30) | is_factor)) is not None:
                advice = "To multiply the rates instead, use a formula such as 150% * AM92 Ultimate in Mortality."
                reason = "That number of years is added to the age."
                judge.of_value(use, entry, f"{use.values[entry]:g}", reason, advice, "age rating")


def _rated(use: Use, rating: Formula | None) -> Use:
    if rating is None:
        return use
    years = use.evaluate(rating.tree)
    return use.seeing(age=use.scope.variables["age"] + years, entry_age=use.scope.policies["entry_age"] + years)


def _unimproved(use: Use, judge: Judge) -> Use:
    """The rate as it was typed. Any improvement is judged by itself."""
    tree = use.formula.tree
    if not isinstance(tree, Improved):
        return use
    start, base = (use.evaluate(year.tree) for year in (tree.issue_year, tree.base_year))
    scale = replace(use, formula=tree.scale).seeing(calendar_year=start + use.probe.year - 1)
    judge_rate(scale, USUAL["Improvement"], judge)
    worsens = scale.throughout(scale.values < 0, scale.values) & (not tree.scale.tables)
    judge.of_rate(scale, worsens, scale.values, "So mortality rises each year.", WRONG_SIGN)

    start_year, past = replace(use, formula=tree.issue_year), np.floor(use.scope.policies["duration_in_force"] + 1e-3)
    is_dated_back = np.ptp(past) == 0 and (start < base).all()
    if not tree.issue_year.columns and not is_dated_back and (entry := judge.first(use, past >= 1)) is not None:
        reason = (
            f"That is the year of issue, so policy {use.scope.policies.name(entry)}, which has been in force for "
            f"{past[entry]:g} year(s), is now given the mortality of {start[entry] + past[entry]:g}."
        )
        advice = "To count from the valuation date, clear this and give a Valuation date in Settings. "
        advice += f"Or, if {start[entry]:g} is the year of the valuation, type: {start[entry]:g} - duration_in_force"
        judge.of_formula(tree.issue_year, reason, advice, "start year")
    if (entry := judge.first(start_year, start + past < base - 5)) is not None:
        reason = f"That is before the Base year, {base[entry]:g}, so the improvement is reversed."
        judge.of_value(start_year, entry, f"{start[entry]:g}", reason, "Check that the two are not swapped.", "years")
    return replace(use, formula=replace(use.formula, tree=tree.rate))


def _with(tree: Node, table: Node, instead: Node) -> Node:
    if tree is table:
        return instead
    if isinstance(tree, Call):
        return Call(tree.function, tuple(_with(argument, table, instead) for argument in tree.arguments))
    if isinstance(tree, KeyedTable) and tree.formulas:
        return replace(tree, formulas={row: _with(cell, table, instead) for row, cell in tree.formulas.items()})
    return tree


def _judge_multiples(use: Use, judge: Judge, is_high: Test, is_low: Test, *, most_added: float) -> None:
    """By how much a table or a small rate is multiplied, whatever cap is put on the result; and what is added."""
    tree, slight = use.formula.tree, 1e-6
    for table in dict.fromkeys((*use.formula.tables, *use.formula.lookups.values())):
        if table is tree:
            continue
        rates = use.evaluate(table)
        with_some, with_none = (use.evaluate(_with(tree, table, Number(rate))) for rate in (slight, 0.0))
        multiple = np.where((rates > 0) & (rates < 0.5), (with_some - with_none) / slight, np.nan).round(7)
        low = use.throughout(is_low(multiple) & (multiple > 0), rates)
        for kind, faulty in ((TOO_HIGH, is_high(multiple)), (TOO_LOW, low)):
            if (entry := judge.first(use, faulty)) is not None:
                reason = f"That is {multiple[entry]:.4g} times '{getattr(table, 'name', 'MAKEHAM')}'."
                advice = TWICE if multiple[entry] < 0.05 else "To reduce the rates by 10%, multiply by 90%."
                advice = if_percent(multiple[entry], use.formula) if kind == TOO_HIGH else advice
                judge.of_value(use, entry, f"{use.values[entry]:.4g}", reason, advice, kind)
        if (entry := judge.first(use, (with_none >= most_added) & (multiple == 1) & (rates < most_added))) is not None:
            reason, advice = (
                f"So {with_none[entry]:.4g} is added to each rate.",
                "To increase the rates by 10%, multiply by 110%.",
            )
            judge.of_value(use, entry, f"{use.values[entry]:.4g}", reason, advice, "added to rate")
    for product, times in ((node, fixed(factor)) for node in tree.walk() for factor in factors(node)):
        if times >= 20 and times not in (26, 52, 365):  # those turn the rate of a shorter period into a year's
            rates = use.evaluate(product) / times
            is_kept = (rates > 0) & (use.values >= times * rates / 2)  # unlike 90 * qx / 100
            if (entry := judge.first(use, is_high(np.array(times)) & (rates < 0.1) & is_kept)) is not None:
                reason, advice = f"That is {times:g} times {rates[entry]:.4g}.", if_percent(times, use.formula)
                judge.of_value(use, entry, f"{use.values[entry]:.4g}", reason, advice, TOO_HIGH)


def _judge_spikes(use: Use, judge: Judge) -> None:
    """A misplaced decimal point makes one rate of a table stand out from those at the ages on each side."""
    age = use.scope.variables["age"]
    for table in use.formula.tables:
        if isinstance(table, KeyedTable) and table.cells and any(a.source.name == "age" for a in table.keys.axes):
            before, rates, after = (use.evaluate(table, age=age + shift) for shift in (-1, 0, 1))
            before, after = (np.where((side > 0) & (side != 1), side, np.nan) for side in (before, after))
            has_both = ~np.isnan(before + after)
            gap = np.where(has_both, 6, 50)
            odd = (rates >= gap * np.fmax(before, after)) | (rates * gap <= np.fmin(before, after))
            entry = judge.first(use, odd & (rates != 1) & np.greater(age, 1) & (has_both | (rates > 0)))
            if entry is not None and (cell := cell_in(table, use, entry)):
                beside = " and ".join(f"{side[entry]:.6g}" for side in (before, after) if side[entry] > 0)
                shown = f"{rates[entry]:.6g} at age {np.asarray(age)[entry]:g}"
                found = f"The table '{table.name}' has {shown}, but the neighbouring ages have {beside}."
                judge.warn(cell, found, "Check its decimal point.", "spike", shown)
                judge.warned.add(use.formula.cell)
            adult = use.only(np.greater_equal(age, 35) & np.less(age, OLD_AGE))
            falls = adult.mostly((use.evaluate(table, age=age + 10) < 0.7 * rates) & (rates < 0.2))
            if judge.first(adult, falls) is not None:
                reason = f"The rates of '{table.name}' fall as age rises."
                judge.of_formula(use.formula, reason, "Check that the table is not in reverse order.", "falls with age")


def judge_mortality(use: Use, judge: Judge, *, is_force: bool = False) -> None:
    """Where it depends on age, it is set against the Standard Ultimate table. A flat rate may be a textbook's."""
    if use.formula.constant == 0:
        return
    age, probe = np.asarray(use.scope.variables["age"]), use.probe
    rates = np.asarray(rate_of(use.values)) if is_force else use.values
    against_standard = rates / standard_ultimate(age)
    # A table may be by the month or per mille, and be scaled for that. Then the result is of the usual size.
    _judge_multiples(
        use,
        judge,
        lambda times: (times >= 10) & (against_standard > 5),
        lambda times: (times <= 0.2) & ((times >= 0.05) | (against_standard < 0.1)),
        most_added=0.1,
    )
    _judge_spikes(use, judge)

    by_entry_age = "entry_age" in use.names and use.formula.tables and not use.formula.variables & CALENDAR
    if by_entry_age and (probe.year > 1).any():
        reason = "It depends only on entry age, so it stays the same as the life grows older."
        judge.of_formula(
            use.formula, reason, "If the table is by attained age, change its key heading to Age.", "level mortality"
        )

    young = use.only(age < OLD_AGE - 10)
    ends_life = (rates == 1) & ((probe.year > 1) | probe.last)
    high = young.mostly((rates >= HIGHEST_MORTALITY) & ~ends_life) | ((rates == 1) & ~ends_life)
    of_survival = "It must be the probability of dying, not of surviving."
    judge.of_rate(young, high & (rates > 0.9) & (rates < 1), use.values, "That is very high.", "survival", of_survival)
    judge.of_rate(young, high, use.values, "That is very high.", TOO_HIGH)
    low = rates < LOWEST_MORTALITY
    if use.names & {"age", "entry_age"} and use.formula.lookups:
        low |= against_standard < 0.1
    judge.of_rate(use, use.throughout(low, rates), use.values, "That is very low for a year at that age.", TOO_LOW)
    # A short table may be a textbook's too.
    is_long = (isinstance(table, KeyedTable) and np.unique(table.values).size >= 10 for table in use.formula.tables)
    if "age" in use.names and any(is_long):
        advice = "If the table is in per cent or per mille, say so in its heading."
        heavy = young.throughout(against_standard >= 60, rates)
        judge.of_rate(young, heavy, use.values, "That is very high at that age.", "units", advice)


def expected_mortality(probe: Probe, basis: Basis) -> Array:
    rates = np.full(probe.year.size, np.nan)
    for row, years in probe.schedule(basis.decrements.get(DEATH, ())):
        rates[years] = _rated(probe.use(row.rate), basis.age_rating).values[years]
    return rates


def _judge_cost_of_cover(probe: Probe, basis: Basis, judge: Judge) -> None:
    for charges, years in probe.schedule(basis.charges):
        if charge := charges.get("Mortality charge"):
            use = probe.use(charge, years)
            judge_mortality(use, judge)
            expected = expected_mortality(probe, basis)
            dear = use.mostly((use.values >= 0.05) & (use.values >= 30 * expected) & (expected > 0))
            judge.of_rate(use, dear, use.values, "That is many times the rate of mortality.", TOO_HIGH)


def _judge_move(use: Use, row: Decrement, judge: Judge, to: str, *, is_exit: bool, from_first: bool) -> None:
    if use.formula.constant == 0:
        return
    probe, values, is_force = use.probe, use.values, row.kind == "force"
    _judge_multiples(use, judge, lambda times: times >= 20, lambda times: times <= 0.025, most_added=np.inf)
    rates = np.asarray(rate_of(values)) if is_force else values
    young = use.only(np.less(use.scope.variables["age"], OLD_AGE - 10))
    if is_exit:
        # A shock in one later year may be meant, and so may everyone's leaving at a set time.
        high = (rates > HIGHEST_EXIT_RATE) & (rates < 1) & use.used
        lasts = high & np.roll(high, -1) & ~probe.last & (np.roll(probe.year, -1) > probe.year)
        high = lasts | (high & (probe.year < 5)) | ((rates == 1) & (probe.year == 1) & ~probe.last)
    elif is_force:  # a stay in a later state can be short, as in a sickness
        high = values >= (2 if from_first else 3 if to == DEATH else 15)
    else:
        high = young.mostly((rates > HIGHEST_EXIT_RATE) & from_first)
    if is_force and (entry := judge.first(young, high)) is not None:
        reason = f"As a force, that means {percent(rates[entry])} of lives leave in a year."
        judge.of_value(use, entry, f"{values[entry]:.4g}", reason, if_percent(values[entry], use.formula), TOO_HIGH)
    stays = "It must be the probability of leaving, not of staying."
    judge.of_rate(young, high & (rates >= 0.8) & (rates < 1), values, "That is very high.", "persistency", stays)
    judge.of_rate(young, high, values, "That is very high.", TOO_HIGH)
    least = LOWEST_LAPSE_RATE if to in LAPSES else LOWEST_MORTALITY if to == DEATH else LOWEST_RATE
    low = use.throughout(rates < least, rates)
    judge.of_rate(use, low, values, "That is very low for a year.", TOO_LOW)
