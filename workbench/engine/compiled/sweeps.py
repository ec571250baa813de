"""Puts operations into as few sweeps over the steps as will do. Even sweeps run forwards, and odd ones backwards."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from workbench.engine.compiled.graph import CARRIES, GATHERERS, Level, Op


class Sweep(NamedTuple):
    is_backwards: bool
    before: list[Op]  # those that are calculated once, and that can be by now
    ops: list[Op]
    loaded: set[Op]  # of those: the ones that an earlier sweep has stored
    stored: set[Op]


def needed_by(roots: Iterable[Op], is_at_hand: Callable[[Op], bool] = lambda op: False) -> list[Op]:
    needed, waiting = set[Op](), list(roots)
    while waiting:
        if (op := waiting.pop()) not in needed:
            needed.add(op)
            waiting += () if is_at_hand(op) else op.operands
    return sorted(needed, key=lambda op: op.number)


def sweeps(roots: Collection[Op]) -> list[Sweep]:
    """The last has no steps. It holds what is calculated from the results of the others."""
    ops = needed_by(roots)
    # An operation that no carry leads to is simply recalculated by each sweep that needs it.
    bound: set[Op] = set()
    for op in ops:
        if op.kind in CARRIES or (op.kind not in GATHERERS and not bound.isdisjoint(op.operands)):
            bound.add(op)
    anchors = [op for op in ops if op.kind in (*CARRIES, *GATHERERS)]
    earliest = _earliest(ops, {})
    last = max((earliest[op] for op in anchors), default=-1)
    latest = _latest(ops, last)
    # A carry waits until it is needed, and what follows from it is calculated at once. So little has to be stored.
    homes = _earliest(ops, {op: latest[op] for op in anchors if op.kind in CARRIES or bound.isdisjoint(op.operands)})

    def is_once(op: Op) -> bool:
        return op.level == Level.ONCE and op.kind not in GATHERERS

    planned, stored = list[Sweep](), set[Op]()
    for number in range(last + 1, -1, -1):

        def is_at_hand(op: Op, number: int = number) -> bool:
            return is_once(op) or ((op in bound or op.kind in GATHERERS) and homes[op] < number)

        own = needed_by((op for op in (*anchors, *stored) if homes[op] == number), is_at_hand)
        loaded = {op for op in own if op in bound and is_at_hand(op)}
        before = [op for op in ops if is_once(op) and homes[op] == number]
        own = [op for op in own if op in loaded or not is_at_hand(op)]
        # A gatherer follows its operands at once, which frees their registers.
        own.sort(key=lambda op: max(used.number for used in op.operands) + 0.5 if op.kind in GATHERERS else op.number)
        planned.append(Sweep(number % 2 == 1, before, own, loaded, {op for op in stored if homes[op] == number}))
        stored |= loaded
    return planned[::-1]


def _earliest(ops: list[Op], not_before: dict[Op, int]) -> dict[Op, int]:
    numbers, has_changed = dict.fromkeys(ops, 0) | not_before, True
    while has_changed:
        has_changed = False
        for op in ops:
            number = max([numbers[op], *(numbers[used] + (used.kind in GATHERERS) for used in op.operands)])
            number += _runs_the_other_way(op, number)
            has_changed |= number != numbers[op]
            numbers[op] = number
    return numbers


def _latest(ops: list[Op], last: int) -> dict[Op, int]:
    numbers, has_changed = {op: last + (op.kind not in (*CARRIES, *GATHERERS)) for op in ops}, True
    while has_changed:
        has_changed = False
        for op in reversed(ops):
            numbers[op] -= _runs_the_other_way(op, numbers[op])
            for used in op.operands:
                if (number := numbers[op] - (used.kind in GATHERERS)) < numbers[used]:
                    numbers[used], has_changed = number, True
    return numbers


def _runs_the_other_way(op: Op, number: int) -> bool:
    return op.kind in CARRIES and CARRIES[number % 2] != op.kind
