"""Runs a program for the policies of a projection, on several threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.engine.compiled.code import LANES
from workbench.engine.compiled.kernel import BLOCK
from workbench.engine.compiled.keys import Keys, Part
from workbench.engine.compiled.program import Program
from workbench.engine.compiled.samples import Classes, Sample, classes_of
from workbench.engine.projection import Projection
from workbench.engine.readers.axes import Years
from workbench.formulas.expressions import Column
from workbench.formulas.facts import Fact
from workbench.formulas.lines import Assumption, Guard
from workbench.formulas.steps import Given

# A thread takes this many at a time. Their totals are added up in order, so no figure depends on the threads.
BLOCKS_IN_A_BATCH = 400
MOST_CELLS = 1_000_000  # in a line that numpy works out


class Measurer(Protocol):
    """Code that is handed each block's lines."""

    address: int

    def batch(self, policies: Integers, blocks: int) -> AbstractContextManager[int]:
        """Gives the address of what that code is to work with."""


@dataclass
class Outcome:
    figures: Array  # by figure and policy
    totals: Array
    by_time: Array  # by total and time
    failed: list[tuple[Guard, Mask]] = field(default_factory=list)
    suspects: list[tuple[Assumption, Years | None, Mask]] = field(default_factory=list)


class TooLarge(Exception):
    """numpy's share of the work would take too much memory, so the cohort must be run in pieces."""

    def __init__(self, pieces: int) -> None:
        self.pieces = pieces

    @classmethod
    def check(cls, size: int, most: int) -> None:
        if size > most:
            raise cls(-(-size // most))


def run(program: Program, projection: Projection, measurer: Measurer | None = None) -> Outcome:
    cohort, shape = projection.cohort, program.shape
    suspects: list[tuple[Assumption, Years | None, Mask]] = []
    with np.errstate(all="ignore"):
        tables = list(_tables(program, projection, suspects))
    order, blocks = _blocks(cohort.steps, projection.starts)
    figures = np.empty((program.all_figures, len(cohort)))
    numbers = [
        blocks.ctypes.data,
        order.ctypes.data,
        figures.ctypes.data,
        len(cohort),
        measurer.address if measurer else 0,
    ]
    for table, classes in tables:
        numbers += [table.ctypes.data, table.shape[-1], classes.ctypes.data]
    shared, rows = np.array(numbers, dtype=np.int64), cohort.length + 1

    def batch(first: int) -> Array:
        last = min(first + BLOCKS_IN_A_BATCH, len(blocks))
        scratch, totals = (
            aligned(rows * program.row_size),
            aligned((shape.totals + rows * shape.totals_by_time) * LANES),
        )
        totals[:] = 0.0
        policies = order[blocks[first, 0] : blocks[last - 1, :2].sum()]
        with measurer.batch(policies, last - first) if measurer else nullcontext(0) as own:
            program.function.call(shared.ctypes.data, first, last, scratch.ctypes.data, totals.ctypes.data, own)
        return totals

    with np.errstate(all="ignore"):
        lanes = np.sum(_on_threads(batch, range(0, len(blocks), BLOCKS_IN_A_BATCH), cohort.threads), axis=0)
        totals = lanes.reshape(-1, LANES).sum(axis=1)
    by_time = totals[shape.totals :].reshape(rows, shape.totals_by_time).T
    outcome = Outcome(figures[: program.figures], totals[: shape.totals], by_time, suspects=suspects)
    if figures[program.figures :].any():
        for number, subject in enumerate(program.flags):
            row, digit = program.flag_place(number)
            if not (flagged := figures[row].astype(np.int64) & (1 << digit) > 0).any():
                continue
            if isinstance(subject, Guard):
                outcome.failed.append((subject, flagged))
            else:
                outcome.suspects.append((subject.assumption, subject.years, flagged))
    return outcome


def aligned(size: int) -> Array:
    """An empty array in which no vector lies across two lines of the processor's cache."""
    spare = np.empty(size + LANES)
    return spare[(first := -spare.ctypes.data % (8 * LANES) // 8) : first + size]


def _on_threads(job: Callable[[int], Array], firsts: range, threads: int) -> list[Array]:
    if threads == 1 or len(firsts) == 1:
        return list(map(job, firsts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(job, firsts))


def _blocks(steps: Integers, starts: Integers) -> tuple[Integers, Integers]:
    """The policies in order; and for each block its first place in that, its size, its steps and those in the past."""
    order = np.arange(len(steps), dtype=np.int64)
    if starts.any():
        order = np.lexsort((starts.astype(np.int16), -steps.astype(np.int16))).astype(np.int64)
        steps, starts = steps[order], starts[order]
    edges = np.append(0, 1 + np.flatnonzero((steps[1:] != steps[:-1]) | (starts[1:] != starts[:-1])))
    ends = np.append(edges[1:], len(steps))
    counts = -((edges - ends) // BLOCK)
    firsts = np.repeat(edges - BLOCK * (counts.cumsum() - counts), counts) + BLOCK * np.arange(counts.sum())
    sizes = np.minimum(np.repeat(ends, counts) - firsts, BLOCK)
    return order, np.column_stack([firsts, sizes, steps[firsts], starts[firsts]]).astype(np.int64)


def _tables(
    program: Program, projection: Projection, suspects: list[tuple[Assumption, Years | None, Mask]]
) -> Iterator[tuple[Array, Integers]]:
    """Each table, with each policy's column in it."""
    cohort, samples = projection.cohort, dict[Keys, tuple[Sample, Classes]]()
    for keys in dict.fromkeys(table.keys for table in program.tables):
        look_ups = [look_up for table in program.tables if table.keys == keys for look_up in table.look_ups]
        is_plain = all(_is_at_hand(look_up.node) for look_up in look_ups)
        classes = classes_of(projection, keys, is_worth_it=not is_plain)
        times = (1, projection.arrays.years, cohort.length)[max(look_up.level for look_up in look_ups)]
        if classes.size > 1 and times > 1:
            TooLarge.check(classes.size * times * program.states, MOST_CELLS)
        samples[keys] = Sample(projection, keys, classes.examples), classes
    for table in program.tables:
        sample, classes = samples[table.keys]
        yield sample.table(table.look_ups), classes.of_policies
    for sample, classes in samples.values():
        for assumption, years, first in sample.first_unsound():
            if (flagged := first[classes.of_policies] < cohort.steps).any():
                suspects.append((assumption, years, flagged))


def _is_at_hand(node: object) -> bool:
    return isinstance(node, Given | Fact) or (isinstance(node, Part) and isinstance(node.tree, Column))
