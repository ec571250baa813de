"""Writes the code that finds the rates of return of 8 signatures at once.

The NPV is a polynomial in v, the discount factor of one step. Descartes' rule of signs, and its form for running
totals, bound the number of its roots. Where they leave two at most, a point between the two is found, and each side of
it is searched. Any other signature is handed back to numpy's thorough search, so no root is missed.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.irr import CLEAR_OF_NIL, LONGEST, LOWEST
from workbench.engine.compiled.code import FLOAT, LANES, TEST, Code, Variable

CHAINS = 4  # Horner's rule is split into this many, which the processor works on side by side
_SMALLEST_V = 1e-3
_MOST_TRIALS = 100


class Rates(NamedTuple):
    lower: Any  # NaN where there is none
    higher: Any
    is_hard: Any


class _Point(NamedTuple):
    v: Any
    value: Any


class RateFinder:
    def __init__(self, code: Code, rows: Any, per_year: int) -> None:
        self.code, self.rows, self.per_year = code, rows, per_year
        self.scale = 1.0 / code.cast(rows, FLOAT)  # the NPV bends over about this much of v
        self.largest_v = (1 + LOWEST) ** (-1 / per_year)

    def variable(self, first: Any, kind: str = FLOAT) -> Variable:
        return Variable(self.code.cast(first, kind, True))

    def _row(self, flows: Any, row: Any) -> Any:
        return self.code.load(flows, row * LANES, is_vector=True)

    def find(self, signature: Any, stride: Any, noise: Any, flows: Any, spare: Any) -> Rates:
        """The signature is copied to `flows`, without amounts that are only rounding. `spare` is as large."""
        code = self.code
        changes, total, size = _Changes(self), self.variable(0), self.variable(0)
        with code.loop(0, self.rows) as row:
            flow = code.load(signature, row * stride, is_vector=True)
            counts = np.abs(flow) > noise
            code.store(flow := np.where(counts, flow, 0.0), flows, row * LANES)
            changes.take(flow, counts)
            total.set(total.get() + flow)
            size.set(size.get() + np.abs(flow))
        count, last = changes.count.get(), changes.last.get()
        rates = Rates(self.variable(np.nan), self.variable(np.nan), self.variable(False, TEST))
        with code.only_if(code.any(count > 0)):
            for padding in range(CHAINS - 1):
                for array in (flows, spare):
                    code.store(code.constant(0, FLOAT, True), array, (self.rows + padding) * LANES)
            starts_with_gain = (last > 0) == (np.floor(count / 2) * 2 == count)
            least = np.maximum(noise, CLEAR_OF_NIL * size.get())
            found = self._roots(flows, spare, count, total.get(), starts_with_gain, least)
            is_hard = found.is_hard | ~(np.abs(total.get()) > least) | (self.rows >= LONGEST * self.per_year)
            rates.is_hard.set(is_hard := is_hard & (count > 0))
            for rate, v in zip(rates[:2], found[:2], strict=True):
                rate.set(np.where(is_hard, np.nan, self._power(1 / v, self.per_year) - 1.0))
        return Rates(*(variable.get() for variable in rates))

    def _roots(self, flows: Any, spare: Any, changes: Any, total: Any, starts_with_gain: Any, least: Any) -> Rates:
        """As values of v."""
        code, is_hard = self.code, self.variable(False, TEST)
        with code.only_if(code.any(changes > 2)):
            is_hard.set(
                (changes > 2) & ((self._running_changes(flows, False) > 1) | (self._running_changes(flows, True) > 1))
            )
        low, high = self._ends(flows)
        between = [self.variable(1), self.variable(total)]

        # With two changes of sign, NPV / v ^ first_change has one turning point, and it lies between any two roots.
        with code.only_if(code.any(turns := (changes == 2) & ((total > 0) == starts_with_gain))):
            first_change = self._first_change(flows, turns, starts_with_gain)
            with code.loop(0, self.rows) as row:
                code.store((code.cast(row, FLOAT) - first_change) * self._row(flows, row), spare, row * LANES)
            slope_low, slope_high = self._ends(spare)
            is_hard.set(is_hard.get() | (turns & ((slope_low.value > 0) == starts_with_gain)))
            (v,), has_failed = self._solve(spare, [slope_low, slope_high], turns, 1e-8)
            between[0].set(np.where(np.isnan(v), 1.0, v))
            between[1].set(np.where(np.isnan(v), total, self._npvs(flows, [between[0].get()])[0]))
            is_hard.set(is_hard.get() | has_failed)

        middle = _Point(*(variable.get() for variable in between))
        is_beyond = ((low.value > 0) != starts_with_gain) | (low.value == 0) | (np.abs(middle.value) <= least)
        wanted = (changes > 0) & ~is_hard.get() & ~is_beyond
        (higher, lower), has_failed = self._solve(flows, [low, middle, high], wanted, 1e-11)
        return Rates(lower, higher, ~wanted | has_failed)

    def _first_change(self, flows: Any, wanted: Any, starts_with_gain: Any) -> Any:
        """Half a step before the first flow of the other sign."""
        place, waiting, sign = self.variable(-0.5), self.variable(wanted, TEST), np.where(starts_with_gain, 1.0, -1.0)
        with self.code.loop(0, self.rows) as row:
            waiting.set(waiting.get() & (sign * self._row(flows, row) >= 0))
            self.code.leave_unless(self.code.any(waiting.get()))
            place.set(np.where(waiting.get(), place.get() + 1.0, place.get()))
        return place.get()

    def _running_changes(self, flows: Any, backwards: bool) -> Any:
        changes, running = _Changes(self), self.variable(0)
        with self.code.loop(0, self.rows, backwards=backwards) as row:
            running.set(so_far := running.get() + self._row(flows, row))
            changes.take(so_far, so_far != 0)
        return changes.count.get()

    def _ends(self, flows: Any) -> list[_Point]:
        ends = [self.code.constant(v, FLOAT, True) for v in (_SMALLEST_V, self.largest_v)]
        return list(map(_Point, ends, self._npvs(flows, ends)))

    def _npvs(self, flows: Any, factors: Sequence[Any]) -> list[Any]:
        """At each v. Valued at the start, or for a negative rate at the end, where it is nearer to a straight line."""
        code, left = self.code, Variable(self.rows - 1)
        powers = [(self.variable(1), self.variable(np.minimum(1 / v, 1.0))) for v in factors]
        with code.loop(0, 64):
            for power, square in powers:
                power.set(np.where(np.fmod(left.get(), 2) > 0, power.get() * square.get(), power.get()))
                square.set(square.get() * square.get())
            left.set(left.get() / 2)
            code.leave_unless(left.get() > 0)
        sums, leaps = (
            [[self.variable(0) for _ in range(CHAINS)] for _ in factors],
            [self._power(v, CHAINS) for v in factors],
        )
        with code.loop(0, (self.rows + (CHAINS - 1)) / CHAINS, backwards=True) as group:
            first = code.address(flows, group * (CHAINS * LANES))
            for row in range(CHAINS):
                flow = self._row(first, row)
                for chains, leap in zip(sums, leaps, strict=True):
                    chains[row].set(code.operation("multiply_add", chains[row].get(), leap, flow))
        values = []
        for v, chains, (power, _) in zip(factors, sums, powers, strict=True):
            value = chains[-1].get()
            for chain in reversed(chains[:-1]):
                value = value * v + chain.get()
            values.append(value * power.get())
        return values

    def _power(self, base: Any, exponent: int) -> Any:
        if exponent == 1:
            return base
        root = self._power(base, exponent // 2)
        return root * root * base if exponent % 2 else root * root

    def _solve(self, flows: Any, points: Sequence[_Point], wanted: Any, tolerance: float) -> tuple[list[Any], Any]:
        """The root between each point and the next, or NaN if the sign is the same at both; and where that failed."""
        code, searches = self.code, [_Search(self, low, high, wanted) for low, high in pairwise(points)]

        def going() -> Any:
            return reduce(np.logical_or, (search.going.get() for search in searches))

        with code.loop(0, _MOST_TRIALS) as number:
            trials = [search.next_trial((number < 20) | (np.fmod(number, 2) > 0), tolerance) for search in searches]
            code.leave_unless(code.any(going()))
            for search, trial, value in zip(searches, trials, self._npvs(flows, trials), strict=True):
                search.take(trial, value)
        return [search.root.get() for search in searches], going()


class _Search:
    """The bracket is halved until it is narrow. Then each trial is where a hyperbola through the last three is nil."""

    def __init__(self, finder: RateFinder, low: _Point, high: _Point, wanted: Any) -> None:
        self.scale, self.low_side = finder.scale, low.value > 0
        self.going = finder.variable(wanted & (self.low_side != (high.value > 0)), TEST)
        self.root, *self.state = map(finder.variable, (np.nan, low.v, high.v, np.nan, np.nan, *low, *high))

    def next_trial(self, may_interpolate: Any, tolerance: float) -> Any:
        left, right, first, oldest, second, older, latest, value = (variable.get() for variable in self.state)
        near, far = (np.abs(end - 1.0) + self.scale for end in (left, right))
        middle = 1.0 + np.where(left < 1, -1.0, 1.0) * (np.sqrt(near * far) - self.scale)
        size, long, short = np.minimum(np.minimum(near, far), left), latest - first, latest - second
        step = (
            value
            * (oldest - older)
            * long
            * short
            / (oldest * (value - older) * long - older * (value - oldest) * short)
        )
        is_trusted = (right - left < 5 * size) & (latest - step >= left) & (latest - step <= right) & may_interpolate
        trial = np.where(is_trusted, latest - step, np.where((left < 1) & (right > 1), 1.0, middle))
        # The next step would be smaller than this one by at least as much as this one is smaller than the last.
        is_found = is_trusted & (step * step <= tolerance * size * np.abs(short)) & (np.abs(short) <= 0.01 * size)
        is_found = self.going.get() & (is_found | (right - left <= 1e-15 * right) | (value == 0))
        self.root.set(np.where(is_found, np.where(value == 0, latest, trial), self.root.get()))
        self.going.set(going := self.going.get() & ~is_found)
        return np.where(going, trial, 1.0)

    def take(self, trial: Any, value: Any) -> None:
        left, right, _, _, *points = (variable.get() for variable in self.state)
        is_left = (value > 0) == self.low_side
        figures = (np.where(is_left, trial, left), np.where(is_left, right, trial), *points, trial, value)
        for variable, figure in zip(self.state, figures, strict=True):
            variable.set(figure)


class _Changes:
    """Counts the changes of sign in a series."""

    def __init__(self, finder: RateFinder) -> None:
        self.count, self.last = (Variable(finder.code.constant(0, FLOAT, True)) for _ in range(2))

    def take(self, value: Any, counts: Any) -> None:
        self.count.set(np.where(value * self.last.get() < 0, self.count.get() + 1.0, self.count.get()))
        self.last.set(np.where(counts, value, self.last.get()))
