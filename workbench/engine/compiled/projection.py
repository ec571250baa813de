"""A projection whose long work is done by compiled code. That only flags a policy: numpy then names the cell."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from workbench.actuarial.vectors import Array
from workbench.contracts.contract import Contract
from workbench.contracts.payments.premiums import PREMIUM
from workbench.engine.cohort import BLOCK_POLICY_STEPS, Cohort
from workbench.engine.compiled.program import Program, Wanted
from workbench.engine.compiled.runner import Measurer, Outcome, run
from workbench.engine.compiled.samples import at_fault
from workbench.engine.compiled.tables import TooLarge
from workbench.engine.projection import Projection, matters
from workbench.engine.readers.axes import Value
from workbench.formulas.expressions import Node
from workbench.formulas.facts import RUNNING
from workbench.formulas.scheduler import uses
from workbench.formulas.steps import Given, Ref
from workbench.problems import Log

T = TypeVar("T")


class Flags(Log):
    """The policies that numpy must run again, so that a run reports the same problems whichever reader it uses."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.faulty = np.zeros(size, dtype=bool)
        self.first_warned: dict[Hashable, int] = {}  # only the first policy of each warning is named

    def include(self, other: "Flags", first: int) -> None:
        """Add the flags of a piece of this cohort. A problem that is already logged could be about any of its
        policies.
        """
        self.faulty[first : first + len(other.faulty)] = other.faulty | bool(other.problems or other.warnings)
        self.first_warned = {about: first + at for about, at in other.first_warned.items()} | self.first_warned

    def among(self, own: slice) -> bool:
        return bool(self.faulty[own].any()) or any(own.start <= at < own.stop for at in self.first_warned.values())


class CompiledProjection(Projection):
    def __init__(self, cohort: Cohort, given: Mapping[Given, Value] | None = None, *, as_issued: bool = False) -> None:
        super().__init__(cohort, given, as_issued=as_issued)
        self._outcomes: list[tuple[Program, Outcome]] = []

    def outcome(self, wanted: Callable[..., Wanted], *options: Hashable, measurers: Sequence[Measurer] = ()) -> Outcome:
        """The results that `wanted(contract, *options)` asks for."""
        outcome = self._attempt(self._program(wanted, options, is_hopeful=True), measurers)
        outcome = outcome or self._attempt(self._program(wanted, options, is_hopeful=False), measurers)
        assert outcome
        return outcome

    def _program(self, wanted: Callable[..., Wanted], options: tuple[Hashable, ...], *, is_hopeful: bool) -> Program:
        return self.contract.extended(_program, wanted, options, not self.starts.any(), is_hopeful)

    def _attempt(self, program: Program, measurers: Sequence[Measurer] = ()) -> Outcome | None:
        if program.has_failed or not (outcome := run(program, self, measurers)):
            program.has_failed = True  # so it is not tried on the next chunk
            return None
        self._outcomes.append((program, outcome))
        return outcome

    def per_policy(self, node: Node) -> Array:
        passes = self.contract.schedule.passes((used.key for used, _ in uses(node) if isinstance(used, Ref)), {})
        if not any(one.direction for one in passes):
            return super().per_policy(node)
        return self.outcome(_per_policy, node).figures[0]

    def at_premiums(self, node: Node, premiums: tuple[float, ...]) -> list[Array]:
        """The values at several premiums.

        One sweep is enough, unless a look-up uses the premium or a policy is flagged.
        """
        program, last = (
            self._program(_at_premiums, (node, premiums), is_hopeful=True),
            self.with_given({PREMIUM: premiums[-1]}),
        )
        if PREMIUM in program.keys or not (outcome := last._attempt(program)):
            return super().at_premiums(node, premiums)
        self.inner.append((last, False))
        return outcome.figures

    def report(self, log: Log, *, is_aside: bool = False) -> None:
        assert isinstance(log, Flags)
        for program, outcome in self._outcomes:
            for guard, flagged in outcome.failed:
                if guard.kind != "warning":
                    log.faulty |= flagged
                elif not is_aside:
                    about, first = (guard.cell, guard.about), int(flagged.argmax())
                    log.first_warned[about] = min(first, log.first_warned.get(about, first))
            for assumption, years, suspects in outcome.suspects:
                if matters(assumption.formula, is_aside=is_aside):
                    keys = frozenset().union(
                        *map(program.lowering.dependence.keys, (assumption, assumption.needed, RUNNING))
                    )
                    with np.errstate(all="ignore"):
                        log.faulty |= at_fault(self, keys, assumption, years, suspects)
        super().report(log, is_aside=is_aside)


def _program(
    contract: Contract, wanted: Callable[..., Wanted], options: tuple[Hashable, ...], is_new: bool, is_hopeful: bool
) -> Program:
    return Program(contract, wanted(contract, *options), is_new_business=is_new, is_hopeful=is_hopeful)


def _per_policy(contract: Contract, node: Node) -> Wanted:
    return Wanted(per_policy=[node])


def _at_premiums(contract: Contract, node: Node, premiums: tuple[float, ...]) -> Wanted:
    return Wanted(per_policy=[node], cases=[{PREMIUM: premium} for premium in premiums])


def in_pieces(cohort: Cohort, job: Callable[[CompiledProjection, Flags], T]) -> tuple[list[T], Flags]:
    """Does a job on the whole cohort; or on pieces of it, if numpy's share of the work would take too much memory."""
    results, flags, done = list[T](), Flags(len(cohort)), 0
    for result, own in _pieces(cohort, job):
        results.append(result)
        flags.include(own, done)
        done += len(own.faulty)
    return results, flags


def _pieces(cohort: Cohort, job: Callable[[CompiledProjection, Flags], T]) -> Iterator[tuple[T, Flags]]:
    try:
        if cohort.product.pays_asset_share and len(cohort) > 1:  # numpy accumulates those, for every policy and step
            TooLarge.check(len(cohort) * cohort.length, BLOCK_POLICY_STEPS)
        flags = Flags(len(cohort))
        result = job(CompiledProjection(cohort), flags)
    except TooLarge as error:
        size = -(-len(cohort) // error.pieces)
        for first in range(0, len(cohort), size):
            yield from _pieces(cohort.take(slice(first, first + size)), job)
    else:
        yield result, flags
