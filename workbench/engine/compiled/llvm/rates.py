"""Writes the code that finds the rates of return of 8 signatures at once.

The NPV is a polynomial in v, the discount factor of one step. Descartes' rule of signs, and its form for running
totals, bound the number of its roots. Where they leave three at most, points between them are found, and each interval
is searched. Any other signature is handed back to numpy's thorough search, so no root is missed.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from workbench.actuarial.irr import CLEAR_OF_NIL, LONGEST, LOWEST
from workbench.engine.compiled.llvm.code import FLOAT, LANES, TEST, Code, Variable

CHAINS = 4  # Horner's rule is split into this many, which the processor works on side by side
_SMALLEST_V = 1e-3
_MOST_TRIALS = 100


class Rates(NamedTuple):
    lower: Any  # NaN where there is none
    middle: Any
    higher: Any
    is_hard: Any


class _Point(NamedTuple):
    v: Any
    value: Any


_Span = tuple[_Point, _Point]


def _either(test: Any, one: _Point, other: _Point) -> _Point:
    return _Point(np.where(test, one.v, other.v), np.where(test, one.value, other.value))


class RateFinder:
    def __init__(self, code: Code, rows: Any, per_year: int) -> None:
        self.code, self.per_year = code, per_year
        self.rows = rows + 1  # the last is zero. The polynomial of a turning point needs it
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
        with code.loop(0, self.rows - 1) as row:
            flow = code.load(signature, row * stride, is_vector=True)
            counts = np.abs(flow) > noise
            code.store(flow := np.where(counts, flow, 0.0), flows, row * LANES)
            changes.take(flow, counts)
            total.set(total.get() + flow)
            size.set(size.get() + np.abs(flow))
        count, last = changes.count.get(), changes.last.get()
        rates = Rates._make([*map(self.variable, [np.nan] * 3), self.variable(False, TEST)])
        for padding in range(-1, CHAINS - 1):
            for array in (flows, spare):
                code.store(code.constant(0, FLOAT, True), array, (self.rows + padding) * LANES)
        with code.only_if(code.any(count > 0)):
            starts_with_gain = (last > 0) == (np.floor(count / 2) * 2 == count)
            least = np.maximum(noise, CLEAR_OF_NIL * size.get())
            found = self._roots(flows, spare, count, total.get(), starts_with_gain, least)
            is_hard = found.is_hard | ~(np.abs(total.get()) > least) | (self.rows > LONGEST * self.per_year)
            rates.is_hard.set(is_hard := is_hard & (count > 0))
            for rate, v in zip(rates[:3], found[:3], strict=True):
                rate.set(np.where(is_hard, np.nan, self._power(1 / v, self.per_year) - 1.0))
        return Rates(*(variable.get() for variable in rates))

    def _roots(self, flows: Any, spare: Any, changes: Any, total: Any, starts_with_gain: Any, least: Any) -> Rates:
        """The roots, as values of v."""
        code, is_hard = self.code, self.variable(False, TEST)
        two_positive, two_negative = self.variable(False, TEST), self.variable(False, TEST)
        power = self.variable(0)
        with code.only_if(code.any(many := changes > 2)):
            (positive, first), (negative, last) = (self._running_changes(flows, side) for side in (False, True))
            is_hard.set(many & ((np.maximum(positive, negative) > 2) | (positive + negative > 3)))
            two_positive.set(many & ~is_hard.get() & (positive == 2))
            two_negative.set(many & ~is_hard.get() & (negative == 2))
            power.set(np.where(positive == 2, first, code.cast(self.rows - 3, FLOAT) - last))
        (low, high), at_one = self._ends(flows), _Point(code.constant(1, FLOAT, True), total)
        below, above = ([self.variable(1), self.variable(total)] for _ in range(2))
        middle, is_positive, is_negative = self.variable(np.nan), two_positive.get(), two_negative.get()

        # With two changes of sign, NPV / v ^ power has one turning point, and it lies between any two roots. Where
        # the two changes are in the running totals, the same holds for NPV / (1 - v) ^ 2, on that side of 1.
        is_plain, is_summed = (changes == 2) & ((total > 0) == starts_with_gain), is_positive | is_negative
        with code.only_if(code.any(turns := is_plain | is_summed)):
            first_change = np.where(is_plain, self._first_change(flows, is_plain, starts_with_gain), power.get())
            before = self.variable(0)
            with code.loop(0, self.rows) as row:
                place, flow = code.cast(row, FLOAT) - first_change, self._row(flows, row)
                code.store(place * flow - (place - 3.0) * before.get(), spare, row * LANES)
                before.set(np.where(is_summed, flow, 0.0))
            (slope_low, slope_high), slope_at_one = self._ends(spare), _Point(at_one.v, 2.0 * total)
            is_hard.set(is_hard.get() | ((is_plain | is_positive) & ((slope_low.value > 0) == starts_with_gain)))
            ends = _either(is_negative, slope_at_one, slope_low), _either(is_positive, slope_at_one, slope_high)
            (v,), has_failed = self._solve(spare, [ends], turns, 1e-8)
            turn = _either(np.isnan(v), at_one, _Point(v, self._npvs(flows, [np.where(np.isnan(v), 1.0, v)])[0]))
            points = _either(is_negative, at_one, turn), _either(is_positive, at_one, turn)
            for variable, figure in zip((*below, *above), (*points[0], *points[1]), strict=True):
                variable.set(figure)
            is_hard.set(is_hard.get() | has_failed | (np.abs(turn.value) <= least))
            with code.only_if(code.any(is_summed)):
                (v,), has_failed = self._solve(flows, [points], is_summed & ~is_hard.get(), 1e-11)
                middle.set(v)
                is_hard.set(is_hard.get() | has_failed)

        inner = [_Point(*(variable.get() for variable in point)) for point in (below, above)]
        is_beyond = ((low.value > 0) != starts_with_gain) | (low.value == 0) | (np.abs(total) <= least)
        wanted = (changes > 0) & ~is_hard.get() & ~is_beyond
        (higher, lower), has_failed = self._solve(flows, [(low, inner[0]), (inner[1], high)], wanted, 1e-11)
        return Rates(lower, middle.get(), higher, ~wanted | has_failed)

    def _first_change(self, flows: Any, wanted: Any, starts_with_gain: Any) -> Any:
        """Half a step before the first flow of the other sign."""
        place, waiting, sign = self.variable(-0.5), self.variable(wanted, TEST), np.where(starts_with_gain, 1.0, -1.0)
        with self.code.loop(0, self.rows) as row:
            waiting.set(waiting.get() & (sign * self._row(flows, row) >= 0))
            self.code.leave_unless(self.code.any(waiting.get()))
            place.set(np.where(waiting.get(), place.get() + 1.0, place.get()))
        return place.get()

    def _running_changes(self, flows: Any, backwards: bool) -> tuple[Any, Any]:
        """The sign changes of the twice-cumulated flows, which bound the roots; and half a step before the
        first one.
        """
        changes, once, twice, place = _Changes(self), self.variable(0), self.variable(0), self.variable(-0.5)
        with self.code.loop(0, self.rows, backwards=backwards) as row:
            once.set(once.get() + self._row(flows, row))
            twice.set(so_far := twice.get() + once.get())
            changes.take(so_far, so_far != 0)
            place.set(np.where(changes.count.get() == 0, place.get() + 1.0, place.get()))
        changes.take(once.get(), once.get() != 0)  # after the last flow, they go on rising by the total
        return changes.count.get(), place.get()

    def _ends(self, flows: Any) -> list[_Point]:
        ends = [self.code.constant(v, FLOAT, True) for v in (_SMALLEST_V, self.largest_v)]
        return list(map(_Point, ends, self._npvs(flows, ends)))

    def _npvs(self, flows: Any, factors: Sequence[Any]) -> list[Any]:
        """The NPV at each v. For a negative rate it is valued at the end, where it is nearer to a straight line."""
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

    def _solve(self, flows: Any, spans: Sequence[_Span], wanted: Any, tolerance: float) -> tuple[list[Any], Any]:
        """The root within each span, or NaN if the sign is the same at both ends; and where that failed."""
        code, searches = self.code, [_Search(self, low, high, wanted) for low, high in spans]

        def going() -> Any:
            return reduce(np.logical_or, (search.going.get() for search in searches))

        with code.loop(0, _MOST_TRIALS) as number:
            trials = [search.next_trial((number < 20) | (np.fmod(number, 2) > 0), tolerance) for search in searches]
            code.leave_unless(code.any(going()))
            for search, trial, value in zip(searches, trials, self._npvs(flows, trials), strict=True):
                search.take(trial, value)
        return [search.root.get() for search in searches], going()


class _Search:
    """The bracket is halved until it is narrow. Then each trial is the root of a hyperbola through the last three."""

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
