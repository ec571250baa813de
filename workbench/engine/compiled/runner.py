"""Runs a program for the policies of a projection, on several threads."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from workbench.actuarial.vectors import Array, Integers, Mask
from workbench.engine.compiled.blocks import Blocks, blocks_of
from workbench.engine.compiled.classes import Classes, classes_of
from workbench.engine.compiled.graph import Level, Spread
from workbench.engine.compiled.keys import Keys
from workbench.engine.compiled.llvm.code import LANES
from workbench.engine.compiled.llvm.kernel import block_size
from workbench.engine.compiled.program import Build, Program
from workbench.engine.compiled.tables import Suspects, classes_of_tables, tables_of
from workbench.engine.projection import Projection
from workbench.formulas.lines import Guard

# A thread takes this many at a time. Their totals are added up in order, so no figure depends on the threads.
LANES_IN_A_BATCH = 6400
MOST_LANES_PER_POLICY = 1.3

# Once Linux's allocator has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands each array
# back to the system and asks for it again, which takes a fifth of a compiled run.
np.empty(30_000_000, dtype=np.uint8)


class Measurer(Protocol):
    """Code that is handed each block's lines."""

    address: int

    def begin(self, blocks: Blocks) -> None: ...

    def batch(self, lanes: slice) -> AbstractContextManager[int]:
        """Gives the address of what that code is to work with."""


@dataclass
class Outcome:
    figures: list[Array]  # each by policy
    totals: Array
    by_time: Array  # by total and time
    failed: list[tuple[Guard, Mask]] = field(default_factory=list)
    suspects: list[Suspects] = field(default_factory=list)


def run(program: Program, projection: Projection, measurers: Sequence[Measurer] = ()) -> Outcome | None:
    """None if the program is hopeful, and has flagged a policy."""
    with np.errstate(all="ignore"):
        blocks = _blocks_of_one_class(program, projection)
        build = program.build(Spread.BY_CLASS if blocks else Spread.BY_TERM)
        classes = classes_of_tables(build, projection)
        tables, suspects = tables_of(build, projection, classes)
        blocks = blocks or _mixed_blocks(build, projection, classes)
        figures = np.empty((program.all_figures, blocks.policies.size))
        for measurer in measurers:
            measurer.begin(blocks)
        numbers = [figures.ctypes.data, figures.shape[1], measurers[0].address if measurers else 0]
        for table, cells in zip(build.tables, tables, strict=True):
            numbers += [cells.ctypes.data, cells.shape[-1], classes[table.keys].of_policies.ctypes.data]
        totals = _run_blocks(build, projection, blocks, numbers, measurers)
    if program.is_hopeful and figures[program.figures :].any():
        return None
    by_time = totals[build.shape.totals :].reshape(_times(projection), build.shape.totals_by_time).T
    outcome = Outcome(
        [row.take(blocks.lanes) for row in figures[: program.figures]],
        totals[: build.shape.totals],
        by_time,
        suspects=suspects,
    )
    for number, subject in enumerate(program.flags):
        row, digit = program.flag_place(number)
        if not (flagged := figures[row].take(blocks.lanes).astype(np.int64) & (1 << digit) > 0).any():
            continue
        if isinstance(subject, Guard):
            outcome.failed.append((subject, flagged))
        else:
            outcome.suspects.append((subject.assumption, subject.years, flagged))
    return outcome


def _run_blocks(
    build: Build, projection: Projection, blocks: Blocks, numbers: list[int], measurers: Sequence[Measurer]
) -> Array:
    """Gives the totals."""
    shape, rows, size = build.shape, projection.cohort.length + 1, block_size(build.shape.shared)
    shared = np.array([blocks.rows.ctypes.data, blocks.policies.ctypes.data, *numbers], dtype=np.int64)
    firsts = range(0, len(blocks.rows), LANES_IN_A_BATCH // size)
    totals = aligned(len(firsts) * (shape.totals + _times(projection) * shape.totals_by_time) * LANES).reshape(
        len(firsts), -1
    )
    waiting = iter(enumerate(firsts))

    def work() -> None:
        scratch = aligned(rows * build.row_size)
        for batch, first in waiting:
            last, totals[batch] = min(first + firsts.step, len(blocks.rows)), 0.0
            with ExitStack() as batches:
                lanes = slice(first * size, last * size)
                own = np.array([batches.enter_context(one.batch(lanes)) for one in measurers], dtype=np.int64)
                build.function.call(
                    shared.ctypes.data, first, last, scratch.ctypes.data, totals[batch].ctypes.data, own.ctypes.data
                )

    # This thread works too, so that no time is lost while the others start.
    with ThreadPoolExecutor(projection.cohort.threads) as pool:
        helpers = [pool.submit(work) for _ in range(min(projection.cohort.threads, len(firsts)) - 1)]
        try:
            work()
        finally:
            list(waiting)  # after Ctrl-C, the others must find nothing left
        for helper in helpers:
            helper.result()
    sums: Array = totals.sum(axis=0).reshape(-1, LANES).sum(axis=1)
    return sums


def _offsets(projection: Projection) -> Integers:
    return projection.starts if projection.as_issued else projection.cohort.offsets


def _times(projection: Projection) -> int:
    """The number of times in the totals, counted from the valuation date."""
    wait = -min(int(_offsets(projection).min()), 0) if projection.cohort.product.is_sold_later else 0
    return projection.cohort.length + 1 + wait


def aligned(size: int) -> Array:
    """An empty array in which no vector lies across two lines of the processor's cache."""
    spare = np.empty(size + LANES)
    return spare[(first := -spare.ctypes.data % (8 * LANES) // 8) : first + size]


def _blocks(projection: Projection, classes: tuple[Classes, ...], shared: Spread) -> Blocks:
    known, name = projection.cohort.memory, (projection.as_issued and projection.cohort.offsets.any(), classes, shared)
    if name not in known:
        is_strict = shared == Spread.BY_CLASS
        known[name] = blocks_of(
            projection.cohort.steps, _offsets(projection), classes, block_size(shared), is_strict=is_strict
        )
    blocks: Blocks = known[name]
    return blocks


def _blocks_of_one_class(program: Program, projection: Projection) -> Blocks | None:
    """Blocks of one class, which calculate a class's figures once. That is quicker unless many lanes are empty."""
    classes, most = classes_of(projection, program.class_keys), MOST_LANES_PER_POLICY * len(projection.cohort)
    if classes.size * block_size(Spread.BY_CLASS) > most:
        return None
    blocks = _blocks(projection, (classes,), Spread.BY_CLASS)
    return blocks if len(blocks.rows) * block_size(Spread.BY_CLASS) <= most else None


def _mixed_blocks(build: Build, projection: Projection, classes: dict[Keys, Classes]) -> Blocks:
    """The look-ups that are read most often decide the order first."""
    tables = sorted(build.tables, key=lambda table: (-table.level, -len(table.look_ups)))
    in_loops = (classes[table.keys] for table in tables if table.level > Level.ONCE)
    most = len(projection.cohort) // block_size(Spread.BY_TERM)
    return _blocks(projection, tuple(dict.fromkeys(one for one in in_loops if 1 < one.size <= most)), Spread.BY_TERM)
