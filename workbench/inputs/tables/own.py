"""Every table on one of the user's sheets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from workbench.formulas.policies import PolicyColumn
from workbench.inputs.grid import Grid
from workbench.inputs.tables.blocks import blocks
from workbench.inputs.tables.drafts import Draft, plain_drafts
from workbench.inputs.tables.lives import with_lives_as_rates
from workbench.inputs.tables.wide import sheet_names, wide_drafts
from workbench.problems import Log


def own_tables(
    grid: Grid, columns: Mapping[str, PolicyColumn], log: Log, layout: str = "", *, expected: bool = True
) -> Iterator[Draft]:
    """Unless tables are `expected`, a sheet without any is no problem."""
    for block in blocks(grid, columns, log if expected else None):
        if not block.tables:
            last = max(block.keys)
            found = f"'{block.sheet.headings[last]}' is read as a key, and no table follows it."
            log.problem(block.sheet.heading_cell(last), found, "If it is a table, give it a name that no key has.")
            continue
        drafts = dict(zip(block.tables, plain_drafts(block, log), strict=True))
        parts: set[int] = set()
        for spanned, draft in wide_drafts(block, drafts, layout):
            parts.update(spanned)
            yield draft
        yield from (replace(drafts[column], is_part=True) for column in sorted(parts))
        whole = {column: draft for column, draft in drafts.items() if column not in parts}
        yield from with_lives_as_rates(whole, sheet_names(block), log).values()
