"""Decides which column of an extract is which."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from workbench.formulas.fields import Field, Kind
from workbench.formulas.names import key
from workbench.inputs.cells import as_number
from workbench.inputs.extracts.mapping import PROPHET, ROW_NUMBER, Mapped, names_in, prophet_rows
from workbench.inputs.grid import Grid
from workbench.inputs.layout.sheet import (
    SEARCHED_ROWS,
    Matched,
    Sheet,
    find_field,
    first_table,
    labels,
    locate_fields,
    match_columns,
    sheet_under,
)
from workbench.inputs.units import split_unit
from workbench.model.extract_sheets import LATER_FIELDS
from workbench.model.sheets import POLICIES
from workbench.problems import Log

STANDARD = {declared.key for declared in POLICIES.fields}
# A heading that looks like the first of a pair, but that Columns gives to the second, is not the first as well.
_MISTAKEN = {("duration_in_force", "term"), ("duration_in_force", "premium_term"), ("premium", "instalment")}


def locate_policies(grid: Grid, mapping: Sequence[Mapped], log: Log) -> Sheet | None:
    """An extract may have no heading that we know."""
    sources = (name for row in mapping for name in (row.source, *names_in(row.source)) if as_number(name) is None)
    more = tuple(Field(name, Kind.TEXT, "") for name in sources if not find_field(POLICIES, name)[0])
    known = replace(POLICIES, fields=POLICIES.fields + more) if more else POLICIES
    rows = {row: labels(grid, row) for row in grid.filled[:SEARCHED_ROWS].tolist()}
    if not any(find_field(known, text)[0] for texts in rows.values() for text in texts.values()):
        words = {row: {t for t in texts.values() if as_number(t) is None} for row, texts in rows.items()}
        header = max(rows, key=lambda row: (len(words[row]), -row))
        if len(words[header]) == len(rows[header]) > 2:
            return sheet_under(grid, header, rows[header], log, lambda column: False)
    return locate_fields(grid, known, log)


@dataclass
class Arrangement:
    headings: dict[str, int] = field(default_factory=dict)  # the extract's own, by key
    matched: Matched | None = None
    mapping: list[Mapped] = field(default_factory=list)  # with any rows that go without saying
    named: set[int] = field(default_factory=set)  # the columns that those rows name
    is_new: bool = False  # release 1.0.0 would not have read it so
    names_products: bool = True  # the extract, or Columns, says which product each policy has


def _field(heading: str) -> str:
    declared = find_field(POLICIES, heading)[0]
    return declared.key if declared else ""


def _spare_ids(sheet: Sheet, headings: Mapping[int, str]) -> list[int]:
    """Of two columns such as Point ID and Policy ID, the first that is different in every row names the policies."""
    columns = [column for column, text in headings.items() if _field(text) == "policy"]
    if len(columns) < 2 or len({key(headings[column]) for column in columns}) < len(columns):
        return []
    chosen = max(columns, key=lambda column: (len(sheet.column(column).values), -column))
    return [column for column in columns if column != chosen]


def arrange(sheet: Sheet, mapping: Sequence[Mapped], products: Collection[str], log: Log) -> Arrangement:
    """`products` are the names of the model's products."""
    headings, file = first_table(sheet, POLICIES, Log()), PurePath(sheet.grid.file)
    every = {**sheet.remarks, **headings}
    plan = Arrangement({key(text): column for column, text in reversed(every.items())}, mapping=list(mapping))
    given = {*map(_field, headings.values()), *(row.key for row in mapping)}
    given |= {declared.key for text in headings.values() if (declared := find_field(LATER_FIELDS, text)[0])}
    is_prophet, corner = file.suffix.lower() == ".rpt", sheet.heading_cell(min(sheet.headings))
    if is_prophet or ("policy" not in given and any(PROPHET.get(name) == "Policy" for name in plan.headings)):
        spoken_for = {row.heading(plan.headings) for row in mapping}
        plan.mapping += [row for row in prophet_rows(sheet, given) if row.heading(plan.headings) not in spoken_for]
        given |= {row.key for row in plan.mapping}
    if is_prophet and "policy" not in given:
        plan.mapping.append(Mapped.of("Policy", ROW_NUMBER, corner))
    if "product" not in given and (len(products) == 1 or (is_prophet and key(file.stem) in map(key, products))):
        plan.names_products = False
        product = next(iter(products)) if len(products) == 1 else file.stem
        plan.mapping.append(Mapped.of("Product", '"{}"'.format(product.replace('"', '""')), corner))

    spare, mapped = _spare_ids(sheet, headings), {row.key for row in plan.mapping}
    taken = _take(plan, sheet, every, log)
    displaced = {column for column, text in headings.items() if _field(text) in mapped}
    optional = {"entry_age"} if "date_of_birth" in given else set()
    plan.is_new = bool(plan.mapping or spare or is_prophet or (optional - given))
    fields = (replace(f, required=False) if f.key in optional - given else f for f in POLICIES.fields)
    rest = replace(POLICIES, fields=tuple(f for f in fields if f.key not in mapped)) if plan.is_new else POLICIES
    plan.matched = match_columns(sheet, rest, log, {*spare, *taken, *displaced})
    if plan.matched:
        _add_mapped(plan, plan.matched, every, (taken | displaced) - set(spare))
    return plan


def _take(plan: Arrangement, sheet: Sheet, headings: Mapping[int, str], log: Log) -> set[int]:
    """The columns that the mapping names, other than those that keep a meaning of their own as well."""
    taken = set()
    for row in plan.mapping:
        outright = row.heading(plan.headings)
        columns = [plan.headings.get(name) for name in names_in(row.source)] if outright is None else [outright]
        for column in (column for column in columns if column is not None):
            plan.named.add(column)
            heading, own = headings[column], _field(headings[column])
            is_renamed = outright is not None and row.key not in STANDARD and not LATER_FIELDS.find(row.key)
            if not own or (own, row.key) in _MISTAKEN or (is_renamed and key(heading) != own):
                taken.add(column)
            for other in (c for c, text in headings.items() if key(text) == key(heading) and c != column):
                found = f"'{heading}' repeats the column at {sheet.heading_cell(column).address}."
                log.problem(sheet.heading_cell(other), found, "Keep one.")
    return taken


def _add_mapped(plan: Arrangement, matched: Matched, headings: Mapping[int, str], apart: set[int]) -> None:
    """A column that became a standard one has lost its old name. The others that were set `apart` keep theirs."""
    for column in sorted(apart - {row.heading(plan.headings) for row in plan.mapping if row.key in STANDARD}):
        name, matched.units[column] = split_unit(headings[column])
        matched.others[f"({column})" if _field(name) or key(name) in matched.others else key(name)] = column
    for row in plan.mapping:
        outright = row.heading(plan.headings)
        if row.key in matched.others and matched.others[row.key] != outright:
            displaced = matched.others.pop(row.key)
            matched.others[f"({displaced})"] = displaced
        if outright is not None:
            (matched.known if row.key in STANDARD else matched.others)[row.key] = outright
            matched.units[outright] = row.unit_under(headings[outright])
