"""The future loss in any number of states: its moments step by step, and its distribution history by history.

A history is one way for a policy to go until it ends. Two lives have one for each pair of steps in which they can die.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.actuarial.vectors import Array, Integers, ratio
from workbench.contracts.reserves import PolicyValues
from workbench.contracts.values.risks import step_endings
from workbench.engine.projection import Projection
from workbench.formulas.expressions import ZERO, Node, when
from workbench.formulas.facts import START
from workbench.formulas.steps import at_step

_MOST_OPEN = 20_000  # histories that have not ended, in any one step
_NIL = 1e-9  # a smaller loss is rounding


class TooManyHistoriesError(Exception):
    """A policy can return to a state, or can pass through too many states."""


class _Histories(NamedTuple):
    """Each history has a row. The last three arrays have a column for each policy."""

    stage: Integers
    left_at: Integers  # the step in which it left the state that it began in
    chance: Array  # for a policy that was still in that state at the start of that step
    loss: Array
    width: Array  # of the range that the loss covers, as a move falls earlier or later in its step

    def take(self, rows: Integers) -> "_Histories":
        return _Histories(*(part[rows] for part in self))  # type: ignore[arg-type]


def _joined(parts: list[_Histories]) -> _Histories:
    return _Histories(*map(np.concatenate, zip(*parts, strict=True)))


class FutureLoss:
    """The present value of future outgo less income, without initial expenses. Figures run by step, stage and policy.

    If it `is_continuous`, a transition is spread over its step. The chance of a loss then has no jumps.
    """

    def __init__(self, projection: Projection, values: PolicyValues, *, is_continuous: bool = False) -> None:
        self.projection, self.is_continuous = projection, is_continuous
        self.endings = endings = projection.contract.extended(step_endings, values)
        self.steps, self.length = projection.cohort.steps, projection.cohort.length
        self.to = np.array([way.to for way in endings.ways])
        self.chances = [self._rows(way.chance) for way in endings.ways]
        self.costs = [self._rows(way.cost) for way in endings.ways]
        self.growth = self._rows(endings.growth)[:, 0]
        at_issue = when(START.equals(0), at_step(values.cash.initial_expenses, ZERO))
        self.initial_expenses = projection.per_policy(at_issue)

    def _rows(self, node: Node) -> Array:
        return self.projection.by_state(node)[1:]

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and the variance, at the start of each step."""
        mean, variance = np.zeros((2, self.length + 1, *self.costs[0].shape[1:]))
        with np.errstate(all="ignore"):  # the steps outside a policy's term mean nothing
            for step in reversed(range(self.length)):
                goes_on = (self.to >= 0)[:, :, None] & (step + 1 < self.steps)
                later, later_variance = (np.where(goes_on, line[step + 1, self.to], 0) for line in (mean, variance))
                chances, costs = (np.array([way[step] for way in ways]) for ways in (self.chances, self.costs))
                losses = (costs + later) / self.growth[step]
                mean[step] = (chances * losses).sum(axis=0)
                spread = (losses - mean[step]) ** 2 + later_variance / self.growth[step] ** 2
                variance[step] = (chances * spread).sum(axis=0)
        return mean[:-1], variance[:-1]

    def chance_at_issue(self) -> Array:
        """For each policy, the chance of a loss with its initial expenses."""
        staying, _, _ = self._staying(0, 0)
        there, chance = np.cumprod([np.ones(self.steps.size), *staying[:-1]], axis=0), np.zeros(self.steps.size)
        for ended in self._histories(0, 0):
            chance += (there[ended.left_at] * ended.chance * (ended.loss + self.initial_expenses > _NIL)).sum(axis=0)
        return chance

    def chances_above(self, levels: list[float], stage: int, steps: Integers) -> Array:
        """For one policy, by level and for each of some steps: the chance of a greater loss, from that stage."""
        first = int(steps[0])
        staying, so_far, discount = (line[:, 0] for line in self._staying(stage, first))
        ended = _joined(list(self._histories(stage, first)))
        ended = ended.take(np.argsort(ended.left_at, kind="stable"))
        edges = np.searchsorted(ended.left_at, np.arange(self.length + 1))
        limits = so_far[steps] + discount[steps] * (np.array(levels)[:, None] + _NIL) + 1e-13 * np.abs(so_far[steps])
        chances = np.zeros(limits.shape)
        for step in reversed(range(first, self.length)):
            own, earlier = slice(*edges[step : step + 2]), steps <= step
            now = _above(ended.loss[own, 0], ended.width[own, 0], ended.chance[own, 0], limits[:, earlier])
            chances[:, earlier] = now + staying[step] * chances[:, earlier]
        return chances.clip(0, 1)

    def _staying(self, stage: int, first: int) -> tuple[Array, Array, Array]:
        """By step: the chance of staying in a stage; and, at its start, the loss so far and the discount factor."""
        ways = np.flatnonzero(self.to[:, stage] == stage).tolist()
        step = np.arange(self.length)[:, None]
        counts = (step >= first) & (step < self.steps)
        chances = np.where(counts, [self.chances[way][:, stage] for way in ways], 0.0)
        costs = np.where(counts, [self.costs[way][:, stage] for way in ways], 0.0)
        discount = np.cumprod([np.ones(self.steps.size), *(1 / np.where(counts, self.growth, 1.0))], axis=0)
        paid = discount[1:] * ratio((chances * costs).sum(axis=0), chances.sum(axis=0))
        return chances.sum(axis=0), np.cumsum([np.zeros(self.steps.size), *paid], axis=0), discount

    @cached_property
    def _widths(self) -> list[Array]:
        """A transition one step later adds one more step of its old state's cash flow, and is paid one step later."""
        sure, per_year = self._rows(self.endings.sure), self.projection.cohort.settings.steps_per_year
        widths, step = [], np.arange(self.length)
        usual = np.minimum(step + (step % per_year == 0), self.length - 1)  # what falls due once a year does not move
        for way, cost in zip(self.endings.ways, self.costs, strict=True):
            reached = np.array(way.reached)
            lost = sure - np.where((reached >= 0)[:, None], sure[:, reached], 0.0)
            later = lost[usual] + self._rows(way.lump_sums) * np.log(self.growth)[:, None]
            widths.append(np.broadcast_to(np.abs(later) * np.array(way.is_during)[:, None], cost.shape))
        return widths

    def _histories(self, origin: int, first: int) -> Iterator[_Histories]:
        """All the histories of a policy that is in a stage at the start of a step, in batches as they end."""
        if self.endings.has_returns:
            raise TooManyHistoriesError
        _, so_far, discount = self._staying(origin, first)
        exists, going = np.array([way.exists for way in self.endings.ways]), list[_Histories]()
        for step in range(first, self.length):
            running, is_last = (step < self.steps)[None].astype(np.float64), step + 1 >= self.steps
            still_there = _Histories(np.array([origin]), np.array([step]), running, so_far[step, None], 0 * running)
            now, going = _joined([*going, still_there]), []
            if now.stage.size > _MOST_OPEN:
                raise TooManyHistoriesError
            for way, to in enumerate(self.to):
                old = now.take(np.flatnonzero((exists[way] & self.chances[way][step].any(axis=1))[now.stage]))
                chance = np.where(running, old.chance * self.chances[way][step, old.stage], 0.0)
                loss = old.loss + discount[step + 1] * self.costs[way][step, old.stage]
                width = discount[step + 1] * self._widths[way][step, old.stage] if self.is_continuous else 0.0
                new = _Histories(to[old.stage], old.left_at, chance, loss, np.maximum(old.width, width))
                yield new.take(np.flatnonzero(new.stage < 0))
                if is_last.any():
                    yield new._replace(chance=chance * is_last).take(np.flatnonzero(new.stage >= 0))
                    new = new._replace(chance=chance * ~is_last)
                going.append(
                    new.take(np.flatnonzero((new.stage >= 0) & (new.stage != origin) & new.chance.any(axis=1)))
                )


def _above(losses: Array, widths: Array, chances: Array, levels: Array) -> Array:
    """The chance of a loss above each level, where each loss is spread evenly over its width."""

    def beyond(points: Array, weights: Array) -> Array:
        order = np.argsort(points)
        tails = np.append(weights[order][::-1].cumsum()[::-1], 0.0)
        return tails.take(np.searchsorted(points[order], levels, side="right"))

    is_spread = widths > 1e-8 * np.abs(losses)
    if not is_spread.any():
        return beyond(losses, chances)
    half, density = widths[is_spread] / 2, chances[is_spread] / widths[is_spread]
    ends, slopes = np.append(losses[is_spread] + half, losses[is_spread] - half), np.append(density, -density)
    return beyond(losses[~is_spread], chances[~is_spread]) + beyond(ends, slopes * ends) - levels * beyond(ends, slopes)
