"""The studies' settings, and the Scenarios, Alterations and Paths sheets."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from workbench.formulas.names import key
from workbench.formulas.policies import Policies
from workbench.inputs.cells import Unreadable, as_number, as_numbers, as_text
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import SEARCHED_ROWS, Sheet, labels, no_headings, sheet_under
from workbench.inputs.sheets.records import Context, Record, records_of
from workbench.inputs.sheets.scope import PolicyNames, named_product
from workbench.model.sheets import VOLUNTARY_EXITS
from workbench.model.study_settings import Alteration, Change, Paths, StudySettings
from workbench.model.study_sheets import ALTERATIONS, OF_STATES, PATHS, SCENARIOS, SOURCES_OF_SURPLUS, STUDY_SETTINGS
from workbench.problems import Log

_PERIOD = re.compile(r"(year|month)?_?([0-9]+)")


def _numbers(record: Record, name: str) -> tuple[float, ...]:
    text, limits = record.text(name), record.format[name].limits
    numbers = [as_number(part) for part in re.split(r"[,;\s]+", text) if part]
    sound = tuple(number for number in numbers if number is not None and limits.admit(number))
    if len(sound) < len(numbers):
        record.refuse(name, f"{name} is '{text}'.", f"List numbers {limits.wording}, separated by commas.")
    return tuple(dict.fromkeys(sound))


def read_study_settings(
    settings: Record, sheets: Mapping[str, Sheet], policies: Policies, products: Mapping[str, str]
) -> StudySettings:
    """`products` gives each product's name by its key."""
    context, listed = settings.context, len(settings.context.readings)
    scenarios, alterations = (list(records_of(sheets, sheet, context)) for sheet in (SCENARIOS, ALTERATIONS))
    targets = {measure: settings.number(f"Target {measure}") for measure in ("margin", "npv", "irr", "fund")}
    study_settings = StudySettings(
        targets={measure: target for measure, target in targets.items() if target is not None},
        solve_for=settings.text("Solve for"),
        whole_product=settings.choice("Whole product") == "yes",
        table_ages=_numbers(settings, "Rate table ages"),
        table_terms=_numbers(settings, "Rate table terms"),
        chance_of_loss=settings.number("Chance of loss"),
        reserves_move=settings.choice("Reserves move") == "yes",
        volatility=settings.number("Fund volatility"),
        path_count=int(settings.number("Paths") or 0),
        seed=int(settings.number("Seed") or 0),
        reserves_follow=settings.choice("Reserves follow paths") == "yes",
        value_at=_numbers(settings, "Value at"),
        continuous=settings.choice("Continuous values") == "yes",
        loss_above=settings.number("Loss above"),
        euler_steps=_euler_steps(settings),
        expected_on=key(settings.choice("Experience against")),
        surplus_order=_surplus_order(settings),
        payout=settings.number("Payout") or 1.0,
        shareholder_share=settings.number("Shareholder share") or 0.0,
        cells={declared.name: settings.entry(declared.name).cell for declared in STUDY_SETTINGS},
        changes=tuple(_changes(scenarios, products, context)),
        alterations=tuple(_alterations(alterations, policies, products)),
        paths=_paths(sheets[PATHS], context.log) if PATHS in sheets else None,
    )
    del context.readings[listed:]
    settings.note_all(STUDY_SETTINGS, "")
    for record in scenarios:
        record.note_all(SCENARIOS.fields[2:], f"{record.text('Scenario')}: {record.text('Assumption')}")
    for record in alterations:
        record.note_all(ALTERATIONS.fields[1:], record.text("Alteration"))
    return study_settings


def _euler_steps(record: Record) -> int:
    """The number of Euler steps in a year. A step such as 0.0833 is read as one twelfth."""
    if not (text := record.text("Euler step")):
        return 0
    above, slash, below = text.partition("/")
    length, parts = as_number(above.strip()), as_number(below.strip()) if slash else 1.0
    steps = parts / length if length and parts else 0.0
    if not 1 <= steps <= 1000 or abs(steps / round(steps) - 1) > 5e-4:
        advice = "A year must contain a whole number of steps, from 1 to 1,000. Type a step such as 0.05 or =1/12."
        record.refuse("Euler step", f"Euler step is '{text}'.", advice)
        return 0
    return round(steps)


