"""Every table on one of the user's sheets."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

from workbench.formulas.names import key
from workbench.inputs.grid import Grid
from workbench.inputs.tables.blocks import Block, IsNamed, blocks, never_named
from workbench.inputs.tables.drafts import Draft, plain_drafts
from workbench.inputs.tables.lives import with_lives_as_rates
from workbench.inputs.tables.wide import sheet_names, wide_drafts
from workbench.inputs.units import split_unit
from workbench.problems import Log


def own_tables(
    grid: Grid, columns: Collection[str], log: Log, *, expected: bool = True, is_named: IsNamed = never_named
) -> list[Draft]:
    """Unless tables are `expected`, a sheet without any is no problem."""
    return tables_of(blocks(grid, columns, log if expected else None, is_named), log)


def tables_of(found: list[Block], log: Log, layout: str = "") -> list[Draft]:
    """Tables that would have the same names also get that of their group, as in Men qx and Women qx."""
    drafts = [(block, draft) for block in found for draft in _drafts(block, log, layout)]
    counts = Counter(key(draft.name) for _, draft in drafts if not draft.is_part)
    alike = Counter(frozenset(map(key, draft.names)) for _, draft in drafts if not draft.is_part)
    named = []
    for block, draft in drafts:
        is_repeated = not draft.is_part and counts[key(draft.name)] > 1
        group = is_repeated and split_unit(block.banner(draft.heading.column - 1) or "".join(block.own_titles[:1]))[0]
        if not group:
            named.append(draft)
            continue
        in_full = group if len(draft.axes) > len(block.keys) or draft.doubt else f"{group} {draft.name}"
        is_needed = block.is_loose or max(alike.values()) > 1
        names = tuple(dict.fromkeys((*draft.names, in_full))) if is_needed else draft.names
        named.append(replace(draft, names=names, in_group=in_full))
    return named


def unknown_keys(block: Block) -> list[int]:
    """The columns of text, such as Sex, that tell apart the rows whose keys are the same."""
    if block.tells_rows_apart(block.keys):
        return []
    needed = [column for column in block.tables if block.is_text(column)]
    if not block.tells_rows_apart([*block.keys, *needed]):
        return []
    for column in reversed(needed.copy()):
        if block.tells_rows_apart([*block.keys, *(other for other in needed if other != column)]):
            needed.remove(column)
    return needed if len(needed) < len(block.tables) else []


def _drafts(block: Block, log: Log, layout: str) -> Iterator[Draft]:
    sheet = block.sheet
    if not block.tables:
        last = max(block.keys)
        found = f"'{sheet.headings[last]}' is read as a key, and no table follows it."
        log.problem(sheet.heading_cell(last), found, "If it is a table, give it a name that no key has.")
        return
    unknown = unknown_keys(block)
    for column in unknown:
        found = (
            f"Only '{sheet.headings[column]}' distinguishes some of the rows, but Policies has no column of that name."
        )
        log.problem(
            sheet.heading_cell(column), found, "If it is a key, add it to Policies or spell both headings the same way."
        )
    drafts = dict(zip(block.tables, plain_drafts(block, log), strict=True))
    if unknown:
        yield from (replace(draft, keys=None, entries=()) for draft in drafts.values())
        return
    parts: set[int] = set()
    for spanned, draft in wide_drafts(block, drafts, layout):
        parts.update(spanned)
        yield draft
    yield from (replace(drafts[column], is_part=True) for column in sorted(parts))
    whole = {column: draft for column, draft in drafts.items() if column not in parts}
    yield from with_lives_as_rates(whole, sheet_names(block), log).values()
