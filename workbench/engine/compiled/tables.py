"""The tables of look-ups that numpy calculates for a compiled program."""

from typing import TypeAlias

from workbench.actuarial.vectors import Array, Mask
from workbench.engine.compiled.classes import Classes, classes_of
from workbench.engine.compiled.graph import Spread
from workbench.engine.compiled.keys import Keys, Part
from workbench.engine.compiled.program import Build
from workbench.engine.compiled.samples import Sample
from workbench.engine.projection import Projection
from workbench.engine.readers.axes import Years
from workbench.formulas.expressions import Column, Node
from workbench.formulas.facts import Fact
from workbench.formulas.lines import Assumption

MOST_CELLS = 1_000_000  # in a line that numpy calculates
Suspects: TypeAlias = tuple[Assumption, Years | None, Mask]  # the policies for which a formula may be at fault


class TooLarge(Exception):
    """numpy's share of the work would take too much memory, so the cohort must be run in pieces."""

    def __init__(self, pieces: int) -> None:
        self.pieces = pieces

    @classmethod
    def check(cls, size: int, most: int) -> None:
        if size > most:
            raise cls(-(-size // most))


def classes_of_tables(build: Build, projection: Projection) -> dict[Keys, Classes]:
    classes = {}
    for keys in dict.fromkeys(table.keys for table in build.tables):
        tables = [table for table in build.tables if table.keys == keys]
        is_plain = all(_is_at_hand(look_up.node) for table in tables for look_up in table.look_ups)
        own = classes[keys] = classes_of(
            projection, keys, is_worth_sorting=not is_plain or build.shape.shared == Spread.BY_CLASS
        )
        times = (1, projection.arrays.years, projection.cohort.length)[max(table.level for table in tables)]
        if own.size > 1 and times > 1:
            TooLarge.check(own.size * times * projection.contract.lines.states, MOST_CELLS)
    return classes


def _is_at_hand(node: Node) -> bool:
    return isinstance(node, Fact) or (isinstance(node, Part) and isinstance(node.tree, Column))


def tables_of(build: Build, projection: Projection, classes: dict[Keys, Classes]) -> tuple[list[Array], list[Suspects]]:
    tables, suspects, cohort = dict[int, Array](), list[Suspects](), projection.cohort
    for keys, own in classes.items():
        if keys or (worked_out := build.shared_tables.get(cohort.length)) is None:
            sample = Sample(projection, keys, own.examples)
            cells = {n: sample.table(table.look_ups) for n, table in enumerate(build.tables) if table.keys == keys}
            worked_out = cells, list(sample.first_unsound())
        if not keys:
            build.shared_tables[cohort.length] = worked_out
        tables |= worked_out[0]
        for assumption, years, first in worked_out[1]:
            if (flagged := first[own.of_policies] < cohort.steps).any():
                suspects.append((assumption, years, flagged))
    return [tables[number] for number in range(len(tables))], suspects
