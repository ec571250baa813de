"""Grids in, a model out, with every problem logged on the way."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

from workbench.formulas.expressions import Column
from workbench.formulas.fields import SheetFormat
from workbench.formulas.names import VARIABLES, key
from workbench.formulas.policies import Policies, second_life_column
from workbench.inputs.checks.capital import require_sums_to_cede, review_capital, review_treaties
from workbench.inputs.checks.columns import ignored_columns, review_blanks, warn_of_unused
from workbench.inputs.checks.lines import review_lines
from workbench.inputs.checks.products import in_use, require_sum_assured, review_product, review_rows, review_unused
from workbench.inputs.checks.repeats import review_changes, review_names
from workbench.inputs.checks.texts import review_texts
from workbench.inputs.checks.values import judge_values
from workbench.inputs.extracts.headings import locate_policies
from workbench.inputs.extracts.mapping import Mapped, read_mapping, with_every_row
from workbench.inputs.extracts.reading import ExtractReader
from workbench.inputs.grid import Grid
from workbench.inputs.layout.account import Taken, account_for, taken_as_fields, taken_as_tables
from workbench.inputs.layout.reclaim import defined_names, reclaim
from workbench.inputs.layout.sheet import Sheet, format_of, holds_tables, is_input, locate_fields
from workbench.inputs.layout.sheet_names import warn_of_unread
from workbench.inputs.limits import MOST_ASSUMPTION_ROWS
from workbench.inputs.sheets.bases import Bases
from workbench.inputs.sheets.experience import ExperienceReader
from workbench.inputs.sheets.lines import is_our_sheet, line_names
from workbench.inputs.sheets.products import is_benefit, read_product
from workbench.inputs.sheets.records import Context, Record, records_by_column
from workbench.inputs.sheets.schedules import Schedules
from workbench.inputs.sheets.settings import every_entry, read_grouping, read_settings
from workbench.inputs.sheets.study_settings import locate_paths, read_study_settings
from workbench.inputs.vocabulary import Vocabulary
from workbench.model.capital_sheets import REINSURANCE
from workbench.model.extract_sheets import COLUMNS
from workbench.model.line_sheets import LINES
from workbench.model.model import Inputs, SheetRead, SourceFile
from workbench.model.sheets import BASES, DECREMENTS, POLICIES, PRODUCTS, SETTINGS, SHEETS
from workbench.model.study_sheets import EXPERIENCE, PATHS
from workbench.problems import Cell, Log


def read_model(grids: Sequence[Grid], files: Sequence[SourceFile], log: Log) -> Inputs:
    """The model. If problems were logged it holds only what is sound, and serves only to look for more."""
    own = frozenset[str]()
    while True:
        # A column such as Age rating is the user's own if any formula names it, and some are read after the policies.
        inputs, named_late = _read(grids, files, attempt := deepcopy(log), own)
        if named_late <= own:
            log.absorb(attempt)
            return inputs
        own |= named_late


def _read(grids: Sequence[Grid], files: Sequence[SourceFile], log: Log, own: frozenset[str]) -> tuple[Inputs, set[str]]:
    context = Context(log)
    newer = (LINES, REINSURANCE, COLUMNS)
    others = [grid for grid in grids if format_of(grid.name) in newer and not is_our_sheet(grid, log)]
    grids = [grid for grid in grids if grid not in others and _within_limits(grid, log)]
    mapping = read_mapping(next((grid for grid in grids if format_of(grid.name) is COLUMNS), None), context)
    sheets = _find_sheets(grids, mapping, log)
    settings_grids = [grid for grid in grids if format_of(grid.name) is SETTINGS]
    settings, settings_record = read_settings(settings_grids, context)
    if POLICIES.name in sheets:
        sheets[POLICIES.name] = reclaim(sheets[POLICIES.name], POLICIES, defined_names(sheets))
    offered = list(sheets[PRODUCTS.name].headings.values())[1:] if PRODUCTS.name in sheets else []
    extract = ExtractReader(sheets.get(POLICIES.name), mapping, offered, settings_record)
    policy_reader = extract.reader
    vocabulary = Vocabulary(grids, policy_reader.policies.columns, context, settings)
    context.compile = vocabulary.compile
    if LINES.name in sheets:
        lines = sheets[LINES.name] = reclaim(sheets[LINES.name], LINES, defined_names(sheets))
        vocabulary.add_lines(line_names(lines), lines.grid.place)
    keys = {node.name for table in vocabulary.read_every_table() for node in table.walk() if isinstance(node, Column)}
    keys |= {second_life_column(name, policy_reader.policies.columns) for name in keys}
    for sheet_format in (DECREMENTS, *SHEETS):  # the causes first, since benefits and expenses name them
        if sheet_format.name in sheets:
            sheet = sheets[sheet_format.name]
            sheets[sheet_format.name] = reclaim(sheet, sheet_format, defined_names(sheets), vocabulary.compile)

    product_records = _columns(sheets, PRODUCTS, context)
    product_names = {name: record.applies_to for name, record in product_records.items()}
    bases = Bases(_columns(sheets, BASES, context), settings, log, extract.rules.start_year)
    schedules = Schedules(sheets, bases.names, product_names, context)
    read = (read_product(record, bases, schedules, settings) for record in product_records.values())
    products = {product.name: product for product in read if product}
    listed = every_entry(settings_grids, "ignore_columns")
    own |= keys | policy_reader.used_by(context.formulas)
    ignored = ignored_columns(listed, policy_reader.policies, (), Log())
    products = extract.prepare(products, own, ignored, settings.steps_per_year)
    policies = policy_reader.finish(product_names, products, settings, context)

    paths = next((grid for grid in grids if key(grid.name) == key(PATHS) and grid.filled.size), None)
    if paths and (located := locate_paths(paths, log)):
        sheets[PATHS] = located
    study_settings = read_study_settings(settings_record, sheets, policies, product_names)
    experience_reader = ExperienceReader(
        policies, products, schedules.decrements, study_settings.expected_on, settings.steps_per_year
    )
    experience = experience_reader.read(sheets.get(EXPERIENCE.name), context)

    uses = in_use(policies, products, settings)
    for use in uses:
        for basis in use.bases:
            bases.require(use.product, basis)
        if experience.rows or experience.wholes:
            bases.require(use.product, getattr(use.product, study_settings.expected_on))
        require_sum_assured(use, log)
        require_sums_to_cede(use.product, use.policies, log)
    for product in (products[a.product] for a in study_settings.alterations if a.product in products):
        bases.require(product, product.pricing_basis)
    if not log.problems:
        for use in uses:
            record = product_records[key(use.product.name)]
            review_product(use, [name for name in record.entries if record.given(name)], log)
        review_rows(schedules, uses, log)
        review_lines({use.product: use.bases for use in uses}, (row.line for row in schedules.lines.rows), log)
        review_capital((use.product for use in uses), settings_record, log)
        review_treaties(((use.product, use.policies) for use in uses), log)
        review_texts(context.formulas, policies, products, log)
        review_blanks(policies, log)
        review_names(policies, log)
        review_changes(study_settings.changes, log)
        review_unused(products.values(), uses, bases, {a.product for a in study_settings.alterations}, log)
        vocabulary.warn_of_unused_tables()

    group_by = read_grouping(settings_grids, policies, log)
    named = policy_reader.used_by(context.formulas)
    shown = named | {grouping.column for grouping in group_by}
    used = shown | extract.used
    unused = {name: cell for name, cell in policy_reader.own_headings.items() if name not in used}
    ignored = ignored_columns(listed, policies, used, log)
    warn_of_unused(policies, {name: cell for name, cell in unused.items() if name not in ignored}, log)
    for name in (name for name in policy_reader.own_headings if name in shown and name in VARIABLES):
        heading = policies.columns[name].name
        found = f"'{heading}' was read as your own column, but in formulas {name} is a built-in name."
        log.warn(policy_reader.own_headings[name], found, "Rename the column to use it.")
    for name in (name for name in policy_reader.own_headings if name in vocabulary.lines and name not in used):
        found = f"'{policies.columns[name].name}' is both a Policies column and a line, and formulas use the line."
        log.warn(
            policy_reader.own_headings[name], found, "Rename one of them, or give the column as the line's Opening."
        )
    sheets_read = tuple(_account(grids, sheets, experience_reader.format, policies, extract.taken(used), log))
    sheets_read += tuple(SheetRead(grid.place, None, {}) for grid in others)

    order = [sheet.name for sheet in SHEETS]
    inputs = Inputs(
        settings,
        policies,
        policy_reader.formulas,
        products,
        tables=tuple(dict.fromkeys(table for f in (*context.formulas, *extract.formulas) for table in f.tables)),
        experience=experience,
        study_settings=study_settings,
        study_readings=tuple(context.study_readings),
        group_by=group_by,
        readings=tuple(sorted(context.readings, key=lambda reading: order.index(reading.sheet))),
        files=tuple(files),
        changed_in_memory=any(grid.edited or grid.file not in {file.path for file in files} for grid in grids),
        warnings=(),
        sheets_read=sheets_read,
        unused_columns=frozenset(unused) | extract.unlisted(shown),
        extract=extract.extract(sheets.get(POLICIES.name), unused.keys() - ignored, named),
    )
    judge_values(inputs, uses, context)
    return replace(inputs, warnings=log.warnings), (named & set(extract.sources.values())) - own


def _account(
    grids: Sequence[Grid],
    sheets: Mapping[str, Sheet],
    experience: SheetFormat,
    policies: Policies,
    of_policies: Sequence[Taken],
    log: Log,
) -> Iterator[SheetRead]:
    """`experience` is that sheet's format with the model's causes, and `of_policies` is what was read from Policies."""
    names = defined_names(sheets)
    for grid in grids:
        sheet_format, parts = format_of(grid.name), []
        sheet = next((sheet for sheet in sheets.values() if sheet.grid is grid), None)
        sheet = locate_fields(grid, SETTINGS, Log()) if sheet_format is SETTINGS else sheet
        if holds_tables(grid.name):
            parts = taken_as_tables(grid, policies.columns)
        elif sheet and sheet_format is POLICIES and of_policies:
            parts = list(of_policies)
        elif sheet and sheet_format:
            parts = [taken_as_fields(sheet, experience if sheet_format is EXPERIENCE else sheet_format)]
        elif sheet:
            parts = [Taken(sheet, sheet.body, sheet.headings)]
        yield account_for(grid, parts, names, log) if is_input(grid.name) else SheetRead(grid.place, None, {})


def _within_limits(grid: Grid, log: Log) -> bool:
    if grid.filled.size <= MOST_ASSUMPTION_ROWS or format_of(grid.name) is POLICIES or key(grid.name) == key(PATHS):
        return True
    found = f"This sheet has {grid.filled.size:,} rows; the limit is {MOST_ASSUMPTION_ROWS:,}."
    log.problem(grid.place, found, "Use bands or a formula.")
    return False


def _columns(sheets: dict[str, Sheet], sheet_format: SheetFormat, context: Context) -> dict[str, Record]:
    if sheet_format.name not in sheets:
        return {}
    sheet = sheets[sheet_format.name]
    records = records_by_column(sheet, sheet_format, context, lambda row: sheet_format is PRODUCTS and is_benefit(row))
    if not records:
        cell = sheet.heading_cell(min(sheet.headings))
        context.log.problem(cell, f"{sheet_format.name} has no named column.", "Add one beside this.")
    return records


def _find_sheets(grids: Sequence[Grid], mapping: Sequence[Mapped], log: Log) -> dict[str, Sheet]:
    """The one sheet of each kind, other than Settings and tables, by its name."""
    by_name: dict[str, Grid] = {}
    for grid in grids:
        sheet_format = format_of(grid.name)
        if sheet_format and grid.filled.size:
            first = by_name.setdefault(sheet_format.name, grid)
            if first is not grid and sheet_format is not SETTINGS:
                advice = "Keep one of them, or run one file at a time."
                log.problem(grid.place, f"The model has this sheet already, in {first.file}.", advice)
    absent = [sheet.name for sheet in SHEETS if sheet.name not in by_name]
    for grid in (grid for grid in grids if not is_input(grid.name)):
        warn_of_unread(grid, absent, log)
    sheets = {}
    for sheet_format in SHEETS:
        if sheet_format.name in absent and sheet_format.required:
            place = Cell(grids[0].file if grids else "")
            found = f"There is no {sheet_format.name} sheet, or it is empty."
            log.problem(place, found, f"Add one: {sheet_format.help}")
        if sheet_format.name not in by_name or sheet_format is SETTINGS:
            continue
        grid = by_name[sheet_format.name]
        sheet = (
            locate_policies(grid, mapping, log) if sheet_format is POLICIES else locate_fields(grid, sheet_format, log)
        )
        if sheet:
            sheets[sheet_format.name] = with_every_row(sheet) if sheet_format is COLUMNS else sheet
    return sheets