def _surplus_order(record: Record) -> tuple[str, ...]:
    """Sources that are not named follow those that are."""
    text = record.text("Surplus order")
    alike = {"expense": "expenses", "deaths": "mortality", "moves": OF_STATES} | dict.fromkeys(
        VOLUNTARY_EXITS, "surrenders"
    )
    named = [alike.get(word, word) for word in re.split(r"[,;\s]+", text.casefold()) if word]
    if set(named) - {*SOURCES_OF_SURPLUS, OF_STATES} or len(set(named)) < len(named):
        found = f"Surplus order is '{text}'."
        record.refuse(
            "Surplus order",
            found,
            f"Use each of these names at most once: {', '.join(SOURCES_OF_SURPLUS)}, {OF_STATES}.",
        )
    return tuple(dict.fromkeys((*named, *SOURCES_OF_SURPLUS, OF_STATES)))


def _changes(records: list[Record], products: Mapping[str, str], context: Context) -> Iterator[Change]:
    for record in records:
        name, assumption, how = record.text("Scenario"), record.text("Assumption"), record.choice("Change")
        value, product = record.formula("Value"), named_product(record, "Product", products)
        if value and record.sound:
            if how == "scale" and 0 < (value.constant or 0) <= 0.25:
                found = f"This reduces {assumption} to {value.constant:.0%} of its value."
                context.log.warn(value.cell, found, "To increase it by 10%, type 110%.", "small scale", value.text)
            yield Change(name, assumption, how, value, product, record.entry("Assumption").cell)


def _alterations(records: list[Record], policies: Policies, products: Mapping[str, str]) -> Iterator[Alteration]:
    names = PolicyNames(policies)
    for record in records:
        name, position, year = record.text("Alteration"), names.position(record), record.number("At year")
        cash_value, asset_share = record.formula("Cash value"), record.number("Asset share")
        if cash_value and 0 < (cash_value.constant or 0) <= 1:
            advice = "It is an amount. For a share of the policy value, use a formula such as 90% * reserve."
            record.refuse("Cash value", f"Cash value is {cash_value.text}.", advice)
        product = named_product(record, "New product", products)
        term, premium_term, premium, sum_assured = (
            record.number(f"New {column}") for column in ("term", "premium term", "premium", "sum assured")
        )
        if not record.text("Solve for") and (product or {term, premium_term, premium, sum_assured} != {None}):
            record.refuse(
                "Solve for",
                "There are new terms, but Solve for is blank.",
                "In Solve for, name the term to calculate, such as Sum assured.",
            )
        if record.sound and year is not None and position is not None:
            terms = (product, term, premium_term, premium, sum_assured, record.text("Solve for"))
            cells = {declared.name: record.entry(declared.name).cell for declared in ALTERATIONS.fields}
            state = (record.text("State"), record.number("Years in state"))
            yield Alteration(name, position, year, cash_value, asset_share, *terms, *state, cells)


def locate_paths(grid: Grid, log: Log) -> Sheet | None:
    rows = grid.filled[:SEARCHED_ROWS].tolist()
    header = next((row for row in rows if "path" in map(key, labels(grid, row).values())), None)
    if header is None:
        no_headings(grid, "Path, then Year 1, Year 2 and so on, or Month 1, Month 2 and so on", log)
        return None
    return sheet_under(grid, header, labels(grid, header), log, lambda column: False)


def _paths(sheet: Sheet, log: Log) -> Paths | None:
    grid = sheet.grid
    columns = [column for column, heading in sheet.headings.items() if key(heading) != "path"]
    kinds = set()
    for number, column in enumerate(columns, 1):
        match = _PERIOD.fullmatch(key(sheet.headings[column]))
        kinds.add(match[1] or "year" if match else "")
        if not match or int(match[2]) != number or len(kinds) > 1:
            found = f"The heading is '{sheet.headings[column]}'."
            log.problem(sheet.heading_cell(column), found, "Number the years, or the months, in order from 1.")
            return None
    if not columns or sheet.body.size < 2:
        log.problem(
            sheet.heading_cell(min(sheet.headings)), "There are fewer than two paths.", "Add a row for each path."
        )
        return None
    cells = [sheet.column(column) for column in columns]
    returns = np.array([np.append(as_numbers(column.values), np.nan)[column.codes] for column in cells]).T
    for row, place in np.argwhere(~((returns > -1) & (returns < 3)))[:20].tolist():
        value = cells[place](row)
        shown = "blank" if value is None else value.found if isinstance(value, Unreadable) else f"'{as_text(value)}'"
        cell = grid.cell(sheet.body[row], columns[place])
        log.problem(cell, f"The return is {shown}.", "It must be above -100% and below 300%.")
    if np.nan_to_num(returns).min() > 0.25 and np.median(returns) > 0.75:
        found = "These look like growth factors, not returns."
        log.problem(grid.cell(sheet.body[0], columns[0]), found, "Type 5% for growth by a factor of 1.05.")
    return Paths(returns, 12 if kinds == {"month"} else 1, sheet.heading_cell(columns[-1]))
